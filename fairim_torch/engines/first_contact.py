"""Before an engine is trusted on a GPU, it must repeat what the CPU's draws on a small network."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan, Roots
from fairim_torch.engines.choice import new_engine
from fairim_torch.engines.interface import Engine
from fairim_torch.errors import FairimError
from fairim_torch.sparse.csr import CSR, HOST, crow_indices_of

PEOPLE, DEGREE, SETS, CASCADES, SEED_SETS = 256, 8, 512, 8, 40
# Some of the sets are cut at this weight, and others are too long for a thread of `warp`.
CUT = 330
# Too little for `matmul` to toss all graphs whole, so that it takes both of its ways.
SCRATCH = 2**26


@cache
def fault_of(engine: str, device: torch.device) -> str | None:
    """Why the engine cannot be used on the device, in words that follow "because"; or None."""
    for model, expected in zip(_models(), _expected(), strict=True):
        try:
            found = _drawn(new_engine(engine, model, device, 1, SCRATCH), model)
        except Exception as error:
            # A compiler, a driver and a library each have errors of their own.
            return trouble(error)
        for what in expected:
            if not same(found[what], expected[what]):
                return (
                    f"its {what} differ from the CPU's. Please report that, with fairim task=doctor"
                )
    return None


def trouble(error: Exception) -> str:
    """An error in one line, in words that follow "because"."""
    line = str(error).strip().partition("\n")[0].rstrip(".")
    return (
        line if isinstance(error, FairimError) else f"it failed with {type(error).__name__}: {line}"
    )


def same(found: list[Tensor], expected: list[Tensor]) -> bool:
    """Whether two engines returned equal tensors."""
    return all(map(torch.equal, found, expected))


def in_order(rows: CSR, was_cut: Tensor) -> list[Tensor]:
    """What `Engine.rr_sets` returned, on the host and in a form that is the same for any engine."""
    rows = rows.to(HOST)
    return [(rows.owners() * rows.width + rows.col_indices).sort().values, was_cut.cpu()]


def everyone_alike(model: LiveEdgeModel, sets: int) -> Plan:
    """A plan of one stratum."""
    people = torch.arange(model.nodes, dtype=torch.int32)
    stratum = CSR(torch.tensor([0, model.nodes]), people, model.nodes)
    return Plan(-1, Roots.of(stratum, model.any_live), torch.tensor([sets]))


def _drawn(engine: Engine, model: LiveEdgeModel) -> dict[str, list[Tensor]]:
    sets = engine.rr_sets(everyone_alike(model, SETS), torch.arange(SETS), CUT)
    halves = torch.arange(PEOPLE, dtype=torch.int32) % 2
    cascades = engine.simulate(torch.arange(4), -1, range(CASCADES), halves, 2)
    counts = engine.reached(torch.arange(4 * SEED_SETS).view(-1, 4), -1, range(2), halves, 2)[0]
    return {"RR sets": in_order(*sets), "cascades": [*cascades, counts.cpu()]}


@cache
def _expected() -> list[dict[str, list[Tensor]]]:
    return [_drawn(new_engine("fused", model, HOST, 1, SCRATCH), model) for model in _models()]


def _models() -> Iterator[LiveEdgeModel]:
    """Between them: arrivals, a coin an arc, a coin a node, a deadline and attendance."""
    generator = np.random.default_rng(0)
    steps = generator.integers(1, PEOPLE // DEGREE, (PEOPLE, DEGREE)).cumsum(1)
    sources = torch.from_numpy(np.sort((np.arange(PEOPLE)[:, None] + steps) % PEOPLE))
    incoming = CSR(crow_indices_of(torch.full((PEOPLE,), DEGREE)), sources.flatten().int(), PEOPLE)
    chances = torch.from_numpy(generator.random((PEOPLE, DEGREE)))
    chances[::2] = 0.5
    shared = torch.where(torch.arange(PEOPLE) % 2 == 0, chances[:, 0], torch.nan)
    cascade = LiveEdgeModel(incoming, shared * 0.8, chances.flatten() * 0.8, deadline=4)
    yield replace(cascade, attendance=torch.from_numpy(generator.random(PEOPLE)))
    yield LiveEdgeModel(incoming, shared / DEGREE, chances.flatten() / DEGREE, True, deadline=2)
