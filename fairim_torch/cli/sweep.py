"""A sweep: plan the grid, hand what is unfinished to Hydra's launcher, and sum up."""

import copy
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from hydra.core.plugins import Plugins
from omegaconf import DictConfig

from fairim_torch.cli.arguments import escaped, literal
from fairim_torch.cli.composer import Composer, as_written, translated_errors
from fairim_torch.cli.exits import say
from fairim_torch.cli.grid import SweepGrid, plan
from fairim_torch.cli.hydra_setup import raise_if_failed
from fairim_torch.cli.summary import counting, summarise
from fairim_torch.cli.worker import Worker
from fairim_torch.cores import allowed_cores
from fairim_torch.errors import FairimError
from fairim_torch.settings import switch, whole_number
from fairim_torch.sweeps.folder import read_result, record, write_error
from fairim_torch.sweeps.jobs import SweepJob, config_fingerprint, fingerprint
from fairim_torch.sweeps.launch import Launch

# Often enough for a progress bar, seldom enough for a cluster's file server.
POLL_SECONDS = 0.5
# These say how to reach the cluster, or are the user's own defaults. No allocation sets them.
SITE_VARIABLES = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT", "SBATCH_")

WORKER_DIED = FairimError(
    "The process that ran this job was killed, perhaps for lack of memory or of time. "
    "Run the same command to try it again; device.memory sets a lower budget."
)


@dataclass(frozen=True)
class WorkerPool:
    """How many workers a launcher gets. `chosen` is false where the number is a default."""

    size: int
    on_cluster: bool = False
    chosen: bool = False


def run_sweep(composer: Composer, flags: Sequence[str], arguments: Sequence[str]) -> int:
    """Run what is left of the sweep. The exit status is 0 only if every job is finished."""
    began = time.perf_counter()
    grid = plan(composer, flags, arguments)
    pool = pool_for(grid)
    redo = switch("overwrite", grid.config.get("overwrite", False))
    shown = _folder(grid)
    folder = shown.absolute()
    record(folder, grid.jobs)

    pending = [job for job in grid.jobs if redo or read_result(folder, job) is None]
    # Jobs that were tried before go last: one that kills its process cannot block the rest.
    pending.sort(key=lambda job: (folder / job.name).exists())
    callbacks = composer.context(grid.config).callbacks
    callbacks.on_multirun_start(config=grid.config, config_name=composer.name)
    trouble = None
    if pending:
        workers = min(pool.size, len(pending))
        say(f"Running {len(pending):,} of {len(grid.jobs):,} jobs in {shown}; workers: {workers}.")
        try:
            with counting(len(pending)) as count:
                trouble = _run_all(composer, grid, pool, Launch(folder, pending, 1, redo), count)
        except KeyboardInterrupt:
            say("Finished jobs are kept. Run the same command to go on.")
            raise
    callbacks.on_multirun_end(config=grid.config, config_name=composer.name)
    kept = len(grid.jobs) - len(pending)
    return summarise(shown, grid.jobs, kept, time.perf_counter() - began, trouble)


def _folder(grid: SweepGrid) -> Path:
    written = as_written(grid.config.hydra.sweep)
    if written["subdir"] != ".":
        say("Note: hydra.sweep.subdir is not used. A job's folder is named by its settings.")
    if not written["dir"]:
        return Path("multirun", fingerprint(sorted(map(config_fingerprint, grid.jobs))))
    with translated_errors():
        folder = Path(str(grid.config.hydra.sweep.dir))
    if folder.exists() and not folder.is_dir():
        raise FairimError(f'hydra.sweep.dir must be a folder, and "{folder}" is a file.')
    return folder


def pool_for(grid: SweepGrid) -> WorkerPool:
    """As many workers as the launcher is set to run at once, and by default no more than fit."""
    launcher = grid.config.hydra.launcher
    if launcher._target_.endswith(".BasicLauncher"):
        return WorkerPool(1)
    if "array_parallelism" in launcher:
        size = whole_number("hydra.launcher.array_parallelism", launcher.array_parallelism, 1)
        return WorkerPool(size, on_cluster=True, chosen=True)
    asked = launcher.get("n_jobs", -1)
    if asked >= 0:
        return WorkerPool(whole_number("hydra.launcher.n_jobs", asked, 1), chosen=True)
    # As in joblib, -1 means every core and -2 all but one.
    cores = allowed_cores() + 1 + asked
    threads = [job.config["device"].get("threads") for job in grid.jobs]
    widest = max([1, *(each for each in threads if isinstance(each, int))])
    return WorkerPool(max(1, cores // widest))


def _run_all(
    composer: Composer,
    grid: SweepGrid,
    pool: WorkerPool,
    whole: Launch,
    count: Callable[[int], None],
) -> Exception | None:
    """Launch until every job has had its turn. Returns why the launcher gave up, if it did."""
    batches = [list(whole.jobs)]
    retired: list[str] = []
    done = 0
    trouble = None
    while batches:
        jobs = batches.pop(0)
        # One more than were retired, so that some worker has a GPU that works.
        workers = min(pool.size, max(len(jobs), len(retired) + 1))
        launch = Launch(whole.folder, jobs, workers, whole.redo)
        with _watching(launch, done, count):
            trouble = _start_workers(composer, grid.config, pool, launch)
            if trouble is not None:
                _wait_for_survivors(launch)
        started, ended = launch.marked("started"), launch.marked("ended")
        retired = launch.retirements()
        launch.close()
        for sentence in retired:
            say(f"{sentence}\nIts jobs were left to the other workers, if there were any.")
        done += len(ended)
        if isinstance(trouble, OSError):
            # The folder is at fault, as on a full disk, and no job is.
            break
        cut_short = [job for job in jobs if job.name in started - ended]
        unreached = [job for job in jobs if job.name not in started | ended]
        # A cluster's workers die when their user cancels them, so none is started again.
        relaunch = bool(cut_short) and not pool.on_cluster
        # A job may be given back after the other workers have left.
        given_back = bool(retired and ended) and len(retired) < workers and trouble is None
        if (relaunch or given_back) and unreached:
            batches.insert(0, unreached)
        if relaunch and len(cut_short) > 1:
            # joblib ends every worker when one dies. Alone, each job shows if it was the cause.
            batches += [[job] for job in cut_short]
        else:
            _blame(launch, cut_short)
    return trouble


def _blame(launch: Launch, jobs: Sequence[SweepJob]) -> None:
    for job in jobs:
        # Another sweep on the folder may have finished it since.
        if launch.redo or read_result(launch.folder, job) is None:
            write_error(launch.folder, job, WORKER_DIED)


def _start_workers(
    composer: Composer, config: DictConfig, pool: WorkerPool, launch: Launch
) -> Exception | None:
    """Run the launch's workers to their end. Returns what went wrong with them, if anything."""
    worker = Worker(
        launch,
        directory=os.getcwd(),
        on_machine=1 if pool.on_cluster else launch.workers,
        one_per_gpu=not pool.chosen,
    )
    config = copy.deepcopy(config)
    config.hydra.sweep.dir = escaped(str(launch.folder))
    config.hydra.overrides.hydra.extend(
        [f"hydra.sweep.dir={literal(str(launch.folder))}", "hydra.sweep.subdir=."]
    )
    if "n_jobs" in config.hydra.launcher:
        config.hydra.launcher.n_jobs = pool.size
        config.hydra.launcher.batch_size = "1"
    # Hydra composes a config for each worker. The worker does not read it, but it must be valid.
    overrides = as_written(config.hydra.overrides.task)
    try:
        launcher = Plugins.instance().instantiate_launcher(composer.context(config), worker, config)
        with _outside_allocation() if pool.on_cluster else nullcontext():
            for returned in launcher.launch([overrides] * launch.workers, initial_job_idx=0):
                raise_if_failed(returned)
    except Exception as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        return error
    return None


@contextmanager
def _outside_allocation() -> Iterator[None]:
    """Hide the variables of an enclosing `salloc` or `sbatch`, which new jobs would inherit."""
    from submitit.helpers import clean_env

    if "SLURM_JOB_ID" not in os.environ:
        yield
        return
    kept = {name: value for name, value in os.environ.items() if name.startswith(SITE_VARIABLES)}
    with clean_env(extra_names=["CUDA_VISIBLE_DEVICES"]):
        os.environ.update(kept)
        yield


def _wait_for_survivors(launch: Launch) -> None:
    """submitit returns at the first dead worker, while the others go on with its share."""
    idle = 0
    # Twice, because a worker holds no job for a moment between two.
    while idle < 2:
        time.sleep(POLL_SECONDS)
        idle = 0 if launch.is_running() else idle + 1


@contextmanager
def _watching(launch: Launch, before: int, count: Callable[[int], None]) -> Iterator[None]:
    """Report the number of ended jobs while the launcher blocks this thread."""
    stop = threading.Event()

    def watch() -> None:
        while not stop.wait(POLL_SECONDS):
            count(before + len(launch.marked("ended")))

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
