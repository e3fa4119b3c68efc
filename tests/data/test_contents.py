"""Tables whose column names do not say what they are."""

import pytest

from fairim_torch.data import load_dataset, make_groups, select_people
from fairim_torch.errors import FairimError

NAME, TALK = "What is your name?", "Who do you talk to?"
FORM = (
    f"Timestamp,{NAME},Where do you live?,{TALK}\n"
    '9:00,Ann Lee,north,"Bo Ng, Cy Ray"\n9:01,Bo Ng,south,"Cy Ray, Zed"\n'
    "9:02,Cy Ray,south,Di Fox\n9:03,Di Fox,north,\n"
)
FORM_TIES = "Ann Lee-Bo Ng Ann Lee-Cy Ray Bo Ng-Cy Ray Bo Ng-Zed Cy Ray-Di Fox"
PEOPLE = "id,area,gender\n" + "".join(f"p{n},{'ns'[n % 2]},{'fm'[n // 6]}\n" for n in range(12))
EDGES = "source,target\n" + "".join(f"p{n // 3},p{n + 1}\n" for n in range(11))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"layout": "survey"},
        {"target_column": TALK},
        {"source_column": NAME, "target_column": TALK},
        {"id_column": NAME, "target_column": "4"},
    ],
)
def test_a_column_that_lists_respondents_makes_a_survey(read, ties, members, keys):
    network = read(FORM, **keys)
    assert ties(network) == FORM_TIES
    assert members(network, "Where do you live?")["Where do you live?=south"] == ["Bo Ng", "Cy Ray"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,area,asks\nann,x,bo\nbo,y,cy\ncy,x,di\ndi,y,bo\n", "ann-bo bo-cy bo-di cy-di"),
        ("pupil,class,asks\n1,1,2;3\n2,2,3\n3,1,\n4,2,1\n", "1-2 1-3 1-4 2-3"),
        ("name,contact\nann,bo;cy\nbo,cy\ncy,\n", "ann-bo ann-cy bo-cy"),
        ("name,asks\nann,bo cy\nbo,ann cy\ncy,\n", "ann-bo ann-cy bo-cy"),
        ("from,to\nann,lee\nlee,ann lee\n", "ann lee-lee ann-lee"),
        ("Wave 2,Who do you ask?\nfrom,to\nann,bo\n", "ann-bo"),
        ("child;parent;w\n1;2;1,2\n2;3;2,3\n3;4;1\n4;1;3\n", "1-2 1-4 2-3 3-4"),
    ],
)
def test_names_are_ties_but_codes_and_weights_are_not(read, ties, text, expected):
    assert ties(read(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "name,area,likes,avoids\nann,x,bo;cy,di\nbo,y,cy,ann;di\ncy,x,di,bo\ndi,y,bo,\n",
        "name,area,asks\nann,x,bo;cy;ed\nbo,y,flo;gus\ncy,x,hal;ida\n",
    ],
)
def test_an_unclear_survey_is_refused_with_its_keys(read, text):
    with pytest.raises(FairimError, match=r"(?s)not clear.*layout=survey.*target_column"):
        read(text)


@pytest.mark.parametrize(
    "answer", ["don't know", "Don\u2019t know.", "Not sure", "prefer not to say", "No-one"]
)
def test_declining_to_answer_names_nobody(read, answer):
    assert list(read(f"name,friend1,friend2\nann,bo,{answer}\nbo,,\n").ids) == ["ann", "bo"]


@pytest.mark.parametrize(
    "table",
    [
        PEOPLE,
        "id,group\n" + "".join(f"{n},{n % 2}\n" for n in range(12)),
        "1 a\n2 b\n3 a\n4 b\n",
        "ids,age\n1,33\n2,4\n3,1\n4,40\n",
    ],
)
def test_a_table_of_people_is_not_read_as_ties(read, table):
    with pytest.raises(FairimError, match=r"table of people.*dataset\.nodes"):
        read(table)
    assert read(table, source_column="1", target_column="2").arcs


def test_swapped_files_are_called_swapped(read):
    with pytest.raises(FairimError, match=r"swapped: .*people\.csv holds the ties"):
        read(PEOPLE, EDGES)


def test_examples_of_ids_are_distinct(read):
    with pytest.raises(FairimError, match=r'"id" has "x", "y"\.'):
        read(EDGES, "id,team\nx,a\nx,a\ny,a\n")


@pytest.mark.parametrize(
    ("last", "tie", "kept"),
    [("Total,,2", "", False), ("Total,,2", "bo,Total\n", True), ("Sum,x,30", "", True)],
)
def test_a_footer_without_ties_is_no_person(read, last, tie, kept):
    network = read(f"from,to\nann,bo\n{tie}", f"name,team,age\nann,x,20\nbo,y,21\n{last}\n")
    assert network.nodes == 2 + kept
    assert any("left out" in warning for warning in network.warnings) != kept


@pytest.mark.parametrize(
    ("common", "rare", "warned"),
    [
        ("harbour", "harbor", True),
        ("centre", "center", True),
        ("côte", "cote", True),
        ("vallée élevée", "vallee elevee", True),
        ("female", "male", False),
        ("northeast", "northwest", False),
        ("block a", "block b", False),
        ("grade10", "grade11", False),
    ],
)
def test_a_rare_label_one_slip_from_a_common_one_is_pointed_out(read, common, rare, warned):
    table = "id,area\n" + "".join(f"p{n},{common if n else rare}\n" for n in range(12))
    warnings = make_groups(read(EDGES, table), "area").warnings
    assert [f'"{rare}" (1 person)' in warning for warning in warnings] == [True] * warned


def test_labels_only_accents_apart_are_pointed_out_once_at_any_size(read):
    table = "id,area\n" + "".join(f"p{n},{('Île', 'Ile')[n % 2]}\n" for n in range(12))
    (warning,) = make_groups(read(EDGES, table), "area").warnings
    assert '"Ile" (6 people) and "Île" (6 people)' in warning


def test_the_sheet_with_two_columns_of_the_same_names_holds_the_ties(tmp_path, ties):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Collected in May"])
    sheets = {
        "Participants": ["Name,Area", "ann,x", "bo,y", "cy,x"],
        "Who knows whom": ["Person,Knows", "ann,bo", "bo,cy", "cy,ann"],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row.split(","))
    book.save(tmp_path / "book.xlsx")
    network = load_dataset("file", edges=tmp_path / "book.xlsx")
    assert (ties(network), list(network.node_columns)) == ("ann-bo ann-cy bo-cy", ["Area"])


def test_errors_name_the_network_and_the_way_to_give_people(read):
    network = read("from,to,area\nann,bo,x\n")
    with pytest.raises(FairimError, match=r"network in use: .*edges\.csv"):
        select_people(network, "given", ["cy"])
    with pytest.raises(FairimError, match=r"read_network\(edges, nodes="):
        make_groups(network, "gender")
    with pytest.raises(FairimError, match="layout=survey"):
        make_groups(network, "area")
