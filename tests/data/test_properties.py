"""Seeded random networks in random dialects, and random damage to files."""

import csv
import io
import random

import networkx as nx
import numpy as np
import pytest

from fairim_torch.data import arc_probabilities, arcs, describe, make_groups, numbering, threads
from fairim_torch.data.columns import as_numbers, encode, texts
from fairim_torch.data.formats import bulk, integers
from fairim_torch.data.formats.dialect import Dialect
from fairim_torch.data.formats.grid import collect
from fairim_torch.data.formats.text import Text
from fairim_torch.data.ids import natural_key, unify
from fairim_torch.data.readings import AmbiguousError
from fairim_torch.errors import FairimError
from tests.data import spellings

ID_STYLES = (
    str,
    lambda v: str(10**18 + 7 * v),
    lambda v: f"{v:03}",
    lambda v: f"p{v}",
    lambda v: f"Zoë {chr(65 + v % 26)}{chr(97 + v // 26)}",
    lambda v: f"Lee, {chr(65 + v % 26)}{chr(97 + v // 26)}",
)


def written(rng, header, rows):
    """The table in a random dialect."""
    separator, ending = rng.choice(",;\t| "), rng.choice(["\n", "\r\n", "\r"])
    stream = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(stream, delimiter=separator, lineterminator=ending, quoting=quoting)
    stream.write(
        rng.choice(["", "", f"# a note, of sorts{ending}", f"Our survey of ties{ending * 2}"])
    )
    trailing = [""] * rng.choice([0, 0, 2]) * (separator != " ")
    if header:
        writer.writerow([rng.choice([str.upper, str.title, str])(name) for name in header])
    comma = separator != "," and rng.random() < 0.5
    for row in rows:
        cells = [str(c).replace(".", ",") if comma and isinstance(c, float) else c for c in row]
        writer.writerow(cells + trailing)
        stream.write(ending * (rng.random() < 0.05))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    return stream.getvalue().encode(encoding)


@pytest.mark.parametrize("block", range(4))
def test_random_networks_read_back_in_any_dialect(read, arcs, members, block):
    for seed in range(60 * block, 60 * block + 60):
        rng = random.Random(seed)
        size, directed, name = rng.randint(8, 40), rng.random() < 0.5, rng.choice(ID_STYLES)
        graph = nx.gnm_random_graph(size, 2 * size + 3, seed=seed, directed=directed)
        edges = [(name(u), name(v), (u + v) / 128) for u, v in graph.edges]
        people = [(name(v), "xyz"[v % 3]) for v in graph]
        rng.shuffle(edges)
        rng.shuffle(people)
        header = rng.choice([None, ["source", "target", "p"], ["node_1", "node_2", "p"]])
        network = read(
            written(rng, header, edges),
            written(rng, rng.choice([None, ["id", "group"], ["wer", "group"]]), people),
            directed=directed,
        )
        expected = {(name(u), name(v)): (u + v) / 128 for u, v in graph.to_directed().edges}
        assert list(network.ids) == sorted(map(name, graph), key=natural_key), seed
        assert arcs(network) == expected.keys(), seed
        chances = arc_probabilities(network, "p" if header else "column3")
        assert sorted(chances) == sorted(expected.values()), seed
        first = next(iter(members(network, "group").values()))
        assert set(first) == {name(v) for v in graph if v % 3 == 0}, seed


def test_any_layout_reads_back_or_offers_its_reading_and_is_never_another_network(read, arcs):
    def found(content, **keys):
        network = read(content, directed=True, **keys)
        teams = network.node_columns.get("team")
        return (
            set(network.ids),
            arcs(network),
            teams and dict(zip(network.ids, texts(teams), strict=True)),
        )

    asked = 0
    for seed in range(400):
        case, layout, content = spellings.written(seed)
        try:
            networks = [found(content)]
        except AmbiguousError as error:
            networks = [found(content, **reading.keys) for reading in error.readings]
            asked += 1
        assert (set(case.people), case.arcs, case.team) in networks, (seed, layout)
    assert asked < 8


SAMPLES = (
    b"dl n=3 format=edgelist1\nlabels embedded\ndata:\na b 2\nb c\n",
    b"DL NR=2, NC=3\nROW LABELS:\na,b\nCOLUMN LABELS:\nx y z\nDATA:\n0 1 1\n1 0 1\n",
    b'{"directed": true, "nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}',
    b"name,age,Q [a],Q [b],Q [c],Total\na,1,,x,,1\nb,2,x,,x,2\nc,3,,,,0\nTotal,6,1,1,1,3\n",
    b"school,from,to,from_sex,to_sex,tie\nx,1,2,f,m,1\nx,2,3,m,f,0\ny,1,2,m,m,1\n",
    b"1:2,3\n2:3\n3:1,4\n4:\n",
    b"person,event\n1,1\n1,2\n2,1\n3,2\n",
    b'Title\nsource,target,p\n1,2,0.5\n2,3,"0,1"\n3,1,1\n',
    b"3 3\n1 2 {'w': 1}\n2 3 [1, 2]\n# c\n3 1\n",
    b"name;team;friend1;friend2\nann;x|y;bo;cy\nbo;y;NA;\ncy;;ann;\n",
    b",a,b,c\na,0,1,0\nb,0,0,2\nc,1,0,0\n",
    b"0 1 0\n1 0 1\n0 1 0\n",
    b'graph [ directed 1 node [ id 1 label "a" ] node [ id 2 ] edge [ source 1 target 2 ] ]',
    b'*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 1\n*Matrix\n0 1\n1 0\n*Partition p\n*Vertices 2\n1 2',
    b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 0.5\n",
    b'<?xml version="1.0" encoding="latin-1"?><graphml><graph><node id="1"/><node id="2"/>'
    b'<edge source="1" target="2"/></graph></graphml>',
    b'<gexf><graph><nodes><node id="1"/></nodes><edges><edge source="1" target="2"/></edges>'
    b"</graph></gexf>",
)
PEOPLE = b"id,team,age\n1,a,20\n2,b;a,30\n3,,NA\nann,a,1\n"
PIECES = (
    *(bytes([byte]) for byte in b",;\t| \n\n\r\"'#%*[]{}:-.019a\0\xff\xe9"),
    *(word.encode() for word in ("id", "source", "friend1", "²", "\xa0", "1e999", "\ufeff", '""')),
    b"9" * 30,
    b"\n\n,,\n",
)
KEYS = (
    *[{}] * 14,
    *({"layout": name} for name in ("edges", "survey", "matrix", "adjacency_list")),
    *({"layout": name} for name in ("two_mode", "bipartite")),
    *({"nodes_layout": name} for name in ("in_order", "groups")),
    {"within": "school"},
    {"where": "school=x"},
    {"tie_values": [1]},
    *({"header": answer, "nodes_header": answer} for answer in (True, False)),
    {"skip_rows": 1, "nodes_skip_rows": 9},
    {"source_column": 2},
    {"id_column": "id"},
    {"comment": "none"},
    {"separator": "space"},
)


def mangled(rng, content):
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        start = rng.randrange(len(content) + 1)
        stop = start + rng.choice([0, 0, 1, 1, 5, 200])
        content = content[:start] + rng.choice([b"", *PIECES]) + content[stop:]
    return content


def fuzz(read, seed):
    """Whether a damaged file was read; any error but the package's own comes through."""
    rng = random.Random(seed)
    people = rng.choice([None, PEOPLE, mangled(rng, PEOPLE), mangled(rng, rng.choice(SAMPLES))])
    try:
        network = read(mangled(rng, rng.choice(SAMPLES)), people, **rng.choice(KEYS))
        describe(network, make_groups(network, list(network.node_columns)[:1]))
        for column in network.edge_rows.columns if network.edge_rows else ():
            assert len(arc_probabilities(network, column, 0.1)) == network.arcs
    except FairimError:
        return False
    assert len(set(network.ids) - {""}) == network.nodes
    assert 0 <= network.sources.min(initial=0) <= network.sources.max(initial=0) < network.nodes
    return True


def test_damaged_files_raise_only_the_package_s_error(read):
    outcomes = [fuzz(read, seed) for seed in range(600)]
    assert 60 < sum(outcomes) < 500


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("a,b,c,d\n0,1,0,0\n0,0-1,0\n1,0,0,1\n0,0,0,0", {"layout": "matrix"}),
        ('"-id', {"layout": "matrix"}),
        ("Name,Bo (9friend),Cy (friend)\nAnn,1,0", {"layout": "survey", "weight_column": "w"}),
        ("source,target\n", {"nodes": "team\n"}),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_what_fuzzing_once_broke_is_refused(read, text, keys):
    with pytest.raises(FairimError):
        read(text, **keys)


def test_a_stray_comma_in_a_list_names_nobody(read, ties):
    assert ties(read("a;b;,\nb;c\n", layout="adjacency_list", separator=";")) == "a-b b-c"


CELLS = ("1", "25", "0", "007", "-3", "0x1F", "1.50", "", " 4", "é", "a b", '"x,y"', "#t", "9" * 19)


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_the_fast_parsers_agree_with_the_plain_one(monkeypatch, separator):
    monkeypatch.setattr(bulk, "BLOCK_BYTES", 40)
    monkeypatch.setattr(integers, "BLOCK_BYTES", 40)
    whole_numbers_read = 0
    for seed in range(50):
        rng = random.Random(seed)
        odd = rng.choice([0, 0.02, 0.3])

        def cell(rng=rng, odd=odd):
            digits = rng.randint(1, 18)
            return rng.choice(CELLS) if rng.random() < odd else str(rng.randrange(10**digits))

        tail = rng.choice(["", "", f"{separator}[1, 2]"])
        lines = [separator.join(cell() for _ in range(3)) + tail for _ in range(30)]
        for extra in ("", "# note", "7", separator * 2, " 1  2 3 "):
            if rng.random() < odd * 2:
                lines.insert(rng.randrange(30), extra)
        text = Text("t", "\n".join(lines).encode(), Dialect(separator, marked_ids=seed % 2 == 0))
        plain = collect("t", text.rows(1))
        whole = integers.read_integers(text.dialect, text.content, 0, 1)
        whole_numbers_read += whole is not None
        for fast in filter(None, (whole, bulk.read_bulk("t", text.dialect, text.content, 0, 1))):
            assert list(fast.lines) == list(plain.lines), seed
            for at, expected in enumerate(plain.columns):
                assert texts(fast.columns[at]()) == texts(expected()), seed
                numbers = as_numbers(fast.measures[at]())
                assert np.array_equal(numbers, as_numbers(expected()), equal_nan=True), seed
    assert whole_numbers_read > 3


@pytest.mark.parametrize("two_way", [False, True])
@pytest.mark.parametrize("cores, chunk", [(1, 2**16), (2, 64), (4, 1)])
def test_sorted_arcs_match_a_set_of_pairs(monkeypatch, two_way, cores, chunk):
    monkeypatch.setattr(threads, "core_share", lambda: cores)
    monkeypatch.setattr(numbering, "CHUNK", chunk)
    sources, targets = np.random.default_rng(0).integers(40, size=(2, 900), dtype=np.int32)
    rows = [(v, u) for u, v in zip(sources.tolist(), targets.tolist(), strict=True) if u != v]
    reverses = {(u, v) for v, u in rows} if two_way else set()
    found = arcs.sort_arcs(45, sources, targets, two_way)
    pairs = list(zip(arcs.targets_of(found.offsets).tolist(), found.sources.tolist(), strict=True))
    assert pairs == sorted({*rows, *reverses})
    assert found.self_loops == 900 - len(rows)
    assert found.repeats == len(rows) - len(pairs) // (1 + two_way)
    assert found.mutual == len(reverses.intersection(rows)) // 2


@pytest.mark.parametrize("spread", [50, 5000, 2**62])
def test_ranks_match_sorting(monkeypatch, spread):
    monkeypatch.setattr(numbering, "CHUNK", 64)
    rng = np.random.default_rng(0)
    values = rng.choice(rng.integers(-spread * (spread > 5000), spread, 3000), 8000)
    distinct, ranks = numbering.rank_integers(values[:5000], values[5000:])
    expected, inverse = np.unique(values, return_inverse=True)
    assert np.array_equal(distinct, expected)
    assert np.array_equal(np.concatenate(ranks), inverse)


@pytest.mark.parametrize(
    "order",
    [["-2", "3", "10"], ["p2", "p007", "p10"], ["p02", "p2", "p10"], ["9", "a1b2", "a1b10"]],
)
def test_ids_are_in_natural_order(order):
    assert list(unify(encode(reversed(order)))[0]) == order
