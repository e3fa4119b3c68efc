"""The cells of a matrix: what stands for a tie, and the totals around them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.attributes import MISSING, MISSING_AMONG_NUMBERS
from fairim_torch.data.columns import (
    NO,
    YES,
    as_numbers,
    is_number,
    look_up,
    text_at,
    texts,
    to_number,
)
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.ids import plain_spelling
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Values
from fairim_torch.data.tables.margins import FOOTER_ROWS, without_rows
from fairim_torch.data.tables.names import fold, is_total
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError

# An edge list can have this many columns of numbers, and by chance as many rows.
WIDEST_EDGE_LIST = 5
# Rows are labelled among the first columns, though after a survey tool's own.
LABEL_COLUMNS_TRIED = 30

_MARKS = {
    **dict.fromkeys((*MISSING, *NO, "", "na", "-", "--", "\u2013", "\u2014", ".", "\\"), 0.0),
    **dict.fromkeys((*YES, "\u2713", "\u2714", "\u00d7"), 1.0),
}


@lru_cache(maxsize=2**8)
def entry(text: str) -> float:
    """A cell as a number; NaN if it is neither a number nor a mark."""
    return _MARKS.get(text.casefold(), to_number(text))


def label_key(label: str) -> str:
    """A label as it can be matched: R puts an X before a numbered column, and dots for spaces."""
    folded = fold(plain_spelling(label))
    return folded[1:] if folded[:1] in ("x", "v") and folded[1:].isdigit() else folded


def sample_entries(table: DataTable, names: Sequence[str]) -> NDArray[np.float64]:
    """The first rows of some columns. Shape: (columns, rows)."""
    return np.array([list(map(entry, table.sample[name])) for name in names])


def holds_entries(table: DataTable, name: str) -> bool:
    """Whether a column is mostly entries. A stray word is an error once it is read."""
    cells = table.sample[name]
    return 2 * sum(not np.isnan(entry(text)) for text in cells) > len(cells)


def is_binary(table: DataTable, names: Sequence[str]) -> bool:
    """Whether the first rows of these columns hold only marks for yes and no."""
    return all(entry(text) in (0, 1) for name in names for text in set(table.sample[name]))


def filled_from_left(table: DataTable, names: Sequence[str]) -> bool:
    """Whether rows fill these columns in turn and some stop early, as choices do."""
    rows = list(zip(*(table.sample[name] for name in names), strict=True))
    # 0 pads the rows, unless it is somebody's id.
    for blanks in (MISSING_AMONG_NUMBERS | {"", "0"}, MISSING_AMONG_NUMBERS | {""}):
        filled = np.array([[text.casefold() not in blanks for text in row] for row in rows])
        if rows and not (filled[:, 1:] & ~filled[:, :-1]).any() and not filled[:, -1].all():
            return True
    return False


@dataclass(frozen=True)
class Marks:
    """The words that stand for a tie. With `only`, no other word does."""

    words: frozenset[str] = frozenset()
    only: bool = False

    @classmethod
    def of(cls, table: DataTable, columns: Sequence[str], keys: FileKeys) -> Self:
        if not all(map(is_number, keys.tie_values)):
            return cls(frozenset(map(str.casefold, keys.tie_values)), only=True)
        # A form writes one word in each box that was ticked, or else the box's own label.
        seen = [set(table.sample[name]) - {""} for name in columns[:100]]
        words = set().union(*seen)
        echoed = all(
            text in name for name, each in zip(columns, seen, strict=False) for text in each
        )
        if (len(words) == 1 or echoed) and all(np.isnan(entry(text)) for text in words):
            every = {text for name in columns for text in table.sample[name] if text}
            return cls(frozenset(text.casefold() for text in (every if echoed else words)))
        return cls()

    def numbers(self, values: Values) -> NDArray[np.float64]:
        if not isinstance(values, Column):
            return np.nan_to_num(as_numbers(values), nan=0.0, posinf=np.inf, neginf=-np.inf)
        found = [
            1.0 if label.casefold() in self.words else 0.0 if self.only else entry(label)
            for label in values.labels
        ]
        return look_up(np.array(found, dtype=np.float64), values.codes, 0.0)


def read_entries(
    table: DataTable, columns: Sequence[str], marks: Marks
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """The row, the column and the value of each entry that is not 0."""
    rows, values = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
    for name in columns:
        numbers = marks.numbers((table.columns if marks.only else table.measures)[name])
        if (odd := np.isnan(numbers)).any():
            row = int(odd.argmax())
            words = (text for each in columns for text in table.sample[each] if text)
            raise FairimError(
                f"Line {table.lines[row]} of {table.origin} has "
                f"{quoted(text_at(table.columns[name], row))} under {quoted(name)}. A matrix "
                "holds numbers, with 0 or nothing where there is no tie.",
                advice="If it holds words, list those that mean a tie in dataset.tie_values. Its "
                f"cells: {examples(words)}.",
                column=name,
                key="dataset.tie_values",
            )
        rows.append(np.flatnonzero(numbers))
        values.append(numbers[rows[-1]])
    places = np.repeat(np.arange(len(columns)), [len(each) for each in rows[1:]])
    return np.concatenate(rows), places, np.concatenate(values)


def without_totals(
    table: DataTable, label: str | None, columns: Sequence[str]
) -> tuple[DataTable, list[str]]:
    """The matrix less the rows and columns that are called totals, or add up to them."""
    kept = [name for name in _before_totals(columns) if not is_total(name)]
    rows = {}
    if label is not None:
        labels = texts(table.columns[label])
        people = len(_before_totals(labels))
        for row, text in enumerate(labels):
            is_note = not text or text.endswith((".", ":")) or ": " in text
            cells = (entry(text_at(table.columns[name], row)) for name in kept)
            empty = is_note and not any(abs(number) > 0 for number in cells)
            if row >= people or empty or is_total(text):
                rows[row] = text
    table = without_rows(table, rows)
    for end in (-1, 0) if label else (-1,):
        # The corner where the totals meet may be empty.
        cornerless = kept and table.sample[kept[end]][end:][:1] == [""]
        others = slice(None) if not cornerless else slice(-1) if end else slice(1, None)
        summed = zip(*(table.sample[name][others] for name in kept), strict=True)
        if len(kept) > 3 and _adds_up(summed, end):
            name = kept.pop(end)
            table = table.noting(
                f"{quoted(name)} in {table.origin} adds up each row, and is nobody."
            )
        if len(table.lines) > 3 and _adds_up((texts(table.columns[name]) for name in kept), end):
            row = end % len(table.lines)
            table = without_rows(
                table, {row: text_at(table.columns[label], row) if label else "sums"}
            )
    return table, kept


def _before_totals(labels: Sequence[str]) -> Sequence[str]:
    """Means and shares follow the totals."""
    last = range(max(len(labels) - FOOTER_ROWS, 2), len(labels))
    return labels[: next((at for at in last if is_total(labels[at])), len(labels))]


def _adds_up(lines: Iterable[Sequence[str]], end: int) -> bool:
    """Whether each line has the sum of its other cells at `end`, and some line has several."""
    several = False
    for others in (list(map(entry, cells)) for cells in lines):
        total = others.pop(end)
        if not np.isclose(sum(others), total):
            return False
        several |= sum(map(bool, others)) > 1
    return several
