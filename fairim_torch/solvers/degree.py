"""A baseline: the people who can pass the message to the most others."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.optim.relaxation import Relaxation
from fairim_torch.solvers.interface import Answer, Instance, Solver
from fairim_torch.solvers.ranking import checked, from_the_top, network_of


def by_degree(model: LiveEdgeModel) -> Tensor:
    """Everyone, from the largest out-degree down; ties go to the earlier id."""
    return torch.argsort(model.forward.neighbours.lengths, descending=True, stable=True)


@dataclass(frozen=True)
class Degree(Solver):
    def solve(self, instance: Instance, relaxation: Relaxation | None) -> Answer:
        ranking = by_degree(network_of(instance).model)
        return checked(instance, from_the_top(instance.constraint, ranking))


SOLVER = Degree
