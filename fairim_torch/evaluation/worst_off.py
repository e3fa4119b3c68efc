"""What a result says of individual fairness, which the groups' figures cannot show."""

from collections.abc import Sequence

import torch
from torch import Tensor

from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.results import Estimate, WorstOff
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.least_chance import least_chance


def worst_off(scorer: Scorer, people: Tensor, cascades: int) -> WorstOff:
    """Who has the least chance under a set. Finding them takes samples of its own."""
    job, seeds = scorer.job, scorer.job.earlier.whole(people).sort().values

    def measure() -> WorstOff:
        stream = scorer.simulator.stream, 0
        chances = scorer.cache.get("chances", lambda: Chances(job.diffusion, stream))
        found = least_chance(chances, seeds, scorer.tally(seeds, cascades), job.effort.precision)
        person = None if found.person is None else job.own_id(found.person)
        chance = Estimate(found.mean, found.low, found.high)
        return WorstOff(person, chance, found.unreached, found.seen)

    return scorer.cache.get(("worst off", *seeds.tolist()), measure)


def chance_shares(scorer: Scorer, lists: Sequence[Tensor], cascades: int) -> Tensor:
    """Each list's least positive chance, as a share of the largest. It is 0 for a list that leaves
    more people with no chance than one of the first two does."""
    found = [worst_off(scorer, people, cascades) for people in lists]
    fewest = min(each.unreached for each in found[:2])
    chances = [each.chance.mean * (each.unreached <= fewest) for each in found]
    return torch.tensor(chances, dtype=torch.float64, device="cpu") / (max(chances) or 1.0)
