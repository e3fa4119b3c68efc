"""Weighted coverage: each function is the weight of the elements that a set covers.

On a sample of RR sets an element is an RR set, covered by any of its people, and the functions
are the groups' influence (Borgs et al., 2014).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import torch
from torch import Tensor

from fairim_torch.functions.coverage_swaps import CoverageSelection
from fairim_torch.functions.interface import EMPTY, Selection, indicator
from fairim_torch.sparse import compiled_kernels
from fairim_torch.sparse.csr import CSR, HOST, Kernels, at
from fairim_torch.sparse.tensor_kernels import sent, sums_by_kind, weight_entries

# Stands in for 1 - x at x = 1. It divides out of that item's own gradient and zeroes the others'.
SURELY_COVERED = 1e-30


@dataclass(frozen=True, eq=False)
class Coverage:
    """f(S) = base + the sum, over elements e that S covers, of weights[e] * profile[kinds[e]].

    Row e of the matrix R, `elements`, lists the items that cover e. Weights that are multiples of
    one power of two make every sum exact, hence equal in any order of addition.
    """

    elements: CSR
    weights: Tensor
    kinds: Tensor
    profile: Tensor
    base: Tensor
    kernels: Kernels
    # Whether the weights are known, where others are a sample's.
    exact: bool = False

    @property
    def items(self) -> int:
        return self.elements.width

    @property
    def count(self) -> int:
        return self.profile.shape[1]

    @property
    def device(self) -> torch.device:
        return self.weights.device

    def values(self, chosen: Tensor) -> Tensor:
        return self.worth(self.covered(chosen)).cpu()

    def gains(self, chosen: Tensor) -> Tensor:
        return self.loads(self.uncovered(chosen), self.profile).cpu()

    def uncovered(self, chosen: Tensor) -> Tensor:
        """The weights, with 0 for the elements that a set covers."""
        return self.weights.masked_fill(self.covered(chosen), 0.0) if len(chosen) else self.weights

    def only(self, which: Tensor) -> "Coverage":
        which = sent(which, self.device)
        return replace(self, profile=self.profile[:, which], base=self.base[which])

    def restrict(self, items: Tensor, given: Tensor) -> "Coverage":
        return self.kept(items, given)[0].merged()[0]

    def extension(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """F = W.T (1 - miss) and grad F = R.T (miss W) / (1 - x), with miss = exp(R log(1 - x))."""
        absent = (1 - x).clamp(min=SURELY_COVERED).T.contiguous()
        element, function, share = self.weight_entries
        by_element, by_item = self._matrices
        missed = at((by_element @ absent.log()).exp_(), element).mul_(share[:, None])
        values = self.base[:, None].repeat(1, len(x))
        values.index_add_(0, function, share[:, None] - missed)
        gradients = (by_item @ missed).view(self.items, self.count, len(x)) / absent[:, None]
        return values.T, gradients.permute(2, 1, 0).contiguous()

    def on_host(self) -> "Coverage":
        return self if self.kernels is compiled_kernels else self._host_twin

    def select(self, chosen: Tensor, swaps: bool = True) -> Selection:
        own = self.on_host()
        weighting = own.weights, own.kinds, own.profile, own.base
        return CoverageSelection(own.elements, own.columns, *weighting, chosen, swaps)

    def cover(self, x: Tensor) -> Tensor:
        """R @ x. Shapes: (n,) -> (elements,)."""
        return self.kernels.row_sums(self.elements, x)

    def covered(self, chosen: Tensor) -> Tensor:
        """Which elements a set covers; by its own columns alone, once those are known."""
        chosen = sent(chosen, self.device)
        if "columns" not in self.__dict__:
            return self.cover(indicator(chosen, self.items)) > 0
        own = self.kernels.take(self.columns, chosen).col_indices
        return indicator(own.long(), len(self.elements))

    def worth(self, shares: Tensor) -> Tensor:
        """Each function when the elements count by `shares`. Shapes: (elements,) -> (m,)."""
        by_kind = sums_by_kind(self.kinds, self.weights * shares, len(self.profile))
        return self.base + by_kind @ self.profile

    def loads(self, weights: Tensor, profile: Tensor) -> Tensor:
        """R.T @ (weights * profile[kinds]). Shape: (n, profile's columns)."""
        if len(profile) < profile.shape[1]:
            # An element then adds to one sum, that of its kind, and not to one for each function.
            each = torch.eye(len(profile), dtype=profile.dtype, device=self.device)
            return (profile.T @ self.loads(weights, each).T).T
        return self.kernels.column_sums(self.elements, weights, self.kinds, profile)

    def kept(self, items: Tensor, given: Tensor) -> tuple["Coverage", Tensor]:
        """`restrict` before merging, and where each of its elements came from."""
        alive, base = torch.ones_like(self.weights, dtype=torch.bool), self.base
        if len(given) > 0:
            alive = ~self.covered(given)
            base = self.worth(~alive)
        # The spare place at the end takes every EMPTY.
        renamed = torch.full((self.items + 1,), EMPTY, dtype=torch.int32, device=self.device)
        renamed[sent(items, self.device)] = torch.arange(len(items), device=self.device).int()
        elements, origin = self.kernels.keep(self.elements, alive, renamed[:-1], len(items))
        weights, kinds = at(self.weights, origin), at(self.kinds, origin)
        return Coverage(elements, weights, kinds, self.profile, base, self.kernels), origin

    def merged(self) -> tuple["Coverage", Tensor]:
        """Equal elements of one kind become one. Also returns each old element's place."""
        first, classes = self.kernels.distinct(self.elements, self.kinds)
        weights = self.weights.new_zeros(len(first)).index_add_(0, classes, self.weights)
        elements = self.kernels.take(self.elements, first)
        return replace(
            self, elements=elements, weights=weights, kinds=at(self.kinds, first)
        ), classes

    @cached_property
    def singletons(self) -> Tensor:
        """f({j}) - f({}), on the device. Shape: (n, m)."""
        return self.loads(self.weights, self.profile)

    @cached_property
    def columns(self) -> CSR:
        """The elements that each item covers."""
        return self.kernels.transpose(self.elements)

    @cached_property
    def weight_entries(self) -> tuple[Tensor, ...]:
        """The non-zeros of W (elements x m): their elements, functions and values."""
        return weight_entries(self.weights, self.kinds, self.profile)

    @cached_property
    def _matrices(self) -> tuple[Tensor, Tensor]:
        """R, and the matrix whose row j * m + i lists the non-zeros of W[:, i] that j covers."""
        element, function, _ = self.weight_entries
        rows = self.kernels.take(self.elements, element)
        places = rows.col_indices * self.count + at(function.int(), rows.owners())
        by_item = self.kernels.transpose(CSR(rows.crow_indices, places, self.items * self.count))
        # Transposing twice sorts each row, so that all engines add in one order.
        return self.kernels.transpose(self.columns).matrix(), by_item.matrix()

    @cached_property
    def _host_twin(self) -> "Coverage":
        tensors = (each.cpu() for each in (self.weights, self.kinds, self.profile, self.base))
        weights, kinds, profile, base = tensors
        kernels = cast(Kernels, compiled_kernels)
        return Coverage(self.elements.to(HOST), weights, kinds, profile, base, kernels)
