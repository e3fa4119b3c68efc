"""The seeds' quality on the published networks, beside the best known and Gurobi's."""

import copy
import hashlib
import json
import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

import numpy as np
import torch

import fairim_torch as fairim
from experiments.benchmarks import referee
from experiments.benchmarks.measuring import device
from experiments.benchmarks.networks import OUTPUT, Case, published, reference_data
from experiments.benchmarks.tables import table

# The cases, the attribute of their trials, and how it is shown.
FIGURES = (
    ("total", "total", "reach, of the best known", "{:.1%}"),
    ("dc", "total", "reach, of the best known", "{:.1%}"),
    ("dc", "violation", "mean shortfall, less the best known", "{:+.4f}"),
    ("maximin", "worst", "worst group, of the best known", "{:.1%}"),
    ("maximin", "total", "reach, of the best known", "{:.1%}"),
    ("mip", "worst", "worst group, of Gurobi's", "{:,.1%}"),
)


@dataclass(frozen=True)
class Score:
    total: float
    worst: float
    violation: float


@dataclass(frozen=True)
class Trial:
    concept: str
    network: int
    groups: str
    ours: Score
    theirs: Score
    result: fairim.Result
    seconds: float

    @property
    def name(self) -> str:
        return f"network {self.network}" + ("" if self.concept == "total" else f", {self.groups}")

    @property
    def total(self) -> float:
        return self.ours.total / self.theirs.total

    @property
    def worst(self) -> float:
        return self.ours.worst / self.theirs.worst

    @property
    def violation(self) -> float:
        return self.ours.violation - self.theirs.violation


def run(options: Namespace) -> str:
    trials = []
    for concept, known in _cases(options):
        trials.append(_trial(concept, known, options))
        print(" | ".join(_row(trials[-1])), file=sys.stderr, flush=True)
    if not trials:
        raise SystemExit("No case matches these filters.")
    header = ["concept", "case", "influence", "of reference", "worst fraction", "of reference"]
    header += ["violation", "less reference", "gap", "seconds"]
    cases = table(header, map(_row, trials))
    (OUTPUT / "quality_cases.md").write_text(cases + "\n")
    return table(["concept", "figure", "cases", "lowest", "median", "highest"], _summary(trials))


def _cases(options: Namespace) -> Iterator[tuple[str, dict]]:
    folder = reference_data() / "antelope"
    for concept in options.concepts:
        file = "mip_maximin.json" if concept == "mip" else "best_known.json"
        seen = set()
        for known in json.loads((folder / file).read_text()):
            if options.networks and known["network"] not in options.networks:
                continue
            if options.quick and not options.networks and known["network"] > 0:
                continue
            if options.attributes and "+".join(known["groups"]) not in options.attributes:
                continue
            if concept != "total" or known["network"] not in seen:
                seen.add(known["network"])
                yield concept, known


def _trial(concept: str, known: dict, options: Namespace) -> Trial:
    case = published(known["network"])
    data = case.data
    if concept == "mip":
        chances = 1 / np.bincount(case.arcs.ravel())[case.arcs[1]]
        data = copy.copy(data)
        data.chance = torch.from_numpy(chances)
        model, reference = {"name": "ic", "column": "chance"}, known["seeds"]
    else:
        chances = known["p"]
        model, reference = {"name": "ic", "p": chances}, known[concept]["seeds"]
    start = time.perf_counter()
    result = fairim.solve(
        data,
        known["k"],
        known["groups"],
        "maximin" if concept == "mip" else concept,
        model=model,
        device=device(options),
        seed=options.seed,
    )
    spent = time.perf_counter() - start
    members = case.members(known["groups"])
    ours, theirs = (
        _score(_reach(case, chances, seeds, options.cascades), members, known.get("demands"))
        for seeds in (result.seeds, reference)
    )
    return Trial(concept, known["network"], "+".join(known["groups"]), ours, theirs, result, spent)


def _reach(case: Case, chances: np.ndarray | float, ids: Sequence, cascades: int) -> np.ndarray:
    """The referee's figures, kept on disk under a digest of all that they depend on."""
    seeds = sorted(case.positions(ids))
    inputs = case.arcs, np.asarray(chances), np.array([*seeds, cascades])
    digest = hashlib.sha256(Path(referee.__file__).read_bytes())
    digest.update(b"".join(each.tobytes() for each in inputs))
    path = OUTPUT / "scores" / f"{digest.hexdigest()[:24]}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, case.referee(chances).chances([seeds], cascades)[0])
    return np.load(path)


def _score(reach: np.ndarray, members: dict[str, np.ndarray], demands: dict | None) -> Score:
    """Both seed sets are held to the reference's demands."""
    shortfalls = [
        max(0.0, 1 - reach[members[name]].sum() / demand)
        for name, demand in (demands or {}).items()
    ]
    worst = min(reach[mask].mean() for mask in members.values())
    return Score(reach.sum(), worst, fmean(shortfalls or [0.0]))


def _row(trial: Trial) -> list[str]:
    by_worst, by_demand = trial.concept in ("maximin", "mip"), trial.concept == "dc"
    bound = trial.result.bound
    return [
        trial.concept,
        trial.name,
        f"{trial.ours.total:.2f}",
        f"{trial.total:.2%}",
        f"{trial.ours.worst:.4f}",
        f"{trial.worst:.2%}" if by_worst else "",
        f"{trial.ours.violation:.4f}" if by_demand else "",
        f"{trial.violation:+.4f}" if by_demand else "",
        f"{bound.gap:.2%} on {bound.objective}",
        f"{trial.seconds:.2f}",
    ]


def _summary(trials: list[Trial]) -> Iterator[list]:
    for concept, figure, what, form in FIGURES:
        if values := [getattr(trial, figure) for trial in trials if trial.concept == concept]:
            name = "maximin" if concept == "mip" else concept
            spread = (form.format(each(values)) for each in (min, median, max))
            yield [f"`{name}`", what, len(values), *spread]
