"""Intervals and certificates against exact values, over many random seeds."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import data
from fairim_torch.evaluation.estimates import estimates
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.simulation import Simulator
from tests.oracle import CONCEPTS, MODELS, assert_rare, diffusion_of, on, random_network

TINY, MODEL, K = random_network(7), MODELS["ic_column"], 2
TEAMS = TINY.members("team")
SIZES = np.array([len(own) for own in TEAMS.values()])


@cache
def exact(*seeds):
    """Each team's influence, then the total."""
    reach = TINY.exact(MODEL)(seeds)
    return np.array([*(reach[own].sum() for own in TEAMS.values()), reach.sum()])


def misses(interval, value):
    return not interval.low - 1e-9 <= value <= interval.high + 1e-9


def test_intervals_cover_the_exact_value_95_times_in_100(device):
    diffusion, groups = (
        diffusion_of(TINY, MODEL, on(device)),
        data.make_groups(TINY.network, "team"),
    )
    seeds, truth, missed = torch.tensor([0, 5]), exact(0, 5), []
    for stream in range(1000):
        *_, total = estimates(
            Simulator(diffusion, Strata(groups), stream).run(seeds, 256).batch_means
        )
        missed.append(misses(total, truth[-1]))
    assert 0.03 <= np.mean(missed) <= 0.07


def optimum(result):
    """The best exact value of what the result's bound speaks of, larger being better."""
    values = np.array([exact(*seeds) for seeds in combinations(range(TINY.n), K)])
    fractions, name = values[:, :-1] / SIZES, result.bound.objective
    if name == "min_fraction":
        return fractions.min(1).max()
    if name == "welfare":
        return (np.maximum(fractions, 1e-6) ** -2 / -2 @ SIZES).max()
    allowed = np.ones(len(values), bool)
    if result.concept == "quota":
        seats = [group.seats for group in result.groups]
        counts = [
            [len(set(seeds) & set(own)) for own in TEAMS.values()]
            for seeds in combinations(range(TINY.n), K)
        ]
        allowed = (np.array(counts) >= seats).all(1)
    if result.concept in ("dc", "floor"):
        due = TINY.demands(MODEL, K, TEAMS)
        if result.concept == "floor":
            due = CONCEPTS["floor"]["fraction"] * SIZES
        violations = np.maximum(1 - values[:, :-1] / due, 0).mean(1)
        if name == "mean_violation":
            return -violations.min()
        allowed = violations < 1e-9
    return values[allowed, -1].max(initial=0)


@pytest.fixture(scope="module")
def results():
    """So few RR sets that the seeds are often wrong, and the bound has work to do."""
    keys = {"model": MODEL, "samples": 60, "precision": 0.2, "device": on("cpu")}
    runs = {"total": 90, "maximin": 12, "dc": 12, "floor": 12, "welfare": 12, "quota": 12}
    return [
        fairim.solve(TINY.network, K, "team", CONCEPTS[name], seed=100 * at + seed, **keys)
        for at, (name, count) in enumerate(runs.items())
        for seed in range(count)
    ]


def beaten(result):
    sign = -1 if result.bound.objective == "mean_violation" else 1
    return optimum(result) > sign * result.bound.value + 1e-9


def test_the_certificate_fails_no_more_often_than_it_claims(results):
    assert_rare([beaten(result) for result in results])
    for concept in {result.concept for result in results}:
        assert_rare([beaten(result) for result in results if result.concept == concept])


def test_reported_intervals_cover_the_chosen_seeds_exact_figures(results):
    assert_rare([misses(result.influence, exact(*result.seeds)[-1]) for result in results])
    for team in range(len(TEAMS)):
        assert_rare(
            [
                misses(result.groups[team].influence, exact(*result.seeds)[team])
                for result in results
            ]
        )


def test_a_seeds_loss_is_never_negative_and_covers_the_exact_loss(results):
    missed = []
    for result in results:
        assert all(each.loss.low >= 0 for each in result.seed_details)
        first = result.seed_details[0]
        lost = exact(*result.seeds)[-1] - exact(*set(result.seeds) - {first.id})[-1]
        missed.append(misses(first.loss, lost))
    assert_rare(missed)


@pytest.mark.parametrize("concept", ["total", "quota", "floor"])
def test_with_many_sets_the_bound_is_true_and_near(concept, device):
    keys = {"model": MODEL, "samples": 200_000, "device": on(device)}
    result = fairim.solve(TINY.network, K, "team", CONCEPTS[concept], **keys)
    assert not beaten(result)
    best, own = optimum(result), exact(*result.seeds)[-1]
    assert own >= 0.99 * best
    assert result.bound.gap == pytest.approx(1 - own / result.bound.value, abs=0.01)
    assert result.bound.value <= 1.05 * best
