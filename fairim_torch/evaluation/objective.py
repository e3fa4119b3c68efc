"""A list's objective on fresh cascades, and the bound beside it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.evaluation.estimates import estimate, estimates, linearised, smallest_estimate
from fairim_torch.evaluation.spread import OneCampaign
from fairim_torch.evaluation.standing import Standing
from fairim_torch.evaluation.worst_off import chance_shares, worst_off
from fairim_torch.numerics import ROUNDING, TINY
from fairim_torch.objectives.base import Objective, share_of_best
from fairim_torch.results import Bound, Estimate


def measured(standing: Standing, batch_means: Tensor | None = None) -> Estimate:
    """The objective, as results name it. Other `batch_means` (BATCHES, m + 1) are those of a set
    that is measured by the same standards."""
    batch_means = standing.tally.batch_means if batch_means is None else batch_means
    measure = _MEASURES.get(standing.objective.name, _welfare)
    return measure(standing, own_columns(batch_means, standing.objective))


def own_columns(values: Tensor, objective: Objective) -> Tensor:
    """An objective that ignores the groups sees the total alone."""
    return values[..., -len(objective.sizes) :]


def to_bound(standing: Standing, values: Tensor) -> Objective:
    """The objective whose bound speaks of a list with these mean `values` (m + 1,).

    A list that meets its requirement only within the error must be among the sets that are bounded.
    """
    objective, met = standing.objective, standing.fulfilment
    if objective.requirement is None or not (met and met.within_error):
        return objective
    return replace(objective, requirement=objective.requirement.admitting(values))


def checked_bound(
    name: str, bound: float | None, reached: Estimate
) -> tuple[Bound | None, list[str]]:
    """What a result says of an estimator's `bound`, and the warnings.

    The seeds' own figure is an estimate too, so a bound that it beats by less than the width of its
    interval is raised to it. One that it beats by more is wrong, and is withheld.
    """
    if bound is None:
        return None, []
    error = reached.high - reached.low + ROUNDING * max(1.0, abs(reached.mean))
    if name == "mean_violation":
        if -bound > reached.mean + error:
            return None, [withheld(name, -bound, reached)]
        least = min(max(0.0, -bound), reached.mean)
        return Bound(name, least, reached.mean - least), []
    if bound < reached.mean - error:
        return None, [withheld(name, bound, reached)]
    bound = max(bound, reached.mean)
    if name == "min_chance" and bound == 0:
        # Every list leaves someone out, and nothing is proved of how many, or of the others.
        return Bound(name, 0.0, math.nan), []
    return Bound(name, bound, (bound - reached.mean) / max(abs(bound), abs(reached.mean), TINY)), []


def withheld(name: str, bound: float, reached: Estimate) -> str:
    """The warning for a bound that the seeds themselves beat."""
    return (
        f"The bound is withheld: it came out as {bound:.4g} for {name}, but these seeds do better, "
        f"with {reached.low:.4g} to {reached.high:.4g}. One bound in twenty may fail by chance, so "
        "try another seed. A concept that is not concave fails every time."
    )


def shares_of_best(standing: Standing, lists: list[Tensor], values: Tensor) -> Tensor:
    """Each list's objective as a share of the best: that of the first list or the second.

    `values` are the lists' means. Shapes: (lists, m + 1) -> (lists,).
    """
    objective = standing.problem.objective
    if objective.name == "min_chance":
        worths = chance_shares(standing.scorer, lists, standing.tally.cascades)
    elif objective.tail is not None:
        tallies = [standing.scorer.tally(people, standing.tally.cascades) for people in lists]
        each = [OneCampaign(own.by_cascade, objective.sizes) for own in tallies]
        worths = torch.stack([own.worst_campaigns(objective.tail).mean() for own in each])
    else:
        worths = objective.worth(own_columns(values.clamp(min=0), objective))
    return share_of_best(worths, worths[:2].amax()).clamp(max=1)


def _unseen(standing: Standing) -> Tensor:
    tally = standing.tally
    unseen = standing.scorer.simulator.unseen(tally.mean, tally.cascades)
    return own_columns(unseen, standing.objective)


def _influence(standing: Standing, batch_means: Tensor) -> Estimate:
    everyone = standing.objective.sizes[-1:]
    return estimates(batch_means[:, -1:], 0.0, everyone, _unseen(standing)[-1:])[0]


def _min_fraction(standing: Standing, batch_means: Tensor) -> Estimate:
    fractions = standing.objective.fractions
    return smallest_estimate(fractions(batch_means), fractions(_unseen(standing)))


def _mean_violation(standing: Standing, batch_means: Tensor) -> Estimate:
    required, demands = standing.requirement, standing.demand_means
    if required and required.estimated and demands is not None:
        # The demands' noise is paired with the list's.
        batch_means = batch_means - torch.nn.functional.pad(demands - demands.mean(0), (0, 1))
    shortfalls = linearised(lambda values: -standing.objective.measure(values), batch_means)
    return estimate(shortfalls, 0.0, 1.0)


def _min_chance(standing: Standing, batch_means: Tensor) -> Estimate:
    found = worst_off(standing.scorer, standing.people, standing.tally.cascades)
    return Estimate(0.0, 0.0, 0.0) if found.unreached else found.chance


def _least_share(standing: Standing, batch_means: Tensor) -> Estimate:
    tail = standing.objective.tail or 1
    return estimate(standing.figures.one_campaign.worst_campaigns(tail), 0.0, 1.0)


def _welfare(standing: Standing, batch_means: Tensor) -> Estimate:
    objective = standing.objective
    most = float(objective.measure(objective.sizes)) if objective.concave else math.inf
    return estimate(linearised(objective.measure, batch_means), most=most)


# By the objective's name. Each has an interval of its own kind.
_MEASURES: Mapping[str, Callable[[Standing, Tensor], Estimate]] = {
    "influence": _influence,
    "min_fraction": _min_fraction,
    "mean_violation": _mean_violation,
    "min_chance": _min_chance,
    "least_share": _least_share,
}
