"""`task=frontier`: the trade-off between total reach and the worst group's."""

from itertools import pairwise

import torch
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.result import Reporter
from fairim_torch.optim.goals import meet
from fairim_torch.optim.local_search import around, pursue
from fairim_torch.results import Frontier, Result
from fairim_torch.settings import Choice
from fairim_torch.solvers.frank_wolfe import BRIEF
from fairim_torch.tasks.study import Solution, Study

POINTS = 10
# Searches beyond one for each point, since two floors often lead to the same set.
SEARCHES = 24
# A point gets this share of the cascades that a single answer would.
POINT_SHARE = 0.5


def frontier(study: Study) -> Frontier:
    settings, reporter = study.settings, Reporter(study)
    if not study.groups.names:
        study.need_groups("task=frontier")
    fairest = study.solve("maximin", study.concept(Choice("maximin"), settings.k))
    sets = [fairest.rounds.people(chosen) for chosen in _between(study, fairest)]
    if settings.concept.name not in ("total", "dc", "maximin"):
        own = study.solve(settings.concept.name, study.concept(settings.concept, settings.k))
        sets.append(reporter.seeds(own))
        study.warnings.append(
            f"The frontier trades total reach against the worst group's. The seeds of "
            f"concept={own.name} are among its points only if no other point beats them on both."
        )
    with study.clock("evaluate"):
        scorer = reporter.scorer
        cascades = max(BATCHES, int(POINT_SHARE * scorer.settle(sets[0])) // BATCHES * BATCHES)
        means = torch.stack([scorer.tally(people, cascades).mean for people in sets])
        worst = (means / scorer.simulator.sizes)[:, :-1].amin(1)
        kept = [sets[i] for i in _undominated(means[:, -1].tolist(), worst.tolist())]
        points: list[Result] = [
            reporter.result(
                fairest, cascades, given=people, rivals=kept[:1], pictured=people is kept[-1]
            )
            for people in kept
        ]
    return Frontier(task="frontier", network={}, points=points)


def _between(study: Study, fairest: Solution) -> list[Tensor]:
    """From the two ends, keep raising a floor in the widest gap left; the fairest comes first."""
    problem, concept = fairest.problem, fairest.concept
    ends = torch.stack([fairest.answer.sets[0], study.optimum(concept.population.k)])
    pool = torch.cat([around(problem.objective, end, problem.goal)[0] for end in ends]).unique()
    objective, sets = problem.objective.restrict(pool), torch.searchsorted(pool, ends)
    values, tried = objective.values(sets), set()
    for _ in range(SEARCHES):
        totals, worst = values[:, concept.m].tolist(), concept.measure(values, True).tolist()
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
            floor = (worst[wide] + share * (worst[fair] - worst[wide])) * concept.population.sizes
            goal = meet(concept.padded(floor, problem.values), concept.reach(problem.values))
            found = pursue(objective, sets[fair], goal, BRIEF)[None]
            reached = objective.values(found)
            if not torch.equal(reached[0], values[fair]):
                sets, values = torch.cat([sets, found]), torch.cat([values, reached])
                break
    front = _undominated(values[:, concept.m].tolist(), concept.measure(values, True).tolist())
    return [pool[sets[i]] for i in dict.fromkeys([0, 1, *front])]


def _undominated(totals: list[float], worst: list[float]) -> list[int]:
    """From the widest reach down, the points that serve the worst group better than all before."""
    kept: list[int] = []
    for i in sorted(range(len(totals)), key=lambda i: (-totals[i], -worst[i])):
        if not kept or worst[i] > worst[kept[-1]]:
            kept.append(i)
    return kept
