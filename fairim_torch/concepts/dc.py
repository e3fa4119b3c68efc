"""Diversity constraints: no group gets less than it could reach alone with its share of seeds."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.concepts.required import Required


@dataclass(frozen=True, eq=False)
class DiversityConstraints(Required):
    needs_demands = True

    @property
    def required(self) -> Tensor:
        return self.population.demands()[0]

    @property
    def required_error(self) -> Tensor:
        return self.population.demands()[1]


CONCEPT = DiversityConstraints
