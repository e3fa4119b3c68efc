"""Coverage functions rearranged without drawing anything: side by side, or on more items."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.functions.coverage import Coverage
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.hardware import Hardware
from fairim_torch.numerics import NOBODY
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.sparse.csr import CSR, at


@dataclass(frozen=True, eq=False)
class Stack:
    """Several scenarios' functions as one vector, which is the sum of each `values @ mix`.

    Its last entry is the mean of the totals, each on the scale of the first scenario's.
    """

    mixes: Sequence[Tensor]

    @classmethod
    def of(cls, kept: Sequence[Tensor], totals: Tensor) -> "Stack":
        """`kept` masks the functions of each scenario that get an entry of their own."""
        own = torch.block_diag(*(mask.double().diag()[:, mask] for mask in kept))
        mixes = torch.nn.functional.pad(own, (0, 1)).split([len(mask) for mask in kept])
        totals = totals.clamp(min=NOBODY)
        for mix, total in zip(mixes, totals, strict=True):
            mix[-1, -1] = totals[0] / total / len(totals)
        return cls(mixes)

    def values(self, each: Sequence[Tensor]) -> Tensor:
        return torch.cat(list(each)) @ torch.cat(list(self.mixes))

    def noise(self, each: Sequence[Tensor]) -> Tensor:
        used = (torch.cat(list(self.mixes)) > 0).double()
        return torch.cat(list(each)) @ (used / used.sum(0))

    def functions(self, each: Sequence[CoverageSum]) -> CoverageSum:
        """No RR set is copied: the scenarios' kinds follow one another in one profile."""
        mixes = [mix.to(each[0].parts[0].device) for mix in self.mixes]
        blocks = [own.parts[0].profile @ mix for own, mix in zip(each, mixes, strict=True)]
        profile, parts, before = torch.cat(blocks), [], 0
        for own, mix, block in zip(each, mixes, blocks, strict=True):
            parts += [
                replace(part, kinds=part.kinds + before, profile=profile, base=part.base @ mix)
                for part in own.parts
            ]
            before += len(block)
        return replace(each[0], parts=parts)


def widened(pool: Shortlist, everyone: int, hardware: Hardware) -> CoverageSum:
    """A shortlist's functions on `everyone`, of whom those not listed are worth nothing."""
    pooled = cast(Coverage, pool.functions)
    people = at(pool.items.int().to(pooled.device), pooled.elements.col_indices)
    elements = CSR(pooled.elements.crow_indices, people, everyone)
    # Every rank holds all of it.
    return CoverageSum([replace(pooled, elements=elements)], replace(hardware, rank=0, ranks=1))
