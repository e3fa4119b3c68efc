"""One launch of a sweep's unfinished jobs, and the loop that each of its workers runs.

Hydra's launcher starts workers, not jobs: a process that does many jobs imports torch once and
reads each network once. The workers agree through file locks, as do two sweeps on one folder.
"""

import shutil
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from filelock import Timeout

from fairim_torch.sweeps.folder import ERROR_FILE, lock, read_result, write_error
from fairim_torch.sweeps.jobs import SweepJob


@dataclass(frozen=True)
class Launch:
    """`redo` runs even the jobs that another sweep finishes in the meantime.

    A journal of marker files says which worker started a job and whether it ended, so that a
    job that fails, or that kills its worker, is tried once a launch.
    """

    folder: Path
    jobs: Sequence[SweepJob]
    workers: int
    redo: bool = False
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def journal(self) -> Path:
        return self.folder / ".launches" / self.token

    def marked(self, state: str) -> set[str]:
        """The names of the jobs that have "started", or "ended"."""
        return {path.stem for path in self.journal.glob(f"*.{state}")}

    def is_running(self) -> bool:
        """Whether some worker is in the middle of a job."""
        for name in self.marked("started") - self.marked("ended"):
            try:
                with lock(self.folder, name).acquire(timeout=0):
                    pass
            except Timeout:
                return True
        return False

    def close(self) -> None:
        shutil.rmtree(self.journal, ignore_errors=True)


def work(launch: Launch, worker: int, run: Callable[[SweepJob, Path], None]) -> None:
    """Do this worker's share of the jobs, then whatever the others have not reached."""
    launch.journal.mkdir(parents=True, exist_ok=True)
    order = visiting_order(launch.jobs, worker, launch.workers)
    held_elsewhere = [job for job in order if not _attempt(launch, job, worker, run, wait=False)]
    for job in held_elsewhere:
        _attempt(launch, job, worker, run, wait=True)


def visiting_order(jobs: Sequence[SweepJob], worker: int, workers: int) -> list[SweepJob]:
    """Its own stretch forwards, then the rest backwards, so that two seldom share a network."""
    start, stop = (len(jobs) * edge // workers for edge in (worker, worker + 1))
    return [*jobs[start:stop], *reversed([*jobs[stop:], *jobs[:start]])]


def _attempt(
    launch: Launch, job: SweepJob, worker: int, run: Callable[[SweepJob, Path], None], wait: bool
) -> bool:
    """Run the job unless it is taken care of. False if another process holds it."""
    started, ended = (launch.journal / f"{job.name}.{state}" for state in ("started", "ended"))

    def taken() -> bool:
        # A worker that Slurm has requeued finds its own mark, and does that job again.
        return ended.exists() or (started.exists() and started.read_text() != str(worker))

    if taken():
        return True
    try:
        held = lock(launch.folder, job.name).acquire(timeout=-1 if wait else 0)
    except Timeout:
        return False
    with held:
        if taken():
            return True
        launch.journal.mkdir(parents=True, exist_ok=True)
        if launch.redo or read_result(launch.folder, job) is None:
            started.write_text(str(worker))
            _run(launch.folder, job, run)
        launch.journal.mkdir(parents=True, exist_ok=True)
        ended.touch()
    return True


def _run(folder: Path, job: SweepJob, run: Callable[[SweepJob, Path], None]) -> None:
    try:
        (folder / job.name).mkdir(exist_ok=True)
        (folder / job.name / ERROR_FILE).unlink(missing_ok=True)
        run(job, folder / job.name)
    except Exception as error:
        # submitit stops a worker whose time is up by raising inside whatever it is doing.
        if type(error).__module__.startswith("submitit"):
            raise
        write_error(folder, job, error)
