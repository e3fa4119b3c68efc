"""The worst group's expected fraction over a distribution of seed sets (Becker et al., 2021)."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.concepts.maximin import Maximin

# The worst fraction is given up only for fifty times as much of the overall fraction.
REACH_WEIGHT = 0.02


@dataclass(frozen=True, eq=False)
class MaximinLottery(Maximin):
    def lottery(self, values: Tensor) -> tuple[Tensor, Tensor]:
        # Scaled to about 1, where the linear program's tolerances are meant to work.
        total = max(float(self.total(values)), 1e-9)
        scales = self.vector(groups=self.people / total / self.sizes)
        return scales, self.vector(total=REACH_WEIGHT / total)


CONCEPT = MaximinLottery
