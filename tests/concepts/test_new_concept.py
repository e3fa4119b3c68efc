"""A new concept takes one module, with only `measure`, and one config file."""

import sys
from itertools import combinations

import numpy as np
import pytest

import fairim_torch as fairim
from fairim_torch import concepts
from fairim_torch.run import main
from tests.oracle import MODELS, random_network

MODULE = """
from dataclasses import dataclass

from fairim_torch.concepts.base import Concept


@dataclass(frozen=True, eq=False)
class Roots(Concept):
    power: float = 0.5
    concave = True

    def measure(self, shares):
        return ((shares[..., :-1] + 1e-6) ** self.power).sum(-1)


CONCEPT = Roots
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "roots.py").write_text(MODULE)
    (tmp_path / "configs" / "concept").mkdir(parents=True)
    (tmp_path / "configs" / "concept" / "roots.yaml").write_text("name: roots\npower: 0.5\n")
    monkeypatch.setattr(concepts, "__path__", [*concepts.__path__, str(tmp_path)])
    monkeypatch.chdir(tmp_path)
    yield
    sys.modules.pop(f"{concepts.__name__}.roots", None)


def test_it_is_optimised_bounded_and_reported(installed, tmp_path, capsys):
    tiny = random_network(4)
    teams, exact = tiny.members("team").values(), tiny.exact(MODELS["ic"])
    (tmp_path / "edges.csv").write_text(
        "source,target\n" + "".join(f"{u},{v}\n" for u, v in tiny.arcs)
    )
    people = "".join(f"{v},{team}\n" for v, team in enumerate(tiny.node_columns["team"]))
    (tmp_path / "people.csv").write_text("id,team\n" + people)
    job = "dataset=file dataset.edges=edges.csv dataset.nodes=people.csv dataset.directed=true"
    job += " groups=team k=3 model.p=0.3 samples=50000 device=cpu hydra.run.dir=out"
    assert (
        main(["--config-dir", "configs", *job.split(), "concept=roots", "concept.power=0.25"]) == 0
    )

    def worth(seeds):
        return sum((np.mean(exact(seeds)[own]) + 1e-6) ** 0.25 for own in teams)

    result, best = fairim.load_result("out"), max(map(worth, combinations(range(tiny.n), 3)))
    assert worth(list(map(int, result.seeds))) >= 0.995 * best
    assert result.objective.value.mean == pytest.approx(best, rel=0.01)
    assert best <= result.bound.value <= 1.05 * best
    assert "roots" in capsys.readouterr().out
    assert "roots" in (tmp_path / "out" / "report.html").read_text("utf-8")
