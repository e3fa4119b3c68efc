"""Small random models and plans, with every awkward part: lone people, no arcs, chances 0 and 1."""

from itertools import pairwise

import numpy as np
import torch

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan, Roots
from fairim_torch.sparse.csr import CSR, crow_indices_of

KINDS = ["one_chance", "by_degree", "by_person", "by_arc", "threshold", "threshold_by_arc"]
CHANCES = [0.0, 0.02, 0.1, 0.3, 0.6, 0.8, 1.0]


def rows_from(lists, width):
    lengths = torch.tensor([len(row) for row in lists], dtype=torch.int64)
    col_indices = torch.tensor([member for row in lists for member in row], dtype=torch.int32)
    return CSR(crow_indices_of(lengths), col_indices, width)


def as_lists(rows):
    crow_indices, col_indices = rows.crow_indices.tolist(), rows.col_indices.tolist()
    return [sorted(col_indices[a:b]) for a, b in pairwise(crow_indices)]


def random_model(seed, kind=None, people=None, degree=None, **extras):
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    people = people or int(rng.integers(1, 25))
    degree = rng.choice([0, 1, 3, 3, 8]) if degree is None else degree
    linked = rng.random((people, people)) < degree / people * rng.exponential(size=(people, 1))
    np.fill_diagonal(linked, False)
    incoming = rows_from([np.flatnonzero(row).tolist() for row in linked], people)
    degrees, owners, chances = linked.sum(1), incoming.owners().numpy(), None
    if kind == "one_chance":
        shared = np.full(people, extras.pop("p", rng.choice(CHANCES)))
    elif kind == "by_person":
        shared = rng.choice(CHANCES, people)
    elif kind in ("by_degree", "threshold"):
        shared = 1 / np.maximum(degrees, 1)
    else:
        chances = rng.choice(CHANCES, len(owners))
        if kind == "threshold_by_arc":
            chances /= np.maximum(np.bincount(owners, chances, people), 1)[owners]
        own = [set(chances[owners == person]) or {0.0} for person in range(people)]
        shared = np.array([each.pop() if len(each) == 1 else np.nan for each in own])
        chances = torch.from_numpy(chances)
    attendance = torch.from_numpy(rng.choice(CHANCES, people)) if rng.random() < 0.3 else None
    deadline = int(rng.integers(4)) if rng.random() < 0.3 else None
    extras = {"deadline": deadline, "attendance": attendance, **extras}
    return LiveEdgeModel(incoming, torch.from_numpy(shared), chances, "threshold" in kind, **extras)


def random_plan(model, seed, sets=30, strata=3):
    """Some strata are empty, and one from which no set can start gets none."""
    rng = np.random.default_rng(seed)
    stratum_of = rng.integers(strata, size=model.nodes)
    col_indices = [np.flatnonzero(stratum_of == each).tolist() for each in range(strata)]
    roots = Roots.of(rows_from(col_indices, model.nodes), model.any_live)
    counts = torch.from_numpy(rng.integers(sets // 2, sets, strata)) * (roots.lengths > 0)
    return Plan(int(rng.integers(-(2**63), 2**63)), roots, counts)


def every_set(plan):
    return torch.arange(int(plan.counts.sum()))


def sets_of(engine, plan, numbers, cut):
    rows, was_cut = engine.rr_sets(plan, numbers, cut)
    assert (rows.crow_indices.dtype, rows.col_indices.dtype) == (torch.int64, torch.int32)
    return as_lists(rows), was_cut.tolist()


def cascades_of(engine, *arguments):
    return tuple(sums.numpy().tolist() for sums in engine.simulate(*arguments))


def halves(model):
    return torch.arange(model.nodes, dtype=torch.int32) % 2
