"""Lazy greedy for a weighted sum of the functions."""

from collections.abc import Iterator

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, Objective, nothing

# Picks between two passes over all items, and the candidates kept for each pick.
PICKS_PER_PASS, CANDIDATES_PER_PICK = 64, 6
# Gains are taken a few functions at a time, so that n x m never has to fit in memory.
GAINS_AT_ONCE = 2**24


def gains_in_parts(objective: Objective, chosen: Tensor) -> Iterator[tuple[slice, Tensor]]:
    width = max(1, GAINS_AT_ONCE // objective.items)
    for first in range(0, objective.functions, width):
        part = slice(first, first + width)
        yield part, objective.gains(chosen, part)


def lazy_greedy(
    objective: Objective, k: int, weights: Tensor, start: Tensor | None = None
) -> Tensor:
    """Add the item with the largest gain in `weights . f` until there are k.

    Gains only fall. So picks among the best candidates of one pass are those of plain greedy
    for as long as they gain no less than the best other item did in that pass.
    """
    chosen = nothing(objective) if start is None else start
    while len(chosen) < k:
        gains = weights.new_zeros(objective.items)
        for part, own in gains_in_parts(objective, chosen):
            gains.addmv_(own, weights[part])
        gains.index_fill_(0, chosen, -1.0)
        if len(chosen) == k - 1:
            return torch.cat([chosen, gains.argmax(0, keepdim=True)])
        picks = min(k - len(chosen), PICKS_PER_PASS)
        size = min(objective.items - len(chosen), CANDIDATES_PER_PICK * (picks + 8))
        ranked, candidates = gains.topk(min(size + 1, objective.items))
        best_other = ranked[size] if size < len(ranked) else ranked.new_full((), -1)
        order, gained = _greedy(objective.restrict(candidates[:size], chosen), picks, weights)
        sound = max(1, int((gained >= best_other * (1 - 1e-12)).cumprod(0).sum()))
        chosen = torch.cat([chosen, candidates[order[:sound]]])
    return chosen


def _greedy(objective: Objective, k: int, weights: Tensor) -> tuple[Tensor, Tensor]:
    slots = torch.arange(k, device=objective.device)
    selection = objective.select(torch.full_like(slots, EMPTY))
    taken, gained = weights.new_zeros(objective.items), []
    for slot in slots.split(1):
        gain, item = torch.addmv(taken, selection.gains(), weights).max(0, keepdim=True)
        selection.put(slot, item)
        taken.index_fill_(0, item, -torch.inf)
        gained.append(gain)
    return selection.chosen, torch.cat(gained)
