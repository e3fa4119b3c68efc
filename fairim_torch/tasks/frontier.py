"""`task=frontier`: the trade-off between total reach and the worst group's."""

from dataclasses import replace

from torch import Tensor

from fairim_torch.evaluation.estimates import linearised
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.spread import OneCampaign
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.pipeline.job import CHOICE, Job
from fairim_torch.pipeline.posing import concept_of, need_groups
from fairim_torch.pipeline.trade_offs import trade_offs, undominated
from fairim_torch.results import Frontier
from fairim_torch.sampling.simulation import Tally, half_width, stretched
from fairim_torch.settings import Choice, Settings
from fairim_torch.tasks.result import result_of
from fairim_torch.tasks.single import judging
from fairim_torch.tasks.subject import seeds_of, solved

# A point gets this share of the cascades that a single answer would.
POINT_SHARE = 0.5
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
    sets, warnings = trade_offs(job, fairest.solution), []
    if settings.concept != fairness:
        sets.insert(0, seeds_of(job, solved(job, settings.concept, settings.k).answer))
    if settings.concept not in (Choice("total"), fairness, Settings.concept):
        warnings.append(ONLY_IF_UNBEATEN.format(name=settings.concept.name))
    cascades = int(POINT_SHARE * judge.settle(seeds_of(job, fairest.answer)))
    with job.monitor("evaluate"):
        tallies = [judge.tally(people, cascades) for people in sets]
    # The order of the points is that of their means, however much the drawn networks differ.
    narrowing = 1 / judge.simulator.widening
    tallies = [
        replace(each, batch_means=stretched(each.batch_means, narrowing)) for each in tallies
    ]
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


def _clearly_undominated(tallies: list[Tally], fairness: Objective) -> list[int]:
    """`undominated`, without neighbours so alike that fresh cascades could turn their order.

    The sets' `tallies` are of the same cascades.
    """
    totals = [each.batch_means[:, -1] for each in tallies]
    worst = [
        linearised(fairness.measure, each.batch_means)
        if fairness.tail is None
        else OneCampaign(each.by_cascade, fairness.sizes).worst_campaigns(fairness.tail)
        for each in tallies
    ]

    def clearly_above(first: Tensor, second: Tensor) -> bool:
        return bool((first - second).mean() > SEARCH.share_of_error * half_width(first - second))

    kept: list[int] = []
    for i in undominated(*([float(each.mean()) for each in own] for own in (totals, worst))):
        while kept and not clearly_above(totals[kept[-1]], totals[i]):
            kept.pop()
        if not kept or clearly_above(worst[i], worst[kept[-1]]):
            kept.append(i)
    return kept
