"""What an engine does."""

from typing import Protocol

import torch
from torch import Tensor

from fairim_torch.diffusion.plan import Plan
from fairim_torch.sparse.csr import CSR

# Cascades are summed in this many batches, whose spread gives every interval.
BATCHES = 64
# A megabyte of counts is within any budget, and outweighs the cost of a call.
COUNTS_AT_ONCE = 2**18


class Engine(Protocol):
    """One `LiveEdgeModel` on one device. Arguments are on the host.

    Results depend on the arguments alone: not on the engine, its batches or its threads.
    """

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        """The plan's sets with these ascending int64 `numbers`, and which were cut; on the device.

        A set is cut, and left empty, if the `volume` of the people who reach its root within the
        deadline adds up to more than `cut`. Any other lists those of them who attend.
        """

    def simulate(
        self,
        seeds: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
        batches: int = BATCHES,
    ) -> tuple[Tensor, Tensor]:
        """People reached, on the host: by batch and stratum, (batches, strata), and by person.

        Cascade c runs in the world `draw(key, c)` and counts toward batch c % batches. With
        `labels`, an int32 for each person, arcs between different labels are dead.
        """

    def reached(
        self,
        sets: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """Whom each of b seed sets reaches in each of the worlds that `simulate` uses.

        A row of `sets` (b, width) lists people, and EMPTY for nobody. It and `stratum_of` may be on
        the device. The results are: int32 counts of the shape (cascades, strata, b), which the
        caller keeps small enough; and, if b is 1, how many cascades reach each person.
        """


def in_batches(
    engine: Engine,
    seeds: Tensor,
    key: int,
    cascades: range,
    stratum_of: Tensor,
    strata: int,
    labels: Tensor | None,
    batches: int,
) -> tuple[Tensor, Tensor]:
    """`Engine.simulate` by way of `Engine.reached`."""
    by_batch, by_person = (
        seeds.new_zeros(batches, strata).long(),
        torch.zeros_like(stratum_of).long(),
    )
    for own in split(cascades, -(-len(cascades) * strata // COUNTS_AT_ONCE)):
        counts, people = engine.reached(seeds[None], key, own, stratum_of, strata, labels)
        rows = torch.arange(own.start, own.stop, device="cpu") % batches
        by_batch.index_add_(0, rows, counts[..., 0].cpu().long())
        by_person += people.cpu()
    return by_batch, by_person


def split(whole: range, parts: int) -> list[range]:
    """`whole` in `parts` runs of like length; some are empty if it is shorter than that."""
    return [whole[len(whole) * i // parts : len(whole) * (i + 1) // parts] for i in range(parts)]
