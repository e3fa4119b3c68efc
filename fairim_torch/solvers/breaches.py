"""How a list that no search made may break the constraint."""

from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.data.network import Groups, Network
from fairim_torch.errors import listed
from fairim_torch.functions.interface import indicator
from fairim_torch.optim.constraint import Constraint


def breaches(
    network: Network, groups: Groups, constraint: Constraint, people: Tensor
) -> dict[str, str]:
    """Each way in which a list breaks the constraint, such as "is too long", with the details."""
    included, faults = constraint.included, {}
    if len(barred := constraint.movable(people[~constraint.eligible[people]])):
        faults["names people who may not be asked"] = names_of(network, barred)
    if len(absent := included[~indicator(people, network.nodes)[included]]):
        faults["leaves out people in include"] = names_of(network, absent)
    if (seats := constraint.seats) is not None:
        filled, due = groups.members_among(people.numpy()), seats.least.long().tolist()
        if short := [i for i, own in enumerate(due) if filled[i] < own]:
            faults["leaves seats empty"] = listed(
                f"{groups.names[i]} has {filled[i]} of {due[i]}" for i in short
            )
    if (counts := constraint.counts) is not None:
        held, broken = counts.held(people), counts.spare(people) < 0
        for key, own in (("at_most", counts.signs > 0), ("at_least", counts.signs < 0)):
            if lines := (broken & own).nonzero()[:, 0].tolist():
                faults[f"breaks {key}"] = listed(f"{counts.names[i]} has {held[i]}" for i in lines)
    if constraint.costs is not None and constraint.cost(people) > constraint.limits[-1]:
        faults["costs too much"] = (
            f"{constraint.cost(people) - constraint.max_cost:g} over max_cost"
        )
    if len(people) > constraint.k:
        faults["is too long"] = f"{len(people) - constraint.k} over k"
    return faults


def names_of(network: Network, people: NDArray | Tensor) -> str:
    """Their ids, for a message."""
    return listed(network.ids[person] for person in people.tolist())
