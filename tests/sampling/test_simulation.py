"""A tally's counts of single cascades."""

import pytest
import torch

from fairim_torch import data
from fairim_torch.diffusion.models import build_model
from fairim_torch.hardware import choose_hardware
from fairim_torch.sampling import simulation
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.settings import Choice
from fairim_torch.sparse.splitmix import stream_key
from tests.engines import definition


@pytest.mark.parametrize("engine", ["fused", "matmul"])
def test_a_tally_keeps_its_first_cascades_in_order_however_it_was_grown(engine, monkeypatch):
    monkeypatch.setattr(simulation, "KEPT_CASCADES", 192)
    network = data.load_dataset("heavy_tailed", nodes=100)
    model, strata = build_model(network, Choice("ic")), Strata(data.make_groups(network, "group"))
    hardware = choose_hardware(Choice("cpu", {"engine": engine}))
    simulator, seeds = (
        simulation.Simulator(Diffusion(model, hardware, 3), strata, 5),
        torch.arange(4),
    )
    tally = simulator.run(seeds, 320, simulator.run(seeds, 64))

    def counts(cascade):
        where = stream_key(3, 5), [cascade], strata.of, len(strata)
        by_batch = torch.tensor(definition.simulate(model, seeds, *where)[0])
        return by_batch.sum(0).double() @ strata.profile

    each = torch.stack([counts(cascade) for cascade in range(320)])
    assert torch.equal(tally.by_cascade, each[:192].int())
    assert torch.allclose(tally.batch_means, each.view(5, 64, -1).mean(0))
    assert tally.by_person.sum() == each[:, -1].sum()
