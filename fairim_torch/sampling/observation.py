"""What one draw of RR sets says about an answer, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.functions.interface import indicator
from fairim_torch.numerics import TINY
from fairim_torch.sampling.rr_sets import FIRST_CUT_BITS, Draw, Sampler, Volumes
from fairim_torch.sparse.csr import CSR, at, crow_indices_of

# The cuts that are weighed up, each twice the one before.
CUTS = 28
# An event that N trials never showed has, with 95% confidence, a chance below 3 / N.
UNSEEN_EVENTS = 3
# The lines of `_counted` that are not by volume.
_SUMS = 5


@dataclass(frozen=True, eq=False)
class Observation:
    """All in people. `values` (m + 1,) are unbiased if the answer never saw the draw.

    A stratum's estimate has the variance `variance[c]` times the weight of one of its sets.
    `giant_variance` is the part of that which more completed sets would remove.
    `by_volume` (CUTS, strata) counts the sets that each cut is the last to stop.
    `beyond` and `missed` (CUTS, m + 1) are the weight of the sets that each cut would stop, and
    of those among them that the answer does not cover. `unseen` is the loss that the few completed
    sets could hide, where a single seed covers them and may sometimes fail to.
    """

    values: Tensor
    variance: Tensor
    giant_variance: Tensor
    by_volume: Tensor
    beyond: Tensor
    missed: Tensor
    unseen: float
    seeds: int


def observe(sampler: Sampler, draw: Draw, sets: Sequence[Tensor], chances: Tensor) -> Observation:
    """What `draw` says of a lottery that picks each of `sets` with its one of `chances`."""
    hardware, strata, profile = sampler.diffusion.hardware, sampler.strata, sampler.strata.profile
    marks = [indicator(chosen, len(strata.of)).to(hardware.device) for chosen in sets]
    sums = hardware.across(_counted(sampler, list(zip(marks, chances.tolist(), strict=True)), draw))
    weights = sampler.weights(draw.size.counts)
    (covered, variance, giant, single, surviving), tails = (sums * weights).tensor_split([_SUMS])
    exact = torch.stack([sampler.alone[each] @ profile[strata.of[each]] for each in sets])
    beyond, missed = (tails.view(2, CUTS, -1) @ profile).flip(1).cumsum(1).flip(1)
    unseen = UNSEEN_EVENTS * float(single @ weights / surviving.sum().clamp(min=TINY))
    # A stratum in which nothing varied may still hide a set or so.
    variance = variance + giant + weights
    return Observation(
        chances @ exact + covered @ profile,
        variance,
        giant,
        sums[_SUMS : _SUMS + CUTS],
        beyond,
        missed,
        unseen,
        len(sets[0]),
    )


def _counted(sampler: Sampler, lottery: list[tuple[Tensor, float]], draw: Draw) -> Tensor:
    """This rank's counts of sets by stratum: covered; the variance of that, outside the giant and
    in it; covered by one seed alone; stood for by survivors; then all, and missed, by volume."""
    kernels, device = sampler.diffusion.hardware.kernels, draw.strata.device

    def covers(sets: CSR) -> tuple[Tensor, Tensor]:
        """The chance that each set is covered, and how many of the likeliest seeds it holds."""
        counts = [kernels.row_sums(sets, marks) for marks, _ in lottery]
        covered = counts[0].clamp(max=1).mul_(lottery[0][1])
        for count, (_, chance) in zip(counts[1:], lottery[1:], strict=True):
            covered.add_(count.clamp(max=1), alpha=chance)
        return covered, counts[0]

    def by_volume(volumes: Volumes, covered: Tensor, copies: Tensor) -> None:
        last_cut = (volumes.bits.long() - FIRST_CUT_BITS - 1).clamp(max=CUTS - 1)
        places, (beyond, missed) = last_cut * strata + volumes.strata, sums[_SUMS:].view(2, -1)
        beyond.index_add_(0, places, copies)
        missed.index_add_(0, places, copies * (1 - at(covered, volumes.places)))

    strata = len(sampler.strata)
    sums = torch.zeros(_SUMS + 2 * CUTS, strata, dtype=torch.float64, device=device)
    covered, _ = covers(draw.whole)
    ends = (crow_indices_of(draw.size.counts) - draw.start).clamp(0, len(covered)).to(device)
    sums[0] = _sums(covered, ends)
    by_volume(draw.volumes, covered, sums.new_ones(len(draw.volumes.places)))
    # Neighbours start from nearly the same arc, so their difference is all noise.
    pairs = covered.add_(draw.was_cut)[: len(covered) // 2 * 2].view(-1, 2)
    sums[1] = _sums((pairs[:, 0] - pairs[:, 1]).square_(), ends // 2)
    if (survivors := draw.survivors) is not None:
        covered, count = covers(survivors.sets)
        excess = survivors.copies * (survivors.copies - 1)
        missed = survivors.copies.square() * _chances_missed(sampler, survivors.volumes, covered)
        parts = survivors.copies * covered, *missed, excess * (count == 1), survivors.copies
        sums[:_SUMS].index_add_(1, survivors.strata.long(), torch.stack(parts))
        by_volume(survivors.volumes, covered, at(survivors.copies, survivors.volumes.places))
    return sums


def _chances_missed(sampler: Sampler, volumes: Volumes, covered: Tensor) -> Tensor:
    """Each survivor's chance to be missed, outside the giant component and in it: (2, sets).

    Seeds miss a giant whoever the root is. A stratum has few such sets, so all strata's are pooled.
    """
    giant = torch.zeros_like(covered, dtype=torch.float64)
    giant.index_copy_(0, volumes.places, (volumes.bits > giant_bits(sampler)).double())
    own = torch.stack([giant * (1 - covered), giant]).sum(1)
    missed, sets = sampler.diffusion.hardware.across(own).tolist()
    return torch.stack([(1 - giant) * (1 - covered), giant * (missed / max(sets, 1))])


def giant_bits(sampler: Sampler) -> int:
    """A set with a volume above 2 to this power holds the giant component, if there is one."""
    model = sampler.diffusion.model
    # A set keeps only those who attend.
    listed = model.nodes if model.attendance is None else float(model.attendance.sum())
    people = sampler.diffusion.probe.giant * listed
    return (
        max(int(people / 2).bit_length(), FIRST_CUT_BITS) if people else FIRST_CUT_BITS + CUTS - 1
    )


def _sums(values: Tensor, ends: Tensor) -> Tensor:
    """The sums of the runs of `values` between `ends`."""
    if len(values) == 0:
        return values.new_zeros(len(ends) - 1, dtype=torch.float64)
    running = values.cumsum(0, dtype=torch.float64)
    return (at(running, (ends - 1).clamp(min=0)) * (ends > 0)).diff()
