"""A list's figures by a second column, which played no part in choosing it."""

from dataclasses import replace

import numpy as np
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.network import Groups
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import Job
from fairim_torch.results import GroupResult


def breakdown(job: Job, people: Tensor, cascades: int) -> list[GroupResult]:
    """For each value of the column `breakdown`, and then each group within it, on the same
    cascades as the result's other figures."""
    if job.settings.breakdown is None:
        return []
    scorer = Scorer(replace(job, groups=_crossed(job)))
    return scorer.figures(scorer.tally(people, cascades), scorer.seats(people)).groups({})


def _crossed(job: Job) -> Groups:
    outer = data.make_groups(job.network, job.settings.breakdown, None, job.settings.blanks)
    inner = job.groups
    pairs = outer.stratum_of.astype(np.int64) * len(inner.membership) + inner.stratum_of
    present, stratum_of = np.unique(pairs, return_inverse=True)
    own_outer, own_inner = np.divmod(present, len(inner.membership))
    within = np.pad(inner.membership[own_inner], ((0, 0), (1, 0)), constant_values=True)
    cells = (outer.membership[own_outer][:, :, None] & within[:, None]).reshape(len(present), -1)
    names = [
        " & ".join([value, *group])
        for value in outer.names
        for group in [[], *([name] for name in inner.names)]
    ]
    filled = np.flatnonzero(cells.any(0))
    return Groups(tuple(names[i] for i in filled), stratum_of.astype(np.int32), cells[:, filled])
