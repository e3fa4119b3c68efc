"""Algorithm 1 as the paper writes it: the functions are seen only through stochastic oracles."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from fairim_torch.functions.interface import PooledFunctions, SetFunctions, indicator, values_of
from fairim_torch.optim.caratheodory import approximate_caratheodory
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.frank_wolfe import frank_wolfe, threshold, unmet
from fairim_torch.optim.goals import Score
from fairim_torch.optim.rounding import swap_round, uniform
from fairim_torch.optim.saddle import project_to_budget

# The paper's T and T'. The theorem's own counts run to billions of oracle calls.
STEPS, ROUNDS = 10, 50
BASES, ROUNDINGS = 64, 12
# The paper's eta for each player, with payoffs scaled so that the game is worth about 1.
ITEM_STEP, FUNCTION_STEP = 0.3, 0.2
# One draw moves a log weight by at most this, so that a lucky draw cannot decide the game.
LARGEST_MOVE = 2.0


class Draws(Protocol):
    """The paper's three oracles at one point x. Each call is a fresh, unbiased estimate."""

    def value(self) -> Tensor:
        """F_i(x) for every function. Shape: (m,)."""

    def group_gradient(self, function: int) -> Tensor:
        """dF_function / dx_j for every item. Shape: (n,)."""

    def item_gradient(self, item: int) -> Tensor:
        """dF_i / dx_item for every function. Shape: (m,)."""


# x (n,) -> the oracles at x.
Oracles = Callable[[Tensor], Draws]


@dataclass(frozen=True, eq=False)
class SetDraws:
    """Oracles for any functions: draw S ~ x, and take f(S + j) - f(S - j)."""

    functions: PooledFunctions
    generator: torch.Generator
    x: Tensor
    # Values steer a whole step, so they are averaged; gradients are averaged by the game itself.
    value_draws: int = 32

    def value(self) -> Tensor:
        draws = 1 if bool((self.x == self.x.round()).all()) else self.value_draws
        return values_of(self.functions, (self._set().nonzero()[:, 0] for _ in range(draws))).mean(
            0
        )

    def group_gradient(self, function: int) -> Tensor:
        return self._differences()[function]

    def item_gradient(self, item: int) -> Tensor:
        inside = self._set()
        inside[item] = True
        added = inside.nonzero()[:, 0]
        return self.functions.values(added) - self.functions.values(added[added != item])

    def _set(self) -> Tensor:
        return uniform(self.x.shape, self.generator, self.x.device) < self.x

    def _differences(self) -> Tensor:
        return self.functions.extension(self._set().double()[None])[1][0]


def stochastic_saddle_point(
    draws: Draws,
    items: Tensor,
    scales: Tensor,
    k: int,
    log_v: Tensor,
    generator: torch.Generator,
    rounds: int,
) -> Tensor:
    """S-SP-MD: max over v of min over i of scales_i v . grad F_i, among functions with a scale.

    v is over `items` and starts at exp(log_v). Returns the mean v.
    """
    log_y = torch.where(scales > 0, 0.0, -torch.inf).to(scales)
    v, mean, worth = log_v.exp(), torch.zeros_like(log_v), 0.0
    for done, (first, second) in enumerate(uniform((rounds, 2), generator, log_v.device), 1):
        y = log_y.softmax(0)
        function, item = _pick(y, first), int(items[_pick(v, second)])
        to_v = draws.group_gradient(function).index_select(0, items) * scales[function]
        to_y = draws.item_gradient(item) * scales * k
        worth += (float(to_v @ v) - worth) / done
        if worth > 0:
            log_y = log_y - (to_y * (FUNCTION_STEP / worth)).clamp_(max=LARGEST_MOVE)
            move = (to_v * (ITEM_STEP * k / worth)).clamp_(max=LARGEST_MOVE)
            log_v = project_to_budget(log_v + move, k)
            v = log_v.exp()
        mean += v
    return mean / rounds


def _pick(weights: Tensor, coin: Tensor) -> int:
    running = weights.cumsum(0)
    return int(torch.searchsorted(running, coin * running[-1], right=True))


def stochastic_multiobjective(
    functions: SetFunctions,
    constraint: Constraint,
    oracles: Oracles,
    size: int,
    targets: Tensor,
    score: Score,
    generator: torch.Generator,
) -> tuple[Tensor, Tensor]:
    """A set for `targets` (m,) and its estimated values. Only the threshold reads `functions`."""
    large = threshold(functions, constraint, size, targets)
    given = indicator(large, functions.items).double()
    others, left = (constraint.eligible & (given == 0)).nonzero()[:, 0], size - len(large)
    if left == 0:
        return large, oracles(given).value()
    log_v = targets.new_full((len(others),), math.log(left / len(others)))

    def direction(x: Tensor) -> Tensor:
        nonlocal log_v
        draws = oracles(given.index_copy(0, others, x))
        active, gaps = unmet(draws.value(), targets)
        scales = active / gaps if active.any() else torch.ones_like(gaps)
        v = stochastic_saddle_point(draws, others, scales, left, log_v, generator, ROUNDS)
        # A game may start anywhere, and the last one's answer saves the most draws.
        log_v = v.clamp(min=1e-12).log()
        return v

    x = frank_wolfe(direction, torch.zeros_like(log_v), STEPS)
    bases = approximate_caratheodory(x, left, BASES)
    sets = others[swap_round(bases.expand(ROUNDINGS, -1, -1), len(others), generator)]
    values = torch.stack([oracles(given.index_fill(0, each, 1.0)).value() for each in sets])
    best = int(score(values).argmax())
    return torch.cat([large, sets[best]]), values[best]
