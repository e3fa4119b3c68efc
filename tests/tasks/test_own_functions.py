"""Users' own concepts and solvers, and comparisons of several."""

from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import FairimError, options
from tests.oracle import MODELS, ROUGH, random_network
from tests.planning.brute import FINE, by_team

TINY, MODEL = random_network(4), MODELS["ic"]
KEYS = {"groups": "team", "model": MODEL}


def least(shares):
    return shares[..., :-1].amin(-1)


def roots(shares):
    return shares[..., :-1].sqrt().sum(-1)


def equal_shares(shares):
    """It falls where a well-served group gains, and torch cannot differentiate it."""
    return -np.ptp(shares[..., :-1].numpy(), axis=-1)


def exact(function, seeds):
    reached, sizes = by_team(TINY, MODEL, seeds)
    return float(function(torch.tensor([*reached / sizes, reached.sum() / TINY.n])))


@pytest.mark.parametrize(
    ("function", "concave"), [(least, True), (roots, True), (equal_shares, False)]
)
def test_a_function_is_maximized_and_bounded_only_if_vouched_for(function, concave, tmp_path):
    concept = options.concept(function, concave=True) if concave else function
    result = fairim.solve(TINY.network, 3, concept=concept, **KEYS, **FINE)
    best = max(exact(function, each) for each in combinations(range(TINY.n), 3))
    assert exact(function, result.seeds) >= best - 0.005
    assert result.objective.value.mean == pytest.approx(best, abs=0.02)
    assert best <= result.bound.value <= 1.25 * best if concave else result.bound is None
    result.save(tmp_path)
    assert fairim.load_result(tmp_path).concept == function.__name__
    assert function.__name__ in (tmp_path / "report.html").read_text("utf-8")


def test_a_stored_config_never_runs_a_function():
    config = fairim.solve(TINY.network, 2, concept=least, **KEYS, **ROUGH).config
    with pytest.raises(FairimError, match="Pass the function itself"):
        fairim.solve(TINY.network, 2, concept=config["concept"], **KEYS)


@pytest.mark.parametrize(
    ("concept", "words"),
    [
        (lambda shares: shares, r"concept lambda returned the shape"),
        (lambda shares: shares.min(), r"returned the shape \(\)"),
        (lambda shares: (shares[..., 0] - 2).log(), "returned NaN for the shares"),
        (lambda shares: "high", "not a tensor"),
        (options.concept(lambda shares: shares[..., 0] ** 2, True), "is not concave"),
        (options.concept(lambda shares: -shares[..., 0], True), "falls where a share rises"),
        (options.concept(lambda shares: shares.detach()[..., 0], True), "has no gradient"),
        (["dc", "total"], "Only task=compare takes several"),
    ],
)
def test_a_concept_that_cannot_serve_is_refused_by_name(concept, words):
    with pytest.raises(FairimError, match=words):
        fairim.solve(TINY.network, 2, concept=concept, **KEYS, **ROUGH)


@pytest.mark.parametrize("kind", ["concept", "solver"])
def test_what_a_function_raises_is_the_cause_of_the_error(kind):
    def broken(_):
        raise KeyError("oops")

    with pytest.raises(FairimError, match=f"Your {kind} broken raised KeyError") as caught:
        fairim.solve(TINY.network, 2, **{kind: broken}, **KEYS, **ROUGH)
    assert caught.value.__cause__.__traceback__.tb_next.tb_frame.f_code is broken.__code__


def test_a_solver_sees_the_problem_in_the_callers_order_and_may_use_autograd():
    graph = nx.DiGraph()
    graph.add_nodes_from(["z", "hub", "a", "barred", "in"], team="x")
    graph.add_edges_from([("hub", "z"), ("hub", "a"), *(("barred", v) for v in ("z", "a", "hub"))])

    def steepest(problem):
        assert problem.network is graph and problem.k == 1
        assert problem.candidates.tolist() == [True, True, True, False, False]
        x = torch.zeros(5, requires_grad=True)
        problem.objective(problem.influence(x)).backward()
        assert x.grad.tolist() == pytest.approx([1, 3, 1, 4, 0], rel=0.05)
        return torch.arange(5) == (x.grad * problem.candidates).argmax()

    keys = {"include": ["in"], "exclude": ["barred"], "model": {"p": 1}, **ROUGH}
    result = fairim.solve(graph, 2, "team", "total", solver=steepest, **keys)
    assert (set(result.seeds), result.solver["name"]) == ({"hub", "in"}, "steepest")
    assert result.bound.value >= result.influence.mean == 4


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0, 1, 2], "is too long: 1 over k"),
        ([0], "is too short"),
        ([0, 9], "may not be asked: 9"),
        ([0, 77], "returned no list of people"),
        (None, "returned None"),
    ],
)
def test_a_solvers_answer_is_checked(answer, words):
    with pytest.raises(FairimError, match=f"Your solver lambda .*{words}".replace(" .*", ".*")):
        fairim.solve(TINY.network, 2, solver=lambda _: answer, exclude=[9], **KEYS, **ROUGH)


def test_a_solvers_influence_counts_those_who_are_seeds_already():
    def best_addition(problem):
        each = torch.eye(len(problem.candidates), dtype=torch.bool)
        return each[(problem.influence(each.float())[:, -1] * problem.candidates).argmax()]

    cliques = nx.disjoint_union(nx.complete_graph(10), nx.complete_graph(6))
    result = fairim.solve(cliques, 2, include=[0], solver=best_addition, model={"p": 1}, **ROUGH)
    assert result.influence.mean == 16


def pick(people, problem):
    return people


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({"concept": {"name": "leximin"}}, ["leximin"]),
        (
            {"concept": ["dc", least, options.welfare(-1), options.welfare(-5)]},
            ["least", "welfare", "welfare 2"],
        ),
        ({"concept": {"mine": roots, "strict": options.welfare(-5)}}, ["mine", "strict"]),
        ({"concept": {"total": "leximin"}}, ["total 2"]),
        ({"solver": partial(pick, [8, 9])}, ["pick"]),
        ({"solver": {"ours": partial(pick, [8, 9]), "theirs": "greedy"}}, ["ours", "theirs"]),
        ({"given": [[8, 9], [1, 2]]}, ["given", "given 2"]),
        ({"given": {"ours": [8, 9], "theirs": [1, 2]}}, ["ours", "theirs"]),
    ],
)
def test_each_of_several_gets_a_row_and_paired_differences(keys, names):
    compared = fairim.compare(TINY.network, 2, **keys, **KEYS, **ROUGH)
    standard = [
        "total",
        "dc",
        "maximin",
        "ex_post",
        "degree",
        "group_degree",
        "pagerank",
        "nomination",
    ]
    assert [name for name in compared.results if name not in standard] == names
    assert len(compared.differences) == len(list(combinations(compared.results, 2)))
    assert compared.results["total"].seeds != [8, 9]
    assert "concept" in keys or compared.results[names[0]].seeds == [8, 9]
    assert all(name in str(compared) for name in names)
