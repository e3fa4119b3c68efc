"""A solver is a plug-in: choosing another does not run the default one as well."""

import pytest

from fairim_torch.optim import frank_wolfe, local_search
from fairim_torch.pipeline.solve import solve
from tests.oracle import job_of, problem_for, random_network


@pytest.mark.parametrize("solver", ["random", "degree", "frank_wolfe"])
def test_only_the_default_solver_searches_or_runs_algorithm_1(solver, monkeypatch):
    called = set()
    for module, name in ((local_search, "_by_blocks"), (frank_wolfe, "threshold")):

        def spy(*arguments, name=name, real=getattr(module, name)):  # noqa: B008
            called.add(name)
            return real(*arguments)

        monkeypatch.setattr(module, name, spy)
    network = random_network(3, n=40, arcs=90).network
    job = job_of(network, groups="team", concept="maximin", solver=solver, precision=0.1)
    solution = solve(problem_for(job, 4), job.solver, job.monitor)
    assert len(solution.answer.sets[0].unique()) == 4
    assert len(called) == (2 if solver == "frank_wolfe" else 0)
