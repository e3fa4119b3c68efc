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
from fairim_torch.diffusion.oracle_loops import NOBODY, cell_counts, group_differences
from fairim_torch.sparse.splitmix import stream_key

# Draws averaged in one call. Values must be accurate; a gradient gets about what its call costs.
VALUE_DRAWS, GROUP_DRAWS, ITEM_DRAWS = 1000, 6, 12
# With fewer ranks, Cohen's estimate has a very heavy tail.
FEWEST_TRIES = 5


class InfluenceOracles:
    """Functions are the groups' influence, then the total. Item j is the person `free[j]`."""

    def __init__(
        self, cascade: LiveEdgeModel, groups: Groups, free: Tensor, included: Tensor, seed: int
    ) -> None:
        outgoing = cascade.outgoing
        low = outgoing.high[:0] if outgoing.low is None else outgoing.low
        parts = outgoing.arcs.offsets, outgoing.arcs.members, low, outgoing.high
        self.arcs = tuple(np.ascontiguousarray(part.cpu().numpy()) for part in parts)
        self.steps, self.device = cascade.steps, cascade.device
        self.free, self.included = free.cpu().numpy(), included.cpu().numpy()
        self.cell_of = groups.cell_of
        self.profile = np.pad(groups.membership, ((0, 0), (0, 1)), constant_values=True)
        self.attendance = np.ones(cascade.nodes)
        if cascade.attendance is not None:
            self.attendance = cascade.attendance.cpu().numpy()
        self.tries = max(FEWEST_TRIES, math.ceil(math.log(cascade.nodes)))
        self.keys = (np.uint64(stream_key(seed, call) % 2**64) for call in count())

    def __call__(self, x: Tensor) -> "InfluenceDraws":
        chances = np.zeros_like(self.attendance)
        chances[self.included], chances[self.free] = 1.0, x.cpu().numpy()
        # A seed who may not attend is a seed with a smaller chance.
        chances *= self.attendance
        people = np.flatnonzero(chances)
        return InfluenceDraws(self, (people, chances[people]))


@dataclass(frozen=True, eq=False)
class InfluenceDraws:
    """The three oracles at one point."""

    oracles: InfluenceOracles
    point: tuple[NDArray, NDArray]

    def value(self) -> Tensor:
        return self._placed(self._counts(NOBODY, VALUE_DRAWS))

    def group_gradient(self, function: int) -> Tensor:
        own = self.oracles
        group = own.profile[:, function].take(own.cell_of)
        gains = group_differences(
            own.arcs, own.steps, self.point, group, own.tries, next(own.keys), GROUP_DRAWS
        )
        return self._placed((gains * own.attendance).take(own.free))

    def item_gradient(self, item: int) -> Tensor:
        person = int(self.oracles.free[item])
        return self._placed(self._counts(person, ITEM_DRAWS) * self.oracles.attendance[person])

    def _counts(self, person: int, draws: int) -> NDArray:
        own = self.oracles
        key = next(own.keys)
        return (
            cell_counts(own.arcs, own.steps, self.point, own.cell_of, person, key, draws)
            @ own.profile
        )

    def _placed(self, array: NDArray) -> Tensor:
        return torch.from_numpy(array).to(self.oracles.device)
