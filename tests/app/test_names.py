import json
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "docs/example"
FILES = {name: (EXAMPLE / name).read_bytes() for name in ("roster.csv", "survey.csv")}


@pytest.fixture
def typist(newcomer):
    assert "People typed these names themselves" in newcomer.post("files", FILES)
    newcomer.post("match")
    return newcomer


def row_of(planner, written):
    found = planner.work.dataset.files.matches
    return next(each.row for each in found.doubts if found.rows[each.row].written == written)


def friends_of(planner, who):
    network = planner.work.dataset.network
    ends = network.edge_index[1, network.edge_index[0] == network.node_id.index(who)]
    return {network.node_id[end] for end in ends.tolist()}


def test_nothing_is_matched_until_the_planner_asks(newcomer):
    newcomer.post("files", FILES)
    assert (newcomer.work.unread or newcomer.work.dataset).files.matches is None


def test_matching_gives_the_roster_and_asks_about_the_doubtful(typist):
    page = typist.open("names")
    assert "4 are in doubt" in page and "Thomas Brown, 7A wrote “Mr Okafor”" in page
    assert len(typist.work.dataset.ids) == 9
    assert typist.work.choices.names == ("name",)


@pytest.mark.parametrize(
    ("form", "friends"),
    [
        ({"choice": "1"}, {"s6"}),
        ({"choice": "nobody"}, set()),
        ({"choice": "new"}, {"Mr Okafor"}),
        ({"person": "Lena Fischer, 7B (s9)"}, {"s9"}),
    ],
)
def test_a_click_changes_the_tie_and_can_be_undone(typist, form, friends):
    row, before = row_of(typist, "Mr Okafor"), friends_of(typist, "s4")
    assert "3 are in doubt" in typist.post("name", row=row, **form)
    assert friends_of(typist, "s4") == before - {"s5"} | friends
    typist.post("name", row=row, choice="undo")
    assert friends_of(typist, "s4") == before


def test_someone_who_is_on_no_list_is_refused_with_a_suggestion(typist):
    page = typist.post("name", row=row_of(typist, "Jo Walker"), person="Lena Fisher")
    assert 'Did you mean "Lena Fischer, 7B (s9)"' in page and "4 are in doubt" in page


def test_matches_edited_in_a_spreadsheet_come_back(typist):
    edited = typist.fetch("matches.csv").data.replace(b"my sister,,", b"my sister,s9,")
    typist.post("match", {"matches.csv": edited})
    assert "s9" in friends_of(typist, "s1")


def test_the_answers_survive_in_a_plan_for_a_longer_export(typist):
    typist.post("name", row=row_of(typist, "Mr Okafor"), choice="1")
    plan = typist.fetch("plan.json").data
    assert json.loads(plan)["files"] == ["survey.csv", "roster.csv"]
    typist.post("forget")
    assert "Now add the plan's files" in typist.post("files", {"plan.json": plan})
    longer = FILES["survey.csv"] + b"2025-03-04 10:00,Ivan Petrov,Amina,,\n"
    page = typist.post("files", {"roster.csv": FILES["roster.csv"], "week 2.csv": longer})
    assert "The plan is open" in page
    assert "s6" in friends_of(typist, "s4") and "s8" in friends_of(typist, "s1")


def test_matches_cannot_be_read_from_this_computer(planner):
    assert "Files are not named here" in planner.post("correction", other="matches=x.csv")
