from html import unescape

import pandas

from fairim_torch.report import funder_page, report_page
from tests.report import outcomes
from tests.report.test_terminal import prose


def test_each_value_stands_above_its_groups():
    rows = "Everyone 30 1 0 to 9 7.50 ±0.05 25.0% East 20 1 0 to 9 5.00 ±0.05 25.0% West"
    text = prose(outcomes.broken_down())
    assert f"Hill (village) {rows}" in text and f"R & D (village) {rows}" in text


def test_a_long_breakdown_shows_the_values_and_leaves_the_rest_to_its_file(tmp_path):
    result = outcomes.broken_down(range(20))
    assert "19 30 1 0 to 9" in prose(result) and "breakdown.csv has 40 more rows" in prose(result)
    result.save(tmp_path)
    stored = pandas.read_csv(tmp_path / "breakdown.csv").drop(columns="chance_of_none")
    assert len(stored) == 60
    assert stored.equals(result.to_frame("breakdown")[stored.columns])


def test_limits_are_among_the_assumptions_and_qualify_the_bound():
    result = outcomes.broken_down()
    limits = (
        'at most 1 for each "household", and at least a set number for some values of "village"'
    )
    assert limits in unescape(report_page(result)) and limits in unescape(funder_page(result))
    assert "hill" not in funder_page(result).casefold()
    assert "no allowed set" in prose(result)
