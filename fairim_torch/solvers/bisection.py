"""The paper's binary search over targets, around any algorithm that tries to meet them."""

from collections.abc import Callable

import torch
from torch import Tensor

from fairim_torch.optim.frank_wolfe import completed
from fairim_torch.solvers.interface import Answer, Instance

# The search reaches this far above what looks attainable.
HIGHEST_LEVEL = 1.2
# Five halvings leave the level within 4% of its range, which is less than rounding loses.
HALVINGS = 5
# A set this near a target meets it, as far as estimated values can tell.
NEAR_ENOUGH = 0.01

# A size and targets (m,) -> a set and its values.
Attempt = Callable[[int, Tensor], tuple[Tensor, Tensor]]


def bisect_targets(instance: Instance, attempt: Attempt) -> Answer:
    """The best set seen. These algorithms know only a count: under costs, that of the proposal."""
    fixed, rising = instance.objective.trial_targets(instance.values)
    low, high, sets, values = 0.0, HIGHEST_LEVEL, [], []
    # With one function, or nothing that rises, every level asks for the same thing.
    for _ in range(HALVINGS if len(fixed) > 1 and rising.any() else 1):
        level = (low + high) / 2
        targets = fixed + level * rising
        chosen, reached = attempt(len(instance.start.sets[0]), targets)
        sets.append(chosen)
        values.append(reached)
        met = bool((reached >= (1 - NEAR_ENOUGH) * targets).all())
        low, high = (level, high) if met else (low, level)
    best = sets[int(instance.goal.score(torch.stack(values)).argmax())]
    return Answer.of(completed(instance.functions, instance.constraint, best, instance.goal))
