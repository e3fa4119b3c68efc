import pytest
import torch

from fairim_torch.cli import shares
from fairim_torch.cli.job import Request
from fairim_torch.memory import SHARE_OF_FREE_MEMORY


@pytest.mark.parametrize(
    ("gpus", "one_per_gpu", "taken", "threads", "free"),
    [(0, True, [], 2, 16), (2, True, [0, 1], 4, 24), (2, False, [0, 1, 0, 1], 2, 12)],
)
def test_four_workers_divide_the_machine(monkeypatch, gpus, one_per_gpu, taken, threads, free):
    current = []
    monkeypatch.setattr(torch.cuda, "set_device", current.append)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda: (24e9, 24e9))
    monkeypatch.setattr(shares, "allowed_cores", lambda: 8)
    monkeypatch.setattr(shares, "usable_memory", lambda neighbours: 64e9 / neighbours)
    places = [shares.take_place(number, 4, gpus, one_per_gpu) for number in range(4)]
    share = {"threads": threads, "memory": int(SHARE_OF_FREE_MEMORY * (free * 1e9))}
    assert current == taken
    assert [place.share("cuda") for place in places if place] == [share] * (len(taken) or 4)


def test_under_auto_a_workers_budget_holds_on_the_cpu_too(monkeypatch):
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda: (24e9, 24e9))
    monkeypatch.setattr(shares, "usable_memory", lambda neighbours: 8e9 / neighbours)
    assert shares.WorkerPlace(2, 1).share("auto")["memory"] == int(SHARE_OF_FREE_MEMORY * 4e9)


@pytest.mark.parametrize(("starts", "usable"), [(True, 2), (False, 0)])
def test_gpus_under_a_driver_too_old_for_torch_do_not_count(monkeypatch, starts, usable):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: starts)
    assert shares.usable_gpus() == usable


def test_the_users_own_device_keys_come_before_the_share():
    request = Request.parse({"dataset": {}, "device": {"threads": 3, "memory": None}}, "")
    device = request.within({"threads": 1, "memory": 99}).settings.device
    assert device.options == {"threads": 3, "memory": 99}
