"""The paper's binary search over targets, around any algorithm that tries to meet them."""

from collections.abc import Callable

import torch
from torch import Tensor

from fairim_torch.optim.goals import Score

# Five halvings leave the level within 4% of its range, which is less than rounding loses.
HALVINGS = 5
# A set this near a target meets it, as far as estimated values can tell.
NEAR_ENOUGH = 0.01

# Targets (m,) -> a set and its values.
Attempt = Callable[[Tensor], tuple[Tensor, Tensor]]


def bisect_targets(attempt: Attempt, fixed: Tensor, rising: Tensor, score: Score) -> Tensor:
    """Try the targets `fixed + level * rising`, for levels in (0, 1); return the best set seen."""
    low, high, sets, values = 0.0, 1.0, [], []
    # With one function, or nothing that rises, every level asks for the same thing.
    for _ in range(HALVINGS if len(fixed) > 1 and rising.any() else 1):
        level = (low + high) / 2
        targets = fixed + level * rising
        chosen, reached = attempt(targets)
        sets.append(chosen)
        values.append(reached)
        met = bool((reached >= (1 - NEAR_ENOUGH) * targets).all())
        low, high = (level, high) if met else (low, level)
    return sets[int(score(torch.stack(values)).argmax())]
