"""Which runs the experiments consist of."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from itertools import product

YOUTH, PUBLISHED = "youth", "antelope_published"
YOUTH_GROUPS = ("birthsex", "gender", "race", "orientation", "race+birthsex")
ANTELOPE_GROUPS = ("region", "ethnicity", "age", "gender", "region+ethnicity")
CONCEPTS, FAIR_CONCEPTS = ("total", "dc", "maximin"), ("dc", "maximin")
DEFAULT = "frank_wolfe"
SOLVERS = ("paper", "mwu", "greedy")
OURS, BSM, BECKER = "ours", "bsm", "becker"
YOUTH_K, ANTELOPE_K, P = 15, 25, 0.1
OTHER_SETTINGS = ((YOUTH_K, 0.05), (YOUTH_K, 0.2), (10, P), (20, P))
STUDIES = ("youth", "antelope", "settings", "solvers", "ablation", "exact", "peers")


@dataclass(frozen=True)
class Scale:
    """None leaves `samples` and `precision` at the product's defaults."""

    youth_networks: int = 4
    youth_runs: int = 30
    youth_groups: tuple[str, ...] = YOUTH_GROUPS
    youth_k: int = YOUTH_K
    other_settings: tuple[tuple[int, float], ...] = OTHER_SETTINGS
    antelope: str = PUBLISHED
    antelope_networks: int = 20
    antelope_groups: tuple[str, ...] = ANTELOPE_GROUPS
    antelope_k: int = ANTELOPE_K
    # For the studies that the paper does not have, which are paired and so need fewer.
    paired_networks: int = 2
    # HiGHS proves an optimum in seconds only on a sample this small.
    exact_samples: int = 3_000
    exact_networks: int = 1
    ablation_seconds: float = 0.25
    # Datasets, their number of networks, and groups that do not overlap, as BSM needs.
    contests: tuple[tuple[str, int, tuple[str, ...]], ...] = (
        (YOUTH, 4, ("race", "orientation")),
        (PUBLISHED, 1, ("gender", "ethnicity", "region")),
    )
    becker_seconds: float = 90
    samples: int | None = None
    precision: float | None = None


FULL = Scale()
SMALL = Scale(
    youth_networks=1,
    youth_runs=2,
    youth_groups=("race",),
    youth_k=6,
    other_settings=((6, 0.2),),
    antelope="antelope",
    antelope_networks=1,
    antelope_groups=("gender",),
    antelope_k=5,
    paired_networks=1,
    exact_samples=300,
    ablation_seconds=0.02,
    contests=((YOUTH, 1, ("race",)),),
    samples=5_000,
    precision=0.1,
)


@dataclass(frozen=True)
class Run:
    """All that decides a run's figures. `seconds` limits an arm of the ablation, or a peer."""

    study: str
    dataset: str
    index: int
    groups: str
    k: int
    samples: int | None
    precision: float | None
    seed: int = 0
    p: float = P
    solver: str = DEFAULT
    concept: str = "all"
    seconds: float = 0.0

    @property
    def name(self) -> str:
        return "_".join(map(str, astuple(self)))


def plan(scale: Scale) -> list[Run]:
    return list(_runs(scale))


def _runs(scale: Scale) -> Iterator[Run]:
    def youth(study, index, groups, k=scale.youth_k, samples=scale.samples, **rest):
        return Run(study, YOUTH, index, groups, k, samples, scale.precision, **rest)

    def antelope(study, index, groups, **rest):
        sizes = scale.antelope_k, scale.samples, scale.precision
        return Run(study, scale.antelope, index, groups, *sizes, **rest)

    small = list(product(range(scale.youth_networks), scale.youth_groups))
    single = [(index, groups) for index, groups in small if "+" not in groups]
    paired = list(product(range(scale.paired_networks), scale.antelope_groups))
    for seed, case in product(range(scale.youth_runs), small):
        yield youth("youth", *case, seed=seed)
    for case in product(range(scale.antelope_networks), scale.antelope_groups):
        yield antelope("antelope", *case)
    for case, (k, p) in product(single, scale.other_settings):
        yield youth("settings", *case, k, p=p)
    for case, solver in product(paired, SOLVERS):
        yield antelope("solvers", *case, solver=solver)
    for case, concept in product(paired, FAIR_CONCEPTS):
        yield antelope("ablation", *case, concept=concept, seconds=scale.ablation_seconds)
    for (index, groups), concept in product(single, CONCEPTS):
        # Groups change nothing under "total".
        if index < scale.exact_networks and (concept != "total" or groups == scale.youth_groups[0]):
            keys = {"samples": scale.exact_samples, "solver": "exact", "concept": concept}
            yield youth("exact", index, groups, **keys)
    for dataset, networks, choices in scale.contests:
        run = youth if dataset == YOUTH else antelope
        for index, groups in product(range(networks), choices):
            yield run("peers", index, groups, solver=OURS)
            yield run("peers", index, groups, solver=BSM)
            yield run("peers", index, groups, solver=BECKER, seconds=scale.becker_seconds)
