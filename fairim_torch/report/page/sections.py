"""The sections of the page between its opening and its assumptions."""

from collections.abc import Iterator
from dataclasses import replace

from fairim_torch.errors import counted
from fairim_torch.records import (
    BudgetRecord,
    CampaignRecord,
    ComparisonRecord,
    FitRecord,
    FrontierRecord,
    InspectionRecord,
    InterviewsRecord,
    Lottery,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report import (
    campaign,
    facts,
    fit,
    outcome_charts,
    scenarios,
    sentences,
    spread,
    survey,
    tables,
)
from fairim_torch.report.breakdown import ROWS_IN_REPORT, breakdown_blocks
from fairim_torch.report.charts import Scatter
from fairim_torch.report.page.groups_picture import groups_picture
from fairim_torch.report.page.markup import blocks, paragraph, table, text
from fairim_torch.report.page.people_picture import people_picture
from fairim_torch.report.page.svg_charts import chart_html
from fairim_torch.report.person_names import person_labels
from fairim_torch.report.seed_sets import SeedSet, asked_concept, seed_sets
from fairim_torch.report.summary import DIFFERENCES_NOTE, quality, sets_blocks, table_meaning

# A heading and its parts, as HTML.
Section = tuple[str, list[str]]
# About six printed pages; seeds.csv holds the rest.
_SEED_ROWS = 300


def sections(outcome: OutcomeRecord) -> Iterator[Section]:
    """The outcome's own sections, in the order in which a planner asks."""
    if isinstance(outcome, InspectionRecord):
        yield "What was understood", [blocks(facts.understood(outcome))]
        if sizes := outcome_charts.group_bars(outcome):
            yield "The groups", [chart_html(sizes), table(tables.sizes_table(outcome))]
        return
    if isinstance(outcome, InterviewsRecord):
        yield "Where the survey stands", [chart_html(survey.chart(outcome))]
        yield "Whom to interview", [blocks(list(survey.figures(outcome, survey.ON_A_PAGE)))]
        return
    if isinstance(outcome, FitRecord):
        parts = [chart_html(fit.chart(outcome)), blocks(list(fit.figures(outcome)))]
        yield "The real pilot, and simulated ones", parts
        return
    if isinstance(outcome, CampaignRecord):
        chart = outcome_charts.group_bars(outcome) or outcome_charts.total_bars(outcome)
        yield (
            "In rounds, or at once",
            [chart_html(chart), blocks(list(campaign.figures(outcome)))],
        )
        yield "The first round", _seeds(outcome.result)
        return
    sets = seed_sets(outcome)
    match outcome:
        case ComparisonRecord():
            yield "The comparison", _comparison(outcome)
        case FrontierRecord():
            yield "The frontier", _trade_off(outcome)
        case BudgetRecord():
            yield "Reach against the budget", _curve(outcome)
    if isinstance(outcome, ResultRecord | BudgetRecord):
        yield "What one campaign may see", _one_campaign(sets[0].result)
    if groups := _groups(outcome, sets):
        yield "How each group fares", groups
    if isinstance(outcome, ResultRecord | BudgetRecord):
        result = sets[0].result
        if result.breakdown:
            yield "The breakdown", [blocks(breakdown_blocks(result, ROWS_IN_REPORT))]
        if result.scenarios:
            yield "If p is lower or higher", _scenarios(result)
        if result.lottery:
            yield "The lottery", _lottery(result.lottery, result.network["nodes"])
        yield "The seeds", _seeds(result)
    else:
        yield "The seeds", [_seed_list(one) for one in sets]
    if network := _network(outcome):
        yield "The network", network
    if isinstance(outcome, ResultRecord | BudgetRecord) and (notes := quality(sets[0].result)):
        yield "Against other lists", [blocks(notes)]


def _one_campaign(result: ResultRecord) -> list[str]:
    if (chart := outcome_charts.histogram_chart(result)) is None:
        return []
    notes = [
        "The same seeds reach more people in one campaign and fewer in another, by chance. "
        f"Half of all campaigns reach {chart.spread.median:,.0f} or more.",
        spread.fairness_in_one_campaign(result),
    ]
    return [chart_html(chart), *map(paragraph, filter(None, notes))]


def _groups(outcome: OutcomeRecord, sets: list[SeedSet]) -> list[str]:
    chart = outcome_charts.group_bars(outcome)
    if chart is None:
        return []
    parts = [chart_html(chart)]
    meaning = (
        sentences.goal_definition(chart.goal_name, sets[0].result) if chart.goal_name else None
    )
    if isinstance(outcome, ResultRecord | BudgetRecord):
        result = sets[0].result
        parts += [paragraph("The figures of this draw:")] if result.lottery else []
        parts.append(table(tables.groups_table(result, shares=False)))
        meaning = table_meaning(result)
    return [*parts, paragraph(meaning, "detail") if meaning else ""]


def _trade_off(outcome: ComparisonRecord | FrontierRecord) -> list[str]:
    chart = outcome_charts.lists_chart(outcome)
    hint = "Higher reaches more people; further right is fairer."
    return [
        paragraph(hint) if isinstance(chart, Scatter) else "",
        chart_html(chart),
        blocks(sets_blocks(outcome)),
    ]


def _comparison(comparison: ComparisonRecord) -> list[str]:
    parts = _trade_off(comparison)
    if comparison.differences:
        parts += [
            table(tables.differences_table(comparison)),
            paragraph(DIFFERENCES_NOTE, "detail"),
        ]
    return parts


def _curve(budget: BudgetRecord) -> list[str]:
    chart = outcome_charts.budget_curve(budget)
    return [chart_html(chart), table(tables.curve_table(budget))] if chart else []


def _scenarios(result: ResultRecord) -> list[str]:
    parts = [
        table(scenarios.scenarios_table(result)),
        paragraph(scenarios.scenarios_meaning(result), "detail"),
    ]
    if chart := outcome_charts.scenarios_chart(result):
        hint = "Each dashed line shows how a list chosen for one p alone does at the others."
        return [paragraph(hint), chart_html(chart), *parts]
    return parts


def _lottery(lottery: Lottery, people: int) -> list[str]:
    return [
        paragraph(
            "The lottery is fair before the draw: one set alone may leave a group behind. Each "
            f"set has its own file, such as seeds_set_{lottery.drawn + 1}.csv for the one drawn."
        ),
        table(tables.lottery_sets_table(lottery)),
        paragraph("What each group can expect before the draw:"),
        table(tables.lottery_groups_table(lottery, people)),
    ]


def _seeds(result: ResultRecord) -> list[str]:
    parts = [table(tables.seeds_table(result, _SEED_ROWS))]
    if result.seed_details:
        meaning = (
            'Seeds are the people asked to start the message. "Lost without" is how many fewer '
            "people are reached if one drops out, and the stand-in is their best replacement."
        )
        parts.insert(0, paragraph(meaning))
    if len(result.seeds) > _SEED_ROWS:
        more = counted(len(result.seeds) - _SEED_ROWS, "more seed")
        parts.append(paragraph(f"seeds.csv has these and {more}.", "detail"))
    return parts


def _seed_list(one: SeedSet) -> str:
    return (
        f'<div class="set"><h3>{text(one.name)} <span>{one.seeds_file}</span></h3>'
        f"{paragraph(sentences.seed_list(one.result))}</div>"
    )


def _network(outcome: OutcomeRecord) -> list[str]:
    # Of several sets, most readers will take the one for the concept that they asked for.
    for one in sorted(seed_sets(outcome), key=lambda one: one.name != asked_concept(outcome)):
        sketch = one.result.sketch
        if sketch and len(sketch.labels) > (sketch.level != "people"):
            whose = [paragraph(f'With the seeds of "{one.name}".')] if one.name else []
            if sketch.level == "people":
                names = person_labels(one.result)
                sketch = replace(sketch, labels=[names.get(who, who) for who in sketch.labels])
            picture = people_picture if sketch.level == "people" else groups_picture
            return [*whose, picture(sketch, one.result.groups)]
    return []
