import io
import re
import sys
from dataclasses import replace

import pytest
from rich.cells import cell_len

from fairim_torch.report import print_outcome, render
from fairim_torch.report.files import file_names
from fairim_torch.results import Bound, Estimate, Objective
from tests.report import outcomes
from tests.report.outcomes import EVERY_KIND, group


def prose(outcome, verbose=False):
    return " ".join(render(outcome, verbose).split())


def row(outcome, start):
    return next(line.split() for line in render(outcome).splitlines() if line.startswith(start))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_outcome_fits_80_columns_and_says_that_it_is_generated(kind):
    outcome = EVERY_KIND[kind]()
    text = str(outcome)
    assert max(map(cell_len, text.splitlines())) <= 80
    assert outcome.network["note"].split()[0] in text
    assert "None" not in text.replace("None of", "")
    assert len(repr(outcome)) < 80


def test_a_group_has_a_row_with_its_interval_and_demand():
    result = outcomes.result()
    assert row(result, "West") == [
        "West",
        "20",
        "1",
        "3.00",
        "±0.05",
        "15.0%",
        "2.50",
        "yes",
    ]
    assert row(result, "Everyone") == ["Everyone", "60", "3", "12.50", "±0.10", "20.8%"]


def test_the_answer_leads():
    assert render(outcomes.floor()).split("\n\n")[1].splitlines() == [
        "Ask:          p0, p1, p2",
        "Reach:        About 12.5 of 60 people (20.8%).",
        "Served least: West (side), with 15.0% reached. It falls 25.0% short of its",
        "              target.",
        "Next:         5 seeds would meet these targets. task=budget lists them.",
    ]


@pytest.mark.parametrize(
    ("outcome", "step"),
    [
        (outcomes.result(groups=[]), "Name the groups"),
        (outcomes.evaluated(), "task=compare"),
        (outcomes.result(solver={"name": "degree"}), "task=compare"),
        (outcomes.unmet(), "task=budget finds how many seeds would meet these demands"),
        (replace(outcomes.unmet(), budget_needed=27), "27 seeds would meet these demands"),
        (replace(outcomes.unmet(), config={}), "fairim.budget finds"),
        (outcomes.lottery(), "Keep this draw"),
        (outcomes.result(concept="total"), "concept=maximin"),
        (outcomes.result(price_of_fairness=1.2), "task=frontier"),
        (outcomes.result(), "How the message spreads is a guess"),
        (outcomes.comparison(), "Pick a list. Each has its file, such as seeds_maximin.csv"),
        (outcomes.budget(None), "Ask for less"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_next_step_follows_from_the_answer(outcome, step):
    assert f"Next: {step}" in prose(outcome)


def test_the_method_is_told_only_when_asked_for():
    plain, verbose = prose(outcomes.result()), prose(outcomes.result(), verbose=True)
    assert "A generated ring: 60 people" in plain
    assert "Price of fairness 1.020" in plain
    for words in (
        "12.0 ±0.1 before the local search, 12.5 ±0.1 after",
        "48,000 samples (precision 0.80%, 1.0% asked)",
        "20,000 fresh simulations",
    ):
        assert words in verbose
        assert words not in plain


def test_groups_stand_under_their_attributes():
    def first_column(outcome):
        lines = render(outcome).split("\n\n")[2].splitlines()
        return [re.match(r" *\S+( \S+)*", line)[0] for line in lines[:-3] if "─" not in line]

    assert first_column(outcomes.result()) == ["Side", "East", "West"]
    assert first_column(outcomes.two_attributes()) == [
        *("Group", "Age", "  18-29", "  30+"),
        *("Home side", "  East", "  Far west"),
    ]


def test_what_a_solver_proved_is_shown():
    result = outcomes.result(solver={"name": "exact", "gap": 0.012345, "optimal": False})
    assert "Solver: exact (gap: 0.01235, optimal: no)." in prose(result, verbose=True)


def test_a_memory_budget_that_cost_precision_is_named():
    result = outcomes.result()
    starved = replace(result.sampling, stopped_by="memory", precision_reached=0.04)
    assert "4.0%, 1.0% asked, stopped by the memory" in prose(
        replace(result, sampling=starved), True
    )


def test_unmet_demands_are_told_group_by_group():
    unmet = outcomes.unmet()
    assert row(unmet, "West")[-3:] == ["2.50", "20.0%", "short"]
    assert (row(unmet, "North")[-1], row(unmet, "East")[-1]) == ("close", "yes")
    assert '"close" is short, but within sampling error' in prose(unmet)
    assert "18-29 (age) falls 16.7% short of its demand, the furthest of 4 groups" in prose(
        outcomes.two_attributes()
    )


def test_a_shortfall_within_sampling_error_is_not_passed_over_in_silence():
    result = outcomes.result(groups=[group("a", 60, 12.48, 12.5)])
    assert "Every group gets its demand, within sampling error." in prose(result)


def test_a_tiny_shortfall_does_not_read_as_none():
    result = outcomes.result(groups=[group("a", 60, 12.4999, 12.5, half=0)])
    assert "falls under 0.01% short of its demand" in prose(result)


@pytest.mark.parametrize(("least", "proved"), [(0.0, False), (0.0519, True)])
def test_demands_are_called_impossible_only_with_a_proof(least, proved):
    text = prose(replace(outcomes.unmet(), bound=Bound("mean_violation", least, 0.02)), True)
    assert ("no set of 3 seeds can meet every demand" in text) == proved
    assert ("it is not known whether" in text.lower()) != proved


def test_printed_bounds_are_rounded_so_that_they_stay_true():
    assert "reaches more than 12.8 people" in prose(outcomes.result())  # 12.71
    assert "the mean shortfall is at least 5.1%" in prose(outcomes.floor())  # 5.19%


def test_a_bound_under_constraints_speaks_of_allowed_sets():
    assert "no allowed set" in prose(outcomes.result(config={"exclude": ["p9"]}))
    assert "no allowed set" in prose(outcomes.quota())
    assert "allowed" not in prose(outcomes.result(config={"exclude": None}))


@pytest.mark.parametrize(("k", "size"), [(None, "seeds"), (7, "at most 7 seeds")])
def test_a_bound_under_costs_speaks_of_the_money(k, size):
    text = prose(outcomes.result(config={"k": k, "max_cost": 1500}, max_cost=1500.0))
    assert f"no set of {size} within a cost of 1,500 that meets" in text


def test_the_answer_tells_of_money_earlier_rounds_and_the_worst_p():
    text = prose(outcomes.next_round())
    assert text.startswith("3 more seeds")
    assert "Cost: 480 of 500. So far: 1 came, and 2 will not." in text
    assert "At worst, at p=0.2, this list does 94.0% as well" in text
    assert "Some demands are missed at p = 0.2." in text


def test_a_campaign_tells_what_rounds_gain():
    text = prose(outcomes.campaign())
    assert "reach by +0.90 ±0.05 people, and the least-reached group's share by +2.00" in text
    assert "Ask first: p0, p1, p2" in text


def test_a_lottery_keeps_its_figures_apart_from_the_draw():
    drawn, expected = prose(outcomes.lottery()).split("The lottery, and what each group can")
    assert "10.0% reached in this draw. Before it, every group could expect 19.5%" in drawn
    assert "West 20 1 2.00 ±0.05 10.0%" in drawn
    assert "West 20 3.90 ±0.05 19.5%" in expected


def test_a_difference_within_its_interval_is_not_called_a_gain():
    comparison = outcomes.comparison()
    assert row(comparison, "dc - total")[-1] == "more"
    assert row(comparison, "maximin - dc")[-1] == "level"
    assert 'level with "dc" within sampling error' in prose(comparison)


def test_a_budget_that_was_not_found_says_so():
    assert "falls short" in prose(outcomes.budget(None))
    assert "3 seeds: the fewest with which the solver meets every target." in prose(
        outcomes.budget(3)
    )


def test_a_curve_without_a_floor_claims_no_shortfall():
    text = prose(outcomes.curve_alone())
    assert "No floor was set" in text
    assert "short" not in text
    assert "Met" not in text


def test_an_inspection_lists_facts_and_each_attribute():
    text = prose(outcomes.inspection())
    assert "Directed no Components 2" in text
    assert "side east (40), west (20)" in text
    assert "name 60 different values" in text


def test_an_infinite_welfare_is_printed():
    endless = Estimate(float("-inf"), float("nan"), float("nan"))
    result = outcomes.result(
        concept="welfare",
        objective=Objective("welfare", endless),
        bound=Bound("welfare", -1234.5, float("inf")),
    )
    assert "has welfare above -1,234.5." in prose(result)


def test_long_names_fold_and_the_numbers_stay_whole():
    result = outcomes.result(groups=[group("x" * 150, 60, 12.5, 10.0)])
    assert row(result, "xxx")[1:] == ["60", "1", "12.5", "±0.1", "20.8%", "10.0", "yes"]
    table = render(result).split("\n\n")[2]
    assert table.count("x") == 150
    assert max(map(len, table.splitlines())) <= 80


def test_a_wide_table_wraps_its_headers_before_it_breaks_a_name():
    table = render(outcomes.crowded_comparison()).split("\n\n")[2]
    assert re.search(r"^group_degree +480 ", table, re.MULTILINE)
    assert "Least-reached" in table


def test_five_hundred_seeds_do_not_fill_the_screen():
    assert "100099 and 400 more" in prose(outcomes.large())


def test_a_warning_shared_by_several_results_is_printed_once():
    comparison = outcomes.comparison()
    results = {name: replace(one, warnings=["No GPU."]) for name, one in comparison.results.items()}
    assert render(replace(comparison, results=results, warnings=["No GPU."])).count("No GPU.") == 1


def test_escapes_and_markup_stay_text_on_a_colour_terminal(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    print_outcome(outcomes.awkward(), "runs/[red]\x1b[2J")
    printed = capsys.readouterr().out
    assert "\x1b[1m" in printed
    shown = re.sub(r"\x1b\[[0-9;]*m", "", printed)
    assert not re.search(r"[\x00-\x09\x0b-\x1f]", shown)
    for text in (r"\x1b[31mred\x1b]0;title\x07", "[bold]b[/red]", ":smile:", r"runs/[red]\x1b[2J"):
        assert text in shown


def test_piped_output_is_the_rendered_text_and_then_the_files(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setenv("COLUMNS", "200")
    frontier = outcomes.frontier()
    print_outcome(frontier, tmp_path, file_names(frontier))
    table, files = capsys.readouterr().out.split("\n\nFiles in ")
    assert table == render(frontier)
    assert files.startswith(f"{tmp_path}\n  report.html, seeds_point_1.csv to seeds_point_5.csv, ")


def test_a_terminal_without_unicode_gets_ascii(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    print_outcome(outcomes.awkward())
    printed = sys.stdout.buffer.getvalue().decode("ascii")
    assert "1.00+-0.05" in printed
    assert r"Zo\xeb" in printed
    assert r"\u2500" not in printed


@pytest.mark.parametrize(("share", "told"), [(1, False), (2, True)])
def test_shares_that_add_up_to_more_than_k_are_explained(share, told):
    result = outcomes.unmet()
    groups = [replace(one, fair_seeds=share) for one in result.groups]
    text = prose(replace(result, groups=groups), verbose=True)
    assert ("rounded up: they add up to 6, more than k=3." in text) == told
    assert ("rounded up" in text) == told


def test_an_unmet_floor_points_to_maximin():
    assert "can leave a large group out. concept=maximin" in prose(outcomes.floor(), True)
    assert "maximin" not in prose(replace(outcomes.floor(), task="evaluate"), True)


def test_an_own_list_pays_no_price_of_fairness():
    text = prose(outcomes.evaluated())
    assert "The widest-reaching seeds found reach 2.0% more people." in text
    assert "fairness" not in text


def test_a_comparison_counts_its_lists_and_tells_of_the_own_one():
    comparison = outcomes.comparison()
    assert prose(comparison).startswith("3 lists of 3 seeds, side by side")
    own = outcomes.result(k=2, solver={"name": "given"})
    text = prose(replace(comparison, results={**comparison.results, "given": own}))
    assert text.startswith("4 lists of 2 to 3 seeds")
    assert 'Your list: "given" reaches about 12.5 of 60 people, and 15.0% of' in text


def test_a_budget_met_within_sampling_error_is_close_on_the_curve():
    budget = outcomes.budget(3)
    nearly = replace(budget.result, groups=[group("a", 60, 12.48, target=12.5)])
    assert row(budget, "3 ")[-1] == "yes"
    assert row(replace(budget, result=nearly), "3 ")[-1] == "close"
