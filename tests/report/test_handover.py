"""The workbook for the field team, there and back, and the page for a funder."""

import html
import io
import re
from dataclasses import replace

import networkx as nx
import pytest
from openpyxl import load_workbook

import fairim_torch as fairim
from fairim_torch import run
from fairim_torch.report import funder_page, report_page, workbook
from fairim_torch.results import SeedResult, Spread
from tests.report import outcomes
from tests.report.outcomes import AWKWARD, about, group

IDS = ["007", "=1+1", "'quoted", "# 4", "12", "Zoë 李", "spare", "other", "before"]
SITES = ["10", "2", "2", "a/b", "a?b", ""]
COLUMNS = {"site": "village", "names": ["first", "last"], "contacts": "phone"}


def attributes(place):
    site = SITES[place % len(SITES)]
    return {
        "village": site,
        "first": "Ana",
        "last": f"No{place}",
        "phone": f"+0{place}",
        "hiv": "y",
    }


def planned():
    made = outcomes.result(IDS, 6, config=COLUMNS, attended=["before"])
    details = [
        SeedResult(who, attributes(place), about(1), None, "spare", None, attributes(6))
        for place, who in enumerate(made.seeds)
    ]
    return replace(made, seed_details=details)


def opened(result):
    return load_workbook(io.BytesIO(workbook(result)))


def sent_back(book, folder):
    book.save(folder / "list.xlsx")
    return fairim.solve(nx.path_graph(IDS), 1, attended=folder / "list.xlsx", samples=200)


def test_each_site_has_a_sheet_with_only_the_columns_chosen():
    book = opened(planned())
    sites = ["2", "10", "a b", "a b (2)", "No site"]
    assert book.sheetnames == [*sites, "Earlier rounds", "How to use this"]
    own = ["name", "village", "phone", "came"]
    assert list(book["10"].values) == [
        ("id", *own, "stand-in", *(f"stand-in {name}" for name in own)),
        ("007", "Ana No0", "10", "+00", None, "spare", "Ana No6", "10", "+06", None),
    ]


def test_a_missing_stand_in_is_explained():
    alone = replace(planned().seed_details[0], stand_in=None, stand_in_attributes=None)
    book = opened(replace(planned(), seed_details=[alone]))
    assert [cell.value for cell in book["10"][2][5:7]] == [None, "(nobody left)"]
    assert any("no stand-in" in line for (line,) in book["How to use this"].values)


def test_users_text_stays_text():
    made = outcomes.awkward()
    book = opened(replace(made, config={"site": "=x", "names": "id", "contacts": ["id"]}))
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value]
    assert {cell.data_type for cell in cells} == {"s"}
    assert set(AWKWARD) - {cell.value for cell in cells} == {AWKWARD[5]}
    assert len(book.sheetnames) == len(AWKWARD) + 1


def test_the_filled_workbook_starts_the_next_round(tmp_path):
    book = opened(planned())
    for sheet, answer in zip(book.worksheets, ["Yes", "no", "yes", None, "NO"], strict=False):
        for row in sheet.iter_rows(min_row=2):
            row[4].value = answer
    book["10"]["J2"] = "yes"
    book["2"].insert_rows(1)
    book["2"]["A1"] = "Visited on Monday"
    second = sent_back(book, tmp_path)
    assert set(second.attended) == {"=1+1", "'quoted", "# 4", "spare", "before"}
    assert set(second.absent) == {"007", "Zoë 李"}
    assert second.seeds[0] in {"12", "other"}
    with (tmp_path / "list.xlsx").open("rb") as file:
        again = fairim.solve(nx.path_graph(IDS), 1, attended=file, samples=200)
    assert (again.attended, again.absent) == (second.attended, second.absent)


@pytest.mark.parametrize(
    ("cell", "text", "cause"),
    [
        ("E2", "maybe", 'sheet "10".* row 2: write yes, no or nothing under "came", not "maybe"'),
        ("E1", "present?", 'sheet "10".* needs one column headed "came"'),
        ("E2", None, "does not say who came"),
    ],
)
def test_a_workbook_that_cannot_be_read_names_the_place(tmp_path, cell, text, cause):
    book = opened(replace(planned(), attended=[]))
    book["10"][cell] = text
    with pytest.raises(fairim.FairimError, match=cause):
        sent_back(book, tmp_path)


def test_the_command_writes_both_files_and_checks_the_columns_first(tmp_path, capsys):
    keys = ["dataset=youth", "samples=300", f"hydra.run.dir={tmp_path}", "overwrite=true"]
    assert run.main([*keys, "site=rase"]) == 1
    assert 'Did you mean "race"' in capsys.readouterr().err
    assert run.main([*keys, "site=RACE", "contacts=[gender]"]) == 0
    header, *rows = load_workbook(tmp_path / "list.xlsx")["white"].values
    network = fairim.load_network("youth")
    gender = dict(zip(network.node_id, network["gender"], strict=True))
    for who, column in (("id", "gender"), ("stand-in", "stand-in gender")):
        assert [gender[row[header.index(who)]] for row in rows] == [
            row[header.index(column)] for row in rows
        ]
    assert "generated" in (tmp_path / "funder.html").read_text()
    fairim.load_result(tmp_path).save(tmp_path, overwrite=True, handover=False)
    assert not [*tmp_path.glob("*.xlsx"), *tmp_path.glob("funder*")]


def test_names_take_the_place_of_ids_and_contacts_stay_out_of_the_report():
    result, page = planned(), report_page(planned())
    assert re.search(r"Ask: +Ana No0, Ana No1,", str(result))
    assert ">Ana No0</text>" in page and ">Ana No6</td>" in page and "+00" not in page
    twins = replace(result, config={"names": "first"})
    assert re.search(r"Ask: +Ana \(007\), Ana \(=1\+1\),", str(twins))


def funders_text(result):
    body = funder_page(result).partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def with_groups(small, seeds=1):
    sizes = {"caste=general": 303 - small, "caste=other": 201, "caste=rare": small}
    groups = [
        replace(group(name, size, size / 10), seeds=seeds, one_campaign=Spread(seeds, 9, 41))
        for name, size in sizes.items()
    ]
    secret = {"summary": "secret.csv", "nodes": 504, "generated": False}
    made = outcomes.result(["Secret Name", *IDS], groups=groups, warnings=["secret"])
    return replace(made, network=made.network | secret, config={"command": "secret"})


def test_the_funders_page_names_nobody_and_says_what_to_expect():
    text = funders_text(with_groups(3))
    assert "General about 300 up to 45 10%" in text and "probability 0.1" in text
    assert "to give every group its fair share" in text
    assert not re.search("(?i)secret|rare|007|seed|<svg", text)


def test_the_funders_page_promises_a_minimum_only_to_groups_that_have_one():
    made = with_groups(30)
    groups = [replace(each, target=float(not at)) for at, each in enumerate(made.groups)]
    text = funders_text(replace(made, groups=groups))
    assert "Some groups have a minimum. Every such group can expect its minimum" in text


def test_no_small_count_can_be_read_or_worked_out_from_the_funders_page():
    pages = {funder_page(with_groups(small, seeds)) for small in (1, 2, 4, 7) for seeds in (1, 3)}
    assert len(pages) == 1
