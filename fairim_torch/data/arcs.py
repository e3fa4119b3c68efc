"""From edge rows to sorted arcs without self-loops or repeats."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.numbering import shares
from fairim_torch.data.threads import in_threads, thread_count

# An arc's sort key holds its target from this bit up, then its source, then whether its row
# named it the other way round.
_TARGET_BIT = 32
_SELF_LOOP = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class SortedArcs:
    """`repeats` counts rows that added nothing; `mutual`, undirected pairs listed both ways."""

    offsets: NDArray[np.int64]
    sources: NDArray[np.int32]
    self_loops: int
    repeats: int
    mutual: int


def targets_of(offsets: NDArray[Any]) -> NDArray[np.int32]:
    """The target of each arc, from the offsets of a CSR layout. Shape: (arcs,)."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def sort_arcs(
    nodes: int, sources: NDArray[Any], targets: NDArray[Any], two_way: bool
) -> SortedArcs:
    """Sort rows into arcs. With `two_way` each row also gives its reverse."""
    keys = _sorted_keys(sources, targets, two_way)
    keys = keys[: np.searchsorted(keys, _SELF_LOOP)]
    rows = len(keys) // (1 + two_way)
    tails = np.empty(len(keys), dtype=np.int32)
    degrees = np.zeros(nodes + 1, dtype=np.int64)
    parts = shares(len(keys))
    arcs = listed = 0
    for part, run in zip(parts, in_threads(partial(_unpack, keys, tails), parts), strict=True):
        tails[arcs : arcs + run.arcs] = tails[part][: run.arcs]
        degrees[run.first_target + 1 :][: len(run.degrees)] += run.degrees
        arcs, listed = arcs + run.arcs, listed + run.listed
    ties = arcs // (1 + two_way)
    return SortedArcs(
        np.cumsum(degrees),
        tails[:arcs],
        self_loops=len(sources) - rows,
        repeats=rows - ties,
        mutual=listed // (1 + two_way) - ties,
    )


class _Run(NamedTuple):
    """What some sorted keys hold. `listed` counts an arc twice if rows name it both ways."""

    arcs: int
    listed: int
    first_target: int
    degrees: NDArray[np.int64]


def _unpack(keys: NDArray[np.int64], tails: NDArray[np.int32], part: slice) -> _Run:
    """Write the sources of the arcs that start in `keys[part]` to the front of `tails[part]`."""
    block = keys[part]
    first_target = int(block[0]) >> _TARGET_BIT
    changed = np.empty_like(block)
    changed[0] = block[0] ^ (keys[part.start - 1] if part.start else _SELF_LOOP)
    np.bitwise_xor(block[1:], block[:-1], out=changed[1:])
    # A row and its reverse give keys that differ in the last bit alone.
    distinct = block[changed > 1]
    tails[part][: len(distinct)] = distinct.astype(np.uint32) >> 1
    distinct >>= _TARGET_BIT
    distinct -= first_target
    listed = int(np.count_nonzero(changed))
    return _Run(len(distinct), listed, first_target, np.bincount(distinct))


def _sorted_keys(sources: NDArray[Any], targets: NDArray[Any], two_way: bool) -> NDArray[np.int64]:
    """One key an arc of each row, in order, with the self-loops last."""
    by_direction = np.empty((1 + two_way, len(sources)), dtype=np.int64)

    def fill(part: slice) -> None:
        tails, heads = sources[part].astype(np.int64), targets[part].astype(np.int64)
        by_direction[0, part] = heads << _TARGET_BIT | tails << 1
        if two_way:
            by_direction[1, part] = tails << _TARGET_BIT | heads << 1 | 1
        by_direction[:, part][:, np.flatnonzero(tails == heads)] = _SELF_LOOP

    parts = shares(len(sources))
    in_threads(fill, parts)
    keys = by_direction.ravel()
    pieces = [keys]
    while 2 * len(pieces) <= min(thread_count(), len(parts)):
        pieces = [half for halves in in_threads(_halves, pieces) for half in halves]
    in_threads(np.ndarray.sort, pieces)
    return keys


def _halves(keys: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The smaller keys and the larger, which can then be sorted apart."""
    keys.partition(len(keys) // 2)
    return np.split(keys, [len(keys) // 2])


def is_symmetric(offsets: NDArray[np.int64], sources: NDArray[np.int32]) -> bool:
    """Whether every arc has its reverse."""
    nodes = len(offsets) - 1
    # Most directed networks fail this cheap test: the ends of the arcs add up differently.
    if int(sources.sum(dtype=np.int64)) != int(np.diff(offsets) @ np.arange(nodes)):
        return False
    reverse = sort_arcs(nodes, targets_of(offsets), sources, two_way=False)
    return np.array_equal(reverse.offsets, offsets) and np.array_equal(reverse.sources, sources)


def align_rows(
    nodes: int, sources: NDArray[Any], targets: NDArray[Any], two_way: bool
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """A row for each arc of `sort_arcs`, and pairs (that row, another row for the same arc)."""
    from scipy.sparse import coo_array, csr_array

    if two_way:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    # Rows count from 1 here, because a sparse sum drops zeros.
    numbers = np.arange(1, len(sources) + 1, dtype=np.int32)
    entries = coo_array((numbers, (targets, sources)), shape=(nodes, nodes))
    entries.has_canonical_format = True  # so that converting does not add up repeats
    listed = entries.tocsr()
    del entries, numbers, sources, targets
    matrix = csr_array((listed.data, listed.indices, listed.indptr), shape=listed.shape)
    matrix.sort_indices()
    heads, tails, rows = targets_of(matrix.indptr), matrix.indices, matrix.data
    loops = heads == tails
    again = 1 + np.flatnonzero((tails[1:] == tails[:-1]) & (heads[1:] == heads[:-1]) & ~loops[1:])
    first = np.maximum.accumulate(np.where(np.diff(again, prepend=-1) > 1, again - 1, 0))
    repeats = np.column_stack([rows[first], rows[again]]) - 1
    rows[again] = rows[loops] = 0
    del heads
    matrix.eliminate_zeros()
    row_of_arc = (matrix + matrix.T if two_way else matrix).data
    row_of_arc -= 1
    return row_of_arc, repeats
