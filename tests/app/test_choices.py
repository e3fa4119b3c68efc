from dataclasses import replace

import pytest

from fairim_torch.app.choices import keywords


def asked(planner, **changes):
    return keywords(replace(planner.work.choices, **changes), planner.work.dataset)


def test_the_default_is_a_fair_share_over_a_range_of_chances(planner):
    assert asked(planner) == {
        "groups": ["side"],
        "bins": None,
        "k": 2,
        "concept": {"name": "dc"},
        "model": {"p": [0.03, 0.1, 0.3]},
    }


@pytest.mark.parametrize("typed", ["$12.50", "12,5 €"])
def test_money_takes_a_currency_sign(planner, typed):
    assert asked(planner, budget="money", max_cost=typed)["max_cost"] == 12.5


def test_percentages_take_a_sign_and_a_decimal_comma(planner):
    found = asked(planner, spread="known", p="7,5 %", attendance="50", goal="floor", floor="29")
    assert found["model"] == {"p": 0.075, "attendance": 0.5}
    assert found["concept"] == {"name": "floor", "fraction": 0.29}


@pytest.mark.parametrize(
    ("typed", "cuts"),
    [("30, 18", [18, 30]), ("18,30,50", [18, 30, 50]), ("1,5; 2.5", [1.5, 2.5]), ("5", [5])],
)
def test_numbers_are_split_into_ranges(planner, typed, cuts):
    found = asked(planner, groups=("side", "age"), bins={"age": typed}, crossed=True)
    assert (found["groups"], found["bins"]) == (["side*age"], {"age": cuts})


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"k": "lots"}, 'must be a number, not "lots"'),
        ({"k": "20"}, "from 1 to 19"),
        ({"k": "1.5"}, "whole number"),
        ({"p": "120"}, "at most 100%"),
        ({"groups": []}, "needs groups"),
        ({"groups": "1", "bins-1": "young"}, 'split "age" must be a number'),
        ({"budget": "money", "max_cost": "9"}, "Choose the column"),
        ({"budget": "money", "costs": "2", "max_cost": "1,500"}, "can be read in two ways"),
    ],
)
def test_a_mistake_is_named_and_the_form_comes_back_as_typed(planner, form, cause):
    assert cause in planner.solve(floor="33", **form)
    assert 'name="floor" value="33"' in planner.html
    assert f'name="k" value="{form.get("k", 2)}"' in planner.html
