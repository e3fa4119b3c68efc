import networkx as nx
import numpy as np
import pytest

import fairim_torch as fairim
from fairim_torch import FairimError
from tests.oracle import MODELS, Tiny, on
from tests.planning.brute import FINE, QUICK, by_team, cost, objective, priced, shortfall, subsets

IC = {"name": "ic", "p": 0.4}
FLOOR = {"name": "floor", "fraction": 0.5}


def solve(tiny, concept, max_cost, model=IC, k=None, **keys):
    money = {"costs": "fee", "max_cost": max_cost}
    return fairim.solve(tiny.network, k, "team", concept, model=model, **money, **FINE | keys)


def stars(leaves, fees):
    """Hubs 0, 1, ... with these numbers of leaves. No leaf is worth its cost."""
    arcs, n = [], len(leaves)
    for hub, count in enumerate(leaves):
        arcs, n = arcs + [(hub, n + leaf) for leaf in range(count)], n + count
    return Tiny(n, arcs, {"fee": [*fees, *[1000] * (n - len(fees))], "team": ["a"] * n})


@pytest.mark.parametrize(
    ("seed", "concept", "model", "k"),
    [
        (0, "total", "ic", None),
        (1, "total", "lt", 2),
        (2, "maximin", "weighted_cascade", None),
        (3, "leximin", "ic_deadline", None),
        (4, "welfare", "everything", None),
    ],
)
def test_the_answer_is_the_best_that_the_money_buys_and_the_bound_holds(seed, concept, model, k):
    tiny, model = priced(seed), MODELS[model]
    result = solve(tiny, concept, 13, model, k)
    allowed = [each for each in subsets(range(tiny.n), k) if cost(tiny, each) <= 13]
    best = max(objective(concept, tiny, model, each) for each in allowed)
    assert tuple(result.seeds) in allowed
    assert result.cost == cost(tiny, result.seeds) == sum(s.cost for s in result.seed_details)
    assert objective(concept, tiny, model, result.seeds) >= 0.99 * best
    assert concept == "welfare" or result.bound.value >= 0.995 * best


def test_gain_for_each_unit_of_cost_does_not_decide_alone(device):
    assert solve(stars([2, 40], [1, 100]), "total", 100, device=on(device)).seeds == [1]


@pytest.mark.parametrize("engine", ["fused", "matmul"])
def test_one_dear_seed_is_traded_for_two_cheap_ones(device, engine):
    # The first hub is best both by gain and by gain for its cost.
    tiny = stars([13, 9, 9], [6, 5, 5])
    assert solve(tiny, "total", 10, **QUICK | {"device": on(device, engine)}).seeds == [1, 2]


def test_demands_are_those_of_each_groups_share_of_the_money():
    tiny, due = priced(1), []
    for own in tiny.members("team").values():
        cheapest = min(fee for v in own if (fee := cost(tiny, [v])))
        share = cheapest * np.ceil(20 * len(own) / tiny.n / cheapest)
        bought = [each for each in subsets(own) if cost(tiny, each) <= share]
        due.append(max(tiny.exact(IC, own)(each).sum() for each in bought))
    result = solve(tiny, "dc", 20)
    assert [group.demand for group in result.groups] == pytest.approx(due, rel=0.02)
    meeting = [
        objective("dc", tiny, IC, each)
        for each in subsets(range(tiny.n))
        if cost(tiny, each) <= 20 and shortfall(tiny, IC, each, due) < 1e-9
    ]
    assert shortfall(tiny, IC, result.seeds, due) < 0.005
    assert objective("dc", tiny, IC, result.seeds) >= 0.99 * max(meeting)


def test_equal_costs_give_the_demands_of_a_count_however_small_the_group():
    graph = nx.disjoint_union_all([nx.star_graph(leaves) for leaves in (9, 7, 1)])
    nx.set_node_attributes(graph, {v: {"fee": 0.1, "side": (v > 9) + (v > 17)} for v in graph})
    counted = fairim.solve(graph, 4, "side", **QUICK)
    paid = fairim.solve(graph, groups="side", costs="fee", max_cost=0.4, **QUICK)
    assert [group.fair_seeds for group in paid.groups] == [2, 2, 1]
    demands = [group.demand for group in counted.groups]
    assert [group.demand for group in paid.groups] == pytest.approx(demands, rel=0.02)


def test_seats_are_filled_within_the_money():
    tiny = priced(2)
    result = solve(tiny, {"name": "quota", "seats": {"b": 2}}, 12)
    team = set(tiny.members("team")["team=b"])
    allowed = [s for s in subsets(range(tiny.n)) if cost(tiny, s) <= 12 and len(team & {*s}) >= 2]
    assert tuple(result.seeds) in allowed
    best = max(objective("quota", tiny, IC, each) for each in allowed)
    assert objective("quota", tiny, IC, result.seeds) >= 0.99 * best


def test_two_cheap_people_may_fill_the_seats_of_one_dear_person():
    tiny = Tiny(3, [(0, 1)], {"a": list("zzx"), "b": list("vuv"), "fee": [9, 1, 1]})
    seats, money = {"name": "quota", "seats": {"z": 1, "v": 1}}, {"costs": "fee", "max_cost": 5}
    assert fairim.solve(tiny.network, 2, ["a", "b"], seats, **money, **QUICK).seeds == [1, 2]


@pytest.mark.parametrize(("seed", "max_cost"), [(0, None), (3, 5)])
def test_budget_finds_the_least_spend(seed, max_cost):
    tiny = priced(seed)
    due = 0.5 * by_team(tiny, IC, ())[1]
    spends = [
        min(cost(tiny, s) for s in subsets(range(tiny.n)) if not shortfall(tiny, IC, s, due * more))
        for more in (0.99, 1.01)
    ]
    keys = {"costs": "fee", "max_cost": max_cost, "model": IC, **FINE}
    found = fairim.budget(tiny.network, "team", FLOOR, **keys)
    assert spends[0] <= found.cost == cost(tiny, found.result.seeds) <= spends[1]
    assert found.result.targets_met
    assert found.result.bound.objective == "influence"
    costs = [point.cost for point in found.curve]
    assert costs == sorted(set(costs))
    assert not any(point.met for point in found.curve if point.cost < spends[0])
    assert "the least with which" in str(found)
    if max_cost:
        short = solve(tiny, FLOOR, max_cost)
        assert spends[0] <= short.cost_needed <= spends[1]
        assert short.budget_needed is None


def test_costs_without_a_limit_are_reported_and_change_nothing():
    tiny = priced(0)
    plain, costed = (
        fairim.solve(tiny.network, 3, model=IC, costs=costs, **QUICK) for costs in (None, "fee")
    )
    assert (costed.seeds, costed.max_cost, plain.cost) == (plain.seeds, None, None)
    assert costed.cost == cost(tiny, plain.seeds)


def test_without_money_those_who_cost_nothing_are_asked():
    result = solve(priced(0), "dc", 0, **QUICK)
    assert (result.seeds, result.cost) == ([priced(0).node_columns["fee"].index(0)], 0)


def test_nobody_is_paid_to_add_nothing(tmp_path):
    result = solve(stars([2, 2], [1, 1]), "total", 5, {"attendance": 0}, **QUICK)
    assert (result.seeds, result.k, result.cost, result.influence.mean) == ([], 0, 0, 0)
    result.save(tmp_path)
    assert "Nobody" in str(fairim.load_result(tmp_path))


def test_only_those_who_may_be_paid_need_a_cost():
    graph = nx.star_graph(5)
    nx.set_node_attributes(graph, {v: {"side": v % 2} for v in graph})
    nx.set_node_attributes(graph, dict.fromkeys(range(1, 6), 3), "fee")
    keys = {"groups": "side", "costs": "fee", "max_cost": 6, **QUICK}
    result = fairim.solve(graph, exclude=[0], **keys)
    # The hub is no free seed for its group's demand.
    assert (result.cost, [group.fair_seeds for group in result.groups]) == (6, [1, 1])
    with pytest.raises(FairimError, match="a cost of 0 or more"):
        fairim.solve(graph, **keys)
    with pytest.raises(FairimError, match="a cost of 0 or more"):
        fairim.evaluate(graph, [0], exclude=[0], **keys)


def test_tenths_add_up_as_on_paper():
    result = solve(stars([3, 3], [0.1, 0.2]), "total", 0.3, **QUICK)
    assert (result.seeds, result.cost, result.max_cost) == ([0, 1], 0.3, 0.3)


def test_a_list_that_costs_too_much_is_scored_without_a_bound():
    tiny = stars([3, 3], [4, 5])
    result = fairim.evaluate(tiny.network, [0, 1], costs="fee", max_cost=6, **QUICK)
    assert (result.cost, result.bound) == (9, None)
    assert "costs too much" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"costs": "fee", "max_cost": 1}, r"pays for nobody: the cheapest .* \(1\) costs 2"),
        ({"costs": "fee", "max_cost": 4, "include": [0, 1]}, "cost 5, which is more"),
        ({"costs": "debt", "max_cost": 4}, "a cost of 0 or more"),
        ({"costs": np.ones(3), "max_cost": 4}, "the name of the node column"),
        ({"max_cost": 4}, "max_cost needs costs"),
    ],
)
def test_money_that_cannot_be_used_is_refused(keys, message):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {v: {"fee": (3, 2, 9)[v], "debt": 1 - v} for v in graph})
    with pytest.raises(FairimError, match=message):
        fairim.solve(graph, **keys)
