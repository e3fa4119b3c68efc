"""What the two engines have in common."""

from typing import Protocol

from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel, Outgoing
from fairim_torch.diffusion.plan import Drawn, Plan
from fairim_torch.hardware import Hardware

# Cascades are summed in this many batches, whose spread gives every interval.
BATCHES = 64


class Engine(Protocol):
    """Results depend on the arguments alone: not on the engine, its batches or its threads."""

    def draw(self, plan: Plan, slices: range, row_length: float, merged: bool) -> Drawn:
        """The rows of some slices. `row_length` is a guess, for sizing batches."""

    def simulate(
        self,
        outgoing: Outgoing,
        seeds: Tensor,
        key: int,
        cascades: range,
        cell_of: Tensor,
        cells: int,
    ) -> tuple[Tensor, Tensor]:
        """People reached: summed by batch and cell, (BATCHES, cells), and by person, (n,)."""


def engine_for(cascade: LiveEdgeModel, hardware: Hardware) -> Engine:
    if hardware.engine == "fused":
        from fairim_torch.engines.fused.engine import FusedEngine

        return FusedEngine(cascade, hardware.threads)
    from fairim_torch.engines.matmul.engine import MatmulEngine

    return MatmulEngine(cascade, hardware)


def split(whole: range, parts: int) -> list[range]:
    """`whole` in `parts` runs of like length; some are empty if it is shorter than that."""
    return [whole[len(whole) * i // parts : len(whole) * (i + 1) // parts] for i in range(parts)]
