"""What an engine does."""

from typing import Protocol

from torch import Tensor

from fairim_torch.diffusion.plan import Plan
from fairim_torch.sparse.csr import CSR

# Cascades are summed in this many batches, whose spread gives every interval.
BATCHES = 64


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


def split(whole: range, parts: int) -> list[range]:
    """`whole` in `parts` runs of like length; some are empty if it is shorter than that."""
    return [whole[len(whole) * i // parts : len(whole) * (i + 1) // parts] for i in range(parts)]
