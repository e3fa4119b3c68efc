"""How many RR sets a precision takes, and whether fresh ones confirm an answer.

The rule is stop-and-stare (Nguyen, Thai and Dinh, 2016): solve, check on sets that the solver never
saw, and let those join the sample if they disagree.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.errors import FairimError
from fairim_torch.sampling.limits import Limit, check_sets_fit, set_limit
from fairim_torch.sampling.observation import Observation
from fairim_torch.sampling.rr_sets import FIRST_CUT_BITS, Draw, Sample, Sampler, Size, counts_of
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, FAINTEST, yardstick

Z_95 = 1.96
# A group is measured to a fifth of its slack, but never worse than five times the precision.
SLACK_SHARE, LOOSEST = 0.2, 5
# Asking for a little more than seems needed spares a round when the estimate was low.
OVERSHOOT = 1.2
# The first draw: enough to tell where more is needed.
PILOT_SETS, PILOT_SETS_PER_SEED, PILOT_SETS_PER_GROUP = 2000, 40, 1000
# At the default precision it has at least this many entries, which take hundredths of a second.
CHEAP_ENTRIES = 500_000
# Beside a giant component the first draw is cut here, and this many sets are completed.
PILOT_CUT, FEWEST_COMPLETED = 64, 16
# A fixed sample cannot ask for more of them later, so it completes sets with this many entries.
COMPLETED_ENTRIES = 2_000_000
# Long sets that the answer misses may weigh this share of the error allowed.
MISSED_SHARE = 0.5
# A sample grows at most this many times in a round, since optimism is a noisy guide.
FASTEST_GROWTH = 6


@dataclass(frozen=True)
class Effort:
    """A relative error at 95% confidence, or else a fixed count of RR sets."""

    precision: float = DEFAULT_PRECISION
    samples: int | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a draw says of an answer. Errors are relative, and scaled to the precision asked.

    `error` is the draw's own. `optimism` is the share by which the sample that chose the answer
    overrates it. `cut` is the smallest at which the answer misses few enough long sets.
    """

    seen: Observation
    error: float
    optimism: float
    fragility: float
    cut: int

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
    sampler: Sampler, draw: Draw, seen: Observation, before: Observation, tolerance: Tensor
) -> Verdict:
    """`seen` is the answer on `draw`, and `before` on the sample that chose it."""
    weight = tolerance[-1] / tolerance
    scale = yardstick(seen.values, sampler.strata.sizes).expand_as(seen.beyond).clone()
    if sampler.diffusion.probe.giant:
        # Any decent seeds set off a giant component. The choice is about the rest.
        rest = seen.values[-1] - seen.beyond[:, -1] + seen.missed[:, -1]
        scale[:, -1] = torch.maximum(rest, FAINTEST * scale[:, -1])

    def worst(relative: Tensor) -> Tensor:
        """Of the total, and of the groups taken together, since each alone is too noisy."""
        groups = relative[..., :-1] @ weight[:-1].square() / weight[:-1].square().sum().clamp(min=1)
        return torch.maximum(groups, relative[..., -1])

    few = worst(seen.missed / scale) <= MISSED_SHARE * tolerance[-1]
    place = min(int((~few).nonzero().amax()) + 1 if not few.all() else 0, len(few) - 1)
    # How many long sets a sample happens to hold is noise that no answer can fit.
    overrated = before.values - before.beyond[place] - seen.values + seen.beyond[place]
    return Verdict(
        seen,
        float((errors(sampler, draw.size.counts, seen) * weight).amax()),
        float(worst(overrated / scale[place])),
        seen.fragile / float(scale[place, -1]),
        2 ** (FIRST_CUT_BITS + place),
    )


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
    # Optimism falls about as the sample's size to the power of 2/3.
    growth = OVERSHOOT * max(verdict.optimism / precision, 0.0) ** 1.5
    chosen_on = (counts - last.counts) * min(growth, FASTEST_GROWTH * 2)
    allowed = (tolerance * yardstick(verdict.seen.values, sampler.strata.sizes) / Z_95).square()
    profile = sampler.strata.profile
    sets = OVERSHOOT * (verdict.seen.spread @ profile) * (sampler.masses @ profile) / allowed
    needed = torch.maximum(_by_stratum(sampler, sets), chosen_on)
    decisive = bool((counts >= needed / 2).double() @ needed >= needed.sum() / 2)
    wanted = torch.maximum(needed, counts) if decisive else torch.maximum(needed - counts, counts)
    if not decisive:
        wanted = torch.maximum(wanted / 2, counts)
    limit = set_limit(sampler, sample[-1], precision)
    left = limit.sets - float(counts.sum())
    share = min(1.0, (left if decisive else left / 3) / max(float(wanted.sum()), 1.0))
    full = decisive and left < 3 * float(wanted.sum()) + float(counts.sum())
    completed = last.completed * max(1.0, OVERSHOOT * verdict.fragility / precision)
    size = Size(
        (wanted * share).ceil().long().clamp(min=1) * (sampler.masses > 0),
        verdict.cut,
        int(min(completed, max(FEWEST_COMPLETED, limit.completed))),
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
