"""evaluate, compare, frontier and budget."""

from itertools import combinations, pairwise

import pytest

import fairim_torch as fairim
from tests.oracle import CONCEPTS, MODELS, ROUGH, Tiny, on, random_network

TINY, MODEL = random_network(8), MODELS["ic_column"]
KEYS = {"groups": "team", "model": MODEL, "samples": 20_000, "precision": 0.02}
TEAMS = TINY.members("team")


def total(seeds):
    return TINY.exact(MODEL)(seeds).sum()


def worst(seeds):
    return min(TINY.exact(MODEL)(seeds)[own].mean() for own in TEAMS.values())


def test_evaluate_scores_the_given_seeds_against_the_best(device):
    result = fairim.evaluate(TINY.network, [9, 4], concept="total", device=on(device), **KEYS)
    best = max(map(total, combinations(range(TINY.n), 2)))
    assert (result.seeds, result.k, result.solver["name"]) == ([9, 4], 2, "given")
    assert [each.id for each in result.seed_details] == [9, 4]
    assert result.influence.mean == pytest.approx(total([9, 4]), rel=0.01)
    assert result.price_of_fairness == pytest.approx(best / total([9, 4]), rel=0.03)
    assert result.bound.gap == pytest.approx(1 - total([9, 4]) / best, abs=0.03)


def test_a_solves_seeds_file_evaluates_to_the_same_figures(tmp_path):
    solved = fairim.solve(TINY.network, 3, concept="maximin", **KEYS)
    solved.save(tmp_path)
    again = fairim.evaluate(TINY.network, given=tmp_path / "seeds.csv", concept="maximin", **KEYS)
    assert (again.seeds, again.influence, again.groups) == (
        solved.seeds,
        solved.influence,
        solved.groups,
    )


def test_evaluate_takes_seeds_who_could_not_have_been_asked():
    result = fairim.evaluate(TINY.network, [0, 1], exclude=[0], include=[5], **KEYS)
    assert result.influence.mean == pytest.approx(total([0, 1]), rel=0.01)
    assert 0 not in [each.stand_in for each in result.seed_details]


@pytest.fixture(scope="module")
def comparison():
    return fairim.compare(TINY.network, concept="welfare", given=[9, 4, 6], **KEYS)


def test_compare_lists_each_concept_top_degree_and_the_given_at_one_budget(comparison):
    assert list(comparison.results) == [
        "total",
        "dc",
        "maximin",
        "ex_post",
        "welfare",
        "degree",
        "group_degree",
        "pagerank",
        "nomination",
        "given",
    ]
    assert {result.k for result in comparison.results.values()} == {3}
    degree = TINY.graph().out_degree
    chosen = sorted(degree[v] for v in comparison.results["degree"].seeds)
    assert chosen == sorted(dict(degree).values())[-3:]
    assert min(result.price_of_fairness for result in comparison.results.values()) == 1


def test_compares_seeds_are_those_of_a_single_solve(comparison):
    single = fairim.solve(TINY.network, 3, concept="maximin", **KEYS)
    assert comparison.results["maximin"].seeds == single.seeds


def test_differences_are_paired(comparison):
    assert len(comparison.differences) == 45
    for each in comparison.differences:
        first, second = comparison.results[each.first], comparison.results[each.second]
        change, width = each.influence, each.influence.high - each.influence.low
        assert change.mean == pytest.approx(first.influence.mean - second.influence.mean)
        assert change.mean == pytest.approx(
            total(first.seeds) - total(second.seeds), abs=width + 1e-9
        )
        assert each.min_fraction.mean == pytest.approx(first.min_fraction - second.min_fraction)
        assert sum(own.mean for own in each.groups.values()) == pytest.approx(change.mean)


def test_a_list_differs_from_itself_by_exactly_nothing():
    best = fairim.solve(TINY.network, 2, model=MODEL, **ROUGH).seeds
    compared = fairim.compare(TINY.network, given=best, model=MODEL, **ROUGH)
    (same,) = (
        each for each in compared.differences if {each.first, each.second} == {"given", "total"}
    )
    assert (same.influence.low, same.influence.high, same.min_fraction) == (0, 0, None)


def test_the_frontier_runs_from_the_widest_to_the_fairest(device):
    points = fairim.frontier(TINY.network, 3, device=on(device), **KEYS).points
    sets = list(combinations(range(TINY.n), 3))
    assert total(points[0].seeds) >= 0.99 * max(map(total, sets))
    assert worst(points[-1].seeds) >= 0.99 * max(map(worst, sets))
    for point in points:
        no_less_fair = [seeds for seeds in sets if worst(seeds) >= 1.02 * worst(point.seeds)]
        assert total(point.seeds) >= 0.98 * max(map(total, no_less_fair), default=0)


def test_a_wide_trade_off_gives_about_ten_points_and_none_dominates():
    # Each seed moved from a star of team a to a pair of team b is one point.
    arcs = [(hub, hub + leaf) for hub in range(0, 80, 4) for leaf in (1, 2, 3)]
    arcs += [(v, v + 1) for v in range(80, 120, 2)]
    tiny = Tiny(120, arcs, {"team": ["a"] * 80 + ["b"] * 40})
    points = fairim.frontier(tiny.network, 20, "team", model={"p": 1}, **ROUGH).points
    assert 8 <= len(points) <= 12
    assert (points[0].influence.mean, points[-1].min_fraction) == (80, 0.5)
    for wider, fairer in pairwise(points):
        assert wider.influence.mean > fairer.influence.mean
        assert wider.min_fraction < fairer.min_fraction


@pytest.mark.parametrize("start", [1, 9])
def test_budget_finds_the_smallest_k_from_either_side(start, device):
    floor = {"name": "floor", "fraction": 0.7}
    smallest = next(
        k for k in range(1, 11) if max(map(worst, combinations(range(TINY.n), k))) >= 0.7
    )
    found = fairim.budget(TINY.network, concept=floor, k=start, device=on(device), **KEYS)
    assert found.k == found.result.k == smallest
    assert worst(found.result.seeds) >= 0.7
    assert [point.met for point in found.curve] == [point.k >= smallest for point in found.curve]
    for point in found.curve:
        assert len(set(point.seeds)) == point.k
        assert point.influence.mean == pytest.approx(total(point.seeds), rel=0.03)


def test_a_floor_that_no_budget_meets_has_no_k():
    lonely = Tiny(4, [(0, 1)], {"team": list("aaab")})
    found = fairim.budget(lonely.network, "team", CONCEPTS["floor"], exclude=[3], **ROUGH)
    assert (found.k, found.result.targets_met) == (None, False)
    assert not any(point.met for point in found.curve)


def test_the_included_alone_may_meet_the_floor():
    pairs = Tiny(4, [(0, 1), (2, 3)], {"team": list("aabb")})
    found = fairim.budget(pairs.network, "team", CONCEPTS["floor"], include=[1, 3], **ROUGH)
    assert (found.k, found.result.seeds) == (2, [1, 3])


def test_without_a_floor_budget_gives_the_curve_and_says_why():
    found = fairim.budget(TINY.network, k=4, **ROUGH)
    assert (found.k, [point.k for point in found.curve]) == (None, [1, 2, 3, 4])
    assert "sets no floor" in found.warnings[0]


@pytest.mark.parametrize("task", ["evaluate", "compare", "frontier", "budget"])
@pytest.mark.parametrize("concept", ["leximin", "floor", "quota", "lottery"])
def test_every_task_takes_the_later_concepts_and_keeps_the_constraints(task, concept, tmp_path):
    keys = {"given": [3, 6, 8]} if task == "evaluate" else {"k": 3}
    keys |= {"groups": ["team", "side"], "concept": CONCEPTS[concept], "model": MODELS["lt"]}
    outcome = getattr(fairim, task)(TINY.network, include=[3], exclude=[0], **keys, **ROUGH)
    lists = {
        "evaluate": lambda: [outcome],
        "compare": lambda: outcome.results.values(),
        "frontier": lambda: outcome.points,
        "budget": lambda: [outcome.result, *outcome.curve],
    }[task]()
    for each in lists:
        assert len(set(each.seeds)) == each.k
        assert 3 in each.seeds and 0 not in each.seeds
    outcome.save(tmp_path)
    assert fairim.load_result(tmp_path).task == task
