"""The kinds of function that can be maximized."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from fairim_torch.errors import FairimError
from fairim_torch.functions.black_box import BlackBox, CheckedFunction
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.facility import FacilityLocation
from fairim_torch.functions.interface import SetFunctions
from fairim_torch.hardware import kernels_on, torch_threads
from fairim_torch.settings import switch, whole_number
from fairim_torch.sparse.csr import csr_of
from fairim_torch.submodular.arrays import amounts, memberships, unmasked


@dataclass(frozen=True, eq=False)
class Functions:
    """Monotone submodular functions, one for each of `names`, of the items 0 to `items` - 1."""

    names: tuple[Hashable, ...]
    items: int
    # The functions, which draw their random sets, if they need any, from the given generator.
    _build: Callable[[torch.Generator], SetFunctions] = field(repr=False)

    def __call__(self, items: Iterable[int]) -> dict[Hashable, float]:
        """Each function's value for a set of items, given as their numbers or as a 0/1 mask."""
        given = unmasked(items, self.items)
        chosen = sorted({whole_number("An item", item, 0) for item in given})
        if chosen and chosen[-1] >= self.items:
            raise FairimError(f"There is no item {chosen[-1]}: they are 0 to {self.items - 1}.")
        own = torch.tensor(chosen, dtype=torch.int64, device="cpu")
        with torch_threads(1):
            values = self._build(torch.Generator("cpu")).values(own)
        return dict(zip(self.names, values.tolist(), strict=True))


def coverage(
    covers: Any, groups: Any = None, weights: Any = None, *, average: bool = False
) -> Functions:
    """f_i(S) = the weight of group i's elements that some item of S covers.

    `covers` is a 0/1 matrix (elements x items), dense or sparse. `groups` has a label for each
    element, or is a matrix (elements x groups) where groups overlap. `weights` has a number for
    each element. With `average`, each function is divided by its group's whole weight.

    Example:
        >>> fairim.submodular.coverage([[1, 0], [1, 1], [0, 1]], ["a", "a", "b"])([0])
        {'a': 2.0, 'b': 0.0}
    """
    matrix = amounts("covers", covers, 2, "a row for each element and a column for each item")
    entries = matrix.to_sparse_coo()
    if not ((entries.values() == 0) | (entries.values() == 1)).all():
        raise FairimError(
            "covers holds only 0 and 1. For degrees of service, use facility_location."
        )
    owners, members = entries.indices()[:, entries.values() == 1]
    names, kinds, profile, own = _weighing(matrix, "element", groups, weights, average)
    built = Coverage(
        csr_of(owners, members, *matrix.shape),
        own,
        kinds.int(),
        profile,
        profile.new_zeros(len(names)),
        kernels_on(matrix.device),
    )
    return Functions(names, built.items, lambda _: built)


def facility_location(
    similarity: Any, groups: Any = None, weights: Any = None, *, average: bool = False
) -> Functions:
    """f_i(S) = the weighted sum, over group i's clients, of their best similarity to a site in S.

    `similarity` (clients x sites) is larger for better service, and 0 for none. `groups`,
    `weights` and `average` are as in `coverage`.

    Example:
        >>> fairim.submodular.facility_location([[0.5, 0.25], [0, 1]], ["a", "b"])([0, 1])
        {'a': 0.5, 'b': 1.0}
    """
    layout = "a row for each client and a column for each site"
    matrix = amounts("similarity", similarity, 2, layout).to_dense().contiguous()
    names, kinds, profile, own = _weighing(matrix, "client", groups, weights, average)
    by_group, base = own[:, None] * profile[kinds], own.new_zeros(len(names))
    return Functions(
        names, matrix.shape[1], lambda draws: FacilityLocation(matrix, by_group, base, draws)
    )


def from_values(function: Callable[[list[int]], Any], items: int) -> Functions:
    """Your own functions: `function` takes a list of items and returns a value, or m of them.

    Values are never negative, never fall when an item is added, and are the same in every call.

    Example:
        >>> fairim.submodular.from_values(lambda items: len(items) ** 0.5, 10)([0, 3, 4, 7])
        {0: 2.0}
    """
    if not callable(function):
        raise FairimError("function must be callable: it takes a list of items and returns values.")
    every = torch.arange(whole_number("items", items, 1), device="cpu")
    checked = CheckedFunction(function)
    return Functions(
        tuple(range(checked.width)), len(every), lambda draws: BlackBox(checked, every, draws)
    )


def _weighing(
    matrix: Tensor, row: str, groups: Any, weights: Any, average: bool
) -> tuple[tuple[Hashable, ...], Tensor, Tensor, Tensor]:
    """Names, kinds, profile and weights, on the matrix's device."""
    names, kinds, profile = memberships(groups, len(matrix), row)
    kinds, profile = kinds.to(matrix.device), profile.to(matrix.device)
    own = profile.new_ones(len(matrix))
    if weights is not None:
        own = amounts("weights", weights, 1, f"a number for each {row}").to_dense().to(own)
    if len(own) != len(matrix):
        raise FairimError(
            f"weights has {len(own):,} numbers, but the matrix has {len(matrix):,} rows."
        )
    if switch("average", average):
        totals = own.new_zeros(len(profile)).index_add_(0, kinds, own) @ profile
        if (totals == 0).any():
            raise FairimError(
                f"Group {names[int(totals.argmin())]} weighs nothing, so it has no average."
            )
        profile = profile / totals
    return names, kinds, profile, own
