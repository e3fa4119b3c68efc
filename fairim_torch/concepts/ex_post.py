"""Fairness in each run of a campaign: raise the mean, over campaigns, of the share reached of that
campaign's least-reached group."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Concept
from fairim_torch.errors import FairimError
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.least_share import LeastShare
from fairim_torch.settings import number

# The figures of a smaller tail would rest on a handful of cascades.
SMALLEST_TAIL = 0.01


@dataclass(frozen=True, eq=False)
class ExPost(Concept):
    """With `tail`, the mean is over that worst part of the campaigns."""

    tail: float | None = None
    needs_groups = False

    def __post_init__(self) -> None:
        if self.tail is not None and not SMALLEST_TAIL <= number("concept.tail", self.tail) <= 1:
            raise FairimError(
                f"concept.tail is the share of campaigns that count, from {SMALLEST_TAIL} to 1, "
                f"such as 0.1 for the worst tenth, not {self.tail}.",
                key="concept.tail",
            )

    def objective(self) -> Objective:
        return LeastShare(self.sizes, float(self.tail or 1))


CONCEPT = ExPost
