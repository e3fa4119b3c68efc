"""The passes over RR sets as tensor code, against dense matrices and the compiled loops."""

import numpy as np
import pytest
import torch

from fairim_torch.sparse import compiled_kernels
from fairim_torch.sparse.tensor_kernels import BYTES_PER_ENTRY, TensorKernels
from tests.engines.cases import as_lists, rows_from

WIDTH = 9
SHAPES = {"some": 40, "none": 0}


@pytest.fixture(params=[5, 10**6], ids=["in pieces", "whole"])
def kernels(request):
    return TensorKernels(request.param * BYTES_PER_ENTRY)


@pytest.fixture(params=SHAPES.values(), ids=SHAPES)
def case(request):
    rng = np.random.default_rng(1)
    lists = [
        rng.permutation(WIDTH)[: rng.choice([0, 1, 1, 2, 8])].tolist() for _ in range(request.param)
    ]
    dense = torch.zeros(len(lists), WIDTH, dtype=torch.float64)
    for row, col_indices in zip(dense, lists, strict=True):
        row[col_indices] = 1
    return (
        rng,
        rows_from(lists, WIDTH),
        dense,
        torch.from_numpy(rng.integers(3, size=len(lists))).int(),
    )


def test_row_sums_are_the_matrix_times_the_vector(kernels, case, gpu):
    rng, rows, dense, _ = case
    for x in (torch.from_numpy(rng.uniform(-1, 2, WIDTH)).float(), torch.arange(WIDTH) % 2 == 0):
        assert torch.equal(
            kernels.row_sums(rows.to(gpu), x.to(gpu)).cpu(), (dense @ x.double()).float()
        )


@pytest.mark.parametrize("columns", [1, 4])
@pytest.mark.parametrize("scale", [0, 2.0**-80, 1, 2.0**70])
def test_column_sums_are_exact_where_float64_is(kernels, case, gpu, columns, scale):
    rng, rows, dense, kinds = case
    weights = torch.from_numpy(rng.integers(2**44, size=len(rows)) * float(scale))
    profile = torch.tensor([[1, 0, 0, 1], [2, 0, -1, 1], [0, 0, 0, 0]]).double()[:, :columns]
    found = kernels.column_sums(*(each.to(gpu) for each in (rows, weights, kinds, profile))).cpu()
    assert torch.equal(found, dense.T @ (weights[:, None] * profile[kinds]))


def test_column_sums_do_not_depend_on_the_order_of_addition(kernels, case, gpu):
    rng, rows, dense, kinds = case
    weights, profile = torch.from_numpy(rng.random(len(rows))), torch.from_numpy(rng.random((3, 2)))
    arguments = [each.to(gpu) for each in (rows, weights, kinds, profile)]
    first, second = (kernels.column_sums(*arguments).cpu() for _ in range(2))
    assert torch.equal(first, second)
    assert torch.allclose(first, dense.T @ (weights[:, None] * profile[kinds]), 1e-14, 0)


def test_the_passes_that_rearrange_equal_the_compiled_ones(kernels, case, gpu):
    rng, rows, _, kinds = case
    index = torch.from_numpy(rng.permutation(2 * len(rows))[:30] // 2)
    alive = torch.from_numpy(rng.random(len(rows)) < 0.7)
    renamed = torch.tensor([-1, 2, -1, 0, -1, -1, 1, -1, -1], dtype=torch.int32)

    def results(own, device):
        placed = rows.to(device)
        kept, origin = own.keep(placed, alive.to(device), renamed.to(device), 3)
        turned = own.transpose(placed)
        lists = as_lists(own.take(placed, index.to(device))), as_lists(kept), as_lists(turned)
        vectors = origin, turned.col_indices, *own.distinct(placed, kinds.to(device))
        return lists, [vector.tolist() for vector in vectors]

    assert results(kernels, gpu) == results(compiled_kernels, "cpu")
