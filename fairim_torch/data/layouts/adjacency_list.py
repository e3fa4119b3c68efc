"""A line for each person, who is followed by all their ties."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from fairim_torch.data.assemble import NetworkDraft, Roster
from fairim_torch.data.columns import encode, is_number
from fairim_torch.data.formats.grid import CellGrid, Row, rows_table
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.readings import Evidence, Reading, refusal
from fairim_torch.data.tables.header import Start, shape
from fairim_torch.data.tables.names import end_columns, is_tie_word, lists_friends
from fairim_torch.data.tables.roles import ROWS_SHOWN, Role, table_draft
from fairim_torch.data.wording import examples
from fairim_torch.errors import FairimError

# With fewer rows of one length than this, weights are the ids of other rows by chance.
FEWEST_EVEN_ROWS = 5

_LEADER = re.compile(r"\s*(?::|[-=]>|\u2192)\s*")
_PARTICLE = re.compile(r"\b(de[lnr]?|d[aiu]|dos|v[ao]n|bin|[ae]l|l[ae])[ -]")
_BETWEEN = re.compile("[,;|]")


def readings(grid: CellGrid, start: Start, keys: FileKeys) -> Iterator[Reading]:
    """The reading of each row as a person and their ties, if the cells allow it."""
    told = keys.layout == "adjacency_list"
    if not told and (keys.layout or keys.target_column or keys.source_column or keys.edges.where):
        return
    # What looked like titles may be people without ties, or with few.
    led = next((at for at in range(start.data + 1) if _has_leaders(grid.head[at:])), None)
    if led is not None:
        first = _cells(grid.head[led], led=True)
        headed = not led and (keys.edges.header or (len(first) == 2 and lists_friends(first[1])))
        yield _reading(grid, led + bool(headed), Evidence.CERTAIN, led=True, guessed=False)
        return
    header = start.header or ()
    below = {text for row in grid.head[start.data :] for text in row.cells}
    headed = bool(header) and not (start.doubt and below & {*header})
    are_people = all(len(row.cells) == 1 for row in grid.head[: start.titles])
    top = start.data if headed else 0 if are_people else start.titles
    if told and not (headed and any(map(is_tie_word, header))):
        top = 1 if keys.edges.header else 0
    rows = [list(filter(None, row.cells)) for row in grid.head[top:]]
    evidence = Evidence.CERTAIN if told else _evidence(rows)
    if evidence and headed and not told:
        if start.doubt and _evidence([header, *rows]) and len(set(map(_look, header))) == 1:
            top, evidence = start.titles, Evidence.POSSIBLE
        elif len(header) > 2 or max(map(len, rows)) <= len(header):
            return
        elif end_columns(header):
            evidence = min(evidence, Evidence.LIKELY)
        elif is_tie_word(header[-1]):
            evidence = Evidence.CERTAIN
    if not told and _is_metis(grid.head):
        yield refusal(
            Evidence.CERTAIN,
            f"{grid.origin} is a METIS graph, whose lines do not name their own person. Save it as "
            "an edge list, or delete its first line and start each other with its number.",
        )
    elif evidence:
        yield _reading(grid, top, evidence, led=False, guessed=not told)


def _reading(grid: CellGrid, top: int, evidence: Evidence, led: bool, guessed: bool) -> Reading:
    line = grid.head[top].line if top < len(grid.head) else 2**62
    read = partial(_read, grid, line, led, guessed)
    return Reading(
        "a person and all their ties a row", evidence, {"layout": "adjacency_list"}, read
    )


def _has_leaders(rows: Sequence[Row]) -> bool:
    """Whether each row opens like "ann: bo". A time, or an id such as "user:1", does not."""
    if rows and all(row.cells[0].endswith(":") for row in rows):
        return True
    if not all(len(_LEADER.findall(" ".join(row.cells))) == 1 for row in rows):
        return False
    lists = [_cells(row, led=True) for row in rows]
    firsts = {cells[0] for cells in lists}
    named = [person for cells in lists for person in cells[1:]]
    opens = all(_LEADER.search(" ".join(row.cells[:2])) for row in rows)
    several = len({len(cells) for cells in lists}) > 1 or 2 * sum(n in firsts for n in named) > len(
        named
    )
    return opens and len(firsts) == len(rows) and several and any(len(each) > 2 for each in lists)


def _cells(row: Row, led: bool) -> list[str]:
    """The person, then their ties."""
    first, *rest = row.cells
    if led and _LEADER.search(first):
        first, tie = _LEADER.split(first, maxsplit=1)
        rest = [tie, *rest]
    elif led and rest and (mark := _LEADER.match(rest[0])):
        rest[0] = rest[0][mark.end() :]
    parts = (part for cell in rest for part in (_BETWEEN.split(cell) if led else [cell]))
    named = (part.strip().rstrip(",") for part in parts)
    return [first.removesuffix(":"), *(each for each in named if each not in ("", ":"))]


def _evidence(rows: Sequence[Sequence[str]]) -> Evidence | None:
    """How far the cells after the second are people, and not weights or notes."""
    firsts, widths = {row[0] for row in rows}, set(map(len, rows))
    if len(firsts) < len(rows) and len(widths) == 1:
        return None
    further = [text for row in rows for text in row[2:]]
    repeating = sum(len(set(row[1:])) < len(row[1:]) for row in rows)
    entries = {text for row in rows for text in row[1:]} <= {"0", "1"}
    if not further or entries or 4 * repeating > len(rows):
        return None
    ends = {text for row in rows for text in row[:2]}
    seconds = [row[1] for row in rows if row[1:]]
    few = 2 * len(set(seconds)) <= len(seconds) and (firsts | {*further}).isdisjoint(seconds)
    if few or any(map(is_number, firsts)) != any(map(is_number, seconds)):
        return None  # the second column describes the first, or the first counts the rows
    known = len(set(further)) > 1 and 2 * sum(text in ends for text in further) > len(further)
    alike = set(map(_look, further)) <= set(map(_look, ends))
    numbers = any(map(is_number, further))
    # Notes and kinds of tie repeat, where people whom nobody else names do not.
    fresh = alike and 2 * len(set(further)) > len(further)
    if len(firsts) < len(rows):
        fits = (known or (fresh and not numbers)) and len(widths) > 1 + numbers
        return Evidence.POSSIBLE if fits else None
    if len(widths) > 1:
        if known or (alike and len(widths) > 2):
            return Evidence.CERTAIN
        return Evidence.POSSIBLE if fresh else None
    if known and not numbers:
        return Evidence.CLEAR
    named = [text for row in rows for text in row[1:]]
    closed = all(text in firsts and text != row[0] for row in rows for text in row[1:])
    is_tree = fresh and len(set(named)) == len(named) and not firsts.isdisjoint(further)
    fits = is_tree or (closed and not repeating and len(rows) >= FEWEST_EVEN_ROWS)
    return Evidence.POSSIBLE if fits else None


def _look(text: str) -> tuple[str, bool]:
    """What ids have in common: "p" and a number, or words with a capital."""
    numbered = re.sub("[0-9]+", "9", text)
    return shape(text) if numbered == text else numbered, text[:1].isupper()


def _is_metis(head: Sequence[Row]) -> bool:
    """Counts of people and edges, then a line for each person, with each edge on two of them."""
    if len(head) < 4 or head[0].cells[1:2] != [str(sum(len(row.cells) for row in head[1:]) // 2)]:
        return False
    if not all(text.isdecimal() and len(text) < 9 for row in head for text in row.cells):
        return False
    counts, *lines = head
    arcs = {(row.line - counts.line, int(text)) for row in lines for text in row.cells}
    return all((v, u) in arcs and u != v for u, v in arcs)


def _remarks(rows: Sequence[Row], head: Sequence[Row]) -> set[str]:
    """Last cells that are written otherwise than the people, or stand apart from the others."""

    def style(text: str) -> tuple[bool, ...]:
        text = _PARTICLE.sub("", text) or text
        phrase = " " in text and not text.istitle()
        return text[0].isalnum(), text[0].isupper(), phrase, any(map(str.isdigit, text))

    people = {text for row in rows for text in row.cells[:2]}
    styles = set(map(style, people))
    apart = {cells[-1] for _, cells in head if cells[2:] and not cells[-2]}
    last = {text for row in rows for text in row.cells[2:][-1:]}
    return {t for t in last if style(t) not in styles or (t in apart and apart.isdisjoint(people))}


def _read(grid: CellGrid, first_line: int, led: bool, guessed: bool) -> NetworkDraft:
    rows = [Row(row.line, _cells(row, led)) for row in grid.rows(first_line)]
    if led and all(len(cells) < 3 and " " not in cells[0] for _, cells in rows):
        # A tab follows the colon, and spaces part the ties.
        rows = [Row(line, [cells[0], *"".join(cells[1:]).split()]) for line, cells in rows]
    for line, cells in rows:
        if not cells[0]:
            raise FairimError(f"Line {line} of {grid.origin} does not start with a person.")
    table = rows_table(grid, rows[:ROWS_SHOWN])
    if guessed and (remarks := _remarks(rows, grid.head)):
        rows = [Row(line, [text for text in cells if text not in remarks]) for line, cells in rows]
        table = table.noting(f"Left out of {grid.origin} as remarks: {examples(sorted(remarks))}.")
    if guessed:
        table = table.noting(
            f"Each row of {grid.origin} was read as a person and all their ties.",
            advice="If only the first two cells are people, set dataset.layout=edges.",
        )
    roles = {name: Role.TIE if at else Role.ID for at, name in enumerate(table.columns)}
    sources = encode(cells[0] for _, cells in rows for _ in cells[1:])
    targets = encode(person for _, cells in rows for person in cells[1:])
    everyone = Roster(grid.origin, encode(cells[0] for _, cells in rows))
    return table_draft(table, "adjacency_list", roles, sources, targets, rosters=(everyone,))
