"""The default solver: Algorithm 1 on exact gradients, then local search."""

from dataclasses import dataclass, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import nothing
from fairim_torch.numerics import TINY
from fairim_torch.optim.frank_wolfe import algorithm_1, completed
from fairim_torch.optim.local_search import polish, walk
from fairim_torch.optim.mixtures import best_mixture
from fairim_torch.optim.relaxation import Relaxation
from fairim_torch.optim.rounding import roundings
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.optim.tuning import ALGORITHM_1, SEARCH
from fairim_torch.solvers import by_simulation
from fairim_torch.solvers.interface import Answer, Instance, Search, Solver


@dataclass(frozen=True)
class FrankWolfe(Solver):
    def propose(self, instance: Instance) -> Answer:
        """Brief walks from the last answer, from greedy's set and, at first, from Algorithm 1's."""
        if instance.simulated:
            return by_simulation.search(instance)
        pool, goal, thorough = (
            instance.shortlist(),
            instance.goal,
            instance.search is Search.THOROUGH,
        )
        functions, constraint = pool.functions.on_host(), pool.constraint
        built, starts = instance.start.before_swaps, [pool.own(instance.start.sets[0])]
        if functions.count > 1 and len(starts[0]) > 0:
            starts.append(_greedy(instance, pool))
            if built is None and thorough:
                starts.append(_algorithm_1(instance, pool, len(starts[0])))
        if built is None:
            # Algorithm 1 rounds to a count and knows no costs, so greedy's set may be better.
            own = starts[-1] if constraint.costs is None else goal.best(functions, starts)
            built = pool.whole(own)
        if goal.smooth or len(starts[0]) > SEARCH.block or not thorough:
            starts = [goal.best(functions, starts)]
        found = [walk(functions, constraint, start, goal, SEARCH.patience) for start in starts]
        return _answer(instance, pool, goal.best(functions, found), built)

    def solve(self, instance: Instance) -> Answer:
        """Search for as long as the bound leaves room, also from roundings of the relaxation."""
        if instance.search is Search.DONE or instance.simulated:
            return instance.start
        goal, chosen, relaxation = instance.goal, instance.start.sets[0], instance.relaxation()
        near = nothing() if relaxation is None else _near_the_relaxation(instance, relaxation)
        pool = _last_shortlist(instance, near)
        functions, best = pool.functions.on_host(), pool.own(chosen)
        if instance.objective.lottery(instance.values) is not None:
            return _answer(instance, pool, best, instance.start.before_swaps)
        if relaxation is None:
            steps = SEARCH.patience * (1 if instance.search is Search.BRIEF else 4)
            best = walk(functions, pool.constraint, best, goal, 2 * steps)
        else:
            items = pool.own(torch.cat([chosen, near]))
            core = Shortlist.of(functions, pool.constraint, items, nothing())
            steps = _steps(instance, relaxation, core)
            x = relaxation.x[pool.items[items]]
            best = core.whole(_explore(instance, core, core.own(best), x, steps))
        # What only breaks ties has no multiplier, so the relaxation may not value its best items.
        best = polish(functions, pool.constraint, best, goal, max(SEARCH.patience, steps // 2))
        return replace(instance.start, sets=[pool.whole(best)], pool=pool)


def _last_shortlist(instance: Instance, near: Tensor) -> Shortlist:
    """The last proposal's, with the items `near` the relaxation; without any, a new one."""
    before, constraint = instance.start.pool, instance.constraint
    if before is not None and instance.search is Search.BRIEF:
        return before
    if instance.pool is not None or len(near) == 0:
        return instance.shortlist()
    known = [*instance.start.sets, near, nothing() if before is None else before.items]
    items = constraint.movable(torch.cat(known)).unique()
    return Shortlist.of(instance.functions, constraint, items, constraint.included)


def _greedy(instance: Instance, pool: Shortlist) -> Tensor:
    """A set found on a smaller sample may be many swaps from a good one."""
    return instance.greedy_set(pool.functions.on_host(), pool.constraint)


def _algorithm_1(instance: Instance, pool: Shortlist, size: int) -> Tensor:
    fixed, rising = instance.objective.trial_targets(instance.values)
    targets = torch.stack([fixed + level * rising for level in ALGORITHM_1.target_levels])
    # Each rank runs it, and a GPU's sparse products round differently from run to run.
    in_step = instance.origin is not None and instance.origin.ranks > 1
    functions = pool.functions.on_host() if in_step else pool.functions
    return algorithm_1(
        functions, pool.constraint, size, targets, instance.goal, instance.generator()
    )


def _answer(instance: Instance, pool: Shortlist, best: Tensor, built: Tensor | None) -> Answer:
    """`best`, or where the objective allows it, the best distribution that it leads to."""
    lottery = instance.objective.lottery(instance.values)
    if lottery is None:
        return Answer.of(pool.whole(best), before_swaps=built, pool=pool)
    known = [best, *map(pool.own, instance.start.sets)]
    sets, chances = best_mixture(pool.functions, pool.constraint, known, *lottery)
    return Answer([pool.whole(chosen) for chosen in sets], chances, built, pool)


def _near_the_relaxation(instance: Instance, relaxation: Relaxation) -> Tensor:
    """The items that the relaxation uses, and those that came nearest."""
    used, k = relaxation.x > 0, len(instance.start.sets[0])
    room = (
        max(SEARCH.keep_all, SEARCH.contenders_per_seed * k)
        + SEARCH.contenders_per_function * instance.functions.count
    )
    knapsack = instance.constraint.relaxed
    merit = knapsack.density(relaxation.loads, relaxation.multipliers.of_limits)
    items = (
        merit.masked_fill(used, torch.inf).topk(min(len(used), max(room, int(used.sum())))).indices
    )
    return items[knapsack.eligible[items]]


def _steps(instance: Instance, relaxation: Relaxation, core: Shortlist) -> int:
    program = relaxation.multipliers.program
    bound, reached = relaxation.value, program.value(instance.values)
    # A shortfall that no set avoids is a share already.
    unavoidable = program.targets.any() and bound < -SEARCH.settled_gap
    scale = 1.0 if unavoidable else max(abs(bound), abs(reached), TINY)
    room = max(0.0, (bound - reached) / scale - SEARCH.settled_gap)
    coverage, k = cast(Coverage, core.functions), min(len(instance.start.sets[0]), SEARCH.block)
    work = k * coverage.items * coverage.count + SEARCH.swap_work * coverage.elements.entries / max(
        coverage.items, 1
    )
    steps = min(
        SEARCH.most_steps, 100 * room * SEARCH.steps_per_percent, SEARCH.most_work / max(work, 1)
    )
    steps = min(steps, SEARCH.steps_per_function * coverage.count)
    return SEARCH.patience + int(steps * (SEARCH.smooth_share if instance.goal.smooth else 1))


def _explore(instance: Instance, core: Shortlist, best: Tensor, x: Tensor, steps: int) -> Tensor:
    functions, constraint, goal = core.functions, core.constraint, instance.goal
    size = constraint.k if constraint.costs is None else int(x.sum() + 0.5)
    if not 0 < size < len(x):
        return best
    sets = list(roundings(x[None], size, SEARCH.roundings, instance.generator()))
    scores = goal.score(torch.stack([functions.values(chosen) for chosen in sets]))
    walks, found = 1 + steps // SEARCH.steps_per_walk, [best]
    for place in scores.argsort(descending=True, stable=True)[
        : min(walks, SEARCH.rounded_walks)
    ].tolist():
        start = completed(
            functions,
            constraint,
            sets[place][x[sets[place]].argsort(descending=True, stable=True)],
            goal,
        )
        found.append(walk(functions, constraint, start, goal, steps // (2 * walks)))
    return walk(functions, constraint, goal.best(functions, found), goal, steps // 2)


SOLVER = FrankWolfe
