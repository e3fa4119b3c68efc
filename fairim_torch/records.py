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
class Spread:
    """The 5th, 50th and 95th percentiles of the people that one campaign reaches."""

    low: float
    median: float
    high: float


@dataclass(frozen=True)
class Histogram:
    """`shares[i]` of campaigns reach at least `edges[i]` people, and fewer than `edges[i + 1]`."""

    edges: Sequence[float]
    shares: Sequence[float]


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
        attended: How many of them came in earlier rounds. `seeds` leaves these out.
        one_campaign: How many of them one campaign may reach.
        chance_of_none: The chance that a campaign reaches none of them.
        interviewed: After a partial survey, the share of them that was interviewed.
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
    attended: int | None = None
    one_campaign: Spread | None = None
    chance_of_none: float | None = None
    interviewed: float | None = None


@dataclass(frozen=True)
class SeedResult:
    """Why one person is on the list.

    `loss` is the number of people reached through this seed alone, `reaches` the group that most
    of them belong to, and `stand_in` whom to ask should this person decline. Stand-ins are
    distinct people who keep every limit, from the seed's own site where there are sites.
    """

    id: Any
    attributes: Mapping[str, str]
    loss: Estimate
    reaches: str | None
    stand_in: Any | None
    cost: float | None = None
    stand_in_attributes: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Objective:
    """The concept's own objective on fresh simulations, and each stage's share of it.

    `name` is "influence", "min_fraction", "min_chance", "least_share", "mean_violation" (lower is
    better), "welfare", or the name of your own concept.
    """

    name: str
    value: Estimate
    before_swaps: Estimate | None = None


@dataclass(frozen=True)
class WorstOff:
    """The person with the least `chance` of being reached, among those who have any.

    `unreached` people have none. The interval allows for the search through everyone. A chance too
    small to be `counted` in simulations is worked out from the shortest paths.
    """

    id: Any | None
    chance: Estimate
    unreached: int
    counted: bool


@dataclass(frozen=True)
class Bound:
    """With 95% confidence no allowed seed set of this size beats `value` on `objective`.

    `gap` is the share of `value` that the seeds fall short by. For "mean_violation" `value` is
    a lower bound, `gap` is a difference, and a positive value proves that the demands cannot all
    be met. For `dc` and `floor`, "influence" bounds the sets that meet every demand or target.
    `gap` is NaN where it is unknown, because the seeds' own value is too small to measure.
    """

    objective: str
    value: float
    gap: float


@dataclass(frozen=True)
class Sampling:
    """What was drawn. `stopped_by` is "precision", "samples", "effort" or "memory"; or "paths",
    where the least chances under "individual" were too small to sample."""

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
class Scenario:
    """How the list fares at one value of `model.p`. Under "lottery", in expectation.

    Attributes:
        p: That value.
        influence: The people reached.
        min_fraction: The share reached of the least-reached group.
        share_of_best: The concept's objective, as a share of the best found for this p alone.
        met: Whether every group gets this p's demand, within sampling error, or its target.
        mean_violation: The groups' mean shortfall from those, as a share of them.
        bound: What no seeds can beat at this p, with 95% confidence.
        own_seeds: The list chosen for this p alone.
        own_shares: That list's share of the best in each scenario.
        worst_off: Where the concept asked for is "individual", who has the least chance.
        one_campaign: How many people one campaign may reach.
        chance_of_none: The chance that a campaign reaches nobody in some group.
        least_share: The mean over campaigns of the share reached of that campaign's
            least-reached group.
    """

    p: float
    influence: Estimate
    min_fraction: float | None
    share_of_best: float
    met: bool | None
    mean_violation: float | None
    bound: Bound | None
    own_seeds: Sequence[Any]
    own_shares: Sequence[float]
    worst_off: WorstOff | None = None
    one_campaign: Spread | None = None
    chance_of_none: float | None = None
    least_share: Estimate | None = None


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


@dataclass(frozen=True)
class SurveyFacts:
    """What a partial survey saw.

    Attributes:
        interviewed: How many people answered.
        unseen_share: The share of the network's ties that their answers likely miss.
        networks: How many whole networks were drawn for the figures.
        cap: The most names that the survey seemed to take, if it had a limit.
    """

    interviewed: int
    unseen_share: Estimate
    networks: int
    cap: int | None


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
        survey: Where only some were interviewed, what they saw.
    """

    task: str
    network: Mapping[str, Any]
    device: Mapping[str, Any] = field(default_factory=dict)
    seconds: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    config: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    survey: SurveyFacts | None = None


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
        random_seeds: In a comparison, how many seeds picked at random would reach as many people.
        cost: What the seeds cost, where `costs` names a column.
        max_cost: The limit on that, under which `bound` holds.
        cost_needed: Under a limit on cost, what `budget_needed` is without one.
        attended: Those who came in earlier rounds. All figures count them; `k` and `seeds` do not.
        absent: Those who will not come.
        earlier_names: Where `names` is set, the names of `attended` and then of `absent`.
        p: Where `model.p` is a list, the middle value, which the other figures are for.
        scenarios: How the seeds fare at each value of that list.
        worst_off: Where the concept asked for is "individual", who has the least chance.
        one_campaign: How many people one campaign may reach.
        chance_of_none: The chance that a campaign reaches nobody in some group.
        least_share: The mean over campaigns of the share reached of that campaign's
            least-reached group.
        mutual_fairness: That of Chowdhary et al. (2024): one less the mean over campaigns of the
            gap between the largest and the least share that a group gets.
        histogram: How often one campaign reaches each number of people.
        breakdown: How each value of the column `breakdown` fares, and each group within it.
        seed_positions: Where each of `seeds` stands in the network as it was passed, from 0.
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
    random_seeds: Estimate | None = None
    cost: float | None = None
    max_cost: float | None = None
    cost_needed: float | None = None
    attended: Sequence[Any] = field(default_factory=list)
    absent: Sequence[Any] = field(default_factory=list)
    p: float | None = None
    scenarios: Sequence[Scenario] = field(default_factory=list)
    worst_off: WorstOff | None = None
    one_campaign: Spread | None = None
    chance_of_none: float | None = None
    least_share: Estimate | None = None
    mutual_fairness: float | None = None
    histogram: Histogram | None = None
    seed_positions: Sequence[int] | None = None
    breakdown: Sequence[GroupResult] = field(default_factory=list)
    earlier_names: Sequence[str] = field(default_factory=list)


@dataclass(frozen=True)
class Difference:
    """`first` less `second`, paired on the same cascades; `groups` holds people reached."""

    first: str
    second: str
    influence: Estimate
    min_fraction: Estimate | None
    groups: Mapping[str, Estimate]
    least_share: Estimate | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparisonRecord(OutcomeRecord):
    """Seed sets side by side, by name: the concepts, the simple rules, and "given".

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
    cost: float | None = None
    one_campaign: Spread | None = None
    chance_of_none: float | None = None
    least_share: Estimate | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class BudgetRecord(OutcomeRecord):
    """The smallest budget at which the solver meets the floor, or None, and the curve to it.

    Attributes:
        k: That budget. None if no budget tried was enough, or the concept sets no floor.
        curve: The solver's answer at each of several budgets.
        result: The whole answer at `k`, or the nearest one.
        cost: With `costs`, the budget is this, the least spend, and `k` the seeds that it buys.
    """

    k: int | None
    curve: Sequence[BudgetPoint]
    result: ResultRecord
    cost: float | None = None


@dataclass(frozen=True)
class CampaignFigures:
    """What one way of inviting people gives, on average over who comes.

    `invited` counts the invitations, `came` those that are taken up, and `cost` is theirs.
    """

    influence: Estimate
    groups: Sequence[GroupResult]
    min_fraction: float | None
    invited: float
    came: float
    cost: float | None
    one_campaign: Spread | None = None
    chance_of_none: float | None = None
    least_share: Estimate | None = None


@dataclass(frozen=True)
class CampaignScenario:
    """Both ways of inviting, at one value of `model.p`."""

    p: float
    in_rounds: CampaignFigures
    at_once: CampaignFigures


@dataclass(frozen=True, kw_only=True, repr=False)
class CampaignRecord(OutcomeRecord):
    """A campaign that chooses again after each round, beside inviting everyone at once.

    Attributes:
        rounds: The number of rounds.
        plays: How many times the whole campaign was simulated.
        in_rounds: What it gives.
        at_once: What one round with all the invitations and money gives.
        difference: The first less the second.
        result: The first round's invitations, as `solve` gives them.
        scenarios: Where `model.p` is a list, the figures at each value; the others are the
            middle one's.
    """

    rounds: int
    plays: int
    in_rounds: CampaignFigures
    at_once: CampaignFigures
    difference: Difference
    result: ResultRecord
    scenarios: Sequence[CampaignScenario] = field(default_factory=list)


@dataclass(frozen=True)
class Interviewee:
    """One person to interview, and why."""

    id: Any
    reason: str
    attributes: Mapping[str, str]


@dataclass(frozen=True)
class GroupInterviews:
    """Of a group's people, how many were `interviewed`, and how many are in the `next` wave."""

    name: str
    size: int
    interviewed: int
    next: int


@dataclass(frozen=True)
class Gain:
    """What more interviews add to a plan's reach and to its least-reached group's, as shares of
    those. The intervals are of the mean over rehearsals."""

    influence: Estimate
    min_fraction: Estimate | None


@dataclass(frozen=True, kw_only=True, repr=False)
class InterviewsRecord(OutcomeRecord):
    """The next wave of a survey. Its last three figures are None until some ties are known.

    Attributes:
        people: Whom to interview, the most useful first.
        details: The reason for each, and their attributes.
        interviewed: How many have answered so far.
        groups: Each group's part in the survey.
        influence: The people that a plan made now would reach.
        gain: What this wave is likely to add to that.
        gain_of_all: What interviewing everyone would add.
    """

    people: Sequence[Any]
    details: Sequence[Interviewee]
    interviewed: int
    groups: Sequence[GroupInterviews]
    influence: Estimate | None = None
    gain: Gain | None = None
    gain_of_all: Gain | None = None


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


@dataclass(frozen=True)
class PilotRow:
    """Some of a pilot's people, beside the same people in simulated pilots. Seeds are left out.

    Attributes:
        name: A group, or a distance from the seeds.
        size: How many of them were followed up.
        adopted: How many of those took it up.
        simulated: That number in simulated pilots: its mean, and the range of 95% of them.
        surprising: Whether the real number is further off than chance allows, over all rows.
    """

    name: str
    size: int
    adopted: int
    simulated: Estimate
    surprising: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class FitRecord(OutcomeRecord):
    """What a pilot says about how the message spreads. `warnings` has the checks in words.

    Attributes:
        p: The chance that a tie passes the message on: its posterior mean and 95% interval.
        background: The same for the chance of taking it up with no friend's word.
        model: For the keyword `model` of any task: scenarios that span the interval of p.
        seeds: The people who were seeded.
        checked: How many others were followed up.
        adopted: How many of those took it up.
        network_matters: Whether friends of seeds and adopters clearly took it up more often than
            others. None if all did, or none.
        too_small: Whether the interval of p is too wide to say much.
        threshold_fits_better: Whether it seems to take two friends' word.
        everyone: The real pilot beside simulated ones.
        distances: The same by distance from the seeds.
        groups: The same by group.
        simulations: How many pilots were simulated.
        effective_draws: How many independent draws of p the interval is worth.
    """

    p: Estimate
    background: Estimate
    model: Mapping[str, Any]
    seeds: Sequence[Any]
    checked: int
    adopted: int
    network_matters: bool | None
    too_small: bool
    threshold_fits_better: bool
    everyone: PilotRow
    distances: Sequence[PilotRow]
    groups: Sequence[PilotRow]
    simulations: int
    effective_draws: int
