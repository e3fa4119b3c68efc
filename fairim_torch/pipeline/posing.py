"""From a job, a concept and k to a `Problem`. All that can be refused is, before any sampling."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.concepts.own import OwnConcept
from fairim_torch.data.network import Groups
from fairim_torch.errors import FairimError, listed
from fairim_torch.estimators.cascades import Cascades, cascades_side_by_side
from fairim_torch.estimators.interface import Estimator, Problem, Solution
from fairim_torch.estimators.people.estimator import People, people_side_by_side
from fairim_torch.estimators.rr_sets.estimator import RRSets
from fairim_torch.estimators.scenarios import side_by_side
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.pipeline.constraints import seated, seated_in_part, sized
from fairim_torch.pipeline.demands import shares_of
from fairim_torch.pipeline.job import FAIR, OPTIMUM, Job
from fairim_torch.pipeline.limits import checked, in_part
from fairim_torch.pipeline.solve import solve
from fairim_torch.plugins import find_plugin
from fairim_torch.sampling.schedule import Effort
from fairim_torch.settings import Choice
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Origin


@dataclass(frozen=True)
class EstimatorKind:
    """How to estimate under one model, and how to join several scenarios' solutions."""

    of: Callable[[Origin, Effort, tuple[int, ...]], Estimator]
    side_by_side: Callable[[Sequence[Solution]], Problem]
    stream: int


# By whose figures a concept `weighs`.
ESTIMATORS: Mapping[str, EstimatorKind] = {
    "everyone": EstimatorKind(RRSets, side_by_side, OPTIMUM),
    "groups": EstimatorKind(RRSets, side_by_side, FAIR),
    "person": EstimatorKind(People, people_side_by_side, OPTIMUM),
}


def concept_of(job: Job, choice: Choice) -> Concept:
    """The concept that `choice` names, for the job's groups."""
    if choice.function is not None:
        return OwnConcept(choice.function, bool(choice.options.get("concave")), groups=job.groups)
    kind = find_plugin("concept", choice)
    if kind.needs_groups:
        need_groups(job, f"concept={choice.name}", ", or use concept=total")
    none = Groups((), np.zeros(job.network.nodes, np.int32), np.zeros((1, 0), bool))
    return kind(**choice.options, groups=job.groups if kind.weighs == "groups" else none)


def problem_of(
    job: Job,
    concept: Concept,
    k: int | None,
    constraint: Constraint | None = None,
    start: Tensor | None = None,
    of_means: Solution | None = None,
) -> Problem:
    """The problem of choosing k seeds. Demands are solved for here, and so is each scenario alone,
    from the allowed set `start`. Another `constraint` keeps the demands of k. A concept of single
    campaigns starts from the solution `of_means`, which is found here unless it is given."""
    objective, problems = concept.objective(), []
    kind, constraint = _kind(job, concept, objective), constraint or _constraint(job, concept, k)
    for place, each in enumerate(job.scenarios):
        scenarios = max(1, len(job.diffusions))
        origin = Origin(job.network, each.diffusion, job.groups, concept.groups, scenarios)
        job.solver.check(objective, constraint, origin)
        if concept.needs_demands:
            objective = replace(objective, requirement=shares_of(each, k).demands)
        estimator = kind.of(origin, job.effort, (kind.stream,))
        if objective.of_means is not None:
            known = of_means and of_means.by_scenario[place]
            simpler = partial(_of_means, job, origin, objective.of_means, known)
            estimator = Cascades(origin, job.effort, (kind.stream, 1), simpler)
        problems.append(Problem(estimator, objective, constraint))
    if not job.diffusions:
        return problems[0]
    # Shares are of the best found, whichever solver is measured against that.
    return kind.side_by_side([solve(each, FrankWolfe(), job.monitor, start) for each in problems])


def _kind(job: Job, concept: Concept, objective: Objective) -> EstimatorKind:
    """Forward cascades serve wherever RR sets cannot."""
    kind, model = ESTIMATORS[concept.weighs], job.settings.model
    if job.diffusion.model.has_rr_sets and objective.tail is None:
        return kind
    what = "concept=ex_post"
    if objective.tail is None:
        what = f"your model {model.name}" if model.function else "model=complex"
    if concept.weighs == "person":
        raise FairimError(
            f"concept=individual finds the least chances by RR sets, and {what} has none. "
            "Use concept=maximin or concept=ex_post, with groups as fine as you need.",
            key="concept",
        )
    if job.solver.needs_submodular:
        raise FairimError(
            f"solver={job.settings.solver.name} relies on diminishing returns, which {what} does "
            "not have. Use the default solver, frank_wolfe, or solver=greedy.",
            key="solver",
        )
    return EstimatorKind(Cascades, cascades_side_by_side, kind.stream)


def _of_means(
    job: Job,
    origin: Origin,
    objective: Objective,
    known: Solution | None,
    problem: Problem,
    start: Tensor | None,
) -> Solution:
    """The very solve that `maximin` makes, or `total` where there are no groups."""
    stream = ESTIMATORS["groups" if origin.counted.names else "everyone"].stream
    estimator = (RRSets if origin.model.has_rr_sets else Cascades)(origin, job.effort, (stream,))
    own = Problem(estimator, objective, problem.constraint)
    return known or solve(own, FrankWolfe(), job.monitor, start)


def need_groups(job: Job, what: str, otherwise: str = "") -> None:
    """Refuse `what` if the job has no groups. `otherwise` ends the advice."""
    if not job.groups.names:
        columns = listed(job.network.node_columns)
        fix = f"Set groups to one of: {columns}" if columns else "Give a node table and set groups"
        raise FairimError(f"{what} needs groups. {fix}{otherwise}.")


def _constraint(job: Job, concept: Concept, k: int | None) -> Constraint:
    constraint, earlier = sized(job.network, job.allowed, k, job.earlier), job.earlier
    if (reserved := concept.reserved(earlier.whole_count(k))) is not None:
        one_of_many = len(earlier.attended) or len(earlier.absent) or job.settings.rounds
        constraint = (seated_in_part if one_of_many else seated)(constraint, job.groups, reserved)
    return in_part(constraint) if (job.settings.rounds or 1) > 1 else checked(constraint, k)
