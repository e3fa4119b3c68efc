"""Individual fairness against brute force, and the interval of the least chance."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch.diffusion.paths import Paths
from fairim_torch.estimators.people import estimator
from fairim_torch.estimators.people.watch import one_each
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.least_chance import least_chance
from fairim_torch.sampling.simulation import Simulator
from tests.oracle import MODELS, ROUGH, Tiny, diffusion_of, on, one_thread, random_network  # noqa: F401

QUICK = {"concept": "individual", "precision": 0.05}


def standing(chances):
    """Better is larger: the fewest with no chance, then the least of the others' chances."""
    return -int((chances < 1e-14).sum()), chances[chances >= 1e-14].min()


def assert_best(chances, seeds, allowed, within=0.9):
    unreached, least = max(standing(chances(each)) for each in allowed)
    assert standing(chances(seeds)) >= (unreached, within * least)


@pytest.mark.parametrize(("number", "model"), list(enumerate(MODELS)))
def test_the_seeds_are_the_best_of_all_sets_and_the_interval_holds_the_truth(number, model, device):
    tiny, k = random_network(number), 2 + number % 3
    chances = tiny.exact(MODELS[model])
    result = fairim.solve(tiny.network, k, model=MODELS[model], device=on(device), **QUICK)
    assert_best(chances, result.seeds, combinations(range(10), k))
    unreached, least = standing(chances(result.seeds))
    found = result.worst_off
    assert found.unreached == -unreached
    assert found.chance.low - 1e-9 <= least <= found.chance.high + 1e-9
    assert result.objective.name == "min_chance"
    assert result.objective.value.mean == (0 if unreached else found.chance.mean)
    if result.bound is not None:
        assert result.bound.value >= max(chances(s).min() for s in combinations(range(10), k))


def test_the_engines_give_one_answer(device):
    tiny, keys = random_network(0), {"model": MODELS["everything"], **QUICK}
    fused, matmul = (
        fairim.solve(tiny.network, 4, device=on(device, engine), **keys)
        for engine in ("fused", "matmul")
    )
    assert (fused.seeds, fused.worst_off) == (matmul.seeds, matmul.worst_off)


def ring():
    """Seven people in a ring with one chord, who all have some chance under any seed."""
    pairs = [*((v, (v + 1) % 7) for v in range(7)), (0, 2)]
    return Tiny(7, [*pairs, *((v, u) for u, v in pairs)], {"fee": [3, 1, 2, 1, 3, 1, 2]})


def test_costs_include_and_exclude_limit_the_sets():
    tiny = ring()
    keys = {"costs": "fee", "max_cost": 4, "include": [1], "exclude": [5], **QUICK}
    result = fairim.solve(tiny.network, model=MODELS["ic"], **keys)
    fees = np.array(tiny.node_columns["fee"])
    sets = [[1, *own] for size in range(4) for own in combinations([0, 2, 3, 4, 6], size)]
    allowed = [own for own in sets if fees[own].sum() <= 4]
    assert set(result.seeds) in map(set, allowed)
    assert_best(tiny.exact(MODELS["ic"]), result.seeds, allowed)


def test_those_who_came_are_certain_and_the_round_serves_the_others():
    model = {"p": 0.3, "attendance": 0.5}
    result = fairim.solve(nx.path_graph(6), 1, model=model, attended=[1], **QUICK)
    assert (result.seeds, result.attended) == ([4], [1])
    exact = 0.3 * (1 - 0.5 * (1 - 0.3**3))
    assert result.worst_off.chance.low <= exact <= result.worst_off.chance.high


def test_one_list_for_several_p_has_the_best_worst_share():
    tiny, ps = ring(), [0.1, 0.7]
    sets = list(combinations(range(7), 2))
    least = np.array([[tiny.exact({"name": "ic", "p": p})(s).min() for p in ps] for s in sets])
    shares = least / least.max(0)
    result = fairim.solve(tiny.network, 2, model={"p": ps}, **QUICK)
    own = shares[sets.index(tuple(result.seeds))]
    assert own.min() >= 0.93 * shares.min(1).max()
    assert [each.share_of_best for each in result.scenarios] == pytest.approx(own, abs=0.1)


def test_where_the_isolated_cannot_all_be_seeds_the_fewest_are_left_out_and_the_next_is_raised():
    graph = nx.disjoint_union_all([nx.star_graph(2), *[nx.empty_graph(1)] * 5, nx.path_graph(2)])
    graph = nx.disjoint_union(graph, nx.path_graph(5))
    result = fairim.solve(graph, 2, model={"p": 0.5}, **QUICK)
    assert 12 in result.seeds
    assert (result.worst_off.unreached, result.objective.value.high) == (7, 0)
    assert result.worst_off.chance.mean == pytest.approx(0.25, rel=0.1)


def test_someone_whom_no_allowed_seed_can_reach_takes_no_seed_from_the_others():
    graph = nx.disjoint_union(nx.path_graph(6), nx.empty_graph(2))
    result = fairim.solve(graph, 2, exclude=[6, 7], **QUICK)
    assert (result.seeds, result.worst_off.unreached) == ([1, 4], 2)
    assert result.bound.value == 0


def test_chances_too_small_for_any_cascade_are_still_raised_and_bounded():
    result = fairim.solve(nx.path_graph(33), 3, model={"p": 0.01}, **QUICK)
    found = result.worst_off
    assert (result.seeds, found.counted) == ([5, 16, 27], False)
    assert found.chance.mean == pytest.approx(0.01**5, rel=0.01)
    assert 0.99 * 0.01**5 < found.chance.low <= found.chance.mean < found.chance.high


def test_those_who_fall_behind_join_the_watch(monkeypatch):
    """Myopic takes the two ends of a path; the best seeds are its quarter points."""
    monkeypatch.setattr(estimator, "WATCHED", 4)
    monkeypatch.setattr(estimator, "ROUNDS", 12)
    assert fairim.solve(nx.path_graph(14), 2, model={"p": 0.5}, **QUICK).seeds == [3, 10]


def test_the_interval_holds_where_hundreds_tie_for_the_least():
    """The least of the 300 leaves' own estimates is far too low."""
    arcs = [(0, 1), (0, 2), *((parent, leaf) for parent in (1, 2) for leaf in range(3, 303))]
    diffusion, seeds = diffusion_of(Tiny(303, arcs), {"p": 0.3}, on("cpu")), torch.tensor([0])
    exact, held, means, naive = 1 - (1 - 0.3**2) ** 2, 0, [], []
    for stream in range(40):
        tally = Simulator(diffusion, Strata(one_each(seeds, 303)), stream).run(seeds, 256)
        found = least_chance(Chances(diffusion, (stream, 0)), seeds, tally, 0.2)
        held += found.low <= exact <= found.high
        means.append(found.mean)
        naive.append(float(tally.by_person.min()) / 256)
    assert held >= 38
    assert np.mean(naive) < 0.75 * exact < 0.85 * exact < np.mean(means) < exact


@pytest.mark.parametrize("model", MODELS)
def test_one_path_is_a_lower_bound_that_is_zero_only_where_the_chance_is(model):
    tiny, seeds = random_network(2), [0, 7]
    paths = Paths.of(diffusion_of(tiny, MODELS[model], "cpu").model)
    bounds = paths.onward(paths.seeded(torch.tensor(seeds)), one_path=True).numpy()
    exact = tiny.exact(MODELS[model])(seeds)
    assert (bounds <= exact + 1e-12).all()
    assert ((bounds > 0) == (exact > 1e-14)).all()


@pytest.mark.parametrize("solver", ["greedy", "mwu", "exact", "pagerank", "random"])
def test_other_solvers_take_it(solver):
    keys = {"concept": "individual", "model": {"p": 0.5}, "include": [0], **ROUGH}
    result = fairim.solve(nx.path_graph(5), 2, solver=solver, **keys)
    assert (result.seeds[0], result.k, result.objective.name) == (0, 2, "min_chance")
    assert solver != "exact" or result.seeds == [0, 3]


def test_a_comparison_gives_every_lists_worst_off_and_stores_them(tmp_path):
    graph = nx.lollipop_graph(5, 6)
    compared = fairim.compare(graph, 2, model={"p": 0.4}, **QUICK)
    least = {name: one.worst_off.chance.mean for name, one in compared.results.items()}
    assert least["individual"] > 5 * least["degree"]
    compared.save(tmp_path)
    stored = fairim.load_result(tmp_path).results["individual"].worst_off
    assert stored.chance == compared.results["individual"].worst_off.chance
