"""solver=paper and the baselines, through the public API."""

import networkx as nx
import pytest

import fairim_torch as fairim
from fairim_torch.optim import stochastic
from fairim_torch.solvers import paper

QUICK = {"samples": 4000, "precision": 0.1}
CONCEPTS = {
    "total": "ic",
    "dc": "lt",
    "maximin": {"p": 0.5, "deadline": 1},
    "leximin": {"p": 0.5, "attendance": 0.5},
    "welfare": "weighted_cascade",
    "floor": "ic",
    "quota": "ic",
    "lottery": "ic",
}


@pytest.fixture
def short_games(monkeypatch):
    monkeypatch.setattr(stochastic, "STEPS", 3)
    monkeypatch.setattr(stochastic, "ROUNDS", 8)


def stars():
    """Hubs 0 and 20 have 19 and 14 leaves in one group; hub 35 has 5 in another."""
    graph = nx.disjoint_union_all([nx.star_graph(leaves) for leaves in (19, 14, 5)])
    return graph, ["many"] * 35 + ["few"] * 6


@pytest.mark.parametrize("concept", CONCEPTS)
@pytest.mark.parametrize("solver", ["paper", "mwu", "greedy", "random"])
def test_every_concept_and_model_respects_the_constraints(solver, concept, short_games, device):
    graph, groups = stars()
    options = {"name": concept, "fraction": 0.1 if concept == "floor" else None}
    keys = {"include": [1], "exclude": [0, 2], "model": CONCEPTS[concept], "device": device}
    result = fairim.solve(graph, 4, groups, options, solver=solver, **keys, **QUICK)
    assert len(set(result.seeds)) == 4
    assert set(result.seeds) & {0, 1, 2} == {1}
    assert result.solver == {"name": solver}


@pytest.mark.parametrize("solver", ["paper", "mwu", "greedy"])
def test_maximin_moves_a_seed_to_the_small_star(solver):
    graph, groups = stars()
    keys = {"solver": solver, "model": {"p": 0.4}, **QUICK}
    assert fairim.solve(graph, 2, groups, "total", **keys).seeds == [0, 20]
    assert fairim.solve(graph, 2, groups, "maximin", **keys).seeds == [0, 35]


@pytest.mark.parametrize("solver", ["paper", "mwu", "random"])
def test_one_seed_gives_one_answer_and_another_gives_another(solver, short_games):
    graph, groups = nx.cycle_graph(60), [0, 1] * 30
    first, again, other = (
        fairim.solve(graph, 8, groups, "maximin", solver=solver, seed=seed, **QUICK).seeds
        for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("solver", ["paper", "mwu", "greedy", "random", "exact"])
@pytest.mark.parametrize("k", [1, 4])
def test_a_network_without_ties_is_reached_by_its_seeds_alone(solver, k, short_games):
    result = fairim.solve(nx.empty_graph(4), k, [0, 0, 0, 1], "maximin", solver=solver, **QUICK)
    assert (len(set(result.seeds)), result.influence.mean) == (k, k)


def test_seats_left_empty_are_a_warning():
    graph, groups = stars()
    quota = {"name": "quota", "seats": {"few": 6}}
    result = fairim.solve(graph, 6, groups, quota, solver="random", **QUICK)
    assert any("seats of group=few unfilled" in warning for warning in result.warnings)
    assert fairim.solve(graph, 6, groups, quota, solver="greedy", **QUICK).seeds == [*range(35, 41)]


def test_the_papers_solver_refuses_a_network_that_would_take_hours(monkeypatch):
    monkeypatch.setattr(paper, "MOST_NODES_AND_ARCS", 100)
    with pytest.raises(fairim.FairimError, match="at most 100 people and arcs"):
        fairim.solve(stars()[0], 2, solver="paper")


def test_the_papers_dc_violates_less_by_region_than_total_does(reference_data):
    network = fairim.load_network("antelope_published", root=reference_data / "antelope/original")
    keys = {"groups": "region", "demands": True, "samples": 100_000, "precision": 0.05}
    fair = fairim.solve(network, concept="dc", solver="paper", **keys)
    assert fair.mean_violation < fairim.solve(network, concept="total", **keys).mean_violation / 2
