import pytest

from fairim_torch.data import arc_probabilities
from fairim_torch.errors import FairimError

MATRICES = {
    "corner": ",a,b,c\na,0,1,0\nb,0,0,2\nc,1,0,0\n",
    "named corner": "name;a;b;c\na;;1;\nb;;;2\nc;1;;\n",
    "no corner": "a b c\na 0 1 0\nb 0 0 2\nc 1 0 0\n",
    "columns only": "a,b,c\n0,1,0\n0,0,2\n1,0,0\n",
    "rows only": "a,0,1,0\nb,0,0,2\nc,1,0,0\n",
    "other order": "Who asks whom\n,c,a,b\na,0,-,x\nb,2,0,0\nc,0,1,0\n",
}


@pytest.mark.parametrize("text", MATRICES.values(), ids=MATRICES)
def test_a_matrix_runs_from_rows_to_columns(read, arcs, text):
    network = read(text)
    assert arcs(network) == {("a", "b"), ("b", "c"), ("c", "a")}
    assert arc_probabilities(network, "weight", 0.5).tolist() == [0.5, 0.5, 0.75]


def test_a_matrix_without_labels_numbers_its_people(read, ties):
    network = read("0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n")
    assert (ties(network), network.nodes, network.warnings) == ("0-1 1-2", 4, ())


def test_numbered_labels_are_not_entries(read, ties):
    assert ties(read(",5,6,7\n5,0,1,0\n6,1,0,1\n7,0,1,0\n")) == "5-6 6-7"
    assert ties(read('"","X5","X6","X7"\n"5",0,1,0\n"6",1,0,1\n"7",0,1,0\n')) == "5-6 6-7"


def test_one_triangle_is_undirected_unless_told(read, ties, arcs):
    text = ",a,b,c\na,,1,1\nb,,,\nc,,,\n"
    assert ties(read(text)) == "a-b a-c"
    assert "triangle" in read(text).warnings[0]
    assert arcs(read(text, directed=True)) == {("a", "b"), ("a", "c")}


def test_three_weighted_edges_are_no_matrix(read, ties):
    assert ties(read("1 2 3\n2 3 1\n3 4 1\n")) == "1-2 2-3 3-4"


@pytest.mark.parametrize("ids", [("1", "2", "3"), ("cy", "ann", "bo")])
def test_a_node_table_names_the_rows_of_a_bare_matrix(read, arcs, members, ids):
    network = read("0 1 0\n0 0 0\n1 0 0\n", "id,team\n{},x\n{},y\n{},y\n".format(*ids))
    assert arcs(network) == {(ids[0], ids[1]), (ids[2], ids[0])}
    assert members(network, "team")["team=x"] == [ids[0]]
    assert "in order" in network.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,0,0,1,0,1\n" * 4, "4 rows and 7 columns"),
        (",a,b,c\na,0,1,0\nb,0,0,1\nd,1,0,0\n", 'Only in the rows: "d"'),
        (",a,b,c\na,0,1,0\nb,0,0,much\nc,1,0,0\n", 'Line 3 .* "much"'),
    ],
)
def test_a_damaged_matrix_is_refused(read, text, message):
    with pytest.raises(FairimError, match=message):
        read(text)


SURVEYS = {
    "numbered": "name,team,friend1,friend2\nann,x,bo,cy\nbo,y,cy,\ncy,y,,\ndi,x,,\n",
    "form": (
        "Timestamp,Your name,Name of friend #1,Name of friend #2,Team\n"
        "9:00,ann,bo,cy,x\n9:01,bo,,cy,y\n9:02,cy,,,y\n9:03,di,,,x\n"
    ),
    "questions": "id,Q1_1,Q1_2,Q1_3,team\nann,bo,,cy,x\nbo,cy,,,y\ncy,,,,y\ndi,,,,x\n",
    "one cell": 'name,friends,team\nann,"bo, cy",x\nbo,cy,y\ncy,,y\ndi,,x\n',
    "ordinals": "student,1st friend,2nd friend,team\nann,bo,cy,x\nbo,cy,,y\ncy,,,y\ndi,,,x\n",
    "about friends": (
        "id,friend1,friend1_age,friend2,friend2_age,team\n"
        "ann,bo,20,cy,21,x\nbo,cy,21,,,y\ncy,,,,,y\ndi,,,,,x\n"
    ),
    "Qualtrics": (
        'id,team,friend1,friend2\nWho?,Which?,Name one,Another\n"{""ImportId"":""a""}",x,x,x\n'
        "ann,x,bo,cy\nbo,y,cy,\ncy,y,,\ndi,x,,\n"
    ),
}


@pytest.mark.parametrize("text", SURVEYS.values(), ids=SURVEYS)
def test_a_survey_gives_ties_and_attributes(read, ties, members, text):
    network = read(text)
    assert ties(network) == "ann-bo ann-cy bo-cy"
    assert members(network, "team").popitem()[1] == ["bo", "cy"]
    assert (network.nodes, network.warnings) == (4, ())


def test_a_survey_reports_what_it_made_of_each_name(read, ties):
    network = read("id,friend1,friend2\nAnn,bo,N/A\nBo,none,Zed\n")
    assert ties(network) == "Ann-Bo Bo-Zed"
    nobody, matched, outsider = network.warnings
    assert '"N/A", "none"' in nobody
    assert '"bo"' in matched
    assert '"Zed"' in outsider


def test_two_friends_and_a_weight_are_an_edge_list(read, ties):
    assert ties(read("friend1,friend2,weight\n1,2,3\n2,3,1\n")) == "1-2 2-3"


def test_keys_name_a_survey_s_columns(read, arcs):
    keys = {"id_column": "me", "target_column": ["likes", "trusts"], "directed": True}
    assert arcs(read("likes,me,trusts\n2,1,3\n", **keys)) == {("1", "2"), ("1", "3")}
