"""The operations of `csr.Kernels` as tensor code, for any device.

Sums are taken in whole numbers. CUDA adds floats in an order that changes from run to run, and
the result with it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor

from fairim_torch.sparse import splitmix
from fairim_torch.sparse.csr import CSR, HOST, at, crow_indices_of, csr_of, spread, stack

# The temporaries of the hungriest pass, `transpose`.
BYTES_PER_ENTRY = 64
# Far below the 2^31 at which CUDA's sort stops, and far above what keeps a GPU busy.
LARGEST_PIECE = 2**26
# `row_sums` counts in this unit. It keeps every bit of a share above 2^-12, in sums up to 10^8.
SHARE_UNIT = 2.0**-36
EXPONENT_BITS = 0x7FF << 52


@dataclass(frozen=True)
class TensorKernels:
    """Each pass takes the rows in pieces, whose temporaries fit in `scratch` bytes."""

    scratch: int

    def _runs(self, crow_indices: Tensor, entries: int) -> Iterator[tuple[slice, slice]]:
        """Consecutive rows and their entries. A run ends with the row that fills it."""
        size = max(1, min(LARGEST_PIECE, self.scratch // BYTES_PER_ENTRY))
        bounds = [(0, 0), (len(crow_indices) - 1, entries)]
        if entries > size:
            ends = torch.searchsorted(
                crow_indices, torch.arange(size, entries, size, device=crow_indices.device)
            )
            bounds[1:1] = map(tuple, torch.stack([ends, at(crow_indices, ends)], 1).tolist())
        for (first, start), (last, stop) in pairwise(bounds):
            if last > first or len(crow_indices) == 1:
                yield slice(first, last), slice(start, stop)

    def pieces(self, rows: CSR) -> Iterator[tuple[slice, CSR]]:
        """Runs of rows whose temporaries fit in the scratch, each with its place."""
        for own, entries in self._runs(rows.crow_indices, rows.entries):
            yield own, rows.run(own, entries)

    def row_sums(self, rows: CSR, x: Tensor) -> Tensor:
        units = (x.float() * (1 / SHARE_UNIT)).long()
        sums = [_by_row(piece, at(units, piece.col_indices)) for _, piece in self.pieces(rows)]
        return _joined(sums).float().mul_(SHARE_UNIT)

    def column_sums(self, rows: CSR, weights: Tensor, kinds: Tensor, profile: Tensor) -> Tensor:
        columns = profile.shape[1]
        if columns == 1:
            shares = at(profile[:, 0], kinds).mul_(weights)
            unit = _unit(torch.linalg.vector_norm(shares, 1))
            layers = [(None, shares.div_(unit).long())]
            return self._summed(rows, layers, 1).mul(unit)
        # A kind is in few of the columns. Layer i adds each row to the i-th column of its kind.
        present = profile != 0
        ranked = present.byte().argsort(dim=1, descending=True, stable=True)
        factors = profile.gather(1, ranked)
        unit = _unit(weights.abs().dot(at(profile.abs().amax(1), kinds)))
        each = (
            (
                at(ranked[:, layer], kinds),
                at(factors[:, layer], kinds).mul_(weights).div_(unit).long(),
            )
            for layer in range(int(present.sum(1).amax()))
        )
        return self._summed(rows, each, columns).mul(unit)

    def _summed(
        self, rows: CSR, layers: Iterable[tuple[Tensor | None, Tensor]], columns: int
    ) -> Tensor:
        """Add each layer's units, one a row, to its members' sums in the row's column."""
        sums = rows.crow_indices.new_zeros(rows.width * columns)
        for column, units in layers:
            for own, piece in self.pieces(rows):
                owners, places = piece.owners(), piece.col_indices
                if column is not None:
                    places = at(column[own], owners).add_(places, alpha=columns)
                sums.index_add_(0, places, at(units[own], owners))
        return sums.view(rows.width, columns)

    def take(self, rows: CSR, index: Tensor) -> CSR:
        starts = at(rows.crow_indices, index)
        lengths = at(rows.crow_indices[1:], index) - starts
        crow_indices = crow_indices_of(lengths)
        col_indices = rows.col_indices.new_empty(int(crow_indices[-1]))
        for own, entries in self._runs(crow_indices, len(col_indices)):
            places = places_of(starts[own], lengths[own], entries.stop - entries.start)
            torch.index_select(rows.col_indices, 0, places, out=col_indices[entries])
        return CSR(crow_indices, col_indices, rows.width)

    def keep(self, rows: CSR, alive: Tensor, renamed: Tensor, width: int) -> tuple[CSR, Tensor]:
        parts, origins = [], []
        for own, piece in self.pieces(rows):
            col_indices, owners = at(renamed, piece.col_indices), piece.owners()
            kept = ((col_indices >= 0) & at(alive[own], owners)).nonzero()[:, 0]
            origin, lengths = torch.unique_consecutive(at(owners, kept), return_counts=True)
            parts.append(CSR(crow_indices_of(lengths), at(col_indices, kept), width))
            origins.append(origin + own.start)
        return stack(parts), _joined(origins)

    def distinct(self, rows: CSR, kinds: Tensor) -> tuple[Tensor, Tensor]:
        words = sent(splitmix.draw(0, torch.arange(rows.width, device=HOST)), kinds.device)
        sums = [_by_row(piece, at(words, piece.col_indices)) for _, piece in self.pieces(rows)]
        signatures = _joined(sums).add_(kinds, alpha=splitmix.signed(splitmix.STEP))
        unique, classes = torch.unique(signatures, return_inverse=True)
        position = torch.arange(len(rows), device=kinds.device)
        first = torch.full_like(unique, len(rows)).scatter_reduce_(0, classes, position, "amin")
        first, order = first.sort()
        return first, at(order.argsort(), classes)

    def transpose(self, rows: CSR) -> CSR:
        counts, one = rows.crow_indices.new_zeros(rows.width), rows.crow_indices.new_ones(1)
        crow_indices = crow_indices_of(
            counts.index_add_(0, rows.col_indices, one.expand(rows.entries))
        )
        col_indices, free = torch.empty_like(rows.col_indices), crow_indices[:-1].clone()
        for own, piece in self.pieces(rows):
            columns, origin = piece.col_indices.sort(stable=True)
            places = torch.arange(piece.entries, device=origin.device)
            places.sub_(torch.searchsorted(columns, columns)).add_(at(free, columns))
            col_indices.index_copy_(0, places, at(piece.owners().int(), origin).add_(own.start))
            free.index_add_(0, columns, one.expand(piece.entries))
        return CSR(crow_indices, col_indices, len(rows))


def sent(tensor: Tensor, device: torch.device) -> Tensor:
    """A host tensor on the device. CUDA takes a small one without waiting for earlier work."""
    return tensor.to(device, non_blocking=tensor.device.type == "cpu")


def places_of(starts: Tensor, lengths: Tensor, total: int) -> Tensor:
    """Every place in the ranges [start, start + length). Knowing their `total` saves a wait."""
    shifts = lengths.cumsum(0).sub_(lengths).sub_(starts)
    every = torch.arange(total, device=starts.device)
    return every.sub_(shifts.repeat_interleave(lengths, output_size=total))


def sums_by_kind(kinds: Tensor, values: Tensor, count: int) -> Tensor:
    """The float64 `values` of each of `count` kinds, added up alike on every run."""
    if values.device.type == "cpu":
        return values.new_zeros(count).index_add_(0, kinds, values)
    unit = _unit(torch.linalg.vector_norm(values, 1))
    units = (values / unit).long()
    return units.new_zeros(count).index_add_(0, kinds, units).mul(unit)


def _by_row(rows: CSR, values: Tensor) -> Tensor:
    """Each row's sum of its entries' int64 `values`. The running sum may wrap around."""
    return at(crow_indices_of(values), rows.crow_indices).diff()


def _joined(parts: list[Tensor]) -> Tensor:
    return parts[0] if len(parts) == 1 else torch.cat(parts)


def _unit(largest_sum: Tensor) -> Tensor:
    """A power of two in which that sum takes 61 bits: more than a float64 has, so that a sum
    which is exact in one stays exact."""
    power = (largest_sum.view(torch.int64) & EXPONENT_BITS).view(torch.float64)
    return power.mul_(2.0**-60).clamp_(min=2.0**-1000)


def weight_entries(weights: Tensor, kinds: Tensor, profile: Tensor) -> tuple[Tensor, ...]:
    """The sparse matrix `weights * profile[kinds]`, as its rows, columns and values."""
    kind, column = profile.nonzero().unbind(1)
    pattern = csr_of(kind, column, *profile.shape)
    entry, row = spread(pattern.crow_indices[kinds], pattern.lengths[kinds] * (weights != 0))
    return row, column[entry], weights[row] * profile[kind, column][entry]
