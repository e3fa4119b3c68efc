"""What the terminal and the notebook show of each outcome, in order."""

from collections.abc import Iterator, Sequence
from typing import Any

from fairim_torch.errors import counted, listed
from fairim_torch.records import (
    BudgetRecord,
    ComparisonRecord,
    FrontierRecord,
    InspectionRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report import facts, headline, sentences, tables
from fairim_torch.report.blocks import GAP, Block, Note
from fairim_torch.report.formats import amount, inert, percent
from fairim_torch.report.goals import goal_name, unmet
from fairim_torch.report.seed_sets import seed_sets
from fairim_torch.report.shortfalls import shortfall_advice

# More would push the table off the screen; the files hold them all.
SEEDS_SHOWN = 100
DIFFERENCES_NOTE = (
    'Differences are paired on the same simulations; "level" means within sampling error.'
)


def summary(outcome: OutcomeRecord) -> list[Block]:
    blocks: list[Block] = [Note(headline.title(outcome), "title")]
    blocks.append(Note(facts.network_line(outcome)))
    if note := facts.generated_note(outcome):
        blocks.append(Note(note, "detail"))
    blocks += [GAP, *_body(outcome)]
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
            parts = [f"k={outcome.k}"]
        case InspectionRecord():
            parts = [f"nodes={outcome.network['nodes']}", counted(len(outcome.groups), "group")]
    return f"<{type(outcome).__name__} {', '.join(parts)}>"


def seed_list(seeds: Sequence[Any]) -> str:
    return listed(seeds, SEEDS_SHOWN)


def _body(outcome: OutcomeRecord) -> Iterator[Block]:
    match outcome:
        case ResultRecord():
            yield from _result(outcome)
        case ComparisonRecord():
            yield from _comparison(outcome)
        case FrontierRecord():
            yield from (tables.sets_table(seed_sets(outcome)), GAP)
            yield Note(" ".join(headline.answer(outcome)))
        case BudgetRecord():
            yield from (tables.curve_table(outcome), GAP)
            yield from (Note(headline.budget_verdict(outcome)), GAP)
            yield from _result(outcome.result)
        case InspectionRecord():
            yield from facts.understood(outcome)
            if outcome.groups:
                yield from (GAP, tables.sizes_table(outcome))
    if details := method_notes(outcome):
        yield GAP
        yield from (Note(text, "detail") for text in details)


def method_notes(outcome: OutcomeRecord) -> list[str]:
    """How the figures were reached: stages, solver, samples and device."""
    results = [one.result for one in seed_sets(outcome)]
    if not results:
        return []
    notes: list[str | None] = []
    if isinstance(outcome, ResultRecord | BudgetRecord) and outcome.task != "evaluate":
        notes += [sentences.objective(results[0]), sentences.solver(results[0])]
    most_sampled = max(results, key=lambda result: result.sampling.rows)
    notes.append(
        " ".join(filter(None, [sentences.sampling(most_sampled), facts.run_line(outcome)]))
    )
    return [note for note in notes if note]


def _result(result: ResultRecord) -> Iterator[Block]:
    if lottery := result.lottery:
        yield Note("The lottery, and what each group can expect of it before the draw:")
        yield from (GAP, tables.lottery_sets_table(lottery), GAP)
        yield from (tables.lottery_groups_table(lottery, result.network["nodes"]), GAP)
        yield Note(f"The draw, set {lottery.drawn + 1}: {seed_list(result.seeds)}")
    else:
        yield Note(f"Seeds: {seed_list(result.seeds)}")
    yield from (GAP, tables.groups_table(result), GAP)
    yield from verdicts(result)


def verdicts(result: ResultRecord) -> Iterator[Note]:
    """Demands and targets, the price of fairness and the certificate."""
    if name := goal_name(result.groups):
        missed = unmet(result.groups)
        verdict = sentences.goals_verdict(result.groups, name)
        yield Note(f"{verdict}{':' if missed else '.'}")
        yield from (Note(sentences.shortfall(goal, name), "item") for goal in missed)
        yield Note(sentences.GOAL_MEANINGS[name], "detail")
        if advice := shortfall_advice(result):
            yield Note(advice)
    if result.lottery:
        yield Note(
            f"Over the lottery, the least-reached group expects "
            f"{percent(result.lottery.min_fraction)}; in this draw, "
            f"{sentences.worst_group(result.groups)}."
        )
    elif result.groups:
        yield Note(f"{sentences.capitalised(sentences.worst_group(result.groups))}.")
    if cost := sentences.price(result):
        priced = f"Price of fairness {amount(result.price_of_fairness, 3)}: {cost}"
        # A user's own list did not give up reach for the sake of fairness.
        yield Note(f"{sentences.capitalised(cost) if result.task == 'evaluate' else priced}.")
    if proof := sentences.certificate(result):
        yield Note(f"{sentences.capitalised(proof)}.")
    if needed := sentences.budget_needed(result):
        yield Note(needed)


def _comparison(comparison: ComparisonRecord) -> Iterator[Block]:
    yield tables.sets_table(seed_sets(comparison))
    yield from (Note(sentences.set_meanings(comparison.results), "detail"), GAP)
    if any(result.groups for result in comparison.results.values()):
        yield from (tables.shares_table(comparison), GAP)
    if comparison.differences:
        yield from (tables.differences_table(comparison), Note(DIFFERENCES_NOTE, "detail"), GAP)
    yield Note(" ".join(headline.answer(comparison)))
