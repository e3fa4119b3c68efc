"""A baseline: lazy greedy on the concept's own objective."""

from dataclasses import dataclass

from fairim_torch.optim.score_greedy import greedy_for_goal
from fairim_torch.solvers.problem import Answer, Problem, Solver
from fairim_torch.solvers.reduction import checked


@dataclass(frozen=True)
class Greedy(Solver):
    def solve(self, problem: Problem) -> Answer:
        return checked(problem, greedy_for_goal(problem.objective, problem.k, problem.goal))


SOLVER = Greedy
