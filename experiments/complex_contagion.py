"""`model=complex` beside simple rules, greedy by simulation and brute force, and what the wrong
model costs. It prints the tables of docs/one_campaign.md.

FAIRIM_DATA=/path/to/data python -m experiments.complex_contagion [villages amherst small]
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice
from statistics import mean, median

import networkx as nx
import numpy as np
import torch
from numba import njit

import fairim_torch as fairim
from experiments.benchmarks.networks import real
from experiments.benchmarks.tables import seconds, table
from experiments.villages import villages
from fairim_torch import data
from fairim_torch.hardware import torch_threads

ONE_THREAD = {"name": "cpu", "threads": 1}
K, VILLAGES, SMALL_NETWORKS = 10, 3, 12
# Greedy is timed on this many of the sets that it tried, each simulated alone.
TIMED_SETS = 100


@njit(cache=True)
def _plain(starts, heads, p, threshold, seeds, cascades):
    """One set's mean reach. It shares no code with the product; sets share their coins."""
    people, total = len(starts) - 1, 0
    lacking, queue = np.empty(people, np.int32), np.empty(people, np.int32)
    for cascade in range(cascades):
        lacking[:], size, at = threshold, len(seeds), 0
        lacking[seeds], queue[:size] = 0, seeds
        while at < size:
            for arc in range(starts[queue[at]], starts[queue[at] + 1]):
                x = np.uint64(cascade * len(heads) + arc + 1) * np.uint64(0xD1342543DE82EF95)
                x = (x ^ (x >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
                x = (x ^ (x >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
                if np.int64(x >> np.uint64(11)) < p * 2.0**53:
                    lacking[heads[arc]] -= 1
                    if lacking[heads[arc]] == 0:
                        queue[size], size = heads[arc], size + 1
            at += 1
        total += size
    return total / cascades


@dataclass(frozen=True, eq=False)
class Case:
    """People are numbered from 0. Greedy uses `cascades`, and every list is scored on `scored`."""

    graph: nx.Graph
    p: float
    threshold: int
    k: int = K
    cascades: int = 500
    scored: int = 20_000

    @cached_property
    def network(self) -> data.Network:
        return data.as_network(self.graph)

    @cached_property
    def arcs(self) -> tuple[np.ndarray, np.ndarray]:
        matrix = nx.to_scipy_sparse_array(self.graph, range(len(self.graph)), weight=None)
        return matrix.indptr, matrix.indices

    def reach(self, seeds: list[int], threshold: int = 0, cascades: int = 0) -> float:
        setting = self.p, threshold or self.threshold, np.array(seeds), cascades or self.scored
        return _plain(*self.arcs, *setting)

    def solved(self, threshold: int) -> tuple[list[int], float]:
        start, model = time.process_time(), fairim.options.complex(self.p, threshold)
        seeds = fairim.solve(self.network, self.k, model=model, device=ONE_THREAD).seeds
        return list(map(int, seeds)), time.process_time() - start

    def batched(self, sets: list[list[int]], cascades: int) -> torch.Tensor:
        masks = torch.zeros(len(sets), len(self.graph), dtype=torch.bool)
        masks.scatter_(1, torch.tensor(sets), True)
        keys = {"model": fairim.options.complex(self.p, self.threshold), "device": ONE_THREAD}
        return fairim.simulate(self.network, masks, cascades=cascades, **keys)[..., -1].mean(1)

    def rules(self) -> list[list[int]]:
        """The top degrees, and the hub with its best-connected neighbours."""
        ranked = sorted(self.graph, key=self.graph.degree, reverse=True)
        near = sorted(ranked, key=lambda v: v != ranked[0] and v not in self.graph[ranked[0]])
        return [ranked[: self.k], near[: self.k]]

    def greedy_with_swaps(self) -> tuple[list[int], float]:
        """Its seeds, and its time on the plain simulator. Here it runs in batches, to be quick."""
        chosen, tried, value = [], [], -1.0

        def best_with(kept: list[int]) -> tuple[list[int], float]:
            sets = [[*kept, person] for person in self.graph if person not in kept]
            tried.extend(sets)
            found, place = self.batched(sets, self.cascades).max(0)
            return sets[place], float(found)

        while len(chosen) < self.k:
            chosen, value = best_with(chosen)
        unchanged = 0
        while unchanged < self.k:
            chosen, found = best_with(chosen[1:])
            value, unchanged = found, (unchanged + 1) * (found <= value)
        start = time.process_time()
        for seeds in (timed := tried[:: len(tried) // TIMED_SETS]):
            self.reach(seeds, cascades=self.cascades)
        return chosen, (time.process_time() - start) * len(tried) / len(timed)


def compared(name: str, cases: list[Case]) -> list[str]:
    """Mean reaches; the lowest of ours over the best other's; times; and the wrong model's cost."""
    rows = []
    for case in cases:
        (ours, spent), (greedy, slow) = case.solved(case.threshold), case.greedy_with_swaps()
        simple = case.solved(1)[0]
        reach = [case.reach(seeds) for seeds in (ours, greedy, simple, *case.rules())]
        kept = case.reach(ours, 1) / case.reach(simple, 1)
        rows.append([*reach, reach[0] / max(reach[1:]), spent, spent / slow, kept])
    *reach, ratio, spent, share, kept = zip(*rows, strict=True)
    figures = [f"{mean(each):.1f}" for each in reach]
    times = f"{seconds(median(spent))}, {median(share):.1%} ({max(share):.1%})"
    costs = f"{1 - mean(reach[2]) / mean(reach[0]):.0%}", f"{1 - mean(kept):.0%}"
    return [name, cases[0].p, cases[0].threshold, *figures, f"{min(ratio):.1%}", times, *costs]


def rows(wanted: list[str]) -> Iterator[list[str]]:
    if "villages" in wanted:
        graphs = [each.graph for each in islice(villages(), VILLAGES)]
        for p, threshold in ((0.1, 2), (0.3, 2), (0.5, 2), (0.5, 3)):
            cases = [Case(graph, p, threshold) for graph in graphs]
            yield compared(f"{VILLAGES} villages", cases)
    if "amherst" in wanted:
        graph = nx.empty_graph(real("amherst").nodes)
        graph.add_edges_from(real("amherst").arcs.T.tolist())
        for p, threshold in ((0.03, 2), (0.08, 3)):
            yield compared("Amherst", [Case(graph, p, threshold, cascades=100, scored=4000)])


def brute_force() -> str:
    """On generated networks of 24 people, with k = 4."""
    ratios = []
    for seed in range(SMALL_NETWORKS):
        graph = nx.powerlaw_cluster_graph(24, 2, 0.5, seed)
        if seed % 2:
            graph = nx.gnm_random_graph(24, 60, seed)
        case = Case(graph, (0.4, 0.7, 1.0)[seed % 3], 2 + seed // 2 % 2, 4, scored=20_000)
        sets = list(map(list, combinations(graph, case.k)))
        leaders = case.batched(sets, 500).topk(8).indices.tolist()
        best = max(case.reach(sets[place]) for place in leaders)
        ratios.append(case.reach(case.solved(case.threshold)[0]) / best)
    return f"Of brute force, on {len(ratios)} small networks: {min(ratios):.2%} at the least."


def main() -> None:
    wanted = sys.argv[1:] or ["villages", "amherst", "small"]
    header = ["network", "p", "threshold", "ours", "greedy with swaps", "the cascade's seeds"]
    header += [
        "degree",
        "hub and friends",
        "of the best other, at least",
        "time, of greedy's (most)",
    ]
    header += ["lost by seeding for a cascade", "lost the other way"]
    warm = Case(nx.karate_club_graph(), 0.5, 2, 2)
    with torch_threads(1):
        for threshold in (1, 2):
            warm.reach(warm.solved(threshold)[0])
        print(table(header, []))
        for row in rows(wanted):
            print(table(header, [row]).splitlines()[-1], flush=True)
        if "small" in wanted:
            print(f"\n{brute_force()}")


if __name__ == "__main__":
    main()
