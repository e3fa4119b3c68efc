"""The swap search: tabu searches on shortlists, goal by goal."""

from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.functions.interface import Objective, indicator
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.shortlist import KEEP_ALL, shortlist
from fairim_torch.optim.tabu import tabu_search

# The most k x n x m swap values in one step; past it, seeds are swapped a block at a time.
TABLE_SIZE = 2**21
# When more than this share of the seeds changed, the shortlist is out of date.
CHANGED_MUCH = 0.25
SHORTLISTS = 4
# A second pass over the blocks takes up what the first one opened.
SWEEPS = 2


def fits_in_table(items: int, k: int, functions: int) -> bool:
    return items * k * functions <= TABLE_SIZE


def swap_search(objective: Objective, chosen: Tensor, goal: Goal, patience: int = 0) -> Tensor:
    """Improve `chosen` until `patience` steps in a row find nothing better."""
    for _ in range(SHORTLISTS):
        pool, pooled = around(objective, chosen, goal)
        found = pursue(pooled, torch.arange(len(chosen), device=chosen.device), goal, patience)
        changed = int((found >= len(chosen)).sum())
        chosen = pool[found]
        if changed <= CHANGED_MUCH * len(chosen) or len(pool) == objective.items:
            break
    return chosen


def around(objective: Objective, chosen: Tensor, goal: Goal) -> tuple[Tensor, Objective]:
    """The shortlist, which starts with `chosen`, and the objective on it."""
    values = objective.values(chosen[None])[0]
    pool = shortlist(objective, chosen, values, goal.slope(values))
    return pool, objective.restrict(pool)


def pursue(objective: Objective, chosen: Tensor, goal: Goal, patience: int) -> Tensor:
    """Search for each goal of a chain in turn, on an objective with few items."""
    if fits_in_table(objective.items, len(chosen), objective.functions):
        return tabu_search(objective, chosen, goal, patience)
    blocks = _blocks(objective, len(chosen))
    while True:
        for slots in blocks * SWEEPS:
            items, part = _block(objective, chosen, slots, goal)
            start = torch.arange(len(slots), device=chosen.device)
            found = tabu_search(part, start, replace(goal, then=None), patience // len(blocks))
            chosen = chosen.index_copy(0, slots, items[found])
        if goal.then is None:
            return chosen
        goal = goal.then(objective.values(chosen[None])[0])


def best_replacements(objective: Objective, chosen: Tensor, goal: Goal) -> Tensor:
    """For each seed, the item that best takes its place, or -1 if there is none. Shape: (k,)."""
    pool, pooled = around(objective, chosen, goal)
    seeds = torch.arange(len(chosen), device=chosen.device)
    replacements = torch.full_like(chosen, -1)
    for slots in _blocks(pooled, len(chosen)):
        items, part = _block(pooled, seeds, slots, goal)
        if len(items) > len(slots):
            table = part.select(seeds[: len(slots)]).swapped()[:, len(slots) :]
            replacements[slots] = pool[items[len(slots) + goal.score(table).argmax(1)]]
    return replacements


def _blocks(objective: Objective, k: int) -> list[Tensor]:
    """Slots in blocks whose swap tables fit."""
    m, slots = objective.functions, torch.arange(k, device=objective.device)
    if fits_in_table(objective.items, k, m):
        return [slots]
    count = -(-k // max(8, int((TABLE_SIZE / m / 6) ** 0.5)))
    return [slots[first::count] for first in range(count)]


def _block(
    objective: Objective, chosen: Tensor, slots: Tensor, goal: Goal
) -> tuple[Tensor, Objective]:
    """The items and the objective for swapping the seeds in `slots`, which then come first."""
    if fits_in_table(objective.items, len(chosen), objective.functions):
        return torch.arange(objective.items, device=chosen.device), objective
    values = objective.values(chosen[None])[0]
    limit = max(KEEP_ALL, TABLE_SIZE // (len(slots) * objective.functions) - len(slots))
    others = shortlist(objective, chosen, values, goal.slope(values), limit)[len(chosen) :]
    items = torch.cat([chosen[slots], others])
    return items, objective.restrict(items, chosen[~indicator(slots, len(chosen))])
