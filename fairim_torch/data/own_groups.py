"""Groups that a Python caller passes as an array or a mapping."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.attributes import Grouping
from fairim_torch.data.columns import IntegerTexts, as_column, from_python, to_text
from fairim_torch.data.ids import find_people, natural_key
from fairim_torch.data.network import Column, Network
from fairim_torch.data.wording import examples, people, quoted
from fairim_torch.errors import FairimError

# The attribute's name where the caller gives none.
NAME = "group"


def own_attributes(network: Network, groups: Any) -> Mapping[str, Column | Grouping]:
    """Read labels in node order, a 0/1 matrix, {id: label}, {label: ids} or {name: labels}."""
    if hasattr(groups, "iloc"):
        frame = groups if hasattr(groups, "columns") else groups.to_frame(groups.name or NAME)
        return {str(name): _from_series(network, frame[name]) for name in frame.columns}
    if isinstance(groups, Mapping):
        return _from_mapping(network, groups)
    if getattr(groups, "ndim", 1) == 2:
        return {NAME: _from_matrix(network, groups)}
    return {NAME: in_node_order(network, "groups", groups)}


def node_order(network: Network, key: str, count: int) -> NDArray[Any]:
    """The position of each of `count` values that a caller gave in their own order of nodes."""
    if count != network.nodes:
        raise FairimError(
            f"{key} has {count:,} values for {people(network.nodes)}. "
            "Give one for each person, or a mapping from ids."
        )
    if network.own_order is not None:
        return network.own_order
    ids = network.ids
    numbered = isinstance(ids, IntegerTexts) and (ids[0], ids[-1]) == ("0", str(len(ids) - 1))
    if network.facts.get("format") == "pandas edge table" and not numbered:
        raise FairimError(
            f"An edge table puts its people in no order, so an array cannot give {key}. "
            "Pass a mapping from ids, or a Series indexed by id."
        )
    return np.arange(count)


def in_node_order(network: Network, key: str, values: Any) -> Column:
    if not (isinstance(values, Sequence) or getattr(values, "ndim", 0) == 1):
        raise FairimError(
            f"{key} must be a column's name, a list of names, an array with a value for each "
            f"person or a mapping from ids, not {type(values).__name__}."
        )
    return _place(network, node_order(network, key, len(values)), values)


def _place(network: Network, positions: NDArray[Any], values: Any) -> Column:
    if isinstance(values, Sequence):
        values = [list(value) if isinstance(value, tuple) else value for value in values]
    column = as_column(from_python(values))
    codes = np.full(network.nodes, -1, dtype=np.int32)
    codes[positions] = column.codes
    return Column(codes, column.labels)


def _known(network: Network, ids: Sequence[Any]) -> NDArray[np.int64]:
    positions = find_people(network, ids)
    if (positions < 0).any():
        unknown = [ids[at] for at in np.flatnonzero(positions < 0).tolist()]
        raise FairimError(
            f"groups names people who are not in the network: {examples(unknown)}. "
            f"Its ids look like {examples(network.ids[:3])}."
        )
    return positions


def _from_series(network: Network, series: Any) -> Column:
    ids = series.index.tolist()
    if series.index.has_duplicates:
        repeated = series.index[series.index.duplicated()].unique()
        raise FairimError(f"The index of groups repeats {examples(repeated)}.")
    if ids == list(range(network.nodes)) and (find_people(network, ids) < 0).any():
        return in_node_order(network, "groups", series)
    return _place(network, _known(network, ids), series)


def _from_mapping(network: Network, groups: Mapping[Any, Any]) -> dict[str, Column | Grouping]:
    keys, values = list(groups), list(groups.values())
    collections = all(np.iterable(value) and not isinstance(value, str) for value in values)
    if not collections or _keyed_by_person(network, keys, values):
        return {NAME: _place(network, _known(network, keys), values)}
    if all(isinstance(value, Mapping) for value in values):
        return {
            str(key): _place(network, _known(network, list(value)), list(value.values()))
            for key, value in groups.items()
        }
    lists = [value.tolist() if hasattr(value, "tolist") else list(value) for value in values]
    if all(len(each) == network.nodes > len(set(map(to_text, each))) for each in lists):
        return {
            str(key): _from_series(network, value)
            if hasattr(value, "iloc")
            else in_node_order(network, f"groups[{quoted(key)}]", value)
            for key, value in groups.items()
        }
    members = {to_text(key): _known(network, each) for key, each in zip(keys, lists, strict=True)}
    return {NAME: _from_members(network, members)}


def _keyed_by_person(network: Network, keys: list[Any], values: list[Any]) -> bool:
    """Tell {id: labels} from {label: ids}. Where all are ids, the keys name most people or few."""
    if (find_people(network, keys) < 0).any():
        return False
    listed = [item for value in values for item in value]
    return bool((find_people(network, listed) < 0).any()) or 2 * len(keys) > network.nodes


def _from_matrix(network: Network, matrix: Any) -> Grouping | Column:
    array = np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix.tolist())
    if array.shape[1] == 1:
        return in_node_order(network, "groups", array[:, 0])
    if not np.isin(array, (0, 1)).all():
        raise FairimError("A matrix of groups has a row a person, a column a group, and 0 or 1.")
    order = node_order(network, "groups", len(array))
    return _from_members(network, {str(at): order[each != 0] for at, each in enumerate(array.T)})


def _from_members(network: Network, members: Mapping[str, NDArray[Any]]) -> Grouping:
    labels = sorted(members, key=lambda label: natural_key(label.casefold()))
    kinds: list[tuple[int, ...]] = [()]
    kind_of = np.zeros(network.nodes, dtype=np.int32)
    for group, label in enumerate(labels):
        before, inverse = np.unique(kind_of[members[label]], return_inverse=True)
        kind_of[members[label]] = len(kinds) + inverse
        kinds += [(*kinds[kind], group) for kind in before.tolist()]
    return Grouping([f"{NAME}={label}" for label in labels], kinds, kind_of)
