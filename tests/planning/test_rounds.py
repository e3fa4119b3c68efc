import csv
from dataclasses import astuple
from itertools import combinations, product

import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import FairimError
from fairim_torch.evaluation.estimates import estimates, with_control_variates
from fairim_torch.run import main
from tests.oracle import Tiny, after, on, random_network
from tests.planning.brute import FINE, QUICK, by_team, cost, objective, priced, subsets

COMING = {"name": "ic", "p": 0.5, "attendance": "comes"}
# Two hubs with the same eight leaves, and one with four others.
TWINS = Tiny(
    15,
    [*product((0, 1), range(3, 11)), *((2, v) for v in range(11, 15))],
    {"team": list("aabaaaaaaaabbbb"), "fee": [2] * 15},
)
HALF = {"p": 1, "attendance": 0.5}


@pytest.mark.parametrize(
    ("seed", "concept", "model"),
    [
        (0, "total", COMING),
        (1, "maximin", {"name": "lt", "attendance": "comes"}),
        (2, "welfare", {"name": "weighted_cascade", "attendance": "comes", "deadline": 1}),
    ],
)
def test_a_round_is_the_best_beside_those_who_came(seed, concept, model):
    tiny, keys = random_network(seed), {"attended": [1, 6], "absent": [0], **FINE}
    result, sure = (
        fairim.solve(tiny.network, 2, "team", concept, model=model, **keys),
        after(tiny, (1, 6)),
    )
    rounds = {
        s: objective(concept, sure, model, (*s, 1, 6))
        for s in combinations([2, 3, 4, 5, 7, 8, 9], 2)
    }
    assert rounds[tuple(result.seeds)] >= 0.99 * max(rounds.values())
    assert (result.k, result.attended, result.absent) == (2, [1, 6], [0])
    assert [seed.id for seed in result.seed_details] == result.seeds
    assert not {seed.stand_in for seed in result.seed_details} & {0, 1, 6}
    reached, _ = by_team(sure, model, [*result.seeds, 1, 6])
    assert [group.influence.mean for group in result.groups] == pytest.approx(reached, rel=0.03)
    assert [group.attended for group in result.groups] == [1, 1, 0]


def test_demands_are_those_of_the_whole_campaign():
    tiny = random_network(3)
    result = fairim.solve(tiny.network, 1, "team", model=COMING, attended=[0, 2, 5], **FINE)
    demands = after(tiny, (0, 2, 5)).demands(COMING, 4, tiny.members("team"))
    assert [group.demand for group in result.groups] == pytest.approx(demands, rel=0.03)


def test_those_who_came_take_none_of_the_money():
    tiny, model = priced(0), {"name": "ic", "p": 0.5}
    result = fairim.solve(tiny.network, model=model, costs="fee", max_cost=7, attended=[0], **FINE)
    allowed = [each for each in subsets(range(1, tiny.n)) if cost(tiny, each) <= 7]
    best = max(objective("total", tiny, model, (0, *each)) for each in allowed)
    assert objective("total", tiny, model, (0, *result.seeds)) >= 0.99 * best
    assert (result.cost, result.max_cost) == (cost(tiny, result.seeds), 7)


def test_a_round_fills_the_seats_that_it_can():
    seats = {"name": "quota", "seats": {"b": 3}}
    result = fairim.solve(TWINS.network, 1, "team", seats, model=HALF, attended=[3, 4], **QUICK)
    assert result.seeds == [2]


def test_budget_counts_the_further_seeds():
    floor, keys = {"name": "floor", "fraction": 0.8}, {"model": {"p": 1}, "k": 3, **QUICK}
    found = [fairim.budget(TWINS.network, "team", floor, attended=a, **keys) for a in ([0], [0, 2])]
    assert [(each.k, each.result.seeds) for each in found] == [(1, [2]), (0, [])]


def test_one_file_carries_a_campaign_through_its_rounds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ties.csv").write_text("from,to\n" + "".join(f"{u},{v}\n" for u, v in TWINS.arcs))
    (tmp_path / "who.csv").write_text("id,comes\n" + "".join(f"{v},0.5\n" for v in range(15)))
    command = ["dataset=file", "dataset.edges=ties.csv", "dataset.nodes=who.csv", "k=1"]
    command += ["dataset.directed=true", "concept=total", "model.p=1", "samples=2000"]
    command += ["model.attendance=comes", "precision=0.05", "report=false", "include=[0]"]
    asked, earlier = [], []
    for number, answer in enumerate(["no", "yes", "yes"]):
        assert main([*command, *earlier, f"hydra.run.dir=round{number}"]) == 0
        sheet = tmp_path / f"round{number}" / "seeds.csv"
        new, *others = csv.DictReader(sheet.read_text().splitlines())
        asked.append(new["id"])
        with sheet.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(new | {"came": ""}))
            writer.writeheader()
            writer.writerows([new | {"came": answer}, *others])
        earlier = [f"attended={sheet}"]
    assert asked == ["0", "1", "2"]
    last = fairim.load_result("round2")
    assert (last.attended, last.absent) == (["1"], ["0"])
    assert "1 came, and 1 will not" in capsys.readouterr().out


@pytest.mark.parametrize("engine", ["fused", "matmul"])
def test_a_second_round_asks_the_twin_only_if_the_first_stayed_away(device, engine, tmp_path):
    keys = {"rounds": 2, "model": HALF, "costs": "fee", **QUICK, "device": on(device, engine)}
    played = fairim.campaign(TWINS.network, 1, "team", "total", **keys)
    # Half the time 9 and then half of 5; else half of 9. At once, half of 9 and half of 5.
    rounds, together = played.in_rounds, played.at_once
    assert rounds.influence.low - 0.1 <= 0.5 * 11.5 + 0.5 * 4.5 <= rounds.influence.high + 0.1
    assert together.influence.mean == pytest.approx(7, rel=0.03)
    assert played.difference.influence.low > 0
    assert (rounds.invited, rounds.came, rounds.cost, together.cost) == (2, 1, 4, 4)
    played.save(tmp_path)
    stored = fairim.load_result(tmp_path)
    assert (stored.in_rounds, str(stored)) == (rounds, str(played))
    assert stored.to_frame()["set"].tolist() == ["in rounds", "at once"]
    assert len(stored.plot().axes) == 1


@pytest.mark.parametrize(("seed", "concept"), [(0, "total"), (4, "welfare")])
def test_a_campaign_reaches_what_the_best_choice_of_each_round_does(seed, concept):
    tiny = random_network(seed)

    def expected(rounds, came, asked):
        """One outcome for each way of breaking the ties that a sample cannot."""
        now = after(tiny, came)
        if rounds == 0:
            yield by_team(now, COMING, came)[0]
            return
        worth = {
            v: objective(concept, now, COMING, (*came, v)) for v in {*range(tiny.n)} - {*asked}
        }
        for best in [v for v in worth if worth[v] >= 0.995 * max(worth.values())]:
            chance = tiny.node_columns["comes"][best]
            futures = (expected(rounds - 1, own, (*asked, best)) for own in ((*came, best), came))
            yield from (np.average(pair, 0, [chance, 1 - chance]) for pair in product(*futures))

    played = fairim.campaign(tiny.network, 1, "team", concept, rounds=3, model=COMING, **FINE)
    means, lows, highs = np.array([astuple(group.influence) for group in played.in_rounds.groups]).T
    assert any((abs(means - exact) <= 0.01 + highs - lows).all() for exact in expected(3, (), ()))
    reached = played.in_rounds.influence
    assert reached.high - reached.low < 0.15 * reached.mean


@pytest.mark.parametrize("concept", ["dc", "lottery", "quota"])
def test_a_campaign_takes_scenarios_money_and_earlier_rounds(concept):
    keys = {"costs": "fee", "max_cost": 3, "attended": [3], "absent": [1], **QUICK}
    model = {"p": [0.5, 1], "attendance": 0.5}
    played = fairim.campaign(TWINS.network, 1, "team", concept, rounds=2, model=model, **keys)
    low, high = (each.in_rounds for each in played.scenarios)
    assert (low, low.invited, low.cost) == (played.in_rounds, 2, 4)
    assert 1 + low.came <= low.influence.mean < high.influence.mean


def test_a_campaign_by_degree_asks_both_twins_whoever_came():
    played = fairim.campaign(TWINS.network, 1, rounds=2, model=HALF, solver="degree", **FINE)
    # Each twin comes half the time, and their leaves hear of it unless neither does.
    reached = played.in_rounds.influence
    assert abs(reached.mean - (2 * 0.5 + 8 * 0.75)) <= reached.high - reached.low < 1


@pytest.mark.parametrize("solver", ["random", "nomination", "pagerank", "group_degree"])
def test_each_rule_of_thumb_plays_a_campaign_within_its_money(solver):
    keys = {"costs": "fee", "max_cost": 3, "attended": [3], "solver": solver, **QUICK}
    played = fairim.campaign(TWINS.network, 2, "team", "maximin", rounds=3, model=HALF, **keys)
    assert (played.in_rounds.invited, played.in_rounds.cost) == (3, 6)


def test_control_variates_keep_the_mean_and_the_intervals_honest():
    generator, covered, widths = torch.Generator().manual_seed(0), 0, []
    for _ in range(300):
        control = (torch.rand(64, 3, 1, generator=generator) < 0.3).double() - 0.3
        noise = 0.1 * torch.randn(64, 1, generator=generator)
        (found,) = estimates(
            with_control_variates(5 + 0.5 * control[:, :2].sum(1) + control[:, 2] + noise, control)
        )
        covered += found.low <= 5 <= found.high
        widths.append(found.high - found.mean)
    assert covered >= 270
    # The noise alone gives 0.025, and with no variate it would be 0.14.
    assert np.mean(widths) < 0.03


def test_rounds_gain_nothing_if_everyone_comes():
    played = fairim.campaign(TWINS.network, 1, rounds=2, model={"p": 1}, **QUICK)
    assert played.in_rounds.influence.mean == played.at_once.influence.mean == 14
    assert "model.attendance" in played.warnings[0]


@pytest.mark.parametrize(
    ("task", "keys", "message"),
    [
        (fairim.solve, {"attended": [1], "absent": [1]}, "Both attended and absent: 1"),
        (fairim.solve, {"k": 3, "absent": list(range(13))}, "earlier rounds leave only 2"),
        (fairim.solve, {"rounds": 2}, "say who came with attended"),
        (fairim.evaluate, {"given": [1], "attended": [1]}, "this round's invitations"),
        (fairim.campaign, {}, "needs rounds"),
        (fairim.campaign, {"rounds": 0}, "at least 1"),
        (fairim.campaign, {"rounds": 4, "k": 4}, "16 invitations, but only 15"),
        (fairim.campaign, {"rounds": 2, "solver": "paper"}, "solver=paper is too slow"),
    ],
)
def test_rounds_without_a_meaning_are_refused(task, keys, message):
    with pytest.raises(FairimError, match=message):
        task(TWINS.network, **keys)
