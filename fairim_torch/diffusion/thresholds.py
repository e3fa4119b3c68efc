"""How many live arcs from adopters each person needs under `model=complex`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.columns import as_numbers, text_at
from fairim_torch.data.groups import node_column_name
from fairim_torch.data.network import Network
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, listed
from fairim_torch.numerics import ROUNDING
from fairim_torch.settings import number

DEFAULT_THRESHOLD = 2
_WANTED = "a whole number of friends, such as 2, or a share of them between 0 and 1, such as 0.25"


def thresholds_of(network: Network, threshold: Any) -> NDArray[np.int32] | None:
    """From a count, a share of the in-neighbours, or a node column of either. Shape: (n,).

    None means that one arc is enough for everyone, which is the independent cascade.
    """
    if isinstance(threshold, str):
        asked = _from_column(network, threshold)
    else:
        asked = np.full(network.nodes, number("model.threshold", threshold))
        if not _is_valid(asked[0]):
            raise FairimError(
                f"model.threshold must be {_WANTED}, or a node column, not {threshold}.",
                key="model.threshold",
            )
    degrees = np.diff(network.offsets)
    counts = np.where(asked < 1, np.ceil(asked * degrees * (1 - ROUNDING)), asked)
    # Every count beyond a person's arcs is as far out of reach, and a small one takes fewer digits.
    counts = counts.clip(1, degrees + 1).astype(np.int32)
    return counts if (counts > 1).any() else None


def _from_column(network: Network, column: str) -> NDArray[np.float64]:
    name = node_column_name(network, column)
    cells = network.node_columns[name]
    asked = as_numbers(cells)
    if bad := np.flatnonzero(~_is_valid(asked)).tolist():
        people = listed(f"{quoted(network.ids[at])} has {quoted(text_at(cells, at))}" for at in bad)
        raise FairimError(
            f"For model.threshold, {quoted(name)} must hold {_WANTED}, for everyone: {people}.",
            key="model.threshold",
            column=name,
        )
    return asked


def _is_valid(asked: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isfinite(asked) & (asked > 0) & ((asked < 1) | (asked == np.floor(asked)))
