"""How sets are ranked, as functions of their m values. Shapes: (..., m) -> (...)."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

Score = Callable[[Tensor], Tensor]

# A shortfall of 1% of one target weighs as much as 20% of the prize, and any shortfall at all
# weighs more than all of it.
SHORTFALL_WEIGHT, LARGEST_PRIZE = 20.0, 6.0
# Inside the sampling error a shortfall is only likely, and a narrow surplus is in doubt.
LIKELY_WEIGHT, DOUBT_WEIGHT = 6.0, 1.5
# Gentle enough for the search to pass through sets that fall short.
GUIDE_WEIGHT = 3.0
# The soft minimum treats ratios within about 2^-6 of the smallest as nearly tied.
SQUARINGS = 6
# Decides between sets that are equally fair, and nothing else.
TIE_WEIGHT = 1e-4
# Stands in for a value of zero under a logarithm.
TINY = 1e-9


@dataclass(frozen=True)
class Goal:
    """`score` ranks sets, and the smoother `guide` steers the search between them.

    `then`, given the best values found, is the goal that decides among sets about as good.
    `patience` scales the time that the search spends on this goal. `aim`, given the best
    values so far, is targets that any better set would about meet; zero means none.
    """

    score: Score
    guide: Score
    then: Callable[[Tensor], "Goal"] | None = None
    patience: float = 1.0
    aim: Callable[[Tensor], Tensor] | None = None

    def slope(self, values: Tensor) -> Tensor:
        """What a unit of each function is worth to the guide near `values`. Shape: (m,)."""
        step = 0.05 * values + 1e-3 * values.mean() + TINY
        return ((self.guide(values + step.diag()) - self.guide(values)) / step).clamp(min=0)


def linear(weights: Tensor) -> Goal:
    def score(values: Tensor) -> Tensor:
        return torch.tensordot(weights, values.movedim(-1, 0), 1)

    return Goal(score, score)


def soft_minimum(ratios: Tensor) -> Tensor:
    """A smooth log(min), whatever the ratios' scale."""
    ratios = ratios.float().clamp(min=TINY)
    worst = ratios.amin(-1, keepdim=True)
    # The clamp keeps the powers clear of denormal numbers, which are slow.
    powers = torch.div(worst, ratios, out=ratios).clamp_(min=0.5)
    for _ in range(SQUARINGS):
        powers.mul_(powers)
    return (worst[..., 0].log() - powers.sum(-1).log_() / 2**SQUARINGS).double()


def smallest(ratios: Score, prize: Score, then: Callable[[Tensor], Goal] | None = None) -> Goal:
    """Raise the smallest of `ratios(values)`; `prize` breaks ties."""
    return Goal(
        lambda values: (ratios(values).amin(-1) + TINY).log() + TIE_WEIGHT * prize(values),
        lambda values: soft_minimum(ratios(values)) + 0.02 * prize(values),
        then,
    )


def shortfalls(values: Tensor, targets: Tensor) -> Tensor:
    """1 - value / target, and -1 where there is no target."""
    wanted = targets > 0
    return torch.addcmul(2.0 * wanted - 1, values, torch.where(wanted, -1 / targets, 0.0))


def penalty(short: Tensor) -> Tensor:
    """What relative shortfalls cost: more than any prize, and more the larger they are."""
    missing = (short - TINY).clamp_(min=0).sum(-1)
    return SHORTFALL_WEIGHT * missing + LARGEST_PRIZE * (missing > 0)


def meet(targets: Tensor, prize: Score, margins: Tensor | float = 0.0) -> Goal:
    """The least relative shortfall from `targets`, then the largest `prize`.

    Values are known to within the relative `margins`. A shortfall of about that size may be
    noise, so it is traded against the prize, and a set is rewarded for clearing a target by it.
    """
    excused = 2 * torch.where(targets > 0, margins, 1.0).amin() * (targets > 0).any()

    def score(values: Tensor) -> Tensor:
        short = shortfalls(values, targets)
        missing = short.clamp(min=0).sum(-1, keepdim=True)
        doubt = LIKELY_WEIGHT * missing[..., 0] + DOUBT_WEIGHT * (short + margins).clamp_(
            min=0
        ).sum(-1)
        return prize(values) - penalty(missing - excused) - doubt

    raised = targets * (1 + margins / 2)

    def guide(values: Tensor) -> Tensor:
        return prize(values) - GUIDE_WEIGHT * shortfalls(values, raised).clamp_(min=0).sum(-1)

    return Goal(score, guide)
