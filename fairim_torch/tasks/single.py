"""The tasks that end in one seed set: `solve` and `evaluate`."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.errors import FairimError
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.budgets import Scale, nearest_count
from fairim_torch.pipeline.job import Job
from fairim_torch.results import Result
from fairim_torch.settings import Choice, Settings
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer
from fairim_torch.tasks.budget_search import BudgetSearch
from fairim_torch.tasks.result import result_of
from fairim_torch.tasks.subject import Subject, solved


def solve(job: Job) -> Result:
    """Where the seeds fall short of a requirement, the result says what budget would meet it."""
    scorer, subject = Scorer(job), solved(job, job.settings.concept, job.settings.k)
    result = result_of(scorer, subject)
    short = [each for each in result.scenarios if each.met is False]
    if result.objective.name != "mean_violation" and not short:
        return result
    # Only a number is reported, so the cascades that are already run may judge it.
    scale = Scale.of(job, subject.solution.problem.constraint, job.allowed.costs)
    found = BudgetSearch(scorer, subject, scale, FrankWolfe()).least(short_now=True)
    if found is None:
        return result
    if scale.in_money:
        return replace(result, cost_needed=job.cost(found))
    return replace(result, budget_needed=len(job.earlier.invited(found)))


def evaluate(job: Job) -> Result:
    """The default solver runs too: the bound, the price and the stand-ins measure against it."""
    given = given_seeds(job, job.settings.given)
    k = budget_of(job, len(given))
    subject = solved(replace(job, solver=FrankWolfe()), meant(job, job.settings.concept), k)
    return result_of(Scorer(job), judging(subject, given, "given"))


def budget_of(job: Job, count: int) -> int | None:
    """The k that a given list of `count` seeds is held to. Under `max_cost` that is the job's own,
    and a list of a length that the limits rule out is held to the nearest that they allow."""
    if job.allowed.costs is not None:
        return job.settings.k
    return count if job.allowed.counts is None else nearest_count(job, count)


def meant(job: Job, choice: Choice) -> Choice:
    """The default concept needs groups, so without any it stands for "total"."""
    return choice if job.groups.names or choice != Settings.concept else Choice("total")


def judging(subject: Subject, people: Tensor, source: str) -> Subject:
    """Another list, from that `source`, held to the subject's standards."""
    return replace(subject, given=Answer.of(people), solver=source)


def given_seeds(job: Job, named: Any) -> Tensor:
    """This round's, so that a file which also lists the earlier rounds can be given."""
    given = data.select_people(job.network, "given", named)
    if len(given) == 0:
        raise FairimError("given names nobody. Give ids, as in given=[12,13], or a file of them.")
    if len(invited := job.earlier.invited(torch.from_numpy(given))) == 0:
        raise FairimError(
            "given is this round's invitations, but all of them are in attended or absent. "
            "To score those who came, give them alone, without attended and model.attendance."
        )
    return invited
