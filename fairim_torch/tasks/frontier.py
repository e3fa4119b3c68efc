"""`task=frontier`: the trade-off between total reach and the worst group's."""

from dataclasses import replace
from itertools import pairwise

import torch
from torch import Tensor

from fairim_torch.estimators.fixed import Fixed
from fairim_torch.estimators.interface import Problem, Solution
from fairim_torch.evaluation.estimates import linearised
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.spread import OneCampaign
from fairim_torch.functions.interface import values_of
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.total import Total
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.pipeline.job import CHOICE, Job
from fairim_torch.pipeline.posing import concept_of, need_groups
from fairim_torch.pipeline.solve import solve
from fairim_torch.results import Frontier
from fairim_torch.sampling.simulation import Tally, half_width, stretched
from fairim_torch.settings import Choice, Settings
from fairim_torch.tasks.result import result_of
from fairim_torch.tasks.single import judging
from fairim_torch.tasks.subject import seeds_of, solved

POINTS = 10
# Searches beyond one for each point, since two floors often lead to the same set.
SEARCHES = 24
# A point gets this share of the cascades that a single answer would.
POINT_SHARE = 0.5
# A floor is tried at these shares of the way from one point to the next, until it gives a new set.
FLOORS = 0.5, 0.1
ONLY_IF_UNBEATEN = (
    "The frontier trades total reach against the worst group's. The seeds of concept={name} are "
    "among its points only if no other point beats them on both."
)


def frontier(job: Job) -> Frontier:
    """One set of cascades chooses the points, and another gives their figures."""
    settings, scorer, judge = job.settings, Scorer(job), Scorer(job, CHOICE)
    need_groups(job, "task=frontier")
    each_campaign = concept_of(job, settings.concept).objective().tail is not None
    fairness = settings.concept if each_campaign else Choice("maximin")
    fairest = solved(job, fairness, settings.k)
    sets, warnings = _between(job, fairest.solution), []
    if settings.concept != fairness:
        sets.insert(0, seeds_of(job, solved(job, settings.concept, settings.k).answer))
    if settings.concept not in (Choice("total"), fairness, Settings.concept):
        warnings.append(ONLY_IF_UNBEATEN.format(name=settings.concept.name))
    cascades = int(POINT_SHARE * judge.settle(seeds_of(job, fairest.answer)))
    with job.monitor("evaluate"):
        tallies = [judge.tally(people, cascades) for people in sets]
    # The order of the points is that of their means, however much the drawn networks differ.
    narrowing = 1 / judge.simulator.widening
    tallies = [replace(each, levels=stretched(each.levels, narrowing)) for each in tallies]
    kept = [sets[i] for i in _clearly_undominated(tallies, fairest.main.problem.objective)]
    points = [
        result_of(
            scorer,
            judging(fairest, own, fairest.solver),
            cascades,
            rivals=kept[:1],
            pictured=own is kept[-1],
        )
        for own in kept
    ]
    return Frontier(task="frontier", network={}, warnings=warnings, points=points)


def _between(job: Job, fairest: Solution) -> list[Tensor]:
    """From the two ends, keep raising a floor in the widest gap left, on the fairest's sample."""
    instance, fairness = fairest.instance, fairest.instance.objective
    estimator, sizes = replace(Fixed.reusing(instance), noise=None), fairness.sizes

    def briefly(objective: Objective, start: Tensor | None) -> Solution:
        with job.monitor.as_one_step("solve"):
            problem = Problem(estimator, objective, instance.constraint)
            return solve(problem, job.solver, job.monitor, start)

    widest = briefly(Total(sizes), None)
    sets = [each.answer.sets[0].sort().values for each in (fairest, widest)]
    if not instance.simulated:
        pool = instance.shortlist(*sets, widest.instance.shortlist().items)
        estimator = replace(estimator, pool=pool)
    values, tried = values_of(instance.functions, sets), set()
    for _ in range(SEARCHES):
        totals, worst = values[:, -1].tolist(), fairness.measure(values).tolist()
        front = _undominated(totals, worst)
        spans = totals[front[0]] - totals[front[-1]], worst[front[-1]] - worst[front[0]]
        gaps = {
            (wide, fair): (totals[wide] - totals[fair]) / spans[0]
            + (worst[fair] - worst[wide]) / spans[1]
            for wide, fair in pairwise(front)
            if (wide, fair) not in tried
        }
        if len(front) >= POINTS + 2 or not gaps:
            break
        wide, fair = max(gaps, key=lambda pair: gaps[pair])
        tried.add((wide, fair))
        for share in FLOORS:
            floor = worst[wide] + share * (worst[fair] - worst[wide])
            answer = briefly(fairness.widest_above(floor), sets[fair]).answer
            if not torch.equal(found := answer.sets[0].sort().values, sets[fair]):
                reached = answer.values(instance.functions)
                sets, values = [*sets, found], torch.cat([values, reached[None]])
                break
    front = _undominated(values[:, -1].tolist(), fairness.measure(values).tolist())
    return [sets[i] for i in dict.fromkeys([0, 1, *front])]


def _clearly_undominated(tallies: list[Tally], fairness: Objective) -> list[int]:
    """`_undominated`, without neighbours so alike that fresh cascades could turn their order.

    The sets' `tallies` are of the same cascades.
    """
    totals = [each.levels[:, -1] for each in tallies]
    worst = [
        linearised(fairness.measure, each.levels)
        if fairness.tail is None
        else OneCampaign(each.by_cascade, fairness.sizes).worst_campaigns(fairness.tail)
        for each in tallies
    ]

    def clearly_above(first: Tensor, second: Tensor) -> bool:
        return bool((first - second).mean() > SEARCH.share_of_error * half_width(first - second))

    kept: list[int] = []
    for i in _undominated(*([float(each.mean()) for each in own] for own in (totals, worst))):
        while kept and not clearly_above(totals[kept[-1]], totals[i]):
            kept.pop()
        if not kept or clearly_above(worst[i], worst[kept[-1]]):
            kept.append(i)
    return kept


def _undominated(totals: list[float], worst: list[float]) -> list[int]:
    """From the widest reach down, the points that serve the worst group better than all before."""
    kept: list[int] = []
    for i in sorted(range(len(totals)), key=lambda i: (-totals[i], -worst[i])):
        if not kept or worst[i] > worst[kept[-1]]:
            kept.append(i)
    return kept
