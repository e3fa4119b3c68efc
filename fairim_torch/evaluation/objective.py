"""A concept's own objective on fresh cascades, and whether what it requires is met."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept, Demands
from fairim_torch.evaluation.estimates import estimate, estimates, linearised, smallest_estimate
from fairim_torch.evaluation.scoring import ROUNDING
from fairim_torch.results import Estimate, GroupResult
from fairim_torch.sampling.simulation import half_width


def with_demands(concept: Concept, levels: Tensor) -> Concept:
    """The concept with the demands that the result reports."""
    values = levels.mean(0)
    return replace(concept, demands=Demands(values, half_width(levels) / values.clamp(min=1e-9)))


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
    return levels[..., -len(concept.sizes) - 1 :]


def measured(
    concept: Concept, levels: Tensor, unseen: Tensor, met: bool, demands: Tensor | None
) -> Estimate:
    """`unseen` is each column's least error, and `demands` their levels on the same cascades."""
    name, levels, sizes = (
        concept.objective(met),
        own_columns(levels, concept),
        concept.sizes,
    )
    if name == "influence":
        return estimates(levels[:, -1:], 0.0, concept.people, unseen[-1:])[0]
    if name == "min_fraction":
        return smallest_estimate(levels[:, :-1] / sizes, unseen[:-1] / sizes)
    if name == "mean_violation":
        if concept.needs_demands and demands is not None:
            levels = levels - torch.nn.functional.pad(demands - demands.mean(0), (0, 1))
        return estimate(linearised(lambda values: -concept.measure(values, met), levels), 0.0, 1.0)
    everyone = concept.measure(concept.vector(sizes, concept.people), met)
    return estimate(
        linearised(lambda values: concept.measure(values, met), levels), most=float(everyone)
    )
