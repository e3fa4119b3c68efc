"""What is `matmul`'s own: the hash table, refilled lanes, and running out of room."""

import numpy as np
import pytest
import torch

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.first_contact import everyone_alike
from fairim_torch.engines.fused.engine import FusedEngine
from fairim_torch.engines.matmul import reach
from fairim_torch.engines.matmul.engine import MatmulEngine
from fairim_torch.engines.matmul.seen import Seen
from fairim_torch.engines.matmul.tossing import Crowded, Tosser
from fairim_torch.sparse.csr import HOST
from tests.engines.cases import cascades_of, every_set, random_model, sets_of
from tests.engines.test_definition import small_case
from tests.gpu.pretend import pretend_gpu
from tests.gpu.recorder import Recorder

# docs/gpu.md states these.
LAUNCHES_A_ROUND, WAITS_A_ROUND = 90, 4
CRITICAL = random_model(3, "by_degree", people=400, degree=5, deadline=None, attendance=None)


@pytest.mark.parametrize("universe", [3000, 2**40])
def test_seen_returns_each_key_once_as_a_set_would(universe):
    rng, seen, found = np.random.default_rng(0), Seen(2048, universe, HOST), []
    offered = rng.choice(rng.integers(universe, size=1500), (8, 200))
    for keys in offered:
        found += seen.add(torch.from_numpy(keys)).tolist()
    assert seen.hashed == (len(seen.waiting) > 0)
    found += seen.settle(torch.tensor([], dtype=torch.int64)).tolist()
    assert sorted(found) == sorted(set(offered.flatten().tolist()))
    with pytest.raises(Crowded):
        seen.add(torch.arange(1000))


@pytest.mark.parametrize("entries", [6, 10**5])
def test_frontiers_alone_give_what_the_definition_says(entries):
    for seed in range(24):
        model, sets, cascades, expected = small_case(seed)
        engine = MatmulEngine(model, HOST, 0)
        engine.room = reach.Room(entries, whole=0)
        assert (sets_of(engine, *sets), cascades_of(engine, *cascades)) == expected, seed


def rounds_of(monkeypatch, engine, sets, note):
    """`note(nodes)` at each toss."""
    notes, live = [], Tosser.live

    def noting(self, worlds, nodes, *rest):
        notes.append(note(nodes))
        return live(self, worlds, nodes, *rest)

    with monkeypatch.context() as patched:
        patched.setattr(Tosser, "live", noting)
        engine.rr_sets(everyone_alike(CRITICAL, sets), torch.arange(sets), 1000)
    return notes


def test_refilled_lanes_keep_the_rounds_full(monkeypatch):
    engine = MatmulEngine(CRITICAL, HOST, 0)
    engine.room = reach.Room(8192, whole=0)
    refilled = rounds_of(monkeypatch, engine, 2000, len)
    monkeypatch.setattr(reach, "THIN", 0)
    assert len(refilled) < 0.6 * len(rounds_of(monkeypatch, engine, 2000, len))


@pytest.mark.parametrize("sets", [50, 5000])
def test_a_round_has_a_fixed_cost_however_many_sets_it_grows(sets, monkeypatch):
    with pretend_gpu(recorder=(recorder := Recorder())) as device:
        engine = MatmulEngine(CRITICAL, device, 10**9)
        engine.room.whole = 0
        counts = rounds_of(
            monkeypatch, engine, sets, lambda _: (recorder.launches.total(), recorder.waits.total())
        )
    launches, waits = np.median(np.diff(counts, axis=0), axis=0)
    assert launches <= LAUNCHES_A_ROUND and waits <= WAITS_A_ROUND


@pytest.mark.parametrize(
    "error", [torch.OutOfMemoryError("CUDA"), RuntimeError("CUDA error: insufficient resources")]
)
def test_running_out_of_memory_halves_the_batch_and_changes_nothing(error, monkeypatch):
    live, refused, plan = Tosser.live, [], everyone_alike(CRITICAL, 300)

    def short_of_memory(self, worlds, nodes, *rest):
        if len(worlds.unique()) > 100:
            refused.append(len(worlds.unique()))
            raise error
        return live(self, worlds, nodes, *rest)

    monkeypatch.setattr(Tosser, "live", short_of_memory)
    found = sets_of(MatmulEngine(CRITICAL, HOST, 10**8), plan, every_set(plan), UNCUT)
    assert found == sets_of(FusedEngine(CRITICAL, 1), plan, every_set(plan), UNCUT)
    assert refused[:2] == [300, 150]


@pytest.mark.parametrize("error", [RuntimeError("out of memory"), RuntimeError("a bug")])
def test_an_error_that_halving_cannot_cure_is_raised(error, monkeypatch):
    def failing(*_):
        raise error

    monkeypatch.setattr(Tosser, "live", failing)
    with pytest.raises(RuntimeError, match=str(error)):
        MatmulEngine(CRITICAL, HOST, 10**8).rr_sets(everyone_alike(CRITICAL, 9), torch.arange(9), 5)
