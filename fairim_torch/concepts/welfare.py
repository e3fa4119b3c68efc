"""Isoelastic welfare: the sum of size * fraction^alpha / alpha (Rahmattalabi et al., 2021)."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.errors import FairimError, listed
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.welfare import LEAST_FRACTION, Isoelastic
from fairim_torch.settings import number

# Below this, powers of the least fraction overflow, and the concept is maximin in all but name.
LEAST_ALPHA = -40


@dataclass(frozen=True, eq=False)
class Welfare(Concept):
    alpha: float = -2.0

    def objective(self) -> Objective:
        if not LEAST_ALPHA <= number("concept.alpha", self.alpha) < 1:
            raise FairimError(
                f"concept.alpha must be below 1 and at least {LEAST_ALPHA}, not {self.alpha}. "
                "Its two limits are concept=total and concept=maximin."
            )
        return Isoelastic(self.sizes, self.alpha)

    def caveats(self, shares: Tensor) -> list[str]:
        missed = (shares[:-1] < LEAST_FRACTION).nonzero()[:, 0].tolist()
        if not missed or self.alpha > 0:
            return []
        return [
            f"No simulation reached {listed(self.groups.names[i] for i in missed)}. "
            f"Welfare is then minus infinity; the figure counts a fraction of {LEAST_FRACTION:g}."
        ]


CONCEPT = Welfare
