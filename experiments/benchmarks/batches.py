"""A thousand seed sets through `fairim.simulate`, beside CyNetDiff, each on one thread."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import torch

import fairim_torch as fairim
from experiments.benchmarks import rivals
from experiments.benchmarks.measuring import device, medians
from experiments.benchmarks.networks import Case, published, real
from experiments.benchmarks.tables import seconds, table
from fairim_torch.hardware import torch_threads

P, CASCADES = 0.1, 1000


def run(options: Namespace) -> str:
    count = 64 if options.quick else 1000
    rows = [
        _row(case, k, count, options) for case, k in ((published(0), 25), (real("lastfm_asia"), 50))
    ]
    header = ["network", "k", "`simulate`", "cynetdiff", "share of its time", "mean reach of each"]
    return table(header, rows)


def _row(case: Case, k: int, count: int, options: Namespace) -> list[object]:
    generator = torch.Generator().manual_seed(options.seed)
    sets = torch.rand(count, case.nodes, generator=generator).topk(k).indices
    masks = torch.zeros(count, case.nodes, dtype=torch.bool).scatter_(1, sets, True)
    keys = {"model": {"p": P}, "cascades": CASCADES, "device": device(options, threads=1)}
    fairim.simulate(case.data, masks[:2], case.groups, **keys)
    calls = {"ours": lambda: fairim.simulate(case.data, masks, case.groups, **keys)[..., -1].mean()}
    if rivals.installed("cynetdiff"):
        reach = partial(
            rivals.cynetdiff_model(case, P).compute_marginal_gains,
            new_seeds=[],
            num_trials=CASCADES,
        )
        calls["theirs"] = lambda: sum(reach(seeds)[0] for seeds in sets.tolist()) / count
    means: dict[str, float] = {}

    def timed(name: str, call: Callable[[], Any]) -> float:
        # A GPU's time is not the processor's.
        clock = time.process_time if options.device == "cpu" else time.perf_counter
        start = clock()
        means[name] = float(call())
        return clock() - start

    with torch_threads(1):
        spent = medians(
            {name: partial(timed, name, calls[name]) for name in calls}, options.repeats
        )
    ours, theirs = spent["ours"], spent.get("theirs")
    beside = ["", ""] if theirs is None else [seconds(theirs), f"{ours / theirs:.0%}"]
    return [case.name, k, seconds(ours), *beside, ", ".join(f"{m:.1f}" for m in means.values())]
