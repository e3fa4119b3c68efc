"""Each seed's loss, and the random seeds that match a list, where a model has no RR sets."""

import math
from bisect import bisect_left
from functools import cache

import torch
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.functions.interface import EMPTY
from fairim_torch.numerics import NOBODY, Z_95
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.rounding import uniform
from fairim_torch.pipeline.job import EXPLANATION, Job
from fairim_torch.results import Estimate
from fairim_torch.sampling.simulation import Simulator, half_width
from fairim_torch.sampling.worlds import Worlds
from fairim_torch.sparse.csr import HOST

# The work for the losses, in the units of `sampling.worlds`, and the most cascades for them.
LOSS_WORK, MOST_CASCADES = 1e8, 4096
# Random lists differ far more than the worlds of one list do, so a few worlds are enough.
RANDOM_WORLDS = BATCHES


def simulated_losses(job: Job, people: Tensor) -> tuple[Tensor, Tensor]:
    """Who is lost without each seed, by group and in all, and the 95% interval of the whole.

    Shapes: (k, m + 1), (k, 2).
    """
    simulator = Simulator(job.diffusion, job.strata, EXPLANATION)
    sets = torch.cat([people[None], people.repeat(len(people), 1).fill_diagonal_(EMPTY)])
    reach = float(simulator.run(people, BATCHES).mean[-1])
    each = Worlds(simulator, range(BATCHES), reach).work(len(sets), BATCHES)
    cascades = min(MOST_CASCADES, BATCHES * max(1, int(LOSS_WORK / each)))
    batch_means = Worlds(simulator, range(cascades), reach).in_batches(sets, BATCHES)
    losses = batch_means[:, :1] - batch_means[:, 1:]
    unseen = simulator.unseen(batch_means[:, 0].mean(0), cascades)[-1]
    mean, error = losses.mean(0), half_width(losses[..., -1]).clamp(min=unseen)
    return mean, torch.stack([mean[:, -1] - error, mean[:, -1] + error], 1)


def simulated_random_seeds(
    job: Job, constraint: Constraint, reach: Estimate, earlier: int
) -> Estimate | None:
    """As `random_seeds.random_seeds`, for a list with that `reach`, from lists that are drawn."""
    free = constraint.eligible.nonzero()[:, 0]
    worlds = Worlds(Simulator(job.diffusion, job.strata, EXPLANATION), range(RANDOM_WORLDS), 0.0)
    orders = uniform((worlds.width, len(free)), job.generator(EXPLANATION), HOST).argsort(1)

    @cache
    def measured(count: int) -> tuple[float, float]:
        """The lead of so many random seeds over the list, and its 95% error."""
        sets = torch.cat([constraint.included.expand(len(orders), -1), free[orders[:, :count]]], 1)
        totals = worlds.in_batches(sets, BATCHES)[..., -1]
        of_lists = Z_95 * float(totals.mean(0).std()) / math.sqrt(len(orders))
        error = math.hypot(of_lists, half_width(totals.mean(1)), reach.high - reach.mean)
        return float(totals.mean()) - reach.mean, error

    def lead(count: int, errors: int) -> float:
        return measured(count)[0] + errors * measured(count)[1]

    # Long lists are the dear ones, so the search doubles up to the answer before it halves.
    most = 1
    while most < len(free) and lead(most, -1) < -NOBODY:
        most *= 2
    mean, low, high = (
        bisect_left(range(min(most, len(free)) + 1), -NOBODY, key=lambda count: lead(count, errors))
        for errors in (0, 1, -1)
    )
    if mean > len(free):
        return None
    counts = mean, min(low, mean), min(max(high, mean), len(free))
    return Estimate(*(float(count + len(constraint.included) - earlier) for count in counts))
