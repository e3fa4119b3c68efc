"""Tiny networks, and their exact influence by enumerating every live-edge graph."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
import torch
from scipy import stats

from fairim_torch import data
from fairim_torch.diffusion.models import build_model
from fairim_torch.functions.coverage import Coverage
from fairim_torch.hardware import choose_hardware, torch_threads
from fairim_torch.monitor import Monitor
from fairim_torch.pipeline.job import Cache, Job
from fairim_torch.pipeline.posing import concept_of, problem_of
from fairim_torch.progress import Silent
from fairim_torch.sampling.diffusion import Diffusion
from fairim_torch.settings import Choice, Settings
from fairim_torch.sparse.csr import CSR

MODELS = {
    "ic": {"name": "ic", "p": 0.3},
    "ic_likely": {"name": "ic", "p": 0.8},
    "ic_column": {"name": "ic", "column": "chance"},
    "weighted_cascade": {"name": "weighted_cascade"},
    "lt": {"name": "lt"},
    "lt_column": {"name": "lt", "column": "weight"},
    "ic_deadline": {"name": "ic", "p": 0.6, "deadline": 2},
    "lt_deadline": {"name": "lt", "deadline": 1},
    "no_time": {"name": "ic", "p": 0.5, "deadline": 0},
    "attendance": {"name": "ic", "p": 0.5, "attendance": 0.5},
    "lt_attendance_column": {"name": "lt", "column": "weight", "attendance": "comes"},
    "everything": {"name": "ic", "column": "chance", "deadline": 2, "attendance": "comes"},
}
CONCEPTS = {
    "total": {"name": "total"},
    "dc": {"name": "dc"},
    "maximin": {"name": "maximin"},
    "welfare": {"name": "welfare", "alpha": -2},
    "leximin": {"name": "leximin"},
    "floor": {"name": "floor", "fraction": 0.25},
    "quota": {"name": "quota"},
    "lottery": {"name": "lottery"},
}
# Enough for a test of what a result holds, as against how good it is.
ROUGH = {"samples": 2000, "precision": 0.05}


@dataclass(frozen=True, eq=False)
class Tiny:
    """People 0 to n - 1. `edge_columns` follow `arcs`."""

    n: int
    arcs: list
    node_columns: dict = field(default_factory=dict)
    edge_columns: dict = field(default_factory=dict)

    def graph(self):
        graph = nx.DiGraph()
        for v in range(self.n):
            graph.add_node(v, **{name: own[v] for name, own in self.node_columns.items()})
        for at, arc in enumerate(self.arcs):
            graph.add_edge(*arc, **{name: own[at] for name, own in self.edge_columns.items()})
        return graph

    @cached_property
    def network(self):
        return data.as_network(self.graph())

    def members(self, *attributes):
        return {
            f"{name}={value}": [v for v in range(self.n) if self.node_columns[name][v] == value]
            for name in attributes
            for value in sorted(set(self.node_columns[name]))
        }

    def arc_chances(self, model):
        if "column" in model:
            return list(self.edge_columns[model["column"]])
        if model["name"] == "ic":
            return [model["p"]] * len(self.arcs)
        heads = [v for _, v in self.arcs]
        return [1 / heads.count(v) for v in heads]

    def attendance(self, model):
        comes = model.get("attendance", 1.0)
        return np.array(self.node_columns[comes] if isinstance(comes, str) else [comes] * self.n)

    def exact(self, model, within=None):
        """A function from seeds to each person's chance. `within` cuts all others' arcs."""
        inside = None if within is None else frozenset(within)
        return _exact(self, tuple(model.items()), inside)

    def demands(self, model, k, groups):
        """The most that each group reaches among itself with its share of k, rounded up."""
        return np.array(
            [
                max(
                    self.exact(model, own)(seeds).sum()
                    for seeds in combinations(own, math.ceil(k * len(own) / self.n))
                )
                for own in groups.values()
            ]
        )


@cache
def _exact(tiny, options, within):
    model = dict(options)
    kept = [
        (arc, chance)
        for arc, chance in zip(tiny.arcs, tiny.arc_chances(model), strict=True)
        if within is None or set(arc) <= within
    ]
    live, weights = (_threshold_worlds if model["name"] == "lt" else _independent_worlds)(kept)
    # Bit u of reaches[v, world] says that u reaches v.
    reaches = np.repeat(1 << np.arange(tiny.n)[:, None], len(weights), 1)
    for _ in range(model.get("deadline", tiny.n)):
        before = reaches.copy()
        for at, ((u, v), _) in enumerate(kept):
            reaches[v] |= before[u] * live[:, at]
    by_mask = np.stack([np.bincount(own, weights, 2**tiny.n) for own in reaches])
    masks, comes = np.arange(2**tiny.n), tiny.attendance(model)

    def chances(seeds):
        missed = np.ones(len(masks))
        for seed in seeds:
            missed *= 1 - comes[seed] * (masks >> seed & 1)
        return by_mask @ (1 - missed)

    return chances


def _independent_worlds(kept):
    live = np.arange(2 ** len(kept))[:, None] >> np.arange(len(kept)) & 1
    chances = np.array([chance for _, chance in kept])
    return live, np.where(live, chances, 1 - chances).prod(1)


def _threshold_worlds(kept):
    """Each person keeps one arc in, or none."""
    options = []
    for head in {v for (_, v), _ in kept}:
        own = [(at, chance) for at, ((_, v), chance) in enumerate(kept) if v == head]
        options.append([*own, (-1, max(0.0, 1 - sum(chance for _, chance in own)))])
    worlds = list(product(*options))
    live = np.zeros((len(worlds), len(kept) + 1), int)
    for row, world in zip(live, worlds, strict=True):
        row[[at for at, _ in world]] = 1
    return live, np.array([math.prod(chance for _, chance in world) for world in worlds])


def simulate_definition(tiny, model, seeds, cascades, seed=0):
    """Each person's share of cascades, with thresholds drawn and steps counted. No live edges."""
    random = np.random.default_rng(seed)
    active = np.zeros((cascades, tiny.n), bool)
    active[:, seeds] = random.random((cascades, len(seeds))) < tiny.attendance(model)[seeds]
    fresh, pressure, thresholds = active, np.zeros(active.shape), random.random(active.shape)
    chances = tiny.arc_chances(model)
    for _ in range(model.get("deadline", tiny.n)):
        persuaded = np.zeros_like(active)
        for (u, v), chance in zip(tiny.arcs, chances, strict=True):
            if model["name"] == "lt":
                pressure[:, v] += chance * fresh[:, u]
                persuaded[:, v] = pressure[:, v] > thresholds[:, v]
            else:
                persuaded[:, v] |= fresh[:, u] & (random.random(cascades) < chance)
        fresh = persuaded & ~active
        active = active | fresh
    return active.mean(0)


@cache
def random_network(seed, n=10, arcs=14, two_way=3):
    """Three unequal teams that lean inward, two sides across them, and every kind of column."""
    random = np.random.default_rng(seed)
    team = np.array(list("abc"))[np.searchsorted([0.5 * n, 0.8 * n], np.arange(n), "right")]
    pairs = set()
    while len(pairs) < arcs:
        u, v = int(n * random.random() ** 1.5), int(random.integers(n))
        if u != v and (team[u] == team[v] or random.random() < 0.3):
            pairs |= {(u, v), (v, u)} if len(pairs) < 2 * two_way else {(u, v)}
    ordered = sorted(pairs)
    heads = np.array([v for _, v in ordered], int)
    chance = random.uniform(0.1, 0.9, len(ordered))
    weight = chance / (np.bincount(heads, chance, n)[heads] + 0.2)
    nodes = {
        "team": team.tolist(),
        "side": ["xy"[v % 2] for v in range(n)],
        "comes": random.uniform(0.3, 1, n).round(2).tolist(),
    }
    return Tiny(n, ordered, nodes, {"chance": chance.tolist(), "weight": weight.tolist()})


def star(leaves):
    roles = ["hub"] + ["leaf"] * leaves
    return Tiny(leaves + 1, [(0, leaf) for leaf in range(1, leaves + 1)], {"role": roles})


@pytest.fixture(autouse=True)
def one_thread():
    """As in a task. On a busy machine torch's threads make tiny operations 20 times slower."""
    with torch_threads(1):
        yield


def on(device, engine=None, **options):
    """The `device` setting. `fused` exists on the CPU alone. Threads only slow tiny jobs."""
    name = "cpu" if engine == "fused" else device
    return {"name": name, "engine": engine, "threads": 1, **options}


def hardware_of(setting):
    return choose_hardware(Choice.parse("device", setting, "cpu"))


def diffusion_of(tiny, model, hardware, seed=0):
    chosen = hardware_of(hardware)
    return Diffusion(build_model(tiny.network, Choice.parse("model", model, "ic")), chosen, seed)


def items(*chosen):
    """A set, as the optimiser takes it."""
    return torch.tensor(chosen, dtype=torch.int64, device="cpu")


def rows_from(lists, width, device="cpu"):
    crow_indices = torch.tensor(
        [0, *np.cumsum([len(own) for own in lists], dtype=int)], device=device
    )
    col_indices = torch.tensor([v for own in lists for v in own], dtype=torch.int32, device=device)
    return CSR(crow_indices.long(), col_indices, width)


def as_sets(rows):
    crow_indices, col_indices = rows.crow_indices.tolist(), rows.col_indices.tolist()
    return [set(col_indices[crow_indices[r] : crow_indices[r + 1]]) for r in range(len(rows))]


def random_coverage(seed, engine, device, items=12, count=60, functions=3):
    """A weighted coverage, and the same functions of a set written the slow way."""
    random, hardware = np.random.default_rng(seed), hardware_of(on(device, engine))
    device = hardware.device
    lists = [random.choice(items, random.integers(4), replace=False).tolist() for _ in range(count)]
    meanings = [set(own) for own in lists]
    weights, kinds = random.integers(1, 1000, count) / 1024, random.integers(4, size=count)
    profile = (random.random((4, functions)) < 0.5).astype(float)
    profile[random.integers(4, size=functions), np.arange(functions)] = 1
    coverage = Coverage(
        rows_from(lists, items, device),
        torch.tensor(weights, device=device),
        torch.tensor(kinds, dtype=torch.int32, device=device),
        torch.tensor(profile, device=device),
        torch.zeros(functions, dtype=torch.float64, device=device),
        hardware.kernels,
    )

    def slow(chosen):
        chosen = set(chosen)
        return (weights * [bool(own & chosen) for own in meanings]) @ profile[kinds]

    return coverage, slow


def job_of(network, **keys):
    """What a task is handed, for tests that call the pipeline's stages themselves."""
    settings = Settings.parse(device=on("cpu"), **keys)
    hardware = choose_hardware(settings.device)
    return Job.of(network, settings, hardware, Monitor(hardware.device, Silent()), Cache({}))


def problem_for(job, k, concept=None):
    """The job's problem of k seeds, under its own concept or the one named."""
    return problem_of(job, concept_of(job, Choice(concept) if concept else job.settings.concept), k)


def assert_rare(failures):
    """A true rate of 5% fails this once in 300 times. With 150 trials, 15% passes once in 20."""
    assert sum(failures) <= stats.binom.ppf(0.996, len(failures), 0.05), np.mean(failures)


@cache
def after(tiny, came, attendance="comes"):
    """The network once those who `came` are certain. The others come with `attendance`."""
    chances = tiny.attendance({"attendance": attendance})
    comes = [1.0 if v in came else chance for v, chance in enumerate(chances)]
    return replace(tiny, node_columns={**tiny.node_columns, "comes": comes})
