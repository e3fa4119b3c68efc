"""A concept's own objective on fresh cascades, and whether what it requires is met."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.evaluation.estimates import estimate, estimates, linearised, smallest_estimate
from fairim_torch.evaluation.scoring import ROUNDING
from fairim_torch.results import Estimate, GroupResult
from fairim_torch.sampling.simulation import half_width


def with_demands(concept: Concept, levels: Tensor) -> Concept:
    """The concept with the demands that the result reports."""
    values = levels.mean(0)
    reported = values, half_width(levels) / values.clamp(min=1e-9)
    return replace(concept, population=replace(concept.population, demands=lambda: reported))


def reaches_target(group: GroupResult) -> bool:
    return group.target is None or group.influence.mean >= group.target * (1 - ROUNDING)


def demands_within_error(groups: Sequence[GroupResult]) -> bool:
    return all(group.surplus is None or group.surplus.high >= -ROUNDING for group in groups)


def within_error(groups: Sequence[GroupResult], concept: Concept) -> bool:
    """Whether no group falls short of what the concept requires by more than the sampling error."""
    if concept.needs_demands:
        return demands_within_error(groups)
    return all(group.influence.high >= (group.target or 0) * (1 - ROUNDING) for group in groups)


def own_columns(levels: Tensor, concept: Concept) -> Tensor:
    """A concept that ignores the groups sees the total alone."""
    return levels[..., -concept.m - 1 :]


def measured(
    concept: Concept, levels: Tensor, unseen: Tensor, met: bool, demands: Tensor | None
) -> Estimate:
    """`unseen` is each column's least error, and `demands` their levels on the same cascades."""
    name, levels, sizes = (
        concept.objective(met),
        own_columns(levels, concept),
        concept.population.sizes,
    )
    if name == "influence":
        return estimates(levels[:, -1:], 0.0, concept.population.people, unseen[-1:])[0]
    if name == "min_fraction":
        return smallest_estimate(levels[:, :-1] / sizes, unseen[:-1] / sizes)
    if name == "mean_violation":
        if concept.needs_demands and demands is not None:
            levels = levels - torch.nn.functional.pad(demands - demands.mean(0), (0, 1))
        return estimate(linearised(lambda values: -concept.measure(values, met), levels), 0.0, 1.0)
    everyone = concept.measure(
        torch.cat([sizes, sizes.new_full((1,), concept.population.people)]), met
    )
    return estimate(
        linearised(lambda values: concept.measure(values, met), levels), most=float(everyone)
    )
