"""Which sets are allowed. Greedy, rounding, the local search and the bound all ask this object."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, first, indicator, nothing
from fairim_torch.numerics import ROUNDING, TINY
from fairim_torch.optim.counts import Counts
from fairim_torch.sparse.csr import HOST

# Sums of costs such as 0.1 + 0.2 must not break a limit of 0.3.
COST_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Seats:
    """At least `least[g]` items of each group. `membership` has a line for each stratum.

    `seating` is one way to fill them: so many items of each stratum.
    """

    stratum_of: Tensor
    membership: Tensor
    least: Tensor
    seating: Tensor

    def taken(self, chosen: Tensor) -> Tensor:
        """How many of a set are in each stratum."""
        return torch.bincount(self.stratum_of[chosen], minlength=len(self.membership))


@dataclass(frozen=True, eq=False)
class Constraint:
    """A set holds the `included` items, and others that are `eligible`: `k` in all.

    With `costs`, it holds at most `k`, which cost at most `max_cost` together. `seats` and
    `counts` limit how many it holds of some kinds.
    """

    k: int
    eligible: Tensor
    included: Tensor
    seats: Seats | None = None
    costs: Tensor | None = None
    max_cost: float = math.inf
    counts: Counts | None = None

    @classmethod
    def of_size(cls, k: int, items: int) -> "Constraint":
        return cls(k, torch.ones(items, dtype=torch.bool, device=HOST), nothing())

    @property
    def items(self) -> int:
        return len(self.eligible)

    @property
    def most_items(self) -> int:
        """About how many items a set holds: k, or what the money buys at the mean cost."""
        if self.costs is None or not self.eligible.any():
            return self.k
        return int(
            min(self.k, 1 + self.max_cost / max(float(self.costs[self.eligible].mean()), TINY))
        )

    def cost(self, chosen: Tensor) -> float:
        return 0.0 if self.costs is None else float(self.costs[chosen].sum())

    def movable(self, chosen: Tensor) -> Tensor:
        """A set without the included items."""
        return chosen[~torch.isin(chosen, self.included)] if len(self.included) else chosen

    def restrict(self, items: Tensor, given: Tensor) -> "Constraint":
        """The constraint on S when `items[S] + given` is the set. An EMPTY item costs nothing."""
        real, seats = items != EMPTY, self.seats
        if seats is not None:
            taken, outside = seats.taken(given), len(seats.membership)
            seats = Seats(
                seats.stratum_of[items].masked_fill(~real, outside),
                torch.nn.functional.pad(seats.membership, (0, 0, 0, 1)),
                seats.least - taken.double() @ seats.membership,
                torch.nn.functional.pad((seats.seating - taken).clamp(min=0), (0, 1)),
            )
        costs = None if self.costs is None else self.costs[items] * real
        left = self.max_cost - self.cost(given)
        counts = None if self.counts is None else self.counts.restrict(items, given)
        eligible = self.eligible[items] | ~real
        return Constraint(self.k - len(given), eligible, nothing(), seats, costs, left, counts)

    def without_counts(self) -> "Constraint":
        return replace(self, counts=None)

    def start(self) -> Tensor:
        """What greedy adds to. Where seats must be paid for, the cheapest who fill them."""
        if self.seats is None or self.costs is None:
            return self.included
        owed = (self.seats.seating - self.seats.taken(self.included)).clamp(min=0)
        free = self.eligible.nonzero()[:, 0]
        free = free[self.costs[free].argsort(stable=True)]
        free = free[self.seats.stratum_of[free].argsort(stable=True)]
        strata = self.seats.stratum_of[free]
        rank = first(len(free)) - torch.searchsorted(strata, strata)
        return torch.cat([self.included, free[rank < owed[strata]]])

    def admits(self, chosen: Tensor) -> Tensor:
        """Which items may join `chosen`, so that it can still become an allowed set."""
        admitted = self.eligible & ~indicator(chosen, self.items)
        if len(chosen) >= self.k:
            return admitted.fill_(False)
        left = None if self.costs is None else self._spendable - self.cost(chosen) - self.costs
        if left is not None:
            admitted &= left >= 0
        if self.counts is not None:
            admitted &= self.counts.admits(chosen, self.k - len(chosen), left)
        if self.seats is not None:
            owed = (self.seats.seating - self.seats.taken(chosen)).clamp(min=0)
            if int(owed.sum()) >= self.k - len(chosen):
                admitted &= owed[self.seats.stratum_of] > 0
        return admitted

    def allows(self, chosen: Tensor) -> bool:
        """Whether a set of eligible and included items keeps to the count and to every limit."""
        sized = len(chosen) == self.k or (self.costs is not None and len(chosen) < self.k)
        return sized and bool((self.usage(chosen).sum(1) <= self.limits).all())

    def repaired(self, wished: Tensor) -> Tensor:
        """As much of `wished`, from its front, as can be part of an allowed set."""
        if self.allows(wished) or (len(self.limits) == 0 and len(wished) < self.k):
            return wished
        chosen = self.start()
        for item in wished.tolist():
            if self.admits(chosen)[item]:
                chosen = torch.cat([chosen, chosen.new_tensor([item])])
        return chosen

    def usage(self, items: Tensor) -> Tensor:
        """Seats, counts and money, as limits: `usage(S).sum(1) <= limits`. Shape: (c, items)."""
        lines = [torch.empty(0, len(items), dtype=torch.float64, device=HOST)]
        if self.seats is not None:
            lines.append(-self.seats.membership[self.seats.stratum_of[items]].T)
        if self.counts is not None:
            lines.append(self.counts.usage(items))
        if self.costs is not None:
            lines.append(self.costs[items][None])
        return torch.cat(lines)

    @cached_property
    def limits(self) -> Tensor:
        seats = [] if self.seats is None else (-self.seats.least).tolist()
        counts = [] if self.counts is None else self.counts.limits[self.counts.binding].tolist()
        money = [] if self.costs is None else [self._spendable]
        return torch.tensor(seats + counts + money, dtype=torch.float64, device=HOST)

    @cached_property
    def relaxed(self) -> "Knapsack":
        """The allowed sets' movable items, as the bound sees them."""
        rest = self.restrict(first(self.items), self.included)
        ones = torch.ones(self.items, dtype=torch.float64, device=HOST)
        stratum_of = torch.zeros_like(ones, dtype=torch.int64)
        usage, limits = ones.new_empty(1, 0), ones[:0]
        if rest.seats is not None:
            stratum_of, usage, limits = (
                rest.seats.stratum_of,
                -rest.seats.membership,
                -rest.seats.least,
            )
        counts = rest.counts
        if counts is not None:
            limits = torch.cat([counts.limits, limits])
        if rest.costs is None:
            return Knapsack(self.eligible, ones, rest.k, stratum_of, usage, limits, counts)
        usage, limits = (
            torch.nn.functional.pad(usage, (0, 1), value=1.0),
            torch.cat([limits, ones.new_tensor([rest.k])]),
        )
        # An item that costs more than all the money cannot be taken in part either.
        affordable = self.eligible & (rest.costs <= rest._spendable)
        return Knapsack(affordable, rest.costs, rest._spendable, stratum_of, usage, limits, counts)

    def most(self, loads: Tensor, multipliers: Tensor) -> float:
        """An upper bound on the sum of `loads` (n,) over the movable items of any allowed set."""
        return float(self.relaxed.most(loads, multipliers))

    @property
    def _spendable(self) -> float:
        return self.max_cost + COST_ROUNDING * (abs(self.max_cost) + 1)


@dataclass(frozen=True, eq=False)
class Knapsack:
    """0 <= x <= eligible and sizes . x <= capacity, with further limits left to multipliers.

    Those are the lines of `counts`, and then `usage[stratum_of].T @ x`, each within its `limits`.
    """

    eligible: Tensor
    sizes: Tensor
    capacity: float
    stratum_of: Tensor
    usage: Tensor
    limits: Tensor
    counts: Counts | None

    def net(self, loads: Tensor, multipliers: Tensor) -> Tensor:
        """Each item's load less what the limits charge for it; 0 if it cannot be taken."""
        lines = len(self.limits) - self.usage.shape[1]
        charges = (self.usage @ multipliers[lines:])[self.stratum_of]
        if self.counts is not None:
            charges = charges + self.counts.charges(multipliers[:lines])
        return (loads - charges) * self.eligible

    def density(self, loads: Tensor, multipliers: Tensor) -> Tensor:
        return self.net(loads, multipliers) / self.sizes.clamp(min=TINY)

    def used(self, x: Tensor) -> Tensor:
        """What a fractional set takes of each limit."""
        used = x.new_zeros(len(self.usage)).index_add_(0, self.stratum_of, x) @ self.usage
        return used if self.counts is None else torch.cat([self.counts.used(x), used])

    def most(self, loads: Tensor, multipliers: Tensor) -> Tensor:
        """The largest `loads . x`, or more, for any multipliers >= 0 (Dantzig's bound)."""
        net = self.net(loads, multipliers).clamp(min=0)
        if self._unit_sizes:
            return (
                net.topk(min(int(self.capacity), len(net))).values.sum() + multipliers @ self.limits
            )
        sizes = self.sizes.clamp(min=TINY)
        order = (net.log() - sizes.log()).argsort(descending=True)
        room = self.capacity - (sizes[order].cumsum(0) - sizes[order])
        return net[order] @ (room / sizes[order]).clamp(0, 1) + multipliers @ self.limits

    def project(self, x: Tensor, steps: Tensor) -> Tensor:
        """clamp(x - price * steps * sizes, 0, 1), at the least price >= 0 at which it fits."""
        sizes = self.sizes.clamp(min=ROUNDING * self.capacity + TINY)
        pace, x = steps * sizes, x * self.eligible
        corners, order = torch.cat([x / pace, (x - 1) / pace]).sort(descending=True)
        slopes = torch.cat([pace * sizes, -pace * sizes])[order].cumsum(0)
        sums = (slopes[:-1] * -corners.diff()).cumsum(0)
        last = torch.searchsorted(sums, x.new_full((1,), self.capacity)).clamp(max=len(sums) - 1)
        price = corners[last + 1] + (sums[last] - self.capacity) / slopes[last].clamp(min=TINY)
        return (x - price.clamp(min=0) * pace).clamp(0, 1)

    @cached_property
    def _unit_sizes(self) -> bool:
        return bool((self.sizes == 1).all())
