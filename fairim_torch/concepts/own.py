"""A user's function of the shares reached, as a concept."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.objectives.base import Objective
from fairim_torch.objectives.general import General
from fairim_torch.own_functions import OwnFunction

# A claim of concavity is tried between this many pairs of points, whose shares are spread over
# this many powers of ten, since real shares are often small.
PAIRS, DECADES = 512, 3
# A breach smaller than this share of the values is rounding, as in a function that uses float32.
ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class OwnConcept(Concept):
    function: OwnFunction
    vouched_concave: bool = False
    needs_groups = False

    def measure(self, shares: Tensor) -> Tensor:
        given = self.function(shares)
        try:
            found = torch.as_tensor(given, dtype=torch.float64, device="cpu")
        except (TypeError, ValueError, RuntimeError):
            raise self.function.fault(f"returned {given!r:.60}, and not a tensor.") from None
        if found.shape != shares.shape[:-1]:
            raise self.function.fault(
                f"returned the shape {tuple(found.shape)} for shares of shape "
                f"{tuple(shares.shape)}. It must reduce the last axis alone, as in shares.amin(-1)."
            )
        if not (finite := found.isfinite()).all():
            where = ", ".join(f"{share:.3g}" for share in shares[~finite][0].tolist())
            raise self.function.fault(
                f"returned {str(float(found[~finite][0])).replace('nan', 'NaN')} for the shares "
                f"[{where}]. It must be finite for all shares from 0 to 1: add a small number "
                "before a logarithm or a division."
            )
        return found

    def objective(self) -> Objective:
        generator = torch.Generator("cpu").manual_seed(0)
        shape = 2, PAIRS, len(self.sizes)
        coins = torch.rand(2, *shape, generator=generator, dtype=torch.float64, device="cpu")
        points = coins[0] * 10 ** (-DECADES * coins[1, :1, :, :1])
        values = self.measure(points)
        if self.vouched_concave:
            self._spot_check(points, values)
        return General(self.sizes, self.measure, self.vouched_concave)

    def _spot_check(self, points: Tensor, values: Tensor) -> None:
        """Shapes: (2, PAIRS, m + 1), (2, PAIRS)."""
        allowed = ROUNDING * values.abs().amax(0)
        with torch.enable_grad():
            has_slope = self.measure(points.clone().requires_grad_()).requires_grad
        faults = {
            "is not concave": self.measure(points.mean(0)) < values.mean(0) - allowed,
            "falls where a share rises": self.measure(points.amax(0)) < values.amax(0) - allowed,
            "has no gradient in torch, which the bound needs": torch.tensor(not has_slope),
        }
        for fault, found in faults.items():
            if found.any():
                raise self.function.fault(
                    f"was given with concave=True, but it {fault}. Leave that out: the seeds are "
                    "still chosen for it, without a bound."
                )
