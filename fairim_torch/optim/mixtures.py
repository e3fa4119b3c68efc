"""The best distribution over sets for the smallest expected value, by column generation."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.functions.interface import PooledFunctions, values_of
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import linear
from fairim_torch.optim.local_search import polish

# The search ends when no set beats the mixture, at the mixture's own multipliers, by this share.
GAP = 1e-3
SETS_PER_FUNCTION = 10
NEGLIGIBLE_CHANCE = 1e-6


def best_mixture(
    functions: PooledFunctions,
    constraint: Constraint,
    sets: list[Tensor],
    scales: Tensor,
    bonus: Tensor,
) -> tuple[list[Tensor], Tensor]:
    """Maximize min_i E[f_i] * scales_i + bonus . E[f], over the functions with a scale.

    Starts from `sets`. Returns at most m + 1 sets, likeliest first, and their chances.
    """
    counted = scales.nonzero()[:, 0]
    functions = functions.on_host()
    values = values_of(functions, sets)
    for _ in range(SETS_PER_FUNCTION * (len(counted) + 2)):
        ratios = (values * scales)[:, counted]
        chances, shares = _play(ratios.numpy(), (values @ bonus).numpy())
        weights = bonus.index_add(0, counted, torch.from_numpy(shares) * scales[counted])
        level, nearest = (values @ weights).max(0, keepdim=True)
        found = polish(functions, constraint, sets[int(nearest)], linear(weights), 0)
        reached = functions.values(found)[None]
        if reached[0] @ weights <= level * (1 + GAP):
            break
        sets, values = [*sets, found], torch.cat([values, reached])
    order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances > NEGLIGIBLE_CHANCE)]
    kept = torch.from_numpy(chances[order] / chances[order].sum())
    return [sets[place] for place in order], kept


def _play(ratios: NDArray, bonus: NDArray) -> tuple[NDArray, NDArray]:
    """Both sides of the game on the sets so far: the sets' chances and the functions' shares."""
    from scipy.optimize import linprog

    count, functions = ratios.shape
    solved = linprog(
        -np.append(bonus, 1),
        A_ub=np.column_stack([-ratios.T, np.ones(functions)]),
        b_ub=np.zeros(functions),
        A_eq=np.append(np.ones(count), 0)[None],
        b_eq=[1],
        bounds=[(0, None)] * count + [(None, None)],
        method="highs-ds",
    )
    return solved.x[:count], np.maximum(-solved.ineqlin.marginals, 0)
