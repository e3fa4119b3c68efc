"""An objective as data, and the Lagrange multipliers that bound it by a weighted sum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.numerics import ROUNDING, TINY

# How far a multiplier moves, in log terms, for each 100% by which its function is off balance,
# and the most imbalance that counts. At a step of 1 they oscillate.
STEP, LARGEST_IMBALANCE = 0.25, 0.3
# The share of the way that a tangent's point moves in a step.
TANGENT_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Program:
    """Maximize constant + coefficients . f + min(scales * f) - penalties . max(0, targets - f).

    The minimum is over the functions that have a scale. An infinite penalty makes its target a
    constraint. Any other concave objective lies below such a program, its tangent: `nearer` then
    gives a tangent nearer to some values.
    """

    coefficients: Tensor
    scales: Tensor
    targets: Tensor
    penalties: Tensor
    constant: float = 0.0
    nearer: Callable[[Tensor], "Program"] | None = None

    @classmethod
    def of(cls, like: Tensor, **parts: Tensor) -> "Program":
        """The parts that are not given are zero."""
        none = torch.zeros_like(like)
        return replace(cls(none, none, none, none), **parts)  # type: ignore[arg-type]

    def value(self, values: Tensor) -> float:
        """The objective, with the targets that are constraints taken as met."""
        worst = (values * self.scales)[self.scales > 0].amin() if self.scales.any() else 0.0
        short = self.penalties.nan_to_num(posinf=0.0) @ (self.targets - values).clamp(min=0)
        return self.constant + float(self.coefficients @ values + worst - short)

    @property
    def linear(self) -> bool:
        return not (self.scales.any() or self.targets.any())

    @property
    def fixed(self) -> bool:
        """Whether it is one weighted sum, so that there is nothing to tune."""
        return self.linear and self.nearer is None


def tangent(
    measure: Callable[[Tensor], Tensor], point: Tensor, pace: float = TANGENT_STEP
) -> Program:
    """The tangent of a rising, concave `measure` at `point`, which lies above it everywhere."""
    with torch.enable_grad():
        moving = point.clone().requires_grad_()
        value = measure(moving)
        slope = torch.autograd.grad(value, moving)[0].clamp(min=0)
    return replace(
        Program.of(point, coefficients=slope),
        constant=float(value.detach() - slope @ point),
        nearer=lambda values: tangent(measure, torch.lerp(point, values, pace), pace),
    )


def mean_of_tangents(measure: Callable[[Tensor], Tensor], point: Tensor) -> Program:
    """`tangent`, for a measure that may have kinks, which no single tangent fits.

    A mean of tangents lies above it too. Each `nearer` one joins the mean, as in Frank-Wolfe.
    """

    def joined(mean: Program, count: int) -> Program:
        def nearer(values: Tensor) -> Program:
            new, share = tangent(measure, torch.lerp(values, point, TANGENT_STEP)), 2 / (count + 2)
            coefficients = torch.lerp(mean.coefficients, new.coefficients, share)
            constant = mean.constant + share * (new.constant - mean.constant)
            return joined(replace(mean, coefficients=coefficients, constant=constant), count + 1)

        return replace(mean, nearer=nearer)

    return joined(tangent(measure, point), 1)


@dataclass(frozen=True, eq=False)
class Multipliers:
    """program(f) <= constant + weights . f, whatever these are (weak duality).

    `of_minimum` is a distribution over the functions with a scale, and each entry of `of_targets`
    lies between 0 and its target's penalty. `of_limits` are for the constraint's further limits.
    """

    program: Program
    of_minimum: Tensor
    of_targets: Tensor
    of_limits: Tensor

    @classmethod
    def first(cls, program: Program, limits: int) -> "Multipliers":
        of_minimum = torch.where(program.scales > 0, 1 / program.scales, 0.0)
        of_targets = (program.penalties / 2).nan_to_num(posinf=0.0)
        return cls(
            program,
            of_minimum / of_minimum.sum().clamp(min=TINY),
            of_targets,
            of_minimum.new_zeros(limits),
        )

    @cached_property
    def weights(self) -> Tensor:
        return self.program.coefficients + self.of_minimum * self.program.scales + self.of_targets

    @cached_property
    def constant(self) -> float:
        return self.program.constant - float(self.of_targets @ self.program.targets)

    def after(self, values: Tensor, excess: Tensor, seed: float) -> "Multipliers":
        """One step against what a fractional set reaches, and its relative `excess` over each
        limit. `seed` is about what one seed adds to `weights . f`."""
        program = self.program
        ratios = values * program.scales
        surplus = _capped(ratios / (self.of_minimum @ ratios).clamp(min=TINY) - 1)
        of_minimum = (self.of_minimum * (-STEP * surplus).exp()).clamp(min=ROUNDING) * (
            program.scales > 0
        )
        short = _capped(torch.where(program.targets > 0, 1 - values / program.targets, -1.0))
        per_person = (self.weights @ values) / values.amax().clamp(min=TINY)
        unit = torch.where(program.penalties.isinf(), per_person, program.penalties / 8)
        of_targets = (self.of_targets + STEP * (self.of_targets + unit) * short).clamp(min=0)
        return Multipliers(
            program if program.nearer is None else program.nearer(values),
            of_minimum / of_minimum.sum().clamp(min=TINY),
            torch.minimum(of_targets, program.penalties),
            (self.of_limits + STEP * (self.of_limits + seed / 4) * _capped(excess)).clamp(min=0),
        )


def _capped(imbalance: Tensor) -> Tensor:
    return imbalance.clamp(-LARGEST_IMBALANCE, LARGEST_IMBALANCE)
