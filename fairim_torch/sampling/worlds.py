"""Worlds in which whole batches of seed sets are valued, by running their cascades."""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import pad

from fairim_torch.engines.interface import split
from fairim_torch.functions.interface import EMPTY
from fairim_torch.sampling.simulation import Simulator

# Work is counted in units of about a nanosecond of one CPU thread, but never read from a clock,
# so that every engine and machine takes the same steps. Reaching a person costs the first figure
# and each of their live arcs the second. Each set costs the third, and the fourth for each value.
PERSON_WORK, ARC_WORK, SET_WORK, VALUE_WORK = 30, 8, 25, 1.5
# With thresholds the sets of a pass reach a person at different steps, each of which is a visit.
VISITS_WITH_THRESHOLDS = 6
# What a call costs before any world is run, and a user's function for each person and arc.
CALL_WORK, FUNCTION_WORK = 1e6, 20
# An engine carries so many sets through a world at once. A function takes one at a time, so a
# search with it is narrower.
SETS_PER_PASS, SETS_PER_FUNCTION = 64, 16
# float32 adds whole numbers exactly, in any order, as far as this.
EXACT_FLOAT32 = 2**24


def tail_mean(outcomes: Tensor, tail: float) -> Tensor:
    """The mean of the lowest share `tail` of the first axis, in float64; of all, if that is 1."""
    count = tail * len(outcomes)
    if tail == 1:
        return outcomes.sum(0, dtype=torch.float64) * (1 / count)
    worst = outcomes.topk(math.ceil(count), 0, largest=False, sorted=False).values.double()
    # The outcome on the edge of the tail counts in part.
    return (worst.sum(0) - (len(worst) - count) * worst.amax(0)) * (1 / count)


@dataclass(frozen=True, eq=False)
class Worlds:
    """Some `cascades` of a simulator. A row of a batch lists people, and EMPTY for nobody.

    A set's v values are its mean counts in the m groups and in all. With `tail` they begin with two
    more: the mean least share in the worst such part of the cascades, and in all of them. `reach`
    is about how many people a good set reaches, which sets the cost of a world.

    Each method waits for the device once, when it reads its result.
    """

    simulator: Simulator
    cascades: range
    reach: float
    tail: float | None = None

    @property
    def count(self) -> int:
        """v."""
        return len(self._sizes) + 2 * (self.tail is not None)

    @property
    def width(self) -> int:
        """How many sets it is worth valuing together."""
        return SETS_PER_FUNCTION if self.simulator.diffusion.model.function else SETS_PER_PASS

    def values(self, sets: Tensor, worlds: int) -> Tensor:
        """In the first `worlds` worlds. Shapes: (b, width) -> (b, v)."""
        sums, least = self._sizes.new_zeros(len(self._sizes), len(sets), dtype=torch.float64), []
        for _, counts in self.simulator.reached(sets, self._own(worlds)):
            sums += self._summed(counts)
            if self.tail is not None:
                least.append(self._least(self._shares(counts)))
        return self._values(sums, least, worlds)

    def exchanged(self, fewer: Tensor, more: Tensor, worlds: int) -> Tensor:
        """What each of `fewer` would be worth if, in every world, it gained what each of `more`
        gains over `more[0]`, whose rows are no narrower. Shape: (len(fewer), len(more), v)."""
        rows, columns = len(fewer), len(more)
        sets = torch.cat([more, pad(fewer, (0, more.shape[1] - fewer.shape[1]), value=EMPTY)])
        sums, least = self._sizes.new_zeros(len(self._sizes), len(sets), dtype=torch.float64), []
        # With the additions first, most passes add a few people to the seeds that they share.
        for _, counts in self.simulator.reached(sets, self._own(worlds)):
            sums += self._summed(counts)
            if self.tail is not None:
                shares = self._shares(counts)
                gains = shares[..., None, :columns] - shares[..., None, :1]
                size = max(1, self.simulator.room // (rows * columns * shares.shape[1]))
                parts = zip(shares[..., columns:, None].split(size), gains.split(size), strict=True)
                least += [self._least((kept + gained).flatten(2)) for kept, gained in parts]
        sums = sums[:, columns:, None] + (sums[:, None, :columns] - sums[:, None, :1])
        return self._values(sums.flatten(1), least, worlds).view(rows, columns, -1)

    def in_batches(self, sets: Tensor, batches: int) -> Tensor:
        """The values of a few sets in each of several equal parts of the worlds.

        Shapes: (b, width) -> (batches, b, v).
        """
        worlds = len(self.cascades) // batches * batches
        parts = [counts for _, counts in self.simulator.reached(sets, self._own(worlds))]
        counts = self._of_all_ranks(parts, worlds, len(self._sizes), len(sets))
        counts = counts.unflatten(0, (-1, batches))
        values = [counts.sum(0, dtype=torch.float64) * (batches / worlds)]
        if self.tail is not None:
            least = self._shares(counts).amin(-2, keepdim=True)
            values = [tail_mean(least, self.tail), tail_mean(least, 1), *values]
        return torch.cat(values, 1).transpose(1, 2).cpu()

    def work(self, sets: int, worlds: int, additions: bool = False) -> float:
        """What valuing so many sets costs. With `additions`, they differ in a few added people."""
        model = self.simulator.diffusion.model
        if model.function is not None:
            size = model.nodes + model.incoming.entries
            return sets * (CALL_WORK + worlds * FUNCTION_WORK * size)
        # What the shared seeds reach is run once, and without thresholds little is added to it.
        cheap = additions and model.has_rr_sets and model.deadline is None
        passes = 1 if cheap else math.ceil(sets / SETS_PER_PASS)
        passes *= 1 if model.thresholds is None else VISITS_WITH_THRESHOLDS
        each_set = SET_WORK + VALUE_WORK * len(self.simulator.strata.sizes)
        each_person = PERSON_WORK + ARC_WORK * model.usual_live_arcs
        return CALL_WORK + worlds * (passes * self.reach * each_person + sets * each_set)

    def _own(self, worlds: int) -> range:
        hardware = self.simulator.diffusion.hardware
        return split(self.cascades[:worlds], hardware.ranks)[hardware.rank]

    def _summed(self, counts: Tensor) -> Tensor:
        exact = len(counts) * self.simulator.diffusion.model.nodes < EXACT_FLOAT32
        return counts.sum(0, dtype=torch.float32 if exact else torch.float64)

    def _shares(self, counts: Tensor) -> Tensor:
        """Of each group, or of everyone where there are none. Shape: (..., m or 1, b)."""
        return counts[..., : len(self._per_person), :] * self._per_person

    def _least(self, shares: Tensor) -> Tensor:
        """Each world's least share (worlds, b), or their sum (1, b) where no tail needs them."""
        least = shares.amin(1)
        return least.sum(0, keepdim=True, dtype=torch.float64) if self.tail == 1 else least

    def _of_all_ranks(self, parts: list[Tensor], *shape: int) -> Tensor:
        own = torch.cat([self._sizes[:0], *(part.flatten() for part in parts)])
        return self.simulator.diffusion.hardware.gathered(own).view(shape)

    def _values(self, sums: Tensor, least: list[Tensor], worlds: int) -> Tensor:
        """From this rank's summed counts (m + 1, b), and the parts that `_least` gave."""
        hardware = self.simulator.diffusion.hardware
        if self.tail is not None:
            in_all = sum((part.sum(0, dtype=torch.float64) for part in least), 0 * sums[0])
            sums = torch.cat([in_all.expand(2, -1), sums])
        if self.tail is not None and self.tail < 1:
            outcomes = self._of_all_ranks(least, worlds, sums.shape[1])
            # Every rank has all the outcomes, and the first speaks for them.
            sums[0] = tail_mean(outcomes, self.tail) * (worlds * (hardware.rank == 0))
        return (hardware.across(sums) / worlds).T

    @cached_property
    def _sizes(self) -> Tensor:
        return self.simulator.strata.sizes.float().to(self.simulator.diffusion.hardware.device)

    @cached_property
    def _per_person(self) -> Tensor:
        sizes = self.simulator.strata.sizes
        return (1 / sizes[: max(len(sizes) - 1, 1), None]).float().to(self._sizes.device)
