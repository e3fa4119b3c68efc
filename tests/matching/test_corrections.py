"""A planner's corrections, from the matches to the workbook and the plan."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

import fairim_torch as fairim
from fairim_torch import FairimError, run
from fairim_torch.data import load_dataset, make_groups

NAMES = ["Asha Rao", "Geeta Hegde", "Mohan Patil", "Ravi Naik", "Usha Joshi", "Vijay Khan"]
FILES = ["dataset=file", "dataset.edges=survey.csv", "dataset.nodes=roster.csv"]
FRIENDS = ["dataset.layout=survey", "dataset.target_column=[Friend 1,Friend 2]"]
RIVALS = "Who do you NOT get along with?"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    people = [*NAMES, "Lata Pai", "Lata Pai"]
    roster = [f"00{at + 1},{name},{'ab'[at % 2]}" for at, name in enumerate(people)]
    Path("roster.csv").write_text("\n".join(["id,name,caste", *roster]))
    rows = [
        f"{who},{NAMES[at - 1]},{NAMES[at - 2][:-1]},{NAMES[(at + 2) % 4][:-2]}"
        for at, who in enumerate(NAMES)
    ]
    Path("survey.csv").write_text("\n".join([f"Your name,Friend 1,Friend 2,{RIVALS}", *rows]))


def write_matches(typed, others=""):
    """Asha's "Vijay Khan", in row 2, is the only tie. The other ids have lost their zeros."""
    own = [f"{name},{name},{at + 1},yes," for at, name in enumerate(NAMES)]
    first = f'Asha Rao,Vijay Khan,"{typed}",yes,{others}'
    Path("m.csv").write_text("\n".join(["respondent,written,id,sure,others", first, *own]))


def read(typed, others=""):
    write_matches(typed, others)
    return load_dataset("file", edges="survey.csv", nodes="roster.csv", matches="m.csv")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("2", "002"), ("hegde geeta", "002"), ("007 (Lata Pai, a)", "007"), ("Nobody", "")],
)
def test_an_id_is_read_as_it_was_meant(typed, meant):
    network = read(typed)
    assert network.nodes == 8
    assert {network.ids[v] for v in network.sources} - {"001"} == {meant} - {""}
    again = fairim.match("survey.csv", "roster.csv", matches="m.csv")
    assert [row.id for row in again.rows if row[:2] == ("Asha Rao", "Vijay Khan")] == [meant]


@pytest.mark.parametrize("typed", ["0155", "2, 3", "Lata Pai", "007 (Lata Pai); 008 (Lata Pai)"])
def test_a_slip_is_refused_with_its_row(typed):
    with pytest.raises(FairimError, match=r"row 2 of m\.csv"):
        read(typed)


@pytest.mark.parametrize(
    ("typed", "others"),
    [("Tom Stranger", ""), ("Geeta Hegde (new)", ""), ("Vijay Khan", "kept as you left it")],
)
def test_a_new_person_makes_no_group_and_is_no_stray_heading(typed, others):
    network = read(typed, others)
    groups = make_groups(network, "caste")
    assert typed in network.ids
    assert (groups.names, groups.sizes.tolist()) == (("caste=a", "caste=b"), [4, 4])
    assert "heading" not in " ".join(network.warnings)


def test_the_command_asks_which_questions_name_ties(capsys):
    assert run.main(["task=inspect", *FILES, "hydra.run.dir=out"]) != 0
    assert "look typed, so one person may count as several" in capsys.readouterr().err
    assert run.main(["task=match", *FILES, "hydra.run.dir=out"]) != 0
    assert f"dataset.target_column=[{RIVALS}]" in capsys.readouterr().err
    assert run.main(["task=match", *FILES, *FRIENDS, "hydra.run.dir=out"]) == 0
    assert 'names ties in "Friend 1", "Friend 2".' in capsys.readouterr().out
    assert "Mohan Pat," not in Path("out/matches.csv").read_text()


def test_the_plan_beside_the_workbook_repeats_the_run():
    write_matches("Tom Stranger")
    keys = ["dataset.matches=m.csv", "groups=caste", "names=name", "include=[Tom Stranger]", "k=2"]
    keys += ["model.p=0.3", "samples=200", "attended=[003]"]
    assert run.main([*FILES, *FRIENDS, *keys, "report=false", "hydra.run.dir=a"]) == 0
    rows = load_workbook("a/list.xlsx").worksheets[0].values
    assert ("Tom Stranger", "Tom Stranger") in [row[:2] for row in rows]
    assert ("003", "Mohan Patil", "yes") in load_workbook("a/list.xlsx")["Earlier rounds"].values
    Path("m.csv").unlink()
    Path("b").mkdir()
    Path("b/plan.json").write_text("the planner's own")
    assert run.main(["plan=a/plan.json", "report=false", "hydra.run.dir=b", "overwrite=true"]) == 0
    first, second = (json.loads(Path(each, "result.json").read_text()) for each in "ab")
    assert all(first[key] == second[key] for key in ("seeds", "attended", "influence"))
    assert Path("b/plan.json").read_text() == "the planner's own"
