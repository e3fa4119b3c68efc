"""A table with a row a person: its header, and the column that holds the ids."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fairim_torch.data.assemble import Roster
from fairim_torch.data.columns import Lazy, is_blank, is_number, texts
from fairim_torch.data.formats.grid import Grid, Row, Table
from fairim_torch.data.ids import IdSet
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.tables.count_line import drop_node_counts
from fairim_torch.data.tables.edge_list import pick_column
from fairim_torch.data.tables.header import Clues, Start, build_table, cell, find_start, margin
from fairim_torch.data.tables.margins import drop_margins
from fairim_torch.data.tables.names import fold, id_rank
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, counted

# A column named as an id wins over one that matches better, down to this share of its matches.
NEARLY_AS_MANY = 0.8
# Ids sit among the first columns; a feature table can have thousands more.
COLUMNS_TRIED = 200


def people_table(grid: Grid, keys: TableKeys, linked: IdSet, id_column: str | None) -> Table:
    """The grid as a table. `linked` holds the people of the edges, who show where data starts."""
    head = grid.head
    width = min(max((len(row.cells) for row in head), default=0), COLUMNS_TRIED)
    found = [
        len({text for row in head if (text := cell(row, at)) in linked}) for at in range(width)
    ]
    place = int(np.argmax(found)) if any(found) else margin(head)

    def is_data(row: Row) -> bool:
        return cell(row, place) in linked

    def names_columns(at: int) -> bool:
        cells = head[at].cells
        if is_data(head[at]) or is_number(cell(head[at], place)) or _is_title(head, at):
            return False
        named = cell(head[at], place)
        if id_column and fold(id_column) in map(fold, cells):
            return True
        return (bool(named) and id_rank(named) <= 1) or 0 in map(id_rank, cells)

    start = find_start(grid, keys, Clues(names_columns, is_data, 1, usually_headed=True))
    if start.header is None and keys.header is None:
        start = _with_commented_header(grid, start)
    table = build_table(grid, start)
    if start.header is None and keys.header is None and keys.skip_rows is None:
        return drop_node_counts(table, linked)
    return table


def _is_title(head: Sequence[Row], at: int) -> bool:
    below = head[at + 1 : at + 20]
    return len(head[at].cells) == 1 and any(len(row.cells) > 1 for row in below)


def _with_commented_header(grid: Grid, start: Start) -> Start:
    rows = grid.head[start.data :]
    if not grid.comments or not rows:
        return start
    cells = grid.comments[-1].cells
    fits = len(cells) == max(len(row.cells) for row in rows)
    if fits and (id_rank(cells[0]) in (0, 3) or fold(cells[0]) == "name"):
        return replace(start, header=cells, doubt=None)
    return start


def find_id_column(table: Table, linked: IdSet, id_column: str | None) -> tuple[Table, str]:
    """The column whose values are the people of the edges."""
    if id_column is not None:
        return table, pick_column(table, id_column)
    if not table.columns:
        raise FairimError(f"{table.origin} is empty. A node table has a row for each person.")

    def rank(name: str) -> int:
        return id_rank(name) if table.has_header else 2 * (name != "column1")

    names = sorted(list(table.columns)[:COLUMNS_TRIED], key=rank)
    matches = {names[0]: linked.count_in(table.columns[names[0]])}
    rivals = [name for name in names[1:] if rank(name) == rank(names[0])]
    for name in rivals if matches[names[0]] == len(linked) else names[1:]:
        matches[name] = linked.count_in(table.columns[name])
    most = max(matches.values())
    near = [name for name in matches if matches[name] >= NEARLY_AS_MANY * most]
    best, *others = sorted(near, key=lambda name: (rank(name), -matches[name]))
    for other in others if most else ():
        if matches[other] < matches[best] or texts(table.columns[other]) == texts(
            table.columns[best]
        ):
            continue
        both = f"{quoted(best)} and {quoted(other)} in {table.origin} both match the edges"
        if rank(other) == rank(best):
            raise FairimError(f"{both}. Say which holds the ids with dataset.id_column.")
        if matches[other] > matches[best]:
            return table.noting(
                f"{both}; the first was used. dataset.id_column changes that."
            ), best
    return table, best


def table_roster(table: Table, id_column: str, linked: IdSet) -> tuple[Table, Roster]:
    """The table without rows that name nobody, and its people."""
    table = drop_margins(table, [id_column], linked)
    if (nameless := is_blank(table.columns[id_column])).any():
        table = table.only(~nameless).noting(
            f"{counted(int(nameless.sum()), 'row')} of {table.origin} without an id had to be left "
            f"out, the first on line {table.lines[int(nameless.argmax())]}."
        )
    others = [name for name in table.columns if name != id_column]
    names = {name: name for name in others}
    if not table.has_header and len(others) == 1:
        names = {"group": others[0]}
    elif table.has_header:
        # The row numbers that pandas and R add are not an attribute.
        names = {name: name for name in others if name not in ("column1", "Unnamed: 0")}
    columns = Lazy({new: partial(table.columns.__getitem__, old) for new, old in names.items()})
    return table, Roster(table.origin, table.columns[id_column], columns, table.lines)
