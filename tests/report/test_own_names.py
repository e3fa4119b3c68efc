"""Results of users' own concepts, solvers and models, under any name."""

import math
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

import fairim_torch as fairim
from fairim_torch.report import report_page
from fairim_torch.results import Bound, Difference, Objective, load_result
from tests.report import outcomes
from tests.report.outcomes import AWKWARD, about
from tests.report.test_page import Elements
from tests.report.test_terminal import prose

NAMES = [*AWKWARD[:6], "../up", "Mine", "mine", "李", "王", "{0}", "???", "x" * 300]


def own_comparison():
    results = {
        name: outcomes.with_spread(reached=10 + place, concept=name, bound=None)
        for place, name in enumerate(NAMES)
    }
    differences = [
        Difference(NAMES[b], NAMES[a], about(b - a, 0.5), about(0.0, 0.01), {})
        for a, b in combinations(range(len(NAMES)), 2)
    ]
    return replace(outcomes.comparison(), results=results, differences=differences)


@pytest.mark.parametrize("name", [AWKWARD[0], AWKWARD[3], AWKWARD[5], "{0}"])
def test_any_name_stays_text(name):
    result = outcomes.result(
        concept=name,
        solver={"name": name},
        objective=Objective(name, about(0.5)),
        bound=Bound(name, 0.6, 0.1),
        config={"model": {"name": name}},
    )
    text, page = prose(result, verbose=True), report_page(result)
    assert "\x1b" not in text + page and "chosen by your solver" in text and "above 0.6," in text
    assert "script" not in {tag for tag, _ in Elements(page).found}
    assert not result.plot().texts[0].get_parse_math()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"concept": "gini"}, 'for the concept "gini"'),
        ({"config": {"model": {"name": "complex"}}}, 'under the model "complex"'),
        ({"config": {"model": {"name": "rumour"}}}, 'under the model "rumour"'),
    ],
)
def test_the_answer_says_where_there_is_no_certificate(changes, cause):
    assert f"There is no certificate {cause}" in prose(outcomes.result(bound=None, **changes))
    assert "no certificate" not in prose(outcomes.result(**changes))


def test_an_unknown_gap_is_called_unknown_also_once_stored(tmp_path):
    outcomes.result(bound=Bound("min_chance", 0.01, math.nan)).save(tmp_path)
    text = prose(load_result(tmp_path))
    assert "above 1.0%. How near this one comes to that is unknown." in text


def test_lists_of_any_names_get_files_of_their_own_and_come_back(tmp_path):
    comparison = own_comparison()
    comparison.save(tmp_path / "run")
    files = {file.name.casefold() for file in (tmp_path / "run").glob("seeds_*.csv")}
    assert len(files) == len(NAMES) and {"seeds_李.csv", "seeds_up.csv"} < files
    assert load_result(tmp_path / "run") == comparison
    outcomes.result().save(tmp_path / "run", overwrite=True)
    assert not list(tmp_path.rglob("seeds_*"))


def test_every_list_has_a_paired_interval_against_the_baseline():
    comparison = replace(own_comparison(), config={"concept": [{"name": NAMES[2]}]})
    table = comparison.to_frame().set_index("set")
    assert set(table["baseline"]) == {NAMES[2]}
    columns = [f"influence_difference{end}" for end in ("_low", "", "_high")]
    assert table.loc[NAMES[0], columns].tolist() == [-2.5, -2, -1.5]
    assert table.loc[NAMES[5], columns].tolist() == [2.5, 3, 3.5]
    assert prose(comparison).count("±0.50") == len(NAMES) - 1


def test_the_table_of_people_joins_with_seeds_that_are_numbers():
    result = fairim.solve(nx.star_graph(5), 1, samples=200)
    joined = result.to_frame("people").merge(result.to_frame("seeds"), on="id")
    assert joined[["id", "chance"]].values.tolist() == [[0, 1.0]]
