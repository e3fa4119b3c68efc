"""Forward simulation of given seeds: the source of every figure that a user reads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import EACH_ARC
from fairim_torch.engines.interface import BATCHES, split
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.observation import UNSEEN_EVENTS
from fairim_torch.sparse.splitmix import stream_key
from fairim_torch.sparse.tensor_kernels import sent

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
# A tally keeps the counts of so many cascades, which place a percentile to about half a point, or
# of fewer where they would be more numbers than the second figure.
KEPT_CASCADES, KEPT_COUNTS = 2**15, 2**19
# A count of a batch of sets is held as an integer, as a float, by group, and by whoever asked.
BYTES_PER_COUNT = 32
# A CPU is quickest in its cache, and a GPU with few launches.
MOST_COUNTS = {"cpu": 2**19, "cuda": 2**26}


@dataclass(frozen=True, eq=False)
class Tally:
    """Whom the cascades from one seed set reached, in each of the m groups and then in all.

    Attributes:
        batch_means: The mean of each batch of cascades. Shape: (BATCHES, m + 1).
        cascades: How many were run.
        by_person: How many of them reached each person. Shape: (n,).
        by_cascade: The int32 counts of the first cascades, in whole batches: row c belongs to
            batch c % BATCHES. Shape: (at most KEPT_CASCADES, m + 1).
    """

    batch_means: Tensor
    cascades: int
    by_person: Tensor
    by_cascade: Tensor

    @property
    def mean(self) -> Tensor:
        return self.batch_means.mean(0)


def half_width(batch_means: Tensor) -> Tensor:
    """Half of the 95% interval of the mean over the first dimension, which has BATCHES entries."""
    return (batch_means - batch_means[0]).std(0) * (T_95 / math.sqrt(BATCHES))


def stretched(batch_means: Tensor, factor: float) -> Tensor:
    """Batches `factor` times as far from their mean. Shape: (BATCHES, ...)."""
    mean = batch_means.mean(0)
    return batch_means if factor == 1 else mean + factor * (batch_means - mean)


def error_scale(values: Tensor, sizes: Tensor) -> Tensor:
    """What each error is relative to; the last of `values` and `sizes` is the total."""
    return torch.maximum(values, FAINTEST * sizes * values[-1].clamp(min=1) / sizes[-1])


@dataclass(frozen=True, eq=False)
class Simulator:
    """Cascade c has the same coins for all seed sets, so their differences are paired.

    Where networks are drawn for unseen ties, each batch of `run` keeps to one of them.
    """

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
        cascades, tally = -(-cascades // BATCHES) * BATCHES, earlier or self._no_cascades
        if cascades <= tally.cascades:
            return tally
        sums = (
            stretched(tally.batch_means, 1 / self.widening) * (tally.cascades // BATCHES)
        ).round()
        by_person, by_cascade = tally.by_person, tally.by_cascade
        room = KEPT_COUNTS // max(self.strata.profile.shape) // BATCHES * BATCHES
        kept = range(tally.cascades, min(cascades, KEPT_CASCADES, max(room, BATCHES)))
        if kept:
            counts, reached = self._counts(seeds, kept, labels, len(kept))
            sums += counts.view(-1, *sums.shape).sum(0)
            by_person = by_person + reached
            by_cascade = torch.cat([by_cascade, counts.int().roll(-kept.start, 0)])
        if rest := range(tally.cascades + len(kept), cascades):
            counts, reached = self._counts(seeds, rest, labels, BATCHES)
            sums, by_person = sums + counts, by_person + reached
        batch_means = stretched(sums / (cascades // BATCHES), self.widening)
        return Tally(batch_means, cascades, by_person, by_cascade)

    @property
    def widening(self) -> float:
        """How far a tally's batches are stretched about their mean.

        The true network is like one more draw, not like the mean of the draws. So stretched, the
        batches give every figure and every difference an interval that holds it.
        """
        draws = len(self.diffusion.drawn)
        return math.sqrt(BATCHES * (draws + 1) / (draws - 1)) if draws else 1.0

    def _counts(
        self, seeds: Tensor, cascades: range, labels: Tensor | None, batches: int
    ) -> tuple[Tensor, Tensor]:
        """`Engine.simulate`, shared among the ranks, and by group: (batches, m + 1) and (n,)."""
        diffusion, hardware, strata = self.diffusion, self.diffusion.hardware, self.strata
        if draws := len(diffusion.drawn):
            # Cascade c is cascade c // draws of network c % draws.
            own = range(cascades.start // draws, cascades.stop // draws)
            parts: list[Tensor] = []
            by_person = self._no_cascades.by_person
            for each in diffusion.draws:
                alone = replace(self, diffusion=each)
                part, reached = alone._counts(seeds, own, labels, batches // draws)
                parts, by_person = [*parts, part], by_person + reached
            return torch.stack(parts, 1).flatten(0, 1), by_person
        own = split(cascades, hardware.ranks)[hardware.rank]
        key = stream_key(diffusion.seed, self.stream)
        counts = diffusion.engine.simulate(seeds, key, own, strata.of, len(strata), labels, batches)
        by_stratum, by_person = map(hardware.across, counts)
        return by_stratum.double() @ strata.profile, by_person

    def reached(self, sets: Tensor, cascades: range) -> Iterator[tuple[range, Tensor]]:
        """Whom b seed sets reach in `cascades`, for as many of them at a time as suit the memory.

        A row of `sets` (b, width) lists people, and EMPTY for nobody. Each part is its cascades
        and their float32 counts on the device, of the shape (cascades, m + 1, b).
        """
        diffusion, hardware, strata = self.diffusion, self.diffusion.hardware, self.strata
        stratum_of, profile = self._placed
        sets, networks = sent(sets, hardware.device), diffusion.parts or [diffusion]
        size = max(1, self.room // (max(len(sets), BATCHES) * max(profile.shape)))
        for each, share in zip(networks, split(cascades, len(networks)), strict=True):
            key = stream_key(each.seed, self.stream)
            for start in range(0, len(share), size):
                own = share[start : start + size]
                counts, _ = each.engine.reached(sets, key, own, stratum_of, len(strata))
                yield own, (profile @ counts.to(profile.dtype)).float()

    @property
    def room(self) -> int:
        """How many counts a part of `reached` may hold."""
        hardware = self.diffusion.hardware
        return min(hardware.scratch // BYTES_PER_COUNT, MOST_COUNTS[hardware.device.type])

    @cached_property
    def _placed(self) -> tuple[Tensor, Tensor]:
        """Each person's stratum, and the strata of each group (m + 1, strata), on the device."""
        device, profile = self.diffusion.hardware.device, self.strata.profile.T.contiguous()
        # A GPU may be set to round the factors of a float32 product to 10 bits.
        profile = profile.float() if device.type == "cpu" else profile
        return sent(self.strata.of, device), sent(profile, device)

    @property
    def _no_cascades(self) -> Tally:
        batch_means = self.strata.sizes.new_zeros(BATCHES, len(self.strata.sizes))
        return Tally(batch_means, 0, torch.zeros_like(self.strata.of).long(), batch_means[:0].int())

    def settle(self, seeds: Tensor, precision: float) -> Tally:
        """Simulate until each group is known to `precision` and the total to half of that."""
        if self.diffusion.drawn:
            # No number of cascades narrows the spread between networks, so one network sets it.
            alone = replace(self, diffusion=self.diffusion.draws[0])
            return self.run(seeds, alone.settle(seeds, precision).cascades)
        model, tally = self.diffusion.model, self.run(seeds, BATCHES)
        if model.certain:
            return tally
        each = float(tally.by_person.double() @ self._work) / BATCHES + 2 * len(seeds) + VISIT_WORK
        if model.function is not None:
            each += model.nodes + model.incoming.entries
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
                (half_width(tally.batch_means) / scale).square(),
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
        giant, jump = self._giant, torch.ones_like(mean)
        if giant:
            jump = torch.maximum(mean, giant * self.strata.sizes).clamp(min=1)
        return UNSEEN_EVENTS * jump / cascades

    def errors(self, tally: Tally) -> Tensor:
        """The relative 95% error of each group and of the total."""
        error = torch.maximum(
            half_width(tally.batch_means), self.unseen(tally.mean, tally.cascades)
        )
        return error / error_scale(tally.mean, self.strata.sizes)

    @cached_property
    def _giant(self) -> float:
        """The share of people whom one rare event may reach."""
        diffusion, model = self.diffusion, self.diffusion.model
        if model.function is not None:
            return 1.0
        if model.thresholds is not None:
            # A threshold lets no more through than the same live arcs do without it.
            diffusion = replace(diffusion, model=replace(model, thresholds=None))
        return diffusion.probe.giant

    @cached_property
    def _work(self) -> Tensor:
        """What it costs to pass the message on from each person."""
        model = self.diffusion.model
        degrees = model.forward.neighbours.lengths.double()
        arrivals = ARRIVAL_WORK * degrees * model.shared.nan_to_num()
        return VISIT_WORK + torch.where(model.forward.table == EACH_ARC, degrees, arrivals)
