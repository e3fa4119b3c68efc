"""Ties, giant components, broken constraints and large budgets."""

import re

import networkx as nx
import pytest

import fairim_torch as fairim

ONE_THREAD = {"threads": 1}


def covers(estimate, exact):
    return estimate.low <= exact <= estimate.high


def test_the_worst_fraction_is_covered_when_twenty_groups_tie():
    graph = nx.disjoint_union_all([nx.star_graph(9)] * 20)
    keys = {"groups": [person // 10 for person in graph], "samples": 2000, "precision": 0.1}
    results = [
        fairim.evaluate(graph, range(0, 200, 10), concept="maximin", seed=seed, **keys)
        for seed in range(20)
    ]
    assert sum(covers(result.objective.value, (1 + 0.1 * 9) / 10) for result in results) >= 17


def test_the_interval_allows_for_missing_a_giant_component():
    # The seed's only tie into a sure ring fails once in 500 cascades.
    graph = nx.cycle_graph(300)
    nx.set_edge_attributes(graph, 1.0, "p")
    graph.add_edge(300, 0, p=0.998)
    keys = {"model": {"column": "p"}, "precision": 0.05, "samples": 602, "device": ONE_THREAD}
    results = [fairim.evaluate(graph, [300], seed=seed, **keys) for seed in range(8)]
    assert all(covers(result.influence, 1 + 0.998 * 300) for result in results)
    assert all(
        result.influence.high - result.influence.low > 300 / result.sampling.cascades
        for result in results
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"candidates": [1, 2, 3]}, "may not be asked.*: 0"),
        ({"include": [5]}, "leaves out.*: 5"),
        ({"concept": "quota"}, "seats empty.*=1 has 0 of 1"),
    ],
)
def test_a_list_that_is_not_allowed_gets_a_warning_and_no_bound(keys, words):
    groups = [person // 3 for person in range(6)]
    result = fairim.evaluate(nx.path_graph(6), [0, 1], groups, samples=600, precision=0.2, **keys)
    assert result.bound is None
    assert any(re.search(words, warning) for warning in result.warnings)


def test_a_large_smallest_budget_is_found_exactly():
    floor, groups = {"name": "floor", "fraction": 0.9}, [person % 2 for person in range(400)]
    found = fairim.budget(nx.empty_graph(400), groups, floor, precision=0.1, device=ONE_THREAD)
    assert found.k == 360
    assert found.result.targets_met
