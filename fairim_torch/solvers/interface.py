"""What a solver is given, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar

import torch
from torch import Tensor

from fairim_torch.data.network import Groups, Network
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.errors import FairimError
from fairim_torch.functions.interface import SetFunctions, values_of
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.goals import Goal, saturation
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.relaxation import Relaxation
from fairim_torch.optim.shortlist import Shortlist, around
from fairim_torch.sampling.diffusion import Diffusion
from fairim_torch.sampling.simulated import Simulated


@dataclass(frozen=True, eq=False)
class Answer:
    """Sets of items and their chances; only a lottery has more than one."""

    sets: Sequence[Tensor]
    chances: Tensor
    before_swaps: Tensor | None = None
    # The shortlist that the sets were chosen from, on the same sample.
    pool: Shortlist | None = None
    # Goes into the result, beside the solver's name.
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, chosen: Tensor, **rest: Any) -> "Answer":
        """The answer that is one set."""
        return cls([chosen], chosen.new_ones(1, dtype=torch.float64), **rest)

    def values(self, functions: SetFunctions) -> Tensor:
        """The expected values, on the functions that it was chosen on. Shape: (m + 1,)."""
        if self.pool is None:
            return self.chances @ values_of(functions, self.sets)
        return self.chances @ values_of(
            self.pool.functions.on_host(), map(self.pool.own, self.sets)
        )


@dataclass(frozen=True, eq=False)
class Origin:
    """The network behind the functions, for the solvers that look at it. Item j is person j.

    `groups` are the job's, and `counted` those that the functions count, which may be none.
    """

    network: Network
    diffusion: Diffusion
    groups: Groups
    counted: Groups
    scenarios: int = 1

    @property
    def model(self) -> LiveEdgeModel:
        return self.diffusion.model

    @property
    def ranks(self) -> int:
        return self.diffusion.hardware.ranks


class Search(Enum):
    """How much searching an instance is worth."""

    THOROUGH = auto()
    # One of the many solves of a task, or one that starts near its answer.
    BRIEF = auto()
    # `start` is already the best of the proposals, by a test that the functions cannot make.
    DONE = auto()


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem on one sample: set functions, the sets allowed, and what makes one good.

    `start` is an answer to begin from, such as greedy's or one found on a smaller sample. `values`
    are about its values, and `noise` the relative error of such values. Shapes: (m + 1,).
    """

    functions: SetFunctions
    constraint: Constraint
    objective: Objective
    start: Answer
    values: Tensor
    noise: Tensor
    seed: int
    origin: Origin | None = None
    search: Search = Search.THOROUGH
    # The items worth swapping, if the estimator knows them.
    pool: Shortlist | None = None
    # Solves the linear relaxation near `start`, if there is one. It shows where to search.
    relaxation: Callable[[], Relaxation | None] = lambda: None

    @cached_property
    def goal(self) -> Goal:
        return self.objective.goal(self.values, self.noise)

    @property
    def simulated(self) -> bool:
        """Whether the functions are known only by simulation: see `solvers.by_simulation`."""
        return isinstance(self.functions, Simulated)

    def generator(self) -> torch.Generator:
        """For the solver's own random choices. Each call starts the same stream."""
        return torch.Generator("cpu").manual_seed(self.seed % 2**63)

    def shortlist(self, *also: Tensor) -> Shortlist:
        """The problem on the items that could improve `start`, and on those of the sets `also`."""
        if self.pool is not None and not also:
            return self.pool
        chosen, slope = self.start.sets[0], self.goal.slope(self.values)
        others = torch.cat([*self.start.sets, *also])
        return around(self.functions, self.constraint, chosen, self.values, slope, others)

    def greedy_set(
        self, functions: SetFunctions, constraint: Constraint, start: Tensor | None = None
    ) -> Tensor:
        """Greedy toward the targets that look attainable: Saturate (Krause et al., 2008)."""
        fixed, rising = self.objective.trial_targets(self.values)
        return greedy(functions, constraint, saturation(fixed + rising), start)


def origin_of(instance: Instance) -> Origin:
    """The instance's origin, which functions that come from no network lack."""
    if instance.origin is None:
        raise FairimError("This solver needs a network.")
    return instance.origin


class Solver:
    """A frozen dataclass whose fields are the solver's options."""

    # Whether hundreds of brief solves would take hours.
    slow: ClassVar[bool] = False
    # Whether it has no meaning unless the functions are submodular.
    needs_submodular: ClassVar[bool] = False

    def check(self, objective: Objective, constraint: Constraint, origin: Origin) -> None:
        """Refuse, before any sampling, a job that this solver cannot take."""

    def propose(self, instance: Instance) -> Answer:
        """A quick, good answer. It decides how much is sampled, and the bound starts from it."""
        if instance.simulated:
            return instance.start
        pool = instance.shortlist()
        functions, start = pool.functions, pool.own(instance.start.sets[0])
        sets = [start, instance.greedy_set(functions, pool.constraint)]
        return Answer.of(pool.whole(instance.goal.best(functions, sets)), pool=pool)

    def solve(self, instance: Instance) -> Answer:
        """The answer, on the whole sample. `instance.start` is the last proposal."""
        raise NotImplementedError
