"""The linear relaxation of a problem: how much room is left, and which items could fill it."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.functions.coverage import Coverage
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import relax_pool
from fairim_torch.optim.shortlist import KEEP_ALL, shortlist
from fairim_torch.solvers.problem import Problem

# Past about this many items a seed and a function, none comes near the k largest loads.
CONTENDERS_PER_SEED, CONTENDERS_PER_FUNCTION = 4, 3


@dataclass(frozen=True, eq=False)
class Survey:
    """The relaxation's `value` at `prices`, with what is required taken as `met` or not.

    `x` is its fractional set over `pool`: the items that it uses, and those that came nearest.
    """

    value: float
    prices: Multipliers
    pool: Tensor
    x: Tensor
    met: bool


def survey(problem: Problem, chosen: Tensor, concept: Concept, met: bool | None = None) -> Survey:
    met = concept.meets(problem.values, problem.noise) if met is None else met
    objective, k, prices = problem.objective, len(chosen), concept.prices(problem.values, met)
    listed, start = near(objective, chosen, problem.values, prices.weights)
    found, _, loads = relax_pool(objective, listed, k, start, prices)
    x = torch.zeros_like(loads).index_copy_(0, listed, found.x)
    room = max(KEEP_ALL, CONTENDERS_PER_SEED * k) + CONTENDERS_PER_FUNCTION * objective.functions
    count = min(objective.items, max(room, int(x.count_nonzero())))
    pool = loads.masked_fill(x > 0, torch.inf).topk(count).indices.sort().values
    return Survey(found.value, found.prices, pool, x[pool], met)


def near(
    objective: Coverage, chosen: Tensor, values: Tensor, weights: Tensor
) -> tuple[Tensor, Tensor]:
    """A shortlist around `chosen`, and `chosen` as a fractional set over it."""
    pool = shortlist(objective, chosen, values, weights)
    return pool, (torch.arange(len(pool), device=pool.device) < len(chosen)).double()
