"""Upper bounds from the dual of the linear relaxation of coverage.

For any alpha in [0, 1] an element, being covered is at most (1 - alpha) + alpha * (the items of S
that cover it). So no allowed set is worth more than the weight of the (1 - alpha)s plus the
largest allowed sum of the loads R.T (alpha W). Every alpha and all multipliers give a true bound;
the steps below only make it a good one.
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.coverage_sum import CoverageSum, Pool
from fairim_torch.numerics import TINY
from fairim_torch.optim.bound_tuning import BOUND
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.sparse.tensor_kernels import sent


@dataclass(frozen=True, eq=False)
class Relaxation:
    """No allowed set is worth more than `value` to the multipliers' program, on this sample.

    `x` is the fractional set that the steps ended on, and `loads` what each item is worth at the
    dual point `alpha`, which has the elements of `pool`. Shapes: x, loads (n,).
    """

    value: float
    multipliers: Multipliers
    x: Tensor
    loads: Tensor
    pool: Pool
    alpha: Tensor


def relax(
    functions: CoverageSum,
    constraint: Constraint,
    items: Tensor,
    x: Tensor,
    multipliers: Multipliers,
    tune: bool = True,
) -> Relaxation:
    """Steps on `items` alone, from the fractional set `x` (n,); then the bound for all items.

    Without `tune` the multipliers of the functions stay as they are.
    """
    knapsack = constraint.relaxed
    for _ in range(1 + BOUND.widenings):
        pool = functions.pool(items, constraint.included)
        rules = constraint.restrict(items, constraint.included)
        multipliers, alpha, own = primal_dual(pool.coverage, rules, x[items], multipliers, tune)
        x = torch.zeros_like(x).index_copy_(0, items, own)
        intercept, columns = functions.linearised(pool, alpha, multipliers.weights[:, None])
        loads, of_limits = columns[:, 0], multipliers.of_limits
        value = float(intercept) + constraint.most(loads, of_limits)
        if float(intercept) + rules.most(loads[items], of_limits) >= value * (1 - BOUND.outside):
            break
        density = knapsack.density(loads, of_limits)
        rivals = density.topk(min(len(x), 3 * constraint.most_items + len(items) // 2)).indices
        items = torch.cat([items[own > 0], rivals[knapsack.eligible[rivals]]]).unique()
    return Relaxation(value + multipliers.constant, multipliers, x, loads, pool, alpha)


def primal_dual(
    coverage: Coverage,
    constraint: Constraint,
    x: Tensor,
    multipliers: Multipliers,
    tune: bool,
) -> tuple[Multipliers, Tensor, Tensor]:
    """Chambolle and Pock (2011), with diagonal scaling. Returns the best multipliers and alpha
    seen, and the last x. The passes over the elements run on the coverage's device."""
    device, knapsack = coverage.device, constraint.relaxed
    if len(x) == 0:
        return multipliers, torch.ones_like(coverage.weights), x
    singletons = coverage.singletons.cpu()
    paces = BOUND.balance / coverage.elements.lengths.clamp(min=1).double()
    cover = coverage.cover(_on_grid(x).to(device))
    alpha, start = (1 - cover / 2).clamp(min=0).double(), _read(coverage.worth(cover.clamp(max=1)))
    base, whole = coverage.base.cpu(), x.equal(x.round())
    best, least = (multipliers, alpha), torch.inf
    for turn in range(1, BOUND.steps + 1):
        weights, of_limits = multipliers.weights, multipliers.of_limits
        mix = coverage.profile @ sent(weights, device)[:, None]
        sums = coverage.loads(coverage.weights * alpha, mix)[:, 0], coverage.worth(1 - alpha)
        loads, intercepts = _read(torch.cat(sums)).split([len(x), len(weights)])
        value = float(intercepts @ weights + knapsack.most(loads, of_limits))
        if value + multipliers.constant < least:
            best, least = (multipliers, alpha), value + multipliers.constant
        if whole and turn >= BOUND.fewest_steps:
            near = multipliers.program.value(start) + BOUND.near * float(weights @ (start - base))
            if least <= near:
                break
        if turn % BOUND.steps_per_look == 0 and _converged(coverage, x, multipliers, tune, least):
            break
        worth = singletons @ weights
        steps = 1 / (BOUND.balance * (worth + BOUND.least_worth * worth.amax()).clamp(min=TINY))
        moved = knapsack.project(x + steps * knapsack.net(loads, of_limits), steps)
        cover = coverage.cover(sent(_on_grid(2 * moved - x), device))
        alpha, x = torch.addcmul(alpha, paces, 1 - cover).clamp_(0, 1), moved
        if len(of_limits) or (tune and not multipliers.program.fixed):
            excess = (knapsack.used(x) - knapsack.limits) / knapsack.limits.abs().clamp(min=1)
            seed = float(loads @ x / x.sum().clamp(min=1))
            stepped = multipliers.after(_read(coverage.worth(cover.clamp(0, 1))), excess, seed)
            multipliers = stepped if tune else replace(multipliers, of_limits=stepped.of_limits)
    return *best, x


def _converged(
    coverage: Coverage, x: Tensor, multipliers: Multipliers, tune: bool, bound: float
) -> bool:
    values = _read(coverage.worth(coverage.cover(sent(_on_grid(x), coverage.device)).clamp(max=1)))
    program = multipliers.program
    reached = multipliers.constant + float(multipliers.weights @ values)
    if tune and not program.fixed:
        feasible = (values >= program.targets * (1 - BOUND.converged))[
            program.penalties.isinf()
        ].all()
        reached = program.value(values) if feasible and program.nearer is None else -torch.inf
    return len(multipliers.of_limits) == 0 and bound - reached <= BOUND.converged * abs(bound)


def _read(sums: Tensor) -> Tensor:
    """On the host, without the last bits, in which engines differ and which the steps magnify."""
    mantissa, exponent = torch.frexp(sums.cpu())
    return mantissa.float().double() * exponent.double().exp2()


def _on_grid(x: Tensor) -> Tensor:
    """Sums of such numbers are exact, so every engine takes the same steps."""
    return (x * 2**16).round_() / 2**16
