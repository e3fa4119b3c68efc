"""The most reach with every group at or above a fraction."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from torch import Tensor

from fairim_torch.concepts.by_group import by_group
from fairim_torch.concepts.required import Required
from fairim_torch.errors import FairimError
from fairim_torch.settings import probability


@dataclass(frozen=True, eq=False)
class Floor(Required):
    """`fraction` is asked of every group; `targets` gives named groups a fraction of their own."""

    fraction: float | None = None
    targets: Any = None

    def __post_init__(self) -> None:
        if self.fraction is None and not self.targets:
            raise FairimError(
                "concept=floor needs concept.fraction, such as 0.08, "
                "or concept.targets, a fraction for each named group."
            )
        self.required  # noqa: B018 - checks the options before any sampling

    @cached_property
    def required(self) -> Tensor:
        names, sizes = self.groups.names, self.sizes
        fractions = [probability("concept.fraction", self.fraction or 0.0)] * len(names)
        for group, value in by_group("concept.targets", self.targets or {}, names).items():
            fractions[group] = probability(
                f"concept.targets for {names[group]}, a fraction,", value
            )
        return sizes.new_tensor(fractions) * sizes

    def group_fields(self) -> dict[str, list]:
        return {"target": self.required.tolist()}


CONCEPT = Floor
