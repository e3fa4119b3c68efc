"""Time and memory of sweeps, as ratios to runs measured side by side.

python -m experiments.sweep_benchmark [--quick]
"""

import argparse
import tempfile
from statistics import median

from experiments.benchmarks.measuring import Cost, note, python
from experiments.benchmarks.tables import Target, against, target_table

SINGLE = ("concept=dc", "dataset=antelope")
CONCEPTS = ("-m", "concept=total,dc,maximin", "dataset=antelope")
SIXTY = (*CONCEPTS, "dataset.index=range(0,20)")
SIX_HUNDRED = (*CONCEPTS, "dataset.index=range(0,200)")
# Short commands are at the mercy of the machine's other work, so they count by their median.
REPEATS = 3


def run(*arguments: str, folder: str | None = None) -> Cost:
    """One whole command, into a new folder unless it is given one."""
    note(" ".join(arguments))
    with tempfile.TemporaryDirectory() as new:
        key = "hydra.sweep.dir" if "-m" in arguments else "hydra.run.dir"
        return python("-m", "fairim_torch.run", *arguments, f"{key}={folder or new}")


def ratio(what: str, first: float, second: float, **limit: float) -> Target:
    return Target(what, first / second, "{:.2f}x", basis=against(first, second), **limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="leave out the 600-job sweep")
    quick = parser.parse_args().quick
    # Compile every kernel first, so that no figure pays for it.
    run(*CONCEPTS)
    with tempfile.TemporaryDirectory() as folder:
        singles = [run(*SINGLE).seconds for _ in range(REPEATS)]
        sixty = run(*SIXTY, folder=folder)
        single = median(singles + [run(*SINGLE).seconds for _ in range(REPEATS)])
        again = median(run(*SIXTY, folder=folder).seconds for _ in range(REPEATS))
    one = run(*SIXTY, "device.threads=1")
    two = run(*SIXTY, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    targets = [
        ratio("60 jobs, of one single run", sixty.seconds, single, most=15),
        ratio("the finished sweep again, of one single run", again, single, most=2),
        ratio("one worker on one thread, of two workers", one.seconds, two.seconds, least=1.6),
    ]
    if not quick:
        many, few = run(*SIX_HUNDRED).megabytes, sixty.megabytes
        basis = f"{many:,.0f} MB against {few:,.0f} MB"
        targets.append(Target("memory: 600 jobs, of 60", many / few, "{:.2f}x", None, 1.2, basis))
    print(target_table(targets))


if __name__ == "__main__":
    main()
