"""What every task gets from taking the one solve path."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import fairim_torch as fairim
from fairim_torch.estimators.rr_sets import bound, validation
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import CHOICE, EVALUATION
from fairim_torch.pipeline.trade_offs import Spacing
from fairim_torch.solvers.greedy import Greedy
from tests.oracle import MODELS, ROUGH, Tiny, on, random_network
from tests.planning.brute import FINE, QUICK, by_team, cost, priced, subsets

# Twelve stars of a hub and two leaves. The last six are team b.
STARS = Tiny(
    36,
    [(hub, hub + leaf) for hub in range(0, 36, 3) for leaf in (1, 2)],
    {"team": ["a"] * 18 + ["b"] * 18},
)
FLOOR = fairim.options.floor(0.1)


def leaves_only(problem):
    """A solver that no search would be mistaken for: leaves of each team in turn."""
    order = [leaf + team for leaf in range(18) if leaf % 3 for team in (0, 18)]
    return [person for person in [*order, *range(0, 36, 3)] if problem.candidates[person]][
        : problem.k
    ]


@pytest.mark.parametrize(
    ("task", "keys", "lists"),
    [
        ("solve", {}, lambda found: [found]),
        ("compare", {}, lambda found: [found.results["leaves_only"]]),
        ("frontier", {}, lambda found: found.points),
        ("budget", {"concept": FLOOR}, lambda found: [found.result, *found.curve]),
        ("budget", {"concept": "total"}, lambda found: found.curve),
        ("campaign", {"rounds": 2}, lambda found: [found.result]),
    ],
)
def test_every_task_uses_the_solver_that_it_is_given(task, keys, lists):
    keys = {"k": 4, "groups": "team", "model": {"p": 1}, "solver": leaves_only, **keys, **QUICK}
    found = getattr(fairim, task)(STARS.network, **keys)
    for each in lists(found):
        assert each.seeds and all(person % 3 for person in each.seeds)
    assert task != "campaign" or found.in_rounds.influence.mean == 8


@pytest.mark.parametrize("task", ["compare", "frontier", "budget", "campaign"])
def test_a_named_solver_makes_every_choice_of_a_task(task, monkeypatch):
    """Here greedy is made to pick leaves, so that any list with a hub is another solver's."""

    def picks_leaves(self, instance):
        free = [v for v in instance.constraint.eligible.nonzero()[:, 0].tolist() if v % 3]
        chosen = [*instance.constraint.included.tolist(), *free][: instance.constraint.k]
        return type(instance.start).of(instance.constraint.included.new_tensor(chosen))

    monkeypatch.setattr(Greedy, "solve", picks_leaves)
    keys = {"k": 3, "groups": "team", "concept": "maximin", "model": {"p": 1}, "solver": "greedy"}
    keys |= {"rounds": 2} if task == "campaign" else {}
    found = getattr(fairim, task)(STARS.network, **keys, **QUICK)
    reach = {
        "compare": lambda: [
            found.results[name].influence.mean for name in ("total", "dc", "greedy")
        ],
        "frontier": lambda: [each.influence.mean for each in found.points],
        "budget": lambda: [3 * each.influence.mean / each.k for each in found.curve],
        "campaign": lambda: [found.in_rounds.influence.mean / 2, found.at_once.influence.mean / 2],
    }[task]()
    assert set(reach) == {3}


def test_a_frontier_holds_the_answer_of_dc(monkeypatch):
    """With no search between the ends, a third point can only be dc's."""
    monkeypatch.setattr("fairim_torch.pipeline.trade_offs.SPACING", Spacing(searches=0))
    arcs = [(hub, hub + leaf) for hub in range(0, 80, 4) for leaf in (1, 2, 3)]
    arcs += [(v, v + 1) for v in range(80, 120, 2)]
    tiny, keys = Tiny(120, arcs, {"team": ["a"] * 80 + ["b"] * 40}), {"model": {"p": 1}, **ROUGH}
    points = fairim.frontier(tiny.network, 18, "team", concept="dc", **keys).points
    assert [each.seeds for each in points[1:-1]] == [
        fairim.solve(tiny.network, 18, "team", "dc", **keys).seeds
    ]


@pytest.mark.parametrize("task", ["frontier", "budget"])
def test_lists_are_chosen_on_other_cascades_than_are_reported(task, monkeypatch):
    asked, tally = {CHOICE: set(), EVALUATION: set()}, Scorer.tally

    def noting(self, people, cascades):
        asked[self.simulator.stream].add(frozenset(people.tolist()))
        return tally(self, people, cascades)

    monkeypatch.setattr(Scorer, "tally", noting)
    monkeypatch.setattr("fairim_torch.tasks.result._price", lambda *_: 1.0)
    monkeypatch.setattr(
        Scorer, "beside", lambda self, _, main, count: tally(self, main, count).batch_means
    )
    keys = {"concept": fairim.options.floor(0.6), "model": MODELS["ic_column"], **ROUGH}
    found = getattr(fairim, task)(random_network(8).network, k=3, groups="team", **keys)
    shown = found.points if task == "frontier" else found.curve
    assert asked[CHOICE]
    assert asked[EVALUATION] == {frozenset(each.seeds) for each in shown}


def test_fresh_sets_of_every_scenario_validate_the_joint_answer(monkeypatch):
    from tests.planning.test_scenarios import SHAPES

    seen, observe = [], validation.observe

    def noting(sampler, draw, sets, chances):
        seen.append((float(sampler.diffusion.model.shared[3]), sets[0].tolist()))
        return observe(sampler, draw, sets, chances)

    monkeypatch.setattr(validation, "observe", noting)
    result = fairim.solve(SHAPES.network, 1, model={"p": [0.1, 0.95]}, precision=0.03)
    # The joint answer is the best at neither p, so neither's own solve looked at it.
    assert result.seeds == [2] and result.sampling.stopped_by == "precision"
    assert (0.1, [2]) in seen and (0.95, [2]) in seen


def test_a_concept_with_negative_values_is_maximized_over_scenarios():
    def less_than_nothing(shares):
        return shares[..., -1] - 1

    keys = {"concept": less_than_nothing, "model": {"p": [0.5, 1]}, **QUICK}
    result = fairim.solve(STARS.network, 2, **keys)
    assert not any(person % 3 for person in result.seeds)
    poor = fairim.evaluate(STARS.network, [1, 2], **keys)
    # Two leaves leave out 34 people, where two hubs leave out 32 or 30.
    assert [each.share_of_best for each in poor.scenarios] == pytest.approx(
        [32 / 34, 30 / 34], rel=0.01
    )


def test_under_max_cost_the_k_of_evaluate_limits_the_count():
    keys = {"costs": "fee", "max_cost": 100, **QUICK}
    assert "1 over k" in fairim.evaluate(priced(0).network, [0, 1, 2], k=2, **keys).warnings[0]
    assert fairim.evaluate(priced(0).network, [0, 1, 2], **keys).bound is not None
    assert "max_cost" in fairim.evaluate.__doc__


@pytest.mark.parametrize("money", [3, 4.5, 6, 7.5])
@pytest.mark.parametrize("seed", range(4))
def test_a_lottery_under_costs_is_the_best_over_all_affordable_lists(seed, money):
    tiny, model = priced(seed), MODELS["ic"]
    keys = {"model": model, "costs": "fee", "max_cost": money, **FINE, "precision": 0.1}
    lottery = fairim.solve(tiny.network, None, "team", "lottery", **keys).lottery
    sets = [each for each in subsets(range(tiny.n), 6) if cost(tiny, each) <= money]
    shares = np.array([np.divide(*by_team(tiny, model, each)) for each in sets])
    rows = np.column_stack([-shares.T, np.ones(3)])
    best = -linprog([0] * len(sets) + [-1], rows, np.zeros(3), [[1] * len(sets) + [0]], [1]).fun
    own = np.array([np.divide(*by_team(tiny, model, each)) for each in lottery.sets])
    assert (lottery.probabilities @ own).min() >= 0.98 * best


def test_a_bound_that_the_seeds_beat_is_withheld_with_a_warning(monkeypatch, wrong_bounds):
    true_bound = bound.upper_bound
    monkeypatch.setattr(bound, "upper_bound", lambda *arguments: 0.7 * true_bound(*arguments))
    result = fairim.solve(STARS.network, 2, model={"p": [0.5, 1]}, **QUICK)
    assert result.bound is None and [each.bound for each in result.scenarios] == [None, None]
    assert "bound is withheld" in result.warnings[0]


def test_where_every_list_leaves_someone_out_the_gap_of_individual_is_unknown():
    graph = nx.disjoint_union(nx.path_graph(6), nx.empty_graph(3))
    result = fairim.solve(graph, 2, concept="individual", precision=0.05, device=on("cpu"))
    assert result.bound.value == 0 and math.isnan(result.bound.gap)


def test_chances_too_small_to_sample_get_no_gap_and_say_that_it_is_unknown():
    keys = {"concept": "individual", "model": {"p": 0.01}, "precision": 0.05}
    result = fairim.solve(nx.path_graph(33), 3, **keys)
    assert result.bound is None and "is unknown" in result.warnings[0]
