"""How the header of a table of ties is told from its titles and its data."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from fairim_torch.data.columns import is_number
from fairim_torch.data.formats.grid import CellGrid, Row
from fairim_torch.data.ids import plain_spelling
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.tables.entries import LABEL_COLUMNS_TRIED, WIDEST_EDGE_LIST, entry, label_key
from fairim_torch.data.tables.header import (
    Clues,
    Start,
    cell,
    find_start,
    is_sentence,
    margin,
    recurs,
    with_commented_header,
)
from fairim_torch.data.tables.names import (
    asks_for_people,
    end_columns,
    fold,
    id_rank,
    is_friend_word,
    is_question,
    lists_friends,
    numbered_series,
)

# Fewer people than this are named in a row and in a column by chance.
FEWEST_LABELS = 4
# One letter each, these are names only if no such letters follow.
_LETTER_PAIRS = (["u", "v"], ["i", "j"], ["a", "b"], ["x", "y"], ["v1", "v2"], ["x1", "x2"])


def find_tie_start(grid: CellGrid, keys: FileKeys) -> Start:
    """`find_start` for a table of ties, whose header may be the labels of a matrix."""
    start, left = find_start(grid, keys.edges, _clues(grid, keys)), margin(grid.head)
    if start.header is None:
        return (
            with_commented_header(grid, start, _names_ends) if keys.edges.header is None else start
        )
    row, below = grid.head[start.titles], grid.head[start.data :]
    firsts = sorted(cell(each, left) for each in below)
    if len(firsts) > 2 and sorted(row.cells[left + 1 :]) == firsts:
        return replace(start, header=row.cells)  # a longer row ends with its sum
    corner = cell(row, left)
    shifted = any(len(each.cells) > len(start.header) for each in below) or corner in firsts
    if (
        shifted
        and start.header[left : left + 1] != [""]
        and _labels_matrix(grid.head, start.data - 1, left)
    ):
        # The labels have no corner cell before them.
        return replace(start, header=[*start.header[:left], "", *start.header[left:]])
    return start


def _names_ends(cells: list[str]) -> bool:
    return names_ties(cells) or list(map(fold, cells[:2])) in _LETTER_PAIRS


def names_ties(cells: list[str]) -> bool:
    """Whether a row reads as the header of an edge list or a survey."""
    if end_columns(cells) or any(map(lists_friends, cells[1:])):
        return True
    return any(
        at[0] and (is_friend_word(cells[at[0]]) or (at[1:] and _is_asked(cells[at[0]])))
        for at in numbered_series(cells)
    )


def _is_asked(name: str) -> bool:
    return asks_for_people(name) or bool(re.fullmatch(r"[Qq]\d+[_.]\d+", name))


def _clues(grid: CellGrid, keys: FileKeys) -> Clues:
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
        if keys.layout in (None, "matrix") and _labels_matrix(head, at, left):
            return True
        if keys.layout != "adjacency_list" and names_rows_again(head, at):
            return True
        if cells[left + 1 : left + 4] == ["1", "2", "3"] and id_rank(cells[left]) != 2:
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


def names_rows_again(head: Sequence[Row], at: int) -> bool:
    """Whether row `at` names the people of a column below it, as a matrix's or a roster's does.

    Attributes and totals may stand on either side, and some people may lack a row or a column.
    """
    cells, below = head[at].cells, head[at + 1 :]
    if not FEWEST_LABELS <= len(below) <= 2 * len(cells):
        return False
    place_of = {plain_spelling(text): place for place, text in enumerate(cells) if text}
    if len(place_of) < sum(map(bool, cells)):
        return False
    for column, corner in enumerate(cells[:LABEL_COLUMNS_TRIED]):
        labels = [plain_spelling(cell(row, column)) for row in below]
        places = {place_of[label] for label in labels if place_of.get(label, -1) > column}
        if is_number(corner) or len(places) < max(FEWEST_LABELS, len(below) / 2):
            continue
        # The first row of a list also names many, but then the cells below it are other people.
        under = {(cell(row, place), cells[place]) for row in below[:20] for place in places}
        others = {text for text, own in under if text != own and not is_number(text)}
        if (others - {""}).isdisjoint(labels):
            return (not corner or corner not in labels) and any(text for text, _ in under)
    return False


def _labels_matrix(head: Sequence[Row], at: int, left: int) -> bool:
    """Whether row `at` names the same people as the first cells of the rows below it."""
    cells, below = head[at].cells[left:], [row.cells[left:] for row in head[at + 1 :]]
    widest = max(map(len, below), default=0)
    if len(below) < 2 or len(cells) < 2 or widest > len(cells) + 1 or not all(below):
        return False
    everyone = len(cells) > 3 and sorted(cells) == sorted(row[0] for row in below)
    cornerless = everyone or widest == len(cells) + 1
    # A number in the corner may be a person, who names all the others.
    in_order = widest > WIDEST_EDGE_LIST and cells[1:3] == [row[0] for row in below[:2]]
    if not cornerless and (len(cells) < 3 or (is_number(cells[0]) and not in_order)):
        return False
    labels = [plain_spelling(text) for text in (cells if cornerless else cells[1:])]
    firsts = [plain_spelling(row[0]) for row in below]
    if len(set(labels)) < len(labels) or len(set(firsts)) < len(firsts):
        return False
    if cells[0] and not cornerless and all(entry(text) in (0, 1) for text in cells):
        return False  # a row of ticks and blanks
    # Numbers above rows of numbers are labels only if those rows are all there, and all whole.
    uneven = len(labels) == 2 or any(len(row) < widest for row in below)
    if cornerless and uneven and not everyone and all(map(is_number, labels)):
        return False
    same = set(map(label_key, firsts)) <= set(map(label_key, labels))
    return same and all(not math.isnan(entry(text)) for row in below[:20] for text in row[1:])
