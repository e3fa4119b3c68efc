"""The worst-off person in the terminal, the page and the tables."""

import networkx as nx

import fairim_torch as fairim

KEYS = {"concept": "individual", "model": {"p": 0.4}, "precision": 0.1}


def test_those_with_no_chance_are_counted_and_a_name_stays_text(tmp_path):
    graph = nx.DiGraph([("hub", "<b>")])
    graph.add_nodes_from(["alone", "apart"])
    result = fairim.solve(graph, 1, **KEYS)
    text = " ".join(str(result).split())
    assert '2 people have no chance at all. Of the rest, "<b>" has the least chance' in text
    assert "No set of 1 seed gives everyone some chance." in text
    result.save(tmp_path)
    assert "&lt;b&gt;&quot; has the least chance" in (tmp_path / "report.html").read_text()


def test_a_comparison_names_the_list_that_is_best_for_the_worst_off():
    compared = fairim.compare(nx.lollipop_graph(5, 6), 2, **KEYS)
    assert 'Worst off: "individual" gives everyone' in str(compared)
    assert compared.to_frame().set_index("set").min_chance.idxmax() == "individual"
