"""A walk by swaps that leans, step by step, on whichever targets are unmet.

It is the search's innermost loop, so a `Selection` may bring a compiled twin of `wander`.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.functions.interface import Selection, indicator

# Steps that a dropped item stays out, and a new one stays in. Varying them breaks cycles.
STAYS_OUT, STAYS_IN = (3, 6, 4, 7, 3, 5, 9), (1, 2, 2, 1, 3)
# A barred swap stays above an impossible one, for when all are barred.
BARRED = -1e30


@dataclass(frozen=True, eq=False)
class Leaning:
    """A set's merit is `weights * factors` . min(f, targets) + `bonus` . f.

    After each step a factor is multiplied by `up` if its function is short, else by `down`; then
    the factors are scaled to a mean of 1 and kept within `least` and `most`. A walk updates
    `factors`, and `free_from`, the step from which each item may move again.
    """

    targets: Tensor
    weights: Tensor
    bonus: Tensor
    up: float
    down: float
    least: float
    most: float
    factors: Tensor
    free_from: Tensor


def wander(selection: Selection, leaning: Leaning, steps: range) -> tuple[Tensor, Tensor]:
    """At each step make the allowed swap of most merit, and note two others in passing.

    They are the swaps with the largest least ratio to the targets, and with the largest sum of
    ratios capped at 1. Returns those sets, (2 * steps, k), and their values, (2 * steps, m).
    """
    targets = leaning.targets[:, None, None]
    scales = torch.where(targets > 0, 1 / targets, 0.0)
    sets, values = [], []
    for step in steps:
        table, current = selection.swapped().movedim(-1, 0), selection.chosen
        n = table.shape[-1]
        taken = torch.where(indicator(current, n), -torch.inf, 0.0)
        capped = torch.minimum(table, targets)
        bonus = torch.tensordot(leaning.bonus, table, 1) + taken
        least = torch.where(targets > 0, table * scales, torch.inf).amin(0) + taken
        noted = torch.stack([least.argmax(), ((capped * scales).sum(0) + taken).argmax()])
        sets.append(current.repeat(2, 1).scatter_(1, noted[:, None] // n, noted[:, None] % n))
        values.append(table.flatten(1).index_select(1, noted).T)

        bars = (leaning.free_from > step) * BARRED
        merit = torch.tensordot(leaning.weights * leaning.factors, capped, 1) + bonus
        move = (merit + bars + bars.index_select(0, current)[:, None]).argmax().view(1)
        swap(selection, move // n, move % n, leaning.free_from, step)
        short = selection.values() < leaning.targets
        moved = torch.where(short, leaning.factors * leaning.up, leaning.factors * leaning.down)
        leaning.factors.copy_((moved / moved.mean()).clamp(leaning.least, leaning.most))
    return torch.cat(sets), torch.cat(values)


def swap(selection: Selection, slot: Tensor, item: Tensor, free_from: Tensor, step: int) -> None:
    """Put `item` in `slot`, and bar both it and the item that it replaces for a while."""
    dropped = selection.chosen.index_select(0, slot)
    selection.put(slot, item)
    free_from.index_fill_(0, dropped, step + STAYS_OUT[step % len(STAYS_OUT)])
    free_from.index_fill_(0, item, step + 1 + STAYS_IN[step % len(STAYS_IN)])
