"""Facility location: each client is served by the most similar site that is open."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY
from fairim_torch.functions.sampled import sampled_extension

# Clients are taken in blocks of this many similarities, which stay in a CPU's cache.
BLOCK = 2**17
# A gradient averages as many sets as fit in this many similarities, within these limits.
WORK_PER_GRADIENT, FEWEST_DRAWS, MOST_DRAWS = 2**22, 1, 32


@dataclass(frozen=True, eq=False)
class FacilityLocation:
    """f(S) = base + the sum over clients c of weights[c] * max over j in S of similarity[c, j].

    Shapes: similarity (clients, n), weights (clients, m), base (m,); nothing is negative.
    """

    similarity: Tensor
    weights: Tensor
    base: Tensor
    generator: torch.Generator

    @property
    def items(self) -> int:
        return self.similarity.shape[1]

    @property
    def functions(self) -> int:
        return self.weights.shape[1]

    @property
    def device(self) -> torch.device:
        return self.similarity.device

    @property
    def block(self) -> int:
        return max(1, BLOCK // max(1, self.items))

    def values(self, sets: Tensor) -> Tensor:
        return torch.stack([self._best(chosen) for chosen in sets]) @ self.weights + self.base

    def gains(self, chosen: Tensor, functions: slice = slice(None)) -> Tensor:
        if len(chosen) == 0:
            return self._singletons[:, functions].clone()
        return self.gains_over(self._best(chosen), self.weights[:, functions])

    @cached_property
    def _singletons(self) -> Tensor:
        return (self.weights.T @ self.similarity).T

    def gains_over(self, best: Tensor, weights: Tensor) -> Tensor:
        """What each site adds for clients who are served at `best` already. Shape: (n, c)."""
        sums = weights.new_zeros(weights.shape[1], self.items)
        parts = (whole.split(self.block) for whole in (self.similarity, best[:, None], weights))
        for similarity, served, own in zip(*parts, strict=True):
            sums.addmm_(own.T, (similarity - served).relu_())
        return sums.T

    def extension(self, x: Tensor) -> tuple[Tensor, Tensor]:
        draws = min(max(WORK_PER_GRADIENT // self.similarity.numel(), FEWEST_DRAWS), MOST_DRAWS)
        return sampled_extension(self._differences, x, draws, self.generator)

    def restrict(self, items: Tensor, given: Tensor | None = None) -> "FacilityLocation":
        similarity = self._columns(items)
        if given is None or len(given) == 0:
            return replace(self, similarity=similarity)
        best = self._best(given)
        base = self.base + best @ self.weights
        return replace(self, similarity=similarity.sub_(best[:, None]).relu_(), base=base)

    def select(self, chosen: Tensor) -> "FacilitySelection":
        return FacilitySelection(self, chosen)

    def _columns(self, items: Tensor) -> Tensor:
        return self.similarity.gather(1, items.expand(len(self.similarity), -1))

    def _best(self, chosen: Tensor) -> Tensor:
        if len(chosen) == 0:
            return self.weights.new_zeros(len(self.weights))
        return self._columns(chosen).amax(1)

    def _differences(self, chosen: Tensor) -> tuple[Tensor, Tensor]:
        """In one pass: a closed site's gain, and what an open one's clients would lose."""
        if len(chosen) == 0:
            return self.base, self.gains(chosen)
        best, slot, second = two_best(self._columns(chosen))
        losses = (best - second)[:, None] * self.weights
        differences = self.gains_over(best, self.weights).index_add_(0, chosen[slot], losses)
        return self.base + best @ self.weights, differences


def two_best(served: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each row's largest entry, its place, and the next largest or 0. Overwrites `served`."""
    best, slot = served.max(1)
    return best, slot, served.scatter_(1, slot[:, None], 0.0).amax(1)


class FacilitySelection:
    """A swap changes the two best sites of few clients, so the tables are updated for those alone.

    f(S - s + j) = f(S) + gain of j - loss of s + what j regains among the clients of s.
    """

    def __init__(self, objective: FacilityLocation, chosen: Tensor) -> None:
        self.objective, self.chosen = objective, chosen.clone()
        self.served = objective.similarity[:, chosen.clamp(min=0)] * (chosen != EMPTY)
        self.best, self.slot, self.second = two_best(self.served.clone())
        self._gains = objective.gains_over(self.best, objective.weights).T
        # Greedy never asks for swaps, so `_regained` catches up only when it is read.
        self._regained = self.best.new_zeros(objective.functions * len(chosen), objective.items)
        self._counted = torch.zeros_like(self.best), self.slot.clone(), torch.zeros_like(self.best)

    def values(self) -> Tensor:
        return self.objective.base + self.best @ self.objective.weights

    def gains(self) -> Tensor:
        return self._gains.T.clone()

    def swapped(self) -> Tensor:
        weights, k, now = (
            self.objective.weights,
            len(self.chosen),
            (self.best, self.slot, self.second),
        )
        stale = torch.stack([old != new for old, new in zip(self._counted, now, strict=True)])
        for clients in stale.any(0).nonzero()[:, 0].split(self.objective.block):
            self._recount(clients)
        self._counted = self.best.clone(), self.slot.clone(), self.second.clone()
        losses = weights.new_zeros(k, weights.shape[1])
        losses.index_add_(0, self.slot, (self.best - self.second)[:, None] * weights)
        table = self._regained.view(-1, k, self.objective.items) + self._gains[:, None]
        return table.add_((self.values() - losses).T[..., None]).permute(1, 2, 0)

    def put(self, slot: Tensor, item: Tensor) -> None:
        similarity, weights = self.objective.similarity, self.objective.weights
        leaving, entering = self.served[:, slot][:, 0], similarity[:, item][:, 0]
        self.chosen.index_copy_(0, slot, item)
        self.served.index_copy_(1, slot, entering[:, None])
        touched = (((leaving >= self.second) & (leaving > 0)) | (entering > self.second)).nonzero()[
            :, 0
        ]
        before = self.best.clone()
        found = two_best(self.served.index_select(0, touched))
        self.best[touched], self.slot[touched], self.second[touched] = found
        for clients in (self.best != before).nonzero()[:, 0].split(self.objective.block):
            rows, old, new = similarity[clients], before[clients, None], self.best[clients, None]
            self._gains.addmm_(weights[clients].T, (rows - new).relu_() - (rows - old).relu_())

    def _recount(self, clients: Tensor) -> None:
        place, function = self.objective.weights[clients].nonzero().unbind(1)
        clients = clients[place]
        rows = self.objective.similarity.index_select(0, clients)
        weights = self.objective.weights[clients, function, None]
        now = self.best, self.slot, self.second
        for sign, state in ((-1, self._counted), (1, now)):
            best, slot, second = (each[clients] for each in state)
            regained = torch.minimum(rows, best[:, None]).sub_(second[:, None]).relu_()
            cells = function * len(self.chosen) + slot
            self._regained.index_add_(0, cells, regained.mul_(sign * weights))
