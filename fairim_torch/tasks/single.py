"""The tasks that end in one seed set: `solve` and `evaluate`."""

from dataclasses import replace

from torch import Tensor

from fairim_torch.errors import FairimError
from fairim_torch.evaluation.result import Reporter
from fairim_torch.results import Result
from fairim_torch.settings import Choice
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.tasks.budget_search import smallest_budget
from fairim_torch.tasks.study import Study


def solve(study: Study) -> Result:
    choice = study.settings.concept
    solution = study.solve(choice.name, study.concept(choice, study.settings.k))
    with study.clock("evaluate"):
        reporter = Reporter(study)
        result = reporter.result(solution, reporter.scorer.settle(reporter.seeds(solution)))
    if result.bound and result.bound.objective == "mean_violation" and result.bound.value > 0:
        found = smallest_budget(reporter.scorer, solution, result.sampling.cascades)
        return replace(
            result, budget_needed=None if found is None else len(found) + len(study.included)
        )
    return result


def evaluate(study: Study) -> Result:
    """The solver runs too: the bound, the price and the stand-ins all measure against it."""
    given = given_seeds(study)
    choice = study.settings.concept
    if choice == Choice("dc") and not study.groups.names:
        choice = Choice("total")
    solution = study.solve(choice.name, study.concept(choice, len(given)), FrankWolfe())
    with study.clock("evaluate"):
        reporter = Reporter(study)
        return reporter.result(solution, reporter.scorer.settle(given), given=given, solver="given")


def given_seeds(study: Study) -> Tensor:
    if len(study.given) == 0:
        raise FairimError("given names nobody. Give ids, as in given=[12,13], or a file of them.")
    return study.placed(study.given)
