"""A coverage in parts that are never copied together: draws of RR sets, on one or many ranks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Protocol, TypeVar

import torch
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.sparse.csr import CSR, at, crow_indices_of, stack
from fairim_torch.sparse.threads import in_threads

T = TypeVar("T")


class Processes(Protocol):
    """The ranks that share the parts, and this one's threads."""

    @property
    def rank(self) -> int: ...

    @property
    def threads(self) -> int: ...

    def across(self, tensor: Tensor) -> Tensor:
        """The sum over the ranks, on the host."""

    def gathered(self, tensor: Tensor) -> Tensor:
        """Every rank's flat tensor, one after another."""


@dataclass(frozen=True, eq=False)
class Pool:
    """A `CoverageSum` restricted to some items, and the way back to its elements."""

    coverage: Coverage
    items: Tensor
    given: Tensor
    # For each part: the elements that were kept, and what each became.
    origins: Sequence[Tensor]
    classes: Sequence[Tensor]


@dataclass(frozen=True, eq=False)
class CoverageSum:
    """The sum of every rank's `parts`, which share their items, kinds and profile.

    Every decision depends on sums over the ranks alone, which keeps the ranks in step.
    """

    parts: Sequence[Coverage]
    processes: Processes

    @property
    def items(self) -> int:
        return self.parts[0].items

    @property
    def count(self) -> int:
        return self.parts[0].count

    def values(self, chosen: Tensor) -> Tensor:
        return self._summed(lambda part: part.worth(part.covered(chosen)))

    def gains(self, chosen: Tensor) -> Tensor:
        profile = self.parts[0].profile
        if len(profile) >= self.count:
            return self._summed(lambda part: part.loads(part.uncovered(chosen), profile).T).T
        # An element then adds to one sum, that of its kind, and the kinds are mixed only once.
        each = torch.eye(len(profile), dtype=profile.dtype, device=profile.device)
        by_kind = self._summed(lambda part: part.loads(part.uncovered(chosen), each).T)
        return (profile.cpu().T @ by_kind).T

    def only(self, which: Tensor) -> "CoverageSum":
        return replace(self, parts=[part.only(which) for part in self.parts])

    def restrict(self, items: Tensor, given: Tensor) -> Coverage:
        return self.pool(items, given).coverage

    def pool(self, items: Tensor, given: Tensor) -> Pool:
        """`restrict`, with the way back. Each rank gets the whole of the restricted coverage."""

        def reduced(part: Coverage) -> tuple[Coverage, Tensor, Tensor]:
            kept, origin = part.kept(items, given)
            merged, classes = kept.merged()
            return merged, origin, classes

        parts, origins, classes = zip(*self._each(reduced), strict=True)
        gathered, own = self.processes.gathered, stack([part.elements for part in parts])
        joined = replace(
            parts[0],
            elements=CSR(
                crow_indices_of(gathered(own.lengths)), gathered(own.col_indices), len(items)
            ),
            weights=gathered(torch.cat([part.weights for part in parts])),
            kinds=gathered(torch.cat([part.kinds for part in parts])),
            base=self.processes.across(torch.stack([part.base for part in parts]).sum(0)).to(
                parts[0].device
            ),
        )
        before = int(gathered(torch.tensor([len(own)], device="cpu"))[: self.processes.rank].sum())
        starts = accumulate((len(part.elements) for part in parts), initial=before)
        whole, places = joined.merged()
        became = [at(places, own + start) for own, start in zip(classes, starts, strict=False)]
        return Pool(whole, items, given, origins, became)

    def linearised(self, pool: Pool, alpha: Tensor, mix: Tensor) -> tuple[Tensor, Tensor]:
        """Modular upper bounds: (f @ mix)(S + pool.given) <= intercepts + the loads of S.

        Being covered is at most (1 - alpha) + alpha * (the items that cover), for any alpha in
        [0, 1]. `alpha` has the pool's elements; others get 1. Shapes: mix (m, c) -> (c,), (n, c).
        """
        mix = mix.to(alpha.device)

        def bound(place: int) -> Tensor:
            part = self.parts[place]
            own = torch.ones_like(part.weights)
            if len(pool.given) > 0:
                own.masked_fill_(part.covered(pool.given), 0.0)
            own.index_copy_(0, pool.origins[place], at(alpha, pool.classes[place]))
            return part.loads(part.weights * own, part.profile @ mix).T

        parts = in_threads(bound, range(len(self.parts)), self._threads)
        intercepts = pool.coverage.worth(1 - alpha) @ mix
        return intercepts.cpu(), self.processes.across(sum(parts[1:], parts[0])).T

    @property
    def _threads(self) -> int:
        return self.processes.threads if self.parts[0].device.type == "cpu" else 1

    def _each(self, task: Callable[[Coverage], T]) -> list[T]:
        return in_threads(task, self.parts, self._threads)

    def _summed(self, task: Callable[[Coverage], Tensor]) -> Tensor:
        total, *others = self._each(task)
        for other in others:
            total += other
        return self.processes.across(total)
