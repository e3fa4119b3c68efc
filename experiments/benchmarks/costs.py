"""What fairness, the certificate, the other tasks and the other concepts cost."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

import fairim_torch as fairim
from experiments.benchmarks.measuring import (
    K,
    command,
    device,
    file_overrides,
    in_turn,
    medians,
    note,
    repeats,
    solve,
    timed,
    to_seeds,
)
from experiments.benchmarks.networks import Case, large, published, real, real_files
from experiments.benchmarks.tables import Target, against, target_table

BASIC = ("total", "dc", "maximin")
# The most times maximin's cost that each may take.
LATER = {"welfare": 2, "floor": 2, "quota": 2, "leximin": 4, "lottery": 4}
# A floor this near maximin's worst fraction binds, and can be met.
FLOOR_SHARE = 0.98


def run(options: Namespace) -> str:
    targets: list[Target] = []
    for case in large(options.quick):
        note(f"Fairness on {case.name}")
        results = in_turn(
            {name: partial(solve, case, options, name) for name in BASIC}, repeats(case, options)
        )
        targets += [*_fairness(case, results), _certificate(case, results)]
    note("Tasks and concepts")
    targets += _tasks(published(0), options, k=25)
    targets += _tasks(real("github_devs"), options, k=K, model="weighted_cascade")
    return target_table([*targets, *_concepts(options)])


def _fairness(case: Case, results: dict[str, list[fairim.Result]]) -> Iterator[Target]:
    spent = {name: median(map(to_seeds, own)) for name, own in results.items()}
    groups = len(results["dc"][0].groups)
    for name in ("dc", "maximin"):
        what, ratio = f"{case.name}: `{name}` against `total`", spent[name] / spent["total"]
        basis = f"{groups} groups: {against(spent[name], spent['total'])}"
        yield Target(what, ratio, "{:.1f}x", most=groups + 2, basis=basis)


def _certificate(case: Case, results: dict[str, list[fairim.Result]]) -> Target:
    def added(result: fairim.Result) -> float:
        return result.seconds["bound"] / (to_seeds(result) + result.seconds["evaluate"])

    shares = {name: median(map(added, own)) for name, own in results.items()}
    basis = ", ".join(f"`{name}` {share:.0%}" for name, share in shares.items())
    what = f"{case.name}: what the certificate adds"
    return Target(what, max(shares.values()), "{:.0%}", most=0.25, basis=basis)


def _tasks(case: Case, options: Namespace, **keys: Any) -> Iterator[Target]:
    keys |= {"groups": case.groups, "device": device(options), "seed": options.seed}
    calls = {name: partial(fairim.solve, case.data, concept=name, **keys) for name in BASIC}
    if case is published(0):
        yield _certificate(case, in_turn(calls, options.repeats))
    calls |= {task: partial(task, case.data, **keys) for task in (fairim.compare, fairim.frontier)}
    spent = medians({name: partial(timed, call) for name, call in calls.items()}, options.repeats)
    for what, ours, theirs, most in (
        ("`compare` against its solves", spent[fairim.compare], sum(map(spent.get, BASIC)), 1.2),
        ("`frontier` against `maximin`", spent[fairim.frontier], spent["maximin"], 4),
    ):
        basis = against(ours, theirs)
        yield Target(f"{case.name}: {what}", ours / theirs, "{:.2f}x", most=most, basis=basis)


def _concepts(options: Namespace) -> Iterator[Target]:
    case = real("github_devs")
    floor = {"fraction": round(FLOOR_SHARE * solve(case, options, "maximin").min_fraction, 4)}
    concepts = {name: floor if name == "floor" else {} for name in ("maximin", *LATER)}
    calls = {
        name: partial(timed, solve, case, options, {"name": name, **own})
        for name, own in concepts.items()
    }
    spent = medians(calls, options.repeats)
    job = [*file_overrides(*real_files(case.name)), "model=weighted_cascade"]
    peaks = {
        name: command(
            options, *job, f"concept={name}", *(f"concept.{key}={own[key]}" for key in own)
        ).megabytes
        for name, own in concepts.items()
    }
    for name, most in LATER.items():
        what = f"{case.name}: `{name}` against `maximin`"
        ratio, basis = spent[name] / spent["maximin"], against(spent[name], spent["maximin"])
        yield Target(f"{what}, time", ratio, "{:.2f}x", most=most, basis=basis)
        ratio = peaks[name] / peaks["maximin"]
        basis = f"{peaks[name]:,.0f} MB against {peaks['maximin']:,.0f} MB"
        yield Target(f"{what}, memory", ratio, "{:.2f}x", most=most, basis=basis)
