"""Index arithmetic past 2^31, without holding that much."""

import numpy as np
import pytest
import torch

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.choice import new_engine
from fairim_torch.engines.first_contact import everyone_alike
from fairim_torch.errors import FairimError
from fairim_torch.sparse.csr import CSR, HOST
from tests.engines import definition
from tests.engines.cases import cascades_of, halves, random_model, sets_of

PAST = 2**31 + 5


@pytest.fixture
def wide(tmp_path):
    """A sparse file: person 0's dead in-arcs fill the first 2^31 places and are never stored."""
    sources = np.memmap(tmp_path / "arcs", np.int32, "w+", shape=PAST + 2)
    sources[PAST:] = 3, 1
    crow_indices = torch.tensor([0, PAST, PAST + 1, PAST + 2, PAST + 2])
    incoming = CSR(crow_indices, torch.from_numpy(np.asarray(sources)), 4)
    model = LiveEdgeModel(incoming, torch.tensor([0.0, 1, 1, 0], dtype=torch.float64))
    # Going through all those arcs would take minutes, so what follows from them is filled in.
    first_live = np.memmap(tmp_path / "first", np.int32, "w+", shape=PAST + 2)
    first_live[PAST:] = 2**30
    vars(model).update(
        forward=model.reverse,
        first_live=torch.from_numpy(np.asarray(first_live)),
        any_live=torch.tensor([0, 2**30, 2**30, 0]),
        volume=torch.ones(4, dtype=torch.int32),
    )
    return model


def test_fused_follows_arcs_past_two_to_the_31(wide):
    engine = new_engine("fused", wide, HOST, 1, 10**6)
    assert sets_of(engine, everyone_alike(wide, 2), torch.arange(2), UNCUT)[0] == [
        [1, 3],
        [1, 2, 3],
    ]


def test_matmul_follows_arcs_past_two_to_the_31(wide):
    engine = new_engine("matmul", wide, HOST, 1, 10**6)
    assert cascades_of(engine, torch.tensor([2]), 0, range(1), halves(wide), 2)[1] == [0, 1, 1, 1]


def test_warp_refuses_that_many_arcs(wide):
    pytest.importorskip("warp")
    with pytest.raises(FairimError, match="engine=matmul"):
        new_engine("warp", wide, HOST, 1, 10**6)


def test_sets_and_cascades_past_two_to_the_32_have_coins_of_their_own(engine_of):
    model = random_model(0, "one_chance", people=20, degree=4, p=0.3, deadline=None)
    engine, plan, late = engine_of(model), everyone_alike(model, 2**34), range(2**33 - 8, 2**33 + 8)
    sets = plan, torch.tensor(late), UNCUT
    assert sets_of(engine, *sets) == definition.rr_sets(model, *sets)
    cascades = torch.tensor([1, 2]), 9, late, halves(model), 2
    assert cascades_of(engine, *cascades) == definition.simulate(model, *cascades)


def test_sets_times_people_may_pass_two_to_the_32(engine_of):
    people, sets = 2**18, 2**15
    ring = CSR(torch.arange(people + 1), torch.arange(people).roll(1).int(), people)
    model = LiveEdgeModel(ring, torch.ones(people, dtype=torch.float64), deadline=2)
    rows, _ = engine_of(model, 10**9).rr_sets(
        everyone_alike(model, sets), torch.arange(sets), UNCUT
    )
    col_indices = rows.col_indices.cpu().view(sets, 3)
    # Set t has one of the people 8t to 8t + 7 as its root, and the two before.
    behind = ((8 * torch.arange(sets)[:, None] + 7 - col_indices) % people).sort().values
    assert (behind.diff() == 1).all() and behind.max() == 9
