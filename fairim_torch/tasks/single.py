"""The tasks that end in one seed set: `solve` and `evaluate`."""

from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.errors import FairimError
from fairim_torch.evaluation.result import Subject, result_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline import solve as pipeline
from fairim_torch.pipeline.job import Job, problem_of
from fairim_torch.results import Result
from fairim_torch.settings import Choice
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.tasks.budget_search import smallest_budget


def solved(job: Job, choice: Choice, k: int | None) -> Subject:
    return Subject(
        choice.name, pipeline.solve(problem_of(job, choice, k), job.solver, job.monitor), k
    )


def solve(job: Job) -> Result:
    scorer, subject = Scorer(job), solved(job, job.settings.concept, job.settings.k)
    result = result_of(scorer, subject)
    if result.objective.name == "mean_violation" and job.allowed.costs is None:
        found = smallest_budget(scorer, subject, result.sampling.cascades, short_now=True)
        return replace(result, budget_needed=None if found is None else len(found))
    return result


def evaluate(job: Job) -> Result:
    """The default solver runs too: the bound, the price and the stand-ins measure against it."""
    given, choice = given_seeds(job), job.settings.concept
    if choice == Choice("dc") and not job.groups.names:
        choice = Choice("total")
    k = len(given) if job.allowed.costs is None else job.settings.k
    subject = solved(replace(job, solver=FrankWolfe()), choice, k)
    return result_of(Scorer(job), replace(subject, given=given, solver="given"))


def given_seeds(job: Job) -> Tensor:
    given = data.select_people(job.network, "given", job.settings.given)
    if len(given) == 0:
        raise FairimError("given names nobody. Give ids, as in given=[12,13], or a file of them.")
    return torch.from_numpy(given)
