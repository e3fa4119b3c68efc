"""What the pipeline is given, and what it returns."""

from dataclasses import dataclass
from functools import cached_property

from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import Relaxation
from fairim_torch.sampling.observation import Observation
from fairim_torch.sampling.rr_sets import Draw, Sample, Sampler
from fairim_torch.sampling.schedule import Effort, Verdict, tolerances
from fairim_torch.solvers.interface import Answer, Instance, Origin


@dataclass(frozen=True, eq=False)
class Problem:
    """Where RR sets come from, what is fair, which seed sets are allowed, and how hard to try."""

    sampler: Sampler
    concept: Concept
    constraint: Constraint
    effort: Effort

    @cached_property
    def origin(self) -> Origin:
        diffusion = self.sampler.diffusion
        return Origin(diffusion.model, self.concept.groups, diffusion.hardware.ranks)

    def tolerance(self, values: Tensor) -> Tensor:
        """The relative error allowed to each function, near an answer with these values."""
        return tolerances(self.concept.slack(values), self.effort.precision)


@dataclass(frozen=True, eq=False)
class Draft:
    """A quick answer to `instance`, its `values` there, and what `fresh` sets say.

    `stakes` has the share of the bound's remaining risk that each fresh draw so far took. While
    the sampling goes on, `stopped_by` is empty.
    """

    instance: Instance
    answer: Answer
    values: Tensor
    sample: Sample
    fresh: Draw
    verdict: Verdict
    stakes: tuple[float, ...]
    stopped_by: str
    # An observation of each draw, the fresh one last.
    seen: tuple[Observation, ...] = ()
    # The draws at the end of `sample` that came after the answer, too.
    later: int = 0


@dataclass(frozen=True, eq=False)
class Certificate:
    """Multipliers that never saw the fresh sets, and the relaxation there, if all that is
    required is `met`, or if it is not."""

    met: bool
    multipliers: Multipliers
    relaxation: Relaxation


@dataclass(frozen=True, eq=False)
class Solved:
    """`instance` is on all the sets that chose the `answer`."""

    problem: Problem
    draft: Draft
    # None leaves it until a bound is asked for.
    certificate: Certificate | None
    instance: Instance
    answer: Answer
