"""The operations of `rows.Kernels` as compiled loops, for the CPU."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.sparse import splitmix
from fairim_torch.sparse.compiled import borrowing, kernel, unsigned
from fairim_torch.sparse.rows import Rows

_FIRST, _SECOND = np.uint64(splitmix.FIRST), np.uint64(splitmix.SECOND)


def row_sums(rows: Rows, x: Tensor) -> Tensor:
    return torch.from_numpy(_row_sums(*unsigned(rows), x.float().contiguous().numpy()))


def column_sums(rows: Rows, weights: Tensor, kinds: Tensor, profile: Tensor) -> Tensor:
    sums = np.zeros((profile.shape[1], rows.width))
    _column_sums(*unsigned(rows), weights.numpy(), kinds.numpy(), *sparse_profile(profile), sums)
    return torch.from_numpy(sums).T


def take(rows: Rows, index: Tensor) -> Rows:
    return Rows(*_tensors(*_take(*unsigned(rows), index.numpy())), rows.width)


def keep(rows: Rows, alive: Tensor, renamed: Tensor, width: int) -> tuple[Rows, Tensor]:
    offsets, members, origin = _keep(*unsigned(rows), alive.numpy(), renamed.numpy())
    return Rows(*_tensors(offsets, members), width), torch.from_numpy(origin)


def distinct(rows: Rows, kinds: Tensor) -> tuple[Tensor, Tensor]:
    return _tensors(*_distinct(*unsigned(rows), kinds.numpy()))


def transpose(rows: Rows) -> Rows:
    return Rows(
        *_tensors(*_transpose(*unsigned(rows), rows.width, np.empty(0, np.int64))), len(rows)
    )


def transpose_traced(rows: Rows) -> tuple[Rows, Tensor]:
    """`transpose`, and where each of its entries came from."""
    origin = np.empty(rows.entries, np.int64)
    offsets, members = _transpose(*unsigned(rows), rows.width, origin)
    return Rows(*_tensors(offsets, members), len(rows)), torch.from_numpy(origin)


def sparse_profile(profile: Tensor) -> tuple[NDArray, NDArray, NDArray]:
    """Each kind's non-zero columns and their factors, in CSR form."""
    dense = profile.numpy()
    kinds, columns = np.nonzero(dense)
    starts = np.searchsorted(kinds, np.arange(len(dense) + 1))
    return starts, columns.astype(np.uint32), dense[kinds, columns]


def _tensors(first: NDArray, second: NDArray) -> tuple[Tensor, Tensor]:
    return torch.from_numpy(first), torch.from_numpy(second)


@kernel
def _row_sums(offsets: NDArray, members: NDArray, x: NDArray) -> NDArray:
    sums = np.empty(len(offsets) - 1, np.float32)
    for row in range(len(sums)):
        total = np.float32(0)
        for entry in range(offsets[row], offsets[row + 1]):
            total += x[members[entry]]
        sums[row] = total
    return sums


@kernel
def _column_sums(
    offsets: NDArray,
    members: NDArray,
    weights: NDArray,
    kinds: NDArray,
    starts: NDArray,
    columns: NDArray,
    factors: NDArray,
    sums: NDArray,
) -> None:
    for row in range(len(weights)):
        if weights[row] != 0:
            for part in range(starts[kinds[row]], starts[kinds[row] + 1]):
                column, share = columns[part], weights[row] * factors[part]
                for entry in range(offsets[row], offsets[row + 1]):
                    sums[column, members[entry]] += share


@kernel
def _take(offsets: NDArray, members: NDArray, index: NDArray) -> tuple[NDArray, NDArray]:
    ends = np.zeros(len(index) + 1, np.int64)
    for place, row in enumerate(index):
        ends[place + 1] = ends[place] + np.int64(offsets[row + 1] - offsets[row])
    taken = np.empty(ends[-1], np.int32)
    size = 0
    for row in index:
        for entry in range(offsets[row], offsets[row + 1]):
            taken[size] = members[entry]
            size += 1
    return ends, taken


@kernel
def _keep(
    offsets: NDArray, members: NDArray, alive: NDArray, renamed: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    # Pages that are never written cost no memory, so room for everything is free.
    kept = np.empty(len(members) + 1, np.int32)
    ends = np.empty(len(alive) + 2, np.int64)
    origin = np.empty(len(alive) + 1, np.int64)
    size = count = ends[0] = 0
    for row in range(len(alive)):
        if alive[row]:
            for entry in range(offsets[row], offsets[row + 1]):
                name = renamed[members[entry]]
                kept[np.uint64(size)] = name
                size += name >= 0
            ends[count + 1], origin[count] = size, row
            count += size > ends[count]
    return ends[: count + 1], kept[:size], origin[:count]


@kernel
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))


@kernel
def _distinct(offsets: NDArray, members: NDArray, kinds: NDArray) -> tuple[NDArray, NDArray]:
    count = len(kinds)
    signatures = np.empty(count, np.uint64)
    first, classes = np.empty(count, np.int64), np.empty(count, np.int64)
    table, found, row = np.zeros(1024, np.uint32), 0, 0
    # The table grows with the classes, not the rows, so that it stays in the cache.
    while True:
        row, found = _classify(
            offsets, members, kinds, row, found, table, signatures, first, classes
        )
        if row == count:
            return first[:found], classes
        table = np.zeros(8 * len(table), np.uint32)
        for known in range(found):
            table[_place(table, signatures, signatures[known])] = known + 1


@borrowing
def _place(table: NDArray, signatures: NDArray, signature: np.uint64) -> np.uint64:
    """Where `signature` is in the table, or the empty place where it belongs."""
    mask = np.uint64(len(table) - 1)
    place = signature & mask
    while table[place] != 0 and signatures[table[place] - np.uint64(1)] != signature:
        place = (place + np.uint64(1)) & mask
    return place


@borrowing
def _classify(
    offsets: NDArray,
    members: NDArray,
    kinds: NDArray,
    start: int,
    found: int,
    table: NDArray,
    signatures: NDArray,
    first: NDArray,
    classes: NDArray,
) -> tuple[int, int]:
    """Class rows from `start` until the table is a third full. Returns (next row, classes)."""
    for row in range(start, len(kinds)):
        if 3 * found > len(table):
            return row, found
        signature = _scramble(np.uint64(kinds[row]) + _SECOND)
        for entry in range(offsets[row], offsets[row + 1]):
            signature += _scramble(np.uint64(members[entry]) + _FIRST)
        place = _place(table, signatures, signature)
        if table[place] == 0:
            signatures[found], first[found] = signature, row
            found += 1
            table[place] = found
        classes[row] = table[place] - 1
    return len(kinds), found


@kernel
def _transpose(
    offsets: NDArray, members: NDArray, width: int, origin: NDArray
) -> tuple[NDArray, NDArray]:
    ends = np.zeros(width + 2, np.int64)
    for member in members:
        ends[member + 2] += 1
    for column in range(width):
        ends[column + 2] += ends[column + 1]
    owners = np.empty(len(members), np.int32)
    for row in range(len(offsets) - 1):
        for entry in range(offsets[row], offsets[row + 1]):
            place = ends[members[entry] + 1]
            owners[place] = row
            if len(origin):
                origin[place] = entry
            ends[members[entry] + 1] = place + 1
    return ends[:-1], owners
