"""From swept arguments, such as `concept=total,dc k=10,25`, to the jobs that they stand for."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from omegaconf import DictConfig

from fairim_torch.cli.arguments import alternatives, key_of
from fairim_torch.cli.composer import Composer, job_part, job_values
from fairim_torch.cli.job import Request, command_line
from fairim_torch.cli.several import is_several
from fairim_torch.cli.sources import source_files
from fairim_torch.cli.targets import targets_in
from fairim_torch.errors import FairimError
from fairim_torch.sweeps.jobs import FileDigests, SweepJob, fingerprint, identify

# Planning takes milliseconds a job. A grid past this is far more often a slip than a plan.
MOST_JOBS = 100_000


@dataclass(frozen=True)
class SweepGrid:
    """`config` is the first job's, whose Hydra part is the whole sweep's."""

    config: DictConfig
    jobs: Sequence[SweepJob]


def plan(composer: Composer, flags: Sequence[str], arguments: Sequence[str]) -> SweepGrid:
    """Every job of the sweep, once each, with those that can reuse work side by side."""
    axes = _axes(composer, arguments)
    config = composer.compose([axis[0] for axis in axes])
    if not config.hydra.sweeper._target_.endswith(".BasicSweeper"):
        raise FairimError("A sweep runs every point of a grid, so it takes no hydra/sweeper.")
    if config.hydra.sweeper.params:
        listed = [f"{key}={value}" for key, value in config.hydra.sweeper.params.items()]
        axes = _axes(composer, [*listed, *arguments])
        config = composer.compose([axis[0] for axis in axes])
    size = math.prod(len(axis) for axis in axes)
    if size > MOST_JOBS:
        raise FairimError(f"This grid has {size:,} jobs. Split it into sweeps of {MOST_JOBS:,}.")

    # Composing takes a tenth of a second, so it is done once for each choice of config groups,
    # and the swept values are set on copies. max_cost also decides k, so it is composed too.
    listed_groups = {key_of(each) for axis in axes for each in axis if is_several(each)}
    plain = [
        len(axis) > 1
        and axis[0][0] not in "+~"
        and not composer.options(key_of(axis[0]))
        and key_of(axis[0]) != "max_cost"
        and key_of(axis[0]).partition(".")[0] not in listed_groups
        for axis in axes
    ]
    parts = {tuple(axis[0] for axis in axes): job_part(config)}
    digests, sources_of = FileDigests(), cache(source_files)
    jobs: dict[str, SweepJob] = {}
    for point in itertools.product(*axes):
        base = tuple(axes[i][0] if plain[i] else each for i, each in enumerate(point))
        if base not in parts:
            parts[base] = job_part(composer.compose(base))
        values = job_values(parts[base], list(itertools.compress(point, plain)))
        sources = {str(file) for target in targets_in(values) for file in sources_of(target)}
        job = identify(values, command_line(flags, point), digests, sources)
        jobs.setdefault(job.name, job)
    _check_that_some_can_run(list(jobs.values()))
    return SweepGrid(config, _by_shared_work(list(jobs.values())))


def _axes(composer: Composer, arguments: Sequence[str]) -> list[list[str]]:
    """The values of each key. As in Hydra, a key given twice takes the later values."""
    axes = {}
    for argument in arguments:
        key = key_of(argument)
        if key == "hydra.run.dir":
            raise FairimError("A sweep's folder is hydra.sweep.dir, not hydra.run.dir.")
        own = key.startswith(("hydra.", "hydra/"))
        axes[key] = [argument] if own else alternatives(argument, composer.options(key))
    return list(axes.values())


def _check_that_some_can_run(jobs: Sequence[SweepJob]) -> None:
    """One bad value fails its own jobs. A setting that is bad in all fails the command."""
    errors = []
    for job in jobs:
        try:
            Request.parse(job.config, job.command)
        except FairimError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def _by_shared_work(jobs: Sequence[SweepJob]) -> list[SweepJob]:
    """Keep the grid's order, but gather each network's jobs, and the concepts of one problem."""
    first: dict[str, int] = {}

    def place(job: SweepJob) -> tuple[int, int]:
        problem = {k: v for k, v in job.config.items() if k not in ("concept", "solver")}
        return (
            first.setdefault(job.network, len(first)),
            first.setdefault(fingerprint(problem), len(first)),
        )

    return sorted(jobs, key=place)
