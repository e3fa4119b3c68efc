"""Whole commands, from the start of Python to the report, beside the bare import."""

import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import pandas as pd

from experiments.benchmarks.measuring import (
    bare_import,
    command,
    file_overrides,
    in_turn,
    note,
    typical,
)
from experiments.benchmarks.networks import generated, largest, write_arcs
from experiments.benchmarks.tables import seconds, table

IMPORT, MAIN_JOB = '`python -c "import torch, torch_geometric"`', "concept=dc dataset=antelope"


def run(options: Namespace) -> str:
    nodes = largest(options.quick)
    note("Whole commands")
    # The first start reads from disk what later ones find in memory.
    bare_import()
    calls = {IMPORT: bare_import, f"`{MAIN_JOB}`": partial(command, options, *MAIN_JOB.split())}
    runs = in_turn(calls, options.repeats)
    with tempfile.TemporaryDirectory() as folder:
        large = partial(command, options, *_csv_job(nodes, Path(folder)))
        name = f"`maximin` from CSV files: {generated(nodes).name}"
        runs |= in_turn({name: large}, options.large_repeats)
    costs = {name: typical(own) for name, own in runs.items()}
    rows = (
        [
            name,
            seconds(cost.seconds),
            f"{cost.seconds / costs[IMPORT].seconds:.1f}x",
            f"{cost.megabytes / 1000:.1f} GB",
        ]
        for name, cost in costs.items()
    )
    return table(["command", "time", "of the import's", "peak memory"], rows)


def _csv_job(nodes: int, folder: Path) -> list[str]:
    case = generated(nodes)
    edges, people = folder / f"{nodes}_edges.csv", folder / f"{nodes}_nodes.csv"
    write_arcs(case, edges, "source,target", ",")
    pd.DataFrame({"id": range(nodes), "group": case.data.group}).to_csv(people, index=False)
    keys = ["dataset.directed=true", "model=weighted_cascade", "concept=maximin"]
    return [*file_overrides(edges, people, "group"), *keys]
