"""`concept=ex_post` beside `maximin`: what it gains, what it costs, and where its time goes.
It prints the tables of docs/one_campaign.md.

FAIRIM_DATA=/path/to/data python -m experiments.ex_post [published large]
"""

import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import torch

import fairim_torch as fairim
from experiments.benchmarks.measuring import BYTES_PER_RSS_UNIT
from experiments.benchmarks.networks import Case, published, real
from experiments.benchmarks.tables import seconds, table
from fairim_torch import data
from fairim_torch.estimators.cascades import CascadeSample
from fairim_torch.hardware import torch_threads
from fairim_torch.sampling.worlds import Worlds
from fairim_torch.solvers import by_simulation

PUBLISHED = (21, "ethnicity"), (3, "ethnicity"), (11, "ethnicity"), (7, "age"), (15, "region")
PUBLISHED += ((5, "gender"),)
LARGE = "lastfm_asia", "deezer_europe", "github_devs"
ONE_THREAD = {"name": "cpu", "threads": 1}
# Scoring has a random seed of its own, so that its cascades chose nothing.
SCORING_SEED = 1


@contextmanager
def clocked(spent: Counter, name: str, owner: Any, *methods: str) -> Iterator[None]:
    """Add the processor time inside some of `owner`'s functions to `spent[name]`, and the part of
    it that was on the device to `spent[name, "device"]`."""

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, before = time.process_time(), spent["device"]
            result = function(*arguments)
            spent[name] += time.process_time() - start
            spent[name, "device"] += spent["device"] - before
            return result

        return call

    with patch.multiple(owner, **{each: timed(getattr(owner, each)) for each in methods}):
        yield


def row(case: Case, groups: str, k: int, cascades: int) -> list[str]:
    network, spent, seeds = data.as_network(case.data), Counter(), []
    for concept in ("maximin", "ex_post"):
        with (
            # These methods are all that the search does on the device.
            clocked(spent, "device", Worlds, "values", "exchanged", "in_batches"),
            clocked(spent, "search", by_simulation, "search", "stand_ins"),
            clocked(spent, "search", CascadeSample, "validated"),
        ):
            start = time.process_time()
            seeds.append(fairim.solve(network, k, groups, concept, device=ONE_THREAD).seeds)
            spent[concept] = time.process_time() - start
    keys = {"cascades": cascades, "seed": SCORING_SEED, "device": ONE_THREAD}
    counts = fairim.simulate(network, list(map(list, seeds)), groups, **keys).double()
    least = (counts[..., :-1] / torch.from_numpy(data.make_groups(network, groups).sizes)).amin(-1)
    return [
        f"{case.name}, {groups}",
        ", ".join(f"{each:.2%}" for each in least.mean(1).tolist()),
        ", ".join(f"{each:.1f}" for each in counts[..., -1].mean(1).tolist()),
        f"{seconds(spent['ex_post'])}, {spent['ex_post'] / spent['maximin']:.1f}x",
        f"{spent['search', 'device'] / spent['search']:.0%}",
        f"{spent['device'] / spent['ex_post']:.0%}",
    ]


def main() -> None:
    wanted = sys.argv[1:] or ["published", "large"]
    jobs = [(published(i), own, 25, 200_000) for i, own in PUBLISHED if "published" in wanted]
    jobs += [(real(name), real(name).groups, 50, 2000) for name in LARGE if "large" in wanted]
    header = ["network, groups", "least share: `maximin`, `ex_post`", "reach: `maximin`, `ex_post`"]
    header += ["time, of `maximin`'s", "in batches, of the search", "of the job"]
    with torch_threads(1):
        fairim.solve(published(0).data, 5, "gender", "ex_post", device=ONE_THREAD)
        print(table(header, []))
        for job in jobs:
            print(table(header, [row(*job)]).splitlines()[-1], flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * BYTES_PER_RSS_UNIT
    print(f"\nThe process took {peak / 1e9:.1f} GB at its peak.")


if __name__ == "__main__":
    main()
