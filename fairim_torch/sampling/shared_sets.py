"""RR sets kept from job to job, since a sweep's jobs on one network often begin with the same."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.interface import Engine
from fairim_torch.hardware import Hardware
from fairim_torch.sparse.csr import CSR

# The key under which the `memo` of `run_task` may hold a `SharedSets`.
MEMO_KEY = "shared RR sets"
# The sets lie outside a job's memory budget, so they are kept small beside it.
MOST_BYTES, SHARE_OF_BUDGET = 64 * 10**6, 0.05
BYTES_PER_SET, BYTES_PER_ENTRY = 9, 4
# A larger model takes long to hash, and its sets seldom fit.
MOST_ARCS = 10**6


@dataclass(frozen=True, eq=False)
class SharedSets:
    """The latest draws of RR sets, by the contents of all that decides them."""

    known: dict[Hashable, tuple[CSR, Tensor]] = field(default_factory=dict)

    def key_of(self, model: LiveEdgeModel, hardware: Hardware) -> Hashable | None:
        """What `rr_sets` knows a model on its device by; None if it is too large to share."""
        small = model.nodes + model.incoming.entries <= MOST_ARCS
        return (_contents(model), hardware.device, hardware.engine) if small else None

    def rr_sets(
        self,
        engine: Engine,
        model_key: Hashable,
        budget: int,
        plan: Plan,
        numbers: Tensor,
        cut: int,
    ) -> tuple[CSR, Tensor]:
        """What `engine.rr_sets` returns, which the caller must not change."""
        room = min(MOST_BYTES, SHARE_OF_BUDGET * budget)
        if BYTES_PER_SET * len(numbers) > room:
            return engine.rr_sets(plan, numbers, cut)
        key = model_key, _contents(plan), _contents(numbers), cut
        drawn = self.known.pop(key, None) or engine.rr_sets(plan, numbers, cut)
        self.known[key] = drawn
        while sum(_bytes(*each) for each in self.known.values()) > room:
            del self.known[next(iter(self.known))]
        return drawn


def _contents(value: Any) -> Hashable:
    """Equal for equal tensors on the host, and for dataclasses of them."""
    if isinstance(value, Tensor):
        digest = hashlib.sha1(value.contiguous().numpy().data, usedforsecurity=False).digest()
        return value.dtype, value.shape, digest
    if is_dataclass(value):
        return tuple((each.name, _contents(getattr(value, each.name))) for each in fields(value))
    return value


def _bytes(sets: CSR, was_cut: Tensor) -> int:
    return BYTES_PER_SET * len(was_cut) + BYTES_PER_ENTRY * sets.entries
