"""UCINET's DL files: matrices, edge lists and node lists, of one mode or two."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import is_number, to_number
from fairim_torch.data.formats.records import Records
from fairim_torch.data.limits import check_declared_count
from fairim_torch.data.readings import Alternative, AmbiguousError
from fairim_torch.data.wording import find_column, quoted
from fairim_torch.errors import FairimError

_WORD = re.compile(r'"([^"\n]*)"|([^\s,"]+)')
_SECTION = re.compile(r"\b(?:(row|col(?:umn)?|matrix|level)\s+)?(labels|data)\s*:", re.IGNORECASE)
_EMBEDDED = re.compile(r"(?:(row|col)\w*\s+)?(?:labels\s*[=:]?\s*)?embedded:?", re.IGNORECASE)
_FORMATS = {
    **dict.fromkeys(("fullmatrix", "fm"), "full"),
    **dict.fromkeys(("upperhalf", "uh"), "upper"),
    **dict.fromkeys(("lowerhalf", "lh"), "lower"),
    **dict.fromkeys(("edgelist", "edgelist1", "el1", "edgelist2", "el2"), "edges"),
    **dict.fromkeys(("nodelist", "nodelist1", "nl1", "nodelist2", "nl2"), "nodes"),
}

# A tie's row, its column and its value.
Tie = tuple[int, int, str]


@dataclass
class Side:
    """The rows or the columns. Labels that stand among the data are added as they come."""

    origin: str
    size: int
    labels: dict[str, int]
    embedded: bool

    def place(self, word: str) -> int:
        if self.embedded:
            at = self.labels.setdefault(word, len(self.labels))
        else:
            at = int(word) - 1 if re.fullmatch("[0-9]{1,9}", word) else self.labels.get(word, -1)
        if not 0 <= at < self.size:
            raise FairimError(
                f"{self.origin} names {quoted(word)}, which is none of the {self.size:,} that its "
                "DL header declares."
            )
        return at

    def names(self) -> list[str]:
        numbers = (str(n) for n in count(len(self.labels) + 1) if str(n) not in self.labels)
        return [*self.labels, *(next(numbers) for _ in range(self.size - len(self.labels)))]


def _words(text: str) -> list[str]:
    return [inside or bare for inside, bare in _WORD.findall(text)]


def read_dl(origin: str, text: str, wanted: str | None) -> NetworkDraft:
    end = next((each for each in _SECTION.finditer(text) if each[2].lower() == "data"), None)
    if end is None:
        raise FairimError(f'{origin} is a UCINET DL file without a line "data:".')
    header, data = text[: end.start()], text[end.end() :]
    embedded = {(each[1] or "").lower() for each in _EMBEDDED.finditer(header)}
    _, *cut = _SECTION.split(_EMBEDDED.sub("", header))
    lists = {
        (kind or "").lower()[:3]: _words(
            re.split(r"\b(?:format|diagonal)\s*=", words, flags=re.I)[0]
        )
        for kind, words in zip(cut[::3], cut[2::3], strict=True)
    }
    settings = re.findall(r"\b(n[rcm]?|format|diagonal)(?:\s*=\s*|[ \t]+)(\w+)", header.lower())
    given = dict(reversed(settings))
    layout = _FORMATS.get(given.get("format", "fm"))
    sizes = [given.get(key, given.get("n", "")) for key in ("nr", "nc")] + [given.get("nm", "1")]
    if layout is None or not all(re.fullmatch("0*[1-9][0-9]{0,8}", size) for size in sizes):
        raise FairimError(
            f'{origin} needs a DL header such as "dl n=5 format=fullmatrix". The formats that '
            "are read: fullmatrix, upperhalf, lowerhalf, and edgelist and nodelist 1 and 2."
        )

    def side(name: str, size: int) -> Side:
        check_declared_count(origin, size, len(text))
        labels = lists.get(name) or lists.get("", [])
        if labels and not len(set(labels)) == len(labels) == size:
            raise FairimError(
                f"{origin} needs {size:,} different labels, and has {len(set(labels)):,}."
            )
        return Side(origin, size, dict(zip(labels, count())), bool(embedded & {"", name}))

    rows, columns = side("row", int(sizes[0])), side("col", int(sizes[1]))
    alike = rows.labels.keys() == columns.labels.keys()
    two_mode = "nr" in given and (rows.size != columns.size or not alike)
    two_mode |= given.get("format", "").endswith("2")
    # The columns may list the same people in another order.
    order = [rows.labels[name] for name in columns.labels] if alike and not two_mode else []
    if not two_mode:
        rows.labels = columns.labels = rows.labels or columns.labels
    if layout in ("edges", "nodes"):
        relations = [list(_listed(each, layout, rows, columns)) for each in data.split("!")]
        relations = relations[: int(sizes[2])] if not any(relations[int(sizes[2]) :]) else relations
    else:
        words, diagonal = iter(_words(data)), given.get("diagonal") != "absent"
        relations = [
            list(_entries(words, layout, diagonal, rows, columns)) for _ in range(int(sizes[2]))
        ]
        if order and not columns.embedded:
            relations = [[(u, order[v], value) for u, v, value in each] for each in relations]
        if next(words, None) is not None:
            raise FairimError(f"{origin} has more numbers than its DL header declares.")
    ties = relations[_relation(origin, relations, lists.get("mat") or lists.get("lev"), wanted)]
    return _draft(origin, ties, rows, columns if two_mode else None, layout)


def _listed(data: str, layout: str, rows: Side, columns: Side) -> Iterator[Tie]:
    for first, *rest in filter(None, map(_words, data.split("\n"))):
        source = rows.place(first)
        if layout == "nodes":
            yield from ((source, columns.place(word), "1") for word in rest)
        elif rest:
            yield source, columns.place(rest[0]), rest[1] if rest[1:] else "1"


def _entries(
    words: Iterator[str], layout: str, diagonal: bool, rows: Side, columns: Side
) -> Iterator[Tie]:
    def word() -> str:
        if (found := next(words, None)) is None:
            raise FairimError(f"{rows.origin} has fewer numbers than its DL header declares.")
        return found

    order = [columns.place(word()) if columns.embedded else at for at in range(columns.size)]
    for row in range(rows.size):
        source = rows.place(word()) if rows.embedded else row
        first, stop = (
            row if layout == "upper" else 0,
            row + 1 if layout == "lower" else columns.size,
        )
        for at in range(first, min(stop, columns.size)):
            if diagonal or at != row:
                if not is_number(value := word()) and value.lower() not in (".", "na"):
                    raise FairimError(f"The matrix in {rows.origin} holds {quoted(value)}.")
                if is_number(value) and to_number(value):
                    yield source, order[at], value


def _relation(
    origin: str, relations: list[list[Tie]], names: list[str] | None, wanted: str | None
) -> int:
    if not names or len(names) != len(relations):
        names = [str(at + 1) for at in range(len(relations))]
    if wanted is not None:
        return names.index(find_column(origin, wanted, names, "relation"))
    if len(names) > 1:
        choices = [
            Alternative(f"{quoted(name)}, with {len(ties):,} entries", {"sheet": name})
            for name, ties in zip(names, relations, strict=True)
        ]
        raise AmbiguousError(f"{origin} holds several relations. Choose one:", choices)
    return 0


def _draft(
    origin: str, ties: list[Tie], rows: Side, events: Side | None, layout: str
) -> NetworkDraft:
    records = Records(origin, "UCINET DL")
    sources = targets = rows.names()
    if events:
        targets = events.names()
        if not set(sources).isdisjoint(targets):
            targets = [f"event {name}" for name in targets]
    for name in (*sources, *(targets if events else ())):
        records.add_node(name, {})
    if events:
        records.mark_events(len(sources))
    one_way = not events and layout not in ("upper", "lower")
    for row, column, value in ties:
        records.add_edge(sources[row], targets[column], one_way, {"weight": value})
    draft = records.draft(one_way)
    return replace(
        draft,
        direction="as listed" if one_way else "undirected",
        numbered=not rows.labels and not events,
        is_matrix=layout not in ("edges", "nodes"),
    )
