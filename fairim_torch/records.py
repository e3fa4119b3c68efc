"""The fields of result.json, as plain values without the methods that show them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Estimate:
    """A mean over fresh simulations, with its 95% interval."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class GroupResult:
    """How one group fares.

    Attributes:
        name: Such as "gender=female".
        size: Its people.
        seeds: How many of them are seeds.
        fraction: The share of them that is reached.
        influence: The number of them that is reached.
        fair_seeds: Its fair share of the seeds, ceil(k x size / n).
        demand: What it could reach inside itself with those.
        violation: max(0, 1 - influence / demand).
        surplus: Influence less demand, paired on the same simulations.
        target: The people that the concept "floor" asks to reach.
        seats: The seeds that the concept "quota" reserves.
    """

    name: str
    size: int
    seeds: int
    fraction: float
    influence: Estimate
    fair_seeds: int | None = None
    demand: float | None = None
    violation: float | None = None
    surplus: Estimate | None = None
    target: float | None = None
    seats: int | None = None


@dataclass(frozen=True)
class SeedResult:
    """Why one person is on the list.

    `loss` is the number of people reached through this seed alone, `reaches` the group that most
    of them belong to, and `stand_in` the best replacement should this person decline.
    """

    id: Any
    attributes: Mapping[str, str]
    loss: Estimate
    reaches: str | None
    stand_in: Any | None


@dataclass(frozen=True)
class Objective:
    """The concept's own objective on fresh simulations, and each stage's share of it.

    `name` is "influence", "min_fraction", "mean_violation" (lower is better) or "welfare".
    """

    name: str
    value: Estimate
    before_swaps: Estimate | None = None


@dataclass(frozen=True)
class Bound:
    """With 95% confidence no allowed seed set of this size beats `value` on `objective`.

    `gap` is the share of `value` that the seeds fall short by. For "mean_violation" `value` is
    a lower bound, `gap` is a difference, and a positive value proves that the demands cannot all
    be met. For `dc` and `floor`, "influence" bounds the sets that meet every demand or target.
    """

    objective: str
    value: float
    gap: float


@dataclass(frozen=True)
class Sampling:
    """What was drawn. `stopped_by` is "precision", "samples", "effort" or "memory"."""

    rows: int
    worlds: int
    rounds: int
    precision_asked: float | None
    precision_reached: float | None
    stopped_by: str
    cascades: int
    evaluation_precision: float


@dataclass(frozen=True)
class Lottery:
    """A distribution over seed sets, and its expected figures. `drawn` indexes `sets`."""

    sets: Sequence[Sequence[Any]]
    probabilities: Sequence[float]
    drawn: int
    influence: Estimate
    groups: Sequence[GroupResult]
    min_fraction: float


@dataclass(frozen=True)
class People:
    """Everyone's chance of being reached, over `cascades` fresh simulations."""

    ids: Sequence[str]
    chance: Sequence[float]
    cascades: int


@dataclass(frozen=True)
class Sketch:
    """Enough of the network to draw it: its people if it is small, else its groups.

    `level` is "people" or "groups". Per point: a label, the people it stands for, the seeds among
    them, its mean chance of being reached, and its first group as an index into the result's
    groups (-1 for none). A link is (point, point, arcs between them).
    """

    level: str
    labels: Sequence[str]
    sizes: Sequence[int]
    seeds: Sequence[int]
    reach: Sequence[float]
    group: Sequence[int]
    links: Sequence[tuple[int, int, int]]


@dataclass(frozen=True, kw_only=True, repr=False)
class OutcomeRecord:
    """What every task returns. Printing it gives the command's text, and a notebook shows it too.

    Attributes:
        task: Such as "solve".
        network: `nodes`, `arcs`, `directed`, and what the reader understood.
        device: `requested`, `used` and `engine`.
        seconds: The time of each stage.
        warnings: Sentences, as printed.
        config: The settings, by the names of the keywords.
        versions: Of Python and the libraries.
    """

    task: str
    network: Mapping[str, Any]
    device: Mapping[str, Any] = field(default_factory=dict)
    seconds: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    config: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, repr=False)
class ResultRecord(OutcomeRecord):
    """One seed set and its figures, from `solve` or `evaluate`.

    Attributes:
        concept: The concept's name.
        k: The number of seeds.
        seeds: The people to ask. Under "lottery" they and their figures are the one draw's.
        influence: The people reached, seeds included.
        groups: How each group fares.
        min_fraction: The share reached of the least-reached group.
        mean_violation: The groups' mean shortfall, as a share of their demands.
        demands_met: Whether every group gets its demand.
        price_of_fairness: The most people reached by any seeds found, over those that these reach.
        objective: The concept's own objective.
        sampling: What the search and the figures drew.
        bound: What no seeds can beat, with 95% confidence.
        targets_met: Whether every group gets its target under "floor".
        budget_needed: Where demands or targets are missed, the k that would meet the same ones.
        seed_details: What each seed adds, and who could stand in.
        lottery: The distribution drawn from, which `objective` and `bound` then describe.
        solver: Its name and whatever it adds, such as the gap that "exact" proved.
        sketch: What the report draws of the network.
        people: Everyone's chance of being reached.
    """

    concept: str
    k: int
    seeds: Sequence[Any]
    influence: Estimate
    groups: Sequence[GroupResult]
    min_fraction: float | None
    mean_violation: float | None
    demands_met: bool | None
    price_of_fairness: float | None
    objective: Objective
    sampling: Sampling
    bound: Bound | None = None
    targets_met: bool | None = None
    budget_needed: int | None = None
    seed_details: Sequence[SeedResult] = ()
    lottery: Lottery | None = None
    solver: Mapping[str, Any] = field(default_factory=dict)
    sketch: Sketch | None = None
    people: People | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Difference:
    """`first` less `second`, paired on the same cascades; `groups` holds people reached."""

    first: str
    second: str
    influence: Estimate
    min_fraction: Estimate | None
    groups: Mapping[str, Estimate]


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparisonRecord(OutcomeRecord):
    """Seed sets side by side, by name ("total", "dc", "maximin", "degree", "given").

    Attributes:
        results: A whole result for each name.
        differences: One for each pair of names.
    """

    results: Mapping[str, ResultRecord]
    differences: Sequence[Difference]


@dataclass(frozen=True, kw_only=True, repr=False)
class FrontierRecord(OutcomeRecord):
    """Seed sets from the widest reach to the best-served worst group; none dominates another.

    Attributes:
        points: A whole result for each, the widest reach first.
    """

    points: Sequence[ResultRecord]


@dataclass(frozen=True)
class BudgetPoint:
    """The solver's answer at one budget, and whether it meets every demand or target."""

    k: int
    seeds: Sequence[Any]
    influence: Estimate
    min_fraction: float | None
    met: bool | None


@dataclass(frozen=True, kw_only=True, repr=False)
class BudgetRecord(OutcomeRecord):
    """The smallest budget at which the solver meets the floor, or None, and the curve to it.

    Attributes:
        k: That budget. None if no budget tried was enough, or the concept sets no floor.
        curve: The solver's answer at each of several budgets.
        result: The whole answer at `k`, or the nearest one.
    """

    k: int | None
    curve: Sequence[BudgetPoint]
    result: ResultRecord


@dataclass(frozen=True)
class GroupSize:
    """A group and its number of people."""

    name: str
    size: int


@dataclass(frozen=True, kw_only=True, repr=False)
class InspectionRecord(OutcomeRecord):
    """What was understood of the input; nothing is solved.

    Attributes:
        groups: Each group's name and size.
    """

    groups: Sequence[GroupSize]
