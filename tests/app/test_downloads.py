import csv
import html
import io
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairim_torch as fairim
from fairim_torch import run
from fairim_torch.app import repeat
from fairim_torch.app.list_file import read_rounds
from fairim_torch.app.reading import Upload
from fairim_torch.cli.arguments import value_of
from fairim_torch.plan_file import spelled
from tests.app.planner import HOSTILE, HOSTILE_COLUMN, HOSTILE_GROUPS, hostile_ring, stars


def test_the_command_gives_the_same_list(newcomer, tmp_path, monkeypatch, few_samples):
    files = stars(HOSTILE[3:6], HOSTILE_COLUMN, HOSTILE_GROUPS)
    files["my ties, (1).csv"] = files.pop("ties.csv")
    newcomer.post("files", files)
    newcomer.post("correction", directed="false")
    form = {"groups": ["0", "1"], "bins-1": "20", "budget": "money", "costs": "2", "p": "50"}
    newcomer.solve(goal="total", max_cost="10", **form)
    newcomer.post("again", verb="bar", person=HOSTILE[4])
    newcomer.post("round", came="0", max_cost="8")
    answer = newcomer.work.answer
    assert answer.keywords["attended"] and len(answer.options) > 1

    monkeypatch.chdir(tmp_path)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for option in (answer.options[answer.own], answer.options[-1]):
        program, *words = shlex.split(repeat.command(answer, option))
        folder = f"out{option.point}"
        assert program == "fairim"
        assert run.main([*words, few_samples, "report=false", f"hydra.run.dir={folder}"]) == 0
        outcome = fairim.load_result(folder)
        again = outcome.points[option.point - 1] if option.point else outcome
        assert (again.seeds, again.influence) == (option.result.seeds, option.result.influence)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.text("ab01? ,'\"\\[]{}$=:é-", min_size=1) | st.just("null"), min_size=1, max_size=3)
)
def test_names_pass_through_the_command_line_unchanged(names):
    from omegaconf import OmegaConf

    parsed = value_of(f"include={spelled(names)}")
    assert list(OmegaConf.create({"names": parsed}).names) == names


def test_hostile_names_stay_text_in_the_downloads_and_come_back_whole(newcomer):
    newcomer.post("files", hostile_ring())
    newcomer.solve(k=str(len(HOSTILE)), goal="total")
    newcomer.post("again", lock=[str(number) for number in range(len(HOSTILE))])
    answer = newcomer.work.answer
    command = repeat.command(answer, answer.options[0])
    assert command.isprintable()
    report = newcomer.fetch("report.html")
    assert report.headers["Content-Disposition"].startswith("attachment")
    assert html.escape(command) in report.text and "<script" not in report.text

    saved = newcomer.fetch("list.csv").data
    rows = list(csv.reader(io.StringIO(saved.decode("utf-8-sig"))))
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]
    ticked = Upload("list.csv", saved.replace(b",1,,", b",1,yes,"))
    assert read_rounds(ticked, answer.dataset) == [dict.fromkeys(HOSTILE, True)]


@pytest.mark.parametrize(("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16")])
def test_a_list_is_read_however_a_spreadsheet_saved_it(planner, separator, encoding):
    text = "ID,round,Came,note\nc,10,x,é\nc0,10\nA,9,yes,\nb,9,No,\n".replace(",", separator)
    rounds = read_rounds(Upload("list.csv", text.encode(encoding)), planner.work.dataset)
    assert rounds == [{"a": True, "b": False}, {"c": True}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"id,came\na,maybe", 'row 2: write yes or no under "came", not "maybe"'),
        (b"id,came\na,yes\nzed,no", 'row 3: Nobody in the network is called "zed"'),
        (b"id,came\na,", "does not say who came"),
        (b"PK\x03\x04\x00\xff", "list.csv"),
        (b"", "saved as a workbook or as CSV"),
    ],
)
def test_a_list_that_cannot_be_used_says_why(planner, content, cause):
    assert cause in planner.post("choose", {"list.csv": content})
    assert planner.work.choices.rounds == ()


def test_the_funders_page_says_that_the_example_is_generated(newcomer):
    newcomer.post("example")
    newcomer.solve(groups=[], goal="total")
    assert "generated network" in newcomer.fetch("funder.html").text
