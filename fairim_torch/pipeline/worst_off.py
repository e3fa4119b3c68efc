"""Individual fairness by constraint generation. A function for each person is too many, so:

    start from Myopic -> watch the worst off -> raise their chances -> see who is worst off now

until that is nobody new. A bound on the least chance of the watched holds for everyone's too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.concepts.individual import Individual, equity
from fairim_torch.functions.interface import first, indicator, nothing, values_of
from fairim_torch.optim.goals import TINY
from fairim_torch.optim.greedy import greedy_for_sum
from fairim_torch.optim.local_search import walk
from fairim_torch.optim.shortlist import Shortlist, contenders
from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.myopic import first_seeds, within_reach
from fairim_torch.pipeline.problem import Draft, Problem, Solved
from fairim_torch.pipeline.watch import Watch, one_each, rough_work, side_by_side
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.observation import observe
from fairim_torch.sampling.rr_sets import Draw, Sample
from fairim_torch.sampling.schedule import LOOSEST, PILOT_SETS, Z_95, Verdict, errors, first_size
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer, Instance, Solver
from fairim_torch.solvers.ranking import Ranking
from fairim_torch.sparse.splitmix import stream_key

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
# Steps without a better set that end the walk for the least chance, and those for later ranks.
PATIENCE = {0: 48, 2: 8, 8: 8}
# The last draw gives the unwatched this share as many sets, for the price of fairness.
OTHERS_SHARE = 0.1
# Sub-streams that no watch reaches.
ROUGH_STREAM, SOLVER_STREAM = 10**6, 10**6 + 1


@dataclass(frozen=True, eq=False)
class _Scenario:
    """Chances count as shares of `best`."""

    problem: Problem
    chances: Chances
    best: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> "_Scenario":
        sampler = problem.sampler
        return cls(problem, Chances(sampler.diffusion, (*sampler.stream, ROUGH_STREAM)))

    def shares(self, seeds: Tensor) -> Tensor:
        return self.chances.rough(seeds, rough_work(self.problem)) / self.best


@dataclass(frozen=True, eq=False)
class _Search:
    """The sets `tried`, everyone's `rough` chance under each, and a watch for each scenario that
    holds the worst off under all of them. Shape: rough (sets, n)."""

    tried: Sequence[Tensor]
    rough: Tensor
    watches: Sequence[Watch]


def raise_the_worst_off(
    problem: Problem, solver: Solver, monitor: Monitor, start: Tensor | None = None
) -> Solved:
    """The solution's problem is that of the last watch. Other solvers are run once, on that."""
    scenario = _Scenario.of(problem)
    with monitor("solve", "Finding who is worst off"):
        if start is None:
            # Myopic takes many looks, so each is rougher.
            start = first_seeds(problem, scenario.chances, rough_work(problem) / 4)
    rounds = 0 if isinstance(solver, Ranking) else ROUNDS
    search = _generate([scenario], [start], rounds, monitor)
    (watch,) = search.watches
    with monitor("sample", "Checking the seeds on fresh RR sets"):
        fresh = _fresh(watch)
        draft = _draft(watch, fresh, search.tried)
    with monitor("solve"):
        best = _best(search, [fresh])
        instance = _pose(watch, [watch.draw, fresh], best, draft.instance.noise)
        answer = instance.start if type(solver) is FrankWolfe else solver.solve(instance, None)
        answer = replace(answer, pool=_with_the_widest(problem, instance, answer.sets[0]))
    if answer.facts.get("optimal") and len(watch.people) < problem.constraint.items:
        answer = replace(answer, facts={**answer.facts, "people_watched": len(watch.people)})
    return Solved(watch.problem, draft, None, instance, answer)


def for_every_scenario(
    alone: Sequence[Solved], monitor: Monitor, start: Tensor | None = None
) -> Answer:
    """Raise the least chance as a share of that which each scenario's own solution gives."""
    scenarios, starts = [], [each.answer.sets[0] for each in alone]
    for solution, own in zip(alone, starts, strict=True):
        scenario = _Scenario.of(solution.problem)
        scenarios.append(replace(scenario, best=_least(scenario.shares(own))))
    search = _generate(scenarios, starts if start is None else [*starts, start], ROUNDS, monitor)
    return Answer.of(_best(search, [_fresh(watch) for watch in search.watches]))


def _generate(
    scenarios: Sequence[_Scenario], tried: list[Tensor], rounds: int, monitor: Monitor
) -> _Search:
    # Where no arc is ever live, all sets are alike.
    scenarios = [each for each in scenarios if each.problem.sampler.masses.any()] or scenarios[:1]

    def look(seeds: Tensor) -> Tensor:
        return torch.stack([each.shares(seeds) for each in scenarios]).amin(0)

    rough = torch.stack([look(seeds) for seeds in tried])
    helpable = within_reach(scenarios[0].chances, scenarios[0].problem.constraint)
    worst = _worst(rough.amin(0), helpable if helpable.any() else ~helpable, WATCHED)
    people = torch.cat([worst, *(seeds[-MOVABLE:] for seeds in tried)]).unique()
    for number in range(rounds + 1):
        level = _least(rough[equity(rough).argmax()])
        watches = [
            Watch(each.problem, each.chances, people, level * each.best, number)
            for each in scenarios
        ]
        if number == rounds:
            break
        with monitor("solve", f"Raising the chances of the {len(people):,} worst off"):
            tried = [*tried, _improved(watches, tried)]
            rough = torch.cat([rough, look(tried[-1])[None]])
        missed = _missed(rough[-1], people, helpable)
        if len(missed) == 0 and _least(rough[-1]) < FAR_ABOVE * level:
            break
        people = torch.cat([people, missed])
    return _Search(tried, rough, watches)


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


def _improved(watches: Sequence[Watch], tried: Sequence[Tensor]) -> Tensor:
    """Tabu walks from the best set so far, for the least chance and then for later ones."""
    constraint = watches[0].whole.constraint
    known = torch.cat([constraint.movable(seeds) for seeds in tried])
    items = torch.cat([known, *map(_helpers, watches)]).unique()
    functions = side_by_side([watch.pooled(items, constraint.included) for watch in watches])
    whole = Shortlist(
        items, constraint.included, functions, constraint.restrict(items, constraint.included)
    )
    concept = Individual(groups=one_each(first(functions.count - 1), functions.count - 1))
    values = values_of(functions, map(whole.own, tried))
    best = tried[int(concept.raising(0).score(values).argmax())]
    # Seeds come in the order in which they were found to be needed, and the first stay.
    start, given = whole.own(best), whole.own(constraint.movable(best)[:-MOVABLE])
    free = (~indicator(given, len(items))).nonzero()[:, 0]
    pool = Shortlist.of(functions, whole.constraint, free, given)
    chosen = pool.own(start)
    for rank, patience in PATIENCE.items():
        chosen = walk(pool.functions, pool.constraint, chosen, concept.raising(rank), patience)
    return whole.whole(pool.whole(chosen))


def _helpers(watch: Watch) -> Tensor:
    """The watched, and those who could lift the most of them well above the level."""
    paths, constraint = watch.by_paths, watch.whole.constraint
    merit = paths.loads(paths.weights.clamp(max=WELL_ABOVE), paths.profile[:, -1:])[:, 0]
    views = [merit] if constraint.costs is None else [merit, merit / (constraint.costs + 1e-100)]
    free, listed = constraint.admits(constraint.included), indicator(watch.people, len(merit))
    for view in views:
        best = view.masked_fill(listed | ~free, -1).topk(min(HELPERS // len(views), len(free)))
        listed[best.indices] = True
    return (listed & free).nonzero()[:, 0]


def _fresh(watch: Watch) -> Draw:
    sampler, counts, m = watch.problem.sampler, watch.size.counts.clone(), len(watch.people)
    counts[m:] = (sampler.masses[m:] > 0) * (PILOT_SETS + int(OTHERS_SHARE * counts.sum()))
    return sampler.draw(replace(watch.size, counts=counts), 1)


def _draft(watch: Watch, fresh: Draw, tried: Sequence[Tensor]) -> Draft:
    """The best set on the watch's own draw, and how well the fresh one shows its least chance."""
    sampler, effort, counts = watch.problem.sampler, watch.whole.effort, fresh.size.counts
    goal = cast(Individual, watch.problem.concept).raising(0)
    answer = Answer.of(goal.best(sampler.functions([watch.draw]), tried))
    seen = observe(sampler, fresh, answer.sets, answer.chances)
    instance = _pose(watch, [watch.draw], answer.sets[0], errors(sampler, counts, seen))
    chances = seen.values[:-1]
    worst = int(chances.masked_fill(chances <= 0, torch.inf).argmin())
    error = Z_95 * float(sampler.weights(counts)[worst] * seen.spread[worst]) ** 0.5
    error = min(1.0, error / max(float(chances[worst]), watch.level))
    cause = "precision" if error <= LOOSEST * effort.precision else "effort"
    verdict = Verdict(seen, error, 0.0, 0.0, watch.size.cut, watch.size.far)
    stopped_by = "paths" if watch.faint else "samples" if effort.samples else cause
    return Draft(
        instance, answer, instance.values, [watch.draw], fresh, verdict, (1.0,), stopped_by
    )


def _best(search: _Search, fresh: Sequence[Draw]) -> Tensor:
    """Of the sets that leave the fewest people with no chance, the best on what did not fit it."""
    shares, unreached = search.rough, (search.rough <= 0).sum(1)
    if not any(watch.faint for watch in search.watches):
        sampled = [
            values_of(watch.problem.sampler.functions([draw]), search.tried)[:, :-1] / watch.level
            for watch, draw in zip(search.watches, fresh, strict=True)
        ]
        counted = shares[:, search.watches[0].people] > 0
        shares = torch.stack(sampled).amin(0).clamp(min=TINY).where(counted, 1 / TINY)
    scores = equity(shares).masked_fill(unreached > unreached.amin(), -torch.inf)
    return search.tried[int(scores.argmax())]


def _with_the_widest(whole: Problem, instance: Instance, chosen: Tensor) -> Shortlist:
    """The seeds, and those who reach the most people, for the price of fairness.

    The watch's sets are many and say little of the total, so a small sample finds those people.
    """
    sampler, constraint, one = whole.sampler, whole.constraint, instance.values.new_ones(1)
    size = first_size(sampler, whole.effort, constraint.most_items)
    total = sampler.functions([sampler.draw(size, 0)])
    widest = greedy_for_sum(total, constraint, one)
    items = contenders(total, constraint, widest, total.values(widest), one)
    items = torch.cat([items, constraint.movable(chosen)]).unique()
    return Shortlist.of(instance.functions, constraint, items, constraint.included)


def _pose(watch: Watch, sample: Sample, chosen: Tensor, noise: Tensor) -> Instance:
    problem, sampler = watch.problem, watch.problem.sampler
    functions = sampler.functions(sample)
    seed = stream_key(sampler.diffusion.seed, *watch.whole.sampler.stream, SOLVER_STREAM)
    start = Answer.of(chosen), functions.values(chosen), noise
    return Instance(functions, problem.constraint, problem.concept, *start, seed, problem.origin)
