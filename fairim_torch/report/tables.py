"""The tables that the terminal, the notebook and the page share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from fairim_torch.records import (
    BudgetPoint,
    BudgetRecord,
    ComparisonRecord,
    Estimate,
    GroupResult,
    InspectionRecord,
    Lottery,
    ResultRecord,
)
from fairim_torch.report import person_names, survey
from fairim_torch.report.blocks import Table
from fairim_torch.report.formats import (
    MISSING,
    amount,
    amount_with_margin,
    decimals_for,
    frequency,
    margin,
    money,
    percent,
    percent_with_margin,
    round_up,
    share_decimals,
)
from fairim_torch.report.goals import StatedGoal, goal_name, goal_of, goals, shared_goal_name, unmet
from fairim_torch.report.group_names import NO_HEADING, GroupNames
from fairim_torch.report.rules import random_seeds_cell, shown_differences
from fairim_torch.report.seed_sets import SeedSet
from fairim_torch.report.sentences import shortfall
from fairim_torch.report.spread import Figures, missed_cell, one_campaign
from fairim_torch.report.worst_off import least_chance_cell

_MET = {"met": "yes", "close": "close"}
# A survey's node table can have hundreds of columns; seeds.csv has them all.
_ATTRIBUTES_SHOWN = 6
# More columns than these leave no room for the names of the groups.
_LISTS_ACROSS = 7


def table_of(
    columns: dict[str, list[str]],
    words: Sequence[str] = (),
    footer: bool = False,
    own_line: str | None = None,
) -> Table:
    """A table from its columns, leaving out those with nothing to say."""
    kept = {
        name: cells
        for place, (name, cells) in enumerate(columns.items())
        if place == 0 or set(cells) - {"", MISSING}
    }
    rows = list(zip(*kept.values(), strict=True))
    text = [0, *(place for place, name in enumerate(kept) if name in words)]
    apart = list(kept).index(own_line) if own_line in kept else None
    return Table(
        list(kept), rows[:-1] if footer else rows, rows[-1] if footer else None, text, apart
    )


def by_group(table: Table, groups: Sequence[GroupResult]) -> Table:
    """A table whose rows start with the groups' names, with labels under headings instead."""
    if not groups:
        return table
    names = GroupNames(groups)
    return replace(
        table,
        header=[names.shared_heading or NO_HEADING, *table.header[1:]],
        rows=[[names.label(name), *cells] for name, *cells in table.rows],
        headings={} if names.shared_heading else names.headings(row[0] for row in table.rows),
    )


def estimate_cells(estimates: Sequence[Estimate], sign: str = "") -> list[str]:
    """Numbers of people with their margins, all to the same decimals."""
    places = decimals_for(*(estimate.mean for estimate in estimates))
    return [amount_with_margin(estimate, places, sign) for estimate in estimates]


def reach_columns(rows: Sequence[Figures]) -> dict[str, list[str]]:
    """The people reached: the range of one campaign where it is known, then the mean."""
    ranges = [one_campaign(row) or "" for row in rows]
    means = estimate_cells([row.influence for row in rows])
    return {"One campaign": ranges, "Average" if any(ranges) else "Reached": means}


def share_cells(shares: Sequence[float | None], extra_decimals: int = 0) -> list[str]:
    """Shares as percentages, all to the same decimals."""
    places = share_decimals(share for share in shares if share is not None) + extra_decimals
    return [percent(share, places) for share in shares]


def groups_table(result: ResultRecord, shares: bool = True) -> Table:
    """A row for each group. `shares` is false under a chart that has them, and the sizes."""
    groups, people = result.groups, result.network["nodes"]
    reached = [*(group.influence for group in groups), result.influence]
    places = decimals_for(*(estimate.mean for estimate in reached))
    name = goal_name(groups)
    held = [goal_of(group, name) for group in groups]

    def optional(cell: Callable[[GroupResult], float | None], decimals: int) -> list[str]:
        values = [cell(group) for group in groups]
        return [*("" if value is None else amount(value, decimals) for value in values), ""]

    columns = {
        "Group": [*(group.name for group in groups), "Everyone"],
        "People": [*(f"{group.size:,}" for group in groups), f"{people:,}"],
        "Surveyed": survey.interviewed_cells(result),
        "Seeds": [*(f"{group.seeds:,}" for group in groups), f"{len(result.seeds):,}"],
        "Came": optional(lambda group: group.attended, 0),
        "Seats": optional(lambda group: group.seats, 0),
        **reach_columns([*groups, result]),
        "Share": share_cells(
            [*(group.fraction for group in groups), result.influence.mean / people]
        ),
        "Missed": [*map(missed_cell, groups), ""],
        "Demand": optional(lambda group: group.demand, places),
        "Target": optional(lambda group: group.target, places),
        "Met": [*map(_met, held), ""],
    }
    if result.attended:
        columns["Came"][-1] = f"{len(result.attended):,}"
    if not shares:
        del columns["Share"], columns["People"]
    return by_group(table_of(columns, ["Met"], footer=bool(groups), own_line="Group"), groups)


def _met(goal: StatedGoal | None) -> str:
    if goal is None:
        return ""
    return f"{shortfall(goal)} short" if goal.standing == "short" else _MET[goal.standing]


def lottery_groups_table(lottery: Lottery, people: int) -> Table:
    """What each group can expect before the draw, in a network of so many `people`."""
    groups = lottery.groups
    columns = {
        "Group": [*(group.name for group in groups), "Everyone"],
        "People": [*(f"{group.size:,}" for group in groups), f"{people:,}"],
        "Expected": estimate_cells([*(group.influence for group in groups), lottery.influence]),
        "Share": share_cells(
            [*(group.fraction for group in groups), lottery.influence.mean / people]
        ),
    }
    return by_group(table_of(columns, footer=True, own_line="Group"), groups)


def lottery_sets_table(lottery: Lottery) -> Table:
    """Each set by how it differs from the one drawn, which is listed in full elsewhere."""
    drawn = set(map(str, lottery.sets[lottery.drawn]))
    numbers = range(len(lottery.sets))
    columns = {
        "Set": [f"{n + 1} (drawn)" if n == lottery.drawn else f"{n + 1}" for n in numbers],
        "Probability": share_cells(lottery.probabilities),
        "Seeds not in the draw": [f"{len(set(map(str, one)) - drawn):,}" for one in lottery.sets],
    }
    return table_of(columns)


def seeds_table(result: ResultRecord, most_rows: int) -> Table:
    """What each seed adds, and who could stand in."""
    details = result.seed_details[:most_rows]
    if not details:
        return Table(["Seed"], [[str(seed)] for seed in result.seeds[:most_rows]])
    known = dict.fromkeys(name for seed in details for name in seed.attributes)
    # Names stand in the first column, and contact details belong in the workbook.
    private = {*person_names.columns(result, "names"), *person_names.columns(result, "contacts")}
    names = [name for name in known if name not in private][:_ATTRIBUTES_SHOWN]
    labels = person_names.person_labels(result)
    attributes = f"Attributes: {', '.join(names)}"
    groups = GroupNames(result.groups)
    columns = {
        "Seed": [labels[str(seed.id)] for seed in details],
        "Cost": [money(seed.cost) for seed in details],
        "Lost without": estimate_cells([seed.loss for seed in details]),
        "Mostly reaches": [groups.brief(seed.reaches or "") for seed in details],
        "Stand-in": [
            "" if seed.stand_in is None else labels[str(seed.stand_in)] for seed in details
        ],
        attributes: [", ".join(one.attributes.get(n) or "?" for n in names) for one in details],
    }
    return table_of(columns, ["Mostly reaches", "Stand-in", attributes], own_line=attributes)


def sets_table(sets: Sequence[SeedSet]) -> Table:
    """A row for each of a comparison's or a frontier's seed sets."""
    results = [one.result for one in sets]
    name = shared_goal_name([result.groups for result in results]) or "demand"

    def met(result: ResultRecord) -> str:
        standings = [goal.standing for goal in goals(result.groups, name)]
        close = f", {standings.count('close')} close" if "close" in standings else ""
        return f"{standings.count('met')} of {len(standings)}{close}" if standings else ""

    sizes = [f"{result.k:,}" for result in results]
    columns = {
        "Set": [one.name for one in sets],
        "Seeds": sizes if len(set(sizes)) > 1 else [""] * len(sets),
        "Cost": [money(result.cost) for result in results],
        "Average" if results[0].one_campaign else "Reached": estimate_cells(
            [result.influence for result in results]
        ),
        "Random seeds": [random_seeds_cell(result) for result in results],
        "Least chance": [least_chance_cell(result) for result in results],
        "Least-reached group": share_cells([result.min_fraction for result in results], 1),
        f"{name.capitalize()}s met": [met(result) for result in results],
        "Price of fairness": [amount(result.price_of_fairness, 3) for result in results],
        "Worst share": share_cells([worst_share(result) for result in results]),
    }
    if any(result.scenarios for result in results):
        # It would hold for the middle p alone, and a phone has no room for both.
        del columns["Price of fairness"]
    return table_of(columns, [f"{name.capitalize()}s met"], own_line="Set")


def one_campaign_table(sets: Sequence[SeedSet]) -> Table | None:
    """What one campaign may see under each seed set. Old results do not say."""
    results = [one.result for one in sets]
    if not all(result.one_campaign for result in results):
        return None
    columns = {
        "Set": [one.name for one in sets],
        "One campaign": [one_campaign(result) or "" for result in results],
    }
    shares = [result.least_share for result in results if result.least_share]
    if len(results[0].groups) > 1 and len(shares) == len(results):
        places = share_decimals(share.mean for share in shares) + 1
        columns |= {
            "Some group missed": [frequency(result.chance_of_none) for result in results],
            "Least share": [percent_with_margin(share, places) for share in shares],
            "Mutual fairness": [amount(result.mutual_fairness, 3) for result in results],
        }
    return table_of(columns, own_line="Set")


def worst_share(result: ResultRecord) -> float | None:
    """The least, over the values of p, of the list's share of the best for that p."""
    return min((scenario.share_of_best for scenario in result.scenarios), default=None)


def shares_tables(comparison: ComparisonRecord) -> Iterator[Table]:
    """Each group's share reached under each seed set, in tables that fit a terminal."""
    results = comparison.results
    groups = next(iter(results.values())).groups
    places = share_decimals(group.fraction for one in results.values() for group in one.groups)
    parts = -(-len(results) // _LISTS_ACROSS)
    across = -(-len(results) // parts)
    for first in range(0, len(results), across):
        names = list(results)[first : first + across]
        rows = [
            [group.name, *(percent(results[name].groups[row].fraction, places) for name in names)]
            for row, group in enumerate(groups)
        ]
        yield by_group(Table(["Group", *names], rows), groups)


def differences_table(comparison: ComparisonRecord) -> Table:
    """The paired differences between lists, and whether each is more than noise."""
    pairs = shown_differences(comparison)
    shares = [result.min_fraction or 0.0 for result in comparison.results.values()]
    places = share_decimals(shares) + 1

    def points(gap: Estimate | None) -> str:
        if gap is None:
            return ""
        return f"{100 * gap.mean:+z.{places}f} ±{round_up(100 * margin(gap), places):.{places}f}"

    def verdict(gap: Estimate | None) -> str:
        return "" if gap is None else "more" if gap.low > 0 else "less" if gap.high < 0 else "level"

    columns = {
        "Difference": [f"{pair.first} - {pair.second}" for pair in pairs],
        "People reached": estimate_cells([pair.influence for pair in pairs], "+"),
        " ": [verdict(pair.influence) for pair in pairs],
        "Least-reached, points": [points(pair.min_fraction) for pair in pairs],
        "  ": [verdict(pair.min_fraction) for pair in pairs],
    }
    return table_of(columns, [" ", "  "], own_line="Difference")


def curve_table(budget: BudgetRecord) -> Table:
    """A row for each budget that was tried."""
    curve, result = budget.curve, budget.result

    def met(point: BudgetPoint) -> str:
        if point.met and list(point.seeds) == list(result.seeds) and unmet(result.groups):
            return _MET["close"]
        return {True: "yes", False: "no", None: ""}[point.met]

    columns = {
        "Seeds": [f"{point.k:,}" for point in curve],
        "Cost": [money(point.cost) for point in curve],
        **reach_columns(curve),
        "Least-reached group": share_cells([point.min_fraction for point in curve], 1),
        "Met": [met(point) for point in curve],
    }
    return table_of(columns, ["Met"])


def sizes_table(inspection: InspectionRecord) -> Table:
    """The groups by their full names, which are those that settings and result.json use."""
    groups = inspection.groups
    columns = {
        "Group": [group.name for group in groups],
        "People": [f"{group.size:,}" for group in groups],
        "Share": share_cells([group.size / inspection.network["nodes"] for group in groups]),
    }
    return table_of(columns)
