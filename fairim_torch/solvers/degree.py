"""A baseline: the people who can pass the message to the most others."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.solvers.problem import Answer, Problem, Solver


def highest_degrees(cascade: LiveEdgeModel, among: Tensor, k: int) -> Tensor:
    """Places in `among` of the k largest out-degrees; ties go to the earlier id."""
    return torch.argsort(cascade.outgoing.arcs.lengths[among], descending=True, stable=True)[:k]


@dataclass(frozen=True)
class Degree(Solver):
    def solve(self, problem: Problem) -> Answer:
        return Answer.of(
            highest_degrees(problem.cascade, problem.concept.population.free, problem.k)
        )


SOLVER = Degree
