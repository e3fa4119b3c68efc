"""`task=budget`: the smallest k that meets the floor, and the curve of reach against k."""

from dataclasses import replace

import numpy as np
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.objective import demands_within_error
from fairim_torch.evaluation.result import Subject, ids_of, result_of, seeds_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import Job
from fairim_torch.pipeline.solve import solve
from fairim_torch.results import Budget, BudgetPoint, Result
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer
from fairim_torch.tasks.budget_search import resize, smallest_budget
from fairim_torch.tasks.single import solved

CURVE_POINTS = 10
# The curve goes on past the answer by this share, to show what more seeds would buy.
BEYOND = 1.25
# A point of the curve gets this share of the answer's cascades.
CURVE_SHARE = 0.25
# A full solve may find a smaller budget than the search did; it tries this many.
STEPS_DOWN = 3


def budget(job: Job) -> Budget:
    choice, scorer, warnings = job.settings.concept, Scorer(job), []
    least, most = max(1, len(job.allowed.included)), job.allowed.k
    subject, found = solved(job, choice, max(least, min(job.settings.k or most, most))), None
    if subject.solution.problem.concept.required is None:
        warnings.append(
            f"concept={choice.name} sets no floor, so this is the curve up to k alone. "
            "For the smallest budget use concept=floor concept.fraction=0.08, or concept=dc."
        )
    else:
        found = smallest_budget(scorer, subject, scorer.settle(seeds_of(job, subject.solution)))
    if found is None:
        result = result_of(scorer, subject)
    else:
        subject, result = _confirm(scorer, subject, found, least, most)
    met = found is not None and _met(result)
    last = min(most, round(BEYOND * result.k) + 1) if met else result.k
    curve = _curve(scorer, subject, result, range(least, last + 1))
    k = result.k if met else None
    return Budget(task="budget", network={}, warnings=warnings, k=k, curve=curve, result=result)


def _met(result: Result) -> bool:
    """A floor must be met outright; demands, which small groups often tie, within their error."""
    if result.targets_met is not None:
        return result.targets_met
    return demands_within_error(result.groups)


def _confirm(
    scorer: Scorer, first: Subject, found: Tensor, least: int, most: int
) -> tuple[Subject, Result]:
    """Solve in full at the budget found, then move to where those results put the edge."""
    job, problem = scorer.job, first.solution.problem

    def solved_at(k: int) -> tuple[Subject, Result]:
        constraint = replace(problem.constraint, k=k)
        start = resize(first.solution.instance, found, constraint)
        solution = solve(replace(problem, constraint=constraint), job.solver, job.monitor, start)
        subject = replace(first, solution=solution)
        result = result_of(scorer, subject)
        if not _met(result) and k == len(found) and isinstance(job.solver, FrankWolfe):
            # The search's own set met the floor afresh, which the solve's sample cannot promise.
            subject = replace(first, solution=replace(solution, answer=Answer.of(found)))
            result = result_of(scorer, subject)
        return subject, result

    k = len(found)
    best, short, step = solved_at(k), max(least - 1, k - 1 - STEPS_DOWN), 1
    while not _met(best[1]) and k < most:
        short, k, step = k, min(most, k + step), 2 * step
        best = solved_at(k)
    while _met(best[1]) and k - short > 1:
        smaller = (short + k) // 2 if step > 1 else k - 1
        if _met((tried := solved_at(smaller))[1]):
            best, k = tried, smaller
        else:
            short = smaller
    return best


def _curve(scorer: Scorer, subject: Subject, result: Result, budgets: range) -> list[BudgetPoint]:
    job, solution = scorer.job, subject.solution
    spaced = np.linspace(budgets[0], budgets[-1], CURVE_POINTS).round().astype(int).tolist()
    cascades = max(BATCHES, int(CURVE_SHARE * result.sampling.cascades))
    required = solution.problem.concept.required
    # Fewer seeds cannot fill the seats of the full list.
    points, chosen, rules = (
        [],
        job.allowed.included,
        replace(solution.problem.constraint, seats=None),
    )
    for k in sorted({*spaced, result.k}):
        if k == result.k:
            chosen, own = (
                solution.answer.sets[0],
                (result.seeds, result.influence, result.min_fraction),
            )
            points.append(BudgetPoint(k, *own, None if required is None else _met(result)))
            continue
        chosen = resize(solution.instance, chosen, replace(rules, k=k)).sort().values
        with job.monitor("evaluate"):
            levels = scorer.tally(chosen, cascades).levels
            figures = scorer.figures(levels, job.strata.count(chosen), cascades)
        groups = figures.groups({})
        worst = min((group.fraction for group in groups), default=None)
        reached = None
        if required is not None:
            # Below the answer, a point that meets the floor only within its error does not count.
            ends = [each.influence.high if k > result.k else each.influence.low for each in groups]
            reached = all(end >= due for end, due in zip(ends, required.tolist(), strict=True))
        points.append(BudgetPoint(k, ids_of(job, chosen), figures.influence, worst, reached))
    return points
