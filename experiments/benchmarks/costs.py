"""What each concept and task costs on one network, beside `total`."""

from argparse import Namespace
from functools import partial

import fairim_torch as fairim
from experiments.benchmarks.measuring import K, device, medians, note, solve, timed
from experiments.benchmarks.networks import real
from experiments.benchmarks.tables import seconds, table

CONCEPTS = ("total", "quota", "dc", "floor", "welfare", "maximin", "leximin", "lottery")
# A floor this near maximin's worst fraction binds, and can be met.
FLOOR_SHARE = 0.98


def run(options: Namespace) -> str:
    note("Concepts and tasks")
    case = real("github_devs")
    fraction = round(FLOOR_SHARE * solve(case, options, "maximin").min_fraction, 4)
    concepts = {name: name for name in CONCEPTS} | {
        "floor": {"name": "floor", "fraction": fraction}
    }
    calls = {name: partial(timed, solve, case, options, own) for name, own in concepts.items()}
    keys = {"k": K, "groups": case.groups, "model": "weighted_cascade", "seed": options.seed}
    for task in (fairim.compare, fairim.frontier):
        calls[task.__name__] = partial(timed, task, case.data, device=device(options), **keys)
    spent = medians(calls, options.repeats)
    ratios = [f"{each / spent['total']:.1f}x" for each in spent.values()]
    return table([f"`{name}`" for name in spent], [[seconds(spent["total"]), *ratios[1:]]])
