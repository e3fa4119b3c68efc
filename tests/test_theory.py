from itertools import combinations, product

import networkx as nx
import pytest

import fairim_torch as fairim
from fairim_torch import theory


def by_enumeration(built, seeds, members):
    """The expected number of `members` reached, over every live-edge graph."""
    edges, total = list(built.network.edges), 0.0
    for live in product([False, True], repeat=len(edges)):
        world = nx.empty_graph(built.network)
        world.add_edges_from(edge for edge, kept in zip(edges, live, strict=True) if kept)
        reached = set().union(*(nx.node_connected_component(world, seed) for seed in seeds))
        chance = built.p ** sum(live) * (1 - built.p) ** (len(edges) - sum(live))
        total += chance * len(reached & set(members))
    return total


def price_ratio(pair, concept):
    before, after = pair
    return after.price_of_fairness(concept) / before.price_of_fairness(concept)


def test_influence_on_a_forest_equals_the_sum_over_live_edge_graphs():
    forest = nx.Graph(["ab", "bc", "cd", "ce", "ef", "gh"])
    built = theory.Construction(forest, {"C1": list("acfh")}, 2, 0.3)
    for seeds in ("a", "ad", "bf", "adf", "cg"):
        assert built.influence(seeds) == pytest.approx(by_enumeration(built, seeds, forest))
        assert built.influence(seeds, "C1") == pytest.approx(by_enumeration(built, seeds, "acfh"))


@pytest.mark.parametrize("concept", ["total", "dc", "maximin"])
def test_skipping_interchangeable_people_loses_no_optimum(concept):
    built = theory.dc_price(6, 0.1, published=True)
    best = max(built.utility(concept, seeds) for seeds in combinations(built.network, 2))
    assert built.utility(concept, built.optimum(concept)) == pytest.approx(best)


@pytest.mark.parametrize(("concept", "gain"), [("maximin", 0.5), ("dc", 4)])
def test_fair_utilities_are_not_submodular(concept, gain):
    built = theory.not_submodular()
    assert built.utility(concept, "abx") - built.utility(concept, "ab") == 0
    assert built.utility(concept, "abcx") - built.utility(concept, "abc") == gain


@pytest.mark.parametrize(("s", "p"), [(40, 0.1), (500, 0.1), (30, 0.4), (300, 0.02)])
def test_prices_equal_their_closed_forms(s, p):
    unbounded = pytest.approx((1 + p * s) / (1 + p))
    assert theory.maximin_price(s, p).price_of_fairness("maximin") == unbounded
    for concept, build in (("dc", theory.dc_overlap), ("maximin", theory.maximin_overlap)):
        before, after = build(s, p)
        assert after.groups == {"C1": before.groups["C1"], "C2": [*before.groups["C2"], "y"]}
        assert before.price_of_fairness(concept) == 1
        assert after.price_of_fairness(concept) == unbounded
    near = -(-100 // round(100 * p))
    price = theory.dc_price(s, p).price_of_fairness("dc")
    assert price == pytest.approx((1 + p * s) / (1 + p + p * near))


def test_the_published_price_of_dc_holds_only_while_ps_is_below_one():
    s, p = 50, 0.019
    built = theory.dc_price(s, p, published=True)
    assert built.demands == pytest.approx({"C1": 1, "C2": 1 + p})
    price = (2 + p + p * s) / (2 + 2 * p + (s - 1) * p**2)
    assert built.price_of_fairness("dc") == pytest.approx(price)
    assert price < 3 / 2
    assert theory.dc_price(s, 0.021, published=True).price_of_fairness("dc") == 1


def test_the_published_overlap_for_dc_holds_only_while_ps_is_below_one_plus_p():
    assert price_ratio(theory.dc_overlap(10, 0.1, published=True), "dc") == pytest.approx(2 / 1.1)
    assert price_ratio(theory.dc_overlap(12, 0.1, published=True), "dc") == 1


@pytest.mark.parametrize("p", [0.1, 0.3, 0.33])
def test_the_published_overlap_for_maximin_changes_nothing(p):
    for built in theory.maximin_overlap(30, p, published=True):
        assert built.optimum("maximin") == built.optimum("total") == ("x2",)


CASES = {
    "dc": ("dc", lambda: theory.dc_price(30, 0.3)),
    "published dc": ("dc", lambda: theory.dc_price(5, 0.1, published=True)),
    "maximin": ("maximin", lambda: theory.maximin_price(20, 0.3)),
    "dc before": ("dc", lambda: theory.dc_overlap(20, 0.3)[0]),
    "dc after": ("dc", lambda: theory.dc_overlap(20, 0.3)[1]),
    "dc at a high price": ("dc", lambda: theory.dc_overlap(300, 0.1)[1]),
    "maximin before": ("maximin", lambda: theory.maximin_overlap(20, 0.3)[0]),
    "maximin after": ("maximin", lambda: theory.maximin_overlap(20, 0.3)[1]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_solver_finds_the_optimum(case):
    concept, build = CASES[case]
    built = build()
    keys = {"model": {"p": built.p}, "samples": 100_000, "precision": 0.02}
    result = fairim.solve(built.network, built.k, built.groups, concept, **keys)
    best = built.utility(concept, built.optimum(concept))
    assert built.utility(concept, result.seeds) == pytest.approx(best)
    assert result.price_of_fairness == pytest.approx(built.price_of_fairness(concept), rel=0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: theory.dc_price(10, 0), "strictly between 0 and 1"),
        (lambda: theory.maximin_price(0, 0.1), "s must be a whole number"),
        (lambda: theory.maximin_overlap(5, 0.4, published=True), "below 1/3"),
        (lambda: theory.not_submodular().influence(["z"]), 'no person "z"'),
        (lambda: theory.not_submodular().optimum("maxmin"), 'Did you mean "maximin"'),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(fairim.FairimError, match=words):
        call()
