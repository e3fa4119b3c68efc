"""A baseline: the people who can pass the message to the most others."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.solvers.ranking import Ranking


@dataclass(frozen=True)
class Degree(Ranking):
    def order(self, model: LiveEdgeModel, generator: torch.Generator) -> Tensor:
        """From the largest out-degree down; ties go to the earlier id."""
        return torch.argsort(model.forward.neighbours.lengths, descending=True, stable=True)


SOLVER = Degree
