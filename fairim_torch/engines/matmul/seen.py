"""A set of keys on a device that takes a whole tensor of them in a few launches."""

import torch
from torch import Tensor

from fairim_torch.engines.matmul.tossing import Crowded
from fairim_torch.sparse.csr import at, where
from fairim_torch.sparse.splitmix import STEP, signed

# At least this many for each key offered. Fewer than one key in eight then finds its slot taken.
SLOTS_PER_KEY = 4
EMPTY = 2**31 - 1


class Seen:
    """A hash table with linear probing, for up to `capacity` offers of keys below `universe`.

    Each offer gets the next ticket, and a slot belongs to the least ticket that asks for it, so
    the order of a GPU's threads does not matter. A key whose slot holds another is not tried again
    at once, which would take a round of launches: it waits for the next call.
    """

    def __init__(self, capacity: int, universe: int, device: torch.device) -> None:
        self.capacity, self.offered = capacity, 0
        self.bits = (SLOTS_PER_KEY * capacity - 1).bit_length()
        self.hashed = universe > 2**self.bits
        slots = min(universe, 2**self.bits)
        self.owners = torch.full((slots,), EMPTY, dtype=torch.int32, device=device)
        self.by_ticket = torch.empty(capacity * self.hashed, dtype=torch.int64, device=device)
        self.waiting = self._next_slots = self.by_ticket[:0]

    def add(self, keys: Tensor) -> Tensor:
        """The keys, among these and those `waiting`, that turn out to be new; each once."""
        if len(keys) and self.offered + len(keys) > self.capacity:
            raise Crowded
        first, self.offered = self.offered, self.offered + len(keys) + len(self.waiting)
        tickets = torch.arange(first, self.offered, dtype=torch.int32, device=keys.device)
        slots = keys
        if self.hashed:
            slots = torch.cat([(keys * signed(STEP)) >> 64 - self.bits, self._next_slots])
            slots &= 2**self.bits - 1
            if self.offered > len(self.by_ticket):
                self.by_ticket = torch.cat(
                    [self.by_ticket, keys.new_empty(self.offered // 4 + len(slots))]
                )
            keys = torch.cat([keys, self.waiting], out=self.by_ticket[first : self.offered])
        owners = at(self.owners.scatter_reduce_(0, slots, tickets, "amin"), slots)
        if self.hashed:
            displaced = (at(self.by_ticket, owners) != keys).nonzero()[:, 0]
            self.waiting, self._next_slots = at(keys, displaced), at(slots, displaced).add_(1)
        return where(keys, owners == tickets)

    def settle(self, new: Tensor) -> Tensor:
        """`new`, and the new ones among the keys that wait."""
        found = [new]
        while len(self.waiting):
            found.append(self.add(new[:0]))
        return torch.cat(found) if len(found) > 1 else new
