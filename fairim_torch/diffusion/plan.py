"""Which rows to draw, and the rows that were drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.functions.coverage import merge
from fairim_torch.sparse.rows import Kernels, Rows, offsets_of, stack

# Sub-streams of a world's key; node v's own stream is counter v.
ROOT_COIN, ATTENDANCE_COINS = -2, -3


@dataclass(frozen=True, eq=False)
class Plan:
    """`counts[c]` rows whose roots are members of cell c, in `slices` parts of like make-up.

    Slice s holds rows t of each cell with counts * s // slices <= t < counts * (s + 1) // slices.
    Roots go round the cell in order while a whole round fits, and are random after that. Each row
    has a live-edge graph of its own, unless there are `hubs`: then a slice shares one, and the
    people who reach a hub in it are stored once. A row depends on nothing but the plan.
    """

    key: int
    cells: Rows
    counts: Tensor
    slices: int
    hubs: Tensor | None = None

    @property
    def first_rows(self) -> Tensor:
        return offsets_of(self.counts)


@dataclass(frozen=True, eq=False)
class Drawn:
    """Reach sets: who reaches each root. Row r stands for `copies[r]` rows of cell `cells[r]`.

    Members from `people` on name rows of `cores`.
    """

    rows: Rows
    cells: Tensor
    copies: Tensor
    people: int
    cores: Rows | None = None

    @property
    def entries(self) -> int:
        return self.rows.entries + (0 if self.cores is None else self.cores.entries)

    def merged(self, kernels: Kernels) -> "Drawn":
        rows, cells, copies, _ = merge(kernels, self.rows, self.cells, self.copies)
        return replace(self, rows=rows, cells=cells, copies=copies)


def join(parts: Sequence[Drawn]) -> Drawn:
    """The rows of all parts, with their cores numbered through."""
    if len(parts) == 1:
        return parts[0]
    people = parts[0].people
    rows, cores, before = [], [], 0
    for part in parts:
        own = part.rows
        if part.cores is not None:
            members = torch.where(own.members >= people, own.members + before, own.members)
            own = Rows(own.offsets, members, own.width + before)
            cores.append(part.cores)
            before += len(part.cores)
        rows.append(own)
    cells = torch.cat([part.cells for part in parts])
    copies = torch.cat([part.copies for part in parts])
    return Drawn(stack(rows), cells, copies, people, stack(cores) if cores else None)
