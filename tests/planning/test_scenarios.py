from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import fairim_torch as fairim
from fairim_torch import FairimError
from tests.oracle import Tiny, on, random_network
from tests.planning.brute import FINE, QUICK, by_team, cost, objective, priced, shortfall, subsets

P = [0.1, 0.5, 0.9]
MODELS = [{"name": "ic", "p": p} for p in P]
# A star is best at a low p and a long chain at a high one. A broom is nearly as good at both.
SHAPES = Tiny(
    39,
    [
        *((0, v) for v in range(3, 11)),
        *zip([1, *range(11, 25)], range(11, 26), strict=True),
        *((2, v) for v in range(26, 32)),
        *zip(range(31, 38), range(32, 39), strict=True),
    ],
)


def worst_shares(concept, tiny, sets):
    """Each set's share of the best in each scenario."""
    table = np.array([[objective(concept, tiny, model, each) for model in MODELS] for each in sets])
    return dict(zip(sets, table / table.max(0), strict=True))


@cache
def hedged():
    return fairim.solve(SHAPES.network, 1, model={"p": [1, 0.1]}, **FINE)


def test_the_list_may_be_the_best_at_no_p():
    result = hedged()
    broom = 1 + 6 * 0.1 + sum(0.1**step for step in range(2, 9))
    assert (result.seeds, result.p) == ([2], 0.1)
    assert [each.p for each in result.scenarios] == [0.1, 1]
    assert [each.own_seeds for each in result.scenarios] == [[0], [1]]
    shares = [each.share_of_best for each in result.scenarios]
    assert shares == pytest.approx([broom / 1.8, 14 / 16], rel=0.02)
    assert result.scenarios[0].own_shares == pytest.approx([1, 9 / 16])
    assert result.scenarios[0].influence == result.influence
    assert result.scenarios[1].bound.value >= 16


@pytest.mark.parametrize(
    ("seed", "concept", "engine"),
    [(0, "total", "matmul"), (1, "maximin", None), (2, "leximin", None), (3, "welfare", None)],
)
def test_no_list_has_a_better_worst_share(seed, concept, engine, device):
    tiny = random_network(seed)
    keys = FINE | {"device": on(device, engine)}
    result = fairim.solve(tiny.network, 3, "team", concept, model={"p": P}, **keys)
    shares = worst_shares(concept, tiny, list(combinations(range(tiny.n), 3)))
    own = shares[tuple(result.seeds)]
    assert own.min() >= 0.985 * max(each.min() for each in shares.values())
    assert [each.share_of_best for each in result.scenarios] == pytest.approx(own, abs=0.03)
    for scenario, model in zip(result.scenarios, MODELS, strict=True):
        reached, sizes = by_team(tiny, model, result.seeds)
        assert scenario.influence.mean == pytest.approx(reached.sum(), rel=0.02)
        assert scenario.min_fraction == pytest.approx((reached / sizes).min(), rel=0.04)


def test_scenarios_keep_to_the_money_and_the_lists_of_people():
    tiny = priced(4)
    keys = {"costs": "fee", "max_cost": 12, "exclude": [0], "attended": [9], **FINE}
    result = fairim.solve(tiny.network, None, "team", "total", model={"p": P}, **keys)
    allowed = [(*each, 9) for each in subsets(range(1, 9)) if cost(tiny, each) <= 12]
    shares = worst_shares("total", tiny, allowed)
    assert shares[(*result.seeds, 9)].min() >= 0.99 * max(each.min() for each in shares.values())


@pytest.mark.parametrize("seed", [0, 5])
def test_each_scenario_has_its_own_demands_and_shortfall_comes_first(seed):
    tiny = random_network(seed)
    result = fairim.solve(tiny.network, 3, "team", "dc", model={"p": P}, **FINE)
    demands = [tiny.demands(model, 3, tiny.members("team")) for model in MODELS]
    short = {
        each: [shortfall(tiny, m, each, due) for m, due in zip(MODELS, demands, strict=True)]
        for each in combinations(range(tiny.n), 3)
    }
    own = short[tuple(result.seeds)]
    assert np.mean(own) <= min(map(np.mean, short.values())) + 0.005
    assert [each.mean_violation for each in result.scenarios] == pytest.approx(own, abs=0.015)


def test_among_lists_that_meet_every_floor_the_worst_share_decides():
    tiny, floor = random_network(1), {"name": "floor", "fraction": 0.2}
    result = fairim.solve(tiny.network, 4, "team", floor, model={"p": P}, **FINE)
    due, sets = 0.2 * by_team(tiny, MODELS[0], ())[1], list(combinations(range(tiny.n), 4))
    meets = np.array([[not shortfall(tiny, model, s, due) for model in MODELS] for s in sets])
    reach = np.array([[objective("floor", tiny, model, s) for model in MODELS] for s in sets])
    worst = (reach / (reach * meets).max(0)).min(1) * meets.all(1)
    assert all(each.met for each in result.scenarios)
    assert worst[sets.index(tuple(result.seeds))] >= 0.99 * worst.max() > 0


def test_a_lottery_is_the_best_over_all_scenarios_and_groups():
    tiny, sets = random_network(2), list(combinations(range(10), 2))
    result = fairim.solve(tiny.network, 2, "team", "lottery", model={"p": P}, **FINE)

    def game(table):
        count, lines = table.shape
        return -linprog(
            [0] * count + [-1],
            np.column_stack([-table.T, np.ones(lines)]),
            np.zeros(lines),
            [[1] * count + [0]],
            [1],
        ).fun

    fractions = [np.array([np.divide(*by_team(tiny, m, s)) for s in sets]) for m in MODELS]
    shares = np.hstack([table / game(table) for table in fractions])
    own = [sets.index(tuple(each)) for each in result.lottery.sets]
    assert (result.lottery.probabilities @ shares[own]).min() >= 0.98 * game(shares)


def test_a_given_list_is_scored_at_every_p():
    result = fairim.evaluate(SHAPES.network, [1], model={"p": np.array([0.0, 1.0])}, **QUICK)
    figures = [(each.influence.mean, each.share_of_best) for each in result.scenarios]
    assert figures == [(1, 1), (16, 1)]


def test_a_scenario_in_which_no_list_reaches_every_group_is_no_guide():
    bridge = Tiny(4, [(1, 2), (1, 3), (1, 0)], {"team": list("aabb")})
    result = fairim.solve(bridge.network, 1, "team", "maximin", model={"p": [0, 0.5]}, **QUICK)
    assert (result.seeds, [each.share_of_best for each in result.scenarios]) == ([1], [1, 1])


def test_budget_meets_the_floor_at_every_p():
    tiny, floor = random_network(0), {"name": "floor", "fraction": 0.45}
    found = fairim.budget(tiny.network, "team", floor, k=2, model={"p": [0.1, 0.5, 0.9]}, **FINE)
    due = 0.45 * by_team(tiny, MODELS[0], ())[1]
    fewest = min(len(s) for s in subsets(range(tiny.n)) if not shortfall(tiny, MODELS[0], s, due))
    assert found.k == fewest
    assert all(each.met for each in found.result.scenarios)


def test_every_list_of_a_frontier_and_a_comparison_has_its_scenarios():
    keys = {"model": {"p": [0.1, 0.9]}, **QUICK}
    frontier = fairim.frontier(random_network(0).network, 2, "team", **keys)
    comparison = fairim.compare(SHAPES.network, 1, **keys)
    for outcome in (frontier, comparison):
        table = outcome.to_frame("scenarios")
        assert len(table) == 2 * len(outcome.to_frame("sets"))
        assert "Worst share" in outcome._repr_html_()
    assert comparison.results["degree"].seeds == [0]


@pytest.mark.parametrize("solver", ["exact", "greedy"])
def test_other_solvers_take_scenarios(solver):
    result = fairim.solve(SHAPES.network, 1, model={"p": [0.1, 1]}, solver=solver, **QUICK)
    assert result.seeds == [2]


def test_the_report_says_which_p_its_figures_are_for(tmp_path):
    hedged().save(tmp_path)
    stored = fairim.load_result(tmp_path)
    assert stored.scenarios[1].share_of_best == hedged().scenarios[1].share_of_best
    assert stored.scenarios[1].own_seeds == ["1"]
    assert "middle value, p=0.1" in " ".join(str(stored).split())
    assert (tmp_path / "report.html").read_text("utf-8").count('<line class="other"') == 2
    assert len(stored.plot().axes) == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": {"p": []}}, "each scenario once"),
        ({"model": {"p": [0.1, 0.1]}}, "each scenario once"),
        ({"model": {"p": [0.1, 5]}}, "For 5%, write 0.05"),
        ({"model": {"p": P, "column": "chance"}}, "the same scenario"),
        ({"model": {"name": "lt", "p": P}}, 'no option of model=lt called "p"'),
        ({"model": {"p": P}, "solver": "exact"}, "no demands or floors"),
        ({"model": {"p": P}, "solver": "paper"}, "simulates one model"),
    ],
)
def test_scenarios_without_a_meaning_are_refused(keys, message):
    with pytest.raises(FairimError, match=message):
        fairim.solve(random_network(0).network, 2, "team", **keys)
