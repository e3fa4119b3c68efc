"""`task=budget`: the fewest seeds or the least spend that meets the floor, and the curve to it."""

from dataclasses import dataclass, replace

import numpy as np
from torch import Tensor

from fairim_torch.estimators.interface import middle
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.budgets import Scale, nearest_count
from fairim_torch.pipeline.job import CHOICE, Job
from fairim_torch.pipeline.posing import problem_of
from fairim_torch.pipeline.solve import solve
from fairim_torch.results import Budget, BudgetPoint
from fairim_torch.solvers.interface import Answer
from fairim_torch.tasks.budget_search import BudgetSearch
from fairim_torch.tasks.result import result_of
from fairim_torch.tasks.subject import Subject, seeds_of, solved


@dataclass(frozen=True)
class Curve:
    # Enough points to show the shape. They go past the answer, to show what more would buy.
    points: int = 10
    beyond: float = 1.25
    # A point is only drawn, so it gets this share of the answer's cascades.
    share: float = 0.25
    # A full solve may find a smaller budget than the brief ones did. It tries this many.
    steps_down: int = 3


CURVE = Curve()
NO_FLOOR = (
    "concept={name} sets no floor, so this is the curve up to {limit} alone. "
    "For the smallest budget use concept=floor concept.fraction=0.08, or concept=dc."
)
NEAR_THE_EDGE = (
    "These seeds met the requirement on the simulations that chose the budget, but fall just "
    "short on the fresh ones that are reported. A slightly larger budget would be safe."
)


def budget(job: Job) -> Budget:
    """One set of cascades chooses the budget, and another gives the figures."""
    scorer, k = Scorer(job), job.settings.k
    if job.allowed.costs is None:
        k = nearest_count(job, k or job.allowed.k)
    subject = solved(job, job.settings.concept, k)
    has_floor = subject.solution.problem.objective.requirement is not None
    scale = Scale.of(job, subject.solution.problem.constraint, job.costs if has_floor else None)
    search = BudgetSearch(Scorer(job, CHOICE), subject, scale, job.solver)
    found = search.least() if has_floor else None
    if found is not None:
        subject = _solved_in_full(search, found)
    result, seeds = result_of(scorer, subject), seeds_of(job, subject.answer)
    own, last = _point(scorer, subject, subject.answer, 1.0, "met"), scale.amount(seeds)
    if found is not None:
        last = min(scale.most, CURVE.beyond * last + scale.seed(seeds))
    limit = "max_cost" if scale.in_money else "k"
    warnings = [] if has_floor else [NO_FLOOR.format(name=subject.name, limit=limit)]
    return Budget(
        task="budget",
        network={},
        warnings=warnings + [NEAR_THE_EDGE] * (found is not None and not own.met),
        k=None if found is None else result.k,
        cost=None if found is None else result.cost,
        curve=_curve(scorer, replace(search, subject=subject), own, last),
        result=result,
    )


def _solved_in_full(search: BudgetSearch, found: Tensor) -> Subject:
    """Solve at the budget `found` on a sample of its own, then at smaller ones that do."""
    job, first, scale = search.judge.job, search.subject, search.scale

    def solved_at(budget: float, start: Tensor) -> Subject:
        problem = problem_of(job, first.concept, first.k, scale.at(budget), start)
        return replace(first, solution=solve(problem, job.solver, job.monitor, start))

    best = solved_at(scale.amount(found), found)
    if not search.passes(best.answer.sets[0]):
        best = replace(best, given=Answer.of(found))
    for _ in range(CURVE.steps_down):
        seeds = best.answer.sets[0]
        if (spent := scale.amount(seeds)) <= scale.least:
            break
        smaller = scale.rounded(spent - scale.step(spent))
        tried = solved_at(smaller, search.answer_at(smaller, seeds).sets[0])
        if not search.passes(tried.answer.sets[0]):
            break
        best = tried
    return best


def _curve(
    scorer: Scorer, search: BudgetSearch, own: BudgetPoint, last: float
) -> list[BudgetPoint]:
    """The solver's answers at budgets up to `last`, with the subject's `own` among them."""
    subject, scale = search.subject, search.scale
    seeds, start = seeds_of(scorer.job, subject.answer), scale.constraint.included
    spaced = np.linspace(scale.least, last, CURVE.points)
    spaced = spaced if scale.in_money else spaced.round().clip(max=scale.most)
    spent = scale.amount(seeds)
    points = {spent: own}
    for budget in sorted({*spaced.tolist(), spent}):
        if budget == spent:
            start = seeds
            continue
        answer = search.answer_at(budget, start)
        start = seeds_of(scorer.job, answer)
        if scale.amount(start) not in points:
            # Below the answer, a point that meets the floor only within its error does not count.
            rule = "within_error" if budget > spent else "surely"
            points[scale.amount(start)] = _point(scorer, subject, answer, CURVE.share, rule)
    return [points[amount] for amount in sorted(points)]


def _point(
    scorer: Scorer, subject: Subject, answer: Answer, share: float, rule: str
) -> BudgetPoint:
    """The answer's draw, on that `share` of the cascades. `rule` is a field of `Fulfilment`."""
    job, seeds = scorer.job, seeds_of(scorer.job, answer)
    standings = subject.standings(scorer, Answer.of(seeds), share)
    verdicts = [getattr(each.fulfilment, rule) for each in standings if each.fulfilment]
    figures, ids = middle(standings).figures, job.ids_of(seeds)
    return BudgetPoint(
        len(ids),
        ids,
        figures.influence,
        figures.min_fraction,
        all(verdicts) if verdicts else None,
        job.cost(seeds),
        **figures.one_campaign.of_everyone(),
    )
