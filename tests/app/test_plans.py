import json
from pathlib import Path

import pytest

import fairim_torch as fairim
from fairim_torch import run
from tests.app.planner import stars

STORED = Path(__file__).parents[1] / "stored/plan"


def plan(**fields):
    content = {"format": "fairim plan", "format_version": 1, "files": [*stars()], **fields}
    return json.dumps(content).encode()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    for name, content in stars().items():
        (tmp_path / "study" / name).write_bytes(content)
    return tmp_path / "study"


def ran(path, *words):
    assert (
        run.main([f"plan={path}", *words, "report=false", "hydra.run.dir=out", "overwrite=true"])
        == 0
    )
    return fairim.load_result("out")


def test_a_plan_reopens_and_runs_as_it_was_saved(planner, folder, few_samples):
    form = {"groups": ["0", "1"], "bins-1": "20", "crossed": "on", "site": "0", "contacts": "2"}
    planner.solve(goal="floor", floor="7.5", p="50", attendance="80", **form)
    planner.post("again", verb="bar", person="b")
    planner.post("round", came="0", k="1")
    answer, saved = planner.work.answer, planner.fetch("list/plan.json").data
    planner.post("forget")
    assert "The plan is open. Check" in planner.post("files", {"plan.json": saved, **stars()})
    assert planner.work.choices.rounds == answer.choices.rounds
    assert planner.fetch("plan.json").data == saved

    (folder / "plan.json").write_bytes(saved)
    again = ran(folder / "plan.json", few_samples)
    assert (again.seeds, again.influence) == (answer.result.seeds, answer.result.influence)


def test_a_plan_remembers_the_list_that_was_picked_from_the_trade_off(planner):
    planner.solve(goal="total", p="50")
    saved = planner.fetch("list/plan.json", list=len(planner.work.answer.options) - 1).data
    planner.post("files", {"plan.json": saved})
    planner.solve(goal="total", p="50")
    assert planner.seeds == ["a", "c"]


def test_typed_keys_replace_the_plans(folder, few_samples):
    settings = {"k": 2, "groups": ["side"], "concept": {"name": "floor", "fraction": 0.1}}
    (folder / "plan.json").write_bytes(plan(settings=settings))
    found = ran(folder / "plan.json", "k=1", "concept=total", few_samples)
    assert (found.seeds, found.concept) == (["a"], "total")


def test_the_page_says_what_it_cannot_take_from_a_plan(planner):
    settings = {"k": 2, "groups": "side", "concept": "leximin", "exclude": "people.csv"}
    page = planner.post("files", {"plan.json": plan(settings=settings)})
    assert "could not take over its concept, exclude" in page
    assert planner.work.choices.barred == ()


def test_the_stored_plan_opens_on_the_page_and_runs(newcomer, folder, few_samples):
    files = {path.name: path.read_bytes() for path in STORED.iterdir()}
    assert "The plan is open. Check" in newcomer.post("files", files)
    choices = newcomer.work.choices
    assert (choices.goal, choices.site, choices.attended) == ("maximin", "class", ["s1"])
    assert "Jo Walker" in newcomer.work.dataset.ids
    found = ran(STORED / "plan.json", few_samples)
    assert (found.network["nodes"], found.attended, len(found.seeds)) == (10, ["s1"], 2)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"settings": {"concept": {"_target_": "mine.Concept"}}}, "no key '_target_'"),
        ({"settings": {"bins": {"_target_": "mine.cut"}}}, "never names code"),
        ({"settings": {"concept": {"name": "mine.concept"}}}, "concept must be one of"),
        ({"settings": {"model": "mine:model"}}, "model must be one of"),
        ({"settings": {"solver": "greedy"}}, "no setting 'solver'"),
        ({"settings": {"hydra.run.dir": "elsewhere"}}, "no setting 'hydra.run.dir'"),
        ({"reading": {"matches": "other.csv"}}, "no key 'matches'"),
        ({"files": ["../ties.csv"]}, "can have no folder"),
        ({"matches": [["a"]]}, "five cells"),
        ({"settings": [1]}, "is damaged"),
        ({"format_version": 2}, "later version"),
    ],
)
def test_a_plan_that_is_more_than_data_is_refused_everywhere(
    planner, folder, capsys, fields, cause
):
    assert cause in planner.post("files", {"plan.json": plan(**fields)})
    (folder / "plan.json").write_bytes(plan(**fields))
    assert run.main([f"plan={folder / 'plan.json'}"]) == 1
    assert cause in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"reading": {"sheet": "${k}"}}, "must be a plain value"),
        ({"files": ["x.csv"]}, "not beside"),
    ],
)
def test_the_command_evaluates_nothing_in_a_plan_and_needs_its_files(folder, capsys, fields, cause):
    (folder / "plan.json").write_bytes(plan(**fields))
    assert run.main([f"plan={folder / 'plan.json'}"]) == 1
    assert cause in " ".join(capsys.readouterr().err.split())
