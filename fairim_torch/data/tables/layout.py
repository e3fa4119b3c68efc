"""Which layout a table of ties has: an edge list, a survey, a matrix or an adjacency list."""

from collections.abc import Sequence
from dataclasses import replace

from fairim_torch.data.assemble import Draft
from fairim_torch.data.columns import is_number
from fairim_torch.data.formats.grid import Grid, Row, Table
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.tables.adjacency import labels_matrix, looks_like_matrix, read_matrix
from fairim_torch.data.tables.contents import find_survey, holds_lists, refuse_people
from fairim_torch.data.tables.edge_list import pick_column, read_edge_list
from fairim_torch.data.tables.header import (
    Clues,
    Start,
    build_table,
    cell,
    find_start,
    is_sentence,
    margin,
    recurs,
)
from fairim_torch.data.tables.names import (
    end_columns,
    fold,
    id_rank,
    is_friend_word,
    is_question,
    lists_friends,
    numbered_series,
)
from fairim_torch.data.tables.survey import (
    looks_like_adjacency_list,
    read_adjacency_list,
    read_survey,
    survey_columns,
)
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError

# One letter each, these are names only if no such letters follow.
_LETTER_PAIRS = (["u", "v"], ["i", "j"], ["a", "b"], ["x", "y"], ["v1", "v2"], ["x1", "x2"])


def names_ties(cells: list[str]) -> bool:
    """Whether a row reads as the header of an edge list or a survey."""
    if end_columns(cells) or any(map(lists_friends, cells[1:])):
        return True
    return any(is_friend_word(cells[at[0]]) and at[0] for at in numbered_series(cells))


def _clues(grid: Grid, keys: FileKeys) -> Clues:
    head, left = grid.head, margin(grid.head)
    ends = range(left, left + 2)
    wanted = {fold(name) for name in (keys.source_column or "", *keys.target_column)}
    wanted = {name for name in wanted if name and not name.isdigit()}

    def is_data(row: Row) -> bool:
        return recurs(head, head.index(row), ends) and bool(cell(row, left))

    def names_columns(at: int) -> bool:
        cells = head[at].cells
        if len(cells) < 2:
            return False
        if keys.layout in (None, "matrix") and labels_matrix(head, at, left):
            return True
        if is_data(head[at]):
            return False
        if wanted and wanted <= set(map(fold, cells)):
            return True
        below = [fold(cell(row, column)) for row in head[at + 1 : at + 20] for column in ends]
        folded = [fold(cell(head[at], column)) for column in ends]
        # "user1, user2" above "user3, user4" is a tie, and so is "a, b" above "c, d".
        alike = {_outline(text) for text in folded} & {_outline(text) for text in below}
        if folded in _LETTER_PAIRS:
            return bool(below) and not alike
        named = _asks_questions(head, at) or names_ties(cells) or id_rank(cell(head[at], left)) <= 1
        if not named or (alike and folded[0][-1:].isdigit()):
            return False
        if is_sentence(grid, at) and not any(map(is_friend_word, cells[2:])):
            return False
        return not any(map(is_number, cells[: left + 2]))

    return Clues(names_columns, is_data, id_cells=2, usually_headed=False)


def _asks_questions(head: Sequence[Row], at: int) -> bool:
    """Whether a row is a form's header, and not a question that stands as a title above one."""
    cells, below = head[at].cells, head[at + 1 : at + 4]
    if sum(map(bool, cells)) < 2 or cells[0].endswith(":") or not any(map(is_question, cells)):
        return False
    return not any(len(row.cells) > len(cells) or end_columns(row.cells) for row in below)


def _outline(folded: str) -> str:
    return "a" if len(folded) == 1 and folded.isalpha() else folded.rstrip("0123456789") + "#"


def grid_draft(grid: Grid, keys: FileKeys) -> Draft:
    if keys.layout == "adjacency_list":
        top = 1 if keys.edges.header else 0
        line = grid.head[top].line if top < len(grid.head) else 2**62
        return read_adjacency_list(grid, line, guessed=False)
    start = find_start(grid, keys.edges, _clues(grid, keys))
    rows = grid.head[start.data :]
    if start.header is None:
        if keys.edges.header is None and (header := _commented_header(grid, rows)):
            start = Start(header, start.data, start.titles)
        elif keys.layout is None and not keys.target_column and looks_like_adjacency_list(rows):
            # What looked like titles were people without ties.
            alone = all(len(row.cells) == 1 for row in grid.head[: start.data])
            return read_adjacency_list(grid, (grid.head if alone else rows)[0].line, guessed=True)
    elif any(len(row.cells) > len(start.header) for row in rows) and labels_matrix(
        grid.head, start.data - 1, left := margin(grid.head)
    ):
        # The labels have no corner cell before them.
        start = replace(start, header=[*start.header[:left], "", *start.header[left:]])
    draft = table_draft(build_table(grid, start), keys)
    # KONECT's files open with "% sym" or "% asym".
    stated = grid.comments[0].cells[:1] if grid.comments else []
    if draft.direction == "unstated" and stated in (["sym"], ["asym"]):
        return replace(draft, direction="directed" if stated == ["asym"] else "undirected")
    return draft


def _commented_header(grid: Grid, rows: Sequence[Row]) -> list[str] | None:
    """The names in a last comment such as "# source target weight"."""
    if not grid.comments or not rows:
        return None
    cells = grid.comments[-1].cells
    fits = len(cells) == max(len(row.cells) for row in rows)
    named = names_ties(cells) or list(map(fold, cells[:2])) in _LETTER_PAIRS
    return cells if fits and named else None


def table_draft(table: Table, keys: FileKeys) -> Draft:
    if keys.layout == "adjacency_list":
        raise FairimError(f"dataset.layout=adjacency_list is for text files, not {table.origin}.")
    if keys.layout == "matrix":
        return read_matrix(table)
    if keys.layout is None and not keys.target_column and looks_like_matrix(table):
        return read_matrix(table)
    if keys.layout != "edges" and (columns := survey_columns(table, keys)):
        return read_survey(table, *columns)
    guessing = keys.layout is None and not keys.target_column
    if guessing and (survey := _survey_by_content(table, keys)):
        person, friends = survey
        note = (
            f"{table.origin} was read as a survey, in which each {quoted(person)} names their ties "
            f"in {examples(friends)}. dataset.id_column and dataset.target_column change that."
        )
        return read_survey(table.noting(note), person, friends)
    return read_edge_list(table, keys)


def _survey_by_content(table: Table, keys: FileKeys) -> tuple[str, list[str]] | None:
    """A survey's columns, where their names do not tell. A table of people alone is refused."""
    names = list(table.columns)
    if places := end_columns(names) if table.has_header else None:
        source, target = (names[at] for at in places)
        found = (source, [target]) if holds_lists(table, source, target) else None
    elif (found := find_survey(table)) is None and not keys.source_column:
        refuse_people(table)
    if found is None:
        return None
    person = keys.source_column or (keys.id_column if keys.id_column in names else None)
    return pick_column(table, person or found[0]), found[1]
