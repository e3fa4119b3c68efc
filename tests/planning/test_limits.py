"""`at_most` and `at_least` against brute force, the stand-ins, and the breakdown."""

from collections import Counter
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pytest

import fairim_torch as fairim
from fairim_torch import FairimError
from fairim_torch.run import main
from tests.oracle import CONCEPTS, MODELS, Tiny
from tests.planning.brute import FINE, QUICK, cost, objective, priced, subsets

MODEL = MODELS["ic_column"]


@cache
def housed(seed):
    """Five households of two, across the two sides and the three teams."""
    tiny, homes = priced(seed), np.random.default_rng(seed).permutation(10) // 2
    return replace(tiny, node_columns={**tiny.node_columns, "home": homes.tolist()})


def keeps(tiny, seeds, at_most=None, at_least=None, **_):
    for limits, sign in ((at_most or {}, 1), (at_least or {}, -1)):
        for name, limit in limits.items():
            values = tiny.node_columns[name]
            held = Counter(values[v] for v in seeds)
            each = limit if isinstance(limit, dict) else dict.fromkeys(values, limit)
            if any(sign * held[value] > sign * count for value, count in each.items()):
                return False
    return True


LIMITS = [
    {"at_most": {"home": 1, "team": {"a": 1}}},
    {"at_least": {"side": 2, "team": 1}, "at_most": {"home": 1}},
    {"at_least": {"team": {"c": 2}}, "at_most": {"side": 2}, "costs": "fee", "max_cost": 15},
]


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize(("seed", "concept"), [(0, "total"), (1, "maximin"), (2, "welfare")])
def test_the_seeds_are_the_best_that_keep_the_limits_and_the_bound_holds(seed, concept, limits):
    tiny, money = housed(seed), limits.get("max_cost")
    sets = [each for each in subsets(range(10), 4) if keeps(tiny, each, **limits)]
    sets = [each for each in sets if (cost(tiny, each) <= money if money else len(each) == 4)]
    result = fairim.solve(tiny.network, 4, "team", concept, model=MODEL, **limits, **FINE)
    best = max(objective(concept, tiny, MODEL, each) for each in sets)
    assert tuple(result.seeds) in sets
    assert objective(concept, tiny, MODEL, result.seeds) >= 0.99 * best
    assert concept == "welfare" or best <= result.bound.value
    # A least fraction gains more from parts of seeds than a total does.
    assert concept != "total" or result.bound.value <= 1.15 * best


@pytest.mark.parametrize("concept", ["dc", "leximin", "lottery", "quota", "floor", "individual"])
def test_every_concept_keeps_them(concept):
    tiny, concept = housed(3), CONCEPTS.get(concept, concept)
    result = fairim.solve(tiny.network, 4, "team", concept, **LIMITS[1], **QUICK)
    for seeds in result.lottery.sets if result.lottery else [result.seeds]:
        assert len(seeds) == 4 and keeps(tiny, seeds, **LIMITS[1])


@pytest.mark.parametrize("solver", ["greedy", "mwu", "exact", "degree", "group_degree", "random"])
def test_every_solver_keeps_them(solver):
    tiny = housed(4)
    result = fairim.solve(tiny.network, 4, "team", "maximin", solver=solver, **LIMITS[1], **QUICK)
    assert result.k == 4 and keeps(tiny, result.seeds, **LIMITS[1])


def test_greedy_gets_out_of_a_dead_end():
    """The hub shares a row with one person and a column with the other, who must both be seeds."""
    columns = {"row": list("aabcccc"), "column": list("xyxzzzz")}
    tiny = Tiny(7, [(0, leaf) for leaf in range(3, 7)], columns)
    keys = {"at_most": {"row": 1, "column": 1}, "candidates": [0, 1, 2], "model": {"p": 1}}
    for solver in ("frank_wolfe", "degree"):
        assert fairim.solve(tiny.network, 2, solver=solver, **keys, **QUICK).seeds == [1, 2]


def test_those_who_came_count_toward_the_limits_and_those_who_did_not_free_their_place():
    tiny = Tiny(6, [(0, 4), (1, 4), (1, 5), (2, 5)], {"home": list("aaabcd")})
    keys = {"at_most": {"home": 1}, "model": {"p": 1}, **QUICK}
    assert fairim.solve(tiny.network, 2, attended=[0, 2], **keys).seeds[0] == 3
    assert fairim.solve(tiny.network, 1, absent=[0], **keys).seeds == [1]


def test_a_campaign_spreads_its_leasts_over_the_rounds():
    stars = [(hub, hub + leaf) for hub in (0, 4, 8) for leaf in (1, 2, 3)]
    tiny = Tiny(14, stars, {"village": ["a"] * 12 + ["b", "c"]})
    keys = {"at_least": {"village": 1}, "groups": "village", "concept": "total", "model": {"p": 1}}
    played = fairim.campaign(tiny.network, 1, rounds=3, **keys, **QUICK)
    assert [group.influence.mean for group in played.in_rounds.groups] == [4, 1, 1]


def test_a_budget_keeps_between_the_fewest_and_the_most_that_the_limits_allow():
    tiny, limits = housed(0), {"at_least": {"team": 1}, "at_most": {"home": 1}}
    found = fairim.budget(tiny.network, "team", fairim.options.floor(0.05), **limits, **QUICK)
    assert found.k == 3 and found.curve[0].k == 3
    assert all(keeps(tiny, point.seeds, **limits) for point in found.curve)


def test_a_given_list_that_breaks_them_is_told_so():
    result = fairim.evaluate(housed(0).network, [0, 1], at_most={"team": 1}, **QUICK)
    assert result.bound is None and "breaks at_most" in result.warnings[0]
    assert "team=a has 2" in result.warnings[0]


@pytest.mark.parametrize(("given", "key"), [([0, 1, 5, 8], "at_most"), ([0], "at_least")])
def test_a_given_list_of_a_length_that_they_rule_out_is_still_scored(given, key):
    result = fairim.evaluate(housed(0).network, given, **{key: {"team": 1}}, **QUICK)
    assert result.seeds == given and f"breaks {key}" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"at_least": {"team": 2}, "at_most": {"home": 2}},
            r": at_least for team \(6 in all\); k=4\.",
        ),
        ({"at_most": {"team": 1, "side": 3}}, r": at_most for team \(3 in all\); k=4\."),
        (
            {"at_least": {"team": {"c": 2}}, "at_most": {"side": {"x": 0}, "home": 2}},
            r": at_most for side \(0 in all\); at_least for team \(2 in all\)\.",
        ),
        (
            {"at_least": {"team": 1}, "costs": "fee", "max_cost": 1},
            r"team \(3 in all\); max_cost=1\.",
        ),
        ({"at_most": {"side": 2}, "attended": [0]}, "k=4. They count the 1 person in attended"),
        ({"at_least": {"team": 3}}, r"may be asked in team=c \(3 of 2\)"),
        ({"at_most": {"team": 1}, "include": [0, 1]}, r"allows in team=a \(2 for 1 place\)"),
        ({"at_most": {"tema": 1}}, 'Did you mean "team"'),
        ({"at_most": {"team": {"d": 1}}}, "team=a, team=b, team=c"),
        ({"at_most": {"team": 1.5}}, "whole number"),
        ({"at_most": 3}, "a number for each column"),
    ],
)
def test_limits_that_cannot_hold_are_refused_by_name(keys, words):
    with pytest.raises(FairimError, match=words):
        fairim.solve(housed(0).network, 4, **keys, **QUICK)


@cache
def villages():
    graph = nx.disjoint_union_all(nx.barabasi_albert_graph(n, 2, seed=n) for n in (90, 40, 20))
    graph.add_edges_from([(80, 120), (85, 145)])
    for v in graph:
        graph.nodes[v].update(village="ABC"[(v >= 90) + (v >= 130)], home=v // 2, caste="xy"[v % 2])
    return graph


def test_stand_ins_are_distinct_of_the_same_village_and_keep_the_limits_all_together():
    graph = villages()
    result = fairim.solve(graph, 20, at_most={"home": 1}, at_least={"village": 4}, **QUICK)
    pairs = [(graph.nodes[each.id], graph.nodes[each.stand_in]) for each in result.seed_details]
    assert all(seed["village"] == other["village"] for seed, other in pairs)
    homes = [home for seed, other in pairs for home in {seed["home"], other["home"]}]
    assert len(homes) == len(set(homes))
    assert len({each.stand_in for each in result.seed_details} - set(result.seeds)) == 20


def test_a_few_ties_between_villages_do_not_hide_them():
    graph = villages()
    for each in fairim.solve(graph, 8, **QUICK).seed_details:
        assert graph.nodes[each.id]["village"] == graph.nodes[each.stand_in]["village"]


def test_a_breakdown_adds_up_to_the_groups_and_changes_no_seed():
    plain, result = (
        fairim.solve(villages(), 6, "caste", **keys, **QUICK)
        for keys in ({}, {"breakdown": "village"})
    )
    rows = {each.name: each for each in result.breakdown}
    assert result.seeds == plain.seeds and len(rows) == 9
    assert (rows["village=B"].size, rows["village=B & caste=x"].size) == (40, 20)
    for group in result.groups:
        parts = [rows[f"village={village} & {group.name}"] for village in "ABC"]
        assert sum(each.influence.mean for each in parts) == pytest.approx(group.influence.mean)
        assert sum(each.seeds for each in parts) == group.seeds


def test_the_command_takes_them(tmp_path):
    keys = ["dataset=youth", "k=6", "samples=2000", "report=false", f"hydra.run.dir={tmp_path}"]
    limits = ["at_most={gender:{man:1}}", "at_least={race:1}", "breakdown=gender"]
    assert main([*keys, "concept=total", *limits]) == 0
    result = fairim.load_result(tmp_path)
    assert all(group.seeds for group in result.groups)
    assert {each.name: each.seeds for each in result.breakdown}["gender=man"] <= 1
