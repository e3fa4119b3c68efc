"""No concept's seeds beat another's by that one's own objective, in any regime."""

import networkx as nx
import numpy as np
import pytest

from experiments.benchmarks.referee import Referee
from fairim_torch.data import as_network
from fairim_torch.pipeline.solve import solve
from tests.oracle import job_of, problem_for

PEOPLE, PRECISION, CASCADES = 240, 0.02, 20_000
# The chance on a tie, k and the number of groups. A giant component forms from about 0.09.
REGIMES = {
    "weak": (0.02, 8, 3),
    "near the threshold": (0.1, 6, 3),
    "giant": (0.3, 4, 3),
    "many groups": (0.08, 16, 12),
}


@pytest.mark.parametrize("regime", REGIMES)
def test_each_concept_is_best_by_its_own_objective(regime):
    p, k, count = REGIMES[regime]
    graph = nx.barabasi_albert_graph(PEOPLE, 3, seed=1)
    # The earliest people are the hubs, so the later groups are small and poorly connected.
    group = (count * (np.arange(PEOPLE) / PEOPLE) ** 1.5).astype(int)
    keys = {"model": {"p": p}, "precision": PRECISION, "groups": group.tolist()}
    job, sizes = job_of(as_network(graph), **keys), np.bincount(group)
    names = ["total", "maximin", "leximin", "welfare", "dc"]
    problems = [problem_for(job, k, name) for name in names]
    sets = [solve(each, job.solver, job.monitor).answer.sets[0].tolist() for each in problems]
    referee = Referee.of(PEOPLE, np.array(graph.to_directed().edges).T, p)
    reached = np.array([np.bincount(group, own) for own in referee.chances(sets, CASCADES)])
    demands = dict(
        zip(job.groups.names, problems[-1].objective.requirement.due.tolist(), strict=True)
    )
    fractions, due = reached / sizes, np.array([demands[f"group={i}"] for i in range(count)])
    worth = {
        "total": reached.sum(1),
        "maximin": fractions.min(1),
        "leximin": fractions.min(1),
        "welfare": np.average(fractions**-2, 1, sizes) ** -0.5,
        "dc": np.minimum(reached / due, 1).mean(1),
    }
    for own, name in enumerate(names):
        assert worth[name][own] >= (1 - PRECISION) * worth[name].max(), (name, worth[name])
