"""Each concept's seeds by its own objective against the other concepts', and the lottery's gain."""

from argparse import Namespace
from collections.abc import Callable
from statistics import fmean

import numpy as np

import fairim_torch as fairim
from experiments.benchmarks.measuring import device, note
from experiments.benchmarks.networks import Case, published
from experiments.benchmarks.tables import table

K, P, ALPHA = 25, 0.1, -2
NETWORKS, LOTTERY_NETWORKS, ATTRIBUTES = 2, 6, ("ethnicity", "region")
FLOORS = {"ethnicity": 0.095, "region": 0.07}
CONCEPTS = ("total", "dc", "maximin", "welfare", "leximin", "floor", "quota", "lottery")

# A concept's ranking of (a result, its groups' fractions, its total): (shortfall, objective).
Ranking = Callable[[fairim.Result, np.ndarray, float], tuple[float, float]]


def run(options: Namespace) -> str:
    standings: dict[str, list[float]] = {name: [] for name in CONCEPTS}
    for index in range(1 if options.quick else NETWORKS):
        for groups in ATTRIBUTES:
            note(f"Every concept on network {index} by {groups}")
            for name, ratio in _standings(published(index), groups, options).items():
                standings[name].append(ratio)
    count = 1 if options.quick else LOTTERY_NETWORKS
    gains = [_lottery_gain(published(index), options) for index in range(count)]
    lowest = table(
        [f"`{name}`" for name in standings], [[f"{min(own):.1%}" for own in standings.values()]]
    )
    return (
        f"{lowest}\n\nBy region, `lottery` lifts the worst group {fmean(gains):.0%} above "
        f"`maximin` ({min(gains):.0%} to {max(gains):.0%}; networks: {count})."
    )


def _solve(case: Case, groups: str, name: str, options: Namespace) -> fairim.Result:
    own = {"floor": {"fraction": FLOORS[groups]}, "welfare": {"alpha": ALPHA}}.get(name, {})
    keys = {"model": {"p": P}, "device": device(options), "seed": options.seed}
    return fairim.solve(case.data, K, groups, {"name": name, **own}, **keys)


def _score(
    case: Case, groups: str, result: fairim.Result, cascades: int
) -> tuple[np.ndarray, float]:
    """The groups' fractions and the total; for a lottery, their expectations."""
    lottery, members = result.lottery, case.members([groups])
    sets, chances = (lottery.sets, lottery.probabilities) if lottery else ([result.seeds], [1.0])
    reach = np.array(chances) @ case.referee(P).chances(list(map(case.positions, sets)), cascades)
    return np.array([reach[members[group.name]].mean() for group in result.groups]), reach.sum()


def _standings(case: Case, groups: str, options: Namespace) -> dict[str, float]:
    """Each concept's objective as a share of its best rival's. A lottery is nobody's rival."""
    results = {name: _solve(case, groups, name, options) for name in CONCEPTS}
    scores = {name: _score(case, groups, own, options.cascades) for name, own in results.items()}
    standings = {}
    for name in CONCEPTS:
        ranking = _ranking(name, results[name])
        ranks = {each: ranking(results[each], *scores[each]) for each in CONCEPTS}
        rivals = set(CONCEPTS) - {name, "lottery"}
        standings[name] = min(_ratio(*ranks[name], *ranks[rival]) for rival in rivals)
    return standings


def _ratio(shortfall: float, objective: float, their_shortfall: float, theirs: float) -> float:
    """A rival that falls further short loses by that much, whatever it reaches."""
    fairness = (1 - shortfall) / (1 - their_shortfall)
    if fairness > 1:
        return fairness
    return objective / theirs if fairness == 1 else min(fairness, objective / theirs)


def _ranking(name: str, own: fairim.Result) -> Ranking:
    def column(result: fairim.Result, field: str) -> np.ndarray:
        return np.array([getattr(group, field) for group in result.groups], dtype=float)

    def short(got: np.ndarray, field: str) -> float:
        due = column(own, field)
        return float((np.maximum(due - got, 0) / np.maximum(due, 1e-9)).mean())

    sizes = column(own, "size")

    def rank(result: fairim.Result, fractions: np.ndarray, total: float) -> tuple[float, float]:
        if name in ("dc", "floor"):
            return short(fractions * sizes, "demand" if name == "dc" else "target"), total
        if name == "quota":
            return short(column(result, "seeds"), "seats"), total
        if name == "welfare":
            # The one fraction that, given to everyone, has the same welfare.
            powers = np.maximum(fractions, 1e-9) ** ALPHA
            return 0.0, np.average(powers, weights=sizes) ** (1 / ALPHA)
        return 0.0, total if name == "total" else max(fractions.min(), 1e-9)

    return rank


def _lottery_gain(case: Case, options: Namespace) -> float:
    lottery, maximin = (
        _score(case, "region", _solve(case, "region", name, options), options.cascades)[0].min()
        for name in ("lottery", "maximin")
    )
    return lottery / maximin - 1
