"""The paper's Algorithm 1 as written: stochastic oracles on fresh cascades, and no swap search."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.errors import FairimError
from fairim_torch.functions.interface import Objective
from fairim_torch.hardware import Hardware
from fairim_torch.optim.stochastic import Draws, stochastic_multiobjective
from fairim_torch.solvers.problem import Answer, Problem, Solver
from fairim_torch.solvers.reduction import search_targets

# Each of some 15,000 oracle draws visits the whole network: past this, a solve takes hours.
MOST_NODES_AND_ARCS = 2_000_000


@dataclass(frozen=True)
class Paper(Solver):
    def check(self, cascade: LiveEdgeModel, concept: Concept, hardware: Hardware) -> None:
        if (size := cascade.nodes + cascade.incoming.entries) > MOST_NODES_AND_ARCS:
            raise FairimError(
                f"solver=paper takes at most {MOST_NODES_AND_ARCS:,} people and arcs together, "
                f"and this network has {size:,}. Use the default solver, frank_wolfe."
            )

    def solve(self, problem: Problem) -> Answer:
        from fairim_torch.diffusion.oracles import InfluenceOracles

        objective, population = problem.objective, problem.concept.population
        simulated, score, generator = problem.concept.m + 1, problem.goal.score, problem.generator()
        influence = InfluenceOracles(
            problem.cascade, population.groups, population.free, population.included, problem.seed
        )

        def oracles(x: Tensor) -> Draws:
            if objective.functions == simulated:
                return influence(x)
            return WithKnown(influence(x), simulated, objective, x)

        def attempt(targets: Tensor) -> tuple[Tensor, Tensor]:
            return stochastic_multiobjective(
                objective, oracles, problem.k, targets, score, generator
            )

        return search_targets(problem, attempt)


@dataclass(frozen=True, eq=False)
class WithKnown:
    """The `simulated` functions, then those that a concept adds, which need no simulation."""

    draws: Draws
    simulated: int
    objective: Objective
    x: Tensor

    @cached_property
    def _known(self) -> tuple[Tensor, Tensor]:
        values, gradients = self.objective.extension(self.x[None])
        return values[0, self.simulated :], gradients[0, self.simulated :]

    def value(self) -> Tensor:
        return torch.cat([self.draws.value(), self._known[0]])

    def group_gradient(self, function: int) -> Tensor:
        if function < self.simulated:
            return self.draws.group_gradient(function)
        return self._known[1][function - self.simulated]

    def item_gradient(self, item: int) -> Tensor:
        return torch.cat([self.draws.item_gradient(item), self._known[1][:, item]])


SOLVER = Paper
