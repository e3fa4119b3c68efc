"""The tasks that end in one seed set: `solve` and `evaluate`."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.concepts.individual import Individual
from fairim_torch.errors import FairimError
from fairim_torch.evaluation.result import result_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.subject import Subject
from fairim_torch.pipeline.job import Job, problem_of
from fairim_torch.pipeline.problem import Problem
from fairim_torch.pipeline.scenarios import middle, solve_robust
from fairim_torch.pipeline.solve import solve as solve_by_groups
from fairim_torch.pipeline.worst_off import raise_the_worst_off
from fairim_torch.results import Result
from fairim_torch.settings import Choice
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.tasks.budget_search import Scale, smallest_budget


def solved(job: Job, choice: Choice, k: int | None) -> Subject:
    return subject_of(job, choice.name, [problem_of(each, choice, k) for each in job.scenarios], k)


def subject_of(
    job: Job, concept: str, problems: Sequence[Problem], k: int | None, start: Tensor | None = None
) -> Subject:
    """One answer to the `problems` of the job's scenarios, from the allowed set `start`."""
    solution_of = (
        raise_the_worst_off if isinstance(problems[0].concept, Individual) else solve_by_groups
    )
    if not job.diffusions:
        return Subject(concept, solution_of(problems[0], job.solver, job.monitor, start), k)
    # Shares are of the best found, whichever baseline is measured against that.
    best = job.solver if isinstance(job.solver, FrankWolfe) else FrankWolfe()
    alone = [solution_of(problem, best, job.monitor, start) for problem in problems]
    robust = solve_robust(alone, job.solver, job.monitor, start)
    answer = replace(robust.answer, pool=None)
    return Subject(concept, replace(middle(alone), answer=answer), k, robust=robust)


def solve(job: Job) -> Result:
    scorer, subject = Scorer(job), solved(job, job.settings.concept, job.settings.k)
    result = result_of(scorer, subject)
    short = [each for each in result.scenarios if each.met is False]
    if result.objective.name != "mean_violation" and not short:
        return result
    scale = Scale.of(job, subject, job.allowed.costs)
    found = smallest_budget(scorer, subject, scale, result.sampling.cascades, short_now=True)
    if found is None:
        return result
    if scale.in_money:
        return replace(result, cost_needed=job.cost(found))
    return replace(result, budget_needed=len(job.earlier.invited(found)))


def evaluate(job: Job) -> Result:
    """The default solver runs too: the bound, the price and the stand-ins measure against it."""
    given, choice = given_seeds(job), job.settings.concept
    if choice == Choice("dc") and not job.groups.names:
        choice = Choice("total")
    k = len(given) if job.allowed.costs is None else job.settings.k
    subject = solved(replace(job, solver=FrankWolfe()), choice, k)
    return result_of(Scorer(job), replace(subject, given=given, solver="given"))


def given_seeds(job: Job) -> Tensor:
    """This round's, so that a file which also lists the earlier rounds can be given."""
    given = data.select_people(job.network, "given", job.settings.given)
    if len(given) == 0:
        raise FairimError("given names nobody. Give ids, as in given=[12,13], or a file of them.")
    if len(invited := job.earlier.invited(torch.from_numpy(given))) == 0:
        raise FairimError(
            "given is this round's invitations, but all of them are in attended or absent. "
            "To score those who came, give them alone, without attended and model.attendance."
        )
    return invited
