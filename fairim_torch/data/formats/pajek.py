"""Pajek's .net files, and .paj projects with their partitions and vectors."""

import re
from dataclasses import dataclass, field, replace

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import is_number, to_number
from fairim_torch.data.formats.dialect import split_on_spaces
from fairim_torch.data.formats.grid import DataTable, Row, records_table
from fairim_torch.data.formats.records import Records
from fairim_torch.data.limits import check_declared_count
from fairim_torch.data.wording import find_column, quoted, visible
from fairim_torch.errors import FairimError, listed

TIES = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
VALUES = ("partition", "vector")
# What these hold says nothing about ties or groups.
IGNORED = ("permutation", "cluster", "hierarchy", "description")
SHAPES = frozenset({"ellipse", "box", "diamond", "triangle", "cross", "empty", "man", "woman"})

_HEADING = re.compile(r"\*(\w*)\s*(.*)")
_COUNT = re.compile("[0-9]{1,18}")


@dataclass
class Section:
    line: int
    kind: str
    title: str
    rows: list[Row] = field(default_factory=list)


def _sections(origin: str, text: str) -> list[Section]:
    sections: list[Section] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := _HEADING.match(line):
            kind = heading[1].lower()
            if kind not in ("network", "vertices", *TIES, *VALUES, *IGNORED):
                if not sections:
                    continue  # a title
                raise FairimError(f"Line {number} of {origin}: {quoted(line)} is not Pajek.")
            # A partition or vector repeats *Vertices before its values.
            if kind != "vertices" or not sections or sections[-1].kind not in (*VALUES, *IGNORED):
                sections.append(Section(number, kind, heading[2]))
        elif line and not line.startswith("%") and sections:
            sections[-1].rows.append(Row(number, split_on_spaces(line)))
    return sections


def _relation(section: Section) -> tuple[str, str]:
    """The number and the name in a heading such as *Arcs :2 "likes"."""
    found = re.match(r'(?::\s*(\d*))?\s*"?([^"]*)', section.title)
    return (found[1] or "", found[2].strip()) if found else ("", "")


def _of_relation(section: Section, wanted: str) -> Section:
    """The lines of one relation. A line may state its own, as in "2: 5 7"."""
    own = next(filter(None, _relation(section)), "")
    rows = [
        r for r in section.rows if (r.cells[0][:-1] if r.cells[0].endswith(":") else own) == wanted
    ]
    return replace(section, rows=rows, kind=section.kind if rows else "edges")


def _one_network(origin: str, sections: list[Section], wanted: str | None) -> list[Section]:
    networks: dict[str, list[Section]] = {}
    title = ""
    for section in sections:
        if section.kind == "network":
            title = section.title
        elif section.kind == "vertices":
            title = title if title and title not in networks else f"{title} {len(networks) + 1}"
            networks[title := title.strip()] = [section]
        elif section.kind in TIES and networks:
            networks[next(reversed(networks))].append(section)
    if not networks:
        raise FairimError(f"{origin} has no *Vertices line, which a Pajek network starts with.")
    relations = {_relation(each): each for found in networks.values() for each in found[1:]}
    if (
        wanted is not None
        and wanted not in networks
        and len(networks) == 1
        and any(map(any, relations))
    ):
        vertices, *ties = next(iter(networks.values()))
        number_of = {name or number: number or name for number, name in relations if number or name}
        name = (
            wanted
            if wanted in number_of.values()
            else find_column(origin, wanted, number_of, "relation", "dataset.sheet")
        )
        return [vertices, *(_of_relation(each, number_of.get(name, name)) for each in ties)]
    if wanted is not None:
        return networks[find_column(origin, wanted, networks, "network", "dataset.sheet")]
    if len(networks) > 1:
        raise FairimError(
            f"{origin} holds several networks: {listed(map(visible, networks))}.",
            advice="Choose one with dataset.sheet.",
            key="dataset.sheet",
            choices=networks,
        )
    return next(iter(networks.values()))


def read_pajek(origin: str, text: str, wanted: str | None) -> NetworkDraft | DataTable:
    sections = _sections(origin, text)
    lines = [row.cells for section in sections for row in section.rows]
    # A .clu or .vec file has a value for each vertex, and nothing else.
    bare = len(sections) == 1 and lines and all(len(cells) == 1 for cells in lines)
    if bare and lines != [[str(at + 1)] for at in range(len(lines))]:
        return records_table(origin, "Pajek partition", [{"group": value} for (value,) in lines])
    vertices, *ties = _one_network(origin, sections, wanted)
    sizes = vertices.title.split()
    if not sizes or not _COUNT.fullmatch(sizes[0]):
        raise FairimError(f"Line {vertices.line} of {origin} must give a count: *Vertices 21.")
    nodes = int(sizes[0])
    check_declared_count(origin, nodes, len(text))
    # "*Vertices 9 6" declares 6 people and 3 events.
    persons = int(sizes[1]) if sizes[1:] and _COUNT.fullmatch(sizes[1]) else 0
    persons = persons if persons < nodes else 0
    # Some programs number vertices from 0.
    first = 0 if vertices.rows and vertices.rows[0].cells[:1] == ["0"] else 1

    def vertex(word: str, line: int) -> int:
        if not _COUNT.fullmatch(word) or not 0 <= int(word) - first < nodes:
            raise FairimError(
                f"Line {line} of {origin} names vertex {quoted(word)}, "
                f"but they run from {first} to {nodes - 1 + first:,}."
            )
        return int(word)

    attributes: list[dict[str, str]] = [{} for _ in range(nodes)]
    for line, (number, *words) in vertices.rows:
        attributes[vertex(number, line) - first] = _vertex_attributes(words)
    warnings = _add_values(origin, sections, attributes)
    records = Records(origin, "Pajek")
    records.nodes = [(str(at), each) for at, each in enumerate(attributes, first)]
    if persons:
        records.mark_events(persons)
    for section in ties:
        for line, source, target, values in _ties(origin, section, nodes, persons, first):
            ends = (str(vertex(word, line)) for word in (source, target))
            records.add_edge(next(ends), next(ends), not section.kind.startswith("edges"), values)
    records.name_by_label()
    draft = records.draft(directed=any(section.kind.startswith("arcs") for section in ties))
    if ties and all(section.kind == "matrix" for section in ties):
        draft = replace(draft, direction="undirected" if persons else "as listed", is_matrix=True)
    draft = replace(draft, numbered=not any("label" in each for each in attributes))
    relations = [each.title for each in ties if each.title and each.rows]
    if len(relations) > 1:
        warnings.append(
            f"{origin} holds several relations, and all count as ties: "
            f"{listed(map(visible, relations))}. dataset.sheet picks one."
        )
    return replace(draft, warnings=(*draft.warnings, *warnings))


def _vertex_attributes(words: list[str]) -> dict[str, str]:
    """A label, then coordinates and a shape, which are skipped, then names and values."""
    at = 1
    while at < len(words) and (is_number(words[at]) or words[at] in SHAPES):
        at += 1
    pairs = dict(zip(words[at::2], words[at + 1 :: 2], strict=False))
    return {**pairs, "label": words[0]} if words else {}


def _add_values(origin: str, sections: list[Section], people: list[dict[str, str]]) -> list[str]:
    warnings = []
    for section in (each for each in sections if each.kind in VALUES):
        name = re.sub(r"\.(clu|vec)$", "", section.title.strip('"')) or section.kind
        values = [word for row in section.rows for word in row.cells]
        if len(values) != len(people):
            warnings.append(
                f"The {section.kind} {quoted(name)} in {origin} has {len(values):,} values for "
                f"{len(people):,} vertices, and was left out."
            )
            continue
        if people and name in people[0]:
            name = f"{name} (line {section.line})"
        for person, value in zip(people, values, strict=True):
            person[name] = value
    return warnings


def _ties(
    origin: str, section: Section, nodes: int, persons: int, first: int
) -> list[tuple[int, str, str, dict[str, str]]]:
    """(line, source, target, attributes) for each tie of a section."""
    if section.kind == "matrix":
        cells = [(row.line, word) for row in section.rows for word in row.cells]
        # A two-mode matrix has a row for each person and a column for each event.
        skipped = persons if len(cells) != nodes**2 else 0
        rows, width = skipped or nodes, nodes - skipped
        if len(cells) != rows * width or not all(is_number(word) for _, word in cells):
            raise FairimError(
                f"The matrix on line {section.line} of {origin} needs {rows} x {width} numbers."
            )
        return [
            (line, str(at // width + first), str(at % width + skipped + first), {"weight": word})
            for at, (line, word) in enumerate(cells)
            if to_number(word)
        ]
    ties: list[tuple[int, str, str, dict[str, str]]] = []
    for line, words in section.rows:
        # "2: 5 7" is a tie of relation 2.
        source, *rest = words[1:] if len(words) > 1 and words[0].endswith(":") else words
        if section.kind.endswith("list"):
            ties += [(line, source, target, {}) for target in rest]
            continue
        target, *rest = rest or [""]
        values = {"weight": rest.pop(0)} if rest and is_number(rest[0]) else {}
        ties.append((line, source, target, values | dict(zip(rest[::2], rest[1::2], strict=False))))
    return ties
