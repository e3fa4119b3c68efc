"""Reachability as iterated sparse products.

A batch of live-edge graphs is one block-diagonal adjacency matrix. Each round makes only its rows
at the frontier, so coins are tossed next to the frontier alone, and `frontier @ live`, less what
was seen, is the next frontier.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from fairim_torch.sparse import splitmix
from fairim_torch.sparse.rows import at, sparse_notices_muted, where

# With this many places for each expected key, about one key in a hundred finds both of its taken.
PLACES_PER_KEY = 4

# (walks, nodes) on the frontier -> the live arcs from them, as (place on the frontier, node).
Neighbours = Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]


class Seen:
    """A set of keys: a hash table with two places for each, and a sorted list for the overflow."""

    def __init__(self, expected: int, device: torch.device) -> None:
        self.bits = max(8, (PLACES_PER_KEY * expected).bit_length() - 1)
        self.table = torch.full((2**self.bits,), -1, device=device)
        self.overflow = torch.full((1,), -1, device=device)

    def add(self, keys: Tensor) -> Tensor:
        """Add distinct keys, and say which of them are new."""
        new, placed = self._place(keys, splitmix.FIRST)
        second = (~placed).nonzero()[:, 0]
        keys = at(keys, second)
        new_there, placed = self._place(keys, splitmix.SECOND)
        third = (~placed).nonzero()[:, 0]
        keys = at(keys, third)
        nearest = torch.searchsorted(self.overflow, keys).clamp_(max=len(self.overflow) - 1)
        unlisted = at(self.overflow, nearest) != keys
        if len(keys) > 0:
            self.overflow = _sorted(torch.cat([self.overflow, where(keys, unlisted)]))
        return new.index_copy_(0, second, new_there.index_copy_(0, third, unlisted))

    def _place(self, keys: Tensor, multiplier: int) -> tuple[Tensor, Tensor]:
        """Whether each key's place was empty, and whether the key is there now."""
        places = splitmix.top_bits(keys * splitmix.signed(multiplier), self.bits)
        held = at(self.table, places)
        empty = held < 0
        # Of several keys that want one place, any may get it; the others move on.
        self.table.scatter_(0, places, torch.where(empty, keys, held))
        return empty, at(self.table, places) == keys


def reach(
    walks: Tensor, nodes: Tensor, width: int, steps: int, neighbours: Neighbours, expected: float
) -> tuple[Tensor, Tensor]:
    """All that each walk reaches from its (walk, node) starts; both are sorted by walk."""
    bits = width.bit_length()
    node_bits = 2**bits - 1
    seen, reached = Seen(int(expected), walks.device), [walks << bits | nodes]
    seen.add(reached[0])
    count = int(walks[-1]) + 1 if len(walks) else 0
    for _ in range(steps):
        if len(walks) == 0:
            break
        place, source = neighbours(walks, nodes)
        if len(place) == 0:
            break
        found = _advance(walks, place, source, count, bits)
        reached.append(where(found, seen.add(found)))
        walks, nodes = reached[-1] >> bits, reached[-1] & node_bits
    everything = _sorted(torch.cat(reached))
    return everything >> bits, everything & node_bits


def _advance(walks: Tensor, place: Tensor, source: Tensor, count: int, bits: int) -> Tensor:
    """`frontier @ live`, as distinct keys walk << bits | node.

    It is formed transposed, over only the nodes that a live arc leads to, so that its cost does
    not follow the network's size. The factors are COO: torch's CSR product leaks on the CPU.
    """
    places, place_bits = len(walks), len(walks).bit_length()
    # Two darts may hit one arc, and the factors must not name an entry twice.
    arcs = torch.unique_consecutive(_sorted(source.long() << place_bits | place))
    nodes, row = torch.unique_consecutive(arcs >> place_bits, return_inverse=True)
    with sparse_notices_muted():
        live = _matrix(row, arcs & (2**place_bits - 1), (len(nodes), places))
        frontier = _matrix(torch.arange(places, device=walks.device), walks, (places, count))
        row, walk = torch.sparse.mm(live, frontier)._indices()
    return walk << bits | at(nodes, row)


def _matrix(rows: Tensor, columns: Tensor, size: tuple[int, int]) -> Tensor:
    ones = torch.ones(len(rows), dtype=torch.float32, device=rows.device)
    return torch.sparse_coo_tensor(
        torch.stack([rows, columns]),
        ones,
        size,
        device=rows.device,
        is_coalesced=True,
        check_invariants=False,
    )


def _sorted(keys: Tensor) -> Tensor:
    return keys.sort(stable=True).values
