"""A baseline: Udwani's multiplicative weights, inside the paper's search over targets."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.optim.mwu import multiplicative_weights
from fairim_torch.solvers.problem import Answer, Problem, Solver
from fairim_torch.solvers.reduction import search_targets


@dataclass(frozen=True)
class MultiplicativeWeights(Solver):
    def solve(self, problem: Problem) -> Answer:
        score, generator = problem.goal.score, problem.generator()

        def attempt(targets: Tensor) -> tuple[Tensor, Tensor]:
            return multiplicative_weights(problem.objective, problem.k, targets, score, generator)

        return search_targets(problem, attempt)


SOLVER = MultiplicativeWeights
