"""What is shown of one campaign."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from fairim_torch.report import report_page
from fairim_torch.report.encode import result_json
from fairim_torch.report.spread import two_humps
from fairim_torch.results import Bound, Histogram, Objective
from fairim_torch.sweeps.tables import _rows
from tests.report import outcomes
from tests.report.outcomes import about
from tests.report.test_page import Elements, headings
from tests.report.test_terminal import prose, row


def histogram_of(people):
    width = int(np.ptp(people)) // 40 + 1
    edges = np.arange(people.min(), people.max() + width + 1, width)
    return Histogram(edges.tolist(), (np.histogram(people, edges)[0] / len(people)).tolist())


def test_the_answer_leads_with_the_range_and_the_table_keeps_the_margin():
    result = outcomes.with_spread()
    assert "Reach: 5 to 21 of 60 people in 9 of 10 campaigns; 12.5 (20.8%) on" in prose(result)
    assert "with 15.0% reached on average, and 0 to 35% in one campaign" in prose(result)
    assert row(result, "West")[3:10] == ["0", "to", "7", "3.00", "±0.05", "15.0%", "40%"]
    assert "gets 9.00% ±0.20 on average (the least share)" in prose(result)
    assert "Mutual fairness (Chowdhary et al.) is 0.875" in prose(result)


@pytest.mark.parametrize(
    ("concept", "advice"), [("dc", "concept=ex_post"), ("ex_post", "More seeds would help")]
)
def test_a_group_that_is_often_missed_is_named_with_what_would_help(concept, advice):
    text = prose(outcomes.with_spread(concept=concept))
    assert f"Nobody in West (side) is reached in 40% of campaigns. {advice}" in text


def test_groups_that_are_each_seldom_missed_are_told_of_only_if_that_adds_up():
    seldom = outcomes.with_spread(missed=0.06)
    assert "Often missed" not in prose(seldom)
    assert "Some group gets nobody in 12%" in prose(replace(seldom, chance_of_none=0.12))


def test_each_groups_range_and_the_histogram_are_drawn_to_scale():
    result = outcomes.with_spread()
    assert headings(result)[0] == "What one campaign may see"
    elements = Elements(report_page(result))
    # On an axis to 40%, the west's 20 people see 0 to 7.
    west = elements.of_class("interval")[1]
    assert (west["x1"], west["x2"]) == ("0.00%", "87.50%")
    # On an axis to 25 people, the band takes in 5 to 21.
    (band,) = elements.of_class("band")
    assert (band["x"], band["width"]) == ("18.00%", "68.00%")
    assert result.plot().axes[0].collections[0].get_segments()[1][:, 0].tolist() == [0, 0.35]


@pytest.mark.parametrize("failing", [0.04, 0.3, 0.9])
def test_a_cascade_that_starts_or_fails_is_shown_as_two_humps(failing):
    rng = np.random.default_rng(0)
    fails = np.arange(1000) < 1000 * failing
    people = np.where(fails, rng.geometric(0.4, 1000), rng.binomial(600, 0.5, 1000))
    result = replace(outcomes.with_spread(), histogram=histogram_of(people))
    told = re.search(r"Two outcomes: (\d+)% .*? under (\d+) people.*? about (\d+)", prose(result))
    share, under, large = map(int, told.groups())
    assert (share, large) == (round(100 * failing), 300)
    assert under < 20 and (people[fails] < under).mean() >= 0.9
    assert len(result.plot().axes) == 2


def test_one_hump_is_never_called_two():
    rng = np.random.default_rng(0)
    for _ in range(40):
        for people in (
            rng.binomial(600, 0.5, 256),
            rng.geometric(0.02, 256),
            rng.integers(0, 200, 256),
            rng.integers(3, 5, 256),
            rng.poisson(1.0, 256),
            np.full(256, 7),
        ):
            assert two_humps(histogram_of(people)) is None


def test_frames_hold_the_spread():
    result = outcomes.with_spread()
    columns = ["one_campaign_low", "one_campaign_median", "one_campaign_high", "chance_of_none"]
    assert result.to_frame().loc[1, columns].tolist() == [0, 2, 7, 0.4]
    assert result.to_frame("histogram").iloc[0].tolist() == [2, 7, 0.2]
    sets = outcomes.ex_post_frontier().to_frame()
    assert sets["least_share"].tolist() == [0.04, 0.09]
    assert sets["one_campaign_high"].tolist() == [21, 21]


def test_a_sweeps_tables_hold_the_spread():
    ((run, groups),) = _rows(json.loads(result_json(outcomes.with_spread(), [])), {})
    assert (run["one_campaign_low"], run["least_share"], run["mutual_fairness"]) == (5, 0.09, 0.875)
    assert (groups[1]["one_campaign_high"], groups[1]["chance_of_none"]) == (7, 0.4)


def test_a_frontier_for_ex_post_trades_the_least_share():
    frontier = outcomes.ex_post_frontier()
    assert "in each campaign 4.0%. Fairest: Point 2 lifts that to 9.0%" in prose(frontier)
    (axes,) = frontier.plot().axes
    assert axes.lines[0].get_xdata().tolist() == [0.04, 0.09]
    assert axes.get_xlabel() == "Least share in a campaign"


def test_a_comparison_names_the_list_that_is_fairest_in_each_campaign():
    first, second = outcomes.ex_post_frontier().points
    results = {"maximin": first, "ex_post": second}
    text = prose(replace(outcomes.comparison(), results=results, differences=[]))
    assert '"ex_post" gives the group that fares worst in each campaign 9.0%, against 4.0%' in text
    assert 'Often missed: Even with "maximin", nobody in West (side) is reached in 40%' in text
    assert "ex_post 5 to 21 40% 9.00% ±0.20 0.875" in text


def test_the_bound_on_the_least_share_is_called_loose():
    result = outcomes.with_spread(
        concept="ex_post",
        objective=Objective("least_share", about(0.09, 0.002)),
        bound=Bound("least_share", 0.18, 0.5),
        config={"concept": {"name": "ex_post", "tail": 0.1}},
    )
    assert "in the worst 10% of campaigns (ex_post)" in prose(result)
    assert "share above 18.00% in the worst 10% of campaigns, and this one" in prose(result)
    assert "that of maximin, which looks at averages, so it is loose" in prose(result)
    assert "more than 18.00% of everyone in the worst" in prose(replace(result, groups=[]))
