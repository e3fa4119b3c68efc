"""Files that list people: one id a line, a table with a column of ids, or an earlier seeds.csv."""

import re
from dataclasses import replace
from itertools import compress, zip_longest
from typing import Any

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.attendance_sheets import attendance, field_sheets, invited
from fairim_torch.data.columns import NO, YES, IntegerTexts, is_number
from fairim_torch.data.formats.grid import CellGrid, all_cells
from fairim_torch.data.formats.parts import open_parts
from fairim_torch.data.formats.source import SourceFile, open_source
from fairim_torch.data.ids import IdSet, find_people, plain_spelling
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.network import Network
from fairim_torch.data.tables.names import fold, id_rank
from fairim_torch.data.wording import examples, quoted
from fairim_torch.errors import FairimError

# The apostrophe that keeps a spreadsheet from running a cell as a formula.
_GUARDED = re.compile(r"'[=+\-@\t\r']")
_OWN_FILE = re.compile(rb"(\xef\xbb\xbf)?id(,|\r\n)")
_HEADINGS = re.compile("(our|my)?(seed|pick|given|candidate|include|exclude|recruit|who)[a-z]*")
# Narrower than a node column's flags: here 0 and 1 may be ids.
_YES_AND_NO = ({"yes", "no"}, {"y", "n"}, {"true", "false"})
_CAME = re.compile("(did|has|was)?(they)?(came|come|attend(ed|ance)?|present|(show|turn)(ed)?up)")
_STAYED_AWAY = re.compile("absent|noshow|declined|missed|(did)?not(come|attend(ed)?|present)")
# Columns of our own files that can hold only 0 and 1.
_OWN_COLUMNS = re.compile("standin|seed|reaches|round|cost|loss.*|chance.*")
# It occurs in no id, so each line stays one cell.
_NO_SEPARATOR = "\x1f"


def read_ids(network: Network, key: str, path: Any) -> list[str]:
    """The ids in a file. A cell is dropped only if it is surely a heading, never for a typo."""
    source = open_source(key, path)
    if sheets := field_sheets(source):
        return invited(sheets)
    origin, rows, ids, own = _read_list(network, key, source)
    if not own:
        _refuse_ticked_rows(network, key, origin, rows)
    return list(filter(None, ids))


def read_attendance(
    network: Network, key: str, path: Any
) -> tuple[list[str], list[bool | None] | None]:
    """The ids in a file and, if a column of yes and no says so, whether each person came."""
    source = open_source(key, path)
    if sheets := field_sheets(source):
        said = attendance(key, source.origin, sheets)
        return list(said), list(said.values())
    origin, rows, ids, _ = _read_list(network, key, source)
    top = len(rows) - len(ids)
    # seeds.csv copies the node table's columns, which count only if nothing was added.
    named, others, old = [], [], []
    attributes = set(map(fold, network.node_columns))
    for column in zip_longest(*rows, fillvalue="") if top >= 0 else ():
        heading, cells = column[top - 1] if top else "", column[top:]
        answers = [plain_spelling(cell).casefold() for cell in compress(cells, ids)]
        given, name = set(answers) - {""}, fold(heading).removeprefix("attribute")
        copied = name in attributes and fold(heading) != "came"
        if (_CAME.fullmatch(name) or _STAYED_AWAY.fullmatch(name)) and not copied:
            named.append((heading, answers))
        elif given and given <= YES | NO and list(cells) != ids:
            if copied and _CAME.fullmatch(name):
                old.append((heading, answers))
            elif not copied and not _OWN_COLUMNS.fullmatch(name):
                others.append((heading, answers))
    people = list(filter(None, ids))
    came_column = [each for each in named if fold(each[0]) == "came"]
    if not (found := came_column or named or others or old):
        return people, None
    if len(found) > 1:
        raise FairimError(
            f"{key}: {origin} has yes and no under {examples(name for name, _ in found)}. "
            'Head the one that says who came "came", and no other.'
        )
    ((heading, answers),) = found
    if odd := [answer for answer in answers if answer and answer not in YES | NO]:
        raise FairimError(
            f"{key}: {quoted(heading)} in {origin} must hold yes, no or nothing, not "
            f"{examples(odd)}."
        )
    came = NO if _STAYED_AWAY.fullmatch(fold(heading)) else YES
    return people, [answer in came if answer else None for answer in answers]


def _read_list(
    network: Network, key: str, source: SourceFile
) -> tuple[str, list[list[str]], list[str], bool]:
    """The file's name, its rows, the id in each of the last rows, and whether a run wrote it."""
    parts = open_parts(source)
    read = next(iter(parts.values()), None)
    keys = TableKeys()
    own = bool(_OWN_FILE.match(source.content))
    content = read and read(replace(keys, separator=",", comment="") if own else keys)
    if content is None or isinstance(content, NetworkDraft):
        raise FairimError(f"{key}: {source.origin} must be a list or a table of people's ids.")
    known = IdSet(network.ids)
    rows = all_cells(content)
    if isinstance(content, CellGrid):
        if read and not own and "separator" in content.facts:
            # Names with spaces or commas, one a line, are not cells to be split.
            unsplit = read(replace(keys, separator=_NO_SEPARATOR, comment=""))
            lines = all_cells(unsplit) if isinstance(unsplit, CellGrid) else []
            whole = sum(line[0] in known for line in lines)
            if whole and whole >= sum(row[0] in known for row in rows):
                rows = lines
        rows = [row for row in rows if row[0] in known or not row[0].startswith("# ")]
    cells = [row[0] for row in rows[1:]] if own else _id_cells(network, key, source.origin, rows)
    return source.origin, rows, [_unguarded(text, known, own) for text in cells], own


def _refuse_ticked_rows(network: Network, key: str, origin: str, rows: list[list[str]]) -> None:
    """A column of yes and no that is not a node attribute may be meant to choose among the rows."""
    attributes = set(map(fold, network.node_columns))
    for heading, *cells in zip_longest(*rows, fillvalue=""):
        answers = {cell.casefold() for cell in cells} - {""}
        if answers in _YES_AND_NO and fold(heading) not in attributes:
            raise FairimError(
                f"{key}: {origin} has yes and no under {quoted(heading)}, but a list takes every "
                "row. Delete the rows that do not belong, or else that column."
            )


def _unguarded(text: str, known: IdSet, own: bool) -> str:
    if _GUARDED.match(text) and text[1:].strip() in known and (own or text not in known):
        return text[1:]
    return text[1:] if text.startswith("'") and text not in known and text[1:] in known else text


def _is_heading(text: str) -> bool:
    return bool(text) and (id_rank(text) <= 1 or bool(_HEADINGS.fullmatch(fold(text))))


def _id_cells(network: Network, key: str, origin: str, rows: list[list[str]]) -> list[str]:
    width = max(map(len, rows), default=0)
    if len(rows) == 1 and not any(map(_is_heading, rows[0])):
        return rows[0]
    columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(width)]
    if not columns:
        return []
    found = [
        find_people(network, [text.removeprefix("'") for text in each]) >= 0 for each in columns
    ]
    first = int(min((each.argmax() for each in found if each.any()), default=1))
    headings = [
        (id_rank(columns[at][row]), -int(found[at].sum()), at, row)
        for at in range(width)
        for row in range(min(first, len(rows)))
        if _is_heading(columns[at][row]) and (found[at].any() or not any(map(any, found)))
    ]
    if headings:
        *_, at, row = min(headings)
        return columns[at][row + 1 :]
    distinct = [len(set(compress(*pair))) for pair in zip(columns, found, strict=True)]
    best = distinct.index(max(distinct))
    if max(distinct) and distinct.count(max(distinct)) > 1:
        raise FairimError(
            f"{key}: several columns of {origin} hold people's ids, as in "
            f'{quoted(", ".join(rows[-1]))}. Head the right one "id", or list one id a line.'
        )
    cells = columns[best]
    if isinstance(network.ids, IntegerTexts) and not any(map(str.isdigit, cells[0][:1])):
        return cells if is_number(cells[0]) or len(cells) == 1 else cells[1:]
    return cells
