"""Limits on how many items a set holds of each value of some columns, such as one a household.

Each limit is a *line*: `sign * count <= limit`, with the sign 1 for a most and -1 for a least.
There may be as many lines as items, so nothing here is dense in both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import pad

from fairim_torch.functions.interface import EMPTY, first


@dataclass(frozen=True, eq=False)
class Counts:
    """`lines` (columns, items) has each item's line in each column, or the lines' count for none.

    The other fields have an entry for each line. `cheapest` is the least that an item on it costs.
    """

    lines: Tensor
    column: Tensor
    signs: Tensor
    limits: Tensor
    cheapest: Tensor
    names: Sequence[str]

    @classmethod
    def of(cls, lines: Tensor, signs: Tensor, counts: Tensor, names: Sequence[str]) -> "Counts":
        """One column, in which EMPTY marks the items on no line. Shapes: (items,), (c,), (c,)."""
        own = lines.masked_fill(lines == EMPTY, len(counts))[None]
        return cls(own, torch.zeros_like(counts).long(), signs, signs * counts, 0 * signs, names)

    def beside(self, other: "Counts | None") -> "Counts":
        """These lines, and then the other's."""
        if other is None:
            return self
        own, both = len(self.limits), len(self.limits) + len(other.limits)
        return Counts(
            torch.cat([self.lines.masked_fill(self.lines == own, both), other.lines + own]),
            torch.cat([self.column, other.column + len(self.lines)]),
            torch.cat([self.signs, other.signs]),
            torch.cat([self.limits, other.limits]),
            torch.cat([self.cheapest, other.cheapest]),
            [*self.names, *other.names],
        )

    def held(self, chosen: Tensor) -> Tensor:
        """How many items of a set are on each line."""
        return torch.bincount(self.lines[:, chosen].flatten(), minlength=len(self.limits) + 1)[:-1]

    def spare(self, chosen: Tensor) -> Tensor:
        """How far a set is within each line's limit; negative where it is outside."""
        return self.limits - self.signs * self.held(chosen)

    def restrict(self, items: Tensor, given: Tensor) -> "Counts":
        """See `Constraint.restrict`."""
        lines = self.lines[:, items].masked_fill(items == EMPTY, len(self.limits))
        return replace(self, lines=lines, limits=self.spare(given))

    def admits(self, chosen: Tensor, places: int, money_after: Tensor | None) -> Tensor:
        """Which items keep every most, and leave enough of the `places` for each column's leasts.

        `money_after` (items,) is what each would leave, which must pay for those too. Columns that
        cross can still lead to a dead end, from which `optim.feasible` finds the way.
        """
        spare = self.spare(chosen)
        admitted = ~pad((self.signs > 0) & (spare < 1), (0, 1))[self.lines].any(0)
        owed = (-spare).clamp(min=0) * (self.signs < 0)
        if not owed.any():
            return admitted
        helps = pad(owed > 0, (0, 1))[self.lines]
        admitted &= (self._by_column(owed) - helps.double() < places).all(0)
        if money_after is not None:
            needed = (
                self._by_column(owed * self.cheapest)
                - helps * pad(self.cheapest, (0, 1))[self.lines]
            )
            admitted &= needed.amax(0) <= money_after
        return admitted

    @cached_property
    def binding(self) -> Tensor:
        """The lines that some set of these items would break."""
        most = (self.signs * self.held(first(self.lines.shape[1]))).clamp(min=0)
        return (most > self.limits).nonzero()[:, 0]

    def usage(self, items: Tensor) -> Tensor:
        """What each item takes of each binding line. Shape: (binding, items)."""
        on_line = self.lines[:, items][self.column[self.binding]] == self.binding[:, None]
        return on_line * self.signs[self.binding, None]

    def charges(self, multipliers: Tensor) -> Tensor:
        """What a multiplier for each line charges each item. Shapes: (c,) -> (items,)."""
        return pad(multipliers * self.signs, (0, 1))[self.lines].sum(0)

    def used(self, x: Tensor) -> Tensor:
        """What a fractional set takes of each line. Shapes: (items,) -> (c,)."""
        sums = x.new_zeros(len(self.limits) + 1)
        return sums.index_add_(0, self.lines.flatten(), x.repeat(len(self.lines)))[:-1] * self.signs

    def leaders(self, merit: Tensor, depths: Tensor) -> Tensor:
        """Whether each item is among the best `depths[line]` of its line by `merit`, as all are
        that have no line. Shapes: (items,), (c,) -> (columns, items)."""
        by_merit = merit.argsort(descending=True, stable=True)
        lines, order = self.lines[:, by_merit].sort(dim=1, stable=True)
        rank = first(len(merit)) - torch.searchsorted(lines, lines)
        leading = rank < pad(depths, (0, 1), value=torch.inf)[lines]
        return torch.empty_like(leading).scatter_(1, by_merit[order], leading)

    def on_a_least(self) -> Tensor:
        """Whether each item's line still asks for items. Shape: (columns, items)."""
        return pad((self.signs < 0) & (self.limits < 0), (0, 1))[self.lines]

    def on_a_most(self) -> Tensor:
        """Whether each item's line has a most. Shape: (columns, items)."""
        return pad(self.signs > 0, (0, 1))[self.lines]

    def _by_column(self, amounts: Tensor) -> Tensor:
        return amounts.new_zeros(len(self.lines)).index_add_(0, self.column, amounts)[:, None]
