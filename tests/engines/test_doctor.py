from dataclasses import replace

import pytest

from fairim_torch import doctor, run
from fairim_torch.engines import warp
from fairim_torch.engines.matmul.engine import MatmulEngine
from fairim_torch.settings import Choice


@pytest.fixture(autouse=True)
def small_trial(monkeypatch):
    for name, size in {"PEOPLE": 100, "SETS": 100, "CASCADES": 64, "K": 2}.items():
        monkeypatch.setattr(doctor, name, size)
    monkeypatch.setattr(doctor, "JOB", {"concept": "total", "samples": 100, "precision": 0.5})
    jobs = [({"name": "heavy_tailed", "nodes": n}, {"k": 2, **doctor.JOB}) for n in (100, 101, 102)]
    monkeypatch.setattr(doctor, "WHOLE_JOBS", jobs)


def examined(name):
    lines = []
    healthy = doctor.examine(Choice(name), lines.append)
    rows = [line.split()[:3] for line in lines if line.startswith(("cpu ", "cuda:0 "))]
    return healthy, rows, "\n".join(lines)


def test_on_a_gpu_one_file_has_each_engine_and_three_whole_jobs_beside_the_cpus(
    gpu, tmp_path, capsys
):
    assert run.main(["task=doctor", f"hydra.run.dir={tmp_path}"]) == 0
    (file,) = tmp_path.iterdir()
    text = file.read_text("utf-8")
    assert text in capsys.readouterr().out and "capability" in text
    engines = ["matmul", "warp"] if warp.is_installed() else ["matmul"]
    places = [["cpu", "fused"], *(["cuda:0", name] for name in engines)]
    rows = [line.split() for line in text.splitlines() if line]
    assert [row[:3] for row in rows if row[:2] in places] == [[*at, "yes"] for at in places]
    jobs = [row for row in rows if row[0].isdigit()]
    assert [row[:3] for row in jobs] == [[n, *at] for n in ("100", "101", "102") for at in places]
    assert all(float(row[4]) > 0 and row[5:7] == ["yes", "100.00%"] for row in jobs)


def test_a_whole_job_that_fails_or_is_worth_less_on_the_gpu_is_a_fault(monkeypatch):
    on_cpu, _ = doctor._whole_job(
        doctor.data.load_dataset("heavy_tailed", nodes=100), doctor.WHOLE_JOBS[0][1], Choice("cpu")
    )
    value = replace(on_cpu.objective.value, mean=on_cpu.objective.value.mean / 2)
    worse = replace(on_cpu, objective=replace(on_cpu.objective, value=value))

    def whole_job(network, _, device):
        if device.name != "cpu" and network.nodes == 102:
            raise MemoryError("full")
        return worse if device.name != "cpu" and network.nodes == 101 else on_cpu, 1.0

    monkeypatch.setattr(doctor, "_whole_job", whole_job)
    devices = [Choice("cpu"), Choice("cuda", {"engine": "warp"})]
    assert doctor._compare_whole_jobs(devices, print) == [
        "On 101 people, the warp engine found an objective of 50.0% of the CPU's.",
        "On 102 people, the warp engine gave no answer, because it failed with MemoryError: full.",
    ]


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
