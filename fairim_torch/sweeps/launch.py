"""One launch of a sweep's unfinished jobs, and the loop that each of its workers runs.

Hydra's launcher starts workers, not jobs: a process that does many jobs imports torch once and
reads each network once. The workers agree through file locks, as do two sweeps on one folder.
"""

import platform
import shutil
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fairim_torch.gpus import is_gpu_failure
from fairim_torch.sweeps.folder import ERROR_FILE, explain, lock_file, read_result, write_error
from fairim_torch.sweeps.jobs import SweepJob, fingerprint
from fairim_torch.sweeps.locks import acquire


@dataclass(frozen=True)
class Launch:
    """`redo` runs even the jobs that another sweep finishes in the meantime.

    A journal of marker files says which worker started a job and whether it ended, so that a
    job that fails, or that kills its worker, is tried once a launch. A job whose GPU failed is
    marked as returned instead, and its worker as retired.
    """

    folder: Path
    jobs: Sequence[SweepJob]
    workers: int
    redo: bool = False
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def journal(self) -> Path:
        """The folder of this launch's marker files."""
        return self.folder / ".launches" / self.token

    def marked(self, state: str) -> set[str]:
        """The names of the jobs that have "started", "ended" or been "returned"."""
        return {path.stem for path in self.journal.glob(f"*.{state}")}

    def retirements(self) -> list[str]:
        """For each worker that was retired, a sentence that says which and why."""
        return [path.read_text("utf-8") for path in sorted(self.journal.glob("*.retired"))]

    def is_running(self) -> bool:
        """Whether some worker is in the middle of a job."""
        for name in self.marked("started") - self.marked("ended"):
            if (held := acquire(lock_file(self.folder, name), wait="for the dead")) is None:
                return True
            with held:
                pass
        return False

    def close(self) -> None:
        """Delete the journal."""
        shutil.rmtree(self.journal, ignore_errors=True)


def work(launch: Launch, worker: int, run: Callable[[SweepJob, Path], None]) -> None:
    """Do this worker's share of the jobs, then whatever the others have not reached.

    A worker whose GPU fails would fail every job in moments. So it gives that job back, and takes
    no other with the same device settings.
    """
    launch.journal.mkdir(parents=True, exist_ok=True)
    failing_devices: set[str] = set()
    jobs = visiting_order(launch.jobs, worker, launch.workers)
    for wait in (False, True):
        postponed = []
        for job in jobs:
            if (device := fingerprint(job.config.get("device"))) in failing_devices:
                continue
            try:
                if not _attempt(launch, job, worker, run, wait):
                    postponed.append(job)
            except Exception as error:
                if not is_gpu_failure(error):
                    raise
                failing_devices.add(device)
                retire(launch, worker, error)
        jobs = postponed


def visiting_order(jobs: Sequence[SweepJob], worker: int, workers: int) -> list[SweepJob]:
    """Its own stretch forwards, then the rest backwards, so that two seldom share a network."""
    start, stop = (len(jobs) * edge // workers for edge in (worker, worker + 1))
    return [*jobs[start:stop], *reversed([*jobs[stop:], *jobs[:start]])]


def _attempt(
    launch: Launch, job: SweepJob, worker: int, run: Callable[[SweepJob, Path], None], wait: bool
) -> bool:
    """Run the job unless it is taken care of. False if it should be tried again with `wait`."""
    started, ended, returned = (
        launch.journal / f"{job.name}.{state}" for state in ("started", "ended", "returned")
    )

    def taken() -> bool:
        try:
            # A worker that Slurm has requeued finds its own mark, and does that job again.
            return ended.exists() or started.read_text() != str(worker)
        except FileNotFoundError:
            return False

    if taken():
        return True
    # A returned job goes last, in case it is the job that makes GPUs fail.
    if returned.exists() and not wait:
        return False
    if (held := acquire(lock_file(launch.folder, job.name), "always" if wait else "never")) is None:
        return False
    with held:
        if taken():
            return True
        launch.journal.mkdir(parents=True, exist_ok=True)
        if launch.redo or read_result(launch.folder, job) is None:
            started.write_text(str(worker))
            error = _run(launch.folder, job, run)
            if error is not None and is_gpu_failure(error):
                returned.touch()
                started.unlink()
                raise error
        launch.journal.mkdir(parents=True, exist_ok=True)
        ended.touch()
    return True


def _run(folder: Path, job: SweepJob, run: Callable[[SweepJob, Path], None]) -> Exception | None:
    """Run the job. If it fails, write its error file and return the error."""
    try:
        (folder / job.name).mkdir(exist_ok=True)
        (folder / job.name / ERROR_FILE).unlink(missing_ok=True)
        run(job, folder / job.name)
    except Exception as error:
        # submitit stops a worker whose time is up by raising inside whatever it is doing.
        if _is_from_submitit(error):
            raise
        write_error(folder, job, error)
        return error
    return None


def _is_from_submitit(error: BaseException | None) -> bool:
    return error is not None and (
        type(error).__module__.startswith("submitit") or _is_from_submitit(error.__cause__)
    )


def retire(launch: Launch, worker: int, error: Exception) -> None:
    """Note in the journal that the worker's GPU failed with `error`."""
    launch.journal.mkdir(parents=True, exist_ok=True)
    cause = explain(error).partition("\n")[0]
    (launch.journal / f"{worker}.retired").write_text(
        f"Worker {worker} on {platform.node()} was retired, because its GPU failed: {cause}",
        "utf-8",
    )
