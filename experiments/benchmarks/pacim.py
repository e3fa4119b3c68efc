"""The independent cascade beside PaC-IM, at default settings and on one thread each."""

import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path
from statistics import median

from experiments.benchmarks import rivals
from experiments.benchmarks.measuring import in_turn, note, solve, to_seeds
from experiments.benchmarks.networks import real
from experiments.benchmarks.tables import seconds, table

# The network, the chance on a tie, and k.
JOBS = (("lastfm_asia", 0.1, 50), ("deezer_europe", 0.1, 50), ("github_devs", 0.02, 100))
CONCEPTS = ("total", "maximin")
# Enough for about 0.02% on the ratio of two spreads, since both meet the same cascades.
CASCADES = 4000


def run(options: Namespace) -> str:
    if options.pacim is None:
        return "PaC-IM was not run: give its binary with `--pacim`."
    header = ["job", "PaC-IM", "`total`", "its spread, of PaC-IM's", "`maximin`"]
    return table(header, (_row(*job, options) for job in JOBS[: 1 if options.quick else None]))


def _row(name: str, p: float, k: int, options: Namespace) -> list[str]:
    note(f"PaC-IM on {name}")
    case = real(name)
    with tempfile.TemporaryDirectory() as folder:
        theirs, seeds = rivals.pacim(options.pacim.resolve(), case, p, k, Path(folder))
    job = partial(solve, case, options, threads=1, k=k, model={"p": p})
    results = in_turn({concept: partial(job, concept) for concept in CONCEPTS}, options.repeats)
    total, maximin = (median(map(to_seeds, results[concept])) for concept in CONCEPTS)
    sets = [case.positions(results["total"][0].seeds), seeds]
    ours, best = case.referee(p).spreads(sets, CASCADES)
    return [
        f"{name}, p = {p}, k = {k}",
        seconds(theirs),
        f"{seconds(total)} ({total / theirs:.2f}x)",
        f"{ours / best:.2%}",
        f"{seconds(maximin)} ({maximin / theirs:.2f}x)",
    ]
