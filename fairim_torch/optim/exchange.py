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
from fairim_torch.optim.race import Race, Scored, beside, ranked, stacked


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

    def replacements(self, current: Scored, score: Score) -> Tensor:
        """For each item of the set, the one that best takes its place, or EMPTY. Shape: (k,)."""
        chosen, entering = current.items, self._singles(current, score)[1][:, None]
        found, depth = torch.full_like(chosen, EMPTY), min(len(entering), BREADTH.raced)
        for slots in first(len(chosen)).split(self.race.sample.width) if depth else ():
            leaving, entering_too = _after_none(chosen[slots, None]), _after_none(entering)
            guesses = self._guesses(current, score, leaving, entering_too)[1:, 1:]
            guessed, columns = guesses.topk(depth)
            fewer = _without(chosen, leaving[1:]).repeat_interleave(depth, 0)
            sets = stacked([chosen, *torch.cat([fewer, entering[columns.flatten()]], 1)])
            scores = score(beside(self.race.values(sets, 1), current.values)[1:]).view(-1, depth)
            best, place = scores.masked_fill(guessed == -torch.inf, -torch.inf).max(1, keepdim=True)
            found[slots] = entering[columns.gather(1, place), 0].where(best > -torch.inf, EMPTY)[
                :, 0
            ]
        return found

    def _step(self, current: Scored, score: Score) -> Scored | None:
        """The best set found that is one or more exchanges away."""
        race, chosen, width = self.race, current.items, self.race.sample.width
        leaving, entering = self._leaving(current, score), self._entering(current, score)
        raced = width * (BREADTH.raced if self.bundle == 1 else BREADTH.raced_in_bundles)
        rows, columns = _best_cells(self._guesses(current, score, leaving, entering), raced - 1)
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
        movable = movable[torch.randperm(len(movable), generator=self.generator)[: width - 1]]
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

    def _singles(self, current: Scored, score: Score) -> tuple[Tensor, Tensor]:
        """Promising items outside the set, and those of them worth a try, the best first."""
        chosen, width, costs = current.items, self.race.sample.width, self.constraint.costs
        free = self.constraint.eligible.index_fill(0, chosen, False).nonzero()[:, 0]
        # Luck lets each step look at other items.
        luck = torch.rand(len(free), generator=self.generator, dtype=torch.float64).rsqrt_()
        promise = self._per_cost(self.promise(current)[free, None] * luck[:, None], free)
        items = free[_in_turn(promise)[: BREADTH.looked_at * width - 1]]
        if len(items) < 2:
            return items, items
        values = self.race.values(_with(chosen, _after_none(items[:, None])), 2, True)
        gains = score(beside(values, current.values)[1:]) - score(current.values)
        # One who gains little now may replace their like, so each function has its own best.
        merits = [gains, -_places(self._per_cost(values[1:] - values[0], items)).double()]
        merits += [self._per_cost(gains[:, None], items)[:, 1]] if costs is not None else []
        merits += [-first(len(items)).double()] if self.bundle > 1 else []
        order = _in_turn(torch.stack(merits, 1))
        return items, items[order[: int(BREADTH.tried * width) - 1]]

    def _per_cost(self, merits: Tensor, items: Tensor) -> Tensor:
        """With costs, further columns hold the merits for each unit of cost. Shape: (items, c)."""
        if (costs := self.constraint.costs) is None:
            return merits
        return torch.cat([merits, merits / costs[items, None].clamp(min=ROUNDING)], 1)

    def _bundles(self, items: Tensor, others: Tensor) -> Tensor:
        """Each item with the `others` that it works best with, and mixes of the first items."""
        affinity = self.affinity(items, others)
        affinity *= 1 + torch.rand(affinity.shape, generator=self.generator, dtype=torch.float64)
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
    """Each row's best place in any column, from 0. Shapes: (b, c) -> (b,)."""
    return ranked(merits).argsort(0).amin(1)


def _in_turn(merits: Tensor) -> Tensor:
    """The best row of each column, then the second best of each, and so on. Shape: (b,)."""
    return _places(merits).argsort(stable=True)


def _best_cells(guesses: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """The rows and columns of up to `count` allowed cells: the best of all and of each row."""
    count = min(count, int((guesses > -torch.inf).sum()))
    overall = ranked(guesses.flatten()).argsort().view_as(guesses)
    in_row = ranked(guesses.T).argsort(0).T * len(guesses)
    places = overall.minimum(in_row).masked_fill(guesses == -torch.inf, guesses.numel())
    cells = places.flatten().argsort(stable=True)[:count]
    return cells // guesses.shape[1], cells % guesses.shape[1]
