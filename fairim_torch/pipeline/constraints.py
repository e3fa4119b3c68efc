"""From the settings to the sets that are allowed: a count, seats, lists of people and money."""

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
from fairim_torch.pipeline.limits import counts_of
from fairim_torch.pipeline.rounds import EarlierRounds
from fairim_torch.settings import Settings
from fairim_torch.solvers.breaches import names_of

FIRST_ROUND = EarlierRounds()


def allowed_people(
    network: Network, settings: Settings, earlier: EarlierRounds = FIRST_ROUND
) -> Constraint:
    """Who may be asked in this round, and at what cost, for any count.

    The included need not be candidates. Nobody is asked twice, whatever list they are on.
    """
    included = np.sort(data.select_people(network, "include", settings.include))
    excluded = data.select_people(network, "exclude", settings.exclude)
    if len(both := np.intersect1d(included, excluded)):
        raise FairimError(
            f"Both included and excluded: {names_of(network, both)}. "
            "Take them off one of the lists."
        )
    free = np.full(network.nodes, settings.candidates is None)
    free[data.select_people(network, "candidates", settings.candidates)] = True
    free[included] = free[excluded] = False
    free[earlier.attended.numpy()] = free[earlier.absent.numpy()] = False
    invited = earlier.invited(torch.from_numpy(included))
    allowed = Constraint(int(free.sum()) + len(invited), torch.from_numpy(free), invited)
    costs = costs_of(network, settings, allowed, earlier)
    counts = counts_of(network, settings, earlier.attended, allowed.eligible, costs)
    if settings.max_cost is None:
        return replace(allowed, counts=counts)
    return replace(allowed, costs=costs, max_cost=settings.max_cost, counts=counts)


def costs_of(
    network: Network, settings: Settings, allowed: Constraint, earlier: EarlierRounds
) -> Tensor | None:
    """Those whom this round cannot pay need no cost. In fair shares they count at the mean."""
    if settings.costs is None:
        return None
    given = [data.select_people(network, "given", named) for named in settings.lists.values()]
    paid = torch.cat([allowed.included, *(earlier.invited(torch.from_numpy(own)) for own in given)])
    needed = allowed.eligible | indicator(paid, network.nodes)
    costs = torch.tensor(data.node_costs(network, settings.costs, needed.numpy()), device="cpu")
    return costs.nan_to_num(float(costs.nanmean().nan_to_num()))


def sized(
    network: Network, allowed: Constraint, k: int | None, earlier: EarlierRounds = FIRST_ROUND
) -> Constraint:
    """`allowed_people` with a count. Where money limits the set, k is a most, and may be None."""
    included = allowed.included
    if k is not None and len(included) > k:
        raise FairimError(
            f"include names {len(included)} people ({names_of(network, included)}), who count "
            f"toward k={k}. Use k={len(included)} or more."
        )
    if k is None or allowed.costs is not None:
        if not allowed.without_counts().allows(included) and allowed.costs is not None:
            raise FairimError(
                f"The people in include ({names_of(network, included)}) cost "
                f"{allowed.cost(included):g}, which is more than max_cost={allowed.max_cost:g}."
            )
        if not len(included) and not allowed.without_counts().admits(included).any():
            raise FairimError(_nobody_affordable(network, allowed))
        return earlier.constraint(replace(allowed, k=min(allowed.k, k or allowed.k)))
    if k > network.nodes:
        raise FairimError(
            f"k={k} is more than the {network.nodes:,} people in the network. "
            f"Use k={network.nodes} or less."
        )
    if k > allowed.k:
        people = torch.cat([included, allowed.eligible.nonzero()[:, 0]])
        later = len(earlier.attended) + len(earlier.absent)
        barring = "candidates, exclude and earlier rounds" if later else "candidates and exclude"
        who = f" ({names_of(network, people)})" if len(people) else ""
        raise FairimError(
            f"k={k}, but {barring} leave only {len(people)} who may be asked{who}. "
            "Lower k, or allow more people."
        )
    return earlier.constraint(replace(allowed, k=k))


def seated(constraint: Constraint, groups: Groups, reserved: NDArray[np.int64]) -> Constraint:
    """`constraint` with at least `reserved` seeds of each group, if that is possible."""
    strata, included = len(groups.membership), constraint.included.numpy()
    free = np.bincount(groups.stratum_of[constraint.eligible.numpy()], minlength=strata)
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
    seating += np.bincount(groups.stratum_of[included], minlength=strata)
    seats = listed(f"{groups.names[i]} {reserved[i]}" for i in np.flatnonzero(reserved))
    if seating.sum() > constraint.k:
        raise FairimError(
            f"The seats ({seats}) take at least {seating.sum()} people"
            f"{', with those included' if len(included) else ''}, "
            f"but k={constraint.k}. Raise k, or set fewer with concept.seats."
        )
    parts = groups.stratum_of.astype(np.int64), groups.membership * 1.0, reserved * 1.0, seating
    constraint = replace(constraint, seats=Seats(*map(torch.from_numpy, parts)))
    if constraint.costs is not None and not constraint.without_counts().allows(constraint.start()):
        # Where groups overlap, two cheap people may fill the seats of one dear person.
        seating = _cheapest_people(constraint, groups, open_seats)
        seating += np.bincount(groups.stratum_of[included], minlength=strata)
        constraint = replace(constraint, seats=Seats(*map(torch.from_numpy, (*parts[:3], seating))))
    if constraint.costs is not None and not constraint.without_counts().allows(
        cheapest := constraint.start()
    ):
        raise FairimError(
            f"The cheapest people for the seats ({seats}) cost {constraint.cost(cheapest):g}, "
            f"but max_cost={constraint.max_cost:g}. Raise it, or set fewer with concept.seats."
        )
    return constraint


def seated_in_part(
    constraint: Constraint, groups: Groups, reserved: NDArray[np.int64]
) -> Constraint:
    """`seated`, for one round of a campaign, which cannot undo who came before. Seats that it
    cannot fill are given up, first by the group that is nearest to its own."""
    sitting, seats = groups.members_among(constraint.included.numpy()), reserved.copy()
    free = groups.members_among(constraint.eligible.nonzero()[:, 0].numpy())
    seats = np.minimum(seats, sitting + np.minimum(free, constraint.k - len(constraint.included)))
    while (seats > sitting).any():
        try:
            return seated(constraint, groups, seats)
        except FairimError:
            seats[np.where(seats > sitting, seats / np.maximum(reserved, 1), 0).argmax()] -= 1
    return seated(constraint, groups, seats)


def _nobody_affordable(network: Network, allowed: Constraint) -> str:
    free = allowed.eligible.nonzero()[:, 0]
    if allowed.costs is None or not len(free):
        return "Nobody is left who may be asked. Allow more people."
    cheapest = free[allowed.costs[free].argmin()][None]
    return (
        f"max_cost={allowed.max_cost:g} pays for nobody: the cheapest who may be asked "
        f"({names_of(network, cheapest)}) costs {allowed.cost(cheapest):g}."
    )


def _fewest_people(membership: NDArray, free: NDArray, seats: NDArray) -> NDArray[np.int64]:
    """The fewest people of each stratum who fill `seats`: an integer program if groups overlap."""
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


def _cheapest_people(constraint: Constraint, groups: Groups, seats: NDArray) -> NDArray[np.int64]:
    """How many from each stratum fill `seats` at the least cost, within the count."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    costs, free = np.asarray(constraint.costs), np.flatnonzero(constraint.eligible.numpy())
    free = free[np.lexsort((costs[free], groups.stratum_of[free]))]
    strata = groups.stratum_of[free]
    free = free[np.arange(len(free)) - np.searchsorted(strata, strata) < seats.max()]
    ones, strata = np.ones(len(free)), groups.stratum_of[free]
    limits = [
        LinearConstraint(groups.membership[strata].T.astype(float), lb=seats),
        LinearConstraint(ones, ub=constraint.k - len(constraint.included)),
    ]
    chosen = milp(costs[free], constraints=limits, integrality=ones, bounds=Bounds(0, 1)).x > 0.5
    return np.bincount(strata[chosen], minlength=len(groups.membership))
