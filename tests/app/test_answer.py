import re
import threading
from dataclasses import replace

import pytest

import fairim_torch as fairim
from fairim_torch.app.choices import GOALS
from tests.app.planner import stars


def without_trade_off(planner, **form):
    return planner.solve(**{"groups": [], "goal": "total", **form})


def test_the_slider_goes_from_the_largest_stars_to_one_in_each_group(planner):
    page = planner.solve(goal="total", p="50")
    assert planner.seeds == ["a", "b"]
    assert float(
        re.search(r"(\S+) (?:of the 19 people\.|on average\. The)", page)[1]
    ) == pytest.approx(9, rel=0.05)
    assert "reached least is Small (side), at 0.0%" in page and "Move along the trade-off" in page
    page = planner.open("answer", list=len(planner.work.answer.options) - 1)
    assert planner.seeds == ["a", "c"]
    assert "reached least is Big (side)" in page and "task=frontier" in page
    assert b"\r\nc,1," in planner.fetch("list.csv").data


def test_the_page_does_not_open_on_a_list_that_another_beats_on_both_figures(planner):
    planner.solve(goal="maximin", p="50")
    answer = planner.work.answer
    assert answer.first == answer.own
    poor = fairim.evaluate(
        answer.dataset.network, ["a0", "c0"], "side", model={"p": 0.5}, precision=0.1
    )
    beaten = replace(answer, result=poor)
    assert beaten.options[beaten.first].result.seeds == ["a", "c"]


@pytest.mark.parametrize("goal", GOALS)
def test_every_goal_on_offer_gives_a_list(planner, goal):
    assert "Invite these 2 people" in planner.solve(goal=goal)
    assert planner.work.answer.result.concept == goal


def test_not_knowing_the_spread_gives_the_reach_at_each_chance(planner):
    page = planner.solve(spread="unknown", goal="maximin")
    assert planner.seeds == ["a", "c"]
    # Two hubs, and ten leaves between them.
    reach = {each.p: each.influence.mean for each in planner.work.answer.result.scenarios}
    assert reach == pytest.approx({0.03: 2.3, 0.1: 3, 0.3: 5}, rel=0.1)
    assert re.search(r"as low as 2\.\d or as high as (4\.\d|5)", page)
    assert planner.work.answer.frontier is not None


def test_money_buys_what_it_can(planner):
    page = without_trade_off(planner, budget="money", costs="2", max_cost="21", p="30")
    assert {len(planner.seeds), planner.work.answer.result.cost} == {5, 20}
    assert "costs 20 of your 21" in page and "costs 4" in page


def test_someone_without_a_cost_is_not_asked(newcomer):
    files = stars()
    files["people.csv"] = files["people.csv"].replace(b"a,big,16,10", b"a,big,16,")
    newcomer.post("files", files)
    page = without_trade_off(newcomer, budget="money", costs="2", max_cost="10", p="50")
    assert "a" not in newcomer.seeds and "Not invited, because their cost is blank: a." in page


def test_a_missed_promise_offers_the_list_that_keeps_it(planner):
    # No tie joins the two groups, so each needs someone of its own.
    page = planner.solve(k="1", p="50")
    assert "It would take 2 people to meet these fair shares. Get that list" in page
    page = planner.post("enlarge")
    assert planner.seeds == ["a", "c"]
    assert "Every group gets its fair share" in page and "task=budget" in page
    assert "the fewest with which" in planner.fetch("report.html").text


def test_people_with_no_chance_are_counted(planner):
    # Two people cannot start all three stars.
    assert "3 people have no chance" in without_trade_off(planner, goal="individual")


def test_a_bar_and_a_lock_hold_until_they_are_lifted(planner):
    without_trade_off(planner, p="50")
    assert "a is left out" in planner.post("again", bar="0")
    assert "a" not in planner.seeds
    planner.post("again", barred="0", verb="lock", person="C1")
    assert planner.seeds == ["b", "c1"]
    assert "c1 is kept" in planner.open("choose")
    planner.post("again")
    assert planner.seeds == ["a", "b"]


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"person": "a00"}, 'called "a00". Did you mean "a0"?'),
        ({"lock": "0", "bar": "0"}, "both kept and left out"),
        ({"bar": "0", "version": "old"}, "out of date"),
    ],
)
def test_a_change_that_cannot_be_made_leaves_the_answer(planner, form, cause):
    without_trade_off(planner, p="50")
    page = planner.post("again", **form)
    assert cause in page and "Invite these 2" in page and planner.seeds == ["a", "b"]


def test_the_next_round_builds_on_who_came_and_can_be_undone(planner):
    without_trade_off(planner, p="90")
    page = planner.post("round", came="0", k="2")
    assert "Round 2: invite these 2 people" in page and "Came: a. Did not come: b." in page
    assert sorted(who[0] for who in planner.seeds) == ["b", "c"] and "b" not in planner.seeds
    assert planner.work.answer.result.influence.mean > 15
    planner.post("choose", action="undo")
    assert planner.work.choices.rounds == ()


def test_someone_who_did_not_come_can_be_asked_again(planner):
    without_trade_off(planner, p="50")
    planner.post("round", came="0", k="1", again="on")
    assert planner.seeds == ["b"]


def test_ticks_survive_a_mistake_in_the_next_round(planner):
    without_trade_off(planner, p="50")
    page = planner.post("round", came="1", k="18")
    assert "from 1 to 17" in page and "Came: b. Did not come: a." in page


def test_a_campaign_goes_on_another_day_from_the_downloaded_list(planner):
    without_trade_off(planner, p="50")
    saved = planner.fetch("list.csv").data.replace(b"\na,1,,", b"\na,1,Yes,")
    planner.post("forget")
    planner.post("files", stars())
    assert "Came: a." in planner.post("choose", {"list.csv": saved})
    without_trade_off(planner, p="50", k="1")
    rows = planner.fetch("list.csv").text.splitlines()[1:]
    assert [row.split(",")[:3] for row in rows] == [["b", "2", ""], ["a", "1", "yes"]]


def held(monkeypatch, task):
    """Stop the real task at its first report of progress, until the second event is set."""
    reached, released, real = threading.Event(), threading.Event(), getattr(fairim, task)

    def slow(*given, progress, **keywords):
        def report(*step):
            progress(*step)
            reached.set()
            assert released.wait(300)

        return real(*given, progress=report, **keywords)

    monkeypatch.setitem(vars(fairim), task, slow)
    return reached, released


@pytest.mark.parametrize(
    ("task", "title", "after"),
    [
        ("solve", "Choosing the list", "Cancelled. Your choices are kept."),
        ("frontier", "Working out the trade-off", "Invite these 2 people"),
    ],
)
def test_cancelling_keeps_what_was_found(planner, monkeypatch, task, title, after):
    reached, released = held(monkeypatch, task)
    planner.solve(wait=False)
    assert reached.wait(300)
    assert planner.fetch("status").json["title"] == title
    job = planner.work.job
    assert after in planner.post("cancel", wait=False)
    released.set()
    assert job.ended.wait(300)
    assert job.error is None and (job.outcome is None or job.outcome.frontier is None)


@pytest.mark.parametrize(
    ("error", "cause"),
    [(MemoryError(), "ran out of memory"), (KeyError("<x>"), "fairim itself (KeyError: '<x>')")],
)
def test_a_failed_run_names_its_cause_and_keeps_the_last_answer(planner, monkeypatch, error, cause):
    def fail(*_, **__):
        raise error

    without_trade_off(planner, p="50")
    monkeypatch.setitem(vars(fairim), "solve", fail)
    assert cause in planner.solve(k="3")
    assert "Invite these 2" in planner.open("answer") and planner.seeds == ["a", "b"]
