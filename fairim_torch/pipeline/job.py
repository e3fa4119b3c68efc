"""One network under one model: the values from which a task poses its problems."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from torch import Tensor

from fairim_torch import data
from fairim_torch.concepts.base import Concept
from fairim_torch.data.network import Groups, Network
from fairim_torch.diffusion.models import build_model
from fairim_torch.errors import FairimError, listed
from fairim_torch.hardware import Hardware
from fairim_torch.optim.constraint import Constraint
from fairim_torch.pipeline.constraints import (
    allowed_people,
    costs_of,
    seated,
    seated_in_part,
    sized,
)
from fairim_torch.pipeline.demands import FairShares, Means, fair_shares
from fairim_torch.pipeline.monitor import Monitor
from fairim_torch.pipeline.problem import Problem
from fairim_torch.pipeline.rounds import EarlierRounds
from fairim_torch.pipeline.scenarios import check_solver, middle
from fairim_torch.plugins import find_plugin
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.limits import check_network_fits
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.sampling.schedule import Effort
from fairim_torch.sampling.simulation import DEFAULT_PRECISION
from fairim_torch.settings import Choice, Settings
from fairim_torch.solvers.interface import Origin, Solver
from fairim_torch.solvers.ranking import Ranking

# Each purpose draws its own stream.
OPTIMUM, FAIR, DEMANDS, EVALUATION, EXPLANATION, DRAW, CAMPAIGN = range(7)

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
    """`allowed` is this round's. Where `model.p` is a list, `diffusions` has one for each value,
    and `diffusion` is that of `p`: the middle one, unless the job is one of `scenarios`."""

    network: Network
    settings: Settings
    groups: Groups
    diffusion: Diffusion
    allowed: Constraint
    solver: Solver
    monitor: Monitor
    cache: Cache
    earlier: EarlierRounds
    costs: Tensor | None
    diffusions: Mapping[float, Diffusion]
    p: float | None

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
            earlier = EarlierRounds.of(network, settings)
            allowed = allowed_people(network, settings, earlier)
            costs = allowed.costs
            if costs is None:
                costs = costs_of(network, settings, allowed, earlier)
        if isinstance(solver, Ranking):
            solver = replace(solver, groups=groups)
        check_network_fits(network, hardware)

        def diffusion_at(p: float | None) -> Diffusion:
            model = earlier.model(build_model(network, _model_at(settings, p)))
            return Diffusion(model, hardware, settings.seed)

        with monitor("sample"):
            each = {p: diffusion_at(p) for p in settings.scenarios}
            p = middle(settings.scenarios) if each else None
            diffusion = diffusion_at(p) if p is None else each[p]
        basics = network, settings, groups, diffusion, allowed, solver, monitor, cache
        return cls(*basics, earlier, costs, each, p)

    @property
    def scenarios(self) -> list["Job"]:
        """The job under each value of p; without a list of them, the job alone."""
        return [
            self if p == self.p else replace(self, p=p, diffusion=diffusion)
            for p, diffusion in self.diffusions.items()
        ] or [self]

    def cost(self, people: Tensor) -> float | None:
        """What this round pays for a set."""
        if self.costs is None:
            return None
        return tidy(float(self.costs[self.earlier.invited(people)].sum()))

    @cached_property
    def effort(self) -> Effort:
        return Effort(self.settings.precision or DEFAULT_PRECISION, self.settings.samples)

    @cached_property
    def strata(self) -> Strata:
        return Strata(self.groups)


def tidy(money: float) -> float:
    """A sum of costs without the error of binary fractions: 0.1 + 0.2 is 0.3."""
    return float(f"{money:.12g}")


def problem_of(job: Job, choice: Choice, k: int | None, solver: Solver | None = None) -> Problem:
    """Everything that can be refused is, before any sampling. `solver` defaults to the job's."""
    constraint, kind = (
        sized(job.network, job.allowed, k, job.earlier),
        find_plugin("concept", choice),
    )
    strata = job.strata if kind.needs_groups else Strata(_no_groups(job.network.nodes))
    if kind.needs_groups:
        need_groups(job, f"concept={choice.name}", ", or use concept=total")
    concept: Concept = kind(**choice.options, groups=strata.groups)
    if (reserved := concept.reserved(_whole_count(job, k))) is not None:
        one_of_many = len(job.earlier.attended) or len(job.earlier.absent) or job.settings.rounds
        constraint = (seated_in_part if one_of_many else seated)(constraint, job.groups, reserved)
    origin = Origin(job.diffusion.model, strata.groups, job.diffusion.hardware.ranks)
    (solver or job.solver).check(concept, constraint, origin)
    if job.diffusions:
        check_solver(solver or job.solver, concept)
    if concept.needs_demands:
        concept = replace(concept, demands=shares_of(job, k).demands)
    askable = constraint.eligible.index_fill(0, constraint.included, True)
    sampler = Sampler(job.diffusion, strata, (FAIR if kind.needs_groups else OPTIMUM,), askable)
    return Problem(sampler, concept, constraint, job.effort)


def shares_of(job: Job, k: int | None) -> FairShares:
    """Each group's fair share of the whole campaign's seeds and money, and the demand that
    follows."""
    settings, groups, hardware = job.settings, job.groups, job.diffusion.hardware
    money = None if job.allowed.costs is None else job.earlier.constraint(job.allowed).max_cost
    means = Means(_whole_count(job, k), settings.costs, money)
    model = repr(_model_at(settings, job.p)), tuple(job.earlier.attended.tolist())
    # The memory that happens to be free may differ between jobs, and rarely limits anything.
    limited = (
        hardware if "memory" in settings.device.options else replace(hardware, memory=0, solves=1)
    )
    content = groups.names, hash(groups.stratum_of.tobytes()), groups.membership.tobytes()
    key = "demands", means, content, model, settings.seed, job.effort, limited
    arguments = job.diffusion, groups, means, job.allowed.costs, job.effort, DEMANDS, job.monitor
    return job.cache.get(key, lambda: fair_shares(*arguments))


def need_groups(job: Job, what: str, otherwise: str = "") -> None:
    if not job.groups.names:
        columns = listed(job.network.node_columns)
        fix = f"Set groups to one of: {columns}" if columns else "Give a node table and set groups"
        raise FairimError(f"{what} needs groups. {fix}{otherwise}.")


def _whole_count(job: Job, k: int | None) -> int | None:
    return None if k is None else k + len(job.earlier.attended)


def _model_at(settings: Settings, p: float | None) -> Choice:
    model = settings.model
    return model if p is None else replace(model, options={**model.options, "p": p})


def _no_groups(people: int) -> Groups:
    return Groups((), np.zeros(people, np.int32), np.zeros((1, 0), bool))
