"""The simulator that scores everyone's seeds. It shares no code or random numbers with the product.

An arc's coin depends only on the cascade and the arc, so all seed sets meet the same cascades and
their differences are far less noisy than their figures.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numba import njit

# Runs of cascades for the threads to share.
PIECES = 8
# A set is one bit of an int64.
SETS_AT_ONCE = 63


@dataclass(frozen=True, eq=False)
class Referee:
    """The arcs out of u are `starts[u]:starts[u + 1]`; an arc is live below its threshold."""

    starts: np.ndarray
    heads: np.ndarray
    thresholds: np.ndarray

    @classmethod
    def of(cls, nodes: int, edge_index: np.ndarray, chances: np.ndarray | float) -> "Referee":
        tails, heads = edge_index
        order = np.argsort(tails, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=nodes))])
        thresholds = np.rint(np.broadcast_to(chances, tails.shape)[order] * 2.0**31)
        return cls(starts, heads[order].astype(np.int32), thresholds.astype(np.uint32))

    def spreads(self, sets: Sequence[list[int]], cascades: int) -> np.ndarray:
        """The mean number of people that each set reaches by the independent cascade."""
        everyone = np.zeros(len(self.starts) - 1, np.int32)
        return self._reached(sets, cascades, everyone)[:, 0]

    def chances(self, sets: Sequence[list[int]], cascades: int) -> np.ndarray:
        """Each person's chance of being reached. Shape: (sets, people)."""
        return self._reached(sets, cascades, np.arange(len(self.starts) - 1, dtype=np.int32))

    def _reached(self, sets: Sequence[list[int]], cascades: int, bins: np.ndarray) -> np.ndarray:
        if len(sets) > SETS_AT_ONCE:
            parts = sets[:SETS_AT_ONCE], sets[SETS_AT_ONCE:]
            return np.concatenate([self._reached(part, cascades, bins) for part in parts])
        seeded = np.zeros(len(bins), np.int64)
        for bit, seeds in enumerate(sets):
            seeded[seeds] |= 1 << bit
        edges = np.linspace(0, cascades, PIECES + 1).astype(np.int64)
        job = self.starts, self.heads, self.thresholds, seeded, len(sets), bins
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            counts = pool.map(lambda i: _spread(*job, edges[i], edges[i + 1]), range(PIECES))
            return sum(counts).T / cascades


@njit(cache=True, inline="always")
def _scramble(x):
    """MurmurHash3's 64-bit finaliser."""
    x = (x ^ (x >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    x = (x ^ (x >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return x ^ (x >> np.uint64(33))


@njit(cache=True, nogil=True)
def _spread(starts, heads, thresholds, seeded, sets, bins, first, last):
    """Bit s of `reached[v]` says that set s reaches v. A person who gains a bit passes it on."""
    nodes, seeds = len(seeded), np.flatnonzero(seeded)
    counts = np.zeros((bins.max() + 1, sets), np.int64)
    reached, waiting = seeded.copy(), np.zeros(nodes, np.bool_)
    # A person gains a bit at most once for each set; untouched pages cost nothing.
    queue = np.empty(nodes * sets, np.int32)
    for cascade in range(first, last):
        key = _scramble(np.uint64(cascade + 1))
        at, size = 0, len(seeds)
        for place, seed in enumerate(seeds):
            queue[place], reached[seed], waiting[seed] = seed, seeded[seed], True
        while at < size:
            tail = queue[at]
            at, waiting[tail] = at + 1, False
            for arc in range(starts[tail], starts[tail + 1]):
                coin = _scramble(key + np.uint64(arc) * np.uint64(0xD1342543DE82EF95))
                if coin >> np.uint64(33) < thresholds[arc] and reached[tail] & ~reached[heads[arc]]:
                    reached[heads[arc]] |= reached[tail]
                    if not waiting[heads[arc]]:
                        queue[size], waiting[heads[arc]] = heads[arc], True
                        size += 1
        for person in queue[:size]:
            for bit in range(sets):
                counts[bins[person], bit] += reached[person] >> bit & 1
            reached[person] = 0
    return counts
