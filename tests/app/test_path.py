"""Interview, plan, pilot, and plan again."""

import json

import pytest

from fairim_torch.app.choices import keywords
from tests.app.planner import table

PEOPLE = [f"p{n}" for n in range(24)]
ROSTER = table(
    [["id", "name", "side", "asked"]]
    + [
        [who, f"Name {'ABCDEFGHIJKLMNOPQRSTUVWX'[n]}", "ab"[n % 2], "yes" if n < 9 else "no"]
        for n, who in enumerate(PEOPLE)
    ]
)


def survey(rows):
    named = [[PEOPLE[(n + step) % 24] for step in (0, 1, 5, 11)] for n in range(rows)]
    return table([["id", "friend 1", "friend 2", "friend 3"], *named])


def asked(planner):
    return keywords(planner.work.choices, planner.work.dataset)


def reopened(planner):
    """The keywords after the plan was saved and opened again."""
    plan = planner.fetch("plan.json").data
    assert "The plan is open. Check" in planner.post("files", {"plan.json": plan})
    return asked(planner)


def test_from_a_roster_through_interviews_to_a_plan_that_allows_for_the_rest(newcomer):
    newcomer.post("files", {"roster.csv": ROSTER})
    assert "Start with some interviews" in newcomer.post("people")
    page = newcomer.post("interview", action="wave", wave="3")
    first = newcomer.work.wave.people
    assert len(first) == 3 and all(newcomer.work.people(who) in page for who in first)
    assert len(newcomer.fetch("interviews.csv").text.splitlines()) == 4

    newcomer.post("interview", {"answers.csv": survey(8)})
    assert "The 8 who answered the survey" in newcomer.open("interview")
    assert asked(newcomer)["interviewed"] == PEOPLE[:8] == reopened(newcomer)["interviewed"]
    page = newcomer.solve(groups=[], goal="total")
    assert newcomer.work.answer.result.survey.interviewed == 8
    assert "8 people were interviewed" in page and "the true average may be" in page


def test_a_column_can_say_who_was_interviewed(newcomer):
    newcomer.post("files", {"roster.csv": ROSTER, "survey.csv": survey(8)})
    newcomer.post("interview", interviewed="column", interviewed_in="2")
    assert asked(newcomer)["interviewed"] == PEOPLE[:9] == reopened(newcomer)["interviewed"]
    newcomer.post("interview", interviewed="everyone")
    assert "interviewed" not in asked(newcomer)
    assert "nobody is left to ask" in newcomer.post("interview", action="wave")


@pytest.fixture
def star(newcomer):
    newcomer.post("files", {"ties.csv": table([["from", "to"], *(["hub", n] for n in PEOPLE)])})
    newcomer.post("came", {"list.csv": b"id,came\nhub,yes"})
    return newcomer


def test_a_pilots_sheet_gives_the_chance_that_the_next_plan_uses(star):
    header, hub, *leaves = star.fetch("follow_up.csv").data.decode("utf-8-sig").splitlines()
    assert hub == "hub,hub,yes,"
    answers = ["yes"] * 10 + ["no"] * 10 + [""] * 4
    filled = "\n".join([header, hub, *map(str.__add__, leaves, answers)])
    page = star.post("pilot", {"follow_up.csv": filled.encode()})
    assert "Of the 20 others who were followed up, 10 took it up" in page
    chances = star.work.fit.model["p"]
    assert chances[0] < 0.5 < chances[-1]
    assert "As the pilot showed" in star.open("choose")
    assert asked(star)["model"] == {"p": chances} == reopened(star)["model"]


def test_only_the_numbers_of_an_analysts_fit_are_taken(star):
    fit = {"task": "fit", "model": {"_target_": "mine.model", "p": [0.1, 0.2, 0.4]}}
    star.post("pilot", {"result.json": json.dumps(fit).encode()})
    assert asked(star)["model"] == {"p": [0.1, 0.2, 0.4]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"task": "solve"}', "not the result.json of task=fit"),
        (b"id,started the pilot,took it up\nhub,yes,\np1,,maybe", 'not "maybe"'),
        (b"id,started the pilot,took it up\nhub,no,\np1,,yes", "no pilot was started"),
        (b"id,started the pilot,took it up\nhub,yes,\np1,,", 'nothing under "took it up"'),
    ],
)
def test_a_follow_up_that_cannot_be_used_says_why(star, content, cause):
    assert cause in star.post("pilot", {"sheet.csv": content})
    assert star.work.choices.learnt == ()


def test_limits_hold_and_are_saved(planner):
    limit = {
        "limit-kind": ["at_most", "at_least"],
        "limit-count": ["1", ""],
        "limit-column": ["0", "0"],
    }
    planner.solve(groups=[], goal="total", p="50", **limit)
    assert planner.seeds == ["a", "c"]
    assert reopened(planner)["at_most"] == {"side": 1}


def test_waiting_for_two_friends_invites_two_who_share_them(newcomer):
    ties = [[who, f"x{n}"] for who in "ab" for n in range(4)] + [["c", f"y{n}"] for n in range(7)]
    newcomer.post("files", {"ties.csv": table([["from", "to"], *ties])})
    page = newcomer.solve(groups=[], goal="total", p="90", persuasion="several")
    assert sorted(newcomer.seeds) == ["a", "b"] and "from 2 friends" in page
    assert reopened(newcomer)["model"] == {"name": "complex", "p": 0.9, "threshold": 2}
