"""How many RR sets a precision takes, and whether fresh ones confirm an answer.

The rule is stop-and-stare (Nguyen, Thai and Dinh, 2016): solve, check on sets that the solver never
saw, and let those join the sample if they disagree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.errors import FairimError
from fairim_torch.functions.interface import first
from fairim_torch.sampling.limits import Limit, check_sets_fit, set_limit
from fairim_torch.sampling.observation import Observation
from fairim_torch.sampling.rr_sets import (
    FIRST_CUT_BITS,
    FURTHER,
    THINNING,
    Draw,
    Sample,
    Sampler,
    Size,
    counts_of,
)
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, yardstick

Z_95 = 1.96
# A group is measured to a fifth of its slack, but never worse than five times the precision.
SLACK_SHARE, LOOSEST = 0.2, 5
# Asking for a little more than seems needed spares a round when the estimate was low.
OVERSHOOT = 1.2
# The first draw: enough to tell where more is needed.
PILOT_SETS, PILOT_SETS_PER_SEED, PILOT_SETS_PER_GROUP = 2000, 40, 1000
# At the default precision it has at least this many entries, which take hundredths of a second.
CHEAP_ENTRIES = 500_000
# Beside a giant component the first draw is cut here.
PILOT_CUT = 64
# A draw completes long sets with this many entries for each of its sets, and at least this many.
COMPLETED_ENTRIES_PER_SET, FEWEST_COMPLETED = 2, 16
# A fixed sample cannot ask for more of them later, so it completes sets with this many entries.
COMPLETED_ENTRIES = 2_000_000
# Long sets that the answer misses may weigh this share of the error allowed.
MISSED_SHARE = 0.5
# Groups may miss this many times as much: their bound is looser than the total's anyway.
GROUPS_MAY_MISS = 3
# A cut must divide the work by this. That of a short set is as much as so many entries.
WORTH_SAVING, SHORT_SET_WORK = 3, 6
# Beside a giant component, optimism is measured against at least this share of the reach;
# and this share where the total is one function of several.
LEAST_REST, LEAST_FAIR_REST = 0.35, 0.6
# A sample grows at most this many times in a round, since a small one is a noisy guide.
FASTEST_GROWTH = 8


@dataclass(frozen=True)
class Effort:
    """A relative error at 95% confidence, or else a fixed count of RR sets."""

    precision: float = DEFAULT_PRECISION
    samples: int | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a draw says of an answer. Errors are relative, and scaled to the precision asked.

    `error` is that of the whole sample, and `optimism` the share by which a sample of that size
    overrates the answer that it chose. `cut` is the smallest at which the answer misses few enough
    long sets, and `far` the same for the sets that go on.
    """

    seen: Observation
    error: float
    optimism: float
    fragility: float
    cut: int
    far: int

    @property
    def precision(self) -> float:
        return max(self.error, self.optimism, self.fragility)


def tolerances(slack: Tensor, precision: float) -> Tensor:
    """The relative error allowed to each group, given its `slack`, and to the total."""
    allowed = (SLACK_SHARE * slack).clamp(precision, LOOSEST * precision)
    return torch.nn.functional.pad(
        torch.where(slack.isinf(), slack, allowed), (0, 1), value=precision
    )


def errors(sampler: Sampler, counts: Tensor, seen: Observation) -> Tensor:
    """The relative 95% error of each group and of the total, on a sample of `counts`."""
    variance = (sampler.weights(counts) * seen.spread) @ sampler.strata.profile
    return Z_95 * variance.sqrt() / yardstick(seen.values, sampler.strata.sizes)


def judge(
    sampler: Sampler,
    sample: Sample,
    seen: Sequence[Observation],
    claimed: Tensor,
    tolerance: Tensor,
) -> Verdict:
    """The last draw of `sample` is fresh. `seen` has an observation of each draw, the last being
    of the answer; `claimed` is the answer's values on the others."""
    fresh, weight, strata = seen[-1], tolerance[-1] / tolerance, sampler.strata
    scale = yardstick(fresh.values, strata.sizes)

    def worst(relative: Tensor) -> Tensor:
        """Of the total, and of the groups taken together, since each alone is too noisy."""
        groups = relative[..., :-1] @ weight[:-1].square() / weight[:-1].square().sum().clamp(min=1)
        return torch.maximum(groups, relative[..., -1])

    missed = fresh.missed / scale / tolerance[-1]
    missed[:, :-1] /= GROUPS_MAY_MISS
    cut = _cut(sampler, sample[-1], fresh, worst(missed))
    # Further out a set stands for THINNING times as many again, so as much less may be missed.
    heavy = ((fresh.missed / scale / tolerance).amax(1) > 1 / THINNING).sum()
    far = min(max(2 ** (FIRST_CUT_BITS + int(heavy)), sample[-1].size.far // 2), FURTHER**2 * cut)
    place, overrated = cut.bit_length() - 1 - FIRST_CUT_BITS, claimed - fresh.values
    shrinking = 0.0
    if len(sample) > 1:
        # Like any error, optimism falls as the root of the sample, which the fresh sets now join.
        shrinking = math.sqrt(1 - sample[-1].sets / max(sum(draw.sets for draw in sample), 1))
        # How many long sets a sample happens to hold is noise that no answer can fit.
        long = torch.stack([each.by_heft[place:].sum(0) for each in seen[:-1]]).sum(0)
        overrated += (
            fresh.beyond[place] - long * sampler.weights(counts_of(sample[:-1])) @ strata.profile
        )
    if sampler.diffusion.probe.giant:
        # Any decent seeds set off a giant component. The choice is about the rest.
        rest = fresh.values[-1] - fresh.beyond[place, -1] + fresh.missed[place, -1]
        scale[-1] = torch.maximum(
            rest, (LEAST_REST if len(scale) == 1 else LEAST_FAIR_REST) * scale[-1]
        )
    error = float((errors(sampler, counts_of(sample), fresh) * weight).amax())
    return Verdict(
        fresh,
        error,
        float(worst(overrated / scale)) * shrinking,
        fresh.fragile / float(scale[-1]),
        cut,
        far,
    )


def _cut(sampler: Sampler, draw: Draw, seen: Observation, missed: Tensor) -> int:
    """The smallest cut beyond which few sets are `missed`, of the error allowed, and which saves
    real work. It moves by steps, since a poor answer misses sets that a good one does not."""
    cuts = 2.0 ** (FIRST_CUT_BITS + first(len(missed)).double())
    # Raising a cut to the next one makes every set beyond it this much longer, at most.
    raising = seen.beyond[:, -1] * cuts
    work = sampler.masses.sum() * SHORT_SET_WORK + raising.cumsum(0) - raising
    good = (missed <= MISSED_SHARE) & ((WORTH_SAVING * work < work[-1]) | (raising == 0))
    cut = int(cuts[good][0] if good.any() else cuts[-1])
    return cut if draw.size.cut == UNCUT else min(max(cut, draw.size.cut // 2), 2 * draw.size.cut)


def first_size(sampler: Sampler, effort: Effort, k: int) -> Size:
    probe, profile = sampler.diffusion.probe, sampler.strata.profile
    cut = PILOT_CUT if probe.giant else UNCUT
    if effort.samples is not None:
        check_sets_fit(sampler, effort.samples, fixed=True)
        affordable = COMPLETED_ENTRIES / max(1.0, probe.giant * float(sampler.strata.sizes[-1]))
        return Size(_exactly(sampler, effort.samples), cut, max(FEWEST_COMPLETED, int(affordable)))
    sets = torch.full_like(profile[0], PILOT_SETS_PER_GROUP)
    sets[-1] = PILOT_SETS + PILOT_SETS_PER_SEED * k
    smallest = _by_stratum(sampler, sets)
    check_sets_fit(sampler, int(smallest.sum()), fixed=False)
    each = probe.length + 2 + probe.giant * PILOT_CUT
    cheap = CHEAP_ENTRIES * (DEFAULT_PRECISION / effort.precision) ** 2 / each
    room = set_limit(sampler, None, effort.precision).sets / 2 - float(smallest.sum())
    sets[-1] = max(float(sets[-1]), min(cheap, room))
    return Size(_by_stratum(sampler, sets).ceil().long(), cut, FEWEST_COMPLETED)


def next_size(
    sampler: Sampler, sample: Sample, verdict: Verdict, tolerance: Tensor
) -> tuple[Size, bool, Limit | None]:
    """The next draw; whether it can confirm the answer, or only enlarges the sample; and the
    limit, if no other draw can follow it."""
    precision, last, counts = float(tolerance[-1]), sample[-1].size, counts_of(sample)
    allowed = (tolerance * yardstick(verdict.seen.values, sampler.strata.sizes) / Z_95).square()
    profile = sampler.strata.profile
    precise = _by_stratum(
        sampler, (verdict.seen.spread @ profile) * (sampler.masses @ profile) / allowed
    )
    # The bound gains nothing from the even layout of the sets, and rests on the fresh ones alone.
    reached = float(verdict.seen.values[-1])
    binomial = reached * (1 - reached / float(sampler.strata.sizes[-1])) / allowed[-1]
    precise = torch.maximum(precise, 2 * binomial * sampler.masses)
    growth = min(max(verdict.optimism / precision, 0.0) ** 2, FASTEST_GROWTH)
    # Half of the last sample chooses an answer, and the other half confirms it.
    half = OVERSHOOT * torch.maximum(precise, counts * growth) / 2
    decisive = bool(torch.minimum(counts, half).sum() >= half.sum() / 2)
    wanted = torch.maximum(2 * half - counts, half) if decisive else half - counts
    wanted = wanted.minimum(FASTEST_GROWTH * counts)
    wanted = torch.maximum(wanted, torch.maximum(sample[0].size.counts, counts / 2))
    limit = set_limit(sampler, sample[-1], precision)
    left = limit.sets - float(counts.sum())
    # With no room for another round, this one has to decide.
    decisive |= left < float(counts.sum())
    share = min(1.0, (left if decisive else left / 3) / max(float(wanted.sum()), 1.0))
    full = decisive and left < 2 * float(wanted.sum())
    # The completed sets cost a like share of every draw, and more if the answer hangs on them.
    longest = max(
        FURTHER * verdict.cut, sampler.diffusion.probe.giant * float(sampler.strata.sizes[-1])
    )
    usual = COMPLETED_ENTRIES_PER_SET * share * float(wanted.sum()) / longest
    completed = max(
        usual, last.completed * OVERSHOOT * verdict.fragility / precision, FEWEST_COMPLETED
    )
    size = Size(
        (wanted * share).ceil().long().clamp(min=1) * (sampler.masses > 0),
        verdict.cut,
        int(min(completed, max(FEWEST_COMPLETED, limit.completed))),
        verdict.far,
    )
    return size, decisive, limit if full else None


def _by_stratum(sampler: Sampler, sets: Tensor) -> Tensor:
    """Each stratum is sampled as densely as the neediest of its groups, who need `sets`."""
    profile, masses = sampler.strata.profile, sampler.masses
    return (profile * (sets / (masses @ profile).clamp(min=1e-100))).amax(1) * masses


def _exactly(sampler: Sampler, sets: int) -> Tensor:
    """One set for each stratum, then half by size and half evenly over the groups."""
    drawn, functions = sampler.masses > 0, sampler.strata.profile.shape[1]
    if sets < drawn.sum():
        raise FairimError(
            f"samples={sets} is too few: each of the {int(drawn.sum())} combinations of groups "
            "needs one."
        )
    even = torch.full_like(sampler.strata.sizes, 1 / max(functions - 1, 1))
    even[-1] = 1
    running = _by_stratum(sampler, even).cumsum(0)
    running = (running / running[-1].clamp(min=1e-300) * (sets - drawn.sum())).round().long()
    return torch.diff(running, prepend=running.new_zeros(1)) + drawn
