"""Where a grid's data starts, and whether a header stands above it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, zip_longest

import numpy as np

from fairim_torch.data.attributes import MISSING_AMONG_NUMBERS
from fairim_torch.data.columns import Lazy, is_blank, is_number, text_at
from fairim_torch.data.formats.grid import (
    Body,
    CellGrid,
    DataTable,
    Row,
    blank_column,
    column_names,
)
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.network import Column
from fairim_torch.data.tables.names import (
    end_columns,
    fold,
    id_rank,
    is_attribute_word,
    is_heading,
    is_question,
)
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, Message

# No export puts more rows of titles and notes above its table.
MOST_TITLES = 30
# Names, questions, and a survey tool's own codes.
MOST_HEADER_ROWS = 3
# A column is of one kind if this share of its cells is; the rest are slips and placeholders.
MOSTLY = 0.9
# With fewer rows below it, a cell's look says nothing about whether it belongs with them.
FEWEST_FOR_SHAPE = 3


@dataclass(frozen=True)
class Clues:
    """What the caller knows of a kind of table.

    `names_columns` recognises its header, and `is_data` a row that surely is not one. `id_cells`
    is how many leading cells hold ids; `usually_headed` settles what nothing else does.
    """

    names_columns: Callable[[int], bool]
    is_data: Callable[[Row], bool]
    id_cells: int
    usually_headed: bool


@dataclass(frozen=True)
class Start:
    """The header's cells, or None, and the place in the head of the first row of data."""

    header: Sequence[str] | None
    data: int
    titles: int = 0
    doubt: str | None = None
    # What another row of headings calls each column.
    wording: Sequence[str] = ()


def cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""


def margin(head: Sequence[Row]) -> int:
    """The number of empty columns to the left of the table."""
    if any(row.cells[0] and len(row.cells) > 1 for row in head):
        return 0
    wide = [row for row in head if sum(map(bool, row.cells)) > 1] or head
    return min((next(at for at, text in enumerate(row.cells) if text) for row in wide), default=0)


def shape(text: str) -> str:
    """Text with "a" for each word and "9" for each number: "p12" and "q3" are "a9"."""
    return re.sub("[0-9]+", "9", re.sub(r"[^\W\d]+", "a", text))


def _below(head: Sequence[Row], at: int, column: int) -> list[str]:
    return [text for row in head[at + 1 :] if (text := cell(row, column))]


def _mostly_numbers(texts: Sequence[str]) -> bool:
    stated = [text for text in texts if text.casefold() not in MISSING_AMONG_NUMBERS]
    return bool(stated) and sum(map(is_number, stated)) >= MOSTLY * len(stated)


def recurs(head: Sequence[Row], at: int, columns: range) -> bool:
    """Whether a cell of row `at` in these columns comes up again in them, in a different row."""
    own = {cell(head[at], column) for column in columns} - {""}
    others = (row for row in head[at + 1 :] if row.cells != head[at].cells)
    return any(cell(row, column) in own for row in others for column in columns)


def find_start(grid: CellGrid, keys: TableKeys, clues: Clues) -> Start:
    """Skip the titles, and find the header if there is one."""
    head = grid.head
    top = 0 if keys.skip_rows is not None else _skip_titles(grid, clues)
    if keys.header is False or not head:
        return Start(None, top, top)
    if keys.header_rows:
        return _headed(grid, top, clues, keys.header_rows)
    ids = range(left := margin(head), left + clues.id_cells)
    for at in range(1 if keys.skip_rows is not None else min(len(head), MOST_TITLES)):
        if clues.names_columns(at):
            return _headed(grid, at, clues)
        # "Wave, 2" above numbered people is still a title, and a first row of numbers may count.
        numbers = [is_number(cell(head[at], column)) for column in ids]
        above_header = any(numbers) and (at == 0 or not all(numbers)) and clues.id_cells > 1
        if at > top + 2 or (at >= top and clues.is_data(head[at]) and not above_header):
            break
    if keys.header or _heads_columns(head, top + 1):
        return _headed(grid, top, clues)
    headed, sure = _is_header(head, top, clues)
    start = _headed(grid, top, clues) if headed else Start(None, top, top)
    if sure:
        return start
    was, other = ("column names", "false") if headed else ("data", "true")
    doubt = Message(
        f"Line {head[top].line} of {grid.origin}, {quoted(', '.join(head[top].cells))}, was read "
        f"as {was}.",
        f"If that is wrong, set {keys.prefix}header={other}.",
    )
    return replace(start, doubt=doubt)


def _headed(grid: CellGrid, at: int, clues: Clues, rows: int | None = None) -> Start:
    head, header, data = grid.head, grid.head[at].cells, at + (rows or 1)
    while rows is None and data < at + MOST_HEADER_ROWS and _heads_columns(head, data):
        data += 1
    wording: Sequence[str] = ()
    if data > at + 1 and len(head) > at + 1 and not _is_import_row(head[at + 1]):
        header, wording = _two_rows(header, head[at + 1].cells)
    elif at and len(head[at - 1].cells) == len(header) > 2 and all(head[at - 1].cells):
        wording = head[at - 1].cells
    left = margin(head)
    if _has_row_names(header[left:], [row.cells[left:] for row in head[data:]], clues):
        header = [*header[:left], "", *header[left:]]
    return Start(header, min(data, len(head)), titles=at, wording=wording)


def _is_import_row(row: Row) -> bool:
    """Qualtrics ends its header with a row of these."""
    return row.cells[0][2:].startswith("ImportId")


def _heads_columns(head: Sequence[Row], at: int) -> bool:
    """Whether a row below a header is more of it: far more unlike the later rows than like them."""
    if any(map(_is_import_row, head[at : at + 2])):
        return True
    if len(head) <= at + FEWEST_FOR_SHAPE:
        return False
    above, row, later = head[at - 1], head[at], head[at + 1 : at + 100]
    seen = {text for each in later for text in each.cells} | MISSING_AMONG_NUMBERS
    # The columns that one heading spans are numbered below it.
    spanned = (text for column, text in enumerate(row.cells) if column and not cell(above, column))
    like, unlike = 0, 2 * ([re.sub(r"\D", "", text) for text in spanned][:2] == ["2", "3"])
    for column, text in enumerate(row.cells[:200]):
        below = [each for other in later if (each := cell(other, column))]
        heading = cell(above, column)
        if not text:
            # A heading that is two rows high, beside one that is several columns wide.
            wide = len(row.cells) > len(above.cells) or not all(above.cells[column:])
            unlike += 2 * (wide and bool(heading) and len(below) == len(later))
        elif text.casefold() in seen or text in seen or is_number(text):
            like += bool(heading) and text != "1"
        else:
            figures = bool(below) and not text[0].isdigit() and all(t[0].isdigit() for t in below)
            long = text.count(" ") > 2 and len(text) > 1.5 * max(map(len, below), default=0)
            named = fold(text) == fold(heading) or is_heading(text) or id_rank(text) <= 1
            unlike += figures or long or named or is_question(text) or text.endswith("Response")
    return unlike > max(1, 2 * like)


def _two_rows(upper: Sequence[str], lower: Sequence[str]) -> tuple[list[str], list[str]]:
    """The columns' names and their other wording. A heading spans the blanks to its right."""
    names, wording, over = [], [], ""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    for (top, low), (right, beside) in pairwise([*pairs, ("", "")]):
        over = top or over
        spans = low and low != top and (not top or (beside and not right))
        plain = is_heading(low) or is_attribute_word(low) or id_rank(low) <= 1
        names.append(top if not spans else low if plain else f"{over} {low}".strip())
        wording.append(low)
    return names, wording


def _has_row_names(header: Sequence[str], rows: Sequence[Sequence[str]], clues: Clues) -> bool:
    """R puts a name or a number before each row, and nothing above them."""
    firsts = [row[0] for row in rows if row]
    longer = [row for row in rows if len(row) == len(header) + 1]
    if 2 * len(longer) <= len(rows) or max(map(len, rows)) > len(header) + 1:
        return False
    if len(set(firsts)) < len(rows) or not header or not header[0]:
        return False
    if clues.id_cells == 1:
        ids = [row[1] for row in longer if row[1] != "NA"]
        return id_rank(header[0]) > 1 or len(set(ids)) == len(ids) > 1
    numbered = all(text.isdecimal() or text.startswith("NA") for text in firsts)
    if numbered and len(longer) == len(rows) and len(header) > 2 and end_columns(header) != (0, 1):
        return True
    if not all(text.isdecimal() and len(text) < 10 for text in firsts):
        return len(header) > 2 and all(is_number(text) for row in rows for text in row[1:])
    # Else the surplus cell could be a weight, or the half of a decimal, that has no name.
    numbers = list(map(int, firsts))
    if len(header) == 2 and any("." in row[-1] and is_number(row[-1]) for row in longer):
        return False
    counted = numbers == list(range(1, len(rows) + 1)) and len(rows) > 1
    words = not any(is_number(row[1]) for row in longer)
    first, second, third = ({row[at] for row in longer} for at in (0, 1, min(2, len(header))))
    paired = len(rows) >= FEWEST_FOR_SHAPE and len(second & third) > len(first & second)
    return counted or words or paired


def is_sentence(grid: CellGrid, at: int) -> bool:
    """Where spaces separate cells, a title such as "Ties from 2019 to 2020" splits into many."""
    below = grid.head[at + 1 : at + 20]
    if grid.facts.get("separator") != "space" or not below:
        return False
    return len(grid.head[at].cells) > max(len(row.cells) for row in below)


def _skip_titles(grid: CellGrid, clues: Clues) -> int:
    """The place of the first row that belongs to the table."""
    head = grid.head
    if not head:
        return 0
    lower = head[len(head) // 2 :]
    width = Counter(sum(map(bool, row.cells)) for row in lower).most_common(1)[0][0]
    left = margin(head)
    ids = range(left, left + clues.id_cells)
    numeric = all(is_number(cell(row, at)) for row in lower for at in ids)
    for at, (row, following) in enumerate(pairwise(head[: MOST_TITLES + 1])):
        filled = sum(map(bool, row.cells))
        if clues.is_data(row):
            return at
        named = cell(row, left + 1) and (clues.id_cells == 1 or is_heading(cell(row, left + 1)))
        if width == 2 and named and not cell(row, left):
            return at  # one name, beside the unnamed column of row numbers
        if filled < 2 and max(len(each.cells) for each in head[at + 1 :]) > 1:
            # Among numbered people a lone number may be one of them, unless it comes first.
            if is_number(row.cells[-1]) and (at or clues.id_cells == 1) and row.cells[0]:
                return at
            continue
        numbers = [is_number(cell(row, column)) for column in ids]
        worded = any(letter.isalpha() for each in ids for letter in cell(row, each))
        if numeric and any(numbers) and worded and all(cell(row, each) for each in ids):
            continue  # such as "Exported 2024"
        if numbers[0]:
            return at
        next_ids = [cell(following, column) for column in ids]
        units = all(text and not any(map(str.isalnum, text)) for text in next_ids)
        words_follow = numeric and not units and not any(map(is_number, next_ids))
        set_apart = following.line > row.line + 1 and (
            len(head) > at + 2 and head[at + 2].line == following.line + 1
        )
        labelled = row.cells[0].endswith(":") and not following.cells[0].endswith(":")
        above_header = words_follow and len(following.cells) >= width
        narrow = filled < width and len(following.cells) > len(row.cells) and bool(row.cells[0])
        is_title = (
            labelled
            or is_sentence(grid, at)
            or (above_header and not clues.is_data(following))
            or (filled != width and set_apart)
            or (narrow and clues.id_cells == 1 and not clues.is_data(following))
        )
        if not is_title:
            return at
    return len(head) - 1 if len(head) <= MOST_TITLES else 0


def _is_header(head: Sequence[Row], at: int, clues: Clues) -> tuple[bool, bool]:
    """Whether row `at` is a header whose names are not known, and whether that is sure."""
    row = head[at]
    left = margin(head)
    if clues.is_data(row):
        return False, True
    if not cell(row, left) and len(head) > at + 1 and all(cell(r, left) for r in head[at + 1 :]):
        return True, True  # pandas and R leave the column of row numbers unnamed
    ids = range(left, left + clues.id_cells)
    if numbered := [column for column in ids if is_number(cell(row, column))]:
        below = _below(head, at, numbered[0])
        return False, len(numbered) == len(ids) or any(map(is_number, below))
    named = [(text, _below(head, at, column)) for column, text in enumerate(row.cells[:50]) if text]
    stated = [
        (text, below) for text, below in named if text.casefold() not in MISSING_AMONG_NUMBERS
    ]
    numeric = [is_number(text) for text, below in stated if _mostly_numbers(below)]
    if numeric:
        # A word above one numbered end could still be a person who has a name.
        sure = any(numeric) or len(numeric) >= clues.id_cells
        return not any(numeric), sure
    if any(text in below for text, below in named[clues.id_cells :]):
        return False, True
    if all(id_rank(text) <= 1 for text, _ in named[: clues.id_cells]):
        return True, True
    lower = all(
        text.islower() and len(below) >= FEWEST_FOR_SHAPE and all(t[0].isupper() for t in below)
        for text, below in named[:1]
    )
    if (lower and row.cells[-1].islower()) or any(is_heading(text) for text, _ in named):
        return True, True
    for text, below in named[: clues.id_cells]:
        shapes = set(map(shape, below))
        if len(below) >= FEWEST_FOR_SHAPE and len(shapes) == 1 and shapes != {"a"}:
            headed = shape(text) not in shapes
            return headed, not headed or clues.usually_headed
    return clues.usually_headed or _alone_apart(head[at + 1 :], ids), False


def _alone_apart(rows: Sequence[Row], ids: range) -> bool:
    """Whether each of these rows shares a person with another, unlike the row above them."""
    seen = Counter(cell(row, column) for row in rows for column in ids)
    linked = (any(seen[cell(row, column)] > 1 for column in ids) for row in rows)
    return len(rows) >= FEWEST_FOR_SHAPE and all(linked)


def build_table(grid: CellGrid, start: Start) -> DataTable:
    """The grid's data, with its columns named and the empty unnamed ones left out."""
    has_data = start.data < len(grid.head)
    body = grid.body(grid.head[start.data].line) if has_data else Body([], [], range(0))
    header = list(start.header or ())
    places = [
        at
        for at in range(max(len(header), len(body.columns)))
        if (at < len(header) and header[at]) or _is_filled(grid, start, body, at)
    ]
    if start.header is None and places:
        # Only the margin goes, so that "column3" is the third column that a user sees.
        places = list(range(places[0], places[-1] + 1))
    every = column_names(header, max(places, default=0) + 1)
    names = [every[at] for at in places] if header else column_names((), len(places))
    blank = partial(blank_column, len(body.lines))
    columns, measures = (
        Lazy(
            {n: each[at] if at < len(each) else blank for n, at in zip(names, places, strict=True)}
        )
        for each in (body.columns, body.measures)
    )
    facts = {**grid.facts, "header": start.header is not None}
    if start.titles:
        facts["titles_skipped"] = [" ".join(row.cells).strip() for row in grid.head[: start.titles]]
    wording = {
        name: " ".join(start.wording[at].split())
        for name, at in zip(names, places, strict=True)
        if at < len(start.wording)
    }
    if wording := {name: text for name, text in wording.items() if text not in ("", name)}:
        facts["also_called"] = wording
    if start.doubt:
        facts["unsure_row"] = list(start.header or grid.head[start.data].cells)
    warnings = (*grid.warnings, *filter(None, [start.doubt]))
    rows = grid.head[start.data :]
    sample = Lazy({name: partial(_cells, rows, at) for name, at in zip(names, places, strict=True)})
    table = DataTable(
        grid.origin,
        grid.format,
        columns,
        body.lines,
        measures,
        sample,
        bool(header),
        facts,
        warnings,
    )
    table = table.setting_aside("title", grid.head[: start.titles])
    table = table.setting_aside("header", grid.head[start.titles : start.data])
    if not header or not names:
        return table
    beyond = [name for name, at in zip(names, places, strict=True) if at >= len(header)]
    return _drop_repeated_header(_check_overflow(table, beyond))


def _cells(rows: Sequence[Row], at: int) -> list[str]:
    return [cell(row, at) for row in rows]


def with_commented_header(grid: CellGrid, start: Start, fits: Callable[[list[str]], bool]) -> Start:
    """Take the names in a last comment such as "# source target weight", if there are no others."""
    rows = grid.head[start.data :]
    if start.header is not None or not grid.comments or not rows:
        return start
    cells = grid.comments[-1].cells
    if len(cells) == max(len(row.cells) for row in rows) and fits(cells):
        return replace(start, header=cells, doubt=None)
    return start


def _is_filled(grid: CellGrid, start: Start, body: Body, at: int) -> bool:
    if any(cell(row, at) for row in grid.head[start.data :]):
        return True
    return at < len(body.columns) and not is_blank(body.columns[at]()).all()


def _check_overflow(table: DataTable, beyond: Sequence[str]) -> DataTable:
    """Cells to the right of the header are notes, or the halves of a value that was cut in two."""
    names = list(table.columns)
    if not beyond or len(beyond) == len(names):
        return table
    extra, last = table.columns[beyond[0]], table.columns[names[-len(beyond) - 1]]
    rows = np.flatnonzero(~is_blank(extra))[:MOST_TITLES].tolist()
    start = (
        f"Line {table.lines[rows[0]]} of {table.origin} has more cells than the header has names"
    )
    halves = all(text_at(last, row) == "0" and text_at(extra, row).isdigit() for row in rows)
    if table.format == "CSV" and halves and len(names) - len(beyond) > 2:
        raise FairimError(
            f"{start}: 0,{text_at(extra, rows[0])} looks like a decimal comma in a file that "
            "commas separate. Use a decimal point or quotes, or name the last column."
        )
    return table.noting(
        f"{start}; {quoted(text_at(extra, rows[0]))} was put in {beyond[0]}. "
        "If it is part of the cell before it, put quotes around that cell."
    )


def _drop_repeated_header(table: DataTable) -> DataTable:
    """Files that were joined end to end repeat their header."""
    again = np.ones(len(table.lines), dtype=np.bool_)
    named = [name for name in table.columns if not re.fullmatch(r"column\d+", name)]
    if len(named) < 2:
        return table
    for name in named[:3]:
        values = table.columns[name]
        if not isinstance(values, Column) or is_number(name) or name not in values.labels:
            return table
        again &= values.codes == values.labels.index(name)
    return table.only(~again).noting(repeated_headers=int(again.sum())) if again.any() else table
