"""What planners do without a solver, and how many random seeds match a list."""

from collections import Counter
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch.solvers.nomination import Nomination
from fairim_torch.solvers.pagerank import pagerank
from tests.oracle import MODELS, ROUGH, Tiny, diffusion_of, on, one_thread, random_network  # noqa: F401

RULES = ["degree", "group_degree", "pagerank", "nomination"]


def model_of(tiny):
    return diffusion_of(tiny, "ic", "cpu").model


def stars(**columns):
    """Hubs 0, 10, 19 and 27 have 9, 8, 7 and 2 leaves; the last two stars are "south"."""
    graph = nx.disjoint_union_all([nx.star_graph(leaves) for leaves in (9, 8, 7, 2)])
    for name, value in {"side": lambda v: "north" if v < 19 else "south", **columns}.items():
        nx.set_node_attributes(graph, {v: value(v) for v in graph}, name)
    return graph


@pytest.mark.parametrize("seed", range(3))
def test_pagerank_is_that_of_networkx_on_the_reversed_arcs(seed):
    tiny = random_network(seed, n=20, arcs=30)
    expected = nx.pagerank(tiny.graph().reverse(), tol=1e-12, weight=None, max_iter=1000)
    assert pagerank(model_of(tiny)).tolist() == pytest.approx(
        [expected[v] for v in range(20)], 1e-4
    )


def test_nomination_has_the_chances_of_asking_random_people_until_two_are_named():
    tiny = Tiny(5, [(0, 1), (0, 2), (0, 3), (1, 2), (2, 0), (3, 0)])
    named = np.zeros(5)
    for person in range(5):
        friends = [u for u, v in tiny.arcs if v == person]
        named[friends] += 1 / max(len(friends), 1)
    named /= named.sum()
    model, generator = model_of(tiny), torch.Generator().manual_seed(0)
    draws = Counter(tuple(Nomination().order(model, generator)[:2].tolist()) for _ in range(2000))
    for first, second in permutations(range(5), 2):
        chance = named[first] * named[second] / (1 - named[first])
        assert draws[first, second] / 2000 == pytest.approx(chance, abs=4 * (chance / 2000) ** 0.5)


@pytest.mark.parametrize(
    ("keys", "seeds"),
    [
        ({"k": 2}, [0, 19]),
        ({"k": 2, "concept": "total"}, [0, 19]),
        ({"k": 3}, [0, 10, 19]),
        ({"k": 2, "include": [1]}, [1, 19]),
        ({"k": 2, "candidates": [0, 1, 10]}, [0, 10]),
        ({"k": 3, "concept": {"name": "quota", "seats": {"south": 2}}}, [0, 19, 27]),
        # Of 6, the north has 3.8 and the south 2.2, which does not buy its larger hub.
        ({"costs": "fee", "max_cost": 6}, [0, 27]),
    ],
)
def test_group_degree_takes_each_groups_best_for_its_seats(keys, seeds):
    graph = stars(fee=lambda v: 2.2 if v == 27 else 3.5)
    keys = {"concept": "maximin", **keys}
    result = fairim.solve(graph, groups="side", solver="group_degree", **keys, **ROUGH)
    assert result.seeds == seeds


def test_group_degree_fills_the_seats_of_groups_that_overlap():
    graph = stars(age=lambda v: "old" if v < 10 or 19 <= v < 27 else "young")
    result = fairim.solve(graph, 2, ["side", "age"], "total", solver="group_degree", **ROUGH)
    assert result.seeds == [0, 27]


def test_group_degree_without_groups_says_what_to_do():
    with pytest.raises(fairim.FairimError, match="Set groups, or use solver=degree"):
        fairim.solve(stars(), 2, concept="total", solver="group_degree")


@pytest.fixture(scope="module")
def comparison():
    return fairim.compare(stars(), 4, "side", include=[1], exclude=[0], seed=3, **ROUGH)


@pytest.mark.parametrize("rule", RULES)
def test_a_comparisons_rule_gives_the_solvers_list_and_keeps_the_constraints(comparison, rule):
    keys = {"include": [1], "exclude": [0], "seed": 3, **ROUGH}
    single = fairim.solve(stars(), 4, "side", "total", solver=rule, **keys)
    assert comparison.results[rule].seeds == single.seeds
    assert (len(set(single.seeds)), set(single.seeds) & {0, 1}) == (4, {1})


def test_random_seeds_are_stored(comparison, tmp_path):
    count = comparison.results["dc"].random_seeds
    comparison.save(tmp_path)
    assert fairim.load_result(tmp_path).results["dc"].random_seeds == count


@pytest.mark.parametrize(
    ("model", "include", "exclude"),
    [("ic", [], []), ("lt", [9], [3]), ("everything", [], [0]), ("no_time", [], [])],
)
def test_random_seeds_are_the_fewest_whose_mean_over_all_sets_is_as_large(
    model, include, exclude, device
):
    tiny = random_network(1)
    chances, free = tiny.exact(MODELS[model]), sorted({*range(10)} - {*include, *exclude})
    means = [
        np.mean([chances([*include, *own]).sum() for own in combinations(free, size)])
        for size in range(len(free) + 1)
    ]
    keys = {"include": include or None, "exclude": exclude or None, "device": on(device)}
    compared = fairim.compare(tiny.network, 3, model=MODELS[model], **keys, **ROUGH)
    for result in compared.results.values():
        needed = np.searchsorted(means, chances(result.seeds).sum() - 1e-9) + len(include)
        count = result.random_seeds
        assert count.low <= needed <= count.high <= count.low + 1


def test_no_number_of_random_seeds_matches_a_list_of_people_who_may_not_be_asked():
    compared = fairim.compare(stars(), given=[0, 10], candidates=[28, 29], **ROUGH)
    assert compared.results["given"].random_seeds is None
    assert compared.results["total"].random_seeds.mean == 2
