"""The files of statistics packages and network tools, each written by its own library."""

import io
import json
import sys
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

from fairim_torch.data import load_dataset
from fairim_torch.errors import FairimError
from tests.data.test_formats import zipped
from tests.data.test_readings import lines, pointed

EDGES = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 1], "wave": [1, 1, 2]})
PEOPLE = pd.DataFrame({"id": [1, 2, 3, 4], "sex": [1, 2, 2, None]})
LABELS = {"sex": {1: "woman", 2: "man"}, "wave": {1: "spring", 2: "autumn"}}


def stata(version):
    def write(frame, path):
        labels = {name: LABELS[name] for name in frame if name in LABELS}
        frame.to_stata(path, write_index=False, value_labels=labels, version=version)

    return write


def spss(frame, path):
    labels = {name: LABELS[name] for name in frame if name in LABELS}
    pytest.importorskip("pyreadstat").write_sav(frame, str(path), variable_value_labels=labels)


def labelled(frame):
    return frame.assign(
        **{n: pd.Categorical(frame[n].map(LABELS[n])) for n in frame if n in LABELS}
    )


def rds(frame, path):
    pytest.importorskip("rdata").write_rds(path, labelled(frame))


def xls(frame, path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Sheet1")
    for row, cells in enumerate([list(frame), *labelled(frame).to_numpy().tolist()]):
        for column, value in enumerate(cells):
            if pd.notna(value):
                sheet.write(row, column, value)
    book.save(str(path))


@pytest.mark.parametrize(
    "write",
    [stata(114), stata(118), spss, rds, xls],
    ids=["old Stata", "Stata", "SPSS", "R", "xls"],
)
def test_tables_keep_their_value_labels(tmp_path, ties, members, write):
    files = {"edges": tmp_path / "a", "nodes": tmp_path / "b"}
    write(EDGES.rename(columns={"from": "ego", "to": "alter"}), files["edges"])
    write(PEOPLE, files["nodes"])
    network = load_dataset("file", **files, where="wave=spring")
    assert ties(network) == "1-2 2-3"
    expected = {"sex=man": ["2", "3"], "sex=unknown": ["4"], "sex=woman": ["1"]}
    assert members(network, "sex") == expected
    files["edges"].write_bytes(files["edges"].read_bytes()[:150])
    with pytest.raises(FairimError, match="cut short"):
        load_dataset("file", **files)


def test_where_takes_a_labelled_value_by_its_code_too(tmp_path, ties):
    stata(118)(EDGES.rename(columns={"from": "ego", "to": "alter"}), tmp_path / "a")
    assert ties(load_dataset("file", edges=tmp_path / "a", where="wave=2")) == "1-3"


NAMED = {1: "Al", 2: "Bo", 3: "Cy", 4: "Di", -8: "No friend named"}
TICKS = {0: "Not a friend", 1: "Friend"}


@pytest.mark.parametrize(
    ("columns", "labels", "expected"),
    [
        ({"ego": [1, 2], "alter": [2, 3]}, {"ego": NAMED, "alter": NAMED}, "Al>Bo Bo>Cy"),
        ({"ego": [1, 2], "alter": [2, 3]}, {"alter": NAMED}, "1>2 2>3"),
        (
            {"id": [1, 2, 3], "friend1": [2, 3, -8], "friend2": [3, -8, -8]},
            {"friend1": NAMED, "friend2": NAMED},
            "1>2 1>3 2>3",
        ),
        (
            {"name": list("abc"), "a": [0, 0, 1], "b": [1, 0, 0], "c": [0, 0, 0]},
            dict.fromkeys("abc", TICKS),
            "a>b c>a",
        ),
        (
            {"ego": [1, 2], "alter": [2, 3], "advice": [1, 2]},
            {"advice": {1: "yes", 2: "no"}},
            "1>2",
        ),
    ],
)
def test_value_labels_never_change_who_is_tied(tmp_path, arcs, columns, labels, expected):
    pd.DataFrame(columns).to_stata(tmp_path / "a", write_index=False, value_labels=labels)
    assert pointed(arcs(load_dataset("file", edges=tmp_path / "a", directed=True))) == expected


def test_two_people_with_one_label_stay_two(tmp_path, arcs):
    labels = {name: {1: "Al", 2: "Al", 3: "Bo"} for name in ("ego", "alter")}
    frame = pd.DataFrame({"ego": [1, 2], "alter": [3, 3]})
    write = pytest.importorskip("pyreadstat").write_sav
    write(frame, str(tmp_path / "a"), variable_value_labels=labels)
    assert pointed(arcs(load_dataset("file", edges=tmp_path / "a", directed=True))) == "1>3 2>3"


def test_an_r_workspace_holds_a_matrix_and_its_people(tmp_path, arcs, members):
    objects = {"net": np.eye(4, k=1), "sex": np.array(["woman", "man", "man", "man"])}
    pytest.importorskip("rdata").write_rda(tmp_path / "a.RData", objects)
    network = load_dataset("file", edges=tmp_path / "a.RData")
    assert (pointed(arcs(network)), members(network, "sex")["sex=woman"]) == ("1>2 2>3 3>4", ["1"])


@pytest.mark.parametrize(
    ("start", "module", "extra"), [(b"$FL2", "pyreadstat", "spss"), (b"RDX3\n", "rdata", "r")]
)
def test_a_missing_extra_is_named(read, monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FairimError, match=rf'pip install "\.\[{extra}\]"'):
        read(start)


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def test_numpy_and_scipy_files_are_read_and_never_unpickled(read, arcs):
    matrix = np.eye(4, k=1)
    for content in (
        saved(sparse.save_npz, sparse.csr_array(matrix)),
        saved(np.save, matrix),
        saved(np.savez, edge_index=np.array([[0, 1, 2], [1, 2, 3]])),
    ):
        assert pointed(arcs(read(content, directed=True))) == "0>1 1>2 2>3"
    with pytest.raises(FairimError, match="allow_pickle"):
        read(saved(np.save, np.array([{}, {}])))


@pytest.mark.parametrize(
    "text",
    [
        "dl n=3 / labels: / a,b,c / data: / 0 1 0 / 0 0 2 / 0 0 0",
        'DL / N = 3, FORMAT = FULLMATRIX DIAGONAL ABSENT / LABELS: / "a" b c / DATA: / 1 0 0 1 0 0',
        "dl n=3 format=fullmatrix / labels embedded / data: / c b a / a 0 1 0 / b 1 0 0 / c 0 0 0",
        "dl n=3 / row labels: / a b c / column labels: / c b a / data: / 0 1 0 / 1 0 0 / 0 0 0",
        "dl / labels embedded / n=3 format=edgelist1 / data: / a b / b c",
        "A title / dl n=3 format=edgelist1 / labels embedded: / data: / a b / b c 2 / c a 0",
        "dl n=3, format=nodelist1 / labels: / a b c / data: / 1 2 / 2 3 / 3",
    ],
)
def test_ucinet_dl_in_each_of_its_forms(read, arcs, text):
    assert pointed(arcs(read(lines(text)))) == "a>b b>c"


def test_dl_halves_relations_and_modes(read, choices, ties):
    assert ties(read(lines("dl n=3 format=lowerhalf / data: / 0 / 1 0 / 0 1 0"))) == "1-2 2-3"
    two = "dl n=2 nm=2 / matrix labels: / likes,avoids / data: / 0 1 0 0 / 0 1 1 0"
    assert [each.arcs for each in choices(lines(two))] == [1, 2]
    modes = "dl nr=3, nc=2 / row labels: / a b c / column labels: / x y / data: / 1 0 1 1 0 1"
    assert ties(read(lines(modes), layout="two_mode")) == "a-b b-c"


GRAPH = nx.DiGraph([("a", "b"), ("b", "c")])
nx.set_node_attributes(GRAPH, {"a": "x", "b": "y", "c": "y"}, "team")
D3 = {
    "nodes": [{"name": name, "team": team} for name, team in GRAPH.nodes(data="team")],
    "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}],
    "directed": True,
}


@pytest.mark.parametrize(
    "write", [nx.node_link_data, nx.adjacency_data, nx.cytoscape_data, lambda _: D3]
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_node_link_json(read, arcs, members, write):
    network = read(json.dumps(write(GRAPH)))
    assert (pointed(arcs(network)), members(network, "team")["team=x"]) == ("a>b b>c", ["a"])


def test_a_nodexl_workbook(read, arcs, members):
    book = openpyxl.Workbook()
    sheets = {
        "Edges": [",,Visual Properties", "Vertex 1,Vertex 2,Color", "a,b", "b,c"],
        "Vertices": [",Other Columns", "Vertex,Team", "a,x", "b,y", "c,y", "d,x"],
        "Groups": [",Visual Properties", "Group,Vertex Color", "G1,red"],
        "Group Vertices": ["Group,Vertex", "G1,a", "G1,b", "G1,c"],
        "Overall Metrics": ["Graph Metric,Value", "Graph Type,Directed"],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell or None for cell in row.split(",")])
    network = read(saved(book.save))
    assert (pointed(arcs(network)), members(network, "team")["Team=x"]) == ("a>b b>c", ["a", "d"])


def test_a_network_canvas_export_joins_its_interviews(read, ties, members):
    files = {}
    for ego in "pq":
        files[f"{ego}_1_ego.csv"] = f"networkCanvasEgoUUID,age\n{ego},30\n"
        files[f"{ego}_1_edgeList_knows.csv"] = f"edgeID,from,to,networkCanvasEgoUUID\n1,1,2,{ego}\n"
        files[f"{ego}_1_attributeList_Friend.csv"] = lines(
            f"nodeID,networkCanvasEgoUUID,sex_f,sex_m / 1,{ego},true,false / 2,{ego},false,true"
        )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    network = read(stream.getvalue())
    assert (ties(network), members(network, "sex")["sex=f"]) == ("p:1-p:2 q:1-q:2", ["p:1", "q:1"])


def test_ties_in_another_sheet_are_not_passed_over_in_silence(read):
    network = read(zipped(edges_csv="from,to\n1,2\n", advice_csv="from,to\n2,3\n"))
    assert 'more in "advice.csv"' in network.warnings[0]


def test_of_two_matrices_in_one_file_the_name_chooses_neither(choices):
    rows = ",a,b,c,d / a,0,1,0,0 / b,0,0,{},0 / c,0,0,0,1 / d,0,0,0,0"
    both = zipped(advice_csv=lines(rows.format(0)), friendship_csv=lines(rows.format(1)))
    assert [each.arcs for each in choices(both)] == [4, 6]


def test_a_box_around_people_is_their_group_and_no_person(read, members):
    inner = '<graph><node id="a"/><node id="b"/></graph>'
    network = read(f'<graphml><graph><node id="sales">{inner}</node></graph></graphml>')
    assert members(network, "group") == {"group=sales": ["a", "b"]}


def test_graph_files_bear_titles_loose_values_and_zeros(read, ties, members):
    assert ties(read(lines("Our choir / *Vertices 3 / *Edges / 1 2 / 2 3 0"))) == "1-2"
    nodes = '<nodes><node id="a"><attvalue for="sex" value="f"/></node></nodes>'
    assert members(read(f"<gexf><graph>{nodes}</graph></gexf>"), "sex") == {"sex=f": ["a"]}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("# ours / LEDA.GRAPH / void / void / -2", "LEDA"),
        ("// ours / digraph G / { / a -> b; / }", "Graphviz"),
        ("1 Al / 2 Bo / # / 1 2", "TGF"),
        ("*Node data / ID sex / a f / *Tie data / from to", "VNA"),
        ("4 3 / 2 / 1 3 / 2 4 / 3", "METIS"),
        ("a 2 / b {} / c {} / b 0", "multiline adjacency list"),
        ("SQLite format 3\0", "SQLite"),
        ('{"rows": 3}', "not a node-link graph"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_name(read, text, name):
    with pytest.raises(FairimError, match=name):
        read(lines(text))
