"""Who is a seed already, and who may be asked."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.network import Network
from fairim_torch.errors import FairimError, listed
from fairim_torch.functions.interface import indicator
from fairim_torch.settings import Settings


def eligible(network: Network, settings: Settings) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The people to choose among, and those included. The included need not be candidates."""
    included = np.sort(data.select_people(network, "include", settings.include))
    excluded = data.select_people(network, "exclude", settings.exclude)
    if len(both := np.intersect1d(included, excluded)):
        raise FairimError(
            f"Both included and excluded: {_names(network, both)}. Take them off one of the lists."
        )
    free = np.full(network.nodes, settings.candidates is None)
    free[data.select_people(network, "candidates", settings.candidates)] = True
    free[included] = free[excluded] = False
    return np.flatnonzero(free), included


def check_budget(network: Network, k: int, free: NDArray, included: NDArray) -> None:
    if k > network.nodes:
        raise FairimError(
            f"k={k} is more than the {network.nodes:,} people in the network. "
            f"Use k={network.nodes} or less."
        )
    if len(included) > k:
        raise FairimError(
            f"include names {len(included)} people ({_names(network, included)}), who count "
            f"toward k={k}. Use k={len(included)} or more."
        )
    allowed = np.concatenate([included, free])
    if k > len(allowed):
        who = f" ({_names(network, allowed)})" if len(allowed) else ""
        raise FairimError(
            f"k={k}, but candidates and exclude leave only {len(allowed)} who may be asked{who}. "
            "Lower k, or allow more people."
        )


def breaches(network: Network, people: Tensor, free: Tensor, included: Tensor) -> list[str]:
    """How a list breaks `include`, `exclude` or `candidates`."""
    barred = people[~indicator(torch.cat([free, included]), network.nodes)[people]]
    absent = included[~indicator(people, network.nodes)[included]]
    faults = {"names people who may not be asked": barred, "leaves out people in include": absent}
    return [
        f"This list {fault}, so the bound does not apply to it: {_names(network, who)}."
        for fault, who in faults.items()
        if len(who)
    ]


def _names(network: Network, people: NDArray | Tensor) -> str:
    return listed(network.ids[person] for person in people.tolist())
