"""The operations of `csr.Kernels` as compiled loops, for the CPU.

Large arrays come from NumPy, outside the loops. It asks Linux for huge pages, and the faults of
small ones would take longer than the loops do.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.sparse import splitmix
from fairim_torch.sparse.compiled import borrowing, kernel, prefetch, unsigned
from fairim_torch.sparse.csr import CSR

_FIRST, _SECOND = np.uint64(splitmix.FIRST), np.uint64(splitmix.SECOND)
# Entries taken at a time, which stay in the nearest cache; and rows that are asked for ahead.
_BLOCK_ENTRIES, _AHEAD = 2048, 12


def row_sums(rows: CSR, x: Tensor) -> Tensor:
    sums = np.empty(len(rows), np.float32)
    _row_sums(*unsigned(rows), x.float().contiguous().numpy(), sums)
    return torch.from_numpy(sums)


def column_sums(rows: CSR, weights: Tensor, kinds: Tensor, profile: Tensor) -> Tensor:
    sums = np.zeros((profile.shape[1], rows.width))
    _column_sums(*unsigned(rows), weights.numpy(), kinds.numpy(), *sparse_profile(profile), sums)
    return torch.from_numpy(sums).T


def take(rows: CSR, index: Tensor) -> CSR:
    ends = np.empty(len(index) + 1, np.int64)
    _ends(unsigned(rows)[0], index.numpy(), ends)
    taken = np.empty(ends[-1], np.int32)
    _take(*unsigned(rows), index.numpy(), taken)
    return CSR(*_tensors(ends, taken), rows.width)


def keep(rows: CSR, alive: Tensor, renamed: Tensor, width: int) -> tuple[CSR, Tensor]:
    # Pages that are never written cost no memory, so room for everything is free.
    ends, origin = np.empty(len(rows) + 2, np.int64), np.empty(len(rows) + 1, np.int64)
    kept = np.empty(rows.entries + 1, np.int32)
    count = _keep(*unsigned(rows), alive.numpy(), renamed.numpy(), ends, kept, origin)
    return CSR(*_tensors(ends[: count + 1], kept[: ends[count]]), width), torch.from_numpy(
        origin[:count]
    )


def distinct(rows: CSR, kinds: Tensor) -> tuple[Tensor, Tensor]:
    signatures = np.empty(len(rows) + _AHEAD, np.uint64)
    _sign(*unsigned(rows), kinds.numpy(), signatures)
    first, classes = np.empty(len(rows) + 1, np.int64), np.empty(len(rows), np.int64)
    row, found, places = 0, 0, 4096
    # The table grows with the classes, not the rows, so that it stays in the cache if it can.
    while row < len(rows):
        row, found = _classify(
            signatures, row, found, np.zeros((places, 2), np.uint64), first, classes
        )
        places *= 8 if found * len(rows) > 4 * places * row else 2
    return _tensors(first[:found], classes)


def transpose(rows: CSR) -> CSR:
    return _transposed(rows, np.empty(0, np.int64))


def transpose_traced(rows: CSR) -> tuple[CSR, Tensor]:
    """`transpose`, and where each of its entries came from."""
    origin = np.empty(rows.entries, np.int64)
    return _transposed(rows, origin), torch.from_numpy(origin)


def _transposed(rows: CSR, origin: NDArray) -> CSR:
    ends, owners = np.zeros(rows.width + 2, np.int64), np.empty(rows.entries, np.int32)
    _transpose(*unsigned(rows), ends, owners, origin)
    return CSR(*_tensors(ends[:-1], owners), len(rows))


def sparse_profile(profile: Tensor) -> tuple[NDArray, NDArray, NDArray]:
    """Each kind's non-zero columns and their factors, in CSR form."""
    dense = profile.numpy()
    kinds, columns = np.nonzero(dense)
    starts = np.searchsorted(kinds, np.arange(len(dense) + 1))
    return starts, columns.astype(np.uint32), dense[kinds, columns]


def _tensors(first: NDArray, second: NDArray) -> tuple[Tensor, Tensor]:
    return torch.from_numpy(first), torch.from_numpy(second)


@kernel
def _row_sums(crow_indices: NDArray, col_indices: NDArray, x: NDArray, sums: NDArray) -> None:
    """Differences of a running sum: a loop for each row would guess every row's end wrong."""
    count = len(crow_indices) - 1
    running = np.empty(_BLOCK_ENTRIES + 1)
    row = 0
    while row < count:
        start = crow_indices[row]
        stop = min(start + np.uint64(_BLOCK_ENTRIES), crow_indices[count])
        running[0] = total = 0.0
        for entry in range(start, stop):
            total += x[col_indices[entry]]
            running[entry - start + np.uint64(1)] = total
        if crow_indices[row + 1] > stop:
            for entry in range(stop, crow_indices[row + 1]):
                total += x[col_indices[entry]]
            sums[row] = total
            row += 1
            continue
        while row < count and crow_indices[row + 1] <= stop:
            sums[row] = running[crow_indices[row + 1] - start] - running[crow_indices[row] - start]
            row += 1


@kernel
def _column_sums(
    crow_indices: NDArray,
    col_indices: NDArray,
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
                for entry in range(crow_indices[row], crow_indices[row + 1]):
                    sums[column, col_indices[entry]] += share


@borrowing
def _ends(crow_indices: NDArray, index: NDArray, ends: NDArray) -> None:
    ends[0] = 0
    for place, row in enumerate(index):
        ends[place + 1] = ends[place] + np.int64(crow_indices[row + 1] - crow_indices[row])


@borrowing
def _take(crow_indices: NDArray, col_indices: NDArray, index: NDArray, taken: NDArray) -> None:
    size = np.uint64(0)
    for row in index:
        for entry in range(crow_indices[row], crow_indices[row + 1]):
            taken[size] = col_indices[entry]
            size += np.uint64(1)


@borrowing
def _keep(
    crow_indices: NDArray,
    col_indices: NDArray,
    alive: NDArray,
    renamed: NDArray,
    ends: NDArray,
    kept: NDArray,
    origin: NDArray,
) -> int:
    size = count = ends[0] = 0
    for row in range(len(alive)):
        if alive[row]:
            for entry in range(crow_indices[row], crow_indices[row + 1]):
                name = renamed[col_indices[entry]]
                kept[np.uint64(size)] = name
                size += name >= 0
            ends[count + 1], origin[count] = size, row
            count += size > ends[count]
    return count


@kernel
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))


@kernel
def _sign(crow_indices: NDArray, col_indices: NDArray, kinds: NDArray, signatures: NDArray) -> None:
    for row in range(len(kinds)):
        signature = _scramble(np.uint64(kinds[row]) + _SECOND)
        for entry in range(crow_indices[row], crow_indices[row + 1]):
            signature += _scramble(np.uint64(col_indices[entry]) + _FIRST)
        signatures[row] = signature


@borrowing
def _place(table: NDArray, signature: np.uint64) -> np.uint64:
    """Where `signature` is in the table of (signature, class + 1), or where it belongs."""
    mask = np.uint64(len(table) - 1)
    place = signature & mask
    while (table[place, 1] != 0) & (table[place, 0] != signature):
        place = (place + np.uint64(1)) & mask
    return place


@borrowing
def _classify(
    signatures: NDArray, start: int, found: int, table: NDArray, first: NDArray, classes: NDArray
) -> tuple[int, int]:
    """Class rows from `start` until the new table is half full. Returns (next row, classes)."""
    mask = np.uint64(len(table) - 1)
    for known in range(found):
        place = _place(table, signatures[first[known]])
        table[place, 0], table[place, 1] = signatures[first[known]], known + 1
    for row in range(start, len(classes)):
        if 2 * found > len(table):
            return row, found
        prefetch(table, (signatures[row + _AHEAD] & mask) << np.uint64(1))
        place = _place(table, signatures[row])
        new = table[place, 1] == 0
        first[found] = row
        found += new
        table[place, 0] = signatures[row]
        table[place, 1] += np.uint64(found * new)
        classes[row] = table[place, 1] - np.uint64(1)
    return len(classes), found


@borrowing
def _transpose(
    crow_indices: NDArray, col_indices: NDArray, ends: NDArray, owners: NDArray, origin: NDArray
) -> None:
    for member in col_indices:
        ends[member + 2] += 1
    for column in range(len(ends) - 2):
        ends[column + 2] += ends[column + 1]
    for row in range(len(crow_indices) - 1):
        for entry in range(crow_indices[row], crow_indices[row + 1]):
            place = ends[col_indices[entry] + 1]
            owners[place] = row
            if len(origin):
                origin[place] = entry
            ends[col_indices[entry] + 1] = place + 1
