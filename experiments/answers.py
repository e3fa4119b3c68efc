"""Seeded answers for a grid of tasks, concepts, solvers and constraints, one line a job.

    python -m experiments.answers [WORD ...] > before.txt

A pure move or rename must leave the output as it was. Words keep the jobs whose names hold them.
"""

import hashlib
import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import fairim_torch as fairim

CONCEPTS: dict[str, Any] = {
    **{name: name for name in ("total", "dc", "maximin", "leximin", "lottery", "quota")},
    "welfare": fairim.options.welfare(-2),
    "floor": fairim.options.floor(0.15),
    "individual": "individual",
}
SOLVERS = ("greedy", "mwu", "exact", "degree", "group_degree", "pagerank", "nomination", "random")
CONSTRAINTS: dict[str, dict] = {
    "plain": {},
    "giant": {"model": {"p": 0.6}},
    "scenarios": {"model": {"p": [0.05, 0.2]}},
    "costs": {"costs": "fee", "max_cost": 90},
    "lists": {"include": ["0"], "exclude": ["1"], "attended": ["2"], "model": {"attendance": 0.5}},
}
# These differ from run to run, or with the keywords that a release knows.
UNSEEDED = ("seconds", "device", "versions", "config")


def jobs() -> Iterator[tuple[str, str, dict]]:
    """Each job's name, task and keywords."""
    for limits, keys in CONSTRAINTS.items():
        for name, concept in CONCEPTS.items():
            yield f"solve {name} {limits}", "solve", {**keys, "concept": concept}
        for task in ("compare", "frontier", "budget"):
            yield f"{task} floor {limits}", task, {**keys, "concept": CONCEPTS["floor"]}
        yield f"evaluate dc {limits}", "evaluate", {**keys, "seeds": ["0", "3", "4"]}
        yield f"campaign dc {limits}", "campaign", {**keys, "rounds": 2}
    for solver in SOLVERS:
        keys = {"concept": "maximin", "solver": solver, "samples": 1000}
        yield f"solve maximin {solver}", "solve", keys


def seeded(value: Any) -> Any:
    """The fields that a seed fixes, without those that are unset."""
    if isinstance(value, dict):
        kept = {key: item for key, item in value.items() if key not in UNSEEDED}
        return {key: seeded(item) for key, item in kept.items() if item is not None}
    return [seeded(item) for item in value] if isinstance(value, list | tuple) else value


def main(words: list[str]) -> None:
    network = fairim.load_network("youth", index=1)
    network["fee"] = [10 * (1 + person % 4) for person in range(network.num_nodes)]
    shared = {"k": 5, "groups": "race", "precision": 0.03, "device": {"name": "cpu", "threads": 1}}
    for name, task, keys in jobs():
        if set(words) <= set(name.split()):
            fields = seeded(asdict(getattr(fairim, task)(network, **shared, **keys)))
            digest = hashlib.sha256(repr(fields).encode()).hexdigest()[:10]
            main = fields.get("result", fields)
            figures = [main.get(key) for key in ("seeds", "min_fraction", "bound")]
            print(f"{name:28} {digest}", *figures, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
