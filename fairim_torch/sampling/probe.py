"""A first look at the cascade: how long rows are, and whether they share a giant core."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.interface import Engine
from fairim_torch.functions.interface import indicator
from fairim_torch.sparse.rows import Rows

# A few rows first, in case each holds much of a large network.
FIRST_ROWS, ROWS, ENTRIES = 16, 512, 2_000_000
# Shorter rows cost less than the whole live-edge graphs that sharing cores needs.
LONG_ROW = 64
WORTHWHILE_SAVING = 4
# A person's cores are the bits of an int32.
MOST_HUBS = 30
# The chance of a live-edge graph in which no hub lies in the giant component.
MISS_CHANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Probe:
    """Mean stored entries a row, and whether a giant component forms.

    Where cores pay: the hubs, and their cores' entries in one world.
    """

    row_length: float
    giant: bool = False
    hubs: Tensor | None = None
    core_entries: float = 0.0


def probe(cascade: LiveEdgeModel, engine: Engine, key: int) -> Probe:
    people = torch.arange(cascade.nodes, dtype=torch.int32, device=cascade.device)
    # The roots of a plan with fewer rows than people are random.
    everyone = Rows(people.new_tensor([0, cascade.nodes], dtype=torch.int64), people, cascade.nodes)

    def plan(rows: int, slices: int = 1, hubs: Tensor | None = None) -> Plan:
        return Plan(key, everyone, everyone.offsets.new_full((1,), rows), slices, hubs)

    count = ROWS
    if ROWS * cascade.nodes > ENTRIES:
        entries = engine.draw(plan(FIRST_ROWS), range(1), LONG_ROW, False).entries
        count = max(FIRST_ROWS, min(ROWS, ENTRIES * FIRST_ROWS // max(entries, 1)))
    rows = engine.draw(plan(count), range(1), LONG_ROW, False).rows
    length = max(1.0, rows.entries / count)
    # With one live in-arc a person on average, rows may be long, but they do not branch out.
    if length < LONG_ROW or bool((cascade.shared * cascade.incoming.lengths <= 1 + 1e-9).all()):
        return Probe(length)
    # A core is closed under reach, which a deadline cuts short.
    if cascade.deadline is not None or cascade.exclusive:
        return Probe(length, giant=not cascade.exclusive)
    hubs, worlds = _hubs(cascade, rows), 4
    shared = engine.draw(plan(count, worlds, hubs), range(worlds), LONG_ROW, False)
    if shared.rows.entries * WORTHWHILE_SAVING > rows.entries:
        return Probe(length, giant=True)
    core_entries = (shared.entries - shared.rows.entries) / worlds
    return Probe(max(1.0, shared.rows.entries / count), True, hubs, core_entries)


def _hubs(cascade: LiveEdgeModel, rows: Rows) -> Tensor:
    """People who, between them, are likely to lie in each large strong component."""
    kernels, chances, arcs = cascade.kernels, cascade.arc_chances(), cascade.incoming
    # Whole numbers add up alike on every device.
    weights = (chances * 2**20).round()
    outward = weights.new_zeros(cascade.nodes).index_add_(0, arcs.members, weights)
    inward = weights.new_zeros(cascade.nodes).index_add_(0, arcs.owners(), weights)
    live_arcs = torch.minimum(outward, inward) / 2**20
    kinds = torch.zeros(len(rows), dtype=torch.int32, device=cascade.device)
    left = (rows.lengths >= LONG_ROW / 2).double()
    hubs: list[Tensor] = []
    spares = kinds[:0].long()
    while len(hubs) < MOST_HUBS // 3 and left.any():
        counts = kernels.column_sums(rows, left, kinds, left.new_ones(1, 1))[:, 0]
        merit = live_arcs * (counts >= 0.8 * counts.amax())
        hubs.append(merit.argmax(0, keepdim=True))
        if len(hubs) == 1:
            inside = (
                float(counts[hubs[0]] / left.sum() * (1 - (-live_arcs[hubs[0]] / 2).exp())) ** 2
            )
            needed = math.log(MISS_CHANCE) / math.log(min(max(1 - inside, 1e-9), 0.99))
            ranked = (
                (counts * live_arcs)
                .index_fill_(0, hubs[0], -1)
                .argsort(descending=True, stable=True)
            )
            spares = ranked[: min(int(needed), 2 * MOST_HUBS // 3)]
        left *= kernels.row_sums(rows, indicator(hubs[-1], cascade.nodes)) == 0
    return torch.cat([hubs[0], spares, *hubs[1:]])
