"""A local search by exchanges, for sets whose values are simulated and need not be submodular.

A step values what leaving and entering do apart, and adds the two up to guess at every exchange.
The best guesses are then raced. What leaves or enters is a bundle: one item, or several that work
together. A bundle is a row of items, filled up with EMPTY.
"""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from fairim_torch.functions.interface import EMPTY, first
from fairim_torch.numerics import ROUNDING
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import Score
from fairim_torch.optim.local_search import one_each
from fairim_torch.optim.race import Race, Scored, beside, ranked, stacked
from fairim_torch.optim.rounding import uniform
from fairim_torch.sparse.csr import HOST


@dataclass(frozen=True)
class Breadth:
    """How much a step takes in, in multiples of the sample's width."""

    # Items whose gain is measured, in the second heat before the final.
    looked_at: int = 8
    # Of those, the ones that enter the table of guesses.
    tried: float = 1.5
    # Exchanges that are raced. Where items work together the guesses are poor, so more are.
    raced: int = 4
    raced_in_bundles: int = 16
    # Finalists that join several of the best exchanges, which saves steps far from an optimum.
    joined: float = 0.25
    # Every pair and triple of so many of the best items is a bundle. This is a plain count.
    mixed: int = 6


BREADTH = Breadth()
# So many items are tried for each that must be replaced, since each needs one of its own.
SPARE_REPLACEMENTS = 2


@dataclass(frozen=True, eq=False)
class Exchanges:
    """`promise` gives each item a guess at its gain to a set. `affinity` says how well each of some
    items works with each of some others, and a `bundle` has so many items at most."""

    race: Race
    constraint: Constraint
    promise: Callable[[Scored], Tensor]
    affinity: Callable[[Tensor, Tensor], Tensor]
    bundle: int
    generator: torch.Generator

    def climb(self, current: Scored, score: Score) -> Scored:
        """From an allowed set, until a step finds nothing better or the work is spent."""
        while (found := self._step(current, score)) is not None:
            if not is_better(found, current, score):
                break
            current = found
            if self.race.work <= 0:
                break
        return current

    def replacements(self, current: Scored, score: Score, wanted: Tensor) -> Tensor:
        """For each item of the set that the mask `wanted` marks, another that best takes its place,
        and EMPTY for the rest. No two get the same. Shape: (k,)."""
        chosen, width = current.items, self.race.sample.width
        items = self._singles(current, score, SPARE_REPLACEMENTS * len(chosen))[1]
        scores = current.values.new_full((len(chosen), len(items)), -torch.inf)
        depth = min(len(items), self._raced // width)
        for slots in wanted.nonzero()[:, 0].split(width) if depth and wanted.any() else ():
            leaving = _after_none(chosen[slots, None])
            guesses = self._guesses(current, score, leaving, _after_none(items[:, None]))[1:, 1:]
            columns = ranked(guesses.T)[:depth].T
            fewer = _without(chosen, leaving[1:]).repeat_interleave(depth, 0)
            sets = torch.cat([fewer, items[columns].view(-1, 1)], 1)
            values = self.race.values(torch.cat([pad(chosen, (0, 1), value=EMPTY)[None], sets]), 1)
            tried = score(beside(values, current.values)[1:]).view(-1, depth)
            # Those who were only guessed at come after those who were tried.
            own = guesses.minimum(tried.amin(1, keepdim=True)).scatter_(1, columns, tried)
            scores[slots] = own.masked_fill_(guesses == -torch.inf, -torch.inf)
        return one_each(scores, items, chosen, self.constraint)

    @property
    def _raced(self) -> int:
        return self.race.sample.width * (
            BREADTH.raced if self.bundle == 1 else BREADTH.raced_in_bundles
        )

    def _step(self, current: Scored, score: Score) -> Scored | None:
        """The best set found that is one or more exchanges away."""
        race, chosen, width = self.race, current.items, self.race.sample.width
        leaving, entering = self._leaving(current, score), self._entering(current, score)
        rows, columns = _best_cells(
            self._guesses(current, score, leaving, entering), self._raced - 1
        )
        if len(rows) == 0:
            return None
        leaving, entering = leaving[rows], entering[columns]
        sets = torch.cat([_without(chosen, leaving), entering], 1)
        own = pad(chosen, (0, self.bundle), value=EMPTY)
        order = race.finalists(torch.cat([own[None], sets]), score, current.values)
        joined = self._joined(chosen, leaving[order], entering[order])
        return race.winner(stacked([*sets[order[: width - len(joined)]], *joined]), score)

    def _guesses(self, current: Scored, score: Score, leaving: Tensor, entering: Tensor) -> Tensor:
        """Each exchange's score, or minus infinity if it is not allowed. Both kinds of bundle begin
        with the empty one. Shape: (leaving, entering)."""
        chosen = current.items
        table = self.race.exchanged(_without(chosen, leaving), _with(chosen, entering))
        guesses = score(beside(table, current.values)).clamp(min=torch.finfo(table.dtype).min)
        return guesses.masked_fill(~self._allowed(chosen, leaving, entering), -torch.inf)

    def _leaving(self, current: Scored, score: Score) -> Tensor:
        movable, width = self.constraint.movable(current.items), self.race.sample.width
        movable = movable[uniform(movable.shape, self.generator, HOST).argsort()[: width - 1]]
        singles = _after_none(movable[:, None])
        if self.bundle == 1 or len(movable) < 2:
            return self._padded(singles)
        values = self.race.values(_without(current.items, singles), 2)
        weakest = movable[ranked(score(beside(values, current.values)[1:]))]
        return _distinct(torch.cat([self._padded(singles), self._bundles(weakest, weakest)]))

    def _entering(self, current: Scored, score: Score) -> Tensor:
        looked_at, best = self._singles(current, score)
        singles = self._padded(_after_none(best[:, None]))
        if self.bundle == 1 or len(best) < 2:
            return singles
        leaders = best[: int(BREADTH.tried * self.race.sample.width) // 2]
        return _distinct(torch.cat([singles, self._bundles(leaders, looked_at)]))

    def _singles(self, current: Scored, score: Score, fewest: int = 0) -> tuple[Tensor, Tensor]:
        """Promising items outside the set, and the `fewest` or more of them that are worth a try,
        the best first."""
        chosen, width, costs = current.items, self.race.sample.width, self.constraint.costs
        free = self.constraint.eligible.index_fill(0, chosen, False).nonzero()[:, 0]
        # A random factor lets each step look at other items.
        factor = uniform(free.shape, self.generator, HOST).rsqrt_()
        promise = self._per_cost(self.promise(current)[free, None] * factor[:, None], free)
        items = self._best(
            free, promise, max(BREADTH.looked_at * width - 1, fewest), BREADTH.looked_at
        )
        if len(items) < 2:
            return items, items
        values = self.race.values(_with(chosen, _after_none(items[:, None])), 2, True)
        gains = score(beside(values, current.values)[1:]) - score(current.values)
        # One who gains little now may replace their like, so each function has its own best.
        merits = [gains, -_places(self._per_cost(values[1:] - values[0], items)).double()]
        merits += [self._per_cost(gains[:, None], items)[:, 1]] if costs is not None else []
        merits += [-first(len(items)).double()] if self.bundle > 1 else []
        count = max(int(BREADTH.tried * width) - 1, fewest)
        return items, self._best(items, torch.stack(merits, 1), count, SPARE_REPLACEMENTS)

    def _best(self, items: Tensor, merits: Tensor, count: int, for_each_least: int) -> Tensor:
        """The first `count` items by their `merits` (items, c) in turn. A line of the constraint's
        counts that asks for items adds its own best, so many for each that it asks for."""
        places, counts = _places(merits), self.constraint.counts
        order = places.argsort(stable=True)
        kept = order.argsort() < count
        if counts is not None:
            own = counts.restrict(items, items[:0])
            leaders = own.leaders(-places.double(), for_each_least * own.limits.abs())
            kept |= (leaders & own.on_a_least()).any(0)
        return items[order[kept[order]]]

    def _per_cost(self, merits: Tensor, items: Tensor) -> Tensor:
        """With costs, further columns hold the merits for each unit of cost. Shape: (items, c)."""
        if (costs := self.constraint.costs) is None:
            return merits
        return torch.cat([merits, merits / costs[items, None].clamp(min=ROUNDING)], 1)

    def _bundles(self, items: Tensor, others: Tensor) -> Tensor:
        """Each item with the `others` that it works best with, and mixes of the first items."""
        affinity = self.affinity(items, others)
        affinity *= 1 + uniform(affinity.shape, self.generator, HOST)
        affinity.masked_fill_(items[:, None] == others, -1)
        partners = others[affinity.topk(min(self.bundle, len(others)) - 1).indices]
        whole, bundles = torch.cat([items[:, None], partners], 1), []
        for size in range(2, whole.shape[1] + 1):
            bundles += [whole[:, :size], torch.combinations(items[: BREADTH.mixed], size)]
        return torch.cat([self._padded(each) for each in bundles])

    def _padded(self, bundles: Tensor) -> Tensor:
        return pad(bundles, (0, self.bundle - bundles.shape[1]), value=EMPTY)

    def _allowed(self, chosen: Tensor, leaving: Tensor, entering: Tensor) -> Tensor:
        """Which exchanges keep to the constraint. Shape: (leaving, entering)."""
        constraint = self.constraint
        gone, come = (leaving != EMPTY).sum(1)[:, None], (entering != EMPTY).sum(1)
        fits = (
            come == gone if constraint.costs is None else len(chosen) - gone + come <= constraint.k
        )
        # A list that already breaks a limit may keep doing so, but no worse.
        room = (constraint.limits - constraint.usage(chosen).sum(1)).clamp(min=0)
        change = self._usage(entering)[:, None] - self._usage(leaving)[..., None]
        return fits & (come > 0) & (change <= room[:, None, None]).all(0)

    def _usage(self, bundles: Tensor) -> Tensor:
        usage = self.constraint.usage(bundles.flatten()).unflatten(1, bundles.shape)
        return usage.where(bundles != EMPTY, 0).sum(-1)

    def _joined(self, chosen: Tensor, leaving: Tensor, entering: Tensor) -> Tensor:
        """The sets after the first two exchanges that share no item, the first three, and so on."""
        items = torch.cat([leaving, entering], 1)
        same = (items[:, None, :, None] == items[:, None]) & (items != EMPTY)[:, None, :, None]
        apart = ~same.flatten(2).any(2).tril(-1).any(1)
        most = int(BREADTH.joined * self.race.sample.width) + 1
        leaving, entering = leaving[apart][:most], entering[apart][:most]
        so_far = (first(len(leaving)) <= first(len(leaving))[1:, None])[..., None]
        leaving, entering = (each.where(so_far, EMPTY).flatten(1) for each in (leaving, entering))
        sets = torch.cat([_without(chosen, leaving), entering], 1)
        return sets[self._allowed(chosen, leaving, entering).diagonal()]


def is_better(found: Scored, other: Scored, score: Score) -> bool:
    """Whether `found` scores higher by more than rounding."""
    own, others = float(score(found.values)), float(score(other.values))
    return own > others and own - others > ROUNDING * min(abs(own), abs(others))


def _after_none(bundles: Tensor) -> Tensor:
    return pad(bundles, (0, 0, 1, 0), value=EMPTY)


def _with(chosen: Tensor, bundles: Tensor) -> Tensor:
    return torch.cat([chosen.expand(len(bundles), -1), bundles], 1)


def _without(chosen: Tensor, bundles: Tensor) -> Tensor:
    return chosen.where((chosen[:, None] != bundles[:, None]).all(2), EMPTY)


def _distinct(bundles: Tensor) -> Tensor:
    """Without repeats, in the order given."""
    kinds = bundles.sort(1).values.unique(dim=0, return_inverse=True)[1]
    places = first(len(kinds))
    firsts = places.scatter_reduce(0, kinds, places, "amin", include_self=False)
    return bundles[firsts[kinds] == places]


def _places(merits: Tensor) -> Tensor:
    """Each row's best place in any column, so that columns take turns. Shapes: (b, c) -> (b,)."""
    return ranked(merits).argsort(0).amin(1)


def _best_cells(guesses: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """The rows and columns of up to `count` allowed cells: the best of all and of each row."""
    count = min(count, int((guesses > -torch.inf).sum()))
    overall = ranked(guesses.flatten()).argsort().view_as(guesses)
    in_row = ranked(guesses.T).argsort(0).T * len(guesses)
    places = overall.minimum(in_row).masked_fill(guesses == -torch.inf, guesses.numel())
    cells = places.flatten().argsort(stable=True)[:count]
    return cells // guesses.shape[1], cells % guesses.shape[1]
