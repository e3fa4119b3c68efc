"""The smallest budget at which the solver gives every group what is required."""

import torch
from torch import Tensor

from fairim_torch.evaluation.objective import with_demands
from fairim_torch.evaluation.scoring import ROUNDING, Scorer
from fairim_torch.functions.interface import Objective
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.greedy import lazy_greedy
from fairim_torch.optim.local_search import around, pursue, swap_search
from fairim_torch.sampling.simulation import half_width
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.tasks.study import Solution

# Many seeds are added in this many instalments, each aimed at the groups that are still short.
INSTALMENTS = 8
# A shortlist serves sets up to this many times the size of the one that it was made for.
SHORTLIST_SERVES = 1.5


def resize(objective: Objective, goal: Goal, chosen: Tensor, size: int) -> Tensor:
    """A good set of `size` items, grown from a smaller one."""
    return swap_search(objective, _grown(objective, goal, chosen, size), goal, BRIEF)


def _grown(objective: Objective, goal: Goal, chosen: Tensor, size: int) -> Tensor:
    start = len(chosen)
    for goal_size in sorted({size - (size - start) * i // INSTALMENTS for i in range(INSTALMENTS)}):
        weights = goal.slope(objective.values(chosen[None])[0])
        chosen = lazy_greedy(objective, goal_size, weights, chosen)
    return chosen


def smallest_budget(scorer: Scorer, solution: Solution, cascades: int) -> Tensor | None:
    """The smallest set of items found that meets the solution's requirements on fresh cascades.

    The requirements stay those of the solution's own k. None if not even everyone meets them.
    """
    problem, concept, enough = solution.problem, solution.concept, solution.best.sets[0]
    if concept.needs_demands:
        # Aim at the demands that the answer will be held to.
        concept = with_demands(concept, scorer.demands(concept.population.k, cascades))
    objective, short = problem.objective, enough[:0]
    goal = concept.goal(problem.values, problem.noise)
    pool, pooled = around(objective, enough, goal)
    place = torch.full((objective.items,), -1, device=pool.device)
    place[pool] = torch.arange(len(pool), device=pool.device)
    served = range(problem.k, min(len(pool), int(SHORTLIST_SERVES * problem.k)))

    study, required = scorer.study, concept.required

    def plausible(chosen: Tensor) -> bool:
        return concept.meets(objective.values(chosen[None])[0], problem.noise)

    def meets(chosen: Tensor) -> bool:
        if required is None or not plausible(chosen):
            return False
        with study.clock("evaluate"):
            reached = scorer.tally(solution.rounds.people(chosen), cascades).levels[:, :-1]
            if not concept.needs_demands:
                return bool((reached.mean(0) >= required * (1 - ROUNDING)).all())
            surplus = reached - scorer.demands(concept.population.k, cascades)
        # A small group often gets exactly its demand, which only the error can tell from less.
        return bool((surplus.mean(0) + half_width(surplus) >= -ROUNDING).all())

    def attempt(start: Tensor, size: int) -> Tensor:
        study.progress.update(f"Trying k={size + len(study.included)}", 0, 1)
        if size in served and bool((place[start] >= 0).all()):
            found = pool[pursue(pooled, _grown(pooled, goal, place[start], size), goal, BRIEF)]
        else:
            found = resize(objective, goal, start, size)
        study.progress.update(f"Trying k={size + len(study.included)}", 1, 1)
        return found

    if not meets(enough):
        everyone = study.free.argsort()
        if required is None or not plausible(everyone):
            return None
        step = 1
        while not meets(enough):
            if len(enough) == objective.items:
                return None
            short, size = enough, len(enough) + step
            enough, step = everyone if size >= objective.items else attempt(short, size), 2 * step
    elif len(study.included) and meets(short):
        return short
    while len(enough) - len(short) > 1:
        middle = attempt(short, (len(enough) + len(short)) // 2)
        short, enough = (short, middle) if meets(middle) else (middle, enough)
    return enough
