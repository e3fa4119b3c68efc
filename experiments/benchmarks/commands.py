"""Whole commands, from the start of Python to the report, against the bare import."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import fairim_torch as fairim
from experiments.benchmarks.measuring import (
    Cost,
    bare_import,
    command,
    device,
    file_overrides,
    in_turn,
    medians,
    note,
    timed,
    typical,
)
from experiments.benchmarks.networks import generated, largest, published, real_files, write_arcs
from experiments.benchmarks.tables import Target, against, target_table

DENSE = ("snap_facebook", "github_devs")
MAIN_JOB = ("concept=dc", "dataset=antelope")


def run(options: Namespace) -> str:
    nodes = largest(options.quick)
    note("Whole commands")
    # The first start reads from disk what later ones find in memory.
    bare_import()
    jobs = {"main": MAIN_JOB} | {name: _dense_job(name) for name in DENSE}
    calls = {name: partial(command, options, *job) for name, job in jobs.items()}
    runs = in_turn({"import": bare_import, **calls}, options.repeats)
    with tempfile.TemporaryDirectory() as folder:
        calls = {
            size: partial(command, options, *_csv_job(size, Path(folder)))
            for size in (nodes // 10, nodes)
        }
        runs |= in_turn(calls, options.large_repeats)
    costs = {name: typical(own) for name, own in runs.items()}
    bare, main, big = costs["import"], costs["main"], costs[nodes]
    extra, both = main.megabytes - bare.megabytes, _megabytes(main, bare)
    name = f"{generated(nodes).name}, CSV to report, `maximin`"
    targets = [
        _time("the main job", main.seconds, bare, 1.6),
        Target(
            "the main job: memory above the import's", extra, "{:,.0f} MB", most=500, basis=both
        ),
        *_published(options, bare),
        _time(name, big.seconds, bare, 5),
        Target(f"{name}: memory", big.megabytes, "{:,.0f} MB", most=3000),
        Target(f"{name}: the report", big.report_megabytes, "{:.2f} MB", most=5),
        *_growth(costs[nodes // 10], big),
    ]
    for network in DENSE:
        what, cost = f"{network} at p = 0.1", costs[network]
        targets.append(_time(what, cost.seconds, bare, 4))
        targets.append(Target(f"{what}: memory", cost.megabytes, "{:,.0f} MB", most=2000))
    return target_table(targets)


def _csv_job(nodes: int, folder: Path) -> list[str]:
    case = generated(nodes)
    edges, people = folder / f"{nodes}_edges.csv", folder / f"{nodes}_nodes.csv"
    write_arcs(case, edges, "source,target", ",")
    pd.DataFrame({"id": range(nodes), "group": case.data.group}).to_csv(people, index=False)
    keys = ["dataset.directed=true", "model=weighted_cascade", "concept=maximin"]
    return [*file_overrides(edges, people, "group"), *keys]


def _dense_job(name: str) -> list[str]:
    edges, nodes, groups = real_files(name)
    return [*file_overrides(edges, nodes, groups), f"concept={'dc' if groups else 'total'}"]


def _time(what: str, spent: float, bare: Cost, most: float) -> Target:
    basis = against(spent, bare.seconds)
    what = f"{what}: time, of the import's"
    return Target(what, spent / bare.seconds, "{:.2f}x", most=most, basis=basis)


def _megabytes(ours: Cost, theirs: Cost) -> str:
    return f"{ours.megabytes:,.0f} MB against {theirs.megabytes:,.0f} MB"


def _published(options: Namespace, bare: Cost) -> Iterator[Target]:
    job = partial(timed, fairim.solve, published(0).data, 25, device=device(options))
    calls = {
        f"published network 0, `{concept}` by {groups}": partial(
            job, groups=groups, concept=concept
        )
        for concept in ("dc", "maximin")
        for groups in ("ethnicity", "region")
    }
    for what, spent in medians(calls, options.repeats).items():
        yield _time(what, spent, bare, 0.2)


def _growth(small: Cost, big: Cost) -> Iterator[Target]:
    what = "ten times the nodes and arcs"
    for part, slow, fast in (
        ("the command", big.seconds, small.seconds),
        ("the solve alone", big.solve_seconds, small.solve_seconds),
    ):
        yield Target(f"{what}: {part}", slow / fast, "{:.1f}x", most=12, basis=against(slow, fast))
    growth = big.megabytes / small.megabytes
    yield Target(f"{what}: memory", growth, "{:.1f}x", most=10, basis=_megabytes(big, small))
