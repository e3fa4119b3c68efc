"""One attribute's cells as group labels: spellings, lists in a cell, blanks and bins."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.columns import (
    IntegerTexts,
    as_numbers,
    is_number,
    may_be_thousands,
    to_number,
    to_text,
    trimmed,
)
from fairim_torch.data.ids import natural_key, plain_spelling
from fairim_torch.data.limits import MAX_GROUPS
from fairim_torch.data.network import Column
from fairim_torch.data.typos import tidied, typo_warnings
from fairim_torch.data.wording import examples, people, quoted, visible
from fairim_torch.errors import FairimError, Message

UNKNOWN = "unknown"
# What programs write for a missing value. "NA" and "None" can be real answers, and are not here.
MISSING = frozenset({"n/a", "#n/a", "nan", "null", "<na>", "\\n"})
MISSING_AMONG_NUMBERS = MISSING | {"na", "none", ".", "-", "?", UNKNOWN}
# Up to this many values make usable groups however few people share them.
ALWAYS_USABLE = 12
# Past this many distinct values a person, a column holds names or measurements, not groups.
DISTINCT_TEXT_SHARE = 0.8
DISTINCT_NUMBER_SHARE = 0.5

_COMPASS = frozenset({"north", "east", "south", "west"})
# What coders write for no answer, a refusal or "does not know".
_CODE = re.compile(r"-?(99+[78]?|777+|888+)|-([12789]|77|88|9[78])")
_PYTHON_LIST = re.compile(r"\[\s*(?:(['\"]).*\1)?\s*\]")


@dataclass(frozen=True, eq=False)
class Grouping:
    """Person v is in the groups `kinds[kind_of[v]]`, which index `names`."""

    names: Sequence[str]
    kinds: Sequence[tuple[int, ...]]
    kind_of: NDArray[np.int32]
    warnings: tuple[str, ...] = ()


def is_numeric(column: Column) -> bool:
    """Whether every cell is a number or a mark for a missing one, and some are numbers."""
    stated = (label for label in column.labels if label.casefold() not in MISSING_AMONG_NUMBERS)
    first = next(stated, "")
    return is_number(first) and all(map(is_number, stated))


def _fold(label: str) -> str:
    return tidied(label) or label


def list_separator(labels: Sequence[str], numeric: bool, spaces: bool = True) -> str:
    """What separates several groups in a cell, or "".

    A comma or a space may belong to a label, as in "White, non-Hispanic", or to a decimal. It
    separates only where the parts also stand alone in other cells.
    """
    if isinstance(labels, IntegerTexts):
        return ""
    for mark in ";|":
        if any(mark in label for label in labels):
            return mark
    alone = {_fold(label) for label in labels}
    if lists := [label.split(",") for label in labels if "," in label]:
        known = [_fold(part) in alone for each in lists for part in each]
        # A form lists its codes in rising order, and halves are a scale's.
        rising = all("0" not in (a[:1], b[:1]) and (len(a), a) < (len(b), b) for a, b, *_ in lists)
        codes = rising and 2 * sum(known) >= len(known) and any(each[1] != "5" for each in lists)
        return "," if any(known) and (all(known) or not numeric or codes) else ""
    lists = [_fold(label).split() for label in labels if " " in label and spaces]
    whole = [each for each in lists if alone.issuperset(each) and not _COMPASS.issuperset(each)]
    # Survey tools write their choices in lower case.
    fewest = 2 - all(label == label.lower() for label in labels)
    return " " if len(whole) >= max(fewest, len(lists) / 2) else ""


def _split(label: str, separator: str) -> list[str]:
    if _PYTHON_LIST.fullmatch(label):
        parts = [part.strip().strip("'\"") for part in label[1:-1].split(",")]
    else:
        parts = label.split(separator) if separator else [label]
    spelled = (plain_spelling(trimmed(part)) for part in parts)
    return [part for part in spelled if part and part.casefold() not in MISSING]


def by_label(name: str, column: Column, keep_blanks: bool, separator: str | None) -> Grouping:
    """A group for each label, whatever its case and spacing."""
    numeric = is_numeric(column)
    kind_of = np.where(column.codes < 0, len(column.labels), column.codes).astype(np.int32)
    sizes = np.bincount(kind_of, minlength=len(column.labels) + 1).tolist()
    mark = list_separator(column.labels, numeric) if separator is None else separator
    if not mark:
        _check_few_values(name, column, len(column.labels), numeric, loosely=True)
    cells = [
        [] if numeric and not is_number(label) else _split(label, mark) for label in column.labels
    ]
    cells.append([])
    spellings: dict[str, Counter[str]] = {}
    for parts, size in zip(cells, sizes, strict=True):
        for part in parts if size else ():
            spellings.setdefault(_fold(part), Counter())[part] += size
    _check_few_values(name, column, len(spellings), numeric)
    label_of = {
        folded: min(seen.items(), key=lambda item: (-item[1], item[0]))[0]
        for folded, seen in spellings.items()
    }
    blanks = sum(size for parts, size in zip(cells, sizes, strict=True) if not parts)
    if blanks and keep_blanks:
        label_of[UNKNOWN] = UNKNOWN
    order = sorted(label_of, key=natural_key)
    index = {folded: at for at, folded in enumerate(order)}
    no_label = (index[UNKNOWN],) if blanks and keep_blanks else ()
    kinds = [
        tuple({index[_fold(part)] for part in parts}) or no_label if size else ()
        for parts, size in zip(cells, sizes, strict=True)
    ]
    warnings = [
        *(
            f"In {quoted(name)}, {examples(sorted(seen))} are one group, {quoted(label_of[key])}."
            for key, seen in sorted(spellings.items())
            if len(seen) > 1
        ),
        *(_list_notes(name, column, mark) if separator is None and (mark or not numeric) else ()),
        *typo_warnings(name, {label_of[key]: seen.total() for key, seen in spellings.items()}),
        *_blank_warnings(name, blanks, keep_blanks),
    ]
    if "na" in label_of:
        warnings.append(
            f"In {quoted(name)}, {quoted(label_of['na'])} is taken as a group's name. "
            "If it means that the value is missing, leave those cells empty."
        )
    return Grouping([f"{name}={label_of[key]}" for key in order], kinds, kind_of, tuple(warnings))


def _list_notes(name: str, column: Column, mark: str) -> list[str]:
    example = min((label for label in column.labels if (mark or ",") in label), default=None)
    if example is None:
        return []
    if mark:
        return [
            Message(
                f"In {quoted(name)}, a cell such as {quoted(example)} lists several groups.",
                "If it names one, set dataset.group_separator=none.",
            )
        ]
    return [
        Message(
            f"In {quoted(name)}, a cell such as {quoted(example)} names one group.",
            "If it lists several, set dataset.group_separator=comma.",
        )
    ]


def _blank_warnings(name: str, blanks: int, kept: bool) -> list[str]:
    if not blanks:
        return []
    start = f"{quoted(name)} is blank for {people(blanks)}"
    if kept:
        return [
            Message(
                f"{start}, who {'forms' if blanks == 1 else 'form'} the group "
                f"{visible(name)}={UNKNOWN}.",
                "Set blanks=ignore to leave them out of the fairness terms.",
            )
        ]
    return [f"{start}. They count toward the total, and toward none of its groups."]


def _check_few_values(
    name: str, column: Column, distinct: int, numeric: bool, loosely: bool = False
) -> None:
    """Refuse names and measurements. `loosely` is the quick test before spellings are merged."""
    filled = int(np.count_nonzero(column.codes >= 0))
    share = DISTINCT_NUMBER_SHARE if numeric else DISTINCT_TEXT_SHARE
    usable = min(MAX_GROUPS, max(ALWAYS_USABLE, share * filled))
    if distinct <= (10 * MAX_GROUPS if loosely else usable):
        return
    limit = f" (the limit is {MAX_GROUPS:,} groups)" if distinct > MAX_GROUPS else ""
    start = (
        f"{quoted(name)} has {distinct:,} different values for {people(filled)}, "
        f"too many to be groups{limit}."
    )
    if not numeric:
        raise FairimError(
            f"{start} Choose a column whose values people share; task=inspect lists them.",
            advice="A column of numbers can be cut into bins, as in bins=[18,30,50].",
            column=name,
            key="groups",
        )
    quartiles = np.nanquantile(as_numbers(column), [0.25, 0.5, 0.75], method="nearest")
    edges = ",".join(to_text(edge) for edge in np.unique(quartiles).tolist())
    raise FairimError(f"{start} Cut it into bins, such as its quartiles: bins=[{edges}].")


def _check_thousands(name: str, labels: Sequence[str]) -> list[str]:
    """ "1,200" is read as 1.2, which is wrong if the mark separates thousands."""
    marked = [label for label in labels if "," in label or "." in label]
    doubtful = [label for label in marked if may_be_thousands(label)]
    if not doubtful:
        return []
    start = f"In {quoted(name)}, {quoted(min(doubtful))}"
    fix = "Write the column without thousands separators."
    if len({"," in label for label in marked}) > 1:
        raise FairimError(f"{start} stands beside numbers with the other decimal mark. {fix}")
    if len(doubtful) < len(marked):
        return []
    return [f"{start} was read as {to_number(min(doubtful)):g}. Is it thousands? {fix}"]


def missing_codes(labels: Sequence[str]) -> list[str]:
    """Values such as -99 or 999 that lie far outside all the others."""
    codes = [label for label in labels if _CODE.fullmatch(plain_spelling(label))]
    others = [to_number(label) for label in labels if is_number(label) and label not in codes]
    return [
        label
        for label in (codes if others and min(others) >= 0 else ())
        if not min(others) - 2 <= to_number(label) <= 1.5 * max(others)
    ]


def by_bin(name: str, column: Column, edges: Sequence[float], keep_blanks: bool) -> Grouping:
    """A group for each interval between `edges`, closed below, and one beyond each end."""
    odd = [
        label
        for label in column.labels
        if np.isnan(to_number(label)) and label.casefold() not in MISSING_AMONG_NUMBERS
    ]
    if odd:
        raise FairimError(
            f"bins needs numbers, but {quoted(name)} holds {examples(sorted(odd))}. "
            "Correct those cells or leave them empty.",
            column=name,
        )
    doubts = _check_thousands(name, column.labels)
    numbers = as_numbers(column)
    if codes := missing_codes(column.labels):
        numbers = np.where(np.isin(numbers, list(map(to_number, codes))), np.nan, numbers)
        doubts.append(f"In {quoted(name)}, {examples(codes)} was read as a code for no answer.")
    elif (top := to_text(np.nanmax(numbers, initial=0))) in ("99", "999", "9999"):
        doubts.append(f"In {quoted(name)}, {top} counts as a number. If it is a code, delete it.")
    blank = np.isnan(numbers)
    shown = [to_text(float(edge)) for edge in edges]
    labels = [
        f"under {shown[0]}",
        *(f"{low} to under {high}" for low, high in pairwise(shown)),
        f"{shown[-1]} and over",
        UNKNOWN,
    ]
    kind_of = np.where(blank, len(labels) - 1, np.searchsorted(edges, numbers, side="right"))
    kinds: list[tuple[int, ...]] = [(at,) for at in range(len(labels))]
    if not keep_blanks:
        kinds[-1] = ()
    warnings = doubts + _blank_warnings(name, int(blank.sum()), keep_blanks)
    names = [f"{name}={label}" for label in labels]
    return Grouping(names, kinds, kind_of.astype(np.int32), tuple(warnings))
