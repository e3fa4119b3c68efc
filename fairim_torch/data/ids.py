"""Which texts are one person's id, and the one order that people are kept in."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.columns import (
    LARGEST_EXACT_FLOAT,
    IntegerTexts,
    as_column,
    concatenate,
    length,
    look_up,
    relabel,
    to_text,
)
from fairim_torch.data.network import Column, Network, Values
from fairim_torch.data.numbering import rank_integers

# Runs of digits are padded to this width for sorting, which covers every 64-bit number.
DIGITS_SORTED = 20

_DIGITS = re.compile("[0-9]+")
_INTEGER = re.compile("0|-?[1-9][0-9]{0,18}")
_ZERO_FRACTION = re.compile(r"(0|-?[1-9][0-9]*)[.,]0+")
_FRACTION = re.compile(r"-?[0-9]+[.,]0*[1-9][0-9]*")
# As R and NumPy write whole numbers: 1e+05, 1.200000000000000000e+01.
_EXPONENT = re.compile(r"[0-9](\.[0-9]+)?e\+[01][0-9]")


def natural_key(text: str) -> str:
    """Sorts "p2" before "p10"."""
    padded = _DIGITS.sub(lambda run: run.group().lstrip("0").zfill(DIGITS_SORTED), text)
    return f"{padded}\0{text}"


def plain_spelling(text: str) -> str:
    """A whole number without what a spreadsheet added to it: "12.0" is "12"."""
    if found := _ZERO_FRACTION.fullmatch(text):
        return found.group(1)
    if _EXPONENT.fullmatch(text):
        number = Decimal(text)
        if number == int(number) and number <= LARGEST_EXACT_FLOAT:
            return str(int(number))
    return text


def loose_spelling(text: str) -> str:
    """An id without the case and spacing that typing varies."""
    return " ".join(plain_spelling(text).split()).casefold()


def _as_integer(text: str) -> int | None:
    return int(text) if _INTEGER.fullmatch(text) and abs(int(text)) < 2**63 else None


def _respell(column: Column) -> Column:
    together = "".join(column.labels)
    if not any(sign in together for sign in (".0", ",0", "e+")):
        return column
    changed = {
        label: plain
        for label in column.labels
        if ("." in label or "," in label or "+" in label)
        and (plain := plain_spelling(label)) != label
    }
    if changed and any(map(_FRACTION.fullmatch, column.labels)):
        # Beside "3.1" and "3.2", "3.0" is a code in its own right and keeps its spelling.
        known = set(column.labels)
        changed = {label: plain for label, plain in changed.items() if plain in known}
    if not changed:
        return column
    return relabel(column, (changed.get(label, label) for label in column.labels))


def unify(*columns: Values) -> tuple[Sequence[str], list[NDArray[np.int32]]]:
    """Everyone named in the columns, in canonical order, and each cell's position; -1 if blank."""
    columns = tuple(map(_whole_if_possible, columns))
    arrays = [each for each in columns if not isinstance(each, Column) and each.dtype.kind == "i"]
    if len(arrays) == len(columns):
        distinct, positions = rank_integers(*arrays)
        return IntegerTexts(distinct), positions
    merged = _respell(as_column(concatenate(columns)))
    ids, rank = _sort(merged.labels)
    ends = np.cumsum([length(column) for column in columns[:-1]], dtype=np.int64)
    return ids, np.split(look_up(rank, merged.codes, -1), ends)


def _whole_if_possible(values: Values) -> Values:
    if isinstance(values, Column):
        return values if length(values) else np.zeros(0, dtype=np.int64)
    if values.dtype.kind == "f" and (np.abs(values) <= LARGEST_EXACT_FLOAT).all():
        whole = values.astype(np.int64)
        return whole if (whole == values).all() else values
    return values


def _sort(labels: Sequence[str]) -> tuple[Sequence[str], NDArray[np.int32]]:
    if all(_as_integer(label) is not None for label in labels):
        distinct, (rank,) = rank_integers(np.array(list(map(int, labels)), dtype=np.int64))
        return IntegerTexts(distinct), rank
    order = _order_by_number(labels)
    if order is None:
        keys = list(map(natural_key, labels))
        order = np.array(sorted(range(len(labels)), key=keys.__getitem__))
    rank = np.empty(len(labels), dtype=np.int32)
    rank[order] = np.arange(len(labels))
    return np.array(labels, dtype=object)[order].tolist(), rank


def _order_by_number(labels: Sequence[str]) -> NDArray[np.int64] | None:
    """The natural order, found quickly, of ids that are one word and a number: "user17"."""
    word = labels[0].rstrip("0123456789")
    lines = "\n".join(labels) + "\n"
    pattern = f"(?:{re.escape(word)}[0-9]{{1,18}}+\n)*+"
    if _DIGITS.search(word) or lines.count("\n") > len(labels) or not re.fullmatch(pattern, lines):
        return None
    numbers = np.fromstring(lines.replace(word, ""), dtype=np.int64, sep="\n")
    distinct, (rank,) = rank_integers(numbers)
    if len(distinct) < len(labels):
        return None
    order = np.empty(len(labels), dtype=np.int64)
    order[rank] = np.arange(len(labels))
    return order


def id_text(value: Any) -> str:
    """A Python caller's id as text."""
    return repr(value) if isinstance(value, frozenset) else to_text(value)


def find_people(network: Network, wanted: Sequence[Any]) -> NDArray[np.int64]:
    """The position of each id, given as text or as the caller's own object; -1 if unknown."""
    names = [id_text(each) for each in wanted]
    if isinstance(network.ids, IntegerTexts):
        known = network.ids.numbers
        parsed = [_as_integer(plain_spelling(name)) for name in names]
        numbers = np.array([number or 0 for number in parsed], dtype=np.int64)
        at = np.searchsorted(known, numbers).clip(max=len(known) - 1)
        valid = np.array([number is not None for number in parsed], dtype=np.bool_)
        return np.where(valid & (known[at] == numbers), at, -1)
    position = {name: at for at, name in enumerate(network.ids)}
    found = [position.get(name, position.get(plain_spelling(name), -1)) for name in names]
    return np.array(found, dtype=np.int64)


def id_values(ids: Sequence[str]) -> Values:
    """Distinct ids as a column."""
    if isinstance(ids, IntegerTexts):
        return ids.numbers
    return Column(np.arange(len(ids), dtype=np.int32), ids)


class IdSet:
    """Ids to look cells up in, whatever their case or a spreadsheet's ".0"."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._size = len(ids)
        self._numbers = ids.numbers if isinstance(ids, IntegerTexts) else None
        self._texts = set(ids) if self._numbers is None else set()

    @cached_property
    def _loose(self) -> set[str]:
        return set(map(loose_spelling, self._texts))

    def __len__(self) -> int:
        return self._size

    def __contains__(self, text: object) -> bool:
        text = str(text)
        if self._numbers is None:
            return text in self._texts or loose_spelling(text) in self._loose
        number = _as_integer(plain_spelling(text))
        at = len(self) if number is None else np.searchsorted(self._numbers, number)
        return bool(at < len(self) and self._numbers[at] == number)

    def count_in(self, values: Values) -> int:
        """How many of the ids a column holds."""
        labels = as_column(values).labels
        if self._numbers is None:
            return min(len(self), sum(label in self for label in labels))
        if isinstance(labels, IntegerTexts):
            return int(np.isin(self._numbers, labels.numbers).sum())
        numbers = {_as_integer(plain_spelling(label)) for label in labels} - {None}
        return int(np.isin(self._numbers, np.array(list(numbers), dtype=np.int64)).sum())
