"""What one campaign may see, against exact distributions."""

import pytest
from scipy import stats

import fairim_torch as fairim
from tests.oracle import ROUGH, Tiny

# A hub with 40 leaves in its own team and 3 in another.
STAR = Tiny(44, [(0, leaf) for leaf in range(1, 44)], {"team": ["a"] * 41 + ["b"] * 3})
KEYS = {"groups": "team", "model": {"p": 0.3}}


def test_a_stars_spread_is_binomial():
    result, own, other = (
        fairim.evaluate(STAR.network, [0], **KEYS),
        stats.binom(40, 0.3),
        stats.binom(3, 0.3),
    )
    big, small = result.groups
    spread = result.one_campaign
    assert [spread.low, spread.median, spread.high] == list(
        1 + stats.binom(43, 0.3).ppf([0.05, 0.5, 0.95])
    )
    assert (small.one_campaign.low, small.one_campaign.median, small.one_campaign.high) == (0, 1, 2)
    assert big.chance_of_none == 0
    assert small.chance_of_none == result.chance_of_none == pytest.approx(0.7**3, abs=0.01)
    pairs = [((1 + a) / 41, b / 3, own.pmf(a) * other.pmf(b)) for a in range(41) for b in range(4)]
    least = sum(min(a, b) * chance for a, b, chance in pairs)
    width = result.least_share.high - result.least_share.low
    assert result.least_share.mean == pytest.approx(least, abs=width) and width < 0.01
    gap = sum(abs(a - b) * chance for a, b, chance in pairs)
    assert result.mutual_fairness == pytest.approx(1 - gap, abs=0.005)
    edges, shares = result.histogram.edges, result.histogram.shares
    assert shares == pytest.approx(
        stats.binom(43, 0.3).pmf([edge - 1 for edge in edges[:-1]]), abs=0.01
    )


def test_a_lottery_mixes_its_lists_campaigns():
    """Each draw leaves one of two strangers out, though each has half a chance."""
    pair = Tiny(2, [], {"team": list("ab")})
    result = fairim.solve(pair.network, 1, "team", "lottery", model={"attendance": 0.999}, **ROUGH)
    assert (result.chance_of_none, result.least_share.mean) == (1, 0)
    assert [each.chance_of_none for each in result.lottery.groups] == pytest.approx(
        [0.5, 0.5], abs=0.05
    )


def test_every_task_has_the_spread():
    keys = {**KEYS, **ROUGH, "k": 1, "concept": "maximin"}
    compared = fairim.compare(STAR.network, given=[43], **keys)
    played = fairim.campaign(STAR.network, rounds=2, **keys)
    scenarios = fairim.solve(STAR.network, **keys | {"model": {"p": [0.1, 0.3]}}).scenarios
    hubs = [compared.results["total"], fairim.budget(STAR.network, **keys).curve[0], scenarios[1]]
    for each in [*hubs, *fairim.frontier(STAR.network, **keys).points]:
        assert each.chance_of_none == pytest.approx(0.7**3, abs=0.04)
        assert each.one_campaign.median in (13, 14)
    assert played.in_rounds.chance_of_none == played.at_once.chance_of_none == 0
    (lead,) = (
        each for each in compared.differences if (each.first, each.second) == ("given", "total")
    )
    assert lead.least_share.mean == pytest.approx(-compared.results["total"].least_share.mean)
