"""How sets are ranked, as functions of their m values. Shapes: (..., m) -> (...)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.functions.interface import SetFunctions, values_of
from fairim_torch.numerics import NOBODY, ROUNDING
from fairim_torch.optim.tuning import SEARCH

Score = Callable[[Tensor], Tensor]
# The best values found and a share -> the targets that a set better by that share would meet.
NextTargets = Callable[[Tensor, float], Tensor]

# A slope is taken over this share of each value, plus this share of their mean.
SLOPE_STEP, LEAST_SLOPE_STEP = 0.05, 1e-3


@dataclass(frozen=True)
class Goal:
    """`score` ranks sets. A smooth one needs nothing else.

    A score whose kinks are known gives the walk `targets`, with zero for none, or several `walks`
    to take in turn, each with its targets and a multiple of the patience. If the kinks are unknown
    it is `rugged`, and the walk scores every swap. `then`, given the best values found, is the goal
    that decides among sets about as good.
    """

    score: Score
    targets: NextTargets | None = None
    then: Callable[[Tensor], "Goal"] | None = None
    walks: Sequence[tuple[NextTargets, int]] = ()
    rugged: bool = False

    @property
    def smooth(self) -> bool:
        return self.targets is None and not self.rugged

    def slope(self, values: Tensor) -> Tensor:
        """About what a unit of each function is worth near `values`. Shape: (m,)."""
        step = SLOPE_STEP * values + LEAST_SLOPE_STEP * values.mean() + NOBODY
        if self.targets is None:
            return ((self.score(values + step.diag()) - self.score(values)) / step).clamp(min=0)
        targets = self.targets(values, 0.0)
        # A function counts for less the further it is above its target.
        urgency = (targets / (values + NOBODY)).clamp(0.5, 1) ** 4
        return urgency / torch.maximum(targets, step / SLOPE_STEP)

    def best(self, functions: SetFunctions, sets: Sequence[Tensor]) -> Tensor:
        """The first of `sets` with the highest score."""
        return sets[int(self.score(values_of(functions, sets)).argmax())]


def linear(weights: Tensor) -> Goal:
    """The weighted sum of the values."""
    return Goal(lambda values: values @ weights)


def bounded(score: Score, values: Tensor) -> Score:
    """A positive `score`, rescaled to grow near `values` as its share of that at `values` does.

    It spans less than 4 however large the score gets, so that nothing outweighs a `penalty`.
    """
    scale = 0.25 / score(values).clamp(min=NOBODY)
    return lambda others: (score(others) * -scale).sub_(0.25).reciprocal_()


def saturation(targets: Tensor) -> Score:
    """The sum of min(f / target, 1), which is submodular (Krause et al., 2008); then the excess."""
    scales = torch.where(targets > 0, 1 / targets, 0.0)

    def score(values: Tensor) -> Tensor:
        shares = values * scales
        return (shares.clamp(max=1) + SEARCH.tie_weight * shares).sum(-1)

    return score


def shortfalls(values: Tensor, targets: Tensor) -> Tensor:
    """1 - value / target, and -1 where there is no target."""
    wanted = targets > 0
    return torch.addcmul(2.0 * wanted - 1, values, torch.where(wanted, -1 / targets, 0.0))


def penalty(short: Tensor) -> Tensor:
    """What relative shortfalls cost: more than a `bounded` score spans, and more if larger."""
    missing = (short - ROUNDING).clamp_(min=0).sum(-1)
    return SEARCH.shortfall_weight * missing + SEARCH.any_shortfall * (missing > 0)


def smallest(scales: Tensor, reach: Score, then: Callable[[Tensor], Goal] | None = None) -> Goal:
    """Raise the least of `values * scales`, where there is a scale. `reach` breaks ties."""
    ignored = torch.where(scales > 0, 0.0, torch.inf)

    def worst(values: Tensor) -> Tensor:
        return torch.addcmul(ignored, values, scales).amin(-1)

    def next_targets(best: Tensor, above: float) -> Tensor:
        level = worst(best) + NOBODY * (best * scales).amax().clamp(min=NOBODY)
        return torch.where(scales > 0, level * (1 + above) / scales, 0.0)

    return Goal(
        lambda values: (worst(values) + NOBODY).log() + SEARCH.tie_weight * reach(values),
        next_targets,
        then,
    )


def meet(targets: Tensor, reach: Score, counted: Tensor, margins: Tensor | float = 0.0) -> Goal:
    """The least relative shortfall from `targets`, then the most `reach`, which grows with the
    functions that the mask `counted` marks.

    Values are known to within the relative `margins`. A shortfall of about that size may be
    noise, so it is traded against the reach, and a set is rewarded for clearing a target by it.
    """
    excused = 2 * torch.where(targets > 0, margins, 1.0).amin() * (targets > 0).any()

    def score(values: Tensor) -> Tensor:
        short = shortfalls(values, targets)
        missing = short.clamp(min=0).sum(-1, keepdim=True)
        doubt = SEARCH.doubt_weight * (short + margins).clamp_(min=0).sum(-1)
        return (
            reach(values)
            - penalty(missing - excused)
            - SEARCH.likely_weight * missing[..., 0]
            - doubt
        )

    def next_targets(best: Tensor, above: float) -> Tensor:
        if not (best >= targets * (1 - margins - ROUNDING)).all():
            return targets
        return torch.maximum(targets * (1 + margins), best * counted * (1 + above))

    return Goal(score, next_targets)
