"""What a result says of individual fairness, which the groups' figures cannot show."""

from collections.abc import Sequence

import torch
from torch import Tensor

from fairim_torch.evaluation.explain import own_id
from fairim_torch.evaluation.objective import bound_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import EVALUATION
from fairim_torch.pipeline.myopic import within_reach
from fairim_torch.pipeline.problem import Solved
from fairim_torch.results import Bound, Estimate, WorstOff
from fairim_torch.sampling.chances import Chances
from fairim_torch.sampling.least_chance import least_chance

# A bound more than this many times the least chance tells nothing, and is left out.
LOOSEST_BOUND = 2


def worst_off(scorer: Scorer, people: Tensor, cascades: int) -> WorstOff | None:
    """It takes samples of its own, so it is measured only where the concept was asked for."""
    asked = scorer.job.settings.concept.name == "individual"
    return _measured(scorer, people, cascades) if asked else None


def objective_and_bound(
    scorer: Scorer, solution: Solved, people: Tensor, cascades: int
) -> tuple[Estimate, Bound | None]:
    """The least chance of all, and a bound on it if there is one worth telling."""
    found, problem = _measured(scorer, people, cascades), solution.problem
    if found.unreached:
        constraint = problem.constraint
        # Someone whom nobody can pass the message to has to be a seed.
        needed = (scorer.job.diffusion.model.any_live == 0).index_fill(0, constraint.included, True)
        proved = needed.sum() > constraint.k or not within_reach(_chances(scorer), constraint).all()
        return Estimate(0.0, 0.0, 0.0), Bound("min_chance", 0.0, 0.0) if proved else None
    # The relaxation can give each watched person an equal part of the seeds, so it is no less.
    most = LOOSEST_BOUND * found.chance.mean
    if min(1, problem.constraint.most_items / len(problem.concept.sizes)) > most:
        return found.chance, None
    bound = bound_of(scorer, solution, problem.concept, True, found.chance.mean)
    return found.chance, bound if bound.value <= most else None


def shares_of_best(scorer: Scorer, lists: Sequence[Tensor], best: Tensor, cascades: int) -> Tensor:
    """Each list's least positive chance, as a share of that of `best` or of the first list.

    A list that leaves more people with no chance has none of it.
    """
    found = [_measured(scorer, people, cascades) for people in (best, *lists)]
    fewest = min(each.unreached for each in found[:2])
    worths = [each.chance.mean * (each.unreached <= fewest) for each in found]
    shares = [min(1.0, own / max(worths[:2])) if any(worths[:2]) else 1.0 for own in worths[1:]]
    return torch.tensor(shares, dtype=torch.float64, device="cpu")


def _measured(scorer: Scorer, people: Tensor, cascades: int) -> WorstOff:
    job, seeds = scorer.job, scorer.job.earlier.whole(people).sort().values

    def measure() -> WorstOff:
        tally = scorer.tally(seeds, cascades)
        found = least_chance(_chances(scorer), seeds, tally, job.effort.precision)
        person = None if found.person is None else own_id(job.network, found.person)
        chance = Estimate(found.mean, found.low, found.high)
        return WorstOff(person, chance, found.unreached, found.seen)

    return scorer.cache.get(("worst off", *seeds.tolist()), measure)


def _chances(scorer: Scorer) -> Chances:
    return scorer.cache.get("chances", lambda: Chances(scorer.job.diffusion, (EVALUATION, 0)))
