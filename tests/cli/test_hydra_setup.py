from pathlib import Path

import hydra
from hydra.experimental.callback import Callback

from fairim_torch.cli.composer import Composer

PACKAGE = Path(__file__).parents[2] / "fairim_torch"


class Diary(Callback):
    """Writes the name of each call into a file."""

    def __init__(self):
        for kind in ("run", "multirun", "job"):
            for name in (f"on_{kind}_start", f"on_{kind}_end"):
                setattr(self, name, lambda *_, name=name, **__: self.note(name))

    def note(self, name):
        with open("calls", "a") as file:
            print(name, file=file)


def test_hydras_callbacks_are_called_around_a_run_and_a_sweep(fairim):
    line = ["task=inspect", "report=false", f"+hydra.callbacks.own._target_={__name__}.Diary"]
    assert fairim(*line).status == fairim("-m", *line).status == 0
    assert Path("calls").read_text().split() == [
        *("on_run_start", "on_job_start", "on_job_end", "on_run_end"),
        *("on_multirun_start", "on_job_start", "on_job_end", "on_multirun_end"),
    ]


def test_one_line_alone_uses_a_private_name_of_hydra():
    texts = {file.name: file.read_text("utf-8") for file in PACKAGE.rglob("*.py")}
    counts = {name: text.count("hydra._internal") for name, text in texts.items()}
    assert {name: count for name, count in counts.items() if count} == {"hydra_setup.py": 1}


def test_the_users_folder_may_hold_the_main_config_and_no_later_composer_sees_it(tmp_path):
    (tmp_path / "concept").mkdir()
    (tmp_path / "concept/mine.yaml").write_text("name: total\n")
    (tmp_path / "study.yaml").write_text("defaults: [config, _self_]\nk: 3\n")
    config = Composer("study", str(tmp_path)).compose(["concept=mine"])
    assert (config.k, config.concept.name) == (3, "total")
    assert "mine" not in Composer().options("concept")


def test_a_callers_own_hydra_is_left_as_it_was(tmp_path):
    (tmp_path / "config.yaml").write_text("theirs: 1\n")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert Composer().compose([]).k == 25
        assert hydra.compose("config") == {"theirs": 1}
