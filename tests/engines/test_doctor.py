import pytest

from fairim_torch import doctor
from fairim_torch.engines import warp
from fairim_torch.engines.matmul.engine import MatmulEngine
from fairim_torch.settings import Choice


@pytest.fixture(autouse=True)
def small_trial(monkeypatch):
    for name, size in {"PEOPLE": 100, "SETS": 100, "CASCADES": 64, "K": 2}.items():
        monkeypatch.setattr(doctor, name, size)
    monkeypatch.setattr(doctor, "JOB", {"concept": "total", "samples": 100, "precision": 0.5})


def examined(name):
    lines = []
    healthy = doctor.examine(Choice(name), lines.append)
    rows = [line.split()[:3] for line in lines if line.startswith(("cpu ", "cuda:0 "))]
    return healthy, rows, "\n".join(lines)


def test_each_engine_is_tried_on_the_gpu_beside_the_cpus(gpu):
    healthy, rows, text = examined("auto")
    engines = ["matmul", "warp"] if warp.is_installed() else ["matmul"]
    assert rows == [["cpu", "fused", "yes"], *(["cuda:0", name, "yes"] for name in engines)]
    assert healthy and "capability" in text


def test_an_engine_that_differs_is_named_and_a_missing_one_explained(monkeypatch):
    simulate = MatmulEngine.simulate

    def wrong(self, seeds, key, *rest):
        return simulate(self, seeds, key + 1, *rest)

    monkeypatch.setattr(doctor, "fault_of", lambda *_: None)
    monkeypatch.setattr(MatmulEngine, "simulate", wrong)
    monkeypatch.setattr(warp, "is_installed", lambda: False)
    healthy, rows, text = examined("cpu")
    assert (healthy, rows) == (False, [["cpu", "fused", "yes"], ["cpu", "matmul", "NO"]])
    assert "The matmul engine cannot be used on cpu" in text and "[gpu]" in text
