"""A sample of RR sets as one matrix, with what its standard error needs."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from fairim_torch.functions.coverage import SURELY_COVERED, Coverage
from fairim_torch.numerics import TINY
from fairim_torch.sampling.rr_sets import Sample, Sampler
from fairim_torch.sparse.csr import CSR, Kernels, at, stack
from fairim_torch.sparse.tensor_kernels import sums_by_kind

# Where a row comes from: it was drawn; it survived the roulette; or it is one person, and exact.
DRAWN, SURVIVOR, EXACT = range(3)


class SampleTensors(NamedTuple):
    """Each row has its people, a weight, its root's stratum and an origin.

    All are integers, the float64 weights as their bits, so that casting a module changes none.
    """

    crow_indices: Tensor
    col_indices: Tensor
    weight_bits: Tensor
    strata: Tensor
    origins: Tensor

    @classmethod
    def of(cls, sampler: Sampler, sample: Sample, rank: Tensor) -> "SampleTensors":
        """`rank` (n,) renumbers the people."""
        hardware, parts = sampler.diffusion.hardware, sampler.functions(sample).parts
        drawn = {draw.whole: draw.was_cut for draw in sample}
        weights = [
            part.weights.masked_fill(drawn[part.elements], 0)
            if part.elements in drawn
            else part.weights
            for part in parts
        ]
        origins = [
            torch.full_like(
                part.kinds,
                EXACT if part.exact else DRAWN if part.elements in drawn else SURVIVOR,
                dtype=torch.int8,
            )
            for part in parts
        ]
        own = stack([part.elements for part in parts])
        people = at(rank.int().to(hardware.device), own.col_indices)
        rows = CSR(own.crow_indices, people, len(rank))
        # Transposing twice sorts each row, as torch asks, and so all engines give one matrix.
        rows = hardware.kernels.transpose(hardware.kernels.transpose(rows))
        return cls(
            rows.crow_indices,
            rows.col_indices,
            torch.cat(weights).view(torch.int64),
            torch.cat([part.kinds for part in parts]),
            torch.cat(origins),
        )

    def coverage(self, people: int, membership: Tensor, kernels: Kernels) -> Coverage:
        """Each group's influence, and then everyone's. Shape of `membership`: (strata, m + 1)."""
        rows, profile = CSR(self.crow_indices, self.col_indices, people), membership.double()
        weights, base = self.weight_bits.view(torch.float64), torch.zeros_like(profile[0])
        return Coverage(rows, weights, self.strata, profile, base, kernels)


def variances(coverage: Coverage, origins: Tensor, x: Tensor) -> Tensor:
    """The variance of the estimate at x from one sample to the next. Shapes: (n,) -> (m + 1,).

    Drawn sets are laid evenly over their roots, so the differences of neighbours measure theirs.
    A set that was cut counts there as the mean of the survivors, who add their own scatter.
    Seeds may miss a giant too rarely for the survivors to show, so one such miss is allowed for.
    """
    logs = (-x.clamp(0, 1)).log1p().clamp(min=math.log(SURELY_COVERED))
    covered, weights = -coverage.cover(logs).double().expm1(), coverage.weights
    surviving = weights * (origins == SURVIVOR)
    residuals = weights * (covered - surviving @ covered / surviving.sum().clamp(min=TINY))
    drawn, pad = origins == DRAWN, torch.nn.functional.pad
    paired = drawn[1:] & drawn[:-1] & (coverage.kinds.diff() == 0)
    unpaired = ~(pad(paired, (1, 0)) | pad(paired, (0, 1))) & (origins != EXACT)
    squares = pad(residuals.diff().square() * paired / 2, (0, 1)) + residuals.square() * unpaired
    squares += surviving.square() * x.sum().clamp(0, 1) / surviving.count_nonzero().clamp(min=1)
    return sums_by_kind(coverage.kinds, squares, len(coverage.profile)) @ coverage.profile
