"""Algorithm 1 of Tsang et al. (2019): a set that nearly meets a target for each function.

1. `threshold` takes the items that are too large to be left to rounding.
2. `frank_wolfe` walks to a fractional set. Each direction is a `saddle.saddle_point`.
3. `rounding.decompose` writes that point as a mean of sets.
4. `rounding.swap_round` merges those into one.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from fairim_torch.functions.interface import PooledFunctions, SetFunctions
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import Goal
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.rounding import roundings
from fairim_torch.optim.saddle import saddle_point, uniform_start
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.optim.tuning import ALGORITHM_1

# x (B, n) -> the step's direction v (B, n).
Direction = Callable[[Tensor], Tensor]


def algorithm_1(
    functions: PooledFunctions,
    constraint: Constraint,
    size: int,
    targets: Tensor,
    goal: Goal,
    generator: torch.Generator,
) -> Tensor:
    """Run it for `size` items and every row of `targets` (B, m) at once; return the best set."""
    large = threshold(functions.on_host(), constraint, size, targets[len(targets) // 2])
    if len(large) == size:
        return completed(functions, constraint, large, goal)
    rest, left = without(functions, constraint, large), size - len(large)
    targets = targets.to(functions.device)
    start = targets.new_zeros(len(targets), len(rest.items))
    x = frank_wolfe(exact_direction(rest.functions, left, targets), start)
    best = goal.best(
        rest.functions.on_host(), list(roundings(x, left, ALGORITHM_1.roundings, generator))
    )
    return completed(functions, constraint, rest.whole(best), goal)


def threshold(
    functions: SetFunctions, constraint: Constraint, size: int, targets: Tensor
) -> Tensor:
    """Items that each supply most of a target that is still unmet; `size` in all at most."""
    chosen, scale = constraint.included, torch.where(targets > 0, 1 / targets, 0.0)
    while len(chosen) < size:
        gains = functions.gains(chosen)
        missing = (targets - functions.values(chosen)).clamp(min=0)
        large = (
            (gains >= ALGORITHM_1.threshold * targets)
            & (missing > ALGORITHM_1.met_within * targets)
        ).any(1)
        large &= constraint.admits(chosen)
        if not large.any():
            break
        progress = (torch.minimum(gains, missing) + ALGORITHM_1.met_within * gains) @ scale
        chosen = torch.cat([chosen, progress.masked_fill(~large, -1).argmax(0, keepdim=True)])
    return chosen


def frank_wolfe(direction: Direction, start: Tensor, steps: int = ALGORITHM_1.steps) -> Tensor:
    """Walk from `start`, which is zero, by 1 / steps of `direction` each time. Shape: (B, n)."""
    x = start
    for _ in range(steps):
        x = x + direction(x) / steps
    return x.clamp(max=1)


def unmet(values: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Which functions are in the game, and the gap that scales each one's payoff. (B, m) each."""
    active = targets - values > ALGORITHM_1.met_within * targets
    # Once every target is met, all functions go on growing in proportion.
    done = ~active.any(-1, keepdim=True)
    gaps = torch.where(done, targets, targets - values)
    active = active | (done & (targets > 0))
    return active, torch.where(active, gaps, 1.0)


def exact_direction(functions: PooledFunctions, k: int, targets: Tensor) -> Direction:
    """The saddle point of exact gradients, for a batch of targets (B, m)."""
    state = uniform_start(len(targets), functions.count, functions.items, k, targets)

    def direction(x: Tensor) -> Tensor:
        nonlocal state
        values, gradients = functions.extension(x)
        active, gaps = unmet(values, targets)
        # Halving log v keeps what the last game learnt, and lets this one change its mind.
        start = state[0] / 2, state[1]
        v, state = saddle_point(
            gradients / gaps[..., None], active, k, ALGORITHM_1.saddle_rounds, start
        )
        return v

    return direction


def without(functions: SetFunctions, constraint: Constraint, taken: Tensor) -> Shortlist:
    """The problem on the other eligible items, with `taken` given."""
    others = constraint.eligible.index_fill(0, taken, False).nonzero()[:, 0]
    return Shortlist.of(functions, constraint, others, taken)


def completed(
    functions: SetFunctions, constraint: Constraint, rounded: Tensor, goal: Goal
) -> Tensor:
    """Rounding keeps to a count alone. What breaks a limit goes, and greedy fills up."""
    chosen = constraint.repaired(rounded)
    full = len(chosen) == constraint.k and constraint.allows(chosen)
    return chosen if full else greedy(functions, constraint, goal.score, chosen)
