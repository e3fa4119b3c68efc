"""Local search by swaps: a tabu walk, then a climb by the exact score, goal by goal."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, PooledFunctions, first, indicator, nothing
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.optim.tabu import ABSOLUTE, IMPROVEMENT, tabu_search

# Up to this many seeds all swaps are rated at each step. More are swapped a block at a time,
# against this many of the best items for each seed of the block.
BLOCK, RIVALS_PER_SEED = 128, 2
# With costs a set may grow or shrink: so many empty slots, and empty items, join each block.
VACANCIES = 4

Improve = Callable[[Shortlist, Tensor], Tensor]


def walk(
    functions: PooledFunctions, constraint: Constraint, start: Tensor, goal: Goal, patience: int
) -> Tensor:
    """Tabu search from the allowed set `start`. The blocks share the `patience`."""
    patience = -(-patience // len(_blocks(start)))
    improve = partial(tabu_search, goal=goal, patience=patience)
    return _by_blocks(functions, constraint, start, goal, improve)


def polish(
    functions: PooledFunctions, constraint: Constraint, start: Tensor, goal: Goal, patience: int
) -> Tensor:
    """Climb until no swap raises the score; then walk and climb for each later goal in turn."""

    chosen = _by_blocks(functions, constraint, start, goal, partial(_climb, goal=goal))
    while goal.then is not None:
        goal = goal.then(functions.on_host().values(chosen))
        improve = partial(_walk_and_climb, goal=goal, patience=patience)
        chosen = _by_blocks(functions, constraint, chosen, goal, improve)
        # A long chain of goals leaves each less to find.
        patience //= 2
    return chosen


def replacements(
    functions: PooledFunctions, constraint: Constraint, chosen: Tensor, goal: Goal
) -> Tensor:
    """For each item of `chosen`, the one that best takes its place, or EMPTY. Shape: (k,)."""
    found = torch.full_like(chosen, EMPTY)
    for slots in _blocks(chosen):
        block = _block(functions.on_host(), constraint, chosen, slots, goal, 0)
        if len(block.items) > len(slots):
            own = first(len(slots))
            score, item = _scores(block, own, block.functions.select(own).swaps(), goal).max(1)
            found[slots] = torch.where(score > -torch.inf, block.items[item], EMPTY)
    return found


def _walk_and_climb(block: Shortlist, start: Tensor, goal: Goal, patience: int) -> Tensor:
    return _climb(block, tabu_search(block, start, goal, patience, ABSOLUTE), goal)


def _climb(block: Shortlist, start: Tensor, goal: Goal) -> Tensor:
    if len(start) in (0, len(block.items)):
        return start
    selection = block.functions.select(start)
    chosen = torch.from_numpy(selection.chosen)
    while True:
        tables = selection.swaps()
        now = goal.score(torch.from_numpy(tables.values))
        score, move = _scores(block, chosen, tables, goal).flatten().max(0)
        if not score > now + IMPROVEMENT * now.abs():
            return chosen
        selection.put(*divmod(int(move), len(block.items)))


def _scores(block: Shortlist, chosen: Tensor, tables: tuple, goal: Goal) -> Tensor:
    """The score after each allowed swap, and minus infinity for the others. Shape: (k, n)."""
    values, gains, loss, regained = tables
    after = regained + gains[:, None]
    after += (values[:, None] - loss)[..., None]
    scores = goal.score(torch.from_numpy(after).permute(1, 2, 0))
    rules, n = block.constraint, len(block.items)
    usage = rules.usage(first(n)).numpy()
    leaving = usage[:, chosen.numpy()]
    # A list that already breaks a limit may keep doing so, but no worse.
    spare = np.maximum(rules.limits.numpy() - leaving.sum(1), 0)
    exceeds = (usage[:, None] - leaving[..., None] > spare[:, None, None]).any(0)
    closed = indicator(chosen, n) | ~rules.eligible
    return scores.masked_fill_(torch.from_numpy(exceeds) | closed, -torch.inf)


def _by_blocks(
    functions: PooledFunctions, constraint: Constraint, chosen: Tensor, goal: Goal, improve: Improve
) -> Tensor:
    functions, vacancies = functions.on_host(), VACANCIES * (constraint.costs is not None)
    if len(chosen) <= BLOCK and not (vacancies and functions.items):
        return improve(Shortlist(first(functions.items), nothing(), functions, constraint), chosen)
    for seeds in [chosen[slots] for slots in _blocks(chosen)]:
        slots = torch.isin(chosen, seeds).nonzero()[:, 0]
        block = _block(functions, constraint, chosen, slots, goal, vacancies)
        room = min(vacancies, constraint.k - len(chosen))
        chosen = block.whole(improve(block, first(len(slots) + room)))
    return chosen


def _blocks(chosen: Tensor) -> list[Tensor]:
    count = max(1, -(-len(chosen) // BLOCK))
    return [first(len(chosen))[start::count] for start in range(count)]


def _block(
    functions: PooledFunctions,
    constraint: Constraint,
    chosen: Tensor,
    slots: Tensor,
    goal: Goal,
    vacancies: int,
) -> Shortlist:
    """The problem of swapping the seeds in `slots`. They come first, and then the vacancies."""
    given = chosen[~indicator(slots, len(chosen))]
    others = (~indicator(chosen, functions.items)).nonzero()[:, 0]
    if len(given) > 0 and len(others) > RIVALS_PER_SEED * BLOCK:
        merit = functions.gains(given)[others] @ goal.slope(functions.values(chosen))
        if constraint.costs is not None:
            merit /= constraint.costs[others].clamp(min=1e-100)
        others = others[merit.topk(RIVALS_PER_SEED * BLOCK).indices]
    items = torch.cat([chosen[slots], chosen.new_full((2 * vacancies,), EMPTY), others])
    return Shortlist.of(functions, constraint, items, given)
