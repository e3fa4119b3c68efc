import pandas as pd
import pytest

from experiments.paper import __main__ as command
from experiments.paper import plan, statistics, tables
from fairim_torch.optim import stochastic


def test_the_small_version_resumes_and_draws_everything(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(stochastic, "ROUNDS", 3)
    arguments, measure, done = (
        ["--small", "--workers=1", f"--output={tmp_path}"],
        command.measure,
        [],
    )

    def interrupted_once(run):
        done.append(run)
        if len(done) == 4:
            raise KeyboardInterrupt
        return measure(run)

    monkeypatch.setattr(command, "measure", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        command.main(arguments)
    command.main(arguments)
    runs = plan.plan(plan.SMALL)
    assert done == [*runs[:4], *runs[3:]]
    assert f"3 of {len(runs)} runs are done already" in capsys.readouterr().err
    drawn = {path.stem.removeprefix("paper_") for path in tmp_path.glob("*.png")}
    assert drawn == {"theory", "youth", "antelope", "solvers", "ablation"}
    assert "Antelope Valley (generated networks)" in (tmp_path / "tables.md").read_text()
    youth = pd.read_csv(tmp_path / "results.csv").query("study == 'youth'").groupby("concept")
    assert youth.violation.mean().idxmin() == "dc"
    assert youth.min_fraction.mean().idxmax() == "maximin"


def test_the_full_plan_has_the_papers_repeats():
    runs = pd.DataFrame(plan.plan(plan.FULL))
    assert not runs.duplicated().any()
    assert set(runs.query("study == 'youth'").groupby("groups").size()) == {4 * 30}
    assert set(runs.query("study == 'antelope'").groupby("groups")["index"].nunique()) == {20}


def test_the_bootstrap_interval_is_that_of_the_normal_approximation():
    interval = statistics.bootstrap([0, 1] * 200)
    assert interval == pytest.approx((0.5, 0.5 - 1.96 / 40, 0.5 + 1.96 / 40), abs=0.005)


def test_a_loss_on_dc_is_more_violation_or_as_much_with_less_influence():
    case = dict.fromkeys(statistics.CASE, 0) | {"concept": "dc"}
    figures = {
        "frank_wolfe": (0.1, 50),
        "fairer": (0.05, 40),
        "wider": (0.1, 51),
        "worse": (0.2, 60),
    }
    rows = [case | {"solver": s, "violation": v, "influence": f} for s, (v, f) in figures.items()]
    text = tables.losses(pd.DataFrame(rows))
    assert [solver for solver in figures if solver in text] == ["fairer", "wider"]
