import networkx as nx
import numpy as np
import pandas as pd
import pytest

from fairim_torch.data import (
    as_network,
    describe,
    load_dataset,
    make_groups,
    node_costs,
    node_probabilities,
)
from fairim_torch.errors import FairimError


def people(**columns):
    """People 0, 1, ... without ties, with these attributes."""
    graph = nx.empty_graph(len(next(iter(columns.values()))))
    for name, values in columns.items():
        nx.set_node_attributes(graph, dict(enumerate(values)), name)
    return as_network(graph)


def test_spellings_of_a_label_are_one_group(members):
    network = people(sex=["Female", "female", " female ", "male", "MALE.", "male"])
    assert members(network, "SEX") == {"sex=female": ["0", "1", "2"], "sex=male": ["3", "4", "5"]}
    assert '"Female", "female" are one group' in make_groups(network, "sex").warnings[0]


def test_blanks_form_a_group_or_none(members):
    network = people(race=["a", "", None, "n/a", "Unknown"])
    assert members(network, "race") == {"race=a": ["0"], "race=unknown": ["1", "2", "3", "4"]}
    assert "blanks=ignore" in make_groups(network, "race").warnings[-1]
    assert members(network, "race", blanks="ignore") == {"race=a": ["0"], "race=Unknown": ["4"]}


@pytest.mark.parametrize("both", ["a;b", "b | a", "a, b", "['a', 'b']", ["a", "b"]])
def test_a_cell_may_list_several_groups(members, both):
    assert members(people(g=["a", both, "b"]), "g") == {"g=a": ["0", "1"], "g=b": ["1", "2"]}


def test_a_comma_may_belong_to_a_label(read, members):
    assert list(members(people(g=["White, other", "Black, other"]), "g")) == [
        "g=Black, other",
        "g=White, other",
    ]
    assert list(members(people(g=["1", "2", "1,2"]), "g")) == ["g=1", "g=2"]
    network = read("1,2\n", "id,g\n1,a;b\n2,a\n", group_separator="none")
    assert list(members(network, "g")) == ["g=a", "g=a;b"]


def test_attributes_overlap_or_intersect(members):
    network = people(race=["a", "a", "b;a"], sex=["f", "m", "f"])
    assert list(members(network, ["sex", "race"])) == ["race=a", "race=b", "sex=f", "sex=m"]
    assert members(network, "race*sex") == {
        "race=a & sex=f": ["0", "2"],
        "race=a & sex=m": ["1"],
        "race=b & sex=f": ["2"],
    }


def test_bins_are_closed_below_and_never_empty(members):
    network = people(age=[17, 18, "29,5", 70, "NA"], code=[1, 2, 1, 2, 1])
    expected = {
        "age=under 18": ["0"],
        "age=18 to under 30": ["1", "2"],
        "age=50 and over": ["3"],
        "age=unknown": ["4"],
    }
    assert members(network, "age", [18, 30, 50]) == expected
    assert members(network, ["age", "code"], [18, 30, 50]).items() > expected.items()
    assert members(network, "age", {"age": [18, 30, 50]}) == expected


def test_without_groups_there_is_one_cell():
    groups = make_groups(people(g="ab"), None)
    assert (groups.names, groups.membership.shape, groups.stratum_of.tolist()) == (
        (),
        (1, 0),
        [0, 0],
    )


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        (range(41), {}, r"bins=\[10,20,30\]"),
        ([f"n{at}" for at in range(40)], {}, "too many to be groups"),
        ([at // 3 for at in range(15_003)], {}, "limit is 5,000"),
        (["1", "old"], {"bins": [5]}, '"old"'),
        (["1,200", "2.5"], {"bins": [5]}, "thousands"),
        ([1, 2], {"bins": [5, 3]}, "must rise"),
        (["", ""], {"blanks": "ignore"}, "nobody"),
        (["a", "b"], {"blanks": "drop"}, "group, ignore"),
        (["a", "b"], {"groups": "colr"}, 'Did you mean "colour"'),
        (["a", "b", "c"], {"groups": [0, 1]}, "2 values for 3 people"),
        (["a", "b"], {"groups": {"zed": "x"}}, '"zed"'),
    ],
)
def test_unusable_groups_name_the_fix(values, keys, message):
    with pytest.raises(FairimError, match=message):
        make_groups(people(colour=list(values)), **{"groups": "colour", **keys})


@pytest.mark.parametrize(
    "groups",
    [
        ["x", "y", "x"],
        np.array(["x", "y", "x"]),
        {"a": "y", "b": "x", "c": "x"},
        {"a": ["y"], "b": ["x"], "c": ("x",)},
        {"x": ["c", "b"], "y": {"a"}},
        {"group": ["x", "y", "x"]},
        pd.Series({"a": "y", "b": "x", "c": "x"}),
    ],
)
def test_python_groups_follow_the_caller_s_order_of_nodes(members, groups):
    network = as_network(nx.path_graph("cab"))
    assert members(network, groups) == {"group=x": ["b", "c"], "group=y": ["a"]}


def test_a_matrix_of_memberships_may_overlap(members):
    found = members(as_network(nx.path_graph("cab")), np.array([[1, 1], [0, 1], [0, 0]]))
    assert found == {"group=0": ["c"], "group=1": ["a", "c"]}


def test_cells_are_distinct_and_match_the_labels():
    network = load_dataset("antelope")
    groups = make_groups(network, ["region", "age*gender"])
    assert len(np.unique(groups.membership, axis=0)) == len(groups.membership)
    assert groups.stratum_sizes.min() > 0
    for at, name in enumerate(groups.names):
        inside = np.ones(network.nodes, dtype=bool)
        for attribute, label in (term.split("=") for term in name.split(" & ")):
            column = network.node_columns[attribute]
            inside &= column.codes == column.labels.index(label)
        assert np.array_equal(groups.membership[groups.stratum_of, at], inside)


def test_a_node_column_gives_probabilities():
    assert node_probabilities(people(p=["0,5", 1, "10%"]), "p").tolist() == [0.5, 1, 0.1]
    with pytest.raises(FairimError, match=r'"1" has "2", "2" has nothing'):
        node_probabilities(people(p=[0, 2, None]), "p")


def test_a_node_column_gives_costs(read):
    edges = "from,to\na,b\nb,c\n"
    assert node_costs(read(edges, "id,fee\nc,2.5\na,0\nb,12\n"), "Fee").tolist() == [0, 12, 2.5]
    rows = r'"a" has "-1" \(row 3 of .*"b" has nothing \(no row in .*"c" has "free" \(row 2 '
    with pytest.raises(FairimError, match=rows):
        node_costs(read(edges, "id,fee\nc,free\na,-1\n"), "fee")
    with pytest.raises(FairimError, match="thousands"):
        node_costs(people(fee=["1,200", "900"]), "fee")


def test_costs_may_be_money_and_blank_where_they_are_not_needed():
    fees = people(fee=["12,50 €", "€3", ""])
    costs = node_costs(fees, "fee", needed=np.array([True, True, False]))
    assert np.array_equal(costs, [12.5, 3, np.nan], equal_nan=True)
    with pytest.raises(FairimError, match="has nothing"):
        node_costs(fees, "fee")
    with pytest.raises(FairimError, match='has "€3"'):
        node_costs(people(fee=["$2", "€3"]), "fee")


def test_inspection_says_what_was_understood(read):
    rows = "".join(f"{at},{'ab'[at % 2]},{at + 20}\n" for at in range(20))
    network = read("from,to,w\n0,1,1\n1,2,1\n4,5,1\n4,4,1\n", "id,team,age\n" + rows)
    found = describe(network, make_groups(network, "team"))
    expected = {"nodes": 20, "arcs": 6, "components": 17, "isolated": 15, "self_loops": 1}
    assert found.network.items() >= expected.items()
    assert found.network["edge_columns"] == ["w"]
    assert found.network["attributes"] == {
        "team": {"a": 10, "b": 10},
        "age": "20 different numbers from 20 to 39; needs bins",
    }
    assert [(group.name, group.size) for group in found.groups] == [("team=a", 10), ("team=b", 10)]
