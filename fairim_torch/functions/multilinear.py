"""A coverage's multilinear extension for autograd and `torch.func`."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from fairim_torch.errors import FairimError
from fairim_torch.functions import multilinear_kernels
from fairim_torch.functions.coverage import Coverage

# x may leave [0, 1] by this much, as it does in a finite difference taken at an end.
OVERSTEP = 2e-3

# Makes the coverage when it is needed. Tensors made earlier, inside a transform of `torch.func`,
# would be wrappers that a compiled loop cannot read.
LazyCoverage = Callable[[], Coverage]


def multilinear(coverage: LazyCoverage, x: Tensor) -> Tensor:
    """The expected values of a set that holds item j with chance x[j]: (..., n) -> (..., m).

    `x` is float32 or float64. Its first and second derivatives are exact.
    """
    found: Tensor = _Values.apply(x, coverage)
    return found


def check_chances(x: Tensor) -> None:
    """Refuse anything but numbers in [0, 1]."""
    low, high = torch.stack(torch.aminmax(x)).tolist() if x.numel() else (0, 1)
    if not -OVERSTEP <= low <= high <= 1 + OVERSTEP:
        found = "holds NaN" if low != low else f"runs from {low:g} to {high:g}"
        raise FairimError(
            f"x holds each person's chance of being a seed, between 0 and 1, but it {found}. "
            "Pass scores through a sigmoid, or clamp them."
        )


class _Values(torch.autograd.Function):
    @staticmethod
    def forward(x: Tensor, coverage: LazyCoverage) -> Tensor:
        check_chances(x)
        found = multilinear_kernels.values(coverage(), x.detach().reshape(-1, x.shape[-1]))
        return found.view(*x.shape[:-1], found.shape[1]).clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple, output: Tensor) -> None:
        x, ctx.coverage = inputs
        ctx.save_for_backward(x)
        ctx.save_for_forward(x)

    @staticmethod
    def backward(ctx: Any, mix: Tensor) -> tuple[Tensor, None]:
        return _Gradients.apply(*ctx.saved_tensors, mix, ctx.coverage), None

    @staticmethod
    def jvp(ctx: Any, step: Tensor, _: None) -> Tensor:
        return _slopes(ctx.coverage, ctx.saved_tensors[0], step)

    @staticmethod
    def vmap(_: Any, dims: tuple, x: Tensor, coverage: LazyCoverage) -> tuple[Tensor, int]:
        return _Values.apply(x.movedim(dims[0], 0), coverage), 0


class _Gradients(torch.autograd.Function):
    """The gradient of mix . F. Shapes: (..., n), (..., m) -> (..., n)."""

    @staticmethod
    def forward(x: Tensor, mix: Tensor, coverage: LazyCoverage) -> Tensor:
        flat = (each.detach().reshape(-1, each.shape[-1]) for each in (x, mix))
        return multilinear_kernels.gradients(coverage(), *flat).reshape(x.shape)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple, output: Tensor) -> None:
        x, mix, ctx.coverage = inputs
        ctx.save_for_backward(x, mix)
        ctx.save_for_forward(x, mix)

    @staticmethod
    def backward(ctx: Any, step: Tensor) -> tuple[Tensor, Tensor, None]:
        x, mix = ctx.saved_tensors
        return _hessian_times(ctx.coverage(), x, mix, step), _slopes(ctx.coverage, x, step), None

    @staticmethod
    def jvp(ctx: Any, step: Tensor, mix_step: Tensor, _: None) -> Tensor:
        x, mix = ctx.saved_tensors
        by_mix: Tensor = _Gradients.apply(x, mix_step, ctx.coverage)
        return by_mix + _hessian_times(ctx.coverage(), x, mix, step)

    @staticmethod
    def vmap(
        info: Any, dims: tuple, x: Tensor, mix: Tensor, coverage: LazyCoverage
    ) -> tuple[Tensor, int]:
        x, mix = (
            each.expand(info.batch_size, *each.shape) if dim is None else each.movedim(dim, 0)
            for each, dim in zip((x, mix), dims, strict=False)
        )
        return _Gradients.apply(x, mix, coverage), 0


def _slopes(coverage: LazyCoverage, x: Tensor, step: Tensor) -> Tensor:
    """Each function's derivative along `step`. Shapes: (..., n), (..., n) -> (..., m)."""
    each = torch.eye(coverage().count, dtype=x.dtype, device=x.device)
    rows = (_Gradients.apply(x, mix.expand(*x.shape[:-1], -1), coverage) for mix in each)
    return torch.stack([(row * step).sum(-1) for row in rows], -1)


def _hessian_times(coverage: Coverage, x: Tensor, mix: Tensor, step: Tensor) -> Tensor:
    """The Hessian of mix . F times `step`, in plain operations on (..., entries) numbers."""
    items, owners = coverage.elements.col_indices.long(), coverage.elements.owners()

    def by_element(terms: Tensor) -> Tensor:
        sums = terms.new_zeros(*terms.shape[:-1], len(coverage.elements))
        return sums.index_add(-1, owners, terms[..., items])

    def by_item(terms: Tensor) -> Tensor:
        return terms.new_zeros(*terms.shape[:-1], x.shape[-1]).index_add(
            -1, items, terms[..., owners]
        )

    # Items at 1 stay out of the product, and are counted: an element with three has no curvature.
    sure = x >= 1
    absent = (1 - x).masked_fill(sure, 1)
    worth = (mix @ coverage.profile.to(x).T)[..., coverage.kinds] * coverage.weights.to(x)
    missed, count = worth * by_element(absent.log()).exp(), by_element(sure.to(x))
    none, one, two = (missed * (count == each) for each in range(3))
    of_unsure, of_sure = by_element(step / absent * ~sure), by_element(step * sure)
    unsure = (step / absent * by_item(none) - by_item(none * of_unsure + one * of_sure)) / absent
    return torch.where(sure, step * by_item(two) - by_item(one * of_unsure + two * of_sure), unsure)
