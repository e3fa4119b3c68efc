"""The best distribution over sets for the smallest expected value, by column generation."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.functions.interface import PooledFunctions, SetFunctions, values_of
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import Goal, linear
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.local_search import polish, walk
from fairim_torch.optim.tuning import SEARCH

# The linear program's own tolerance.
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
    functions = functions.on_host()
    return mixture_by(partial(_better, functions, constraint), functions, sets, scales, bonus)


def mixture_by(
    better: Callable[[Tensor, Goal, float], Tensor | None],
    functions: SetFunctions,
    sets: list[Tensor],
    scales: Tensor,
    bonus: Tensor,
) -> tuple[list[Tensor], Tensor]:
    """`best_mixture` with any search: `better(near, goal, score)` finds a set above that score."""
    counted = scales.nonzero()[:, 0]
    values = values_of(functions, sets)
    for _ in range(SEARCH.sets_per_function * (len(counted) + 2)):
        ratios = (values * scales)[:, counted]
        chances, shares = _play(ratios.numpy(), (values @ bonus).numpy())
        weights = bonus.index_add(0, counted, torch.from_numpy(shares) * scales[counted])
        level, nearest = (values @ weights).max(0, keepdim=True)
        found = better(sets[int(nearest)], linear(weights), float(level) * (1 + SEARCH.lottery_gap))
        if found is None:
            break
        sets, values = [*sets, found], torch.cat([values, functions.values(found)[None]])
    order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances > NEGLIGIBLE_CHANCE)]
    kept = torch.from_numpy(chances[order] / chances[order].sum())
    return [sets[place] for place in order], kept


def _better(
    functions: PooledFunctions, constraint: Constraint, near: Tensor, goal: Goal, wanted: float
) -> Tensor | None:
    """A set that scores above `wanted`, by ever dearer searches. Single swaps alone cannot trade
    one dear item for two cheap ones."""

    def searches() -> Iterator[Tensor]:
        yield polish(functions, constraint, near, goal, 0)
        afresh = greedy(functions, constraint, goal.score)
        yield afresh
        for start in (afresh, near):
            yield walk(functions, constraint, start, goal, SEARCH.patience)

    return next((own for own in searches() if goal.score(functions.values(own)) > wanted), None)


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
