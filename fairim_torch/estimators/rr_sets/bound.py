"""A bound that no allowed seed set can beat on the true cascade, with 95% confidence.

Multipliers, found on the optimising sample, turn the concept's objective into a weighted sum of
influences. On fresh RR sets a dual point bounds that sum for every set, so for the true optimum
too, which is one fixed set; a tail bound carries that over to its expectation. A set that was cut
counts as covered, which can only raise the bound. Where that leaves a wide gap for a minimum or a
shortfall, an integer program gives a second bound, and the two share the risk.
"""

import math
from dataclasses import dataclass, field, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.estimators.rr_sets.validation import RRProblem, Validation
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import GAINS_AT_ONCE, indicator
from fairim_torch.monitor import Monitor
from fairim_torch.numerics import TINY
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.bound_tuning import BOUND
from fairim_torch.optim.confidence import upper_confidence
from fairim_torch.optim.integer_bound import integer_bound
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import Relaxation, primal_dual, relax
from fairim_torch.sampling.limits import set_limit
from fairim_torch.sampling.rr_sets import Draw, Sampler, Size
from fairim_torch.sparse.tensor_kernels import sums_by_kind

RISK = 0.05
# The exact part of a sample enters the tail bound as this many trials, which do not vary.
COUNTLESS = 1e12


@dataclass(frozen=True, eq=False)
class Certificate:
    """Multipliers that never saw the fresh sets, and the relaxation there."""

    multipliers: Multipliers
    relaxation: Relaxation


@dataclass(frozen=True, eq=False)
class Certifier:
    """Bounds the problem from its last validation, and remembers what it has worked out."""

    problem: RRProblem
    validation: Validation
    monitor: Monitor
    # By the objective's name, which tells whether a requirement is met.
    _certificates: dict[str, Certificate] = field(default_factory=dict)
    _bounds: dict[tuple, float] = field(default_factory=dict)

    def relaxation(self) -> Relaxation:
        """For the search, as the sample sees the requirement."""
        last = self.validation
        objective = self.problem.objective.at(last.values, last.instance.noise)
        return self._certificate(objective).relaxation

    def bound(self, objective: Objective) -> float:
        """See `Sample.bound`."""
        key = objective.name, *objective.program(self.validation.values).targets.tolist()
        if key not in self._bounds:
            with self.monitor("bound"):
                certificate = self._certificate(objective)
                self._bounds[key] = upper_bound(
                    self.problem, self.validation, certificate, objective
                )
        return self._bounds[key]

    def _certificate(self, objective: Objective) -> Certificate:
        if objective.name not in self._certificates:
            # With the requirement that the search had, which no fresh set has shaped.
            own = replace(objective, requirement=self.problem.objective.requirement)
            with self.monitor("bound", "Bounding what any seeds could reach"):
                self._certificates[objective.name] = certify(self.problem, self.validation, own)
        return self._certificates[objective.name]


def certify(problem: RRProblem, last: Validation, objective: Objective) -> Certificate:
    """Tune the multipliers on the sets that chose the seeds, then relax on the fresh ones."""
    constraint, sampler = problem.constraint, problem.sampler
    pool = last.answer.pool or last.instance.shortlist(*last.answer.sets)
    multipliers = Multipliers.first(objective.program(last.values), len(constraint.relaxed.limits))
    x = indicator(pool.own(last.answer.sets[0]), len(pool.items)).double()
    if not multipliers.program.fixed:
        before = cast(Coverage, pool.functions)
        if last.later:
            before = sampler.functions(last.sample).restrict(pool.items, pool.given)
        multipliers, _, x = primal_dual(before, pool.constraint, x, multipliers, True)
    fresh = sampler.functions([last.fresh], cut_is_covered=True)
    x = x.new_zeros(fresh.items).index_copy_(0, pool.items, x)
    return Certificate(
        multipliers, relax(fresh, constraint, pool.items, x, multipliers, tune=False)
    )


def upper_bound(
    problem: RRProblem, last: Validation, certificate: Certificate, objective: Objective
) -> float:
    """A bound on `objective.measure`, whose requirement may differ from the certificate's."""
    multipliers, sizes = certificate.multipliers, problem.sampler.strata.sizes
    observed = certificate.relaxation.value - multipliers.constant
    if objective.requirement is not None:
        program = objective.program(last.values)
        of_targets = torch.minimum(multipliers.of_targets, program.penalties)
        multipliers = replace(multipliers, program=program, of_targets=of_targets)
    program, (*earlier, risk_share) = multipliers.program, last.risk_shares
    risk = RISK * risk_share * math.prod(1 - each for each in earlier)
    whole_seeds = not (program.coefficients.any() or len(problem.constraint.limits))
    whole_seeds &= 2 < len(sizes) <= GAINS_AT_ONCE / problem.constraint.items
    # A lottery does give a group part of a seed.
    whole_seeds &= objective.lottery(last.values) is None
    spare, giant = risk * BOUND.second_risk_share, bool(problem.sampler.diffusion.probe.giant)
    risk -= spare * (whole_seeds + giant)
    relaxation, weights = certificate.relaxation, multipliers.weights
    expected = _expected(problem, last, last.fresh, weights, observed, risk)
    bound = min(multipliers.constant + expected, float(objective.measure(sizes)))

    def gap(bound: float) -> float:
        scale = BOUND.shortfall_scale if program.penalties.any() else max(bound, TINY)
        return (bound - program.value(last.verdict.seen.values)) / scale

    loose = giant and gap(bound) > BOUND.wide_gap
    if loose and _free_share(problem.sampler, last.fresh, relaxation, weights) > BOUND.wide_gap:
        expected = _on_whole_sets(problem, last, relaxation, multipliers, spare)
        bound = min(bound, multipliers.constant + expected)
    if not whole_seeds or gap(bound) <= BOUND.wide_gap:
        return bound
    wide = gap(bound) > BOUND.gap_worth_a_draw
    return _with_whole_seeds(problem, last, relaxation, multipliers, bound, spare, wide)


def _expected(
    problem: RRProblem, last: Validation, fresh: Draw, weights: Tensor, observed: float, risk: float
) -> float:
    """A bound on `weights . f` for any one set worth at most `observed` on the fresh sets."""
    sampler, counts = problem.sampler, fresh.size.counts
    by_stratum = sampler.strata.profile @ weights
    alone = (sampler.alone * by_stratum[sampler.strata.of]).topk(problem.constraint.k).values.sum()
    trials = torch.nn.functional.pad(counts.double(), (0, 1), value=COUNTLESS)
    worth = torch.cat([by_stratum * sampler.weights(counts), alone[None] / COUNTLESS])
    return upper_confidence(
        observed, trials.numpy(), worth.numpy(), float(weights @ last.values), risk
    )


def _free_share(sampler: Sampler, fresh: Draw, relaxation: Relaxation, weights: Tensor) -> float:
    """The share of the relaxation's value that lies in cut sets which its own seeds do not cover.

    Good seeds may cover them all, while the relaxation, which has them for free, goes elsewhere.
    """
    if fresh.survivors is None:
        return 0.0
    hardware, survivors = sampler.diffusion.hardware, fresh.survivors
    seeds = relaxation.x.index_fill(0, relaxation.pool.given, 1.0).to(hardware.device)
    missed = 1 - hardware.kernels.row_sums(survivors.sets, seeds).clamp(max=1)
    counts = sums_by_kind(survivors.strata, survivors.copies * missed, len(sampler.strata))
    free = hardware.across(counts) * sampler.weights(fresh.size.counts) @ sampler.strata.profile
    return float(free @ weights) / max(relaxation.value - relaxation.multipliers.constant, TINY)


def _on_whole_sets(
    problem: RRProblem,
    last: Validation,
    relaxation: Relaxation,
    multipliers: Multipliers,
    risk: float,
) -> float:
    """`_expected` on a few further sets, none of them cut, so that no set is had for free."""
    sampler, size = problem.sampler, last.fresh.size
    sets = set_limit(sampler, last.fresh, problem.effort.precision).completed / 2
    counts = (size.counts * min(1.0, sets / max(last.fresh.sets, 1))).ceil().long()
    draw = sampler.draw(Size(counts, UNCUT, 0), len(last.sample) + 2)
    start = relaxation.pool.items, relaxation.x, multipliers
    value = relax(sampler.functions([draw]), problem.constraint, *start, tune=False).value
    return _expected(problem, last, draw, multipliers.weights, value - multipliers.constant, risk)


def _with_whole_seeds(
    problem: RRProblem,
    last: Validation,
    relaxation: Relaxation,
    multipliers: Multipliers,
    ceiling: float,
    risk: float,
    wide: bool,
) -> float:
    """The integer bound. It needs every group's estimate to be near, so each gets a margin."""
    sampler, program, constraint = problem.sampler, multipliers.program, problem.constraint
    draw, profile = last.fresh, sampler.strata.profile
    room = set_limit(sampler, draw, problem.effort.precision).sets / 2 / max(draw.sets, 1)
    times = int(
        min(BOUND.larger_draw, room, BOUND.cheap_entries / max(draw.entries + 2 * draw.sets, 1))
    )
    if wide and times > 1 and problem.effort.samples is None:
        size = replace(draw.size, counts=times * draw.size.counts, completed=0)
        draw = sampler.draw(size, len(last.sample) + 1)
    fresh = sampler.functions([draw], cut_is_covered=True)
    if draw is not last.fresh:
        x, items = relaxation.x, relaxation.pool.items
        relaxation = relax(fresh, constraint, items, x, relaxation.multipliers, tune=False)
    each = torch.eye(fresh.count, dtype=torch.float64, device="cpu")
    intercepts, loads = fresh.linearised(relaxation.pool, relaxation.alpha, each)
    needs = torch.where(program.scales > 0, ceiling / program.scales, program.targets)
    heaviest = (profile * sampler.weights(draw.size.counts)[:, None]).amax(0)
    # Bernstein's and Hoeffding's bounds on the lower tail, whichever is the tighter.
    variance = heaviest * torch.minimum(needs, sampler.masses @ profile / 4)
    margins = (2 * math.log(max(int(needs.count_nonzero()), 1) / risk) * variance).sqrt()
    if not needs.any():
        return ceiling
    k, loads = constraint.k - len(constraint.included), loads[constraint.eligible]
    return integer_bound((intercepts + margins).numpy(), loads.numpy(), k, multipliers, ceiling)
