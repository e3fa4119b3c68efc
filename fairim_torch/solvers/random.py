"""A baseline: people drawn at random from those who may be asked."""

from dataclasses import dataclass

import torch

from fairim_torch.optim.relaxation import Relaxation
from fairim_torch.solvers.interface import Answer, Instance, Solver
from fairim_torch.solvers.ranking import checked, from_the_top


@dataclass(frozen=True)
class Random(Solver):
    def solve(self, instance: Instance, relaxation: Relaxation | None) -> Answer:
        order = torch.randperm(
            instance.functions.items, generator=instance.generator(), device="cpu"
        )
        return checked(instance, from_the_top(instance.constraint, order))


SOLVER = Random
