"""Every allowed set of a tiny network, with its exact figures."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from tests.oracle import random_network

FINE = {"samples": 30_000, "precision": 0.02, "device": {"name": "cpu", "threads": 1}}
QUICK = {**FINE, "samples": 2000, "precision": 0.05}


@cache
def priced(seed):
    """Ten people, one of whom costs nothing. Those with more ties cost more."""
    tiny = random_network(seed)
    ties = np.bincount([u for u, _ in tiny.arcs], minlength=tiny.n)
    fee = (1 + ties + np.random.default_rng(seed).integers(0, 3, tiny.n)) * 1.5
    fee[ties.argmin()] = 0
    return replace(tiny, node_columns={**tiny.node_columns, "fee": fee.tolist()})


def cost(tiny, seeds):
    return sum(tiny.node_columns["fee"][v] for v in seeds)


def subsets(people, most=None):
    people = list(people)
    sizes = range(1 + (len(people) if most is None else most))
    return [each for size in sizes for each in combinations(people, size)]


def by_team(tiny, model, seeds):
    """The people reached of each team, and the teams' sizes."""
    chance, teams = tiny.exact(model)(seeds), tiny.members("team").values()
    return np.array([chance[own].sum() for own in teams]), np.array([len(own) for own in teams])


def objective(concept, tiny, model, seeds):
    """On the scale of shares: welfare at alpha = -2 is the even fraction that is as good."""
    reached, sizes = by_team(tiny, model, seeds)
    if concept in ("maximin", "leximin", "lottery"):
        return (reached / sizes).min()
    if concept == "welfare":
        return np.average(np.maximum(reached / sizes, 1e-6) ** -2, weights=sizes) ** -0.5
    return reached.sum()


def shortfall(tiny, model, seeds, due):
    reached, _ = by_team(tiny, model, seeds)
    return np.maximum(1 - reached / np.maximum(due, 1e-12), 0).mean()
