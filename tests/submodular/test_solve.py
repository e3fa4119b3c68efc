import math
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import sparse

from fairim_torch import FairimError, submodular
from fairim_torch.submodular import coverage, facility_location, from_values, meet_targets

LABELS = np.repeat(["north", "south", "west"], [24, 12, 4])
SIMILARITY = np.random.default_rng(0).random((40, 11)) ** 6
COVERS = SIMILARITY > 0.25


def by_group(matrix, items):
    served = matrix[:, list(items)].max(1, initial=0)
    return [float(served[name == LABELS].mean()) for name in ("north", "south", "west")]


def build(kind, device="cpu"):
    if kind == "values":
        return from_values(lambda items: by_group(SIMILARITY, items), 11), SIMILARITY
    make, matrix = (coverage, COVERS) if kind == "coverage" else (facility_location, SIMILARITY)
    return make(torch.tensor(matrix, device=device), LABELS, average=True), matrix


@pytest.mark.parametrize("kind", ["coverage", "facility", "values"])
@pytest.mark.parametrize("k", [1, 3, 11])
def test_the_default_solver_finds_the_brute_force_optimum(kind, k, device):
    functions, matrix = build(kind, device)
    table = np.array([by_group(matrix, items) for items in combinations(range(11), k)])
    solution = submodular.maximize_smallest(functions, k)
    assert (len(set(solution.items)), solution.met) == (k, None)
    assert list(solution.values.values()) == pytest.approx(by_group(matrix, solution.items))
    assert solution.smallest == pytest.approx(table.min(1).max())
    targets = table[(table @ [3, 1, 2]).argmax()]
    assert meet_targets(functions, k, targets).met


@pytest.mark.parametrize(
    ("solver", "kind"), [("paper", "values"), ("mwu", "facility"), ("greedy", "coverage")]
)
def test_other_solvers_keep_the_guarantee_and_repeat_themselves(solver, kind):
    functions, matrix = build(kind)
    best = max((by_group(matrix, items) for items in combinations(range(11), 5)), key=min)
    solution = meet_targets(functions, 5, best, solver=solver, seed=3)
    assert (np.array([*solution.values.values()]) >= (1 - 1 / math.e) * np.array(best)).all()
    assert solution == meet_targets(functions, 5, best, solver=solver, seed=3)


def test_targets_out_of_reach_give_the_least_shortfall():
    solution = meet_targets(coverage(np.eye(4), ["a", "a", "a", "b"]), 2, {"a": 3, "b": 1})
    assert (solution.met, solution.values) == (False, {"a": 1, "b": 1})


def test_without_targets_the_sum_is_maximized():
    assert meet_targets(coverage(np.eye(3), [0, 1, 1], [1, 5, 3]), 2, 0).items == (1, 2)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_answer_does_not_depend_on_units(scale):
    plain, scaled = (facility_location(SIMILARITY * each, LABELS) for each in (1, scale))
    assert (
        submodular.maximize_smallest(scaled, 3).items
        == submodular.maximize_smallest(plain, 3).items
    )


def test_a_function_that_is_always_zero_leaves_the_others_balanced():
    covers = np.eye(5, 4)
    solution = submodular.maximize_smallest(coverage(covers, list("aabbc"), [9, 8, 2, 1, 1]), 2)
    assert solution.values == {"a": 9, "b": 2, "c": 0}


@pytest.mark.parametrize("solver", ["frank_wolfe", "mwu", "greedy"])
@pytest.mark.parametrize("make", [coverage, facility_location])
def test_functions_that_are_all_zero_still_get_k_items(make, solver):
    functions = make(np.zeros((3, 4)), [0, 1, 1])
    assert len(set(submodular.maximize_smallest(functions, 2, solver=solver).items)) == 2


@pytest.mark.parametrize("make", [coverage, facility_location])
@pytest.mark.parametrize(
    "form",
    [np.ndarray.tolist, sparse.csr_array, pd.DataFrame, lambda m: torch.tensor(m).to_sparse()],
)
def test_any_kind_of_matrix_gives_the_same_values(make, form):
    overlapping = pd.DataFrame({"first": np.arange(40) < 30, "last": np.arange(40) >= 10})
    functions = make(form(COVERS), overlapping, pd.Series(np.arange(40.0)))
    covered = COVERS[:, [2, 5]].any(1) * np.arange(40)
    assert functions([5, 2]) == {"first": covered[:30].sum(), "last": covered[10:].sum()}


def test_the_clinics_example_prints_what_the_docs_say(capsys):
    page = (Path(__file__).parents[2] / "docs" / "submodular.md").read_text()
    code, printed = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed


THREE = np.eye(3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: meet_targets(coverage(THREE), 1, -1), r"targets\[0\] is -1"),
        (lambda: meet_targets(coverage(THREE), 1, [math.inf]), r"targets\[0\] is inf"),
        (lambda: meet_targets(coverage(THREE), 1, math.nan), r"targets\[0\] is missing"),
        (lambda: meet_targets(coverage(THREE), 1, [1, 1]), "2 targets for 1 function"),
        (lambda: meet_targets(coverage(THREE, list("aab")), 1, {"c": 1}), 'no function "c"'),
        (lambda: meet_targets(coverage(THREE), 4, 1), "more than the 3 items"),
        (lambda: meet_targets(coverage(THREE), 0, 1), "k must be a whole number"),
        (lambda: meet_targets(coverage(THREE), 1, 1, solver="gredy"), 'Did you mean "greedy"'),
        (lambda: meet_targets(len, 1, 1), "from_values"),
        (lambda: facility_location([[1, -2]]), r"similarity\[0, 1\] is -2"),
        (lambda: facility_location([[1], [None]]), r"similarity\[1, 0\] is missing"),
        (lambda: facility_location(np.ma.masked_equal([[1, 7]], 7)), r"\[0, 1\] is missing"),
        (lambda: facility_location(sparse.csr_array([[0, -1]])), r"similarity\[0, 1\] is -1"),
        (lambda: facility_location([[1, 2], [3]]), "rows of one length"),
        (lambda: facility_location([1, 2]), r"its shape is \(2,\)"),
        (lambda: facility_location(THREE, [0, 1]), "describes 2 clients, but the matrix has 3"),
        (lambda: facility_location(THREE, [0, None, 1]), r"groups\[1\] is None"),
        (lambda: facility_location(THREE, "abc"), "a label for each client"),
        (lambda: coverage(THREE, weights=[1, 2]), "weights has 2 numbers"),
        (lambda: coverage(THREE, list("aab"), [1, 1, 0], average=True), "b weighs nothing"),
        (lambda: coverage([[0.5]]), "only 0 and 1"),
        (lambda: coverage(THREE)([3]), "no item 3"),
        (lambda: from_values(lambda items: None, 3), "returned None"),
        (
            lambda: from_values(lambda items: [1] * (len(items) + 1), 3)([0]),
            "always return as many",
        ),
        (
            lambda: meet_targets(from_values(lambda items: len(items) % 2, 5), 3, 1),
            r"fell from 1 to 0 when item \d was added to \[\d\]",
        ),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(FairimError, match=words):
        call()
