import csv
from pathlib import Path

import pandas as pd
import pytest

import fairim_torch as fairim
from experiments.typed_surveys import generate
from fairim_torch import run

FILES = ["dataset=file", "dataset.edges=survey.csv", "dataset.nodes=roster.csv"]


@pytest.fixture
def made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = generate(60, own_names=True)
    made.survey[:40].to_csv("survey.csv", index=False)
    made.roster.to_csv("roster.csv", index=False)
    return made


def rows_of(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def test_the_matches_give_the_roster_and_no_phantoms(made, capsys):
    assert run.main(["task=match", *FILES, "hydra.run.dir=out"]) == 0
    assert "dataset.matches=out/matches.csv" in capsys.readouterr().out.replace("\\", "/")
    rows = rows_of("out/matches.csv")
    assert list(rows) == ["respondent", "written", "id", "sure", "others"]
    network = fairim.read_network(
        "survey.csv", "roster.csv", matches="out/matches.csv", directed=True
    )
    assert sorted(network.node_id) == sorted(made.roster.id)
    ties = {(network.node_id[a], network.node_id[b]) for a, b in network.edge_index.t().tolist()}
    named = [(made.respondents[row], to) for (row, _), to in made.truth.items() if row < 40]
    assert len(ties - {(who, to.id) for who, to in named}) < 0.05 * len(ties)
    clear = {(who, to.id) for who, to in named if to.resolvable}
    assert len(ties & clear) > 0.9 * len(clear)


@pytest.mark.parametrize("again", [["dataset.matches=out/matches.csv", "hydra.run.dir=new"], []])
def test_corrections_survive_longer_exports(made, again):
    run.main(["task=match", *FILES, "hydra.run.dir=out"])
    rows = rows_of("out/matches.csv")
    sure = rows.index[(rows.sure == "yes") & (rows.id != "") & (rows.written != rows.respondent)]
    stranger = rows.index[(rows.sure == "no") & (rows.id == "")][0]
    edits = {sure[0]: "s60", sure[1]: "", stranger: "a newcomer"}
    for at, person in edits.items():
        rows.loc[at, "id"] = person
    rows.to_csv("out/matches.csv", index=False, sep=";")
    for length in (45, 51):
        made.survey[:length].to_csv("survey.csv", index=False)
        assert run.main(["task=match", *FILES, *(again or ["hydra.run.dir=out"])]) == 0
        if again:
            Path("new/matches.csv").replace("out/matches.csv")
    after = rows_of("out/matches.csv").set_index(["respondent", "written"])
    assert len(after) > len(rows)
    assert {at: after.id[rows.respondent[at], rows.written[at]] for at in edits} == edits
    assert after.others.str.startswith("kept").sum() == len(edits)
    network = fairim.read_network("survey.csv", "roster.csv", matches="out/matches.csv")
    assert set(network.node_id) - set(made.roster.id) == {"a newcomer"}


def test_someone_who_answers_late_is_then_matched():
    survey = pd.DataFrame(
        {"name": ["Ann Lee", "Bo Ray", "Cy Fox"], "friend": ["cy fox", "Ann", "Bo"]}
    )
    first = fairim.match(survey[:2], layout="survey")
    assert first.rows[0].id == ""
    assert fairim.match(survey, layout="survey", matches=first.to_frame()).rows[0].id == "Cy Fox"


def test_what_was_typed_stays_text(tmp_path):
    survey = pd.DataFrame({"name": ["Ann Lee", "Bo Ray"], "friend": ["=Bo Ray", "\x1b[31mZed"]})
    found = fairim.match(survey, layout="survey")
    assert "\x1b" not in str(found)
    found.save(tmp_path / "matches.csv")
    with open(tmp_path / "matches.csv", newline="") as file:
        assert list(csv.reader(file))[1][1] == "'=Bo Ray"
    assert (
        fairim.read_network(survey, layout="survey", matches=tmp_path / "matches.csv").num_edges
        == 2
    )


def test_it_needs_a_survey_and_is_no_sweep(made, capsys):
    assert run.main(["task=match"]) != 0
    assert "needs your survey" in capsys.readouterr().err
    assert run.main(["-m", "task=match", *FILES]) != 0
