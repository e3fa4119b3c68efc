"""A campaign played many times: who is invited in each round, given who came before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.engines.interface import BATCHES
from fairim_torch.estimators.fixed import Fixed
from fairim_torch.estimators.interface import Problem, Solution
from fairim_torch.estimators.stack import widened
from fairim_torch.functions.interface import indicator, nothing
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.rounding import uniform
from fairim_torch.pipeline.constraints import seated_in_part
from fairim_torch.pipeline.job import CAMPAIGN, Job
from fairim_torch.pipeline.limits import in_part
from fairim_torch.pipeline.replanning import Replanner, replanners
from fairim_torch.pipeline.rounds import EarlierRounds
from fairim_torch.pipeline.solve import solve
from fairim_torch.sampling.simulated import Simulated
from fairim_torch.sampling.simulation import DEFAULT_PRECISION
from fairim_torch.solvers.interface import Answer, origin_of
from fairim_torch.sparse.splitmix import stream_key

# The sub-streams of a campaign that decide who comes, and the solver's random choices.
_COINS, _SOLVER = 2, 4
# A later round that is chosen by simulation gets this share of a brief search's worlds and work.
ROUND_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Play:
    """One campaign. `control` is about what each round gained by who came, beyond their chances of
    coming: a control variate, whose expectation is zero. Shape: (rounds, scenarios, m + 1)."""

    invited: Tensor
    came: Tensor
    control: Tensor


def plays(job: Job, concept: Concept, opening: Solution, at_once: Solution) -> Iterator[Play]:
    """`opening` is the first round's solution, and `at_once` that for all the rounds' invitations.

    Plays that come to the same point share the choice made there.
    """
    with job.monitor("sample", "Sampling for the later rounds"):
        chooser, each = (
            (None, []) if at_once.instance.simulated else replanners(job, opening, at_once)
        )
        rounds = _Rounds(job, concept, at_once, chooser, each)
    count = BATCHES * max(1, round((DEFAULT_PRECISION / job.effort.precision) ** 2))
    generator, attendance = job.generator(CAMPAIGN, _COINS), job.attendance
    chosen: dict[tuple, Answer] = {(0, frozenset(), frozenset()): opening.answer}
    for play in range(count):
        job.monitor.progress.update("Playing the campaign", play, count)
        asked, came, control = nothing(), nothing(), []
        for number in range(job.settings.rounds or 1):
            point = number, frozenset(asked.tolist()), frozenset(came.tolist())
            if point not in chosen:
                with job.monitor.as_one_step("solve"):
                    problem = rounds.problem(number, came, asked, len(chosen))
                    answer = solve(problem, job.solver, job.monitor).answer
                chosen[point] = Answer(answer.sets, answer.chances)
            answer = chosen[point]
            seeds = answer.sets[int(torch.multinomial(answer.chances, 1, generator=generator))]
            invited = job.earlier.invited(seeds[~torch.isin(seeds, came)])
            comes = uniform((len(invited),), generator, invited.device) < attendance[invited]
            surprise = comes.double() - attendance[invited]
            control.append(surprise @ rounds.effects(came, invited))
            asked, came = torch.cat([asked, invited]), torch.cat([came, invited[comes]])
        yield Play(asked, came, torch.stack(control))
    job.monitor.progress.update("Playing the campaign", count, count)


@dataclass(frozen=True, eq=False)
class _Rounds:
    """Poses the later rounds on the `chooser`'s sample. `each` scenario has one more, of the job's
    groups, for the control variates. Without RR sets, the cascades of `at_once` choose."""

    job: Job
    concept: Concept
    at_once: Solution
    chooser: Replanner | None
    each: Sequence[Replanner]

    def problem(self, number: int, came: Tensor, asked: Tensor, turn: int) -> Problem:
        """The round after `number` of them, to which those `asked` were invited. `turn` gives the
        solver random choices of its own."""
        job, like = self.job, self.at_once.instance
        earlier = EarlierRounds(torch.cat([job.earlier.attended, came]))
        constraint, objective = self._constraint(earlier, asked), like.objective
        if (required := objective.requirement) is not None and required.estimated:
            # Demands are those of the whole campaign, and fall due in step with its rounds.
            due = required.due * (number + 1) / (job.settings.rounds or 1)
            objective = replace(objective, requirement=replace(required, due=due))
        origin = origin_of(like)
        diffusion = replace(origin.diffusion, model=earlier.model(origin.model))
        estimator = replace(
            Fixed.reusing(like),
            seed=stream_key(job.settings.seed, CAMPAIGN, _SOLVER, turn),
            origin=replace(origin, diffusion=diffusion),
        )
        if self.chooser is None:
            functions = cast(Simulated, like.functions).under(earlier.model).cheaper(ROUND_SHARE)
            return Problem(replace(estimator, functions=functions), objective, constraint)
        pool = self.chooser.shortlist(came, constraint)
        pooled = widened(pool, constraint.items, diffusion.hardware)
        return Problem(replace(estimator, functions=pooled, pool=pool), objective, constraint)

    def effects(self, came: Tensor, invited: Tensor) -> Tensor:
        """`Replanner.effects` in each scenario, or else none. Shape: (scenarios, k, m + 1)."""
        if self.each:
            return torch.stack([own.effects(came, invited) for own in self.each])
        sizes = self.job.strata.sizes
        return sizes.new_zeros(len(self.job.scenarios), len(invited), len(sizes))

    def _constraint(self, earlier: EarlierRounds, asked: Tensor) -> Constraint:
        job, k = self.job, self.job.settings.k
        free = job.allowed.eligible & ~indicator(asked, job.network.nodes)
        places = min(k or len(free), int(free.sum()))
        own = replace(job.allowed, k=places, eligible=free, included=nothing())
        constraint = earlier.constraint(own)
        reserved = self.concept.reserved(None if k is None else constraint.k)
        if reserved is not None:
            constraint = seated_in_part(constraint, job.groups, reserved)
        return in_part(constraint)
