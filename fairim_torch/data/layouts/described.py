"""From a table and its `Description` to the ties, whether a guess or the user described it."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import NetworkDraft, Roster
from fairim_torch.data.attributes import MISSING_AMONG_NUMBERS, missing_codes
from fairim_torch.data.columns import (
    as_column,
    encode,
    is_blank,
    relabel,
    subset,
    take,
    texts,
)
from fairim_torch.data.formats.grid import DISTINCT_SHARE, ROWS_COMPARED, DataTable
from fairim_torch.data.ids import loose_spelling, plain_spelling
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.layouts.nominations import answers_in, is_nobody, lists_people, named_in
from fairim_torch.data.layouts.tie_rows import read_edge_list
from fairim_torch.data.network import Column, Values
from fairim_torch.data.readings import Evidence, Reading
from fairim_torch.data.scopes import SLIPS
from fairim_torch.data.tables.margins import drop_margins, drop_nameless
from fairim_torch.data.tables.names import (
    end_attributes,
    id_rank,
    is_measure,
    is_place,
    is_time,
    is_trait,
    lists_friends,
)
from fairim_torch.data.tables.roles import (
    Description,
    Role,
    about_people,
    holds_numbers,
    holds_times,
    playing,
    table_draft,
)
from fairim_torch.data.weights import without_non_ties
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import Message, counted

STATE_ROLES = (
    "Say whose row it is with dataset.source_column, and which columns name their ties with "
    "dataset.target_column."
)
# Fewer rows without a respondent than this share are slips, not a way of writing the table.
CONTINUED_SHARE = 0.2


def no_plausible_reading(table: DataTable) -> str:
    """The message that asks the user to state the roles of the columns."""
    return Message(
        f"No column of {table.origin} seems to name the people of another. Its columns: "
        f"{examples(table.columns, 20)}.",
        STATE_ROLES,
    )


def reading(
    table: DataTable, described: Description, evidence: Evidence, keys: FileKeys
) -> Reading:
    """The offer to read the table as described."""
    return Reading(str(described), evidence, described.keys, partial(_read, table, described, keys))


def _read(table: DataTable, described: Description, keys: FileKeys) -> NetworkDraft:
    person, (name, *more) = described.respondent, described.names
    table = _with_respondent_from_above(table, described)
    if described.layout == "survey" or more or keys.match or _is_long_survey(table, person, name):
        return _read_answers(table, described, keys)
    if len(table.lines) <= ROWS_COMPARED or keys.nobody:
        is_no_one, named = _no_answer(table, described, keys), as_column(table.columns[name])
        if nobody := set(filter(is_no_one, named.labels)):
            labels = ("" if label in nobody else label for label in named.labels)
            table = _noting_nobody(table.changed({name: relabel(named, labels)}), nobody)
    return read_edge_list(table, person, name, keys)


def _no_answer(table: DataTable, described: Description, keys: FileKeys) -> Callable[[str], bool]:
    """What names nobody. In a list of ties, "NA" may be a person, and 0 is one."""
    if keys.nobody is not None:
        stated = set(map(loose_spelling, keys.nobody))
        return lambda text: loose_spelling(text) in stated
    if described.layout == "survey":
        return lambda text: is_nobody(text) and (text.isdigit() or text not in keys.listed().labels)

    sources = table.labels(described.respondent)
    codes = missing_codes([*sources.union(*map(table.labels, described.names))])

    def is_mark(text: str) -> bool:
        worded = len(text) > 3 and text[0].isalpha() and is_nobody(text)
        return worded or text.casefold() in MISSING_AMONG_NUMBERS or text in codes

    if any(map(is_mark, sources)):
        return lambda text: False
    return lambda text: is_mark(text) and text not in keys.listed().labels


def _noting_nobody(table: DataTable, answers: set[str]) -> DataTable:
    return table.noting(
        f"In {table.origin}, {examples(sorted(answers))} {'was' if len(answers) == 1 else 'were'} "
        "read as naming nobody.",
        advice="If one is a person, list them in the node table, or set dataset.nobody.",
    )


def _from_above(values: Values, rows: NDArray[np.bool_]) -> Values:
    """A column in which these rows repeat the last of the others."""
    return take(values, np.maximum.accumulate(np.where(rows, 0, np.arange(len(rows)))))


def _with_respondent_from_above(table: DataTable, described: Description) -> DataTable:
    """A respondent may be written once, above or beside the first of the rows that they name."""
    person = described.respondent
    if all(table.sample[person]) or not any(table.sample[person][:2]):
        return table
    named = ~np.logical_and.reduce([is_blank(table.columns[name]) for name in described.names])
    below = named & is_blank(table.columns[person])
    starts = np.count_nonzero(below[1:] & ~below[:-1])
    if starts < 2 or below.sum() < CONTINUED_SHARE * named.sum():
        return table
    own = (name for name in table.columns if is_trait(name) or holds_times(table, name))
    anonymous = described.names[1:] or any(not is_blank(table.columns[n])[below].all() for n in own)
    if anonymous and (named & ~below).any():
        return table
    places = (n for n in table.columns if is_place(n) and is_blank(table.columns[n])[below].all())
    table = table.changed({n: _from_above(table.columns[n], below) for n in (person, *places)})
    return (
        table.noting(
            f"{counted(int(below.sum()), 'row')} of {table.origin} leave {quoted(person)} empty. "
            "Each was read as the person above."
        )
        if (named & ~below).any()
        else table
    )


def _is_long_survey(table: DataTable, person: str, name: str) -> bool:
    """Whether a list of ties has cells that name several, or columns that describe its sources."""
    if not table.has_header or len(table.lines) > ROWS_COMPARED:
        return False
    if lists_people(table.sample[name], table.names(person).labels):
        return True
    others = [each for each in table.columns if each not in (person, name)]
    repeated = id_rank(person) <= 1 and 3 * len(table.labels(person)) <= 2 * len(table.lines)
    own = [
        each
        for each in others
        if is_trait(each) or (repeated and not is_place(each) and _may_describe(table, each))
    ]
    if not own or end_attributes(list(table.columns), person, name):
        return False
    table = table.only(~is_blank(table.columns[person]))
    _, differing = _one_row_each(table, _people_of(table, person, by_runs=False))
    return any(each not in differing and len(table.labels(each)) > 1 for each in own)


def _may_describe(table: DataTable, name: str) -> bool:
    """Beside a tie, a number in every row is its weight, even if each source has only one."""
    weight = holds_numbers(table, name) and all(table.sample[name])
    return is_trait(name) or not (weight or is_measure(name))


def _people_of(table: DataTable, person: str, by_runs: bool) -> NDArray[np.int32]:
    """Each row's person, numbered by their first rows. Numbers may start again in each place."""
    ids = texts(table.columns[person])
    places = [table.columns[name] for name in table.columns if is_place(name)]
    parts = [texts(_from_above(place, is_blank(place))) for place in places]
    if by_runs:
        parts.append(list(map(str, np.cumsum(np.diff(encode(ids).codes, prepend=0) != 0))))
    rows = zip(ids, *(parts if all(map(str.isdigit, ids)) else ()), strict=True)
    return encode(map(repr, rows)).codes


def _one_row_each(table: DataTable, people: NDArray[np.integer]) -> tuple[DataTable, list[str]]:
    """A row for each person, with their last value in each column; and the columns that vary."""
    firsts, columns, differing = np.unique(people, return_index=True)[1], {}, []
    for name in table.columns:
        column, codes = as_column(table.columns[name]), np.full(len(firsts), -1, dtype=np.int32)
        filled = column.codes >= 0
        codes[people[filled]] = column.codes[filled]
        columns[name] = take(Column(codes, column.labels), slice(None))
        if (codes[people] != column.codes)[filled].any():
            differing.append(name)
    return table.at(firsts).changed(columns), differing


def _has_row_a_tie(table: DataTable, described: Description) -> bool:
    """Whether respondents have several rows by design, and not for each wave or village."""
    ids = as_column(table.columns[described.respondent])
    repeats, adjacent = len(ids.codes) - len(ids.labels), (np.diff(ids.codes) == 0).sum()
    many = repeats > max(SLIPS, (1 - DISTINCT_SHARE) * len(ids.codes))
    by_design = many and 2 * adjacent > repeats and not any(map(is_time, table.columns))
    return described.layout == "edges" or bool(by_design)


def _read_answers(table: DataTable, described: Description, keys: FileKeys) -> NetworkDraft:
    """The reading of any number of rows for each respondent, and of names in each cell."""
    person, names = described.respondent, described.names
    table = drop_nameless(drop_margins(table, [person]), person)
    respondents, owners, of_ties = table, np.arange(len(table.lines)), []
    if long := _has_row_a_tie(table, described):
        owners = _people_of(table, person, by_runs=described.layout == "survey").astype(np.int64)
        respondents, differing = _one_row_each(table, owners)
        weights = [
            n for n in table.columns if described.layout == "edges" and not _may_describe(table, n)
        ]
        of_ties = [n for n in dict.fromkeys((*differing, *weights)) if n not in (person, *names)]
    ids, columns = texts(respondents.columns[person]), {n: texts(table.columns[n]) for n in names}
    cells = [
        (row, n, columns[n][row]) for row in range(len(owners)) for n in names if columns[n][row]
    ]
    roles = {n: Role.WEIGHT if holds_numbers(table, n) else Role.UNUSED for n in of_ties}
    roles |= {person: Role.ID, **dict.fromkeys(names, Role.TIE)}
    attributes = playing(about_people(table, roles), Role.ATTRIBUTE)
    typed = ids, [(int(owners[row]), text) for row, _, text in cells]
    if keys.match:
        found = keys.match(*typed, keys.roster())
        ids, sources, targets, of_ties = found.ids, found.rows, found.targets, []
        table, lines = (
            table.noting(*found.notes, matched=True, **({"added": found.new} if found.new else {})),
            np.asarray(respondents.lines)[sources],
        )
    else:
        table, rows, targets = _named(table, described, cells, keys)
        sources, lines = owners[rows].tolist(), np.asarray(table.lines)[rows]
        of_ties += [name for name in attributes if long and is_place(name)]
    people = respondents.changed({person: encode(ids)})
    if not all(ids):
        people = people.only(~is_blank(people.columns[person]))
    people, notes = _without_second_answers(people, person, attributes)
    draft = table_draft(
        table.noting(*notes, id_column=person, friend_columns=list(names)),
        described.layout,
        about_people(table, roles),
        encode(ids[each] for each in sources),
        encode(targets),
        edge_columns=subset(table.columns, of_ties, np.array(rows, dtype=np.int64))
        if of_ties
        else {},
        lines=lines,
        answers=lambda: (*typed, {name: texts(respondents.columns[name]) for name in attributes}),
        rosters=(
            Roster(
                table.origin,
                people.columns[person],
                subset(people.columns, attributes),
                people.lines,
            ),
        ),
    )
    return without_non_ties(draft, keys) if of_ties else draft


def _named(
    table: DataTable, described: Description, cells: Sequence[tuple[int, str, str]], keys: FileKeys
) -> tuple[DataTable, list[int], list[str]]:
    """Each person that the cells name, with the row; and the table with notes on the others."""
    person, is_no_one = described.respondent, _no_answer(table, described, keys)
    ids = as_column(table.columns[person]).labels
    exact = {*ids, *map(plain_spelling, ids)}
    spelled: dict[str, list[str]] = {}
    for each in ids:
        spelled.setdefault(loose_spelling(each), []).append(each)
    lists = {n: lists_friends(n) or answers_in(table, person, [n]).listed for n in described.names}
    rows, targets, nobody, respelled = [], [], set[str](), set[str]()
    for row, name, text in cells:
        for part in named_in(text, spelled, lists[name]):
            if plain_spelling(part) not in exact:
                if len(alike := spelled.get(loose_spelling(part), [])) == 1:
                    respelled.add(part)
                    (part,) = alike
                elif is_no_one(part):
                    nobody.add(part)
                    continue
            rows.append(row)
            targets.append(part)
    table = _noting_nobody(table, nobody) if nobody else table
    if respelled:
        table = table.noting(
            f"In {table.origin}, {examples(sorted(respelled))} matched a respondent whose id "
            "differs only in case or spacing."
        )
    return table, rows, targets


def _without_second_answers(
    table: DataTable, person: str, attributes: Sequence[str]
) -> tuple[DataTable, list[str]]:
    """A few people answer twice. Another sex, age or place shows a namesake, an error later."""
    ids = as_column(table.columns[person])
    repeats = len(ids.codes) - len(ids.labels)
    if not 0 < repeats <= max(SLIPS, (1 - DISTINCT_SHARE) * len(ids.codes)):
        return table, []
    merged, differing = _one_row_each(table, encode(texts(ids)).codes)
    differing = [name for name in differing if name in attributes]
    telling = (is_trait, is_place, is_time)
    if not differing or any(
        tells(table.wording(n)) or tells(n) for n in differing for tells in telling
    ):
        return table, []
    twice = (ids.labels[code] for code in np.flatnonzero(np.bincount(ids.codes) > 1).tolist())
    return merged, [
        f"{table.origin} has more than one row for {examples(twice)}. Each was taken as one "
        f"person, with all their ties and their last {examples(differing)}. If they are "
        "namesakes, write their names differently."
    ]
