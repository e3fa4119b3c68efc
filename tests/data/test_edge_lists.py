import numpy as np
import pytest

from fairim_torch.data import arc_probabilities, load_dataset
from fairim_torch.errors import FairimError

SAME_AS_CLEAN = {
    "no header": "1,2\n2,3\n3,10\n",
    "no last newline": "source,target\n1,2\n2,3\n3,10",
    "names reordered": "weight,Target,Source\n5,2,1\n5,3,2\n5,10,3\n",
    "numbered names": "id,node_1,node_2\n7,1,2\n8,2,3\n9,3,10\n",
    "unknown names": "wer,wen\n1,2\n2,3\n3,10\n",
    "letters as names": "u v\n1 2\n2 3\n3 10\n",
    "title and gap": "Friends, spring term\n\nfrom,to\n1,2\n\n2,3\n,\n3,10\n",
    "title over bare rows": "Ties from 2019 to 2020\n1 2\n2 3\n3 10\n",
    "titles over unknown names": "Report;\nExported:;today\nwer;wen\n1;2\n2;3\n3;10\n",
    "comments": "# made, by us\n% more\n1\t2\n#9\t9\n2\t3\n// x\n3\t10\n",
    "remark after a row": "1 2 # old friends\n2 3\n3 10\n",
    "trailing columns": "source,target,,\n1,2,,\n2,3,,\n3,10,,\n",
    "margin": ",,\n,source,target\n,1,2\n,2,3\n,3,10\n",
    "pandas index": ",a,b\n0,1,2\n1,2,3\n2,3,10\n",
    "R row names": '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 10\n',
    "spreadsheet floats": "source,target\n1.0,2\n2.0,3.00\n3,1e+01\n",
    "decimal commas": "1;2;0,5\n2;3;0,25\n3;10;1\n",
    "decimal commas and spaces": "1 2 0,5\n2 3 0,25\n3 10 0,1\n",
    "brackets": "1 2 [0.3, 0.1]\n2 3 [0.3, 0.2]\n3 10 [0.3, 0.2]\n",
    "aligned": "  1   2\n  2\t 3 \n  3  10\n",
    "a space for a tab": "1\t2\n2 3\n3\t10\n",
    "padded": 'source, target\n1, "2"\n 2 ,3\n3,\xa010\n',
    "sep line": "sep=;\nsource;target\n1;2\n2;3\n3;10\n",
    "old Mac": "1,2\r2,3\r3,10\r",
    "doubled returns": "1\t2\r\r\n2\t3\r\r\n3\t10",
    "markdown": "```\n| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 3 |\n| 3 | 10 |\n```\n",
    "arrows": "1 -- 2\n2 -- 3\n3 -- 10\n",
    "joined files": "source,target\n1,2\nsource,target\n2,3\n3,10\n",
    "whole lines quoted": '"source,target"\n"1,2"\n"2,3"\n"3,10"\n',
    "single quotes": "'1','2'\n'2','3'\n'3','10'\n",
    "numbered titles": "Wave,2\nfrom,to\n1,2\n2,3\n3,10\n",
    "dated title": "Exported 2024\n1 2\n2 3\n3 10\n",
    "counts over names": "4 3\nfrom to\n1 2\n2 3\n3 10\n",
    "DIMACS": "p edge 10 3\ne 1 2\ne 2 3\ne 3 10\n",
    "lone count": "4\n1 2\n2 3\n3 10\n",
    "matrix size line": "10 10 3\n1 2\n2 3\n3 10\n",
}


@pytest.mark.parametrize("text", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_ordinary_files_read_as_the_clean_one_without_warnings(read, ties, text):
    network = read(text)
    assert ties(network) == "1-2 10-3 2-3"
    assert list(network.ids) == ["1", "2", "3", "10"]
    assert network.warnings == ()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\nb,c\n", "a-b b-c"),
        ("a,b\nc,d\n", "a-b c-d"),
        ("user1,user2\nuser3,user4\nuser5,user4\n", "user1-user2 user3-user4 user4-user5"),
        ("user1,user2\nann,bob\n", "ann-bob"),
        ("007,7\nNA,null\n7,NA\n", "007-7 7-NA NA-null"),
        ("9007199254740993,9007199254740992\n", "9007199254740992-9007199254740993"),
        ("1,123456789012345678901234567890\n", "1-123456789012345678901234567890"),
        ('from,to\n"Lee, Ann",Zoë\nZoe\u0308,Bo Ray\n', "Bo Ray-Zoë Lee, Ann-Zoë"),
        ("Ann Lee,Bo Ray\nBo Ray,Cy Day\n", "Ann Lee-Bo Ray Bo Ray-Cy Day"),
        ("from;to\nLee, A;Ray, B\n", "Lee, A-Ray, B"),
        ("#py,#go\n#go,#c\n", "#c-#go #go-#py"),
        ("from,to\n3.1,3.10\n3.0,3.1\n", "3.0-3.1 3.1-3.10"),
        ('from,to\n="007",8\n', "007-8"),
        ("from,to\n${a},[red]x\n", "${a}-[red]x"),
    ],
)
def test_ids_stay_text(read, ties, text, expected):
    assert ties(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("ann,bob\ncy,di\ndi,ed\n", "ann-bob cy-di di-ed", "dataset.header=true"),
        ("4 3\n0 1\n1 2\n2 3\n", "0-1 1-2 2-3", "dataset.header=false"),
        ("from,to\n1,2\n2,1\n2,3\n", "1-2 2-3", "looks directed"),
        ("follower,followee\n1,2\n", "1-2", "looks directed"),
        ("from,to\n1,2\n2,3\nTotal,2\n", "1-2 2-3", '"Total", names nobody'),
        ("from,to\n-,-\n1,2\n2,3\n", "1-2 2-3", "names nobody"),
        ("from,to\n1,2\n3,\n", "1-2", 'stay in the network: "3"'),
        ("from,to\nann,bo\nAnn,cy\n", "Ann-cy ann-bo", "spell them the same"),
        ("from,to\nLee, A,bo\nbo,cy\n", "A-Lee bo-cy", "put quotes around"),
        ("wer,wen,wo\n1,2,x\n2,3,y\n", "1-2 2-3", "dataset.source_column"),
        ("giver,taker\na,b\nb,c\nc,a\n", "a-b a-c b-c", "dataset.header=false"),
        ("1,2,3,\n2,1,,\n3,1,2,4\n", "1-2 1-3 2-3 3-4", "dataset.layout=edges"),
        ("a;b|x\nb|x;c\n", "a-b|x b|x-c", "dataset.separator"),
        ("1 2 3 4\n2 3\n3\n", "1-2 1-3 1-4 2-3", "dataset.layout=edges"),
    ],
)
def test_a_doubtful_reading_is_announced(read, ties, text, expected, warning):
    network = read(text)
    assert ties(network) == expected
    assert warning in " ".join(network.warnings)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("ann,bob\ncy,di\n", {"header": True}, "cy-di"),
        ("source,target\na,b\n", {"header": False}, "a-b source-target"),
        ("4 3\n0 1\n1 2\n2 3\n", {"header": False}, "0-1 1-2 2-3 3-4"),
        ("9,9,x\n8,7\n1,2\n", {"skip_rows": 2}, "1-2"),
        ("1:2\n2:3\n", {"separator": ":"}, "1-2 2-3"),
        ("a,b,c\n1,2,3\n", {"source_column": "C", "target_column": "a"}, "1-3"),
        ("7 1 2\n8 2 3\n", {"source_column": 2, "target_column": "column3"}, "1-2 2-3"),
        ("from,to\na,b\n#a,c\n", {"comment": "hash"}, "a-b"),
        ("1 2 3 4\n2 3\n", {"layout": "edges"}, "1-2 2-3"),
        ("from,to\nŁ,b\n".encode("cp1250"), {"encoding": "cp1250"}, "b-Ł"),
    ],
)
def test_keys_override_every_guess(read, ties, text, keys, expected):
    network = read(text, **keys)
    assert ties(network) == expected
    assert network.warnings == ()


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "no people and no edges"),
        ("1:2\n2:3\n", {}, "dataset.separator"),
        ('from,to\n"a,b\nc,d\n', {}, "Line 2 .* never closed"),
        ("from,to\n1,2\n2;3\n", {}, "separated otherwise"),
        ("from,to,p\n1,2,0,5\n", {}, "decimal comma"),
        ("from,to\n1.23457E+17,5\n", {}, "rounded"),
        ("from,to\n1,2\n", {"source_column": "form"}, 'Did you mean "from"'),
        ("from,to\n1,2\n", {"direted": True}, 'Did you mean "directed"'),
        ("from,to\n1,2\n", {"directed": "yes"}, "true or false"),
        ("from,to\n1,2\n", {"encoding": "hex"}, "names no encoding"),
        ("é,a\n".encode() + b"\xe9,b\n", {}, "Line 2 .*dataset.encoding"),
        ("".join(f"{1000 + t} {t % 12} {(t + 1) % 12}\n" for t in range(40)), {}, "source_column"),
        ("1," * 20_001, {}, "limit is 20,000 columns"),
        (b"\x80\x04\x95", {}, "pickle"),
        ('{"nodes": []}', {}, "JSON"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_cannot_be_read_names_its_cause(read, text, keys, message):
    with pytest.raises(FairimError, match=message):
        read(text, **keys)


def test_a_line_of_counts_is_no_edge(read):
    pairs = [(u, v) for u in range(6) for v in range(u)]
    network = read("6 15\n" + "".join(f"{u} {v}\n" for u, v in pairs))
    assert (network.nodes, network.arcs, network.warnings) == (6, 30, ())


def test_self_loops_and_repeats_are_dropped_and_counted(read):
    text = "from,to\n1,2\n2,1\n1,2\n3,3\n"
    undirected, directed = read(text), read(text, directed=True)
    assert (undirected.nodes, undirected.arcs, undirected.facts["repeats"]) == (3, 2, 2)
    assert (directed.arcs, directed.facts["repeats"], directed.facts["self_loops"]) == (2, 1, 1)
    assert directed.facts["summary"].endswith("2 directed arcs; dropped 1 self-loop and 1 repeat")


def test_a_table_s_own_word_on_direction_is_followed(read, arcs):
    gephi = read("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n")
    assert arcs(gephi) == {("1", "2"), ("2", "3"), ("3", "2")}
    assert arcs(read("% asym unweighted\n1 2\n")) == {("1", "2")}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,p\n1,2,0.5\n3,2,0.25\n",
        "from;to;P\n1;2;0,5\n3;2;25%\n",
        "# source target p\n1 2 .5\n3 2 2.5e-1\n2 1 0.5\n",
        "1 2 {'p': 0.5, 'kind': 'a b'}\n3 2 {'p': 0.25}\n",
    ],
)
def test_probabilities_follow_their_arcs(read, text):
    assert arc_probabilities(read(text), "p").tolist() == [0.5, 0.5, 0.25, 0.25]


def test_the_two_directions_may_differ(read):
    text = "from,to,p\n1,2,0.5\n2,1,0.1\n"
    assert arc_probabilities(read(text, directed=True), "p").tolist() == [0.1, 0.5]
    assert arc_probabilities(read(text), "p").tolist() == [0.1, 0.5]


def test_counts_are_independent_chances(read):
    network = read("from,to,calls\n1,2,3\n2,3,1\n", directed=True)
    assert arc_probabilities(network, "calls", 0.1) == pytest.approx([1 - 0.9**3, 0.1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,p\n1,2,0.5\n\n3,4,0.1\n1,2,0.6\n", 'Rows 2 and 5 .* "0.5" and "0.6"'),
        ("from,to,p\n1,2,0.5\n3,4,0.1\n2,1,0.6\n", "Rows 2 and 4 .*dataset.directed=true"),
        ("from,to,p\n1,2,7\n", "row 2 .*model.counts=true"),
        ("from,to,p\n1,2,0.5\n2,3,\n", "row 3 has nothing"),
        ("from,to,prob\n1,2,0.5\n", "Its edge columns: prob"),
        ("from,to\n1,2\n", "model.p"),
    ],
)
def test_bad_probabilities_name_their_rows(read, text, message):
    with pytest.raises(FairimError, match=message):
        arc_probabilities(read(text), "p")


def test_probabilities_match_a_dictionary_of_arcs(read, arcs):
    random = np.random.default_rng(0)
    chance = random.random((30, 30)).round(3)
    rows = random.integers(30, size=(400, 2)).tolist()
    for directed, table in ((True, chance), (False, np.minimum(chance, chance.T))):
        text = "from,to,p\n" + "".join(f"{u},{v},{table[u, v]}\n" for u, v in rows)
        network = read(text, directed=directed)
        ordered = sorted((int(v), int(u)) for u, v in arcs(network))
        assert arc_probabilities(network, "p").tolist() == [table[u, v] for v, u in ordered]


def test_paths_and_escapes_stay_text(read, tmp_path):
    assert read("1,2\n", name="é [v2], a=${b}.csv").nodes == 2
    with pytest.raises(FairimError, match=r"Its columns: from, to, \\x1b\[31m"):
        read("from,to,\x1b[31m\n1,2,3\n", source_column="x")
    with pytest.raises(FairimError, match=r'Did you mean "edges\.csv"'):
        load_dataset("file", edges=tmp_path / "edge.csv")
    with pytest.raises(FairimError, match="two layers of quotes"):
        load_dataset("file", edges=["a", "b.csv"])
    with pytest.raises(FairimError, match="Name a file"):
        load_dataset("file", edges=tmp_path)
