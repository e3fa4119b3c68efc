import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import data
from fairim_torch.sampling.diffusion import Strata
from fairim_torch.sampling.simulation import Simulator
from tests import oracle
from tests.oracle import MODELS, ROUGH, Tiny, diffusion_of, on, random_network, star

SEEDS = [0, 4, 7]
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
each_engine = pytest.mark.parametrize("engine", ["fused", "matmul"])


def assert_shares(shares, chances, trials):
    """Within 4.5 standard errors, so that a chance of 0 or 1 must be hit exactly."""
    allowed = 4.5 * np.sqrt(np.abs(chances * (1 - chances)) / trials) + 1e-6
    assert (np.abs(np.asarray(shares) - chances) <= allowed).all(), (shares, chances)


@each_model
def test_enumerated_live_edges_match_the_models_own_definition(model):
    tiny = random_network(1)
    shares = oracle.simulate_definition(tiny, model, SEEDS, 20_000)
    assert_shares(shares, tiny.exact(model)(SEEDS), 20_000)


@each_model
@each_engine
def test_cascades_reach_each_person_with_the_exact_chance(model, engine, device):
    tiny = random_network(1)
    diffusion = diffusion_of(tiny, model, on(device, engine))
    simulator = Simulator(diffusion, Strata(data.make_groups(tiny.network, None)), 0)
    tally = simulator.run(torch.tensor(SEEDS), 20_000)
    shares = tally.by_person.cpu().numpy() / tally.cascades
    assert_shares(shares, tiny.exact(model)(SEEDS), tally.cascades)


@pytest.mark.parametrize("name", ["ic_column", "lt_column", "everything"])
def test_reported_chances_match_a_direct_simulation_on_a_larger_network(name, device):
    tiny, seeds = random_network(2, n=40, arcs=120), [0, 3, 25, 38]
    result = fairim.evaluate(
        tiny.network, seeds, model=MODELS[name], device=device, samples=500, precision=0.01
    )
    direct = oracle.simulate_definition(tiny, MODELS[name], seeds, 10_000)
    error = 2.25 * (1 / 10_000 + 1 / result.people.cascades) ** 0.5
    assert result.people.chance == pytest.approx(direct, abs=error)


def test_hub_of_a_star_reaches_one_plus_p_times_its_leaves(device):
    result = fairim.evaluate(star(40).network, [0], device=device, samples=500)
    assert result.influence.mean == pytest.approx(1 + 0.1 * 40, rel=0.01)


def test_the_two_directions_of_a_link_keep_their_own_chances(device):
    pair = Tiny(2, [(0, 1), (1, 0)], edge_columns={"chance": [1.0, 0.0]})
    model = MODELS["ic_column"]
    reach = [
        fairim.evaluate(pair.network, [seed], model=model, device=device, **ROUGH).influence.mean
        for seed in (0, 1)
    ]
    assert reach == [2, 1]


@pytest.mark.parametrize("deadline", [0, 1, 3, 50])
def test_a_deadline_counts_steps_along_a_path(deadline, device):
    path = Tiny(6, [(v, v + 1) for v in range(5)])
    model = {"p": 1, "deadline": deadline}
    result = fairim.evaluate(path.network, [0], model=model, device=device, **ROUGH)
    assert result.influence.mean == min(deadline + 1, 6)


def test_a_seed_who_stays_away_can_still_be_reached_and_pass_it_on(device):
    path = Tiny(3, [(0, 1), (1, 2)], {"comes": [1.0, 0.0, 0.0]})
    keys = {"model": {"p": 1, "attendance": "comes"}, "device": device, **ROUGH}
    assert fairim.evaluate(path.network, [1], **keys).influence.mean == 0
    assert fairim.evaluate(path.network, [0, 1], **keys).influence.mean == 3


def test_a_column_of_counts_gives_each_contact_its_own_try():
    pair = Tiny(2, [(0, 1)], edge_columns={"calls": [3]})
    model = {"p": 0.2, "column": "calls", "counts": True}
    result = fairim.evaluate(pair.network, [0], model=model, samples=500)
    assert result.influence.mean == pytest.approx(2 - 0.8**3, rel=0.01)


def test_threshold_weights_may_add_up_to_one_but_for_rounding():
    tiny = Tiny(4, [(0, 3), (1, 3), (2, 3)], edge_columns={"weight": [0.3334] * 3})
    result = fairim.evaluate(tiny.network, [0, 1, 2], model=MODELS["lt_column"], **ROUGH)
    assert result.influence.mean == pytest.approx(4)
