"""What a solver is given, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.functions.interface import SetFunctions, values_of
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.criterion import Criterion
from fairim_torch.optim.goals import Goal, saturation
from fairim_torch.optim.greedy import greedy
from fairim_torch.optim.relaxation import Relaxation
from fairim_torch.optim.shortlist import Shortlist, around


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
        return cls([chosen], chosen.new_ones(1, dtype=torch.float64), **rest)

    def values(self, functions: SetFunctions) -> Tensor:
        """On the functions that it was chosen on."""
        if self.pool is None:
            return self.chances @ values_of(functions, self.sets)
        return self.chances @ values_of(
            self.pool.functions.on_host(), map(self.pool.own, self.sets)
        )


@dataclass(frozen=True, eq=False)
class Origin:
    """The network behind the functions, for the solvers that look at it. Item j is person j."""

    model: LiveEdgeModel
    groups: Groups
    ranks: int


@dataclass(frozen=True, eq=False)
class Instance:
    """m functions, the sets allowed, and what makes one good.

    `start` is an answer to begin from: greedy's for the prize, or a draft on a smaller sample.
    `values` are about its values, and `noise` the relative error of such values.
    """

    functions: SetFunctions
    constraint: Constraint
    criterion: Criterion
    start: Answer
    values: Tensor
    noise: Tensor
    seed: int
    origin: Origin | None = None

    @cached_property
    def goal(self) -> Goal:
        return self.criterion.goal(self.values, self.noise)

    def generator(self) -> torch.Generator:
        return torch.Generator("cpu").manual_seed(self.seed % 2**63)

    def shortlist(self, *also: Tensor) -> Shortlist:
        """The problem on the items that could improve `start`."""
        chosen, slope = self.start.sets[0], self.goal.slope(self.values)
        others = torch.cat([*self.start.sets, *also])
        return around(self.functions, self.constraint, chosen, self.values, slope, others)

    def greedy_set(self, functions: SetFunctions, constraint: Constraint) -> Tensor:
        """Greedy toward the targets that look attainable: Saturate (Krause et al., 2008)."""
        fixed, rising = self.criterion.trial_targets(self.values)
        return greedy(functions, constraint, saturation(fixed + rising))


class Solver:
    """A frozen dataclass whose fields are the solver's options."""

    def check(self, criterion: Criterion, constraint: Constraint, origin: Origin) -> None:
        """Refuse, before any sampling, a job that this solver cannot take."""

    def draft(self, instance: Instance) -> Answer:
        """A quick answer. It decides how much is sampled, and the bound starts from it."""
        pool = instance.shortlist()
        sets = [
            pool.own(instance.start.sets[0]),
            instance.greedy_set(pool.functions, pool.constraint),
        ]
        return Answer.of(pool.whole(instance.goal.best(pool.functions, sets)), pool=pool)

    def solve(self, instance: Instance, relaxation: Relaxation | None) -> Answer:
        """The answer, on the whole sample. `instance.start` is the last draft."""
        raise NotImplementedError
