"""How many RR sets a precision takes."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.errors import FairimError
from fairim_torch.numerics import ROUNDING, TINY, Z_95
from fairim_torch.sampling.limits import Limit, check_sets_fit, set_limit
from fairim_torch.sampling.observation import Observation
from fairim_torch.sampling.rr_sets import Sample, Sampler, Size, counts_of
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, error_scale
from fairim_torch.sampling.tuning import TUNING


@dataclass(frozen=True)
class Effort:
    """A relative error at 95% confidence, or else a fixed count of RR sets."""

    precision: float = DEFAULT_PRECISION
    samples: int | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a draw says of an answer. Errors are relative, and scaled to the precision asked.

    `error` is that of the whole sample, and `optimism` the share by which a sample of that size
    overrates the answer that it chose. `cut` is the smallest at which the answer misses few of the
    sets that it stops, and `far` the same for the survivors. `unseen` is the observation's.
    """

    seen: Observation
    error: float
    optimism: float
    unseen: float
    cut: int
    far: int

    @property
    def precision(self) -> float:
        return max(self.error, self.optimism, self.unseen)


def tolerances(slack: Tensor, precision: float) -> Tensor:
    """The relative error allowed to each group, given its `slack`, and to the total.

    Shapes: (m,) -> (m + 1,).
    """
    allowed = (TUNING.slack_share * slack).clamp(precision, TUNING.loosest * precision)
    return torch.nn.functional.pad(
        torch.where(slack.isinf(), slack, allowed), (0, 1), value=precision
    )


def errors(sampler: Sampler, counts: Tensor, seen: Observation) -> Tensor:
    """The relative 95% error of each group and of the total, on a sample of `counts`.

    Shapes: (strata,) -> (m + 1,).
    """
    variance = (sampler.weights(counts) * seen.variance) @ sampler.strata.profile
    return Z_95 * variance.sqrt() / error_scale(seen.values, sampler.strata.sizes)


def first_size(sampler: Sampler, effort: Effort, k: int) -> Size:
    """The first draw for k seeds: a pilot, or the whole of a fixed sample."""
    probe, profile = sampler.diffusion.probe, sampler.strata.profile
    cut = TUNING.giant_volume if probe.giant else UNCUT
    if effort.samples is not None:
        check_sets_fit(sampler, effort.samples, fixed=True)
        affordable = TUNING.completed_entries / max(
            1.0, probe.giant * float(sampler.strata.sizes[-1])
        )
        return Size(
            _exactly(sampler, effort.samples), cut, max(TUNING.fewest_completed, int(affordable))
        )
    sets = torch.full_like(profile[0], TUNING.pilot_sets_per_group)
    sets[-1] = TUNING.pilot_sets + TUNING.pilot_sets_per_seed * k
    smallest = _by_stratum(sampler, sets)
    check_sets_fit(sampler, int(smallest.sum()), fixed=False)
    each = probe.length + TUNING.set_effort + probe.giant * TUNING.giant_volume
    cheap = TUNING.cheap_entries * (DEFAULT_PRECISION / effort.precision) ** 2 / each
    room = set_limit(sampler, None, effort.precision).sets / 2 - float(smallest.sum())
    sets[-1] = max(float(sets[-1]), min(cheap, room))
    return Size(_by_stratum(sampler, sets).ceil().long(), cut, TUNING.fewest_completed)


def size_for_any_seeds(sampler: Sampler, sets: int | None) -> Size:
    """A fixed sample that also serves poor seeds, whose worth lies in how often they hit a giant.

    Its completed sets get as many entries as all sets may take before the cut, memory allowing.
    """
    people = float(sampler.strata.sizes[-1])
    if sets is None:
        wanted = max(TUNING.default_sets, TUNING.default_sets_per_person * people)
        most = set_limit(sampler, None, DEFAULT_PRECISION).sets / 2
        sets = max(int(min(wanted, most)), len(sampler.strata))
    size = first_size(sampler, Effort(samples=sets), 0)
    wanted = TUNING.giant_volume * sets / max(1.0, sampler.diffusion.probe.giant * people)
    # At so fine a precision, only memory limits them.
    most = set_limit(sampler, None, ROUNDING).completed
    return replace(size, completed=int(max(TUNING.fewest_completed, min(wanted, most))))


def next_size(
    sampler: Sampler, sample: Sample, verdict: Verdict, tolerance: Tensor
) -> tuple[Size, float, Limit | None]:
    """The next draw; the share of the bound's remaining risk that it spends, which is 0 if it only
    enlarges the sample; and the limit, if no other draw can follow it."""
    precision, counts = float(tolerance[-1]), counts_of(sample)
    growth = min(max(verdict.optimism / precision, 0.0) ** 2, TUNING.fastest_growth)
    precise, denser = _precise(sampler, verdict.seen, tolerance)
    # Half of the last sample chooses an answer, and the other half confirms it.
    half = TUNING.overshoot * torch.maximum(precise, counts * growth) / 2
    decisive = bool(torch.minimum(counts, half).sum() >= half.sum() / 2)
    wanted = torch.maximum(2 * half - counts, half) if decisive else half - counts
    wanted = wanted.clamp(
        torch.maximum(sample[0].size.counts, counts / 2), TUNING.fastest_growth * counts
    )
    limit = set_limit(sampler, sample[-1], precision)
    left = limit.sets - float(counts.sum())
    # With no room for another round, this one has to decide.
    decisive |= left < float(counts.sum())
    last = decisive and left < 2 * float(wanted.sum())
    wanted *= min(1.0, (left if decisive else left / 3) / max(float(wanted.sum()), 1.0))
    # The completed sets cost a like share of every draw, and more if the answer hangs on them.
    giant = sampler.diffusion.probe.giant * float(sampler.strata.sizes[-1])
    usual = (
        TUNING.completed_entries_per_set
        * float(wanted.sum())
        / max(TUNING.cut_growth * verdict.cut, giant)
    )
    needed = sample[-1].size.completed * TUNING.overshoot * verdict.unseen / precision
    steady = denser * sample[-1].size.completed * float(wanted.sum()) / max(sample[-1].sets, 1)
    # Where the error is the giant's, no number of short sets can stand in for completed ones.
    room = int(TUNING.completed_excess * limit.completed)
    if steady > room and sum(draw.size.completed for draw in sample) > room:
        decisive = last = True
    steady = min(steady, room)
    completed = int(max(TUNING.fewest_completed, min(max(usual, needed), limit.completed), steady))
    wanted = wanted.ceil().long().clamp(min=1) * (sampler.masses > 0)
    enough = wanted.sum() >= _for_the_bound(sampler, verdict.seen, precision).sum() / 2
    risk_share = TUNING.decisive_risk if decisive else TUNING.tentative_risk * bool(enough)
    return Size(wanted, verdict.cut, completed, verdict.far), risk_share, limit if last else None


def _precise(sampler: Sampler, seen: Observation, tolerance: Tensor) -> tuple[Tensor, float]:
    """The sets of each stratum that bring the errors within `tolerance`, if completed sets are so
    many times as frequent among them as they were."""
    profile, sizes = sampler.strata.profile, sampler.strata.sizes
    allowed = (tolerance * error_scale(seen.values, sizes) / Z_95).square()
    variances = torch.stack([seen.variance - seen.giant_variance, seen.giant_variance])
    rest, giant = (variances @ profile) * (sampler.masses @ profile) / allowed
    denser = min(
        float(giant.sum() / (TUNING.giant_variance_share * rest.sum()).clamp(min=TINY)),
        TUNING.fastest_growth,
    )
    counts = _by_stratum(sampler, rest + giant / max(denser, 1.0))
    fresh = _for_the_bound(sampler, seen, float(tolerance[-1]))
    return torch.maximum(counts, 2 * fresh), denser


def _for_the_bound(sampler: Sampler, seen: Observation, precision: float) -> Tensor:
    """The bound gains nothing from the even layout of the sets, and rests on the fresh ones."""
    total, sizes = seen.values[-1], sampler.strata.sizes
    allowed = (precision * error_scale(seen.values, sizes)[-1] / Z_95).square()
    return total * (1 - total / sizes[-1]) / allowed * sampler.masses


def _by_stratum(sampler: Sampler, sets: Tensor) -> Tensor:
    """Each stratum is sampled as densely as the neediest of its groups, who need `sets`."""
    profile, masses = sampler.strata.profile, sampler.masses
    return (profile * (sets / (masses @ profile).clamp(min=TINY))).amax(1) * masses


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
    running = (running / running[-1].clamp(min=TINY) * (sets - drawn.sum())).round().long()
    return torch.diff(running, prepend=running.new_zeros(1)) + drawn
