"""How precise a sample is, and how many rows of each cell a tolerance takes."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.errors import FairimError
from fairim_torch.sampling.rr_sets import Sample, Sampler
from fairim_torch.sampling.simulation import Simulator, half_width, yardstick

Z_95 = 1.96
# Asking for a little more than seems needed spares a round when the estimate was low.
OVERSHOOT = 1.15
# Even a group that looks fully reached is given the variance of one that is 98% reached.
LEAST_MISSED = 0.02
# Sets that seed fewer of a group must be told apart too, so its seeds discount this far at most.
LEAST_SHARE = 0.2
# With this many rows a member, a cell is sampled evenly enough to count as stratified.
MANY_ROUNDS = 8
PILOT_ROWS, PILOT_ROWS_PER_SEED, PILOT_ROWS_PER_GROUP = 2000, 40, 1000
# Seeds past the first gain little beside a giant core, so telling them apart takes many worlds.
DENSE_ROWS, FEWEST_WORLDS, ENOUGH_WORLDS = 3e6, 16, 512


@dataclass(frozen=True, eq=False)
class IndependentRows:
    """Each row has its own live-edge graph, so a group's estimate is a binomial one."""

    sampler: Sampler

    @cached_property
    def sizes(self) -> Tensor:
        return self.sampler.sizes.double() @ self.sampler.profile

    def first(self, k: int, least: int) -> Tensor:
        rows = torch.full_like(self.sizes, PILOT_ROWS_PER_GROUP)
        rows[-1:] = max(least, PILOT_ROWS + PILOT_ROWS_PER_SEED * k)
        return self.whole(self._cell_rows(rows))

    def fixed(self, rows: int) -> Tensor:
        """Exactly `rows`: one for each cell, then half by size and half evenly over the groups."""
        cells, groups = len(self.sampler.sizes), len(self.sizes) - 1
        if rows < cells:
            raise FairimError(
                f"samples={rows} is too few: "
                f"each of the {cells} combinations of groups needs a row."
            )
        even = torch.full_like(self.sizes, 1 / max(groups, 1))
        even[-1:] = 1
        running = self._cell_rows(even).cumsum(0)
        running = (running / running[-1] * (rows - cells)).round().long()
        return torch.diff(running, prepend=running.new_zeros(1)) + 1

    def errors(self, sample: Sample, values: Tensor, seeds: Tensor) -> Tensor:
        """The relative 95% error of each group and of the total."""
        sampler = self.sampler
        spread = (sampler.sizes.double().square() / sample.counts) @ sampler.profile
        uneven = (sample.counts < MANY_ROUNDS * sampler.sizes).double() @ sampler.profile
        variance = torch.where(uneven > 0, self._variance(values), self._variance(values, seeds))
        return Z_95 * (spread * variance).sqrt() / self.sizes

    def wanted(
        self, sample: Sample, values: Tensor, seeds: Tensor, errors: Tensor, tolerance: Tensor
    ) -> Tensor:
        """The rows of each cell that bring `errors` within `tolerance`."""
        in_rounds = self._variance(values, seeds)
        scale = OVERSHOOT * Z_95**2 / tolerance.square()
        rows = torch.maximum(scale * in_rounds, OVERSHOOT * MANY_ROUNDS * self.sizes)
        return self._cell_rows(torch.minimum(rows, scale * self._variance(values)))

    def whole(self, counts: Tensor) -> Tensor:
        """Counts to draw: whole rounds of a cell where there are many, since those vary least."""
        sizes = self.sampler.sizes
        rounded = torch.where(
            counts > MANY_ROUNDS * sizes, (counts / sizes).ceil() * sizes, counts.ceil()
        )
        return rounded.long()

    def _variance(self, values: Tensor, seeds: Tensor | None = None) -> Tensor:
        """The relative variance of one row. Where roots go in rounds, `seeds` add none."""
        fractions = (yardstick(values, self.sizes) / self.sizes).clamp(max=1)
        variance = (1 - fractions).clamp(min=LEAST_MISSED) / fractions
        if seeds is None or self.sampler.diffusion.cascade.attendance is not None:
            return variance
        seeded = self.sampler.profile[self.sampler.cell_of[seeds]].sum(0) / self.sizes
        return variance * ((1 - seeded / fractions) / (1 - seeded).clamp(min=1e-9)).clamp(
            LEAST_SHARE, 1
        )

    def _cell_rows(self, rows: Tensor) -> Tensor:
        """Each cell is sampled as densely as the neediest of its groups."""
        return (self.sampler.profile * (rows / self.sizes)).amax(1) * self.sampler.sizes


@dataclass(frozen=True, eq=False)
class SharedWorlds(IndependentRows):
    """Rows share whole live-edge graphs, so the error follows the spread between those."""

    simulator: Simulator
    # The seeds last asked about, and their errors over BATCHES worlds.
    _spread: list[Tensor] = field(default_factory=list)

    def first(self, k: int, least: int) -> Tensor:
        worlds = min(max(DENSE_ROWS / self.sampler.people, FEWEST_WORLDS), ENOUGH_WORLDS)
        return self.whole(self.sampler.per_world * worlds)

    def errors(self, sample: Sample, values: Tensor, seeds: Tensor) -> Tensor:
        if not self._spread or not torch.equal(self._spread[0], seeds.sort().values):
            tally = self.simulator.run(seeds, BATCHES)
            spread = half_width(tally.levels) / yardstick(tally.mean, self.sizes)
            self._spread[:] = seeds.sort().values, spread
        between = self._spread[1] * math.sqrt(BATCHES / sample.worlds)
        if bool((sample.counts >= self.sampler.sizes * sample.worlds).all()):
            return between
        return torch.hypot(between, super().errors(sample, values, seeds))

    def wanted(
        self, sample: Sample, values: Tensor, seeds: Tensor, errors: Tensor, tolerance: Tensor
    ) -> Tensor:
        growth = OVERSHOOT * (errors / tolerance).square().amax()
        return self.sampler.per_world * (sample.worlds * growth)

    def whole(self, counts: Tensor) -> Tensor:
        return (counts / self.sampler.per_world).amax().ceil().long() * self.sampler.per_world
