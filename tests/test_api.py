import copy
import random

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from tests.oracle import ROUGH, Tiny, on, random_network, star

TINY = random_network(1)


def test_the_default_concept_is_dc_with_groups_and_total_without():
    assert fairim.solve(TINY.network, 2, "team", **ROUGH).concept == "dc"
    plain = fairim.solve(TINY.network, 2, **ROUGH)
    assert (plain.concept, plain.groups, plain.min_fraction) == ("total", [], None)


def test_a_result_records_its_run(device):
    result = fairim.solve(TINY.network, 2, "team", device=device, seed=3, **ROUGH)
    assert {key: result.network[key] for key in ("nodes", "arcs", "directed")} == {
        "nodes": 10,
        "arcs": len(TINY.arcs),
        "directed": True,
    }
    assert (result.device["requested"], result.device["used"]) == (device, device)
    assert {"load", "sample", "solve", "evaluate", "bound"} <= result.seconds.keys()
    assert (result.config["seed"], result.config["model"]) == (3, {"name": "ic", "p": 0.1})
    assert result.versions["torch"].startswith(torch.__version__.partition("+")[0])


def test_the_recorded_config_repeats_the_run():
    first = fairim.solve(TINY.network, 3, ["team", "side"], "welfare", exclude={0}, **ROUGH)
    keys = {key: value for key, value in first.config.items() if key != "task"}
    again = fairim.solve(TINY.network, **keys)
    assert (again.seeds, again.groups) == (first.seeds, first.groups)


def test_seeds_are_the_callers_own_ids():
    graph = nx.relabel_nodes(star(5).graph(), {0: ("hub", 1)})
    assert fairim.solve(graph, 1, **ROUGH).seeds == [("hub", 1)]


def test_the_order_of_nodes_and_edges_changes_nothing():
    graph, backwards = TINY.graph(), nx.DiGraph()
    backwards.add_nodes_from(list(graph.nodes(data=True))[::-1])
    backwards.add_edges_from(list(graph.edges(data=True))[::-1])
    first, second = (fairim.solve(each, 3, "team", **ROUGH) for each in (graph, backwards))
    assert (first.seeds, first.groups) == (second.seeds, second.groups)


def test_inputs_and_global_state_are_left_as_they_were():
    def state():
        generators = torch.get_rng_state().tolist(), np.random.get_state()[1].tolist()
        return generators, random.getstate(), torch.get_num_threads(), torch.is_grad_enabled()

    network, graph = TINY.network, TINY.graph()
    keys = {
        "groups": ["team", "side"],
        "concept": {"name": "floor", "targets": {"a": 0.2}},
        "model": {"name": "lt", "column": "weight", "attendance": "comes"},
        "include": [7, 2],
        "device": on("cpu"),
    }
    before = copy.deepcopy(keys), network.offsets.tolist(), network.sources.tolist(), state()
    for each in (network, graph):
        fairim.solve(each, 4, **keys, **ROUGH)
    assert (keys, network.offsets.tolist(), network.sources.tolist(), state()) == before
    assert nx.utils.graphs_equal(graph, TINY.graph())


def test_torchs_default_dtype_changes_nothing():
    expected = fairim.solve(TINY.network, 3, "team", **ROUGH)
    torch.set_default_dtype(torch.float64)
    try:
        found = fairim.solve(TINY.network, 3, "team", **ROUGH)
    finally:
        torch.set_default_dtype(torch.float32)
    assert (found.seeds, found.groups) == (expected.seeds, expected.groups)


def test_progress_hears_of_each_stage_and_changes_no_answer():
    heard = []
    told = fairim.solve(TINY.network, 3, "team", progress=lambda *step: heard.append(step), **ROUGH)
    assert told.groups == fairim.solve(TINY.network, 3, "team", **ROUGH).groups
    assert len({stage for stage, _, _ in heard}) > 1
    assert all(isinstance(stage, str) and 0 <= done <= total for stage, done, total in heard)
    assert "progress" not in told.config


@pytest.mark.parametrize("task", [fairim.solve, fairim.compare, fairim.frontier])
def test_raising_in_progress_cancels_the_run(task):
    heard, threads = [], torch.get_num_threads()

    def cancel_at_the_third(*step):
        heard.append(step)
        if len(heard) == 3:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        task(TINY.network, 3, "team", progress=cancel_at_the_third, **ROUGH)
    assert (len(heard), torch.get_num_threads(), torch.is_grad_enabled()) == (3, threads, True)


def floor(**options):
    return {"concept": {"name": "floor", **options}}


def quota(**seats):
    return {"concept": {"name": "quota", "seats": seats}}


REFUSALS = [
    ({"k": 11}, "k=11 is more than the 10 people.*k=10 or less"),
    ({"groups": "teem"}, '"teem".*Did you mean "team"'),
    ({"groups": None, "concept": "maximin"}, "concept=maximin needs groups.*team"),
    ({"concept": "maxmin"}, 'no concept "maxmin". Did you mean "maximin"'),
    ({"concept": "base"}, 'no concept "base"'),
    ({"concept": {"name": "welfare", "alfa": 0}}, '"alfa". Did you mean "alpha"'),
    ({"concept": {"name": "welfare", "alpha": 1}}, "concept.alpha must be below 1"),
    ({"concept": {"name": "welfare", "alpha": "low"}}, "concept.alpha must be a number"),
    (floor(), "needs concept.fraction"),
    (floor(fraction=8), "concept.fraction must be between 0 and 1.*write 0.08"),
    (floor(targets={"a": 30}), "concept.targets for team=a.*between 0 and 1"),
    (floor(targets={"team=d": 0.1}), 'concept.targets: There is no group "team=d"'),
    (floor(targets={"a": 0.1, "team=a": 0.2}), "names team=a twice"),
    (floor(targets=[0.1]), "maps group names to numbers.*team=a"),
    (quota(a=2, b=2), r"team=a 2, team=b 2\) take at least 4 people, but k=3"),
    (quota(c=3), r"more seats than people.*team=c \(3 seats, 2 people\)"),
    (quota(a=1.5), "concept.seats for team=a must be a whole number"),
    (quota(c=1) | {"exclude": [8, 9]}, r"team=c \(1 seats?, 0 people\)"),
    (quota(c=2) | {"include": [0, 1]}, "with those included, but k=3"),
    (quota(c=2, x=3) | {"groups": ["team", "side"]}, "take at least 4 people"),
    ({"solver": "frank"}, 'no solver "frank".*frank_wolfe'),
    ({"solver": {"name": "degree", "time_limit": 1}}, 'solver=degree called "time_limit"'),
    ({"model": "cascade"}, 'no model "cascade".*weighted_cascade'),
    ({"model": {"name": "lt", "p": 0.1}}, 'model=lt called "p"'),
    ({"model": {"p": -0.1}}, "model.p must be between 0 and 1"),
    ({"model": {"column": "chanse"}}, '"chanse".*Did you mean "chance"'),
    ({"model": {"counts": True}}, "needs model.column"),
    ({"model": {"deadline": -1}}, "model.deadline must be a whole number"),
    ({"model": {"attendance": 50}}, "model.attendance must be between 0 and 1.*write 0.5"),
    ({"model": {"attendance": "cames"}}, '"cames".*Did you mean "comes"'),
    ({"include": [2, 5], "exclude": [5, 7]}, "Both included and excluded: 5"),
    ({"include": [1, 2, 3, 4]}, r"include names 4 people \(1, 2, 3, 4\).*k=4 or more"),
    ({"include": [77]}, "include.*77"),
    ({"candidates": [4, 6]}, r"only 2 who may be asked \(4, 6\)"),
    ({"candidates": []}, "only 0 who may be asked"),
    ({"exclude": list(range(8))}, r"only 2 who may be asked \(8, 9\)"),
    ({"samples": 2}, "samples=2 is too few"),
    ({"progress": "bars"}, "progress must be a function"),
    ({"task": "compare"}, "fairim.compare"),
]


@pytest.mark.parametrize(("keys", "message"), REFUSALS, ids=[str(keys) for keys, _ in REFUSALS])
def test_bad_settings_name_the_cause_and_the_fix(keys, message):
    with pytest.raises(fairim.FairimError, match=message):
        fairim.solve(TINY.network, **{"k": 3, "groups": "team", **ROUGH, **keys})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "needs your seeds"),
        ({"seeds": []}, "given names nobody"),
        ({"seeds": [1, 44]}, "44"),
        ({"seeds": [7, 2, 7]}, "7"),
        ({"seeds": [1], "given": [2]}, "Pass only one"),
        ({"seeds": "no_such_picks.csv"}, "no_such_picks.csv"),
    ],
    ids=str,
)
def test_bad_seeds_are_named(keys, message):
    with pytest.raises(fairim.FairimError, match=message):
        fairim.evaluate(TINY.network, **keys)


def test_threshold_weights_above_one_name_the_person():
    heavy = Tiny(3, [(0, 2), (1, 2)], edge_columns={"weight": [0.7, 0.6]})
    with pytest.raises(fairim.FairimError, match=r"add up to more for 2 \(1.3\)"):
        fairim.solve(heavy.network, 1, model={"name": "lt", "column": "weight"})


def test_a_label_of_two_attributes_must_be_given_in_full():
    tiny = Tiny(2, [], {"home": ["north", "south"], "work": ["north", "east"]})
    with pytest.raises(fairim.FairimError, match="may mean home=north, work=north"):
        fairim.solve(tiny.network, 1, ["home", "work"], **quota(north=1))


def test_a_frontier_needs_groups():
    with pytest.raises(fairim.FairimError, match="task=frontier needs groups"):
        fairim.frontier(TINY.network, 2)
