"""A campaign's plays on fresh cascades, beside inviting everyone at once."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.estimates import with_control_variates
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import CAMPAIGN
from fairim_torch.pipeline.plays import Play
from fairim_torch.results import CampaignFigures, Difference
from fairim_torch.sampling.simulation import Simulator, Tally
from fairim_torch.solvers.interface import Answer
from fairim_torch.sparse.splitmix import stream_key

# The sub-stream of a campaign from which each play gets cascades of its own.
_CASCADES = 3


def rounds_and_at_once(
    scorer: Scorer, plays: Sequence[Play], at_once: Answer, scenario: int
) -> tuple[CampaignFigures, CampaignFigures, Difference]:
    """The figures of both ways of inviting, and their difference, in the scorer's `scenario`."""
    job, cascades = scorer.job, scorer.settle(at_once.sets[0])
    certain = replace(job.diffusion, model=replace(job.diffusion.model, attendance=None))
    with job.monitor("evaluate", "Simulating the campaigns afresh"):
        tallies = []
        for number, play in enumerate(plays):
            stream = stream_key(CAMPAIGN, _CASCADES, number) % 2**31
            seeds, share = job.earlier.whole(play.came), max(1, cascades // len(plays))
            tallies.append(Simulator(certain, job.strata, stream).run(seeds, share))
        control = torch.stack([play.control[:, scenario] for play in plays])
        reached = with_control_variates(torch.stack([each.mean for each in tallies]), control)
        # A play's cascades stay in one batch, since they share who came.
        counts = torch.stack([each.by_cascade for each in tallies], 1).flatten(0, 1)
        batch_means = reached.unflatten(0, (-1, BATCHES)).mean(0)
        if job.imputation:
            # Every play ran on all the drawn networks, so their spread is not yet in the batches.
            batch_means = batch_means + torch.stack(
                [each.batch_means - each.mean for each in tallies]
            ).mean(0)
        in_rounds = replace(
            tallies[0], batch_means=batch_means, cascades=cascades, by_cascade=counts
        )
        together = scorer.expected(at_once, cascades)
    evenly = batch_means.new_full((len(plays),), 1 / len(plays))
    return (
        _figures(scorer, Answer([play.invited for play in plays], evenly), in_rounds),
        _figures(scorer, at_once, together),
        scorer.difference("in rounds", "at once", in_rounds, together),
    )


def _figures(scorer: Scorer, invitations: Answer, tally: Tally) -> CampaignFigures:
    job, chances = scorer.job, invitations.chances
    sets = [job.earlier.invited(each) for each in invitations.sets]
    figures = scorer.figures(tally, chances @ torch.stack([scorer.seats(each) for each in sets]))

    def mean(by_person: Tensor) -> float:
        return float(chances @ torch.stack([by_person[each].sum() for each in sets]))

    return CampaignFigures(
        figures.influence,
        figures.groups({}),
        figures.min_fraction,
        float(figures.seats[-1]),
        mean(job.attendance),
        None if job.costs is None else mean(job.costs),
        **figures.one_campaign.of_everyone(),
    )
