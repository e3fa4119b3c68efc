"""What `task=inspect` says about a network."""

import numpy as np

from fairim_torch.data.attributes import by_label, is_numeric
from fairim_torch.data.columns import as_numbers, to_text
from fairim_torch.data.network import Column, Groups, Network
from fairim_torch.errors import FairimError, Message
from fairim_torch.results import GroupSize, Inspection


def describe(network: Network, groups: Groups) -> Inspection:
    """Everything that was understood. `network["attributes"]` covers every node column."""
    sizes = zip(groups.names, groups.sizes.tolist(), strict=True)
    facts = {
        "nodes": network.nodes,
        "arcs": network.arcs,
        "directed": network.directed,
        **network.facts,
        **_components(network),
        "edge_columns": list(network.edge_rows.columns) if network.edge_rows else [],
        **({"tables": list(network.tables)} if network.tables else {}),
        "attributes": {
            name: _attribute(column, network.group_separator)
            for name, column in network.node_columns.items()
        },
    }
    return Inspection(
        task="inspect",
        network=facts,
        groups=[GroupSize(name, size) for name, size in sizes],
        warnings=[*network.warnings, *groups.warnings],
    )


def _components(network: Network) -> dict[str, int]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    ones = np.ones(network.arcs, dtype=np.bool_)
    matrix = csr_array((ones, network.sources, network.offsets), shape=(network.nodes,) * 2)
    sizes = np.bincount(connected_components(matrix, connection="weak")[1])
    return {
        "components": len(sizes),
        "largest_component": int(sizes.max()),
        "isolated": int(np.count_nonzero(sizes == 1)),
    }


def _attribute(column: Column, separator: str | None) -> dict[str, int] | str:
    """Each group's size or, for names and measurements, a line on what the column holds."""
    try:
        attribute = by_label("", column, keep_blanks=True, separator=separator)
    except FairimError:
        if not is_numeric(column):
            return f"{len(column.labels):,} different values, too many to be groups"
        numbers = as_numbers(column)
        low, high = to_text(np.nanmin(numbers)), to_text(np.nanmax(numbers))
        return Message(
            f"{len(column.labels):,} different numbers from {low} to {high};", "needs bins"
        )
    sizes = np.zeros(len(attribute.names), dtype=np.int64)
    counts = np.bincount(attribute.kind_of, minlength=len(attribute.kinds))
    for kind, count in zip(attribute.kinds, counts, strict=True):
        sizes[list(kind)] += count
    labels = (name.removeprefix("=") for name in attribute.names)
    return dict(zip(labels, sizes.tolist(), strict=True))
