"""Sparse 0/1 matrices, and the few operations on them that each engine supplies."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

HOST = torch.device("cpu")


@contextmanager
def sparse_notices_muted() -> Iterator[None]:
    """torch says once that CSR tensors are in beta, which is nothing that a user can act on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Sparse (CSR tensor support|invariant)")
        yield


@dataclass(frozen=True, eq=False)
class Rows:
    """Row r lists `members[offsets[r]:offsets[r + 1]]`, in any order and without repeats.

    Offsets are int64, so entries may pass 2^31; members are int32 and below `width`.
    """

    offsets: Tensor
    members: Tensor
    width: int

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def entries(self) -> int:
        return len(self.members)

    @property
    def lengths(self) -> Tensor:
        return self.offsets.diff()

    def owners(self) -> Tensor:
        """The row of each entry."""
        return torch.repeat_interleave(self.lengths, output_size=self.entries)

    def to(self, device: torch.device) -> "Rows":
        return Rows(self.offsets.to(device), self.members.to(device), self.width)

    def matrix(self, dtype: torch.dtype = torch.float64) -> Tensor:
        """The rows as a sparse CSR tensor."""
        index = torch.int32 if self.entries < 2**31 else torch.int64
        ones = torch.ones(self.entries, dtype=dtype, device=self.members.device)
        with sparse_notices_muted():
            return torch.sparse_csr_tensor(
                self.offsets.to(index),
                self.members.to(index),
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


def offsets_of(lengths: Tensor) -> Tensor:
    return torch.nn.functional.pad(lengths.cumsum(0), (1, 0))


def rows_of(owners: Tensor, members: Tensor, count: int, width: int) -> Rows:
    """Rows from entries that are sorted by their row."""
    lengths = owners.new_zeros(count).scatter_add_(0, owners, owners.new_ones(1).expand_as(owners))
    return Rows(offsets_of(lengths), members.int(), width)


def stack(parts: Sequence[Rows]) -> Rows:
    """The rows of `parts`, one after another."""
    if len(parts) == 1:
        return parts[0]
    offsets, before = [parts[0].offsets[:1]], 0
    for part in parts:
        offsets.append(part.offsets[1:] + before)
        before += part.entries
    members = _room_for(before, parts[0].members.device)
    torch.cat([part.members for part in parts], out=members)
    return Rows(torch.cat(offsets), members, max(part.width for part in parts))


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

    def row_sums(self, rows: Rows, x: Tensor) -> Tensor:
        """R @ x, in float32."""

    def column_sums(self, rows: Rows, weights: Tensor, kinds: Tensor, profile: Tensor) -> Tensor:
        """R.T @ (weights * profile[kinds]). Shape: (width, profile's columns)."""

    def take(self, rows: Rows, index: Tensor) -> Rows:
        """The rows at `index`."""

    def keep(self, rows: Rows, alive: Tensor, renamed: Tensor, width: int) -> tuple[Rows, Tensor]:
        """Rename members, dropping those renamed to -1, then dead and empty rows.

        Also returns where each remaining row came from.
        """

    def distinct(self, rows: Rows, kinds: Tensor) -> tuple[Tensor, Tensor]:
        """The first of each class of equal rows of one kind, in order, and each row's class."""

    def transpose(self, rows: Rows) -> Rows:
        """R.T, with sorted rows."""
