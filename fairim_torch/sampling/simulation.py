"""Forward simulation of given seeds: the source of every figure that a user reads."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.live_edge import Outgoing
from fairim_torch.engines.interface import BATCHES, split
from fairim_torch.sampling.rr_sets import Diffusion, group_profile
from fairim_torch.sparse.splitmix import stream_key

# Student's t for 95% with BATCHES - 1 degrees of freedom.
T_95 = 1.9983
DEFAULT_PRECISION = 0.01
# Work is counted in arcs tried. A small network always gets the least; groups get at most the
# most, plus some cascades over the whole network; the total, which is easier, four times that.
LEAST_WORK, MOST_WORK, WHOLE_CASCADES, LARGEST_WORK = 1e7, 3e7, 300, 2e8
# Reaching a person costs as much as trying this many arcs.
ARCS_PER_VISIT = 8
# An event that N cascades never showed has, with 95% confidence, a chance below 3 / N.
UNSEEN_EVENTS = 3
# A group reached less than this share as well as the average is measured as if it were at it.
FAINTEST_GROUP = 0.2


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


def yardstick(values: Tensor, sizes: Tensor) -> Tensor:
    """What each error is relative to; the last of `values` and `sizes` is the total."""
    return torch.maximum(values, FAINTEST_GROUP * sizes * values[-1].clamp(min=1) / sizes[-1])


class Simulator:
    """Cascade c has the same coins for all seed sets, so their differences are paired."""

    def __init__(self, diffusion: Diffusion, groups: Groups, *path: int) -> None:
        self.diffusion, self.key = diffusion, stream_key(diffusion.seed, *path)
        device = diffusion.cascade.device
        self.cell_of = torch.from_numpy(groups.cell_of).to(device)
        self.profile = group_profile(groups, device)
        self.sizes = torch.from_numpy(groups.cell_sizes).to(self.profile) @ self.profile

    def run(
        self,
        seeds: Tensor,
        cascades: int,
        earlier: Tally | None = None,
        arcs: Outgoing | None = None,
    ) -> Tally:
        """Cascades 0 to `cascades`, rounded up to whole batches, going on from `earlier`."""
        cascades, done = (
            -(-cascades // BATCHES) * BATCHES,
            0 if earlier is None else earlier.cascades,
        )
        if earlier is not None and cascades <= done:
            return earlier
        diffusion, hardware = self.diffusion, self.diffusion.hardware
        own = split(range(done, cascades), hardware.ranks)[hardware.rank]
        by_cell, by_person = diffusion.engine.simulate(
            arcs or diffusion.cascade.outgoing,
            seeds,
            self.key,
            own,
            self.cell_of,
            len(self.profile),
        )
        sums, by_person = (
            hardware.across(by_cell).double() @ self.profile,
            hardware.across(by_person),
        )
        if earlier is not None:
            sums += (earlier.levels * (done // BATCHES)).round()
            by_person += earlier.by_person
        return Tally(sums / (cascades // BATCHES), cascades, by_person)

    def settle(
        self, seeds: Tensor, precision: float, arcs: Outgoing | None = None, effort: float = 1.0
    ) -> Tally:
        """Simulate until each group is known to `precision` and the total to half of that."""
        cascade = self.diffusion.cascade
        tally = self.run(seeds, BATCHES, arcs=arcs)
        if cascade.certain:
            return tally
        tried = tally.by_person.double() @ (cascade.outgoing.arcs.lengths + ARCS_PER_VISIT).double()
        each = float(tried) / BATCHES + 2 * len(seeds) + 8
        whole = cascade.nodes + cascade.incoming.entries
        most = min(MOST_WORK + WHOLE_CASCADES * whole, LARGEST_WORK) / each
        most *= effort * (DEFAULT_PRECISION / precision) ** 2
        tally = self.run(seeds, int(min(LEAST_WORK / each, most)), tally, arcs)
        while True:
            scale = precision * yardstick(tally.mean, self.sizes)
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
            tally = self.run(seeds, math.ceil(1.15 * wanted), tally, arcs)

    def unseen(self, mean: Tensor, cascades: int) -> Tensor:
        """What events too rare for `cascades` to show could do to each mean.

        Such an event is worth a person, or, beside a giant component, all of that.
        """
        if self.diffusion.cascade.certain:
            return torch.zeros_like(mean)
        jump = torch.ones_like(mean)
        if self.diffusion.probe.giant:
            jump = torch.maximum(mean, self.sizes - mean).clamp(min=1)
        return UNSEEN_EVENTS * jump / cascades

    def errors(self, tally: Tally) -> Tensor:
        """The relative 95% error of each group and of the total."""
        error = torch.maximum(half_width(tally.levels), self.unseen(tally.mean, tally.cascades))
        return error / yardstick(tally.mean, self.sizes)
