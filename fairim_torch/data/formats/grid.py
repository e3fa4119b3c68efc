"""Rows of cells before anything is known of their meaning, and tables with named columns."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.columns import subset, trimmed
from fairim_torch.data.limits import check_table_size
from fairim_torch.data.network import Column, Values

# Guesses look at this many rows, or at fewer if they are very wide.
HEAD_ROWS = 1000
HEAD_CELLS = 100_000
FEWEST_HEAD_ROWS = 12
# Rows held as Python lists at one time.
BATCH_ROWS = 2_000

Lines = Sequence[int] | NDArray[np.int64]


class Row(NamedTuple):
    """A line's number and its trimmed cells, less blank ones at the end. No row is all blank."""

    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. `measures` holds the same ones, but may give decimals as floats."""

    origin: str
    format: str
    columns: Mapping[str, Values]
    lines: Lines
    measures: Mapping[str, Values]
    has_header: bool = True
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def only(self, rows: NDArray[np.bool_]) -> Self:
        return replace(
            self,
            columns=subset(self.columns, self.columns, rows),
            measures=subset(self.measures, self.measures, rows),
            lines=line_numbers(self.lines)[rows],
        )

    def noting(self, *warnings: str, **facts: Any) -> Self:
        return replace(self, facts={**self.facts, **facts}, warnings=(*self.warnings, *warnings))


@dataclass(frozen=True, eq=False)
class Body:
    """Columns by position, each converted when it is called."""

    columns: Sequence[Callable[[], Values]]
    measures: Sequence[Callable[[], Values]]
    lines: Lines


@dataclass(frozen=True, eq=False)
class Grid:
    """`rows(line)` and `body(line)` read from a line to the end; `head` is the first rows.

    `comments` are those above the first row, without their marks.
    """

    origin: str
    format: str
    head: Sequence[Row]
    rows: Callable[[int], Iterator[Row]]
    body: Callable[[int], Body]
    comments: Sequence[Row] = ()
    # R writes a quoted row number before each row, and no name for that column.
    numbered_rows: bool = False
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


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
