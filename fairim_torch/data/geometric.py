"""To and from torch_geometric's `Data`."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.arcs import targets_of
from fairim_torch.data.assemble import NetworkDraft, Positions, Roster, assemble
from fairim_torch.data.columns import (
    IntegerTexts,
    Lazy,
    as_column,
    as_numbers,
    from_python,
    is_blank,
    take,
    texts,
)
from fairim_torch.data.limits import check_node_count
from fairim_torch.data.network import Column, Network, Values
from fairim_torch.data.numbering import chunks, gather
from fairim_torch.data.own_ids import locate_own
from fairim_torch.data.probabilities import arc_rows, clashes_in
from fairim_torch.data.threads import in_threads
from fairim_torch.errors import FairimError

if TYPE_CHECKING:
    from torch_geometric.data import Data

ORIGIN = "the Data object"
STRUCTURE = ("edge_index", "num_nodes", "node_id")


@dataclass(frozen=True, eq=False)
class Source:
    """The network behind a `Data`, and fingerprints that show which attributes were edited."""

    network: Network
    node_values: Mapping[str, list[str]]
    edge_values: Mapping[str, Any]


def to_data(network: Network) -> "Data":
    """`edge_index`, `num_nodes`, `node_id`, a list of text a node column, and the edge columns."""
    import torch
    from torch_geometric.data import Data

    by_arc = _arc_values(network)
    data = Data(edge_index=torch.from_numpy(_edge_index(network)), num_nodes=network.nodes)
    columns = {
        f"{name}_" if name in STRUCTURE else name: column
        for name, column in network.node_columns.items()
    }
    node_values = {"node_id": list(network.ids)}
    node_values |= {name: texts(column) for name, column in columns.items()}
    edge_values = {
        f"edge_{name}" if name in node_values or name in STRUCTURE else name: values
        for name, values in by_arc.items()
    }
    for name, values in (node_values | edge_values).items():
        data[name] = list(values) if isinstance(values, list) else torch.from_numpy(values)
    marks = {name: _fingerprint(data[name]) for name in edge_values}
    marks |= {name: values for name, values in edge_values.items() if isinstance(values, list)}
    data._fairim = Source(replace(network, node_columns=columns), node_values, marks)
    return data


def _edge_index(network: Network) -> NDArray[np.int64]:
    edge_index = np.empty((2, network.arcs), dtype=np.int64)

    def fill(people: slice) -> None:
        offsets = network.offsets[people.start : people.stop + 1]
        arcs = slice(offsets[0], offsets[-1])
        edge_index[0, arcs] = network.sources[arcs]
        np.add(targets_of(offsets), people.start, out=edge_index[1, arcs])

    in_threads(fill, list(chunks(network.nodes)))
    return edge_index


def _arc_values(network: Network) -> dict[str, Any]:
    """Each edge column by arc: floats, with NaN where rows disagree, or else a list of text."""
    rows = network.edge_rows
    if rows is None:
        return {}
    found: dict[str, Any] = {}
    row_of_arc, repeats = arc_rows(network, rows)
    for name, values in rows.columns.items():
        numbers = as_numbers(values)
        if (np.isnan(numbers) & ~is_blank(values)).any():
            found[name] = texts(take(values, row_of_arc))
            continue
        if len(clashes := clashes_in(numbers, repeats)):
            numbers = numbers.copy()
            numbers[clashes[:, 0]] = np.nan
        found[name] = gather(numbers, row_of_arc)
    return found


def from_data(data: Any) -> Network:
    """The network that a `Data` holds now, whatever it held when it was read."""
    nodes, arcs = _structure(data)
    sources, targets = arcs
    source: Source | None = getattr(data, "_fairim", None)
    values = {key: data[key] for key in sorted(data.keys()) if key not in STRUCTURE}
    ids = data["node_id"] if "node_id" in data else None  # noqa: SIM401
    node_values, edge_values = _split_attributes(values, nodes, len(sources), source)
    if source and _same(ids, source.node_values["node_id"]) and nodes == source.network.nodes:
        unedited = edge_values.keys() == source.edge_values.keys() and all(
            _same(edge_values[key], source.edge_values[key]) for key in edge_values
        )
        if unedited and _same_arcs(source.network, sources, targets):
            columns = _node_columns(source, node_values)
            return replace(source.network, node_columns=columns, own_arcs=arcs)
    if (
        len(sources)
        and not 0 <= min(sources.min(), targets.min()) <= max(sources.max(), targets.max()) < nodes
    ):
        raise FairimError(f"edge_index names nodes outside 0 to {nodes - 1}. Set data.num_nodes.")
    ends = sources.astype(np.int32), targets.astype(np.int32)
    own_ids: Any
    if ids is None:
        order = np.arange(nodes, dtype=np.int32)
        at, own_ids = Positions(IntegerTexts(np.arange(nodes)), *ends, [order]), range(nodes)
    elif len(ids) != nodes:
        raise FairimError(f"data.node_id has {len(ids):,} ids for {nodes:,} nodes.")
    else:
        at, own_ids = locate_own(ORIGIN, ids.tolist() if hasattr(ids, "tolist") else ids, *ends)
    kept = source.network.facts if source else {}
    draft = NetworkDraft(
        ORIGIN,
        "torch_geometric",
        sources,
        targets,
        "as listed",
        edge_columns=_lazy(edge_values),
        lines=range(len(sources)),
        rosters=(Roster(ORIGIN, np.arange(nodes), _lazy(node_values)),),
        facts={key: kept[key] for key in ("generated", "note") if key in kept},
    )
    separator = source.network.group_separator if source else None
    network = replace(assemble(draft, at=at), own_arcs=arcs)
    return replace(network, own_ids=own_ids, own_order=at.rosters[0], group_separator=separator)


def _structure(data: Any) -> tuple[int, NDArray[Any]]:
    edge_index: Any = getattr(data, "edge_index", None)
    if edge_index is None and "adj_t" in data:
        raise FairimError("This Data holds adj_t. Give it an edge_index of shape (2, arcs).")
    if hasattr(edge_index, "detach"):
        edge_index = edge_index.detach().cpu().numpy()
    array = np.asarray([] if edge_index is None else edge_index)
    if array.size == 0:
        array = np.zeros((2, 0), dtype=np.int64)
    if array.ndim != 2 or len(array) != 2 or array.dtype.kind not in "iu":
        raise FairimError(
            f"edge_index must hold integers in the shape (2, arcs), not {array.dtype} in the "
            f"shape {array.shape}. For a list of pairs, pass edge_index.t()."
        )
    nodes = int(data.num_nodes or 0)
    check_node_count(ORIGIN, nodes)
    return nodes, array


def _split_attributes(
    values: Mapping[str, Any], nodes: int, arcs: int, source: Source | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Attributes with one value a node, and those with one value an arc."""
    node_values, edge_values = {}, {}
    for key, value in values.items():
        shape = tuple(
            getattr(value, "shape", (len(value),) if isinstance(value, list | tuple) else ())
        )
        if len(shape) == 2 and shape[1] == 1:
            value, shape = value[:, 0], shape[:1]
        if shape == (nodes,) and not (source and key in source.edge_values):
            node_values[key] = value
        if shape == (arcs,) and not (source and key in source.node_values):
            edge_values[key] = value
    return node_values, edge_values


def _fingerprint(values: Any) -> Any:
    """What shows whether an attribute was edited: a list itself, or a tensor's checksum."""
    if not hasattr(values, "detach"):
        return values if isinstance(values, list) else None
    if str(values.dtype) != "torch.float64":
        return None
    return zlib.crc32(values.detach().cpu().contiguous().numpy())


def _same(now: Any, before: Any) -> bool:
    return bool(_fingerprint(now) == before)


def _same_arcs(network: Network, sources: NDArray[Any], targets: NDArray[Any]) -> bool:
    if not np.array_equal(sources, network.sources) or (targets[1:] < targets[:-1]).any():
        return False
    # In sorted targets, a run is right if both of its ends are.
    heads = np.flatnonzero(np.diff(network.offsets))
    firsts, lasts = targets[network.offsets[heads]], targets[network.offsets[heads + 1] - 1]
    return np.array_equal(firsts, heads) and np.array_equal(lasts, heads)


def _lazy(values: Mapping[str, Any]) -> Mapping[str, Values]:
    return Lazy({key: partial(from_python, value) for key, value in values.items()})


def _node_columns(source: Source, values: Mapping[str, Any]) -> Mapping[str, Column]:
    known = [key for key in source.node_values if key in values]
    return Lazy({key: partial(_node_column, source, key, values[key]) for key in (*known, *values)})


def _node_column(source: Source, key: str, values: Any) -> Column:
    if key in source.node_values and _same(values, source.node_values[key]):
        return source.network.node_columns[key]
    return as_column(from_python(values))
