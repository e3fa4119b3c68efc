"""Why each person is on the list."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from fairim_torch.data.network import Network
from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.interface import indicator
from fairim_torch.optim.local_search import best_replacements
from fairim_torch.results import Estimate, SeedResult
from fairim_torch.sampling.limits import row_limit
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.sampling.schedule import IndependentRows, SharedWorlds
from fairim_torch.tasks.study import EXPLANATION, Solution, Study

# Losses come from this many independent samples, and Student's t for their 95% interval.
SAMPLES, T_95 = 8, 2.365
# Together they hold this share of the rows that the solve drew, within these bounds;
# and never more than this share of what a solve may hold.
SHARE_OF_ROWS, FEWEST_ROWS, MOST_ROWS = 0.1, 40_000, 400_000
FEWEST_WORLDS = 32


def own_id(network: Network, person: int) -> Any:
    return network.ids[person] if network.own_ids is None else network.own_ids[person]


@dataclass(frozen=True, eq=False)
class Explainer:
    study: Study
    rows_drawn: int

    @cached_property
    def _samples(self) -> list[Coverage]:
        sampler = Sampler(self.study.diffusion, self.study.groups, EXPLANATION)
        rows = min(max(SHARE_OF_ROWS * self.rows_drawn, FEWEST_ROWS), MOST_ROWS)
        limit = row_limit(sampler, None, self.study.effort.precision)
        rows = min(rows, SHARE_OF_ROWS * limit.rows) / SAMPLES
        counts = sampler.sizes * (rows / sampler.people)
        if sampler.shares_worlds:
            counts = torch.maximum(counts, sampler.per_world * (FEWEST_WORLDS // SAMPLES))
            counts = SharedWorlds(sampler, self.study.simulator).whole(counts)
        else:
            counts = IndependentRows(sampler).whole(counts)
        return [sampler.coverage(sampler.draw(counts)) for _ in range(SAMPLES)]

    def seeds(self, people: Tensor, solution: Solution) -> list[SeedResult]:
        network, names = self.study.network, self.study.groups.names
        losses = torch.stack([_sole_reach(sample, people) for sample in self._samples])
        mean, error = losses.mean(0), losses[..., -1].std(0) * (T_95 / SAMPLES**0.5)
        details = []
        for person, lost, margin, stand_in in zip(
            people.tolist(),
            mean.tolist(),
            error.tolist(),
            _stand_ins(people, solution),
            strict=True,
        ):
            *by_group, loss = lost
            attributes = {
                name: column.labels[column.codes[person]] if column.codes[person] >= 0 else ""
                for name, column in network.node_columns.items()
            }
            details.append(
                SeedResult(
                    own_id(network, person),
                    attributes,
                    Estimate(loss, max(loss - margin, 0.0), loss + margin),
                    names[by_group.index(max(by_group))] if any(by_group) else None,
                    own_id(network, stand_in) if stand_in >= 0 else None,
                )
            )
        return details


def _sole_reach(sample: Coverage, people: Tensor) -> Tensor:
    """The influence, by group and in all, that goes through each seed alone. Shape: (k, m + 1)."""
    own = sample.restrict(people)
    once = own.cover(torch.ones_like(people)) == 1
    return own.across(own.loads(own.weights * once, own.profile).contiguous())


def _stand_ins(people: Tensor, solution: Solution) -> list[int]:
    """By the concept's own ranking, among the people who may be asked."""
    population, problem = solution.concept.population, solution.problem
    objective, chosen, allowed = problem.objective, people, population.free
    if len(allowed) < population.people:
        others = allowed[~indicator(people, population.people)[allowed]]
        allowed, chosen = (
            torch.cat([people, others]),
            torch.arange(len(people), device=people.device),
        )
        objective = solution.rounds.unconstrained(solution.rounds.sample).restrict(allowed)
    found = best_replacements(objective, chosen, problem.goal)
    return torch.where(found >= 0, allowed[found], -1).tolist()
