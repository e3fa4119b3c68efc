"""Which two columns are the ends, in a table with a row for each tie."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.attributes import MISSING_AMONG_NUMBERS
from fairim_torch.data.columns import (
    is_number,
)
from fairim_torch.data.formats.grid import ROWS_COMPARED, DataTable
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.layouts.described import STATE_ROLES, no_plausible_reading, reading
from fairim_torch.data.readings import Evidence, Reading, refusal
from fairim_torch.data.tables.count_line import drop_edge_counts
from fairim_torch.data.tables.entries import WIDEST_EDGE_LIST
from fairim_torch.data.tables.names import (
    end_attributes,
    end_columns,
    fold,
    id_rank,
    implies_direction,
    is_attribute_word,
    is_event_word,
    is_heading,
    is_measure,
    is_place,
    is_trait,
)
from fairim_torch.data.tables.roles import (
    Description,
    holds_numbers,
    holds_times,
)
from fairim_torch.data.weights import LONGEST_SCALE
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError, Message

# The two ends are among this many columns.
COLUMNS_COMPARED = 8
# With fewer values than these, two columns of words or of numbers share them by chance.
FEWEST_WORDS = 3
FEWEST_NUMBERS = 6
FEWEST_NAMED_NUMBERS = 4
# Groups coded as numbers look like ids, so they have to be as few as this.
MOST_CODES = 12

_KEYS = "dataset.source_column and dataset.target_column"
_ARROW = re.compile(r"<?[-=]+>?|[:,;]|<>|[\u2192\u2194\u2013\u2014]")


def readings(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    """The ends that keys or headings name, or else each pair of columns that may be them."""
    names = list(table.columns)
    if len(names) < 2:
        yield Reading("", Evidence.POSSIBLE, {}, partial(_without_two_columns, table))
        return
    if not table.has_header and keys.edges.header is None and keys.edges.skip_rows is None:
        table = drop_edge_counts(table)
    places = end_columns(names) if table.has_header else None
    usual = [names[at] for at in places] if places else unnamed_ends(table)
    if keys.source_column or keys.target_column:
        yield _reading(table, keyed_ends(table, keys, usual), Evidence.LIKELY, keys)
        return
    if places:
        for name in _more_people(table, usual, keys):
            table = table.noting(
                f"{quoted(name)} in {table.origin} also names people, and gave no ties.",
                advice=f"To count it, list it beside {quoted(usual[1])} in dataset.target_column.",
            )
        yield _reading(_noting_direction(table, usual, keys), usual, Evidence.LIKELY, keys)
        return
    if not keys.layout and (
        message := _describes_people(table, usual) or _implausible(table, usual)
    ):
        yield refusal(Evidence.LIKELY, message)
    guesses = [(usual, Evidence.POSSIBLE), *_rival_ends(table, usual)]
    for ends, evidence in guesses:
        yield _reading(_noting_guess(table, ends, ends != usual), ends, evidence, keys)
        if table.has_header and (more := _more_people(table, ends, keys)):
            yield _reading(table, [*ends, *more], evidence, keys)


def _reading(table: DataTable, ends: Sequence[str], evidence: Evidence, keys: FileKeys) -> Reading:
    return reading(table, Description("edges", ends[0], tuple(ends[1:])), evidence, keys)


def _more_people(table: DataTable, ends: Sequence[str], keys: FileKeys) -> list[str]:
    """The columns beside the `ends` that are full of the same people."""
    rows = list(zip(*(table.sample[end] for end in ends), strict=True))
    known, found = {person for row in rows for person in row}, []
    for name in [] if keys.layout else list(table.columns)[:COLUMNS_COMPARED]:
        cells = zip(table.sample[name], rows, strict=True)
        others = {text for text, row in cells if text and text not in row}
        if 2 * len(others & known) > len(others) > 1 and not holds_numbers(table, name):
            found.append(name)
    return found


def _implausible(table: DataTable, ends: Sequence[str]) -> str | None:
    """Why a questionnaire's first two columns, which nothing speaks for, are not taken."""
    width, fewest = len(table.columns), min(len(table.labels(end)) for end in ends)
    apart = width > WIDEST_EDGE_LIST and table.is_distinct(ends[0]) and not _shared(table, ends)
    scale = width > COLUMNS_COMPARED and fewest <= LONGEST_SCALE < len(table.lines)
    # REDCap names the form on every row but a respondent's first.
    form = fewest == 1 and any("" in table.sample[end][:1] for end in ends)
    nobody = any(holds_times(table, end) or is_trait(table.wording(end)) for end in ends)
    odd = apart or scale or form or nobody
    alone = table.has_header and odd and not any(_rival_ends(table, [*ends]))
    return no_plausible_reading(table) if alone else None


def _without_two_columns(table: DataTable) -> NetworkDraft:
    if len(table.lines):
        raise FairimError(
            f"{table.origin} has one column, with cells such as "
            f"{quoted(next(iter(table.sample.values()))[0])}. An edge list needs two.",
            advice="If something else separates them, name it with dataset.separator.",
            key="dataset.separator",
        )
    nobody = np.zeros(0, dtype=np.int64)
    return NetworkDraft(table.origin, table.format, nobody, nobody)


def keyed_ends(table: DataTable, keys: FileKeys, usual: Sequence[str]) -> list[str]:
    """The ends that keys name, completed from the `usual` ones."""
    source = table.pick(keys.source_column, "dataset.source_column") if keys.source_column else None
    targets = [table.pick(name, "dataset.target_column") for name in keys.target_column]
    if source in targets:
        raise FairimError(f"{_KEYS} name the same column.")
    source = source or next((n for n in (*usual, *table.columns) if n not in targets), usual[0])
    return [source, *(targets or [next(name for name in usual[::-1] if name != source)])]


def unnamed_ends(table: DataTable) -> list[str]:
    """The two columns that are taken for a tie's ends where no name tells."""
    names = list(table.columns)
    if table.has_header:
        # Each kind of column is passed over while two others are left.
        for unlikely in (
            lambda name: id_rank(name) == 3 and fold(name) != "x",
            is_measure,
            is_place,
        ):
            likely = [name for name in names if not unlikely(name)]
            names = likely if len(likely) > 1 else names
        return names[1:3] if len(names) > 2 and fold(names[0]) == "id" else names[:2]
    if len(names) > 2 and all(map(_ARROW.fullmatch, filter(None, table.sample[names[1]]))):
        return [names[0], names[2]]
    if len(names) > 2 and set(table.sample[names[0]]) in ({"e"}, {"a"}):
        return names[1:3] if holds_numbers(table, names[1]) else names[:2]  # DIMACS
    return names[:2]


def event_columns(table: DataTable) -> list[str] | None:
    """A column of people who come up again, and one of events, if their names tell."""
    names = list(table.columns) if table.has_header else []
    events = [name for name in names if is_event_word(name)]
    others = [name for name in names if name not in events and not is_measure(name)]
    persons = [name for name in others if fold(name) != "id" or len(others) == 1]
    if not events or not persons or end_columns(names) or table.is_distinct(persons[0]):
        return None
    if len(persons) > 1 and _shared(table, persons[:2]):
        return None
    return [persons[0], events[0]]


def _shared(table: DataTable, pair: Sequence[str]) -> float:
    first, second = map(table.labels, pair)
    return len(first & second) / max(len(first | second), 1)


def _rival_ends(table: DataTable, usual: list[str]) -> Iterator[tuple[list[str], Evidence]]:
    """Two other columns that look more like people, as in "time, person, person"."""
    names = list(table.columns)[:COLUMNS_COMPARED]
    if len(names) < 3:
        return
    described = {name for pair in end_attributes(names, *usual).values() for name in pair}
    names = [n for n in names if n not in described and not (table.has_header and is_measure(n))]
    words = [name for name in names if not holds_numbers(table, name)]
    numbers = FEWEST_NAMED_NUMBERS if table.has_header else FEWEST_NUMBERS
    names = [n for n in names if len(table.labels(n)) >= (FEWEST_WORDS if n in words else numbers)]
    fewest = min(len(table.labels(name)) for name in usual)
    pairs = [
        list(pair)
        for pair in combinations(names, 2)
        if list(pair) != usual and table.sample[pair[0]] != table.sample[pair[1]]
        if set(pair) & set(usual) or min(len(table.labels(name)) for name in pair) >= fewest
    ]
    if not pairs:
        return
    best = max(pairs, key=partial(_shared, table))
    ours, theirs = _shared(table, usual), _shared(table, best)
    first = table.sample[usual[0]]
    counts_rows = first in ([str(at + start) for at in range(len(first))] for start in (0, 1))
    if set(best) <= set(words):
        # People are seldom numbered at one end and named at the other.
        if theirs > 2 * ours or len(set(usual) & set(words)) == 1:
            clear = not ours and len(table.labels(best[0]) & table.labels(best[1])) > 1
            sure = clear and bool(set(best) & set(usual))
            yield best, Evidence.LIKELY if sure else Evidence.POSSIBLE
    elif theirs > max(0.5, 2 * ours) or (counts_rows and theirs > 0.5 and usual[0] not in best):
        yield best, Evidence.POSSIBLE


def _describes_people(table: DataTable, ends: list[str]) -> str | None:
    """Why the two columns that would be taken for a tie's ends are a person's attributes."""
    source, target = ends
    first, rows = next(iter(table.columns)), min(len(table.lines), ROWS_COMPARED)
    traits = table.has_header and any(map(is_trait, ends))
    ids = [*([first] if id_rank(first) <= 1 or traits else []), source]
    person = next(filter(table.is_distinct, ids), None)
    if person is None or (rows <= FEWEST_WORDS and not traits):
        return None
    values = [
        {t for t in table.labels(n) if t.casefold() not in MISSING_AMONG_NUMBERS} for n in ends
    ]
    numbered = [all(map(is_number, labels)) for labels in values]
    headed = table.has_header and is_heading(target) and id_rank(target) > 1
    if traits or headed or table.sample[source] == table.sample[target]:
        describes = True
    elif id_rank(source) <= 1 and any(map(is_attribute_word, table.columns)) and not numbered[0]:
        describes = values[0].isdisjoint(values[1])
    elif not all(values) or 2 * min(map(len, values)) > rows:
        describes = False
    elif not table.has_header:
        describes = numbered[0] and not any(map(is_number, values[1])) and len(values[1]) > 1
    elif person == source and id_rank(source) <= 1 and all(numbered):
        describes = len(values[1]) <= MOST_CODES and rows >= 10
    else:
        describes = values[0].isdisjoint(values[1])
    if not describes:
        return None
    attribute = source if source != person and len(values[0]) < len(values[1]) else target
    return Message(
        f"{table.origin} looks like a table of people, not of ties: it has a row for each "
        f"{quoted(person)}, and {quoted(attribute)} holds "
        f"{examples(sorted(table.labels(attribute)), 3)}.",
        f"Give it as dataset.nodes, and the ties as dataset.edges. Is it a survey? {STATE_ROLES}",
    )


def _noting_direction(table: DataTable, ends: Sequence[str], keys: FileKeys) -> DataTable:
    source, target = map(quoted, ends)
    if keys.directed is None and implies_direction(ends[0]):
        return table.noting(
            f"{table.origin} looks directed, from {source} to {target}, and was read as "
            "undirected.",
            advice="Set dataset.directed=true or dataset.directed=false to settle it.",
        )
    if keys.directed and "follower" in fold(ends[0]):
        return table.noting(
            f"Influence runs from {source} to {target}.",
            advice=f"If it should run the other way, swap them with {_KEYS}.",
        )
    return table


def _noting_guess(table: DataTable, ends: Sequence[str], unusual: bool) -> DataTable:
    if (pair := event_columns(table)) and set(pair) == set(ends):
        return table.noting(
            f"{table.origin} looks like two-mode data, and each {quoted(pair[1])} was read as a "
            "person.",
            advice="To tie the people who share one, set dataset.layout=two_mode.",
        )
    names = list(table.columns)[:COLUMNS_COMPARED]
    rivals = any(name not in ends and not is_measure(name) for name in names)
    wide = len(table.columns) > WIDEST_EDGE_LIST
    if unusual or ((rivals or id_rank(ends[0]) <= 1) if table.has_header else wide):
        return table.noting(
            f"The ties of {table.origin} were taken to run from {quoted(ends[0])} to "
            f"{quoted(ends[1])}.",
            advice=f"If other columns hold the two people, name them with {_KEYS}.",
        )
    return table
