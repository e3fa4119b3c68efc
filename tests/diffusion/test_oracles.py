from itertools import product

import numpy as np
import pytest
import torch

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.oracle_loops import cohen_sizes
from fairim_torch.diffusion.oracles import InfluenceOracles
from fairim_torch.sparse.csr import csr_of

# (source, target, chance), sorted by target: a cycle with a chord and a tail.
ARCS = [(2, 0, 0.5), (0, 1, 0.7), (0, 2, 0.3), (1, 2, 0.6), (2, 3, 0.8), (3, 4, 0.9)]
GROUPS = Groups(("a", "b"), np.int32([0, 1, 2, 0, 1]), np.bool_([[1, 0], [0, 1], [1, 1]]))
PROFILE = np.pad(GROUPS.membership[GROUPS.stratum_of], ((0, 0), (0, 1)), constant_values=True)
ATTENDANCE = torch.tensor([0.5, 1.0, 0.8, 0.3, 0.9], dtype=torch.float64)
MODELS = {
    "ic": {},
    "lt": {"exclusive": True},
    "deadline": {"deadline": 2},
    "attendance": {"attendance": ATTENDANCE},
}
CALLS = 600


def exact_values(cascade):
    """f(S) for all 32 sets, over every live-edge graph. Shape: (2,) * 5 + (3,)."""
    sets, values = np.array(list(product([0, 1], repeat=5))), 0
    for live in product([0, 1], repeat=len(ARCS)):
        odds = [p if kept else 1 - p for (_, _, p), kept in zip(ARCS, live, strict=True)]
        if cascade.exclusive:
            odds[2:4] = [{(0, 0): 0.1, (1, 0): 0.3, (0, 1): 0.6, (1, 1): 0.0}[live[2:4]]]
        step = np.eye(5)
        for (source, target, _), kept in zip(ARCS, live, strict=True):
            step[source, target] = kept
        reached = sets @ np.linalg.matrix_power(step, cascade.steps) > 0
        values = values + np.prod(odds) * (reached.astype(float) @ PROFILE)
    return values.reshape((2,) * 5 + (3,))


def extension(values, x):
    for chance in x:
        values = (1 - chance) * values[0] + chance * values[1]
    return values


def assert_unbiased(draw, truth):
    draws = np.array([draw().numpy() for _ in range(CALLS)])
    error = draws.std(0) / np.sqrt(CALLS)
    assert (abs(draws.mean(0) - truth) <= 4.5 * error + 1e-9).all()
    assert error.max() < 0.03


@pytest.mark.parametrize("model", MODELS)
def test_each_oracle_is_unbiased(model):
    sources, targets, chances = (torch.tensor(column) for column in zip(*ARCS, strict=True))
    shared = torch.full((5,), torch.nan, dtype=torch.float64)
    incoming = csr_of(targets, sources, 5, 5)
    cascade = LiveEdgeModel(incoming, shared, chances.double(), **MODELS[model])
    x = np.array([0.3, 0.0, 0.6, 1.0, 0.2])
    attends = ATTENDANCE.numpy() if model == "attendance" else np.ones(5)
    values = exact_values(cascade)

    def at(person, chance):
        return extension(values, np.where(np.arange(5) == person, chance, x) * attends)

    gradients = np.array([at(person, 1) - at(person, 0) for person in range(5)])
    draws = InfluenceOracles(cascade, GROUPS, seed=1)(torch.from_numpy(x))
    assert_unbiased(draws.value, extension(values, x * attends))
    for function in range(3):
        assert_unbiased(lambda i=function: draws.group_gradient(i), gradients[:, function])
    for item in range(5):
        assert_unbiased(lambda j=item: draws.item_gradient(j), gradients[item])


@pytest.mark.parametrize("steps", [3, 40])
def test_cohens_estimate_of_a_path_has_the_right_mean_and_variance(steps):
    n, tries = 40, 12
    crow_indices, targets = np.minimum(np.arange(n + 1), n - 1), np.arange(1, n, dtype=np.int32)
    counted = np.arange(n) % 2 == 0
    truth = np.array([counted[node : node + steps + 1].sum() for node in range(n)])
    sizes = np.array(
        [
            cohen_sizes(crow_indices, targets, counted, steps, tries, np.uint64(key))
            for key in range(4000)
        ]
    )
    assert sizes.mean(0) == pytest.approx(truth, rel=0.03)
    assert sizes[:, 0].var() == pytest.approx(truth[0] ** 2 / (tries - 2), rel=0.2)
