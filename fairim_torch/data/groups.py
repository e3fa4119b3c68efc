"""From the `groups` setting to `Groups`: attributes, their intersections and their overlaps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.attributes import Grouping, by_bin, by_label, is_numeric
from fairim_torch.data.columns import as_numbers
from fairim_torch.data.limits import MAX_GROUPS, MAX_MEMBERSHIP_CELLS
from fairim_torch.data.network import Column, Groups, Network
from fairim_torch.data.numbering import rank_integers
from fairim_torch.data.options import option_columns, ticked
from fairim_torch.data.own_groups import own_attributes
from fairim_torch.data.wording import GIVE_NODES, examples, find_column, first_name, quoted
from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.settings import number

BLANKS = ("group", "ignore")


def make_groups(network: Network, groups: Any, bins: Any = None, blanks: str = "group") -> Groups:
    """The groups that a setting names.

    `groups` is None, a column, "a*b" for intersections, a list of those, which overlap, or a
    Python caller's array or mapping. `bins` holds the edges for a numeric column, or maps column
    names to edges. `blanks="ignore"` puts people without a value into no group.
    """
    if blanks not in BLANKS:
        raise unknown_choice("setting of blanks", blanks, BLANKS)
    terms: list[tuple[str, ...]]
    own: Mapping[str, Column | Grouping]
    if groups is None or _is_names(network, groups):
        names = [] if groups is None else [groups] if isinstance(groups, str | int) else groups
        terms = [term for name in names for term in _terms(network, str(name))]
        known = network.node_columns
        own = {
            name: known[name] if name in known else ticked(known, name, blanks == "group")
            for term in terms
            for name in term
        }
    else:
        own = own_attributes(network, groups)
        terms = [(name,) for name in own]
    columns = {name: each for name, each in own.items() if isinstance(each, Column)}
    edges = _bin_edges(columns, bins)
    attributes = {name: each for name, each in own.items() if isinstance(each, Grouping)}
    added = _added(network)
    for name, whole in columns.items():
        # Nothing is known of someone whom only the matches name, so they make no group.
        asked = ~added | (whole.codes >= 0)
        column = whole if asked.all() else Column(whole.codes[asked], whole.labels)
        if name in edges:
            grouping = by_bin(name, column, edges[name], blanks == "group")
        else:
            grouping = by_label(name, column, blanks == "group", network.group_separator)
        attributes[name] = grouping if column is whole else _of_everyone(grouping, asked)
    ordered = sorted(set(terms), key=lambda term: [(name.casefold(), name) for name in term])
    parts = [reduce(_intersect, (attributes[name] for name in term)) for term in ordered]
    warnings = tuple(text for name in sorted(attributes) for text in attributes[name].warnings)
    return _overlay(network.nodes, parts, warnings)


def _added(network: Network) -> NDArray[np.bool_]:
    if added := set(network.facts.get("added", ())):
        return np.array([who in added for who in network.ids], dtype=np.bool_)
    return np.zeros(network.nodes, dtype=np.bool_)


def _of_everyone(grouping: Grouping, asked: NDArray[np.bool_]) -> Grouping:
    """A grouping of those who were `asked`, with all others in no group."""
    kind_of = np.full(len(asked), len(grouping.kinds), dtype=np.int32)
    kind_of[asked] = grouping.kind_of
    return replace(grouping, kinds=[*grouping.kinds, ()], kind_of=kind_of)


def _is_names(network: Network, groups: Any) -> bool:
    if isinstance(groups, str | int):
        return True
    if not isinstance(groups, Sequence):
        return False
    if len(groups) == network.nodes:
        return all(
            isinstance(name, str) and all(part in network.node_columns for part in name.split("*"))
            for name in groups
        )
    if all(isinstance(name, int) and str(name) in network.node_columns for name in groups):
        return True
    return all(isinstance(name, str) for name in groups) and len(set(groups)) + 1 >= len(groups)


def node_column_name(network: Network, name: object, key: str | None = None) -> str:
    """The node column that the setting `key` calls `name`, in any case."""
    origin = network.facts.get("node_table", network.facts.get("source", "The network"))
    if conflict := network.facts.get("conflicts", {}).get(str(name).casefold()):
        raise FairimError(f"{conflict} Correct one of the two.")
    if not network.node_columns:
        of_ties = network.edge_rows.columns if network.edge_rows else ()
        if str(name).casefold() in map(str.casefold, of_ties):
            raise FairimError(
                f"{quoted(name)} in {origin} was read as describing ties, not people.",
                advice="If each row is a person who names others, set dataset.layout=survey. "
                f"{GIVE_NODES}",
                key="dataset.layout",
            )
        raise FairimError(
            f"{origin} says nothing about its people, so it has no column {quoted(name)}.",
            advice=f"{GIVE_NODES} concept=total needs no groups.",
        )
    name = first_name(name, network.node_columns, network.facts)
    return find_column(origin, name, network.node_columns, key=key)


def _terms(network: Network, text: str) -> list[tuple[str, ...]]:
    text = str(first_name(text, network.node_columns, network.facts))
    if text.strip().casefold() in {name.casefold() for name in network.node_columns}:
        return [(node_column_name(network, text),)]
    if "," in text:
        return [term for part in text.split(",") for term in _terms(network, part)]
    return [tuple(dict.fromkeys(_attribute_name(network, part) for part in text.split("*")))]


def _attribute_name(network: Network, name: str) -> str:
    """A node column, or else a question that has a column for each of its options."""
    name = name.strip()
    is_column = name.casefold() in map(str.casefold, network.node_columns)
    if not is_column and len(option_columns(network.node_columns, name)) > 1:
        return name
    return node_column_name(network, name, "groups")


def _bin_edges(columns: Mapping[str, Column], bins: Any) -> dict[str, list[float]]:
    if bins is None:
        return {}
    if not columns:
        raise FairimError(
            "bins cuts a numeric column into groups.", advice="Name it too, as in groups=age."
        )
    if isinstance(bins, Mapping):
        return {find_column("groups", name, columns): _edges(bins[name]) for name in bins}
    edges = _edges(bins)
    if len(columns) == 1:
        return dict.fromkeys(columns, edges)
    cut = [
        name
        for name, column in columns.items()
        if is_numeric(column) and np.ptp(np.digitize(_stated_numbers(column), edges)) > 0
    ]
    if len(cut) != 1:
        raise FairimError(
            f"It is not clear which of {examples(columns)} bins should cut.",
            advice="Name the column, as in bins={age:[18,30,50]}.",
            key="bins",
        )
    return {cut[0]: edges}


def _stated_numbers(column: Column) -> NDArray[np.float64]:
    numbers = as_numbers(column)
    return numbers[~np.isnan(numbers)]


def _edges(given: Any) -> list[float]:
    if isinstance(given, str) or not np.iterable(given):
        raise FairimError(f"bins is a list of edges, such as bins=[18,30,50], not {given!r}.")
    edges = [number("Each edge in bins", edge) for edge in given]
    if not edges or any(low >= high for low, high in pairwise(edges)):
        raise FairimError(f"The edges in bins must rise, as in bins=[18,30,50], not {list(given)}.")
    return edges


def _pairs(
    first: NDArray[np.int32], second: NDArray[np.int32], width: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int32]]:
    """The distinct pairs of codes that occur, and each person's pair."""
    distinct, (pair_of,) = rank_integers(first.astype(np.int64) * width + second)
    return distinct // width, distinct % width, pair_of


def _intersect(first: Grouping, second: Grouping) -> Grouping:
    left, right, kind_of = _pairs(first.kind_of, second.kind_of, len(second.kinds))
    crossed = [
        list(product(first.kinds[a], second.kinds[b]))
        for a, b in zip(left.tolist(), right.tolist(), strict=True)
    ]
    order = sorted({pair for pairs in crossed for pair in pairs})
    _check_size(len(order), strata=1)
    index = {pair: at for at, pair in enumerate(order)}
    names = [f"{first.names[a]} & {second.names[b]}" for a, b in order]
    return Grouping(names, [tuple(index[pair] for pair in pairs) for pairs in crossed], kind_of)


def _check_size(groups: int, strata: int) -> None:
    if groups > MAX_GROUPS or groups * strata > MAX_MEMBERSHIP_CELLS:
        raise FairimError(
            f"groups gives {groups:,} groups in {max(strata, groups):,} combinations. The limit is "
            f"{MAX_GROUPS:,} groups, and {MAX_MEMBERSHIP_CELLS:,} for groups times combinations. "
            "Use fewer attributes, or merge rare values."
        )


def _overlay(nodes: int, parts: Sequence[Grouping], warnings: tuple[str, ...]) -> Groups:
    stratum_of = np.zeros(nodes, dtype=np.int32)
    if not parts:
        return Groups((), stratum_of, np.zeros((1, 0), dtype=np.bool_), warnings)
    names = [name for part in parts for name in part.names]
    blocks: list[NDArray[np.bool_]] = []
    for part in parts:
        strata, kinds, stratum_of = _pairs(stratum_of, part.kind_of, len(part.kinds))
        _check_size(len(names), len(strata))
        block = np.zeros((len(strata), len(part.names)), dtype=np.bool_)
        for stratum, kind in enumerate(kinds.tolist()):
            block[stratum, list(part.kinds[kind])] = True
        blocks = [*(earlier[strata] for earlier in blocks), block]
    membership = np.hstack(blocks)
    used = membership.any(axis=0)
    if not used.any():
        raise FairimError("groups puts nobody into a group: every value is blank.")
    membership = membership[:, used]
    # Sorting the strata makes their order independent of the order of the file's rows.
    packed = np.ascontiguousarray(np.packbits(~membership, axis=1))
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, merged = np.unique(rows, return_index=True, return_inverse=True)
    kept = tuple(names[at] for at in np.flatnonzero(used).tolist())
    return Groups(kept, merged.astype(np.int32)[stratum_of], membership[first], warnings)
