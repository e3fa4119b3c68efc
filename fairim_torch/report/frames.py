"""Outcomes and their parts as pandas tables."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.records import (
    BudgetRecord,
    CampaignFigures,
    CampaignRecord,
    CampaignScenario,
    ComparisonRecord,
    Estimate,
    FrontierRecord,
    GroupResult,
    InspectionRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report.seed_sets import seed_sets
from fairim_torch.report.sheets import attribute_columns

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]
_SET_FIELDS = ("k", "influence", "min_fraction", "mean_violation", "demands_met")
_SCENARIO_FIELDS = ("p", "influence", "min_fraction", "share_of_best", "met", "mean_violation")
_CAMPAIGN_FIELDS = ("influence", "min_fraction", "invited", "came", "cost")


def to_frame(outcome: OutcomeRecord, table: str | None) -> "pandas.DataFrame":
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
    match outcome:
        case CampaignRecord():
            return (own := _campaign_tables(outcome)) | tables | own
        case ComparisonRecord():
            return {"sets": each(_set), **tables, "differences": lambda: _differences(outcome)}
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
    """A record's fields, with each estimate as three columns."""
    row: Row = {}
    for name in names or [field.name for field in fields(record)]:
        value = getattr(record, name)
        if isinstance(value, Estimate):
            row |= {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}
        else:
            row[name] = value
    return row


def _groups(result: ResultRecord) -> list[Row]:
    if result.groups:
        return [_flat(group) for group in result.groups]
    people = result.network["nodes"]
    share = result.influence.mean / people
    return [_flat(GroupResult("everyone", people, result.k, share, result.influence))]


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
    pairs = zip(result.people.ids, result.people.chance, strict=True)
    return ({"id": person, "chance": chance} for person, chance in pairs)


def _set(result: ResultRecord) -> list[Row]:
    matched = ["random_seeds"] if result.random_seeds else []
    row = _flat(result, [*_SET_FIELDS, *_priced(result), "price_of_fairness", "seeds", *matched])
    if found := result.worst_off:
        row |= {
            "min_chance": 0.0 if found.unreached else found.chance.mean,
            "unreached": found.unreached,
        }
    return [row]


def _differences(comparison: ComparisonRecord) -> Iterable[Row]:
    names = ["first", "second", "influence", "min_fraction"]
    return (_flat(pair, names) for pair in comparison.differences)
