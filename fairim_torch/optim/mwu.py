"""Udwani's algorithm (2018): threshold, multiplicative weights around greedy, swap rounding."""

import math

import torch
from torch import Tensor

from fairim_torch.functions.interface import SetFunctions, values_of
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.frank_wolfe import threshold, without
from fairim_torch.optim.goals import Score
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.rounding import swap_round
from fairim_torch.optim.tuning import SEARCH

# Swap rounding merges the rounds' sets in pairs, so their number is a power of two.
ROUNDS, ROUNDINGS = 16, 12
# Keeps every weight positive.
LARGEST_RATE = 0.5
GREEDY_RATIO = 1 - 1 / math.e


def weighted_sets(functions: SetFunctions, k: int, base: Tensor, targets: Tensor) -> Tensor:
    """Each round's greedy set for the weighted shares of `targets - base`. Shape: (rounds, k)."""
    scales = torch.where(targets > base, 1 / (targets - base), 0.0)
    if not scales.any():
        scales = torch.where(targets > 0, 1 / targets, 0.0)
    wanted = int(scales.count_nonzero())
    rate = min(LARGEST_RATE, math.sqrt(2 * math.log(max(wanted, 1)) / ROUNDS))
    weights, sets = (scales > 0).double(), []

    def score(values: Tensor) -> Tensor:
        shares = (values - base) * scales
        # A function counts up to its target; what lies beyond only breaks ties.
        return (shares.clamp(max=1) + SEARCH.tie_weight * shares) @ weights

    for _ in range(ROUNDS if wanted > 1 else 1):
        sets.append(greedy(functions, Constraint.of_size(k, functions.items), score))
        shares = ((functions.values(sets[-1]) - base) * scales).clamp(max=1)
        weights *= 1 - rate * (shares - GREEDY_RATIO)
    return torch.stack(sets)


def multiplicative_weights(
    functions: SetFunctions,
    constraint: Constraint,
    size: int,
    targets: Tensor,
    score: Score,
    generator: torch.Generator,
) -> tuple[Tensor, Tensor]:
    """A set of `size` items for `targets` (m,), and its values."""
    large = threshold(functions, constraint, size, targets)
    base = functions.values(large)
    if len(large) == size:
        return large, base
    rest = without(functions, constraint, large)
    pooled = rest.functions.on_host()
    bases = weighted_sets(pooled, size - len(large), base, targets)
    sets = swap_round(bases.expand(ROUNDINGS, -1, -1), pooled.items, generator)
    values = values_of(pooled, sets)
    best = int(score(values).argmax())
    return rest.whole(sets[best]), values[best]
