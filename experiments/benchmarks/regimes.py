"""Whole solves at default settings in each regime: time, gap, peak memory and what ended them."""

import json
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from typing import Any

import fairim_torch as fairim
from experiments.benchmarks.measuring import device, note, python
from experiments.benchmarks.networks import REAL, largest, published, real
from experiments.benchmarks.tables import seconds, table
from fairim_torch.data import load_dataset

CONCEPTS = ("total", "dc", "maximin")
PUBLISHED = "Antelope Valley 0"


@dataclass(frozen=True)
class Regime:
    """`network` is a name, or the people of a generated one. No `p` means the weighted cascade."""

    name: str
    network: str | int
    p: float | None
    k: int = 50

    @property
    def generated(self) -> bool:
        return isinstance(self.network, int)

    def __str__(self) -> str:
        network = f"generated, {self.network:,} people" if self.generated else self.network
        return f"{network}, {f'p = {self.p}' if self.p else 'weighted cascade'}, k = {self.k:,}"


REGIMES = (
    Regime("the paper's", PUBLISHED, 0.1, 25),
    Regime("a giant component", "lastfm_asia", 0.1),
    Regime("a giant component", "github_devs", 0.02, 100),
    Regime("near the threshold", "amherst", 0.01, 30),
    Regime("sparse, with cliques", "dblp", 0.1),
    Regime("weak cascades", "deezer_europe", 0.02),
    Regime("a large budget", "deezer_europe", None, 1000),
    Regime("42 groups", "email_eu_core", 0.01),
)


def run(options: Namespace) -> str:
    header = ["regime", "job", *(f"`{name}`" for name in CONCEPTS), "peak memory", "stopped by"]
    return table(header, (_row(regime, options) for regime in _regimes(options)))


def _regimes(options: Namespace) -> Iterator[Regime]:
    yield from REGIMES[:2] if options.quick else REGIMES
    people = largest(options.quick)
    for p, k in [(0.1, 50)] if options.quick else [(None, 50), (0.02, 50), (0.1, 50), (None, 1000)]:
        yield Regime("large", people, p, k)
    if options.ten_million:
        yield Regime("large", 10 * people, None)


def _row(regime: Regime, options: Namespace) -> list[str]:
    """Each regime has a process of its own, so that the peak memory is its own."""
    note(str(regime))
    runs = options.large_repeats if regime.generated else options.repeats
    job = [asdict(regime), runs, {"device": device(options), "seed": options.seed}]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figures.json")
        cost = python("-m", __name__, json.dumps(job), str(path))
        figures = json.loads(path.read_text())
    cells = [_cell(**figures[name]) if name in figures else "" for name in CONCEPTS]
    causes = ", ".join(sorted({own["stopped_by"] for own in figures.values()}))
    return [regime.name, str(regime), *cells, f"{cost.megabytes / 1000:.1f} GB", causes]


def _cell(spent: float, gap: float, objective: str, stopped_by: str) -> str:
    return f"{seconds(spent)}, {gap:.1%}{'†' * (objective == 'mean_violation')}"


def _solves(regime: Regime, runs: int, keys: dict[str, Any]) -> dict[str, dict]:
    model = {"p": regime.p} if regime.p else "weighted_cascade"
    # Loads the compiled loops.
    warm = load_dataset("heavy_tailed", nodes=2000)
    fairim.solve(warm, 3, "group", "dc", model=model, precision=0.1, **keys)
    if regime.generated:
        network, groups = load_dataset("heavy_tailed", nodes=regime.network), "group"
    else:
        case = real(regime.network) if regime.network in REAL else published(0)
        network, groups = case.data, case.groups
    figures = {}
    for concept in ("maximin",) if regime.generated else CONCEPTS:
        times = []
        for _ in range(runs):
            start = time.perf_counter()
            result = fairim.solve(network, regime.k, groups, concept, model=model, **keys)
            times.append(time.perf_counter() - start)
        figures[concept] = {
            "spent": median(times),
            "gap": result.bound.gap,
            "objective": result.bound.objective,
            "stopped_by": result.sampling.stopped_by,
        }
    return figures


if __name__ == "__main__":
    fields, *rest = json.loads(sys.argv[1])
    Path(sys.argv[2]).write_text(json.dumps(_solves(Regime(**fields), *rest)))
