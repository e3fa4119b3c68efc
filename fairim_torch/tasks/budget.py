"""`task=budget`: the smallest k that meets the floor, and the curve of reach against k."""

from dataclasses import replace

import numpy as np
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.objective import demands_within_error
from fairim_torch.evaluation.result import Reporter
from fairim_torch.results import Budget, BudgetPoint, Result
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.problem import Answer
from fairim_torch.tasks.budget_search import resize, smallest_budget
from fairim_torch.tasks.study import Solution, Study

CURVE_POINTS = 10
# The curve goes on past the answer by this share, to show what more seeds would buy.
BEYOND = 1.25
# A point of the curve gets this share of the answer's cascades.
CURVE_SHARE = 0.25
# A full solve may find a smaller budget than the search did; it tries this many.
STEPS_DOWN = 3


def budget(study: Study) -> Budget:
    choice, reporter = study.settings.concept, Reporter(study)
    least, most = max(1, len(study.included)), len(study.included) + len(study.free)
    concept = study.concept(choice, max(least, min(study.settings.k, most)))
    solution, found = study.solve(choice.name, concept), None
    if concept.required is None:
        study.warnings.append(
            f"concept={choice.name} sets no floor, so this is the curve up to k alone. "
            "For the smallest budget use concept=floor concept.fraction=0.08, or concept=dc."
        )
    else:
        cascades = reporter.scorer.settle(reporter.seeds(solution))
        found = smallest_budget(reporter.scorer, solution, cascades)
    if found is None:
        result = _result(reporter, solution)
    else:
        solution, result = _confirm(reporter, solution, found, least, most)
    met = found is not None and _met(result)
    last = min(most, round(BEYOND * result.k) + 1) if met else result.k
    curve = _curve(reporter, solution, result, range(least, last + 1))
    return Budget(
        task="budget", network={}, k=result.k if met else None, curve=curve, result=result
    )


def _result(reporter: Reporter, solution: Solution, demands_k: int | None = None) -> Result:
    with reporter.study.clock("evaluate"):
        cascades = reporter.scorer.settle(reporter.seeds(solution))
        return reporter.result(solution, cascades, demands_k=demands_k)


def _met(result: Result) -> bool:
    """A floor must be met outright; demands, which small groups often tie, within their error."""
    if result.targets_met is not None:
        return result.targets_met
    return demands_within_error(result.groups)


def _confirm(
    reporter: Reporter, first: Solution, found: Tensor, least: int, most: int
) -> tuple[Solution, Result]:
    """Solve in full at the budget found, then move to where those results put the edge."""
    study, concept, problem = reporter.study, first.concept, first.problem
    demands_k = concept.population.k if concept.needs_demands else None

    def solved(k: int) -> tuple[Solution, Result]:
        size = k - len(study.included)
        resized: Concept = replace(concept, population=replace(concept.population, k=k))
        start = resize(problem.objective, problem.goal, found[:size], size)
        solution = study.solve(first.name, resized, known=[start])
        result = _result(reporter, solution, demands_k)
        if not _met(result) and size == len(found) and isinstance(study.solver, FrankWolfe):
            # The search's own set met the floor afresh, which the solve's rows cannot promise.
            solution = replace(solution, answer=Answer.of(found))
            result = _result(reporter, solution, demands_k)
        return solution, result

    k = len(found) + len(study.included)
    best, short, step = solved(k), max(least - 1, k - 1 - STEPS_DOWN), 1
    while not _met(best[1]) and k < most:
        short, k, step = k, min(most, k + step), 2 * step
        best = solved(k)
    while _met(best[1]) and k - short > 1:
        smaller = (short + k) // 2 if step > 1 else k - 1
        if _met((tried := solved(smaller))[1]):
            best, k = tried, smaller
        else:
            short = smaller
    return best


def _curve(
    reporter: Reporter, solution: Solution, result: Result, budgets: range
) -> list[BudgetPoint]:
    study, scorer, concept = reporter.study, reporter.scorer, solution.concept
    spaced = np.linspace(budgets[0], budgets[-1], CURVE_POINTS).round().astype(int).tolist()
    cascades = max(BATCHES, int(CURVE_SHARE * result.sampling.cascades))
    required = None if concept.required is None else concept.required.tolist()
    points, chosen = [], solution.best.sets[0][:0]
    for k in sorted({*spaced, result.k}):
        if k == result.k:
            chosen, met = solution.best.sets[0], _met(result)
            own = result.seeds, result.influence, result.min_fraction
            points.append(BudgetPoint(k, *own, None if required is None else met))
            continue
        chosen = resize(
            solution.problem.objective, solution.problem.goal, chosen, k - len(study.included)
        )
        people = solution.rounds.people(chosen)
        with study.clock("evaluate"):
            figures = scorer.figures(
                scorer.tally(people, cascades).levels, scorer.seats(people), cascades
            )
        groups = figures.groups({})
        worst = min((group.fraction for group in groups), default=None)
        reached = None
        if required is not None:
            # Below the answer, a point that meets the floor only within its error does not count.
            ends = [each.influence.high if k > result.k else each.influence.low for each in groups]
            reached = all(end >= due for end, due in zip(ends, required, strict=True))
        points.append(BudgetPoint(k, reporter.ids(people), figures.influence, worst, reached))
    return points
