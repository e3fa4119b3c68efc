"""Set functions that are known only by simulation, and need not be submodular."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.errors import FairimError
from fairim_torch.functions.interface import first
from fairim_torch.numerics import NOBODY
from fairim_torch.optim.race import FEWEST_WORLDS
from fairim_torch.sampling.exposure import Exposure
from fairim_torch.sampling.worlds import Worlds


@dataclass(frozen=True, eq=False)
class Simulated:
    """A `SetFunctions` and an `optim.race.SetSample`, on the `worlds` of one model or of several.

    Its values are theirs, laid end to end, times `mix`. `exposure` proposes sets, and a thorough
    search on it may spend the work `allowance`. A brief one keeps to the first `brief_worlds`.
    """

    worlds: Sequence[Worlds]
    mix: Tensor
    exposure: Exposure
    allowance: float
    brief_worlds: int = 1

    @property
    def items(self) -> int:
        return self.exposure.model.nodes

    @property
    def count(self) -> int:
        return self.mix.shape[1]

    @property
    def width(self) -> int:
        return self.worlds[0].width

    def __len__(self) -> int:
        return len(self.worlds[0].cascades)

    def on(self, cascades: range) -> "Simulated":
        """The same functions on other cascades."""
        return replace(self, worlds=[replace(each, cascades=cascades) for each in self.worlds])

    def cheaper(self, share: float) -> "Simulated":
        """For a search with that share of a brief one's worlds and work."""
        worlds = max(int(share * self.brief_worlds), min(self.brief_worlds, FEWEST_WORLDS))
        return replace(self, allowance=share * self.allowance, brief_worlds=worlds).briefly()

    def briefly(self) -> "Simulated":
        """On the worlds of a brief search."""
        return self.on(range(min(len(self), self.brief_worlds)))

    def under(self, change: Callable[[LiveEdgeModel], LiveEdgeModel]) -> "Simulated":
        """The same functions on the same cascades, with each model changed."""

        def changed(each: Worlds) -> Worlds:
            diffusion = replace(
                each.simulator.diffusion, model=change(each.simulator.diffusion.model)
            )
            return replace(each, simulator=replace(each.simulator, diffusion=diffusion))

        return replace(self, worlds=list(map(changed, self.worlds)))

    def values(self, chosen: Tensor) -> Tensor:
        return self.values_of(chosen[None], len(self))[0]

    def values_of(self, sets: Tensor, worlds: int) -> Tensor:
        return self._mixed(lambda each: each.values(sets, worlds))

    def exchanged(self, fewer: Tensor, more: Tensor, worlds: int) -> Tensor:
        return self._mixed(lambda each: each.exchanged(fewer, more, worlds))

    def in_batches(self, sets: Tensor, batches: int) -> Tensor:
        """As `Worlds.in_batches`."""
        return self._mixed(lambda each: each.in_batches(sets, batches))

    def work(self, values: Tensor, worlds: int, additions: bool = False) -> float:
        # A pass goes at least as far as its widest set. The last value is the first model's reach.
        scale = float(values[:, -1].amax()) / max(self.worlds[0].reach, NOBODY)
        dearer = (replace(each, reach=scale * each.reach) for each in self.worlds)
        return sum(each.work(len(values), worlds, additions) for each in dearer)

    def worlds_within(self, work: float, values: Tensor) -> float:
        """In how many worlds `work` pays for one pass of sets that have about these `values`."""
        sets = values.expand(self.width, -1)
        return work / (self.work(sets, 2) - self.work(sets, 1))

    def reached(self, values: Tensor) -> Tensor:
        """The counts by group and in all that a set's `values` hold, under the model that reaches
        least. Groups that the mix leaves out count as served. Shape: (m + 1,)."""
        sizes, own = self.exposure.strata.sizes, self.mix.clone()
        own[:, -1] *= len(self.worlds) == 1
        found = torch.where(own.any(1), own @ values, torch.inf).view(len(self.worlds), -1)
        return found[:, -len(sizes) :].amin(0).minimum(sizes)

    def gains(self, chosen: Tensor) -> Tensor:
        sets = torch.cat([chosen.expand(self.items, -1), first(self.items)[:, None]], 1)
        return self.values_of(sets, len(self)) - self.values(chosen)

    def only(self, which: Tensor) -> "Simulated":
        return replace(self, mix=self.mix[:, which])

    def restrict(self, items: Tensor, given: Tensor) -> NoReturn:
        raise FairimError(
            "This needs RR sets, which concept=ex_post, model=complex and a model that is a "
            "function do not have. Use the default solver."
        )

    def _mixed(self, values: Callable[[Worlds], Tensor]) -> Tensor:
        return torch.cat([values(each) for each in self.worlds], -1) @ self.mix
