"""A coverage's multilinear extension on a batch of points, and a weighted sum of its gradients.

`Coverage.extension` gives every function's gradient on a shortlist. These are for all items and
many points, and never hold more than the scratch budget. Both are exact where x is 0 or 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.sparse.compiled import kernel, unsigned
from fairim_torch.sparse.csr import at
from fairim_torch.sparse.tensor_kernels import TensorKernels
from fairim_torch.sparse.threads import in_threads

# Points taken at a time. An item's numbers then fill a few lines of the cache, or two GPU warps.
POINTS_AT_ONCE = 64
# Fewer products than this take less time than handing them to another thread.
PRODUCTS_PER_THREAD = 2**20


def values(coverage: Coverage, x: Tensor) -> Tensor:
    """F(x). Shapes: (B, n) -> (B, m)."""
    by_kind = [_values(coverage, own.T.contiguous()) for own in x.split(POINTS_AT_ONCE)]
    return (coverage.base + torch.cat(by_kind, 1).T @ coverage.profile).to(x.dtype)


def gradients(coverage: Coverage, x: Tensor, mix: Tensor) -> Tensor:
    """The gradient of `mix` . F at each point. Shapes: (B, n), (B, m) -> (B, n)."""
    found, by_kind = torch.empty_like(x), mix @ coverage.profile.to(x.dtype).T
    blocks = (whole.split(POINTS_AT_ONCE) for whole in (found, x, by_kind))
    for out, own, factors in zip(*blocks, strict=True):
        out.copy_(_gradients(coverage, own.T.contiguous(), factors.T.contiguous()).T)
    return found


def _values(coverage: Coverage, x: Tensor) -> Tensor:
    """Shapes: (n, B) -> (kinds, B), in float64."""
    sums = coverage.weights.new_zeros(len(coverage.profile), x.shape[1])
    if not isinstance(coverage.kernels, TensorKernels):
        return _compiled(_add_values, coverage, sums, x.numpy())
    for rows, _, logs, sure in _products(coverage, coverage.kernels, x):
        covered = torch.where(sure == 0, -logs.expm1(), 1 - _missed(logs, sure))
        sums.index_add_(0, coverage.kinds[rows], covered * coverage.weights[rows, None])
    return sums


def _gradients(coverage: Coverage, x: Tensor, factors: Tensor) -> Tensor:
    """Shapes: (n, B), (kinds, B) -> (n, B)."""
    if not isinstance(coverage.kernels, TensorKernels):
        # As in `Coverage.extension`, a speck stands in for 1 - x at 1. Products below the floor
        # become 0 before they are subnormal, which would make them 100 times slower.
        speck, floor = (torch.finfo(x.dtype).tiny ** power for power in (1 / 3, 5 / 6))
        absent = (1 - x).masked_fill_(x == 1, speck)
        arguments = absent.numpy(), factors.numpy(), x.numpy().dtype.type(floor)
        slopes = _compiled(_add_missed, coverage, torch.zeros_like(x), *arguments).div_(absent)
        residue = 2 * speck * float(coverage.weights.sum()) * factors.abs().amax(0)
        return slopes.masked_fill_(slopes.abs() < residue, 0)
    sums = x.new_zeros(len(x), 2 * x.shape[1])
    for rows, matrix, logs, sure in _products(coverage, coverage.kernels, x):
        worth = at(factors, coverage.kinds[rows]) * coverage.weights[rows, None].to(x.dtype)
        alone = logs.exp() * (sure.round() == 1)
        sums += matrix.t() @ torch.cat([worth * _missed(logs, sure), worth * alone], 1)
    unsure, sure = sums.tensor_split(2, 1)
    return torch.where(x < 1, unsure / (1 - x), sure)


def _products(
    coverage: Coverage, kernels: TensorKernels, x: Tensor
) -> Iterator[tuple[slice, Tensor, Tensor, Tensor]]:
    """Runs of elements, with their part of R, R log(1 - x) over the items below 1, and R (2 - x)
    over the others. That is their count, less what a finite difference adds to them."""
    terms = torch.cat([(-x).log1p().masked_fill_(x >= 1, 0), (2 - x) * (x >= 1)], 1)
    narrow = replace(kernels, scratch=kernels.scratch // max(terms.shape[1], 1))
    for rows, piece in narrow.pieces(coverage.elements):
        matrix = piece.matrix(x.dtype)
        logs, sure = (matrix @ terms).tensor_split(2, 1)
        yield rows, matrix, logs, sure


def _missed(logs: Tensor, sure: Tensor) -> Tensor:
    return logs.exp() * torch.where(sure.round() > 1, 0, sure - 1).masked_fill_(sure == 0, 1)


def _compiled(loop: Callable, coverage: Coverage, zeros: Tensor, *arguments: object) -> Tensor:
    """Each of torch's threads adds a run of elements, with as many entries, to sums of its own."""
    elements, (crow_indices, col_indices) = coverage.elements, unsigned(coverage.elements)
    useful = min(
        elements.entries * zeros.shape[1] // PRODUCTS_PER_THREAD, elements.entries // len(zeros)
    )
    threads = max(1, min(torch.get_num_threads(), useful))
    shares = np.arange(threads + 1) * elements.entries // threads
    ends = np.searchsorted(elements.crow_indices.numpy(), shares)

    def task(thread: int) -> Tensor:
        start, stop, sums = ends[thread], ends[thread + 1], zeros.clone() if threads > 1 else zeros
        weighting = coverage.weights.numpy()[start:stop], coverage.kinds.numpy()[start:stop]
        loop(crow_indices[start : stop + 1], col_indices, *weighting, *arguments, sums.numpy())
        return sums

    total, *others = in_threads(task, range(threads), threads)
    return sum(others, total)


@kernel
def _add_values(
    crow_indices: NDArray,
    col_indices: NDArray,
    weights: NDArray,
    kinds: NDArray,
    x: NDArray,
    sums: NDArray,
) -> None:
    points, one = x.shape[1], x.dtype.type(1)
    covered = np.empty(points, x.dtype)
    for row in range(len(weights)):
        covered[:] = 0
        for entry in range(crow_indices[row], crow_indices[row + 1]):
            item = col_indices[entry]
            for point in range(points):
                # Unlike one less a product, this keeps the digits of a small x.
                covered[point] += (one - covered[point]) * x[item, point]
        kind, weight = np.uint32(kinds[row]), weights[row]
        for point in range(points):
            sums[kind, point] += weight * covered[point]


@kernel
def _add_missed(
    crow_indices: NDArray,
    col_indices: NDArray,
    weights: NDArray,
    kinds: NDArray,
    absent: NDArray,
    factors: NDArray,
    floor: float,
    sums: NDArray,
) -> None:
    """R.T (weights * factors[kinds] * miss), where miss is the product of `absent` over a row."""
    points, zero = absent.shape[1], absent.dtype.type(0)
    missed = np.empty(points, absent.dtype)
    for row in range(len(weights)):
        own = col_indices[crow_indices[row] : crow_indices[row + 1]]
        missed[:] = 1
        for item in own[: len(own) % 4]:
            for point in range(points):
                missed[point] *= absent[item, point]
        # Four at a time, since each step must wait for the one before.
        for entry in range(len(own) % 4, len(own), 4):
            a, b, c, d = own[entry], own[entry + 1], own[entry + 2], own[entry + 3]
            for point in range(points):
                four = (absent[a, point] * absent[b, point]) * (absent[c, point] * absent[d, point])
                product = missed[point] * four
                missed[point] = product if abs(product) > floor else zero
        kind, weight = np.uint32(kinds[row]), absent.dtype.type(weights[row])
        for point in range(points):
            missed[point] *= weight * factors[kind, point]
        for item in own:
            for point in range(points):
                sums[item, point] += missed[point]
