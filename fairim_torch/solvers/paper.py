"""The paper's Algorithm 1 as written: stochastic oracles on fresh cascades, and no local search."""

from dataclasses import dataclass
from functools import partial

from torch import Tensor

from fairim_torch.diffusion.oracles import InfluenceOracles
from fairim_torch.errors import FairimError
from fairim_torch.functions.interface import first, nothing
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.stochastic import Oracles, SetDraws, stochastic_multiobjective
from fairim_torch.solvers.bisection import bisect_targets
from fairim_torch.solvers.interface import Answer, Instance, Origin, Solver

# Each of some 15,000 oracle draws visits the whole network: past this, a solve takes hours.
MOST_NODES_AND_ARCS = 2_000_000


@dataclass(frozen=True)
class Paper(Solver):
    slow = needs_submodular = True

    def check(self, objective: Objective, constraint: Constraint, origin: Origin) -> None:
        if origin.scenarios > 1:
            raise FairimError(
                "solver=paper simulates one model, so it takes one value of model.p. "
                "The default solver, frank_wolfe, runs the same algorithm on several."
            )
        if (size := origin.model.nodes + origin.model.incoming.entries) > MOST_NODES_AND_ARCS:
            raise FairimError(
                f"solver=paper takes at most {MOST_NODES_AND_ARCS:,} people and arcs together, "
                f"and this network has {size:,}. Use the default solver, frank_wolfe."
            )

    def solve(self, instance: Instance) -> Answer:
        functions, generator, score = instance.functions, instance.generator(), instance.goal.score
        oracles: Oracles
        if instance.origin is None:
            whole = functions.restrict(first(functions.items), nothing()).on_host()
            oracles = partial(SetDraws, whole, generator)
        else:
            oracles = InfluenceOracles(
                instance.origin.model, instance.origin.counted, instance.seed
            )

        def attempt(size: int, targets: Tensor) -> tuple[Tensor, Tensor]:
            problem = functions, instance.constraint
            return stochastic_multiobjective(*problem, oracles, size, targets, score, generator)

        return bisect_targets(instance, attempt)


SOLVER = Paper
