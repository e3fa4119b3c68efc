"""concept=individual beside the Myopic rule of Fish et al. (2019), and its time beside maximin's.

FAIRIM_DATA=/path/to/data python -m experiments.individual [villages] [lastfm] [time]
"""

import sys
import time
from collections.abc import Iterable, Iterator
from itertools import cycle
from statistics import geometric_mean

import numpy as np

import fairim_torch as fairim
from experiments.benchmarks.measuring import medians, note
from experiments.benchmarks.networks import Case, real, reference_data
from experiments.benchmarks.referee import Referee
from experiments.benchmarks.tables import table
from experiments.villages import villages

# Myopic gets this many cascades for each pick.
MYOPIC_CASCADES = 2000
# The villages take these in turn. At a smaller p the referee would not see lastfm's least chance.
VILLAGE_PS, LASTFM_PS = (0.05, 0.1, 0.3), (0.2, 0.3, 0.5)
VILLAGE_CASCADES, LASTFM_CASCADES = 100_000, 30_000
ONE_THREAD = {"name": "cpu", "threads": 1}


def myopic(referee: Referee, k: int) -> list[int]:
    """The best-connected person, and then, one at a time, whoever has the least chance."""
    seeds = [int(np.diff(referee.starts).argmax())]
    while len(seeds) < k:
        seeds.append(int(referee.chances([seeds], MYOPIC_CASCADES)[0].argmin()))
    return seeds


def ratio(referee: Referee, seeds: list[int], cascades: int) -> float:
    """Our least chance over Myopic's. Where both leave as many out, those of the next worst off."""
    chances = np.sort(referee.chances([seeds, myopic(referee, len(seeds))], cascades))
    ours, theirs = chances[:, chances.any(0).argmax()]
    note(f"{ours:.5f} against {theirs:.5f}; never reached: {(chances == 0).sum(1)}")
    return ours / theirs if theirs else np.inf


def on_villages() -> Iterator[float]:
    for village, p in zip(villages(), cycle(VILLAGE_PS)):
        keys = {"concept": "individual", "model": {"p": p}}
        seeds = fairim.solve(village.graph, len(village.leaders), **keys).seeds
        yield ratio(village.referee(p), seeds, VILLAGE_CASCADES)


def on_lastfm() -> Iterator[float]:
    case = Case("lastfm", fairim.read_network(reference_data() / "real/lastfm_asia/edges.csv"))
    for p in LASTFM_PS:
        seeds = fairim.solve(case.data, 25, concept="individual", model={"p": p}).seeds
        yield ratio(case.referee(p), case.positions(seeds), LASTFM_CASCADES)


def quality(ratios: Iterable[float]) -> str:
    every = list(ratios)
    finite = [each for each in every if each < np.inf]
    header = ["cases", "ahead", "of those, by reaching more people", "lowest", "geometric mean"]
    counts = len(every), sum(each > 1 for each in every), len(every) - len(finite)
    return table(header, [[*counts, f"{min(finite):.3f}x", f"{geometric_mean(finite):.2f}x"]])


def times() -> str:
    """Whole solves in processor time, on one thread."""
    case, rows = real("github_devs"), []
    for model in ("ic", "weighted_cascade"):

        def spent(concept: str, model: str = model) -> float:
            start = time.process_time()
            fairim.solve(case.data, 50, case.groups, concept, model=model, device=ONE_THREAD)
            return time.process_time() - start

        calls = {name: lambda name=name: spent(name) for name in ("individual", "maximin")}
        ours, theirs = medians(calls, 3).values()
        rows.append([model, f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.1f}x"])
    return table(["model", "individual", "maximin", "ratio"], rows)


SECTIONS = {
    "villages": lambda: quality(on_villages()),
    "lastfm": lambda: quality(on_lastfm()),
    "time": times,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        print(f"{name}\n\n{SECTIONS[name]()}\n", flush=True)
