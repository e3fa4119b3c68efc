"""A diffusion model in its live-edge form, on one device."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.sparse.rows import Kernels, Rows, offsets_of, spread

# A coin is a 30-bit integer, so that a threshold of 1 still fits an int32.
COIN_BITS = 30


def thresholds(chances: Tensor) -> Tensor:
    return (chances * 2**COIN_BITS).round_().int()


@dataclass(frozen=True, eq=False)
class Outgoing:
    """Arcs by their source. An arc is live when its coin lies in [low, high)."""

    arcs: Rows
    high: Tensor
    # Only where a node keeps one in-arc at most; its arcs then share the node's coin.
    low: Tensor | None


@dataclass(frozen=True, eq=False)
class LiveEdgeModel:
    """Row v of `incoming` lists the people who can pass the message to v.

    An arc into v is live with chance `shared[v]`, or, where that is NaN, with its own entry of
    `chances`. Arcs are live independently, unless `exclusive`: then each node keeps one at most,
    which is the linear threshold model. Only paths of up to `deadline` arcs count, and a seed
    takes part with chance `attendance`.
    """

    incoming: Rows
    shared: Tensor
    kernels: Kernels
    chances: Tensor | None = None
    exclusive: bool = False
    deadline: int | None = None
    attendance: Tensor | None = None

    @property
    def nodes(self) -> int:
        return len(self.incoming)

    @property
    def device(self) -> torch.device:
        return self.shared.device

    @property
    def steps(self) -> int:
        return self.nodes if self.deadline is None else min(self.deadline, self.nodes)

    def arc_chances(self) -> Tensor:
        return self.shared[self.incoming.owners()] if self.chances is None else self.chances

    def coin_ranges(self) -> tuple[Tensor | None, Tensor]:
        """The coins (low, high) that make each in-arc live."""
        if self.chances is None:
            high = thresholds(self.shared).index_select(0, self.incoming.owners())
        else:
            high = thresholds(self.chances)
        if not self.exclusive:
            return None, high
        running = offsets_of(high)
        low = (running[:-1] - running[self.incoming.offsets[:-1]][self.incoming.owners()]).int()
        return low, low + high

    @cached_property
    def attends(self) -> Tensor | None:
        return None if self.attendance is None else thresholds(self.attendance)

    @cached_property
    def outgoing(self) -> Outgoing:
        arcs, origin = self.kernels.transpose(self.incoming)
        if self.chances is None and not self.exclusive:
            # An arc's chance is its target's, which spares two passes over all the arcs.
            return Outgoing(arcs, thresholds(self.shared).index_select(0, arcs.members), None)
        low, high = self.coin_ranges()
        return Outgoing(arcs, high[origin], None if low is None else low[origin])

    @cached_property
    def certain(self) -> bool:
        """Whether every cascade from one seed set is the same."""
        chances = self.shared[self.incoming.lengths > 0] if self.chances is None else self.chances
        if self.attendance is not None:
            chances = torch.cat([chances, self.attendance])
        return bool(((chances == 0) | (chances == 1)).all())

    def induced(self, people: Tensor) -> "LiveEdgeModel":
        """The cascade among `people` alone. Arcs keep the chances that they had."""
        renamed = torch.full((self.nodes,), -1, dtype=torch.int32, device=self.device)
        renamed[people] = torch.arange(len(people), dtype=torch.int32, device=self.device)
        lengths = self.incoming.lengths[people]
        arcs, _ = spread(self.incoming.offsets[people], lengths)
        sources = renamed.index_select(0, self.incoming.members[arcs])
        inside = sources >= 0
        offsets = offsets_of(inside)[offsets_of(lengths)]
        return replace(
            self,
            incoming=Rows(offsets, sources[inside], len(people)),
            shared=self.shared[people],
            chances=None if self.chances is None else self.chances[arcs[inside]],
            attendance=None if self.attendance is None else self.attendance[people],
        )

    def within(self, labels: Tensor) -> Outgoing:
        """`outgoing` with the same coins, but arcs between different labels are never live."""
        arcs = self.outgoing.arcs
        same = labels.index_select(0, arcs.owners()) == labels.index_select(0, arcs.members)
        return replace(self.outgoing, high=self.outgoing.high * same)
