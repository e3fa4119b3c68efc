"""Index arithmetic past 2^31, without holding that much."""

import numpy as np
import pytest
import torch

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.interface import engine_for
from fairim_torch.engines.matmul.reach import reach
from fairim_torch.hardware import choose_hardware
from fairim_torch.settings import Choice
from fairim_torch.sparse.rows import ENGINES, Rows

PAST = 2**31 + 5


def draw(engine, incoming, chances, counts, slices, own):
    hardware = choose_hardware(Choice("cpu", {"engine": engine, "threads": 1}))
    cascade = LiveEdgeModel(incoming, torch.tensor(chances, dtype=torch.float64), hardware.kernels)
    people = len(chances)
    everyone = Rows(torch.tensor([0, people]), torch.arange(people, dtype=torch.int32), people)
    plan = Plan(7, everyone, torch.tensor([counts]), slices)
    rows = engine_for(cascade, hardware).draw(plan, own, 2.0, False).rows
    return [sorted(row.tolist()) for row in rows.members.split(rows.lengths.tolist())]


@pytest.mark.parametrize("engine", ENGINES)
def test_arcs_past_two_to_the_31_are_followed(engine, tmp_path):
    # A sparse file: person 0's dead in-arcs fill the first 2^31 places and are never stored.
    sources = np.memmap(tmp_path / "arcs", np.int32, "w+", shape=PAST + 2)
    sources[PAST:] = 3, 1
    offsets = torch.tensor([0, PAST, PAST + 1, PAST + 2, PAST + 2])
    incoming = Rows(offsets, torch.from_numpy(np.asarray(sources)), 4)
    assert draw(engine, incoming, [0, 1, 1, 0], 4, 1, range(1)) == [[0], [1, 3], [1, 2, 3], [3]]


def test_rows_past_two_to_the_32_have_coins_of_their_own():
    ring = Rows(torch.arange(9), torch.arange(8, dtype=torch.int32).roll(1), 8)
    slices = 2**25

    def rows(engine, part):
        return draw(engine, ring, [0.5] * 8, 2**33, slices, range(part, part + 1))

    # Row 2^32 opens the middle slice; with 32-bit counters it would repeat row 0.
    assert rows("fused", slices // 2) == rows("matmul", slices // 2) != rows("fused", 0)


def test_walks_times_people_may_pass_two_to_the_32(device):
    people, walks = 2**21, torch.arange(4096, device=device)

    def next_person(_, nodes):
        return torch.arange(len(nodes), device=device), nodes + 1

    owners, nodes = reach(walks, walks * 0 + people - 4, people, 3, next_person, 4 * len(walks))
    assert torch.equal(owners, walks.repeat_interleave(4))
    assert torch.equal(nodes, torch.arange(people - 4, people, device=device).repeat(len(walks)))
