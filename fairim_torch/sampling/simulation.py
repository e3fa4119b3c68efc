"""Forward simulation of given seeds: the source of every figure that a user reads."""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import EACH_ARC
from fairim_torch.engines.interface import BATCHES, split
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.observation import UNSEEN_EVENTS
from fairim_torch.sparse.splitmix import stream_key

# Student's t for 95% with BATCHES - 1 degrees of freedom.
T_95 = 1.9983
DEFAULT_PRECISION = 0.01
# Work is counted in coins tossed. A small network always gets the least; groups get at most the
# most, plus some cascades over the whole network; the total, which is easier, four times that.
LEAST_WORK, MOST_WORK, WHOLE_CASCADES, LARGEST_WORK = 2e7, 1.2e8, 600, 6e8
# Reaching a person, and placing an arrival, cost as much as this many coins.
VISIT_WORK, ARRIVAL_WORK = 55, 8
# A group reached less than this share as well as the average is measured as if it were at it.
FAINTEST = 0.2


@dataclass(frozen=True, eq=False)
class Tally:
    """People reached by cascade, as the mean of each batch. Shape: (BATCHES, m + 1)."""

    levels: Tensor
    cascades: int
    by_person: Tensor

    @property
    def mean(self) -> Tensor:
        return self.levels.mean(0)


def half_width(levels: Tensor) -> Tensor:
    """Half of the 95% interval of the mean over the first dimension, which has BATCHES entries."""
    return (levels - levels[0]).std(0) * (T_95 / math.sqrt(BATCHES))


def error_scale(values: Tensor, sizes: Tensor) -> Tensor:
    """What each error is relative to; the last of `values` and `sizes` is the total."""
    return torch.maximum(values, FAINTEST * sizes * values[-1].clamp(min=1) / sizes[-1])


@dataclass(frozen=True, eq=False)
class Simulator:
    """Cascade c has the same coins for all seed sets, so their differences are paired."""

    diffusion: Diffusion
    strata: Strata
    stream: int

    def run(
        self,
        seeds: Tensor,
        cascades: int,
        earlier: Tally | None = None,
        labels: Tensor | None = None,
    ) -> Tally:
        """Cascades 0 to `cascades`, rounded up to whole batches, going on from `earlier`.

        With `labels`, one a person, the message passes only between equal ones.
        """
        cascades, done = (
            -(-cascades // BATCHES) * BATCHES,
            0 if earlier is None else earlier.cascades,
        )
        if earlier is not None and cascades <= done:
            return earlier
        diffusion, hardware, strata = self.diffusion, self.diffusion.hardware, self.strata
        own = split(range(done, cascades), hardware.ranks)[hardware.rank]
        key = stream_key(diffusion.seed, self.stream)
        counts = diffusion.engine.simulate(seeds, key, own, strata.of, len(strata), labels)
        by_stratum, by_person = map(hardware.across, counts)
        sums = by_stratum.double() @ strata.profile
        if earlier is not None:
            sums += (earlier.levels * (done // BATCHES)).round()
            by_person += earlier.by_person
        return Tally(sums / (cascades // BATCHES), cascades, by_person)

    def settle(self, seeds: Tensor, precision: float) -> Tally:
        """Simulate until each group is known to `precision` and the total to half of that."""
        model, tally = self.diffusion.model, self.run(seeds, BATCHES)
        if model.certain:
            return tally
        each = float(tally.by_person.double() @ self._work) / BATCHES + 2 * len(seeds) + VISIT_WORK
        most = min(
            MOST_WORK + WHOLE_CASCADES * (model.nodes + model.incoming.entries), LARGEST_WORK
        )
        most *= (DEFAULT_PRECISION / precision) ** 2 / each
        tally = self.run(seeds, int(min(LEAST_WORK / each, most)), tally)
        while True:
            scale = precision * error_scale(tally.mean, self.strata.sizes)
            scale[-1:] /= 2
            # The spread shrinks as the root of the cascades, and what is unseen as their number.
            growth = torch.maximum(
                (half_width(tally.levels) / scale).square(),
                self.unseen(tally.mean, tally.cascades) / scale,
            )
            by_groups, by_total = float(growth.amax()), float(growth[-1])
            wanted = max(
                min(by_groups * tally.cascades, most), min(by_total * tally.cascades, 4 * most)
            )
            if wanted <= tally.cascades:
                return tally
            tally = self.run(seeds, math.ceil(1.15 * wanted), tally)

    def unseen(self, mean: Tensor, cascades: int) -> Tensor:
        """What events too rare for `cascades` to show could do to each mean.

        Such an event is worth a person, or, beside a giant component, all of that.
        """
        if self.diffusion.model.certain:
            return torch.zeros_like(mean)
        giant, jump = self.diffusion.probe.giant, torch.ones_like(mean)
        if giant:
            jump = torch.maximum(mean, giant * self.strata.sizes).clamp(min=1)
        return UNSEEN_EVENTS * jump / cascades

    def errors(self, tally: Tally) -> Tensor:
        """The relative 95% error of each group and of the total."""
        error = torch.maximum(half_width(tally.levels), self.unseen(tally.mean, tally.cascades))
        return error / error_scale(tally.mean, self.strata.sizes)

    @cached_property
    def _work(self) -> Tensor:
        """What it costs to pass the message on from each person."""
        model = self.diffusion.model
        degrees = model.forward.neighbours.lengths.double()
        arrivals = ARRIVAL_WORK * degrees * model.shared.nan_to_num()
        return VISIT_WORK + torch.where(model.forward.table == EACH_ARC, degrees, arrivals)
