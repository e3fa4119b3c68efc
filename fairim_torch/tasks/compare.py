"""`task=compare`: several seed sets on the same cascades."""

from itertools import combinations

import torch
from torch import Tensor

from fairim_torch.evaluation.estimates import estimates
from fairim_torch.evaluation.result import Reporter
from fairim_torch.results import Comparison, Difference
from fairim_torch.settings import Choice
from fairim_torch.solvers.degree import highest_degrees
from fairim_torch.tasks.single import given_seeds
from fairim_torch.tasks.study import Study


def compare(study: Study) -> Comparison:
    """The given seeds, if any, set the budget, so that all lists are of one length."""
    settings, reporter = study.settings, Reporter(study)
    given = None if settings.given is None else given_seeds(study)
    k = settings.k if given is None else len(given)
    if k != settings.k:
        study.warnings.append(
            f"Every list has {k} seeds, as many as given names, and not k={settings.k}."
        )
    choices = {
        name: Choice(name)
        for name in (("total", "dc", "maximin") if study.groups.names else ("total",))
    }
    if study.groups.names or settings.concept.name != "dc":
        choices[settings.concept.name] = settings.concept
    concepts = {name: study.concept(choice, k) for name, choice in choices.items()}
    solutions = {name: study.solve(name, concept) for name, concept in concepts.items()}
    sets = {name: reporter.seeds(solution) for name, solution in solutions.items()}
    by_degree = highest_degrees(study.diffusion.cascade, study.free, k - len(study.included))
    sets["degree"] = torch.cat([study.included, study.free[by_degree]]).sort().values
    if given is not None:
        sets["given"] = given
    pictured = settings.concept.name if settings.concept.name in solutions else "total"
    with study.clock("evaluate"):
        cascades = reporter.scorer.settle(sets[pictured])
        levels = {
            name: reporter.scorer.tally(people, cascades).levels for name, people in sets.items()
        }
        results = {
            name: reporter.result(
                solutions.get(name, solutions["total"]),
                cascades,
                given=None if name in solutions else people,
                solver=None if name in solutions else name,
                rivals=list(sets.values()),
                demands_k=k,
                pictured=name == pictured,
            )
            for name, people in sets.items()
        }
        differences = [
            _difference(reporter, first, second, levels[first], levels[second])
            for second, first in combinations(sets, 2)
        ]
    return Comparison(task="compare", network={}, results=results, differences=differences)


def _difference(
    reporter: Reporter, first: str, second: str, own: Tensor, other: Tensor
) -> Difference:
    names = reporter.study.groups.names
    *groups, total = estimates(own - other)
    fraction = reporter.scorer.worst_difference(own, other) if names else None
    return Difference(first, second, total, fraction, dict(zip(names, groups, strict=True)))
