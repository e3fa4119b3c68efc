"""What can be proved of the CUDA path without a GPU."""

from functools import partial

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import data
from fairim_torch.engines.matmul import reach as reach_module
from fairim_torch.functions.interface import indicator
from fairim_torch.hardware import choose_hardware
from fairim_torch.optim.frank_wolfe import exact_direction, frank_wolfe
from fairim_torch.optim.relaxation import relax
from fairim_torch.optim.reweighting import ABSOLUTE, STEPS_PER_AIM, reweighted_search
from fairim_torch.optim.tabu import STEPS_PER_LOOK, Walk
from fairim_torch.progress import Silent
from fairim_torch.settings import Settings
from fairim_torch.tasks.study import Study
from tests.gpu.recorder import Call, Recorder, has_cuda_kernel

MATMUL = {"name": "cpu", "engine": "matmul", "threads": 1}
# docs/architecture.md states these.
LAUNCHES_A_SWAP, LAUNCHES_A_DUAL_ROUND, LAUNCHES_A_WOLFE_STEP = 130, 110, 400
LAUNCHES_A_REACH_ROUND, WAITS_A_REACH_ROUND = 190, 9


def network(people):
    graph = nx.barabasi_albert_graph(people, 2, seed=1)
    for person in graph:
        graph.nodes[person].update(side=person % 2, band=person % 3 == 0)
    for number, edge in enumerate(graph.edges):
        graph.edges[edge]["weight"] = (1 + number % 3) / 200
    return data.as_network(graph)


# The recorder is slow, so the tasks with many solves get tiny networks and short cascades.
ONE_STEP = {"model": {"deadline": 1}}
JOBS = {
    "dc": (fairim.solve, 120, {"concept": "dc", "groups": ["side", "band"], "exclude": [0]}),
    "dense": (fairim.solve, 120, {"concept": "maximin", "model": {"p": 0.9, "attendance": 0.8}}),
    "lt": (fairim.solve, 30, {"concept": "leximin", "model": {"name": "lt", "column": "weight"}}),
    "quota": (fairim.solve, 30, {"concept": "quota", "model": {"column": "weight"}}),
    "lottery": (fairim.solve, 30, {"concept": "lottery", "model": {"deadline": 2}}),
    "compare": (fairim.compare, 8, {"concept": "welfare", "include": [7], "k": 2, **ONE_STEP}),
    "frontier": (fairim.frontier, 8, {"k": 2, **ONE_STEP}),
    "budget": (fairim.budget, 6, {"concept": {"name": "floor", "fraction": 0.1}, **ONE_STEP}),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_job_makes_no_tensor_on_the_default_device_and_uses_only_cuda_kernels(job):
    task, people, keys = JOBS[job]
    keys = {"k": 3, "groups": "side", "samples": 600, "precision": 0.3, "device": MATMUL, **keys}
    graph = network(people)
    # A tensor made without `device=` lands on meta, which cannot mix with the others or be read.
    with torch.device("meta"), Recorder() as recorder:
        task(graph, **keys)
    assert any(call.sparse for call in recorder.calls)
    assert [call for call in set(recorder.calls) if not has_cuda_kernel(call)] == []


def test_the_kernel_check_refuses_what_cuda_lacks():
    def call(name, sparse=None, floating=True):
        return Call(name, sparse, floating, waits=False, view=False)

    assert has_cuda_kernel(call("mm", sparse="SparseCsrCUDA"))
    assert not has_cuda_kernel(call("mm", floating=False))
    assert not has_cuda_kernel(call("histogram.bin_ct"))
    assert not has_cuda_kernel(call("sort.stable", sparse="SparseCsrCUDA"))


def solution(people, k, samples):
    settings = Settings.parse(groups="side", concept="maximin", samples=samples, device=MATMUL)
    study = Study(network(people), settings, choose_hardware(settings.device), Silent(), None)
    return study.solve("maximin", study.concept(settings.concept, k))


@pytest.fixture(scope="module")
def small_and_large():
    return solution(30, 3, 500), solution(150, 12, 8000)


def extra(run, steps=8):
    """Launches and waits for each further step, with set-up left out."""
    counts = []
    for length in (steps, steps, 2 * steps):
        with Recorder() as recorder:
            run(length)
        counts.append((recorder.launches, recorder.waits))
    return tuple((longer - shorter) / steps for shorter, longer in zip(*counts[1:], strict=True))


def test_a_swap_costs_the_same_at_any_size_and_never_waits(small_and_large):
    def cost(solved):
        problem, best = solved.problem, solved.best.sets[0]
        goal = problem.goal
        search = partial(reweighted_search, problem.objective, best, best, goal, ABSOLUTE)
        return extra(search, STEPS_PER_AIM)

    small, large = map(cost, small_and_large)
    assert small == large
    assert small[0] <= LAUNCHES_A_SWAP and small[1] == 0


def test_the_tabu_search_waits_once_in_several_swaps(small_and_large):
    for solved in small_and_large:
        goal = solved.problem.goal
        walk = Walk(solved.problem.objective, solved.best.sets[0], goal)
        with Recorder() as recorder:
            walk.follow(goal.guide, 20)
        assert recorder.waits == 1 + walk.steps // STEPS_PER_LOOK
        assert recorder.launches <= LAUNCHES_A_SWAP * walk.steps


def test_a_frank_wolfe_step_costs_the_same_at_any_size_and_never_waits(small_and_large):
    def cost(solved):
        problem = solved.problem
        targets = problem.concept.trial_targets(problem.values)
        start = targets.new_zeros(len(targets), problem.objective.items)
        return extra(
            lambda n: frank_wolfe(exact_direction(problem.objective, problem.k, targets), start, n),
            2,
        )

    small, large = map(cost, small_and_large)
    assert small == large
    assert small[0] <= LAUNCHES_A_WOLFE_STEP and small[1] == 0


def test_a_round_of_the_bound_costs_the_same_at_any_size_and_never_waits(small_and_large):
    def cost(solved):
        problem = solved.problem
        prices = problem.concept.prices(problem.values, True)
        start = indicator(solved.best.sets[0], problem.objective.items).double()
        return extra(lambda n: relax(problem.objective, problem.k, start, prices, n))

    small, large = map(cost, small_and_large)
    assert small == large
    assert small[0] <= LAUNCHES_A_DUAL_ROUND and small[1] == 0


@pytest.mark.parametrize("rows", [2_000, 100_000])
def test_a_round_of_reach_has_a_fixed_cost_however_many_rows_it_grows(
    small_and_large, rows, monkeypatch
):
    sampler = small_and_large[1].rounds.sampler
    marks, add = [], reach_module.Seen.add

    def marking(seen, keys):
        marks.append((recorder.launches, recorder.waits))
        return add(seen, keys)

    monkeypatch.setattr(reach_module.Seen, "add", marking)
    with Recorder() as recorder:
        sampler.draw(torch.tensor([rows, rows]))
    launches, waits = np.diff(marks, axis=0).max(0)
    assert launches <= LAUNCHES_A_REACH_ROUND and waits <= WAITS_A_REACH_ROUND
