"""`dataset=file`: a network from a user's files, or from pandas tables."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fairim_torch.data.assemble import Draft, Positions, assemble, locate
from fairim_torch.data.columns import as_column
from fairim_torch.data.formats.grid import Grid, Table
from fairim_torch.data.formats.parts import Content, Parts, named_part, open_parts, role
from fairim_torch.data.formats.source import Source, open_source
from fairim_torch.data.formats.text import text_grid
from fairim_torch.data.frames import frame_table, with_own_ids
from fairim_torch.data.id_checks import id_warnings
from fairim_torch.data.ids import IdSet
from fairim_torch.data.keys import FileKeys, TableKeys
from fairim_torch.data.network import Network
from fairim_torch.data.tables.contents import pairs_people
from fairim_torch.data.tables.header import MOST_TITLES
from fairim_torch.data.tables.joining import join, rename_people
from fairim_torch.data.tables.layout import grid_draft, names_ties, table_draft
from fairim_torch.data.wording import GIVE_NODES, examples, quoted
from fairim_torch.errors import FairimError

# Opening every part to look for the edges is for workbooks, not for archives of many networks.
MOST_PARTS_OPENED = 12
# Two files were swapped if, the other way round, the table lacks at most this share of people.
MOST_MISSING_IF_SWAPPED = 0.2


def read_files(edges: Any = None, nodes: Any = None, **options: Any) -> Network:
    """Read the edges and, if there is one, the node table. `options` override every guess."""
    keys = FileKeys.parse(options)
    if edges is None:
        raise FairimError(
            "dataset=file needs the file of your network: dataset.edges=edges.csv. "
            "Add dataset.nodes=people.csv for its people's attributes."
        )
    try:
        return _read_network(edges, nodes, keys)
    except FairimError:
        if nodes is None or _same_file(edges, nodes) or not (facts := _if_swapped(edges, nodes)):
            raise
    raise FairimError(
        f"The edges and the nodes seem to be swapped: {facts['source']} holds the ties and "
        f"{facts['node_table']} the people. Give the ties as dataset.edges and the people as "
        "dataset.nodes; in Python, read_network(ties, nodes=people)."
    )


def _if_swapped(edges: Any, nodes: Any) -> Mapping[str, Any] | None:
    """What the two files give the other way round, if they then fit together."""
    try:
        network = _read_network(nodes, edges, FileKeys())
    except FairimError:
        return None
    missing = network.facts.get("missing_from_node_table", network.nodes)
    return (
        network.facts
        if network.arcs and missing <= MOST_MISSING_IF_SWAPPED * network.nodes
        else None
    )


def _read_network(edges: Any, nodes: Any, keys: FileKeys) -> Network:
    draft, at = _read_both(edges, nodes, keys)
    if "unsure_row" in draft.facts and "node_table" in draft.facts:
        draft, at = _settle_header(edges, nodes, keys, draft, at)
    warnings = [*draft.warnings, *id_warnings(draft.origin, at.ids)]
    if not len(at.sources):
        warnings.append(f"{draft.origin} holds no edges.")
    draft = replace(draft, warnings=tuple(warnings))
    network = replace(assemble(draft, keys.directed, at), group_separator=keys.group_separator)
    return with_own_ids(network, edges) if hasattr(edges, "iloc") else network


def _settle_header(
    edges: Any, nodes: Any, keys: FileKeys, draft: Draft, at: Positions
) -> tuple[Draft, Positions]:
    """The node table tells whether a doubtful first row of the edges names people or columns."""
    listed = IdSet(as_column(draft.rosters[-1].ids).labels)
    found = {text in listed for text in list(filter(None, draft.facts["unsure_row"]))[:2]}
    if len(found) > 1 or (not any(found) and draft.facts["missing_from_node_table"] > 2):
        return draft, at
    return _read_both(edges, nodes, replace(keys, edges=replace(keys.edges, header=not any(found))))


def _read_both(edges: Any, nodes: Any, keys: FileKeys) -> tuple[Draft, Positions]:
    spare: Parts = {}
    if hasattr(edges, "iloc"):
        draft = table_draft(frame_table("the edge table", "pandas edge table", edges), keys)
    else:
        draft, spare = _read_edges(open_source("dataset.edges", edges), keys)
    if hasattr(nodes, "iloc"):
        return join(
            draft, frame_table("the node table", "pandas table", nodes, with_index=True), keys
        )
    if nodes is not None and not _same_file(edges, nodes):
        source = open_source("dataset.nodes", nodes)
        return join(draft, _node_part(source.origin, open_parts(source), keys.nodes), keys)
    asked = nodes is not None or keys.nodes.sheet is not None
    if spare and (asked or any(role(name) == "nodes" for name in spare)):
        return join(draft, _node_part(draft.origin, spare, keys.nodes), keys)
    if keys.nodes.sheet is not None or (asked and not draft.rosters):
        raise FairimError(f"{draft.origin} holds only the edges. {GIVE_NODES}")
    if spare:
        return _try_spare(draft, spare, keys)
    if keys.id_column is not None and "id_column" not in draft.facts:
        draft = rename_people(draft, keys.id_column)
    return draft, locate(draft)


def _same_file(first: Any, second: Any) -> bool:
    try:
        return os.path.samefile(os.path.expanduser(first), os.path.expanduser(second))
    except (OSError, TypeError, ValueError):
        return False


def _read_edges(source: Source, keys: FileKeys) -> tuple[Draft, Parts]:
    """The edges, and the other parts of their file."""
    parts = open_parts(source, keys.format)
    table_keys = keys.edges
    if "" in parts:
        name = ""
    elif table_keys.sheet is not None:
        name = named_part(source.origin, parts, table_keys.sheet)
        table_keys = replace(table_keys, sheet=None)
    else:
        name = _edge_part(source.origin, parts, table_keys)
    if keys.layout is None and (name or source.name).lower().endswith(".adjlist"):
        keys = replace(keys, layout="adjacency_list")
    content = parts[name](table_keys)
    if isinstance(content, Grid):
        content = grid_draft(_split_one_column(content, table_keys), keys)
    draft = table_draft(content, keys) if isinstance(content, Table) else content
    if source.packing:
        draft = replace(draft, facts={**draft.facts, "compression": ", ".join(source.packing)})
    return draft, {other: read for other, read in parts.items() if other != name}


def _split_one_column(grid: Grid, keys: TableKeys) -> Grid:
    """A spreadsheet that did not know a CSV's separator keeps each line whole in one cell."""
    cells = [row.cells for row in grid.head]
    if not cells or any(len(each) > 1 or "\n" in each[0] for each in cells):
        return grid
    if not any(all(mark in each[0] for each in cells[len(cells) // 2 :]) for mark in ",;\t"):
        return grid
    lines: list[str] = []
    for row in grid.rows(grid.head[0].line):
        lines += [""] * (row.line - 1 - len(lines)) + [" ".join(row.cells)]
    source = Source(grid.origin, "", "\n".join(lines).encode(errors="replace"))
    return text_grid(source, replace(keys, encoding="utf-8"))


def _holds_ties(content: Content) -> bool:
    if isinstance(content, Grid):
        return any(names_ties(row.cells) for row in content.head[:MOST_TITLES])
    return isinstance(content, Draft) or names_ties(list(content.columns))


def _filled(parts: Parts, names: Iterable[str], keys: TableKeys) -> dict[str, Content]:
    """The parts that can be read and are not empty."""
    found = {}
    for name in list(names)[:MOST_PARTS_OPENED]:
        try:
            content = parts[name](keys)
        except FairimError:
            continue
        if not isinstance(content, Grid) or content.head:
            found[name] = content
    return found


def _edge_part(origin: str, parts: Parts, keys: TableKeys) -> str:
    choices: Sequence[str] = [name for name in parts if role(name) == "edges"] or list(parts)
    if 1 < len(choices) <= MOST_PARTS_OPENED:
        filled = _filled(parts, choices, keys)
        choices = (
            [name for name in filled if _holds_ties(filled[name])]
            or [name for name in filled if role(name) != "nodes"]
            or list(filled)
        )
        grids = {name: each for name in choices if isinstance(each := filled[name], Grid)}
        if len(grids) == len(choices) > 1:
            choices = [name for name in grids if pairs_people(grids[name].head)]
    if len(choices) != 1:
        raise FairimError(
            f"It is not clear which part of {origin} holds the edges: {examples(parts, 12)}. "
            "Name it with dataset.sheet, and the one with the people with dataset.nodes_sheet."
        )
    return choices[0]


def _node_part(origin: str, parts: Parts, keys: TableKeys) -> Grid | Table:
    if keys.sheet is not None and "" not in parts:
        names = [named_part(origin, parts, keys.sheet)]
    else:
        names = [name for name in parts if role(name) == "nodes"] or list(parts)
    if 1 < len(names) <= MOST_PARTS_OPENED:
        filled = _filled(parts, names, keys)
        names = [name for name in filled if not _holds_ties(filled[name])] or list(filled)
    if len(names) != 1:
        raise FairimError(
            f"It is not clear which of {examples(parts, 12)} lists the people for {origin}. "
            "Name it with dataset.nodes_sheet."
        )
    content = parts[names[0]](keys)
    if isinstance(content, Draft):
        raise FairimError(
            f"{content.origin} is a whole network ({content.format}), not a table of people. "
            "Give it as dataset.edges."
        )
    return _split_one_column(content, keys) if isinstance(content, Grid) else content


def _try_spare(draft: Draft, spare: Parts, keys: FileKeys) -> tuple[Draft, Positions]:
    """Use the one other sheet that lists the same people, and else say what was left unread."""
    filled = _filled(spare, spare, keys.nodes)
    joined = []
    for content in filled.values():
        if not isinstance(content, Draft) and not _holds_ties(content):
            try:
                joined.append(join(draft, content, keys))
            except FairimError:
                continue
    if len(joined) == 1:
        return joined[0]
    if filled:
        warning = (
            f"Only {draft.origin} was read. If {' or '.join(map(quoted, filled))} lists the "
            "people, name it with dataset.nodes_sheet."
        )
        draft = replace(draft, warnings=(*draft.warnings, warning))
    return draft, locate(draft)
