"""A table with a row a person: its header, and how its rows are matched to the people."""

from collections.abc import Container, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fairim_torch.data.assemble import Roster
from fairim_torch.data.columns import IntegerTexts, Lazy, as_column, is_number, texts
from fairim_torch.data.formats.grid import CellGrid, DataTable, Row
from fairim_torch.data.ids import IdSet, unify
from fairim_torch.data.keys import JOINED, TableKeys
from fairim_torch.data.network import Values
from fairim_torch.data.readings import Alternative, AmbiguousError
from fairim_torch.data.tables.count_line import drop_node_counts
from fairim_torch.data.tables.header import (
    Clues,
    build_table,
    cell,
    find_start,
    margin,
    with_commented_header,
)
from fairim_torch.data.tables.margins import drop_margins, drop_nameless
from fairim_torch.data.tables.names import fold, id_rank, is_attribute_word
from fairim_torch.data.tables.roles import Role, Roles, about_people, holds_numbers, playing
from fairim_torch.data.tables.whole_names import whole_name, with_joined
from fairim_torch.data.wording import people, quoted
from fairim_torch.errors import FairimError

# A column named as an id wins over one that matches better, down to this share of its matches.
NEARLY_AS_MANY = 0.8
# Ids sit among the first columns; a feature table can have thousands more.
COLUMNS_TRIED = 200


def people_table(
    grid: CellGrid, keys: TableKeys, linked: IdSet, id_column: str | None
) -> DataTable:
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
    if keys.header is None:
        start = with_commented_header(grid, start, _names_ids)
    if start.doubt and start.header and start.data < len(head):
        # Without ids to go by, a first row is data if its cells come up again below.
        below = [{cell(row, at) for row in head[start.data :]} for at in range(len(start.header))]
        if all(text in others for text, others in zip(start.header, below, strict=True)):
            start = replace(start, header=None, data=start.titles, doubt=None)
    table = build_table(grid, start)
    if start.header is None and keys.header is None and keys.skip_rows is None:
        return drop_node_counts(table, linked)
    return table


def _is_title(head: Sequence[Row], at: int) -> bool:
    below = head[at + 1 : at + 20]
    return len(head[at].cells) == 1 and any(len(row.cells) > 1 for row in below)


def _names_ids(cells: list[str]) -> bool:
    return id_rank(cells[0]) in (0, 3) or fold(cells[0]) == "name"


def _rank(table: DataTable, name: str) -> int:
    if not table.has_header:
        return 2 * (name != "column1")
    return 2 if fold(name) in ("no", "nr") else id_rank(name)  # these as often count the rows


def _by_rank(table: DataTable) -> list[str]:
    return sorted(list(table.columns)[:COLUMNS_TRIED], key=partial(_rank, table))


def has_ids(table: DataTable, linked: IdSet) -> bool:
    """Whether any column is called an id, names each row, or holds most of the people."""

    def could_be_ids(name: str) -> bool:
        rank = id_rank(name) if table.has_header else 2
        names_rows = table.is_distinct(name) and (rank == 1 or not holds_numbers(table, name))
        if rank == 0 or names_rows:
            return True
        # Row numbers that count from another start than the ids still give the order.
        needed = len(linked) if rank == 3 else max(3, NEARLY_AS_MANY * len(linked))
        repeats = not table.is_distinct(name) and len(table.lines) <= len(linked)
        return (
            not (repeats or is_attribute_word(name))
            and linked.count_in(table.columns[name]) >= needed
        )

    return any(map(could_be_ids, _by_rank(table)))


def naming_column(table: DataTable, linked: IdSet) -> str | None:
    """The column that best names rows which are known only by their order."""

    def merit(name: str) -> tuple[bool, int, bool] | None:
        ids, rank = as_column(table.columns[name]), _rank(table, name)
        if len(ids.labels) < len(table.lines):
            return None
        runs = counts_rows(table.columns[name])
        # Numbers from 0 or 1 count the vertices, even where the matrix calls them V1, V2, ...
        matches = (runs and "1" in ids.labels) or linked.count_in(ids) == len(linked)
        names = runs or rank <= 1 or not holds_numbers(table, name)
        return (not matches, rank, not runs) if names else None

    merits = {name: found for name in _by_rank(table) if (found := merit(name))}
    return min(merits, key=merits.__getitem__, default=None)


def counts_rows(ids: Values) -> bool:
    """Whether ids are whole numbers without a gap, in any order."""
    listed, _ = unify(ids)
    numbers = listed.numbers if isinstance(listed, IntegerTexts) else np.zeros(0)
    return len(numbers) > 0 and int(numbers[-1]) - int(numbers[0]) == len(numbers) - 1


def find_id_column(
    table: DataTable, linked: IdSet, barred: Container[str]
) -> tuple[DataTable, str]:
    """The column whose values are the people of the edges."""
    if not table.columns:
        raise FairimError(f"{table.origin} is empty. A node table has a row for each person.")
    rank, names = (
        partial(_rank, table),
        [n for n in _by_rank(table) if n not in barred] or _by_rank(table),
    )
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
            choices = [
                Alternative(
                    f"{quoted(name)}, which has {people(most)} of theirs", {"id_column": name}
                )
                for name in (best, other)
            ]
            raise AmbiguousError(
                f"{both}. Say with dataset.id_column which holds the ids:", choices
            )
        if matches[other] > matches[best]:
            return table.noting(
                f"{both}; the first was used.", advice="dataset.id_column changes that."
            ), best
    return table, best


def own_ids(table: DataTable, id_column: str | None) -> tuple[list[str], dict[str, list[str]]]:
    """The ids and the other columns of a node table, with no ties to show which are the ids."""
    table = with_joined(table, id_column or whole_name(table, ()))
    if not table.columns:
        return [], {}

    def unfit(name: str) -> tuple[bool, bool]:
        """Namesakes make a column of names repeat a little."""
        named = _rank(table, name) == 1 and 2 * len(table.labels(name)) > len(table.lines)
        return _rank(table, name) == 3, not (named or table.is_distinct(name))

    column = (
        id_column if id_column and id_column in table.columns else min(_by_rank(table), key=unfit)
    )
    table = drop_nameless(drop_margins(table, [column]), column)
    others = (name for name in table.columns if name != column and JOINED not in name)
    return texts(table.columns[column]), {name: texts(table.columns[name]) for name in others}


def table_roster(table: DataTable, id_column: str | None, ids: Values) -> tuple[Roles, Roster]:
    """The people of a node table, with every other column as an attribute."""
    roles = about_people(table, {id_column: Role.ID} if id_column else {})
    others = playing(roles, Role.ATTRIBUTE)
    names = {name: name for name in others}
    if not table.has_header and len(others) == 1:
        names = {"group": others[0]}
    columns = Lazy({new: partial(table.columns.__getitem__, old) for new, old in names.items()})
    return roles, Roster(table.origin, ids, columns, table.lines)
