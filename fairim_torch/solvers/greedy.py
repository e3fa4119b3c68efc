"""A baseline: lazy greedy on the concept's own objective."""

from dataclasses import dataclass

from fairim_torch.optim.greedy import greedy
from fairim_torch.solvers import by_simulation
from fairim_torch.solvers.interface import Answer, Instance, Solver


@dataclass(frozen=True)
class Greedy(Solver):
    def solve(self, instance: Instance) -> Answer:
        if instance.simulated:
            return Answer.of(by_simulation.greedy(instance, instance.goal.score))
        functions, constraint, goal = instance.functions, instance.constraint, instance.goal
        sets = [greedy(functions, constraint, goal.score)]
        if not goal.smooth:
            # A minimum is flat while two functions are zero, so saturation gets a run too.
            sets.append(instance.greedy_set(functions, constraint))
        return Answer.of(goal.best(functions, sets))


SOLVER = Greedy
