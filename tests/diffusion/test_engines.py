import networkx as nx
import pytest
import torch

from fairim_torch import data
from fairim_torch.diffusion.plan import Plan, join
from fairim_torch.engines.fused import engine as fused
from fairim_torch.engines.matmul import engine as matmul
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.sampling.simulation import Simulator
from tests.oracle import MODELS, Tiny, as_sets, diffusion_of, on, random_network, rows_from

TINY = random_network(3, n=60, arcs=200)
CELLS, COUNTS, SLICES = [range(40), range(40, 59), [59]], [250, 97, 5], 6
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
DENSE = {
    "ic": {"p": 0.5},
    "column": MODELS["ic_column"],
    "attendance": {"p": 0.5, "attendance": "comes"},
}


def variants(device):
    """Each engine, with other thread counts and with a budget that forces small batches."""
    return [
        on(device, "fused", threads=3),
        on(device, "matmul"),
        on(device, "matmul", memory="1MB"),
    ]


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    """Threads would otherwise leave so little work to one of them."""
    monkeypatch.setattr(fused, "SMALLEST_TASK", 0)


def draw(model, hardware, hubs=None, parts=(range(SLICES),), merged=False, tiny=TINY):
    diffusion = diffusion_of(tiny, model, hardware)
    device = diffusion.cascade.device
    cells, counts = rows_from(CELLS, tiny.n, device), torch.tensor(COUNTS, device=device)
    plan = Plan(-5, cells, counts, SLICES, hubs and torch.tensor(hubs, device=device))
    return join([diffusion.engine.draw(plan, part, 8.0, merged) for part in parts])


def content(drawn):
    sets = as_sets(drawn.rows, drawn.cores, drawn.people)
    return list(zip(sets, drawn.cells.tolist(), drawn.copies.tolist(), strict=True))


@each_model
def test_rows_are_the_same_on_any_engine_batch_and_thread_count(model, device):
    expected = content(draw(model, on(device, "fused")))
    assert len(expected) == sum(COUNTS)
    for hardware in variants(device):
        assert content(draw(model, hardware)) == expected


def test_matmuls_rows_do_not_depend_on_its_threads(device):
    one, two = (
        draw(MODELS["ic_deadline"], on(device, "matmul", threads=count)) for count in (1, 2)
    )
    assert content(one) == content(two)


@pytest.mark.parametrize("hubs", [None, [0, 1]])
def test_rows_do_not_depend_on_how_the_slices_are_shared_out(hubs, device):
    expected = content(draw(DENSE["ic"], on(device, "fused"), hubs))
    for hardware in variants(device)[:2]:
        parts = range(2), range(2, 2), range(2, SLICES)
        assert content(draw(DENSE["ic"], hardware, hubs, parts)) == expected


def test_merging_keeps_every_row_and_its_count(device):
    counts = {}
    for members, cell, _ in content(draw({"p": 0.1}, on(device))):
        counts[frozenset(members), cell] = counts.get((frozenset(members), cell), 0) + 1
    assert len(counts) < sum(COUNTS)
    for hardware in variants(device):
        merged = content(draw({"p": 0.1}, hardware, merged=True))
        assert [(frozenset(members), cell, copies) for members, cell, copies in merged] == [
            (*key, count) for key, count in counts.items()
        ]


@pytest.mark.parametrize("model", DENSE.values(), ids=DENSE)
def test_cores_change_how_rows_are_stored_and_not_what_they_hold(model, device):
    # A world depends on its key alone, and a hub that nobody reaches shortens no row.
    lonely = Tiny(60, [arc for arc in TINY.arcs if 59 not in arc], TINY.node_columns)
    lonely.edge_columns["chance"] = [0.3 + 0.1 * (at % 7) for at in range(len(lonely.arcs))]
    plain = draw(model, on(device, "fused"), [59], tiny=lonely)
    for hardware in variants(device):
        stored = draw(model, hardware, [0, 1, 2, 35, 50], tiny=lonely)
        assert content(stored) == content(plain)
        assert stored.entries < plain.entries / 2


@pytest.mark.parametrize("engine", ["fused", "matmul"])
def test_with_every_arc_live_rows_with_cores_are_each_roots_ancestors(engine, device):
    tiny = random_network(4, n=60, arcs=110)
    graph = tiny.graph()
    diffusion = diffusion_of(tiny, {"p": 1}, on(device, engine))
    where = diffusion.cascade.device
    hubs = torch.tensor([0, 3, 31, 55, 0], device=where)
    plan = Plan(1, rows_from([range(60)], 60, where), torch.tensor([60], device=where), 1, hubs)
    drawn = diffusion.engine.draw(plan, range(1), 8.0, False)
    expected = [nx.ancestors(graph, v) | {v} for v in range(60)]
    assert as_sets(drawn.rows, drawn.cores, 60) == expected
    assert drawn.rows.entries < sum(map(len, expected))


def test_a_giant_component_is_stored_once_a_world(device):
    tiny = random_network(5, n=400, arcs=4000)
    sampler = Sampler(
        diffusion_of(tiny, {"p": 0.5}, on(device)), data.make_groups(tiny.network, None)
    )
    sample = sampler.draw(sampler.sizes * 10)
    assert sample.worlds == 10
    assert sample.entries < 10 * 5 * tiny.n


def cascades(model, hardware, steps=(192,)):
    diffusion, tally = diffusion_of(TINY, model, hardware), None
    simulator = Simulator(diffusion, data.make_groups(TINY.network, ["team", "side"]))
    for count in steps:
        tally = simulator.run(
            torch.tensor([9, 0, 45], device=diffusion.cascade.device), count, tally
        )
    return tally.levels.tolist(), tally.by_person.tolist()


@each_model
def test_cascades_are_the_same_on_any_engine_batch_and_thread_count(model, device):
    expected = cascades(model, on(device, "fused"))
    assert cascades(model, on(device), steps=(1, 128, 192)) == expected
    for hardware in (*variants(device)[:2], on(device, "matmul", memory="10MB")):
        assert cascades(model, hardware) == expected


@pytest.mark.parametrize(
    "error", [torch.OutOfMemoryError("CUDA"), RuntimeError("CUDA error: insufficient resources")]
)
def test_running_out_of_memory_halves_the_batch_and_changes_nothing(error, monkeypatch, device):
    hardware, model, real, refused = on(device, "matmul"), MODELS["ic"], matmul.reach, []
    expected = content(draw(model, hardware)), cascades(model, hardware)

    def short_of_memory(walks, nodes, *rest):
        if (count := len(walks.unique())) > 50:
            refused.append(count)
            raise error
        return real(walks, nodes, *rest)

    monkeypatch.setattr(matmul, "reach", short_of_memory)
    assert (content(draw(model, hardware)), cascades(model, hardware)) == expected
    assert refused == [352, 176, 88, 64]


@pytest.mark.parametrize("error", [RuntimeError("out of memory"), RuntimeError("a bug")])
def test_an_error_that_halving_cannot_cure_is_raised(error, monkeypatch, device):
    def failing(*_):
        raise error

    monkeypatch.setattr(matmul, "reach", failing)
    with pytest.raises(RuntimeError, match=str(error)):
        draw(MODELS["ic"], on(device, "matmul"))


def test_each_seed_stream_and_draw_has_rows_of_its_own():
    groups = data.make_groups(TINY.network, None)

    def sampler(seed, stream):
        return Sampler(diffusion_of(TINY, MODELS["ic"], "cpu", seed), groups, stream)

    first = sampler(0, 0)
    samples = [
        content(each.draw(first.sizes).drawn)
        for each in (sampler(0, 0), first, first, sampler(1, 0), sampler(0, 1))
    ]
    assert samples[0] == samples[1]
    assert len(set(map(str, samples[1:]))) == 4
