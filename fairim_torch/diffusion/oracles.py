"""The paper's stochastic oracles for influence. Every call simulates new cascades, on the CPU."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.oracle_loops import NOBODY, group_differences, stratum_counts
from fairim_torch.sparse.compiled_kernels import transpose_traced
from fairim_torch.sparse.splitmix import stream_key

# Draws averaged in one call. Values must be accurate; a gradient gets about what its call costs.
VALUE_DRAWS, GROUP_DRAWS, ITEM_DRAWS = 1000, 6, 12
# With fewer ranks, Cohen's estimate has a very heavy tail.
FEWEST_TRIES = 5


class InfluenceOracles:
    """Functions are the groups' influence, then the total. Item j is person j."""

    def __init__(self, model: LiveEdgeModel, groups: Groups, seed: int) -> None:
        outgoing, origin = transpose_traced(model.incoming)
        low, high = model.coin_ranges()
        parts = (
            outgoing.crow_indices,
            outgoing.col_indices,
            high[:0] if low is None else low[origin],
            high[origin],
        )
        self.arcs, self.steps = tuple(part.numpy() for part in parts), model.steps
        self.stratum_of = groups.stratum_of
        self.profile = np.pad(groups.membership, ((0, 0), (0, 1)), constant_values=True)
        self.attendance = np.ones(model.nodes)
        if model.attendance is not None:
            self.attendance = model.attendance.numpy()
        self.tries = max(FEWEST_TRIES, math.ceil(math.log(model.nodes)))
        self.keys = (np.uint64(stream_key(seed, call) % 2**64) for call in count())

    def __call__(self, x: Tensor) -> "InfluenceDraws":
        # A seed who may not attend is a seed with a smaller chance.
        chances = x.numpy() * self.attendance
        people = np.flatnonzero(chances)
        return InfluenceDraws(self, (people, chances[people]))


@dataclass(frozen=True, eq=False)
class InfluenceDraws:
    """The three oracles at one point."""

    oracles: InfluenceOracles
    point: tuple[NDArray, NDArray]

    def value(self) -> Tensor:
        return torch.from_numpy(self._counts(NOBODY, VALUE_DRAWS))

    def group_gradient(self, function: int) -> Tensor:
        own = self.oracles
        group = own.profile[:, function].take(own.stratum_of)
        gains = group_differences(
            own.arcs, own.steps, self.point, group, own.tries, next(own.keys), GROUP_DRAWS
        )
        return torch.from_numpy(gains * own.attendance)

    def item_gradient(self, item: int) -> Tensor:
        return torch.from_numpy(self._counts(item, ITEM_DRAWS) * self.oracles.attendance[item])

    def _counts(self, person: int, draws: int) -> NDArray:
        own = self.oracles
        key = next(own.keys)
        return (
            stratum_counts(own.arcs, own.steps, self.point, own.stratum_of, person, key, draws)
            @ own.profile
        )
