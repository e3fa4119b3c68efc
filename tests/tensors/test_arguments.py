"""Tensors where people, or each arc's probability, are named."""

import warnings
from dataclasses import replace

import networkx as nx
import pytest
import torch
from torch_geometric.data import Data

import fairim_torch as fairim
from fairim_torch import data
from tests.oracle import ROUGH, on

QUICK = {**ROUGH, "device": on("cpu")}


def chain(**keys):
    """The ids 2 -> 0 -> 3 -> 1, at the positions 0 to 3, with the arcs out of order."""
    arcs = torch.tensor([[2, 0, 1, 1], [3, 1, 2, 1]])
    return Data(edge_index=arcs, num_nodes=4, node_id=[2, 0, 3, 1], **keys)


def named(network, spec):
    network = data.as_network(network)
    return [network.ids[person] for person in data.select_people(network, "given", spec)]


@pytest.mark.parametrize("kind", [torch.tensor, lambda numbers: torch.tensor(numbers).numpy()])
def test_an_array_is_read_as_ids_and_warns_where_positions_are_other_people(kind):
    with pytest.warns(UserWarning, match=r"other people: \"?2.*tolist\(\).*index_fill"):
        assert named(chain(), kind([0])) == ["0"]
    with warnings.catch_warnings(action="error"):
        assert named(chain(), [0]) == ["0"]
        assert named(nx.path_graph(4), kind([3, 0])) == ["3", "0"]
    with pytest.raises(fairim.FairimError, match="For positions, pass a mask"):
        named(nx.path_graph("abc"), kind([1]))


@pytest.mark.parametrize("dtype", [torch.bool, torch.float32, torch.int64])
def test_a_mask_names_people_in_the_order_in_which_they_were_passed(dtype):
    assert named(chain(), torch.tensor([1, 0, 1, 0], dtype=dtype)) == ["2", "3"]


def test_the_result_keeps_the_warning():
    with pytest.warns(UserWarning):
        result = fairim.evaluate(chain(), torch.tensor([0]), **QUICK)
    assert result.seeds == [0] and "read as ids" in " ".join(result.warnings)


def test_masks_constrain_a_solve_and_a_short_one_is_refused():
    each = torch.eye(4, dtype=torch.bool)
    keys = {"include": each[3], "exclude": each[0], "candidates": ~each[1], **QUICK}
    assert sorted(fairim.solve(chain(), 2, **keys).seeds) == [1, 3]
    with pytest.raises(fairim.FairimError, match="mask of 3 values, but the network has 4"):
        named(chain(), each[0, :3])


def test_a_tensor_as_p_follows_edge_index():
    p = torch.tensor([0.0, 1, 1, 0.5], requires_grad=True)
    influence = fairim.Influence(chain(), model={"p": p}, samples=20)
    torch.testing.assert_close(influence(torch.eye(4))[:, 0], torch.tensor([3.0, 2, 1, 1]))
    result = fairim.evaluate(chain(), [2], model=fairim.options.ic(p), **QUICK)
    assert result.influence.mean == 3 and not result.scenarios
    assert result.config["model"]["column"] == "<4 values>"


def test_a_tensor_as_p_follows_the_edge_index_of_a_network_that_was_read():
    network = fairim.load_network("youth")
    sources = network.edge_index[0]
    influence = fairim.Influence(network, model={"p": (sources == 5).float()}, samples=500)
    reach = influence(torch.eye(network.num_nodes))[:, 0]
    assert reach[5] == pytest.approx(1 + int((sources == 5).sum()), rel=0.02) and reach[6] == 1


@pytest.mark.parametrize(
    ("network", "p", "words"),
    [
        (chain(), [0.1, 0.2], r"\(4,\), not \(2,\). For scenarios"),
        (chain(), [0.1, 7, 0.2, 0.3], "between 0 and 1: row 1 has"),
        (nx.path_graph(2), [0.1, 0.2], "model.column"),
    ],
)
def test_a_tensor_that_is_no_probability_for_each_arc_is_refused(network, p, words):
    with pytest.raises(fairim.FairimError, match=words):
        fairim.Influence(network, model={"p": torch.tensor(p)})


def test_an_array_of_p_is_still_scenarios_though_there_are_as_many_arcs():
    p = torch.tensor([0.125, 0.25, 0.5, 0.75]).numpy()
    assert len(fairim.evaluate(chain(), [2], model={"p": p}, **QUICK).scenarios) == 4


@pytest.mark.parametrize("dtype", [torch.bool, torch.float32, torch.int64])
def test_submodular_functions_take_a_mask(dtype):
    covers = fairim.submodular.coverage(torch.eye(4), weights=[1, 2, 4, 8])
    assert covers(torch.tensor([0, 0, 1, 1], dtype=dtype)) == {0: 12} == covers([2, 3])
    assert fairim.submodular.coverage(torch.eye(2))([1, 0]) == {0: 2}


def test_a_result_names_its_seeds_by_position_also_when_stored(tmp_path):
    result = fairim.evaluate(chain(), [1, 2], model={"p": 0}, **QUICK)
    result.save(tmp_path / "run")
    for own in (result, fairim.load_result(tmp_path / "run")):
        assert [chain().node_id[place] for place in own.seed_index] == result.seeds
        assert own.seed_mask.tolist() == [True, False, False, True]
    with pytest.raises(fairim.FairimError, match="stored without"):
        _ = replace(result, seed_positions=None).seed_mask
