"""`ex_post`, `complex` and a user's model, against brute force over all live-edge graphs."""

from functools import cache
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import options
from fairim_torch.errors import FunctionError
from tests.oracle import on, random_network

TINY = random_network(5, n=8, arcs=11, two_way=1)
TEAMS = [*TINY.members("team").values(), list(range(TINY.n))]
SIZES = np.array([len(each) for each in TEAMS])
FEES = [3, 1, 2, 1, 2, 1, 1, 2]
QUICK = {"precision": 0.05, "device": on("cpu")}


def graph():
    own = TINY.graph()
    nx.set_node_attributes(own, dict(enumerate(FEES)), "fee")
    return own


@cache
def outcomes(seeds, p, threshold):
    """The counts by team and in all in every live-edge graph, and the graphs' chances."""
    live = np.array(list(product([0, 1], repeat=len(TINY.arcs))), np.float32)
    tails, heads = np.array(TINY.arcs).T
    reached = np.isin(np.arange(TINY.n), seeds)[None].repeat(len(live), 0)
    while (
        new := ((live * reached[:, tails]) @ np.eye(TINY.n)[heads] >= threshold) & ~reached
    ).any():
        reached |= new
    counts = np.stack([reached[:, team].sum(1) for team in TEAMS], 1)
    return counts, p ** live.sum(1) * (1 - p) ** (1 - live).sum(1)


def means(seeds, p=0.7, threshold=2):
    counts, chances = outcomes(tuple(sorted(seeds)), p, threshold)
    return chances @ counts


def least_share(seeds, tail=1.0, groups=slice(-1), p=0.5):
    counts, chances = outcomes(tuple(sorted(seeds)), p, 1)
    least = (counts / SIZES)[:, groups].min(1)
    order = least.argsort()
    return np.diff(chances[order].cumsum().clip(max=tail), prepend=0) @ least[order] / tail


def best(worth, sets=None):
    return max(map(worth, sets or combinations(range(TINY.n), 3)))


@pytest.mark.parametrize(("tail", "groups"), [(None, "team"), (0.3, "team"), (0.3, None)])
def test_ex_post_finds_the_best_least_share_and_reports_it_below_its_bound(tail, groups):
    def worth(seeds):
        return least_share(seeds, tail or 1.0, slice(-1) if groups else slice(-1, None))

    keys = {"model": {"p": 0.5}, "precision": 0.02, "device": on("cpu")}
    result = fairim.solve(graph(), 3, groups, options.ex_post(tail), **keys)
    value = result.objective.value
    assert worth(result.seeds) >= 0.99 * best(worth)
    assert abs(value.mean - worth(result.seeds)) <= value.high - value.low + 1e-9
    assert result.objective.name == result.bound.objective == "least_share"
    assert best(worth) <= result.bound.value <= 1.1


@pytest.mark.parametrize(
    ("concept", "worth"),
    [
        ("total", lambda seeds: means(seeds)[-1]),
        ("maximin", lambda seeds: (means(seeds) / SIZES)[:-1].min()),
    ],
)
def test_complex_is_within_a_percent_of_brute_force_and_has_no_certificate(concept, worth):
    keys = {"model": options.complex(0.7), "precision": 0.03, "device": on("cpu")}
    result = fairim.solve(graph(), 3, "team", concept, **keys)
    assert worth(result.seeds) >= 0.99 * best(worth) and result.bound is None
    for seed in result.seed_details:
        others = [each for each in result.seeds if each != seed.id]
        loss = means(result.seeds)[-1] - means(others)[-1]
        assert abs(seed.loss.mean - loss) <= seed.loss.high - seed.loss.low + 1e-9
        taken = {*result.seeds, *(each.stand_in for each in result.seed_details if each != seed)}
        stand_ins = [[*others, each] for each in range(TINY.n) if each not in taken]
        assert seed.stand_in not in taken
        assert worth([*others, seed.stand_in]) >= 0.95 * best(worth, stand_ins)


def test_complex_keeps_to_money_and_to_lists_of_people():
    rules = {"costs": "fee", "max_cost": 5, "include": [6], "exclude": [1]}
    result = fairim.solve(graph(), model=options.complex(0.7), **rules, **QUICK)
    sets = (each for size in range(1, 6) for each in combinations(range(TINY.n), size))
    allowed = [s for s in sets if 6 in s and 1 not in s and sum(FEES[v] for v in s) <= 5]
    assert tuple(sorted(result.seeds)) in allowed
    assert means(result.seeds)[-1] >= 0.98 * best(lambda seeds: means(seeds)[-1], allowed)


def test_complex_keeps_to_counts_and_takes_stand_ins_from_the_seeds_own_site():
    # The small village has nobody among the promising, but it must get a seed and a stand-in.
    network = nx.disjoint_union(nx.barabasi_albert_graph(700, 3, 0), nx.path_graph(12))
    nx.set_node_attributes(network, {v: "ab"[v >= 700] for v in network}, "village")
    keys = {"model": options.complex(1.0, deadline=1), "at_least": {"village": 1}, **QUICK}
    details = fairim.solve(network, 4, **keys).seed_details
    assert sum(each.id >= 700 for each in details) == 1
    assert all((each.id >= 700) == (each.stand_in >= 700) for each in details)


def test_three_seeds_that_gain_nothing_alone_or_in_pairs_are_found_together():
    # Stars draw every rule of thumb, and greedy, away from the clique that three seeds set off.
    network = nx.disjoint_union_all([*(nx.star_graph(12) for _ in range(4)), nx.complete_graph(9)])
    result = fairim.solve(network, 3, model=options.complex(1.0, 3), **QUICK)
    assert result.influence.mean == 9


def test_a_demand_under_complex_is_the_best_that_a_group_reaches_alone():
    network = nx.disjoint_union(nx.complete_graph(6), nx.path_graph(6))
    network.add_edges_from((v, v + 6) for v in range(6))
    groups = {v: "clique" if v < 6 else "path" for v in network}
    result = fairim.solve(network, 4, groups, "dc", model=options.complex(1.0), **QUICK)
    assert [group.demand for group in result.groups] == [6, 3] and result.demands_met


@pytest.mark.parametrize("engine", ["matmul", "warp"])
def test_every_engine_and_device_gives_the_same_answer(engine, gpu):
    keys = {"concept": options.ex_post(0.5), "model": options.complex(0.7)}
    if engine == "warp":
        pytest.importorskip("warp")
    first, second = (
        fairim.solve(graph(), 3, "team", **keys, samples=256, precision=0.2, device=device)
        for device in (on("cpu"), on("cuda", engine))
    )
    assert (first.seeds, first.objective) == (second.seeds, second.objective)
    assert [each.stand_in for each in first.seed_details] == [
        each.stand_in for each in second.seed_details
    ]


def test_ex_post_leaves_seeds_that_reach_every_group_only_once_in_a_thousand_campaigns():
    # One seed gives each group the better mean, and the other reaches them all at once or not.
    network = nx.DiGraph()
    network.add_edges_from((("each", str(group)) for group in range(10)), chance=0.5)
    network.add_edges_from((("gate", str(group)) for group in range(10)), chance=1.0)
    network.add_edge("all", "gate", chance=0.3)
    groups = {str(group): group for group in range(10)}
    keys = {
        "model": {"column": "chance"},
        "exclude": ["gate"],
        "blanks": "ignore",
        "device": on("cpu"),
    }
    found = [
        fairim.solve(network, 1, groups, each, **keys, precision=0.02)
        for each in ("maximin", "ex_post")
    ]
    assert [list(each.seeds) for each in found] == [["each"], ["all"]]


def test_a_frontier_of_ex_post_trades_the_least_share_against_reach():
    network = nx.disjoint_union_all([nx.star_graph(9), nx.star_graph(8), nx.path_graph(2)])
    groups = {v: "many" if v < 19 else "few" for v in network}
    points = fairim.frontier(
        network, 2, groups, concept="ex_post", model={"p": 0.5}, **QUICK
    ).points
    assert sorted(points[0].seeds) == [0, 10] and points[0].least_share.mean == 0
    assert points[-1].least_share.mean == pytest.approx(5.5 / 19, rel=0.05)


@pytest.mark.parametrize(
    ("task", "keys", "figure", "expected"),
    [
        (fairim.budget, {"concept": options.floor(1.0)}, lambda found: found.k, 4),
        (fairim.campaign, {"k": 2, "rounds": 2}, lambda found: found.in_rounds.influence.mean, 10),
        (fairim.solve, {"k": 4, "solver": "greedy"}, lambda found: found.influence.mean, 10),
        (
            fairim.solve,
            {"k": 2, "concept": "lottery"},
            lambda found: found.lottery.min_fraction,
            0.5,
        ),
    ],
)
def test_each_task_sets_off_two_cliques_with_two_seeds_each(task, keys, figure, expected):
    network = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5))
    keys = {"concept": "total", "groups": {v: v // 5 for v in network}, **keys}
    found = task(network, model=options.complex(1.0), **keys, **QUICK)
    assert figure(found) == pytest.approx(expected)


def test_scenarios_of_complex_get_the_list_with_the_best_worst_share():
    ps = [0.4, 0.7]
    result = fairim.solve(graph(), 3, model=options.complex(ps), **QUICK)
    bests = [best(lambda seeds, p=p: means(seeds, p)[-1]) for p in ps]

    def worth(seeds):
        return min(means(seeds, p)[-1] / most for p, most in zip(ps, bests, strict=True))

    assert worth(result.seeds) >= 0.98 * best(worth) and len(result.scenarios) == 2


def first_reaches_the_last_three(masks, generator):
    """Each with chance one half, and only together with the second."""
    reached = masks.clone()
    coins = torch.rand(len(masks), 3, generator=generator) < 0.5
    reached[:, -3:] |= coins & masks[:, :2].all(1, keepdim=True)
    return reached


def test_a_users_model_sees_the_users_order_and_is_scored_and_searched():
    network, model = nx.path_graph(["f", "c", "a", "e", "b", "d"]), first_reaches_the_last_three
    counts = fairim.simulate(network, [["f", "c"], ["f", "c", "a"]], model=model, cascades=100)
    assert torch.equal(counts[0] + 1, counts[1]) and counts[0].std() > 0
    assert torch.equal(
        counts[0, :20], fairim.simulate(network, ["f", "c"], model=model, cascades=20)
    )
    result = fairim.solve(network, 2, model=model, precision=0.1, device=on("cpu"))
    assert sorted(result.seeds) == ["c", "f"] and result.bound is None
    assert result.influence.mean == pytest.approx(3.5, rel=0.03)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda masks, _: masks[:, 1:], r"lambda returned \(16, 7\)"),
        (lambda masks, _: masks * torch.nan, "returned NaN"),
        (lambda masks, _: masks * 0.5, "other than 0 and 1"),
        (lambda masks, _: None, "returned NoneType"),
        (lambda masks, _: 1 / 0, "raised ZeroDivisionError"),
        ({"function": max, "p": 0.5}, "takes no option p"),
    ],
)
def test_a_model_that_goes_wrong_is_named(model, message):
    with pytest.raises(FunctionError, match=message):
        fairim.evaluate(graph(), [0], model=model, **QUICK)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"concept": "individual", "model": "complex"}, "model=complex has none"),
        ({"concept": "ex_post", "solver": "exact"}, "diminishing returns"),
        ({"model": "complex", "solver": "paper"}, "diminishing returns"),
        ({"concept": options.ex_post(0)}, "concept.tail"),
    ],
)
def test_what_has_no_meaning_is_refused(keys, message):
    with pytest.raises(fairim.FairimError, match=message):
        fairim.solve(graph(), 2, "team", **keys)
