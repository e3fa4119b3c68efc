"""Guesses at whom to seed, from one step of a cascade. They propose sets, and worlds judge them.

A person's exposure is the number of live arcs expected into them from the seeds. A further seed is
worth the chance that its arcs are just the ones that their targets lack. Where a threshold is above
1, that draws seeds together, round the friends that they share.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.functions.interface import EMPTY, first
from fairim_torch.numerics import NOBODY, TINY
from fairim_torch.optim.rounding import uniform
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sparse.compiled_kernels import transpose_traced
from fairim_torch.sparse.csr import CSR, HOST, at, sparse_notices_muted, spread

# A set is grown in this many rounds at most, with several people a round if it is larger.
GROWING_ROUNDS = 12
# In each round a person costs as much as this many arcs.
PERSON_WORK = 30
# Seeds that reach nobody yet still prefer friends with many friends.
LEAST_EXPOSURE = 0.05
# A group reached half as well as another weighs this many times as much, person for person.
URGENCY = 4


@dataclass(frozen=True, eq=False)
class Exposure:
    """All of it runs on the host in float64, so that it is the same on every device."""

    model: LiveEdgeModel
    strata: Strata

    @property
    def bundle(self) -> int:
        """How many seeds may be needed before any of them gains anything."""
        if self.model.has_rr_sets:
            return 1
        return 3 if self._spare.float().mean() > 1 else 2

    def promise(self, chosen: Tensor, reached: Tensor) -> Tensor:
        """How likely each person is to be worth adding to a set that has `reached` (m + 1,).

        It is the larger of their shares of the best gain in all, and in the groups that lag.
        """
        gains = self._gains(
            self._masks(chosen.expand(2, -1)), self._weights(reached), self._spare[:, None]
        )
        return (gains / gains.amax(0).clamp(min=TINY)).amax(1)

    def affinity(self, people: Tensor, others: Tensor) -> Tensor:
        """The friends whom both of two people are expected to expose. Shape: (people, others)."""
        return self._rows(others).mm(self._rows(people).to_dense().T).T

    def grown(
        self, sets: Tensor, size: int, reached: Tensor, merit: Tensor, generator: torch.Generator
    ) -> Tensor:
        """`sets` (b, width), each followed by `size` more people, the first of them a random hub.

        A person's gain counts `merit` (n,) times, and they are never taken if that is 0. The rows
        take turns to serve everyone or the groups that lag, and every fourth pair of them ignores
        the thresholds, since seeds may do best apart.
        """
        rows, masks, added = first(len(sets)), self._masks(sets), [sets]
        weights = self._weights(reached)[:, rows % 2]
        spare = self._spare[:, None] * (rows // 2 % 4 != 3)
        size = min(size, len(masks))
        factor = uniform(masks.shape, generator, HOST).rsqrt_()
        later = math.ceil((size - 1) / (GROWING_ROUNDS - 1))
        for count in [1, *map(len, first(size - 1).split(later))] if size > 1 else [size]:
            gains = (self._gains(masks, weights, spare) + NOBODY) * merit[:, None] * (1 - masks)
            best, people = (gains * factor if len(added) == 1 else gains).topk(count, 0)
            masks.scatter_(0, people, 1.0)
            added.append(people.masked_fill(best == 0, EMPTY).T)
        return torch.cat(added, 1)

    def work(self, sets: int) -> float:
        """What growing so many sets costs, in the units of `sampling.worlds`."""
        size = self.model.incoming.entries + PERSON_WORK * self.model.nodes
        return GROWING_ROUNDS * sets * size

    def _masks(self, sets: Tensor) -> Tensor:
        """Shapes: (b, width) -> (n, b)."""
        people = self.model.nodes
        masks = torch.zeros(people + 1, len(sets), dtype=torch.float64, device="cpu")
        return masks.scatter_(0, sets.T % (people + 1), 1.0)[:people]

    def _gains(self, masks: Tensor, weights: Tensor, spare: Tensor) -> Tensor:
        """What each person would add to each set, themselves included. Shapes: (n, b)."""
        incoming, outgoing = self._matrices
        exposure = (incoming @ masks).add_(LEAST_EXPOSURE)
        # Poisson's chance of exactly one live arc too few.
        lacking = (spare * exposure.log() - exposure - (spare + 1.0).lgamma()).exp_()
        unreached = weights * (1 - masks)
        return outgoing @ (lacking * unreached) + unreached * (-exposure).exp_()

    def _weights(self, reached: Tensor) -> Tensor:
        """What each person is worth to the total, and to the groups that lag. Shape: (n, 2)."""
        sizes, profile = self.strata.sizes, self.strata.profile
        urgency = ((reached + 1 / URGENCY) / sizes) ** -math.log2(URGENCY) / sizes
        lagging = profile[:, :-1] @ urgency[:-1] if len(sizes) > 1 else profile[:, -1]
        return at(torch.stack([profile[:, -1], lagging], 1), self.strata.of)

    def _rows(self, people: Tensor) -> Tensor:
        outgoing = self._matrices[1]
        starts = outgoing.crow_indices().long()
        arcs, rows = spread(starts[people], starts[people + 1] - starts[people])
        indices = torch.stack([rows, outgoing.col_indices()[arcs].long()])
        shape = len(people), self.model.nodes
        with sparse_notices_muted():
            return torch.sparse_coo_tensor(indices, outgoing.values()[arcs], shape, device="cpu")

    @cached_property
    def _spare(self) -> Tensor:
        """Each threshold less one. A function's are unknown, and are taken to be 2."""
        return self.model.spare.double() + (self.model.function is not None)

    @cached_property
    def _matrices(self) -> tuple[Tensor, Tensor]:
        """The arcs' chances, target by source and source by target."""
        model = self.model
        chances = model.chances
        if chances is None:
            chances = model.shared.repeat_interleave(model.incoming.lengths)
        outgoing, origin = transpose_traced(model.incoming)

        def matrix(arcs: CSR, values: Tensor) -> Tensor:
            ones = arcs.matrix()
            ones.values().copy_(values)
            return ones

        return matrix(model.incoming, chances), matrix(outgoing, at(chances, origin))
