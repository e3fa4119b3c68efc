"""What the engines for a GPU copy to it from the host."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from fairim_torch.diffusion.plan import Plan, Roots
from fairim_torch.sparse.csr import at
from fairim_torch.sparse.splitmix import signed
from fairim_torch.sparse.tensor_kernels import sent


@dataclass(frozen=True, eq=False)
class PlacedPlan:
    """A `Plan` on a device. Stratum c takes up the points from `first_points[c]` on."""

    key: int
    first_sets: Tensor
    strides: Tensor
    people: Tensor
    running: Tensor
    first_points: Tensor


class Placer:
    """Copies plans to a device. Many share their roots, which are large and are copied once."""

    def __init__(self, device: torch.device) -> None:
        self.device = device
        self._roots: WeakKeyDictionary[Roots, list[Tensor]] = WeakKeyDictionary()

    def __call__(self, plan: Plan) -> PlacedPlan:
        roots = plan.roots
        if roots not in self._roots:
            parts = (
                roots.strata.col_indices,
                roots.running,
                at(roots.running, roots.strata.crow_indices),
            )
            self._roots[roots] = [sent(part, self.device) for part in parts]
        own = sent(plan.first_sets, self.device), sent(plan.strides, self.device)
        return PlacedPlan(signed(plan.key), *own, *self._roots[roots])
