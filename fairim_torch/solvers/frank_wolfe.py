"""The default solver: Algorithm 1 on exact gradients, then local search."""

from dataclasses import dataclass, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import nothing
from fairim_torch.optim.frank_wolfe import algorithm_1, completed
from fairim_torch.optim.local_search import BLOCK, polish, walk
from fairim_torch.optim.mixtures import best_mixture
from fairim_torch.optim.relaxation import Relaxation
from fairim_torch.optim.rounding import roundings
from fairim_torch.optim.shortlist import KEEP_ALL, Shortlist
from fairim_torch.solvers.interface import Answer, Instance, Solver

# Algorithm 1 tries these shares of what looks attainable, all in one batch.
TARGET_LEVELS = (0.8, 0.95, 1.1)
# Steps without a better set that end a draft's walk.
BRIEF = 8
# The last search's patience: this many steps for each 1% that the bound leaves open, to a limit
# for each function and one in all.
STEPS_PER_PERCENT, STEPS_PER_FUNCTION, MOST_STEPS = 150, 35, 450
# A step's work is its table of swaps, plus this much for each element that an item covers.
SWAP_WORK, MOST_WORK = 100, 2e8
# A gap below this is not worth a search.
SETTLED = 0.003
# Several short walks from different roundings find more than one long one.
STEPS_PER_WALK, ROUNDINGS, ROUNDED_WALKS = 150, 8, 4
# A smooth goal has few local optima, so it gets this share of the steps.
SMOOTH_SHARE = 0.05
# Past about this many items a seed and a function, none comes near the largest loads.
CONTENDERS_PER_SEED, CONTENDERS_PER_FUNCTION = 4, 3


@dataclass(frozen=True)
class FrankWolfe(Solver):
    def draft(self, instance: Instance) -> Answer:
        pool, goal = instance.shortlist(), instance.goal
        functions, constraint = pool.functions.on_host(), pool.constraint
        built, starts = instance.start.before_swaps, [pool.own(instance.start.sets[0])]
        if functions.count > 1 and len(starts[0]) > 0:
            starts.append(_greedy(instance, pool))
            if built is None:
                starts.append(_algorithm_1(instance, pool, len(starts[0])))
        if built is None:
            # Algorithm 1 rounds to a count and knows no costs, so greedy's set may be better.
            own = starts[-1] if constraint.costs is None else goal.best(functions, starts)
            built = pool.whole(own)
        if goal.aim is None or len(starts[0]) > BLOCK:
            starts = [goal.best(functions, starts)]
        found = [walk(functions, constraint, start, goal, BRIEF) for start in starts]
        return _answer(instance, pool, goal.best(functions, found), built)

    def solve(self, instance: Instance, relaxation: Relaxation | None) -> Answer:
        """Search for as long as the bound leaves room, also from roundings of the relaxation."""
        goal, chosen = instance.goal, instance.start.sets[0]
        favourites = nothing() if relaxation is None else _favourites(instance, relaxation)
        known = [*instance.start.sets, *[each.items for each in [instance.start.pool] if each]]
        items = instance.constraint.movable(torch.cat([*known, favourites])).unique()
        pool = Shortlist.of(
            instance.functions, instance.constraint, items, instance.constraint.included
        )
        if relaxation is None:
            pool = instance.shortlist()
        functions, best, steps = pool.functions.on_host(), pool.own(chosen), 4 * BRIEF
        if instance.criterion.lottery(instance.values) is not None:
            return _answer(instance, pool, best, instance.start.before_swaps)
        if relaxation is None:
            best = walk(functions, pool.constraint, best, goal, 2 * steps)
        else:
            items = pool.own(torch.cat([chosen, favourites]))
            core = Shortlist.of(functions, pool.constraint, items, nothing())
            steps = _steps(instance, relaxation, core)
            x = relaxation.x[pool.items[items]]
            best = core.whole(_explore(instance, core, core.own(best), x, steps))
        # What only breaks ties has no multiplier, so the best items for it may be no favourites.
        best = polish(functions, pool.constraint, best, goal, max(BRIEF, steps // 2))
        return replace(instance.start, sets=[pool.whole(best)], pool=pool)


def _greedy(instance: Instance, pool: Shortlist) -> Tensor:
    """A set found on a smaller sample may be many swaps from a good one."""
    return instance.greedy_set(pool.functions.on_host(), pool.constraint)


def _algorithm_1(instance: Instance, pool: Shortlist, size: int) -> Tensor:
    fixed, rising = instance.criterion.trial_targets(instance.values)
    targets = torch.stack([fixed + level * rising for level in TARGET_LEVELS])
    # Each rank runs it, and a GPU's sparse products round differently from run to run.
    in_step = instance.origin is not None and instance.origin.ranks > 1
    functions = pool.functions.on_host() if in_step else pool.functions
    return algorithm_1(
        functions, pool.constraint, size, targets, instance.goal, instance.generator()
    )


def _answer(instance: Instance, pool: Shortlist, best: Tensor, built: Tensor | None) -> Answer:
    """`best`, or where the criterion allows it, the best distribution that it leads to."""
    lottery = instance.criterion.lottery(instance.values)
    if lottery is None:
        return Answer.of(pool.whole(best), before_swaps=built, pool=pool)
    known = [best, *map(pool.own, instance.start.sets)]
    sets, chances = best_mixture(pool.functions, pool.constraint, known, *lottery)
    return Answer([pool.whole(chosen) for chosen in sets], chances, built, pool)


def _favourites(instance: Instance, relaxation: Relaxation) -> Tensor:
    """The items that the relaxation uses, and those that came nearest."""
    used, k = relaxation.x > 0, len(instance.start.sets[0])
    room = (
        max(KEEP_ALL, CONTENDERS_PER_SEED * k) + CONTENDERS_PER_FUNCTION * instance.functions.count
    )
    knapsack = instance.constraint.relaxed
    merit = knapsack.density(relaxation.loads, relaxation.multipliers.tolls)
    items = (
        merit.masked_fill(used, torch.inf).topk(min(len(used), max(room, int(used.sum())))).indices
    )
    return items[knapsack.eligible[items]]


def _steps(instance: Instance, relaxation: Relaxation, core: Shortlist) -> int:
    program = relaxation.multipliers.program
    bound, reached = relaxation.value, program.value(instance.values)
    # A shortfall that no set avoids is a share already.
    unavoidable = program.targets.any() and bound < -SETTLED
    scale = 1.0 if unavoidable else max(abs(bound), abs(reached), 1e-300)
    room = max(0.0, (bound - reached) / scale - SETTLED)
    coverage, k = cast(Coverage, core.functions), min(len(instance.start.sets[0]), BLOCK)
    work = k * coverage.items * coverage.count + SWAP_WORK * coverage.elements.entries / max(
        coverage.items, 1
    )
    steps = min(MOST_STEPS, 100 * room * STEPS_PER_PERCENT, MOST_WORK / max(work, 1))
    steps = min(steps, STEPS_PER_FUNCTION * coverage.count)
    return BRIEF + int(steps * (SMOOTH_SHARE if instance.goal.aim is None else 1))


def _explore(instance: Instance, core: Shortlist, best: Tensor, x: Tensor, steps: int) -> Tensor:
    functions, constraint, goal = core.functions, core.constraint, instance.goal
    size = constraint.k if constraint.costs is None else int(x.sum() + 0.5)
    if not 0 < size < len(x):
        return best
    sets = list(roundings(x[None], size, ROUNDINGS, instance.generator()))
    scores = goal.score(torch.stack([functions.values(chosen) for chosen in sets]))
    walks, found = 1 + steps // STEPS_PER_WALK, [best]
    for place in scores.argsort(descending=True, stable=True)[: min(walks, ROUNDED_WALKS)].tolist():
        start = completed(
            functions,
            constraint,
            sets[place][x[sets[place]].argsort(descending=True, stable=True)],
            goal,
        )
        found.append(walk(functions, constraint, start, goal, steps // (2 * walks)))
    return walk(functions, constraint, goal.best(functions, found), goal, steps // 2)


SOLVER = FrankWolfe
