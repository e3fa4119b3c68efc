"""A bound that no allowed seed set can beat on the true cascade, with 95% confidence.

Multipliers, found on the optimising sample, turn the concept's objective into a weighted sum of
influences. On fresh RR sets a dual point bounds that sum for every set, so for the true optimum
too, which is one fixed set; a tail bound carries that over to its expectation. A set that was cut
counts as covered, which can only raise the bound.
"""

from dataclasses import replace
from typing import cast

import torch

from fairim_torch.concepts.base import Concept
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import indicator
from fairim_torch.optim.confidence import upper_confidence
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import primal_dual, relax
from fairim_torch.pipeline.problem import Certificate, Draft, Problem, Solution

RISK = 0.05
# Any fresh draw may turn out to be the last, so each gets this share of the risk left.
RISK_SHARE = 0.7
# The exact part of a sample enters the tail bound as this many trials, which do not vary.
COUNTLESS = 1e12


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
        multipliers, _, x = primal_dual(
            cast(Coverage, pool.functions), pool.constraint, x, multipliers, True
        )
    fresh = sampler.functions([draft.fresh], cut_is_covered=True)
    x = x.new_zeros(fresh.items).index_copy_(0, pool.items, x)
    return Certificate(
        met, multipliers, relax(fresh, constraint, pool.items, x, multipliers, tune=False)
    )


def upper_bound(solution: Solution, concept: Concept, met: bool) -> float:
    """A bound on `concept.measure`. `concept` is the problem's, with the demands as reported."""
    problem, draft, certificate = solution.problem, solution.draft, solution.certificate
    if certificate.met != met:
        certificate = certify(problem, draft, met)
    sampler, multipliers = problem.sampler, certificate.multipliers
    values, weights = draft.values, multipliers.weights
    observed = certificate.relaxation.value - multipliers.constant
    by_stratum, counts = sampler.strata.profile @ weights, draft.fresh.size.counts
    alone = (sampler.alone * by_stratum[sampler.strata.of]).topk(problem.constraint.k).values.sum()
    trials = torch.nn.functional.pad(counts.double(), (0, 1), value=COUNTLESS)
    worth = torch.cat([by_stratum * sampler.weights(counts), alone[None] / COUNTLESS])
    risk = RISK * RISK_SHARE * (1 - RISK_SHARE) ** (draft.checks - 1)
    bound = upper_confidence(observed, trials.numpy(), worth.numpy(), float(weights @ values), risk)
    if concept.needs_demands:
        program = concept.program(values, met)
        premiums = torch.minimum(multipliers.premiums, program.penalties)
        multipliers = replace(multipliers, program=program, premiums=premiums)
    return min(bound + multipliers.constant, float(concept.measure(sampler.strata.sizes, met)))
