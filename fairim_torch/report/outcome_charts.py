"""What each chart of an outcome shows. The report, the page and `plot()` all draw these."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from fairim_torch.records import (
    BudgetRecord,
    CampaignFigures,
    CampaignRecord,
    ComparisonRecord,
    Estimate,
    FitRecord,
    FrontierRecord,
    GroupResult,
    InspectionRecord,
    InterviewsRecord,
    OutcomeRecord,
    ResultRecord,
    Spread,
)
from fairim_torch.report import fit, survey
from fairim_torch.report.charts import Bar, Bars, Chart, Columns, Point, Row, Scatter
from fairim_torch.report.formats import as_share, money
from fairim_torch.report.goals import (
    fairness,
    goal_name,
    goal_of,
    in_money,
    shared_goal_name,
)
from fairim_torch.report.group_names import GroupNames, Named
from fairim_torch.report.seed_sets import seed_sets, traded
from fairim_torch.report.spread import two_humps

_FAIRNESS_AXES = {
    "min_fraction": "Share of the least-reached group",
    "least_share": "Least share in a campaign",
}


def main_charts(outcome: OutcomeRecord) -> list[Chart]:
    """The charts that `plot()` draws, the most telling first."""
    charts: list[Chart | None]
    match outcome:
        case ResultRecord():
            humps = histogram_chart(outcome) if two_humps(outcome.histogram) else None
            charts = [group_bars(outcome) or total_bars(outcome), scenarios_chart(outcome), humps]
        case CampaignRecord():
            charts = [group_bars(outcome) or total_bars(outcome)]
        case ComparisonRecord():
            charts = [lists_chart(outcome), group_bars(outcome)]
        case FrontierRecord():
            charts = [lists_chart(outcome)]
        case BudgetRecord():
            charts = [budget_curve(outcome)]
        case InterviewsRecord():
            charts = [survey.chart(outcome)]
        case FitRecord():
            charts = [fit.chart(outcome)]
        case _:
            charts = [group_bars(outcome)]
    return [chart for chart in charts if chart]


def group_bars(outcome: OutcomeRecord) -> Bars | None:
    """Each group against its demand or target, under the seed sets worth setting side by side."""
    match outcome:
        case ResultRecord(lottery=lottery) if lottery:
            return _bars({"lottery": lottery.groups, "this draw": outcome.groups})
        case ResultRecord():
            return _bars({"": outcome.groups})
        case BudgetRecord():
            return group_bars(outcome.result)
        case CampaignRecord():
            return _bars({"in rounds": outcome.in_rounds.groups, "at once": outcome.at_once.groups})
        case ComparisonRecord():
            return _bars({name: result.groups for name, result in outcome.results.items()})
        case FrontierRecord():
            ends = (1, len(outcome.points))
            return _bars({f"point {end}": outcome.points[end - 1].groups for end in ends})
        case InspectionRecord() if outcome.groups:
            people = outcome.network["nodes"]
            rows = [Row(one.name, [Bar("", _exactly(one.size / people))]) for one in outcome.groups]
            return _labelled(Bars(rows, axis="Share of the network's people"), outcome.groups)
    return None


def _bars(series: Mapping[str, Sequence[GroupResult]]) -> Bars | None:
    name = shared_goal_name(list(series.values())) or goal_name([*series.values()][-1])

    def bar(label: str, group: GroupResult) -> Bar:
        plain = _bar(label, group, group.size)
        if (goal := goal_of(group, name)) is None:
            return plain
        return replace(plain, goal=goal.people / group.size, standing=goal.standing)

    rows = [
        Row(across[0].name, list(map(bar, series, across)), across[0].size)
        for across in zip(*series.values(), strict=True)
    ]
    return _labelled(Bars(rows, name), next(iter(series.values()))) if rows else None


def _bar(label: str, figures: GroupResult | ResultRecord | CampaignFigures, size: int) -> Bar:
    spread = figures.one_campaign
    if spread is not None:
        spread = Spread(spread.low / size, spread.median / size, spread.high / size)
    return Bar(label, as_share(figures.influence, size), spread=spread)


def _labelled(chart: Bars, groups: Sequence[Named]) -> Bars:
    names = GroupNames(groups)
    rows = [replace(row, name=names.label(row.name)) for row in chart.rows]
    return replace(chart, rows=rows, headings=names.headings(row.name for row in chart.rows))


def total_bars(outcome: OutcomeRecord) -> Bars:
    """Whole seed sets, for when there are no groups."""
    lists: dict[str, ResultRecord | CampaignFigures]
    lists = {one.name or "Everyone": one.result for one in seed_sets(outcome)}
    if isinstance(outcome, CampaignRecord):
        lists = {"In rounds": outcome.in_rounds, "At once": outcome.at_once}
    rows = [Row(name, [_bar("", one, outcome.network["nodes"])]) for name, one in lists.items()]
    return Bars(rows, axis="Share of everyone reached")


def lists_chart(outcome: ComparisonRecord | FrontierRecord) -> Chart:
    """The trade-off among the outcome's lists, or without groups their reach."""
    if isinstance(outcome, ComparisonRecord):
        results, line = outcome.results, range(0)
    else:
        results = {str(number): point for number, point in enumerate(outcome.points, 1)}
        line = range(len(results))
    if not all(result.groups for result in results.values()):
        return total_bars(outcome)
    chart = trade_off(list(results.items()), line, measure=traded(outcome))
    # Equal sets share a point, and so a label.
    alike: dict[tuple[Estimate, Estimate], list[Point]] = {}
    for point in chart.points:
        alike.setdefault((point.x, point.y), []).append(point)
    points = [
        replace(same[0], label=", ".join(point.label for point in same)) for same in alike.values()
    ]
    return replace(chart, points=points)


def trade_off(
    lists: Sequence[tuple[str, ResultRecord]],
    line: Collection[int],
    shown: int | None = None,
    measure: str = "min_fraction",
) -> Scatter:
    """Reach against a measure of fairness, with a point for each (label, result).

    A line joins the lists whose places are in `line`. Given `shown`, only that point is filled.
    """
    points = []
    for place, (label, result) in enumerate(lists):
        share = fairness(result, measure)
        points.append(Point(label, share, result.influence, shown in (None, place), place in line))
    return Scatter(points, _FAIRNESS_AXES[measure], "People reached", "share")


def histogram_chart(result: ResultRecord) -> Columns | None:
    """How many people one campaign reaches, and how often. An old result does not say."""
    if result.histogram is None or result.one_campaign is None:
        return None
    return Columns(result.histogram, result.one_campaign, result.influence.mean)


def budget_curve(budget: BudgetRecord) -> Scatter | None:
    """Reach against the number of seeds, or against their cost."""
    priced, points = in_money(budget), []
    for one in budget.curve:
        label, size = (money(one.cost), one.cost or 0.0) if priced else (f"k={one.k}", one.k)
        label *= size == (budget.cost if priced else budget.k)
        points.append(Point(label, _exactly(size), one.influence, one.met is not False))
    name = goal_name(budget.result.groups) or "target"
    has_floor = any(one.met is not None for one in budget.curve)
    kinds = (f"every {name} met", "falls short") if has_floor else None
    axis, kind = ("Cost", "money") if priced else ("Seeds", "whole")
    return Scatter(points, axis, "People reached", kind, kinds) if points else None


def scenarios_chart(result: ResultRecord) -> Scatter | None:
    """The list's share against p. Each list for one p alone is a thin line, marked at that p."""
    scenarios = result.scenarios
    if len(scenarios) < 2:
        return None

    def point(place: int, share: float) -> Point:
        return Point("", _exactly(place), _exactly(share))

    return Scatter(
        [point(place, each.share_of_best) for place, each in enumerate(scenarios)],
        "p, the chance that a tie passes the message on",
        "Share of the best for that p",
        "named",
        kinds=("this list", "a list for that p alone"),
        y_kind="share",
        x_names=[f"{each.p:g}" for each in scenarios],
        beside=[[point(*pair) for pair in enumerate(each.own_shares)] for each in scenarios],
    )


def _exactly(value: float) -> Estimate:
    return Estimate(value, value, value)
