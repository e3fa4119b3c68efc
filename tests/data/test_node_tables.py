import pytest

from fairim_torch.errors import FairimError

EDGES = "source,target\n1,2\n2,3\n"
TABLES = {
    "clean": "id,group\n1,a\n2,b\n3,a\n9,b\n",
    "no header": "1 a\n2 b\n3 a\n9 b\n",
    "no header, loner first": "9\tb\n1\ta\n2\tb\n3\ta\n",
    "ids last": "Group;Nummer\na;1\nb;2\na;3\nb;9\n",
    "ids last, no header": "a,1\nb,2\na,3\nb,9\n",
    "row numbers": ",pupil,group\n0,9,b\n1,3,a\n2,1,a\n3,2,b\n",
    "id names something else": "id,code,group\nr1,1,a\nr2,2,b\nr3,3,a\nr4,9,b\n",
    "floats": "id,group\n1.0,a\n2.0,b\n3.0,a\n9.0,b\n",
    "titles": "Class list\nExported:,today\n\nwho,group\n9,b\n1,a\n2,b\n3,a\n",
    "spaced title": "List of all pupils\nid group\n9 b\n1 a\n2 b\n3 a\n",
    "count line": "4 2\n1 a\n2 b\n3 a\n9 b\n",
    "commented header": "# id, group\n1,a\n2,b\n3,a\n9,b\n",
    "repeated row": "id,group\n1,a\n2,b\n3,a\n9,b\n1,a\n",
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_ordinary_tables_read_as_the_clean_one(read, members, table):
    network = read(EDGES, table)
    assert list(members(network, "group").values()) == [["1", "3"], ["2", "9"]]
    assert (network.nodes, network.warnings) == (4, ())


def test_a_wide_table_without_a_header_numbers_its_columns(read):
    assert list(read(EDGES, "1 a x\n2 b x\n3 a y\n").node_columns) == ["column2", "column3"]


def test_people_missing_from_the_table_are_kept_and_reported(read, members):
    network = read(EDGES, "id,team\n1,a\n2,b\nTotal,2\n")
    assert members(network, "team") == {"team=a": ["1"], "team=b": ["2"], "team=unknown": ["3"]}
    assert network.facts["missing_from_node_table"] == 1
    assert '"3"' in network.warnings[-1]


def test_names_match_in_another_case(read, ties):
    network = read("from,to\nann,BO\n", "name,team\nAnn,a\nBo,b\n")
    assert (ties(network), network.nodes) == ("Ann-Bo", 2)
    assert "another case" in network.warnings[0]


def test_a_name_without_its_accents_gets_a_hint(read):
    network = read("from,to\nJose,Bo\nJosé,Bo\n", "name,team\nJosé,a\nBo,b\n")
    assert 'If "Jose" is "José"' in network.warnings[-1]


def test_counts_are_not_taken_for_the_second_person(read):
    edges = "Person,Times met\n" + "".join(f"p{n // 2},{n % 3}\n" for n in range(24))
    table = "name,team\n" + "".join(f"p{n},a\n" for n in range(12))
    with pytest.raises(FairimError, match=r'One end of every edge.*"0", "1", "2"'):
        read(edges, table)
    assert read(edges, table, id_column="name").nodes == 15


def test_counting_from_zero_and_from_one_is_pointed_out(read):
    assert "from 0" in read("0,1\n1,2\n2,3\n1,3\n0,2\n", "id,g\n1,a\n2,a\n3,b\n4,b\n").warnings[0]


@pytest.mark.parametrize(("more", "nodes"), [("", 3), ("dee,x\ned,y\n", 5)])
def test_the_table_settles_whether_the_edges_have_a_header(read, more, nodes):
    network = read("dee,ed\nann,bo\nbo,cy\n", "id,team\nann,x\nbo,y\ncy,x\n" + more)
    assert (network.nodes, network.arcs, network.warnings) == (nodes, 2 * (2 + nodes // 5), ())


def test_people_need_no_edges(read):
    network = read("source,target\n", "id,team\n1,a\n2,b\n")
    assert (network.nodes, network.arcs) == (2, 0)
    assert "no edges" in network.warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,team\np1,a\np2,b\np3,a\n", r'None of the 3 people .*"1".*"p1"'),
        ("id,team\n001,a\n002,b\n003,a\n", "007 is not 7"),
        ("id,team\n1,a\n2,b\n3,a\n1,b\n", 'Rows 2 and 5 .* "1"'),
        ("was,is,team\n1,2,a\n2,3,b\n3,1,a\n", "both match .*dataset.id_column"),
        ("id,team\n", "lists no people"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(read, table, message):
    with pytest.raises(FairimError, match=message):
        read(EDGES, table)


def test_the_key_picks_the_id_column(read, members):
    network = read(EDGES, "old,new,team\n1,2,a\n2,3,b\n3,1,b\n", id_column="new")
    assert members(network, "team")["team=a"] == ["2"]
