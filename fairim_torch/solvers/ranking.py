"""What the baselines that rank people share. They look at no sample, and search nothing."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.errors import listed
from fairim_torch.functions.interface import first
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.feasible import allowed_near
from fairim_torch.solvers.interface import Answer, Instance, Origin, Solver, origin_of


@dataclass(frozen=True)
class Ranking(Solver):
    """A rule that needs the ties alone, and not how likely the message is to cross them."""

    def order(self, model: LiveEdgeModel, generator: torch.Generator) -> Tensor:
        """Everyone, from the first to be asked to the last."""
        raise NotImplementedError

    def choose(self, origin: Origin, constraint: Constraint, generator: torch.Generator) -> Tensor:
        """The seeds, with the included among them."""
        return from_the_top(constraint, self.order(origin.model, generator))

    def solve(self, instance: Instance) -> Answer:
        chosen = self.choose(origin_of(instance), instance.constraint, instance.generator())
        return checked(instance, chosen)


def from_the_top(constraint: Constraint, ranking: Tensor) -> Tensor:
    """The included, then those of `ranking` who may be asked and can be paid. Seats are ignored."""
    ranking = ranking[constraint.eligible[ranking]]
    if constraint.counts is not None:
        return _within_counts(replace(constraint, seats=None), ranking)
    chosen, places = constraint.included.tolist(), constraint.k - len(constraint.included)
    if constraint.costs is None:
        return ranking.new_tensor(chosen + ranking[:places].tolist())
    left = float(constraint.limits[-1]) - constraint.cost(constraint.included)
    for person, cost in zip(ranking.tolist(), constraint.costs[ranking].tolist(), strict=True):
        if cost <= left and len(chosen) < constraint.k:
            chosen.append(person)
            left -= cost
    return ranking.new_tensor(chosen)


def _within_counts(constraint: Constraint, ranking: Tensor) -> Tensor:
    chosen = constraint.included
    while len(admitted := ranking[constraint.admits(chosen)[ranking]]):
        chosen = torch.cat([chosen, admitted[:1]])
    merit = torch.zeros(constraint.items, dtype=torch.float64, device=ranking.device)
    merit[ranking] = first(len(ranking)).flip(0).double()
    allowed = allowed_near(constraint, chosen, merit)
    return chosen if allowed is None else allowed


def checked(instance: Instance, chosen: Tensor) -> Answer:
    """The answer, with a warning if it leaves reserved seats empty."""
    seats = instance.constraint.seats
    if seats is None:
        return Answer.of(chosen)
    unfilled = (seats.taken(chosen).double() @ seats.membership < seats.least).nonzero()[:, 0]
    short = [origin_of(instance).groups.names[group] for group in unfilled.tolist()]
    warning = f"This solver left seats of {listed(short)} unfilled. The default solver fills them."
    return Answer.of(chosen, warnings=(warning,) if short else ())
