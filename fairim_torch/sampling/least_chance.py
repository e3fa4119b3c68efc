"""The least of thousands of chances, with a 95% interval that is honest about having looked at all.

The smallest of many estimates is too low, so each stage only picks who the next one measures:
cascades pick the suspects, RR sets rooted at those pick the finalists, and more sets measure them.

- The upper end is the least of the finalists' upper bounds, which share their risk.
- The lower end is the least, over everyone, of their best lower bound. It fails only if one of
  the four bounds fails for the one person who is truly worst off, whoever that is.

All bounds are binomial (Clopper and Pearson, 1934). They hold for RR sets too, whose chances
differ (Hoeffding, 1956).
"""

from dataclasses import dataclass

import torch
from scipy.special import betaincinv
from torch import Tensor

from fairim_torch.diffusion.coins import COIN_BITS
from fairim_torch.diffusion.plan import UNCUT, Plan, Roots
from fairim_torch.functions.interface import first, indicator
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, Tally
from fairim_torch.sampling.tuning import TUNING
from fairim_torch.sparse.csr import CSR
from fairim_torch.sparse.splitmix import stream_key

# Of each end of the interval.
RISK = 0.025


@dataclass(frozen=True)
class LeastChance:
    """Of those who have any chance; `unreached` people have none. `seen` says whether the mean was
    counted, or, being too small for that, worked out from the paths."""

    person: int | None
    mean: float
    low: float
    high: float
    unreached: int
    seen: bool = True


def least_chance(chances: Chances, seeds: Tensor, tally: Tally, precision: float) -> LeastChance:
    """`tally` is of these seeds, on cascades that did not choose them."""
    rough = chances.smoothed(seeds, tally.by_person, tally.cascades)
    unreached = rough <= 0
    if unreached.all():
        return LeastChance(None, 0.0, 0.0, 0.0, len(rough))
    if chances.diffusion.model.certain:
        return LeastChance(int(rough.argmax()), 1.0, 1.0, 1.0, int(unreached.sum()))
    low = _lower_bounds(chances, seeds, tally).masked_fill(unreached, torch.inf)
    # The worst off by the estimate, and those who would hold the lower end down.
    count = min(TUNING.suspects // 2, int((~unreached).sum()))
    views = rough.masked_fill(unreached, torch.inf), low
    people = torch.cat([view.topk(count, largest=False).indices for view in views]).unique()
    finer = (DEFAULT_PRECISION / precision) ** 2
    for stage in range(2):
        hits, sets, mass, own = _counted(chances, seeds, people, rough[people], finer, stage)
        low[people] = torch.maximum(low[people], own + mass * _bound(hits, sets, RISK / 4))
        counted, seen = own + mass * hits / sets, (hits >= TUNING.well_seen) | (own > 0)
        mean = torch.where(seen, counted, rough[people])
        high = own + mass * (1 - _bound(sets - hits, sets, RISK / len(people)))
        order = mean.argsort(stable=True)
        people = people[order[: TUNING.finalists]]
    worst, (least, most) = int(order[0]), sorted([float(low.amin()), float(high.amin())])
    middle = min(max(float(mean[worst]), least), most)
    return LeastChance(int(people[0]), middle, least, most, int(unreached.sum()), bool(seen[worst]))


def _lower_bounds(chances: Chances, seeds: Tensor, tally: Tally) -> Tensor:
    """Each person's, from their own count, or from one path out of a seed or someone well seen.

    A person has at least a neighbour's chance times their arc's, in every model. Any neighbour may
    be used, so those bounds must hold for all at once.
    """
    paths, counts = chances.paths, tally.by_person.double()
    distinct, places = counts.unique(return_inverse=True)
    cascades, known = torch.full_like(distinct, tally.cascades), paths.seeded(seeds)
    low = paths.onward(known, one_path=True)
    if paths.timeless:
        sure = _bound(distinct, cascades, RISK / 4 / len(counts))[places]
        known = torch.maximum(known, sure * (counts >= 4 * TUNING.well_seen))
        low = torch.maximum(low, paths.onward(known, one_path=True))
    return torch.maximum(low, _bound(distinct, cascades, RISK / 4)[places])


def _counted(
    chances: Chances, seeds: Tensor, people: Tensor, guess: Tensor, finer: float, stage: int
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """How many of how many RR sets of each person hold a seed; the chance that those sets stand
    for; and the chance of reaching themself when nobody else could. Shapes: (people,)."""
    diffusion, n = chances.diffusion, len(chances.paths.attendance)
    roots = Roots.of(CSR(first(len(people) + 1), people.int(), n), diffusion.model.any_live)
    mass = roots.lengths.double() / 2**COIN_BITS
    own = (1 - mass) * chances.paths.seeded(seeds)[people]
    hits, counts = torch.zeros_like(mass), torch.ones_like(mass)
    if not mass.any():
        return hits, counts, mass, own
    marks = indicator(seeds, n).to(diffusion.hardware.device)
    wanted = finer * TUNING.hits * float(mass.sum() / guess.amin())
    sets, last = float(TUNING.fastest_growth * len(people)), False
    while True:
        counts = (sets * mass / mass.sum()).ceil().long()
        plan = Plan(stream_key(diffusion.seed, *chances.stream, stage, int(sets)), roots, counts)
        drawn, _ = diffusion.engine.rr_sets(plan, first(int(counts.sum())), UNCUT)
        if last:
            covered = diffusion.hardware.kernels.row_sums(drawn, marks).cpu() > 0
            hits.index_add_(0, torch.repeat_interleave(counts), covered.double())
            return hits, counts.double().clamp(min=1), mass, own
        most = min(finer * TUNING.hits_effort, diffusion.hardware.scratch / 8)
        most = min(wanted, most / (TUNING.set_effort + drawn.entries / len(drawn)))
        last = most <= TUNING.fastest_growth**2 * sets
        sets = max(most, sets + 1) if last else TUNING.fastest_growth * sets


def _bound(hits: Tensor, trials: Tensor, risk: float) -> Tensor:
    """A lower bound on the chance of a hit, which is too high with chance `risk` at most."""
    bounds = betaincinv(hits.clamp(min=1).numpy(), (trials - hits + 1).numpy(), risk)
    return torch.from_numpy(bounds) * (hits > 0)
