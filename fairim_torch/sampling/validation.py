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
    FURTHER,
    THINNING,
    Sample,
    Sampler,
    Size,
    counts_of,
)
from fairim_torch.sampling.schedule import Verdict, errors
from fairim_torch.sampling.simulation import error_scale

# Long sets that the answer misses may weigh this share of the error allowed to the total, and this
# share of a group's, whose bound is looser anyway.
MISSED_OF_TOTAL, MISSED_OF_GROUP = 0.5, 1.5
# A cut must divide the work by this. That of a short set is as much as so many entries.
WORTH_SAVING, SHORT_SET_WORK = 3, 6
# Sets this heavy on average can go uncut where that tightens the bound, in which a
# spare seed reaches at least this many people.
AFFORDABLE_VOLUME, SPARE_SEED = 400, 3
# Beside a giant component, optimism is measured against at least this share of the reach;
# and this share where the total is one function of several.
LEAST_REST, LEAST_FAIR_REST = 0.35, 0.6
# Seeds that miss this share of the giant's sets were chosen for those too.
SURE_GIANT = 0.1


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
    # How many long sets a sample happens to hold is noise that no answer can fit.
    long = torch.stack([each.by_volume[place:].sum(0) for each in seen[: len(before)]]).sum(0)
    claimed = claimed - long * sampler.weights(counts_of(before)) @ sampler.strata.profile
    overrated = (claimed - fresh.values + fresh.beyond[place]) * (len(sample) > 1)
    if sampler.diffusion.probe.giant:
        # Where decent seeds set off a giant component, the choice is about the rest.
        giant, missed = fresh.beyond[place, -1], fresh.missed[place, -1]
        rest = fresh.values[-1] - (giant - missed / SURE_GIANT).clamp(min=0)
        scale[-1] = rest.clamp(min=(LEAST_REST if len(scale) == 1 else LEAST_FAIR_REST) * scale[-1])
    # Like any error, optimism falls as the root of the sample.
    shrinking = math.sqrt(int(counts_of(before).sum()) / max(int(counts.sum()), 1))
    optimism = float(_worst(overrated / scale, weight)) * shrinking
    error = float((errors(sampler, counts, fresh) * weight).amax())
    return Verdict(fresh, error, optimism, fresh.fragile / float(scale[-1]), cut, far)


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
    allowed = torch.full_like(tolerance, MISSED_OF_GROUP).index_fill_(
        0, first(1) - 1, MISSED_OF_TOTAL
    )
    # Raising a cut to the next one makes every set beyond it this much longer, at most.
    raising = seen.beyond[:, -1] * cuts
    work = sampler.masses.sum() * SHORT_SET_WORK + raising.cumsum(0) - raising
    affordable = work[-1] <= AFFORDABLE_VOLUME * sampler.masses.sum()
    # No cut parts the giant's sets, whose misses are for the completed ones to measure. A larger
    # cut would only grow them further before dropping them, unless they can all go uncut.
    smaller = missed - missed[giant_bits(sampler) - FIRST_CUT_BITS]
    curable = missed if affordable else smaller
    good = (_worst(curable / allowed, precision / tolerance) <= precision) & (
        WORTH_SAVING * work < work[-1]
    )
    # The bound has the cut sets for free, and so a seed to spare, which must be worth little.
    spare = ((seen.values[-1] - seen.beyond[0, -1]) / max(seen.seeds, 1)).clamp(min=SPARE_SEED)
    uncut = bool(affordable & (spare > precision * seen.values[-1]))
    cut = int(cuts[(good & (not uncut)) | (raising == 0)][0])
    if last.cut != UNCUT:
        # By steps, since a poor answer misses sets that a good one does not.
        cut = max(cut if uncut else min(cut, 2 * last.cut), last.cut // 2)
    # Further out a set stands for THINNING times as many again, so as much less may be missed.
    far = 2 ** (FIRST_CUT_BITS + int(((smaller / tolerance).amax(1) > 1 / THINNING).sum()))
    return cut, min(max(far, last.far // 2), FURTHER**2 * cut)
