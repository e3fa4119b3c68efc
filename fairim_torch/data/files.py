"""`dataset=file`: a network from a user's files, or from pandas tables."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Positions, assemble, locate
from fairim_torch.data.columns import as_column
from fairim_torch.data.formats.frames import frame_table, with_own_ids
from fairim_torch.data.formats.grid import CellGrid, DataTable
from fairim_torch.data.formats.parts import Content, Parts, named_part, open_parts
from fairim_torch.data.formats.source import SourceFile, file_name, open_source
from fairim_torch.data.formats.split_exports import joined_interviews, parent_key, with_respondents
from fairim_torch.data.ids import IdSet
from fairim_torch.data.joining import join, rename_people
from fairim_torch.data.keys import FileKeys
from fairim_torch.data.layouts import read_ties
from fairim_torch.data.layouts.two_mode import graph_in_mode
from fairim_torch.data.matches import apply_matches, roster_names
from fairim_torch.data.network import Network
from fairim_torch.data.node_files import (
    node_content,
    other_tables,
    people_part,
    plain_node_table,
    split_one_column,
    with_listed,
)
from fairim_torch.data.part_choice import (
    filled_parts,
    holds_ties,
    name_says,
    read_edge_part,
)
from fairim_torch.data.plausibility import (
    advising_matches,
    check_plausible,
    with_strangers_noted,
    with_typing_noted,
)
from fairim_torch.data.scopes import with_scopes
from fairim_torch.data.tables.node_table import own_ids
from fairim_torch.data.tables.where import keep_edges
from fairim_torch.data.tie_ends import with_end_attributes
from fairim_torch.data.weights import without_non_ties
from fairim_torch.data.wording import GIVE_NODES, examples, quoted
from fairim_torch.errors import FairimError, concerning

# Two files were swapped if, the other way round, the table lacks at most this share of people.
MOST_MISSING_IF_SWAPPED = 0.2


def read_files(edges: Any = None, nodes: Any = None, **options: Any) -> Network:
    """Read the edges and, if there is one, the node table. `options` override every guess."""
    keys = _keys(nodes if edges is None else edges, options)
    try:
        with concerning(file=file_name(edges)):
            return _read_network(edges, nodes, keys)
    except FairimError:
        if (
            nodes is None
            or edges is None
            or _same_file(edges, nodes)
            or not (facts := _if_swapped(edges, nodes))
        ):
            raise
    raise FairimError(
        f"The edges and the nodes seem to be swapped: {facts['source']} holds the ties and "
        f"{facts['node_table']} the people.",
        advice="Give the ties as dataset.edges and the people as dataset.nodes; in Python, "
        "read_network(ties, nodes=people).",
        key="dataset.edges",
    )


def _keys(edges: Any, options: Mapping[str, Any]) -> FileKeys:
    matches = options.get("matches")
    keys = FileKeys.parse({**options, "matches": None})
    if edges is None:
        raise FairimError(
            "dataset=file needs the file of your network: dataset.edges=edges.csv.",
            advice="Add dataset.nodes=people.csv for its people's attributes.",
            key="dataset.edges",
        )
    return keys if matches is None else replace(keys, match=partial(apply_matches, matches))


@dataclass(frozen=True)
class Survey:
    """A survey as it was typed, before anybody is made of its names.

    `cells` are (respondent's position, the whole text) in the file's order, and `columns` the
    respondents' other answers. The roster's fields are empty where there is no node table.
    """

    respondent_column: str
    name_columns: list[str]
    respondents: list[str]
    cells: list[tuple[int, str]]
    columns: dict[str, list[str]]
    roster_ids: list[str]
    roster_columns: dict[str, list[str]]


def read_survey(
    edges: Any = None, nodes: Any = None, asks: bool = False, /, **options: Any
) -> Survey:
    """The table that `read_files` would read with these options, with every question for people.

    With `asks`, several such questions are an error that offers each, unless the options choose.
    """
    keys = replace(_keys(edges, options), match_asks=asks)

    def as_typed(
        respondents: list[str], cells: list[tuple[int, str]], _: object
    ) -> SimpleNamespace:
        rows, written = [row for row, _ in cells], [text for _, text in cells]
        return SimpleNamespace(ids=respondents, rows=rows, targets=written, notes=[], new=[])

    with concerning(file=file_name(edges)):
        draft, spare = _read_edges(edges, nodes, replace(keys, match=as_typed))
        if draft.answers is None:
            raise FairimError(f"{draft.origin} is no table in which people write names.")
    content: CellGrid | DataTable | None = None
    if nodes is not None and not _same_file(edges, nodes):
        with concerning(file=file_name(nodes)):
            content = node_content(nodes, keys)
    elif spare and (nodes is not None or keys.nodes.sheet or min(map(name_says, spare)) < 0):
        content = people_part(draft.origin, spare, keys.nodes)
    ids, columns = own_ids(plain_node_table(content, keys), keys.id_column) if content else ([], {})
    return Survey(
        draft.facts["id_column"],
        draft.facts["friend_columns"],
        *draft.answers(),
        roster_names(ids),
        columns,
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
    ties, spare = _read_edges(edges, nodes, keys)
    with advising_matches(ties := with_typing_noted(ties)):
        draft, at = _with_people(ties, spare, edges, nodes, keys)
        if (header := _settled_header(draft)) is not None:
            keys = replace(keys, edges=replace(keys.edges, header=header))
            draft, at = _with_people(*_read_edges(edges, nodes, keys), edges, nodes, keys)
        if draft.end_columns:
            draft = with_end_attributes(draft)
            at = locate(draft)
        network = assemble(with_strangers_noted(_with_added(draft, at), at), keys.directed, at)
    warnings = (*network.warnings, *check_plausible(draft, network, keys))
    network = replace(network, warnings=warnings, group_separator=keys.group_separator)
    return with_own_ids(network, edges) if hasattr(edges, "iloc") else network


def _with_added(draft: NetworkDraft, at: Positions) -> NetworkDraft:
    """`facts["added"]` are the people whom the matches name and the list of people lacks."""
    if "added" not in draft.facts:
        return draft
    facts = dict(draft.facts)
    unlisted = {at.ids[v] for v in np.setdiff1d(np.arange(len(at.ids)), at.rosters[-1]).tolist()}
    added = [who for who in facts.pop("added") if who in unlisted]
    return replace(draft, facts=facts | ({"added": added} if added else {}))


def _settled_header(draft: NetworkDraft) -> bool | None:
    """The node table may tell whether a doubtful first row of the edges is a header."""
    facts = draft.facts
    if (
        not {"unsure_row", "node_table"} <= facts.keys()
        or "within" in facts
        or not facts["id_column"]
    ):
        return None
    listed = IdSet(as_column(draft.rosters[-1].ids).labels)
    found = {text in listed for text in list(filter(None, facts["unsure_row"]))[:2]}
    if len(found) > 1 or (not any(found) and facts["missing_from_node_table"] > 2):
        return None
    return not any(found)


def _with_people(
    draft: NetworkDraft, spare: Parts, edges: Any, nodes: Any, keys: FileKeys
) -> tuple[NetworkDraft, Positions]:
    """Join the node table, or else the part of the edges' own file that lists the people."""
    if nodes is not None and not _same_file(edges, nodes):
        with concerning(file=file_name(nodes)):
            return join(draft, node_content(nodes, keys), keys)
    asked = nodes is not None or keys.nodes.sheet is not None
    if spare and (asked or any(name_says(name) < 0 for name in spare)):
        return join(draft, people_part(draft.origin, spare, keys.nodes), keys)
    if keys.nodes.sheet is not None or (asked and not draft.rosters):
        raise FairimError(f"{draft.origin} holds only the edges.", advice=GIVE_NODES)
    filled = filled_parts(spare, spare, keys.nodes)
    others = {name: each for name, each in filled.items() if not holds_ties(each)}
    joined = [found for each in others.values() if (found := _if_joined(draft, each, keys))]
    if len(joined) == 1:
        return joined[0]
    if keys.nodes.where or keys.nodes_layout:
        raise FairimError(
            "dataset.nodes_where and dataset.nodes_layout are for a node table.", advice=GIVE_NODES
        )
    if others:
        draft = draft.noting(
            f"Only {draft.origin} was read.",
            advice=f"If {' or '.join(map(quoted, others))} lists the people, name it with "
            "dataset.nodes_sheet.",
        )
    if keys.id_column is not None and "id_column" not in draft.facts:
        draft = rename_people(draft, keys.id_column)
    draft = with_scopes(draft, keys)
    return draft, locate(draft)


def _if_joined(
    draft: NetworkDraft, content: Content, keys: FileKeys
) -> tuple[NetworkDraft, Positions] | None:
    """A sheet that nothing marks as the people's is used if it lists them by their ids."""
    try:
        by_ids = replace(keys, nodes_layout=keys.nodes_layout or "people")
        return None if isinstance(content, NetworkDraft) else join(draft, content, by_ids)
    except FairimError:
        return None


def _same_file(first: Any, second: Any) -> bool:
    try:
        return first is second or os.path.samefile(
            os.path.expanduser(first), os.path.expanduser(second)
        )
    except (OSError, TypeError, ValueError):
        return False


def _read_edges(edges: Any, nodes: Any, keys: FileKeys) -> tuple[NetworkDraft, Parts]:
    """The edges, and the other parts of their file."""
    if edges is None:
        nobody = np.zeros(0, dtype=np.int64)
        return NetworkDraft("a network without dataset.edges", "no ties", nobody, nobody), {}
    nodes = None if _same_file(edges, nodes) else nodes
    if hasattr(edges, "iloc"):
        keys = with_listed(keys, partial(other_tables, {}, "", nodes, keys))
        return read_ties(frame_table("the edge table", "pandas edge table", edges), keys), {}
    source = open_source("dataset.edges", edges)
    parts = open_parts(source, keys.format)
    joined = joined_interviews(source.origin, parts)
    if all(name is None or name in joined for name in (keys.edges.sheet, keys.nodes.sheet)):
        parts = joined
    read = partial(_read_part, source, parts, nodes, keys)
    if "" in parts:
        draft = read("")
    elif keys.edges.sheet is not None:
        draft = read(named_part(source.origin, parts, keys.edges.sheet, "dataset.sheet"))
    else:
        draft = read_edge_part(source.origin, parts, keys, read)
    spare = {name: each for name, each in parts.items() if name != draft.facts.get("part", "")}
    unread = () if keys.edges.sheet else (name for name in spare if name_says(name) >= 0)
    if more := [
        n for n, each in filled_parts(spare, unread, keys.edges).items() if holds_ties(each)
    ]:
        draft = draft.noting(
            f"The ties are those of {draft.origin}. There are more in {examples(more)}.",
            advice="dataset.sheet would choose those instead.",
        )
    return draft, spare


def _read_part(
    source: SourceFile, parts: Parts, nodes: Any, keys: FileKeys, name: str
) -> NetworkDraft:
    table_keys = replace(keys.edges, sheet=None) if name else keys.edges
    if keys.layout is None and (name or source.name).lower().endswith(".adjlist"):
        keys = replace(keys, layout="adjacency_list")
    content = parts[name](table_keys)
    others = partial(other_tables, parts, name, nodes, keys)
    if key := parent_key(content):
        content = with_respondents(content, key, others())
    if isinstance(content, NetworkDraft):
        draft = graph_in_mode(without_non_ties(keep_edges(content, table_keys), keys), keys.layout)
    else:
        draft = read_ties(split_one_column(content, table_keys), with_listed(keys, others))
    if (keys.weight_column or keys.tie_values) and "weight_columns" not in draft.facts:
        raise FairimError(
            f"{draft.origin} gives its ties no values, so dataset.weight_column and "
            "dataset.tie_values do not apply."
        )
    facts = {"part": name, "compression": ", ".join(source.packing)}
    return draft.noting(**{key: value for key, value in facts.items() if value})
