"""Networks that a Python caller already holds. None of them is changed."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster, assemble
from fairim_torch.data.columns import record_columns
from fairim_torch.data.network import Network
from fairim_torch.data.own_ids import locate_own
from fairim_torch.errors import FairimError


def is_instance(value: Any, package: str, name: str) -> bool:
    """`isinstance` that does not import the package."""
    return any(
        kind.__name__ == name and kind.__module__.partition(".")[0] == package
        for kind in type(value).__mro__
    )


def as_network(network: Any) -> Network:
    """Read a `Data`, a networkx graph, a pandas edge table, an adjacency matrix or a path."""
    if isinstance(network, Network):
        return network
    if is_instance(network, "torch_geometric", "Data"):
        from fairim_torch.data.geometric import from_data

        return from_data(network)
    if is_instance(network, "networkx", "Graph"):
        return _from_networkx(network)
    if is_instance(network, "pandas", "DataFrame") or isinstance(network, str | os.PathLike):
        from fairim_torch.data.files import read_files

        return read_files(network)
    if hasattr(network, "tocoo") or isinstance(network, np.ndarray):
        from fairim_torch.data.formats.matrix import matrix_draft
        from fairim_torch.data.plausibility import negative_entries

        draft = matrix_draft("the matrix", "adjacency matrix", network, first_id=0)
        built = assemble(draft.noting(*negative_entries(draft)))
        return replace(built, own_ids=range(built.nodes))
    raise FairimError(
        "The network must be a torch_geometric Data, a networkx graph, a pandas edge table or a "
        f"SciPy sparse matrix, not {type(network).__name__}. read_network reads one from files."
    )


def _from_networkx(graph: Any) -> Network:
    origin = "the graph"
    nodes = list(graph)
    index = {node: at for at, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    sources = np.array([index[edge[0]] for edge in edges], dtype=np.int64)
    targets = np.array([index[edge[1]] for edge in edges], dtype=np.int64)
    at, own_ids = locate_own(origin, nodes, sources, targets)
    attributes = record_columns([record for _, record in graph.nodes(data=True)])
    draft = NetworkDraft(
        origin,
        "networkx",
        sources,
        targets,
        "directed" if graph.is_directed() else "undirected",
        edge_columns=record_columns([edge[2] for edge in edges]),
        rosters=(Roster(origin, np.arange(len(nodes)), attributes),),
    )
    return replace(assemble(draft, at=at), own_ids=own_ids, own_order=at.rosters[0])
