import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from pathlib import Path

import pytest
from filelock import FileLock

from fairim_torch.cli.arguments import key_of
from fairim_torch.cli.composer import Composer, job_part, job_values
from fairim_torch.cli.grid import plan
from fairim_torch.cli.job import ENTRY_KEYS, Request
from fairim_torch.cli.single import fresh_folder
from fairim_torch.settings import Settings

ROOT = Path(__file__).parents[2]
QUICK = ["samples=2000", "model.p=1", "report=false"]


def test_the_main_job_prints_its_table_and_writes_its_files(fairim, stored):
    ended = fairim("concept=dc", "dataset=antelope", "device=cuda", "hydra.run.dir=out")
    result = stored("out")["out"]
    assert ended.status == 0
    assert "generated" in ended.out
    assert ended.out.splitlines()[2].startswith(f"Ask:          {result['seeds'][0]}, ")
    assert re.search(r"^Ethnicity .*\n.*\nAsian ", ended.out, re.MULTILINE)
    assert result["groups"][0]["name"] == "ethnicity=asian"
    assert "samples" not in ended.out
    assert (result["concept"], result["k"], len(result["seeds"])) == ("dc", 25, 25)
    assert result["device"]["requested"] == "cuda"
    assert result["config"]["dataset"] == {"name": "antelope", "index": 0}
    assert {"load", "sample", "solve", "evaluate"} <= result["seconds"].keys()
    assert {"result.json", "seeds.csv", "report.html"} <= set(os.listdir("out"))
    assert not Path("out/.lock").exists()


def test_ids_stay_as_typed_and_the_recorded_command_repeats_the_run(fairim, stars, stored):
    assert fairim(*stars, *QUICK, "task=evaluate", "given=[007]", "hydra.run.dir=a").status == 0
    first = stored("a")["a"]
    assert (first["seeds"], first["influence"]["mean"]) == (["007"], 7)
    assert not Path("a/report.html").exists()
    again = shlex.split(first["config"]["command"])
    assert again[:3] == ["python", "-m", "fairim_torch.run"]
    assert fairim(*again[3:], "hydra.run.dir=b").status == 0
    assert stored("b")["b"]["groups"] == first["groups"]


def test_verbose_adds_the_method_and_changes_nothing_stored(fairim, stars, stored):
    assert "2,000 samples" in fairim(*stars, *QUICK, "k=2", "verbose=true").out
    (result,) = stored("outputs").values()
    assert "verbose" not in str(result["config"])


def test_seats_are_given_by_group_name(fairim, stars, stored):
    seats = "concept.seats={région=sud-été:1,région=north:0}"
    assert fairim(*stars, *QUICK, "k=1", "concept=quota", seats, "hydra.run.dir=a").status == 0
    assert [group["seeds"] for group in stored("a")["a"]["groups"]] == [0, 1]


def test_awkward_paths_and_texts_stay_text(fairim, stored):
    folder = Path("données [v2], a=b")
    folder.mkdir()
    (folder / "${k}.csv").write_text("source,target\n1,2\n")
    (folder / "it's.csv").write_text("id,${seed}\n1,${k}\n2,${k}\n")
    files = [f"dataset.edges={folder}/${{k}}.csv", f"dataset.nodes={folder}/it's.csv"]
    ended = fairim(
        "task=inspect", "dataset=file", *files, "groups=${seed}", f"hydra.run.dir={folder}/é, 1"
    )
    assert ended.status == 0
    assert stored(folder)["é, 1"]["groups"] == [{"name": "${seed}=${k}", "size": 2}]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("concept=maxmin", 'Did you mean "maximin"?'),
        ("concept=[dc,total]", "-m concept=dc,total"),
        ("concept=minimax", 'Did you mean "maximin"?'),
        ("budget=5", "k is the number of seeds"),
        ("output=here", "hydra.run.dir"),
        ("cocept=dc", 'Did you mean "concept"?'),
        ("p=0.2", 'Did you mean "model.p"?'),
        ("device.thread=2", 'Did you mean "device.threads"?'),
        ("concept.alpha=-1", "Add concept=welfare."),
        ("dataset=edges.csv", "dataset=file dataset.edges=edges.csv"),
        ("dataset=file dataset.edges=absent.csv", "absent.csv"),
        ("dataset.edges=my edges.csv", '"dataset.edges=my edges.csv"'),
        ("groups=etnicity", 'Did you mean "ethnicity"?'),
        ("groups=region,age", "groups=[region,age]"),
        ("k=0", "at least 1"),
        ("k=501", "500"),
        ("k=${nowhere}", "'nowhere' not found"),
        ("model.p=0,1", "model.p=0.1"),
        ("model.p=1.5", "between 0 and 1"),
        ("seed=12,13", "given=[12,13]"),
        ("--k=3", "key=value"),
        ("hydra/launcher=joblib", "add -m"),
        ("-m k=1,2 concept=dc,maxmin", 'Did you mean "maximin"?'),
        ("-m k=1,2 model.p=7", "between 0 and 1"),
        ("-m model.p=interval(0,1)", "List the values"),
        ("-m k=range(1,400) seed=range(0,400)", "159,600 jobs"),
        ("\x1b[2Jk=1", "\\x1b[2J"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(fairim, line, message):
    ended = fairim(*line.split())
    assert (ended.status, ended.out) == (1, "")
    assert message in ended.err
    assert ended.err.count("\n") == 1
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_a_run_replaces_results_only_when_asked(fairim, stored):
    line = ["task=inspect", "report=false", "hydra.run.dir=out", "hydra.output_subdir=.hydra"]
    assert fairim(*line).status == 0
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    refused = fairim(*line, "groups=gender")
    assert refused.status == 1
    assert "overwrite=true" in refused.err
    assert Path("out/.hydra/config.yaml") in before
    assert before == {path: path.read_bytes() for path in before}
    assert fairim(*line, "groups=gender", "overwrite=true").status == 0
    assert len(stored("out")["out"]["groups"]) == 2


def test_a_folder_that_another_run_holds_is_refused(fairim):
    with FileLock("out/.lock"):
        ended = fairim("task=inspect", "hydra.run.dir=out", "overwrite=true")
    assert ended.status == 1
    assert "Another run is writing" in ended.err


def test_runs_of_the_same_second_get_a_folder_each(fairim, stored, tmp_path):
    for _ in range(2):
        fairim("task=inspect", "report=false", "hydra.run.dir=runs/at${now:%%}")
    assert set(stored("runs")) == {"at%", "at%-2"}
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(fresh_folder, [tmp_path / "now"] * 8))) == 8


def test_a_users_own_config_files_are_composed(fairim, stored):
    Path("mine/study").mkdir(parents=True)
    Path("mine/study/small.yaml").write_text("# @package _global_\ntask: inspect\ngroups: age\n")
    assert fairim("--config-dir", "mine", "+study=small", "hydra.run.dir=out").status == 0
    result = stored("out")["out"]
    assert len(result["groups"]) == 7
    assert "--config-dir=mine +study=small" in result["config"]["command"]


@pytest.mark.parametrize(
    ("line", "ks"),
    [
        ("max_cost=9", [None]),
        ("max_cost=9 k=25", [25]),
        ("max_cost=9 +study=counted", [25]),
        ("max_cost=null,9 dataset=youth", [15, None]),
    ],
)
def test_with_max_cost_only_the_users_own_k_is_a_limit(tmp_path, line, ks):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/counted.yaml").write_text("# @package _global_\nk: 25\n")
    jobs = plan(Composer(folder=str(tmp_path)), [], ["costs=fee", *line.split()]).jobs
    assert [Request.parse(job.config, "").settings.k for job in jobs] == ks


def test_app_gets_its_own_arguments(fairim, monkeypatch):
    monkeypatch.setattr("fairim_torch.app.main", lambda words: len(words))
    assert fairim("app", "--help", "--port=0").status == 2


def test_cfg_shows_the_config_and_runs_nothing(fairim):
    ended = fairim("--cfg", "job", "dataset=youth", "given=[007]")
    assert ended.status == 0
    assert "- '007'" in ended.out
    assert not os.listdir()


def test_help_config_errors_and_inspect_do_not_import_torch(tmp_path):
    script = (
        "import sys; from fairim_torch.run import main\n"
        "lines = '--help', 'k=0', 'concept=x', 'groups=x', 'task=inspect', '-m task=inspect'\n"
        "print([main(line.split()) for line in lines], 'torch' in sys.modules)"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert ended.stdout.splitlines()[-1] == b"[0, 1, 1, 1, 0, 0] False"


def test_the_config_has_every_setting_with_its_default():
    values = job_values(job_part(Composer().compose(["dataset=file"])))
    assert set(values) == {field.name for field in fields(Settings)} | set(ENTRY_KEYS)
    settings = Request.parse(values, "").settings
    for field in fields(Settings):
        value = getattr(settings, field.name)
        assert getattr(value, "name", value) == getattr(field.default, "name", field.default)


def test_the_reference_names_every_key_and_choice():
    page = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    composer = Composer()
    words = [*ENTRY_KEYS, *(field.name for field in fields(Settings))]
    for group in ("dataset", "concept", "model", "solver", "device"):
        for name in composer.options(group):
            words += [name, *(f"{group}.{key}" for key in composer.keys(group, name))]
    assert {"model.p", "dataset.index", "dataset.edges"} < set(words)
    assert [word for word in words if f"`{word}`" not in page] == []


def test_every_example_in_the_help_is_a_valid_command(fairim, monkeypatch):
    # One example reads the folder that the example before it writes.
    monkeypatch.setattr("fairim_torch.cli.composer.fitted_model", {"pilot": {"p": [0.1, 0.2]}}.get)
    # The page, and a plan that it saved, are no keys of Hydra's and have tests of their own.
    examples = re.findall(
        r"^  fairim (?!app|plan=)(.*?)(?:  .*)?$", fairim("--help").out, re.MULTILINE
    )
    assert len(examples) > 20
    composer = Composer()
    for example in examples:
        arguments = [word for word in shlex.split(example) if word != "-m"]
        arguments = [word for word in arguments if key_of(word) != "hydra.run.dir"]
        assert plan(composer, [], arguments).jobs
