"""How sets are ranked, as functions of their m values. Shapes: (..., m) -> (...)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.functions.interface import SetFunctions, values_of

Score = Callable[[Tensor], Tensor]

# A shortfall of 1% of one target weighs as much as 20% of the prize, and any shortfall at all
# weighs more than all of it.
SHORTFALL_WEIGHT, LARGEST_PRIZE = 20.0, 6.0
# Inside the sampling error a shortfall is only likely, and a narrow surplus is in doubt.
LIKELY_WEIGHT, DOUBT_WEIGHT = 6.0, 1.5
# Decides between sets that are equally fair, and nothing else.
TIE_WEIGHT = 1e-4
# Stands in for a value of zero under a logarithm.
TINY = 1e-9


@dataclass(frozen=True)
class Goal:
    """`score` ranks sets. A smooth one needs nothing else.

    A score with kinks has an `aim`: given the best values found and a share, the targets that a
    set better by that share would meet, with zero for none. `then`, given the best values found,
    is the goal that decides among sets about as good.
    """

    score: Score
    aim: Callable[[Tensor, float], Tensor] | None = None
    then: Callable[[Tensor], "Goal"] | None = None

    def slope(self, values: Tensor) -> Tensor:
        """About what a unit of each function is worth near `values`. Shape: (m,)."""
        step = 0.05 * values + 1e-3 * values.mean() + TINY
        if self.aim is None:
            return ((self.score(values + step.diag()) - self.score(values)) / step).clamp(min=0)
        targets = self.aim(values, 0.0)
        # A function counts for less the further it is above its target.
        urgency = (targets / (values + TINY)).clamp(0.5, 1) ** 4
        return urgency / torch.maximum(targets, 20 * step)

    def best(self, functions: SetFunctions, sets: Sequence[Tensor]) -> Tensor:
        return sets[int(self.score(values_of(functions, sets)).argmax())]


def linear(weights: Tensor) -> Goal:
    return Goal(lambda values: values @ weights)


def saturation(targets: Tensor) -> Score:
    """The sum of min(f / target, 1), which is submodular (Krause et al., 2008); then the excess."""
    scales = torch.where(targets > 0, 1 / targets, 0.0)

    def score(values: Tensor) -> Tensor:
        shares = values * scales
        return (shares.clamp(max=1) + TIE_WEIGHT * shares).sum(-1)

    return score


def shortfalls(values: Tensor, targets: Tensor) -> Tensor:
    """1 - value / target, and -1 where there is no target."""
    wanted = targets > 0
    return torch.addcmul(2.0 * wanted - 1, values, torch.where(wanted, -1 / targets, 0.0))


def penalty(short: Tensor) -> Tensor:
    """What relative shortfalls cost: more than any prize, and more the larger they are."""
    missing = (short - TINY).clamp_(min=0).sum(-1)
    return SHORTFALL_WEIGHT * missing + LARGEST_PRIZE * (missing > 0)


def smallest(scales: Tensor, prize: Score, then: Callable[[Tensor], Goal] | None = None) -> Goal:
    """Raise the smallest of `values * scales`, where there is a scale; `prize` breaks ties."""
    ignored = torch.where(scales > 0, 0.0, torch.inf)

    def worst(values: Tensor) -> Tensor:
        return torch.addcmul(ignored, values, scales).amin(-1)

    def aim(best: Tensor, above: float) -> Tensor:
        level = worst(best) + TINY * (best * scales).amax().clamp(min=TINY)
        return torch.where(scales > 0, level * (1 + above) / scales, 0.0)

    return Goal(lambda values: (worst(values) + TINY).log() + TIE_WEIGHT * prize(values), aim, then)


def meet(targets: Tensor, prize: Score, prized: Tensor, margins: Tensor | float = 0.0) -> Goal:
    """The least relative shortfall from `targets`, then the largest `prize`, which grows with the
    functions that the mask `prized` marks.

    Values are known to within the relative `margins`. A shortfall of about that size may be
    noise, so it is traded against the prize, and a set is rewarded for clearing a target by it.
    """
    excused = 2 * torch.where(targets > 0, margins, 1.0).amin() * (targets > 0).any()

    def score(values: Tensor) -> Tensor:
        short = shortfalls(values, targets)
        missing = short.clamp(min=0).sum(-1, keepdim=True)
        doubt = DOUBT_WEIGHT * (short + margins).clamp_(min=0).sum(-1)
        return prize(values) - penalty(missing - excused) - LIKELY_WEIGHT * missing[..., 0] - doubt

    def aim(best: Tensor, above: float) -> Tensor:
        if not (best >= targets * (1 - margins - TINY)).all():
            return targets
        return torch.maximum(targets * (1 + margins), best * prized * (1 + above))

    return Goal(score, aim)
