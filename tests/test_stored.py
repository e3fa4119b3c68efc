"""What release 0.1.0 stored must open whole, and its sweeps must resume."""

import json
import shutil
from pathlib import Path

import pytest

import fairim_torch as fairim
from fairim_torch.cli import composer
from fairim_torch.run import main
from fairim_torch.sweeps import later_keys

STORED = Path(__file__).with_name("stored")
TYPES = {
    "solve": fairim.Result,
    "lottery": fairim.Result,
    "evaluate": fairim.Result,
    "compare": fairim.Comparison,
    "frontier": fairim.Frontier,
    "budget": fairim.Budget,
    "inspect": fairim.Inspection,
}
SWEEP = [
    *("-m", "dataset=file", "dataset.edges=edges.csv", "dataset.nodes=people.csv"),
    *("groups=neighbourhood", "samples=4000", "report=false", "people=false"),
    "concept=dc,welfare",
]


def leaves(value, path=()):
    if not (value and isinstance(value, dict | list)):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, part in parts for at, leaf in leaves(part, (*path, key)).items()}


def results_under(folder):
    return {file: file.read_bytes() for file in folder.glob("multirun/*/*/result.json")}


@pytest.fixture
def study(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "study")
    monkeypatch.chdir(tmp_path / "study")
    return tmp_path / "study"


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    """Configs with more keys than today's, whose defaults are null and not."""
    configs = shutil.copytree(later_keys.CONFIGS, tmp_path / "configs")
    for file, lines in {
        "config.yaml": "later: null\nlater_count: 3\n",
        "model/ic.yaml": "later_switch: false\n",
        "dataset/file.yaml": "later_rule: auto\n",
    }.items():
        with open(configs / file, "a") as config:
            config.write(lines)
    monkeypatch.setattr(later_keys, "CONFIGS", configs)
    monkeypatch.setattr(composer, "CONFIGS", configs)
    # Today's settings would refuse the keys.
    monkeypatch.setattr("fairim_torch.cli.grid._check_that_some_can_run", lambda jobs: None)


@pytest.mark.parametrize("name", TYPES)
def test_a_stored_result_opens_shows_and_saves_all_that_it_held(name, tmp_path):
    outcome = fairim.load_result(STORED / name)
    assert type(outcome) is TYPES[name]
    assert "generated" in str(outcome)
    assert len(outcome.to_frame())
    outcome.save(tmp_path)
    old, new = (json.loads((at / "result.json").read_bytes()) for at in (STORED / name, tmp_path))
    assert set(old.pop("files")) <= set(new["files"])
    assert leaves(old).items() <= leaves(new).items()
    for file in (STORED / name).glob("people*.csv"):
        assert (tmp_path / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("release", ["today", "later"])
def test_a_stored_sweep_resumes_with_nothing_run_again(release, request, study, capsys):
    if release == "later":
        request.getfixturevalue("later_release")
    (folder,) = study.glob("multirun/*")
    assert fairim.load_sweep(folder).results["k"].tolist() == [25, 25]
    before = results_under(study)
    assert main(SWEEP) == 0
    assert "2 kept from before" in capsys.readouterr().out
    assert results_under(study) == before
    sweep = fairim.load_sweep(folder)
    assert (sweep.varied, len(sweep.groups), len(sweep.unfinished)) == (("concept",), 6, 0)


@pytest.mark.parametrize(
    ("key", "default", "other"),
    [("later", None, 1), ("later_count", 3, 4), ("model.later_switch", False, True)],
)
@pytest.mark.usefixtures("later_release")
def test_a_later_key_at_another_value_makes_other_jobs(study, key, default, other):
    (folder,) = study.glob("multirun/*")
    main([*SWEEP, f"{key}={other}", "concept=dc", f"hydra.sweep.dir={folder}"])
    sweep = fairim.load_sweep(folder)
    assert set(sweep.varied) == {"concept", key}
    assert sweep.results[key].tolist() == [default, default]
    assert sweep.unfinished[key].tolist() == [other]
