"""From the settings to the sets that are allowed: a count, seats, lists of people and money."""

import math
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.network import Groups, Network
from fairim_torch.errors import FairimError, listed
from fairim_torch.functions.interface import indicator
from fairim_torch.optim.constraint import Constraint, Seats
from fairim_torch.settings import Settings


def allowed_people(network: Network, settings: Settings) -> Constraint:
    """Who may be asked and at what cost, for any count. The included need not be candidates."""
    included = np.sort(data.select_people(network, "include", settings.include))
    excluded = data.select_people(network, "exclude", settings.exclude)
    if len(both := np.intersect1d(included, excluded)):
        raise FairimError(
            f"Both included and excluded: {_names(network, both)}. Take them off one of the lists."
        )
    free = np.full(network.nodes, settings.candidates is None)
    free[data.select_people(network, "candidates", settings.candidates)] = True
    free[included] = free[excluded] = False
    costs = None if settings.costs is None else data.node_costs(network, settings.costs)
    return Constraint(
        int(free.sum()) + len(included),
        torch.from_numpy(free),
        torch.from_numpy(included),
        costs=None
        if costs is None or settings.max_cost is None
        else torch.tensor(costs, device="cpu"),
        max_cost=math.inf if settings.max_cost is None else settings.max_cost,
    )


def sized(network: Network, allowed: Constraint, k: int | None) -> Constraint:
    """`allowed_people` with a count. Where money limits the set, k is a most, and may be None."""
    included = allowed.included
    if k is not None and len(included) > k:
        raise FairimError(
            f"include names {len(included)} people ({_names(network, included)}), who count "
            f"toward k={k}. Use k={len(included)} or more."
        )
    if k is None or allowed.costs is not None:
        if not allowed.allows(included) and allowed.costs is not None:
            raise FairimError(
                f"The people in include ({_names(network, included)}) cost "
                f"{allowed.cost(included):g}, which is more than max_cost={allowed.max_cost:g}."
            )
        return replace(allowed, k=min(allowed.k, k or allowed.k))
    if k > network.nodes:
        raise FairimError(
            f"k={k} is more than the {network.nodes:,} people in the network. "
            f"Use k={network.nodes} or less."
        )
    if k > allowed.k:
        people = torch.cat([included, allowed.eligible.nonzero()[:, 0]])
        who = f" ({_names(network, people)})" if len(people) else ""
        raise FairimError(
            f"k={k}, but candidates and exclude leave only {len(people)} who may be asked{who}. "
            "Lower k, or allow more people."
        )
    return replace(allowed, k=k)


def seated(constraint: Constraint, groups: Groups, reserved: NDArray[np.int64]) -> Constraint:
    """`constraint` with at least `reserved` seeds of each group, if that is possible."""
    strata, included = len(groups.membership), constraint.included.numpy()
    free = np.bincount(groups.cell_of[constraint.eligible.numpy()], minlength=strata)
    sitting = groups.members_among(included)
    open_seats, members = np.maximum(reserved - sitting, 0), free @ groups.membership
    if short := np.flatnonzero(open_seats > members).tolist():
        raise FairimError(
            "There are more seats than people who may be asked in "
            + listed(
                f"{groups.names[i]} ({reserved[i]} seats, {members[i] + sitting[i]} people)"
                for i in short
            )
            + ". Set fewer with concept.seats."
        )
    seating = _fewest_people(groups.membership, free, open_seats)
    seating += np.bincount(groups.cell_of[included], minlength=strata)
    seats = listed(f"{groups.names[i]} {reserved[i]}" for i in np.flatnonzero(reserved))
    if seating.sum() > constraint.k:
        raise FairimError(
            f"The seats ({seats}) take at least {seating.sum()} people"
            f"{', with those included' if len(included) else ''}, "
            f"but k={constraint.k}. Raise k, or set fewer with concept.seats."
        )
    parts = groups.cell_of.astype(np.int64), groups.membership * 1.0, reserved * 1.0, seating
    constraint = replace(constraint, seats=Seats(*map(torch.from_numpy, parts)))
    if constraint.costs is not None and not constraint.allows(cheapest := constraint.start()):
        raise FairimError(
            f"The cheapest people for the seats ({seats}) cost {constraint.cost(cheapest):g}, "
            f"but max_cost={constraint.max_cost:g}. Raise it, or set fewer with concept.seats."
        )
    return constraint


def breaches(network: Network, groups: Groups, constraint: Constraint, people: Tensor) -> list[str]:
    """How a list breaks the constraint. The bound is on allowed sets, and says nothing of it."""
    included, faults = constraint.included, {}
    if len(barred := constraint.movable(people[~constraint.eligible[people]])):
        faults["names people who may not be asked"] = _names(network, barred)
    if len(absent := included[~indicator(people, network.nodes)[included]]):
        faults["leaves out people in include"] = _names(network, absent)
    if (seats := constraint.seats) is not None:
        filled, due = groups.members_among(people.numpy()), seats.least.long().tolist()
        if short := [i for i, own in enumerate(due) if filled[i] < own]:
            faults["leaves seats empty"] = listed(
                f"{groups.names[i]} has {filled[i]} of {due[i]}" for i in short
            )
    if constraint.costs is not None and constraint.cost(people) > constraint.limits[-1]:
        faults["costs too much"] = f"{constraint.cost(people):g} of {constraint.max_cost:g}"
    return [
        f"This list {fault}, so the bound does not apply to it: {details}."
        for fault, details in faults.items()
    ]


def _fewest_people(membership: NDArray, free: NDArray, seats: NDArray) -> NDArray[np.int64]:
    """The fewest people from each cell who fill `seats`: an integer program if groups overlap."""
    if membership.sum(1).max() <= 1 and membership.sum(0).max() <= 1:
        return membership @ seats
    from scipy.optimize import Bounds, LinearConstraint, milp

    ones = np.ones(len(free))
    filled = LinearConstraint(membership.T.astype(float), lb=seats)
    return (
        milp(ones, constraints=filled, integrality=ones, bounds=Bounds(0, free))
        .x.round()
        .astype(int)
    )


def _names(network: Network, people: NDArray | Tensor) -> str:
    return listed(network.ids[person] for person in people.tolist())
