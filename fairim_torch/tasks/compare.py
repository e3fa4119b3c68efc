"""`task=compare`: several seed sets on the same cascades."""

from dataclasses import replace
from itertools import combinations

from fairim_torch.evaluation.explain import explaining_sample
from fairim_torch.evaluation.random_seeds import random_seeds
from fairim_torch.evaluation.result import result_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.subject import seeds_of
from fairim_torch.pipeline.job import Job
from fairim_torch.results import Comparison
from fairim_torch.settings import Choice
from fairim_torch.solvers.degree import Degree
from fairim_torch.solvers.group_degree import GroupDegree
from fairim_torch.solvers.nomination import Nomination
from fairim_torch.solvers.pagerank import PageRank
from fairim_torch.solvers.ranking import Ranking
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
    widest = subjects["total"].solution
    constraint, model = widest.problem.constraint, job.diffusion.model
    lists = {
        name: rule.choose(model, constraint, widest.instance.generator()).sort().values
        for name, rule in _rules(job).items()
    }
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
            scorer.difference(first, second, levels[first], levels[second])
            for second, first in combinations(sets, 2)
        ]
    rivals = list(sets.values())
    results = {
        name: result_of(
            scorer, subject, cascades, rivals=rivals, with_shares=True, pictured=name == pictured
        )
        for name, subject in subjects.items()
    }
    with job.monitor("evaluate"):
        sample = scorer.cache.get("explanation", lambda: explaining_sample(job, widest))
        for name, people in sets.items():
            count = random_seeds(
                sample, constraint, job.earlier.whole(people), len(job.earlier.attended)
            )
            results[name] = replace(results[name], random_seeds=count)
    return Comparison(
        task="compare", network={}, warnings=warnings, results=results, differences=differences
    )


def _rules(job: Job) -> dict[str, Ranking]:
    """What planners do without a solver."""
    by_group = {"group_degree": GroupDegree(groups=job.groups)} if job.groups.names else {}
    return {"degree": Degree(), **by_group, "pagerank": PageRank(), "nomination": Nomination()}
