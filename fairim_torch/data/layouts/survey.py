"""Which column of a survey is the respondent, and which columns name their ties."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairim_torch.data.columns import to_number
from fairim_torch.data.formats.grid import DISTINCT_SHARE, ROWS_COMPARED, DataTable
from fairim_torch.data.keys import JOINED, FileKeys
from fairim_torch.data.layouts.described import no_plausible_reading, reading
from fairim_torch.data.layouts.edge_list import unnamed_ends
from fairim_torch.data.layouts.nominations import (
    ANSWERS_READ,
    ANY_MARK,
    FEWEST_NAMES,
    LIST_MARK,
    Answers,
    answers_in,
    resembles_names,
)
from fairim_torch.data.readings import Alternative, AmbiguousError, Evidence, Reading, refusal
from fairim_torch.data.tables.entries import (
    LABEL_COLUMNS_TRIED,
    filled_from_left,
    holds_entries,
    is_binary,
)
from fairim_torch.data.tables.names import (
    asks_for_people,
    end_columns,
    fold,
    id_rank,
    is_attribute_word,
    is_friend_word,
    is_place,
    is_question,
    is_trait,
    lists_friends,
    numbered_series,
)
from fairim_torch.data.tables.node_table import NEARLY_AS_MANY, counts_rows
from fairim_torch.data.tables.roles import (
    COLUMNS_LISTED,
    Description,
    holds_numbers,
    holds_times,
)
from fairim_torch.data.tables.whole_names import whole_name, with_joined
from fairim_torch.data.weights import LONGEST_SCALE
from fairim_torch.data.wording import examples

FRIEND_COLUMNS_TRIED = 1000
# Ids that start again in each place still rise in this share of the rows, and answers do not.
RISING_SHARE = 0.75


@dataclass(frozen=True)
class Question:
    """Columns that were filled in together, and what they hold of one column's people."""

    columns: list[str]
    answers: Answers
    # The cells resemble the names of respondents, or of the node table.
    typed: bool
    # They stand in rows of their own, below each respondent's.
    below: bool

    @property
    def asks_for_friends(self) -> bool:
        first = self.columns[0]
        numbered = len(self.columns) > 1 or bool(numbered_series([first]))
        return is_friend_word(first) if numbered else lists_friends(first)

    @property
    def names_outsiders(self) -> bool:
        asked = asks_for_people(self.columns[0]) and len(self.columns) > 1
        return asked and self.answers.share > 0 and not self.answers.small_numbers

    @property
    def may_name_people(self) -> bool:
        return self.answers.listed or (len(self.columns) > 1 and self.answers.mostly_respondents)

    @property
    def names_people(self) -> bool:
        found, first = self.answers, self.columns[0]
        if self.typed or not found.mostly_respondents:
            return self.typed
        if found.listed or (asks_for_people(first) and (len(self.columns) > 1 or found.plausible)):
            return True
        # One column of counts or codes matches numbered people by chance.
        return found.plausible and (len(self.columns) > 1 or self.below or not found.small_numbers)


def readings(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    """What keys leave open is guessed: each likely respondent, with each question for people."""
    names = list(table.columns)
    places = end_columns(names) if table.has_header else None
    ends = [names[at] for at in places] if places else []
    told = [table.pick(name, "dataset.target_column") for name in keys.target_column]
    large = len(table.lines) > ROWS_COMPARED and not keys.layout and len(told) == 1
    if large and not any(map(ANY_MARK.search, table.sample[told[0]])):
        return
    series = [told] if told else _series(table, ends, keys)
    if series and table.has_header and len(table.lines) <= ROWS_COMPARED:
        table = with_joined(table, whole := whole_name(table, _written(table)))
        series = [
            each for each in series if not whole or each[0] not in whole.split(JOINED)
        ] or series
    found = {
        person: asked
        for person in (_respondent_columns(table, keys, series, told) if series else ())
        if (
            asked := [_question(table, person, told, keys)]
            if told
            else _tie_questions(table, person, series, ends, keys)
        )
    }
    if not found:
        yield from _by_position(table, ends, keys) if keys.layout == "survey" else ()
        return
    merits = {name: _merit(table, name, found[name], keys) for name in found}
    person = max(merits, key=merits.__getitem__)
    (first, *_) = questions = found[person]
    used = [name for each in questions for name in each.columns]
    rivals = [name for name in found if name not in used and _rivals(table, name, person, merits)]
    if told:
        lists = first.answers.listed or lists_friends(told[0]) or bool(told[1:])
        elsewhere = first.names_people and person != (ends or unnamed_ends(table))[0]
        if not (keys.layout or lists or (elsewhere and not keys.source_column)):
            return
        sets, evidence = [told], Evidence.CERTAIN
    else:
        table, sets = _column_sets(table, person, questions, rivals, keys)
        sure = any(each.names_people or each.asks_for_friends for each in questions)
        evidence = Evidence.CLEAR if sure else Evidence.POSSIBLE
    if holds_times(table, person) and not keys.source_column:
        yield refusal(evidence, no_plausible_reading(table))
        return
    if (
        keys.match
        and not keys.source_column
        and "name" in fold(person)
        and not keys.listed().labels
    ):
        # With no roster, matching finds people by this name and calls them by the survey's ids.
        own = (n for n in names if id_rank(n) == 0 and len(table.labels(n)) == len(table.lines))
        person, rivals = next(own, person), []
    offered = [Description("survey", person, tuple(columns)) for columns in sets]
    if keys.match_asks and offered[1:]:
        # Before the names are matched, a count of each reading's people would mislead.
        raise AmbiguousError(
            f"It is not clear which questions of {table.origin} name ties. It could be:",
            [Alternative(str(each), dict(each.keys)) for each in offered],
        )
    offered += [
        Description("survey", name, tuple(sets[-1])) for name in rivals if name not in sets[-1]
    ]
    if not told and not keys.layout and _is_pair(table, person, questions):
        pair = Description("edges", sets[-1][0], (sets[-1][1],))
        offered = [*offered, pair] if table.is_distinct(person) else [pair]
    yield from (reading(table, each, evidence, keys) for each in offered)


def _by_position(table: DataTable, ends: list[str], keys: FileKeys) -> Iterator[Reading]:
    """A table that is said to be a survey, and shows nothing more, starts with its respondents."""
    names = list(table.columns)
    person = _keyed_person(table, keys) or next(iter(names), "")
    others = ends[1:] if ends[:1] == [person] else [name for name in names if name != person]
    if others and not any(is_trait(n) or holds_times(table, n) for n in (person, *others)):
        yield reading(table, Description("survey", person, tuple(others)), Evidence.POSSIBLE, keys)
    else:
        yield refusal(Evidence.POSSIBLE, no_plausible_reading(table))


def _keyed_person(table: DataTable, keys: FileKeys) -> str | None:
    key = keys.source_column or (keys.id_column if keys.id_column in table.columns else None)
    return table.pick(key, "dataset.source_column") if key else None


def _written(table: DataTable) -> set[str]:
    """All that the first rows may name."""
    cells = {
        text
        for name in list(table.columns)[:FRIEND_COLUMNS_TRIED]
        for text in table.sample[name]
        if " " in text
    }
    return {part.strip().casefold() for text in cells for part in LIST_MARK.split(text)}


def _question(table: DataTable, person: str, columns: list[str], keys: FileKeys) -> Question:
    first, answers = columns[0], answers_in(table, person, columns)
    own = not columns[1:] and id_rank(table.wording(first)) <= 1 and not asks_for_people(first)
    exact = answers.mostly_respondents and answers.plausible
    typed = table.has_header and not (own or exact or holds_numbers(table, first))
    known = [table.names(person), keys.listed()] if typed else []
    typed = typed and resembles_names(table, person, columns, known, FEWEST_NAMES)
    rows = zip(table.sample[person], ["", *table.sample[person]], table.sample[first], strict=False)
    below = not any(text for who, above, text in rows if who not in ("", above))
    return Question(columns, answers, typed, below)


def _series(table: DataTable, ends: list[str], keys: FileKeys) -> list[list[str]]:
    """The columns that could name ties, in sets that differ only in a number or a letter."""
    names = list(table.columns)[:FRIEND_COLUMNS_TRIED]
    if not table.has_header and (
        len(table.lines) > ROWS_COMPARED
        or not any(map(table.is_distinct, names[:LABEL_COLUMNS_TRIED]))
    ):
        return []
    series = [[names[at] for at in places] for places in numbered_series(names)]
    grouped = {name for each in series for name in each}
    others = [name for name in names[1:] if name not in grouped]
    if others and table.is_distinct(names[0]) and (slots := _slots(table, others)):
        series, grouped = [*series, slots], grouped | set(slots)
    series += [[name] for name in names if name not in grouped and not is_trait(name)]
    if ends and id_rank(ends[0]) > 1 and not is_friend_word(ends[0]) and not keys.layout:
        before = (n for n in names[: names.index(ends[0])] if not holds_numbers(table, n))
        if ends in series and any(table.labels(n) & table.labels(ends[0]) for n in before):
            return series  # "Name, Person 1, Person 2"
        # Beside "source, target", "contacts" counts contacts.
        return [each for each in series if len(each) > 1 and is_friend_word(each[0])]
    if len(table.lines) > ROWS_COMPARED:
        return [each for each in series if len(each) > 1 or lists_friends(each[0])]
    return series


def _slots(table: DataTable, names: list[str]) -> list[str]:
    """Columns of numbers, whatever their names, that each row fills from the left."""
    names = names if len(names) > 2 else []
    names = [name for name in names if not is_attribute_word(name) and holds_entries(table, name)]
    return names if len(names) > 2 and filled_from_left(table, names) else []


def _respondent_columns(
    table: DataTable, keys: FileKeys, series: list[list[str]], told: list[str]
) -> list[str]:
    if keyed := _keyed_person(table, keys):
        return [keyed]
    asked = {name for each in series if len(each) > 1 and asks_for_people(each[0]) for name in each}
    names = [name for name in list(table.columns)[:COLUMNS_LISTED] if name not in (*asked, *told)]
    named = told or any(is_friend_word(each[0]) or asks_for_people(each[0]) for each in series)
    several = any(len(each) > 1 for each in series)
    places = list(filter(is_place, names))

    def fits(name: str) -> bool:
        filled = list(filter(None, table.sample[name]))
        # Written once, above the rows of those whom they name.
        once = any(table.sample[name][:2]) and len(set(filled)) >= DISTINCT_SHARE * len(filled) > 2
        if table.is_distinct(name) or (once and table.has_header):
            return True
        # Under such names, a respondent may have several rows, or another school's id.
        rank = id_rank(table.wording(name))
        if (named and (rank <= 1 or name == names[0])) or (several and rank == 0):
            return not is_place(name)
        within = (len({*zip(table.sample[name], table.sample[n], strict=True)}) for n in places)
        return several and (_rises(table, name, RISING_SHARE) or len(filled) in within)

    found = list(filter(fits, names)) or (names[:1] if told else [])
    return sorted(found, key=lambda name: id_rank(name) > 1)[:LABEL_COLUMNS_TRIED]


def _rises(table: DataTable, name: str, share: float = 1) -> bool:
    """Whether at least this share of the rows has a larger number than the row above."""
    steps = np.diff(list(map(to_number, table.sample[name][:ANSWERS_READ])))
    return len(steps) > FEWEST_NAMES and bool(np.mean(steps > 0) >= share)


def _tie_questions(
    table: DataTable, person: str, series: list[list[str]], ends: list[str], keys: FileKeys
) -> list[Question]:
    """The questions whose answers are people of `person`, or else those that should be."""
    questions = []
    for each in series:
        columns = [name for name in each if name != person]
        if len(columns) > 1 and not asks_for_people(columns[0]):
            # In Q1, Q2, Q3 only some may ask for people.
            alone = (_question(table, person, [name], keys) for name in columns)
            columns = [q.columns[0] for q in alone if q.typed or q.answers.may_be_people]
        if columns and not (len(columns) > 2 and is_binary(table, columns)):
            questions.append(_question(table, person, columns, keys))
    if found := [each for each in questions if each.names_people]:
        # Another question for people counts even if most of them are no respondents.
        found = [each for each in questions if each in found or each.names_outsiders]
    else:
        expected = [each for each in questions if each.asks_for_friends or each.may_name_people]
        found = sorted(expected, key=lambda each: (not each.asks_for_friends, -each.answers.share))[
            :1
        ]
    names, columns = list(table.columns), [name for each in found for name in each.columns]
    if keys.layout or not found or any(each.answers.listed for each in found):
        return found
    if ends and is_friend_word(ends[0]) and set(ends) <= set(columns):
        # "id, friend1, friend2" is a survey, and "friend1, friend2, weight" is not.
        before = names.index(person) < names.index(ends[0]) and id_rank(person) < 3
        return found if id_rank(person) <= 1 or (before and found[0].answers.share) else []
    if ends and person not in ends:
        astray = table.labels(ends[0]).isdisjoint(table.labels(ends[1]))
        return [
            each
            for each in found
            if each.names_people
            and (
                each.asks_for_friends
                or each.columns == ends
                or (astray and ends[1] in each.columns)
            )
        ]
    # Two columns alone are an edge list, even after row numbers or if nobody comes first twice.
    row_numbers = table.has_header and id_rank(person) == 3 and len(columns) == 2
    pair = set(columns if row_numbers else [person, *columns]) == set(ends or unnamed_ends(table))
    asked = found[0].asks_for_friends or (is_question(columns[0]) and len(names) > 2)
    return [] if pair and not asked else found


class Merit(NamedTuple):
    """How well a column does as the respondent. In steps, so that row numbers do not beat ids."""

    sure: bool
    # Nearly all who are named are in it, or the names are typed and the node table lists it.
    listed: bool
    covers: bool
    heading: int
    share: float


def _merit(table: DataTable, person: str, questions: list[Question], keys: FileKeys) -> Merit:
    share = max(each.answers.share for each in questions)
    cells = list(filter(None, table.sample[person]))
    restarts = _rises(table, person, RISING_SHARE) or any(map(is_place, table.columns))
    spread = 1 if restarts or not id_rank(person) else len(set(cells)) / max(len(cells), 1)
    covers = share * spread >= 0.25
    typed = any(each.typed for each in questions)
    known = len(keys.listed().labels & {*cells}) / max(len(cells), 1) if typed else 0
    listed = known >= NEARLY_AS_MANY or (
        share * spread >= NEARLY_AS_MANY and not holds_numbers(table, person)
    )
    rank = 4 if holds_times(table, person) else min(id_rank(person), id_rank(table.wording(person)))
    return Merit(any(each.names_people for each in questions), listed, covers, -rank, share)


def _rivals(table: DataTable, other: str, best: str, merits: dict[str, Merit]) -> bool:
    """Whether a second column could as well be the respondent, as beside a form's own numbers."""
    ours, theirs = merits[best], merits[other]
    if theirs[:3] != ours[:3] or theirs.heading <= -3 or theirs.share < NEARLY_AS_MANY * ours.share:
        return False
    if other in (best, *best.split(JOINED)) or table.sample[other] == table.sample[best]:
        return False
    counts = _rises(table, other) and counts_rows(table.columns[other])
    equal = theirs.heading == ours.heading and theirs.share == ours.share
    return (
        theirs.share > ours.share or equal or (ours.covers and _rises(table, best) and not counts)
    )


def _is_pair(table: DataTable, person: str, questions: list[Question]) -> bool:
    """Whether two columns that are always filled may name each other, and not the respondents."""
    (first, *others), rows = questions, table.sample[person]
    if others or len(first.columns) != 2 or not all(all(table.sample[n]) for n in first.columns):
        return False
    if table.labels(first.columns[0]).isdisjoint(table.labels(first.columns[1])):
        return False
    in_runs = 2 * sum(map(str.__eq__, rows, rows[1:])) > len(rows)
    return in_runs or not (first.answers.share or first.typed)


def _column_sets(
    table: DataTable, person: str, questions: list[Question], rivals: list[str], keys: FileKeys
) -> tuple[DataTable, list[list[str]]]:
    """The columns of each question for people and, last, of all of them together."""
    # "best friend" beside "friend 1" and "friend 2" asks the same question.
    friends = next((each for each in questions if each.asks_for_friends), None)
    same = [
        each
        for each in questions
        if friends and each is not friends and len(each.columns) == 1
        if fold(each.columns[0]).endswith("friend")
    ]
    extra = [each.columns[0] for each in same]
    sets = [each.columns + extra * (each is friends) for each in questions if each not in same]
    used = [name for each in sets for name in each]
    names = list(table.columns)[:FRIEND_COLUMNS_TRIED]
    taken = {person, *person.split(JOINED), *used, *({*rivals} & {*names[: names.index(used[0])]})}
    others = [n for n in names if n not in taken and id_rank(n) != 3 and not is_attribute_word(n)]
    known, doubtful = [table.names(name) for name in (person, *used)], []
    for name in others:
        found = answers_in(table, person, [name])
        ids = found.mostly_respondents and found.plausible
        # More values than any scale has, and all of them ids, are another question.
        if (ids and found.share == 1 and found.named > LONGEST_SCALE) or (
            id_rank(table.wording(name)) > 1 and resembles_names(table, person, [name], known, 1)
        ):
            sets.append([name])
        elif ids:
            doubtful.append(name)
    if doubtful:
        table = table.noting(
            f"The numbers in {examples(doubtful)} of {table.origin} are also ids, and were read as "
            "attributes.",
            advice="If they name ties, list all such columns in dataset.target_column.",
        )
    if keys.match:
        # Every question may count unasked, and a few people in every row are the interviewers.
        sets = [
            s
            for s in sets
            if s[1:] or 5 * len({*table.sample[s[0]]}) > sum(map(bool, table.sample[s[0]]))
        ] or sets
    everything = [name for name in table.columns if any(name in each for each in sets)]
    if len(sets) > 1 and (keys.match_asks or not keys.match):
        return table, [*sets, everything]
    if len(sets) > 1 or (
        len(everything) == 1 and not (questions[0].asks_for_friends or keys.layout)
    ):
        table = table.noting(
            f"{table.origin} was read as {Description('survey', person, tuple(everything))}.",
            advice="dataset.source_column and dataset.target_column change that.",
        )
    return table, [everything]
