"""What each heuristic of the default solver earns: the same jobs with it switched off.

    FAIRIM_DATA=... python -m experiments.heuristics [WORD ...]

No setting offers these switches, so this patches internals. Times are CPU times on one thread.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import product
from statistics import fmean, geometric_mean
from unittest.mock import patch

import fairim_torch as fairim
from experiments.benchmarks.networks import published, real
from experiments.benchmarks.tables import table
from fairim_torch.optim.bound_tuning import BOUND
from fairim_torch.optim.tabu import Weighting, tabu_search
from fairim_torch.optim.tuning import SEARCH
from fairim_torch.sampling.tuning import TUNING

SEEDS = (0, 1)
# Network, groups, p (None is the weighted cascade), k and concepts.
JOBS = (
    (1, "region", 0.1, 25, ("total", "dc", "maximin")),
    ("dblp", None, 0.1, 50, ("total", "maximin")),
    ("github_devs", None, None, 50, ("dc",)),
    ("lastfm_asia", None, None, 50, ("maximin",)),
    ("lastfm_asia", None, 0.1, 50, ("total",)),
    ("deezer_europe", None, 0.1, 50, ("total", "maximin")),
    ("email_eu_core", None, 0.1, 25, ("maximin",)),
    ("email_eu_core", None, 0.01, 50, ("dc",)),
    ("lastfm_asia", None, None, 300, ("maximin",)),
)


def unchanged(instance, pool, *_):
    return pool.own(instance.start.sets[0])


def without_weights(problem, start, goal, patience, weighting=None):
    return tabu_search(problem, start, goal, patience, Weighting(1, 1, 1, 1, 1))


# What to put in place of which internals, to switch each one off.
HEURISTICS = {
    "Algorithm 1 as a start": {"solvers.frank_wolfe._algorithm_1": unchanged},
    "greedy as a start, each round": {"solvers.frank_wolfe._greedy": unchanged},
    "walks from roundings of the relaxation": {
        "solvers.frank_wolfe.SEARCH": replace(SEARCH, rounded_walks=0)
    },
    "longer walks while the bound leaves room": {
        "solvers.frank_wolfe.SEARCH": replace(SEARCH, most_steps=0)
    },
    "weights that follow unmet targets": {"optim.local_search.tabu_search": without_weights},
    "a bolder aim after each success": {"optim.tabu.SEARCH": replace(SEARCH, bolder=1)},
    "more sets without a new search": {
        "estimators.rr_sets.validation.TUNING": replace(TUNING, same_answer_growth=0)
    },
    "sentinels": {"sampling.rr_sets.TUNING": replace(TUNING, overfitted_sets=0)},
    "a floor of cheap RR sets": {"sampling.schedule.TUNING": replace(TUNING, cheap_entries=0)},
    "widening the relaxation's shortlist": {"optim.relaxation.BOUND": replace(BOUND, widenings=0)},
    "the integer bound": {"estimators.rr_sets.bound.BOUND": replace(BOUND, wide_gap=1e9)},
}


def jobs() -> Iterator[dict]:
    for network, groups, p, k, concepts in JOBS:
        case = published(network) if isinstance(network, int) else real(network)
        keys = {"network": case.data, "k": k, "groups": groups or case.groups}
        keys |= {"model": {"p": p} if p else "weighted_cascade", "device": {"threads": 1}}
        for concept, seed in product(concepts, SEEDS):
            yield keys | {"concept": concept, "seed": seed}


def run(job: dict, replacements: dict) -> tuple[float, float, float]:
    """The job's worth, time and certified gap. Under `dc`, worth is reach less its shortfall."""
    with ExitStack() as stack:
        for name, value in replacements.items():
            stack.enter_context(patch(f"fairim_torch.{name}", value))
        start = time.process_time()
        got = fairim.solve(**job)
    reach = got.influence.mean * (1 - (got.mean_violation or 0))
    worth = got.min_fraction if job["concept"] == "maximin" else reach
    return worth, time.process_time() - start, got.bound.gap


def row(name: str, used: list, without: list) -> list[str]:
    pairs = list(zip(used, without, strict=True))
    gains = [on[0] / off[0] - 1 for on, off in pairs]
    times = [off[1] / on[1] for on, off in pairs]
    gaps = [100 * (off[2] - on[2]) for on, off in pairs]
    return [
        name,
        f"{fmean(gains):+.2%} ({max(gains):+.1%})",
        f"{geometric_mean(times):.2f}x ({max(times):.1f}x)",
        f"{fmean(gaps):+.1f} ({max(gaps):+.1f})",
    ]


if __name__ == "__main__":
    fairim.solve(fairim.load_network("youth"), 5, "race", "maximin")
    names = [name for name in HEURISTICS if all(word in name for word in sys.argv[1:])]
    # The variants take turns on each job, so that a busy spell falls on all alike.
    runs = [[run(job, HEURISTICS.get(name, {})) for name in ("", *names)] for job in jobs()]
    used, *without = zip(*runs, strict=True)
    header = ["heuristic", "objective gained", "time without it", "gap without it, in points"]
    print(table(header, map(row, names, [used] * len(names), without)))
