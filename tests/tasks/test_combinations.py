"""Random combinations of task, concept, solver, model and constraints, against brute force."""

import os
import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from scipy.optimize import linprog

import fairim_torch as fairim
from tests.oracle import CONCEPTS, MODELS, after, on
from tests.planning.brute import cost, priced, subsets

# More of them, for a longer search: FAIRIM_COMBINATIONS=1000 pytest ...
CASES = int(os.environ.get("FAIRIM_COMBINATIONS", 40))
TASKS = ("solve",) * 5 + ("evaluate", "compare", "frontier", "budget", "campaign")
OTHER_SOLVERS = ("greedy", "mwu", "exact", "degree", "group_degree", "pagerank", "random")
# The words by which a refusal tells a user what to do instead.
ADVICE = ("Use ", "Set ", "Raise ", "Lower ", "default solver")


def gini_penalty(shares):
    gaps = (shares[..., :-1, None] - shares[..., None, :-1]).abs()
    return shares[..., -1] - 0.3 * gaps.mean((-1, -2))


@dataclass(frozen=True)
class Case:
    number: int

    def pick(self, what, choices):
        return random.Random(f"{what} {self.number}").choice(list(choices))

    @cached_property
    def tiny(self):
        return priced(self.number % 12)

    @cached_property
    def task(self):
        return self.pick("task", TASKS)

    @cached_property
    def concept(self):
        return self.pick("concept", [*CONCEPTS, "individual", "own"])

    @cached_property
    def models(self):
        if self.pick("scenarios", range(4)):
            return [MODELS[self.pick("model", MODELS)]]
        return [{"name": "ic", "p": p} for p in (0.2, 0.7)]

    @cached_property
    def keys(self):
        people = random.Random(self.number).sample(range(self.tiny.n), 4)
        lists = zip(("include", "exclude", "attended", "absent"), people, strict=True)
        keys = {name: [person] for name, person in lists if not self.pick(name, range(4))}
        keys["k"] = self.pick("k", (2, 3) if self.task == "campaign" else (2, 3, 4))
        if not self.pick("costs", range(3)):
            keys |= {"costs": "fee", "max_cost": cost(self.tiny, keys.get("include", ())) + 9}
        model = self.models[0] | ({"p": [0.2, 0.7]} if len(self.models) > 1 else {})
        own = {"individual": "individual", "own": gini_penalty}
        solver = self.pick("solver", ("frank_wolfe",) * 10 + OTHER_SOLVERS)
        keys |= {"groups": "team", "concept": (CONCEPTS | own)[self.concept], "model": model}
        keys |= {"solver": solver, "seed": self.number, "device": on("cpu")}
        # Only a solve is held to the optimum, so the other tasks can be rough.
        return keys | ({} if self.task == "solve" else {"samples": 1000, "precision": 0.1})

    def allows(self, seeds, any_budget=False):
        keys = self.keys
        barred = [v for name in ("exclude", "attended", "absent") for v in keys.get(name, ())]
        listed = set(keys.get("include", ())) <= set(seeds) and not set(barred) & set(seeds)
        if any_budget or len(set(seeds)) < len(seeds):
            return listed and any_budget
        if "costs" in keys:
            return listed and len(seeds) <= keys["k"] and cost(self.tiny, seeds) <= keys["max_cost"]
        return listed and len(seeds) == keys["k"]

    def chances(self, seeds):
        """Each person's chance in each scenario. Shape: (scenarios, n)."""
        came = tuple(self.keys.get("attended", ()))
        models = [m | {"attendance": "comes"} if "attendance" in m else m for m in self.models]
        tiny = after(self.tiny, came, self.models[0].get("attendance", "comes"))
        return np.array([tiny.exact(model)((*seeds, *came)) for model in models])


def worth(case, chances):
    """The concept's objective in each scenario. Shapes: (..., n) -> (...)."""
    teams = list(case.tiny.members("team").values())
    shares = np.stack([chances[..., own].mean(-1) for own in teams], -1)
    if case.concept in ("maximin", "leximin", "lottery"):
        return shares.min(-1)
    if case.concept == "welfare":
        return np.average(np.maximum(shares, 1e-6) ** -2, -1, list(map(len, teams))) ** -0.5
    if case.concept == "own":
        gaps = np.abs(shares[..., None] - shares[..., None, :])
        return chances.mean(-1) - 0.3 * gaps.mean((-1, -2))
    return chances.min(-1) if case.concept == "individual" else chances.sum(-1)


def best_lottery(shares):
    """The largest least mean of the columns of `shares` (sets, lines)."""
    count, lines = shares.shape
    rows = np.column_stack([-shares.T, np.ones(lines)])
    return -linprog([0] * count + [-1], rows, np.zeros(lines), [[1] * count + [0]], [1]).fun


def check_against_the_optimum(case, result):
    teams, came = list(case.tiny.members("team").values()), case.keys.get("attended", [])
    sets = [each for each in subsets(range(case.tiny.n), case.keys["k"]) if case.allows(each)]
    for own, group in zip(teams, result.groups, strict=True):
        sets = [each for each in sets if len({*each, *came} & set(own)) >= (group.seats or 0)]
    table, own = np.array([case.chances(each) for each in sets]), case.chances(result.seeds)
    by_team = np.stack([table[..., each].sum(-1) for each in teams], -1)
    worths, reached = worth(case, table), worth(case, own)
    if case.concept in ("dc", "floor"):
        if len(case.models) > 1 or result.objective.name != "influence":
            return
        due = np.array(
            [each.target if each.demand is None else each.demand for each in result.groups]
        )
        # Those that clear every due by more than its error, which the solver cannot mistake.
        worths = worths * (by_team >= 1.02 * due).all(-1)
    bests = worths.max(0)
    if result.lottery:
        shares = by_team / list(map(len, teams))
        bests = np.array([best_lottery(each) for each in shares.swapaxes(0, 1)])
        mixed = np.tensordot(
            result.lottery.probabilities, [*map(case.chances, result.lottery.sets)], 1
        )
        reached = worth(case, mixed)
    bounds = [each.bound for each in result.scenarios] or [result.bound]
    for bound, best in zip(bounds, bests, strict=True):
        # Welfare's own scale is not that of `worth`.
        own_scale = case.tiny.n * best**-2 / -2 if case.concept == "welfare" else best
        # One bound in twenty may fail, but none by more than the error of its sample.
        assert bound is None or bound.value >= own_scale - 0.003 * abs(own_scale)
    if case.keys["solver"] in ("frank_wolfe", "exact") and (counted := bests > 1e-9).any():
        optimum = (worths[:, counted] / bests[counted]).min(1).max()
        if result.lottery:
            optimum = best_lottery(
                (shares[:, counted] / bests[counted, None]).reshape(len(sets), -1)
            )
        assert (reached[counted] / bests[counted]).min() >= 0.98 * optimum


@pytest.mark.parametrize("number", range(CASES))
def test_constraints_hold_bounds_are_true_and_the_default_is_near_the_optimum(number):
    case = Case(number)
    keys = dict(case.keys)
    if case.task == "evaluate":
        keys["given"] = next(each for each in subsets(range(10)) if each and case.allows(each))
    if case.task == "campaign":
        keys["rounds"] = 2
    try:
        outcome = getattr(fairim, case.task)(case.tiny.network, **keys)
    except fairim.FairimError as refusal:
        assert any(words in str(refusal) for words in ADVICE), refusal
        return
    lists = {
        "compare": lambda: outcome.results.values(),
        "frontier": lambda: outcome.points,
        "budget": lambda: [outcome.result, *outcome.curve],
        "campaign": lambda: [outcome.result],
    }.get(case.task, lambda: [outcome])()
    for each in lists:
        assert case.allows(each.seeds, any_budget=case.task == "budget"), each.seeds
    if case.task == "solve":
        for seeds in outcome.lottery.sets if outcome.lottery else ():
            assert case.allows(seeds)
        check_against_the_optimum(case, outcome)
