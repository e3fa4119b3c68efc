"""`dataset.matches`: who is meant by each name that was typed into a survey."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fairim_torch.data.columns import NO, YES
from fairim_torch.data.corrections import KnownPeople, key_of
from fairim_torch.data.formats.frames import frame_table
from fairim_torch.data.formats.grid import CellGrid, DataTable, all_cells
from fairim_torch.data.formats.parts import open_parts
from fairim_torch.data.formats.source import open_source
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.layouts.nominations import is_nobody
from fairim_torch.data.typos import name_words
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError, counted
from fairim_torch.plan_file import is_plan, read_plan

# In `others`, marks a row that no later run may change.
KEPT = "kept as you left it"
CONJUNCTIONS = frozenset(
    {"and", "y", "e", "i", "et", "und", "en", "och", "og", "dan", "na", "ve"}
    | {"и", "та", "και", "و", "और", "和", "と"}
)
_BETWEEN_NAMES = re.compile(r"\b[1-9][.)]|[\s;,|&+/\u060c\u061b\u3001\uff0c\uff1b]+")
_RERUN = "Run task=match again, with dataset.matches set to keep your corrections."
# The apostrophe that keeps a spreadsheet from running a cell as a formula.
_GUARD = re.compile(r"^'(?=[=+\-@\t\r'])")


class Match(NamedTuple):
    """A row of matches.csv. A respondent's own name is their first row, written as they are."""

    respondent: str
    written: str
    id: str
    sure: bool
    others: str = ""

    def cells(self) -> tuple[str, ...]:
        """The row as text."""
        return (*self[:3], "yes" if self.sure else "no", self.others)


@dataclass(frozen=True)
class Applied:
    """The person of each row of a survey, or "", and that row `rows[t]` names `targets[t]`.

    `new` are the ids in the matches that are nobody's on the roster, nor a respondent's code.
    """

    ids: list[str]
    rows: list[int]
    targets: list[str]
    notes: list[str]
    new: list[str]


def read_matches(source: Any) -> list[Match]:
    """The rows of a matches.csv as a spreadsheet may have saved it, or of a pandas table."""
    return _read(source)[1]


def corrected_matches(
    source: Any,
    respondents: Sequence[str],
    ids: Sequence[str],
    columns: Mapping[str, Sequence[str]],
) -> list[Match]:
    """The rows with the ids that were meant. `ids` and `columns` are the roster's, or empty."""
    origin, matches = _read(source)
    written = [(match.written, match.id) for match in matches]
    # A table that shares nobody with the matches is no roster, or the join will say so.
    listed = not set(map(key_of, ids)).isdisjoint(key_of(match.id) for match in matches)
    if not listed:
        ids, columns = numbered(list(filter(None, respondents))), {}
    people = KnownPeople(ids, columns, written, has_all_codes=listed)
    codes = {key_of(name): name for name in respondents if name and not name_words(name)}
    # The page gives someone new the name that was written, though the roster has a namesake.
    new = {
        match.id
        for match in matches
        if match.others == KEPT and match.id.casefold() == match.written.casefold()
    }

    def meant(text: str, row: int) -> str:
        if text in new and name_words(text):
            return text
        if key_of(text) in codes and key_of(text) not in people.bearers and text not in people.ids:
            return codes[key_of(text)]
        return people.meant(text, f"In row {row} of {origin}")

    return [match._replace(id=meant(match.id, row)) for row, match in enumerate(matches, 2)]


def _read(source: Any) -> tuple[str, list[Match]]:
    origin, (header, *rows) = _rows(source)
    titles = [title.casefold() for title in header]
    if missing := [name for name in Match._fields[:3] if name not in titles]:
        raise FairimError(
            f"dataset.matches is the matches.csv that task=match writes, but {origin} has no "
            f"column {examples(missing)}."
        )
    found = []
    for row in rows:
        cells = {title: _GUARD.sub("", cell) for title, cell in zip(titles, row, strict=False)}
        respondent, written, person, sure, others = (cells.get(key, "") for key in Match._fields)
        if sure and sure.casefold() not in YES | NO:
            raise FairimError(f'In {origin}, "sure" must be yes or no, not {quoted(sure)}.')
        found.append(Match(respondent, written, person, sure.casefold() not in NO, others))
    return origin, found


def _rows(source: Any) -> tuple[str, list[list[str]]]:
    content: object
    if hasattr(source, "iloc"):
        origin, content = "the table", frame_table("the matches", "pandas table", source)
    else:
        file = open_source("dataset.matches", source)
        if is_plan(file.content):
            rows = read_plan(file.origin, file.content).matches or ()
            return file.origin, [list(Match._fields), *map(list, rows)]
        # The header alone tells the separator: the cells are full of commas and semicolons.
        mark = re.match(rb'(?:\xef\xbb\xbf)?"?respondent"?([,;\t])', file.content)
        keys = TableKeys(separator=mark[1].decode() if mark else None, comment="")
        origin, content = file.origin, next(iter(open_parts(file).values()))(keys)
    return origin, (isinstance(content, CellGrid | DataTable) and all_cells(content)) or [[]]


def numbered(respondents: Sequence[str]) -> list[str]:
    """Namesakes who typed their own names are "Ann Lee", "Ann Lee (2)", in the rows' order."""
    seen: Counter[str] = Counter()
    labels = []
    for name in respondents:
        seen[key_of(name)] += 1
        labels.append(name if seen[key_of(name)] == 1 else f"{name} ({seen[key_of(name)]})")
    return labels


def roster_names(ids: list[str]) -> list[str]:
    """A roster that has names for ids keeps its namesakes apart. Codes stay as they are."""
    return numbered(ids) if all(map(name_words, ids)) else ids


def apply_matches(
    source: Any,
    respondents: Sequence[str],
    cells: Sequence[tuple[int, str]],
    roster: tuple[Sequence[str], Mapping[str, Sequence[str]]] = ((), {}),
) -> Applied:
    """The ties that the matches make of a survey's cells, each given with its row."""
    listed = roster_names(list(roster[0]))
    matches = corrected_matches(source, respondents, listed, roster[1])
    written: dict[str, dict[str, Match]] = defaultdict(dict)
    own: dict[str, str] = {}
    for match in matches:
        who = key_of(match.respondent)
        if key_of(match.written) == who and who not in own:
            own[who] = match.id
        else:
            written[who][" ".join(match.written.split())] = match
    known = {match.id for match in matches}
    labels = [
        key_of(label if key_of(label) in own else name)
        for label, name in zip(numbered(respondents), respondents, strict=True)
    ]
    # Where respondents typed their names, one whom the file lacks is not yet anybody.
    typed = 2 * sum(who != key_of(person) for who, person in own.items()) > len(set(labels) - known)
    ids = [
        own.get(label, "" if typed and name not in known else name)
        for label, name in zip(labels, respondents, strict=True)
    ]
    known = (known | set(ids)) - {""}
    rows, targets, unlisted = [], [], []
    for row, cell in cells:
        found, rest = _found_in(cell, written[labels[row]])
        people = [match.id for match in found if match.id]
        if rest in known:
            people.append(rest)
        elif rest and not is_nobody(rest):
            unlisted.append(rest)
        if ids[row]:
            rows += [row] * len(people)
            targets += people
    dropped = [name for name, person in zip(respondents, ids, strict=True) if name and not person]
    codes = (name for name in respondents if not name_words(name))
    new = sorted({match.id for match in matches} - {"", *listed, *codes})
    return Applied(ids, rows, targets, list(_notes(matches, unlisted, dropped)), new)


def _found_in(cell: str, written: dict[str, Match]) -> tuple[list[Match], str]:
    """The matches whose text is in the cell, and any name that is left."""
    rest, found = " ".join(cell.split()), []
    for text in sorted(filter(None, written), key=len, reverse=True):
        pattern = rf"(?<![0-9])0*{re.escape(text)}(?![0-9])" if text.isdigit() else None
        cut = re.sub(pattern, ";", rest) if pattern else rest.replace(text, ";")
        if cut != rest:
            found.append(written[text])
            rest = cut
    left = set(_BETWEEN_NAMES.split(rest.casefold())) - CONJUNCTIONS - {""}
    return found, rest.strip("; ,") if left else ""


def _notes(matches: list[Match], unlisted: list[str], dropped: list[str]) -> Iterator[str]:
    doubtful = [match for match in matches if not match.sure]
    if guessed := [match.written for match in doubtful if match.id]:
        yield (
            f"The best guess was used for {counted(len(guessed), 'doubtful name')}: "
            f'{examples(guessed)}. Check each, and set its "sure" to yes.'
        )
    if open_names := [match.written for match in doubtful if not match.id]:
        yield (
            f"No tie was made for {counted(len(open_names), 'name')} that fit nobody, or several "
            f"people: {examples(open_names)}. Give an id to any that is a person."
        )
    if dropped:
        yield (
            f"The answers of {counted(len(dropped), 'respondent')} who matched nobody were left "
            f"out: {examples(dropped)}."
        )
    if unlisted:
        yield (
            f"The matches have no row for {counted(len(unlisted), 'answer')} of the survey, which "
            f"made no tie: {examples(unlisted)}. {_RERUN}"
        )
