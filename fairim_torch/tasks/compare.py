"""`task=compare`: several seed sets on the same cascades."""

from dataclasses import replace
from itertools import combinations

from torch import Tensor

from fairim_torch.estimators.fixed import Fixed
from fairim_torch.estimators.interface import Problem
from fairim_torch.evaluation.by_simulation import simulated_random_seeds
from fairim_torch.evaluation.explain import explaining_sample
from fairim_torch.evaluation.random_seeds import random_seeds
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import Job, solver_of
from fairim_torch.pipeline.solve import solve
from fairim_torch.results import Comparison, Estimate, Result
from fairim_torch.settings import Choice, Settings, numbered
from fairim_torch.solvers.interface import Search
from fairim_torch.tasks.result import result_of
from fairim_torch.tasks.single import budget_of, given_seeds, judging, meant
from fairim_torch.tasks.subject import Subject, seeds_of, solved

# What every comparison holds: the paper's concepts, and what planners do without a solver. With
# groups it also holds ex_post, which goes on from maximin's solution.
CONCEPTS, RULES = ("total", "dc", "maximin"), ("degree", "group_degree", "pagerank", "nomination")
NEED_GROUPS = ("dc", "maximin", "group_degree")


def compare(job: Job) -> Comparison:
    """Given lists set the budget, so that all lists are of one length."""
    settings, scorer, warnings = job.settings, Scorer(job), []
    given = {name: given_seeds(job, named) for name, named in settings.lists.items()}
    k = budget_of(job, max(map(len, given.values()))) if given else settings.k
    if k != settings.k:
        warnings.append(
            f"Every list has {k} seeds, as many as given names, and not k={settings.k}."
        )
    if k is not None and job.allowed.costs is None:
        short = {name: len(people) for name, people in given.items() if len(people) < k}
        warnings += [f"{name} has only {count} of those seeds." for name, count in short.items()]
    subjects, pictured, total = _rows(job, k)
    for name, people in given.items():
        subjects[numbered(name, subjects)] = judging(total, people, "given")
    sets = {name: seeds_of(job, subject.answer) for name, subject in subjects.items()}
    cascades = scorer.settle(sets[pictured])
    with job.monitor("evaluate"):
        tallies = {name: scorer.tally(people, cascades) for name, people in sets.items()}
        differences = [
            scorer.difference(first, second, tallies[first], tallies[second])
            for second, first in combinations(sets, 2)
        ]
    asked = {
        "with_demands": True,
        "with_worst_off": any(each.concept.weighs == "person" for each in subjects.values()),
    }
    results, rivals = {}, list(sets.values())
    for name, subject in subjects.items():
        own = result_of(
            scorer, subject, cascades, rivals=rivals, pictured=name == pictured, **asked
        )
        with job.monitor("evaluate"):
            count = _random_seeds(scorer, total, sets[name], own)
        results[name] = replace(own, random_seeds=count)
    return Comparison(
        task="compare", network={}, warnings=warnings, results=results, differences=differences
    )


def _random_seeds(scorer: Scorer, total: Subject, seeds: Tensor, own: Result) -> Estimate | None:
    job, constraint = scorer.job, total.solution.problem.constraint
    sample, earlier = explaining_sample(scorer, total.main), len(job.earlier.attended)
    if sample is None:
        return simulated_random_seeds(job, constraint, own.influence, earlier)
    return random_seeds(sample, constraint, job.earlier.whole(seeds), earlier)


def _rows(job: Job, k: int | None) -> tuple[dict[str, Subject], str, Subject]:
    """The concepts, solvers and rules by name; the name of the first concept that was asked for;
    and the solve of "total", whose standards rules and given lists are held to."""
    settings = job.settings
    asked = {name: meant(job, each) for name, each in settings.concept.by_name.items()}
    if not settings.concept.several:
        asked = {each.name: each for each in asked.values()}
    # A standard row keeps its name, and its meaning.
    taken = [name for name in (*CONCEPTS, "ex_post") if name in asked and asked[name].name != name]
    taken += [name for name in CONCEPTS if name in asked and asked[name].function]
    asked = {numbered(name, taken): each for name, each in asked.items()}
    solvers = {} if settings.solver == Settings.solver else settings.solver.by_name
    # One built-in solver solves every concept. Several, or a function, are set beside the default.
    for_all = not settings.solver.several and settings.solver.function is None
    usual = job if for_all else _with_solver(job, Settings.solver)
    # The user's own concepts come first, so that a bad option is refused at once.
    own = {name: solved(usual, choice, k) for name, choice in asked.items()}
    pictured, first = next(iter(asked.items()))

    def standard(name: str) -> Subject:
        return own[name] if asked.get(name) == Choice(name) else solved(usual, Choice(name), k)

    total = standard("total")
    rows = {name: total if name == "total" else standard(name) for name in _possible(job, CONCEPTS)}
    if job.groups.names and "ex_post" not in own:
        able = _with_solver(job, Settings.solver) if usual.solver.needs_submodular else usual
        rows["ex_post"] = solved(able, Choice("ex_post"), k, rows["maximin"].solution)
    rows |= own
    for name, choice in solvers.items():
        row = own[pictured] if for_all else solved(_with_solver(job, choice), first, k)
        rows[numbered(name, rows)] = row
    instance = total.main.instance
    problem = Problem(Fixed.reusing(instance, Search.DONE), instance.objective, instance.constraint)
    for name in (name for name in _possible(job, RULES) if name not in rows):
        with job.monitor.as_one_step("solve"):
            rule = solve(problem, solver_of(Choice(name)), job.monitor, instance.start.sets[0])
        rows[name] = judging(total, seeds_of(job, rule.answer), name)
    return rows, pictured, total


def _possible(job: Job, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if job.groups.names or name not in NEED_GROUPS]


def _with_solver(job: Job, choice: Choice) -> Job:
    solver = solver_of(choice, job.settings.samples)
    return replace(job, solver=solver, settings=replace(job.settings, solver=choice))
