"""An objective as data, and the Lagrange multipliers that bound it by a weighted sum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

# How far a multiplier moves, in log terms, for each 100% by which its function is off balance,
# and the most imbalance that counts. At a step of 1 they oscillate.
STEP, LARGEST_IMBALANCE = 0.25, 0.3
# The share of the way that a tangent's point moves in a step.
TANGENT_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Program:
    """constant + prize . f + min(scales * f) - penalties . max(0, targets - f), to be maximized.

    The minimum is over the functions that have a scale. An infinite penalty makes its target a
    constraint. Any other concave objective lies below such a program, its tangent: `nearer` then
    gives a tangent nearer to some values.
    """

    prize: Tensor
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
        return self.constant + float(self.prize @ values + worst - short)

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
        Program.of(point, prize=slope),
        constant=float(value.detach() - slope @ point),
        nearer=lambda values: tangent(measure, torch.lerp(point, values, pace), pace),
    )


@dataclass(frozen=True, eq=False)
class Multipliers:
    """program(f) <= constant + weights . f, whatever these are (weak duality).

    `shares` is a distribution over the functions with a scale, and each of the `premiums` lies
    between 0 and its target's penalty. `tolls` are for the constraint's further limits.
    """

    program: Program
    shares: Tensor
    premiums: Tensor
    tolls: Tensor

    @classmethod
    def first(cls, program: Program, limits: int) -> "Multipliers":
        shares = torch.where(program.scales > 0, 1 / program.scales, 0.0)
        premiums = (program.penalties / 2).nan_to_num(posinf=0.0)
        return cls(
            program, shares / shares.sum().clamp(min=1e-300), premiums, shares.new_zeros(limits)
        )

    @cached_property
    def weights(self) -> Tensor:
        return self.program.prize + self.shares * self.program.scales + self.premiums

    @cached_property
    def constant(self) -> float:
        return self.program.constant - float(self.premiums @ self.program.targets)

    def after(self, values: Tensor, excess: Tensor, seed: float) -> "Multipliers":
        """One step against what a fractional set reaches, and its relative `excess` over each
        limit. `seed` is about what one seed adds to `weights . f`."""
        program = self.program
        ratios = values * program.scales
        surplus = _capped(ratios / (self.shares @ ratios).clamp(min=1e-300) - 1)
        shares = (self.shares * (-STEP * surplus).exp()).clamp(min=1e-9) * (program.scales > 0)
        short = _capped(torch.where(program.targets > 0, 1 - values / program.targets, -1.0))
        per_person = (self.weights @ values) / values.amax().clamp(min=1e-300)
        unit = torch.where(program.penalties.isinf(), per_person, program.penalties / 8)
        premiums = (self.premiums + STEP * (self.premiums + unit) * short).clamp(min=0)
        return Multipliers(
            program if program.nearer is None else program.nearer(values),
            shares / shares.sum().clamp(min=1e-300),
            torch.minimum(premiums, program.penalties),
            (self.tolls + STEP * (self.tolls + seed / 4) * _capped(excess)).clamp(min=0),
        )


def _capped(imbalance: Tensor) -> Tensor:
    return imbalance.clamp(-LARGEST_IMBALANCE, LARGEST_IMBALANCE)
