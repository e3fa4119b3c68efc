"""What `pipeline.solve.solve` is given, what it draws, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from torch import Tensor

from fairim_torch.monitor import Monitor
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.constraint import Constraint
from fairim_torch.sampling.rr_sets import Draw
from fairim_torch.solvers.interface import Answer, Instance

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Problem:
    """Where a set's values come from, what makes them good, and which sets are allowed.

    Under several values of p, `scenarios` has the solution for each alone.
    """

    estimator: "Estimator"
    objective: Objective
    constraint: Constraint
    scenarios: Sequence["Solution"] = ()


class Estimator(Protocol):
    def draw(self, problem: Problem, start: Tensor | None, monitor: Monitor) -> "Sample":
        """The first sample. `start` is an allowed set to begin from, in place of greedy's."""


@dataclass(frozen=True)
class Record:
    """What a sample took, and the relative error to which it confirmed the last proposal.

    `stopped_by` is empty while the sampling goes on. `watched` counts the people whom the values
    are about, if that is not everyone.
    """

    stopped_by: str
    sets: int = 0
    rounds: int = 0
    precision: float = 0.0
    watched: int | None = None


class Sample(Protocol):
    """All that an estimator has drawn so far."""

    @property
    def instance(self) -> Instance:
        """The problem on this sample, whose functions give any set's values and gains."""

    @property
    def record(self) -> Record: ...

    @property
    def last_draw(self) -> Draw | None:
        """The RR sets drawn last, if any. Further draws are cut where these were."""

    @property
    def simpler(self) -> "Solution | None":
        """The solution to the objective `of_means`, if the search started from one."""

    def validated(self, proposal: Answer) -> "Sample":
        """The sample after fresh draws have checked a solver's proposal, and joined it."""

    def bound(self, objective: Objective) -> float | None:
        """What no allowed set's true `objective.measure` exceeds, with 95% confidence, if that is
        known. `objective` is the problem's, as the result reports it."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The `answer` to a `problem`, and the `sample` that chose it."""

    problem: Problem
    sample: Sample
    answer: Answer

    @property
    def instance(self) -> Instance:
        return self.sample.instance

    @property
    def by_scenario(self) -> Sequence["Solution"]:
        """The solution for each scenario alone; with one model, this one."""
        return self.problem.scenarios or [self]


def middle(scenarios: Sequence[T]) -> T:
    """The scenario that a result's main figures are for. Of two, it is the lower."""
    return scenarios[(len(scenarios) - 1) // 2]
