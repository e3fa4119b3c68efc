import bz2
import gzip
import io
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from fairim_torch.data import arc_probabilities, limits, load_dataset, make_groups
from fairim_torch.errors import FairimError

NAMES = ["007", "NA", "Lee, Ann", "Zoë", "p2", "p10", "9007199254740993", "<b>&"]
GRAPH_WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
}


def random_graph(directed):
    graph = nx.gnm_random_graph(len(NAMES) - 1, 10, seed=1, directed=directed)
    graph.add_node(len(NAMES) - 1)
    for at in graph:
        graph.nodes[at]["team"] = "ab"[at % 2]
    for u, v in graph.edges:
        graph.edges[u, v]["weight"] = (u + 2 * v) / 32
    return nx.relabel_nodes(graph, dict(enumerate(NAMES)))


def tables(graph):
    nodes = pd.DataFrame(graph.nodes(data="team"), columns=["id", "team"])
    return nx.to_pandas_edgelist(graph), nodes


def zipped(**files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return stream.getvalue()


def write(graph, kind, folder):
    """Save the graph, and give the keys that read it."""
    path, other = folder / f"network.{kind}", folder / f"other.{kind}"
    edges, nodes = tables(graph)
    if kind in GRAPH_WRITERS:
        GRAPH_WRITERS[kind](graph, path)
        return {"edges": path}
    keys = {"edges": path, "directed": graph.is_directed()}
    if kind == "xlsx":
        with pd.ExcelWriter(path) as book:
            nodes.to_excel(book, sheet_name="Sheet1", index=False)
            edges.to_excel(book, sheet_name="Sheet2", index=False, startrow=2, startcol=1)
            pd.DataFrame().to_excel(book, sheet_name="Sheet3")
    elif kind == "zip":
        texts = {"edges_csv": edges.to_csv(), "target_csv": nodes.to_csv(index=False)}
        path.write_bytes(zipped(README_txt="About", **texts))
    else:
        for table, file in ((edges, path), (nodes, other)):
            table.to_parquet(file) if kind == "parquet" else table.to_csv(file, index=False)
        keys["nodes"] = other
    return keys


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", [*GRAPH_WRITERS, "xlsx", "zip", "parquet", "csv.gz", "csv.xz"])
def test_every_format_gives_the_same_network(tmp_path, arcs, kind, directed):
    graph = random_graph(directed)
    network = load_dataset("file", **write(graph, kind, tmp_path))
    order = ["007", "9007199254740993", "<b>&", "Lee, Ann", "NA", "Zoë", "p2", "p10"]
    assert (list(network.ids), network.directed, network.warnings) == (order, directed, ())
    assert arcs(network) == set(graph.to_directed().edges)
    ordered = sorted(arcs(network), key=lambda arc: (order.index(arc[1]), order.index(arc[0])))
    weights = [graph.edges[arc]["weight"] for arc in ordered]
    assert arc_probabilities(network, "weight").tolist() == weights
    assert make_groups(network, "team").stratum_of.tolist() == [NAMES.index(v) % 2 for v in order]


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_counts_from_one(read, arcs, dense, symmetry):
    matrix = np.array([[0, 0, 0, 0], [2, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
    expected = {("2", "1"), ("3", "2")}
    if symmetry == "symmetric":
        matrix, expected = matrix + matrix.T, expected | {("1", "2"), ("2", "3")}
    stream = io.BytesIO()
    scipy.io.mmwrite(stream, matrix if dense else sparse.coo_array(matrix), symmetry=symmetry)
    network = read(stream.getvalue())
    assert (arcs(network), network.nodes, network.directed) == (expected, 4, symmetry == "general")


def mat(**variables):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, do_compression=True)
    return stream.getvalue()


def test_facebook100_has_named_attributes_and_zero_for_missing(read, ties, members):
    info = np.array([[1, 2, 0, 0, 0, 2008, 0], [1, 0, 0, 0, 0, 2009, 0]])
    network = read(mat(A=sparse.csc_array([[0.0, 1], [1, 0]]), local_info=info))
    assert ties(network) == "1-2"
    assert members(network, "gender") == {"gender=2": ["1"], "gender=unknown": ["2"]}
    assert list(members(network, "year")) == ["year=2008", "year=2009"]


PAJEK = """% a project
*Network team
*Vertices 4
1 "Ann Lee" 0.1 0.2
2 "Bo"
3 "Cy"
4 "Di"
*Arcslist
1 2 3
*Edges
2 3 0.5
*Partition office.clu
*Vertices 4
1
1
2
2
"""


def test_pajek_mixes_arcs_and_edges_and_holds_partitions(read, arcs, members):
    network = read(PAJEK)
    assert arcs(network) == {("Ann Lee", "Bo"), ("Ann Lee", "Cy"), ("Bo", "Cy"), ("Cy", "Bo")}
    assert members(network, "office")["office=2"] == ["Cy", "Di"]


def test_a_node_table_may_use_a_graph_file_s_numbers(read, members):
    network = read(PAJEK, "id,team\n1,a\n2,b\n3,b\n4,b\n")
    assert members(network, "team")["team=a"] == ["1"]


GRAPHML = """<?xml version="1.0" encoding="UTF-8"?><graphml>
<key id="t" for="node" attr.name="team"><default>é</default></key>
<key id="n" for="node" attr.name="name"/><graph edgedefault="undirected">
<node id="n0"><data key="n">ann</data><data key="t">b</data></node>
<node id="n1"><data key="n">bo</data></node><edge source="n0" target="n1"/></graph></graphml>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_graphml_defaults_and_names(read, members, encoding):
    network = read(GRAPHML.encode(encoding), id_column="name")
    assert members(network, "team") == {"team=b": ["ann"], "team=é": ["bo"]}


def test_the_key_cannot_invent_a_direction_but_can_drop_one(read):
    assert "no direction to keep" in read(GRAPHML, directed=True).warnings[0]
    assert read(GRAPHML.replace('"undirected"', '"directed"'), directed=False).arcs == 2


def test_gml_may_repeat_an_edge(read):
    edge = "edge [ source 1 target 2 ]"
    network = read(f"graph [ directed 1 node [ id 1 ] node [ id 2 ] {edge} {edge} ]")
    assert (network.arcs, network.facts["repeats"]) == (1, 1)


def test_parts_are_chosen_by_key(read, ties):
    archive = zipped(a_csv="1,2\n", b_csv="2,3\n")
    with pytest.raises(FairimError, match=r"dataset\.sheet"):
        read(archive)
    assert ties(read(archive, sheet="b.csv")) == "2-3"


def test_an_open_file_is_read_from_memory(ties):
    edges, nodes = io.BytesIO(gzip.compress(b"a,b\nb,c\n")), io.BytesIO(b"id,g\na,x\nb,y\nc,y\n")
    edges.name = "uploads/ties.csv.gz"
    network = load_dataset("file", edges=edges, nodes=nodes)
    assert (ties(network), network.facts["source"]) == ("a-b b-c", "ties.csv.gz")


def test_a_packed_tar_is_read_without_writing_anything(read, ties, tmp_path):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        member = tarfile.TarInfo("set/out.set")
        member.size = 4
        archive.addfile(member, io.BytesIO(b"1 2\n"))
    assert ties(read(bz2.compress(stream.getvalue()))) == "1-2"
    assert [path.name for path in tmp_path.iterdir()] == ["edges.csv"]


MARKET = "%%MatrixMarket matrix coordinate pattern general\n"
ENTITY = '<?xml version="1.0"?><!DOCTYPE graphml [<!ENTITY a "b">]><graphml>&a;</graphml>'
REFUSED = {
    "entities": (ENTITY, "entities"),
    "workbook entities": (zipped(**{"xl/workbook_xml": ENTITY}), "entities"),
    "deep XML": ("<graphml>" + "<a>" * 100, "nests deeper"),
    "deep GML": ("graph [ " + "a [ " * 100, "nests deeper"),
    "cut GML": ("graph [ node [ id 1 ]", "cut short"),
    "cut XML": (GRAPHML[:-12], "cut short"),
    "cut gzip": (gzip.compress(b"1 2\n" * 50)[:-9], "cut short"),
    "cut matrix": (MARKET + "3 3 2\n1 2\n", "declares 2 entries"),
    "entry outside": (MARKET + "3 3 1\n0 2\n", "from 1 to 3"),
    "huge matrix": (MARKET + "9999999999 9999999999 0\n", "limit"),
    "empty crowd": ("*Vertices 40000000\n", "limit"),
    "vertex outside": ("*Vertices 2\n*Edges\n1 3\n", "Line 3"),
    "gzip in gzip": (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1 2")))), "limit"),
    "no square": (mat(B=np.ones((2, 3))), "square matrix"),
    "saved tensor": (zipped(**{"archive/data_pkl": "x"}), "pickle"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_damaged_or_oversized_files_are_refused(read, content, message):
    with pytest.raises(FairimError, match=message):
        read(content)


@pytest.mark.parametrize("kind", ["gzip", "zip", "mat"])
def test_tightly_packed_files_stop_at_the_limit(read, monkeypatch, kind):
    monkeypatch.setattr(limits, "PACKING_CHECKED_FROM", 2**16)
    text = b"1 2\n" * 2**18
    packed = {
        "gzip": gzip.compress(text),
        "zip": zipped(a=text),
        "mat": mat(A=np.zeros((400, 400))),
    }
    with pytest.raises(FairimError, match="times its size"):
        read(packed[kind])
