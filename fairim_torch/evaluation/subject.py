"""What a result is about, and the people whom it names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from fairim_torch.evaluation.explain import own_id
from fairim_torch.optim.rounding import uniform
from fairim_torch.pipeline.job import DRAW, Job
from fairim_torch.pipeline.problem import Solved
from fairim_torch.pipeline.scenarios import Robust
from fairim_torch.sparse.splitmix import stream_key


@dataclass(frozen=True, eq=False)
class Subject:
    """A solution's seeds, or `given` ones by its standards.

    Demands and seats are those of the budget `k`. `solver` names where given seeds came from.
    Under several scenarios `solution` is the middle one's, with the `robust` answer.
    """

    concept: str
    solution: Solved
    k: int | None
    given: Tensor | None = None
    solver: str | None = None
    robust: Robust | None = None

    @property
    def solutions(self) -> Sequence[Solved]:
        """One for each scenario."""
        return [self.solution] if self.robust is None else self.robust.alone

    @property
    def choice(self) -> Solved:
        """The solution with the instance that chose its answer."""
        if self.robust is None:
            return self.solution
        return replace(self.solution, instance=self.robust.instance)


def drawn(job: Job, solution: Solved) -> int:
    """Which of the answer's sets the random seed picks."""
    chances = solution.answer.chances
    generator = torch.Generator("cpu").manual_seed(stream_key(job.settings.seed, DRAW) % 2**63)
    return int((chances.cumsum(0)[:-1] <= uniform((1,), generator, chances.device)).sum())


def seeds_of(job: Job, solution: Solved) -> Tensor:
    return solution.answer.sets[drawn(job, solution)].sort().values


def ids_of(job: Job, people: Tensor) -> list[Any]:
    """Those of a set who are yet to be invited."""
    return [own_id(job.network, person) for person in job.earlier.invited(people).tolist()]
