import errno
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from submitit.core.utils import UncompletedJobError

from fairim_torch.errors import FairimError
from fairim_torch.gpus import GpuError
from fairim_torch.sweeps import locks
from fairim_torch.sweeps.folder import read_error, read_index, read_result, record
from fairim_torch.sweeps.jobs import FileDigests, identify
from fairim_torch.sweeps.launch import Launch, visiting_order, work

JOBS = [identify({"k": k}, f"fairim k={k}", FileDigests()) for k in range(6)]


@pytest.fixture(params=["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(getattr(errno, request.param), "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.4)


class Recorder:
    """Stands in for the solver: notes each job's k, and raises what `errors` holds for it."""

    def __init__(self, errors=None):
        self.ran = []
        self.errors = errors or {}

    def __call__(self, job, folder):
        self.ran.append(job.config["k"])
        if job.config["k"] in self.errors:
            raise self.errors[job.config["k"]]
        (folder / "result.json").write_text('{"format_version": 1}')


def test_each_worker_starts_on_its_own_stretch_and_visits_every_job():
    orders = [visiting_order(range(7), worker, 3) for worker in range(3)]
    assert orders == [[0, 1, 6, 5, 4, 3, 2], [2, 3, 1, 0, 6, 5, 4], [4, 5, 6, 3, 2, 1, 0]]


def test_workers_of_two_sweeps_on_one_folder_do_each_job_once(tmp_path):
    run = Recorder()
    launches = [Launch(tmp_path, JOBS, 2), Launch(tmp_path, JOBS[::-1], 2)]
    with ThreadPoolExecutor(4) as pool:
        for done in [pool.submit(work, each, i, run) for each in launches for i in range(2)]:
            done.result()
    assert sorted(run.ran) == list(range(6))
    assert all(each.marked("ended") == {job.name for job in JOBS} for each in launches)


def test_a_job_that_another_sweep_drops_is_taken_over(tmp_path):
    holding, rest_done = threading.Event(), threading.Event()
    first, run = Launch(tmp_path, JOBS[:1], 1), Recorder()

    def hold_then_die(job, folder):
        holding.set()
        rest_done.wait(30)
        raise SystemExit

    def second(job, folder):
        run(job, folder)
        if job is JOBS[-1]:
            assert first.is_running()
            rest_done.set()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(work, first, 0, hold_then_die)
        assert holding.wait(30)
        work(Launch(tmp_path, JOBS, 1), 0, second)
    assert run.ran == [1, 2, 3, 4, 5, 0]
    assert not first.is_running()


def test_a_failed_job_leaves_its_error_and_is_tried_once_a_launch(tmp_path):
    full = OSError(errno.ENOSPC, "No space left on device")
    run = Recorder({1: FairimError("k is wrong."), 2: KeyError("bug"), 3: full})
    launch = Launch(tmp_path, JOBS, 2)
    work(launch, 0, run)
    work(launch, 1, run)
    assert sorted(run.ran) == list(range(6))
    errors = [read_error(tmp_path, job) for job in JOBS[:4]]
    assert errors[:3] == [None, "k is wrong.", "KeyError: 'bug'"]
    assert errors[3].startswith("No space left on device. Free some space")
    assert (tmp_path / JOBS[1].name / "error.txt").read_text() == "k is wrong.\n\nfairim k=1\n"
    assert "Traceback" in (tmp_path / JOBS[2].name / "error.txt").read_text()

    work(Launch(tmp_path, JOBS, 1), 0, again := Recorder())
    assert again.ran == [1, 2, 3]
    assert all(read_result(tmp_path, job) and not read_error(tmp_path, job) for job in JOBS)


@pytest.mark.parametrize("signal", [SystemExit(-1), UncompletedJobError("timed out")])
def test_a_requeued_worker_resumes_the_job_that_the_others_leave_to_it(tmp_path, signal):
    launch = Launch(tmp_path, JOBS, 2)
    with pytest.raises(type(signal)):
        work(launch, 0, Recorder({1: signal}))
    work(launch, 1, other := Recorder())
    work(launch, 0, requeued := Recorder())
    assert (other.ran, requeued.ran) == ([3, 4, 5, 2], [1])


def test_a_result_that_was_cut_short_is_done_again(tmp_path):
    work(Launch(tmp_path, JOBS, 1), 0, Recorder())
    (tmp_path / JOBS[4].name / "result.json").write_text('{"format_ver')
    work(Launch(tmp_path, JOBS, 1), 0, again := Recorder())
    assert again.ran == [4]


def test_sweeps_that_record_at_once_lose_no_job(tmp_path):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda job: record(tmp_path, [job]), JOBS))
    assert {job.name for job in read_index(tmp_path)[0]} == {job.name for job in JOBS}


@pytest.mark.parametrize(
    "error", [RuntimeError("CUDA error: uncorrectable ECC error"), GpuError("No engine works.")]
)
def test_a_worker_whose_gpu_fails_is_retired_and_the_others_do_its_jobs(tmp_path, error):
    launch = Launch(tmp_path, JOBS, 2)
    work(launch, 0, bad := Recorder(dict.fromkeys(range(6), error)))
    work(launch, 1, good := Recorder())
    assert (bad.ran, good.ran) == ([0], [3, 4, 5, 2, 1, 0])
    assert all(read_result(tmp_path, job) for job in JOBS)
    (sentence,) = launch.retirements()
    assert sentence.startswith("Worker 0 on ") and sentence.endswith(str(error))


def test_a_retired_worker_still_does_the_jobs_of_other_devices(tmp_path):
    devices = enumerate(["cuda", "cuda", "cpu"])
    jobs = [identify({"k": k, "device": {"name": name}}, "", FileDigests()) for k, name in devices]
    work(Launch(tmp_path, jobs, 1), 0, run := Recorder({0: GpuError("There is no GPU.")}))
    assert run.ran == [0, 2]


def test_a_job_too_large_for_a_gpu_retires_nobody(tmp_path):
    launch = Launch(tmp_path, JOBS, 1)
    work(launch, 0, run := Recorder({0: RuntimeError("CUDA error: out of memory")}))
    assert (len(run.ran), launch.retirements()) == (6, [])


def test_without_flock_workers_still_do_each_job_once(tmp_path, no_flock):
    test_workers_of_two_sweeps_on_one_folder_do_each_job_once(tmp_path)


def test_without_flock_the_lock_of_a_worker_that_died_on_another_node_is_taken_over(
    tmp_path, no_flock
):
    lease = tmp_path / ".locks" / f"{JOBS[0].name}.lease"
    with locks.acquire(lease.with_suffix(""), "never"):
        assert locks.acquire(lease.with_suffix(""), "for the dead") is None
        left_behind = lease.read_bytes().replace(socket.gethostname().encode(), b"another-node")
    lease.write_bytes(left_behind)
    work(Launch(tmp_path, JOBS, 1), 0, run := Recorder())
    assert run.ran == [1, 2, 3, 4, 5, 0]
