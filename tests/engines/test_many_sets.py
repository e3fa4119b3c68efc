"""Many seed sets in many worlds, with and without thresholds, against the slow definition."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch

from fairim_torch.engines.fused.engine import FusedEngine
from fairim_torch.sparse.csr import HOST
from tests.engines import definition
from tests.engines.cases import cascades_of, halves, random_model


def with_thresholds(model, rng, most):
    return replace(model, thresholds=torch.from_numpy(rng.integers(1, most + 1, model.nodes)))


def random_sets(rng, people, count):
    """They share a few people, as a search's do, and have gaps and repeats."""
    shared = np.tile(rng.integers(people, size=rng.integers(3)), (count, 1))
    return torch.from_numpy(np.hstack([shared, rng.integers(-1, people, (count, 3))]))


@cache
def small_case(seed):
    model, rng = (
        random_model(seed, degree=[3, 8, 16][seed % 3] * (seed != 1)),
        np.random.default_rng(seed),
    )
    model = with_thresholds(model, rng, [2, 3, 6][seed // 4 % 3]) if seed % 4 else model
    sets = random_sets(rng, model.nodes, [1, 2, 5, 5, 70][seed % 5])
    where = seed - 9, range(5, 8), halves(model), 2, halves(model) if seed % 7 == 0 else None
    each = [definition.simulate(model, row[row >= 0], *where) for row in sets]
    return model, sets, where, each


def test_each_set_reaches_in_each_world_whom_the_definition_says(engine_of):
    for seed in range(30):
        model, sets, where, each = small_case(seed)
        engine = engine_of(model, scratch=[10**8, 30_000][seed % 2], threads=1 + seed % 2)
        counts = engine.reached(sets, *where)[0]
        assert counts.permute(2, 0, 1).tolist() == [batches[5:8] for batches, _ in each], seed
        assert cascades_of(engine, sets[0][sets[0] >= 0].unique(), *where) == each[0], seed


@cache
def hubs_case():
    """People with more than 64 arcs, of which arrivals hit many twice."""
    rng = np.random.default_rng(0)
    model = random_model(3, "one_chance", 120, 150, p=0.3, deadline=None, attendance=None)
    assert model.forward.neighbours.lengths.max() > 64
    model = replace(model, thresholds=torch.from_numpy(rng.integers(3, 30, 120)))
    sets, where = (
        torch.from_numpy(rng.integers(120, size=(40, 10))),
        (1, range(2), halves(model), 2),
    )
    return model, sets, where, FusedEngine(model, 1).reached(sets, *where)[0].tolist()


def test_an_arc_that_two_arrivals_hit_counts_once(engine_of):
    model, sets, where, expected = hubs_case()
    assert [row[0] for row in np.swapaxes(expected, 1, 2).tolist()] == definition.simulate(
        model, sets[0], *where
    )[0][:2]
    assert len(np.unique(expected)) > 10
    assert engine_of(model).reached(sets, *where)[0].tolist() == expected


@pytest.mark.parametrize(("teams", "gang"), [(1, 8), (3, 1)])
def test_the_order_of_warps_threads_does_not_matter(teams, gang, monkeypatch):
    wp = pytest.importorskip("warp")
    from fairim_torch.engines.warp import engine as warp

    monkeypatch.setattr(wp.config, "enable_cpu_blocks", True)
    model, sets, where, expected = hubs_case()
    engine = warp.WarpEngine(model, HOST, 10**8)
    engine.grid = warp.LaunchGrid(block=8, teams=teams, sets=16)
    engine._forward = engine._forward[0], gang
    assert engine.reached(sets, *where)[0].tolist() == expected
