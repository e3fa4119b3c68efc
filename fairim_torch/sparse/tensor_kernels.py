"""The operations of `rows.Kernels` as tensor code, for any device."""

from typing import TYPE_CHECKING

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY
from fairim_torch.sparse import splitmix
from fairim_torch.sparse.rows import Rows, at, offsets_of, rows_of, spread

if TYPE_CHECKING:
    from fairim_torch.functions.coverage import Coverage


def row_sums(rows: Rows, x: Tensor) -> Tensor:
    sums = x.new_zeros(len(rows), dtype=torch.float32)
    return sums.index_add_(0, rows.owners(), x.float().index_select(0, rows.members))


def column_sums(rows: Rows, weights: Tensor, kinds: Tensor, profile: Tensor) -> Tensor:
    columns = profile.shape[1]
    if columns == 1:
        share = (weights * profile[kinds, 0]).index_select(0, rows.owners())
        return weights.new_zeros(rows.width).index_add_(0, rows.members, share)[:, None]
    row, column, share = weight_entries(weights, kinds, profile)
    entry, source = spread(rows.offsets[row], rows.lengths[row])
    sums = weights.new_zeros(rows.width * columns)
    sums.index_add_(0, rows.members[entry].long() * columns + column[source], share[source])
    return sums.view(rows.width, columns)


def weight_entries(weights: Tensor, kinds: Tensor, profile: Tensor) -> tuple[Tensor, ...]:
    """The sparse matrix `weights * profile[kinds]`, as its rows, columns and values."""
    kind, column = profile.nonzero().unbind(1)
    pattern = rows_of(kind, column, *profile.shape)
    entry, row = spread(pattern.offsets[kinds], pattern.lengths[kinds] * (weights != 0))
    return row, column[entry], weights[row] * profile[kind, column][entry]


def take(rows: Rows, index: Tensor) -> Rows:
    lengths = rows.lengths[index]
    entry, _ = spread(rows.offsets[index], lengths)
    return Rows(offsets_of(lengths), rows.members[entry], rows.width)


def keep(rows: Rows, alive: Tensor, renamed: Tensor, width: int) -> tuple[Rows, Tensor]:
    members = renamed.index_select(0, rows.members)
    entry = (members >= 0).nonzero()[:, 0]
    owners = torch.searchsorted(rows.offsets, entry, right=True) - 1
    living = alive[owners].nonzero()[:, 0]
    origin, lengths = torch.unique_consecutive(owners[living], return_counts=True)
    return Rows(offsets_of(lengths), members[entry[living]], width), origin


def distinct(rows: Rows, kinds: Tensor) -> tuple[Tensor, Tensor]:
    running = offsets_of(splitmix.draw(0, rows.members))
    signatures = running[rows.offsets].diff() + splitmix.draw(1, kinds)
    unique, classes = torch.unique(signatures, return_inverse=True)
    position = torch.arange(len(rows), device=kinds.device)
    first = torch.full_like(unique, len(rows)).scatter_reduce_(0, classes, position, "amin")
    first, order = first.sort()
    return first, order.argsort()[classes]


def transpose(rows: Rows) -> tuple[Rows, Tensor]:
    columns, origin = rows.members.sort(stable=True)
    return rows_of(columns.long(), rows.owners()[origin], rows.width, len(rows)), origin


class TensorSelection:
    """Rebuilds its tables from the rows' cover counts, in a fixed number of launches."""

    def __init__(self, coverage: "Coverage", chosen: Tensor) -> None:
        self.coverage = coverage
        self.chosen = chosen.clone()
        self.slots = torch.arange(len(chosen), dtype=torch.float64, device=chosen.device)
        self.entry_owner = coverage.by_function.members.long()
        self.entry_cell = coverage.by_function.owners()
        self._count()

    def _count(self) -> None:
        filled = (self.chosen != EMPTY).double()
        marks = filled.new_zeros(self.coverage.items, 2).index_add_(
            0, self.chosen.clamp(min=0), torch.stack([filled, filled * self.slots], 1)
        )
        row, _, share = self.coverage.weight_entries
        count, slot_sum = self.coverage.times(marks)[row].unbind(1)
        self.missed = share * (count == 0)
        self.once = share * (count == 1)
        self.sole_slot = (slot_sum * (count == 1)).long()

    def values(self) -> Tensor:
        _, function, share = self.coverage.weight_entries
        return self.coverage.across(self.coverage.base.index_add(0, function, share - self.missed))

    def gains(self) -> Tensor:
        sums = self.coverage.by_item(self.coverage.function_matrix @ self.missed[:, None])
        return self.coverage.across(sums[..., 0])

    def swapped(self) -> Tensor:
        coverage, k = self.coverage, len(self.chosen)
        function = coverage.weight_entries[1]
        loss = self.once.new_zeros(coverage.functions * k)
        loss.index_add_(0, function * k + self.sole_slot, self.once)
        regained = self.once.new_zeros(len(coverage.by_function) * k).index_add_(
            0,
            self.entry_cell * k + at(self.sole_slot, self.entry_owner),
            at(self.once, self.entry_owner),
        )
        change = coverage.across(coverage.by_item(regained.view(-1, k)) - loss.view(-1, k))
        # Laid out function by function, as the fused engine's is.
        return change.permute(1, 2, 0).contiguous().permute(1, 2, 0) + self.gains() + self.values()

    def put(self, slot: Tensor, item: Tensor) -> None:
        self.chosen.index_copy_(0, slot, item)
        self._count()


select = TensorSelection
