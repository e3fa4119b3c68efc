"""Reachability as iterated sparse products.

Each walk has a lane and a live-edge graph of its own, and a batch of them is one block-diagonal
matrix, `live`. The next frontier is `frontier @ live`, less what was seen. While many walks are
under way, only the frontier's rows of `live` are tossed, and the product is their union. The last
few walks would spend a round's launches on a handful of rows, so their graphs are tossed whole,
and each further round is one product of a CSR tensor and a vector.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import torch
from torch import Tensor

from fairim_torch.engines.matmul.seen import Seen
from fairim_torch.engines.matmul.tossing import Crowded, Tosser
from fairim_torch.memory import is_out_of_memory
from fairim_torch.sparse.csr import CSR, at, where

# Lanes are refilled once the frontier has fewer entries than this share of them.
THIN = 1 / 4
# Asking whether whole graphs are done is a wait, which costs as much as a product or two.
PRODUCTS_PER_LOOK = 8
# `Seen` numbers its keys in 31 bits.
LARGEST_TABLE = 2**30


class Walks(Protocol):
    """RR sets or cascades, numbered from 0 to `count`."""

    count: int
    tosser: Tosser
    # Entries to allow each walk at first.
    usual_size: int
    deadline: int | None
    # A walk may stop once the `volume` of its nodes adds up to more than `cut`.
    volume: Tensor | None
    cut: int

    def begin(self, walks: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """A column of facts for each walk, its world first; and their starts as (place, node)."""

    def follow(
        self, facts: Tensor, lanes: Tensor, nodes: Tensor, live: tuple[Tensor, Tensor], start: bool
    ) -> tuple[Tensor, Tensor]:
        """From `Tosser.live` to (place in `nodes`, neighbour). With `start`, some may be starts."""


@dataclass
class Room:
    """The entries that a batch may hold, and the size of whole graphs worth tossing."""

    entries: int
    whole: int


@dataclass(frozen=True, eq=False)
class Batch:
    """Lane l runs `walks[l]`. It has reached `held` and `frontier`, as keys l << bits | node."""

    walks: Tensor
    facts: Tensor
    held: Tensor
    frontier: Tensor
    bits: int
    steps_left: int | None

    def __len__(self) -> int:
        return len(self.walks)

    @property
    def entries(self) -> int:
        return len(self.held) + len(self.frontier)

    def unpacked(self, keys: Tensor) -> tuple[Tensor, Tensor]:
        return keys >> self.bits, keys & (2**self.bits - 1)

    def joined(self, other: "Batch") -> "Batch":
        return replace(
            other,
            walks=torch.cat([self.walks, other.walks]),
            facts=torch.cat([self.facts, other.facts], 1),
            held=self.held,
            frontier=torch.cat([self.frontier, other.frontier + (len(self) << self.bits)]),
        )

    def only(self, kept: Tensor) -> "Batch":
        """The lanes marked in `kept`, closed up."""
        lanes, dropped = kept.nonzero()[:, 0], (~kept).cumsum(0) << self.bits

        def own(keys: Tensor) -> Tensor:
            keys = where(keys, at(kept, keys >> self.bits))
            return keys - at(dropped, keys >> self.bits)

        walks, facts = at(self.walks, lanes), self.facts.index_select(1, lanes)
        return replace(
            self, walks=walks, facts=facts, held=own(self.held), frontier=own(self.frontier)
        )


def reach(walks: Walks, room: Room) -> Iterator[Batch]:
    """Every walk once, in batches of finished ones. `room` shrinks if the device runs out."""
    waiting = torch.arange(walks.count, device=walks.tosser.records.device)
    lanes = max(1, min(walks.count, room.entries // walks.usual_size))
    capacity, going = 2 * lanes * walks.usual_size, None
    while len(waiting) or going is not None:
        batch, waiting = _refilled(walks, going, waiting, lanes)
        # One walk cannot be made smaller, so it may take what it needs.
        most = room.entries if len(batch) > 1 else LARGEST_TABLE
        capacity = min(max(capacity, 2 * batch.entries), most)
        thin = THIN * lanes if len(waiting) and walks.deadline is None else 0
        try:
            batch, crowded = _grown(walks, batch, capacity, thin, room)
            finished, going = _parted(batch)
        except (RuntimeError, MemoryError) as error:
            if not is_out_of_memory(error) or len(batch) == 1:
                raise
            room.entries = most = max(1, capacity // 2)
            finished, going, crowded = None, batch, True
        if finished is not None:
            yield finished
        if not crowded:
            lanes = min(2 * lanes, walks.count) if 8 * batch.entries < room.entries else lanes
        elif capacity < most:
            capacity *= 4
        elif len(batch) == 1:
            raise MemoryError("One step of one walk is too large for the matmul engine.")
        elif going is not None and len(going) > 1:
            # The later half start again when there is room.
            lanes = len(going) // 2
            waiting = torch.cat([going.walks[lanes:], waiting])
            going = going.only(torch.arange(len(going), device=waiting.device) < lanes)


def _refilled(
    walks: Walks, going: Batch | None, waiting: Tensor, lanes: int
) -> tuple[Batch, Tensor]:
    """`going` with walks that were `waiting` in its free lanes, and those that still wait."""
    free = lanes - (0 if going is None else len(going))
    # Under a deadline all lanes keep step, so they are refilled together.
    if going is not None and (free <= 0 or len(waiting) == 0 or walks.deadline is not None):
        return going, waiting
    facts, own, nodes = walks.begin(waiting[:free])
    bits = (walks.tosser.nodes - 1).bit_length()
    fresh = Batch(waiting[:free], facts, waiting[:0], own << bits | nodes, bits, walks.deadline)
    return fresh if going is None else going.joined(fresh), waiting[free:]


def _grown(
    walks: Walks, batch: Batch, capacity: int, thin: float, room: Room
) -> tuple[Batch, bool]:
    """The batch some rounds on, and whether it stopped for lack of room."""
    few = min(room.whole, room.entries) // walks.tosser.graph_size
    if len(batch) <= few:
        return _through_whole_graphs(walks, batch), False
    if 2 * batch.entries > capacity:
        return batch, True
    return _by_frontiers(walks, batch, capacity, max(thin, few), room.entries)


def _parted(batch: Batch) -> tuple[Batch | None, Batch | None]:
    """The lanes that have finished, and the others."""
    if len(batch.frontier) == 0 or batch.steps_left == 0:
        return replace(batch, held=torch.cat([batch.held, batch.frontier])), None
    busy = torch.zeros_like(batch.walks, dtype=torch.bool)
    busy.index_fill_(0, batch.frontier >> batch.bits, True)
    going = batch.only(busy)
    return batch.only(~busy) if len(going) < len(batch) else None, going


def _by_frontiers(
    walks: Walks, batch: Batch, capacity: int, few: float, most_throws: int
) -> tuple[Batch, bool]:
    """One round or more, until the frontier has `few` entries or room runs out."""
    seen = Seen(capacity, len(batch) << batch.bits, batch.walks.device)
    seen.settle(seen.add(torch.cat([batch.held, batch.frontier])))
    held, frontier, steps_left, crowded = [batch.held], batch.frontier, batch.steps_left, False
    worlds, weights = batch.facts[0], torch.zeros_like(batch.walks)

    def light(lanes: Tensor, nodes: Tensor) -> Tensor | None:
        if walks.volume is None:
            return None
        return at(weights.index_add_(0, lanes, at(walks.volume, nodes)), lanes) <= walks.cut

    def product(lanes: Tensor, nodes: Tensor, awake: Tensor | None) -> Tensor:
        # A closure that called itself would hold its tensors until the garbage collector ran.
        waiting, parts = [(lanes, nodes, awake)], []
        while waiting:
            lanes, nodes, awake = waiting.pop()
            try:
                live = walks.tosser.live(at(worlds, lanes), nodes, awake, most_throws)
            except Crowded:
                if len(batch) > 1:
                    raise
                for own in slice(len(nodes) // 2, None), slice(len(nodes) // 2):
                    waiting.append((lanes[own], nodes[own], None if awake is None else awake[own]))
                continue
            place, found = walks.follow(batch.facts, lanes, nodes, live, len(held) == 1)
            parts.append(torch.add(found, at(lanes, place), alpha=2**batch.bits))
        return parts[0] if len(parts) == 1 else torch.cat(parts)

    light(*batch.unpacked(batch.held))
    while steps_left != 0 and (len(held) == 1 or len(frontier) + len(seen.waiting) > few):
        lanes, nodes = batch.unpacked(frontier)
        try:
            new = seen.add(product(lanes, nodes, light(lanes, nodes)))
        except Crowded:
            crowded = True
            break
        held.append(frontier)
        frontier = new
        if steps_left is not None:
            frontier, steps_left = seen.settle(new), steps_left - 1
    frontier = seen.settle(frontier)
    return replace(batch, held=torch.cat(held), frontier=frontier, steps_left=steps_left), crowded


def _through_whole_graphs(walks: Walks, batch: Batch) -> Batch:
    people = walks.tosser.nodes
    size = len(batch) * people
    everyone = torch.arange(size, device=batch.walks.device)
    lanes, nodes = everyone // people, everyone % people
    live = walks.tosser.live(at(batch.facts[0], lanes), nodes, None, 2**62)
    place, found = walks.follow(batch.facts, lanes, nodes, live, True)
    # Row v lists who passes the walk on to v: sorted and without repeats, as cuSPARSE likes it.
    arcs = torch.unique(torch.add(found, at(lanes, place), alpha=people) * size + place)
    crow_indices = torch.searchsorted(arcs, torch.arange(size + 1, device=arcs.device) * size)
    matrix = CSR(crow_indices, arcs % size, size).matrix(torch.float32)

    reached = torch.zeros(size, dtype=torch.float32, device=arcs.device)
    own, starts = batch.unpacked(torch.cat([batch.held, batch.frontier]))
    reached.index_fill_(0, torch.add(starts, own, alpha=people), 1)
    steps_left = people if batch.steps_left is None else batch.steps_left
    while steps_left > 0 and len(arcs):
        for _ in range(min(steps_left, PRODUCTS_PER_LOOK)):
            before, reached = reached, torch.addmv(reached, matrix, reached).clamp_(max=1)
        steps_left = 0 if torch.equal(before, reached) else steps_left - PRODUCTS_PER_LOOK
    held = where(lanes << batch.bits | nodes, reached)
    return replace(batch, held=held, frontier=held[:0])
