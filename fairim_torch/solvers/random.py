"""A baseline: people drawn at random from those who may be asked."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.solvers.ranking import Ranking


@dataclass(frozen=True)
class Random(Ranking):
    def order(self, model: LiveEdgeModel, generator: torch.Generator) -> Tensor:
        return torch.randperm(model.nodes, generator=generator, device="cpu")


SOLVER = Random
