"""What a table is, told by its cells where the names of its columns do not tell."""

import re
from collections.abc import Sequence
from itertools import combinations, islice

from fairim_torch.data.columns import is_blank, is_number, take, texts
from fairim_torch.data.formats.grid import Row, Table
from fairim_torch.data.ids import loose_spelling
from fairim_torch.data.network import Column
from fairim_torch.data.tables.edge_list import (
    COLUMNS_COMPARED,
    FEWEST_COMPARED,
    ROWS_COMPARED,
    SHARED_BY_ENDS,
    sample_labels,
    unnamed_ends,
)
from fairim_torch.data.tables.header import cell
from fairim_torch.data.tables.names import id_rank, numbered_series
from fairim_torch.data.tables.nominations import is_nobody, lists_people, named_in
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError

# Columns name friends if at least this share of their values are respondents.
NAMED_SHARE = 0.5
# A column has a value a person at this share of distinct values: some people answer twice.
DISTINCT_SHARE = 0.9
# Respondents are named among the first columns, though after a survey tool's own.
ID_COLUMNS_TRIED = 30
FRIEND_COLUMNS_TRIED = 300
# This many answers show what a column holds.
ANSWERS_READ = 300
# Fewer names than this match by chance.
FEWEST_NAMES = 3
# A column with no more than a value for every two rows holds groups.
GROUP_SHARE = 0.5
# Groups coded as numbers look like ids, so they have to be as few as this.
MOST_CODES = 12

SURVEY_KEYS = (
    "dataset.layout=survey, with dataset.id_column for the respondents and "
    "dataset.target_column for the people they name"
)


def _is_distinct(table: Table, name: str) -> bool:
    filled = int((~is_blank(take(table.columns[name], slice(ROWS_COMPARED)))).sum())
    rows = min(len(table.lines), ROWS_COMPARED)
    return 2 * filled > rows and len(sample_labels(table.columns[name])) >= DISTINCT_SHARE * filled


def _answers(table: Table, name: str) -> list[str]:
    return texts(take(table.columns[name], slice(ANSWERS_READ)))


def respondents_of(table: Table, person: str) -> set[str]:
    return set(map(loose_spelling, sample_labels(table.columns[person])))


def holds_lists(table: Table, person: str, friends: str) -> bool:
    """Whether cells of `friends` list several of the people in `person`."""
    if not isinstance(table.columns[friends], Column):
        return False
    several = [text for text in _answers(table, friends) if re.search(r"[;|,\s]", text)]
    return bool(several) and lists_people(several, respondents_of(table, person))


def _share_of_others(table: Table, person: str, friends: str, known: set[str]) -> float:
    """The share of the names in `friends` that are other rows' people; 0 if they are too few."""
    named, matched = set(), set()
    for own, text in zip(_answers(table, person), _answers(table, friends), strict=True):
        for part in map(loose_spelling, named_in(text, known, True)):
            if part in known and part != loose_spelling(own):
                matched.add(part)
            if part in known or not is_nobody(part):
                named.add(part)
    if not holds_lists(table, person, friends) and (
        len(matched) < FEWEST_NAMES or all(map(is_number, matched))
    ):
        return 0.0  # counts and codes match numbered people by chance
    return len(matched) / len(named)


def find_survey(table: Table) -> tuple[str, list[str]] | None:
    """A column with a value a row, and those whose cells name the same people."""
    if len(table.lines) > ROWS_COMPARED:
        return None
    names = list(table.columns)
    words = {
        name: {
            loose_spelling(part)
            for text in set(_answers(table, name)) - {""}
            for part in (text, *text.split(), *re.split(r"[;|,\n\[\]'\"]", text))
        }
        for name in names[:FRIEND_COLUMNS_TRIED]
        if isinstance(table.columns[name], Column)
    }
    shares: dict[str, dict[str, float]] = {}
    for person in names[:ID_COLUMNS_TRIED] if words else ():
        if _is_distinct(table, person):
            known = respondents_of(table, person)
            found = {
                name: share
                for name in words
                if name != person
                and not known.isdisjoint(words[name])
                and (share := _share_of_others(table, person, name, known))
                and (share >= NAMED_SHARE or holds_lists(table, person, name))
            }
            if found:
                shares[person] = found
    if not shares:
        return None
    person = max(shares, key=lambda name: (max(shares[name].values()), -id_rank(name)))
    friends = list(shares[person])
    if {person, *friends} == {*unnamed_ends(table)} and not holds_lists(table, person, friends[0]):
        return None  # an edge list in which nobody comes first twice
    one_question = len(friends) == 1 or [len(friends)] == list(map(len, numbered_series(friends)))
    if not one_question or max(shares[person].values()) < NAMED_SHARE:
        raise FairimError(
            f"It is not clear how to read {table.origin}: it has a row for each {quoted(person)}, "
            f"and some of them are named in {examples(friends)}. If it is a survey, set "
            f"{SURVEY_KEYS}; that takes a list too. If each row is one tie, set "
            "dataset.layout=edges, with dataset.source_column and dataset.target_column."
        )
    return person, friends


def refuse_people(table: Table) -> None:
    """Stop where the two columns that would be taken for a tie's ends are a person's attributes."""
    if len(table.columns) < 2 or len(table.lines) <= FEWEST_NAMES:
        return
    source, target = unnamed_ends(table)
    first = next(iter(table.columns))
    rows = min(len(table.lines), ROWS_COMPARED)
    ends = [sample_labels(table.columns[name]) for name in (source, target)]
    if not all(ends) or min(map(len, ends)) > GROUP_SHARE * rows:
        return
    ids = [source, *([first] if id_rank(first) <= 1 else [])]
    person = next((name for name in reversed(ids) if _is_distinct(table, name)), None)
    numbered = [all(map(is_number, labels)) for labels in ends]
    if not table.has_header:
        describes = numbered[0] and not any(map(is_number, ends[1])) and len(ends[1]) > 1
    elif person == source and id_rank(source) <= 1 and all(numbered):
        describes = len(ends[1]) <= MOST_CODES and rows >= FEWEST_COMPARED
    else:
        describes = ends[0].isdisjoint(ends[1])
    if person is not None and describes:
        attribute = source if source != person and len(ends[0]) < len(ends[1]) else target
        values = sorted(ends[attribute == target])
        raise FairimError(
            f"{table.origin} looks like a table of people, not of ties: it has a row for each "
            f"{quoted(person)}, and {quoted(attribute)} holds {examples(values, 3)}. Give it as "
            "dataset.nodes, and the ties as dataset.edges. If it is a survey, set "
            f"{SURVEY_KEYS}. If each row is one tie, name its ends with dataset.source_column "
            "and dataset.target_column."
        )


def pairs_people(head: Sequence[Row]) -> bool:
    """Whether two columns hold much the same names, and differ within a row."""
    width = max((len(row.cells) for row in head), default=0)
    columns = ([cell(row, at) for row in head] for at in range(width))
    for first, second in combinations(islice(filter(any, columns), COLUMNS_COMPARED), 2):
        ties = [(a, b) for a, b in zip(first, second, strict=True) if a and b and a != b]
        sources, targets = {a for a, _ in ties}, {b for _, b in ties}
        fewest = max(FEWEST_NAMES, SHARED_BY_ENDS * min(len(sources), len(targets)))
        if len(sources & targets) >= fewest:
            return True
    return False
