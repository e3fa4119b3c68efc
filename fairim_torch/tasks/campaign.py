"""`task=campaign`: inviting in rounds, and choosing again after each, as HEALER (Yadav et al.,
2016) and CHANGE (Wilder et al., 2018) do, beside inviting everyone at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.engines.interface import BATCHES
from fairim_torch.errors import FairimError
from fairim_torch.evaluation.estimates import without_luck
from fairim_torch.evaluation.result import result_of
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.subject import Subject
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import indicator, nothing
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.rounding import uniform
from fairim_torch.pipeline.constraints import seated_in_part
from fairim_torch.pipeline.job import CAMPAIGN, Job
from fairim_torch.pipeline.problem import Solved
from fairim_torch.pipeline.replanning import Replanner
from fairim_torch.pipeline.rounds import EarlierRounds
from fairim_torch.pipeline.scenarios import WorstShare, middle
from fairim_torch.results import Campaign, CampaignFigures, CampaignScenario, Difference
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, Simulator
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer, Instance
from fairim_torch.solvers.ranking import Ranking
from fairim_torch.sparse.splitmix import stream_key
from fairim_torch.tasks.single import solved

# Each later round of each play is one pass over the sample, so that has this many RR sets at most.
MOST_SETS = 200_000
# What a person adds by coming only takes noise out of the figures, so a rough value will do.
GAUGE_SETS = 20_000
# The random streams of a campaign.
_SAMPLE, _GAUGE, _COINS, _PLAYS = range(4)
EVERYONE_COMES = (
    "Everyone who is invited comes, so a round teaches nothing. "
    "Set model.attendance, such as 0.5, to see what choosing again is worth."
)


def campaign(job: Job) -> Campaign:
    """Each round has k invitations and max_cost to spend."""
    settings, scorer = job.settings, Scorer(job)
    rounds, k = settings.rounds or 1, settings.k
    if not isinstance(job.solver, FrankWolfe | Ranking):
        raise FairimError(
            "task=campaign chooses hundreds of times, which only the default solver and the rules "
            f"of thumb are quick enough for, and not solver={settings.solver.name}."
        )
    if settings.concept.name == "individual":
        raise FairimError(
            "task=campaign chooses hundreds of times on one sample, but concept=individual samples "
            "anew for whoever is worst off. Use concept=maximin here; real rounds, with attended, "
            "take every concept."
        )
    whole = _at_once(job, rounds)
    opening = solved(job, settings.concept, k)
    result = result_of(scorer, opening)
    at_once = solved(whole, settings.concept, whole.settings.k) if rounds > 1 else opening
    with job.monitor("sample", "Sampling for the later rounds"):
        planner = _Planner.of(job, opening, at_once)
    plays = list(_plays(job, planner))
    found = [
        _compared(each, at_once.solution.answer, plays, place)
        for place, each in enumerate(scorer.scenarios)
    ]
    in_rounds, together, difference = middle(found)
    return Campaign(
        task="campaign",
        network={},
        warnings=[EVERYONE_COMES] * (job.diffusion.model.attendance is None),
        rounds=rounds,
        plays=len(plays),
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
    settings = replace(job.settings, k=k and k * rounds)
    return replace(job, settings=settings, allowed=replace(job.allowed, max_cost=money))


@dataclass(frozen=True, eq=False)
class _Play:
    """One campaign. `luck` is about what it gained by who came, beyond their chances of coming.

    Shape: (rounds, scenarios, m + 1).
    """

    invited: Tensor
    came: Tensor
    luck: Tensor


@dataclass(frozen=True, eq=False)
class _Planner:
    """Chooses each round. `gauges` measure the groups and the total, one in each scenario."""

    job: Job
    opening: Subject
    at_once: Subject
    chooser: Replanner
    gauges: Sequence[Replanner]
    generator: torch.Generator

    @classmethod
    def of(cls, job: Job, opening: Subject, at_once: Subject) -> "_Planner":
        first_lists = map(job.earlier.invited, opening.solution.answer.sets)
        lists = [*first_lists, *at_once.solution.answer.sets, job.allowed.included]
        people = torch.cat([at_once.choice.instance.shortlist(*lists).items, job.allowed.included])
        people, generator = people.unique(), _generator(job, _SAMPLE)

        def replanner(sample: CoverageSum) -> Replanner:
            return Replanner.of(sample, people, _attendance(job), job.earlier.attended, generator)

        samples = [_certain_sample(each) for each in at_once.solutions]
        stacked = samples[0] if at_once.robust is None else at_once.robust.stack.functions(samples)
        gauges = [replanner(_certain_sample(each, job.strata)) for each in at_once.solutions]
        return cls(job, opening, at_once, replanner(stacked), gauges, generator)

    def invitations(self, number: int, came: Tensor, asked: Tensor) -> Answer:
        """For the round after `number` of them, to which those `asked` were invited."""
        job, k = self.job, self.job.settings.k
        if number == 0:
            answer = self.opening.solution.answer
            return replace(answer, sets=[job.earlier.invited(each) for each in answer.sets])
        people = job.network.nodes
        free = job.allowed.eligible & ~indicator(asked, people)
        if not isinstance(job.solver, Ranking):
            free &= indicator(self.chooser.people, people)
        own = replace(job.allowed, k=min(k or people, int(free.sum())), eligible=free)
        earlier = EarlierRounds(torch.cat([job.earlier.attended, came]))
        constraint = earlier.constraint(replace(own, included=nothing()))
        if isinstance(job.solver, Ranking):
            chosen = job.solver.choose(job.diffusion.model, constraint, self.generator)
            return Answer.of(earlier.invited(chosen))
        like = _part_way(self.at_once.choice.instance, (number + 1) / (job.settings.rounds or 1))
        return self.chooser.choose(came, self._seated(constraint), like)

    def luck(self, came: Tensor, invited: Tensor, surprise: Tensor) -> Tensor:
        """What a round gained by who came, beyond their chances. Shape: (scenarios, m + 1)."""
        # A rule of thumb may invite people whom the gauges lack. Their luck stays in as noise.
        known, came = (
            torch.isin(invited, self.chooser.people),
            came[torch.isin(came, self.chooser.people)],
        )
        return torch.stack([surprise[known] @ g.stakes(came, invited[known]) for g in self.gauges])

    def _seated(self, constraint: Constraint) -> Constraint:
        count = None if self.job.settings.k is None else constraint.k
        reserved = self.at_once.solution.problem.concept.reserved(count)
        if reserved is None:
            return constraint
        return seated_in_part(constraint, self.job.groups, reserved)


def _part_way(instance: Instance, share: float) -> Instance:
    """Demands are those of the whole campaign, and fall due in step with its rounds."""

    def due(concept: Concept) -> Concept:
        if isinstance(concept, WorstShare):
            return replace(concept, concepts=[due(each) for each in concept.concepts])
        if concept.demands is None:
            return concept
        demands = replace(concept.demands, values=share * concept.demands.values)
        return replace(concept, demands=demands)

    criterion = instance.criterion
    return (
        replace(instance, criterion=due(criterion)) if isinstance(criterion, Concept) else instance
    )


def _plays(job: Job, planner: _Planner) -> Iterator[_Play]:
    """Plays that come to the same point share the choice made there."""
    finer = max(1, round((DEFAULT_PRECISION / job.effort.precision) ** 2))
    count, generator, attendance = BATCHES * finer, _generator(job, _COINS), _attendance(job)
    chosen: dict[tuple, Answer] = {}
    for play in range(count):
        job.monitor.progress.update("Playing the campaign", play, count)
        asked, came, luck = nothing(), nothing(), []
        for number in range(job.settings.rounds or 1):
            point = number, frozenset(asked.tolist()), frozenset(came.tolist())
            if point not in chosen:
                with job.monitor("solve"):
                    chosen[point] = planner.invitations(number, came, asked)
            answer = chosen[point]
            invited = answer.sets[int(torch.multinomial(answer.chances, 1, generator=generator))]
            comes = uniform((len(invited),), generator, invited.device) < attendance[invited]
            surprise = comes.double() - attendance[invited]
            luck.append(planner.luck(came, invited, surprise))
            asked, came = torch.cat([asked, invited]), torch.cat([came, invited[comes]])
        yield _Play(asked, came, torch.stack(luck))
    job.monitor.progress.update("Playing the campaign", count, count)


def _compared(
    scorer: Scorer, at_once: Answer, plays: Sequence[_Play], place: int
) -> tuple[CampaignFigures, CampaignFigures, Difference]:
    """In the scenario at `place`. Each play gets fresh cascades of its own."""
    job, certain = scorer.job, _everyone_coming(scorer.job.diffusion)
    cascades = scorer.settle(at_once.sets[0])
    with job.monitor("evaluate", "Simulating the campaigns afresh"):
        reached = []
        for number, play in enumerate(plays):
            simulator = Simulator(certain, job.strata, stream_key(CAMPAIGN, _PLAYS, number) % 2**31)
            tally = simulator.run(job.earlier.whole(play.came), max(1, cascades // len(plays)))
            reached.append(tally.mean)
        luck = torch.stack([play.luck[:, place] for play in plays])
        levels = without_luck(torch.stack(reached), luck).unflatten(0, (-1, BATCHES)).mean(0)
        together = scorer.expected(at_once, cascades)
    evenly = levels.new_full((len(plays),), 1 / len(plays))
    return (
        _figures(scorer, Answer([play.invited for play in plays], evenly), levels, cascades),
        _figures(scorer, at_once, together, cascades),
        scorer.difference("in rounds", "at once", levels, together),
    )


def _figures(scorer: Scorer, invitations: Answer, levels: Tensor, cascades: int) -> CampaignFigures:
    job, chances = scorer.job, invitations.chances
    sets = [job.earlier.invited(each) for each in invitations.sets]
    seats = chances @ torch.stack([scorer.seats(each) for each in sets])
    figures = scorer.figures(levels, seats, cascades)
    groups = figures.groups({})

    def mean(by_person: Tensor) -> float:
        return float(chances @ torch.stack([by_person[each].sum() for each in sets]))

    return CampaignFigures(
        figures.influence,
        groups,
        min((group.fraction for group in groups), default=None),
        float(seats[-1]),
        mean(_attendance(job)),
        None if job.costs is None else mean(job.costs),
    )


def _certain_sample(solution: Solved, gauged: Strata | None = None) -> CoverageSum:
    """RR sets like the solution's, on which everyone comes; or a few, even over `gauged`."""
    sampler, size = solution.problem.sampler, solution.draft.fresh.size
    certain, stream = _everyone_coming(sampler.diffusion), _SAMPLE if gauged is None else _GAUGE
    sampler = replace(
        sampler, diffusion=certain, strata=gauged or sampler.strata, stream=(CAMPAIGN, stream)
    )
    counts = size.counts.double() if gauged is None else sampler.masses
    sets = min(float(size.counts.sum()), MOST_SETS if gauged is None else GAUGE_SETS)
    counts = (counts * sets / counts.sum().clamp(min=1e-100)).ceil().long()
    return sampler.functions([sampler.draw(replace(size, counts=counts), 0)])


def _everyone_coming(diffusion: Diffusion) -> Diffusion:
    return replace(diffusion, model=replace(diffusion.model, attendance=None))


def _attendance(job: Job) -> Tensor:
    model = job.diffusion.model
    return torch.ones_like(model.shared) if model.attendance is None else model.attendance


def _generator(job: Job, stream: int) -> torch.Generator:
    return torch.Generator("cpu").manual_seed(
        stream_key(job.settings.seed, CAMPAIGN, stream) % 2**63
    )
