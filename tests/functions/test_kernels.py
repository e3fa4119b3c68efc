"""Each kernel of both engines against a slow twin."""

import numpy as np
import pytest
import torch

from fairim_torch.sparse import compiled_kernels, splitmix
from fairim_torch.sparse.csr import spread, stack
from tests.oracle import as_sets, hardware_of, on, rows_from

WIDTH = 7


class Job:
    def __init__(self, engine, device, count):
        hardware = hardware_of(on(device, engine))
        self.kernels, self.device = hardware.kernels, hardware.device
        self.random = np.random.default_rng(count)
        sizes = self.random.choice([0, 1, 1, 2, 3, WIDTH], count)
        self.lists = [self.random.permutation(WIDTH)[:size].tolist() for size in sizes]
        self.rows = rows_from(self.lists, WIDTH, self.device)
        self.kinds = self.random.integers(3, size=count, dtype=np.int32)

    def tensor(self, array):
        return torch.tensor(array, device=self.device)


@pytest.fixture(params=[(e, count) for e in ("fused", "matmul") for count in (0, 1, 300)], ids=str)
def job(request, device):
    engine, count = request.param
    return Job(engine, device, count)


def test_row_sums(job):
    x = job.random.random(WIDTH)
    found = job.kernels.row_sums(job.rows, job.tensor(x))
    assert found.tolist() == pytest.approx([x[own].sum() for own in job.lists], rel=1e-6)


@pytest.mark.parametrize("columns", [1, 4])
def test_column_sums(job, columns):
    weights = job.random.integers(3, size=len(job.lists)) / 2
    profile = job.random.integers(3, size=(3, columns)) / 4
    expected = np.zeros((WIDTH, columns))
    for own, weight, kind in zip(job.lists, weights, job.kinds, strict=True):
        expected[own] += weight * profile[kind]
    found = job.kernels.column_sums(job.rows, *map(job.tensor, (weights, job.kinds, profile)))
    assert found.tolist() == expected.tolist()


def test_take(job):
    index = job.random.integers(max(len(job.lists), 1), size=2 * len(job.lists))
    found = job.kernels.take(job.rows, job.tensor(index))
    assert as_sets(found) == [set(job.lists[r]) for r in index]


def test_keep(job):
    alive = job.random.random(len(job.lists)) < 0.7
    renamed = np.array([2, -1, 0, -1, -1, 1, -1], np.int32)
    expected = {r: {renamed[v] for v in own} - {-1} for r, own in enumerate(job.lists) if alive[r]}
    rows, origin = job.kernels.keep(job.rows, job.tensor(alive), job.tensor(renamed), 3)
    assert list(zip(origin.tolist(), as_sets(rows), strict=True)) == [
        (r, own) for r, own in expected.items() if own
    ]
    assert rows.width == 3


def test_distinct(job):
    keys = [(frozenset(own), kind) for own, kind in zip(job.lists, job.kinds, strict=True)]
    unique = list(dict.fromkeys(keys))
    first, classes = job.kernels.distinct(job.rows, job.tensor(job.kinds))
    assert first.tolist() == [keys.index(key) for key in unique]
    assert classes.tolist() == [unique.index(key) for key in keys]


def test_transpose(job):
    columns = job.kernels.transpose(job.rows)
    expected = [[r for r, own in enumerate(job.lists) if v in own] for v in range(WIDTH)]
    assert columns.col_indices.tolist() == [r for own in expected for r in own]
    assert columns.lengths.tolist() == [len(own) for own in expected]
    rows = job.rows.to("cpu")
    traced, origin = compiled_kernels.transpose_traced(rows)
    assert rows.col_indices[origin].tolist() == traced.owners().tolist()
    assert rows.owners()[origin].tolist() == columns.col_indices.tolist()


def test_stacked_rows_follow_one_another(device):
    parts = [[[1], [0, 2]], [], [[], [4]]]
    stacked = stack([rows_from(part, 5, device) for part in parts])
    assert as_sets(stacked) == [{1}, {0, 2}, set(), {4}]


def test_positions_past_two_to_the_31_are_exact(device):
    starts = torch.tensor([2**31 - 1, 5, 2**40], device=device)
    positions, ranges = spread(starts, torch.tensor([2, 0, 1], device=device))
    assert (positions.tolist(), ranges.tolist()) == ([2**31 - 1, 2**31, 2**40], [0, 0, 2])


def test_the_mixer_is_splitmix64_on_whole_words(device):
    def slow(key, counter):
        word = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    counters = [0, 1, -3, 2**31, 2**32 + 1, 2**62]
    for key in (0, -1, 2**63 - 1):
        words = splitmix.draw(key, torch.tensor(counters, device=device)).tolist()
        assert [word % 2**64 for word in words] == [slow(key, each) for each in counters]
