"""The live arcs of many nodes at once, by the rule of `diffusion.coins`.

On a GPU each operation is a launch, so whatever can be worked out beforehand is.
"""

from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import COIN_BITS, EACH_ARC, TABLE_BITS, Arcs
from fairim_torch.sparse.csr import at
from fairim_torch.sparse.splitmix import FIRST, SECOND, STEP, signed, top_bits
from fairim_torch.sparse.tensor_kernels import sent

_STEP = signed(STEP)
LANDING_BITS = 53
# A node's record, which one launch fetches whole. The scale is a float64's bits.
FIRST_ARC, END, TABLE, ADDED, SCALE = range(5)


class Crowded(Exception):
    """A step needs more room than it was given. It has changed nothing."""


def word(keys: Tensor, counters: Tensor | int) -> Tensor:
    """`splitmix.draw`, in fewer launches."""
    mixed = _mixed(keys, counters)
    return mixed.bitwise_xor_(top_bits(mixed, 33))


def coin(keys: Tensor, counters: Tensor | int) -> Tensor:
    """The top bits of `word`, which its last step leaves as they are."""
    return top_bits(_mixed(keys, counters), COIN_BITS)


def _mixed(keys: Tensor, counters: Tensor | int) -> Tensor:
    if isinstance(counters, int):
        state = keys + signed((counters + 1) * STEP)
    else:
        state = torch.add(keys, counters, alpha=_STEP).add_(_STEP)
    state.bitwise_xor_(top_bits(state, 34)).mul_(signed(FIRST))
    return state.bitwise_xor_(top_bits(state, 37)).mul_(signed(SECOND))


class Tosser:
    """`Arcs` on a device. `outward` says that they lead from each node, not into it."""

    def __init__(self, arcs: Arcs, outward: bool, device: torch.device) -> None:
        table, neighbours = arcs.table.long(), arcs.neighbours
        self.outward, self.nodes = outward, len(neighbours)
        self.neighbours = sent(neighbours.col_indices, device)
        self.arrivals = bool((table != EACH_ARC).any())
        self.low, self.high = (
            None if bound is None or not len(bound) else sent(bound, device)
            for bound in (arcs.low, arcs.high)
        )
        # Under EACH_ARC the table gives no arrivals, so the count is what is added to it.
        added = at(arcs.fewest - arcs.starts, table) + neighbours.lengths * (table == EACH_ARC)
        columns = (
            neighbours.crow_indices[:-1],
            neighbours.crow_indices[1:],
            table << TABLE_BITS,
            added,
        )
        scales = (arcs.span.double() * 2.0**-LANDING_BITS).view(torch.int64)
        self.records = sent(torch.stack([*columns, scales], 1), device)
        self.cuts = sent(arcs.cuts, device)

    @cached_property
    def graph_size(self) -> int:
        """The nodes and the usual number of throws in one whole live-edge graph."""
        median = self.cuts.new_full((1,), -(2**63))
        return self.nodes + int(self._counts(median, self.records).sum())

    def _counts(self, words: Tensor, records: Tensor) -> Tensor:
        if not self.arrivals:
            return records[:, ADDED]
        coins = records[:, TABLE] | top_bits(words, TABLE_BITS)
        return torch.searchsorted(self.cuts, coins, right=True).add_(records[:, ADDED])

    def live(
        self, worlds: Tensor, nodes: Tensor, awake: Tensor | None, most: int
    ) -> tuple[Tensor, Tensor]:
        """The live arcs of each `awake` node in its world, as (place in `nodes`, arc).

        An arc may be listed twice. Raises `Crowded` if several nodes need over `most` throws.
        """
        words, records = word(worlds, nodes), at(self.records, nodes)
        counts = self._counts(words, records)
        if awake is not None:
            counts = counts * awake
        ends = counts.cumsum(0)
        thrown = int(ends[-1]) if len(ends) else 0
        if thrown > most and len(nodes) > 1:
            raise Crowded
        place = torch.repeat_interleave(counts, output_size=thrown)
        throws = torch.arange(thrown, device=nodes.device).sub_(at(ends.sub_(counts), place))
        words, arcs = at(words, place), at(records[:, FIRST_ARC], place)
        if self.high is None:
            arcs += self._landings(words, throws, at(records[:, SCALE], place))
            hit = arcs < at(records[:, END], place)
        elif not self.arrivals:
            arcs += throws
            hit = self._coins_hit(at(worlds, place) if self._by_target else words, throws, arcs)
        else:
            each_arc = at(records[:, TABLE] == EACH_ARC << TABLE_BITS, place)
            landings = self._landings(words, throws, at(records[:, SCALE], place))
            arcs += torch.where(each_arc, throws, landings)
            keys = at(worlds, place) if self._by_target else words
            tossed = self._coins_hit(keys, throws, arcs * each_arc)
            hit = torch.where(each_arc, tossed, arcs < at(records[:, END], place))
        landed = hit.nonzero()[:, 0]
        return at(place, landed), at(arcs, landed)

    @property
    def _by_target(self) -> bool:
        return self.outward and self.low is not None

    @staticmethod
    def _landings(words: Tensor, throws: Tensor, scales: Tensor) -> Tensor:
        return scales.view(torch.float64).mul_(top_bits(word(words, throws), LANDING_BITS)).long()

    def _coins_hit(self, keys: Tensor, throws: Tensor, arcs: Tensor) -> Tensor:
        """`keys` are the nodes' words, or their worlds where the coin is the target's."""
        assert self.high is not None
        if self.low is None:
            return coin(keys, throws) < at(self.high, arcs)
        coins = coin(word(keys, at(self.neighbours, arcs)) if self.outward else keys, 0)
        return (coins >= at(self.low, arcs)) & (coins < at(self.high, arcs))
