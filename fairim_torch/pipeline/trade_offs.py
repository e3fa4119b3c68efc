"""Seed sets between the widest reach and the fairest, by brief solves under rising floors."""

from dataclasses import dataclass, replace
from itertools import pairwise

import torch
from torch import Tensor

from fairim_torch.estimators.fixed import Fixed
from fairim_torch.estimators.interface import Problem, Solution
from fairim_torch.functions.interface import values_of
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.total import Total
from fairim_torch.pipeline.job import Job
from fairim_torch.pipeline.solve import solve


@dataclass(frozen=True)
class Spacing:
    # About ten points are wanted, and fresh cascades usually rule out a couple.
    points: int = 12
    # Twice as many searches, since two floors often lead to the same set.
    searches: int = 24
    # A floor is tried at these shares of the way to the next point, until it gives a new set.
    floors: tuple[float, ...] = (0.5, 0.1)


SPACING = Spacing()


def trade_offs(job: Job, fairest: Solution) -> list[Tensor]:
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
    for _ in range(SPACING.searches):
        totals, worst = values[:, -1].tolist(), fairness.measure(values).tolist()
        front = undominated(totals, worst)
        spans = totals[front[0]] - totals[front[-1]], worst[front[-1]] - worst[front[0]]
        gaps = {
            (wide, fair): (totals[wide] - totals[fair]) / spans[0]
            + (worst[fair] - worst[wide]) / spans[1]
            for wide, fair in pairwise(front)
            if (wide, fair) not in tried
        }
        if len(front) >= SPACING.points or not gaps:
            break
        wide, fair = max(gaps, key=lambda pair: gaps[pair])
        tried.add((wide, fair))
        for share in SPACING.floors:
            floor = worst[wide] + share * (worst[fair] - worst[wide])
            answer = briefly(fairness.widest_above(floor), sets[fair]).answer
            if not torch.equal(found := answer.sets[0].sort().values, sets[fair]):
                reached = answer.values(instance.functions)
                sets, values = [*sets, found], torch.cat([values, reached[None]])
                break
    front = undominated(values[:, -1].tolist(), fairness.measure(values).tolist())
    return [sets[i] for i in dict.fromkeys([0, 1, *front])]


def undominated(totals: list[float], worst: list[float]) -> list[int]:
    """From the widest reach down, the points that serve the worst group better than all before."""
    kept: list[int] = []
    for i in sorted(range(len(totals)), key=lambda i: (-totals[i], -worst[i])):
        if not kept or worst[i] > worst[kept[-1]]:
            kept.append(i)
    return kept
