"""One network under one model: the values from which a task poses its problems."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fairim_torch import data
from fairim_torch.concepts.base import Concept
from fairim_torch.data.network import Groups, Network
from fairim_torch.diffusion.models import build_model
from fairim_torch.errors import FairimError, listed
from fairim_torch.hardware import Hardware
from fairim_torch.optim.constraint import Constraint
from fairim_torch.pipeline.constraints import allowed_people, seated, sized
from fairim_torch.pipeline.demands import FairShares, Means, fair_shares
from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.problem import Problem
from fairim_torch.plugins import find_plugin
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.limits import check_network_fits
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.sampling.schedule import Effort
from fairim_torch.sampling.simulation import DEFAULT_PRECISION
from fairim_torch.settings import Choice, Settings
from fairim_torch.solvers.interface import Origin, Solver

# Each purpose draws its own stream.
OPTIMUM, FAIR, DEMANDS, EVALUATION, EXPLANATION, DRAW = range(6)

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Cache:
    """What solves on one network share, by the values that it was made from."""

    known: dict[Hashable, Any]

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self.known:
            self.known[key] = compute()
        return self.known[key]


@dataclass(frozen=True, eq=False)
class Job:
    network: Network
    settings: Settings
    groups: Groups
    diffusion: Diffusion
    allowed: Constraint
    solver: Solver
    monitor: Monitor
    cache: Cache

    @classmethod
    def of(
        cls,
        network: Network,
        settings: Settings,
        hardware: Hardware,
        monitor: Monitor,
        cache: Cache,
    ) -> "Job":
        solver = find_plugin("solver", settings.solver)(**settings.solver.options)
        with monitor("load"):
            groups = data.make_groups(network, settings.groups, settings.bins, settings.blanks)
            allowed = allowed_people(network, settings)
        check_network_fits(network, hardware)
        with monitor("sample"):
            diffusion = Diffusion(build_model(network, settings.model), hardware, settings.seed)
        return cls(network, settings, groups, diffusion, allowed, solver, monitor, cache)

    @cached_property
    def effort(self) -> Effort:
        return Effort(self.settings.precision or DEFAULT_PRECISION, self.settings.samples)

    @cached_property
    def strata(self) -> Strata:
        return Strata(self.groups)


def problem_of(job: Job, choice: Choice, k: int | None, solver: Solver | None = None) -> Problem:
    """Everything that can be refused is, before any sampling. `solver` defaults to the job's."""
    constraint, kind = sized(job.network, job.allowed, k), find_plugin("concept", choice)
    strata = job.strata if kind.needs_groups else Strata(_no_groups(job.network.nodes))
    if kind.needs_groups:
        need_groups(job, f"concept={choice.name}", ", or use concept=total")
    concept: Concept = kind(**choice.options, groups=strata.groups)
    if (reserved := concept.reserved(k)) is not None:
        constraint = seated(constraint, job.groups, reserved)
    origin = Origin(job.diffusion.model, strata.groups, job.diffusion.hardware.ranks)
    (solver or job.solver).check(concept, constraint, origin)
    if concept.needs_demands:
        concept = replace(concept, demands=shares_of(job, k).demands)
    askable = constraint.eligible.index_fill(0, constraint.included, True)
    sampler = Sampler(job.diffusion, strata, (FAIR if kind.needs_groups else OPTIMUM,), askable)
    return Problem(sampler, concept, constraint, job.effort)


def shares_of(job: Job, k: int | None) -> FairShares:
    """Each group's fair share of k seeds and of the money, and the demand that follows."""
    settings, groups, hardware = job.settings, job.groups, job.diffusion.hardware
    means = Means(k, settings.costs, settings.max_cost)
    # The memory that happens to be free may differ between jobs, and rarely limits anything.
    limited = (
        hardware if "memory" in settings.device.options else replace(hardware, memory=0, solves=1)
    )
    content = groups.names, hash(groups.cell_of.tobytes()), groups.membership.tobytes()
    key = "demands", means, content, repr(settings.model), settings.seed, job.effort, limited
    arguments = job.diffusion, groups, means, job.allowed.costs, job.effort, DEMANDS, job.monitor
    return job.cache.get(key, lambda: fair_shares(*arguments))


def need_groups(job: Job, what: str, otherwise: str = "") -> None:
    if not job.groups.names:
        columns = listed(job.network.node_columns)
        fix = f"Set groups to one of: {columns}" if columns else "Give a node table and set groups"
        raise FairimError(f"{what} needs groups. {fix}{otherwise}.")


def _no_groups(people: int) -> Groups:
    return Groups((), np.zeros(people, np.int32), np.zeros((1, 0), bool))
