"""The networks that the benchmarks run on."""

import os
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.csv

import fairim_torch as fairim
from experiments.benchmarks.referee import Referee

OUTPUT = Path(__file__).parents[1] / "output" / "benchmarks"
# Each real network's folder, edge table, node table and group column.
REAL = {
    "amherst": ("facebook100", "Amherst41.mat", None, "year"),
    "dblp": ("dblp_bsm", "author-author.csv", "countries.csv", "group"),
    "deezer_europe": ("deezer_europe", "edges.csv", "target.csv", "target"),
    "email_eu_core": (
        "email_eu_core",
        "email-Eu-core.txt",
        "email-Eu-core-department-labels.txt",
        "group",
    ),
    "github_devs": ("github_devs", "git_edges.csv", "git_target.csv", "ml_target"),
    "lastfm_asia": ("lastfm_asia", "edges.csv", "target.csv", "target"),
}
DIRECTED = ("email_eu_core",)


@dataclass(frozen=True, eq=False)
class Case:
    """A loaded network. People are known here by their positions in `data`."""

    name: str
    data: Any
    groups: str | None = None

    @property
    def nodes(self) -> int:
        return self.data.num_nodes

    @property
    def arcs(self) -> np.ndarray:
        return self.data.edge_index.numpy()

    @cached_property
    def weighted_cascade(self) -> np.ndarray:
        return 1 / np.bincount(self.arcs[1])[self.arcs[1]]

    @cached_property
    def _position(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.data.node_id)}

    def positions(self, ids: Any) -> list[int]:
        return [self._position[str(name)] for name in ids]

    def referee(self, chances: np.ndarray | float) -> Referee:
        return Referee.of(self.nodes, self.arcs, chances)

    def members(self, attributes: list[str]) -> dict[str, np.ndarray]:
        """Each group's mask, under the name that results give it."""
        columns = {name: np.array(self.data[name]) for name in attributes}
        return {
            f"{name}={value}": column == value
            for name, column in columns.items()
            for value in np.unique(column)
        }


def reference_data() -> Path:
    if not os.environ.get("FAIRIM_DATA"):
        raise SystemExit(
            "Set FAIRIM_DATA to the folder of reference data: see docs/performance.md."
        )
    return Path(os.environ["FAIRIM_DATA"]).resolve()


@cache
def real(name: str) -> Case:
    folder, edges, nodes, groups = REAL[name]
    folder = reference_data() / "real" / folder
    data = fairim.read_network(folder / edges, nodes and folder / nodes, directed=name in DIRECTED)
    return Case(name, data, groups)


@cache
def generated(nodes: int) -> Case:
    data = fairim.load_network("heavy_tailed", nodes=nodes)
    return Case(f"generated, {nodes:,} people", data, "group")


def large(quick: bool) -> list[Case]:
    """The three networks that are timed under the weighted cascade."""
    return [real("deezer_europe"), real("github_devs"), generated(largest(quick))]


def largest(quick: bool) -> int:
    return 50_000 if quick else 1_000_000


def write_arcs(case: Case, path: Path, header: str, separator: str) -> None:
    columns = pyarrow.table(list(case.arcs), names=["source", "target"])
    with path.open("wb") as file:
        file.write(f"{header}\n".encode())
        style = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
        pyarrow.csv.write_csv(columns, file, style)


@cache
def published(index: int) -> Case:
    root = reference_data() / "antelope" / "original"
    data = fairim.load_network("antelope_published", index=index, root=str(root))
    return Case(f"Antelope Valley {index}", data, "ethnicity")
