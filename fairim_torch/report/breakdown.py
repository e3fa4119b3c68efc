"""A list's figures by a second column, such as each caste within each village."""

from collections.abc import Iterator
from dataclasses import replace

from fairim_torch.errors import counted
from fairim_torch.records import GroupResult, ResultRecord
from fairim_torch.report.blocks import Block, Note
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.spread import missed_cell
from fairim_torch.report.tables import reach_columns, share_cells, table_of

# The rows that a terminal shows, and those that a report does; breakdown.csv has them all.
ROWS_ON_SCREEN, ROWS_IN_REPORT = 40, 300


def breakdown_blocks(result: ResultRecord, most_rows: int) -> Iterator[Block]:
    """A row for each value, with its groups below it. If too many, the values alone."""
    rows = list(_nested(result))
    if len(rows) > most_rows:
        rows = [(value, cell) for value, cell in rows if cell is value][:most_rows]
    values, groups = GroupNames(value for value, _ in rows), GroupNames(result.groups)
    cells, nested = [cell for _, cell in rows], any(cell is not value for value, cell in rows)

    def label(value: GroupResult, cell: GroupResult) -> str:
        if cell is value:
            return "Everyone" if nested else values.label(value.name)
        return groups.brief(cell.name.removeprefix(f"{value.name} & "))

    heading = values.shared_heading or "Group"
    columns = {
        # The space keeps a column of the user's, such as "seeds", apart from ours.
        f"{heading} ": [label(*row) for row in rows],
        "People": [f"{cell.size:,}" for cell in cells],
        "Seeds": [f"{cell.seeds:,}" for cell in cells],
        **reach_columns(cells),
        "Share": share_cells([cell.fraction for cell in cells]),
        "Missed": list(map(missed_cell, cells)),
    }
    above = {n: values.phrase(one.name) for n, (one, cell) in enumerate(rows) if cell is one}
    yield replace(table_of(columns, own_line=f"{heading} "), headings=above if nested else {})
    note = "The seeds were not chosen for this breakdown."
    if left_out := len(result.breakdown) - len(rows):
        note += f" breakdown.csv has {counted(left_out, 'more row')}."
    yield Note(note, "detail")


def _nested(result: ResultRecord) -> Iterator[tuple[GroupResult, GroupResult]]:
    """Each row, after the row of the value that it lies within; a value lies within itself."""
    value, groups = result.breakdown[0], {group.name for group in result.groups}
    for cell in result.breakdown:
        inner = cell.name.removeprefix(f"{value.name} & ")
        if inner == cell.name or inner not in groups:
            value = cell
        yield value, cell
