"""`at_most` and `at_least`: limits on the seeds for each value of a column, and their clashes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.concepts.by_group import by_group
from fairim_torch.data.network import Network
from fairim_torch.errors import FairimError, counted, listed
from fairim_torch.functions.interface import EMPTY, first
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.counts import Counts
from fairim_torch.optim.feasible import allowed_near, best_allowed
from fairim_torch.settings import Settings, whole_number

SIGNS = {"at_most": 1.0, "at_least": -1.0}


def counts_of(
    network: Network, settings: Settings, attended: Tensor, askable: Tensor, costs: Tensor | None
) -> Counts | None:
    """The limits on the whole campaign's seeds. Where too many came already, no more are asked."""
    counts = None
    for key in reversed(SIGNS):
        limits = getattr(settings, key) or {}
        if not isinstance(limits, Mapping):
            raise FairimError(
                f"{key} gives a number for each column, as in {key}={{village:2}}, or for some "
                f"of its values, as in {key}={{village:{{A:3,B:5}}}}.",
                key=key,
            )
        for name, given in reversed(list(limits.items())):
            counts = _of_a_column(network, key, name, given).beside(counts)
    if counts is None:
        return None
    limits = torch.maximum(counts.limits, counts.held(attended).where(counts.signs > 0, -torch.inf))
    if costs is None:
        return replace(counts, limits=limits)
    prices = costs.masked_fill(~askable, torch.inf).repeat(len(counts.lines))
    cheapest = costs.new_full((len(limits) + 1,), torch.inf)
    cheapest = cheapest.scatter_reduce_(0, counts.lines.flatten(), prices, "amin")[:-1]
    return replace(counts, limits=limits, cheapest=cheapest.nan_to_num(posinf=0.0))


def _of_a_column(network: Network, key: str, name: Any, given: Any) -> Counts:
    """Someone with a blank is on no line."""
    name = data.node_column_name(network, name, key)
    column = network.node_columns[name]
    codes = torch.tensor(column.codes, dtype=torch.int64, device="cpu")
    labels = [f"{name}={label}" for label in column.labels]
    if isinstance(given, Mapping):
        numbers = by_group(f"{key} for {name}", {str(k): v for k, v in given.items()}, labels)
        numbers = {i: whole_number(f"{key} for {labels[i]}", v, 0) for i, v in numbers.items()}
    else:
        present = codes[codes >= 0].unique().tolist()
        numbers = dict.fromkeys(present, whole_number(f"{key} for {name}", given, 0))
    line_of = codes.new_full((len(labels) + 1,), EMPTY)
    line_of[list(numbers)] = first(len(numbers))
    wanted = torch.tensor(list(numbers.values()), dtype=torch.float64, device="cpu")
    signs = torch.full_like(wanted, SIGNS[key])
    return Counts.of(line_of[codes], signs, wanted, [labels[i] for i in numbers])


def checked(constraint: Constraint, k: int | None) -> Constraint:
    """`constraint`, or an error that names limits which cannot all hold, and none that could go."""
    if (counts := constraint.counts) is None or _possible(constraint):
        return constraint
    _check_each_line(constraint, counts)
    money = None if constraint.costs is None else constraint.max_cost
    others = {f"k={k}": k, f"max_cost={money or 0:g}": money, "the seats": constraint.seats}
    needed = {name for name, value in others.items() if value is not None}
    kept = torch.ones_like(counts.signs, dtype=torch.bool)

    def clashes(lines: Tensor, rest: set[str]) -> bool:
        count, spend, seats = (name in rest for name in others)
        limits = counts.limits.where(lines, constraint.items)
        own = replace(
            constraint,
            k=constraint.k if count else constraint.items,
            max_cost=constraint.max_cost if spend else torch.inf,
            seats=constraint.seats if seats else None,
            counts=replace(counts, limits=limits),
        )
        return best_allowed(own, 0 * own.eligible.double(), any_size=not count) is None

    for column in range(len(counts.lines)):
        if clashes(fewer := kept & (counts.column != column), needed):
            kept = fewer
    for name in others:
        if name in needed and clashes(kept, needed - {name}):
            needed.remove(name)
    names = [_described(counts, column) for column in counts.column[kept].unique().tolist()]
    seeded = len(constraint.included)
    already = (
        f" They count the {counted(seeded, 'person', 'people')} in attended and include."
        * bool(seeded)
    )
    raise FairimError(
        "No list of the people who may be asked keeps to all of these together: "
        f"{'; '.join([*names, *sorted(needed)])}.{already} Raise or lower one of them."
    )


def in_part(constraint: Constraint) -> Constraint:
    """For one simulated round, which cannot do the whole campaign's work. Leasts that it cannot
    reach are left to later rounds, the largest first; places that it cannot fill stay empty."""
    while (counts := constraint.counts) is not None and not _possible(constraint):
        owed = (-counts.spare(constraint.included)).clamp(min=0) * (counts.signs < 0)
        if owed.any():
            limits = counts.limits + (first(len(owed)) == owed.argmax())
            constraint = replace(constraint, counts=replace(counts, limits=limits))
        elif constraint.seats is not None:
            constraint = replace(constraint, seats=None)
        elif constraint.k > len(constraint.included):
            constraint = replace(constraint, k=constraint.k - 1)
        else:
            break
    return constraint


def _possible(constraint: Constraint) -> bool:
    costs = 0 * constraint.eligible.double() if constraint.costs is None else constraint.costs
    places = constraint.k - len(constraint.included)
    # Mostly the count alone shows it, with no integer program.
    if (counts := constraint.counts) is not None and places >= 0:
        owed = (-counts.spare(constraint.included)).clamp(min=0) * (counts.signs < 0)
        if torch.bincount(counts.column, owed, minlength=1).amax() > places:
            return False
    return allowed_near(constraint, constraint.included, -costs) is not None


def _check_each_line(constraint: Constraint, counts: Counts) -> None:
    held, wanted = counts.held(constraint.included), counts.limits.abs().long()
    free = held + counts.held(constraint.eligible.nonzero()[:, 0])
    if over := ((counts.signs > 0) & (held > wanted)).nonzero()[:, 0].tolist():
        lines = listed(
            f"{counts.names[i]} ({held[i]} for {counted(int(wanted[i]), 'place')})" for i in over
        )
        raise FairimError(
            f"include names more people than at_most allows in {lines}. Raise at_most, or include "
            "fewer.",
            key="at_most",
        )
    if short := ((counts.signs < 0) & (free < wanted)).nonzero()[:, 0].tolist():
        lines = listed(f"{counts.names[i]} ({wanted[i]} of {free[i]})" for i in short)
        raise FairimError(
            f"at_least asks for more people than may be asked in {lines}. Lower at_least for "
            "those values, or allow more people.",
            key="at_least",
        )


def _described(counts: Counts, column: int) -> str:
    """Such as "at_least for village (80 in all)"."""
    own = (counts.column == column).nonzero()[:, 0]
    key, name = "at_most" if counts.signs[own[0]] > 0 else "at_least", counts.names[int(own[0])]
    return f"{key} for {name.partition('=')[0]} ({int(counts.limits[own].abs().sum()):,} in all)"
