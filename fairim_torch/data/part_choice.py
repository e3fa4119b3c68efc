"""Which sheet of a workbook, or file of an archive, holds the ties, and which the people."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import combinations, islice
from pathlib import PurePosixPath

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.formats.grid import CellGrid, Row
from fairim_torch.data.formats.parts import Content, Parts
from fairim_torch.data.formats.split_exports import parent_key
from fairim_torch.data.keys import FileKeys, TableKeys
from fairim_torch.data.readings import Alternative, AmbiguousError, Evidence, Reading, choose
from fairim_torch.data.tables.header import MOST_TITLES, cell
from fairim_torch.data.tables.tie_header import names_rows_again, names_ties
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

# Opening every part to look for the edges is for workbooks, not for archives of many networks.
MOST_PARTS_OPENED = 12

# Words in a part's name, by how surely they mean ties (above 0) or people (below).
_WORDS = {
    2: re.compile(r"edge|link|\bties?\b|\barcs?\b|adjacen|^out\b"),
    1: re.compile("relation|friend|connection|matrix|nomination"),
    -1: re.compile("member|roster|student|target|label|meta|group|alter"),
    -2: re.compile("node|people|person|vertic|vertex|attr|participant|demograph"),
}


def name_says(name: str) -> int:
    """A key of `_WORDS`, or 0. The surest word wins, then the last: "friendship_nodes.csv"."""
    words = re.sub(r"[_.\-]", " ", PurePosixPath(name).name.casefold())
    found = [
        (abs(says), match.start(), says)
        for says, pattern in _WORDS.items()
        for match in pattern.finditer(words)
    ]
    return max(found)[-1] if found else 0


def holds_ties(content: Content) -> bool:
    """Whether a part's header says that it holds ties."""
    if isinstance(content, CellGrid) and parent_key(content):
        return True
    if isinstance(content, CellGrid):
        tops = enumerate(content.head[:MOST_TITLES])
        return any(names_ties(row.cells) or names_rows_again(content.head, at) for at, row in tops)
    return isinstance(content, NetworkDraft) or names_ties(list(content.columns))


def _pairs_people(head: Sequence[Row]) -> bool:
    """Whether two columns hold much the same names, and differ within a row."""
    width = max((len(row.cells) for row in head), default=0)
    columns = ([cell(row, at) for row in head] for at in range(width))
    for first, second in combinations(islice(filter(any, columns), 8), 2):
        ties = [(a, b) for a, b in zip(first, second, strict=True) if a and b and a != b]
        sources, targets = {a for a, _ in ties}, {b for _, b in ties}
        if len(sources & targets) >= max(3, min(len(sources), len(targets)) / 2):
            return True
    return False


def filled_parts(parts: Parts, names: Iterable[str], keys: TableKeys) -> dict[str, Content]:
    """The parts that can be read and are not empty."""
    found = {}
    for name in islice(names, MOST_PARTS_OPENED):
        try:
            content = parts[name](keys)
        except FairimError:
            continue
        if not isinstance(content, CellGrid) or content.head:
            found[name] = content
    return found


def _best(merits: Mapping[str, tuple[int, ...]]) -> list[str]:
    most = max(merits.values(), default=())
    return [name for name, merit in merits.items() if merit == most]


def read_edge_part(
    origin: str, parts: Parts, keys: FileKeys, read: Callable[[str], NetworkDraft]
) -> NetworkDraft:
    """`read` of the part that holds the ties: by its name, then its header, then its cells."""

    def merit(name: str, content: Content) -> tuple[int, ...]:
        paired = not isinstance(content, CellGrid) or _pairs_people(content.head)
        firsts = [row.cells[0] for row in content.head] if isinstance(content, CellGrid) else []
        named = holds_ties(content) or (paired and 4 * len(set(firsts)) < 3 * len(firsts))
        # A sheet of friends is no more the network than one of advice beside it.
        says = name_says(name)
        return named or says > 0, says >= 0, named or paired

    names = [name for name in parts if name_says(name) == 2]
    if not names and len(parts) > MOST_PARTS_OPENED:
        names = [name for name in parts if name_says(name) == 1]
    names = names or list(parts)
    question = f"It is not clear which part of {origin} holds the ties. It could be:"
    if 1 < len(names) <= MOST_PARTS_OPENED:
        filled = filled_parts(parts, names, keys.edges)
        names = _best({name: merit(name, each) for name, each in filled.items()}) or names
    if len(names) > MOST_PARTS_OPENED:
        question = f"{origin} has {len(names):,} parts that may hold the ties. The first are:"
        shown = names[:MOST_PARTS_OPENED]
        raise AmbiguousError(
            question, [Alternative(quoted(name), {"sheet": name}) for name in shown]
        )
    readings = (
        Reading(quoted(name), Evidence.POSSIBLE, {"sheet": name}, partial(read, name))
        for name in names
    )
    return choose(question, readings, keys.directed)


def node_part(origin: str, parts: Parts, keys: TableKeys) -> str:
    """The name of the part that lists the people. If several may, the user is asked."""
    names = [name for name in parts if name_says(name) < 0] or list(parts)
    if 1 < len(names) <= MOST_PARTS_OPENED:
        filled = filled_parts(parts, names, keys)
        merits = {
            name: (not holds_ties(each), -name_says(name), not _WORDS[-1].search(name.casefold()))
            for name, each in filled.items()
        }
        names = _best(merits) or names
    if len(names) > 1:
        raise AmbiguousError(
            f"It is not clear which part lists the people for {origin}. It could be:",
            [
                Alternative(quoted(name), {"nodes_sheet": name})
                for name in names[:MOST_PARTS_OPENED]
            ],
        )
    return names[0]
