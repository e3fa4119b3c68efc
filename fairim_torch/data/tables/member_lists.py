"""A file with a line for each group, which lists its members."""

from collections.abc import Sequence

from fairim_torch.data.assemble import Roster
from fairim_torch.data.columns import encode
from fairim_torch.data.formats.grid import CellGrid, DataTable, Row, rows_table
from fairim_torch.data.ids import IdSet, plain_spelling
from fairim_torch.data.tables.roles import ROWS_SHOWN, Role, Roles

# The members that must have ties. The others are people whom only this file names.
LINKED_SHARE = 0.7


def _label_and_members(row: Row, labelled: bool) -> tuple[str, list[str]]:
    cells = list(filter(None, row.cells))
    if not labelled:
        return "", cells
    label, colon, first = cells[0].partition(":")
    return label, list(filter(None, [first.strip() if colon else "", *cells[1:]]))


def _are_labelled(rows: Sequence[Row], linked: IdSet) -> bool:
    return 2 * sum(row.cells[0] in linked for row in rows) < len(rows)


def lists_members(grid: CellGrid, linked: IdSet) -> bool:
    """Whether the cells are people throughout, and far more people than there are lines."""
    labelled = _are_labelled(grid.head, linked)
    lists = [_label_and_members(row, labelled)[1] for row in grid.head]
    members = [person for each in lists for person in each]
    widths, distinct = set(map(len, lists)), len(set(members))
    if max(widths, default=0) < 3 or any(len(set(each)) < len(each) for each in lists):
        return False
    if not any(person in linked for person in lists[0]):
        return False  # a header
    if sum(person in linked for person in members) < LINKED_SHARE * len(members):
        return False
    if len(widths) == 1 and distinct < len(members) and max(widths) <= len(lists):
        return False
    # A person followed by the codes of their groups has a line of their own.
    firsts = {person for each in lists for person in each[:1]}
    return (
        labelled
        or len(firsts) < len(lists)
        or len(firsts) <= distinct * (0.75 if len(widths) > 1 else 0.5)
    )


def read_member_lists(grid: CellGrid, linked: IdSet) -> tuple[DataTable, Roles, Roster]:
    """Groups go by their labels, or else by their places from 1, in the column "group"."""
    labelled = _are_labelled(grid.head, linked)
    groups: dict[str, list[str]] = {}
    for place, row in enumerate(grid.rows(grid.head[0].line) if grid.head else (), 1):
        label, members = _label_and_members(row, labelled)
        for person in members:
            groups.setdefault(plain_spelling(person), []).append(label or str(place))
    table = rows_table(grid, grid.head[:ROWS_SHOWN])
    roles = {
        name: Role.ATTRIBUTE if labelled and not at else Role.ID
        for at, name in enumerate(table.columns)
    }
    cells = encode(";".join(each) for each in groups.values())
    return table, roles, Roster(grid.origin, encode(groups), {"group": cells})
