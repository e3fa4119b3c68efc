"""`task=compare`: several seed sets on the same cascades."""

from dataclasses import replace
from itertools import combinations

from torch import Tensor

from fairim_torch.evaluation.estimates import estimates
from fairim_torch.evaluation.result import result_of, seeds_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import Job
from fairim_torch.results import Comparison, Difference
from fairim_torch.settings import Choice
from fairim_torch.solvers.degree import by_degree
from fairim_torch.solvers.ranking import from_the_top
from fairim_torch.tasks.single import given_seeds, solved


def compare(job: Job) -> Comparison:
    """The given seeds, if any, set the budget, so that all lists are of one length."""
    settings, scorer, warnings = job.settings, Scorer(job), []
    given = None if settings.given is None else given_seeds(job)
    k = settings.k if given is None or job.allowed.costs is not None else len(given)
    if k != settings.k:
        warnings.append(
            f"Every list has {k} seeds, as many as given names, and not k={settings.k}."
        )
    names = ("total", "dc", "maximin") if job.groups.names else ("total",)
    choices = {name: Choice(name) for name in names}
    if job.groups.names or settings.concept.name != "dc":
        choices[settings.concept.name] = settings.concept
    pictured = settings.concept.name if settings.concept.name in choices else "total"
    # The user's own concept comes first, so that a bad option is refused at once.
    found = {name: solved(job, choices[name], k) for name in dict.fromkeys([pictured, *choices])}
    subjects = {name: found[name] for name in choices}
    sets = {name: seeds_of(job, subject.solution) for name, subject in subjects.items()}
    constraint = subjects["total"].solution.problem.constraint
    lists = {"degree": from_the_top(constraint, by_degree(job.diffusion.model)).sort().values}
    if given is not None:
        lists["given"] = given
    subjects |= {
        name: replace(subjects["total"], given=own, solver=name) for name, own in lists.items()
    }
    sets |= lists
    cascades = scorer.settle(sets[pictured])
    with job.monitor("evaluate"):
        levels = {name: scorer.tally(people, cascades).levels for name, people in sets.items()}
        differences = [
            _difference(scorer, first, second, levels[first], levels[second])
            for second, first in combinations(sets, 2)
        ]
    rivals = list(sets.values())
    results = {
        name: result_of(
            scorer, subject, cascades, rivals=rivals, with_shares=True, pictured=name == pictured
        )
        for name, subject in subjects.items()
    }
    return Comparison(
        task="compare", network={}, warnings=warnings, results=results, differences=differences
    )


def _difference(scorer: Scorer, first: str, second: str, own: Tensor, other: Tensor) -> Difference:
    names = scorer.job.groups.names
    *groups, total = estimates(own - other)
    fraction = scorer.worst_difference(own, other) if names else None
    return Difference(first, second, total, fraction, dict(zip(names, groups, strict=True)))
