"""Which reverse-reachable (RR) sets to draw (Borgs, Brautbar, Chayes and Lucier, 2014).

The RR set of a root, in a live-edge graph, is the people who reach it. The chance that it is the
root alone is known, so only the others are drawn: each starts from a root and its first live arc.
"""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.sparse.csr import CSR, at, crow_indices_of

# A cut that no RR set reaches.
UNCUT = 2**62


@dataclass(frozen=True, eq=False)
class Roots:
    """Everyone laid end to end, stratum by stratum, each as long as their `any_live` threshold.

    Person `strata.col_indices[i]` takes up [running[i], running[i + 1]), and within that each of
    their in-arcs ends at its `first_live` threshold.
    """

    strata: CSR
    running: Tensor

    @classmethod
    def of(cls, strata: CSR, any_live: Tensor) -> "Roots":
        return cls(strata, crow_indices_of(at(any_live, strata.col_indices).long()))

    @cached_property
    def lengths(self) -> Tensor:
        return at(self.running, self.strata.crow_indices).diff()


@dataclass(frozen=True, eq=False)
class Plan:
    """`counts[c]` sets from stratum c, numbered through from 0. All tensors are on the host.

    Set i has the world `draw(key, i)`. If it is the t-th of stratum c, it starts from the point
    `min(floor((t + u) * strides[c]), length of c - 1)` past the stratum's first, where u is the
    top 32 bits of `draw(world, ROOT_COIN)` times 2^-32. So the sets are independent, and yet share
    out the roots and their first arcs almost exactly. The arc at that point is live and the
    root's earlier arcs are dead; its later ones are tossed as usual, or, if the model is
    `exclusive`, are dead too.
    """

    key: int
    roots: Roots
    counts: Tensor

    @cached_property
    def first_sets(self) -> Tensor:
        return crow_indices_of(self.counts)

    @cached_property
    def strides(self) -> Tensor:
        return self.roots.lengths.to(torch.float64) / self.counts.clamp(min=1)
