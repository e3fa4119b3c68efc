"""The certified gaps, on every published network."""

from argparse import Namespace
from statistics import fmean

import fairim_torch as fairim
from experiments.benchmarks.measuring import device, note
from experiments.benchmarks.networks import published
from experiments.benchmarks.tables import Target, target_table

NETWORKS, K = 24, 25
# Region is left out: its groups have as few as two people, and its demands cannot all be met.
ATTRIBUTES = ("gender", "ethnicity", "age")


def run(options: Namespace) -> str:
    targets = [_largest("`total`", _gaps(options, "total", None), 0.03)]
    for concept, most in (("dc", 0.03), ("maximin", 0.05)):
        for groups in ATTRIBUTES:
            if gaps := _gaps(options, concept, groups):
                targets.append(_largest(f"`{concept}` by {groups}", gaps, most))
    return target_table(targets)


def _gaps(options: Namespace, concept: str, groups: str | None) -> list[float]:
    """Where demands are not met, the bound is on the shortfall, and has no target."""
    note(f"The gaps of {concept} by {groups or 'no groups'}")
    keys = {"device": device(options), "seed": options.seed}
    bounds = [
        fairim.solve(published(index).data, K, groups, concept, **keys).bound
        for index in range(1 if options.quick else NETWORKS)
    ]
    return [bound.gap for bound in bounds if bound.objective != "mean_violation"]


def _largest(what: str, gaps: list[float], most: float) -> Target:
    within = sum(gap <= most for gap in gaps)
    basis = f"mean {fmean(gaps):.1%}; {within} of {len(gaps)} networks within the target"
    return Target(f"{what}: the largest gap", max(gaps), "{:.1%}", most=most, basis=basis)
