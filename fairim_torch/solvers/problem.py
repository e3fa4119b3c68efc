"""What a solver is given, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.functions.coverage import Coverage
from fairim_torch.hardware import Hardware
from fairim_torch.optim.goals import Goal


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose `k` items. Item j is the person `concept.population.free[j]`.

    `objective` is the sampled problem, with the included people already counted. `values` are
    those of a good set, and `noise` their relative errors.
    """

    objective: Coverage
    k: int
    concept: Concept
    values: Tensor
    noise: Tensor
    cascade: LiveEdgeModel
    hardware: Hardware
    seed: int

    @property
    def goal(self) -> Goal:
        return self.concept.goal(self.values, self.noise)

    def generator(self) -> torch.Generator:
        return torch.Generator("cpu").manual_seed(self.seed % 2**63)


@dataclass(frozen=True, eq=False)
class Answer:
    """Sets of items, (S, k), and their chances; only a lottery has more than one."""

    sets: Tensor
    chances: Tensor
    before_swaps: Tensor | None = None
    # Goes into the result, beside the solver's name.
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, chosen: Tensor, **rest: Any) -> "Answer":
        return cls(chosen[None], chosen.new_ones(1, dtype=torch.float64), **rest)

    def values(self, objective: Coverage) -> Tensor:
        return self.chances @ objective.values(self.sets)


class Solver(ABC):
    """A frozen dataclass whose fields are the solver's options.

    The default solver decides how much to sample; any other is then run once on those samples.
    """

    def check(self, cascade: LiveEdgeModel, concept: Concept, hardware: Hardware) -> None:
        """Refuse, before any sampling, a job that this solver cannot take."""
        return

    @abstractmethod
    def solve(self, problem: Problem) -> Answer: ...
