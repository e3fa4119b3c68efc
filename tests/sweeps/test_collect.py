import csv
import json

import pandas as pd
import pytest

from fairim_torch.collect import main
from fairim_torch.errors import FairimError
from fairim_torch.sweeps import load_sweep
from fairim_torch.sweeps.folder import record, write_error
from fairim_torch.sweeps.jobs import FileDigests, identify
from fairim_torch.sweeps.plots import averaged, draw

NAMES = ["=SUM(A1)", "$x^$"]


def seed_set(concept, k, mean):
    def estimate(value):
        return {"mean": value, "low": value - 0.5, "high": value + 0.5}

    half = {"size": 50, "fraction": mean / 100, "influence": estimate(mean / 2)}
    return {
        "concept": concept,
        "k": k,
        "seeds": ["007", "é"],
        "influence": estimate(mean),
        "min_fraction": mean / 100,
        "groups": [{"name": name, **half} for name in NAMES],
    }


def add(folder, content, **config):
    """Record a job, and give it `content` as its result if there is any."""
    job = identify(config, "the command", FileDigests())
    record(folder, [job])
    if content is not None:
        network = {"nodes": 100, "arcs": 300, "generated": True}
        (folder / job.name).mkdir()
        stored = {"format_version": 1, "network": network, **content}
        (folder / job.name / "result.json").write_text(json.dumps(stored))
    return job


@pytest.fixture
def folder(tmp_path):
    for concept in ("total", "dc"):
        for seed in (0, 1):
            content = seed_set(concept, 2, 10 + seed)
            add(tmp_path, content, concept={"name": concept}, seed=seed, samples=9)
    failed = add(tmp_path, None, concept={"name": "dc"}, seed=2, samples=9)
    write_error(tmp_path, failed, FairimError("It broke."))
    add(tmp_path, None, concept={"name": "dc"}, seed=3, samples=9)
    return tmp_path


def test_tables_have_a_row_a_run_and_a_row_a_group_with_the_keys_that_varied(folder):
    sweep = load_sweep(folder)
    assert sweep.varied == ("concept", "seed")
    assert sweep.results[["concept", "seed", "influence", "influence_low"]].values.tolist() == [
        ["total", 0, 10, 9.5],
        ["total", 1, 11, 10.5],
        ["dc", 0, 10, 9.5],
        ["dc", 1, 11, 10.5],
    ]
    assert json.loads(sweep.results["seeds"][0]) == ["007", "é"]
    assert sweep.groups["group"].tolist() == NAMES * 4
    assert sweep.unfinished[["seed", "status"]].values.tolist() == [[2, "failed"], [3, "missing"]]


def test_collect_writes_tables_and_plots_and_lists_the_unfinished(folder, capsys):
    assert main([str(folder)]) == 0
    printed = capsys.readouterr().out
    assert "Failed (1):\n  concept=dc seed=2: It broke." in printed
    assert "(1):\n  concept=dc seed=3\n" in printed
    assert "generated" in printed
    assert pd.read_csv(folder / "results.csv")["influence"].tolist() == [10, 11, 10, 11]
    with open(folder / "groups.csv", newline="") as file:
        assert next(csv.DictReader(file))["group"] == "'=SUM(A1)"
    for name in ("results.png", "groups.png"):
        assert (folder / name).read_bytes().startswith(b"\x89PNG")


def test_a_comparison_has_a_row_a_seed_set_and_a_swept_number_is_plotted(tmp_path):
    for k in (1, 2, 3):
        sets = {name: seed_set(name, k, 5 * k) for name in ("total", "dc")}
        add(tmp_path, {"task": "compare", "results": sets}, k=k)
    sweep = load_sweep(tmp_path)
    assert sweep.results["set"].tolist() == ["total", "dc"] * 3
    assert set(draw(sweep)) == {"results.png", "groups.png"}


def test_intervals_are_students_over_repeats_and_a_lone_runs_own():
    runs = pd.DataFrame({"of": list("aaab"), "influence": [1, 2, 3, 7]})
    runs = runs.assign(influence_low=6, influence_high=9)
    means = averaged(runs, ["of"], "influence").set_index("of")
    half = 4.302653 / 3**0.5
    assert means.loc["a"].tolist() == pytest.approx([2, 0, 2 + half])
    assert means.loc["b"].tolist() == [7, 6, 9]


def test_a_sweep_with_nothing_finished_is_still_listed(tmp_path, capsys):
    add(tmp_path, None, k=1)
    assert main([str(tmp_path)]) == 0
    assert "Finished runs: 0" in capsys.readouterr().out


def test_the_wrong_folder_and_damaged_files_get_a_message(folder, capsys):
    assert main([str(folder / "absent")]) == 1
    assert "not the folder of a sweep" in capsys.readouterr().err
    add(folder, {"format_version": 2}, seed=9)
    with pytest.raises(FairimError, match="newer"):
        load_sweep(folder)
    (folder / "sweep.json").write_text("[]")
    with pytest.raises(FairimError, match="damaged"):
        load_sweep(folder)
