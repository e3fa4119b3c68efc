"""A row and a column for each person: an adjacency matrix, or a survey that ticks off a roster."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NoReturn

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster
from fairim_torch.data.columns import encode, is_number, subset, take, texts
from fairim_torch.data.formats.grid import DataTable, Row
from fairim_torch.data.ids import plain_spelling
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.readings import Alternative, AmbiguousError, Evidence, Reading, refusal
from fairim_torch.data.tables.entries import (
    LABEL_COLUMNS_TRIED,
    WIDEST_EDGE_LIST,
    Marks,
    entry,
    filled_from_left,
    holds_entries,
    is_binary,
    label_key,
    read_entries,
    sample_entries,
    without_totals,
)
from fairim_torch.data.tables.header import shape
from fairim_torch.data.tables.margins import FOOTER_ROWS
from fairim_torch.data.tables.names import end_columns, is_attribute_word, is_event_word, is_total
from fairim_torch.data.tables.roles import Role, about_people, playing, table_draft
from fairim_torch.data.typos import Names
from fairim_torch.data.weights import LONGEST_SCALE, without_non_ties
from fairim_torch.data.wording import examples, people
from fairim_torch.errors import FairimError, Message

# The share of the rows that must have a column. Numbered questions match numbered people easily.
NAMES_COVERED = 0.5
NUMBERS_COVERED = 0.8
# The most words in a person's name.
NAME_WORDS = 4
LONGEST_QUESTION = 400

_WORD = re.compile(r"[^\W\d_]+|\d+")
_DATE_OR_EVENT = re.compile(r"[Ee]v?_?|[\d./-]+")
_POSITION = re.compile(r"(?:x|v|c|col|column|var|id|node)?([0-9]{1,9})")

# The person of each column of entries.
Labels = Mapping[str, str]
# What stands before the person in a column's name, and after: ("Who do you ask? [", "]").
Question = tuple[str, str]


def readings(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    """The readings in which the columns are the people of the rows."""
    told = keys.layout == "matrix"
    if keys.target_column and not told:
        return
    rows, names = len(table.lines), list(table.columns)
    found: list[Reading] = []
    if rows <= len(names) / NAMES_COVERED:
        choices = len(names) > 2 and not told and _lists_choices(table, names[0], names[1:])
        if table.has_header:
            worded = table.renamed([table.wording(name) for name in names])
            short = worded.noting(
                f"The columns of {table.origin} were matched to longer names in its rows."
            )
            tries = [
                (table, False),
                *[(worded, False)] * ("also_called" in table.facts),
                (short, True),
            ]
            found = next(filter(None, (list(_labelled_twice(*each, keys)) for each in tries)), [])
        elif keys.edges.header is None and _starts_with_labels(table) and not choices:
            found = list(_square(_with_first_row_as_header(table), keys))
        found = found or list(_square(table, keys))
    yield from found
    wide = len(names) > WIDEST_EDGE_LIST and not (table.has_header and end_columns(names))
    if not found and (told or (wide and rows > 1 and is_binary(table, names[1:6]))):
        yield refusal(
            Evidence.LIKELY,
            Message(
                f"{table.origin} reads as an adjacency matrix, but has {rows:,} rows and "
                f"{len(names):,} columns. A matrix needs a row and a column for each person.",
                "If the columns are events, set dataset.layout=two_mode; for an edge list, "
                "dataset.layout=edges.",
            ),
        )


def _labelled_twice(table: DataTable, shortened: bool, keys: FileKeys) -> Iterator[Reading]:
    """Readings in which the header names the cells of one column again, perhaps shortened."""
    for person in list(table.columns)[:LABEL_COLUMNS_TRIED]:
        cells = list(filter(None, table.sample[person]))
        if 2 * len(set(cells)) <= len(table.sample[person]) or person in cells:
            continue
        if label_key(person).isdigit() and person != next(iter(table.columns)):
            continue  # one of the numbered columns itself
        rows = list(filter(None, texts(table.columns[person])))
        questions = _questions([name for name in table.columns if name != person], rows, shortened)
        found = [
            reading
            for question, matched in questions.items()
            if _covers(table, person, question, matched, keys)
            for reading in _question_readings(table, person, question, matched, keys)
        ]
        if found:
            yield from found
            return


@lru_cache(maxsize=2**10)
def _splits(name: str) -> list[tuple[Question, str]]:
    """The ways to part a column's name into a question and a person."""
    words = [found.span() for found in _WORD.finditer(name[:LONGEST_QUESTION])]
    return [
        ((name[:start], name[stop:]), name[start:stop])
        for at, (start, _) in enumerate(words)
        for _, stop in words[at : at + NAME_WORDS]
    ]


def _questions(
    names: Sequence[str], rows: Sequence[str], shortened: bool
) -> dict[Question, dict[str, str]]:
    """For each question, ("", "") in a plain matrix, its columns that name a row's person."""
    exact, loose = ({spell(row): row for row in rows} for spell in (plain_spelling, label_key))
    loose.pop("", None)
    full = Names(rows)

    def row_of(label: str) -> str | None:
        if shortened and len(meant := full.meant(label)) == 1:
            return meant.pop()
        return exact.get(plain_spelling(label)) or loose.get(label_key(label))

    found: dict[Question, dict[str, str]] = {}
    for name in names:
        for question, label in [(("", ""), name)] if row_of(name) else _splits(name):
            if person := row_of(label):
                found.setdefault(question, {})[name] = person
    return found


def _covers(
    table: DataTable, person: str, question: Question, matched: Labels, keys: FileKeys
) -> bool:
    rows, numbered = len(table.lines), all(map(is_number, matched.values()))
    fewest = 2 if len(table.columns) == 3 or (question[1] and not numbered) else 3
    if len(matched) < max(fewest, NAMES_COVERED * (rows - FOOTER_ROWS)):
        return False
    if not keys.layout and _lists_choices(table, person, list(matched)):
        return False
    bare = (name.removeprefix(question[0]).removesuffix(question[1]) for name in table.columns)
    counting = numbered and any(label_key(label).lstrip("0") == "1" for label in bare)
    if not counting or all(map(is_number, matched)):
        # Words such as "often" are a scale if they are few, and are not the people.
        words = {text for name in list(matched)[:50] for text in table.sample[name]}
        scale = len(words) <= LONGEST_SCALE and words.isdisjoint(matched.values())
        echoed = all({*table.sample[name]} <= {"", name} for name in matched)
        return any(question) or scale or echoed or holds_entries(table, next(iter(matched)))
    if keys.layout:
        return True
    # "choice1" may be person 1, or everyone's first choice.
    events = is_event_word(question[0]) or _DATE_OR_EVENT.fullmatch("".join(question))
    if len(matched) < NUMBERS_COVERED * (rows - 1) or events:
        return False
    filled = sample_entries(table, list(matched)).T != 0
    gaps = (filled[:, 1:] & ~filled[:, :-1]).any(axis=1)
    own = dict(zip(table.sample[person], range(len(table.lines)), strict=False))
    diagonal = {table.sample[name][own[who]] for name, who in matched.items() if who in own}
    scattered = is_binary(table, list(matched)) or 3 * gaps.sum() > 2 * filled.any(axis=1).sum()
    return scattered and (len(diagonal - {""}) <= 1 or not any(question))


def _lists_choices(table: DataTable, person: str, columns: Sequence[str]) -> bool:
    """Whether the cells are the ids of a first to last choice, and square only by chance."""
    ids = table.labels(person)
    for cells in zip(*(table.sample[name] for name in columns), strict=True):
        named = [text for text in cells if entry(text)]
        if len(set(named)) < len(named) or not ids.issuperset(named):
            return False
    return not is_binary(table, columns) and filled_from_left(table, columns)


def _question_readings(
    table: DataTable, person: str, question: Question, matched: Labels, keys: FileKeys
) -> Iterator[Reading]:
    """A column whose person has no row is that of a non-respondent, or else an attribute."""
    names = list(table.columns)
    places = [names.index(name) for name in (next(iter(matched)), next(reversed(list(matched))))]
    looks = {(shape(name), name[:1].isupper()) for name in matched}
    before, after = question
    asked = " ".join(filter(None, (each.strip(" []()_.:/-") for each in question)))
    sure, doubtful = dict(matched), dict[str, str]()
    for at, name in enumerate(names):
        if name in matched or name == person or is_total(name):
            continue
        label = name.removeprefix(before).removesuffix(after)
        if not label or before + label + after != name:
            continue
        inside = places[0] < at < places[1] or bool(after)
        alike = (shape(name), name[:1].isupper()) in looks and not is_attribute_word(label)
        if inside or (alike and is_number(label) and not asked):
            sure[name] = label
        elif alike and (is_binary(table, [name]) or {*table.sample[name]} <= {"", label}):
            (sure if asked else doubtful)[name] = label
    for labels in [sure, sure | doubtful] if doubtful else [sure]:
        columns = [name for name in names if name in labels]
        picked = [asked] if asked else columns
        if not keys.target_column or set(keys.target_column) == set(picked):
            what = f"a matrix of {len(columns):,} columns, {examples(columns[:1])} to "
            read = partial(_read, table, person, {name: labels[name] for name in columns}, keys)
            chosen = {"layout": "matrix", "target_column": picked}
            yield Reading(what + examples(columns[-1:]), Evidence.CERTAIN, chosen, read)


def _starts_with_labels(table: DataTable) -> bool:
    """Whether a first row of numbers, as pandas writes, is one row too many for a square."""
    first = [table.sample[name][0] for name in table.columns] if len(table.lines) else []
    labels = first if first and first[-1] else first[:-1]
    if len(first) == len(table.lines) and all(first) and first and not is_number(first[0]):
        return len(first) > 3 and _counts_places(first[1:])
    return 3 <= len(labels) == len(set(labels) - {""}) == len(table.lines) - 1


def _with_first_row_as_header(table: DataTable) -> DataTable:
    first = [table.sample[name][0] for name in table.columns]
    header = Row(int(table.lines[0]), list(filter(None, first)))
    rest = table.only(np.arange(len(table.lines)) > 0).setting_aside("header", [header])
    renamed = rest.renamed(first if first[-1] else ["column1", *first[:-1]])
    return replace(renamed, has_header=True).noting(header=True)


def _square(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    """The reading of a table whose last columns are as many as its rows, and hold entries."""
    names, told = list(table.columns), keys.layout == "matrix"
    if not names or keys.target_column or (table.has_header and end_columns(names) and not told):
        return
    # Labels and attributes that are words stand before the entries.
    leading = names[: min(LABEL_COLUMNS_TRIED, len(names) // 2 + 1)]
    described = (n for n in leading if is_attribute_word(n) or not holds_entries(table, n))
    words = max((names.index(name) + 1 for name in described), default=0)
    for lead in dict.fromkeys((words, max(words, 1))):
        person = next(
            filter(table.is_distinct, names[:words]) if words else iter(names[:lead]), None
        )
        inner, columns = without_totals(table, person, names[lead:])
        if (
            not columns
            or len(columns) != len(inner.lines)
            or len(columns) + bool(lead) < (1 if told else 3)
        ):
            continue
        if person and not told and _lists_choices(inner, person, columns):
            continue
        narrow = len(names) <= WIDEST_EDGE_LIST
        probed = sample_entries(inner, columns[: WIDEST_EDGE_LIST + 1 if narrow else 50])
        plain = np.isin(probed, (0, 1)).all() or not probed.diagonal().any()
        # An edge list's first two columns hold no fractions, and seldom many zeros.
        counted = table.has_header and _counts_places(columns) and 3 * np.mean(probed[:2] == 0) > 1
        plain = plain or counted or (not lead and (probed[:2] > np.floor(probed[:2])).any())
        if told or (not np.isnan(probed).any() and (not narrow or (plain and len(columns) > 2))):
            yield _square_reading(inner, person, columns, bool(plain), keys)
            return


def _square_reading(
    table: DataTable, person: str | None, columns: list[str], plain: bool, keys: FileKeys
) -> Reading:
    labels = [str(at) for at in range(len(columns))]
    if person is not None:
        labels = texts(table.columns[person])
        apart = table.has_header and set(map(label_key, labels)).isdisjoint(map(label_key, columns))
        own = np.count_nonzero(sample_entries(table, columns[:50]).diagonal())
        counting = not table.has_header or _counts_places(columns)
        if not counting and not (apart and not own):
            return refusal(Evidence.LIKELY, _different_people(table.origin, labels, columns))
        unsure = not counting or (not is_number(labels[0]) and 0 < own < len(columns[:50]))
        if apart and unsure and not keys.layout:
            what = "a matrix whose columns are the people of its rows, in the same order"
            return Reading(
                what,
                Evidence.LIKELY,
                {"layout": "matrix"},
                partial(_ask_in_order, table.origin, what),
            )
        if table.has_header and not apart:
            table = table.noting(
                f"The columns of {table.origin} count from {columns[0]} and its rows from "
                f"{labels[0]}. The first column was taken to be the first row's person."
            )
    elif table.has_header:
        labels = columns
    read = partial(_read, table, person, dict(zip(columns, labels, strict=True)), keys)
    evidence = Evidence.CLEAR if plain else Evidence.LIKELY
    return Reading("an adjacency matrix", evidence, {"layout": "matrix"}, read)


def _ask_in_order(origin: str, what: str) -> NoReturn:
    events = Alternative("people by events, tied if they share one", {"layout": "two_mode"})
    raise AmbiguousError(
        f"The rows and columns of {origin} are as many, but have other labels. It could be:",
        [Alternative(what, {"layout": "matrix"}), events],
    )


def _counts_places(columns: Sequence[str]) -> bool:
    """Whether names only count the columns, as R's V1, V2, ... do."""
    found = [_POSITION.fullmatch(name.casefold()) for name in columns]
    numbers = [int(each[1]) if each else -1 for each in found]
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))


def _different_people(origin: str, rows: Sequence[str], columns: Sequence[str]) -> str:
    return Message(
        f"The rows and columns of the matrix in {origin} name different people. Only in the rows: "
        f"{examples(sorted(set(rows) - set(columns)))}. Only in the columns: "
        f"{examples(sorted(set(columns) - set(rows))) or 'nobody'}. Give each person a row and a "
        "column, spelled the same.",
        "If the columns are events, set dataset.layout=two_mode.",
    )


def _read(table: DataTable, person: str | None, labels: Labels, keys: FileKeys) -> NetworkDraft:
    table, columns = without_totals(table, person, list(labels))
    heads = [labels[name] for name in columns]
    rows = heads if person is None else texts(table.columns[person])
    if len(set(rows) - {""}) < len(rows) or len(set(heads)) < len(heads):
        raise FairimError(
            f"Each row and column of the matrix in {table.origin} needs a label of its own."
        )
    if set(rows) - set(heads):
        if _counts_places(columns) and len(rows) == len(heads) and person:
            return _square_reading(table, person, columns, True, keys).build()
        raise FairimError(_different_people(table.origin, rows, heads))
    if silent := sorted(set(heads) - set(rows)):
        table = table.noting(
            f"{table.origin} has a column but no row for {people(len(silent))}: "
            f"{examples(silent)}. They are kept, with the ties that others gave them."
        )
    names = list(table.columns)
    unnamed = [] if table.has_header or not columns else names[names.index(columns[-1]) + 1 :]
    margins = [
        name for name in table.columns if is_total(name) or name in labels or name in unnamed
    ]
    given = dict.fromkeys(margins, Role.MARGIN) | dict.fromkeys(columns, Role.TIE)
    roles = about_people(table, given | ({person: Role.ID} if person else {}))
    row_at, column_at, weights = read_entries(table, columns, Marks.of(table, columns, keys))
    # One filled triangle is how people type an undirected network.
    one_side = len(row_at) and ((row_at <= column_at).all() or (row_at >= column_at).all())
    numbered = person is None and not table.has_header
    row_ids, column_ids = (np.arange(len(rows)),) * 2 if numbered else (encode(rows), encode(heads))
    attributes = subset(table.columns, playing(roles, Role.ATTRIBUTE))
    draft = table_draft(
        table,
        "matrix",
        roles,
        take(row_ids, row_at),
        take(column_ids, column_at),
        direction="triangle" if one_side and rows == heads else "as listed",
        edge_columns={"weight": weights},
        lines=np.asarray(table.lines)[row_at],
        rosters=(
            Roster(table.origin, row_ids, attributes, table.lines),
            Roster(table.origin, column_ids),
        ),
        numbered=numbered
        or (rows == heads and _counts_places(heads) and not (person and heads[0].isdigit())),
        is_matrix=True,
    )
    return without_non_ties(draft, keys)
