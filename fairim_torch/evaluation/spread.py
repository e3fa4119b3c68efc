"""What one campaign may see, from the counts of single cascades. Shapes: (cascades, m + 1)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.estimates import estimate
from fairim_torch.results import Histogram, Spread
from fairim_torch.sampling.simulation import stretched

PERCENTILES = 5, 50, 95
# Enough to show two humps, and few enough to draw.
MOST_BINS = 40


@dataclass(frozen=True, eq=False)
class OneCampaign:
    """Row c of `counts` belongs to batch c % BATCHES. `sizes` are the groups', then everyone's."""

    counts: Tensor
    sizes: Tensor
    # The simulator's, for the intervals.
    widening: float = 1.0

    def of_groups(self) -> dict[str, list]:
        """The fields of `GroupResult`, each with a value for every group."""
        none = (self.counts[:, :-1] == 0).double().mean(0)
        return {"one_campaign": self._spreads[:-1], "chance_of_none": none.tolist()}

    def of_everyone(self) -> dict[str, Any]:
        """The fields that results, scenarios, budget points and campaigns share."""
        if len(self.sizes) == 1:
            return {"one_campaign": self._spreads[-1]}
        return {
            "one_campaign": self._spreads[-1],
            "chance_of_none": float((self._extremes[0] == 0).double().mean()),
            "least_share": estimate(self.least_shares(), 0.0, 1.0),
        }

    def least_shares(self) -> Tensor:
        """Each batch's mean of the share of a cascade's least-reached group. Shape: (BATCHES,)."""
        return stretched(self._extremes[0].view(-1, BATCHES).mean(0), self.widening)

    def worst_campaigns(self, tail: float) -> Tensor:
        """Batch values whose mean is that of the least share in the worst part `tail` of the
        cascades, and whose spread is its error. With no groups the share is everyone's."""
        least = self._extremes[0] if len(self.sizes) > 1 else self.counts[:, 0] / self.sizes[0]
        edge = least.kthvalue(math.ceil(tail * len(least))).values
        # The mean below a quantile, in the form of Rockafellar and Uryasev (2000).
        each = edge + (least - edge).clamp(max=0) / tail
        return stretched(each.view(-1, BATCHES).mean(0), self.widening)

    def mutual_fairness(self) -> float | None:
        """1 less the mean gap between the largest and the least share (Chowdhary et al., 2024)."""
        if len(self.sizes) == 1:
            return None
        least, most = self._extremes
        return 1 - float((most - least).mean())

    def histogram(self) -> Histogram:
        """Of the people reached in all, in bins of a whole number of people."""
        totals = self.counts[:, -1].numpy()
        least = int(totals.min())
        width = -(-(int(totals.max()) - least + 1) // MOST_BINS)
        shares = np.bincount((totals - least) // width) / len(totals)
        return Histogram([least + width * i for i in range(len(shares) + 1)], shares.tolist())

    @cached_property
    def _extremes(self) -> tuple[Tensor, Tensor]:
        # Reducing short rows is several times slower than reducing across long ones.
        shares = self.counts.T[:-1].contiguous() / self.sizes[:-1, None]
        return shares.amin(0), shares.amax(0)

    @cached_property
    def _spreads(self) -> list[Spread]:
        """A percentile is the least count that so many of the cascades do not exceed."""
        wanted = np.ceil(np.array(PERCENTILES) * len(self.counts) / 100)
        running = (np.bincount(column).cumsum() for column in self.counts.numpy().T)
        return [Spread(*np.searchsorted(each, wanted).tolist()) for each in running]
