"""How a list fares under one value of p, beside the lists chosen for each alone."""

from collections.abc import Sequence

import torch

from fairim_torch.evaluation.objective import shares_of_best
from fairim_torch.evaluation.scoring import SIDE_SHARE
from fairim_torch.evaluation.standing import Standing
from fairim_torch.solvers.interface import Answer


def shares_at(standing: Standing, own: Answer, alone: Sequence[Answer]) -> list[float]:
    """In the standing's scenario, whose answer is `own`: the share of the best that the standing's
    list has, and then that of each scenario's answer."""
    scorer, cascades = standing.scorer, standing.tally.cascades
    # The other scenarios' lists are only drawn in a chart, so a paired difference will do.
    few = int(SIDE_SHARE * cascades)
    best, rough = scorer.expected(own, cascades).mean, scorer.expected(own, few).mean
    others = [scorer.expected(each, few).mean - rough + best for each in alone]
    lists = [standing.people, own.sets[0], *(each.sets[0] for each in alone)]
    values = torch.stack([standing.tally.mean, best, *others])
    share, _, *shares = shares_of_best(standing, lists, values).tolist()
    return [share, *shares]
