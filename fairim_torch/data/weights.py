"""Rows and entries that name two people and are no tie: a weight of 0, or a code."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.attributes import MISSING_AMONG_NUMBERS
from fairim_torch.data.columns import (
    NO,
    YES,
    as_column,
    as_numbers,
    is_blank,
    is_number,
    length,
    look_up,
    take,
    texts,
    to_number,
    to_text,
)
from fairim_torch.data.formats.grid import ROWS_COMPARED
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.network import Column, Values
from fairim_torch.data.readings import Evidence, Reading, choose
from fairim_torch.data.tables.names import fold, id_rank, is_place, is_time
from fairim_torch.data.tables.roles import Role, recast
from fairim_torch.data.tables.where import holds_any
from fairim_torch.data.wording import examples, find_column, quoted
from fairim_torch.errors import FairimError, Message, counted

# RSiena writes 9 for a missing answer and 10 for a tie that cannot be.
SIENA_CODES = (9, 10)
MISSING_CODES = (99, 999, 9999, -9, -99, -999)
# Ratings run up to here.
LONGEST_SCALE = 7
# A list of every pair may lack this share of them.
PAIRS_MISSING = 0.2
# Enough for all the rows of two people, among 2,500 who are each paired with all.
ROWS_PAIRED = 5_000
# Fewer people than this all know each other by chance.
FEWEST_PAIRED = 4

# How often each source and target come together in the first rows.
Pairs = Counter[tuple[str, str]]

_WEIGHT = re.compile("(edge|tie|link)?(weights?|w|values?|strength|tie|tied|link|edge|connected)")
_AMOUNT = re.compile(
    r"(has|n|num|numberof|total)?(p|prob\w*|counts?|n|freq\w*|times|contacts?|calls|messages|"
    r"emails|meetings|interactions|likes?|talks?|nominat\w+)|"
    r"(is|are|has)?(friends?(hip)?|advice|knows?|trusts?|attend\w*|present|member|closeness)"
)
_NO_WEIGHT = re.compile(
    r"same\w*|\w*(time|date|distance|diff|difference|id|key|index)|mutual|recipro\w*|layer|"
    r"sign|colou?r|width|order|rank|sex|gender|age"
)
_ZERO = re.compile(r"none|never|nobody|absent|stranger|no (tie|link|contact|relation\w*)")


def without_non_ties(draft: NetworkDraft, keys: FileKeys) -> NetworkDraft:
    """Mark the rows that say that there is no tie. Their people stay in the network."""
    if keys.weight_column == () or not (draft.edge_columns or keys.weight_column):
        return draft
    named = [
        find_column(draft.origin, name, draft.edge_columns, "edge column", "dataset.weight_column")
        for name in keys.weight_column or ()
    ]
    if (named or keys.tie_values) and _lists_every_pair(_first_pairs(draft)):
        draft = _as_matrix(draft)
    if keys.tie_values:
        return _with_tie_values(draft, named, keys.tie_values)
    if named:
        return _without_zeros(draft, named)
    question = f"It is not clear which pairs of {draft.origin} are ties. They could be:"
    offered = [Reading("", Evidence.POSSIBLE, {}, lambda: draft), *_readings(draft)]
    return choose(question, offered, keys.directed)


def _readings(draft: NetworkDraft) -> Iterator[Reading]:
    names = [name for name in draft.edge_columns if _may_be_weight(draft, name)]
    if not names or not length(draft.sources):
        return
    plain = [name for name in names if _WEIGHT.fullmatch(fold(name)) or name == "column3"][:1]
    amounts = [name for name in names if _AMOUNT.fullmatch(fold(name))]
    pairs = _first_pairs(draft)
    every_pair = not draft.is_matrix and _lists_every_pair(pairs)
    if not every_pair and length(draft.sources) > ROWS_COMPARED:
        names = plain or amounts
    zeros = {name: _zeros(draft.edge_columns[name], every_pair) for name in plain or names}
    flags = [name for name, rows in zeros.items() if rows.any() and not rows.all()]
    first = next(iter(plain or names), "")
    if every_pair and flags:
        for columns in [*([name] for name in flags), flags] if len(flags) > 1 else [flags]:
            what = f"the rows without 0 in {' or '.join(map(quoted, columns))}"
            build = partial(_noting, _as_matrix(draft), columns, blanks=True)
            yield Reading(what, Evidence.LIKELY, {"weight_column": columns}, build)
    elif set(flags) & {*plain, *amounts}:
        # Beside other kinds of tie or amounts of it, a row needs only one of them.
        columns = [name for name in zeros if name in flags or name in amounts]
        yield Reading("", Evidence.LIKELY, {}, partial(_noting, draft, columns, blanks=False))
    elif (draft.is_matrix or plain) and (
        codes := _codes(draft, draft.edge_columns[first], draft.is_matrix)
    ):
        yield Reading("", Evidence.LIKELY, {}, partial(_without_codes, draft, first, codes))
    elif len(names) == 1 and _is_complete(pairs):
        values = as_column(draft.edge_columns[names[0]]).labels
        for kept in [*([value] for value in values), list(values)] if len(values) == 2 else []:
            what = f"those with {' or '.join(map(quoted, kept))} as {quoted(names[0])}"
            build = partial(_with_tie_values, draft, names, kept)
            yield Reading(
                what, Evidence.LIKELY, {"weight_column": names, "tie_values": kept}, build
            )
    elif note := next(_doubts(draft, names, plain), None):
        yield Reading("", Evidence.LIKELY, {}, partial(draft.noting, note))


def _doubts(draft: NetworkDraft, names: Sequence[str], plain: Sequence[str]) -> Iterator[str]:
    """Values that count as ties, and may have been meant as none."""
    for name in names if draft.is_matrix else plain:
        top, apart = _outliers(draft.edge_columns[name])
        if (odd := {*SIENA_CODES, *MISSING_CODES} & {*apart}) and (draft.is_matrix or top == 1):
            yield Message(
                f"{examples(map(to_text, sorted(odd)))} in {draft.origin} counts as a tie.",
                "If it is a code, as in RSiena, list the values that are ties in "
                "dataset.tie_values.",
            )
        if not draft.is_matrix and (as_numbers(draft.edge_columns[name]) < 0).any():
            yield Message(
                f"Rows of {draft.origin} with a negative {quoted(name)} count as ties.",
                "To choose the values that are, list them in dataset.tie_values.",
            )
    for name in names if length(draft.sources) <= ROWS_COMPARED else ():
        zeros = _zeros(draft.edge_columns[name], blanks=True)
        if zeros.any() and not zeros.all() and _is_flag(draft.edge_columns[name]):
            yield Message(
                f"Every row of {draft.origin} counts as a tie, whatever {quoted(name)} holds.",
                "If 0, no or nothing there means no tie, name it with dataset.weight_column.",
            )


def _may_be_weight(draft: NetworkDraft, name: str) -> bool:
    if name == "column3":
        # Without a name it is a weight, unless it only ever rises, as time does.
        first = as_numbers(take(draft.edge_columns[name], slice(ROWS_COMPARED)))
        return not ((np.diff(first) >= 0).all() and len(np.unique(first)) > 2)
    about_ends = any(fold(stem) in fold(name) for stem in draft.end_columns)
    other = (
        about_ends
        or is_time(name)
        or is_place(name)
        or (id_rank(name) != 2 and fold(name) != "label")
    )
    return not other and not _NO_WEIGHT.fullmatch(fold(name)) and not name.startswith("column")


def _is_flag(values: Values) -> bool:
    labels = {label.casefold() for label in as_column(values).labels}
    return labels <= YES | NO | MISSING_AMONG_NUMBERS


def _zeros(values: Values, blanks: bool) -> NDArray[np.bool_]:
    """The rows that say 0 or no. With `blanks`, so do empty ones among numbers or ticks."""
    if not isinstance(values, Column):
        return (values == 0) | (is_blank(values) if blanks else False)
    labels = [label.casefold() for label in values.labels]
    missing = [label in MISSING_AMONG_NUMBERS for label in labels]
    zero = [
        label in NO or to_number(label) == 0 or bool(_ZERO.fullmatch(label)) for label in labels
    ]
    stated = [is_number(label) or label in YES for label in labels]
    blanks = blanks and all(map(any, zip(missing, zero, stated, strict=True)))
    table = np.array(zero, dtype=np.bool_) | (np.array(missing, dtype=np.bool_) & blanks)
    return look_up(table, values.codes, blanks)


def _first_pairs(draft: NetworkDraft) -> Pairs:
    ends = (texts(take(end, slice(ROWS_PAIRED))) for end in (draft.sources, draft.targets))
    return Counter(zip(*ends, strict=True))


def _neighbours(pairs: Pairs) -> dict[str, set[str]]:
    """Each person, with themselves and all who share a row with them. Empty if those are few."""
    if 3 * len({person for pair in pairs for person in pair}) > 2 * len(pairs):
        return {}
    near: dict[str, set[str]] = defaultdict(set)
    for pair in pairs:
        near[pair[0]].update(pair)
        near[pair[1]].update(pair)
    return near


def _lists_every_pair(pairs: Pairs) -> bool:
    """Whether the rows pair everyone with everyone, in all or within each class."""
    # A log of contacts may reach every pair too, but some far more often than others.
    if max(pairs.values(), default=0) * len(pairs) > 2 * pairs.total():
        return False
    if not (near := _neighbours(pairs)):
        return False

    def is_paired(person: str) -> bool:
        others = near[person]
        second = set().union(*(near[other] for other in others))
        shared = 2 * sum(len(near[other]) > 2 for other in others) > len(others)
        return shared and len(others) >= max(FEWEST_PAIRED, (1 - PAIRS_MISSING) * len(second))

    # Where rows are sorted and only the first are seen, only their sources have all their rows.
    widest = sorted(near, key=lambda person: -len(near[person]))
    tried = [
        person for person in islice(widest, 20) if 2 * len(near[person]) > len(near[widest[0]])
    ]
    return len(tried) > 1 and 2 * sum(map(is_paired, tried)) > len(tried)


def _is_complete(pairs: Pairs) -> bool:
    near = _neighbours(pairs)
    return len(near) > FEWEST_PAIRED and all(len(others) == len(near) for others in near.values())


def _as_matrix(draft: NetworkDraft) -> NetworkDraft:
    """A list that has every pair both ways round says of each direction whether it is a tie."""
    pairs = _first_pairs(draft)
    sources = {source for source, _ in pairs}
    reverses = [(v, u) in pairs for u, v in pairs if v in sources and u != v]
    both_ways = draft.direction == "unstated" and 2 * sum(reverses) > len(reverses)
    return replace(draft, direction="as listed") if both_ways else draft


def _marked(
    draft: NetworkDraft, columns: Sequence[str], no_ties: NDArray[np.bool_]
) -> NetworkDraft:
    for name in columns:
        draft = recast(draft, name, Role.WEIGHT)
    draft = replace(draft, no_ties=no_ties if no_ties.any() else None)
    return draft.noting(weight_columns=list(columns))


def _without_zeros(
    draft: NetworkDraft, columns: Sequence[str], blanks: bool = True
) -> NetworkDraft:
    zeros = [_zeros(draft.edge_columns[name], blanks) for name in columns]
    return _marked(draft, columns, np.logical_and.reduce(zeros))


def _noting(draft: NetworkDraft, columns: Sequence[str], blanks: bool) -> NetworkDraft:
    draft = _without_zeros(draft, columns, blanks)
    if draft.no_ties is None:
        return draft
    draft = draft.noting(
        f"{draft.origin} has {counted(int(draft.no_ties.sum()), 'row')} with 0 or no in "
        f"{examples(columns)}, read as no tie.",
        advice="To count every row, set dataset.weight_column=none.",
    )
    codes = _codes(draft, draft.edge_columns[columns[0]]) if blanks and len(columns) == 1 else []
    return _without_codes(draft, columns[0], codes) if codes else draft


def _outliers(values: Values) -> tuple[float, list[float]]:
    """The top of a short scale from 1, and the few values that stand apart from it."""
    numbers = as_numbers(values)
    first = np.unique(numbers[:ROWS_COMPARED])
    if len(first) > 2 * LONGEST_SCALE:
        return 0, []
    every = np.union1d(first, numbers[~np.isin(numbers, first)]).tolist()
    distinct = [each for each in every if each and not np.isnan(each)]
    top = 0.0
    for number in (each for each in distinct if each > 0):
        if number > top + 2:
            break
        top = number
    # RSiena's 11 is a tie that is sure.
    apart = [number for number in distinct if not 0 < number <= top and number != 11]
    return (top, apart) if 1 <= top <= LONGEST_SCALE and len(apart) <= 3 else (0, [])


def _codes(draft: NetworkDraft, values: Values, every_pair: bool = True) -> list[float]:
    """The outliers that are known as codes, or fill a person's row. A list of ties needs both."""
    top, apart = _outliers(values)
    if not apart:
        return []
    coded = np.isin(as_numbers(values), apart)
    everyone = (
        length(draft.rosters[0].ids) if draft.is_matrix else len(as_column(draft.targets).labels)
    )
    fills_row = everyone > 3 and any(
        np.bincount(as_column(take(end, coded)).codes).max() >= everyone - 1
        for end in (draft.sources, draft.targets)
    )
    known = (*MISSING_CODES, *(SIENA_CODES if top == 1 else ()))
    if not every_pair:
        return [each for each in apart if fills_row and top == 1 and each in known]
    return [each for each in apart if fills_row or each in known]


def _without_codes(draft: NetworkDraft, name: str, codes: list[float]) -> NetworkDraft:
    coded = np.isin(as_numbers(draft.edge_columns[name]), codes)
    return _marked(draft, [name], coded if draft.no_ties is None else coded | draft.no_ties).noting(
        f"{draft.origin} has {examples(map(to_text, codes))} in "
        f"{counted(int(coded.sum()), 'cell')}. Such codes mark missing answers and structural "
        "zeros, as in RSiena, and were read as no tie.",
        advice="To choose the values that are ties, list them in dataset.tie_values.",
    )


def _with_tie_values(
    draft: NetworkDraft, named: Sequence[str], wanted: Sequence[str]
) -> NetworkDraft:
    if draft.is_matrix and not all(map(is_number, wanted)):
        return draft.noting(weight_columns=["weight"])  # the matrix was read by these words
    likely = [name for name in draft.edge_columns if _may_be_weight(draft, name)]
    if not named and len(likely) != 1:
        raise FairimError(
            f"dataset.tie_values needs its column: set dataset.weight_column to one of "
            f"{examples(draft.edge_columns)}.",
            key="dataset.weight_column",
            choices=draft.edge_columns,
        )
    columns = named or likely
    ties = [holds_any(draft.origin, name, draft.edge_columns[name], wanted) for name in columns]
    return _marked(draft, columns, ~np.logical_or.reduce(ties))
