"""Dropping the items that cannot matter to the next few swaps."""

import torch
from torch import Tensor

from fairim_torch.functions.interface import Objective, indicator, nothing
from fairim_torch.optim.greedy import gains_in_parts

# Up to here, choosing costs more than keeping everything.
KEEP_ALL = 100
# Each function keeps this many items for each seed that it needs, and a few to spare.
PER_SEED, SPARE = 2, 4


def shortlist(
    objective: Objective,
    chosen: Tensor,
    values: Tensor,
    weights: Tensor,
    limit: int | None = None,
) -> Tensor:
    """`chosen`, then at most `limit` other items that are among the best for some function.

    Best is taken twice: by the gain on top of `chosen`, for new ground, and by the value alone,
    for replacing a seed with its like. The sum `weights . f` counts as one more function.
    """
    n, k = objective.items, len(chosen)
    urgency = values.new_full((n,), 0.0 if n <= KEEP_ALL else torch.inf)
    if n > KEEP_ALL:
        depth = min(n, PER_SEED * k + SPARE)
        ranks = torch.arange(1, depth + 1, device=chosen.device)
        needed = torch.empty_like(values)

        def nominate(gains: Tensor, seeds: Tensor | int) -> None:
            best, items = gains.T.topk(depth)
            turns = (ranks / (PER_SEED * seeds + SPARE)).double().expand_as(best)
            turns = turns.masked_fill(best <= 0, torch.inf)
            urgency.scatter_reduce_(0, items.flatten(), turns.flatten(), "amin")

        for given in (nothing(objective), chosen):
            combined = values.new_zeros(n)
            for part, gains in gains_in_parts(objective, given):
                if len(given) == 0:
                    needed[part] = 1.5 * values[part] / gains.amax(0).clamp(min=1e-300)
                nominate(gains, needed[part, None].clamp(min=k / objective.functions, max=k))
                combined.addmv_(gains, weights[part])
            if objective.functions > 1:
                nominate(combined[:, None], k)
    others = ((urgency <= 1) & ~indicator(chosen, n)).nonzero()[:, 0]
    if limit is not None and len(others) > limit:
        others = others[urgency[others].argsort(stable=True)[:limit]]
    return torch.cat([chosen, others])
