import math
from dataclasses import replace

import networkx as nx
import pytest

import fairim_torch as fairim
from tests.oracle import CONCEPTS, MODELS, ROUGH, Tiny, on, random_network, star

# Two stars of team a, with 6 and 4 leaves, and a pair of team b.
STARS = Tiny(
    14,
    [*((0, v) for v in range(1, 7)), *((7, v) for v in range(8, 12)), (12, 13)],
    {"team": list("aaaaaaaaaaaabb")},
)
HALF = {"p": 0.5}
each_concept = pytest.mark.parametrize("concept", CONCEPTS.values(), ids=CONCEPTS)


def test_fairness_trades_the_second_star_for_the_small_group(device):
    keys = {"model": HALF, "device": on(device), "samples": 5000}
    widest = fairim.solve(STARS.network, 2, "team", "total", **keys)
    assert (widest.seeds, widest.min_fraction, widest.price_of_fairness) == ([0, 7], 0, 1)
    assert widest.demands_met is None
    fairest = fairim.solve(STARS.network, 2, "team", "maximin", **keys)
    assert fairest.seeds == [0, 12]
    assert [(group.name, group.size, group.seeds) for group in fairest.groups] == [
        ("team=a", 12, 1),
        ("team=b", 2, 1),
    ]
    assert [group.fraction for group in fairest.groups] == pytest.approx([4 / 12, 0.75], rel=0.01)
    assert fairest.price_of_fairness == pytest.approx(7 / 5.5, rel=0.02)
    assert fairest.objective.name == "min_fraction"
    assert fairest.objective.value.mean == pytest.approx(fairest.min_fraction)
    assert fairest.objective.before_swaps.mean <= fairest.objective.value.high


def test_demands_that_exceed_the_budget_are_proved_so_with_the_budget_needed(device):
    result = fairim.solve(
        STARS.network, 2, "team", "dc", model=HALF, device=on(device), samples=20_000
    )
    assert [group.fair_seeds for group in result.groups] == [2, 1]
    assert [group.demand for group in result.groups] == pytest.approx([7, 1.5], rel=0.01)
    assert result.seeds == [0, 12]
    assert [group.violation for group in result.groups] == pytest.approx([3 / 7, 0], abs=0.01)
    assert result.mean_violation == pytest.approx(3 / 14, abs=0.005)
    assert (result.demands_met, result.budget_needed) == (False, 3)
    assert result.bound.objective == "mean_violation"
    assert 0 < result.bound.value <= 3 / 14


def test_a_group_with_the_seeds_that_set_its_demand_meets_it_exactly(device):
    twins = Tiny(6, [(0, 1), (0, 2), (3, 4), (3, 5)], {"team": list("aaabbb")})
    result = fairim.solve(twins.network, 2, "team", "dc", model=HALF, device=on(device), **ROUGH)
    assert result.seeds == [0, 3]
    assert (result.demands_met, result.mean_violation, result.budget_needed) == (True, 0, None)


def test_a_demand_counts_no_path_through_outsiders():
    path = Tiny(3, [(0, 1), (1, 2)], {"team": list("aba")})
    result = fairim.solve(path.network, 1, "team", "total", model={"p": 1}, demands=True, **ROUGH)
    assert [(group.demand, group.influence.mean) for group in result.groups] == [(1, 2), (1, 1)]


def test_among_equally_fair_sets_maximin_takes_the_wider():
    # Nobody may seed person 14, whom nobody reaches, so every set is as unfair as any other.
    lonely = Tiny(15, STARS.arcs, {"team": [*STARS.node_columns["team"], "c"]})
    result = fairim.solve(lonely.network, 2, "team", "maximin", model=HALF, exclude=[14], **ROUGH)
    assert (result.seeds, result.min_fraction) == ([0, 7], 0)


def test_leximin_goes_on_to_the_second_worst_group():
    lonely = Tiny(15, STARS.arcs, {"team": [*STARS.node_columns["team"], "c"]})
    result = fairim.solve(lonely.network, 2, "team", "leximin", model=HALF, exclude=[14], **ROUGH)
    assert result.seeds == [0, 12]


def test_each_seed_has_its_loss_its_audience_and_its_stand_in(device):
    result = fairim.solve(STARS.network, 1, "team", "total", model=HALF, device=on(device), **ROUGH)
    (hub,) = result.seed_details
    assert (hub.id, hub.attributes, hub.reaches, hub.stand_in) == (0, {"team": "a"}, "team=a", 7)
    assert hub.loss.mean == pytest.approx(4, rel=0.03)
    assert result.people.chance == pytest.approx([1] + [0.5] * 6 + [0] * 7, abs=0.05)


def test_a_stand_in_is_someone_who_may_be_asked():
    result = fairim.solve(STARS.network, 1, model=HALF, exclude=[7], **ROUGH)
    assert [each.stand_in for each in result.seed_details] == [12]


def test_the_excluded_still_pass_the_message_on():
    path = Tiny(3, [(0, 1), (1, 0), (1, 2)])
    result = fairim.solve(path.network, 1, model={"p": 1}, exclude=[1], **ROUGH)
    assert (result.seeds, result.influence.mean) == ([0], 3)


def test_a_lottery_keeps_its_figures_apart_from_the_draws():
    pair = Tiny(2, [], {"team": list("ab")})
    results = [fairim.solve(pair.network, 1, "team", "lottery", seed=s, **ROUGH) for s in range(6)]
    for result in results:
        assert result.lottery.probabilities == pytest.approx([0.5, 0.5])
        assert (result.lottery.min_fraction, result.min_fraction) == (pytest.approx(0.5), 0)
        assert result.seeds == result.lottery.sets[result.lottery.drawn]
    assert {result.seeds[0] for result in results} == {0, 1}


def test_an_unreachable_floor_gives_the_nearest_answer_and_says_so():
    floor = {"name": "floor", "fraction": 0.5}
    result = fairim.solve(STARS.network, 2, "team", floor, model=HALF, samples=20_000)
    assert (result.seeds, result.targets_met, result.budget_needed) == ([0, 12], False, 3)
    assert "(team)" in str(result) and "short" in str(result)


def test_targets_and_seats_go_to_the_groups_named():
    keys = {"model": HALF, **ROUGH}
    floor = fairim.solve(STARS.network, 2, "team", {"name": "floor", "targets": {"b": 0.6}}, **keys)
    assert (floor.seeds, [group.target for group in floor.groups]) == ([0, 12], [0, 1.2])
    quota = fairim.solve(
        STARS.network, 3, "team", {"name": "quota", "seats": {"team=b": 2}}, **keys
    )
    assert (quota.seeds, [group.seats for group in quota.groups]) == ([0, 12, 13], [0, 2])


def test_welfare_warns_of_a_group_that_is_never_reached():
    result = fairim.solve(STARS.network, 1, "team", "welfare", model=HALF, **ROUGH)
    assert any("No simulation reached team=" in warning for warning in result.warnings)
    assert math.isfinite(result.objective.value.mean)


CERTAIN = {
    "no edges": (Tiny(6, [], {"team": list("aaabbb")}), 4, {}, 4),
    "p = 0": (STARS, 5, {"model": {"p": 0}}, 5),
    "p = 1": (STARS, 3, {"model": {"p": 1}}, 14),
    "k = n": (STARS, 14, {}, 14),
    "one person": (Tiny(1, [], {"team": ["a"]}), 1, {}, 1),
    "everyone included": (STARS, 3, {"model": {"p": 1}, "include": [1, 7, 13]}, 7),
    "nobody left to ask": (STARS, 14, {"include": list(range(14))}, 14),
    "k candidates": (STARS, 3, {"model": {"p": 1}, "candidates": [1, 7, 13]}, 7),
    "nobody comes": (STARS, 3, {"model": {"attendance": 0}}, 0),
}


def assert_bounds_the_certain_optimum(result):
    """In these cases the seeds are optimal, so all of the gap is the bound's own slack."""
    bound, reached = result.bound, result.objective.value.mean
    if bound.objective == "mean_violation":
        assert 0 <= bound.value <= reached
    else:
        assert bound.value >= reached
        assert bound.gap <= 0.15 or not result.min_fraction


@pytest.mark.parametrize("case", CERTAIN)
@each_concept
def test_cases_without_chance_have_exact_answers(case, concept, device):
    tiny, k, keys, reached = CERTAIN[case]
    if concept["name"] == "quota" and tiny is STARS:
        concept = {**concept, "seats": {"b": 1}}
    result = fairim.solve(tiny.network, k, "team", concept, device=on(device), **keys, **ROUGH)
    assert len(set(result.seeds)) == result.k == k
    assert result.influence.mean == reached
    assert result.influence.high - result.influence.low < 0.01
    assert sum(group.influence.mean for group in result.groups) == reached
    assert result.price_of_fairness == 1
    assert_bounds_the_certain_optimum(result)
    assert "nan" not in str(result).lower().split()


@pytest.mark.parametrize("concept", ["dc", "maximin", "welfare", "leximin"])
def test_a_group_of_one_with_no_friends_is_seeded(concept):
    lonely = Tiny(15, STARS.arcs, {"team": ["a"] * 14 + ["alone"]})
    assert fairim.solve(lonely.network, 3, "team", concept, model=HALF, **ROUGH).seeds == [0, 7, 14]


def test_when_nobody_can_be_reached_sampling_soon_stops():
    result = fairim.solve(STARS.network, 2, model={"attendance": 0}, precision=0.05)
    assert result.sampling.rows < 5_000_000


def answer(result):
    """All of a result but where and how fast it ran."""
    return replace(result, seconds={}, device={}, config={})


@pytest.mark.parametrize(
    ("concept", "model"), [("total", "lt"), ("dc", "weighted_cascade"), ("maximin", "everything")]
)
def test_one_seed_gives_one_answer_on_any_engine_and_thread_count(concept, model):
    def solve(hardware, seed=4):
        keys = {"model": MODELS[model], "device": hardware, "seed": seed, "precision": 0.05}
        return fairim.solve(random_network(6, n=40, arcs=90).network, 4, "team", concept, **keys)

    expected = solve(on("cpu", "fused"))
    assert answer(solve(on("cpu", "fused", threads=3))) == answer(expected)
    by_matmul = solve(on("cpu", "matmul"))
    assert (by_matmul.seeds, by_matmul.groups) == (expected.seeds, expected.groups)
    assert by_matmul.bound.value == pytest.approx(expected.bound.value, rel=1e-4)
    assert by_matmul.sampling == expected.sampling
    assert solve("cpu", seed=5).influence != expected.influence


@pytest.mark.parametrize("concept", ["total", "maximin"])
def test_typing_the_default_precision_changes_nothing(concept):
    default, typed = (
        fairim.solve(random_network(6).network, 2, "team", concept, device=on("cpu"), **keys)
        for keys in ({}, {"precision": 0.01})
    )
    assert answer(typed) == answer(default)


@pytest.mark.parametrize("engine", ["fused", "matmul"])
def test_dense_cascades_put_one_seed_in_each_giant_component(engine, device):
    blocks = nx.disjoint_union(nx.gnm_random_graph(150, 750, 1), nx.gnm_random_graph(100, 500, 2))
    keys = {"model": {"p": 0.5}, "device": on(device, engine), "samples": 10_000, "precision": 0.05}
    result = fairim.solve(blocks, 2, **keys)
    assert sorted(seed < 150 for seed in result.seeds) == [False, True]
    assert 240 < result.influence.mean <= result.bound.value <= 250


def test_samples_fixes_the_count_and_precision_sets_it():
    network = star(30).network
    fixed = fairim.solve(network, 2, samples=777, precision=0.05).sampling
    assert (fixed.rows, fixed.stopped_by, fixed.precision_asked) == (777, "samples", None)
    coarse, fine = (fairim.solve(network, 2, precision=each).sampling for each in (0.05, 0.01))
    assert fine.rows > 4 * coarse.rows
    for sampling in (coarse, fine):
        assert sampling.stopped_by == "precision"
        assert sampling.precision_reached <= sampling.precision_asked
        assert sampling.evaluation_precision <= sampling.precision_asked
