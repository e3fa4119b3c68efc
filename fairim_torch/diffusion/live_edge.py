"""A diffusion model in its live-edge form. It stays on the host; an engine copies what it needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.diffusion.coins import COIN_BITS, Arcs, arcs_with_coins, thresholds
from fairim_torch.diffusion.functions import Spread, within_labels
from fairim_torch.errors import FairimError
from fairim_torch.sparse import compiled_kernels
from fairim_torch.sparse.compiled import kernel
from fairim_torch.sparse.csr import CSR, at, crow_indices_of

# Fits the 16 bits that an engine may keep it in. No cut is finer for a larger one.
HEAVIEST = 2**16 - 1
NO_RR_SETS = (
    "This needs RR sets, which model=complex with a threshold above 1 and a model that is a "
    "function do not have. fairim.simulate scores seeds under every model."
)
# Chances that were once float32, and should add up to 1, may pass it by this much.
FLOAT32_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class LiveEdgeModel:
    """Row v of `incoming` lists the people who can pass the message to v.

    An arc into v is live with chance `shared[v]`, or, where that is NaN, with its own entry of
    `chances`. Arcs are live independently, unless `exclusive`: then each node keeps one at most,
    which is the linear threshold model. Only paths of up to `deadline` arcs count, and a seed
    takes part with chance `attendance`.

    With `thresholds`, a person is reached only once so many live arcs lead to them from people
    who are. With a `function`, that says who is reached, and the chances only guide the search.
    """

    incoming: CSR
    shared: Tensor
    chances: Tensor | None = None
    exclusive: bool = False
    deadline: int | None = None
    attendance: Tensor | None = None
    thresholds: Tensor | None = None
    function: Spread | None = None

    @property
    def has_rr_sets(self) -> bool:
        """Whether seeds reach just those whom one of them reaches alone."""
        return self.thresholds is None and self.function is None

    @cached_property
    def spare(self) -> Tensor:
        """Each person's threshold less one, as int32."""
        if self.thresholds is None:
            return torch.zeros_like(self.shared, dtype=torch.int32)
        return self.thresholds.int() - 1

    @property
    def nodes(self) -> int:
        return len(self.incoming)

    @property
    def steps(self) -> int:
        return self.nodes if self.deadline is None else min(self.deadline, self.nodes)

    @cached_property
    def attends(self) -> Tensor | None:
        """A person comes in the worlds where their attendance coin is below this."""
        return None if self.attendance is None else thresholds(self.attendance)

    @cached_property
    def reverse(self) -> Arcs:
        """The arcs into each person, for RR sets."""
        if not self.has_rr_sets:
            raise FairimError(NO_RR_SETS)
        return arcs_with_coins(self.incoming, self.shared, self.exclusive, self.coin_ranges)

    @cached_property
    def forward(self) -> Arcs:
        """The arcs out of each person, for cascades."""
        by_target = self.chances is None and not self.exclusive
        if by_target:
            outgoing, origin = compiled_kernels.transpose(self.incoming), None
        else:
            outgoing, origin = compiled_kernels.transpose_traced(self.incoming)

        def coin_ranges() -> tuple[Tensor | None, Tensor]:
            if origin is None:
                return None, at(thresholds(self.shared), outgoing.col_indices)
            low, high = self.coin_ranges()
            return None if low is None else at(low, origin), at(high, origin)

        one_chance = by_target and bool((self.shared == self.shared[0]).all())
        shared = self.shared if one_chance else torch.full_like(self.shared, torch.nan)
        return arcs_with_coins(outgoing, shared, self.exclusive, coin_ranges)

    @cached_property
    def first_live(self) -> Tensor:
        """For each in-arc, the chance that it or an earlier one of its target is live, as a coin
        threshold. The differences are the chances of being the first live one."""
        return self._sums[0]

    @cached_property
    def any_live(self) -> Tensor:
        """For each person, the chance that their RR set holds someone else, as a coin threshold."""
        return self._sums[1] * (self.steps > 0)

    @cached_property
    def volume(self) -> Tensor:
        """What each person adds to the weight by which an RR set is cut: their expected live
        in-arcs, and at least 1. So a set is cut on meeting a hub, before the hub's coins."""
        return self._sums[2].round().clamp(1, HEAVIEST).int()

    @property
    def live_arcs(self) -> float:
        """How many arcs are live in a world, on average."""
        return float(self._sums[2].sum())

    @cached_property
    def strength(self) -> Tensor:
        """Each person's expected live arcs out, in whole thousandths."""
        chances = (
            self.shared.repeat_interleave(self.incoming.lengths)
            if self.chances is None
            else self.chances
        )
        out = torch.zeros_like(self.shared).index_add_(0, self.incoming.col_indices, chances)
        return (out * (1000 if self.attendance is None else 1000 * self.attendance)).round().long()

    @cached_property
    def usual_live_arcs(self) -> float:
        """Out of a person whom a cascade meets, which it does in proportion to their arcs."""
        each = self.strength.double() / 1000
        return float(each.square().sum() / each.sum().clamp(min=1))

    @cached_property
    def branches(self) -> bool:
        """Whether anyone expects more than one live in-arc. Without that no giant forms."""
        return not self.exclusive and bool((self._sums[2] > 1 + FLOAT32_ROUNDING).any())

    @cached_property
    def certain(self) -> bool:
        """Whether every cascade from one seed set is the same."""
        if self.function is not None:
            return False
        chances = self.shared[self.incoming.lengths > 0] if self.chances is None else self.chances
        if self.attendance is not None:
            chances = torch.cat([chances, self.attendance])
        return bool(((chances == 0) | (chances == 1)).all())

    def within(self, labels: Tensor) -> "LiveEdgeModel":
        """Without the arcs between different labels. The others keep their chances."""
        arcs = self.incoming
        inside = at(labels, arcs.col_indices) == labels.repeat_interleave(arcs.lengths)
        incoming = CSR(
            at(crow_indices_of(inside), arcs.crow_indices), arcs.col_indices[inside], self.nodes
        )
        chances = None if self.chances is None else self.chances[inside]
        function = self.function and within_labels(self.function, labels)
        return replace(self, incoming=incoming, chances=chances, function=function)

    def coin_ranges(self) -> tuple[Tensor | None, Tensor]:
        """The coins (low, high) that make each in-arc live."""
        lengths = self.incoming.lengths
        if self.chances is None:
            high = thresholds(self.shared).repeat_interleave(lengths)
        else:
            high = thresholds(self.chances)
        if not self.exclusive:
            return None, high
        running = crow_indices_of(high)
        before = at(running, self.incoming.crow_indices[:-1]).repeat_interleave(lengths)
        low = (running[:-1] - before).int()
        return low, low + high

    @cached_property
    def _sums(self) -> list[Tensor]:
        chances = np.empty(0) if self.chances is None else self.chances.numpy()
        crow_indices, shared = self.incoming.crow_indices.numpy(), self.shared.numpy()
        return [
            torch.from_numpy(a) for a in _running(crow_indices, shared, chances, self.exclusive)
        ]


@kernel
def _running(
    crow_indices: NDArray, shared: NDArray, chances: NDArray, exclusive: bool
) -> tuple[NDArray, NDArray, NDArray]:
    first_live = np.empty(crow_indices[-1], np.int32)
    any_live, expected = np.zeros(len(shared), np.int32), np.zeros(len(shared))
    for node in range(len(shared)):
        none = 1.0
        for arc in range(crow_indices[node], crow_indices[node + 1]):
            chance = chances[arc] if len(chances) else shared[node]
            none = max(none - chance, 0.0) if exclusive else none * (1 - chance)
            first_live[arc] = any_live[node] = np.int32((1 - none) * 2**COIN_BITS + 0.5)
            expected[node] += chance
    return first_live, any_live, expected
