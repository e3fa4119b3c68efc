import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fairim_torch as fairim
from experiments.benchmarks.referee import Referee
from experiments.paper import __main__ as command
from experiments.paper import measure as measuring
from experiments.paper import peers, plan, statistics, tables
from fairim_torch.optim import stochastic

needs_a_shell = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")


def test_the_small_version_resumes_and_draws_everything(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(stochastic, "ROUNDS", 3)
    arguments, measure, done = (
        ["--small", "--workers=1", f"--output={tmp_path}"],
        command.measure,
        [],
    )

    def interrupted_once(run, peer):
        done.append(run)
        if len(done) == 4:
            raise KeyboardInterrupt
        return measure(run, peer)

    monkeypatch.setattr(command, "measure", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        command.main(arguments)
    command.main(arguments)
    runs = [run for run in plan.plan(plan.SMALL) if run.solver not in (plan.BSM, plan.BECKER)]
    assert done == [*runs[:4], *runs[3:]]
    assert f"3 of {len(runs)} runs are done already" in capsys.readouterr().err
    drawn = {path.stem.removeprefix("paper_") for path in tmp_path.glob("*.png")}
    assert drawn == {"theory", *plan.STUDIES}
    assert "Antelope Valley (generated networks)" in (tmp_path / "tables.md").read_text()
    youth = pd.read_csv(tmp_path / "results.csv").query("study == 'youth'").groupby("concept")
    assert youth.violation.mean().idxmin() == "dc"
    assert youth.min_fraction.mean().idxmax() == "maximin"


def test_the_full_plan_has_the_papers_repeats():
    runs = pd.DataFrame(plan.plan(plan.FULL))
    assert not runs.duplicated().any()
    assert runs.query("study != 'exact'")[["samples", "precision"]].isna().all(axis=None)
    assert set(runs.query("study == 'youth'").groupby("groups").size()) == {4 * 30}
    assert set(runs.query("study == 'antelope'").groupby("groups")["index"].nunique()) == {20}


@pytest.mark.parametrize(("independent", "expected"), [(False, [0.5, 0.75]), (True, [0.5, 0.625])])
def test_a_lottery_is_scored_in_expectation_over_its_draw(independent, expected):
    case = SimpleNamespace(nodes=2, arcs=np.array([[0], [1]]))
    case.referee = partial(Referee.of, case.nodes, case.arcs)
    found = peers.Found("lottery", 0, [[0], [1]], [0.5, 0.5], independent)
    assert peers.chances_of(found, case, p=0.5) == pytest.approx(expected, abs=0.01)


def contest_with(script, tmp_path):
    """A shell script stands in for Becker et al.'s program. Its last argument names its answer."""
    program = tmp_path / "peer"
    program.write_text(f"#!/bin/sh\nfor answer; do :; done\n{script}\n")
    program.chmod(0o755)
    run = plan.Run("peers", plan.YOUTH, 0, "race", 1, None, None, p=0, solver="becker", seconds=1)
    return measuring.measure(run, program)["rows"]


@needs_a_shell
def test_a_peers_lottery_is_read_and_scored(tmp_path):
    rows = contest_with("printf '0.1\\n3 0.25\\n7 0.75\\n' > $answer", tmp_path)
    assert [row["lists"] for row in rows] == [2, 2]
    assert [row["influence"] for row in rows] == pytest.approx([1, 1], abs=0.01)


@needs_a_shell
def test_a_peer_is_stopped_at_its_limit_and_one_that_fails_is_quoted(tmp_path):
    (row,) = contest_with("while :; do :; done", tmp_path)
    assert (row["lists"], row["min_fraction"]) == (0, None)
    with pytest.raises(fairim.FairimError, match="status 3:\nno graph"):
        contest_with("echo no graph; exit 3", tmp_path)


@pytest.mark.parametrize("option", ["--bsm", "--becker"])
def test_a_wrong_path_to_a_peer_is_refused_before_any_run(option, tmp_path, capsys):
    with pytest.raises(SystemExit):
        command.main([f"{option}={tmp_path}"])
    assert f"{option}: {tmp_path}" in capsys.readouterr().err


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
