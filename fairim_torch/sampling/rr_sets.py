"""Samples of reverse-reachable (RR) sets, as coverage functions that estimate influence.

A group's influence is the weight of its members' RR sets that the seeds cover (Borgs et al.,
2014). A sample has three parts, and together they are unbiased for every seed set:

- the sets that are their root alone, whose weight is known exactly;
- the sets that were drawn whole;
- in place of those that outgrew the cut, a few of them grown further and weighted up (Russian
  roulette). Good seeds cover nearly all large sets, so a few tell as much as many.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import COIN_BITS
from fairim_torch.diffusion.plan import UNCUT, Plan, Roots
from fairim_torch.engines.interface import split
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import first
from fairim_torch.numerics import TINY
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.sparse.csr import CSR, at, crow_indices_of, spread, stack
from fairim_torch.sparse.splitmix import stream_key
from fairim_torch.sparse.threads import in_threads

# Cuts are powers of two from 2^FIRST_CUT_BITS on. Lighter sets cost little more than starting one.
FIRST_CUT_BITS = 4


@dataclass(frozen=True)
class Size:
    """`counts[c]` sets of stratum c, cut at the volume `cut`; those that go on are cut at `far`.

    At least `completed` of the longest are grown to their end, if there are as many.
    """

    counts: Tensor
    cut: int
    completed: int
    far: int = 0


@dataclass(frozen=True, eq=False)
class Volumes:
    """The sets that some cut would stop, each with a volume of at most 2^`bits`."""

    places: Tensor
    strata: Tensor
    bits: Tensor


@dataclass(frozen=True, eq=False)
class Survivors:
    """This rank's sets that outgrew the cut and survived the roulette.

    Each stands for `copies` sets, a whole number, which is 0 if the next cut stopped it. Beside a
    giant component, `sentinels` holds the best-connected person of each.
    """

    sets: CSR
    strata: Tensor
    copies: Tensor
    volumes: Volumes
    sentinels: CSR | None


@dataclass(frozen=True, eq=False)
class Draw:
    """One plan's sets. This rank's start at the number `start`; a cut one is empty in `whole`.

    `cut_counts`, by stratum, and `entries` are those of all ranks.
    """

    size: Size
    start: int
    whole: CSR
    strata: Tensor
    was_cut: Tensor
    volumes: Volumes
    survivors: Survivors | None
    cut_counts: Tensor
    entries: int

    @cached_property
    def sets(self) -> int:
        return int(self.size.counts.sum())


Sample = Sequence[Draw]


def counts_of(sample: Sample) -> Tensor:
    """The sets of each stratum, over all draws. Shape: (strata,)."""
    return torch.stack([draw.size.counts for draw in sample]).sum(0)


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws with different numbers, or under different `stream`s, are independent."""

    diffusion: Diffusion
    strata: Strata
    stream: tuple[int, ...]
    # Who may be a seed. Without it the samples have no sentinels, and no bias toward them.
    candidates: Tensor | None = None

    @cached_property
    def roots(self) -> Roots:
        return Roots.of(self.strata.members, self.diffusion.model.any_live)

    @cached_property
    def masses(self) -> Tensor:
        """The people of each stratum that its drawn sets stand for. Shape: (strata,)."""
        return self.roots.lengths.double() / 2**COIN_BITS

    @cached_property
    def alone(self) -> Tensor:
        """Each person's chance to be their whole RR set, and to attend. Shape: (n,)."""
        model = self.diffusion.model
        chance = 1 - model.any_live.double() / 2**COIN_BITS
        return self.on_grid(chance if model.attendance is None else chance * model.attendance)

    def weights(self, counts: Tensor) -> Tensor:
        """The people that one set of each stratum stands for. Shapes: (strata,) -> (strata,)."""
        return self.on_grid(self.masses / counts.clamp(min=1))

    def draw(self, size: Size, number: int) -> Draw:
        """The RR sets of the draw with this `number`, which alone decides their coins."""
        hardware, counts = self.diffusion.hardware, size.counts
        plan = Plan(stream_key(self.diffusion.seed, *self.stream, number), self.roots, counts)
        total = int(counts.sum())
        # Ranks take whole pairs of sets, whose differences measure the variance.
        pairs = split(range(0, total, 2), hardware.ranks)[hardware.rank]
        own = torch.arange(min(pairs.start, total), min(pairs.stop, total), device="cpu")
        whole, was_cut = self._sets(plan, own, size.cut)
        stopped = hardware.gathered(own[was_cut.cpu()])
        survivors = self._roulette(plan, stopped, size) if len(stopped) else None
        mine = plan.first_sets.clamp(pairs.start, pairs.start + len(own)).diff().to(hardware.device)
        strata = torch.repeat_interleave(mine.int(), output_size=len(own))
        entries = whole.entries + (0 if survivors is None else survivors.sets.entries)
        entries = int(hardware.across(first(1) + entries))
        cut_counts = torch.searchsorted(stopped, plan.first_sets).diff()
        return Draw(
            size,
            pairs.start,
            whole,
            strata,
            was_cut,
            self._volumes(whole, strata),
            survivors,
            cut_counts,
            entries,
        )

    def functions(self, sample: Sample, cut_is_covered: bool = False) -> CoverageSum:
        """Each group's influence, then the total.

        A few hundred completed sets cannot show that fringe seeds miss a giant component once in a
        hundred cascades. So a little of their weight counts only if their sentinel is a seed.
        With `cut_is_covered` no set is thinned, and the functions are too high, never too low.
        """
        hardware, by_stratum = self.diffusion.hardware, self.weights(counts_of(sample))
        weights, exact = by_stratum.to(hardware.device), self._exact
        parts, cut = [], sum(draw.cut_counts for draw in sample) * by_stratum @ self.strata.profile
        giant = max(float(cut[-1]), TINY)
        for draw in sample:
            parts.append(self._part(draw.whole, at(weights, draw.strata), draw.strata))
            if (survivors := draw.survivors) is not None and not cut_is_covered:
                own = at(weights, survivors.strata) * survivors.copies
                if survivors.sentinels is not None:
                    unseen = self.on_grid(
                        own * (TUNING.overfitted_sets * own / giant).clamp(max=0.5)
                    )
                    parts.append(self._part(survivors.sentinels, unseen, survivors.strata))
                    own -= unseen
                parts.append(self._part(survivors.sets, own, survivors.strata))
        if cut_is_covered:
            exact = replace(exact, base=cut.to(hardware.device))
        # The largest come first, so that threads end together.
        return CoverageSum([*parts[::-1], *[exact] * (hardware.rank == 0)], hardware)

    def _sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        if len(numbers) > 0:
            return self.diffusion.rr_sets(plan, numbers, cut)
        device = self.diffusion.hardware.device
        none = CSR(first(1), numbers.int(), self.diffusion.model.nodes)
        return none.to(device), numbers.bool().to(device)

    def _roulette(self, plan: Plan, stopped: Tensor, size: Size) -> Survivors:
        """Every rank thins the same list of numbers, and grows its share of what is left."""
        hardware, cut = self.diffusion.hardware, size.cut
        copies, parts, strata, weights = torch.ones_like(stopped), [], [], []
        while len(stopped) > 0:
            firsts = torch.searchsorted(stopped, plan.first_sets)
            rate = min(1.0, max(1 / TUNING.thinning, size.completed / len(stopped)))
            shift = stream_key(plan.key, cut) % 2**32 / 2**32
            kept, copies, stratum = _thin(copies, firsts, rate, shift)
            many = len(kept) > size.completed + len(self.strata)
            cut = max(cut * TUNING.cut_growth, size.far) if many else UNCUT
            own = split(range(len(kept)), hardware.ranks)[hardware.rank]
            numbers, copies, stratum = (
                each[own.start : own.stop] for each in (stopped[kept], copies, stratum)
            )
            sets, was_cut = self._sets(plan, numbers, cut)
            was_cut = was_cut.cpu()
            parts.append(sets)
            strata.append(stratum)
            weights.append(copies.double() * ~was_cut)
            stopped, copies = (hardware.gathered(each[was_cut]) for each in (numbers, copies))
        sets, kinds = stack(parts), torch.cat(strata).int().to(hardware.device)
        return Survivors(
            sets,
            kinds,
            torch.cat(weights).to(hardware.device),
            self._volumes(sets, kinds),
            self._sentinels(sets),
        )

    def _sentinels(self, sets: CSR) -> CSR | None:
        if self.candidates is None or not self.diffusion.probe.giant:
            return None
        device, people = sets.col_indices.device, len(self.candidates)
        merit = (self.diffusion.model.strength * people + first(people) + 1) * self.candidates
        keys = at(merit.to(device), sets.col_indices)
        best = keys.new_zeros(len(sets)).scatter_reduce_(0, sets.owners(), keys, "amax")
        return CSR(crow_indices_of(best > 0), ((best[best > 0] - 1) % people).int(), people)

    def _volumes(self, sets: CSR, strata: Tensor) -> Volumes:
        model, hardware = self.diffusion.model, self.diffusion.hardware
        if not model.branches:
            volumes = sets.lengths.float()
        elif strata.device.type != "cpu":
            volumes = hardware.kernels.row_sums(sets, model.volume.to(strata.device))
        else:
            volumes = torch.cat(
                in_threads(
                    lambda rows: hardware.kernels.row_sums(sets.run(rows), model.volume),
                    split(range(len(sets)), hardware.threads),
                    hardware.threads,
                )
            )
        places = (volumes > 2**FIRST_CUT_BITS).nonzero()[:, 0]
        return Volumes(places, at(strata, places), torch.frexp(at(volumes, places) - 1).exponent)

    @cached_property
    def _exact(self) -> Coverage:
        device, people = self.diffusion.hardware.device, self.diffusion.model.nodes
        each = CSR(first(people + 1), first(people).int(), people).to(device)
        return replace(
            self._part(each, self.alone.to(device), self.strata.of.to(device)), exact=True
        )

    @cached_property
    def _profile(self) -> Tensor:
        return self.strata.profile.to(self.diffusion.hardware.device)

    def _part(self, sets: CSR, weights: Tensor, strata: Tensor) -> Coverage:
        base = torch.zeros_like(self._profile[0])
        return Coverage(sets, weights, strata, self._profile, base, self.diffusion.hardware.kernels)

    def on_grid(self, weights: Tensor) -> Tensor:
        """Multiples of a power of two, so that all their sums are exact."""
        grid = 2.0 ** (50 - self.diffusion.model.nodes.bit_length())
        return (weights * grid).round_() / grid


def _thin(copies: Tensor, firsts: Tensor, rate: float, shift: float) -> tuple[Tensor, ...]:
    """Keep about `rate` of the sets. Returns the places, copies and strata of those kept.

    Stratum c has the sets from `firsts[c]` on, and is split into runs of like length. One set of a
    run takes over all its `copies`, with a chance in proportion to its own if `shift` is uniform in
    [0, 1). So copies stay whole numbers, keep their sum, and are unbiased.
    """
    counts = firsts.diff()
    runs = (counts.double() * rate).ceil().long()
    run, stratum = spread(torch.zeros_like(runs), runs)
    starts = firsts[stratum] + run * counts[stratum] // runs[stratum]
    running = crow_indices_of(copies)
    ends = running[torch.cat([starts, firsts[-1:]])]
    points = ends[:-1] + (shift * ends.diff().double()).long()
    return torch.searchsorted(running, points, right=True) - 1, ends.diff(), stratum
