"""`task=campaign`: inviting in rounds, and choosing again after each, as HEALER (Yadav et al.,
2016) and CHANGE (Wilder et al., 2018) do, beside inviting everyone at once."""

from dataclasses import replace

from fairim_torch.errors import FairimError
from fairim_torch.estimators.interface import middle
from fairim_torch.evaluation.campaigns import rounds_and_at_once
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.pipeline.job import Job
from fairim_torch.pipeline.plays import plays
from fairim_torch.pipeline.posing import concept_of
from fairim_torch.results import Campaign, CampaignScenario
from fairim_torch.tasks.result import result_of
from fairim_torch.tasks.subject import solved

EVERYONE_COMES = (
    "Everyone who is invited comes, so a round teaches nothing. "
    "Set model.attendance, such as 0.5, to see what choosing again is worth."
)


def campaign(job: Job) -> Campaign:
    """Each round has k invitations and max_cost to spend."""
    settings, scorer = job.settings, Scorer(job)
    rounds, k = settings.rounds or 1, settings.k
    if job.solver.slow:
        raise FairimError(
            f"task=campaign chooses hundreds of times, which solver={settings.solver.name} is too "
            "slow for. The default solver, frank_wolfe, runs the same algorithm."
        )
    if concept_of(job, settings.concept).weighs == "person":
        raise FairimError(
            "task=campaign chooses hundreds of times on one sample, but concept=individual samples "
            "anew for whoever is worst off. Use concept=maximin here; real rounds, with attended, "
            "take every concept."
        )
    whole = _at_once(job, rounds)
    at_once = solved(whole, settings.concept, whole.settings.k)
    opening = solved(job, settings.concept, k) if rounds > 1 else at_once
    result = result_of(scorer, opening)
    played = list(plays(job, opening.concept, opening.solution, at_once.solution))
    found = [
        rounds_and_at_once(each, played, at_once.answer, place)
        for place, each in enumerate(scorer.scenarios)
    ]
    in_rounds, together, difference = middle(found)
    return Campaign(
        task="campaign",
        network={},
        warnings=[EVERYONE_COMES] * (job.diffusion.model.attendance is None),
        rounds=rounds,
        plays=len(played),
        in_rounds=in_rounds,
        at_once=together,
        difference=difference,
        result=result,
        scenarios=[
            CampaignScenario(p, *own[:2]) for p, own in zip(job.diffusions, found, strict=False)
        ],
    )


def _at_once(job: Job, rounds: int) -> Job:
    """The job with all the rounds' invitations and money."""
    k, money = job.settings.k, job.allowed.max_cost * rounds
    if k is not None and job.allowed.costs is None and k * rounds > job.allowed.k:
        raise FairimError(
            f"{rounds} rounds of k={k} are {k * rounds:,} invitations, but only "
            f"{job.allowed.k:,} people may be asked. Lower k, which is for each round, or rounds."
        )
    settings = replace(job.settings, k=k and k * rounds, rounds=1)
    return replace(job, settings=settings, allowed=replace(job.allowed, max_cost=money))
