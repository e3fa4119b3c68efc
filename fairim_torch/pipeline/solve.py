"""The one way to solve: sample, propose, validate or sample more, and search once more."""

from itertools import count

from torch import Tensor

from fairim_torch.estimators.interface import Problem, Solution
from fairim_torch.monitor import Monitor
from fairim_torch.solvers.interface import Solver


def solve(
    problem: Problem, solver: Solver, monitor: Monitor, start: Tensor | None = None
) -> Solution:
    """`start` is an allowed set to begin from, in place of greedy's."""
    sample, rounds = problem.estimator.draw(problem, start, monitor), count(1)
    while not sample.record.stopped_by:
        with monitor("solve", f"Choosing seeds, round {next(rounds)}"):
            proposal = solver.propose(sample.instance)
        sample = sample.validated(proposal)
    with monitor("solve", "Improving the seeds by swaps"):
        return Solution(problem, sample, solver.solve(sample.instance))
