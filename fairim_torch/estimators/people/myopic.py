"""Where the search for individual fairness starts: the Myopic rule of Fish et al. (2019), which
seeds whoever has the least chance so far."""

from dataclasses import replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.estimators.rr_sets.validation import RRProblem
from fairim_torch.functions.interface import first
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.feasible import allowed_near
from fairim_torch.optim.greedy import greedy_for_sum
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.schedule import Effort, first_size

# Enough RR sets for each person to tell a pair of people from a trio, and the most in all.
SETS_PER_PERSON, MOST_SETS = 16, 2**22


def first_seeds(problem: RRProblem, chances: Chances, work: float) -> Tensor:
    """Myopic's, unless they leave people with no chance who need not be."""
    constraint, paths = problem.constraint, chances.paths
    seeds = myopic(chances, constraint, constraint.included, work)
    reached = int(paths.onward(paths.seeded(seeds)).count_nonzero())
    if reached < within_reach(chances, constraint).sum():
        covering = _covering(problem)
        if paths.onward(paths.seeded(covering)).count_nonzero() >= reached:
            seeds = myopic(chances, constraint, covering, work)
    if constraint.counts is None:
        return seeds
    degrees = chances.diffusion.model.forward.neighbours.lengths.double()
    return cast(Tensor, allowed_near(constraint, seeds, degrees))


def within_reach(chances: Chances, constraint: Constraint) -> Tensor:
    """Who has some chance under some allowed seeds."""
    candidates = constraint.admits(constraint.included).nonzero()[:, 0]
    return (
        chances.paths.onward(chances.paths.seeded(torch.cat([constraint.included, candidates]))) > 0
    )


def myopic(chances: Chances, constraint: Constraint, chosen: Tensor, work: float) -> Tensor:
    """Add to `chosen`. If the worst off may not be asked, whoever helps them most is.

    Cascades are run again whenever the seeds have doubled; in between, paths add each new one's.
    """
    paths, people = chances.paths, constraint.items
    degrees = chances.diffusion.model.forward.neighbours.lengths
    # Of the equally badly off, the best connected comes first: so does the very first seed.
    order, simulated = degrees.argsort(descending=True, stable=True), -1
    helpless = torch.zeros_like(constraint.eligible)
    while (admitted := constraint.admits(chosen)).any():
        if len(chosen) > 1.5 * simulated:
            own, simulated = chances.rough(chosen, work), len(chosen)
        if helpless.all():
            if constraint.costs is not None:
                break
            return torch.cat([chosen, order[admitted[order]][: constraint.k - len(chosen)]])
        worst = int(order[own.masked_fill(helpless, torch.inf)[order].argmin()])
        seed = first(1) + worst
        if not (admitted[worst] and paths.attendance[worst] == 1):
            helpers, help = paths.helpers(worst, 0.0, people)
            most, place = (help * admitted[helpers]).max(0, keepdim=True)
            if most == 0:
                helpless = paths.onward(paths.attendance * admitted) == 0
                continue
            seed = helpers[place]
        added = paths.onward(paths.seeded(seed), least=float(own[worst]))
        chosen, own = torch.cat([chosen, seed]), own + added - own * added
    return chosen


def _covering(problem: RRProblem) -> Tensor:
    """Few seeds that give the most people some chance: greedy, with every possible arc live."""
    sampler, constraint = problem.sampler, problem.constraint
    model = sampler.diffusion.model

    def surely(chance: Tensor | None) -> Tensor | None:
        return None if chance is None else chance.ceil()

    live = replace(
        model,
        shared=model.shared.ceil(),
        chances=surely(model.chances),
        attendance=surely(model.attendance),
        exclusive=False,
    )
    sampler = replace(sampler, diffusion=replace(sampler.diffusion, model=live), candidates=None)
    effort = Effort(samples=min(SETS_PER_PERSON * model.nodes, MOST_SETS))
    size = first_size(sampler, effort, constraint.k)
    if constraint.costs is None:
        # Where seeds are paid for, greedy stops once they add nothing.
        constraint = replace(constraint, costs=torch.ones_like(model.shared), max_cost=constraint.k)
    functions = sampler.functions([sampler.draw(size, 0)])
    return greedy_for_sum(functions, constraint, problem.objective.weights)
