"""The examples in the README, the docs, the docstrings and examples/ are run, on small samples."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import fairim_torch as fairim
from fairim_torch import collect, options, run, submodular, theory
from fairim_torch.cli.composer import Composer
from fairim_torch.cli.grid import plan
from fairim_torch.results import Outcome
from fairim_torch.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = {
    page.name: page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
COMMAND = (
    r"^ *(?:\.venv[/\\]\w+[/\\])?(?:fairim|python -m fairim_torch\.run) (?!app|task=doctor|\[)(.+)$"
)
FUNCTIONS = [
    *filter(
        inspect.isfunction,
        (
            getattr(module, name)
            for module in (fairim, options, submodular, theory)
            for name in module.__all__
        ),
    ),
    *(Outcome.to_text, Outcome.plot, Outcome.to_frame, Outcome.save),
]


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.M | re.S)


def commands(page):
    """The lines that call fairim, in shell blocks and in indented ones."""
    indented = re.findall(r"^    .*", re.sub(r"(?ms)^```.*?^```", "", PAGES[page]), re.M)
    lines = "\n".join([*fenced(page, "sh"), *indented]).replace("\\\n", " ")
    return [shlex.split(line, comments=True) for line in re.findall(COMMAND, lines, re.M)]


@pytest.fixture(autouse=True)
def readers_folder(tmp_path, monkeypatch):
    """The files that the examples speak of, and few samples where they leave the number open."""
    shutil.copytree(ROOT / "docs/example", tmp_path / "docs/example")
    shutil.copytree(next(ROOT.glob("tests/stored/multirun/*")), tmp_path / "sweeps/first")
    shutil.copytree(ROOT / "docs/example", tmp_path, dirs_exist_ok=True)
    (tmp_path / "mine/study").mkdir(parents=True)
    (tmp_path / "mine/study/clinic.yaml").write_text(fenced("configuration.md", "yaml")[0])
    monkeypatch.chdir(tmp_path)
    parse = Settings.parse

    def small(**values):
        settings = parse(**values)
        return replace(settings, samples=settings.samples or 4000, precision=0.05)

    monkeypatch.setattr(Settings, "parse", small)


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "python")])
def test_a_pages_python_runs(page):
    names = {}
    for block in fenced(page, "python"):
        exec(compile(block, page, "exec"), names)
    assert {"fairim", "submodular"} & names.keys(), "a page's example starts with its import"


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_a_pages_commands_run_and_its_sweeps_can_be_planned(page):
    for words in commands(page):
        if "-m" in words:
            assert plan(Composer(), [], [word for word in words if word != "-m"]).jobs
        else:
            assert run.main([*words, "report=false"]) == 0, words
    if "fairim_torch.collect sweeps/first" in PAGES[page]:
        assert collect.main(["sweeps/first"]) == 0


def test_each_task_runs_as_the_page_on_results_writes_it():
    (example,) = [words for words in commands("README.md") if "dataset=file" in words]
    tasks = re.findall(r"^\| `(task=[^`]*)` \|", PAGES["results.md"], re.M)
    assert len(tasks) >= 6
    for task in tasks:
        assert run.main([*example, *shlex.split(task), "report=false"]) == 0, task


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_public_function_has_an_example_that_holds(function):
    names = {"fairim": fairim, "network": fairim.read_network("edges.csv", "people.csv")}
    example = doctest.DocTestParser().get_doctest(function.__doc__, names, "example", None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_public_function_states_its_types(function):
    signature = inspect.signature(function)
    untyped = {name for name, each in signature.parameters.items() if each.annotation is each.empty}
    assert untyped <= {"self"} and signature.return_annotation is not signature.empty


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs/reference.rst").read_text("utf-8")
    assert set(fairim.__all__) <= set(re.findall(r"^\.\. auto\w+:: (?:\w+\.)*(\w+)$", page, re.M))


def test_the_comparison_script_lifts_the_least_reached_group():
    results = runpy.run_path(str(ROOT / "examples/compare_concepts.py"))["comparison"].results
    assert results["maximin"].min_fraction > results["total"].min_fraction
    assert Path("comparison.png").exists()


def test_the_campaign_script_asks_new_people_in_its_second_round():
    names = runpy.run_path(str(ROOT / "examples/plan_campaign.py"))
    saved = fairim.load_result("outputs/campaign")
    assert {*saved.attended, *saved.absent} == set(names["plan"].seeds)
    assert len(set(saved.seeds) - set(names["plan"].seeds)) == 2
