"""Diversity constraints (Tsang et al., 2019): no group gets less than its demand, which is what it
could reach alone with its share of the seeds."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.concepts.base import Demands
from fairim_torch.concepts.required import Required


@dataclass(frozen=True, eq=False)
class DiversityConstraints(Required):
    needs_demands = True

    @property
    def required(self) -> Tensor:
        return self._demands.values

    @property
    def required_error(self) -> Tensor:
        return self._demands.errors

    @property
    def _demands(self) -> Demands:
        if self.demands is None:
            raise LookupError("The concept has not been handed its demands.")
        return self.demands


CONCEPT = DiversityConstraints
