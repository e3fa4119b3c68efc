import numpy as np
import pytest

from experiments.benchmarks.referee import Referee
from tests.oracle import MODELS, random_network

TINY = random_network(1)
REFEREE = Referee.of(TINY.n, np.array(TINY.arcs).T, np.array(TINY.edge_columns["chance"]))


def test_the_referee_gives_each_person_the_exact_chance():
    sets = [[0], [0, 4, 7], [9, 2]]
    exact = np.array([TINY.exact(MODELS["ic_column"])(seeds) for seeds in sets])
    assert REFEREE.chances(sets, 100_000) == pytest.approx(exact, abs=0.007)


def test_a_sets_score_does_not_depend_on_the_sets_beside_it():
    sets = [[u, v] for u in range(TINY.n) for v in range(TINY.n)]
    alone = [REFEREE.spreads([seeds], 200)[0] for seeds in sets]
    assert REFEREE.spreads(sets, 200).tolist() == alone
