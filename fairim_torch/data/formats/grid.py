"""Rows of cells before anything is known of their meaning, and tables with named columns."""

import re
from array import array
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress, islice, zip_longest
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import Direction
from fairim_torch.data.columns import Lazy, as_column, record_columns, subset, take, texts, trimmed
from fairim_torch.data.ids import loose_spelling
from fairim_torch.data.limits import check_table_size
from fairim_torch.data.network import Column, Values
from fairim_torch.data.typos import Names
from fairim_torch.data.wording import find_column, first_name
from fairim_torch.errors import Message

# Guesses look at this many rows, or at fewer if they are very wide.
HEAD_ROWS = 1000
HEAD_CELLS = 100_000
FEWEST_HEAD_ROWS = 12
# Whether two columns name the same people shows within this many rows.
ROWS_COMPARED = 20_000
# A column has a value a person at this share of distinct values: some people answer twice.
DISTINCT_SHARE = 0.9
# Rows held as Python lists at one time.
BATCH_ROWS = 2_000

Lines = Sequence[int] | NDArray[np.int64]


class Row(NamedTuple):
    """A line's number and its trimmed cells, less blank ones at the end. No row is all blank."""

    line: int
    cells: list[str]


class OtherRow(NamedTuple):
    """A row that is no data: a "title", the "header" or a "margin"."""

    line: int
    role: str
    text: str


@dataclass(frozen=True, eq=False)
class DataTable:
    """Named columns. `measures` holds the same ones, but may give numbers in place of text.

    `sample` holds each column's first cells, which are enough to choose a reading.
    """

    origin: str
    format: str
    columns: Mapping[str, Values]
    lines: Lines
    measures: Mapping[str, Values]
    sample: Mapping[str, list[str]]
    has_header: bool = True
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    other_rows: tuple[OtherRow, ...] = ()
    ignored: tuple[str, ...] = ()

    def at(self, rows: NDArray[Any]) -> Self:
        """The rows at these positions, which may repeat."""
        columns, measures = (subset(each, each, rows) for each in (self.columns, self.measures))
        sample, lines = first_cells(columns), line_numbers(self.lines)[rows]
        return replace(self, columns=columns, measures=measures, sample=sample, lines=lines)

    def only(self, rows: NDArray[np.bool_]) -> Self:
        """The rows of a mask. The sample is reused if enough of it is left."""
        table = self.at(rows)
        if 2 * np.count_nonzero(rows[:FEWEST_HEAD_ROWS]) <= FEWEST_HEAD_ROWS:
            return table
        kept = rows[:HEAD_ROWS].tolist()
        sample = Lazy({name: partial(_kept, self.sample, name, kept) for name in self.columns})
        return replace(table, sample=sample)

    def changed(self, new: Mapping[str, Values], without: Container[str] = ()) -> Self:
        """With these columns added or replaced, and `without` some."""

        def both(old: Mapping[str, Any], new: Mapping[str, Any]) -> Mapping[str, Any]:
            names = (name for name in (*old, *new) if name not in without)
            return Lazy({n: partial((new if n in new else old).__getitem__, n) for n in names})

        columns, measures = both(self.columns, new), both(self.measures, new)
        sample = both(self.sample, first_cells(new))
        return replace(self, columns=columns, measures=measures, sample=sample)

    def wording(self, name: str) -> str:
        """What a second row of headings calls a column, such as the question behind "Q3"."""
        return str(self.facts.get("also_called", {}).get(name, name))

    def renamed(self, names: Sequence[str]) -> Self:
        pairs = list(zip(column_names(names, len(names)), self.columns, strict=True))

        def again(each: Mapping[str, Any]) -> Mapping[str, Any]:
            return Lazy({new: partial(each.__getitem__, old) for new, old in pairs})

        columns, measures, sample = map(again, (self.columns, self.measures, self.sample))
        return replace(self, columns=columns, measures=measures, sample=sample)

    def noting(self, *warnings: str, advice: str = "", **facts: Any) -> Self:
        """With more warnings and facts. `advice` ends a single warning."""
        warnings = (Message(warnings[0], advice),) if advice else warnings
        return replace(self, facts={**self.facts, **facts}, warnings=(*self.warnings, *warnings))

    def setting_aside(self, role: str, rows: Iterable[Row]) -> Self:
        more = (OtherRow(line, role, " ".join(cells).strip()[:200]) for line, cells in rows)
        return replace(self, other_rows=(*self.other_rows, *more))

    def pick(self, name: str, key: str | None = None) -> str:
        """A column by its name, or by its number from 1."""
        names = list(self.columns)
        if name not in names and re.fullmatch("[0-9]{1,5}", name) and 1 <= int(name) <= len(names):
            return names[int(name) - 1]
        if name == "id" and names and not self.has_header:
            return names[0]
        return find_column(self.origin, first_name(name, names, self.facts), names, key=key)

    def is_distinct(self, name: str) -> bool:
        """Whether a column has a value of its own in nearly every row."""
        filled = list(filter(None, self.sample[name]))
        enough = 2 * len(filled) > len(self.sample[name])
        return enough and len(set(filled)) >= DISTINCT_SHARE * len(filled)

    def labels(self, name: str) -> set[str]:
        """The distinct cells of a column, from many more rows than `sample` has."""
        if (name, set) not in self._known:
            first = take(self.columns[name], slice(ROWS_COMPARED))
            self._known[name, set] = set(as_column(first).labels)
        return self._known[name, set]

    def names(self, name: str) -> Names:
        """`labels` as people's names, without the case and spacing that typing varies."""
        if (name, Names) not in self._known:
            self._known[name, Names] = Names(map(loose_spelling, self.labels(name)))
        return self._known[name, Names]

    @cached_property
    def _known(self) -> dict[tuple[str, type], Any]:
        return {}


def first_cells(columns: Mapping[str, Values]) -> Mapping[str, list[str]]:
    """The `sample` of a table with these columns."""
    return Lazy({name: partial(_first_cells, columns, name) for name in columns})


def _first_cells(columns: Mapping[str, Values], name: str) -> list[str]:
    return texts(take(columns[name], slice(HEAD_ROWS)))


def _kept(sample: Mapping[str, list[str]], name: str, rows: list[bool]) -> list[str]:
    return list(compress(sample[name], rows))


@dataclass(frozen=True, eq=False)
class Body:
    """Columns by position, each converted when it is called."""

    columns: Sequence[Callable[[], Values]]
    measures: Sequence[Callable[[], Values]]
    lines: Lines


@dataclass(frozen=True, eq=False)
class CellGrid:
    """`rows(line)` and `body(line)` read from a line to the end; `head` is the first rows.

    `comments` are those above the first row, without their marks.
    """

    origin: str
    format: str
    head: Sequence[Row]
    rows: Callable[[int], Iterator[Row]]
    body: Callable[[int], Body]
    comments: Sequence[Row] = ()
    # What the file says of its ties, outside the table.
    direction: Direction = "unstated"
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def all_cells(content: CellGrid | DataTable) -> list[list[str]]:
    """Every row of a small table as it stands, its header included."""
    if isinstance(content, CellGrid):
        return [row.cells for row in content.rows(content.head[0].line)] if content.head else []
    columns = ([name, *texts(values)] for name, values in content.columns.items())
    return [list(row) for row in zip(*columns, strict=True)]


def rows_table(grid: CellGrid, rows: Sequence[Row]) -> DataTable:
    """Some rows of a grid as a table without a header."""
    body = collect(grid.origin, iter(rows))
    columns = Lazy(dict(zip(column_names((), len(body.columns)), body.columns, strict=True)))
    known = grid.facts, grid.warnings
    return DataTable(
        grid.origin, grid.format, columns, body.lines, columns, first_cells(columns), False, *known
    )


def records_table(origin: str, format: str, records: Sequence[Mapping[str, Any]]) -> DataTable:
    """A table with a column for each key of the records, whose lines count from 1."""
    columns, lines = record_columns(records), range(1, len(records) + 1)
    return DataTable(origin, format, columns, lines, columns, first_cells(columns))


def line_numbers(lines: Lines) -> NDArray[np.int64]:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.asarray(lines)


def cell_text(text: str) -> str:
    """A cell without padding, or the ="007" that keeps a spreadsheet from dropping zeros."""
    text = trimmed(text)
    return text[2:-1] if text.startswith('="') and text.endswith('"') and len(text) > 2 else text


def without_blank_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def take_head(rows: Iterable[Row]) -> list[Row]:
    """The first rows, which guesses look at."""
    head, cells = [], 0
    for row in islice(rows, HEAD_ROWS):
        head.append(row)
        cells += len(row.cells)
        if cells > HEAD_CELLS and len(head) >= FEWEST_HEAD_ROWS:
            break
    return head


def collect(origin: str, rows: Iterator[Row]) -> Body:
    """Turn rows of any length into columns, holding each distinct text once."""
    codes: list[array[int]] = []
    code_of: list[dict[str, int]] = []
    lines = array("q")
    while batch := list(islice(rows, BATCH_ROWS)):
        width = max(len(codes), *(len(row.cells) for row in batch))
        check_table_size(origin, len(lines) + len(batch), width)
        while len(codes) < width:
            codes.append(array("i", [-1]) * len(lines))
            code_of.append({"": -1})
        columns = zip_longest(*(row.cells for row in batch), fillvalue="")
        for known, found, cells in zip_longest(code_of, codes, columns):
            if cells:
                found.extend([known.setdefault(cell, len(known) - 1) for cell in cells])
            else:
                found.extend(array("i", [-1]) * len(batch))
        lines.extend(row.line for row in batch)
    made = [
        _Ready(Column(np.array(found, dtype=np.int32), list(known)[1:]))
        for found, known in zip(codes, code_of, strict=True)
    ]
    return Body(made, made, np.array(lines, dtype=np.int64))


@dataclass(frozen=True)
class _Ready:
    """A column that needs no conversion. Unlike a lambda, it can be pickled."""

    values: Values

    def __call__(self) -> Values:
        return self.values


def blank_column(rows: int) -> Values:
    return Column(np.full(rows, -1, dtype=np.int32), [])


def column_names(header: Sequence[str], width: int) -> list[str]:
    """A distinct name for each column: "column3" where it has none, "age (2)" for a repeat."""
    names: dict[str, None] = {}
    for at in range(width):
        given = " ".join(header[at].split()) if at < len(header) else ""
        name = base = given or f"column{at + 1}"
        copy = 1
        while name in names:
            copy = copy + 1 if copy < 9 else max(copy, at) + 1
            name = f"{base} ({copy})"
        names[name] = None
    return list(names)
