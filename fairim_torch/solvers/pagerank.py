"""A baseline: PageRank (Brin and Page, 1998) against the arcs, so that rank flows to the people
from whom a message could come (Chen, Wang and Wang, 2010)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.solvers.ranking import Ranking

DAMPING = 0.85
# The ranks add up to 1, and are final once a step moves less than this much of that.
TOLERANCE = 1e-7


def pagerank(model: LiveEdgeModel) -> Tensor:
    """By power iteration. Whoever has no arc in shares their rank with everyone."""
    outgoing, people = model.forward.neighbours.matrix(), model.nodes
    degrees = model.incoming.lengths.clamp(min=1)
    rank = torch.full((people,), 1 / people, dtype=torch.float64, device="cpu")
    while True:
        passed = DAMPING * (outgoing @ (rank / degrees))
        before, rank = rank, passed + (1 - passed.sum()) / people
        if (rank - before).abs().sum() < TOLERANCE:
            return rank


@dataclass(frozen=True)
class PageRank(Ranking):
    def order(self, model: LiveEdgeModel, generator: torch.Generator) -> Tensor:
        # Single precision hides the rounding between equal ranks, so ties go to the earlier id.
        return pagerank(model).float().argsort(descending=True, stable=True)


SOLVER = PageRank
