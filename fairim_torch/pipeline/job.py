"""One network under one model: the values from which a task poses its problems."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.network import Groups, Network
from fairim_torch.diffusion.models import build_model
from fairim_torch.engines.interface import BATCHES
from fairim_torch.estimators.interface import middle
from fairim_torch.hardware import Hardware
from fairim_torch.monitor import Monitor
from fairim_torch.optim.constraint import Constraint
from fairim_torch.pipeline.constraints import allowed_people, costs_of
from fairim_torch.pipeline.rounds import EarlierRounds
from fairim_torch.plugins import find_plugin
from fairim_torch.sampling import shared_sets
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.limits import check_network_fits
from fairim_torch.sampling.schedule import Effort
from fairim_torch.sampling.simulation import DEFAULT_PRECISION
from fairim_torch.settings import Choice, Settings
from fairim_torch.solvers.interface import Solver
from fairim_torch.solvers.own import OwnSolver
from fairim_torch.sparse.splitmix import stream_key
from fairim_torch.surveys.imputation import Imputation
from fairim_torch.surveys.survey import survey_of

# Each purpose draws its own stream. CHOICE is for the cascades on which a task picks among lists.
OPTIMUM, FAIR, DEMANDS, EVALUATION, EXPLANATION, DRAW, CAMPAIGN, CHOICE = range(8)

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Cache:
    """What solves on one network share, by the values that it was made from."""

    known: dict[Hashable, Any]

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The value under `key`, which is computed only the first time."""
        if key not in self.known:
            self.known[key] = compute()
        return self.known[key]


@dataclass(frozen=True, eq=False)
class Job:
    """`allowed` is this round's. Where `model.p` is a list, `diffusions` has one for each value,
    and `diffusion` is that of `p`: the middle one, unless the job is one of `scenarios`.
    After a partial survey, `network` holds the known ties, and `imputation` the drawn ones."""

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
    imputation: Imputation | None = None

    @classmethod
    def of(
        cls,
        network: Network,
        settings: Settings,
        hardware: Hardware,
        monitor: Monitor,
        cache: Cache,
    ) -> "Job":
        """Read the groups and the lists of people, and build the model."""
        solver = solver_of(settings.solver, settings.samples)
        with monitor("load"):
            groups = data.make_groups(network, settings.groups, settings.bins, settings.blanks)
            earlier = EarlierRounds.of(network, settings)
            allowed = allowed_people(network, settings, earlier)
            costs = allowed.costs
            if costs is None:
                costs = costs_of(network, settings, allowed, earlier)
        check_network_fits(network, hardware)
        imputation = None
        if (survey := survey_of(network, settings)) is not None:
            with monitor("sample", "Drawing the ties that the survey did not see"):
                most = BATCHES * DEFAULT_PRECISION / (settings.precision or DEFAULT_PRECISION)
                imputation = Imputation.of(survey, groups, settings.seed, most)
            # What other jobs found for this network does not hold for these draws.
            cache = Cache({})

        def diffusion_at(p: float | None) -> Diffusion:
            choice = model_at(settings, p)
            model, drawn, unpooled = (
                imputation.models(choice) if imputation else (build_model(network, choice), (), ())
            )
            shared = cache.known.get(shared_sets.MEMO_KEY)
            return Diffusion(earlier.model(model), hardware, settings.seed, shared, drawn, unpooled)

        with monitor("sample"):
            each = {p: diffusion_at(p) for p in settings.scenarios}
            p = middle(settings.scenarios) if each else None
            diffusion = diffusion_at(p) if p is None else each[p]
        basics = network, settings, groups, diffusion, allowed, solver, monitor, cache
        return cls(*basics, earlier, costs, each, p, imputation)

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

    def own_id(self, person: int) -> Any:
        """The id by which the user knows a person."""
        network = self.network
        return network.ids[person] if network.own_ids is None else network.own_ids[person]

    def ids_of(self, people: Tensor) -> list[Any]:
        """The ids of those in a set who are yet to be invited."""
        return [self.own_id(person) for person in self.earlier.invited(people).tolist()]

    def generator(self, *stream: int) -> torch.Generator:
        """For the random choices of one purpose."""
        return torch.Generator("cpu").manual_seed(stream_key(self.settings.seed, *stream) % 2**63)

    @property
    def attendance(self) -> Tensor:
        """Each person's chance to come if invited. Shape: (n,)."""
        model = self.diffusion.model
        return torch.ones_like(model.shared) if model.attendance is None else model.attendance

    @cached_property
    def effort(self) -> Effort:
        return Effort(self.settings.precision or DEFAULT_PRECISION, self.settings.samples)

    @cached_property
    def strata(self) -> Strata:
        return Strata(self.groups)


def tidy(money: float) -> float:
    """A sum of costs without the error of binary fractions: 0.1 + 0.2 is 0.3."""
    return float(f"{money:.12g}")


def solver_of(choice: Choice, samples: int | None = None) -> Solver:
    """The solver that `choice` names. A user's own is told a fixed count of `samples`."""
    if choice.function is not None:
        return OwnSolver(choice.function, samples)
    return find_plugin("solver", choice)(**choice.options)


def model_at(settings: Settings, p: float | None) -> Choice:
    """The model, with one scenario's p in place of the list."""
    model = settings.model
    return model if p is None else replace(model, options={**model.options, "p": p})
