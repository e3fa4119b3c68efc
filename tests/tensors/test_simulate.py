"""`simulate` and `live_edges`, against enumeration and against each other."""

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from tests.oracle import MODELS, on, one_thread, random_network  # noqa: F401

TINY = random_network(1)


def shuffled_graph():
    """The caller's order of people is not the canonical one."""
    graph, tiny = nx.DiGraph(), random_network(3, n=14, arcs=60, two_way=20).graph()
    graph.add_nodes_from(
        (v, tiny.nodes[v]) for v in np.random.default_rng(0).permutation(14).tolist()
    )
    graph.add_edges_from(tiny.edges(data=True))
    nx.set_node_attributes(graph, {v: [1, 2, 3, 0.5][v % 4] for v in graph}, "needs")
    return graph


@pytest.mark.parametrize("name", ["ic", "lt_column", "everything"])
def test_the_mean_counts_are_those_of_all_live_edge_graphs(name, device):
    sets, cascades = [[0, 4, 7], [2], []], 20_000
    counts = fairim.simulate(
        TINY.graph(), sets, ["team", "side"], model=MODELS[name], cascades=cascades, device=device
    )
    assert (counts.shape, counts.device.type) == ((3, cascades, 6), device)
    groups = [*TINY.members("side", "team").values(), list(range(TINY.n))]
    for seeds, own in zip(sets, counts.cpu(), strict=True):
        exact = torch.tensor([TINY.exact(MODELS[name])(seeds)[group].sum() for group in groups])
        assert ((own.mean(0) - exact).abs() <= 4.5 * own.std(0) / cascades**0.5 + 1e-6).all()


@pytest.mark.parametrize("engine", ["fused", "matmul", "warp"])
@pytest.mark.parametrize("threshold", [1, 2, 0.4, "needs"])
def test_a_cascade_is_what_the_threshold_lets_through_that_worlds_live_edges(threshold, engine):
    if engine == "warp":
        pytest.importorskip("warp")
    graph, model = shuffled_graph(), {"name": "complex", "p": 0.5, "threshold": threshold}
    masks = torch.rand(2, 3, 14, generator=torch.Generator().manual_seed(0)) < 0.25
    counts = fairim.simulate(
        graph, masks, model=model, cascades=9, seed=4, device=on("cpu", engine)
    )
    live = fairim.live_edges(graph, model=model, worlds=9, seed=4).to_dense()
    arcs = torch.from_numpy(nx.to_numpy_array(graph, weight=None))
    assert (live <= arcs).all() and 0.4 < live.sum() / (9 * arcs.sum()) < 0.6
    asked = torch.tensor([graph.nodes[v].get(threshold, threshold) for v in graph], dtype=float)
    needed = torch.where(asked < 1, asked * arcs.sum(0) - 1e-9, asked).clamp(min=1)
    reached = masks.view(1, 6, 14).expand(9, -1, -1)
    for _ in graph:
        reached = reached | (reached.float() @ live >= needed)
    assert torch.equal(counts.view(6, 9), reached.sum(-1).T.float())


def test_a_threshold_of_one_is_the_independent_cascade_coin_for_coin():
    options = {"column": "chance", "deadline": 2, "attendance": "comes"}
    models = {"name": "ic", **options}, {"name": "complex", "threshold": 1, **options}
    assert torch.equal(*(fairim.simulate(TINY.graph(), [0, 1], model=each) for each in models))


def test_a_set_meets_the_same_coins_however_it_is_written_and_batched(gpu):
    graph = shuffled_graph()
    keys = {"groups": "team", "model": {"p": 0.3}, "cascades": 300}
    alone, mask = fairim.simulate(graph, [5, 2], **keys), np.isin(list(graph), [2, 5])
    for seeds in (mask, mask.tolist(), torch.tensor(mask).float(), {2, 5}):
        assert torch.equal(fairim.simulate(graph, seeds, **keys), alone)
    for device in (on("cpu", memory="400kB"), on("cuda", "matmul")):
        batch = fairim.simulate(graph, [[1], [2, 5], [3, 4, 6]], **keys, device=device)
        assert torch.equal(batch[1].cpu(), alone) and batch.device.type == device["name"]
    assert fairim.live_edges(graph, worlds=2, device=on("cuda", "matmul")).device == gpu
    assert fairim.simulate(graph, torch.zeros(0, 14, dtype=torch.bool), **keys).shape == (0, 300, 4)


@pytest.mark.parametrize(
    ("seeds", "keys", "message"),
    [
        (torch.ones(2, 9, dtype=torch.bool), {}, r"shape \(..., 10\)"),
        (torch.full((10,), 0.5), {}, "fairim.Influence"),
        ([[0], [77]], {}, "not in the network"),
        ([0], {"cascades": 0}, "cascades must be"),
        ([0], {"cascades": 10**9, "device": {"memory": "1GB"}}, "fewer sets"),
        ([0], {"model": {"name": "complex", "threshold": 1.5}}, "whole number of friends"),
        ([0], {"model": {"name": "complex", "threshold": 0}}, "whole number of friends"),
        ([0], {"model": {"name": "complex", "threshold": "team"}}, '"0" has "a"'),
    ],
)
def test_bad_input_is_named(seeds, keys, message):
    with pytest.raises(fairim.FairimError, match=message):
        fairim.simulate(TINY.graph(), seeds, **keys)
