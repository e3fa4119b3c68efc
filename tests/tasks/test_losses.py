"""The interval of a seed's loss against exact values, where it lies in a few large cascades."""

import networkx as nx

import fairim_torch as fairim
from fairim_torch import data
from tests.oracle import assert_rare, on


def test_a_loss_that_lies_in_rarely_reaching_a_giant_is_in_its_interval():
    """A town of 400 hears from its own seed nearly always, and else perhaps from the hamlet's."""
    graph = nx.star_graph(399).to_directed()
    nx.set_edge_attributes(graph, 1.0, "p")
    graph.add_weighted_edges_from([(400, 0, 0.99), (401, 0, 0.5)], "p")
    network, homes = data.as_network(graph), ["town"] * 401 + ["hamlet"]
    exact = [1 + 400 * 0.99 * 0.5, 1 + 400 * 0.01 * 0.5]
    keys = {"model": {"column": "p"}, "device": on("cpu"), "candidates": [400, 401]}
    misses = []
    for seed in range(10):
        result = fairim.solve(
            network, 2, homes, fairim.options.floor(0.3), seed=seed, precision=0.1, **keys
        )
        losses = [each.loss for each in result.seed_details]
        misses += [not own.low <= true <= own.high for own, true in zip(losses, exact, strict=True)]
        assert losses[1].high < 20
    assert_rare(misses)
