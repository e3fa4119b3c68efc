"""A caller's arrays as checked tensors."""

from collections.abc import Hashable, Set
from numbers import Integral
from typing import Any

import numpy as np
import torch
from torch import Tensor

from fairim_torch.errors import FairimError


def as_tensor(name: str, given: Any) -> Tensor:
    """A float64 copy of a tensor, array, table or nested list. Sparse input becomes sparse COO."""
    if isinstance(given, Tensor) and not given.is_complex():
        copy = given.detach().to(torch.float64, copy=True)
        return copy if copy.layout == torch.strided else copy.to_sparse_coo().coalesce()
    if hasattr(given, "tocoo"):
        entries = given.tocoo()
        places = torch.from_numpy(np.stack(entries.coords)).long()
        values = as_tensor(name, entries.data)
        return torch.sparse_coo_tensor(
            places, values, given.shape, check_invariants=True
        ).coalesce()
    try:
        if np.iscomplexobj(given):
            raise TypeError
        if np.ma.isMaskedArray(given):
            given = np.ma.filled(given.astype(float), np.nan)
        return torch.from_numpy(np.array(given, np.float64, order="C"))
    except (TypeError, ValueError):
        raise FairimError(
            f"{name} must hold real numbers, with rows of one length and none missing."
        ) from None


def amounts(name: str, given: Any, dimensions: int, layout: str) -> Tensor:
    """`given` with no entry negative, missing or infinite. `layout` says what its axes mean."""
    tensor = as_tensor(name, given)
    if tensor.ndim != dimensions or 0 in tensor.shape:
        raise FairimError(f"{name} must have {layout}, but its shape is {tuple(tensor.shape)}.")
    entries = tensor.values() if tensor.is_sparse else tensor.flatten()
    if len(entries) and not (entries.amin() >= 0 and entries.amax() < torch.inf):
        first = int((~((entries >= 0) & entries.isfinite())).nonzero()[0])
        place = (
            tensor.indices()[:, first]
            if tensor.is_sparse
            else np.unravel_index(first, tensor.shape)
        )
        value = "missing" if entries[first].isnan() else f"{float(entries[first]):g}"
        raise FairimError(
            f"{name}{[int(each) for each in place]} is {value}, "
            "but every entry must be finite and at least 0."
        )
    return tensor


def unmasked(given: Any, items: int) -> list[Any]:
    """The items that a list names, or that a mask with a 0 or a 1 for each item marks."""
    values = list(given.tolist() if hasattr(given, "tolist") else given)
    whole = all(isinstance(each, Integral) and not isinstance(each, bool) for each in values)
    # Whole numbers without a repeat, such as [0, 1] of two items, are items.
    if isinstance(given, Set) or (whole and len(set(values)) == len(values)):
        return values
    if len(values) == items and all(each in (0, 1) for each in values):
        return [item for item, marked in enumerate(values) if marked]
    if any(isinstance(each, bool | np.bool_) for each in values):
        raise FairimError(
            f"A mask has a value for each of the {items:,} items, not {len(values):,}."
        )
    return values


def memberships(groups: Any, rows: int, row: str) -> tuple[tuple[Hashable, ...], Tensor, Tensor]:
    """The groups' names, each row's kind, and how much each kind counts toward each group."""
    layout = f"a label for each {row}, or a row for each {row} and a column for each group"
    if groups is None:
        groups = [0] * rows
    if isinstance(groups, str | dict | set) or not hasattr(groups, "__len__"):
        raise FairimError(f"groups must have {layout}, not be a {type(groups).__name__}.")
    nested = isinstance(groups, list | tuple) and any(np.ndim(each) for each in groups[:1])
    if nested or getattr(groups, "ndim", 1) != 1:
        profile = amounts("groups", groups, 2, layout).to_dense()
        names = tuple(getattr(groups, "columns", range(profile.shape[1])))
        kinds = torch.arange(len(profile))
    else:
        names, kinds = _labels(groups.tolist() if hasattr(groups, "tolist") else list(groups))
        profile = torch.eye(len(names), dtype=torch.float64)
    if len(kinds) != rows:
        raise FairimError(
            f"groups describes {len(kinds):,} {row}s, but the matrix has {rows:,} rows."
        )
    return names, kinds, profile


def _labels(labels: list[Any]) -> tuple[tuple[Hashable, ...], Tensor]:
    for place, label in enumerate(labels):
        if not isinstance(label, str | int | float) or label != label:
            raise FairimError(f"groups[{place}] is {label!r}, but a label is a text or a number.")
    names = tuple(sorted(set(labels), key=lambda label: (isinstance(label, str), label)))
    index = {name: place for place, name in enumerate(names)}
    return names, torch.tensor([index[label] for label in labels], dtype=torch.int64)
