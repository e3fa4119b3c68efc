"""Every cell has a role, and a file that fits two networks is never read as one of them."""

import re
import shlex
from itertools import combinations, permutations
from pathlib import Path

import pytest

from fairim_torch.data import describe, make_groups
from fairim_torch.data.readings import AmbiguousError, spelled
from fairim_torch.errors import FairimError


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def pointed(arcs):
    return " ".join(sorted(map(">".join, arcs)))


# Each is the directed network a>b, a>c, b>c, c>a, c>d, with a to d spelled as the key says.
ONE_NETWORK = {
    "a b c d": [
        "a:b,c / b:c / c:a,d / d:",
        "a -> b, c / b -> c / c -> a, d",
        "Our ties / a: b; c / b: c / c: a; d",
        "a:\tb c / b:\tc / c:\ta d",
        "name,a,b,c,d,sex / a,0,1,1,0,girl / b,0,0,1,0,boy / c,1,0,0,1,boy / d,0,0,0,0,boy",
        "name,a,b,c,d, / a,0,1,1,0,2 / b,0,0,1,0,1 / c,1,0,0,1,2 / d,0,0,0,0,0",
        ",All,a,b,c,d / All,5,1,1,2,1 / a,2,,1,1, / b,1,,,1, / c,2,1,,,1 / d,0,,,,",
        "Time,id,a,b,c,d / 9:01,a,,b,c, / 9:02,b,,,c, / 9:03,c,a,,,d / 9:04,d,,,,",
        "from,to,label / a,b,1 / a,c,1 / a,d,0 / b,a,0 / b,c,1 / b,d,0 / c,a,1 / c,b,0 / c,d,1",
        "person,neighbours / a,b,c / b,c / c,a,d",
        "from to / 1 a b / 2 a c / 3 b c / 4 c a / 5 c d",
        "visit,giver,taker / 1,a,b / 1,a,c / 1,b,c / 2,c,a / 2,c,d",
        "from,to,n / a,b,1 / a,c,1 / b,c,2 / c,a,1 / c,d,1 / Total,,6",
        "from,to,weight / a,b,1 / a,c,1 / a,d,0 / b,c,2 / c,a,1 / c,d,1",
        "id,sex,a,b,c,d,age / a,f,0,1,1,0,20 / b,m,0,0,1,0,21 / c,f,1,0,0,1,9 / d,f,0,0,0,0,1",
        ",a,b,c,d,Suma / a,0,1,1,0,2 / b,0,0,1,0,1 / c,1,0,0,1,2 / d,0,0,0,0,0 / Suma,1,1,2,1,",
        ",a,b,c,d,Total,Mean / a,,x,x,,2,.5 / b,,,x,,1,.2 / c,x,,,x,2,.5 / d / Total,1,1,2,1,5",
        "sex,a,b,c,d / f,0,1,1,0 / m,0,0,1,0 / f,1,0,0,1 / f,0,0,0,0",
        "name,knows.a,knows.b,knows.c,knows.d / a,,b,c, / b,,,c, / c,a,,,d",
        "name,Q [a],Q [b],Q [c],Q [d] / c,Yes,,,Yes / a,,Yes,Yes, / b,,,Yes,",
        "name,Is a fun?,Is b fun?,Is c fun?,Is d fun? / a,,Very,Very / b,,,Very / c,Very,,,Very",
    ],
    "0 1 2 3": [
        "0,1,2,3 / 0,1,1,0 / 0,0,1,0 / 1,0,0,1 / 0,0,0,0",
        "0,1,2,3 / 1.0,.5,.5,0 / 0,1.0,.2,0 / .3,0,1.0,.1 / 0,0,0,1.0",
        "0 1 1 9 / 0 0 1 10 / 1 0 0 11 / 9 9 9 0",
        "0 1 2 0 / 0 0 1 0 / 2 0 0 1 / 6 6 6 0",
        "0,1,1,0,2 / 0,0,1,0,1 / 1,0,0,1,2 / 0,0,0,0,0 / 1,1,2,1,5",
        "0,1,1 / 0,2,1 / 1,2,1 / 2,0,1 / 2,3,1 / 3,0,9 / 3,1,9 / 3,2,9",
        "c a comment / p sp 4 5 / a 0 1 7 / a 0 2 1 / a 1 2 1 / a 2 0 1 / a 2 3 1",
    ],
    "1 2 3 4": [
        "0 1 2 3 / 1 0 1 1 0 / 2 0 0 1 0 / 3 1 0 0 1 / 4 0 0 0 0",
        "id,0,1,2,3 / 1,0,1,1,0 / 2,0,0,1,0 / 3,1,0,0,1 / 4,0,0,0,0",
        "id,pick1,pick2,pick3 / 1,2,3, / 2,3,, / 3,4,1, / 4,,,",
        "from\tto / 3\t1\t2 / 7\t1\t3 / 8\t2\t3 / 9\t3\t1 / 12\t3\t4",
        "rater,ratee / -,- / 1,2 / 1,3 / 2,3 / 3,1 / 3,4",
        "id,nom1,nom2 / 1,2,3 / 2,3,99999999 / 3,4,1 / 4,88888888,-7",
        "from,to,n_friends / 1,2,0 / 1,3,4 / 2,3,1 / 3,1,0 / 3,4,2",
        "id,1,2,3,4 / 1,2,3,, / 2,3,,, / 3,4,1,, / 4,,,,",
        "sex,age,id,1,2,3,4 / m,20,1,0,1,1,0 / m,31,2,0,0,1,0 / m,9,3,1,0,0,1 / w,8,4,0,0,0,0",
        '"V1" "V2" / "1" 1 2 / "2" 1 3 / "3" 2 3 / "4" 3 1 / "5" 3 4',
        ",f,t / 1,1,2 / 2,1,3 / 3,2,3 / 4,3,1 / 5,3,4",
        "1\t2,3 / 2\t3 / 3\t4,1,4",
    ],
    "id1 id2 id3 id4": ["id1,id2,id3,id4 / 0,1,1,0 / 0,0,1,0 / 1,0,0,1 / 0,0,0,0"],
}


@pytest.mark.parametrize(
    ("ids", "text"), [(ids, text) for ids, texts in ONE_NETWORK.items() for text in texts]
)
def test_each_layout_gives_the_network_that_was_meant(read, arcs, ids, text):
    a, b, c, d = ids.split()
    network = read(lines(text), directed=True)
    assert list(network.ids) == [a, b, c, d]
    assert arcs(network) == {(a, b), (a, c), (b, c), (c, a), (c, d)}


def test_a_survey_that_is_square_by_chance_is_a_survey(read, arcs):
    rows = "1,3,6,4,0,0 / 2,1,0,0,0,0 / 3,5,2,6,1,4 / 4,1,0,0,0,0 / 5,2,0,0,0,0 / 6,3,0,0,0,0"
    for header in ("", "id,best,next,then,also,last / "):
        network = read(lines(header + rows), directed=True)
        assert pointed(arcs(network)) == "1>3 1>4 1>6 2>1 3>1 3>2 3>4 3>5 3>6 4>1 5>2 6>3"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "name,friend1,friend2,mentor / a,b,,c / b,c,a, / c,,,a",
            ["a>b b>a b>c", "a>c c>a", "a>b a>c b>a b>c c>a"],
        ),
        ("name,Ask [a],Ask [b],Shun [a],Shun [b] / a,,x,, / b,,,x,", ["a>b", "b>a"]),
        ("Al,Bo,Cy / Bo,Di / Cy,Ed,Flo", ["Al>Bo Bo>Di Cy>Ed", "Al>Bo Al>Cy Bo>Di Cy>Ed Cy>Flo"]),
        (
            "name,Zed,Al,Bo,Cy / Al,1,0,1,0 / Bo,0,0,0,1 / Cy,0,0,0,0",
            ["Al>Bo Bo>Cy", "Al>Bo Al>Zed Bo>Cy"],
        ),
        ("school,from,to / x,1,2 / y,2,1", ["x:1>x:2 y:2>y:1", "1>2 2>1"]),
        (
            "from,to,bus / 1,2,x / 2,1,x / 1,3,x / 3,1,x / 1,2,y / 2,3,y / 3,4,y / 4,1,y",
            [
                "x:1>x:2 x:1>x:3 x:2>x:1 x:3>x:1 y:1>y:2 y:2>y:3 y:3>y:4 y:4>y:1",
                "1>2 1>3 2>1 2>3 3>1 3>4 4>1",
            ],
        ),
        ("person,event / 1,1 / 1,2 / 2,1", ["1>2 2>1", "1>event 1 1>event 2 2>event 1"]),
        (",x,y,z / a,1,0,1 / b,1,0,0 / c,0,1,0", ["a>b b>a", "a>x a>z b>x c>y"]),
    ],
)
def test_two_readings_stop_the_run_and_each_has_its_keys(choices, arcs, text, expected):
    assert [pointed(arcs(each)) for each in choices(lines(text), directed=True)] == expected


def test_each_reading_has_a_line_with_its_counts_and_keys(read):
    with pytest.raises(AmbiguousError) as error:
        read(lines("name,likes,avoids / a,b;c,d / b,c,a;d / c,d,b / d,b,"))
    assert str(error.value).splitlines()[2] == (
        '  a survey in which each "name" names ties in "avoids": 4 people, 4 undirected edges. '
        'Set dataset.layout=survey dataset.source_column=name "dataset.target_column=[avoids]"'
    )


def test_each_example_of_ties_in_the_manual_reads_as_it_says(read):
    manual = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
    sections = re.findall(r"### [^\n]*\(`(\w+)`.*?```text\n(.*?)```", manual, re.DOTALL)
    assert len(sections) == 6
    for layout, block in sections:
        sides = zip(*((row[:35].strip(), row[35:]) for row in block.splitlines()), strict=True)
        for text in ("\n".join(side) for side in sides if any(side)):
            network = read(text, **({"layout": layout} if layout == "two_mode" else {}))
            assert network.tables[0]["layout"] == layout, text
            assert {*network.ids} <= {"ann", "bo", "cy", "di", "p1", "p2", "p3"}, text


def test_keys_are_spelled_for_a_shell():
    typed = spelled({"target_column": ["Who, if anyone?", 'a "b"'], "where": "wave=2"})
    assert shlex.split(typed) == [
        "dataset.target_column=['Who, if anyone?',a \"b\"]",
        "dataset.where=wave=2",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ann Lee Bo Ng / Bo Ng Cy Ray / Cy Ray Ann Lee", 'inside names such as "Ann Lee"'),
        ("Ann Lee Bo / Bo Cy Ray / Cy Ray Ann Lee / Di Bo", "inside names"),
        ("Person 1 Person 2 / Person 2 Person 3", "inside names"),
        ("from to / Person 1 Person 2 / Person 2 Person 3", "inside names"),
        ("(0, 1) / (1, 2) / (2, 0)", "looks like code"),
        ("0,1,0 / 1,0,1 / 0,1,0 / 1,1,0 / 0,0,1", "only the people 0 and 1"),
        ("Al,0.5,0.1 / Bo,0.25,0.3 / Cy,0,0.2 / Di,0.1,0.4", 'people such as "0.5"'),
        (",sex,age / Al,1,20 / Bo,2,31 / Cy,1,20 / Di,2,44", "table of people"),
        (",sex / Al,1 / Bo,2 / Cy,1 / Di,2", "table of people"),
        ("Id,Label / Al,Al / Bo,Bo / Cy,Cy / Di,Di", "table of people"),
        ("name,Q [a],Q [b] / a,Never,Often / b,Daily,Never", r"dataset\.tie_values"),
        (
            "Source,Target,Type,Id,Label / 1,2,Suunnattu,0, / 2,3,Suuntaamaton,1,",
            "Gephi.*Suunnattu",
        ),
    ],
)
def test_what_would_be_misread_is_refused(read, text, message):
    with pytest.raises(FairimError, match=message):
        read(lines(text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,value / a,b,1 / b,c,10 / c,d,1", '"10" in .* counts as a tie'),
        ("from,to,weight / a,b,2 / b,c,-1", 'a negative "weight" count as ties'),
        ("from,to,met,km / a,b,1,3 / b,c,,4 / c,d,1,2", 'whatever "met" holds'),
    ],
)
def test_a_tie_that_may_be_none_gets_a_warning(read, text, warning):
    assert re.search(warning, " ".join(read(lines(text)).warnings))


def test_two_kinds_that_count_from_one_are_not_merged_in_silence(choices):
    text = "farmer,market / 1,2 / 1,3 / 2,1 / 3,1 / 4,2 / 5,3 / 6,1"
    assert [each.nodes for each in choices(lines(text))] == [6, 6, 9]


def test_one_more_column_of_ids_is_another_question(choices):
    rows = (f"{v},{v % 9 + 1},{(v + 1) % 9 + 1},{(v + 3) % 9 + 1}" for v in range(1, 10))
    found = choices("\n".join(["id,friend1,friend2,borrow", *rows]), directed=True)
    assert [each.arcs for each in found] == [18, 9, 27]


def test_a_row_of_entries_is_never_a_matrix_s_labels(read, arcs):
    network = read(lines("a,b,c / NA,1,0 / 1,NA,0 / 0,1,NA"))
    assert pointed(arcs(network)) == "a>b b>a c>b"


def test_events_may_go_by_numbers(read, ties):
    assert ties(read(lines("name,1,2,3 / a,1,1,0 / b,0,1,0 / c,0,0,1"), layout="two_mode")) == "a-b"


def test_a_count_of_the_rows_does_not_pass_for_the_ids(choices, members):
    both = choices(lines("from,to / 1,2 / 2,3"), lines("No.,hh,sex / 1,2,f / 2,3,m / 3,1,m"))
    assert [members(each, "sex")["sex=f"] for each in both] == [["1"], ["2"]]


def test_a_bare_attribute_beside_the_friend_s_describes_the_source(read, members):
    network = read(lines("id,friend_id,sex,friend_sex / 1,2,f,m / 1,3,f,f / 2,3,m,f"))
    assert members(network, "sex") == {"sex=f": ["1", "3"], "sex=m": ["2"]}


def test_words_that_mean_a_tie_can_be_named(read, arcs):
    text = lines("name,Q [a],Q [b] / a,Never,Often / b,Seldom,Never")
    assert arcs(read(text, tie_values=["often", "daily"], directed=True)) == {("a", "b")}


@pytest.mark.parametrize(
    "words", [("Dirigé", "Non dirigé"), ("Gerichtet", "Ungerichtet"), ("有向的", "无向的")]
)
def test_gephi_states_direction_in_any_language(read, arcs, words):
    network = read(lines("Source,Target,Type / 1,2,{} / 2,3,{}".format(*words)))
    assert pointed(arcs(network)) == "1>2 2>3 3>2"


def every_pair(header, row, pairs=permutations):
    return lines(" / ".join([header, *(f"{u},{v},{row(u, v)}" for u, v in pairs(range(5), 2))]))


def test_a_list_of_every_pair_keeps_its_people_and_its_direction(read, arcs, ties):
    text = every_pair("from,to,lends", lambda u, v: int(v == u + 1 < 4))
    network = read(text)
    assert (pointed(arcs(network)), network.nodes, network.directed) == ("0>1 1>2 2>3", 5, True)
    assert (network.facts["no_ties"], network.facts["self_loops"]) == (17, 0)
    assert read(text, weight_column="none").arcs == 20
    half = every_pair("from,to,met", lambda u, v: "yes" * (u + v == 4), combinations)
    assert ties(read(half)) == "0-4 1-3"


def test_several_relations_or_two_codes_are_asked_about(choices):
    both = every_pair("from,to,advice,friend", lambda u, v: f"{int(u < v)},{int(u + v == 1)}")
    assert [each.arcs for each in choices(both)] == [10, 2, 11]
    coded = every_pair("from,to,answer", lambda u, v: 1 + (u + v > 2))
    assert [each.arcs for each in choices(coded)] == [4, 16, 20]


@pytest.mark.parametrize(
    "text",
    [
        "1 2 0 / 2 3 5 / 3 4 9",
        "from,to,wave,same_class / 1,2,0,0 / 2,3,1,1 / 3,4,0,0",
        "from,to,friend,advice / 1,2,0,1 / 2,3,1,0 / 3,4,1,1",
        "0 3 0 0 / 3 0 9 0 / 0 9 0 7 / 0 0 7 0",
    ],
)
def test_other_zeros_and_real_weights_are_left_alone(read, text):
    assert read(lines(text)).arcs == 6


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (" / ".join(f"{u} {v}" for u, v in combinations(range(8), 2)), "tied to every other"),
        (" / ".join(f"{n % 3 + 1} {n % 5 + 1}" for n in range(300)), "300 rows but only 5 people"),
        ("from,to / Al,Bo / Total,Cy / Bo,Cy / Cy,Di / Di,Al", '"Total" in .* counts as a person'),
        ("from,to,cc / a,b,c / b,c,a / a,c,b", '"cc" in .* also names people'),
        ("from,to,lends / a,b,1 / b,c,0", "dataset.weight_column"),
        ("name,club / a,x / a,y / b,x", "layout=two_mode"),
        ("0 1 -1 / 1 0 1 / 0 1 0", "1 negative entry"),
        ("0 1 2 / 1 0 9 / 0 2 0", '"9" in .* counts as a tie'),
        ("id,friend1,friend2,boss / 1,2,3,4 / 2,1,,3 / 3,4,,1 / 4,3,,2", '"boss" .* also ids'),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_odd_or_unused_is_pointed_out(read, text, warning):
    assert any(re.search(warning, each) for each in read(lines(text)).warnings)


def test_inspection_gives_every_column_and_row_its_role(read):
    edges = "Spring term / ,from,to,calls,from_sex,to_sex,note / 0,a,b,2,f,m,old / 1,b,c,1,m,m,"
    network = read(lines(edges), lines("name,age / a,20 / b,21 / c,22 / Total,63"))
    ties, people = describe(network, make_groups(network, None)).network["tables"]
    roles = "row number, id, tie, weight, attribute, attribute, unused"
    assert ", ".join(column["role"] for column in ties["columns"]) == roles
    assert ties["rows"][0] == ["0", "a", "b", "2", "f", "m", "old"]
    assert [(row["line"], row["role"]) for row in ties["other_rows"]] == [
        (1, "title"),
        (2, "header"),
    ]
    assert people["columns"] == [
        {"name": "name", "role": "id"},
        {"name": "age", "role": "attribute"},
    ]
    assert people["other_rows"][-1] == {"line": 5, "role": "margin", "text": "Total"}
    assert "tables" not in network.facts
