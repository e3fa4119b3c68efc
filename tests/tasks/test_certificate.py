"""The 95% bound against brute force, in each regime, with enough trials to catch an 85% one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import fairim_torch as fairim
from fairim_torch.estimators.rr_sets.bound import Certifier
from fairim_torch.pipeline.solve import solve
from tests.oracle import MODELS, Tiny, assert_rare, job_of, problem_for, random_network

TRIALS = 150
TINY = random_network(7)
FEES = (3, 1, 2, 2, 1, 3, 1, 2, 1, 2)


@dataclass(frozen=True)
class Regime:
    """TINY, with each person v blown up into a ring of `rings[v]` who surely reach one another.

    A ring acts as one person of that weight, so influence stays exact while RR sets grow long.
    """

    model: dict
    k: int
    concept: str = "total"
    rings: tuple = (1,) * TINY.n
    teams: tuple = tuple(TINY.node_columns["team"])
    keys: dict = field(default_factory=dict)

    @cached_property
    def network(self):
        ring_of, arcs = list(range(TINY.n)), []
        for v, size in enumerate(self.rings):
            ring = [v, *range(len(ring_of), len(ring_of) + size - 1)]
            ring_of += [v] * (size - 1)
            # Through a hub, so that a ring takes two steps and not its length.
            arcs += [arc for other in ring[1:] for arc in ((v, other), (other, v))]
        columns = {"team": self.teams, "fee": FEES, "comes": TINY.node_columns["comes"]}
        columns = {name: [own[v] for v in ring_of] for name, own in columns.items()}
        chances = TINY.arc_chances(self.model) + [1.0] * len(arcs)
        return Tiny(len(ring_of), TINY.arcs + arcs, columns, {"p": chances}).network

    def problem(self, **effort):
        model = {key: value for key, value in self.model.items() if key != "p"} | {"column": "p"}
        job = job_of(
            self.network, groups="team", model=model, concept=self.concept, **self.keys, **effort
        )
        return job, problem_for(job, self.k)

    def allows(self, seeds):
        seated = self.concept != "quota" or len({self.teams[v] for v in seeds}) == self.k
        paid = sum(FEES[v] for v in seeds) <= self.keys.get("max_cost", np.inf)
        return seated and paid and set(self.keys.get("include", ())) <= set(seeds)

    @cached_property
    def optimum(self):
        sets = [own for size in range(self.k + 1) for own in combinations(range(TINY.n), size)]
        reached = np.array([TINY.exact(self.model)(own) for own in sets if self.allows(own)])
        members = np.equal.outer(self.teams, np.unique(self.teams)) * np.array(self.rings)[:, None]
        if self.concept == "dc":
            met = (
                reached @ members >= TINY.demands(self.model, self.k, TINY.members("team")) - 1e-9
            ).all(1)
            assert not met[reached.sum(1).argmax()], "the demands should cost some reach"
            reached = reached[met]
        if self.concept != "maximin":
            return (reached @ self.rings).max()
        return (reached @ members / members.sum(0)).min(1).max()


GIANT = (5, 1, 9, 90, 2, 30, 1, 70, 4, 12)
REGIMES = {
    "weak": Regime({"name": "ic", "p": 0.03}, 2),
    "near the threshold": Regime(
        {"name": "ic", "p": 0.5}, 2, rings=(9, 20, 3, 30, 1, 14, 6, 25, 2, 8)
    ),
    "giant, k = 1": Regime(MODELS["ic_column"], 1, rings=GIANT),
    "giant, k = 2": Regime(MODELS["ic_column"], 2, rings=GIANT),
    "many small groups": Regime(MODELS["ic_likely"], 2, "maximin", teams=tuple("aabbccddee")),
    "threshold model": Regime(MODELS["lt_column"], 1),
    "deadline, attendance, include": Regime(MODELS["everything"], 2, keys={"include": [6]}),
    "demands": Regime(MODELS["ic_likely"], 3, "dc"),
    "seats": Regime(MODELS["ic_column"], 3, "quota"),
    "money": Regime(MODELS["ic_column"], 3, keys={"costs": "fee", "max_cost": 3}),
}


@pytest.mark.parametrize("regime", REGIMES.values(), ids=REGIMES)
def test_fresh_sets_rarely_put_the_bound_below_the_optimum(regime):
    """The claim holds whatever the proposal is, so one proposal serves all trials."""
    job, problem = regime.problem(samples=4000)
    sample, bounds = solve(problem, job.solver, job.monitor).sample, []
    for trial in range(TRIALS):
        fresh = sample.problem.sampler.draw(sample.last.fresh.size, 10 + trial)
        again = Certifier(sample.problem, replace(sample.last, fresh=fresh), job.monitor)
        bounds.append(again.bound(problem.objective))
    assert_rare(np.array(bounds) < regime.optimum)
    assert np.median(bounds) <= 1.15 * regime.optimum


def test_the_stopping_rule_does_not_wear_the_claim_down():
    """Whole solves, each of which chooses for itself when to stop."""
    failures = []
    for name in ("near the threshold", "giant, k = 1", "giant, k = 2"):
        job, problem = REGIMES[name].problem(precision=0.1)
        for trial in range(TRIALS // 3):
            own = replace(problem, estimator=replace(problem.estimator, stream=(100 + trial,)))
            bound = solve(own, job.solver, job.monitor).sample.bound(own.objective)
            failures.append(bound < REGIMES[name].optimum)
    assert_rare(failures)


@pytest.mark.parametrize("name", ["giant, k = 1", "giant, k = 2"])
def test_beside_a_giant_that_seeds_may_miss_the_default_is_optimal_and_the_bound_near(name):
    regime = REGIMES[name]
    job, problem = regime.problem(candidates=list(range(TINY.n)))
    solution = solve(problem, job.solver, job.monitor)
    reached = TINY.exact(regime.model)(solution.answer.sets[0].tolist()) @ regime.rings
    assert reached >= 0.99 * regime.optimum
    assert 0.998 <= solution.sample.bound(problem.objective) / regime.optimum <= 1.05


def test_a_lottery_is_not_bounded_by_whole_seeds():
    """One seed for two strangers: every list leaves one out, and a coin gives each a half."""
    pair = Tiny(2, [], {"team": list("ab")})
    job = job_of(pair.network, groups="team", concept="lottery", samples=100)
    problem = problem_for(job, 1)
    bound = solve(problem, job.solver, job.monitor).sample.bound(problem.objective)
    assert bound == pytest.approx(0.5, abs=0.01)


def test_a_giant_that_no_seed_can_be_spared_for_does_not_count_toward_the_bound():
    giants = nx.disjoint_union_all(nx.circulant_graph(n, [1, 2, 3, 4, 5]) for n in (300, 200))
    result = fairim.solve(giants, 1, concept="total", model={"p": 1}, precision=0.03)
    assert result.influence.mean == 300 <= result.bound.value < 330
