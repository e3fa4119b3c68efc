"""The operations of `rows.Kernels` as tensor code, for any device."""

import torch
from torch import Tensor

from fairim_torch.sparse import splitmix
from fairim_torch.sparse.rows import Rows, offsets_of, rows_of, spread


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


def transpose(rows: Rows) -> Rows:
    columns, origin = rows.members.sort(stable=True)
    return rows_of(columns.long(), rows.owners()[origin], rows.width, len(rows))
