"""Whether RR sets that a solver never saw confirm its answer, and where to cut the next ones.

This is the check of stop-and-stare (Nguyen, Thai and Dinh, 2016).
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.functions.interface import first
from fairim_torch.sampling.observation import CUTS, Observation, giant_bits
from fairim_torch.sampling.rr_sets import (
    FIRST_CUT_BITS,
    Sample,
    Sampler,
    Size,
    counts_of,
)
from fairim_torch.sampling.schedule import Verdict, errors
from fairim_torch.sampling.simulation import error_scale
from fairim_torch.sampling.tuning import TUNING


def judge(
    sampler: Sampler,
    sample: Sample,
    seen: Sequence[Observation],
    claimed: Tensor,
    tolerance: Tensor,
    joined: bool = True,
    later: int = 0,
) -> Verdict:
    """The last draw of `sample` is fresh, and is then `joined` to the others, or not.

    `seen` has an observation of each draw, the last being of the answer. `claimed` is the answer's
    values on the draws that chose it: all but the last 1 + `later`. A lone draw shows no optimism.
    """
    fresh, before, weight = seen[-1], sample[: -1 - later] or sample, tolerance[-1] / tolerance
    scale, counts = (
        error_scale(fresh.values, sampler.strata.sizes),
        counts_of(sample if joined else before),
    )
    cut, far = _cuts(sampler, sample[-1].size, fresh, fresh.missed / scale, tolerance)
    place = cut.bit_length() - 1 - FIRST_CUT_BITS
    # How many large sets a sample happens to hold is noise that no answer can fit.
    large = torch.stack([each.by_volume[place:].sum(0) for each in seen[: len(before)]]).sum(0)
    claimed = claimed - large * sampler.weights(counts_of(before)) @ sampler.strata.profile
    overrated = (claimed - fresh.values + fresh.beyond[place]) * (len(sample) > 1)
    if sampler.diffusion.probe.giant:
        # Where decent seeds set off a giant component, the choice is about the rest.
        giant, missed = fresh.beyond[place, -1], fresh.missed[place, -1]
        rest = fresh.values[-1] - (giant - missed / TUNING.giant_missed).clamp(min=0)
        scale[-1] = rest.clamp(
            min=(TUNING.least_rest if len(scale) == 1 else TUNING.least_fair_rest) * scale[-1]
        )
    # Like any error, optimism falls as the root of the sample.
    shrinking = math.sqrt(int(counts_of(before).sum()) / max(int(counts.sum()), 1))
    optimism = float(_worst(overrated / scale, weight)) * shrinking
    error = float((errors(sampler, counts, fresh) * weight).amax())
    return Verdict(fresh, error, optimism, fresh.unseen / float(scale[-1]), cut, far)


def _worst(relative: Tensor, weight: Tensor) -> Tensor:
    """Of the total, and of the groups taken together, since each alone is too noisy."""
    shares = weight[:-1].square() / weight[:-1].square().sum().clamp(min=1)
    return torch.maximum(relative[..., :-1] @ shares, relative[..., -1])


def _cuts(
    sampler: Sampler, last: Size, seen: Observation, missed: Tensor, tolerance: Tensor
) -> tuple[int, int]:
    """The smallest cut beyond which few sets are `missed`, and which saves real work; and the
    second cut. Shape of `missed`, a share of each function: (CUTS, m + 1)."""
    cuts, precision = 2.0 ** (FIRST_CUT_BITS + first(CUTS).double()), tolerance[-1]
    allowed = torch.full_like(tolerance, TUNING.missed_of_group).index_fill_(
        0, first(1) - 1, TUNING.missed_of_total
    )
    # Raising a cut to the next one makes every set beyond it this much longer, at most.
    raising = seen.beyond[:, -1] * cuts
    work = sampler.masses.sum() * TUNING.short_set_work + raising.cumsum(0) - raising
    affordable = work[-1] <= TUNING.affordable_volume * sampler.masses.sum()
    # No cut parts the giant's sets, whose misses are for the completed ones to measure. A larger
    # cut would only grow them further before dropping them, unless they can all go uncut.
    smaller = missed - missed[giant_bits(sampler) - FIRST_CUT_BITS]
    curable = missed if affordable else smaller
    good = (_worst(curable / allowed, precision / tolerance) <= precision) & (
        TUNING.least_saving * work < work[-1]
    )
    # The bound has the cut sets for free, and so a seed to spare, which must be worth little.
    spare = ((seen.values[-1] - seen.beyond[0, -1]) / max(seen.seeds, 1)).clamp(
        min=TUNING.spare_seed_reach
    )
    uncut = bool(affordable & (spare > precision * seen.values[-1]))
    cut = int(cuts[(good & (not uncut)) | (raising == 0)][0])
    if last.cut != UNCUT:
        # By steps, since a poor answer misses sets that a good one does not.
        cut = max(cut if uncut else min(cut, 2 * last.cut), last.cut // 2)
    # Further out a set stands for `thinning` times as many again, so as much less may be missed.
    far = 2 ** (FIRST_CUT_BITS + int(((smaller / tolerance).amax(1) > 1 / TUNING.thinning).sum()))
    return cut, min(max(far, last.far // 2), TUNING.cut_growth**2 * cut)
