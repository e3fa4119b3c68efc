"""A bound that knows that seeds are whole.

The relaxation may give a small group a part of a seed. Here each function is replaced by a modular
upper bound, and HiGHS cuts the root of the integer program on those: its rounding cuts are what
follows from whole seats. Only its dual bound is used.
"""

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fairim_torch.numerics import TINY
from fairim_torch.optim.bound_tuning import BOUND
from fairim_torch.optim.integer_program import OPTIONS, set_option
from fairim_torch.optim.multipliers import Multipliers

ROOT_ALONE = {"mip_max_nodes": 1, "mip_rel_gap": BOUND.integer_gap}


def integer_bound(
    intercepts: NDArray, loads: NDArray, k: int, multipliers: Multipliers, ceiling: float
) -> float:
    """The most that the multipliers' program can be at `intercepts + loads[S].sum(0)`, for k items.

    The program has a minimum or penalties, and no linear part. It is known to be at most `ceiling`.
    Shapes: (m,), (n, m).
    """
    program = multipliers.program
    scales, targets, penalties = (
        each.numpy() for each in (program.scales, program.targets, program.penalties)
    )
    by_minimum = bool(scales.any())
    counted = np.flatnonzero(scales if by_minimum else targets)
    # Each function as a share of all that it needs, beyond which no item's load counts.
    needs = ceiling / scales[counted] if by_minimum else targets[counted]
    given = intercepts[counted] / needs
    shares = np.minimum(loads[:, counted] / needs, np.maximum(1 - given, 0))
    worth = multipliers.weights.numpy()[counted] * needs
    listed, pooled, counts, heaviest = _columns(shares, worth / worth.sum().clip(min=TINY), k)
    m, items, pools = len(counted), len(listed), len(pooled)

    # Variables: the listed items, the count from each pool, what the pools give each function,
    # and the level of the minimum or else each function's shortfall.
    last = -np.ones((m, 1)) if by_minimum else np.eye(m)
    rows = sparse.block_array(
        [
            [listed.T, None, np.eye(m), last],
            [None, pooled.T, -np.eye(m), None],
            [None, heaviest[None], -worth[None] / worth.sum().clip(min=TINY), None],
            [-np.ones((1, items)), -np.ones((1, pools)), None, None],
        ]
    ).tocsr()
    lowest = np.concatenate([(0 if by_minimum else 1) - given, np.zeros(m + 1), [-k]])
    costs = -np.ones(1) if by_minimum else (penalties * targets)[counted]
    highest = np.concatenate([np.ones(items), counts, np.full(m, np.inf), np.ones(len(costs))])
    highs, whole = highspy.Highs(), np.arange(items + pools, dtype=np.int32)
    for option, value in (OPTIONS | ROOT_ALONE).items():
        set_option(highs, option, value)
    highs.addVars(len(highest), np.zeros_like(highest), highest)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    highs.changeColsCost(len(costs), np.arange(len(highest), dtype=np.int32)[-len(costs) :], costs)
    highs.addRows(
        len(lowest), lowest, lowest + np.inf, rows.nnz, rows.indptr, rows.indices, rows.data
    )
    asked = iter(range(BOUND.patience // m))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(next(asked, None) is None))
    highs.run()
    ended = highspy.HighsModelStatus
    if highs.getModelStatus() not in (ended.kOptimal, ended.kInterrupt, ended.kSolutionLimit):
        return ceiling
    return min(ceiling, -highs.getInfo().mip_dual_bound * (ceiling if by_minimum else 1))


def _columns(shares: NDArray, worth: NDArray, k: int) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The listed items' shares; and for the others, pooled by the function that they serve most:
    each pool's largest shares, its count, and its largest weighted load."""
    weighted, listed = shares @ worth, np.zeros(len(shares), bool)
    listed[np.argsort(-weighted, kind="stable")[: BOUND.listed_per_seed * k]] = True
    listed[np.argsort(-shares, axis=0, kind="stable")[: BOUND.listed_per_function]] = True
    others, m = shares[~listed], shares.shape[1]
    pool, largest, heaviest = others.argmax(1), np.zeros((m, m)), np.zeros(m)
    np.maximum.at(largest, pool, others)
    np.maximum.at(heaviest, pool, weighted[~listed])
    return shares[listed], largest, np.bincount(pool, minlength=m).clip(max=k), heaviest
