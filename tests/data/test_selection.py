import networkx as nx
import numpy as np
import pandas as pd
import pytest

from fairim_torch.data import as_network, declined, select_people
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


@pytest.mark.parametrize(
    ("file", "attended", "absent"),
    [
        ("id,leader,stand_in,came\r\n2,no,1,Yes\r\n3,yes,0,no\r\n4,no,1,\r\n", [2], [3]),
        ("id;leader;stand_in;at the session\n2;no;1;1\n3;yes;0;0\n4;no;1;\n", [2], [3]),
        ("id,called,Present\n2,no,x\n3,yes,\n", [2], []),
        ("name,no-show\n2,no\n3,yes\n", [2], [3]),
        ("id,attendance,attended,came\n2,0.8,no,yes\n3,0.5,yes,no\n", [2], [3]),
        ("id,attendance,there\n2,0.8,yes\n3,0.5,no\n", [2], [3]),
        ("2,yes\n3,no\n", [2], [3]),
        ("id,came\n2,\n3,\n", [], []),
    ],
)
def test_a_column_of_yes_and_no_says_who_came(tmp_path, file, attended, absent):
    graph = nx.path_graph(5)
    nx.set_node_attributes(graph, "no", "leader")
    nx.set_node_attributes(graph, 0.5, "attendance")
    network, path = as_network(graph), tmp_path / "seeds.csv"
    path.write_bytes(file.encode())
    assert select_people(network, "attended", path).tolist() == attended
    assert select_people(network, "absent", str(path)).tolist() == absent
    assert declined(network, str(path)).tolist() == absent


def test_a_plain_list_of_those_who_came_is_taken_whole(tmp_path):
    network, path = as_network(nx.path_graph(5)), tmp_path / "seeds.csv"
    path.write_text("id,stand_in\n1,0\n0,1\n")
    assert select_people(network, "attended", path).tolist() == [1, 0]
    assert select_people(network, "absent", path).tolist() == [1, 0]
    assert [len(declined(network, spec)) for spec in (path, [1], "1", None)] == [0] * 4


@pytest.mark.parametrize(
    ("file", "message"),
    [("id,came\n2,maybe\n", 'not "maybe"'), ("id,a,b\n2,yes,no\n", 'under "a", "b"')],
)
def test_unclear_attendance_is_refused(tmp_path, file, message):
    (tmp_path / "seeds.csv").write_text(file)
    with pytest.raises(FairimError, match=message):
        select_people(as_network(nx.path_graph(5)), "attended", tmp_path / "seeds.csv")
