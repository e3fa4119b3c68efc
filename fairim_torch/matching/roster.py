"""The people whom a typed name may mean: the roster's, or else the respondents."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.files import Survey
from fairim_torch.data.ids import loose_spelling
from fairim_torch.data.matches import numbered
from fairim_torch.data.tables.names import fold, is_place
from fairim_torch.errors import FairimError
from fairim_torch.matching.words import plain, sound, words_of

Columns = Mapping[str, Sequence[str]]

_NAME = re.compile(
    "^first$|^last$|name|nombre|nom$|nome|prenom|apellido|naam|jina|имя|фамилия|фио|名|이름|اسم|नाम"
)
_GIVEN = re.compile("first|given|fore|prenom|vorname|fname")
_FAMILY = re.compile("last|surn|family|apellido|nachname|lname|фамилия")
_NICKNAME = re.compile("nick|prefer|knownas|alias|goesby")
_OF_ANOTHER = re.compile(
    "parent|guardian|father|mother|spouse|husband|teacher|head|contact|user|interviewer|"
    "enumerator|village|school|class|house|site|group|team|club|street"
)
# A column with no telling title holds names if it accounts for this share of the words typed.
LEAST_WORDS_EXPLAINED = 0.15
# With fewer distinct respondents a row than this, each has several rows, and is no namesake.
ONE_ROW_EACH = 0.6
# Context needs no more, and each costs time.
MOST_COLUMNS = 12


@dataclass(frozen=True)
class Roster:
    """People by position, and the survey's respondents, each under their label in matches.csv.

    `values` is (people, columns) and `stated` is (respondents, columns), as codes of `labels`,
    with -1 for a blank. `person[r]` is -1 where the respondent's `own_name[r]` must be matched.
    """

    ids: list[str]
    of_respondents: bool
    names: list[list[str]]
    codes: dict[str, int]
    labels: list[list[str]]
    is_place: NDArray[np.bool_]
    values: NDArray[np.int64]
    respondents: list[str]
    respondent_of_row: list[int]
    own_name: list[str]
    person: NDArray[np.int64]
    stated: NDArray[np.int64]

    def describe(self, person: int, closest: int | None) -> str:
        """A name, and what tells its bearers apart: "Ann Lee, 7B"."""
        code = -1 if closest is None else self.values[person, closest]
        where = [self.labels[closest][code]] if closest is not None and code >= 0 else []
        return ", ".join([*self.names[person][:1], *where]) or self.ids[person]


def roster_of(survey: Survey) -> Roster:
    """The survey's people, with their names and the values that they share."""
    typed = Counter(sound(word) for _, cell in survey.cells for word in words_of(cell) if word[1:])
    by_name = holds_names(survey.respondents)
    own_names, own_used = _names(survey.respondents, survey.columns, typed)
    filled = [name for name in survey.respondents if name]
    one_row_each = len(set(filled)) >= ONE_ROW_EACH * len(filled)
    of_row = numbered(survey.respondents) if by_name and one_row_each else survey.respondents
    first_rows: dict[str, int] = {}
    for row, label in enumerate(of_row):
        if survey.respondents[row]:
            first_rows.setdefault(label, row)
    respondents, rows = list(first_rows), list(first_rows.values())
    stated = {
        title: [column[row] for row in rows]
        for title, column in survey.columns.items()
        if title not in own_used
    }
    ids, names, columns = respondents, [own_names[row] for row in rows], stated
    if survey.roster_ids:
        ids = list(survey.roster_ids)
        names, used = _names(ids, survey.roster_columns, typed)
        columns = {k: list(v) for k, v in survey.roster_columns.items() if k not in used}
    codes = _codes(ids, columns, with_ids=not holds_names(ids))
    exact = {each: at for at, each in enumerate(ids)}
    person = np.array(
        [exact.get(each, codes.get(loose_spelling(each), -1)) for each in respondents], np.int64
    )
    if survey.roster_ids:
        for at, row in zip(person, rows, strict=True):
            if at >= 0 and not names[at]:
                names[at] = own_names[row]
    if not any(names):
        raise FairimError(
            "No column holds people's names, so there is nothing to match the typed ones to. "
            'Give a roster with a column "name" as dataset.nodes.'
        )
    position = {label: at for at, label in enumerate(respondents)}
    titles, labels, values, own_values = _context(columns, stated, person, len(ids))
    return Roster(
        ids=ids,
        of_respondents=not survey.roster_ids,
        names=names,
        codes=codes,
        labels=labels,
        is_place=np.array([is_place(title) for title in titles], dtype=np.bool_),
        values=values,
        respondents=respondents,
        respondent_of_row=[position.get(label, -1) for label in of_row],
        own_name=[next(iter(own_names[row]), "") for row in rows],
        person=person,
        stated=own_values,
    )


def _is_name(text: str) -> bool:
    return bool(words_of(text)) and not re.search(r"[\d@_]", re.sub(r"\(.*?\)", "", text))


def holds_names(column: Sequence[str]) -> bool:
    """Whether most of the filled cells are words, and not codes or addresses."""
    return 2 * sum(map(_is_name, column)) > sum(map(bool, column))


def name_columns(columns: Columns) -> list[str]:
    """The columns whose titles say that they hold people's own names, given names first."""
    found = [
        title
        for title, cells in columns.items()
        if _NAME.search(_folded(title)) and not _OF_ANOTHER.search(_folded(title))
        if holds_names(cells)
    ]
    return sorted(found, key=_place_in_name)


def _columns_with_names(columns: Columns, typed: Counter[str]) -> list[str]:
    """Those titled so, and any that accounts for many more of the words that were typed."""
    used = name_columns(columns)
    words = {
        title: {sound(word) for cell in cells for word in words_of(cell)}
        for title, cells in columns.items()
        if holds_names(cells) and not _OF_ANOTHER.search(_folded(title))
    }
    while others := [title for title in words if title not in used]:
        explained = set().union(*(words[title] for title in used))
        gains = {title: sum(typed[word] for word in words[title] - explained) for title in others}
        best = max(others, key=gains.__getitem__)
        if gains[best] <= LEAST_WORDS_EXPLAINED * typed.total():
            # The ids are names if they read so, and no other column has the given names.
            used += [""] * ("" in others and all(_place_in_name(title) > 0 for title in used))
            break
        used.append(best)
    return sorted((title for title in columns if title in used), key=_place_in_name)


def _names(
    ids: Sequence[str], others: Columns, typed: Counter[str]
) -> tuple[list[list[str]], set[str]]:
    """Each row's names, the usual one first, and the titles of the columns that hold them."""
    columns = {"": ids, **others}
    used = _columns_with_names(columns, typed)
    nicknames = [title for title in used if _NICKNAME.search(_folded(title)) and used[1:]]
    proper = [title for title in used if title not in nicknames]
    wholes = [title for title in proper if _is_whole(title, columns[title])]
    if len(proper) == 2 and _place_in_name(proper[1]) > 0:
        wholes = []
    parts = [title for title in proper if title not in wholes]
    found = []
    for row in range(len(ids)):
        joined = " ".join(filter(None, (columns[title][row] for title in parts)))
        names = list(filter(None, [*(columns[title][row] for title in wholes), joined]))
        family = names[0].split()[1:] if names else []
        short = filter(None, (columns[title][row] for title in nicknames))
        found.append([*names, *(" ".join([each, *family]) for each in short)])
    return found, set(used)


def _place_in_name(title: str) -> int:
    """-1 for a given name, 1 for a family name, and else 0."""
    return bool(_FAMILY.search(_folded(title))) - bool(_GIVEN.search(_folded(title)))


def _folded(title: str) -> str:
    return "".join(map(plain, words_of(title)))


def _is_whole(title: str, column: Sequence[str]) -> bool:
    words = fmean(len(words_of(cell)) for cell in column if cell)
    return not _place_in_name(title) and words > 1.5


def _codes(ids: Sequence[str], columns: Columns, with_ids: bool) -> dict[str, int]:
    """Ids and e-mail addresses, each with its person."""
    addresses = [column for column in columns.values() if any("@" in cell for cell in column)]
    pairs = {
        (loose_spelling(cell), person)
        for column in [*[ids] * with_ids, *addresses]
        for person, cell in enumerate(column)
        if cell
    }
    counts = Counter(code for code, _ in pairs)
    return {code: person for code, person in pairs if counts[code] == 1}


def _context(
    columns: Columns, stated: Columns, person: NDArray[np.int64], people: int
) -> tuple[list[str], list[list[str]], NDArray[np.int64], NDArray[np.int64]]:
    """The columns whose values people share, with what the respondents said of themselves."""
    own = {title: [loose_spelling(cell) for cell in column] for title, column in stated.items()}
    blank = [""] * len(person)
    pairs: dict[str, tuple[Sequence[str], Sequence[str]]] = {}
    for title, column in columns.items():
        known = set(map(loose_spelling, column)) - {""}
        # The form's "Which class are you in?" is the roster's "class" if its answers are.
        alike = [
            name
            for name, cells in own.items()
            if fold(name) == fold(title) or 2 * len(known & set(cells)) > len(known | set(cells))
            if fold(name) == fold(title) or len(known) > 2
        ]
        best = min(alike, key=lambda name: fold(name) != fold(title), default=None)
        pairs[title] = column, blank if best is None else own.pop(best)
    for title, cells in own.items():
        of_people = [""] * people
        for at, cell in zip(person, stated[title], strict=True):
            if at >= 0:
                of_people[at] = cell
        pairs.setdefault(title, (of_people, cells))
    shared = [
        t for t, (cells, _) in pairs.items() if 1 < len(set(cells) - {""}) < sum(map(bool, cells))
    ]
    titles = sorted(shared, key=lambda title: not is_place(title))[:MOST_COLUMNS]
    labels, values = [], np.full((people + len(person), len(titles)), -1)
    for at, title in enumerate(titles):
        listed, said = pairs[title]
        spelled = {loose_spelling(cell): cell for cell in listed if cell}
        code = {text: number for number, text in enumerate(spelled)}
        values[:, at] = [code.get(loose_spelling(cell), -1) for cell in (*listed, *said)]
        labels.append(list(spelled.values()))
    return titles, labels, values[:people], values[people:]
