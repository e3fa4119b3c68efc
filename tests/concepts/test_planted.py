"""Generated networks of 500 and 6,000 people, with a best answer planted among decoys.

Speakers surely reach some relays, and a relay passes the message to each of two listeners with
chance one half. So influence has a closed form, and nobody but a speaker is worth a seed. Five
speakers share out the majority's relays, and two the minority's. A decoy reaches more relays than
any of them, but decoys overlap, so they mislead both degree and greedy.
"""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

import fairim_torch as fairim
from tests.oracle import Tiny, on

K, DECOYS = 5, 9
PLANTED, SPEAKERS = {0, 1, 2, 3, 4}, K + 2 + DECOYS
MINORITY_SPEAKERS = (5, 6)


@cache
def planted(people):
    """The network, its groups' sizes, and each group's influence for a list of speakers."""
    random, sizes = np.random.default_rng(people), np.array([4 * people // 5, people // 5])
    own = np.isin(np.arange(SPEAKERS), MINORITY_SPEAKERS).astype(int)
    many, few = (sizes - np.bincount(own)) // 3
    audiences = [
        *np.array_split(np.arange(many), K),
        *np.split(many + np.arange(few), [3 * few // 5]),
        *(random.choice(many, int(1.1 * many / K) + 1, replace=False) for _ in range(DECOYS)),
    ]
    side = np.repeat([0, 1], [many, few])
    group = np.concatenate([own, side.repeat(3)])
    group = np.concatenate([group, np.repeat([0, 1], sizes - np.bincount(group))])
    sure = [(j, SPEAKERS + 3 * int(relay)) for j, each in enumerate(audiences) for relay in each]
    relays = range(SPEAKERS, SPEAKERS + 3 * len(side), 3)
    even = [(relay, relay + step) for relay in relays for step in (1, 2)]
    names, chances = (
        np.array(["many", "few"])[group].tolist(),
        [1.0] * len(sure) + [0.5] * len(even),
    )
    hears = np.array([np.isin(np.arange(len(side)), each) for each in audiences])

    def influence(speakers):
        speakers = list(speakers)
        reached = np.bincount(side, hears[speakers].any(0), 2)
        return 2 * reached + np.bincount(own[speakers], minlength=2)

    return Tiny(people, sure + even, {"side": names}, {"p": chances}).network, sizes, influence


def solved(people, concept, **keys):
    keys |= {"model": {"column": "p"}, "device": on("cpu")}
    return fairim.solve(planted(people)[0], K, "side", concept, **keys)


@pytest.mark.parametrize("people", [500, 6000])
def test_total_finds_the_planted_seeds_which_greedy_misses(people):
    best, result = planted(people)[2](PLANTED).sum(), solved(people, "total")
    assert best == max(planted(people)[2](own).sum() for own in combinations(range(SPEAKERS), K))
    assert set(result.seeds) == PLANTED
    assert result.influence.mean == pytest.approx(best, rel=0.01)
    assert 0.998 * best <= result.bound.value <= 1.03 * best
    greedy = solved(people, "total", solver="greedy", precision=0.05)
    assert greedy.influence.mean < 0.95 * best
    assert greedy.bound.gap >= 1 - greedy.influence.mean / best - 0.002


@pytest.mark.parametrize("people", [500, 6000])
def test_maximin_finds_the_best_of_all_lists(people):
    (_, sizes, influence), result = planted(people), solved(people, "maximin")
    best = max((influence(own) / sizes).min() for own in combinations(range(SPEAKERS), K))
    assert (influence(result.seeds) / sizes).min() >= 0.99 * best
    # Parts of seeds do better than whole ones here, which no relaxation can see.
    assert best <= result.bound.value <= 1.25 * best


@pytest.mark.parametrize("people", [500, 6000])
def test_dc_gives_each_group_what_its_own_share_of_the_seeds_would(people):
    influence, result = planted(people)[2], solved(people, "dc")
    due = np.array(
        [max(influence(own)[0] for own in combinations(range(SPEAKERS), 4)), influence([5])[1]]
    )
    groups = sorted(result.groups, key=lambda group: -group.size)
    assert [group.demand for group in groups] == pytest.approx(due, rel=0.015)
    assert (influence(result.seeds) >= 0.99 * due).all()
    assert result.bound.objective == "influence"
    assert 0.998 * due.sum() <= result.bound.value <= 1.06 * due.sum()
