"""Columns of text or numbers, and the conversions between them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time
from functools import partial
from itertools import count, repeat
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.network import Column, Values
from fairim_torch.data.numbering import gather, rank_integers

T = TypeVar("T")

# Floats hold every whole number up to here.
LARGEST_EXACT_FLOAT = 2**53

YES = frozenset(
    {"1", "true", "t", "yes", "y", "x", "checked", "selected", "ja", "oui", "si", "s\u00ed", "sim"}
)
NO = frozenset(
    {"0", "false", "f", "no", "n", "unchecked", "not selected", "nein", "nee", "non", "n\u00e3o"}
)

# Spaces of every kind, with the invisible marks that copying and pasting leave behind.
_PADDING = " \t\r\n\x0b\x0c\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")


class IntegerTexts(Sequence[str]):
    """Sorted whole numbers that read as text."""

    def __init__(self, numbers: NDArray[np.int64]) -> None:
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return list(map(str, self.numbers[index].tolist()))
        return str(self.numbers[index])

    def __iter__(self) -> Iterator[str]:
        return map(repr, self.numbers.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"IntegerTexts({self.numbers!r})"


class Lazy(Mapping[str, T]):
    """Named columns, each converted when it is first asked for. Most never are."""

    def __init__(self, makers: Mapping[str, Callable[[], T]]) -> None:
        self._names = dict.fromkeys(makers)
        self._makers = dict(makers)
        self._made: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self._made:
            self._made[name] = self._makers[name]()
            # A maker may hold a whole file's cells.
            del self._makers[name]
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def subset(
    columns: Mapping[str, Values], names: Iterable[str], rows: NDArray[Any] | None = None
) -> Mapping[str, Values]:
    """Some of the columns, and some of their rows, still unconverted."""
    return Lazy({name: partial(_rows_of, columns, name, rows) for name in names})


def _rows_of(columns: Mapping[str, Values], name: str, rows: NDArray[Any] | None) -> Values:
    return columns[name] if rows is None else take(columns[name], rows)


def trimmed(text: str) -> str:
    """Text without padding, and with its accents composed."""
    text = text.strip(_PADDING)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def to_text(value: Any) -> str:
    """A cell or a Python value as a person would type it. Missing values become ""."""
    if isinstance(value, str):
        return trimmed(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        whole = float(value).is_integer() and abs(float(value)) <= LARGEST_EXACT_FLOAT
        return str(int(value)) if whole else str(value)
    if isinstance(value, bytes):
        return trimmed(value.decode("utf-8", "backslashreplace"))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if hasattr(value, "tolist") and not isinstance(value, np.generic):
        return to_text(value.tolist())
    if isinstance(value, list | set | frozenset):
        return ";".join(sorted(map(to_text, value)))
    return str(value)


def to_number(text: str) -> float:
    """`text` as a number, with a decimal point or comma or a percent sign; NaN if it is none."""
    if text.endswith("%"):
        return to_number(trimmed(text.rstrip("%"))) / 100
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan


def is_number(text: str) -> bool:
    return not math.isnan(to_number(text))


def may_be_thousands(text: str) -> bool:
    """Whether a number such as "1,200" could be 1.2 or 1200."""
    return bool(_THOUSANDS.fullmatch(text))


def encode(texts: Iterable[str]) -> Column:
    """Number the distinct texts, as they are."""
    code_of: dict[str, int] = {"": -1}
    codes = [code_of.setdefault(text, len(code_of) - 1) for text in texts]
    return Column(np.array(codes, dtype=np.int32), list(code_of)[1:])


def relabel(column: Column, labels: Iterable[str]) -> Column:
    """Give each label a new text. Equal texts merge, and "" becomes blank."""
    merged = encode(labels)
    return Column(look_up(merged.codes, column.codes, -1), merged.labels)


def look_up(table: NDArray[Any], codes: NDArray[Any], blank: Any) -> NDArray[Any]:
    """`table[codes]`, with `blank` for the code -1."""
    return gather(np.append(table, np.array([blank], dtype=table.dtype)), codes)


def from_python(values: Any) -> Values:
    """A list, array, tensor or pandas Series as a column. The result shares no memory with it."""
    if hasattr(values, "detach"):
        values = values.detach().cpu()
        values = (values.float() if "bfloat" in str(values.dtype) else values).numpy()
    if hasattr(values, "factorize") and not (
        isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufO"
    ):
        codes, labels = values.factorize()
        return relabel(Column(codes, ()), map(to_text, labels.tolist()))
    if hasattr(values, "dtype"):
        array = np.asarray(values)
        if array.dtype.kind == "f":
            return array.astype(np.float64)
        if array.dtype.kind in "iu" and array.max(initial=0) < 2**63:
            return array.astype(np.int64)
        values = array.tolist()
    return encode(map(to_text, values))


def as_column(values: Values) -> Column:
    """Numbers as a column of text; a `Column` is returned as it is."""
    if isinstance(values, Column):
        return values
    if values.dtype.kind == "i":
        distinct, (codes,) = rank_integers(values)
        return Column(codes, IntegerTexts(distinct))
    floats, inverse = np.unique(values, return_inverse=True)
    return relabel(Column(inverse.astype(np.int32), ()), map(to_text, floats.tolist()))


def as_numbers(values: Values) -> NDArray[np.float64]:
    """Each cell as a number; NaN where it is blank or not a number."""
    if not isinstance(values, Column):
        return values.astype(np.float64, copy=False)
    numbers = np.array([to_number(label) for label in values.labels], dtype=np.float64)
    return look_up(numbers, values.codes, np.nan)


def length(values: Values) -> int:
    return len(values.codes if isinstance(values, Column) else values)


def is_blank(values: Values) -> NDArray[np.bool_]:
    return values.codes < 0 if isinstance(values, Column) else np.isnan(values)


def text_at(values: Values, row: int) -> str:
    if not isinstance(values, Column):
        return to_text(values[row])
    return values.labels[values.codes[row]] if values.codes[row] >= 0 else ""


def texts(values: Values) -> list[str]:
    """Each cell as text, and "" where it is blank."""
    column = as_column(values)
    return np.array([*column.labels, ""], dtype=object)[column.codes].tolist()


def take(values: Values, rows: NDArray[Any] | slice) -> Values:
    """Some rows of a column, without the labels that only the other rows used."""
    if not isinstance(values, Column):
        return values[rows]
    codes = values.codes[rows]
    used = np.zeros(len(values.labels) + 1, dtype=np.bool_)
    used[codes] = True
    if used[:-1].all():
        return Column(codes, values.labels)
    labels = [values.labels[code] for code in np.flatnonzero(used[:-1]).tolist()]
    return Column(look_up(np.cumsum(used[:-1], dtype=np.int32) - 1, codes, -1), labels)


def concatenate(parts: Sequence[Values]) -> Values:
    """Columns end to end. Numbers stay numbers only if all are of one kind."""
    arrays = [part for part in parts if not isinstance(part, Column)]
    if len(arrays) == len(parts) and len({array.dtype.kind for array in arrays}) == 1:
        joined: NDArray[Any] = np.concatenate(arrays)
        return joined
    first, *others = map(as_column, parts)
    code_of = dict(zip(first.labels, count()))
    codes = [first.codes]
    for column in others:
        table = np.fromiter(map(code_of.get, column.labels, repeat(-1)), dtype=np.int32)
        for new in np.flatnonzero(table < 0).tolist():
            table[new] = code_of[column.labels[new]] = len(code_of)
        codes.append(look_up(table, column.codes, -1))
    return Column(np.concatenate(codes), list(code_of))


def record_columns(records: Sequence[Mapping[Any, Any]]) -> Mapping[str, Values]:
    """A column for each key that any record has."""
    keys = dict.fromkeys(key for record in records for key in record)
    return Lazy({str(key): partial(_record_column, records, key) for key in keys})


def _record_column(records: Sequence[Mapping[Any, Any]], key: Any) -> Values:
    values = (record.get(key) for record in records)
    return from_python([list(value) if isinstance(value, tuple) else value for value in values])
