"""A user's function as a solver: what it is shown of the problem, and the check of its answer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.geometric import to_data
from fairim_torch.errors import FairimError
from fairim_torch.functions.interface import indicator
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.own_functions import OwnFunction
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.solvers.breaches import breaches
from fairim_torch.solvers.interface import Answer, Instance, Origin, Solver, origin_of
from fairim_torch.tensors.influence import Influence, influence_on
from fairim_torch.tensors.setup import Setup


class SeedingProblem:
    """What a solver of your own is given. People are in the order of `network`.

    Attributes:
        network: The network as you passed it; on the command line, a torch_geometric `Data`.
        k: How many people to choose; under `max_cost`, the most. Those in `include` or `attended`
            are seeds already, and are not counted.
        candidates: A boolean mask of those who may be chosen. Shape: (n,).
        influence: An `Influence` of the job's groups and model, on coins that no figure uses. It
            counts those who are seeds already, whatever it is given for them.
    """

    def __init__(self, instance: Instance, samples: int | None) -> None:
        origin, constraint = origin_of(instance), instance.constraint
        self._instance, self._samples = instance, samples
        self._setup = Setup(origin.network, origin.diffusion, Strata(origin.groups))
        self.k = constraint.k - len(constraint.included)
        self.candidates = constraint.eligible[self._setup.order].to(
            origin.diffusion.hardware.device
        )

    @cached_property
    def network(self) -> Any:
        own = self._setup.network
        return to_data(own) if own.as_passed is None else own.as_passed

    @cached_property
    def influence(self) -> Influence:
        influence, constraint = influence_on(self._setup, self._samples), self._instance.constraint
        seeded = indicator(constraint.included, constraint.items)[self._setup.order]

        def with_the_seeded(_: Influence, given: tuple) -> Tensor:
            x = torch.as_tensor(given[0])
            return x.masked_fill(seeded.to(x.device), 1)

        if seeded.any():
            influence.register_forward_pre_hook(with_the_seeded)
        return influence

    def objective(self, reach: Tensor) -> Tensor:
        """The concept's objective, of what `influence` returns. Shapes: (..., m + 1) -> (...).

        Larger is better. Where demands or floors are missed, it is minus the mean shortfall.
        """
        objective = self._instance.objective
        if objective.name == "min_chance":
            raise FairimError("concept=individual is no function of the groups' reach.")
        if objective.tail is not None:
            raise FairimError(
                "concept=ex_post is no function of the groups' mean reach. fairim.simulate gives "
                "the counts of single campaigns."
            )
        values = reach[..., -len(objective.sizes) :].to("cpu", torch.float64)
        found = objective.measure(values)
        if objective.requirement is not None:
            violation = objective.requirement.mean_violation(values)
            found = torch.where(violation > 0, -violation, found)
        return found.to(reach.device, reach.dtype if reach.is_floating_point() else found.dtype)


@dataclass(frozen=True)
class OwnSolver(Solver):
    """`samples` is the job's fixed count of RR sets, if it has one."""

    function: OwnFunction
    samples: int | None = None

    def check(self, objective: Objective, constraint: Constraint, origin: Origin) -> None:
        if origin.scenarios > 1:
            raise self.function.fault(
                "is shown one model, so it takes one value of model.p. To see its seeds at "
                "several, pass them to evaluate."
            )

    def solve(self, instance: Instance) -> Answer:
        origin, constraint = origin_of(instance), instance.constraint
        with torch.enable_grad():
            returned = self.function(SeedingProblem(instance, self.samples))
        if returned is None:
            raise self.function.fault("returned None. It must return ids, or a boolean mask.")
        try:
            chosen = torch.from_numpy(data.select_people(origin.network, "its answer", returned))
        except FairimError as error:
            raise self.function.fault(f"returned no list of people: {error}") from None
        chosen = torch.cat([constraint.included, constraint.movable(chosen)])
        faults = breaches(origin.network, origin.groups, constraint, chosen)
        if constraint.costs is None and len(chosen) < constraint.k:
            faults["is too short"] = f"{constraint.k - len(chosen)} under k"
        for fault, details in faults.items():
            raise self.function.fault(f"returned a list that {fault}: {details}.")
        return Answer.of(chosen)
