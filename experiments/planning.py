"""The figures of docs/planning.md: `python -m experiments.planning [PART ...]`.

Times are those of one thread's processor, so that they compare on a busy machine too.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import median
from typing import Any

import numpy as np

import fairim_torch as fairim

ONE_THREAD = {"name": "cpu", "threads": 1}
CONCEPTS = ("total", "dc", "maximin")
REPEATS = 3


def priced(name: str, **options: Any) -> Any:
    """A generated network with three columns of costs, each with a mean of 1."""
    network = fairim.load_network(name, **options)
    people = network.num_nodes
    ties = 1 + np.bincount(network.edge_index[0].numpy(), minlength=people)
    drawn = np.random.default_rng(0).uniform(0.2, 1.8, people)
    for column, costs in {"equal": np.ones(people), "drawn": drawn, "ties": ties}.items():
        network[column] = (costs / costs.mean()).round(2).tolist()
    return network


def cases() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    yield "antelope", priced("antelope"), {"groups": "ethnicity", "k": 25, "p": [0.02, 0.05, 0.2]}
    keys = {"groups": "group", "k": 50, "p": [0.002, 0.005, 0.01]}
    yield "heavy_tailed", priced("heavy_tailed", nodes=20_000), keys


def timed(call: Callable[..., Any], repeats: int = REPEATS) -> tuple[float, list[Any]]:
    seconds, outcomes = [], []
    for seed in range(repeats):
        start = time.process_time()
        outcomes.append(call(seed=seed, device=ONE_THREAD))
        seconds.append(time.process_time() - start)
    return median(seconds), outcomes


def against_exact() -> None:
    """The default solver's objective beside the proved optimum, on the same sample."""
    keys = {"solver": fairim.options.exact(30), "samples": 2000, "precision": 0.1}
    jobs = product(enumerate(("ethnicity", "region", "gender")), CONCEPTS, ("drawn", "ties"))
    for (index, groups), concept, costs in jobs:
        money = {"costs": costs, "max_cost": 12, "device": ONE_THREAD}
        facts = fairim.solve(
            priced("antelope", index=index), None, groups, concept, **money, **keys
        ).solver
        ours, best = facts["default_value"], facts["value"]
        short = ours - best if facts["objective"] == "mean_violation" else 1 - ours / best
        proof = "" if facts["optimal"] else " (not proved)"
        print(
            f"antelope {index}, {groups}, {concept}, costs={costs}: {short:.2%} short{proof}",
            flush=True,
        )


def times() -> None:
    for (name, network, keys), concept in product(cases(), CONCEPTS):
        solve = partial(fairim.solve, network, concept=concept, groups=keys["groups"])
        k, model = keys["k"], {"p": keys["p"][1]}
        alone = [timed(partial(solve, k, model={"p": p})) for p in keys["p"]]
        plain, results = alone[1]
        line = [f"{name}, {concept}: {plain:.2f} s"]
        for costs in ("equal", "drawn", "ties"):
            spent, own = timed(partial(solve, costs=costs, max_cost=k, model=model))
            line.append(f"{costs} {spent / plain:.2f}x ({own[0].k} seeds)")
            if costs == "equal":
                worth = [np.mean([r.objective.value.mean for r in each]) for each in (own, results)]
                names = own[0].objective.name, results[0].objective.name
                line.append(f"{names[0]} {worth[0]:.4g} against {names[1]} {worth[1]:.4g}")
        spent, own = timed(partial(solve, k, model={"p": keys["p"]}))
        worst = min(each.share_of_best for each in own[0].scenarios)
        rivals = max(min(each.own_shares) for each in own[0].scenarios)
        line.append(
            f"scenarios {spent / np.mean([seconds for seconds, _ in alone]):.2f}x the mean solve, "
            f"worst share {worst:.3f} against {rivals:.3f}"
        )
        print("; ".join(line), flush=True)


def limits() -> None:
    """`at_most` and `at_least`, on a network with generated households of three neighbours."""
    rules = {"at_most": {"household": 1, "region": 8}, "at_least": {"age": 2}}
    for index, concept in product(range(2), CONCEPTS):
        network = fairim.load_network("antelope", index=index)
        people = np.argsort(network["region"], kind="stable").argsort()
        network["household"] = (people // 3).tolist()
        solve = partial(fairim.solve, network, 25, "ethnicity", concept)
        plain, _ = timed(solve)
        spent, (result, *_) = timed(partial(solve, **rules))
        exact = {"solver": fairim.options.exact(20), "samples": 1000, "precision": 0.1}
        facts = solve(**rules, **exact, device=ONE_THREAD).solver
        ours, best = facts["default_value"], facts["value"]
        short = ours - best if facts["objective"] == "mean_violation" else 1 - ours / best
        print(
            f"antelope {index}, {concept}: {spent / plain:.2f}x the plain time, gap "
            f"{result.bound.gap:.1%}; {short:.2%} short of exact"
            + ("" if facts["optimal"] else " (not proved)"),
            flush=True,
        )


def campaigns() -> None:
    for (name, network, keys), concept in product(cases(), CONCEPTS):
        model = {"p": keys["p"][1], "attendance": 0.5}
        play = partial(fairim.campaign, network, 10, keys["groups"], concept, rounds=4, model=model)
        spent, (played,) = timed(play, 1)
        gain = played.difference.influence
        print(
            f"{name}, {concept}: {spent:.1f} s; {played.at_once.influence.mean:.1f} at once, "
            f"{gain.mean:+.2f} ±{gain.high - gain.mean:.2f} in rounds; least-reached "
            f"{played.at_once.min_fraction:.4f} and {played.in_rounds.min_fraction:.4f}",
            flush=True,
        )


PARTS = {"exact": against_exact, "time": times, "limits": limits, "campaign": campaigns}

if __name__ == "__main__":
    fairim.solve(priced("antelope"), 3, "gender", costs="drawn", max_cost=3, precision=0.1)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
