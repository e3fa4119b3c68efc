"""A user's function in the place of an engine, so that it is scored and searched like any model."""

from collections.abc import Iterator

import torch
from torch import Tensor

from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.interface import BATCHES, in_batches
from fairim_torch.errors import FairimError
from fairim_torch.sparse.csr import CSR
from fairim_torch.sparse.splitmix import stream_key

# A call's rows times the people and arcs, for each of which the function may well hold a float.
ENTRIES_PER_CALL = 2**24


class FunctionEngine:
    """The function gets one seed set at a time, in as many rows as there are cascades to run.

    Its generator is seeded by those cascades alone. So a function that tosses its coins before it
    looks at the seeds gives all sets the same worlds, as the other engines do.
    """

    def __init__(self, model: LiveEdgeModel, device: torch.device) -> None:
        assert model.function is not None
        self.function, self.people, self.device = model.function, model.nodes, device
        self.most_rows = max(1, ENTRIES_PER_CALL // (model.nodes + model.incoming.entries))

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        raise FairimError("This needs RR sets, and a model that is a function has none.")

    def simulate(
        self,
        seeds: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
        batches: int = BATCHES,
    ) -> tuple[Tensor, Tensor]:
        return in_batches(self, seeds, key, cascades, stratum_of, strata, labels, batches)

    def reached(
        self,
        sets: Tensor,
        key: int,
        cascades: range,
        stratum_of: Tensor,
        strata: int,
        labels: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        if labels is not None:
            raise FairimError(
                "A demand is what a group reaches on its own ties, and a model that is a function "
                "cannot be kept to those. Use concept=floor to set each group's target yourself."
            )
        device, stratum_of = self.device, stratum_of.to(self.device).long()
        # EMPTY lands in a spare last column.
        masks = torch.zeros(len(sets), self.people + 1, dtype=torch.bool, device=device)
        masks = masks.scatter_(1, sets.to(device).long() % (self.people + 1), True)[:, :-1]
        counts = torch.zeros(len(sets), len(cascades), strata, dtype=torch.int32, device=device)
        by_person, generator = torch.zeros_like(stratum_of), torch.Generator(device)
        for call in self._calls(cascades):
            first, last = max(call.start, cascades.start), min(call.stop, cascades.stop)
            rows = slice(first - cascades.start, last - cascades.start)
            for mask, own in zip(masks, counts, strict=True):
                generator.manual_seed(stream_key(key, call.start) % 2**63)
                reached = self.function(mask.repeat(len(call), 1), generator)
                reached = reached[first - call.start : last - call.start].int()
                own[rows].scatter_add_(1, stratum_of.expand_as(reached), reached)
                if len(sets) == 1:
                    by_person += reached.sum(0)
        return counts.permute(1, 2, 0), by_person

    def _calls(self, cascades: range) -> Iterator[range]:
        """The calls that hold `cascades`. They double in size, whichever cascades are asked for."""
        start = 0
        while start < cascades.stop:
            call = range(start, start + min(max(start, BATCHES), self.most_rows))
            if call.stop > cascades.start:
                yield call
            start = call.stop
