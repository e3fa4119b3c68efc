"""Samples of RR sets against exact influence: whole, cut and thinned, and shared among ranks."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch

from fairim_torch import data
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.functions.interface import values_of
from fairim_torch.numerics import Z_95
from fairim_torch.sampling import rr_sets
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.observation import observe
from fairim_torch.sampling.rr_sets import Sampler, Size
from fairim_torch.sampling.schedule import errors
from fairim_torch.sampling.simulation import error_scale
from tests.oracle import MODELS, diffusion_of, items, on, random_network

TINY, SETS = random_network(1), [items(1), items(2, 9), items(0, 4, 7)]
SURELY = torch.ones(1, dtype=torch.float64)


def sampler_of(model, setting):
    strata = Strata(data.make_groups(TINY.network, ["team", "side"]))
    return Sampler(diffusion_of(TINY, model, setting), strata, (0,))


def size_of(sampler, each, cut=UNCUT, completed=0):
    return Size(each * (sampler.masses > 0).long(), cut, completed)


def exact(sampler, model):
    """Shape: (SETS, groups + 1)."""
    chances = np.array([TINY.exact(model)(own.tolist()) for own in SETS])
    return chances @ sampler.strata.profile[sampler.strata.of].numpy()


@pytest.fixture
def several_levels(monkeypatch):
    """So that ten people are enough for a set to be thinned twice."""
    monkeypatch.setattr(rr_sets, "TUNING", replace(rr_sets.TUNING, thinning=3, cut_growth=2))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("engine", ["fused", "matmul"])
def test_rr_sets_give_each_group_its_exact_influence(model, engine, device):
    sampler = sampler_of(model, on(device, engine))
    sample = [sampler.draw(size_of(sampler, each), at) for at, each in enumerate((3001, 7000))]
    found, sizes = values_of(sampler.functions(sample), SETS), sampler.strata.sizes.numpy()
    assert found.numpy() / sizes == pytest.approx(exact(sampler, model) / sizes, abs=0.0225)


@pytest.mark.parametrize("name", ["ic_likely", "lt", "everything"])
def test_the_roulette_is_unbiased_and_a_cut_set_counted_as_covered_never_lowers(
    name, several_levels
):
    sampler, draws = sampler_of(MODELS[name], on("cpu")), 150
    size, found, thinned = size_of(sampler, 41, cut=2, completed=1), [], 0
    for number in range(draws):
        sample = [sampler.draw(size, number)]
        found.append(values_of(sampler.functions(sample), SETS))
        assert (values_of(sampler.functions(sample, True), SETS) >= found[-1]).all()
        thinned += sample[0].survivors is not None and sample[0].survivors.copies.max() > 2
    spread, mean = torch.std_mean(torch.stack(found), 0)
    assert thinned > draws / 2
    allowed = 4.5 * spread.numpy() / draws**0.5 + 1e-6
    assert (abs(mean.numpy() - exact(sampler, MODELS[name])) <= allowed).all()


@pytest.mark.parametrize("engine", ["fused", "matmul"])
def test_with_everyone_a_seed_a_thinned_sample_is_worth_exactly_the_whole(engine, several_levels):
    sampler, everyone = sampler_of(MODELS["ic_likely"], on("cpu", engine)), torch.arange(TINY.n)
    for number in range(5):
        whole, cut = (sampler.draw(size_of(sampler, 211, each, 1), number) for each in (UNCUT, 2))
        assert cut.survivors.copies.max() > 3
        assert torch.equal(*(sampler.functions([each]).values(everyone) for each in (whole, cut)))


def test_completing_every_cut_set_gives_the_uncut_sample():
    sampler = sampler_of(MODELS["ic_likely"], on("cpu"))
    whole, cut = (sampler.draw(size_of(sampler, 500, each, 10**6), 0) for each in (UNCUT, 2))
    assert cut.was_cut.any() and not whole.was_cut.any()
    assert torch.equal(*(values_of(sampler.functions([each]), SETS) for each in (whole, cut)))


def test_an_observation_has_the_functions_values_for_a_lottery_too(several_levels):
    sampler, chances = (
        sampler_of(MODELS["everything"], on("cpu")),
        SURELY.new_tensor([0.5, 0.3, 0.2]),
    )
    draw = sampler.draw(size_of(sampler, 301, 2, 1), 0)
    expected = chances @ values_of(sampler.functions([draw]), SETS)
    torch.testing.assert_close(
        observe(sampler, draw, SETS, chances).values, expected, rtol=1e-6, atol=1e-6
    )


@pytest.mark.parametrize(("cut", "completed"), [(UNCUT, 0), (3, 40), (2, 10**6)])
def test_the_estimated_variance_is_no_less_than_the_true_one(cut, completed, several_levels):
    sampler = sampler_of(MODELS["ic_likely"], on("cpu"))
    size, values, claimed = size_of(sampler, 200, cut, completed), [], []
    for number in range(150):
        seen = observe(sampler, sampler.draw(size, number), SETS[:1], SURELY)
        values.append(seen.values[-1])
        error = errors(sampler, size.counts, seen) * error_scale(seen.values, sampler.strata.sizes)
        claimed.append((error[-1] / Z_95) ** 2)
    # The variance of 150 draws is itself known to a quarter.
    assert 0.7 <= np.mean(claimed) / np.var(values) <= 5


@dataclass(frozen=True)
class Meeting:
    """torch.distributed's two collectives, among threads."""

    barrier: threading.Barrier
    tensors: dict

    def exchange(self, tensor):
        self.tensors[threading.get_ident()] = tensor.clone()
        self.barrier.wait()
        everyone = list(self.tensors.values())
        self.barrier.wait()
        return everyone

    def all_reduce(self, tensor):
        tensor.copy_(sum(self.exchange(tensor)))


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize("each", [1, 301])
def test_ranks_together_hold_the_sample_of_one(ranks, each, several_levels, monkeypatch):
    alone, meeting = (
        sampler_of(MODELS["ic_likely"], on("cpu")),
        Meeting(threading.Barrier(ranks, timeout=120), {}),
    )
    local = threading.local()

    def broadcast(tensor, source):
        tensor.copy_(sum(meeting.exchange(tensor * (local.rank == source))))

    monkeypatch.setattr(torch.distributed, "all_reduce", meeting.all_reduce)
    monkeypatch.setattr(torch.distributed, "broadcast", broadcast)

    def figures(rank, ranks=ranks):
        local.rank, hardware = rank, replace(alone.diffusion.hardware, rank=rank, ranks=ranks)
        sampler = replace(alone, diffusion=replace(alone.diffusion, hardware=hardware))
        sample = [sampler.draw(size_of(sampler, each, 2, 3), number) for number in range(2)]
        functions, high = sampler.functions(sample), sampler.functions(sample, True)
        pool, seen = (
            high.pool(items(0, 3, 4), items(9)),
            observe(sampler, sample[1], SETS[:1], SURELY),
        )
        alpha = 1 / pool.coverage.elements.lengths.double()
        return [
            values_of(functions, SETS),
            functions.gains(SETS[1]),
            pool.coverage.values(items(0, 2)),
            *high.linearised(pool, alpha, torch.ones(high.count, 1).double()),
            seen.values,
            seen.variance,
        ]

    expected = figures(0, 1)
    with ThreadPoolExecutor(ranks) as threads:
        for found in threads.map(figures, range(ranks)):
            torch.testing.assert_close(found, expected)
