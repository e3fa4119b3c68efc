"""What a sweep of small jobs costs beyond its solves, in processor time.

    python -m experiments.sweep_benchmark [--networks 20] [--workers 1]

Each generated Antelope Valley network gives twelve jobs: three concepts, two attributes and two
budgets. The sweep is the whole command, with Python's start and every report. Its solves are the
same jobs as calls of `fairim.solve` in a process that has already imported and compiled all.
"""

import argparse
import itertools
import resource
import subprocess
import sys
import tempfile
import time

import fairim_torch as fairim
from experiments.benchmarks.tables import table

GRID = {"concept": ("total", "dc", "maximin"), "groups": ("ethnicity", "gender"), "k": (15, 25)}
DEVICE = {"name": "cpu", "threads": 1}


def solves(networks: int) -> float:
    spent = 0.0
    for index in range(networks):
        network = fairim.load_network("antelope", index=index)
        for values in itertools.product(*GRID.values()):
            start = time.process_time()
            fairim.solve(network, device=DEVICE, **dict(zip(GRID, values, strict=True)))
            spent += time.process_time() - start
    return spent


def sweep(networks: int, workers: int, folder: str) -> float:
    """The processor time of the command and its workers."""
    grid = [f"{key}={','.join(map(str, values))}" for key, values in GRID.items()]
    grid += [f"dataset.index=range(0,{networks})", "device=cpu", "device.threads=1"]
    if workers > 1:
        grid += ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={workers}"]
    command = [sys.executable, "-m", "fairim_torch.run", "-m", *grid, f"hydra.sweep.dir={folder}"]
    before = _children()
    subprocess.run(command, check=True, capture_output=True)
    return _children() - before


def _children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", type=int, default=20)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    for concept in GRID["concept"]:
        fairim.solve(fairim.load_network("antelope"), 25, "gender", concept, device=DEVICE)
    alone = solves(options.networks)
    with tempfile.TemporaryDirectory() as folder:
        whole, again = (sweep(options.networks, options.workers, folder) for _ in range(2))
    figures = f"{alone:.1f} s", f"{whole:.1f} s", f"{whole / alone:.2f}", f"{again:.1f} s"
    headings = ["jobs", "their solves", "the sweep", "ratio", "the finished sweep again"]
    print(table(headings, [[str(12 * options.networks), *figures]]))


if __name__ == "__main__":
    main()
