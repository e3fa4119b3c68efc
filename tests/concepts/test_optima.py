"""Every concept against all the allowed seed sets, by exact influence."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import fairim_torch as fairim
from tests.oracle import CONCEPTS, MODELS, on, random_network

K, WITHIN = 3, 0.01
CONSTRAINTS = {
    "free": {},
    "include": {"include": [6]},
    "exclude": {"exclude": [0, 1]},
    "candidates": {"candidates": [1, 2, 4, 5, 7, 9]},
}


@dataclass
class Truth:
    """The exact figures of every allowed set, and of a result's."""

    tiny: object
    model: dict
    groups: list
    result: fairim.Result
    constraint: dict

    def __post_init__(self):
        members = self.tiny.members(*self.groups)
        self.members = {group.name: members[group.name] for group in self.result.groups}
        self.sizes = np.array([len(own) for own in self.members.values()])
        included = set(self.constraint.get("include", []))
        askable = set(self.constraint.get("candidates", range(self.tiny.n))) | included
        askable -= set(self.constraint.get("exclude", []))
        self.sets = [own for own in map(set, combinations(askable, K)) if included <= own]
        self.own = self.sets.index(set(self.result.seeds))
        reach = np.array([self.tiny.exact(self.model)(seeds) for seeds in self.sets])
        self.totals = reach.sum(1)
        self.influence = np.stack([reach[:, own].sum(1) for own in self.members.values()], 1)
        self.fractions = self.influence / self.sizes

    def near_best(self, scores, among=slice(None)):
        assert scores[self.own] >= (1 - WITHIN) * scores[among].max()

    def check_the_bound(self):
        """Where the objective needs no more than the table: true, and not far above the optimum."""
        bound = self.result.bound
        if self.result.concept in ("total", "maximin", "leximin"):
            best = (self.totals if bound.objective == "influence" else self.fractions.min(1)).max()
            assert (
                best * (1 - 1e-3)
                <= bound.value
                <= best * (1.05 if bound.objective == "influence" else 1.6)
            )

    def gives_each_its_due(self, due):
        """The least violation; then the most reach of the sets that are plainly no less fair."""
        violations = np.maximum(1 - self.influence / due, 0).mean(1)
        assert violations[self.own] <= violations.min() + WITHIN / 2
        self.near_best(self.totals, violations <= violations.min() + 1e-9)


def total(truth):
    truth.near_best(truth.totals)


def dc(truth):
    demands = truth.tiny.demands(truth.model, K, truth.members)
    assert [group.demand for group in truth.result.groups] == pytest.approx(demands, rel=0.015)
    truth.gives_each_its_due(demands)


def floor(truth):
    truth.gives_each_its_due(CONCEPTS["floor"]["fraction"] * truth.sizes)


def maximin(truth):
    worst = truth.fractions.min(1)
    truth.near_best(worst)
    truth.near_best(truth.totals, worst >= worst.max() - 1e-9)


def leximin(truth):
    ranked = np.sort(truth.fractions).round(9)
    best, own = np.array(max(ranked.tolist())), ranked[truth.own]
    # A level may fall short only after an earlier one was traded for it within the error.
    differing = np.flatnonzero(np.abs(own - best) > WITHIN * best)
    assert len(differing) == 0 or (differing[0] > 0 and own[differing[0]] > best[differing[0]])


def welfare(truth, alpha=-2):
    fractions = np.maximum(truth.fractions, 1e-12)
    if alpha == 0:
        truth.near_best(np.exp(np.average(np.log(fractions), 1, truth.sizes)))
    else:
        truth.near_best(np.average(fractions**alpha, 1, truth.sizes) ** (1 / alpha))


def quota(truth):
    seats = np.array([group.seats for group in truth.result.groups])
    assert (np.abs(seats - K * truth.sizes / truth.tiny.n) < 1).all()
    counts = [[len(seeds & set(own)) for own in truth.members.values()] for seeds in truth.sets]
    seated = (counts >= seats).all(1)
    assert seated[truth.own]
    truth.near_best(truth.totals, seated)


def lottery(truth):
    count, m = truth.fractions.shape
    optimum = -linprog(
        [0] * count + [-1],
        A_ub=np.column_stack([-truth.fractions.T, np.ones(m)]),
        b_ub=np.zeros(m),
        A_eq=[[1] * count + [0]],
        b_eq=[1],
    ).fun
    drawn = truth.result.lottery
    rows = [truth.sets.index(set(seeds)) for seeds in drawn.sets]
    assert (drawn.probabilities @ truth.fractions[rows]).min() >= (1 - WITHIN) * optimum
    assert drawn.min_fraction == pytest.approx(optimum, rel=0.03)
    assert truth.result.bound.value >= optimum * (1 - 1e-3)


CHECKS = {
    each.__name__: each for each in (total, dc, floor, maximin, leximin, welfare, quota, lottery)
}


def solved(seed, model, groups, concept, constraint, device):
    tiny = random_network(seed)
    keys = {"model": MODELS[model], "device": on(device), "precision": 0.01, "samples": 150_000}
    result = fairim.solve(tiny.network, K, groups, concept, **keys, **constraint)
    truth = Truth(tiny, MODELS[model], groups, result, constraint)
    truth.check_the_bound()
    return truth


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("name", CONCEPTS)
def test_within_a_percent_of_the_optimum_under_each_constraint(name, constraint, device):
    seed = 10 + list(CONSTRAINTS).index(constraint)
    CHECKS[name](
        solved(seed, "ic_column", ["team"], CONCEPTS[name], CONSTRAINTS[constraint], device)
    )


@pytest.mark.parametrize(("name", "model"), list(zip(CONCEPTS, list(MODELS)[::-1], strict=False)))
def test_within_a_percent_with_overlapping_groups_and_other_models(name, model, device):
    CHECKS[name](solved(20, model, ["team", "side"], CONCEPTS[name], {}, device))


@pytest.mark.parametrize("alpha", [0.5, 0, -8])
def test_welfare_at_any_alpha(alpha, device):
    welfare(solved(21, "ic", ["team"], {"name": "welfare", "alpha": alpha}, {}, device), alpha)
