"""Dropping the items that cannot matter to the next few swaps."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.functions.interface import (
    PooledFunctions,
    SetFunctions,
    first,
    gains_in_parts,
    indicator,
)
from fairim_torch.numerics import TINY
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.tuning import SEARCH


@dataclass(frozen=True, eq=False)
class Shortlist:
    """A problem on `items` alone, with `given` taken. Its item j is the whole one's `items[j]`."""

    items: Tensor
    given: Tensor
    functions: PooledFunctions
    constraint: Constraint

    @classmethod
    def of(
        cls, functions: SetFunctions, constraint: Constraint, items: Tensor, given: Tensor
    ) -> "Shortlist":
        """The whole problem's `functions` and `constraint`, restricted."""
        return cls(
            items, given, functions.restrict(items, given), constraint.restrict(items, given)
        )

    def own(self, chosen: Tensor) -> Tensor:
        """A set of the whole problem, all of it given or listed, as a set of this one."""
        return torch.isin(self.items, chosen).nonzero()[:, 0]

    def whole(self, chosen: Tensor) -> Tensor:
        """A set of this problem as one of the whole."""
        items = self.items[chosen]
        return torch.cat([self.given, items[items >= 0]])


def around(
    functions: SetFunctions,
    constraint: Constraint,
    chosen: Tensor,
    values: Tensor,
    weights: Tensor,
    also: Tensor | None = None,
) -> Shortlist:
    """The problem on the `contenders`, and `also` on those."""
    items = contenders(functions, constraint, chosen, values, weights)
    if also is not None:
        items = torch.cat([items, constraint.movable(also)]).unique()
    return Shortlist.of(functions, constraint, items, constraint.included)


def contenders(
    functions: SetFunctions, constraint: Constraint, chosen: Tensor, values: Tensor, weights: Tensor
) -> Tensor:
    """The movable items of `chosen`, and the eligible ones among the best for some function.

    Best is taken by the gain on top of `chosen`, for new ground, and on top of each half of it,
    for replacing a seed with its like. The sum `weights . f` counts as one more function, and as
    one more for each group that has seats or value that has a least. `values` are those of
    `chosen`.
    """
    n, k = functions.items, max(len(chosen), 1)
    listed = indicator(constraint.movable(chosen), n)
    if n <= SEARCH.keep_all:
        return (listed | constraint.eligible).nonzero()[:, 0]
    open_to = constraint.eligible & ~listed
    needed = torch.empty_like(values)

    def nominate(gains: Tensor, seeds: Tensor) -> None:
        """Shapes: (c, n), (c,)."""
        places = SEARCH.listed_per_seed * seeds.clamp(max=k)[:, None] + SEARCH.listed_spare
        gains, depth = gains.mul_(open_to), min(n, int(places.amax()))
        views = [gains]
        if constraint.costs is not None:
            views = [gains * (constraint.costs <= constraint.max_cost)]
            views.append(views[0] / constraint.costs.clamp(min=TINY))
        for view in views:
            best, items = view.topk(depth)
            listed[items[(first(depth) < places) & (best > 0)]] = True

    movable, counts = constraint.movable(chosen), constraint.counts
    halves = [torch.cat([constraint.included, movable[start::2]]) for start in (1, 0)]
    for given in (*halves, chosen):
        combined = values.new_zeros(n)
        for part, gains in gains_in_parts(functions, given):
            if given is halves[0]:
                needed[part] = SEARCH.listed_per_seed * values[part] / gains.amax(0).clamp(min=TINY)
            seeds = needed[part].clamp(min=k / functions.count)
            nominate(gains.T, seeds)
            if counts is not None:
                nominate(gains.T * counts.admits(given, n, None), seeds)
            combined.addmv_(gains, weights[part])
        nominate(combined[None], values.new_full((1,), k))
        if counts is not None:
            # The best of each value that is owed seeds, and the best that the mosts leave room for.
            places = SEARCH.listed_per_seed * counts.limits.abs()
            places += SEARCH.listed_spare * (counts.signs < 0)
            views = (
                [combined]
                if constraint.costs is None
                else [combined, combined / (constraint.costs + TINY)]
            )
            for view in views:
                leading = counts.leaders(view * open_to, places)
                listed |= (leading & counts.on_a_least()).any(0) & open_to
                roomy = (leading | ~counts.on_a_most()).all(0)
                nominate((combined * roomy)[None], values.new_full((1,), k))
        if (seats := constraint.seats) is not None:
            for members, least in zip(seats.membership.T, seats.least.split(1), strict=True):
                nominate((combined * members[seats.stratum_of])[None], least)
    return listed.nonzero()[:, 0]
