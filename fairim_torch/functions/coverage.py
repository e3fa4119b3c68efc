"""Weighted coverage: each function is the weight of the rows that a set hits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from fairim_torch.functions.interface import Selection, indicator
from fairim_torch.sparse.rows import Kernels, Rows, stack
from fairim_torch.sparse.tensor_kernels import weight_entries

# Stands in for 1 - x at x = 1. It divides out of that item's own gradient and zeroes the others'.
SURELY_HIT = 1e-30
# With this many entries, a pass over the rows costs more than waiting for the host.
WORTH_REMEMBERING = 100_000


def alone(tensor: Tensor) -> Tensor:
    return tensor


@dataclass(frozen=True, eq=False)
class Coverage:
    """f(S) = base + the sum, over rows r that S hits, of weights[r] * profile[kinds[r]].

    A member `items + c` stands for all of row c of `cores`, so a set that many rows contain is
    stored once. A row names at most one core, and none of that core's members.

    Where ranks share the rows, `across` sums a tensor over the ranks, in place. Weights that are
    multiples of one power of two make every sum exact, hence equal in any order of addition.
    """

    rows: Rows
    weights: Tensor
    kinds: Tensor
    profile: Tensor
    base: Tensor
    items: int
    kernels: Kernels
    cores: Rows | None = None
    across: Callable[[Tensor], Tensor] = alone

    @property
    def functions(self) -> int:
        return self.profile.shape[1]

    @property
    def device(self) -> torch.device:
        return self.weights.device

    def cover(self, x: Tensor) -> Tensor:
        """R @ x. Shapes: (n,) -> (rows,)."""
        if self.cores is not None:
            x = torch.cat([x.float(), self.kernels.row_sums(self.cores, x)])
        return self.kernels.row_sums(self.rows, x)

    def worth(self, shares: Tensor) -> Tensor:
        """This rank's part of each function when the rows count by `shares`. (rows,) -> (m,)."""
        by_kind = self.weights.new_zeros(len(self.profile))
        return self.base + by_kind.index_add_(0, self.kinds, self.weights * shares) @ self.profile

    def loads(self, weights: Tensor, profile: Tensor) -> Tensor:
        """This rank's part of R.T @ (weights * profile[kinds]). Shape: (n, profile's columns)."""
        if len(profile) < profile.shape[1]:
            # A row then adds to one sum, that of its kind, and not to one for each function.
            each = torch.eye(len(profile), dtype=profile.dtype, device=self.device)
            return (profile.T @ self.loads(weights, each).T).T
        sums = self.kernels.column_sums(self.rows, weights, self.kinds, profile)
        if self.cores is None:
            return sums
        by_core = sums[self.items :]
        each = torch.arange(len(by_core), dtype=torch.int32, device=self.device)
        ones = weights.new_ones(len(by_core))
        return sums[: self.items] + self.kernels.column_sums(self.cores, ones, each, by_core)

    def values(self, sets: Tensor) -> Tensor:
        return self.across(torch.stack([self.worth(self._hit(chosen)) for chosen in sets]))

    def gains(self, chosen: Tensor, functions: slice = slice(None)) -> Tensor:
        profile = self.profile[:, functions]
        if len(chosen) > 0:
            sums = self.loads(self.weights * ~self._hit(chosen), profile)
        elif profile.shape == self.profile.shape:
            sums = self.singletons.clone()
        else:
            sums = self.loads(self.weights, profile)
        return self.across(sums.T.contiguous()).T

    def extension(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """F = W.T (1 - miss) and grad F = R.T (miss W) / (1 - x), with miss = exp(R log(1 - x))."""
        absent = (1 - x).clamp(min=SURELY_HIT).T.contiguous()
        row, function, share = self.weight_entries
        missed = self.times(absent.log()).exp_().index_select(0, row).mul_(share[:, None])
        values = self.base[:, None].repeat(1, len(x))
        values.index_add_(0, function, share[:, None] - missed)
        gradients = self.by_item(self.function_matrix @ missed) / absent[:, None]
        return self.across(values).T, self.across(gradients).permute(2, 1, 0).contiguous()

    def times(self, x: Tensor) -> Tensor:
        """R @ x, as sparse products. Shapes: (n, B) -> (rows, B)."""
        if self.cores is not None:
            x = torch.cat([x, self._core_matrices[0] @ x])
        return self._matrix @ x

    def by_item(self, sums: Tensor) -> Tensor:
        """Hand each core's sums to its members. Shapes: (width * m, B) -> (n, m, B)."""
        flat = sums.view(self.rows.width, self.functions * sums.shape[1])
        if self.cores is not None:
            flat = flat[: self.items] + self._core_matrices[1] @ flat[self.items :]
        return flat.view(self.items, self.functions, sums.shape[1])

    def restrict(self, items: Tensor, given: Tensor | None = None) -> "Coverage":
        return self.restrict_traced(items, given)[0]

    def restrict_traced(
        self, items: Tensor, given: Tensor | None = None
    ) -> tuple["Coverage", Tensor, Tensor]:
        """`restrict`, with the rows that went into it and the row that each became."""
        alive, base = torch.ones_like(self.weights, dtype=torch.bool), self.base
        if given is not None and len(given) > 0:
            alive = ~self._hit(given)
            base = self.worth(~alive)
        renamed = torch.full((self.rows.width,), -1, dtype=torch.int32, device=self.device)
        renamed[items] = torch.arange(len(items), dtype=torch.int32, device=self.device)
        cores, width = self.cores, len(items)
        if cores is not None:
            every = torch.ones(len(cores), dtype=torch.bool, device=self.device)
            cores, kept = self.kernels.keep(cores, every, renamed, width)
            first, classes = self.kernels.distinct(cores, torch.zeros_like(kept, dtype=torch.int32))
            cores = self.kernels.take(cores, first)
            renamed[kept + self.items] = (classes + width).int()
            width += len(cores)
            cores = cores if len(cores) else None
        rows, origin = self.kernels.keep(self.rows, alive, renamed, width)
        kinds = self.kinds[origin]
        rows, kinds, weights, classes = merge(self.kernels, rows, kinds, self.weights[origin])
        smaller = replace(
            self, rows=rows, weights=weights, kinds=kinds, base=base, items=len(items), cores=cores
        )
        return smaller, origin, classes

    def select(self, chosen: Tensor) -> Selection:
        return self.kernels.select(self, chosen)

    def _hit(self, chosen: Tensor) -> Tensor:
        """The rows that `chosen` hits. The same set is often asked about several times in a row."""
        marks = indicator(chosen, self.items)
        if self.rows.entries < WORTH_REMEMBERING:
            return self.cover(marks) > 0
        if not self._last_hit or not torch.equal(self._last_hit[0], marks):
            self._last_hit[:] = marks, self.cover(marks) > 0
        return self._last_hit[1]

    @cached_property
    def _last_hit(self) -> list[Tensor]:
        return []

    @cached_property
    def singletons(self) -> Tensor:
        """This rank's part of f({j}) - f({}). Shape: (n, m)."""
        return self.loads(self.weights, self.profile)

    @cached_property
    def columns(self) -> Rows:
        """The rows that name each item, then those that name each core."""
        return self.kernels.transpose(self.rows)[0]

    @cached_property
    def core_columns(self) -> Rows:
        """The cores that each item is in."""
        none = Rows(self.rows.offsets[:1], self.rows.members[:0], self.items)
        return self.kernels.transpose(none if self.cores is None else self.cores)[0]

    @cached_property
    def flat(self) -> Rows:
        """R, with the cores written out."""
        if self.cores is None:
            return self.rows
        own = torch.arange(self.items + 1, device=self.device)
        meanings = stack([Rows(own, own[:-1].int(), self.items), self.cores])
        written = self.kernels.take(meanings, self.rows.members.long())
        return Rows(written.offsets[self.rows.offsets], written.members, self.items)

    @cached_property
    def _matrix(self) -> Tensor:
        # Transposing twice sorts each row, so that both engines add in one order.
        return self.kernels.transpose(self.columns)[0].matrix()

    @cached_property
    def _core_matrices(self) -> tuple[Tensor, Tensor]:
        return self.kernels.transpose(self.core_columns)[0].matrix(), self.core_columns.matrix()

    @cached_property
    def weight_entries(self) -> tuple[Tensor, ...]:
        """The non-zeros of W (rows x m): their rows, functions and values."""
        return weight_entries(self.weights, self.kinds, self.profile)

    @cached_property
    def by_function(self) -> Rows:
        """Row `j * m + i` lists the non-zeros of W's column i whose rows name j."""
        row, function, _ = self.weight_entries
        rows = self.kernels.take(self.rows, row)
        cells = rows.members * self.functions + function.int().index_select(0, rows.owners())
        return self.kernels.transpose(Rows(rows.offsets, cells, rows.width * self.functions))[0]

    @cached_property
    def function_matrix(self) -> Tensor:
        return self.by_function.matrix()


def merge(
    kernels: Kernels, rows: Rows, kinds: Tensor, weights: Tensor
) -> tuple[Rows, Tensor, Tensor, Tensor]:
    """Equal rows of one kind become one. Returns rows, kinds, weights and each old row's place."""
    first, classes = kernels.distinct(rows, kinds)
    summed = weights.new_zeros(len(first)).index_add_(0, classes, weights)
    return kernels.take(rows, first), kinds[first], summed, classes
