import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
JOB = ["concept=maximin", "groups=gender", "k=3", "samples=20000", "device=cpu", "report=false"]
LOOPBACK = next(name for _, name in socket.if_nameindex() if name.startswith("lo"))
# Only a safety net: these end in seconds, and a hang must fail instead of stalling the suite.
GIVE_UP_SECONDS = 300


@pytest.fixture
def environment():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "GLOO_SOCKET_IFNAME": LOOPBACK}
    return {**os.environ, **meeting, "PYTHONPATH": str(ROOT)}


def test_two_ranks_print_and_write_once_and_do_as_well_as_one(fairim, stored, environment):
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node", "2"]
    torchrun += ["--master-addr", "127.0.0.1", "--master-port", environment["MASTER_PORT"]]
    ended = subprocess.run(
        [*torchrun, "-m", "fairim_torch.run", *JOB],
        env=environment,
        capture_output=True,
        text=True,
        timeout=GIVE_UP_SECONDS,
    )
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.count("Files in") == 1
    (two,) = stored("outputs").values()
    fairim(*JOB, "hydra.run.dir=one")
    one = stored("one")["one"]
    assert two["min_fraction"] == pytest.approx(one["min_fraction"], rel=0.005)


def test_a_dead_rank_ends_the_job_with_an_error(fairim, stored, environment):
    """Started without torchrun, which would end the survivor itself."""
    dies = "import os, torch.distributed as d; d.init_process_group('gloo'); os._exit(1)"
    second = subprocess.Popen(
        [sys.executable, "-c", dies], env={**environment, "WORLD_SIZE": "2", "RANK": "1"}
    )
    try:
        ended = subprocess.run(
            [sys.executable, "-m", "fairim_torch.run", *JOB],
            env={**environment, "WORLD_SIZE": "2", "RANK": "0"},
            capture_output=True,
            text=True,
            timeout=GIVE_UP_SECONDS,
        )
    finally:
        second.kill()
        second.wait()
    assert ended.returncode == 1
    assert "lost contact with another rank" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert not stored(".")


def test_a_sweep_under_torchrun_is_refused(fairim, monkeypatch):
    monkeypatch.setenv("WORLD_SIZE", "2")
    monkeypatch.setenv("RANK", "0")
    ended = fairim("-m", "k=1,2")
    assert ended.status == 1
    assert "hydra/launcher=joblib" in ended.err
