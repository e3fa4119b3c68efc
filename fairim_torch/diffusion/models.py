"""The diffusion models: each turns a network and its options into a `LiveEdgeModel`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from fairim_torch import data
from fairim_torch.data.arcs import targets_of
from fairim_torch.data.network import Network
from fairim_torch.diffusion.functions import InOwnOrder
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.thresholds import DEFAULT_THRESHOLD, thresholds_of
from fairim_torch.errors import FairimError, listed, unknown_choice
from fairim_torch.settings import Choice, probability, switch, whole_number
from fairim_torch.sparse.csr import CSR

DEFAULT_P = 0.1
# Weights rounded in a spreadsheet, such as three of 0.3334, may add up to a little over 1.
ROUNDING_ALLOWANCE = 1e-3

# Each node's shared chance (NaN where its arcs differ), and each arc's if they come from a column.
Chances = tuple[NDArray[np.float64], NDArray[np.float64] | None]


def independent_cascade(
    network: Network, p: float = DEFAULT_P, column: str | None = None, counts: bool = False
) -> Chances:
    p = probability("model.p", p)
    if column is not None:
        counts_p = p if switch("model.counts", counts) else None
        return _from_arcs(network, data.arc_probabilities(network, column, counts_p))
    if counts:
        raise FairimError("model.counts=true needs model.column, the edge column of counts.")
    return np.full(network.nodes, p), None


def weighted_cascade(network: Network) -> Chances:
    return 1 / np.maximum(np.diff(network.offsets), 1), None


def linear_threshold(network: Network, column: str | None = None) -> Chances:
    if column is None:
        return weighted_cascade(network)
    weights = data.arc_probabilities(network, column)
    targets = targets_of(network.offsets)
    totals = np.bincount(targets, weights, network.nodes)
    if over := np.flatnonzero(totals > 1 + ROUNDING_ALLOWANCE).tolist():
        people = listed(f"{network.ids[person]} ({totals[person]:.4g})" for person in over)
        raise FairimError(
            "With model=lt the weights into a person add up to 1 at most, but in column "
            f'"{column}" they add up to more for {people}. '
            "Scale them down, or leave model.column out to use 1 / in-degree."
        )
    return _from_arcs(network, weights / np.maximum(totals, 1)[targets])


MODELS: Mapping[str, tuple[Callable[..., Chances], tuple[str, ...]]] = {
    "ic": (independent_cascade, ("p", "column", "counts")),
    "weighted_cascade": (weighted_cascade, ()),
    "lt": (linear_threshold, ("column",)),
    "complex": (independent_cascade, ("p", "column", "counts", "threshold")),
}


def build_model(network: Network, model: Choice) -> LiveEdgeModel:
    """The model that a job names, or the user's function, with its options checked."""
    if model.function is None and model.name not in MODELS:
        raise unknown_choice("model", model.name, MODELS)
    if model.function is not None:
        for key in model.options.keys() - {"attendance"}:
            raise model.function.fault(
                f"takes no option {key}, only attendance. Bind its own with functools.partial."
            )
    # The default chances tell the search where a function is likely to spread.
    chances_of, own_options = MODELS["ic" if model.function else model.name]
    options: dict[str, Any] = dict(model.options)
    deadline, attendance = options.pop("deadline", None), options.pop("attendance", None)
    for key in options.keys() - own_options:
        allowed = (*own_options, "deadline", "attendance")
        raise unknown_choice(f"option of model={model.name} called", key, allowed)
    thresholds = None
    if "threshold" in own_options:
        thresholds = thresholds_of(network, options.pop("threshold", DEFAULT_THRESHOLD))
    shared, chances = chances_of(network, **options)

    def tensor(array: NDArray) -> torch.Tensor:
        return torch.from_numpy(np.require(array, requirements=["C", "W"]))

    built = LiveEdgeModel(
        CSR(tensor(network.offsets), tensor(network.sources), network.nodes),
        tensor(shared),
        None if chances is None else tensor(chances),
        exclusive=chances_of is linear_threshold,
        deadline=None if deadline is None else whole_number("model.deadline", deadline, 0),
        thresholds=None if thresholds is None else tensor(thresholds),
    )
    if model.function is not None:
        order = np.arange(network.nodes) if network.own_order is None else network.own_order
        own = torch.tensor(order, dtype=torch.int64, device="cpu")
        built = replace(built, function=InOwnOrder(model.function, own, own.argsort()))
    if isinstance(attendance, str):
        return replace(built, attendance=tensor(data.node_probabilities(network, attendance)))
    if attendance is not None:
        everyone = np.full(network.nodes, probability("model.attendance", attendance))
        return replace(built, attendance=tensor(everyone))
    return built


def _from_arcs(network: Network, chances: NDArray[np.float64]) -> Chances:
    shared = np.zeros(network.nodes)
    linked = np.flatnonzero(np.diff(network.offsets))
    if len(linked):
        least = np.minimum.reduceat(chances, network.offsets[linked])
        most = np.maximum.reduceat(chances, network.offsets[linked])
        shared[linked] = np.where(least == most, most, np.nan)
    return shared, chances
