"""Every engine returns what the definition says, set for set and cascade for cascade."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
import torch

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.first_contact import everyone_alike
from fairim_torch.engines.fused import engine as fused
from fairim_torch.engines.interface import BATCHES
from tests.engines import definition
from tests.engines.cases import (
    KINDS,
    cascades_of,
    every_set,
    halves,
    random_model,
    random_plan,
    rows_from,
    sets_of,
)


@cache
def small_case(seed):
    model, rng = random_model(seed), np.random.default_rng(seed)
    plan = random_plan(model, seed, sets=12)
    sets = plan, every_set(plan)[:: 1 + seed % 2], int(rng.choice([1, 3, 8, UNCUT, UNCUT]))
    seeds = torch.from_numpy(rng.permutation(model.nodes)[: rng.integers(4)])
    labels = halves(model) if rng.random() < 0.3 else None
    cascades = seeds, plan.key, range(58, 58 + rng.integers(12)), halves(model), 2, labels
    expected = definition.rr_sets(model, *sets), definition.simulate(model, *cascades)
    return model, sets, cascades, expected


def test_random_small_networks_with_lone_people_no_arcs_and_chances_of_0_and_1(engine_of):
    for seed in range(48):
        model, sets, cascades, expected = small_case(seed)
        engine = engine_of(model)
        assert (sets_of(engine, *sets), cascades_of(engine, *cascades)) == expected, seed


def test_the_random_networks_have_those_awkward_parts():
    models = [small_case(seed)[0] for seed in range(48)]
    assert any(model.incoming.entries == 0 and model.chances is not None for model in models)
    assert any(model.incoming.entries and model.deadline == 0 for model in models)
    assert any(model.attendance is not None and model.exclusive for model in models)
    assert any(
        {0, 1} <= set(model.chances.tolist()) for model in models if model.chances is not None
    )


@cache
def larger_case(kind):
    extras = {"p": 0.3} if kind == "one_chance" else {}
    deadline = 4 if kind == "by_person" else None
    model = random_model(7, kind, people=150, degree=6, deadline=deadline, **extras)
    plan = random_plan(model, 1, sets=16)
    cascades = torch.tensor([9, 0, 45]), -5, range(6), halves(model), 2
    sets = [definition.rr_sets(model, plan, every_set(plan), cut) for cut in (140, UNCUT)]
    return model, plan, cascades, sets, definition.simulate(model, *cascades)


@pytest.mark.parametrize("kind", KINDS)
def test_long_sets_are_the_same_in_little_memory_and_on_several_threads(
    kind, engine_of, monkeypatch
):
    monkeypatch.setattr(fused, "FIRST_SCRATCH", 8)
    model, plan, cascades, sets, reached = larger_case(kind)
    engine = engine_of(model, scratch=400_000, threads=3)
    assert [sets_of(engine, plan, every_set(plan), cut) for cut in (140, UNCUT)] == sets
    assert cascades_of(engine, *cascades) == reached


def test_with_every_arc_live_a_set_is_its_roots_ancestors_and_a_cascade_the_descendants(engine_of):
    graph = nx.gnm_random_graph(60, 90, seed=4, directed=True)
    incoming = rows_from([sorted(graph.predecessors(person)) for person in graph], 60)
    model = LiveEdgeModel(incoming, torch.ones(60, dtype=torch.float64))
    roots = [person for person in graph if graph.in_degree(person)]
    engine, plan = engine_of(model), everyone_alike(model, len(roots))
    sets, _ = sets_of(engine, plan, every_set(plan), UNCUT)
    assert sets == [sorted(nx.ancestors(graph, root) | {root}) for root in roots]
    reached = nx.descendants(graph, 3) | {3}
    by_batch, by_person = cascades_of(
        engine, torch.tensor([3]), 0, range(BATCHES), 0 * halves(model), 1
    )
    assert by_batch == [[len(reached)]] * BATCHES
    assert by_person == [BATCHES * (person in reached) for person in graph]
