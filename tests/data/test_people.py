"""Who the people are and which groups they are in, wherever the files say so."""

import pytest

from fairim_torch.data import arc_probabilities, load_dataset, make_groups
from fairim_torch.errors import FairimError
from tests.data.test_readings import lines

PAJEK = lines('*Vertices 4 / 1 "d" / 2 "b" / 3 "c" / 4 "a" / *Edges / 1 2 / 2 3')
MATRIX = lines("0 1 0 / 1 0 1 / 0 1 0")
PATH = lines("1 2 / 2 3 / 3 4 / 4 5 / 5 6")


@pytest.mark.parametrize(
    "table",
    [
        "group / x / y / y / x",
        "x / y / y / x",
        "age,group / 31,x / 22,y / 43,y / 24,x",
        ",group / 1,x / 2,y / 3,y / 4,x",
        "*Vertices 4 / 1 / 2 / 2 / 1",
    ],
)
def test_row_i_of_a_table_without_ids_is_vertex_i(read, members, table):
    network = read(PAJEK, lines(table))
    assert list(members(network, "group").values()) == [["a", "d"], ["b", "c"]]
    assert ["in order" in warning for warning in network.warnings] == [True]


def test_codes_are_not_taken_for_the_ids_of_numbered_people(read, members):
    network = read(PATH, lines("office / 1 / 2 / 3 / 4 / 5 / 1"))
    assert members(network, "office")["office=1"] == ["1", "6"]


def test_rows_are_matched_in_order_only_if_nothing_speaks_against_it(read, members):
    with pytest.raises(FairimError, match=r"no column of ids, and its 3 rows .* the 4 people"):
        read(PAJEK, lines("sex,band / f,x / m,x / f,y"))
    named = lines("name,sex / D.,f / B.,m / C.,m / A.,m")
    with pytest.raises(FairimError, match="nodes_layout=in_order"):
        read(PAJEK, named)
    assert members(read(PAJEK, named, nodes_layout="in_order"), "sex")["sex=f"] == ["d"]


@pytest.mark.parametrize(
    ("table", "first"),
    [
        ("id,sex / 3,m / 1,f / 2,m", "1"),
        ("name,sex / V3,m / V1,f / V2,m", "V1"),
        ("id,vertex,sex / 70,3,m / 9,1,f / 80,2,m", "1"),
    ],
)
def test_ids_outrank_the_order_of_the_rows(read, arcs, members, table, first):
    network = read(lines("V1,V2,V3 / 0,1,1 / 0,0,0 / 0,0,0"), lines(table), directed=True)
    assert members(network, "sex")["sex=f"] == [first]
    assert {source for source, _ in arcs(network)} == {first}


def test_a_table_of_many_villages_offers_those_that_fit(choices, members):
    table = "village,key,caste / 7,1,a / 7,2,b / 9,1,b / 9,2,b / 9,3,a"
    (network,) = choices(MATRIX, lines(table))
    assert members(network, "caste") == {"caste=a": ["3"], "caste=b": ["1", "2"]}


def test_the_villages_join_their_households(reference_data):
    folder = reference_data / "villages"
    network = load_dataset(
        "file",
        edges=folder / "adj_allVillageRelationships_HH_vilno_28.csv",
        nodes=folder / "household_characteristics.dta",
        nodes_where="village=28",
    )
    assert sorted(make_groups(network, "castesubcaste").sizes) == [1, 2, 90, 222]


WAVES = lines("wave,kind,from,to / 1,kin,a,b / 2,kin,b,c / 2,work,c,d / 3,kin,d,a")


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("wave=2", "b-c c-d"),
        (["Wave = 2.0", "kind=KIN"], "b-c"),
        (["wave=1", "wave=3"], "a-b a-d"),
        ({"wave": [1, 3]}, "a-b a-d"),
    ],
)
def test_where_keeps_some_rows(read, ties, where, expected):
    assert ties(read(WAVES, where=where)) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": "wave>1"}, "plain value"),
        ({"where": "wave==1"}, "plain value"),
        ({"where": "wave=1+1"}, 'has "1\\+1" as "wave". It holds "1", "2", "3"'),
        ({"where": "wav=1"}, 'Did you mean "wave"'),
        ({"where": ["wave=1", "kind=work"]}, "all the conditions"),
        ({"nodes_where": "wave=1"}, "for a node table"),
    ],
)
def test_where_takes_plain_values_that_occur(read, keys, message):
    with pytest.raises(FairimError, match=message):
        read(WAVES, **keys)


@pytest.mark.parametrize(
    "files",
    [
        [
            "school,from,to / x,1,2 / y,2,1 / y,3,",
            "school,id,sex / x,1,f / x,2,m / y,1,m / y,2,m / y,3,f",
        ],
        ["id,school,sex,friend1 / 1,x,f,2 / 2,x,m, / 1,y,m, / 2,y,m,1 / 3,y,f,"],
    ],
)
def test_ids_may_start_again_in_each_school(read, ties, members, files):
    network = read(*map(lines, files))
    assert ties(network) == "x:1-x:2 y:1-y:2"
    assert members(network, "sex")["sex=f"] == ["x:1", "y:3"]


def test_the_same_people_in_each_wave_are_not_taken_for_others(choices, ties):
    people = lines("wave,id / 1,a / 1,b / 1,c / 2,a / 2,b / 2,c")
    waves = choices(lines("wave,from,to / 1,a,b / 2,b,c"), people)
    assert [(ties(each), each.nodes) for each in waves] == [("a-b", 3), ("b-c", 3)]


@pytest.mark.parametrize(
    "header",
    [
        "source,target,source_sex,target_sex",
        "from_id,to_id,sex_from,sex_to",
        "name1,name2,sex1,sex2",
        "ego,alter,EgoSex,AlterSex",
        "lender,borrower,lender sex,borrower sex",
    ],
)
def test_an_edge_list_may_give_groups(read, members, header):
    network = read(lines(f"{header} / a,b,f,m / b,c,M, / a,c,f,f"))
    assert list(members(network, "sex").values()) == [["a", "c"], ["b"]]


def test_an_edge_list_that_contradicts_itself_gives_no_groups(read):
    network = read(lines("from,to,from_sex,to_sex / a,b,f,m / b,c,f,m"))
    with pytest.raises(FairimError, match='"b" has both "f" and "m"'):
        make_groups(network, "sex")


@pytest.mark.parametrize(
    "table",
    [
        "id,race_a,race_b,race_other_text / 1,1,0, / 2,1,1, / 3,0,0,x",
        "id,Race [a],Race [b] / 1,Yes, / 2,Yes,Yes / 3,,",
        "id,race_1,race_2 / 1,a, / 2,a,b / 3,,",
    ],
)
def test_a_question_may_have_a_column_for_each_option(read, members, table):
    found = members(read("1,2\n2,3\n", lines(table)), "race")
    assert found == {"race=a": ["1", "2"], "race=b": ["2"], "race=unknown": ["3"]}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1 2 3 / 3 4 5 6", "12"),
        ("x\t1\t2\t3 / y\t3\t4\t5\t6", "xy"),
        ("x: 1, 2, 3 / y: 3, 4, 5, 6", "xy"),
    ],
)
def test_a_line_may_list_a_group(read, members, text, names):
    groups = [["1", "2", "3"], ["3", "4", "5", "6"]]
    found = members(read(PATH, lines(text)), "group")
    assert found == {f"group={name}": each for name, each in zip(names, groups, strict=True)}


@pytest.mark.parametrize(
    "text",
    [
        "name,club,sex / a,x,f / a,y,f / b,x,m / b,y,m / c,y,m / d,z,m",
        "name,sex,x,y,z / a,f,1,1,0 / b,m,1,1,0 / c,m,0,1,0 / d,m,0,0,1",
        '*Vertices 7 4 / 1 "a" sex f / 2 "b" / 3 "c" / 4 "d" / 5 x / 6 y / 7 z / '
        "*Matrix / 1 1 0 1 1 0 0 1 0 0 0 1",
    ],
)
def test_two_people_are_tied_if_they_share_an_event(read, ties, members, text):
    network = read(lines(text), layout="two_mode")
    assert (ties(network), network.nodes) == ("a-b a-c b-c", 4)
    assert arc_probabilities(network, "weight", 0.5).tolist() == [0.75, 0.5, 0.75, 0.5, 0.5, 0.5]
    assert members(network, "sex")["sex=f"] == ["a"]
    assert read(lines(text), layout="bipartite", directed=False).arcs == 12


def test_a_huge_event_is_refused_before_its_ties_are_made(read, monkeypatch):
    monkeypatch.setattr("fairim_torch.data.limits.MAX_PROJECTED_PAIRS", 3)
    with pytest.raises(FairimError, match="up to 3 people each"):
        read(lines("name,club / a,x / b,x / c,x"), layout="two_mode")
