"""A baseline: Udwani's multiplicative weights, inside the paper's search over targets."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.optim.mwu import multiplicative_weights
from fairim_torch.solvers.bisection import bisect_targets
from fairim_torch.solvers.interface import Answer, Instance, Solver


@dataclass(frozen=True)
class MultiplicativeWeights(Solver):
    needs_submodular = True

    def solve(self, instance: Instance) -> Answer:
        problem, generator = (instance.functions, instance.constraint), instance.generator()

        def attempt(size: int, targets: Tensor) -> tuple[Tensor, Tensor]:
            return multiplicative_weights(*problem, size, targets, instance.goal.score, generator)

        return bisect_targets(instance, attempt)


SOLVER = MultiplicativeWeights
