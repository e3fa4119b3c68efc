"""Choosing k items for several functions, with the algorithms that choose seeds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.estimators.fixed import Fixed
from fairim_torch.estimators.interface import Problem
from fairim_torch.functions.interface import SetFunctions, first, nothing
from fairim_torch.hardware import torch_threads
from fairim_torch.monitor import Monitor
from fairim_torch.numerics import ROUNDING
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.pipeline.job import solver_of
from fairim_torch.pipeline.solve import solve
from fairim_torch.progress import Silent
from fairim_torch.settings import Choice, whole_number
from fairim_torch.submodular.arrays import amounts
from fairim_torch.submodular.functions import Functions
from fairim_torch.submodular.objectives import MeetTargets, Smallest

SOLVERS = ("frank_wolfe", "paper", "mwu", "greedy")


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
        return all(self.values[name] >= due * (1 - ROUNDING) for name, due in self.targets.items())


def meet_targets(
    functions: Functions, k: int, targets: Any, *, solver: str = "frank_wolfe", seed: int = 0
) -> Solution:
    """k items with f_i >= targets[i], or the least relative shortfall; then the largest sum.

    `targets` is one number for all, a number for each function, or a mapping from some names.

    Example:
        >>> covers = [[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
        >>> functions = fairim.submodular.coverage(covers, ["a", "a", "a", "b"])
        >>> fairim.submodular.meet_targets(functions, k=2, targets={"b": 1}).items
        (0, 2)
    """
    own = _prepared(functions, k, solver, seed)
    wanted = _targets(functions, targets).cpu()
    with torch_threads(1), torch.no_grad():
        # No k items add more than the k best do alone.
        most = own.values(nothing()) + own.gains(nothing()).topk(int(k), 0).values.sum(0)
        items = _solve(own, int(k), MeetTargets(most, wanted), solver, int(seed))
    return Solution(
        items, functions(items), dict(zip(functions.names, wanted.tolist(), strict=True))
    )


def maximize_smallest(
    functions: Functions, k: int, *, solver: str = "frank_wolfe", seed: int = 0
) -> Solution:
    """k items that make the smallest f_i as large as possible; their sum breaks ties.

    Example:
        >>> covers = [[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
        >>> functions = fairim.submodular.coverage(covers, ["a", "a", "a", "b"])
        >>> fairim.submodular.maximize_smallest(functions, k=2).smallest
        1.0
    """
    own = _prepared(functions, k, solver, seed)
    with torch_threads(1), torch.no_grad():
        items = _solve(own, int(k), Smallest(own.values(first(own.items))), solver, int(seed))
    return Solution(items, functions(items))


def _solve(
    functions: SetFunctions, k: int, objective: Objective, solver: str, seed: int
) -> tuple[int, ...]:
    problem = Problem(Fixed(functions, seed), objective, Constraint.of_size(k, functions.items))
    solution = solve(problem, solver_of(Choice(solver)), Monitor(torch.device("cpu"), Silent()))
    return tuple(sorted(solution.answer.sets[0].tolist()))


def _prepared(functions: Functions, k: int, solver: str, seed: int) -> SetFunctions:
    if not isinstance(functions, Functions):
        raise FairimError("functions comes from coverage, facility_location or from_values.")
    if solver not in SOLVERS:
        raise unknown_choice("solver", solver, SOLVERS)
    if whole_number("k", k, 1) > functions.items:
        raise FairimError(f"k={k} is more than the {functions.items:,} items to choose from.")
    generator = torch.Generator("cpu").manual_seed(whole_number("seed", seed, 0) % 2**63)
    return functions._build(generator)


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
