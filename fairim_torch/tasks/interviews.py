"""`task=interviews`: whom to ask next, and what their answers are likely to add to a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.special import stdtrit
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.network import Network
from fairim_torch.data.wording import people
from fairim_torch.errors import FairimError
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.numerics import TINY
from fairim_torch.pipeline.job import Cache, Job, model_at
from fairim_torch.results import Estimate, Gain, GroupInterviews, Interviewee, Interviews
from fairim_torch.surveys.coverage import interviewed_in
from fairim_torch.surveys.imputation import Imputation, arc_chances, without_column
from fairim_torch.surveys.next_wave import Pick, first_wave, next_wave
from fairim_torch.tasks.single import meant
from fairim_torch.tasks.subject import seeds_of, solved

# The wave is rehearsed on so many drawn networks, or on half of them where there are few.
REHEARSALS = 8
# Rehearsed plans are only compared with each other, so they can be rough.
REHEARSAL_PRECISION = 0.03


def interviews(job: Job) -> Interviews:
    network, groups, known = job.network, job.groups, job.imputation
    asked, free = np.zeros(network.nodes, np.bool_), np.ones(network.nodes, np.bool_)
    asked[data.select_people(network, "interviewed", job.settings.interviewed)] = True
    free[data.select_people(network, "exclude", job.settings.exclude)] = False
    free &= ~asked
    if not free.any():
        raise FairimError("Nobody is left to interview: all are in interviewed or in exclude.")
    wanted = job.settings.count or 0
    count = min(wanted, int(free.sum()))
    if known is None or not network.arcs:
        picks = first_wave(groups, asked, free, count, job.settings.seed)
    else:
        picks = next_wave(job.diffusion.drawn, groups, asked, free, count)
    wave = np.zeros_like(asked)
    wave[[pick.person for pick in picks]] = True
    before, during = (interviewed_in(groups, each).tolist() for each in (asked, wave))
    rows = zip(groups.names, groups.sizes.tolist(), before, during, strict=True)
    found = Interviews(
        task="interviews",
        network={},
        warnings=[f"Only {people(count)} can still be interviewed."] * (count < wanted),
        people=[job.own_id(pick.person) for pick in picks],
        details=list(_details(job, picks, asked)),
        interviewed=int(asked.sum()),
        groups=[GroupInterviews(*row) for row in rows],
    )
    if known is None or not network.arcs:
        return found
    influence, gain, of_all = _rehearsed(job, known, wave)
    one_p = (
        [f"The gains are rehearsed at the middle value of p alone, {job.p:g}."]
        if job.p is not None
        else []
    )
    found = replace(found, warnings=[*found.warnings, *one_p])
    return replace(found, influence=influence, gain=gain, gain_of_all=of_all)


def _details(job: Job, picks: Sequence[Pick], asked: NDArray[np.bool_]) -> Iterator[Interviewee]:
    network = job.network
    named = np.zeros(network.nodes, np.int64)
    if job.imputation is not None:
        named = np.bincount(np.concatenate(job.imputation.survey.ties), minlength=network.nodes)
    for pick in picks:
        group, times = pick.group, int(named[pick.person])
        name = None if group is None else job.groups.names[group]
        if pick.ties is None:
            reason = f"Picked at random{f' from {name}' * bool(name)}, since no ties are known yet."
        else:
            seen = f"Named by {people(times)}" if times else "Named by nobody yet"
            reason = f"{seen}; likely to have about {pick.ties:.0f} ties."
            reason += f" Few of {name} have been interviewed." * bool(name)
        attributes = {
            title: column.labels[column.codes[pick.person]]
            if column.codes[pick.person] >= 0
            else ""
            for title, column in network.node_columns.items()
        }
        yield Interviewee(job.own_id(pick.person), reason, attributes)


def _rehearsed(job: Job, known: Imputation, wave: NDArray[np.bool_]) -> tuple[Estimate, Gain, Gain]:
    """A plan's reach now, and what it gains once the `wave` is interviewed, and once all are.

    Each rehearsal takes a drawn network for the truth, reads the answers off it and plans again.
    Both plans are scored on what would then be known.
    """
    settings, model = job.settings, model_at(job.settings, job.p)
    if model.options.get("column") is not None:
        # Drawn ties have no columns, so rehearsals give every tie the mean chance.
        mean = (
            {"p": float(arc_chances(job.diffusion.drawn[0]).mean())} if model.name != "lt" else {}
        )
        model = replace(model, options={**without_column(model).options, **mean})
    precision = max(job.effort.precision, REHEARSAL_PRECISION)

    def planned(network: Network, asked: NDArray[np.bool_]) -> tuple[Scorer, Tensor]:
        ids = [network.ids[person] for person in np.flatnonzero(asked).tolist()]
        own = replace(settings, interviewed=ids, model=model, precision=precision)
        with job.monitor.as_one_step("solve"):
            later = Job.of(network, own, job.diffusion.hardware, job.monitor, Cache({}))
            answer = solved(later, meant(later, settings.concept), settings.k).answer
        return Scorer(later), seeds_of(later, answer)

    scorer, now = planned(job.network, known.survey.interviewed)
    figures = scorer.figures(scorer.tally(now, scorer.settle(now)), scorer.seats(now))
    truths = known.scoring[: min(REHEARSALS, len(known.scoring) // 2)]
    random, gains = np.random.default_rng(settings.seed), []
    for stage, asked in enumerate((known.survey.interviewed | wave, np.ones_like(wave))):
        rows = []
        for done, truth in enumerate(truths, stage * len(truths)):
            job.monitor.progress.update("Rehearsing the interviews", done, 2 * len(truths))
            seen = truth if asked.all() else known.survey.after(wave, truth, known.cap, random)
            scorer, plan = planned(seen, asked)
            shares = [
                scorer.tally(each, scorer.settle_once(plan)).mean / job.strata.sizes
                for each in (plan, now)
            ]
            rows.append([[own[-1], own[: max(1, len(own) - 1)].amin()] for own in shares])
        reach, worst = _relative_gains(*torch.tensor(rows, device="cpu").unbind(1))
        gains.append(Gain(reach, worst if job.groups.names else None))
    job.monitor.progress.update("Rehearsing the interviews", 2 * len(truths), 2 * len(truths))
    return figures.influence, gains[0], gains[1]


def _relative_gains(after: Tensor, before: Tensor) -> list[Estimate]:
    """The mean gain over the rehearsals, with its 95% interval. Shapes: (rehearsals, figures)."""
    gains = (after - before) / before.mean(0).clamp(min=TINY)
    errors = gains.std(0) * stdtrit(len(gains) - 1, 0.975) / len(gains) ** 0.5
    pairs = zip(gains.mean(0).tolist(), errors.tolist(), strict=True)
    return [Estimate(mean, mean - error, mean + error) for mean, error in pairs]
