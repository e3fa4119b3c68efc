"""The memory budget, and the memo that a sweep keeps between jobs."""

import re
from dataclasses import replace

import pytest
import torch

import fairim_torch as fairim
from fairim_torch.progress import Silent
from fairim_torch.sampling.rr_sets import Sampler
from fairim_torch.settings import Settings
from fairim_torch.tasks import run_task
from tests.oracle import ROUGH, on, random_network

NETWORK = random_network(9, n=300, arcs=1200).network


def refusal(**keys):
    with pytest.raises(fairim.FairimError, match="does not fit in the memory budget") as caught:
        fairim.solve(NETWORK, 3, **keys)
    return str(caught.value)


def advised(key, message):
    return re.findall(rf"{key}=(\w+)", message)[-1]


def test_a_network_too_large_for_the_budget_is_refused_before_any_sampling(monkeypatch, device):
    monkeypatch.setattr(Sampler, "draw", lambda *_: pytest.fail("sampled"))
    message = refusal(device=on(device, memory="20KB"))
    assert "300 people and 1,200 arcs" in message and "device.memory=" in message


def test_following_the_advice_on_memory_leads_to_an_answer():
    message = refusal(device=on("cpu", memory="20KB"))
    result = fairim.solve(NETWORK, 3, device=on("cpu", memory=advised("device.memory", message)))
    assert len(result.seeds) == 3


def test_too_many_samples_are_refused_with_two_fixes_that_both_work(device):
    keys = {"samples": 100_000, "precision": 0.1}
    message = refusal(device=on(device, memory="2MB"), **keys)
    larger = on(device, memory=advised("device.memory", message))
    assert fairim.solve(NETWORK, 3, device=larger, **keys).sampling.rows == 100_000
    keys["samples"] = int(advised("samples", message))
    fewer = fairim.solve(NETWORK, 3, device=on(device, memory="2MB"), **keys)
    assert fewer.sampling.rows == keys["samples"]


def test_a_budget_that_costs_precision_says_so(device):
    result = fairim.solve(NETWORK, 3, model={"p": 0.2}, device=on(device, memory="2MB"))
    assert result.sampling.stopped_by == "memory"
    assert result.sampling.precision_reached > result.sampling.precision_asked
    (warning,) = result.warnings
    assert "device.memory" in warning and f"{result.sampling.precision_reached:.1%}" in warning


@pytest.mark.parametrize("error", [MemoryError(), torch.OutOfMemoryError("CUDA out of memory")])
def test_running_out_for_good_names_the_setting(error, monkeypatch):
    def draw(*_):
        raise error

    monkeypatch.setattr(Sampler, "draw", draw)
    with pytest.raises(fairim.FairimError, match=r"ran out of memory.*device\.memory=500MB"):
        fairim.solve(NETWORK, 3, device=on("cpu", memory="1GB"))


def test_a_memo_saves_sampling_and_changes_no_answer(monkeypatch):
    draws, real = [], Sampler.draw
    monkeypatch.setattr(Sampler, "draw", lambda *each: draws.append(1) or real(*each))

    def run(change, memo):
        draws.clear()
        keys = {"k": 3, "groups": "team", "device": on("cpu", memory="1GB"), **ROUGH, **change}
        result = run_task(
            random_network(9, n=12, arcs=30).network, Settings.parse(**keys), Silent(), memo
        )
        return replace(result, seconds={}), len(draws)

    memo = {}
    first, cold = run({"concept": "dc"}, memo)
    again, warm = run({"concept": "dc"}, memo)
    assert again == first and warm < cold
    for change in (
        {"concept": "total"},
        {"concept": "maximin", "demands": True},
        {"k": 4},
        {"seed": 1},
        {"groups": "side"},
        {"model": {"p": 0.3}},
        {"samples": 300},
        {"exclude": first.seeds},
        {"include": [11]},
    ):
        assert run(change, memo)[0] == run(change, None)[0], change
