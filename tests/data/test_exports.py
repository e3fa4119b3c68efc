"""Raw exports of survey tools are read right, or the run asks; none is misread in silence."""

import io
import re

import pandas as pd
import pytest

from fairim_torch.data import arc_probabilities, load_dataset, make_groups
from fairim_torch.data.files import read_survey
from fairim_torch.data.readings import AmbiguousError
from fairim_torch.errors import FairimError
from tests.data import exports
from tests.data.test_readings import lines, pointed

RING = lines("from,to / 1,2 / 2,3 / 3,4 / 4,5 / 5,6 / 6,1")
WHEN = "1/2/2030 9:00:0"
TYPED = lines(
    f"Timestamp,Name,sex,Friend 1,Friend 2 / {WHEN}1,Ann Lee,f,bo ng,Cy R."
    f' / {WHEN}2,Bo Ng,m,Ann,"Fox, Di" / {WHEN}3,Cy Ray,m,Di Fox,my sister'
    f" / {WHEN}4,Di Fox,f,Ray Cy and Bo,"
)


@pytest.mark.parametrize("write", exports.WRITERS, ids=lambda write: write.__name__)
def test_each_export_gives_its_network_and_so_does_its_description(read, arcs, members, write):
    for seed in range(6):
        study = exports.study(seed)
        files = write(study)
        try:
            networks = [read(*files, directed=True)]
        except AmbiguousError as error:
            assert write in (exports.numbered_by_the_form, exports.row_for_each_name), seed
            networks = [read(*files, directed=True, **each.keys) for each in error.readings]
        (right,) = (each for each in networks if arcs(each) == study.arcs)
        again = read(*files, directed=True, **right.tables[0]["keys"])
        assert arcs(again) == study.arcs, seed
        groups = members(again, study.group)
        assert {who: name.split("=")[1] for name in groups for who in groups[name]} == study.sex


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("Pupil,Pick,n / a,b,2 / ,c,1 / b,a,3 / ,c,1 / c,a,1", "a>b a>c b>a b>c c>a", "above"),
        ("from,to / a,b / b,N/A / c,a / d,nobody", "a>b c>a", "naming nobody"),
        ("ego,alter / 1,2 / 2,-99 / 3,1 / 4,999", "1>2 3>1", '"-99", "999" were read'),
        ("from,to / NA,US / ZA,NA", "NA>US ZA>NA", '"NA" in .* counts as a person'),
        ("1,2,3,absent / 2,3 / 3,1,4 / 4,1,2,3,left", "1>2 1>3 2>3 3>1 3>4 4>1 4>2 4>3", "remarks"),
        ("A,B,C, / B,C,, / C,A,D, / D,A,,Away", "A>B A>C B>C C>A C>D D>A", "Away"),
        (
            f"Timestamp,name,friends / {WHEN}1,a,b / {WHEN}2,b,c;a / {WHEN}3,c, / {WHEN}4,a,c",
            "a>b a>c b>a b>c",
            'more than one row for "a"',
        ),
    ],
)
def test_what_was_taken_for_granted_is_said(read, arcs, text, expected, warning):
    network = read(lines(text), directed=True)
    assert pointed(arcs(network)) == expected
    assert re.search(warning, " ".join(network.warnings))


def test_na_is_a_person_if_the_node_table_or_a_key_says_so(read, ties):
    text = lines("from,to / US,NA / ZA,NA / US,ZA")
    for network in (read(text, lines("id,g / US,a / NA,b / ZA,b")), read(text, nobody=[])):
        assert (ties(network), network.warnings) == ("NA-US NA-ZA US-ZA", ())
    assert ties(read(text, nobody="ZA")) == "NA-US NA-ZA"


def test_rows_with_several_targets_keep_their_own_columns(read, arcs):
    network = read(lines("from,to,p / 1,2;3,0.5 / 2,3,0.25 / 1,4,1 / 3,1;4,0"), directed=True)
    assert pointed(arcs(network)) == "1>2 1>3 1>4 2>3"
    assert arc_probabilities(network, "p").tolist() == [0.5, 0.5, 0.25, 1]


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("tie_id,contact1,contact2 / 1,a,b / 2,b,c / 3,a,c / 4,c,d", 'from "contact1" to'),
        ("name,V1,V2,V3 / Al,1,0,1 / Bo,0,0,1 / Cy,1,1,0", "layout=two_mode"),
        (",AL,BN,CR / Ann Lee,0,0,1 / Bo Ng,0,0,1 / Cy Ray,1,1,0", "layout=matrix"),
        ("giver,taker,also / a,b,c / a,c,d / b,c,a / b,d,c / c,d,b", r"\[taker,also\]"),
        (
            "Name,Who helps you?,Who else? / Ann Lee,bo ng,Cy R. / Bo Ng,Ann, / Cy Ray,Di Fox,"
            " / Di Fox,Ray Cy,Bo / Ed Orr,Di Fox,",
            r"\[Who helps you\?,Who else\?\]",
        ),
        (
            "id,site_b,net1,net2 / "
            + " / ".join(
                f"{n},{b},{n % 5 + 1},{(n + b) % 5 + 1}" for b in (1, 2) for n in range(1, 6)
            ),
            "within=site_b",
        ),
    ],
)
def test_evidence_for_another_reading_stops_the_run(read, text, offered):
    with pytest.raises(AmbiguousError, match=offered):
        read(lines(text))


def test_another_sheet_of_ties_stops_the_run(choices, ties):
    rows = [["a", "b"], ["a", "c"], ["b", "c"], ["b", "d"], ["c", "d"], ["c", "a"], ["a", "d"]]
    book = exports.workbook({"May": [["from", "to"], ["a", "b"]], "June": [["who", "whom"], *rows]})
    assert [each.arcs for each in choices(book)] == [2, 12]


def test_ties_among_each_respondents_alters_stay_apart(choices, ties):
    pairs = lines("ego_id,alter1,alter2 / 8,1,2 / 8,1,3 / 8,2,3 / 9,1,2 / 9,2,3")
    alters = lines("ego_id,alter_id,sex / 8,1,f / 8,2,m / 8,3,f / 9,1,f / 9,2,m / 9,3,m")
    assert ties(choices(pairs, alters)[-1]) == "8:1-8:2 8:1-8:3 8:2-8:3 9:1-9:2 9:2-9:3"


def test_without_a_plausible_reading_the_user_states_the_roles(read, ties):
    text = lines(f"Timestamp,Me,sex,Helper / {WHEN}1,Al,m,nurse / {WHEN}2,Bo,f,aunt")
    with pytest.raises(FairimError, match=r"No column .* dataset\.source_column") as error:
        read(text, layout="survey")
    assert [each["name"] for each in error.value.table["columns"]] == text.split("\n")[0].split(",")
    network = read(text, layout="survey", source_column=2, target_column=4, ignore_columns=1)
    assert (ties(network), list(network.node_columns)) == ("Al-nurse Bo-aunt", ["sex"])


def test_a_key_says_how_many_rows_the_header_takes(read, ties):
    text = lines("id,friend1,friend2 / wer,eins,zwei / a,b,c / b,c,")
    assert ties(read(text, header_rows=2)) == "a-b a-c b-c"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,loss,reaches,stand_in / a,1,2,b / c,1,3,d", "a list that fairim wrote"),
        ("respondent,written,id,sure,others / a,Bo,b,yes,", "a list that fairim wrote"),
        ("friend,_parent_index / a,1 / b,1", "repeat group"),
        ("Al: / - Bo / - Cy", "YAML"),
        ("- from: a /   to: b", "YAML"),
        ("graph: /   Al: /     Bo: 1", "YAML"),
        ("al bo 1.5 / al van der cy 2 / bo van der cy 1", "inside names"),
    ],
)
def test_what_is_no_table_of_ties_is_refused_by_name(read, text, message):
    with pytest.raises(FairimError, match=message):
        read(lines(text))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("name,sex,Activity 1,Activity 2 / a,m,x,y / b,f,z, / c,f,y,z / d,m,,", {}),
        ("id,org1,org2,org3 / a,10,11, / b,12,, / c,11,12,13 / d,14,,", {}),
        ('name,age,Which? / a,30,"x, y" / b,31,"z, w" / c,20,"y, z" / d,20,q', {}),
        (
            "name,w1,w2,w3 / a,in,out,out / b,out,late,out / c,in,in,out / d,out,out,in",
            {"tie_values": ["in", "late"]},
        ),
    ],
)
def test_every_event_of_a_row_counts(read, ties, text, keys):
    network = read(lines(text), layout="two_mode", **keys)
    assert (ties(network), network.nodes) == ("a-c b-c", 4)


def test_a_relation_of_a_pajek_file_can_be_chosen(read, arcs):
    text = lines('*Vertices 3 / *Arcs :1 "help" / 1 2 / *Arcs :2 "fight" / 2 3 / 1: 3 1')
    assert pointed(arcs(read(text, sheet="help"))) == "1>2 3>1"
    assert pointed(arcs(read(text, sheet=2))) == "2>3"


@pytest.mark.parametrize(
    ("cells", "bins", "sizes"),
    [
        (
            "20|999|35|41|-9|17",
            [18, 30],
            {"under 18": 1, "18 to under 30": 1, "30 and over": 2, "unknown": 2},
        ),
        ("-9|-4|5|12|-1|0", [0], {"under 0": 3, "0 and over": 3}),
        ("1|1,4|3|2|1,3|2", None, {"1": 3, "2": 2, "3": 2, "4": 1}),
        ("1|1,5|2|2,5|1|2", None, {"1": 2, "1,5": 1, "2": 2, "2,5": 1}),
        ("rice|rice yam|yam|rice|rice yam|yam", None, {"rice": 4, "yam": 4}),
        ("north|north east|east|north|east|east", None, {"east": 3, "north": 2, "north east": 1}),
    ],
)
def test_codes_and_lists_in_a_column_of_groups(read, cells, bins, sizes):
    rows = [("id", "q"), *enumerate(cells.split("|"), 1)]
    groups = make_groups(read(RING, exports.text(rows)), "q", bins)
    assert dict(zip((name[2:] for name in groups.names), groups.sizes, strict=True)) == sizes


def test_options_may_be_coded_1_for_yes_and_2_for_no(read, members):
    table = lines("id,eats_rice,eats_yam / 1,1,2 / 2,2,1 / 3,2,1 / 4,2,2 / 5,2,9 / 6,1,2")
    found = members(read(RING, table), "eats", blanks="ignore")
    assert found == {"eats=rice": ["1", "6"], "eats=yam": ["2", "3"]}
    with pytest.raises(FairimError, match="coded 1 and 2"):
        make_groups(read(RING, table.replace(",2", ",1", 4)), "eats")


def test_rows_that_r_filled_with_na_are_nobody(read, members):
    people = lines('"id" "sex" / "1" 1 "f" / "NA" NA NA / "2" 2 "m" / "NA.1" NA NA / "3" 3 "f"')
    found = members(read(lines("1 2 / 2 3"), people), "sex")
    assert found == {"sex=f": ["1", "3"], "sex=m": ["2"]}


def test_ids_that_restart_are_found_at_the_far_end_of_an_r_file(read, arcs, tmp_path):
    people = [(village, n) for n in (4, 1, 5, 3, 2) for village in (7, 9)]
    frame = {"village": [village for village, _ in people]}
    frame |= {f"v{k}": [(n * k + village) % 3 for village, n in people] for k in range(35)}
    frame |= {"net1": [n + 1 for _, n in people], "net2": [(n + 1) % 5 + 1 for _, n in people]}
    frame |= {"id": [n for _, n in people]}
    pytest.importorskip("rdata").write_rds(tmp_path / "r", pd.DataFrame(frame, dtype=float))
    network = read((tmp_path / "r").read_bytes(), directed=True)
    assert arcs(network) == {
        (f"{v}:{n}", f"{v}:{other}") for v, n in people for other in (n + 1, (n + 1) % 5 + 1)
    }
    assert 'names 2 people with no row of their own: "7:6", "9:6"' in network.warnings[-1]


def test_nobody_with_attributes_is_said_to_have_none(read):
    survey = lines("name,sex,friend1,friend2 / Al,m,Bo,Zed / Bo,f,Al,")
    (warning,) = read(survey, lines("name,area / Al,x / Zed,y"), directed=True).warnings
    assert '"Bo"' in warning and "without attributes" not in warning


def test_a_survey_that_looks_typed_says_how_to_match_it(read):
    network = read(TYPED)
    assert network.facts["looks_typed"] and "task=match" in " ".join(network.warnings)
    for files in ([f"{TYPED}{WHEN}5,Bo Ng,f,Di,"], [TYPED, "id,team\ns1,x\ns2,y\n"]):
        with pytest.raises(FairimError, match="task=match") as error:
            read(*files)
        assert error.value.key == "dataset.matches"
    assert "looks_typed" not in read(lines("name,friends / Al Ng,Bo Ng / Bo Ng,Cy Ng;Di Ng")).facts


def test_a_survey_is_given_as_it_was_typed_and_matches_replace_its_names(ties):
    roster = pd.DataFrame({"id": ["a", "b", "c", "d"], "team": list("xxyy")})
    survey = read_survey(io.BytesIO(TYPED.encode()), roster)
    assert survey.respondents == ["Ann Lee", "Bo Ng", "Cy Ray", "Di Fox"]
    assert survey.cells[:3] == [(0, "bo ng"), (0, "Cy R."), (1, "Ann")]
    assert (survey.columns["sex"], survey.roster_ids) == (list("fmmf"), list("abcd"))
    rows = [(name, name, name[0].lower()) for name in survey.respondents]
    rows += [("Ann Lee", "Cy R.", "c"), ("Cy Ray", "my sister", ""), ("Di Fox", "Bo", "b")]
    matches = pd.DataFrame(rows, columns=["respondent", "written", "id"])
    network = load_dataset("file", edges=io.BytesIO(TYPED.encode()), nodes=roster, matches=matches)
    assert (ties(network), network.nodes) == ("a-c b-d", 4)


def test_a_roster_alone_gives_people_without_ties(read):
    network = load_dataset("file", nodes=io.BytesIO(b"id,team\nb,x\na,y\n"))
    assert (list(network.ids), network.arcs, list(network.node_columns)) == (
        ["a", "b"],
        0,
        ["team"],
    )
    assert network.warnings == ("No ties were given.",)
    survey = read(lines("name,friends / a,b;c"), lines("name,team / a,x / b,x / c,y / d,y"))
    assert (survey.facts["unanswered"], survey.facts["named_only"]) == (2, 0)


def test_interviewers_are_not_matched_as_if_they_were_named():
    study = exports.study(5)
    people = list(study.named)
    rows = [["Name", "Asked by", "Person 1", "Person 2"]]
    rows += [[u, people[1 + at % 3], *study.slots(u)[:2]] for at, u in enumerate(people)]
    assert read_survey(io.BytesIO(exports.text(rows).encode())).name_columns == rows[0][2:]


def test_matching_keeps_namesakes_apart_by_an_id_or_a_number(ties):
    survey = lines(
        "id,name,friends / 7,Al Ng,Bo W / 8,Bo Wu,al / 9,Cy Ko,Bo;Al / 6,Di Ko,Cy"
    ).encode()
    assert read_survey(io.BytesIO(survey)).respondents == list("7896")
    roster = pd.DataFrame(
        {"name": ["Al Ng", "Bo Wu", "Cy Ko", "Di Ko", "Bo Wu"], "class": list("xxxyy")}
    )
    assert read_survey(io.BytesIO(survey), roster).roster_ids[-1] == "Bo Wu (2)"
    matches = pd.DataFrame({"respondent": ["Al Ng"], "written": ["Bo W"], "id": ["Bo Wu (2)"]})
    network = load_dataset("file", edges=io.BytesIO(survey), nodes=roster, matches=matches)
    assert (ties(network), network.nodes) == ("Al Ng-Bo Wu (2)", 5)
