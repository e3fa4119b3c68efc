"""Sparse 0/1 matrices, and the few operations on them that each engine supplies."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from fairim_torch.sparse.threads import in_threads

HOST = torch.device("cpu")


@contextmanager
def sparse_notices_muted() -> Iterator[None]:
    """torch says once that CSR tensors are in beta, which is nothing that a user can act on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Sparse (CSR tensor support|invariant)")
        yield


@dataclass(frozen=True, eq=False)
class CSR:
    """A 0/1 matrix in compressed sparse rows, with the names of torch's own CSR tensors.

    Row r lists `col_indices[crow_indices[r]:crow_indices[r + 1]]`, in any order and without
    repeats. `col_indices` are int32 and below `width`. `crow_indices` are int64, so entries may
    pass 2^31.
    """

    crow_indices: Tensor
    col_indices: Tensor
    width: int

    def __len__(self) -> int:
        return len(self.crow_indices) - 1

    @property
    def entries(self) -> int:
        return len(self.col_indices)

    @property
    def lengths(self) -> Tensor:
        return self.crow_indices.diff()

    def owners(self) -> Tensor:
        """The row of each entry."""
        return torch.repeat_interleave(self.lengths, output_size=self.entries)

    def run(self, rows: range | slice, entries: slice | None = None) -> "CSR":
        """Consecutive rows, which share this one's `col_indices`.

        A caller that knows their `entries` spares the host a wait for the device.
        """
        ends = self.crow_indices[rows.start : rows.stop + 1]
        entries = entries or slice(int(ends[0]), int(ends[-1]))
        ends = ends - entries.start if entries.start else ends
        return CSR(ends, self.col_indices[entries], self.width)

    def to(self, device: torch.device) -> "CSR":
        return CSR(self.crow_indices.to(device), self.col_indices.to(device), self.width)

    def matrix(self, dtype: torch.dtype = torch.float64) -> Tensor:
        """The rows as a sparse CSR tensor."""
        index = torch.int32 if self.entries < 2**31 else torch.int64
        ones = torch.ones(self.entries, dtype=dtype, device=self.col_indices.device)
        with sparse_notices_muted():
            return torch.sparse_csr_tensor(
                self.crow_indices.to(index),
                self.col_indices.to(index),
                ones,
                size=(len(self), self.width),
                device=ones.device,
                check_invariants=False,
            )


def at(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]`, three times as fast on a CPU."""
    return values.index_select(0, index)


def where(values: Tensor, mask: Tensor) -> Tensor:
    """`values[mask]`, likewise."""
    return at(values, mask.nonzero()[:, 0])


def crow_indices_of(lengths: Tensor) -> Tensor:
    """0, and then the running sum of `lengths`. Shapes: (rows,) -> (rows + 1,)."""
    return torch.nn.functional.pad(lengths.cumsum(0), (1, 0))


def csr_of(owners: Tensor, col_indices: Tensor, count: int, width: int) -> CSR:
    """CSR from entries that are sorted by their row."""
    lengths = owners.new_zeros(count).scatter_add_(0, owners, owners.new_ones(1).expand_as(owners))
    return CSR(crow_indices_of(lengths), col_indices.int(), width)


def stack(parts: Sequence[CSR], threads: int = 1) -> CSR:
    """The rows of `parts`, one after another. On the host, `threads` share the copying."""
    if len(parts) == 1:
        return parts[0]
    rows = list(accumulate(map(len, parts), initial=0))
    entries = list(accumulate((part.entries for part in parts), initial=0))
    crow_indices = parts[0].crow_indices.new_empty(rows[-1] + 1)
    col_indices = _room_for(entries[-1], parts[0].col_indices.device)
    crow_indices[:1] = 0

    # Outside it, a thread may not write to tensors that the caller made in inference mode.
    @torch.inference_mode()
    def copy(i: int) -> None:
        ends = crow_indices[rows[i] + 1 : rows[i + 1] + 1]
        torch.add(parts[i].crow_indices[1:], entries[i], out=ends)
        col_indices[entries[i] : entries[i + 1]] = parts[i].col_indices

    in_threads(copy, range(len(parts)), threads)
    return CSR(crow_indices, col_indices, max(part.width for part in parts))


def _room_for(entries: int, device: torch.device) -> Tensor:
    if device.type == "cpu":
        # NumPy asks Linux for huge pages and torch does not, which makes filling it slower.
        return torch.from_numpy(np.empty(entries, np.int32))
    return torch.empty(entries, dtype=torch.int32, device=device)


def spread(starts: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
    """Every position in the ranges [start, start + length), and the range that it came from."""
    ranges = torch.repeat_interleave(lengths)
    shift = starts - (lengths.cumsum(0) - lengths)
    return torch.arange(len(ranges), device=starts.device) + at(shift, ranges), ranges


class Kernels(Protocol):
    """What `compiled_kernels` and `tensor_kernels` both provide, with equal results."""

    def row_sums(self, rows: CSR, x: Tensor) -> Tensor:
        """R @ x, in float32. Shapes: (width,) -> (rows,)."""

    def column_sums(self, rows: CSR, weights: Tensor, kinds: Tensor, profile: Tensor) -> Tensor:
        """R.T @ (weights * profile[kinds]). Shape: (width, profile's columns)."""

    def take(self, rows: CSR, index: Tensor) -> CSR:
        """The rows at `index`."""

    def keep(self, rows: CSR, alive: Tensor, renamed: Tensor, width: int) -> tuple[CSR, Tensor]:
        """Rename the columns, dropping those renamed to -1, then dead and empty rows.

        Also returns where each remaining row came from.
        """

    def distinct(self, rows: CSR, kinds: Tensor) -> tuple[Tensor, Tensor]:
        """The first of each class of equal rows of one kind, in order, and each row's class."""

    def transpose(self, rows: CSR) -> CSR:
        """R.T, with sorted rows."""
