"""What the terminal and the notebook show of each outcome, in order."""

from collections.abc import Iterator

from fairim_torch.errors import counted
from fairim_torch.records import (
    BudgetRecord,
    CampaignRecord,
    ComparisonRecord,
    FitRecord,
    FrontierRecord,
    InspectionRecord,
    InterviewsRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report import (
    campaign,
    facts,
    fit,
    headline,
    scenarios,
    sentences,
    spread,
    survey,
    tables,
)
from fairim_torch.report.advice import shortfall_cause
from fairim_torch.report.blocks import GAP, Block, Note
from fairim_torch.report.breakdown import ROWS_ON_SCREEN, breakdown_blocks
from fairim_torch.report.formats import inert
from fairim_torch.report.seed_sets import seed_sets

DIFFERENCES_NOTE = (
    'Differences are paired on the same simulations; "level" means within sampling error.'
)


def summary(outcome: OutcomeRecord, verbose: bool = False) -> list[Block]:
    """The answer, its figures, and what it is about. `verbose` adds how it was found."""
    blocks: list[Block] = [Note(headline.title(outcome), "title"), GAP, headline.answer(outcome)]
    blocks += [GAP, *_body(outcome), GAP, Note(facts.network_line(outcome), "detail")]
    if note := facts.generated_note(outcome):
        blocks.append(Note(note, "detail"))
    if verbose and (method := method_notes(outcome)):
        blocks += [GAP, *(Note(text, "detail") for text in method)]
    if warnings := facts.all_warnings(outcome):
        blocks += [GAP, *(Note(warning, "warning") for warning in warnings)]
    return blocks


def one_line(outcome: OutcomeRecord) -> str:
    """The outcome's repr."""
    parts = []
    match outcome:
        case ResultRecord():
            parts = [f"concept={outcome.concept!r}", f"k={outcome.k}"]
            parts.append(f"influence={outcome.influence.mean:.6g}")
            if outcome.min_fraction is not None:
                parts.append(f"min_fraction={outcome.min_fraction:.3g}")
        case ComparisonRecord():
            parts = list(map(inert, outcome.results))
        case FrontierRecord():
            parts = [counted(len(outcome.points), "point")]
        case BudgetRecord():
            parts = [f"k={outcome.k}"] + [f"cost={outcome.cost}"] * (outcome.cost is not None)
        case CampaignRecord():
            parts = [
                f"rounds={outcome.rounds}",
                f"influence={outcome.in_rounds.influence.mean:.6g}",
            ]
        case InterviewsRecord():
            parts = [counted(len(outcome.people), "person", "people")]
        case FitRecord():
            parts = [f"p={outcome.p.mean:.3g}", f"background={outcome.background.mean:.3g}"]
        case InspectionRecord():
            parts = [f"nodes={outcome.network['nodes']}", counted(len(outcome.groups), "group")]
    return f"<{type(outcome).__name__} {', '.join(parts)}>"


def _body(outcome: OutcomeRecord) -> Iterator[Block]:
    match outcome:
        case ResultRecord():
            yield from _result(outcome)
        case ComparisonRecord():
            yield from _comparison(outcome)
        case FrontierRecord():
            yield from sets_blocks(outcome)
        case BudgetRecord():
            yield from (tables.curve_table(outcome), GAP, *_result(outcome.result))
        case CampaignRecord():
            yield from campaign.figures(outcome)
        case InterviewsRecord():
            yield from survey.figures(outcome)
        case FitRecord():
            yield from fit.figures(outcome)
        case InspectionRecord():
            yield from facts.understood(outcome)
            if outcome.groups:
                yield from (GAP, tables.sizes_table(outcome))


def method_notes(outcome: OutcomeRecord) -> list[str]:
    """How the figures were reached: what is left open, stages, solver, samples and device."""
    results = [one.result for one in seed_sets(outcome)]
    if not results:
        return []
    notes: list[str | None] = []
    if isinstance(outcome, ResultRecord | BudgetRecord):
        notes += [shortfall_cause(results[0]), sentences.open_question(results[0])]
        if outcome.task != "evaluate":
            notes += [sentences.objective(results[0]), sentences.solver(results[0])]
    most_sampled = max(results, key=lambda result: result.sampling.rows)
    notes.append(
        " ".join(filter(None, [sentences.sampling(most_sampled), facts.run_line(outcome)]))
    )
    return [note for note in notes if note]


def sets_blocks(outcome: ComparisonRecord | FrontierRecord) -> Iterator[Block]:
    """The lists side by side: in one campaign, and then on average."""
    sets = seed_sets(outcome)
    if table := tables.one_campaign_table(sets):
        meaning = '"One campaign" is how many people are reached in 9 of 10 campaigns.'
        if "Least share" in table.header:
            meaning += ' "Least share" is the mean share of whichever group fares worst in one.'
        yield from (table, Note(meaning, "detail"), GAP)
    yield tables.sets_table(sets)


def table_meaning(result: ResultRecord) -> str:
    """What the columns of the table of groups mean; empty if they need no words."""
    return " ".join(filter(None, [spread.range_meaning(result), sentences.goal_meaning(result)]))


def quality(result: ResultRecord) -> list[Note]:
    """The price of fairness and the certificate."""
    return [Note(text) for text in (sentences.price(result), sentences.certificate(result)) if text]


def _result(result: ResultRecord) -> Iterator[Block]:
    yield tables.groups_table(result)
    if meaning := table_meaning(result):
        yield Note(meaning, "detail")
    if result.breakdown:
        yield from (GAP, *breakdown_blocks(result, ROWS_ON_SCREEN))
    if result.scenarios:
        yield from (GAP, scenarios.scenarios_table(result))
        yield Note(scenarios.scenarios_meaning(result), "detail")
    if lottery := result.lottery:
        yield from (GAP, Note("The lottery, and what each group can expect before the draw:"))
        yield from (GAP, tables.lottery_sets_table(lottery), GAP)
        yield tables.lottery_groups_table(lottery, result.network["nodes"])
    each_time = spread.fairness_in_one_campaign(result)
    if notes := [*map(Note, filter(None, [each_time])), *quality(result)]:
        yield from (GAP, *notes)


def _comparison(comparison: ComparisonRecord) -> Iterator[Block]:
    yield from sets_blocks(comparison)
    yield Note(sentences.set_meanings(comparison.results), "detail")
    if any(result.groups for result in comparison.results.values()):
        for table in tables.shares_tables(comparison):
            yield from (GAP, table)
    if comparison.differences:
        yield from (GAP, tables.differences_table(comparison), Note(DIFFERENCES_NOTE, "detail"))
