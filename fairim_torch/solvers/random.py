"""A baseline: people drawn at random from those who may be asked."""

from dataclasses import dataclass

import torch

from fairim_torch.solvers.problem import Answer, Problem, Solver
from fairim_torch.solvers.reduction import checked


@dataclass(frozen=True)
class Random(Solver):
    def solve(self, problem: Problem) -> Answer:
        order = torch.randperm(problem.objective.items, generator=problem.generator(), device="cpu")
        return checked(problem, order[: problem.k].to(problem.objective.device))


SOLVER = Random
