"""A swap search whose weights follow the targets that are unmet.

With several binding groups, better sets often lie many swaps away, past sets that drop a group
altogether. A fixed guide walls those off. Here a function's weight grows while it is short of its
target and fades while it is not, so the walls move.
"""

from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor

from fairim_torch.functions.interface import Objective
from fairim_torch.functions.wandering import Leaning, wander
from fairim_torch.optim.goals import Goal


@dataclass(frozen=True)
class Weighting:
    """A shortfall weighs target^-power, times a factor that moves as `Leaning` describes."""

    power: float
    up: float
    down: float
    least: float
    most: float


# The first suits sums of relative shortfalls; the second lets small groups be dropped and won back.
RELATIVE, ABSOLUTE = Weighting(1, 1.5, 0.8, 0.3, 3), Weighting(0, 2, 0.85, 0.1, 100)
# Among sets that meet the same targets, favours those with more of the functions that have none.
BONUS = 0.05
# The aim is raised to the best set found after this many steps.
STEPS_PER_AIM = 32


def reweighted_search(
    objective: Objective, start: Tensor, best: Tensor, goal: Goal, weighting: Weighting, steps: int
) -> Tensor:
    """Walk `steps` swaps from `start`; return the best set seen, which may be `best`."""
    if goal.aim is None or len(start) in (0, objective.items) or steps == 0:
        return best
    selection = objective.select(start)
    walk = getattr(selection, "wander", partial(wander, selection))
    sets, values = best[None], objective.values(best[None])
    factors, free_from = torch.ones_like(values[0]), start.new_zeros(objective.items)
    moves = weighting.up, weighting.down, weighting.least, weighting.most
    for first in range(0, steps, STEPS_PER_AIM):
        targets = goal.aim(values[0])
        weights = torch.where(targets > 0, targets, values[0]).clamp(min=1e-9) ** -weighting.power
        bonus = BONUS * weights * (targets == 0)
        leaning = Leaning(targets, weights, bonus, *moves, factors, free_from)
        seen, seen_values = walk(leaning, range(first, min(first + STEPS_PER_AIM, steps)))
        sets, values = torch.cat([sets, seen]), torch.cat([values, seen_values])
        winner = goal.score(values).argmax(0, keepdim=True)
        sets, values = sets.index_select(0, winner), values.index_select(0, winner)
    return sets[0]
