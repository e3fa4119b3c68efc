import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hydra.core.hydra_config import HydraConfig
from joblib.externals.loky import get_reusable_executor

from fairim_torch.cli import sweep, worker
from fairim_torch.cli.composer import Composer, job_part, job_values
from fairim_torch.cli.grid import plan
from fairim_torch.engines.fused.engine import FusedEngine
from fairim_torch.sampling import shared_sets
from fairim_torch.sweeps import load_sweep
from fairim_torch.sweeps.launch import work

ROOT = Path(__file__).parents[2]
INSPECT = ["-m", "task=inspect", "report=false", "hydra.sweep.dir=sweep"]
JOBLIB = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]


@pytest.fixture(autouse=True)
def importable_by_workers(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


@pytest.fixture(autouse=True, scope="module")
def no_workers_left_behind():
    yield
    get_reusable_executor().shutdown(kill_workers=True)


def written():
    """The identity of each result file, which changes if the job is run again."""
    files = Path("sweep").glob("*/result.json")
    return {file.parent.name: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


def test_a_job_gives_the_same_seeds_alone_and_under_every_launcher(fairim, stored):
    common = ["dataset=youth", "k=8", "groups=birthsex", "samples=5000", "report=false"]
    grid = ["-m", "concept=total,dc,maximin", *common]
    launchers = {"basic": [], "joblib": JOBLIB, "local": ["hydra/launcher=submitit_local"]}
    answers = {}
    for name, launcher in launchers.items():
        ended = fairim(*grid, *launcher, f"hydra.sweep.dir={name}")
        assert ended.status == 0
        assert ended.out.startswith("3 of 3 jobs finished")
        assert "generated" in ended.out
        assert len(ended.out.splitlines()) < 9
        answers[name] = {job: (r["seeds"], r["influence"]) for job, r in stored(name).items()}
    assert answers["basic"] == answers["joblib"] == answers["local"]
    for job, result in stored("basic").items():
        assert fairim(*result["config"]["command"].split()[3:], f"hydra.run.dir={job}").status == 0
        alone = stored(job)[job]
        assert (alone["seeds"], alone["influence"]) == answers["basic"][job]
        assert alone["price_of_fairness"] == result["price_of_fairness"]


def test_the_plan_holds_what_hydra_would_compose_with_each_networks_jobs_together():
    composer = Composer()
    swept = ["concept=total,welfare", "k=5,${seed}", "seed=3", "dataset.index=range(0,2)"]
    jobs = plan(composer, [], swept).jobs
    assert [job.config["dataset"]["index"] for job in jobs] == [0] * 4 + [1] * 4
    assert [job.config["k"] for job in jobs] == [5, 5, 3, 3] * 2
    for job in jobs:
        composed = job_values(job_part(composer.compose(job.command.replace("'", "").split()[3:])))
        assert composed == {**job.config, "overwrite": False, "verbose": False}


def test_a_network_is_read_once_for_all_its_jobs(fairim, monkeypatch):
    read = []
    load = worker.load
    monkeypatch.setattr(worker, "load", lambda r: read.append(r.dataset["index"]) or load(r))
    assert fairim(*INSPECT, "groups=age,region,gender", "dataset.index=0,1").status == 0
    assert read == [0, 1]


def test_a_repeated_or_grown_sweep_does_only_what_is_new(fairim):
    fairim(*INSPECT, "groups=age,region")
    before = written()
    ended = fairim(*INSPECT, "groups=gender,region,age", "k=25")
    assert "3 of 3 jobs finished" in ended.out
    assert "2 kept from before" in ended.out
    assert before.items() < written().items()
    assert fairim(*INSPECT, "groups=age,region", "overwrite=true").status == 0
    assert not before.items() & written().items()


def test_without_a_folder_the_same_command_still_resumes(fairim):
    line = ["-m", "task=inspect", "report=false", "groups=age,region"]
    fairim(*line)
    assert "2 kept from before" in fairim(*line).out


def test_changed_data_is_run_again_and_its_old_results_are_set_aside(fairim, stars):
    fairim(*INSPECT, *stars, "seed=0,1")
    with open("edges.csv", "a") as edges:
        edges.write("007,7\n")
    assert "kept" not in fairim(*INSPECT, *stars, "seed=0").out
    tables = load_sweep("sweep")
    assert tables.results["arcs"].tolist() == [20]
    assert tables.unfinished["status"].tolist() == ["outdated"] * 2
    assert len(written()) == 3


def test_a_failed_job_stops_no_other_and_is_forgotten_once_mended(fairim, stars):
    line = [*INSPECT, *stars, "dataset.edges=late.csv,edges.csv"]
    ended = fairim(*line)
    assert ended.status == 1
    assert "1 of 2 jobs finished" in ended.out
    assert "Failed: dataset.edges=late.csv" in ended.out
    (error,) = Path("sweep").glob("*/error.txt")
    assert "late.csv" in error.read_text("utf-8")
    shutil.copy("edges.csv", "late.csv")
    assert fairim(*line).status == 0
    assert load_sweep("sweep").unfinished.empty


def test_a_sweep_resumes_after_kill_9(fairim):
    line = [*INSPECT, "seed=range(0,40)"]
    process = subprocess.Popen([sys.executable, "-m", "fairim_torch.run", *line])
    while not written() and process.poll() is None:
        time.sleep(0.002)
    process.kill()
    process.wait()
    before = written()
    assert before
    assert fairim(*line).status == 0
    assert before.items() <= written().items()
    assert len(load_sweep("sweep").results) == 40


def test_a_full_disk_stops_the_sweep_blames_no_job_and_loses_nothing(fairim, monkeypatch):
    touch = Path.touch

    def touch_until_full(path):
        if len(written()) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        touch(path)

    with monkeypatch.context() as disk:
        disk.setattr(Path, "touch", touch_until_full)
        ended = fairim(*INSPECT, "seed=0,1,2")
    assert ended.status == 1
    assert "(1 not run)" in ended.out
    assert "No space left on device" in ended.out
    assert "3 of 3 jobs finished" in fairim(*INSPECT, "seed=0,1,2").out


def test_a_job_that_kills_its_worker_stops_no_other(fairim, monkeypatch):
    class Doomed(worker.Worker):
        def __call__(self, _):
            runner = worker.JobRunner(worker.WorkerPlace())

            def run(job, folder):
                if job.config["seed"] == 1:
                    os.kill(os.getpid(), signal.SIGKILL)
                runner(job, folder)

            work(self.launch, HydraConfig.get().job.num, run)

    monkeypatch.setattr(sweep, "Worker", Doomed)
    ended = fairim(*INSPECT, *JOBLIB, "seed=range(0,6)")
    assert ended.status == 1
    assert "5 of 6 jobs finished" in ended.out
    assert "Failed: seed=1\n  The process that ran this job was killed" in ended.out


@pytest.mark.parametrize(
    ("line", "size"),
    [
        ("", 1),
        ("hydra/launcher=joblib", 8),
        ("hydra/launcher=joblib device.threads=1,3", 2),
        ("hydra/launcher=joblib hydra.launcher.n_jobs=3", 3),
        ("hydra/launcher=submitit_local", 8),
        ("hydra/launcher=slurm_gpu hydra.launcher.array_parallelism=20", 20),
    ],
)
def test_no_more_workers_start_than_the_cores_hold(monkeypatch, line, size):
    monkeypatch.setattr(sweep, "allowed_cores", lambda: 8)
    assert sweep.pool_for(plan(Composer(), [], line.split())).size == size


def test_a_job_given_back_after_the_others_left_is_launched_again(fairim, monkeypatch):
    class FirstIsBad(worker.Worker):
        def __call__(self, _):
            def fail(job, folder):
                # The good worker does all that it can, and leaves, while this one holds a job.
                work(self.launch, 1, worker.JobRunner(worker.WorkerPlace()))
                raise RuntimeError("CUDA error: GPU is lost")

            number = HydraConfig.get().job.num
            if number == 0 and len(self.launch.jobs) > 1:
                work(self.launch, 0, fail)
            elif len(self.launch.jobs) == 1:
                assert self.launch.workers == 2
                work(self.launch, number, worker.JobRunner(worker.WorkerPlace()))

    monkeypatch.setattr(sweep, "Worker", FirstIsBad)
    monkeypatch.setattr(sweep, "pool_for", lambda _: sweep.WorkerPool(2))
    ended = fairim(*INSPECT, "seed=range(0,4)")
    assert (ended.status, ended.out[:20]) == (0, "4 of 4 jobs finished")
    assert "was retired, because its GPU failed: RuntimeError: CUDA error: GPU is" in ended.err


def test_a_run_and_a_sweep_need_no_flock(fairim, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    assert fairim("task=inspect", "report=false", "hydra.run.dir=out").status == 0
    assert not list(Path("out").glob(".lock*"))
    assert fairim(*INSPECT, "seed=0,1").status == 0


def test_jobs_submitted_from_an_allocation_do_not_inherit_it(fairim, monkeypatch):
    allocation = {"SLURM_JOB_ID": "7", "SLURM_MEM_PER_CPU": "9", "CUDA_VISIBLE_DEVICES": "3"}
    site = {"SLURM_CONF": "slurm.conf", "SBATCH_ACCOUNT": "lab"}
    for name, value in (allocation | site).items():
        monkeypatch.setenv(name, value)
    seen = {}

    def submit(*_, **__):
        seen.update(os.environ)
        raise RuntimeError("There is no Slurm here.")

    monkeypatch.setattr("submitit.AutoExecutor", submit)
    fairim(*INSPECT, "hydra/launcher=slurm_gpu")
    assert site.items() <= seen.items() and not allocation.keys() & seen.keys()
    assert allocation.items() <= os.environ.items()


def test_jobs_share_the_rr_sets_that_they_have_in_common_and_no_others(fairim, stored, monkeypatch):
    drawn, rr_sets = [], FusedEngine.rr_sets
    monkeypatch.setattr(FusedEngine, "rr_sets", lambda *a: drawn.append(len(a[2])) or rr_sets(*a))
    line = ["-m", "dataset=youth", "concept=dc,maximin", "model.p=0.1,0.2", "k=2"]
    line += ["samples=2000", "precision=0.5", "report=false", "solver=greedy"]
    counts, answers = [], []
    for room in (0, 10**7):
        monkeypatch.setattr(shared_sets, "MOST_BYTES", room)
        assert fairim(*line, f"hydra.sweep.dir={room}").status == 0
        answers.append(
            [(r["seeds"], r["influence"], r["bound"]) for r in stored(str(room)).values()]
        )
        counts.append(sum(drawn) - sum(counts))
    assert answers[0] == answers[1] and counts[1] < counts[0]
