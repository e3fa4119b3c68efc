"""A concept's own objective on fresh cascades, and whether what it requires is met."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept, Demands
from fairim_torch.evaluation.estimates import estimate, estimates, linearised, smallest_estimate
from fairim_torch.evaluation.scoring import ROUNDING, Scorer
from fairim_torch.pipeline.certify import upper_bound
from fairim_torch.pipeline.job import shares_of
from fairim_torch.pipeline.problem import Problem, Solved
from fairim_torch.results import Bound, Estimate, GroupResult
from fairim_torch.sampling.simulation import half_width


@dataclass(frozen=True, eq=False)
class Standing:
    """Each group's figures against what it is held to.

    `demands` are their levels on the same cascades, and `concept` holds them as reported.
    """

    influence: Estimate
    groups: list[GroupResult]
    concept: Concept
    demands: Tensor | None

    @property
    def min_fraction(self) -> float | None:
        return min((group.fraction for group in self.groups), default=None)

    @property
    def within_error(self) -> bool:
        return within_error(self.groups, self.concept)

    @property
    def met(self) -> bool | None:
        """A floor must be met outright; demands, which small groups often tie, within error."""
        if self.concept.required is None:
            return None
        if self.concept.needs_demands:
            return self.within_error
        return all(map(reaches_target, self.groups))


def standing_of(
    scorer: Scorer,
    problem: Problem,
    levels: Tensor,
    people: Tensor,
    k: int | None,
    cascades: int,
    with_shares: bool = False,
) -> Standing:
    """Of the set `people`, which has these `levels`. `with_shares` asks for demands in any case."""
    job, concept, asked = scorer.job, problem.concept, None
    figures, columns = (
        scorer.figures(levels, scorer.seats(people), cascades),
        concept.group_fields(),
    )
    if problem.constraint.seats is not None:
        columns["seats"] = problem.constraint.seats.least.long().tolist()
    if len(job.earlier.attended):
        columns["attended"] = job.strata.count(job.earlier.attended).long().tolist()
    if (with_shares or concept.needs_demands) and job.groups.names:
        asked = scorer.demands(k, cascades)
        columns |= figures.against(asked) | {"fair_seeds": shares_of(job, k).fair_seeds}
        concept = with_demands(concept, asked) if concept.needs_demands else concept
    return Standing(figures.influence, figures.groups(columns), concept, asked)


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


def bound_of(
    scorer: Scorer, solution: Solved, concept: Concept, met: bool, reached: float
) -> Bound:
    with scorer.job.monitor("bound"):
        bound = scorer.cache.get((solution.draft, met), lambda: upper_bound(solution, concept, met))
    name = concept.objective(met)
    if name == "mean_violation":
        least = min(max(0.0, -bound), reached)
        return Bound(name, least, reached - least)
    # The seeds' own figure is an estimate too, and a bound below it would only be noise.
    bound = max(bound, reached)
    return Bound(name, bound, (bound - reached) / max(abs(bound), abs(reached), 1e-300))
