"""`task=frontier`: the trade-off between total reach and the worst group's."""

from dataclasses import replace
from itertools import pairwise
from typing import cast

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.result import result_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.subject import seeds_of
from fairim_torch.functions.interface import values_of
from fairim_torch.optim.goals import meet
from fairim_torch.optim.local_search import walk
from fairim_torch.optim.shortlist import contenders
from fairim_torch.pipeline.job import Job, need_groups
from fairim_torch.pipeline.problem import Solved
from fairim_torch.results import Frontier
from fairim_torch.settings import Choice
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.tasks.single import solved

POINTS = 10
# Searches beyond one for each point, since two floors often lead to the same set.
SEARCHES = 24
# A point gets this share of the cascades that a single answer would.
POINT_SHARE = 0.5


def frontier(job: Job) -> Frontier:
    settings, scorer, warnings = job.settings, Scorer(job), []
    need_groups(job, "task=frontier")
    fairest = solved(job, Choice("maximin"), settings.k)
    sets = _between(fairest.choice, scorer.widest(fairest.choice))
    if settings.concept.name not in ("total", "dc", "maximin"):
        sets.append(seeds_of(job, solved(job, settings.concept, settings.k).solution))
        warnings.append(
            "The frontier trades total reach against the worst group's. The seeds of "
            f"concept={settings.concept.name} are among its points only if no other point beats "
            "them on both."
        )
    cascades = max(BATCHES, int(POINT_SHARE * scorer.settle(sets[0])) // BATCHES * BATCHES)
    with job.monitor("evaluate"):
        means = torch.stack([scorer.tally(people, cascades).mean for people in sets])
    worst = (means / job.strata.sizes)[:, :-1].amin(1)
    kept = [sets[i] for i in _undominated(means[:, -1].tolist(), worst.tolist())]
    points = [
        result_of(
            scorer, replace(fairest, given=own), cascades, rivals=kept[:1], pictured=own is kept[-1]
        )
        for own in kept
    ]
    return Frontier(task="frontier", network={}, warnings=warnings, points=points)


def _between(fairest: Solved, broadest: Tensor) -> list[Tensor]:
    """From the two ends, keep raising a floor in the widest gap left; the fairest comes first."""
    instance, concept, ends = (
        fairest.instance,
        cast(Concept, fairest.instance.criterion),
        [fairest.answer.sets[0], broadest],
    )
    whole = instance.functions, instance.constraint
    pool = instance.shortlist(ends[0], contenders(*whole, broadest, instance.values, concept.prize))
    functions, sets = pool.functions.on_host(), [pool.own(end) for end in ends]
    values, tried = values_of(functions, sets), set()
    for _ in range(SEARCHES):
        totals, worst = concept.total(values).tolist(), concept.measure(values, True).tolist()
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
        for share in (0.5, 0.1):
            floor = (worst[wide] + share * (worst[fair] - worst[wide])) * concept.sizes
            goal = meet(concept.vector(groups=floor), concept.reach(instance.values), concept.prize)
            found = walk(functions, pool.constraint, sets[fair], goal, 3 * BRIEF)
            reached = functions.values(found)
            if not torch.equal(reached, values[fair]):
                sets, values = [*sets, found], torch.cat([values, reached[None]])
                break
    front = _undominated(concept.total(values).tolist(), concept.measure(values, True).tolist())
    return [pool.whole(sets[i]).sort().values for i in dict.fromkeys([0, 1, *front])]


def _undominated(totals: list[float], worst: list[float]) -> list[int]:
    """From the widest reach down, the points that serve the worst group better than all before."""
    kept: list[int] = []
    for i in sorted(range(len(totals)), key=lambda i: (-totals[i], -worst[i])):
        if not kept or worst[i] > worst[kept[-1]]:
            kept.append(i)
    return kept
