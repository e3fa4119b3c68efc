"""The user's own concepts, solvers and models as Hydra's `_target_`, and several in one job."""

import sys
from pathlib import Path

import pytest
import torch

from fairim_torch import collect, load_result
from fairim_torch.cli.composer import Composer, job_part, job_values
from fairim_torch.cli.grid import plan
from fairim_torch.cli.targets import with_functions
from fairim_torch.sweeps import load_sweep

MINE = """
from weights import DEFAULT

def least(shares, weight=DEFAULT):
    return weight * shares[..., :-1].amin(-1)

def make(weight=DEFAULT):
    return lambda shares: least(shares, weight)

class Least:
    def __init__(self, weight=DEFAULT):
        self.weight = weight

    def __call__(self, shares):
        return least(shares, self.weight)

def three():
    return 3

def broken(shares):
    return 1 / 0

def leaves(problem):
    return ["a", "x"]

def nobody_else(masks, generator):
    return masks
"""
QUICK = ["k=2", "samples=500", "precision=0.5", "report=false"]


def forget_modules():
    for name in ("mine", "weights"):
        sys.modules.pop(name, None)


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    """A working folder with the user's code, which is not on the path, as under `fairim`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("mine.py").write_text(MINE)
    Path("weights.py").write_text("DEFAULT = 1\n")
    files = {
        "concept/doubled": "_target_: mine.least\n_partial_: true\nweight: 2",
        "study/own": "# @package _global_\nconcept: {_target_: mine.Least, weight: 5}\n"
        "model: {_target_: mine.nobody_else}",
    }
    for name, text in files.items():
        Path("conf", name).parent.mkdir(parents=True)
        Path("conf", f"{name}.yaml").write_text(text)
    yield
    forget_modules()


def values_of(line):
    return job_values(job_part(Composer(folder="conf").compose(line.split())))


@pytest.mark.parametrize(
    ("line", "name", "weight"),
    [
        ("concept=welfare concept._target_=mine.least", "least", 1),
        ("+concept._target_=mine.least +concept.weight=2", "least", 2),
        ("concept._target_=mine.least concept._partial_=true concept.weight=${k}", "least", 25),
        ("concept._target_=mine.Least concept.weight=3", "Least", 3),
        ("concept._target_=mine.Least +concept._args_=[4] concept.name=mine", "mine", 4),
        ("concept._target_=mine.make concept.weight._target_=mine.three", "make", 3),
        ("concept={_target_:mine.least,weight:6}", "least", 6),
        ("concept=doubled", "least", 2),
        ("concept=doubled concept.weight=7", "least", 7),
        ("+study=own", "Least", 5),
    ],
)
def test_each_way_to_write_a_target_gives_the_function(line, name, weight):
    concept = with_functions(values_of(line))["concept"]
    assert (concept["name"], concept["function"](torch.tensor([0.5, 1, 0]))) == (name, weight / 2)


@pytest.mark.parametrize("line", ["+model._target_=mine.nobody_else", "+study=own"])
def test_the_default_models_keys_are_no_arguments_of_the_users(line):
    assert with_functions(values_of(line))["model"]["function"] is sys.modules["mine"].nobody_else


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("concept._target_=absent.f", 'no module "absent"'),
        ("concept._target_=mine.lest", 'Did you mean "least"?'),
        ("concept._target_=mine", "my_module.f"),
        ("concept._target_=weights.DEFAULT", "not a function"),
        ("concept._target_=mine.three", "_partial_=true"),
        ("concept._target_=mine.least concept.wait=2", "unexpected keyword argument 'wait'"),
        ("concept=mine.least", "concept._target_=mine.least"),
        ("task=compare concept=[dc,maxmin]", 'Did you mean "maximin"?'),
        ("task=compare concept=[dc,total] concept.alpha=1", "None of the concepts"),
        ("task=compare concept={dc,total}", "name:value pairs"),
        ("task=compare given={a:[1],a:[2]}", '"a" twice'),
        ("solver=[greedy,degree]", "task=compare"),
    ],
)
def test_a_slip_gets_one_line(fairim, line, message):
    ended = fairim(*line.split())
    assert (ended.status, ended.err.count("\n")) == (1, 1)
    assert message in ended.err


def test_several_choices_become_lists_and_mappings_with_each_ones_options():
    line = (
        "task=compare concept=[dc,welfare,doubled] concept.alpha=0.5 solver={vite:greedy,é:exact}"
    )
    values = values_of(f"{line} solver.time_limit=1")
    assert values["concept"][:2] == [{"name": "dc"}, {"name": "welfare", "alpha": 0.5}]
    assert values["concept"][2]["_target_"] == "mine.least"
    assert values["solver"] == {"vite": {"name": "greedy"}, "é": {"name": "exact", "time_limit": 1}}
    line = "task=compare concept={a:welfare,b:{name:welfare,alpha:0.5}} concept.a.alpha=-4"
    assert [each["alpha"] for each in values_of(line)["concept"].values()] == [-4, 0.5]


@pytest.mark.parametrize(
    ("typed", "given"),
    [
        ("[12,13]", ["12", "13"]),
        ("[[12],[007,13]]", [["12"], ["007", "13"]]),
        ("{ours:C:\\a.csv,'à:b':[007,${k}]}", {"ours": "C:\\a.csv", "à:b": ["007", "${k}"]}),
    ],
)
def test_given_lists_stay_text(typed, given):
    assert values_of(f"task=compare given={typed}")["given"] == given


def test_a_job_is_renamed_when_its_function_a_helper_or_a_given_file_changes():
    def name():
        line = ["task=compare", "concept=[dc,doubled]", "given={ours:a.csv,theirs:[1]}"]
        return plan(Composer(folder="conf"), [], line).jobs[0].name

    names = []
    for file in ("a.csv", "unrelated.py", "mine.py", "weights.py", "a.csv"):
        with open(file, "a") as changed:
            changed.write("# changed\n")
        names.append(name())
    assert names[0] == names[1] and len(set(names)) == 4


def test_a_users_solver_runs(fairim, stars, stored):
    line = [*stars, *QUICK, "model.p=1", "solver._target_=mine.leaves", "hydra.run.dir=a"]
    assert fairim(*line).status == 0
    assert sorted(stored("a")["a"]["seeds"]) == ["a", "x"]


def test_a_users_model_scores_a_list(fairim, stars, stored):
    line = [*stars, *QUICK, "task=evaluate", "given=[007,7]", "model._target_=mine.nobody_else"]
    assert fairim(*line, "concept=total", "hydra.run.dir=b").status == 0
    assert stored("b")["b"]["influence"]["mean"] == 2


def test_a_sweep_of_a_users_concept_opens_where_the_function_does_not_exist(fairim, stars, stored):
    line = [*stars, *QUICK, "concept._target_=mine.least", "concept.concave=false,true"]
    assert fairim("-m", *line, "hydra.sweep.dir=sweep").status == 0
    results = stored("sweep")
    assert sorted(result["bound"] is None for result in results.values()) == [False, True]
    assert all(sorted(result["seeds"]) == ["007", "7"] for result in results.values())
    forget_modules()
    Path("mine.py").write_text("raise SystemExit('imported')")
    assert load_sweep("sweep").results["concept"].tolist() == ["least"] * 2
    assert load_result(Path("sweep", next(iter(results)))).concept == "least"
    assert collect.main(["sweep"]) == 0


def test_a_function_that_raises_keeps_its_traceback(fairim, stars):
    line = [*stars, *QUICK, "concept._target_=mine.broken"]
    ended = fairim(*line)
    assert ended.status == 1
    assert "return 1 / 0" in ended.err and "broken" in ended.err.splitlines()[-1]
    assert fairim("-m", *line, "hydra.sweep.dir=sweep").status == 1
    assert "return 1 / 0" in next(Path("sweep").glob("*/error.txt")).read_text("utf-8")
    forget_modules()
    Path("weights.py").write_text("import not_installed\n")
    assert "import not_installed" in fairim(*line).err


def test_a_comparison_has_a_row_for_each_concept_solver_and_list(fairim, stars, stored):
    Path("a.csv").write_text("id\na\nx\n")
    several = "concept=[total,{_target_:mine.least}]", "given={ours:a.csv,theirs:[007,b]}"
    assert fairim(*stars, *QUICK, "task=compare", *several, "hydra.run.dir=a").status == 0
    results = stored("a")["a"]["results"]
    assert {"total", "least", "ours", "theirs"} <= results.keys()
    assert sorted(results["ours"]["seeds"]) == ["a", "x"]
