"""Outcomes and their parts as pandas tables."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, fields, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.records import (
    BudgetRecord,
    CampaignFigures,
    CampaignRecord,
    CampaignScenario,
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
from fairim_torch.report import survey
from fairim_torch.report.rules import baseline
from fairim_torch.report.seed_sets import seed_sets
from fairim_torch.report.sheets import attribute_columns, wilson_interval

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]
_SPREAD_FIELDS = ("one_campaign", "chance_of_none", "least_share")
_PAIRED_FIELDS = ("influence", "min_fraction", "least_share")
_SET_FIELDS = ("k", "influence", "min_fraction", "mean_violation", "demands_met")
_SCENARIO_FIELDS = (
    "p",
    "influence",
    "min_fraction",
    "share_of_best",
    "met",
    "mean_violation",
    *_SPREAD_FIELDS,
)
_CAMPAIGN_FIELDS = ("influence", "min_fraction", "invited", "came", "cost", *_SPREAD_FIELDS)


def to_frame(outcome: OutcomeRecord, table: str | None) -> "pandas.DataFrame":
    """The table of that name, or for None the main one."""
    import pandas

    makers = _tables(outcome)
    name = next(iter(makers)) if table is None else table
    if name not in makers:
        raise unknown_choice("table", name, makers)
    return pandas.DataFrame(list(makers[name]()))


def _tables(outcome: OutcomeRecord) -> dict[str, Callable[[], Iterable[Row]]]:
    """The tables of an outcome by name, the default first."""
    if isinstance(outcome, InspectionRecord):
        return {"groups": lambda: map(_flat, outcome.groups)}
    if isinstance(outcome, InterviewsRecord):
        return {
            "people": lambda: survey.rows(outcome),
            "groups": lambda: map(_flat, outcome.groups),
        }
    if isinstance(outcome, FitRecord):
        return {
            "estimates": lambda: (
                {"name": name, **_flat(getattr(outcome, name))} for name in ("p", "background")
            ),
            "distances": lambda: map(_flat, outcome.distances),
            "groups": lambda: map(_flat, outcome.groups or [outcome.everyone]),
        }
    sets = seed_sets(outcome)

    def each(rows: Callable[[ResultRecord], Iterable[Row]]) -> Callable[[], Iterable[Row]]:
        return lambda: (
            {"set": one.name, **row} if one.name else row
            for one in sets
            for row in rows(one.result)
        )

    tables = {"groups": each(_groups), "seeds": each(_seeds), "people": each(_people)}
    if any(one.result.scenarios for one in sets):
        tables["scenarios"] = each(
            lambda result: (_flat(one, _SCENARIO_FIELDS) for one in result.scenarios)
        )
    if any(one.result.breakdown for one in sets):
        tables["breakdown"] = each(lambda result: map(_flat, result.breakdown))
    if any(one.result.histogram for one in sets):
        tables["histogram"] = each(_histogram)
    match outcome:
        case CampaignRecord():
            return (own := _campaign_tables(outcome)) | tables | own
        case ComparisonRecord():
            return {
                "sets": lambda: _compared(outcome),
                **tables,
                "differences": lambda: _differences(outcome),
            }
        case FrontierRecord():
            return {"sets": each(_set), **tables}
        case BudgetRecord():
            return {"curve": lambda: map(_flat, outcome.curve), **tables}
        case ResultRecord(lottery=lottery) if lottery:
            tables["lottery"] = lambda: (
                {"probability": chance, "drawn": number == lottery.drawn, "seeds": list(seeds)}
                for number, (chance, seeds) in enumerate(
                    zip(lottery.probabilities, lottery.sets, strict=True)
                )
            )
    return tables


def _campaign_tables(campaign: CampaignRecord) -> dict[str, Callable[[], Iterable[Row]]]:
    """The figures of both ways of inviting, in place of the first round's."""

    def ways(both: CampaignRecord | CampaignScenario) -> list[tuple[Row, CampaignFigures]]:
        return [({"set": "in rounds"}, both.in_rounds), ({"set": "at once"}, both.at_once)]

    tables: dict[str, Callable[[], Iterable[Row]]] = {
        "sets": lambda: (name | _flat(way, _CAMPAIGN_FIELDS) for name, way in ways(campaign)),
        "groups": lambda: (
            name | _flat(group) for name, way in ways(campaign) for group in way.groups
        ),
    }
    if campaign.scenarios:
        tables["scenarios"] = lambda: (
            name | {"p": each.p} | _flat(way, _CAMPAIGN_FIELDS)
            for each in campaign.scenarios
            for name, way in ways(each)
        )
    return tables


def _flat(record: Any, names: Iterable[str] | None = None) -> Row:
    """A record's fields, with each estimate and each spread as three columns."""
    row: Row = {}
    for name in names or [field.name for field in fields(record)]:
        value = getattr(record, name)
        if isinstance(value, Estimate):
            row |= {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}
        elif isinstance(value, Spread):
            row |= {f"{name}_{end}": people for end, people in asdict(value).items()}
        else:
            row[name] = value
    return row


def _groups(result: ResultRecord) -> list[Row]:
    if result.groups:
        return [_flat(group) for group in result.groups]
    people = result.network["nodes"]
    share = result.influence.mean / people
    everyone = GroupResult("everyone", people, result.k, share, result.influence)
    return [_flat(replace(everyone, one_campaign=result.one_campaign))]


def _seeds(result: ResultRecord) -> list[Row]:
    columns = attribute_columns(result)
    return [
        {"id": seed.id}
        | {column: seed.attributes.get(name) for name, column in columns.items()}
        | _flat(seed, ["loss", "reaches", "stand_in", *_priced(result)])
        for seed in result.seed_details
    ] or [{"id": seed} for seed in result.seeds]


def _priced(result: ResultRecord) -> list[str]:
    return [] if result.cost is None else ["cost"]


def _people(result: ResultRecord) -> Iterable[Row]:
    if result.people is None:
        raise FairimError("This result holds no chances for each person. Run it with people=True.")
    people, chosen = result.people, set(map(str, [*result.seeds, *result.attended]))
    intervals = {chance: wilson_interval(chance, people.cascades) for chance in set(people.chance)}
    return (
        {"id": who, "chance": chance, "chance_low": low, "chance_high": high}
        | {"seed": str(who) in chosen}
        for who, chance in zip(people.ids, people.chance, strict=True)
        for low, high in [intervals[chance]]
    )


def _histogram(result: ResultRecord) -> Iterable[Row]:
    edges, shares = (
        (result.histogram.edges, result.histogram.shares) if result.histogram else ((), ())
    )
    bins = zip(pairwise(edges), shares, strict=True)
    return ({"at_least": low, "fewer_than": high, "share": share} for (low, high), share in bins)


def _set(result: ResultRecord) -> list[Row]:
    matched = ["random_seeds"] if result.random_seeds else []
    row = _flat(result, [*_SET_FIELDS, *_priced(result), "price_of_fairness", "seeds", *matched])
    if found := result.worst_off:
        row |= {
            "min_chance": 0.0 if found.unreached else found.chance.mean,
            "unreached": found.unreached,
        }
    return [row | _flat(result, [*_SPREAD_FIELDS, "mutual_fairness"])]


def _compared(comparison: ComparisonRecord) -> Iterable[Row]:
    """Each list's figures, and its paired differences from the baseline's."""
    base = baseline(comparison)
    pairs = {(pair.first, pair.second): pair for pair in comparison.differences}
    for name, result in comparison.results.items():
        row = {"set": name, **_set(result)[0], "baseline": base}
        pair, sign = (
            (pairs[name, base], 1) if (name, base) in pairs else (pairs.get((base, name)), -1)
        )
        for figure in _PAIRED_FIELDS:
            if gap := pair and getattr(pair, figure):
                low, high = sorted([sign * gap.low, sign * gap.high])
                key = f"{figure}_difference"
                row |= {key: sign * gap.mean, f"{key}_low": low, f"{key}_high": high}
        yield row


def _differences(comparison: ComparisonRecord) -> Iterable[Row]:
    return (_flat(pair, ["first", "second", *_PAIRED_FIELDS]) for pair in comparison.differences)
