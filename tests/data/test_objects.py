import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch
from scipy import sparse
from torch_geometric.data import Data

from fairim_torch.data import (
    arc_probabilities,
    as_network,
    load_dataset,
    load_network,
    numbering,
    read_network,
)
from fairim_torch.data.arcs import targets_of
from fairim_torch.errors import FairimError

PAIRS = [(2, 0), (0, 1), (10, 2)] + [(v, v + 1) for v in range(3, 9)]


def containers():
    ends = np.array(PAIRS + [(v, u) for u, v in PAIRS]).T
    matrix = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)))
    return {
        "Data": Data(edge_index=torch.tensor(ends), num_nodes=11),
        "networkx": nx.Graph(PAIRS),
        "pandas": pd.DataFrame(PAIRS, columns=["from", "to"]),
        "bare pandas": pd.DataFrame(PAIRS),
        "pandas matrix": nx.to_pandas_adjacency(nx.Graph(PAIRS)),
        "sparse": matrix.tocsr(),
        "dense": matrix.toarray(),
    }


@pytest.mark.parametrize("kind", containers())
def test_every_container_gives_one_network_and_is_left_alone(arcs, kind):
    given, reference = containers()[kind], as_network(nx.Graph(PAIRS))
    network = as_network(given)
    assert (list(network.ids), network.directed) == ([str(v) for v in range(11)], False)
    assert np.array_equal(network.offsets, reference.offsets)
    assert np.array_equal(network.sources, reference.sources)
    assert [(type(v), v) for v in network.own_ids] == [(int, v) for v in range(11)]
    fresh = containers()[kind]
    if kind == "Data":
        assert given.keys() == fresh.keys()
        assert torch.equal(given.edge_index, fresh.edge_index)
    elif kind == "networkx":
        assert nx.utils.graphs_equal(given, fresh)
    else:
        assert (given != fresh).sum().sum() == 0


def test_callers_get_their_own_objects_back():
    assert as_network(nx.grid_2d_graph(1, 2)).own_ids == [(0, 0), (0, 1)]
    frame = pd.DataFrame({"source": ["b", 7], "target": [7, "a"]})
    assert as_network(frame).own_ids == [7, "a", "b"]


def test_attributes_and_direction_come_along(arcs, members):
    data = Data(
        edge_index=torch.tensor([[2, 0], [1, 1]]),
        y=torch.tensor([[5], [5], [6]]),
        p=torch.tensor([0.5, 0.25]),
        num_nodes=3,
    )
    network = as_network(data)
    assert (arcs(network), network.directed) == ({("2", "1"), ("0", "1")}, True)
    assert members(network, "y") == {"y=5": ["0", "1"], "y=6": ["2"]}
    assert arc_probabilities(network, "p").tolist() == [0.25, 0.5]


def test_pandas_tables_join_on_their_index(members):
    edges = pd.DataFrame({"source": [5, 6], "target": [6, 7]})
    nodes = pd.DataFrame({"team": pd.Categorical(["a", None, "b"])}, index=[7, 6, 5])
    network = as_network(read_network(edges, nodes, directed=True))
    assert members(network, "team") == {"team=a": ["7"], "team=b": ["5"], "team=unknown": ["6"]}


@pytest.fixture
def data(tmp_path):
    (tmp_path / "e.csv").write_text("from,to,p,kind\nb,a,0.5,kin\nb,c,0.25,work\n")
    (tmp_path / "n.csv").write_text("id,team\na,x\nb,y\nc,x\nd,\n")
    return read_network(tmp_path / "e.csv", tmp_path / "n.csv")


def test_read_network_gives_an_ordinary_data_object(data):
    assert data.validate()
    assert data.edge_index.tolist() == [[1, 0, 2, 1], [0, 1, 1, 2]]
    assert (data.node_id, data.team) == (["a", "b", "c", "d"], ["x", "y", "x", ""])
    assert (data.p.tolist(), data.kind) == ([0.5, 0.5, 0.25, 0.25], ["kin", "kin", "work", "work"])
    for copy in (data, data.clone(), pickle.loads(pickle.dumps(data))):
        assert as_network(copy).facts["format"] == "CSV"


def test_later_edits_to_the_data_are_honoured(data, arcs, members):
    data.team[3] = "y"
    assert members(as_network(data), "team") == {"team=x": ["a", "c"], "team=y": ["b", "d"]}
    data.p.numpy()[0] = 1
    assert arc_probabilities(as_network(data), "p").tolist() == [1, 0.5, 0.25, 0.25]
    data.node_id[0] = "z"
    assert ("b", "z") in arcs(as_network(data))
    assert members(as_network(data), "team")["team=x"] == ["c", "z"]


@pytest.mark.parametrize("end", [0, 1])
def test_an_edit_to_one_end_of_an_arc_is_noticed(data, arcs, end):
    data.edge_index.numpy()[end, 3] = 3
    assert [("d", "c"), ("b", "d")][end] in arcs(as_network(data))


def test_a_data_object_built_in_chunks_holds_every_arc(monkeypatch):
    monkeypatch.setattr(numbering, "CHUNK", 64)
    network, data = load_dataset("antelope"), load_network("antelope")
    assert np.array_equal(data.edge_index, [network.sources, targets_of(network.offsets)])


def test_a_subgraph_of_a_generated_network_is_still_called_generated():
    network = as_network(load_network("antelope").subgraph(torch.arange(100, 200)))
    assert (network.nodes, network.ids[0], network.facts["generated"]) == (100, "100", True)


def test_conflicting_rows_are_still_named_through_the_data(tmp_path):
    (tmp_path / "e.csv").write_text("from,to,p\na,b,0.5\na,b,0.25\n")
    data = read_network(tmp_path / "e.csv")
    assert data.p.isnan().all()
    with pytest.raises(FairimError, match="Rows 2 and 3"):
        arc_probabilities(as_network(data), "p")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Data(edge_index=torch.tensor([[0], [5]]), num_nodes=2), "outside 0 to 1"),
        (Data(edge_index=torch.zeros(3, 2, dtype=torch.long), num_nodes=2), r"edge_index\.t"),
        (sparse.csr_array((2, 3)), "square"),
        (np.array([[0, np.nan], [1, 0]]), "row 1, column 2"),
        (nx.Graph([(1, "1")]), "read alike"),
        (nx.Graph(), "no people"),
        ({"a": "b"}, "not dict"),
    ],
)
def test_unusable_objects_are_refused(given, message):
    with pytest.raises(FairimError, match=message):
        as_network(given)
