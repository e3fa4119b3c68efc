"""Lazy greedy for any score that rises with each function."""

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, Objective, indicator, nothing
from fairim_torch.optim.goals import Goal, Score

# Picks between two passes over all items, and the most items and gains that are kept fresh.
PICKS_PER_PASS, FRESH_ITEMS, FRESH_GAINS = 64, 1024, 2**15


def greedy_for_goal(objective: Objective, k: int, goal: Goal) -> Tensor:
    """A minimum is flat while two functions are zero, so the smoother guide gets a run too."""
    scores = dict.fromkeys([goal.score, goal.guide])
    sets = torch.stack([greedy_by_score(objective, k, score) for score in scores])
    return sets[int(goal.score(objective.values(sets)).argmax())]


def greedy_by_score(objective: Objective, k: int, score: Score) -> Tensor:
    """Add the item that gives the best `score` until there are k.

    The score need not be submodular. Each function's gains only fall, so the score at stale gains
    bounds the true one, and an item is looked at again only when that bound could win.
    """
    chosen = nothing(objective)
    kept = max(PICKS_PER_PASS, min(FRESH_ITEMS, FRESH_GAINS // objective.functions))
    while len(chosen) < k:
        picks = min(k - len(chosen), PICKS_PER_PASS)
        if len(chosen) == 0 and objective.items <= kept:
            chosen = _picks(objective, picks, score, None)
            continue
        others = (~indicator(chosen, objective.items)).nonzero()[:, 0]
        gains = objective.gains(chosen)[others]
        order = score(objective.values(chosen[None]) + gains).argsort(descending=True, stable=True)
        fresh, stale = others[order[:kept]], gains[order[kept:]]
        found = _picks(
            objective.restrict(fresh, chosen), picks, score, stale if len(stale) else None
        )
        chosen = torch.cat([chosen, fresh[found]])
    return chosen


def _picks(objective: Objective, k: int, score: Score, stale: Tensor | None) -> Tensor:
    """Up to k greedy picks, for as long as no item with `stale` gains could do better."""
    slots = torch.arange(k, device=objective.device)
    selection, taken = (
        objective.select(torch.full_like(slots, EMPTY)),
        indicator(slots[:0], objective.items),
    )
    for done, slot in enumerate(slots.split(1)):
        values = selection.values()
        merit, item = score(values + selection.gains()).masked_fill(taken, -torch.inf).max(0, True)
        if done and stale is not None and merit < score(values + stale).amax():
            return selection.chosen[:done]
        selection.put(slot, item)
        taken.index_fill_(0, item, True)
    return selection.chosen
