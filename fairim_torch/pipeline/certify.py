"""A bound that no allowed seed set can beat on the true cascade, with 95% confidence.

Multipliers, found on the optimising sample, turn the concept's objective into a weighted sum of
influences. On fresh RR sets a dual point bounds that sum for every set, so for the true optimum
too, which is one fixed set; a tail bound carries that over to its expectation. A set that was cut
counts as covered, which can only raise the bound.
"""

from dataclasses import replace

import torch

from fairim_torch.concepts.base import Concept
from fairim_torch.functions.interface import indicator
from fairim_torch.optim.confidence import upper_confidence
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import relax
from fairim_torch.optim.shortlist import contenders
from fairim_torch.pipeline.problem import Certificate, Draft, Problem, Solution

RISK = 0.05
# Any fresh draw may turn out to be the last, so each gets this share of the risk left.
RISK_SHARE = 0.7
# The exact part of a sample enters the tail bound as this many trials, which do not vary.
COUNTLESS = 1e12


def certify(problem: Problem, draft: Draft, met: bool | None = None) -> Certificate:
    """The relaxation. `met` defaults to whether the draft gives what the concept requires."""
    concept, constraint, sampler = problem.concept, problem.constraint, problem.sampler
    chosen, values = draft.answer.sets[0], draft.answer.values(draft.instance.functions)
    met = concept.meets(values, draft.instance.noise) if met is None else met
    multipliers = Multipliers.first(concept.program(values, met), len(constraint.relaxed.limits))
    fresh = sampler.functions([draft.fresh], cut_is_covered=True)
    x = indicator(constraint.movable(chosen), fresh.items).double()
    if not multipliers.program.fixed:
        seen = sampler.functions(draft.sample, cut_is_covered=True)
        items = contenders(
            draft.instance.functions, constraint, chosen, values, multipliers.weights
        )
        tuned = relax(seen, constraint, items, x, multipliers)
        multipliers, x = tuned.multipliers, tuned.x
    listed = contenders(fresh, constraint, chosen, values, multipliers.weights)
    items = (indicator(listed, fresh.items) | (x > 0)).nonzero()[:, 0]
    return Certificate(
        met, multipliers, relax(fresh, constraint, items, x, multipliers, tune=False)
    )


def upper_bound(solution: Solution, concept: Concept, met: bool) -> float:
    """A bound on `concept.measure`. `concept` is the problem's, with the demands as reported."""
    problem, draft, certificate = solution.problem, solution.draft, solution.certificate
    if certificate.met != met:
        certificate = certify(problem, draft, met)
    sampler, multipliers = problem.sampler, certificate.multipliers
    values, weights = draft.instance.values, multipliers.weights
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
