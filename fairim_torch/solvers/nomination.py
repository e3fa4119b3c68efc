"""A baseline that needs no survey: a random friend of a random person (Kim et al., 2015).

Friends have more ties than people do on average (Feld, 1991). Where ties have a direction, a
person names one of those who can pass the message to them.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.solvers.ranking import Ranking


@dataclass(frozen=True)
class Nomination(Ranking):
    def order(self, model: LiveEdgeModel, generator: torch.Generator) -> Tensor:
        """By when each is first named, if people are asked without end: an exponential wait.

        Those whom nobody can name come last, at random.
        """
        shuffled = torch.randperm(model.nodes, generator=generator, device="cpu")
        friends = model.incoming.lengths.double().clamp(min=1)
        rates = (model.forward.neighbours.matrix() @ (1 / friends))[shuffled]
        waits = torch.empty_like(rates).exponential_(generator=generator) / rates
        return shuffled[waits.argsort(stable=True)]


SOLVER = Nomination
