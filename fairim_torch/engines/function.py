"""A user's function in the place of an engine, so that it is scored and searched like any model."""

from collections.abc import Iterator

import torch
from torch import Tensor

from fairim_torch.diffusion.functions import within_labels
from fairim_torch.diffusion.live_edge import NO_RR_SETS, LiveEdgeModel
from fairim_torch.diffusion.plan import Plan
from fairim_torch.engines.interface import BATCHES, in_batches
from fairim_torch.engines.matmul.products import who_comes
from fairim_torch.errors import FairimError
from fairim_torch.sparse.csr import CSR
from fairim_torch.sparse.splitmix import draw, stream_key

# A call's rows times the people and arcs, for each of which the function may well hold a float.
ENTRIES_PER_CALL = 2**24
# The first call runs so many cascades, and each later one brings the total to GROWTH times as many.
FIRST_CALL, GROWTH = 16, 4


class FunctionEngine:
    """The function gets one seed set at a time, in as many rows as there are cascades to run.

    Its generator is seeded by those cascades alone. So a function that tosses its coins before it
    looks at the seeds gives all sets the same worlds, as the other engines do.
    """

    def __init__(self, model: LiveEdgeModel, device: torch.device) -> None:
        assert model.function is not None
        self.function, self.people, self.device = model.function, model.nodes, device
        self.attends = None if model.attends is None else model.attends.to(device)
        self.most_rows = max(1, ENTRIES_PER_CALL // (model.nodes + model.incoming.entries))

    def rr_sets(self, plan: Plan, numbers: Tensor, cut: int) -> tuple[CSR, Tensor]:
        raise FairimError(NO_RR_SETS)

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
        function = self.function if labels is None else within_labels(self.function, labels)
        device, stratum_of = self.device, stratum_of.to(self.device).long()
        # EMPTY lands in a spare last column.
        masks = torch.zeros(len(sets), self.people + 1, dtype=torch.bool, device=device)
        masks = masks.scatter_(1, sets.to(device).long() % (self.people + 1), True)[:, :-1]
        counts = torch.zeros(len(sets), len(cascades), strata, dtype=torch.int32, device=device)
        by_person, generator = torch.zeros_like(stratum_of), torch.Generator(device)
        for call in self._calls(cascades):
            first, last = max(call.start, cascades.start), min(call.stop, cascades.stop)
            rows = slice(first - cascades.start, last - cascades.start)
            comes = self._comes(key, call)
            for mask, own in zip(masks, counts, strict=True):
                generator.manual_seed(stream_key(key, call.start) % 2**63)
                reached = function(mask & comes, generator)
                reached = reached[first - call.start : last - call.start].int()
                own[rows].scatter_add_(1, stratum_of.expand_as(reached), reached)
                if len(sets) == 1:
                    by_person += reached.sum(0)
        return counts.permute(1, 2, 0), by_person

    def _comes(self, key: int, cascades: range) -> Tensor:
        """Who would come if asked, by the other engines' coins. Shape: (cascades, n)."""
        if self.attends is None:
            return torch.ones(len(cascades), self.people, dtype=torch.bool, device=self.device)
        numbers = torch.arange(cascades.start, cascades.stop, device=self.device)
        return who_comes(draw(key, numbers), self.attends)

    def _calls(self, cascades: range) -> Iterator[range]:
        """The calls that hold `cascades`. They are the same whichever cascades are asked for."""
        start = 0
        while start < cascades.stop:
            call = range(start, start + min(max((GROWTH - 1) * start, FIRST_CALL), self.most_rows))
            if call.stop > cascades.start:
                yield call
            start = call.stop
