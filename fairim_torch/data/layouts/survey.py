"""A row for each respondent, who names their ties in one column or several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster
from fairim_torch.data.columns import encode, subset, texts
from fairim_torch.data.formats.grid import ROWS_COMPARED, DataTable
from fairim_torch.data.ids import loose_spelling, plain_spelling
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.layouts.edge_list import unnamed_ends
from fairim_torch.data.layouts.nominations import Answers, answers_in, is_nobody, named_in
from fairim_torch.data.readings import Evidence, Reading, refusal
from fairim_torch.data.tables.entries import (
    LABEL_COLUMNS_TRIED,
    filled_from_left,
    holds_entries,
    is_binary,
)
from fairim_torch.data.tables.margins import drop_margins, drop_nameless
from fairim_torch.data.tables.names import (
    asks_for_people,
    end_columns,
    fold,
    id_rank,
    is_attribute_word,
    is_friend_word,
    is_place,
    is_trait,
    lists_friends,
    numbered_series,
)
from fairim_torch.data.tables.roles import Role, about_people, playing, table_draft
from fairim_torch.data.weights import LONGEST_SCALE
from fairim_torch.data.wording import examples, people, quoted

FRIEND_COLUMNS_TRIED = 300

_MARK = re.compile(r"[;|,\s]")


@dataclass(frozen=True)
class Question:
    """Columns that were filled in together, and what they hold of one column's people."""

    columns: list[str]
    answers: Answers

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
        if not found.mostly_respondents:
            return False
        if found.listed or (asks_for_people(first) and (len(self.columns) > 1 or found.plausible)):
            return True
        # One column of counts or codes matches numbered people by chance.
        return found.plausible and (len(self.columns) > 1 or not found.small_numbers)


def readings(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    if keys.target_column:
        yield from _as_told(table, keys)
        return
    names = list(table.columns)
    places = end_columns(names) if table.has_header else None
    ends = [names[at] for at in places] if places else []
    series = _series(table, ends, keys)
    found = {
        person: asked
        for person in (_respondent_columns(table, keys, series, ends) if series else ())
        if (asked := _tie_questions(table, person, series, ends, keys))
    }
    if found:
        person = max(found, key=lambda name: _merit(table, name, found[name]))
        yield from _offers(table, person, found[person], ends, keys)
    elif keys.layout == "survey":
        person = _keyed_person(table, keys) or next(iter(names), "")
        friends = ends[1:] if ends[:1] == [person] else [name for name in names if name != person]
        yield _reading(table, person, friends, Evidence.POSSIBLE)


def _keyed_person(table: DataTable, keys: FileKeys) -> str | None:
    key = keys.source_column or (keys.id_column if keys.id_column in table.columns else None)
    return table.pick(key) if key else None


def _as_told(table: DataTable, keys: FileKeys) -> Iterator[Reading]:
    friends = [table.pick(name) for name in keys.target_column]
    keyed = _keyed_person(table, keys)
    others = [keyed] if keyed else [name for name in table.columns if name not in friends]
    found = {
        name: [Question(friends, answers_in(table, name, friends))]
        for name in others[:LABEL_COLUMNS_TRIED]
        if keys.layout or len(friends) > 1 or any(map(_MARK.search, table.sample[friends[0]]))
    }
    person = max(found, key=lambda name: _merit(table, name, found[name]), default="")
    listed = any(question.answers.listed for (question,) in found.values())
    if keys.layout or len(friends) > 1 or listed or (found and lists_friends(friends[0])):
        yield _reading(table, person, friends, Evidence.CERTAIN)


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
        # Beside "source, target", "contacts" counts contacts.
        listed = any(map(_MARK.search, table.sample[ends[1]]))
        friends = [each for each in series if len(each) > 1 and is_friend_word(each[0])]
        return friends + [ends[1:]] * listed
    if len(table.lines) > ROWS_COMPARED:
        return [each for each in series if len(each) > 1 or lists_friends(each[0])]
    return series


def _slots(table: DataTable, names: list[str]) -> list[str]:
    """Columns of numbers, whatever their names, that each row fills from the left."""
    names = names if len(names) > 2 else []
    names = [name for name in names if not is_attribute_word(name) and holds_entries(table, name)]
    return names if len(names) > 2 and filled_from_left(table, names) else []


def _respondent_columns(
    table: DataTable, keys: FileKeys, series: list[list[str]], ends: list[str]
) -> list[str]:
    if keyed := _keyed_person(table, keys):
        return [keyed]
    if series == [ends[1:]]:
        return ends[:1]
    asked = {name for each in series if len(each) > 1 and asks_for_people(each[0]) for name in each}
    names = [name for name in table.columns if name not in asked][:LABEL_COLUMNS_TRIED]
    named = any(is_friend_word(each[0]) or asks_for_people(each[0]) for each in series)
    # Under such names, a respondent may have several rows, or share an id with another school's.
    return [
        name
        for name in names
        if table.is_distinct(name)
        or (named and not is_place(name) and (id_rank(name) <= 1 or name == names[0]))
    ]


def _tie_questions(
    table: DataTable, person: str, series: list[list[str]], ends: list[str], keys: FileKeys
) -> list[Question]:
    """The questions whose answers are people of `person`, or else those that should be."""
    questions = []
    for each in series:
        columns = [name for name in each if name != person]
        if len(columns) > 1 and not asks_for_people(columns[0]):
            # In Q1, Q2, Q3 only some may ask for people.
            columns = [name for name in columns if answers_in(table, person, [name]).may_be_people]
        if columns and not (len(columns) > 2 and is_binary(table, columns)):
            questions.append(Question(columns, answers_in(table, person, columns)))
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
        return [each for each in found if each.names_people and each.asks_for_friends]
    # Two columns alone are an edge list, even after row numbers or if nobody comes first twice.
    row_numbers = table.has_header and id_rank(person) == 3 and len(columns) == 2
    pair = set(columns if row_numbers else [person, *columns]) == set(ends or unnamed_ends(table))
    return [] if pair and not found[0].asks_for_friends else found


def _merit(table: DataTable, person: str, questions: list[Question]) -> tuple[object, ...]:
    share = max(each.answers.share for each in questions)
    spread = len(set(table.sample[person])) / max(len(table.sample[person]), 1)
    # In steps, so that a row number that matches a little better does not beat the ids.
    sure = any(each.names_people for each in questions)
    return sure, share * spread >= 0.25, -id_rank(person), share


def _offers(
    table: DataTable, person: str, questions: list[Question], ends: list[str], keys: FileKeys
) -> Iterator[Reading]:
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
    sure = any(each.names_people or each.asks_for_friends for each in questions)
    if len(sets) == 1 and len(sets[0]) == 1 and not (questions[0].asks_for_friends or keys.layout):
        table = table.noting(
            f"{table.origin} was read as a survey, in which each {quoted(person)} names their ties "
            f"in {examples(sets[0])}. dataset.id_column and dataset.target_column change that."
        )
    used = [name for each in sets for name in each]
    doubtful = _could_be_ties(table, person, used)
    # More values than any scale has, and all of them ids, are another question.
    sets += [
        [name]
        for name, found in doubtful.items()
        if found.share == 1 and found.named > LONGEST_SCALE
    ]
    everything = [name for each in sets for name in each]
    if unused := [name for name in doubtful if name not in everything]:
        table = table.noting(
            f"The numbers in {examples(unused)} of {table.origin} are also ids, and were read as "
            "attributes. If they name ties, list all such columns in dataset.target_column."
        )
    for columns in [*sets, everything] if len(sets) > 1 else sets:
        yield _reading(table, person, columns, Evidence.CLEAR if sure else Evidence.POSSIBLE)


def _could_be_ties(table: DataTable, person: str, used: list[str]) -> dict[str, Answers]:
    others = (name for name in table.columns if name not in (person, *used))
    return {
        name: found
        for name in list(others)[:FRIEND_COLUMNS_TRIED]
        if id_rank(name) != 3 and not is_attribute_word(name)
        if (found := answers_in(table, person, [name])).mostly_respondents and found.plausible
    }


def _reading(table: DataTable, person: str, friends: list[str], evidence: Evidence) -> Reading:
    if not person or not friends:
        return refusal(
            evidence,
            f"A survey needs a column of respondents and others of friends. {table.origin} has "
            f"{examples(table.columns)}. Name them with dataset.id_column and "
            "dataset.target_column.",
        )
    what = f"a survey in which each {quoted(person)} names ties in {examples(friends)}"
    keys = {"layout": "survey", "source_column": person, "target_column": friends}
    return Reading(what, evidence, keys, partial(_read, table, person, friends))


def _read(table: DataTable, person: str, friends: Sequence[str]) -> NetworkDraft:
    table = drop_nameless(drop_margins(table, [person]), person)
    ids = texts(table.columns[person])
    exact = set(ids) | set(map(plain_spelling, ids))
    spelled: dict[str, set[str]] = {}
    for each in ids:
        spelled.setdefault(loose_spelling(each), set()).add(each)
    loose = set(spelled)
    rows, targets = [], []
    placeholders, respelled, outsiders = set[str](), set[str](), set[str]()
    for name in friends:
        is_list = lists_friends(name) or answers_in(table, person, [name]).listed
        for row, text in enumerate(texts(table.columns[name])):
            for part in named_in(text, loose, is_list) if text else ():
                if plain_spelling(part) not in exact:
                    if len(alike := spelled.get(loose_spelling(part), set())) == 1:
                        respelled.add(part)
                        (part,) = alike
                    elif is_nobody(part):
                        placeholders.add(part)
                        continue
                    else:
                        outsiders.add(plain_spelling(part))
                rows.append(row)
                targets.append(part)
    table = table.noting(
        *_notes(table.origin, placeholders, respelled, outsiders),
        id_column=person,
        friend_columns=list(friends),
        named_only=len(outsiders),
    )
    roles = about_people(table, {person: Role.ID, **dict.fromkeys(friends, Role.TIE)})
    attributes = subset(table.columns, playing(roles, Role.ATTRIBUTE))
    return table_draft(
        table,
        "survey",
        roles,
        encode(ids[row] for row in rows),
        encode(targets),
        lines=np.asarray(table.lines)[rows],
        rosters=(Roster(table.origin, table.columns[person], attributes, table.lines),),
    )


def _notes(
    origin: str, placeholders: set[str], respelled: set[str], outsiders: set[str]
) -> Iterator[str]:
    if placeholders:
        verb = "was" if len(placeholders) == 1 else "were"
        yield f"In {origin}, {examples(sorted(placeholders))} {verb} read as naming nobody."
    if respelled:
        verb = "was" if len(respelled) == 1 else "were"
        yield (
            f"In {origin}, {examples(sorted(respelled))} {verb} matched to a respondent whose id "
            "differs only in case or spacing."
        )
    if outsiders:
        yield (
            f"{origin} names {people(len(outsiders))} with no row of their own: "
            f"{examples(sorted(outsiders))}. They are kept, without attributes. "
            "Correct any that are misspellings or codes for no answer."
        )
