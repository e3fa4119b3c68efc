"""Numbering the distinct values among millions, without sorting them all."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.threads import in_threads

# A lookup table beats hashing while it is at most this many times longer than the values.
TABLE_STRETCH = 4
# Work on this many values at a time keeps every temporary array in the processor's cache.
CHUNK = 2**16
CHUNKS_A_SHARE = 4
# With this many slots a key, nearly every key is found at the first probe.
SLOTS_A_KEY = 4

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def chunks(size: int) -> Iterator[slice]:
    """Runs of positions that are short enough for the processor's cache."""
    return (slice(start, start + CHUNK) for start in range(0, size, CHUNK))


def shares(size: int) -> list[slice]:
    """Longer runs than `chunks`, so that threads seldom wait for Python's lock."""
    step = CHUNKS_A_SHARE * CHUNK
    return [slice(start, start + step) for start in range(0, size, step)]


def gather(table: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """`table[codes]`, without NumPy's 64-bit copy of all the codes."""
    found = np.empty(len(codes), dtype=table.dtype)

    def fill(part: slice) -> None:
        found[part] = table.take(codes[part])

    in_threads(fill, shares(len(codes)))
    return found


class Numbering:
    """A hash table from keys of `width` 64-bit words to codes 0, 1, ..., filled chunk by chunk.

    Probing a whole chunk at once lets its cache misses overlap, which makes this several times
    quicker than a table that takes one key after another.
    """

    def __init__(self, width: int) -> None:
        self._keys = np.zeros((1, width), dtype=np.uint64)
        self._count = 0
        self._slots = np.zeros(0, dtype=np.int32)

    @property
    def keys(self) -> NDArray[np.uint64]:
        """The key of each code. Shape: (codes, width)."""
        return self._keys[: self._count]

    def codes(self, keys: NDArray[np.uint64]) -> NDArray[np.int32]:
        """The code of each row of `keys`, of which there should be about `CHUNK`."""
        if SLOTS_A_KEY * (self._count + len(keys)) >= len(self._slots):
            self._grow(self._count + len(keys))
        slots = self._home(keys)
        codes, waiting = self._probe(keys, slots)
        while len(waiting):
            slots[waiting] = (slots[waiting] + 1) & (len(self._slots) - 1)
            codes[waiting], missed = self._probe(keys[waiting], slots[waiting])
            waiting = waiting[missed]
        return codes

    def _home(self, keys: NDArray[np.uint64]) -> NDArray[np.int64]:
        mixed = np.zeros(len(keys), dtype=np.uint64)
        for word in keys.T:
            mixed ^= word
            mixed *= _MIXER
            mixed ^= mixed >> np.uint64(32)
        mixed *= _MIXER
        return (mixed >> np.uint64(65 - len(self._slots).bit_length())).view(np.int64)

    def _probe(
        self, keys: NDArray[np.uint64], slots: NDArray[np.int64]
    ) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """Each slot's code, after claiming the empty ones, and the rows that met another key."""
        codes = self._slots.take(slots)
        if len(empty := np.flatnonzero(codes < 0)):
            # Where several rows want one slot, the last to write its number wins.
            self._slots[slots[empty]] = empty
            winners = empty[self._slots[slots[empty]] == empty]
            fresh = np.arange(self._count, self._count + len(winners))
            self._slots[slots[winners]], self._keys[fresh] = fresh, keys[winners]
            self._count += len(winners)
            codes[empty] = self._slots[slots[empty]]
        stored = self._keys.take(codes, axis=0)
        differ = stored[:, 0] != keys[:, 0]
        for word in range(1, keys.shape[1]):
            differ |= stored[:, word] != keys[:, word]
        return codes, np.flatnonzero(differ)

    def _grow(self, needed: int) -> None:
        size = 2 ** (3 * SLOTS_A_KEY * needed // 2).bit_length()
        known = self.keys
        self._keys = np.zeros((size // SLOTS_A_KEY + 1, known.shape[1]), dtype=np.uint64)
        self._keys[: len(known)] = known
        self._slots = np.full(size, -1, dtype=np.int32)
        waiting, slots = np.arange(len(known)), self._home(known)
        while len(waiting):
            free = self._slots[slots] < 0
            self._slots[slots[free]] = waiting[free]
            lost = self._slots[slots] != waiting
            waiting, slots = waiting[lost], (slots[lost] + 1) & (size - 1)


def rank_integers(*arrays: NDArray[Any]) -> tuple[NDArray[np.int64], list[NDArray[np.int32]]]:
    """The sorted distinct numbers of all arrays, and each array as positions among them."""
    filled = [array for array in arrays if len(array)]
    low = min((int(array.min()) for array in filled), default=0)
    high = max((int(array.max()) for array in filled), default=0)
    if low < 0 or high > TABLE_STRETCH * sum(map(len, filled)):
        return _rank_scattered(*arrays)
    present = np.zeros(high + 1, dtype=np.bool_)
    runs = [array[part] for array in filled for part in shares(len(array))]
    in_threads(lambda run: present.put(run, True), runs)
    if present[low:].all():
        shifted = (array - low if low else array for array in arrays)
        return np.arange(low, high + 1), [each.astype(np.int32, copy=False) for each in shifted]
    rank = np.cumsum(present, dtype=np.int32) - np.int32(1)
    return np.flatnonzero(present), [gather(rank, array) for array in arrays]


def _rank_scattered(*arrays: NDArray[Any]) -> tuple[NDArray[np.int64], list[NDArray[np.int32]]]:
    numbering = Numbering(width=1)
    found = [np.empty(len(array), dtype=np.int32) for array in arrays]
    for array, codes in zip(arrays, found, strict=True):
        for part in chunks(len(array)):
            codes[part] = numbering.codes(array[part].astype(np.int64).view(np.uint64)[:, None])
    distinct = numbering.keys[:, 0].view(np.int64)
    order = np.argsort(distinct)
    rank = np.empty(len(order), dtype=np.int32)
    rank[order] = np.arange(len(order))
    return distinct[order], [gather(rank, codes) for codes in found]
