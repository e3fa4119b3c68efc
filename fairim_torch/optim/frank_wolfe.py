"""The paper's Algorithm 1: threshold, multiobjective Frank-Wolfe, decomposition, swap rounding."""

from collections.abc import Callable

import torch
from torch import Tensor

from fairim_torch.functions.interface import Objective, indicator, nothing
from fairim_torch.optim.goals import Score
from fairim_torch.optim.rounding import decompose, swap_round
from fairim_torch.optim.saddle import saddle_point, uniform_start

# The swap search makes up for a coarse path, and more steps cost more than they gain.
STEPS, SADDLE_ROUNDS = 8, 8
BASES, ROUNDINGS = 16, 6
# An item that alone supplies this share of a target is too large to be left to rounding.
THRESHOLD = 0.7
# A target this nearly met leaves the game.
MET_WITHIN = 1e-3

# x (B, n) -> the step's direction v (B, n).
Direction = Callable[[Tensor], Tensor]


def threshold(objective: Objective, k: int, targets: Tensor, share: float = THRESHOLD) -> Tensor:
    """Items that each supply `share` of a target that is still unmet; never more than k."""
    chosen = nothing(objective)
    for _ in range(k):
        gains = objective.gains(chosen)
        missing = (targets - objective.values(chosen[None])[0]).clamp(min=0)
        large = ((gains >= share * targets) & (missing > MET_WITHIN * targets)).any(1)
        if not large.any():
            break
        scale = torch.where(targets > 0, 1 / targets, 0.0)
        progress = (torch.minimum(gains, missing) + MET_WITHIN * gains) @ scale
        chosen = torch.cat([chosen, progress.masked_fill(~large, -1).argmax(0, keepdim=True)])
    return chosen


def frank_wolfe(direction: Direction, start: Tensor, steps: int = STEPS) -> Tensor:
    """Walk from `start`, which is zero, by 1 / steps of `direction` each time. Shape: (B, n)."""
    x = start
    for _ in range(steps):
        x = x + direction(x) / steps
    return x.clamp(max=1)


def unmet(values: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Which functions are in the game, and the gap that scales each one's payoff. (B, m) each."""
    active = targets - values > MET_WITHIN * targets
    # Once every target is met, all functions go on growing in proportion.
    done = ~active.any(-1, keepdim=True)
    gaps = torch.where(done, targets, targets - values)
    active = active | (done & (targets > 0))
    return active, torch.where(active, gaps, 1.0)


def exact_direction(objective: Objective, k: int, targets: Tensor) -> Direction:
    """The saddle point of exact gradients, for a batch of targets (B, m)."""
    state = uniform_start(len(targets), objective.functions, objective.items, k, targets)

    def direction(x: Tensor) -> Tensor:
        nonlocal state
        values, gradients = objective.extension(x)
        active, gaps = unmet(values, targets)
        # Halving log v keeps what the last game learnt, and lets this one change its mind.
        start = state[0] / 2, state[1]
        v, state = saddle_point(gradients / gaps[..., None], active, k, SADDLE_ROUNDS, start)
        return v

    return direction


def without(objective: Objective, taken: Tensor) -> tuple[Tensor, Objective]:
    """The other items, and the objective on them with `taken` given."""
    others = (~indicator(taken, objective.items)).nonzero()[:, 0]
    return others, objective.restrict(others, taken) if len(taken) else objective


def multiobjective(
    objective: Objective, k: int, targets: Tensor, score: Score, generator: torch.Generator
) -> Tensor:
    """Run Algorithm 1 for every row of `targets` (B, m) at once; return the best set by `score`."""
    large = threshold(objective, k, targets[len(targets) // 2])
    if len(large) == k:
        return large
    others, rest = without(objective, large)
    left = k - len(large)
    start = targets.new_zeros(len(targets), rest.items)
    x = frank_wolfe(exact_direction(rest, left, targets), start)
    bases = decompose(x.repeat(ROUNDINGS, 1), left, BASES, generator)
    sets = swap_round(bases, rest.items, generator)
    best = sets[score(rest.values(sets)).argmax(0, keepdim=True)][0]
    return torch.cat([large, others[best]])
