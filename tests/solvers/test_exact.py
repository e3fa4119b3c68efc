from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest
import torch

import fairim_torch as fairim
from fairim_torch.optim.greedy import greedy
from fairim_torch.solvers import exact
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer

GRAPH = nx.gnm_random_graph(12, 20, seed=1)
GROUPS = ["a"] * 6 + ["b"] * 4 + ["c"] * 2
KEYS = {"model": {"p": 0.25}, "samples": 600, "precision": 0.1, "solver": "exact"}
CONCEPTS = {
    "total": "total",
    "dc": "dc",
    "floor": {"name": "floor", "fraction": 0.5},
    "floor out of reach": {"name": "floor", "fraction": 0.9},
    "quota": {"name": "quota", "seats": {"c": 2}},
    "maximin": "maximin",
    "leximin": "leximin",
}


@pytest.fixture
def solved(monkeypatch):
    """Each instance that the solver is given, with its answer. Its start is poor on purpose."""
    seen, solve = [], exact.Exact.solve

    def recording(self, instance):
        seen.append((instance, solve(self, instance)))
        return seen[-1][1]

    def poor(self, instance):
        return Answer.of(greedy(instance.functions, instance.constraint, lambda f: 0 * f[..., -1]))

    monkeypatch.setattr(exact.Exact, "solve", recording)
    monkeypatch.setattr(FrankWolfe, "solve", poor)
    return seen


def rank(name, instance, chosen):
    """The concept's order of sets, spelled out."""
    concept, values = instance.objective, instance.functions.values(torch.as_tensor(chosen))
    fractions = sorted(concept.fractions(values).tolist())
    if name in ("maximin", "leximin"):
        first = fractions[: 1 if name == "maximin" else None]
    elif name == "quota":
        first = [float([GROUPS[person] for person in chosen].count("c") >= 2)]
    elif name == "total":
        first = []
    else:
        first = [-float((1 - values[:3] / concept.requirement.due).clamp(min=0).mean())]
    return [*(round(each, 9) for each in first), float(values[-1])]


@pytest.mark.parametrize("name", CONCEPTS)
def test_the_optimum_is_that_of_brute_force_on_the_same_samples(name, solved, device):
    result = fairim.solve(GRAPH, 4, GROUPS, CONCEPTS[name], include=[3], device=device, **KEYS)
    ((instance, answer),) = solved
    best = max(rank(name, instance, own) for own in combinations(range(12), 4) if 3 in own)
    found = rank(name, instance, answer.sets[0].tolist())
    assert found == pytest.approx(best, rel=2e-4)
    facts = result.solver
    assert facts["optimal"] and facts["gap"] <= 2e-4
    assert facts["value"] == pytest.approx(
        abs(found[-1 if facts["objective"] == "influence" else 0])
    )


def test_the_default_solvers_value_is_reported_and_near_the_optimum():
    facts = fairim.solve(GRAPH, 4, GROUPS, "maximin", **KEYS).solver
    assert 0.95 * facts["value"] <= facts["default_value"] <= facts["value"] + 1e-9


def test_the_optimum_within_a_sum_of_money_is_that_of_brute_force(solved):
    graph, costs = GRAPH.copy(), {person: 1 + degree for person, degree in GRAPH.degree}
    nx.set_node_attributes(graph, costs, "fee")
    fairim.solve(graph, None, GROUPS, "maximin", costs="fee", max_cost=11, **KEYS)
    ((instance, answer),) = solved
    every = (own for size in range(1, 6) for own in combinations(range(12), size))
    best = max(rank("maximin", instance, own) for own in every if sum(map(costs.get, own)) <= 11)
    assert rank("maximin", instance, answer.sets[0].tolist()) == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("concept", ["total", "maximin"])
def test_running_out_of_time_gives_a_true_bound_and_a_warning(concept, solved):
    hurried = {**KEYS, "solver": {"name": "exact", "time_limit": 1e-9}}
    result = fairim.solve(GRAPH, 3, GROUPS, concept, **hurried)
    facts, optimum = result.solver, fairim.solve(GRAPH, 3, GROUPS, concept, **KEYS).solver["value"]
    assert not facts["optimal"]
    assert facts["value"] <= optimum <= facts["bound"] < 1.5 * optimum
    assert facts["gap"] == pytest.approx(1 - facts["value"] / facts["bound"])
    assert any("not proved optimal" in warning for warning in result.warnings)


def test_what_is_too_large_is_refused_with_the_limit(monkeypatch):
    with pytest.raises(fairim.FairimError, match="at most 2,000 people"):
        fairim.solve(nx.path_graph(2001), 3, solver="exact")
    monkeypatch.setattr(exact, "MOST_ENTRIES", 50)
    with pytest.raises(fairim.FairimError, match="at most 50 members"):
        fairim.solve(GRAPH, 3, **KEYS)


@pytest.mark.parametrize("concept", ["welfare", "lottery"])
def test_concepts_that_are_not_linear_are_refused(concept):
    with pytest.raises(fairim.FairimError, match="linear in one seed set"):
        fairim.solve(GRAPH, 3, GROUPS, concept, **KEYS)


def test_several_ranks_are_refused(solved):
    fairim.solve(GRAPH, 1, **KEYS)
    ((instance, _),) = solved
    diffusion = instance.origin.diffusion
    two = replace(diffusion, hardware=replace(diffusion.hardware, ranks=2))
    origin = replace(instance.origin, diffusion=two)
    with pytest.raises(fairim.FairimError, match="without torchrun"):
        exact.Exact().check(instance.objective, instance.constraint, origin)


@pytest.mark.parametrize("limit", [0, "soon"])
def test_a_time_limit_is_a_positive_number(limit):
    with pytest.raises(fairim.FairimError, match=r"solver\.time_limit"):
        fairim.solve(GRAPH, 3, solver={"name": "exact", "time_limit": limit})
