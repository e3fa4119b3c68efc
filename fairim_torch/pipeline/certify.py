"""A bound that no allowed seed set can beat on the true cascade, with 95% confidence.

Multipliers, found on the optimising sample, turn the concept's objective into a weighted sum of
influences. On fresh RR sets a dual point bounds that sum for every set, so for the true optimum
too, which is one fixed set; a tail bound carries that over to its expectation. A set that was cut
counts as covered, which can only raise the bound. Where that leaves a wide gap for a minimum or a
shortfall, an integer program gives a second bound, and the two share the risk.
"""

import math
from dataclasses import replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import GAINS_AT_ONCE, indicator
from fairim_torch.optim.confidence import upper_confidence
from fairim_torch.optim.integer_bound import integer_bound
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import Relaxation, primal_dual, relax
from fairim_torch.pipeline.problem import Certificate, Draft, Problem, Solved
from fairim_torch.sampling.limits import set_limit
from fairim_torch.sampling.rr_sets import FIRST_CUT_BITS, Draw, Size

RISK = 0.05
# The exact part of a sample enters the tail bound as this many trials, which do not vary.
COUNTLESS = 1e12
# A narrower gap than the first leaves the integer bound nothing to gain beyond its own margins.
# A gap in the mean shortfall counts as a share of the second.
WORTH_CUTTING, SHORTFALL_SCALE = 0.04, 0.25
# A margin grows only as the root of the logarithm of its risk, so a second bound gets little.
SECOND_RISK_SHARE = 0.2
# For a gap this wide it draws up to so many times the fresh sets, within so many entries.
WORTH_A_DRAW, LARGER_DRAW, CHEAP_DRAW = 0.065, 6, 4e6


def certify(problem: Problem, draft: Draft, met: bool | None = None) -> Certificate:
    """The relaxation. `met` defaults to whether the draft gives what the concept requires."""
    concept, constraint, sampler = problem.concept, problem.constraint, problem.sampler
    pool = draft.answer.pool or draft.instance.shortlist(*draft.answer.sets)
    met = concept.meets(draft.values, draft.instance.noise) if met is None else met
    multipliers = Multipliers.first(
        concept.program(draft.values, met), len(constraint.relaxed.limits)
    )
    x = indicator(pool.own(draft.answer.sets[0]), len(pool.items)).double()
    if not multipliers.program.fixed:
        before = cast(Coverage, pool.functions)
        if draft.later:
            before = sampler.functions(draft.sample).restrict(pool.items, pool.given)
        multipliers, _, x = primal_dual(before, pool.constraint, x, multipliers, True)
    fresh = sampler.functions([draft.fresh], cut_is_covered=True)
    x = x.new_zeros(fresh.items).index_copy_(0, pool.items, x)
    return Certificate(
        met, multipliers, relax(fresh, constraint, pool.items, x, multipliers, tune=False)
    )


def upper_bound(solution: Solved, concept: Concept, met: bool) -> float:
    """A bound on `concept.measure`. `concept` is the problem's, with the demands as reported."""
    problem, draft, certificate = solution.problem, solution.draft, solution.certificate
    if certificate is None or certificate.met != met:
        certificate = certify(problem, draft, met)
    multipliers, sizes = certificate.multipliers, problem.sampler.strata.sizes
    observed = certificate.relaxation.value - multipliers.constant
    if concept.needs_demands:
        program = concept.program(draft.values, met)
        premiums = torch.minimum(multipliers.premiums, program.penalties)
        multipliers = replace(multipliers, program=program, premiums=premiums)
    program, (*earlier, stake) = multipliers.program, draft.stakes
    risk = RISK * stake * math.prod(1 - each for each in earlier)
    by_seats = not (program.prize.any() or len(problem.constraint.limits))
    by_seats &= 2 < len(sizes) <= GAINS_AT_ONCE / problem.constraint.items
    # A lottery does give a group part of a seed.
    by_seats &= concept.lottery(draft.values) is None
    spare, giant = risk * SECOND_RISK_SHARE, bool(problem.sampler.diffusion.probe.giant)
    risk -= spare * (by_seats + giant)
    expected = _expected(problem, draft, draft.fresh, multipliers.weights, observed, risk)
    if giant and _missed_cut_sets(draft, multipliers.weights) > WORTH_CUTTING:
        expected = min(
            expected, _on_whole_sets(problem, draft, certificate.relaxation, multipliers, spare)
        )
    bound = multipliers.constant + expected
    bound = min(bound, float(concept.measure(sizes, met)))
    gap = bound - program.value(draft.verdict.seen.values)
    gap /= max(bound, 1e-300) if met else SHORTFALL_SCALE
    if not by_seats or gap <= WORTH_CUTTING:
        return bound
    wide = gap > WORTH_A_DRAW
    return _with_whole_seeds(
        problem, draft, certificate.relaxation, multipliers, bound, spare, wide
    )


def _expected(
    problem: Problem, draft: Draft, fresh: Draw, weights: Tensor, observed: float, risk: float
) -> float:
    """A bound on `weights . f` for any one set worth at most `observed` on the fresh sets."""
    sampler, counts = problem.sampler, fresh.size.counts
    by_stratum = sampler.strata.profile @ weights
    alone = (sampler.alone * by_stratum[sampler.strata.of]).topk(problem.constraint.k).values.sum()
    trials = torch.nn.functional.pad(counts.double(), (0, 1), value=COUNTLESS)
    worth = torch.cat([by_stratum * sampler.weights(counts), alone[None] / COUNTLESS])
    return upper_confidence(
        observed, trials.numpy(), worth.numpy(), float(weights @ draft.values), risk
    )


def _missed_cut_sets(draft: Draft, weights: Tensor) -> float:
    """The share of `weights . f` that counting them as covered adds to the answer's value."""
    seen, place = draft.verdict.seen, draft.fresh.size.cut.bit_length() - 1 - FIRST_CUT_BITS
    missed = seen.missed[place] if place < len(seen.missed) else 0 * seen.values
    return float(weights @ missed) / max(float(weights @ seen.values), 1e-300)


def _on_whole_sets(
    problem: Problem, draft: Draft, relaxation: Relaxation, multipliers: Multipliers, risk: float
) -> float:
    """`_expected` on a few further sets, none of them cut, for where good seeds miss long ones."""
    sampler, size = problem.sampler, draft.fresh.size
    sets = set_limit(sampler, draft.fresh, problem.effort.precision).completed / 2
    counts = (size.counts * min(1.0, sets / max(draft.fresh.sets, 1))).ceil().long()
    draw = sampler.draw(Size(counts, UNCUT, 0), len(draft.sample) + 2)
    start = relaxation.pool.items, relaxation.x, multipliers
    value = relax(sampler.functions([draw]), problem.constraint, *start, tune=False).value
    return _expected(problem, draft, draw, multipliers.weights, value - multipliers.constant, risk)


def _with_whole_seeds(
    problem: Problem,
    draft: Draft,
    relaxation: Relaxation,
    multipliers: Multipliers,
    ceiling: float,
    risk: float,
    wide: bool,
) -> float:
    """The integer bound. It needs every group's estimate to be near, so each gets a margin."""
    sampler, program, constraint = problem.sampler, multipliers.program, problem.constraint
    draw, profile = draft.fresh, sampler.strata.profile
    room = set_limit(sampler, draw, problem.effort.precision).sets / 2 / max(draw.sets, 1)
    times = int(min(LARGER_DRAW, room, CHEAP_DRAW / max(draw.entries + 2 * draw.sets, 1)))
    if wide and times > 1 and problem.effort.samples is None:
        size = replace(draw.size, counts=times * draw.size.counts, completed=0)
        draw = sampler.draw(size, len(draft.sample) + 1)
    fresh = sampler.functions([draw], cut_is_covered=True)
    if draw is not draft.fresh:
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
