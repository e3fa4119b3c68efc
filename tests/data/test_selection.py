import networkx as nx
import numpy as np
import pandas as pd
import pytest

from fairim_torch.data import as_network, select_people
from fairim_torch.errors import FairimError

IDS = ["12", "007", "=SUM(A1)", "'quoted", "Lee, Ann", "Bo Ray", "# 1", "-5"]


@pytest.fixture
def picked(tmp_path):
    graph = nx.path_graph(IDS)
    nx.set_node_attributes(graph, {"12": "Yes", "007": "no", "-5": "1"}, "asked")
    nx.set_node_attributes(graph, {"007": "North", "12": "south"}, "region")
    network = as_network(graph)

    def pick(spec=None, file=None):
        if file is not None:
            spec = tmp_path / "picks.csv"
            spec.write_bytes(file.encode())
        return [network.ids[at] for at in select_people(network, "given", spec)]

    return pick


def test_ids_keep_their_order(picked):
    assert picked(["007", 12.0, -5]) == ["007", "12", "-5"]
    assert picked("007") == ["007"]
    assert picked(12) == picked(np.array([12])) == ["12"]
    assert picked(pd.DataFrame({"Name": ["Bo Ray", "007"]})) == ["Bo Ray", "007"]
    assert picked([]) == picked(None) == []


def test_a_column_or_a_mask_picks_people(picked):
    assert picked("asked") == ["-5", "12"]
    assert picked("region=north") == ["007"]
    assert picked([True] + [False] * 7) == ["12"]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("12\n007\n", ["12", "007"]),
        ("12\n", ["12"]),
        ("12,007\n", ["12", "007"]),
        ("Our picks\nBo Ray\nLee, Ann\n", ["Bo Ray", "Lee, Ann"]),
        ('name\n"Lee, Ann"\n# later\n12\n', ["Lee, Ann", "12"]),
        ("name,Asked\n12,yes\n007,no\n", ["12", "007"]),
        ("rank;Person ID\n1;007\n2;12.0\n", ["007", "12"]),
        (
            "id,stand_in\r\n'=SUM(A1),12\r\n''quoted,007\r\n# 1,12\r\n'-5,\r\n",
            ["=SUM(A1)", "'quoted", "# 1", "-5"],
        ),
    ],
)
def test_files_list_people(picked, file, expected):
    assert picked(file=file) == expected


@pytest.mark.parametrize(
    ("spec", "file", "message"),
    [
        (["12", "13"], None, 'not in the network: "13"'),
        ([7], None, 'Did you mean "007"'),
        (["12", 12], None, 'repeats "12"'),
        ("askd", None, 'Did you mean "asked"'),
        ("region", None, "yes and no"),
        ("region=west", None, 'nobody has "west"'),
        ("absent.csv", None, "no file absent.csv"),
        (None, "Bo Rey\n12\n", 'Did you mean "Bo Ray"'),
        (None, "12,007\n-5,Bo Ray\n", "several columns"),
        (None, "name,Chosen\n12,Yes\n007,No\n", 'yes and no under "Chosen"'),
        (pd.DataFrame({"id": [12], "age": [30]}), None, 'one column of a table: "id", "age"'),
    ],
)
def test_mistakes_are_named(picked, spec, file, message):
    with pytest.raises(FairimError, match=message):
        picked(spec, file)
