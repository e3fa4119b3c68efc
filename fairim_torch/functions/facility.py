"""Facility location: each client is served by the most similar site that is open."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, SwapTables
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
    def count(self) -> int:
        return self.weights.shape[1]

    @property
    def device(self) -> torch.device:
        return self.similarity.device

    @property
    def block(self) -> int:
        return max(1, BLOCK // max(1, self.items))

    def values(self, chosen: Tensor) -> Tensor:
        return (self._best(chosen) @ self.weights + self.base).cpu()

    def gains(self, chosen: Tensor) -> Tensor:
        if len(chosen) == 0:
            return self._singletons.cpu().clone()
        return self.gains_over(self._best(chosen), self.weights).cpu()

    def only(self, which: Tensor) -> "FacilityLocation":
        which = which.to(self.device)
        return replace(self, weights=self.weights[:, which], base=self.base[which])

    def on_host(self) -> "FacilityLocation":
        if self.device.type == "cpu":
            return self
        tensors = self.similarity.cpu(), self.weights.cpu(), self.base.cpu()
        return FacilityLocation(*tensors, self.generator)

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

    def restrict(self, items: Tensor, given: Tensor) -> "FacilityLocation":
        similarity = self._columns(items)
        if len(given) == 0:
            return replace(self, similarity=similarity)
        best = self._best(given)
        base = self.base + best @ self.weights
        return replace(self, similarity=similarity.sub_(best[:, None]).relu_(), base=base)

    def select(self, chosen: Tensor, swaps: bool = True) -> "FacilitySelection":
        return FacilitySelection(self.on_host(), chosen, swaps)

    def _columns(self, items: Tensor) -> Tensor:
        items = items.to(self.device)
        columns = self.similarity.gather(1, items.clamp(min=0).expand(len(self.similarity), -1))
        return columns.mul_(items != EMPTY)

    def _best(self, chosen: Tensor) -> Tensor:
        if len(chosen) == 0:
            return self.weights.new_zeros(len(self.weights))
        return self._columns(chosen).amax(1)

    def _differences(self, chosen: Tensor) -> tuple[Tensor, Tensor]:
        """In one pass: a closed site's gain, and what an open one's clients would lose."""
        if len(chosen) == 0:
            return self.base, self._singletons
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

    def __init__(self, sites: FacilityLocation, chosen: Tensor, swaps: bool) -> None:
        self.sites, self.chosen = sites, chosen.numpy().copy()
        self.served = sites.similarity[:, chosen.clamp(min=0)] * (chosen != EMPTY)
        self.best, self.slot, self.second = two_best(self.served.clone())
        self._gains = sites.gains_over(self.best, sites.weights).T.contiguous()
        # `_regained` catches up only when it is read.
        self._regained = self.best.new_zeros(sites.count * len(chosen) * swaps, sites.items)
        self._counted = torch.zeros_like(self.best), self.slot.clone(), torch.zeros_like(self.best)

    def gains(self) -> tuple[NDArray, NDArray]:
        values = self.sites.base + self.best @ self.sites.weights
        return values.numpy(), self._gains.numpy()

    def swaps(self) -> SwapTables:
        weights, k, now = (
            self.sites.weights,
            len(self.chosen),
            (self.best, self.slot, self.second),
        )
        stale = torch.stack([old != new for old, new in zip(self._counted, now, strict=True)])
        for clients in stale.any(0).nonzero()[:, 0].split(self.sites.block):
            self._recount(clients)
        self._counted = self.best.clone(), self.slot.clone(), self.second.clone()
        losses = weights.new_zeros(k, weights.shape[1])
        losses.index_add_(0, self.slot, (self.best - self.second)[:, None] * weights)
        regained = self._regained.view(-1, k, self.sites.items)
        return SwapTables(*self.gains(), losses.T.contiguous().numpy(), regained.numpy())

    def put(self, slot: int, item: int) -> None:
        similarity, weights = self.sites.similarity, self.sites.weights
        leaving, entering = self.served[:, slot].clone(), similarity[:, item]
        self.chosen[slot], self.served[:, slot] = item, entering
        touched = (((leaving >= self.second) & (leaving > 0)) | (entering > self.second)).nonzero()[
            :, 0
        ]
        before = self.best.clone()
        found = two_best(self.served.index_select(0, touched))
        self.best[touched], self.slot[touched], self.second[touched] = found
        for clients in (self.best != before).nonzero()[:, 0].split(self.sites.block):
            rows, old, new = similarity[clients], before[clients, None], self.best[clients, None]
            self._gains.addmm_(weights[clients].T, (rows - new).relu_() - (rows - old).relu_())

    def _recount(self, clients: Tensor) -> None:
        place, function = self.sites.weights[clients].nonzero().unbind(1)
        clients = clients[place]
        rows = self.sites.similarity.index_select(0, clients)
        weights = self.sites.weights[clients, function, None]
        now = self.best, self.slot, self.second
        for sign, state in ((-1, self._counted), (1, now)):
            best, slot, second = (each[clients] for each in state)
            regained = torch.minimum(rows, best[:, None]).sub_(second[:, None]).relu_()
            cells = function * len(self.chosen) + slot
            self._regained.index_add_(0, cells, regained.mul_(sign * weights))
