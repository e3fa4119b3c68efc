"""A correction of the balance between the groups that compete for the least share.

Each group has its own RR sets, so their errors are independent, and the search shifts seeds toward
whichever group its sample underrates. A cascade reaches all groups at once, and much of its noise
is common to them. So where cascades are large, a few of them measure the differences far better.
"""

from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.numerics import TINY, Z_95
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.sampling.simulation import Simulator
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.sparse.splitmix import stream_key


def balanced(
    sampler: Sampler, functions: CoverageSum, seeds: Tensor, noise: Tensor, work: float
) -> CoverageSum:
    """A sample's `functions`, each raised by a constant that corrects it for sets near `seeds`.

    `noise` (m + 1,) is their relative 95% error. Cascades reach about `work` people in all.
    """
    sizes, values = sampler.strata.sizes, functions.values(seeds)
    shares, errors = (values / sizes)[:-1], (noise * values / sizes)[:-1]
    rivals = (shares - errors <= (shares + errors).amin()).nonzero()[:, 0]
    cascades = int(work / (TUNING.cascade_work + float(values[-1])))
    if len(rivals) < 2 or cascades < BATCHES:
        return functions
    weights = sizes[rivals] / sizes[rivals].sum()
    centring = torch.eye(len(rivals), dtype=values.dtype, device=values.device) - weights[:, None]
    of_sets = (errors[rivals] / Z_95).square() @ centring.square()
    simulator = Simulator(sampler.diffusion, sampler.strata, stream_key(*sampler.stream))

    def measured(batch_means: Tensor) -> tuple[Tensor, Tensor]:
        """How far the sample underrates each rival beside the others, and the variance of that."""
        differences = ((batch_means - values) / sizes)[:, rivals] @ centring
        return differences.mean(0), differences.var(0) / BATCHES

    pilot = simulator.run(seeds, BATCHES)
    if (measured(pilot.batch_means)[1] * BATCHES / cascades / of_sets.clamp(min=TINY)).median() > 1:
        return functions
    underrated, variance = measured(simulator.run(seeds, cascades, pilot).batch_means)
    # Two estimates count by the inverse of their variances.
    shifts = underrated * of_sets / (of_sets + variance).clamp(min=TINY)
    # A share that all groups gain changes no choice, and keeps every function above 0.
    offsets = torch.zeros_like(values)
    offsets[:-1] = -shifts.amin()
    offsets[rivals] += shifts
    *parts, last = functions.parts
    # The ranks' functions are summed, so only the first holds the constants.
    offsets = sampler.on_grid(offsets.clamp(min=0) * sizes) * (functions.processes.rank == 0)
    last = replace(last, base=last.base + offsets.to(last.device))
    return replace(functions, parts=[*parts, last])
