"""What a comparison says of the simple rules, and of seeding at random."""

from fairim_torch.errors import counted
from fairim_torch.records import ComparisonRecord, Difference, ResultRecord
from fairim_torch.report.seed_sets import asked_concept
from fairim_torch.report.vocabulary import GIVEN, RULES

# The pairs of more lists than this would fill the screen.
_MOST_PAIRED = 5


def random_seeds_cell(result: ResultRecord) -> str:
    """How many random seeds would reach as many people, for a table."""
    if (count := result.random_seeds) is None:
        return ""
    return f"{count.mean:,.0f} ±{max(count.high - count.mean, count.mean - count.low):,.0f}"


def worth_of_a_survey(comparison: ComparisonRecord, widest: str) -> dict[str, str]:
    """The answer's line on random seeds, which need no knowledge of the network."""
    name = baseline(comparison, widest)
    result = comparison.results[name]
    if (count := result.random_seeds) is None:
        return {}
    spread = f" ({count.low:,.0f} to {count.high:,.0f})" * (count.low < count.high)
    match = (
        f"{counted(round(count.mean), 'random seed')}{spread} would reach as many people as "
        f'"{name}" does with {result.k:,}.'
    )
    if count.low <= result.k:
        return {"At random": f"{match} For reach alone, a network survey does not pay."}
    more = counted(round(count.mean) - result.k, "more seed")
    return {"At random": f"{match} For reach alone, a network survey is worth {more}."}


def shown_differences(comparison: ComparisonRecord) -> list[Difference]:
    """Every list against the baseline and the user's first list; result.json has every pair.

    A few concepts are also set against each other.
    """
    solvers = {name: result.solver.get("name") for name, result in comparison.results.items()}
    given = [name for name in solvers if solvers[name] == GIVEN]
    own = {baseline(comparison), *given[:1]}
    chosen = {name for name in solvers if solvers[name] not in RULES}
    return [
        pair
        for pair in comparison.differences
        if {pair.first, pair.second} & own
        or ({pair.first, pair.second} <= chosen and len(chosen) <= _MOST_PAIRED)
    ]


def baseline(comparison: ComparisonRecord, otherwise: str | None = None) -> str:
    """The list that the others are measured by: the concept that was asked for, if it has a row."""
    name = asked_concept(comparison)
    if name is not None and name in comparison.results:
        return name
    return otherwise or next(iter(comparison.results))
