"""Which runs the experiments consist of."""

from dataclasses import astuple, dataclass
from itertools import product

YOUTH, PUBLISHED = "youth", "antelope_published"
YOUTH_GROUPS = ("birthsex", "gender", "race", "orientation", "race+birthsex")
ANTELOPE_GROUPS = ("region", "ethnicity", "age", "gender", "region+ethnicity")
DEFAULT, SOLVERS = "frank_wolfe", ("paper", "mwu", "greedy", "random")
YOUTH_K, ANTELOPE_K, P = 15, 25, 0.1
OTHER_SETTINGS = ((YOUTH_K, 0.05), (YOUTH_K, 0.2), (10, P), (20, P))
STUDIES = ("youth", "antelope", "solvers", "settings", "exact", "ablation")


@dataclass(frozen=True)
class Scale:
    """`samples` are RR sets to optimise on; every figure comes from fresh cascades."""

    youth_networks: int = 4
    youth_runs: int = 30
    youth_samples: int = 100_000
    youth_groups: tuple[str, ...] = YOUTH_GROUPS
    antelope: str = PUBLISHED
    antelope_networks: int = 20
    antelope_samples: int = 500_000
    antelope_groups: tuple[str, ...] = ANTELOPE_GROUPS
    antelope_k: int = ANTELOPE_K
    youth_k: int = YOUTH_K
    other_settings: tuple[tuple[int, float], ...] = OTHER_SETTINGS
    # HiGHS proves an optimum in seconds only on a sample this small.
    exact_samples: int = 3_000
    ablation_networks: int = 10
    ablation_seconds: float = 0.25
    precision: float = 0.02


FULL = Scale()
SMALL = Scale(
    youth_networks=1,
    youth_runs=2,
    youth_samples=5_000,
    youth_groups=("race",),
    antelope="antelope",
    antelope_networks=1,
    antelope_samples=10_000,
    antelope_groups=("gender",),
    antelope_k=5,
    youth_k=6,
    other_settings=((6, 0.2),),
    exact_samples=300,
    ablation_networks=1,
    ablation_seconds=0.02,
    precision=0.1,
)


@dataclass(frozen=True)
class Run:
    """All that decides a run's figures. `seconds` is each arm's time in the ablation."""

    study: str
    dataset: str
    index: int
    groups: str
    k: int
    samples: int
    precision: float
    seed: int = 0
    p: float = P
    solver: str = DEFAULT
    concept: str = "all"
    seconds: float = 0.0

    @property
    def name(self) -> str:
        return "_".join(map(str, astuple(self)))


def plan(scale: Scale) -> list[Run]:
    """Each study advances at the same pace, so that an interrupted command has a part of all."""
    studies = [list(runs) for runs in _studies(scale)]
    placed = [(place / len(runs), run) for runs in studies for place, run in enumerate(runs)]
    return [run for _, run in sorted(placed, key=lambda pair: pair[0])]


def _studies(scale: Scale):
    def youth(study, index, groups, k=scale.youth_k, samples=scale.youth_samples, **rest):
        return Run(study, YOUTH, index, groups, k, samples, scale.precision, **rest)

    def antelope(study, index, groups, **rest):
        sizes = scale.antelope_k, scale.antelope_samples, scale.precision
        return Run(study, scale.antelope, index, groups, *sizes, **rest)

    small = list(product(range(scale.youth_networks), scale.youth_groups))
    single = [(index, groups) for index, groups in small if "+" not in groups]
    large = list(product(range(scale.antelope_networks), scale.antelope_groups))
    yield (youth("youth", *case, seed=seed) for seed in range(scale.youth_runs) for case in small)
    yield (antelope("antelope", *case) for case in large)
    yield (antelope("solvers", *case, solver=solver) for case in large for solver in SOLVERS)
    yield (youth("settings", *case, k, p=p) for case in single for k, p in scale.other_settings)
    yield (
        youth("exact", index, groups, samples=scale.exact_samples, solver="exact", concept=concept)
        for index, groups in single
        for concept in ("total", "dc", "maximin")
        if concept != "total" or groups == scale.youth_groups[0]
    )
    yield (
        antelope("ablation", index, groups, concept=concept, seconds=scale.ablation_seconds)
        for index, groups in large
        for concept in ("dc", "maximin")
        if index < scale.ablation_networks
    )
