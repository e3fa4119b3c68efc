"""Choosing k items for several functions, with the algorithms that choose seeds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import Tensor

from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.functions.interface import Objective, nothing
from fairim_torch.hardware import torch_threads
from fairim_torch.optim.bisection import bisect_targets
from fairim_torch.optim.frank_wolfe import multiobjective
from fairim_torch.optim.goals import TINY, Goal, meet, smallest
from fairim_torch.optim.local_search import around, pursue, swap_search
from fairim_torch.optim.mwu import multiplicative_weights
from fairim_torch.optim.score_greedy import greedy_by_score, greedy_for_goal
from fairim_torch.optim.stochastic import SetDraws, stochastic_multiobjective
from fairim_torch.settings import whole_number
from fairim_torch.submodular.arrays import amounts
from fairim_torch.submodular.functions import Functions

SOLVERS = ("frank_wolfe", "paper", "mwu", "greedy")
# Steps without a better set that end a search: from each start, and from the better of the two.
BRIEF, THOROUGH = 8, 32
# Algorithm 1 tries these multiples of the targets, all in one batch.
LEVELS = (0.9, 1.0, 1.15)


@dataclass(frozen=True)
class Solution:
    """The chosen items, in order of their index, and each function's exact value for them."""

    items: tuple[int, ...]
    values: Mapping[Hashable, float]
    targets: Mapping[Hashable, float] | None = None

    @property
    def smallest(self) -> float:
        return min(self.values.values())

    @property
    def met(self) -> bool | None:
        """Whether every target is reached. False does not prove that no set reaches them."""
        if self.targets is None:
            return None
        return all(self.values[name] >= due * (1 - TINY) for name, due in self.targets.items())


def meet_targets(
    functions: Functions, k: int, targets: Any, *, solver: str = "frank_wolfe", seed: int = 0
) -> Solution:
    """k items with f_i >= targets[i], or the least relative shortfall; then the largest sum.

    `targets` is one number for all, a number for each function, or a mapping from some names.
    """
    objective, k, generator = _prepared(functions, k, solver, seed)
    wanted = _targets(functions, targets).to(objective.device)
    with torch_threads(1), torch.no_grad():
        # No k items add more than the k best do alone, so the prize is at most 1.
        empty = nothing(objective)
        most = (
            objective.values(empty[None]).sum() + objective.gains(empty).sum(1).topk(k).values.sum()
        )
        goal = meet(wanted, lambda values: values.sum(-1) / most.clamp(min=1e-300))
        aim = wanted if wanted.any() else torch.full_like(wanted, float(most))
        items = _solve(objective, k, goal, aim, torch.zeros_like(aim), solver, generator)
    return Solution(
        items, functions(items), dict(zip(functions.names, wanted.tolist(), strict=True))
    )


def maximize_smallest(
    functions: Functions, k: int, *, solver: str = "frank_wolfe", seed: int = 0
) -> Solution:
    """k items that make the smallest f_i as large as possible; their sum breaks ties."""
    objective, k, generator = _prepared(functions, k, solver, seed)
    with torch_threads(1), torch.no_grad():
        everything = torch.arange(objective.items, device=objective.device)
        ceilings = objective.values(everything[None])[0]
        # A function that is zero whatever is chosen would leave nothing to steer by.
        live = ceilings > 0 if ceilings.any() else ceilings == 0
        unit, whole = ceilings[live].amin().clamp(min=1e-300), ceilings.sum().clamp(min=1e-300)
        ignored = torch.where(live, 0.0, 1e9)
        goal = smallest(
            lambda values: values / unit + ignored, lambda values: values.sum(-1) / whole
        )
        items = _solve(
            objective, k, goal, torch.zeros_like(ceilings), unit * live, solver, generator
        )
    return Solution(items, functions(items))


def _solve(
    objective: Objective,
    k: int,
    goal: Goal,
    fixed: Tensor,
    rising: Tensor,
    solver: str,
    generator: torch.Generator,
) -> tuple[int, ...]:
    """The targets are `fixed`, plus as large a share of `rising` as can be met."""
    if solver in ("paper", "mwu"):
        attempt = partial(multiplicative_weights, objective, k)
        if solver == "paper":
            oracles = partial(SetDraws, objective, generator)
            attempt = partial(stochastic_multiobjective, objective, oracles, k)
        chosen = bisect_targets(
            lambda targets: attempt(targets, goal.score, generator), fixed, rising, goal.score
        )
    elif solver == "greedy":
        chosen = greedy_for_goal(objective, k, goal)
    else:
        chosen = _default(objective, k, goal, fixed, rising, generator)
    return tuple(sorted(chosen.tolist()))


def _default(
    objective: Objective,
    k: int,
    goal: Goal,
    fixed: Tensor,
    rising: Tensor,
    generator: torch.Generator,
) -> Tensor:
    """Algorithm 1 and greedy each give the swap search a start."""
    greedy = greedy_by_score(objective, k, goal.guide)
    reached = objective.values(greedy[None])[0]
    targets = fixed + torch.minimum(rising, reached.mean())
    pool, pooled = around(objective, greedy, goal)
    trials = torch.stack([level * targets for level in LEVELS])
    starts = [torch.arange(k, device=pool.device)]
    if targets.any():
        starts.append(multiobjective(pooled, k, trials, goal.score, generator))
    sets = torch.stack([pursue(pooled, start, goal, BRIEF) for start in starts])
    best = sets[int(goal.score(pooled.values(sets)).argmax())]
    return swap_search(objective, pool[best], goal, THOROUGH)


def _prepared(
    functions: Functions, k: int, solver: str, seed: int
) -> tuple[Objective, int, torch.Generator]:
    if not isinstance(functions, Functions):
        raise FairimError("functions comes from coverage, facility_location or from_values.")
    if solver not in SOLVERS:
        raise unknown_choice("solver", solver, SOLVERS)
    if whole_number("k", k, 1) > functions.items:
        raise FairimError(f"k={k} is more than the {functions.items:,} items to choose from.")
    generator = torch.Generator("cpu").manual_seed(whole_number("seed", seed, 0) % 2**63)
    return functions._objective(generator), int(k), generator


def _targets(functions: Functions, given: Any) -> Tensor:
    names = functions.names
    if hasattr(given, "keys"):
        for name in set(given.keys()) - set(names):
            raise unknown_choice("function", name, names)
        given = [given.get(name, 0.0) for name in names]
    elif getattr(given, "ndim", None) == 0 or not hasattr(given, "__len__"):
        given = [given.item() if hasattr(given, "item") else given] * len(names)
    targets = amounts("targets", given, 1, "a number for each function").to_dense()
    if len(targets) != len(names):
        raise FairimError(f"There are {len(targets)} targets for {len(names)} functions.")
    return targets
