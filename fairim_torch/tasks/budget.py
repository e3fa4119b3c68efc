"""`task=budget`: the fewest seeds or the least spend that meets the floor, and the curve to it."""

from dataclasses import replace
from itertools import count
from typing import cast

import numpy as np
from torch import Tensor

from fairim_torch.evaluation.objective import demands_within_error
from fairim_torch.evaluation.result import result_of
from fairim_torch.evaluation.scoring import Figures, Scorer
from fairim_torch.evaluation.subject import Subject, ids_of, seeds_of
from fairim_torch.pipeline.job import Job
from fairim_torch.results import Budget, BudgetPoint, Result
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer
from fairim_torch.tasks.budget_search import Scale, resize, smallest_budget
from fairim_torch.tasks.single import solved, subject_of

CURVE_POINTS = 10
# The curve goes on past the answer by this share, to show what more seeds would buy.
BEYOND = 1.25
# A point of the curve gets this share of the answer's cascades.
CURVE_SHARE = 0.25
# A full solve may find a smaller budget than the search did; it tries this many.
STEPS_DOWN = 3


def budget(job: Job) -> Budget:
    choice, scorer, warnings, k = job.settings.concept, Scorer(job), [], job.settings.k
    if job.allowed.costs is None:
        k = max(1, len(job.allowed.included), min(k or job.allowed.k, job.allowed.k))
    subject, found = solved(job, choice, k), None
    has_floor = subject.solution.problem.concept.required is not None
    scale = Scale.of(job, subject, job.costs if has_floor else None)
    if has_floor:
        cascades = scorer.settle(seeds_of(job, subject.solution))
        found = smallest_budget(scorer, subject, scale, cascades)
    else:
        warnings.append(
            f"concept={choice.name} sets no floor, so this is the curve up to "
            f"{'max_cost' if scale.in_money else 'k'} alone. "
            "For the smallest budget use concept=floor concept.fraction=0.08, or concept=dc."
        )
    if found is None:
        result = result_of(scorer, subject)
    else:
        subject, result = _confirm(scorer, subject, scale, found)
    met, seeds = found is not None and _met(result), seeds_of(job, subject.solution)
    last = scale.amount(seeds)
    if met:
        last = min(scale.most, BEYOND * last + scale.seed(seeds))
    return Budget(
        task="budget",
        network={},
        warnings=warnings,
        k=result.k if met else None,
        cost=result.cost if met else None,
        curve=_curve(scorer, subject, scale, result, last),
        result=result,
    )


def _met(result: Result) -> bool:
    """A floor must be met outright; demands, which small groups often tie, within their error."""
    if result.scenarios:
        return all(scenario.met for scenario in result.scenarios)
    if result.targets_met is not None:
        return result.targets_met
    return demands_within_error(result.groups)


def _confirm(scorer: Scorer, first: Subject, scale: Scale, found: Tensor) -> tuple[Subject, Result]:
    """Solve in full at the budget found, then move to where those results put the edge."""
    job = scorer.job

    def solved_at(budget: float) -> tuple[Subject, Result]:
        constraint = scale.at(budget)
        problems = [replace(each.problem, constraint=constraint) for each in first.solutions]
        start = resize(first.choice.instance, found, constraint)
        subject = subject_of(job, first.concept, problems, first.k, start)
        result = result_of(scorer, subject)
        if not _met(result) and constraint.allows(found) and isinstance(job.solver, FrankWolfe):
            # The search's own set met the floor afresh, which the solve's sample cannot promise.
            subject = replace(subject, solution=replace(subject.solution, answer=Answer.of(found)))
            result = result_of(scorer, subject)
        return subject, result

    def spent(solved: tuple[Subject, Result]) -> float:
        return scale.amount(solved[0].solution.answer.sets[0])

    budget = scale.amount(found)
    best, step, raised = solved_at(budget), scale.seed(found), False
    failed = scale.least - scale.step(budget)
    while not _met(best[1]) and budget < scale.most:
        failed, budget, step, raised = budget, min(scale.most, budget + step), 2 * step, True
        best = solved_at(budget)
    for steps in count():
        smaller = scale.between(failed, spent(best)) if _met(best[1]) else None
        if smaller is None or (steps == STEPS_DOWN and not raised):
            break
        if not raised:
            smaller = scale.rounded(spent(best) - scale.step(spent(best)))
        if _met((tried := solved_at(smaller))[1]):
            best = tried
        elif raised:
            failed = smaller
        else:
            break
    return best


def _curve(
    scorer: Scorer, subject: Subject, scale: Scale, result: Result, last: float
) -> list[BudgetPoint]:
    job, answer = scorer.job, seeds_of(scorer.job, subject.solution)
    own, chosen = scale.amount(answer), scale.constraint.included
    spaced = np.linspace(scale.least, last, CURVE_POINTS)
    spaced = spaced if scale.in_money else spaced.round().clip(max=scale.most)
    has_floor = subject.solution.problem.concept.required is not None
    met = _met(result) if has_floor else None
    points = {
        own: BudgetPoint(
            result.k, result.seeds, result.influence, result.min_fraction, met, result.cost
        )
    }
    cascades = int(CURVE_SHARE * result.sampling.cascades)
    for budget in sorted({*spaced.tolist(), own}):
        if budget == own:
            chosen = answer
            continue
        # Fewer seeds cannot fill the seats of the full list.
        rules = replace(scale.at(budget), seats=None)
        chosen = resize(subject.choice.instance, chosen, rules).sort().values
        if scale.amount(chosen) not in points:
            with job.monitor("evaluate"):
                point = _point(scorer, subject, chosen, cascades, budget > own)
            points[scale.amount(chosen)] = point
    return [points[amount] for amount in sorted(points)]


def _point(
    scorer: Scorer, subject: Subject, chosen: Tensor, cascades: int, above: bool
) -> BudgetPoint:
    """Below the answer, a point that meets the floor only within its error does not count."""
    job, seats = scorer.job, scorer.seats(chosen)

    def figures(own: Scorer) -> Figures:
        few = cascades if own is scorer else int(CURVE_SHARE * own.settle_once(chosen))
        tally = own.tally(chosen, few)
        return own.figures(tally.levels, seats, tally.cascades)

    met = None
    if subject.solution.problem.concept.required is not None:
        met = all(
            (group.high if above else group.low) >= due
            for own, solution in zip(scorer.scenarios, subject.solutions, strict=True)
            for group, due in zip(
                figures(own).by_group, cast(Tensor, solution.problem.concept.required), strict=True
            )
        )
    main, seeds = figures(scorer), ids_of(job, chosen)
    worst = min((group.fraction for group in main.groups({})), default=None)
    return BudgetPoint(len(seeds), seeds, main.influence, worst, met, job.cost(chosen))
