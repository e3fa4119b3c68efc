"""A single run: claim a folder, do the job, write it and print it."""

import itertools
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hydra.core.utils import run_job
from omegaconf import DictConfig

from fairim_torch.cli import ranks
from fairim_torch.cli.arguments import escaped
from fairim_torch.cli.composer import Composer, as_written, job_part, job_values, translated_errors
from fairim_torch.cli.hydra_setup import raise_if_failed
from fairim_torch.cli.job import Request, answer, load
from fairim_torch.errors import FairimError
from fairim_torch.progress import Silent
from fairim_torch.report import TerminalProgress, check_folder, print_outcome, write_outcome
from fairim_torch.sweeps.locks import acquire

LOCK_FILE = ".lock"
DOCTOR_FILE = "doctor.txt"


def run_single(composer: Composer, config: DictConfig, command: str) -> None:
    """Do the job of `config`. Under torchrun every rank computes, and rank 0 alone writes."""
    request = Request.parse(job_values(job_part(config)), command)
    if request.settings.task == "doctor":
        _run_doctor(config, request)
        return
    if request.settings.task == "match":
        from fairim_torch.cli.match import write_matches

        # An earlier run's results may stay in the folder: only matches.csv is written.
        with claimed_folder(config, overwrite=True) as folder:
            write_matches(request.dataset, folder, request.overwrite)
        return
    with ranks.joined(request.settings):
        if ranks.rank() == 0:
            _run_and_write(composer, config, request)
        else:
            answer(request, *load(request), Silent())


def _run_doctor(config: DictConfig, request: Request) -> None:
    """Print the doctor's report. One that has a GPU's figures goes into a file too."""
    from fairim_torch.doctor import examine, tries_a_gpu

    device = request.settings.device
    if not tries_a_gpu(device):
        healthy = examine(device)
    else:
        with claimed_folder(config, request.overwrite) as folder:
            path = folder / DOCTOR_FILE
            if path.exists() and not request.overwrite:
                raise FairimError(f'"{path}" exists. Add overwrite=true to replace it.')
            with path.open("w", encoding="utf-8") as file:

                def say(line: str) -> None:
                    # Line by line, so that the file shows how far a GPU that crashes came.
                    for stream in (sys.stdout, file):
                        print(line, file=stream, flush=True)

                healthy = examine(device, say)
        print(f"Wrote {path}")
    if not healthy:
        raise FairimError("Some engine does not work here. The lines above say why.")


def _run_and_write(composer: Composer, config: DictConfig, request: Request) -> None:
    def solve_and_write(_: DictConfig) -> None:
        with TerminalProgress() as progress:
            outcome = answer(request, *load(request), progress)
        plan = plan_of_run(values, outcome)
        try:
            names = write_outcome(
                outcome, target, report=request.report, overwrite=request.overwrite, plan=plan
            )
        except FairimError:
            # The answer may have taken long, so a full disk should not take it away.
            print_outcome(outcome, verbose=request.verbose)
            raise
        print_outcome(outcome, folder, names, request.verbose)

    # Only now, since it loads the readers.
    from fairim_torch.cli.plan_of_run import plan_of_run

    values = job_values(job_part(config))
    with claimed_folder(config, request.overwrite) as folder:
        # Resolved now, because hydra.job.chdir may change the working folder.
        target = folder.absolute()
        config.hydra.run.dir = escaped(str(target))
        context = composer.context(config)
        context.callbacks.on_run_start(config=config, config_name=composer.name)
        job = run_job(solve_and_write, config, "hydra.run.dir", None, context)
        context.callbacks.on_run_end(config=config, config_name=composer.name, job_return=job)
        raise_if_failed(job)


@contextmanager
def claimed_folder(config: DictConfig, overwrite: bool) -> Iterator[Path]:
    """The run's folder, held against other runs. A failed run leaves no empty folder behind."""
    with translated_errors():
        folder = Path(str(config.hydra.run.dir))
    named_by_time = "${now:" in str(as_written(config.hydra.run)["dir"])
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    if named_by_time:
        folder = fresh_folder(folder)
        # Only its own folder: another run may be about to use the day's.
        missing = [folder]
    check_folder(folder, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    lock_file = folder.absolute() / LOCK_FILE
    if (held := acquire(lock_file, wait="for the dead")) is None:
        raise FairimError(f'Another run is writing to "{folder}". Choose another hydra.run.dir.')
    try:
        with held:
            yield folder
    finally:
        with suppress(OSError):
            lock_file.unlink(missing_ok=True)
            for path in missing:
                path.rmdir()


def fresh_folder(wanted: Path) -> Path:
    """Make `wanted`, or `wanted-2` and so on where a run of the same second came first."""
    for number in itertools.count(1):
        folder = wanted if number == 1 else wanted.with_name(f"{wanted.name}-{number}")
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder
