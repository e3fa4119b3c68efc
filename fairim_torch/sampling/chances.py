"""Everyone's chance of being reached, roughly: enough to tell who is worst off."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.paths import Paths
from fairim_torch.engines.interface import BATCHES
from fairim_torch.sampling.diffusion import Diffusion
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.sparse.splitmix import stream_key


@dataclass(frozen=True, eq=False)
class Chances:
    """Estimates from the cascades of one `stream` of coins."""

    diffusion: Diffusion
    stream: tuple[int, ...]

    @cached_property
    def paths(self) -> Paths:
        return Paths.of(self.diffusion.model)

    def rough(self, seeds: Tensor, work: float) -> Tensor:
        """From as many cascades as reach `work` people in all. Shape: (n,)."""
        engine, key = self.diffusion.engine, stream_key(self.diffusion.seed, *self.stream)
        together = torch.zeros(self.diffusion.model.nodes, dtype=torch.int32, device="cpu")
        counts = engine.simulate(seeds, key, range(BATCHES), together, 1)[1]
        cascades = max(BATCHES, int(work / (TUNING.cascade_work + float(counts.sum()) / BATCHES)))
        if cascades > BATCHES:
            counts = counts + engine.simulate(seeds, key, range(BATCHES, cascades), together, 1)[1]
        return self.smoothed(seeds, counts, cascades)

    def smoothed(self, seeds: Tensor, counts: Tensor, cascades: int) -> Tensor:
        """The share of cascades that reached each person, drawn toward what the paths from the
        seeds and the well seen say. It is zero only for those who cannot be reached.

        Shapes: counts (n,) -> (n,).
        """
        known, seen = self.paths.seeded(seeds), counts >= TUNING.well_seen
        shares = counts.double() / cascades
        if self.paths.timeless:
            known = torch.where(seen, shares, known)
        prior = self.paths.onward(known)
        return torch.where(
            seen, shares, (counts + TUNING.prior_count) / (cascades + TUNING.prior_count / prior)
        )
