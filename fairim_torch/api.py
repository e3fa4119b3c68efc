"""The tasks as functions. Keywords and their values are those of the config."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from fairim_torch import data
from fairim_torch.errors import FairimError
from fairim_torch.fitted import fitted_model
from fairim_torch.keywords import (
    BinsLike,
    Blanks,
    ColumnsLike,
    ConceptLike,
    DeviceLike,
    GroupsLike,
    LimitsLike,
    ModelLike,
    NetworkLike,
    PeopleLike,
    SolverLike,
    checked_keywords,
)
from fairim_torch.progress import Announcing, ProgressCallback
from fairim_torch.report import progress_bar
from fairim_torch.results import (
    Budget,
    Campaign,
    Comparison,
    Fit,
    Frontier,
    Inspection,
    Interviews,
    Outcome,
    Result,
)
from fairim_torch.settings import Settings


@checked_keywords
def solve(
    network: NetworkLike,
    k: int | None = None,
    groups: GroupsLike | None = None,
    concept: ConceptLike | None = None,
    *,
    model: ModelLike = "ic",
    interviewed: PeopleLike | None = None,
    costs: str | None = None,
    max_cost: float | None = None,
    attended: PeopleLike | None = None,
    absent: PeopleLike | None = None,
    include: PeopleLike | None = None,
    exclude: PeopleLike | None = None,
    candidates: PeopleLike | None = None,
    at_most: LimitsLike | None = None,
    at_least: LimitsLike | None = None,
    breakdown: str | None = None,
    site: str | None = None,
    names: ColumnsLike | None = None,
    contacts: ColumnsLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    demands: bool = False,
    people: bool | None = None,
    solver: SolverLike = "frank_wolfe",
    device: DeviceLike = "auto",
    seed: int = 0,
    precision: float | None = None,
    samples: int | None = None,
    progress: ProgressCallback | bool | None = None,
) -> Result:
    """Choose the seeds: the people to ask, so that a message spreads far and fairly.

    Args:
        network: What `read_network` returns, any torch_geometric `Data`, a networkx graph, a
            pandas edge table, or a SciPy or NumPy matrix. It is not changed.
        k: The number of seeds. By default 25, or with `max_cost` as many as the money allows.
        groups: A node attribute, `"region"`; several, which overlap, `["region", "gender"]`; their
            intersections, `"region*gender"`; or your own labels, as an array in the order of the
            nodes, `{id: label}` or `{label: ids}`.
        concept: What counts as fair. By default "dc", or "total" where there are no groups.

            - "total": the most people, with no fairness.
            - "dc": the most people, while each group gets its demand, which is what it could
              reach alone with its share of the seeds.
            - "maximin", "leximin": the least-reached group's share; and then the next one's.
            - "lottery": that group's expected share, over a random draw among lists.
            - "ex_post": the least-reached group's share in each single campaign, on average.
            - "individual": the least chance that any person has of being reached. Needs no groups.
            - `options.welfare`, `options.floor`, `options.quota`: a balance of reach and
              equality; a least share for each group; seats for each group.
            - A function of your own, from the shares reached to how good they are. See
              `options.concept`.
        model: How the message spreads: "ic", the independent cascade with p = 0.1,
            "weighted_cascade", "lt", "complex", or a function from (b, n) masks of seeds and a
            `torch.Generator` to masks of the people reached. For another p and more, use
            `options.ic` and its kin, or a mapping such as `{"p": 0.05}`. With a list,
            `{"p": [0.02, 0.05, 0.2]}`, the seeds are good at every value, and `result.scenarios`
            says how good. The `model` of what `fit` returns is such a list, and so is the path of a
            fit's folder.
        interviewed: Who was asked about their ties, if not everyone was. The ties among the others
            are then drawn from a model of the answers, and the intervals cover them. As `include`.
        costs: A node attribute with what it costs to ask each person, 0 or more.
        max_cost: The most that the seeds may cost together. It needs `costs`.
        attended: People who came in earlier rounds. They are certain seeds, and count toward
            neither `k` nor `max_cost`. As `include`, or a seeds.csv with a column "came".
        absent: People who will not come. As `include`.
        include: People already recruited, who count toward `k`: ids, a file of ids, a yes/no node
            attribute, or `"attribute=value"`.
        exclude: People who cannot be asked, but still pass the message on. As `include`.
        candidates: The only people who may be asked. As `include`.
        at_most: The most seeds for each value of a node attribute, `{"household": 1}`, or for some
            values, `{"village": {"A": 3}}`. Those in `attended` count.
        at_least: The fewest seeds, in the same form.
        breakdown: A node attribute by which the result is broken down too, without planning for it.
        site: The node attribute, such as the village, for each of whose values the workbook
            that `save` writes has a sheet.
        names: The node attribute with people's names, or several to join. The answer, the
            report and the workbook then show names.
        contacts: Node attributes, such as a telephone number, to copy into the workbook.
        bins: Edges that cut a numeric attribute into groups, `[18, 30, 50]`, or edges by attribute.
        blanks: People without a value form a group of their own, or with "ignore" are in none.
        demands: Report each group's demand even where the concept does not use it.
        people: Work out everyone's chance of being reached. By default only small networks get it.
        solver: "frank_wolfe" is the paper's algorithm and then a local search. "paper", "greedy",
            "mwu" and `options.exact` are for comparison, as are the simple rules "degree",
            "group_degree", "pagerank", "nomination" and "random". A function of your own is called
            with a `problem`, and returns ids or a mask.
        device: "auto" takes a GPU where there is one, unless the network is small. Else "cpu",
            "cuda" or `options.device`.
        seed: The random seed. One seed gives one answer.
        precision: The relative error at which sampling stops, such as 0.01.
        samples: A fixed number of samples, in place of that stopping rule.
        progress: True shows a bar, in a terminal or a notebook. A function is called as
            `progress(stage, done, total)` between steps; an exception raised in it cancels the
            run, and reaches the caller.

    Returns:
        The seeds, as the network's own ids, with what each group gets, the price of fairness, and
        a bound on how much better any seeds could be.

    Raises:
        FairimError: The input or a keyword cannot be used. The message names the cause and a fix.

    Example:
        >>> import networkx as nx
        >>> club = nx.karate_club_graph()
        >>> result = fairim.solve(club, k=2, groups="club", concept="maximin")
        >>> result.seeds
        [0, 33]
        >>> [group.name for group in result.groups]
        ['club=Mr. Hi', 'club=Officer']
    """
    return cast(Result, _run("solve", **locals()))


@checked_keywords
def evaluate(
    network: NetworkLike,
    seeds: PeopleLike | None = None,
    groups: GroupsLike | None = None,
    concept: ConceptLike | None = None,
    *,
    given: PeopleLike | None = None,
    k: int | None = None,
    model: ModelLike = "ic",
    interviewed: PeopleLike | None = None,
    costs: str | None = None,
    max_cost: float | None = None,
    attended: PeopleLike | None = None,
    absent: PeopleLike | None = None,
    include: PeopleLike | None = None,
    exclude: PeopleLike | None = None,
    candidates: PeopleLike | None = None,
    at_most: LimitsLike | None = None,
    at_least: LimitsLike | None = None,
    breakdown: str | None = None,
    site: str | None = None,
    names: ColumnsLike | None = None,
    contacts: ColumnsLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    demands: bool = False,
    people: bool | None = None,
    solver: SolverLike = "frank_wolfe",
    device: DeviceLike = "auto",
    seed: int = 0,
    precision: float | None = None,
    samples: int | None = None,
    progress: ProgressCallback | bool | None = None,
) -> Result:
    """Score your own seeds, with all the figures that `solve` gives.

    Args:
        seeds: Ids, a file of ids such as an earlier seeds.csv, a yes/no node attribute, or
            `"attribute=value"`.
        concept: What the seeds are held to, and the bound speaks of.
        given: The config's name for `seeds`. Pass one of the two.
        k: Read only with `max_cost`, where it limits the count too, as in `solve`. Without
            that, the budget is the number of seeds.

    The other keywords are those of `solve`.

    Example:
        >>> ours = fairim.evaluate(network, ["p1", "p2", "p3"], groups="neighbourhood")
        >>> ours.influence.low < ours.influence.mean < ours.influence.high
        True
    """
    return cast(Result, _run("evaluate", **_seeds_as_given(locals())))


@checked_keywords
def compare(
    network: NetworkLike,
    k: int | None = None,
    groups: GroupsLike | None = None,
    concept: ConceptLike | Sequence[ConceptLike] | None = None,
    *,
    given: PeopleLike | Mapping[str, PeopleLike] | None = None,
    model: ModelLike = "ic",
    interviewed: PeopleLike | None = None,
    costs: str | None = None,
    max_cost: float | None = None,
    attended: PeopleLike | None = None,
    absent: PeopleLike | None = None,
    include: PeopleLike | None = None,
    exclude: PeopleLike | None = None,
    candidates: PeopleLike | None = None,
    at_most: LimitsLike | None = None,
    at_least: LimitsLike | None = None,
    breakdown: str | None = None,
    site: str | None = None,
    names: ColumnsLike | None = None,
    contacts: ColumnsLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    demands: bool = False,
    people: bool | None = None,
    solver: SolverLike | Sequence[SolverLike] = "frank_wolfe",
    device: DeviceLike = "auto",
    seed: int = 0,
    precision: float | None = None,
    samples: int | None = None,
    progress: ProgressCallback | bool | None = None,
) -> Comparison:
    """Set "total", "dc", "maximin" and simple rules side by side, on the same simulations.

    `concept`, `solver` and `given` each take one value, a list, or a mapping from the names of rows
    to values. Each value gets a row, and every two rows a paired difference.

    Args:
        concept: More concepts to put beside them.
        solver: Solvers, whose rows are for the first concept. A single built-in one solves every
            concept, in place of the default.
        given: Your own lists of seeds. The longest then sets `k`.

    The other keywords are those of `solve`.

    Example:
        >>> comparison = fairim.compare(network, k=5, groups="neighbourhood", concept="leximin")
        >>> table = comparison.to_frame()[["set", "influence", "min_fraction"]]
        >>> len(comparison.results["maximin"].seeds)
        5

        Several concepts and solvers, on a graph of your own:

        >>> import networkx as nx
        >>> graph = nx.karate_club_graph()
        >>> concepts = {"strict": fairim.options.welfare(-10), "mild": fairim.options.welfare(0.5)}
        >>> rows = fairim.compare(graph, 3, "club", concepts, solver=["greedy", "random"]).results
        >>> list(rows)[:8]
        ['total', 'dc', 'maximin', 'ex_post', 'strict', 'mild', 'greedy', 'random']
    """
    return cast(Comparison, _run("compare", **locals()))


@checked_keywords
def frontier(
    network: NetworkLike,
    k: int | None = None,
    groups: GroupsLike | None = None,
    *,
    concept: ConceptLike | None = None,
    model: ModelLike = "ic",
    interviewed: PeopleLike | None = None,
    costs: str | None = None,
    max_cost: float | None = None,
    attended: PeopleLike | None = None,
    absent: PeopleLike | None = None,
    include: PeopleLike | None = None,
    exclude: PeopleLike | None = None,
    candidates: PeopleLike | None = None,
    at_most: LimitsLike | None = None,
    at_least: LimitsLike | None = None,
    breakdown: str | None = None,
    site: str | None = None,
    names: ColumnsLike | None = None,
    contacts: ColumnsLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    demands: bool = False,
    people: bool | None = None,
    solver: SolverLike = "frank_wolfe",
    device: DeviceLike = "auto",
    seed: int = 0,
    precision: float | None = None,
    samples: int | None = None,
    progress: ProgressCallback | bool | None = None,
) -> Frontier:
    """Find up to about ten seed sets that trade total reach against the least-reached group's.

    Args:
        concept: A concept whose own answer joins the points, unless another beats it.

    The other keywords are those of `solve`, and `groups` is needed.

    Example:
        >>> points = fairim.frontier(network, k=5, groups="neighbourhood").points
        >>> widest, fairest = points[0], points[-1]
        >>> widest.min_fraction <= fairest.min_fraction
        True
    """
    return cast(Frontier, _run("frontier", **locals()))


@checked_keywords
def budget(
    network: NetworkLike,
    groups: GroupsLike | None = None,
    concept: ConceptLike | None = None,
    *,
    k: int | None = None,
    model: ModelLike = "ic",
    interviewed: PeopleLike | None = None,
    costs: str | None = None,
    max_cost: float | None = None,
    attended: PeopleLike | None = None,
    absent: PeopleLike | None = None,
    include: PeopleLike | None = None,
    exclude: PeopleLike | None = None,
    candidates: PeopleLike | None = None,
    at_most: LimitsLike | None = None,
    at_least: LimitsLike | None = None,
    breakdown: str | None = None,
    site: str | None = None,
    names: ColumnsLike | None = None,
    contacts: ColumnsLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    demands: bool = False,
    people: bool | None = None,
    solver: SolverLike = "frank_wolfe",
    device: DeviceLike = "auto",
    seed: int = 0,
    precision: float | None = None,
    samples: int | None = None,
    progress: ProgressCallback | bool | None = None,
) -> Budget:
    """Find the fewest seeds with which the solver meets a floor, and the curve of reach to there.

    With `costs`, find the least spend.

    Args:
        concept: `options.floor`, or "dc" for the demands. Any other gives the curve alone.
        k: Where the search starts, and for "dc" the budget whose demands are to be met; by
            default 25.

    The other keywords are those of `solve`.

    Example:
        >>> needed = fairim.budget(network, "gender", fairim.options.floor(0.2), k=5)
        >>> len(needed.result.seeds) == needed.k
        True
    """
    return cast(Budget, _run("budget", **locals()))


@checked_keywords
def campaign(
    network: NetworkLike,
    k: int | None = None,
    groups: GroupsLike | None = None,
    concept: ConceptLike | None = None,
    *,
    rounds: int | None = None,
    model: ModelLike = "ic",
    interviewed: PeopleLike | None = None,
    costs: str | None = None,
    max_cost: float | None = None,
    attended: PeopleLike | None = None,
    absent: PeopleLike | None = None,
    include: PeopleLike | None = None,
    exclude: PeopleLike | None = None,
    candidates: PeopleLike | None = None,
    at_most: LimitsLike | None = None,
    at_least: LimitsLike | None = None,
    breakdown: str | None = None,
    site: str | None = None,
    names: ColumnsLike | None = None,
    contacts: ColumnsLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    demands: bool = False,
    people: bool | None = None,
    solver: SolverLike = "frank_wolfe",
    device: DeviceLike = "auto",
    seed: int = 0,
    precision: float | None = None,
    samples: int | None = None,
    progress: ProgressCallback | bool | None = None,
) -> Campaign:
    """Play a campaign in rounds many times, choosing again after each, beside inviting all at once.

    Args:
        rounds: How many rounds. It must be given.
        k: The invitations of each round.
        max_cost: The money for each round.
        model: Its `attendance` is the chance that someone who is invited comes.

    The other keywords are those of `solve`.

    Example:
        >>> played = fairim.campaign(network, 2, rounds=2, model={"attendance": 0.5})
        >>> played.in_rounds.invited, len(played.result.seeds)
        (4.0, 2)
    """
    return cast(Campaign, _run("campaign", **locals()))


@checked_keywords
def interviews(
    network: NetworkLike,
    count: int | None = None,
    groups: GroupsLike | None = None,
    *,
    interviewed: PeopleLike | None = None,
    k: int | None = None,
    concept: ConceptLike | None = None,
    model: ModelLike = "ic",
    exclude: PeopleLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    device: DeviceLike = "auto",
    seed: int = 0,
    precision: float | None = None,
    progress: ProgressCallback | bool | None = None,
) -> Interviews:
    """Choose whom to interview next, and estimate what their answers will add to a plan.

    Args:
        network: Everyone on the roster, with the ties that are known so far, if any are.
        count: How many to choose. It must be given.
        interviewed: Who has answered so far. Leave it out before the first wave.
        k: The number of seeds of the plan that the survey is for.
        concept: That plan's concept.
        exclude: People who can be neither interviewed nor seeded.

    The other keywords are those of `solve`.

    Example:
        >>> import networkx as nx
        >>> len(fairim.interviews(nx.empty_graph(100), 5).people)
        5
    """
    return cast(Interviews, _run("interviews", **locals()))


@checked_keywords
def fit(
    network: NetworkLike,
    seeds: PeopleLike | None = None,
    adopted: PeopleLike | None = None,
    groups: GroupsLike | None = None,
    *,
    given: PeopleLike | None = None,
    checked: PeopleLike | None = None,
    background: float | None = None,
    interviewed: PeopleLike | None = None,
    model: ModelLike = "ic",
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
    device: DeviceLike = "auto",
    seed: int = 0,
    progress: ProgressCallback | bool | None = None,
) -> Fit:
    """Learn p from a pilot: who was seeded, and who had taken it up by the end.

    Args:
        network: As for `solve`. Separate sites in one network pool their evidence.
        seeds: Ids, a file of ids such as an earlier seeds.csv, a yes/no node attribute, or
            `"attribute=value"`. They all count as passing the message on.
        adopted: Who took it up, as `seeds`. It may list the seeds or leave them out.
        groups: The fit is checked for each of these. They do not have a p of their own.
        given: The config's name for `seeds`. Pass one of the two.
        checked: Who was followed up, if not everyone was. As `seeds`.
        background: Fixes the chance of taking it up with no friend's word, as with 0. By default
            it is fitted.
        interviewed: Who was asked for their ties, if not everyone was. As `seeds`. The other
            ties are then unknown, not absent.
        model: Only "ic" can be fitted.
        device: Not used: a fit runs on the CPU.

    The other keywords are those of `solve`.

    Returns:
        `p` and `background` with their 95% intervals, a `model` to plan with, and the checks.

    Example:
        >>> import networkx as nx
        >>> pilot = fairim.fit(nx.star_graph(40), [0], range(1, 11), background=0)
        >>> pilot.p.low < 10 / 40 < pilot.p.high
        True
        >>> len(fairim.solve(network, k=3, model=pilot.model).scenarios)
        3
    """
    return cast(Fit, _run("fit", **_seeds_as_given(locals())))


@checked_keywords
def inspect(
    network: NetworkLike,
    groups: GroupsLike | None = None,
    bins: BinsLike | None = None,
    blanks: Blanks = "group",
) -> Inspection:
    """Show what was understood of a network and its groups. Nothing is solved.

    The arguments are those of `solve`.

    Example:
        >>> found = fairim.inspect(network, groups="neighbourhood")
        >>> found.network["nodes"], [group.size for group in found.groups]
        (40, [22, 12, 6])
    """
    understood = data.as_network(network)
    found = data.describe(understood, data.make_groups(understood, groups, bins, blanks))
    return replace(
        found,
        config=Settings.parse(task="inspect", groups=groups, bins=bins, blanks=blanks).record(),
    )


def _seeds_as_given(arguments: dict[str, Any]) -> dict[str, Any]:
    keywords = dict(arguments)
    if (seeds := keywords.pop("seeds")) is not None:
        if keywords["given"] is not None:
            raise FairimError("seeds and given are two names for one list. Pass only one.")
        keywords["given"] = seeds
    return keywords


def _run(
    task: str, network: NetworkLike, progress: ProgressCallback | bool | None, **keywords: Any
) -> Outcome:
    if progress is True:
        with progress_bar() as show:
            return _run(task, network, show, **keywords)
    if progress is False:
        progress = None
    if progress is not None and not callable(progress):
        raise FairimError(
            f"progress must be a function of (stage, done, total), or True, not {progress!r}."
        )
    if keywords.get("concept") is None and keywords["groups"] is None:
        keywords["concept"] = "total"
    keywords["model"] = fitted_model(keywords["model"]) or keywords["model"]
    settings = Settings.parse(task=task, **keywords)
    # Only now, so that a bad keyword does not wait for torch.
    from fairim_torch.tasks import run_task

    understood = replace(data.as_network(network), as_passed=network)
    settings = settings.with_columns(partial(data.node_column_name, understood))
    return run_task(understood, settings, Announcing(progress))
