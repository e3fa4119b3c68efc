"""An allowed set for a coverage, as an integer program on HiGHS, one objective after another.

Item j is a binary x_j. An element with several items has a y in [0, 1] that is at most the sum of
its x, and function i is a variable equal to the weight of its elements.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import highspy
import numpy as np
import torch
from numpy.typing import NDArray
from scipy import sparse
from torch import Tensor

from fairim_torch.errors import FairimError
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import first
from fairim_torch.optim.constraint import Constraint

# An answer within this share of the bound counts as proved optimal.
PROVED_WITHIN = 1e-4
# An earlier objective is held to its optimum less this, which is HiGHS's own tolerance.
HELD_WITHIN = 1e-6
OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": PROVED_WITHIN,
    "mip_abs_gap": 0.0,
    # The start is nearly optimal and the relaxation is large, so time goes to plain branching.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    # Presolve would remove the variables that `count` adds.
    "presolve": "off",
}

# A linear form: variable -> coefficient.
Form = Mapping[int, float]


@dataclass(frozen=True)
class Stage:
    """No set beats `bound` on one objective."""

    bound: float
    proved: bool


def set_option(highs: highspy.Highs, option: str, value: object) -> None:
    """HiGHS only returns a status for an option that it does not know."""
    if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
        raise FairimError(f"This version of highspy has no option {option}. Upgrade highspy.")


def coverage_matrices(coverage: Coverage) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The distinct elements (e x n), whatever their kinds, and their weights (e x m)."""
    firsts, classes = coverage.kernels.distinct(coverage.elements, torch.zeros_like(coverage.kinds))
    rows = coverage.kernels.take(coverage.elements, firsts)
    col_indices, crow_indices = rows.col_indices.cpu().numpy(), rows.crow_indices.cpu().numpy()
    row, function, share = (part.cpu().numpy() for part in coverage.weight_entries)
    cells = classes.cpu().numpy()[row], function
    return (
        sparse.csr_array(
            (np.ones(len(col_indices)), col_indices, crow_indices), (len(rows), coverage.items)
        ),
        sparse.csr_array((share, cells), (len(rows), coverage.count)),
    )


class IntegerProgram:
    """`chosen` is the best set so far; `functions[i]` is the variable that equals f_i."""

    def __init__(
        self, coverage: Coverage, constraint: Constraint, start: Tensor, seconds: float
    ) -> None:
        self.coverage, self.chosen = coverage, start
        self.deadline = time.monotonic() + seconds
        self.constraint, self.highs = constraint, highspy.Highs()
        for option, value in OPTIONS.items():
            set_option(self.highs, option, value)
        rows, weights = coverage_matrices(coverage)
        n, m, lengths = coverage.items, coverage.count, np.diff(rows.indptr)
        single, shared = lengths == 1, lengths > 1
        self.items = np.array(self.variables(n, 1.0), np.int32)
        self.highs.changeColsIntegrality(n, self.items, np.ones(n, np.uint8))
        count = len(self.variables(int(shared.sum()), 1.0))
        self.functions = self.variables(m)
        base = coverage.base.cpu().numpy()
        fewest = constraint.k if constraint.costs is None else 0
        self._add(sparse.csr_array(np.ones((1, n))), [fewest], [constraint.k])
        limits = constraint.limits.numpy()
        self._add(sparse.csr_array(constraint.usage(first(n)).numpy()), limits - np.inf, limits)
        covered = sparse.hstack([rows[shared], -sparse.eye_array(count)])
        self._add(covered, np.zeros(count), np.full(count, np.inf))
        worth = [-weights[single].T @ rows[single], -weights[shared].T, sparse.eye_array(m)]
        self._add(sparse.hstack(worth), base, base)

    @property
    def values(self) -> Tensor:
        return self.coverage.values(self.chosen)

    def variables(self, count: int, highest: float = np.inf) -> range:
        """New continuous variables, none of them negative."""
        first = self.highs.getNumCol()
        self.highs.addVars(count, np.zeros(count), np.full(count, highest))
        return range(first, first + count)

    def count(self, items: NDArray) -> None:
        """Let the search branch on how many of `items` are chosen."""
        (count,) = self.variables(1, len(items))
        self.highs.changeColIntegrality(count, highspy.HighsVarType.kInteger)
        self.highs.addRow(0, 0, len(items) + 1, [*items, count], [*np.ones(len(items)), -1.0])

    def require(self, form: Form, least: float) -> None:
        self.highs.addRow(least, np.inf, len(form), list(form), list(form.values()))

    def maximize(self, form: Form, measure: Callable[[Tensor], Tensor], ceiling: float) -> Stage:
        """Maximize `form`, then hold it there. At a set, it is `measure` of the set's values.

        `ceiling` is a bound that needs no search.
        """
        reached, stage = float(measure(self.values)), Stage(ceiling, True)
        if reached < ceiling:
            found, stage = self._search(form, ceiling)
            if found is not None and self.constraint.allows(found):
                value = float(measure(self.coverage.values(found)))
                if value > reached:
                    self.chosen, reached = found, value
        self.require(form, reached - HELD_WITHIN)
        return Stage(max(stage.bound, reached), stage.proved)

    def _search(self, form: Form, ceiling: float) -> tuple[Tensor | None, Stage]:
        highs, left = self.highs, self.deadline - time.monotonic()
        if left <= 0:
            return None, Stage(ceiling, False)
        costs = np.zeros(highs.getNumCol())
        costs[list(form)] = [-each for each in form.values()]
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        start = np.isin(self.items, self.chosen.cpu().numpy()).astype(float)
        highs.setSolution(len(start), self.items, start)
        highs.setOptionValue("time_limit", left)
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        proved = status == highspy.HighsModelStatus.kOptimal
        searched = proved or status == highspy.HighsModelStatus.kTimeLimit
        stage = Stage(min(-info.mip_dual_bound, ceiling) if searched else ceiling, proved)
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, stage
        x = torch.tensor(highs.getSolution().col_value[: len(start)], device=self.chosen.device)
        return (x > 0.5).nonzero()[:, 0], stage

    def _add(self, matrix: sparse.sparray, lowest: NDArray | list, highest: NDArray | list) -> None:
        rows = matrix.tocsr()
        self.highs.addRows(
            rows.shape[0], lowest, highest, rows.nnz, rows.indptr, rows.indices, rows.data
        )
