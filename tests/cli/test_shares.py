import pytest
import torch

from fairim_torch import hardware
from fairim_torch.cli import shares
from fairim_torch.cli.job import Request
from fairim_torch.memory import SHARE_OF_FREE_MEMORY
from tests.gpu.pretend import pretend_gpu


@pytest.mark.parametrize(
    ("gpus", "one_per_gpu", "taken", "threads", "free"),
    [(0, True, [], 2, 16), (2, True, [0, 1], 4, 24), (2, False, [0, 1, 0, 1], 2, 12)],
)
def test_four_workers_divide_the_machine(monkeypatch, gpus, one_per_gpu, taken, threads, free):
    current = []
    monkeypatch.setattr(torch.cuda, "set_device", current.append)
    monkeypatch.setattr(hardware, "free_gpu_memory", lambda _: 24e9)
    monkeypatch.setattr(shares, "allowed_cores", lambda: 8)
    monkeypatch.setattr(hardware, "usable_memory", lambda processes: 64e9 / processes)
    places = [shares.take_place(number, 4, gpus, one_per_gpu) for number in range(4)]
    share = {"threads": threads, "memory": int(SHARE_OF_FREE_MEMORY * (free * 1e9))}
    device = torch.device("cuda" if gpus else "cpu")
    assert current == taken
    assert [place.share(device, 0) for place in places if place] == [share] * (len(taken) or 4)


@pytest.mark.parametrize("name", ["auto", "cuda"])
def test_a_job_that_ends_up_on_the_cpu_gets_the_cpus_budget(fairim, stored, monkeypatch, name):
    monkeypatch.setattr(hardware, "usable_memory", lambda processes: 8e9)
    monkeypatch.setattr("fairim_torch.engines.placement.fault_of", lambda *_: "it is broken")
    job = ["concept=total", "k=1", "samples=200", "precision=0.5", "report=false"]
    with pretend_gpu(32 * 10**9):
        assert fairim("-m", *job, f"device={name}", "hydra.sweep.dir=out").status == 0
    (result,) = stored("out").values()
    assert (result["device"]["used"], result["device"]["memory"]) == ("cpu", 48 * 10**8)


@pytest.mark.parametrize(("starts", "usable"), [(True, 2), (False, 0)])
def test_gpus_under_a_driver_too_old_for_torch_do_not_count(monkeypatch, starts, usable):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: starts)
    assert shares.usable_gpus() == usable


def test_the_users_own_device_keys_come_before_the_share():
    request = Request.parse({"dataset": {}, "device": {"threads": 3, "memory": None}}, "")
    device = request.within({"threads": 1, "memory": 99}).settings.device
    assert device.options == {"threads": 3, "memory": 99}
