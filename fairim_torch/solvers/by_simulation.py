"""What the solvers do where values are simulated: climbs by exchanges, from several starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.functions.interface import EMPTY, first
from fairim_torch.numerics import ROUNDING
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.exchange import Exchanges, is_better
from fairim_torch.optim.feasible import allowed_near
from fairim_torch.optim.goals import Goal, Score, linear, saturation
from fairim_torch.optim.mixtures import mixture_by
from fairim_torch.optim.race import Race, Scored, stacked
from fairim_torch.optim.rounding import uniform
from fairim_torch.sampling.simulated import Simulated
from fairim_torch.solvers.interface import Answer, Instance, Search
from fairim_torch.sparse.csr import HOST


@dataclass(frozen=True)
class Restarts:
    # Sets grown for each new start, of which the best is climbed from.
    grown: int = 16
    # The search ends after so many starts in a row that lead to nothing better.
    patience: int = 6
    # A goal with a plateau is also climbed toward targets this share above the best values.
    ambition: float = 0.25
    # The share of the allowance for a brief search, for each later goal and each set of a lottery.
    brief: float = 0.3


RESTARTS = Restarts()


def search(instance: Instance) -> Answer:
    """The best set, or lottery, that climbs from `instance.start` and from new starts lead to."""
    thorough, goal = instance.search is Search.THOROUGH, instance.goal
    instance = instance if thorough else _briefly(instance)
    climber = _Climber.of(instance, 1.0 if thorough else RESTARTS.brief)
    best = climber.explore(instance.start.sets, goal)
    if (lottery := instance.objective.lottery(instance.values)) is not None:

        def better(near: Tensor, goal: Goal, wanted: float) -> Tensor | None:
            found = _Climber.of(instance, RESTARTS.brief).explore([near], goal)
            return found.items if goal.score(found.values) > wanted else None

        known = [best.items, *instance.start.sets]
        return Answer(*mixture_by(better, instance.functions, known, *lottery))
    while goal.then is not None:
        goal = goal.then(best.values)
        best = _Climber.of(instance, RESTARTS.brief).exchanges.climb(best, goal.score)
    return Answer.of(best.items)


def widest(instance: Instance, start: Tensor) -> Tensor:
    """The set that reaches the most people, whatever their groups."""
    constraint = replace(instance.constraint, seats=None)
    goal = linear((first(instance.functions.count) == instance.functions.count - 1).double())
    own = replace(_briefly(instance), constraint=constraint)
    return _Climber.of(own, RESTARTS.brief).explore([start], goal).items


def stand_ins(instance: Instance, people: Tensor, wanted: Tensor) -> Tensor:
    """`Exchanges.replacements` by the objective, for those of `people` that `wanted` marks."""
    exchanges, score = (
        _Climber.of(_briefly(instance), RESTARTS.brief).exchanges,
        instance.goal.score,
    )
    return exchanges.replacements(exchanges.race.winner(people[None], score), score, wanted)


def greedy(instance: Instance, score: Score) -> Tensor:
    """Add the person who raises `score` most, for as long as the constraint admits anyone."""
    constraint, race = instance.constraint, _Climber.of(instance, 1.0).exchanges.race
    current = race.winner(constraint.start()[None], score)
    while len(admitted := constraint.admits(current.items).nonzero()):
        added = torch.cat([admitted.new_full((1, 1), EMPTY), admitted])
        sets = torch.cat([current.items.expand(len(added), -1), added], 1)
        current = race.winner(sets[1 + race.finalists(sets, score, current.values)], score)
    return _filled(constraint, current.items, constraint.eligible.double())


def first_set(functions: Simulated, constraint: Constraint, start: Tensor | None) -> Tensor:
    """An allowed set that keeps as much of `start` as fits. Nothing is simulated."""
    kept = constraint.start() if start is None else constraint.repaired(start)
    if start is not None and constraint.allows(kept) and constraint.costs is None:
        return kept
    generator, sizes = torch.Generator("cpu").manual_seed(0), functions.exposure.strata.sizes
    return _grown(functions, constraint, kept[None], sizes, generator)[0]


def _briefly(instance: Instance) -> Instance:
    return replace(instance, functions=cast(Simulated, instance.functions).briefly())


@dataclass(frozen=True, eq=False)
class _Climber:
    functions: Simulated
    exchanges: Exchanges

    @classmethod
    def of(cls, instance: Instance, share: float) -> "_Climber":
        """It may spend that `share` of the functions' allowance."""
        functions, constraint = cast(Simulated, instance.functions), instance.constraint
        exposure, race = functions.exposure, Race(functions, share * functions.allowance)
        # With costs, one dear person may be worth giving up for two cheap ones.
        bundle = max(exposure.bundle, 1 + (constraint.costs is not None))

        def promise(current: Scored) -> Tensor:
            return exposure.promise(current.items, functions.reached(current.values))

        moves = promise, exposure.affinity, bundle, instance.generator()
        return cls(functions, Exchanges(race, constraint, *moves))

    def explore(self, starts: Sequence[Tensor], goal: Goal) -> Scored:
        """Climb from the best of the allowed sets `starts`, and then from new ones."""
        race, score = self.exchanges.race, goal.score
        best = race.winner(stacked(starts), score)
        # New starts are tried in the few worlds of a first round. Later ones only refine.
        if len(self.functions) > self.functions.brief_worlds:
            return self._climb(best, goal)
        if self.exchanges.bundle > 1:
            best = race.winner(stacked([best.items, *self._starts(best, afresh=True)]), score)
        best, failures = self._climb(best, goal), 0
        while race.work > 0 and failures < RESTARTS.patience:
            sets = self._starts(best, afresh=failures % 3 == 1)
            if not (sets := [each for each in sets if not torch.isin(each, best.items).all()]):
                break
            found = self._climb(race.winner(stacked(sets), score), goal)
            best, failures = (found, 0) if is_better(found, best, score) else (best, failures + 1)
        return best

    def _climb(self, start: Scored, goal: Goal) -> Scored:
        """A least value is flat while two values share it, so their sum gets a climb too."""
        exchanges = self.exchanges
        best = exchanges.climb(start, goal.score)
        if goal.targets is None or exchanges.race.work <= 0:
            return best
        toward = saturation(goal.targets(best.values, RESTARTS.ambition))
        if (found := exchanges.climb(best, toward)) is not best:
            found = exchanges.climb(found, goal.score)
        return found if is_better(found, best, goal.score) else best

    def _starts(self, best: Scored, afresh: bool) -> list[Tensor]:
        """Allowed sets that keep a random part of the `best`, or nothing of it."""
        functions, constraint, generator = (
            self.functions,
            self.exchanges.constraint,
            self.exchanges.generator,
        )
        self.exchanges.race.work -= functions.exposure.work(RESTARTS.grown)
        movable = constraint.movable(best.items)
        orders = uniform((RESTARTS.grown, len(movable)), generator, HOST).argsort(1)
        kept = 0 if afresh else len(movable) - max(2, len(movable) // 4)
        sets = torch.cat(
            [constraint.included.expand(len(orders), -1), movable[orders[:, : max(kept, 0)]]], 1
        )
        return _grown(functions, constraint, sets, functions.reached(best.values), generator)


def _grown(
    functions: Simulated,
    constraint: Constraint,
    sets: Tensor,
    reached: Tensor,
    generator: torch.Generator,
) -> list[Tensor]:
    """Each of `sets` (b, width), filled up to an allowed set by `Exposure.grown`."""
    merit, limited = constraint.eligible.double(), len(constraint.limits) > 0
    if constraint.costs is not None:
        merit = (merit / constraint.costs.clamp(min=ROUNDING).sqrt()).where(constraint.eligible, 0)
    # Limits turn some people down, so more are listed.
    size = max(constraint.most_items * (1 + limited) - sets.shape[1], 0)
    wished = functions.exposure.grown(sets, size, reached, merit, generator)
    found = [row[row != EMPTY] for row in wished]
    return (
        [_filled(constraint, constraint.repaired(row), merit) for row in found]
        if limited
        else found
    )


def _filled(constraint: Constraint, chosen: Tensor, merit: Tensor) -> Tensor:
    """`chosen`, and all that the constraint admits by `merit` (n,), or the nearest allowed set."""
    while (admitted := constraint.admits(chosen)).any():
        chosen = torch.cat([chosen, merit.where(admitted, -1).argmax()[None]])
    # Counts in columns that cross can lead to a dead end.
    near = None if constraint.counts is None else allowed_near(constraint, chosen, merit)
    return chosen if near is None else near
