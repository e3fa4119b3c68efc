"""Chances along shortest paths, for people whom cascades reach too rarely to show.

As the arcs' chances shrink, a person's chance of being reached tends to the sum, over the shortest
paths from the seeds, of the product along each. It is zero exactly when that sum is.
"""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.sparse import compiled_kernels
from fairim_torch.sparse.compiled import kernel
from fairim_torch.sparse.csr import CSR, at

# A long path's chance stops here, so that it never rounds to no chance at all.
FAINTEST = 1e-250


@dataclass(frozen=True, eq=False)
class Paths:
    """A model's arcs with their chances, both ways, and each person's chance to attend."""

    outgoing: tuple[NDArray, NDArray, NDArray]
    incoming: tuple[NDArray, NDArray, NDArray]
    attendance: Tensor
    steps: int

    @classmethod
    def of(cls, model: LiveEdgeModel) -> "Paths":
        def arcs(rows: CSR, own: Tensor) -> tuple[NDArray, NDArray, NDArray]:
            return rows.crow_indices.numpy(), rows.col_indices.numpy(), own.numpy()

        chances = model.chances
        if chances is None:
            chances = model.shared.repeat_interleave(model.incoming.lengths)
        outgoing, origin = compiled_kernels.transpose_traced(model.incoming)
        attendance = torch.ones_like(model.shared) if model.attendance is None else model.attendance
        both = arcs(outgoing, at(chances, origin)), arcs(model.incoming, chances)
        return cls(*both, attendance, model.steps)

    @property
    def timeless(self) -> bool:
        """Whether a message may go on from anyone who has it, however late it came."""
        return self.steps == len(self.attendance)

    def seeded(self, seeds: Tensor) -> Tensor:
        """Each person's chance of starting the message."""
        return torch.zeros_like(self.attendance).index_copy_(0, seeds, self.attendance[seeds])

    def onward(self, known: Tensor, least: float = 0.0, one_path: bool = False) -> Tensor:
        """`known` (n,), with its zeros filled in from the others. Below `least` a path ends.

        With `one_path` only the likeliest counts, which makes lower bounds of lower bounds.
        """
        chances = known.numpy().copy()
        rules = self.steps, least, len(chances), one_path
        _by_layers(*self.outgoing, np.flatnonzero(chances), chances, *rules)
        return torch.from_numpy(chances)

    def helpers(self, person: int, least: float, most: int) -> tuple[Tensor, Tensor]:
        """About the `most` nearest people, and the chance that each, as a seed, gives `person`."""
        chances = np.zeros(len(self.attendance))
        chances[person], rules = 1.0, (self.steps, least, most, False)
        found = torch.from_numpy(_by_layers(*self.incoming, np.array([person]), chances, *rules))
        return found, torch.from_numpy(chances)[found] * self.attendance[found]


@kernel
def _by_layers(
    crow_indices: NDArray,
    neighbours: NDArray,
    arc_chances: NDArray,
    sources: NDArray,
    chances: NDArray,
    steps: int,
    least: float,
    most: int,
    one_path: bool,
) -> NDArray:
    """Breadth first, each layer from the one before. Fills in `chances`; returns those found."""
    layer, queue = np.zeros(len(chances), np.int32), np.empty(len(chances), np.int64)
    head, tail = 0, len(sources)
    for place, source in enumerate(sources):
        queue[place], layer[source] = source, 1
    while head < tail < most + 1 and layer[queue[head]] <= steps:
        person, head = queue[head], head + 1
        if chances[person] < least:
            continue
        for arc in range(crow_indices[person], crow_indices[person + 1]):
            other = neighbours[arc]
            if layer[other] == 0 and arc_chances[arc] > 0:
                queue[tail], layer[other], tail = other, layer[person] + 1, tail + 1
            if layer[other] > layer[person]:
                had, new = chances[other], max(chances[person] * arc_chances[arc], FAINTEST)
                chances[other] = max(had, new) if one_path else had + new - had * new
    return queue[:tail].copy()
