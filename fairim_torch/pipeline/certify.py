"""A bound that no seed set can beat on the true cascade, with 95% confidence.

Multipliers, found on the optimising sample, turn the concept's objective into a weighted sum of
influences. On fresh rows a dual point bounds that sum for every set, so for the true optimum too,
which is one fixed set; a tail bound carries that over to its expectation.
"""

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.optim.confidence import upper_confidence
from fairim_torch.optim.multipliers import fixed_prices
from fairim_torch.optim.relaxation import dual_value, relax_pool
from fairim_torch.pipeline.solve import Rounds
from fairim_torch.sampling.rr_sets import Sample
from fairim_torch.solvers.survey import Survey, near, survey

RISK = 0.05
# Any set of fresh rows may turn out to be the last, so each gets this share of the risk left.
RISK_SHARE = 0.8
# Student's t for half of the risk, one-sided, over this many worlds.
HINDSIGHT_WORLDS, HINDSIGHT_T = 32, 2.04


def certify(
    rounds: Rounds, chosen: Tensor, concept: Concept, met: bool, known: Survey | None = None
) -> float:
    """An upper bound on `concept.measure`. `chosen` is a good set of items."""
    problem, check, sampler = rounds.problem, rounds.fresh(), rounds.sampler
    prices = concept.prices(problem.values, met)
    if prices.respond is not None:
        if known is None or known.met != met:
            known = survey(problem, rounds.answer.sets[0], concept, met)
        prices = known.prices
    weights, sampled = prices.weights, concept.m + 1
    fresh = rounds.objective(check.sample, anchored=False)
    if known is None or known.met != met:
        pool, start = near(fresh, chosen, problem.values, weights)
    else:
        pool, start = known.pool, known.x
    observed = float(relax_pool(fresh, pool, len(chosen), start, fixed_prices(weights))[1])
    # Functions past the sampled ones are known exactly, so they carry no sampling error.
    floors = torch.zeros_like(weights) if prices.floors is None else prices.floors
    exact = float(weights[sampled:] @ floors[sampled:])
    by_cell = sampler.profile @ weights[:sampled] * sampler.row_weights(check.sample)
    trials = check.sample.counts.double()
    risk = RISK * RISK_SHARE * (1 - RISK_SHARE) ** (check.number - 1)
    bounds, sure = [], _own_rows(rounds, check.sample, by_cell)
    if sampler.shares_worlds:
        # A world's rows of a cell are its share of the count, rounded up at most.
        by_cell = ((trials / check.sample.worlds).ceil() @ by_cell)[None]
        trials, risk = trials.new_full((1,), check.sample.worlds), risk / 2
        bounds.append(_with_hindsight(rounds, weights))
    guess = float(weights[:sampled] @ problem.values[:sampled])
    terms = trials.cpu().numpy(), by_cell.cpu().numpy()
    bounds.append(upper_confidence(observed - exact, *terms, guess, risk, sure) + exact)
    everyone = float(concept.measure(rounds.schedule.sizes, met))
    return min(min(bounds) + float(prices.constant), everyone)


def _own_rows(rounds: Rounds, sample: Sample, by_cell: Tensor) -> float:
    """The least that any seed set gets for certain, from the rows whose roots are its seeds."""
    sampler = rounds.sampler
    if sampler.shares_worlds or sampler.diffusion.cascade.attendance is not None:
        return 0.0
    return rounds.population.k * float((by_cell * (sample.counts // sampler.sizes)).amin())


def _with_hindsight(rounds: Rounds, weights: Tensor) -> float:
    """No set beats, on average, one that sets off every core and is chosen anew for each world.

    Beside a giant core that varies little between worlds, where Chernoff's bound needs thousands.
    """
    sampler, values = rounds.sampler, []
    for _ in range(HINDSIGHT_WORLDS):
        world = rounds.objective(sampler.draw(sampler.per_world), anchored=False)
        is_core = torch.arange(world.rows.width, device=weights.device) >= world.items
        outside = world.kernels.row_sums(world.rows, is_core) == 0
        values.append(dual_value(world, rounds.k, weights, outside.double())[0])
    spread, mean = torch.std_mean(torch.stack(values))
    return float(mean + HINDSIGHT_T * spread / HINDSIGHT_WORLDS**0.5)
