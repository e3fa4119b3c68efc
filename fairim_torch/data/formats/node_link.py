"""Node-link JSON, as networkx, D3, Cytoscape and graphology write it."""

import json
from dataclasses import replace
from typing import Any

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import to_text
from fairim_torch.data.formats.grid import DataTable, records_table
from fairim_torch.data.formats.records import Records
from fairim_torch.data.formats.source import damaged
from fairim_torch.errors import FairimError

_IDS = ("id", "key", "name", "label")
_ENDS = (("source", "target"), ("from", "to"))


def read_json(origin: str, text: str) -> NetworkDraft | DataTable:
    """A graph or, from a list of records, a table."""
    with damaged(origin, "JSON"):
        content = json.loads(text)
        if isinstance(content, list) and content and all(isinstance(r, dict) for r in content):
            return records_table(origin, "JSON", list(map(_flat, content)))
        graph = content.get("elements", content) if isinstance(content, dict) else {}
        edges = _edges(graph) if isinstance(graph, dict) else None
        if edges is None:
            raise FairimError(
                f'{origin} is JSON, but not a node-link graph with lists of "nodes" and "links" '
                'or "edges". Save it with networkx.node_link_data, or as CSV.'
            )
        nodes = [_flat(n) if isinstance(n, dict) else {"id": n} for n in graph.get("nodes", [])]
        kind = content.get("options", {}).get("type")
        stated = content.get("directed", {"directed": True, "undirected": False}.get(kind))
        draft = _records(origin, nodes, edges, stated is True).draft(stated is True)
    return draft if stated is not None else replace(draft, direction="unstated")


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape keeps a record's values under "data", and graphology under "attributes"."""
    inner = [record[key] for key in ("data", "attributes") if isinstance(record.get(key), dict)]
    merged = {key: value for each in (record, *inner) for key, value in each.items()}
    return {
        key: value
        for key, value in merged.items()
        if key in _ENDS[0] or not isinstance(value, dict)
    }


def _edges(graph: dict[str, Any]) -> list[dict[str, Any]] | None:
    if "adjacency" in graph:
        lists = zip(graph["nodes"], graph["adjacency"], strict=True)
        return [
            {"source": node["id"], "target": tie.pop("id"), **tie}
            for node, ties in lists
            for tie in ties
        ]
    found = graph.get("links", graph.get("edges"))
    if not isinstance(found, list):
        return None
    return [
        _flat(each)
        if isinstance(each, dict)
        else dict(zip((*_ENDS[0], "weight"), each, strict=False))
        for each in found
    ]


def _records(
    origin: str, nodes: list[dict[str, Any]], edges: list[dict[str, Any]], directed: bool
) -> Records:
    key = next((key for key in _IDS if all(key in node for node in nodes)), None)
    names = [_id(node[key]) if key else str(at) for at, node in enumerate(nodes)]
    if key != "id" and len(set(names)) < len(names):
        key, names = None, list(map(str, range(len(nodes))))
    keys = next((pair for pair in _ENDS if edges and pair[0] in edges[0]), _ENDS[0])
    ends = [[edge.pop(end, None) for end in keys] for edge in edges]
    every = [end for pair in ends for end in pair]
    # D3's links give the places of their nodes in the list.
    by_place = all(type(end) is int and 0 <= end < len(names) for end in every)
    by_place = by_place and (key != "id" or not set(map(_id, every)) <= set(names))
    records = Records(origin, "node-link JSON")
    for name, node in zip(names, nodes, strict=True):
        records.add_node(name, {each: to_text(node[each]) for each in node if each != key})
    for pair, edge in zip(ends, edges, strict=True):
        source, target = (names[end] if by_place else _id(end) for end in pair)
        records.add_edge(source, target, directed, {k: to_text(v) for k, v in edge.items()})
    return records


def _id(value: Any) -> str:
    if isinstance(value, dict):
        return _id(next((value[key] for key in _IDS if key in value), None))
    return str(tuple(value)) if isinstance(value, list) else to_text(value)
