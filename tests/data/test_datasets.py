import hashlib
import json
import pickle
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from fairim_torch.data import load_dataset, make_groups
from fairim_torch.data.arcs import targets_of
from fairim_torch.data.datasets import download, published
from fairim_torch.errors import FairimError

ROOT = Path(__file__).parents[2]
FILE = "graph_spa_500_0.pickle"


def homophily(network, attribute):
    codes = network.node_columns[attribute].codes
    return np.mean(codes[network.sources] == codes[targets_of(network.offsets)])


def test_generated_antelope_networks_have_the_published_statistics(arcs):
    networks = [load_dataset("antelope", index=index) for index in range(10)]
    for network in networks:
        graph = nx.DiGraph(list(arcs(network)))
        assert (len(graph), nx.is_weakly_connected(graph)) == (500, True)
        assert 1576 <= network.arcs <= 1698
        assert nx.reciprocity(graph) == pytest.approx(0.85, abs=0.005)
        assert 0.33 <= nx.average_clustering(graph.to_undirected()) <= 0.39
        assert 13 <= np.bincount(network.sources).max() <= 26
        assert "antelope_published" in network.facts["note"]
    within = {"region": 0.951, "ethnicity": 0.835, "age": 0.717, "gender": 0.812, "status": 0.757}
    for attribute, share in within.items():
        mean = np.mean([homophily(network, attribute) for network in networks])
        assert mean == pytest.approx(share, abs=0.02)
    shares = make_groups(networks[0], "ethnicity").sizes / 500
    assert shares == pytest.approx([0.035, 0.129, 0.297, 0.042, 0.497], abs=0.002)


@pytest.mark.parametrize("name", ["antelope", "youth", "heavy_tailed"])
def test_the_index_alone_decides_a_generated_network(name):
    size = {"nodes": 200} if name == "heavy_tailed" else {}
    first, again, other = (load_dataset(name, index=index, **size) for index in (1, 1, 2))
    assert np.array_equal(first.sources, again.sources)
    assert not np.array_equal(first.sources, other.sources)
    assert first.facts["generated"]
    assert "generated" in first.facts["summary"]


@pytest.mark.parametrize("index", range(4))
def test_youth_has_the_size_and_attributes_that_the_paper_states(index):
    network = load_dataset("youth", index=index)
    assert 60 <= network.nodes <= 70
    counts = {name: len(make_groups(network, name).names) for name in network.node_columns}
    assert counts == {"birthsex": 2, "gender": 3, "race": 6, "orientation": 4}


def test_heavy_tailed_has_hubs_and_homophilous_groups():
    network = load_dataset("heavy_tailed", nodes=10_000, arcs=90_000)
    assert (network.nodes, network.arcs, network.directed) == (10_000, 90_000, True)
    assert make_groups(network, "group").sizes.tolist() == [4000, 2500, 1800, 1100, 500, 100]
    assert min(np.diff(network.offsets).max(), np.bincount(network.sources).max()) > 20 * 9
    assert homophily(network, "group") > 0.7


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("antelop", {}, 'Did you mean "antelope"'),
        ("antelope", {"indx": 1}, 'Did you mean "index"'),
        ("antelope", {"index": -1}, "at least 0"),
        ("youth", {"index": 4}, "0 to 3"),
        ("antelope_published", {"index": 24}, "0 to 23"),
        ("heavy_tailed", {"nodes": 100, "arcs": 9000}, "at most"),
        ("file", {}, r"dataset\.edges"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(FairimError, match=message):
        load_dataset(name, **options)


def test_the_default_network_needs_only_numpy():
    code = (
        "import sys; from fairim_torch.data import *;"
        "make_groups(load_dataset('antelope'), 'region'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"torch", "pandas", "scipy", "networkx", "pyarrow"} & set(loaded)


class QuietHandler(SimpleHTTPRequestHandler):
    """Sends only half of the file, as many times as `cuts` says."""

    cuts = 0

    def copyfile(self, source, output):
        content = source.read()
        QuietHandler.cuts -= 1
        output.write(content[: len(content) // 2] if QuietHandler.cuts >= 0 else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder served on loopback, holding a two-person network that counts as genuine."""
    folder = tmp_path / "mirror"
    folder.mkdir()
    graph = nx.DiGraph()
    attributes = dict.fromkeys(published.ATTRIBUTES, "x")
    vars(graph).clear()
    vars(graph).update(_node={0: attributes, 1: attributes}, _adj={0: {1: {}}, 1: {}})
    content = pickle.dumps(graph)
    (folder / FILE).write_bytes(content)
    monkeypatch.setattr(published, "SHA256", (hashlib.sha256(content).hexdigest(),))
    monkeypatch.setattr(published, "_cache", lambda: tmp_path / "cache")
    monkeypatch.setattr(QuietHandler, "cuts", 0)
    monkeypatch.setattr(download, "PAUSES_SECONDS", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        yield folder, partial(load_dataset, "antelope_published", url=url)
        server.shutdown()


def test_a_download_is_kept_and_a_damaged_cache_replaced(mirror, tmp_path, arcs):
    folder, load = mirror
    assert arcs(load()) == {("0", "1")}
    (tmp_path / "cache" / FILE).write_bytes(b"damaged")
    assert load().nodes == 2
    (folder / FILE).unlink()
    assert load().nodes == 2
    assert [path.name for path in (tmp_path / "cache").iterdir()] == [FILE]


def test_a_wrong_or_missing_download_leaves_nothing(mirror, tmp_path):
    folder, load = mirror
    (folder / FILE).write_bytes(b"something else")
    with pytest.raises(FairimError, match="wrong SHA-256"):
        load()
    with pytest.raises(FairimError, match="was not opened"):
        load(root=folder)
    (folder / FILE).unlink()
    with pytest.raises(FairimError, match=r"404.*dataset\.root"):
        load()
    assert not (tmp_path / "cache").exists()


def test_a_cut_off_download_is_tried_again_and_called_cut_off(mirror, tmp_path, monkeypatch):
    _, load = mirror
    QuietHandler.cuts = 4
    with pytest.raises(FairimError, match=r"in 4 tries: the download was cut off after \d+ of"):
        load()
    with monkeypatch.context() as late:
        late.setattr(download, "DEADLINE_SECONDS", 0)
        with pytest.raises(FairimError, match=r"pickle: .*timed out"):
            load()
    assert not (tmp_path / "cache").exists()
    QuietHandler.cuts = 3
    assert load().nodes == 2


def test_only_the_few_needed_classes_are_unpickled(mirror, monkeypatch):
    folder, load = mirror
    content = pickle.dumps(Path("harmless"))
    (folder / FILE).write_bytes(content)
    monkeypatch.setattr(published, "SHA256", (hashlib.sha256(content).hexdigest(),))
    with pytest.raises(FairimError, match="asks for pathlib"):
        load(root=folder)


def test_published_pickles_match_their_tables(reference_data, members):
    folder = reference_data / "antelope"
    assert len(list((folder / "original").glob("*.pickle"))) == 24
    for index in range(24):
        network = load_dataset("antelope_published", index=index, root=folder / "original")
        edges, nodes = (folder / "csv" / f"{index}_{part}.csv" for part in ("edges", "nodes"))
        table = load_dataset("file", edges=edges, nodes=nodes, directed=True)
        assert np.array_equal(network.offsets, table.offsets)
        assert np.array_equal(network.sources, table.sources)
        assert members(network, published.ATTRIBUTES) == members(table, published.ATTRIBUTES)


def test_real_networks_read_as_their_facts_say(reference_data):
    folder = reference_data / "real"
    for name, facts in json.loads((folder / "facts.json").read_text()).items():
        network = load_dataset(
            "file",
            edges=folder / facts["edges"],
            nodes=facts["nodes"] and folder / facts["nodes"],
            directed=(facts["directed"] and "edge list" in facts["format"]) or None,
        )
        edges = network.arcs if network.directed else network.arcs // 2
        found = network.nodes, edges, network.facts["self_loops"], network.facts["repeats"]
        keys = "n_nodes", "n_edges", "self_loops", "duplicate_rows"
        assert found == tuple(facts[key] for key in keys), name
        assert network.directed == facts["directed"], name
        for attribute, sizes in facts["groups"].items():
            # A table without a header cannot know the names that its publisher uses.
            columns = [attribute] if attribute in network.node_columns else network.node_columns
            read = [make_groups(network, column) for column in columns]
            assert {label or "unknown": size for label, size in sizes.items()} in [
                {n.partition("=")[2]: size for n, size in zip(g.names, g.sizes, strict=True)}
                for g in read
            ], name


def test_the_example_reads_without_warnings():
    folder = ROOT / "docs" / "example"
    network = load_dataset("file", edges=folder / "edges.csv", nodes=folder / "people.csv")
    groups = make_groups(network, "neighbourhood")
    assert (network.nodes, len(groups.names), network.warnings + groups.warnings) == (40, 3, ())
