import re

import pytest

from fairim_torch.app import pictures
from fairim_torch.app.choices import keywords
from fairim_torch.app.reading import plain_and_keys, typed_keys
from tests.app.planner import stars, table

AMBIGUOUS = b"name,likes,avoids\nann,bo;cy,di\nbo,cy,ann;di\ncy,di,bo\ndi,bo,\n"
SURVEY = table(
    [["name", "year", "friend 1", "friend 2"]]
    + [[f"p{n}", "ab"[n % 2], f"p{(n + 1) % 9}", f"p{(n + 3) % 9}"] for n in range(9)]
)


def test_the_example_is_called_generated_and_needs_no_choices(newcomer):
    page = newcomer.post("example")
    assert "Generated example" in page
    assert "People62" in page and "transgender (4)" in page
    choices = newcomer.work.choices
    assert (choices.groups, choices.k, choices.costs) == (("gender",), "7", "cost")


@pytest.mark.parametrize("step", [1, -1])
def test_two_files_are_told_apart_in_any_order_and_by_any_name(newcomer, step):
    files = dict(zip(["1.csv", "2.csv"], list(stars().values())[::step], strict=True))
    page = newcomer.post("files", files)
    assert "People19" in page and "both ways16" in page and "big (16) small (3)" in page


@pytest.mark.parametrize("step", [1, -1])
def test_the_files_can_come_one_at_a_time(newcomer, step):
    first, second = list(stars().items())[::step]
    newcomer.post("files", dict([first]))
    assert "big (16)" in newcomer.post("files", dict([second]), beside="")


def test_each_column_shows_its_role(newcomer):
    page = newcomer.post("files", {"survey.csv": SURVEY})
    assert "name who p0 · p1" in page and "year about the person a · b" in page
    assert "friend 1 tied to p1" in page and "friend 2 tied to p3" in page


def test_a_survey_starts_from_who_people_are_and_not_from_outsiders(newcomer):
    rows = [["name", "consent", "heard from", "gender", "friends"]]
    for n in range(12):
        friends = f"p{(n + 1) % 12}; {'my mum' if n == 0 else f'p{(n + 3) % 12}'}"
        rows.append([f"p{n}", "yes", ["poster", "staff"][n % 2], "fmx"[n % 3], friends])
    newcomer.post("files", {"survey.csv": table(rows)})
    page, work = newcomer.open("choose"), newcomer.work
    page = page.partition("How many can you invite?")[0]
    assert "consent" not in page and "heard from" in page and "gave no answer" in page
    asked = keywords(work.choices, work.dataset)
    assert (asked["groups"], asked["blanks"]) == (["gender"], "ignore")
    page = newcomer.solve(groups="2", goal="quota", blanks_grouped="on")
    assert "Unknown 1 person" in page and "blanks=" not in page


def test_a_question_can_be_left_out_and_put_back(newcomer):
    assert "both ways18" in newcomer.post("files", {"survey.csv": SURVEY})
    roles = ["id", "other", "tie", "ignored"]
    assert "both ways9" in newcomer.post("correction", role=roles)
    assert newcomer.work.dataset.files.keys["ignore_columns"] == ["friend 2"]
    assert "one way9" in newcomer.post("correction", role=roles, directed="true")
    assert "both ways18" in newcomer.post("correction", role=[*roles[:3], "tie"])
    assert "both ways18" in newcomer.post("correction", action="reset")


def test_an_ambiguous_file_offers_its_readings(newcomer):
    page = newcomer.post("files", {"class.csv": AMBIGUOUS})
    readings = newcomer.work.unread.readings
    assert len(readings) > 1 and all(each.summary in page for each in readings)
    assert "Is this your network?" in newcomer.post("reading", reading="1")
    assert newcomer.work.dataset.files.keys == readings[1].keys


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"scan.pdf": b"%PDF-1.7"}, "scan.pdf is a PDF"),
        ({"empty.csv": b""}, "empty.csv"),
        ({f"{n}.csv": b"a,b" for n in range(3)}, "These are 3"),
    ],
)
def test_a_bad_upload_names_its_cause_and_replaces_nothing(planner, files, cause):
    assert cause in planner.post("files", files)
    assert "People19" in planner.post("back")


def test_a_correction_keeps_the_choices_and_other_files_do_not(planner):
    planner.solve(k="lots", goal="maximin")
    planner.post("correction", directed="true")
    assert planner.work.choices.goal == "maximin"
    planner.post("example")
    assert planner.work.choices.goal == "dc"


def test_settings_are_typed_as_the_messages_spell_them():
    typed = "\"dataset.target_column=[a b,'c,d',007]\" dataset.header=false skip_rows=2 sheet=01"
    keys = {"target_column": ["a b", "c,d", "007"], "header": False, "skip_rows": 2, "sheet": "01"}
    assert typed_keys(typed) == keys


def test_advice_on_settings_is_set_apart_from_the_cause():
    cause, advice = 'a.csv has no "x". Did you mean "y"?', "Set dataset.sheet. Then go on."
    assert plain_and_keys(f"{cause} {advice}") == (cause, advice)
    assert plain_and_keys("dataset.header is wrong.") == ("dataset.header is wrong.", "")


def test_the_picture_gives_each_group_its_look_and_keeps_the_listed(planner, monkeypatch):
    dataset = planner.work.dataset
    whole = pictures.network_picture(dataset, dataset.attributes[0], planner.work.people)
    assert re.findall(r'(look\d)"[^>]*></polygon></svg>(\w+)', whole) == [
        ("look0", "Big"),
        ("look1", "Small"),
    ]
    assert set(re.findall(r'look1"[^>]*><title>(\w+)', whole)) == {"c", "c0", "c1"}
    assert re.search('class="ties" d="(.*?)"', whole)[1].count("M") == 16
    monkeypatch.setattr(pictures, "MOST_PEOPLE", 3)
    part = pictures.network_picture(dataset, None, planner.work.people, ["c1"])
    drawn = {who: kind for kind, who in re.findall(r'"(\w+) look0"[^>]*><title>(\w+)', part)}
    assert drawn == {"c1": "seed", "c": "person", "a": "person"}
    assert "Only 3 of the 19 people" in part


def test_the_page_folds_advice_away_and_offers_an_errors_choices(newcomer):
    page = newcomer.post("files", {"mail.csv": b"sender,receiver\na,b\nb,c\n"})
    assert "read as undirected. Settings for this" in page
    page = newcomer.post("correction", other="dataset.target_column=reciever")
    assert newcomer.work.unread.error.file == "mail.csv" and "Use receiver" in page
    assert "Is this your network?" in newcomer.post("reading", choice="1")
    assert newcomer.work.dataset.files.keys == {"target_column": "receiver"}


def test_a_table_that_gave_no_network_can_be_described(newcomer):
    rows = ["Timestamp,a,b,c,d,e", "t0,x,y,z,v,w", "t1,Al,Ng,f,nurse,", "t2,Bo,Wu,m,nurse,aunt"]
    page = newcomer.post("files", {"form.csv": "\n".join(rows).encode()})
    assert "gave no network" in page and "Names their ties" in page
    assert "whole numbers" in newcomer.post("correction", skip_rows="one")
    newcomer.post("correction", skip_rows="0", header_rows="2")
    newcomer.post("correction", role=["ignored", "id", "id", "other", "tie", "tie"])
    dataset = newcomer.work.dataset
    assert (list(dataset.ids), dataset.ties) == (["Al Ng", "Bo Wu", "aunt", "nurse"], 3)
    assert "Timestamp" not in dataset.network and dataset.network["c"] == ["f", "m", "", ""]
