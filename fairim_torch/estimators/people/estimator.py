"""Individual fairness by constraint generation. A function for each person is too many, so:

    start from Myopic -> watch the worst off -> raise their chances -> see who is worst off now

until that is nobody new. A bound on the least chance of the watched holds for everyone's too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import torch
from torch import Tensor

from fairim_torch.estimators.interface import Problem, Record, Sample, Solution, middle
from fairim_torch.estimators.people.finish import Finished, Trials
from fairim_torch.estimators.people.myopic import first_seeds, within_reach
from fairim_torch.estimators.people.watch import Watch, rough_work, side_by_side
from fairim_torch.estimators.rr_sets.estimator import RRSets
from fairim_torch.estimators.rr_sets.validation import RRProblem
from fairim_torch.estimators.stack import widened
from fairim_torch.functions.interface import indicator, nothing, values_of
from fairim_torch.monitor import Monitor
from fairim_torch.numerics import TINY
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.least_chance import equity
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.schedule import Effort
from fairim_torch.solvers.interface import Answer, Instance, Origin, Search

# The watch starts with this many people and the seeds, and a round adds at most half as many.
WATCHED, ROUNDS = 128, 4
# Rough chances are loose, so those within this factor of the least may be the least.
NEAR = 1.3
# A watch is made for one level, so a round that raises it this many times earns another.
FAR_ABOVE = 8
# A round may swap this many seeds, for this many people and the watched.
MOVABLE, HELPERS = 64, 192
# A helper gets no more credit for lifting someone past this many times the least chance.
WELL_ABOVE = 4
# A sub-stream that no watch reaches.
ROUGH_STREAM = 10**6


@dataclass(frozen=True, eq=False)
class People:
    """The chances of the worst off in the `origin`, or else in each of the problem's scenarios."""

    origin: Origin
    effort: Effort
    stream: tuple[int, ...]

    def draw(self, problem: Problem, start: Tensor | None, monitor: Monitor) -> "Watching":
        tried = [each.answer.sets[0] for each in problem.scenarios]
        with monitor("solve", "Finding who is worst off"):
            scenarios = [_Scenario.alone(each) for each in problem.scenarios]
            # Where no arc is ever live, all sets are alike.
            live = [each for each in scenarios if each.problem.sampler.masses.any()]
            scenarios = live or scenarios[:1] or [_Scenario.of(problem)]
            own, chances = scenarios[0].problem, scenarios[0].chances
            if start is not None or not tried:
                # Myopic takes many looks, so each is rougher.
                work = rough_work(own) / 4
                tried.append(first_seeds(own, chances, work) if start is None else start)
            rough = torch.stack([_look(scenarios, seeds) for seeds in tried])
            helpable = within_reach(chances, own.constraint)
            worst = _worst(rough.amin(0), helpable if helpable.any() else ~helpable, WATCHED)
            people = torch.cat([worst, *(seeds[-MOVABLE:] for seeds in tried)]).unique()
        return Watching(scenarios, monitor, tried, rough, helpable, people, 0)


def people_side_by_side(alone: Sequence[Solution]) -> Problem:
    """The least chance, as a share of that which each scenario's own solution gives."""
    return replace(middle(alone).problem, scenarios=alone)


@dataclass(frozen=True, eq=False)
class _Scenario:
    """Chances count as shares of `best`."""

    problem: RRProblem
    chances: Chances
    best: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> "_Scenario":
        own = cast(People, problem.estimator)
        chances = Chances(own.origin.diffusion, (*own.stream, ROUGH_STREAM))
        return cls(RRSets(own.origin, own.effort, own.stream).posed(problem), chances)

    @classmethod
    def alone(cls, solution: Solution) -> "_Scenario":
        scenario = cls.of(solution.problem)
        return replace(scenario, best=_least(scenario.shares(solution.answer.sets[0])))

    def shares(self, seeds: Tensor) -> Tensor:
        return self.chances.rough(seeds, rough_work(self.problem)) / self.best


@dataclass(frozen=True, eq=False)
class Watching:
    """One round's sample, of the `people` who are worst off under the sets `tried` so far.

    `rough` (sets, n) has everyone's chance under each of those, and `helpable` marks who has some
    chance under some allowed set.
    """

    scenarios: Sequence[_Scenario]
    monitor: Monitor
    tried: Sequence[Tensor]
    rough: Tensor
    helpable: Tensor
    people: Tensor
    number: int
    record = Record("")
    last_draw = simpler = None

    @cached_property
    def instance(self) -> Instance:
        """The watched people's chances, on the seeds tried and on those who could help them."""
        own, tried = self.scenarios[0].problem, self.tried
        constraint, included = own.constraint, own.constraint.included
        known = torch.cat([constraint.movable(seeds) for seeds in tried])
        items = torch.cat([known, *map(_helpers, self._watches)]).unique()
        pooled = side_by_side([watch.pooled(items, included) for watch in self._watches])
        listed = Shortlist(items, included, pooled, constraint.restrict(items, included))
        objective = replace(own.objective, sizes=torch.ones_like(pooled.base))
        values = values_of(pooled, map(listed.own, tried))
        best = int(equity(objective.fractions(values)).argmax())
        # Seeds come in the order in which they were found to be needed, and the first stay.
        given = listed.own(constraint.movable(tried[best])[:-MOVABLE])
        free = (~indicator(given, len(items))).nonzero()[:, 0]
        inner = Shortlist.of(pooled, listed.constraint, free, given)
        pool = replace(inner, items=items[free], given=listed.whole(given))
        functions = widened(listed, constraint.items, own.sampler.diffusion.hardware)
        posed = functions, constraint, objective, Answer.of(tried[best]), values[best]
        return Instance(*posed, 0 * values[best], self.number, own.origin, Search.BRIEF, pool)

    def validated(self, proposal: Answer) -> Sample:
        """Look at everyone under the proposal, and watch those who have fallen behind."""
        with self.monitor("solve", "Seeing who is worst off now"):
            rough = _look(self.scenarios, proposal.sets[0])
        tried, all_rough = [*self.tried, proposal.sets[0]], torch.cat([self.rough, rough[None]])
        missed, watches = _missed(rough, self.people, self.helpable), self._watches
        if len(missed) or _least(rough) >= FAR_ABOVE * self._level:
            people, number = torch.cat([self.people, missed]), self.number + 1
            following = replace(self, tried=tried, rough=all_rough, people=people, number=number)
            if number < ROUNDS:
                return following
            watches = following._watches
        return Finished.of(Trials(tried, all_rough, watches, self.helpable), self.monitor)

    def bound(self, objective: Objective) -> None:
        return None

    @cached_property
    def _level(self) -> float:
        return _least(self.rough[equity(self.rough).argmax()])

    @cached_property
    def _watches(self) -> list[Watch]:
        return [
            Watch(each.problem, each.chances, self.people, self._level * each.best, self.number)
            for each in self.scenarios
        ]


def _look(scenarios: Sequence[_Scenario], seeds: Tensor) -> Tensor:
    """Everyone's least share over the scenarios, roughly. Shape: (n,)."""
    return torch.stack([each.shares(seeds) for each in scenarios]).amin(0)


def _least(chances: Tensor) -> float:
    return float(chances.masked_fill(chances <= 0, 1.0).amin())


def _worst(chances: Tensor, among: Tensor, count: int) -> Tensor:
    """Those with no chance may be thousands, so they take at most half of the places."""
    order = chances.argsort(stable=True)
    order = order[among[order]]
    unreached = chances[order] <= 0
    return torch.cat([order[unreached][: count // 2], order[~unreached]])[:count]


def _missed(chances: Tensor, watched: Tensor, helpable: Tensor) -> Tensor:
    """Who joins the watch. Nobody, unless someone outside it may be the worst off."""
    outside = helpable & ~indicator(watched, len(chances))
    worst = _worst(chances, outside & (chances > 0), WATCHED // 2)
    return worst if (chances[worst] < NEAR * _least(chances[watched])).any() else nothing()


def _helpers(watch: Watch) -> Tensor:
    """The watched, and those who could lift the most of them well above the level."""
    paths, constraint = watch.by_paths, watch.whole.constraint
    merit = paths.loads(paths.weights.clamp(max=WELL_ABOVE), paths.profile[:, -1:])[:, 0]
    views = [merit] if constraint.costs is None else [merit, merit / (constraint.costs + TINY)]
    free, listed = constraint.admits(constraint.included), indicator(watch.people, len(merit))
    for view in views:
        best = view.masked_fill(listed | ~free, -1).topk(min(HELPERS // len(views), len(free)))
        listed[best.indices] = True
    return (listed & free).nonzero()[:, 0]
