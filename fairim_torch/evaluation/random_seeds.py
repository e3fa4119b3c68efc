"""How many seeds, picked at random, reach as many people as a list does (Akbarpour, Malladi and
Saberi, "Just a few seeds more"). The difference is what knowing the network is worth.

No random list is drawn. Of N people who may be asked, s random ones miss an RR set that holds L of
them with the chance C(N - L, s) / C(N, s). The list is scored on the same sets, so the two pair.
"""

from bisect import bisect_left

import torch
from torch import Tensor

from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.numerics import Z_95
from fairim_torch.optim.constraint import Constraint
from fairim_torch.results import Estimate

# A lead of less than this share of a person is rounding.
ROUNDING = 1e-6


def random_seeds(
    sample: CoverageSum, constraint: Constraint, people: Tensor, earlier: int
) -> Estimate | None:
    """The fewest whose expected reach is that of `people`, the included counted among them,
    but for the `earlier` ones who came in past rounds.

    None if not even all who may be asked reach as many. `sample` must not have chosen `people`.
    """
    free = int(constraint.eligible.sum())
    sums = _by_length(sample, constraint, people)
    lengths = sums.sum((0, 1)).nonzero()[:, 0]
    weights, squares = sums[..., lengths]
    outside, covered = (free - lengths).double(), weights.new_tensor([[0.0], [1.0]])

    def lead(count: int, deviations: float) -> float:
        """Of `count` random seeds over the list, in people."""
        ways = (outside + 1).lgamma() - (outside + 1 - count).clamp(min=0).lgamma()
        every = weights.new_tensor([free + 1, free + 1 - count]).lgamma()
        # The last length stands for the sets that the included cover.
        hit = torch.where(outside < 0, 1.0, 1 - (ways - every[0] + every[1]).exp())
        error = (squares * (hit - covered).square()).sum().sqrt()
        return float((weights * (hit - covered)).sum() + deviations * error)

    mean, low, high = (
        bisect_left(range(free + 1), -ROUNDING, key=lambda count: lead(count, z))
        for z in (0.0, Z_95, -Z_95)
    )
    if mean > free:
        return None
    counts = mean, min(low, mean), min(max(high, mean), free)
    return Estimate(*(float(count + len(constraint.included) - earlier) for count in counts))


def _by_length(sample: CoverageSum, constraint: Constraint, people: Tensor) -> Tensor:
    """The RR sets' weights and their squares; for those that `people` miss, and cover; by how many
    of their members may be asked. Shape: (2, 2, N + 2)."""
    width, sums = int(constraint.eligible.sum()) + 2, []
    for part in sample.parts:
        lengths = part.cover(constraint.eligible.to(part.device)).long()
        lengths.masked_fill_(part.covered(constraint.included), width - 1)
        places, weights = (lengths + width * part.covered(people)).cpu(), part.weights.cpu()
        both = torch.stack([weights, weights.square() * (not part.exact)])
        sums.append(both.new_zeros(2, 2 * width).index_add_(1, places, both))
    return sample.processes.across(torch.stack(sums).sum(0)).view(2, 2, width)
