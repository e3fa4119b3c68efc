"""The people that the cells of a survey name."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import filterfalse

from fairim_torch.data.attributes import MISSING
from fairim_torch.data.columns import is_number, to_number, trimmed
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.ids import loose_spelling
from fairim_torch.data.typos import Names, name_words

# This many rows show what a column holds.
ANSWERS_READ = 300
# Fewer names than this match by chance.
FEWEST_NAMES = 3
# Of real nominations, at most this share name the respondent, or someone a second time.
SLIPS = 0.15
# Numbers below this are as often counts, ages and scores as ids.
LARGEST_SCORE = 100

# What respondents and coders write for "nobody". It names a person only if one has that id.
_NOBODY = MISSING | {"na", "-", "--", ".", "?", "0"}
_NO_ANSWER = re.compile(
    r"9{2,}|7{5,}|8{5,}|no|none|no ?(one|body)( else)?|no (answer|response|friends?)|nil|nothing|"
    r"(i )?(dont|do not|cant|cannot) (know|remember|recall|say)|dk|idk|(im )?(not sure|unsure)|"
    r"no idea|unknown|not (applicable|known|stated)|refused|declined|skip(ped)?|"
    r"(id |i would |i )?(prefer|rather|decline)( not)?( to)?( say| answer)?"
)
_SURE_MARK, _COMMA, _SPACE = re.compile("[;|\n]"), re.compile(","), re.compile(" ")
_JOINER = re.compile(r"(?<!\d)/|/(?!\d)|[&+]|(?:^| )(?:and|y|e|et|und|en|och|og|dan|na) ")
LIST_MARK = re.compile(f"[;|,\n]|{_JOINER.pattern}")
ANY_MARK = re.compile(r"[;|,/&+\s]")


def is_nobody(text: str) -> bool:
    """Whether an answer is a way of giving no name: "none", "don't know", "prefer not to say"."""
    folded = loose_spelling(text)
    words = re.sub("['\u2019`]", "", folded).replace("-", " ").rstrip(".!")
    return folded in _NOBODY or to_number(folded) < 0 or bool(_NO_ANSWER.fullmatch(words))


def named_in(text: str, respondents: Container[str], is_list: bool) -> list[str]:
    """The people that one cell names. `respondents` holds loose spellings."""
    if loose_spelling(text) in respondents or (len(text) < 5 and is_nobody(text)):
        return [text]
    if text.startswith("[") and text.endswith("]"):
        text = re.sub("['\"]", "", text[1:-1])
    for mark in (mark for mark in (_SURE_MARK, _COMMA, _JOINER, _SPACE) if mark.search(text)):
        parts = [part for part in map(trimmed, mark.split(text)) if part]
        if mark is not _SPACE:
            parts = [each for part in parts for each in named_in(part, respondents, is_list)]
        known = [loose_spelling(part) in respondents for part in parts]
        listed = mark is _SURE_MARK or (is_list and mark is not _SPACE and any(known))
        if listed or all(known) or all(map(str.isdigit, parts)):
            return parts
    return [text] if text else []


def lists_people(labels: Iterable[str], respondents: set[str]) -> bool:
    """Whether cells name several respondents. "1,5" may be a decimal, and does not tell."""
    spaced = []
    for label in filterfalse(is_number, filter(ANY_MARK.search, labels)):
        parts = named_in(label, respondents, is_list=True)
        several = sum(loose_spelling(part) in respondents for part in parts) > 1
        if not LIST_MARK.search(label):
            spaced.append(several)
        elif several or (all(map(str.isdigit, parts)) and not respondents.isdisjoint(parts)):
            return True
    # Ann Lee may stand beside an Ann and a Lee, so spaces count only if they mostly separate.
    return 2 * sum(spaced) > len(spaced) > 1


@dataclass(frozen=True)
class Answers:
    """What some columns hold, measured against a column of respondents.

    `share` of the `named` are respondents. `listed` says that cells name several. `plausible`
    says that they are spread over the respondents as nominations are, and scores are not.
    """

    named: int = 0
    share: float = 0.0
    listed: bool = False
    plausible: bool = False
    small_numbers: bool = False

    @property
    def mostly_respondents(self) -> bool:
        return self.share >= 0.5

    @property
    def may_be_people(self) -> bool:
        return self.share > 0 or self.named < 2


def answers_in(table: DataTable, person: str, columns: Sequence[str]) -> Answers:
    """Compare the first rows of `columns` with the respondents in the column `person`."""
    respondents = table.names(person).labels
    cells = [table.sample[name][:ANSWERS_READ] for name in columns]
    filled = [text for column in cells for text in column if text]
    parts = {
        text: [
            part
            for part in map(loose_spelling, named_in(text, respondents, is_list=True))
            if part in respondents or not is_nobody(part)
        ]
        for text in {"", *filled}
    }
    named = {part for each in parts.values() for part in each}
    if not (matched := named & respondents):
        return Answers(len(named))
    own = list(map(loose_spelling, table.sample[person][:ANSWERS_READ]))
    rows = [[part for text in row for part in parts[text]] for row in zip(*cells, strict=True)]
    given = sum(map(len, rows))
    useful = sum(len(set(row) - {who}) for who, row in zip(own, rows, strict=True))
    fewest = FEWEST_NAMES - (
        len(columns) > 1 or (matched == named and not any(map(is_number, named)))
    )
    plausible = len(matched) >= fewest and useful >= (1 - SLIPS) * given
    numbers = [to_number(part) for part in matched if is_number(part)]
    if len(numbers) == len(matched):
        own = list(filter(None, own))
        below = sum(to_number(who) <= max(numbers) for who in own)
        plausible &= 3 * below > 2 * len(own) and 4 * len(matched) >= min(len(own), given)
    return Answers(
        len(named),
        len(matched) / len(named),
        lists_people(filled, respondents),
        plausible,
        len(numbers) == len(matched) and min(numbers) < LARGEST_SCORE,
    )


def resembles_names(
    table: DataTable, person: str, columns: Sequence[str], known: Sequence[Names], fewest: int
) -> bool:
    """Whether cells are `known` names as people type them: varied, and not the respondent's own."""
    rows = [
        (text, set(name_words(text)), own)
        for name in columns
        for text, own in zip(table.sample[name][:ANSWERS_READ], table.sample[person], strict=False)
        if text and not text[0].isdigit() and not is_nobody(text)
    ]
    if sum(bool(words) for _, words, _ in rows) < fewest:
        return False
    alike = [
        text
        for text, words, own in rows
        if 2 * sum(any(word in each.by_word for each in known) for word in words) >= len(words) > 0
        if words.isdisjoint(name_words(own))
    ]
    everyone = len(columns) == 1 and len(set(alike)) == len(table.sample[person][:ANSWERS_READ])
    if everyone and not any(map(LIST_MARK.search, alike)):
        return False  # a name of its own in every row is the respondent's
    return 2 * len(alike) > len(rows) and len(set(alike)) >= max(fewest, len(rows) / 5)
