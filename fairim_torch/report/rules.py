"""What a comparison says of the simple rules, and of seeding at random."""

from fairim_torch.errors import counted
from fairim_torch.records import ComparisonRecord, Difference, ResultRecord
from fairim_torch.report.seed_sets import asked_concept
from fairim_torch.report.vocabulary import RULES


def random_seeds_cell(result: ResultRecord) -> str:
    if (count := result.random_seeds) is None:
        return ""
    return f"{count.mean:,.0f} ±{max(count.high - count.mean, count.mean - count.low):,.0f}"


def worth_of_a_survey(comparison: ComparisonRecord, widest: str) -> dict[str, str]:
    """The answer's line on random seeds, which need no knowledge of the network."""
    name = _own_set(comparison, widest)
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
    """A rule is set against the user's own concept and list alone; result.json has every pair."""
    own = {_own_set(comparison, "total"), "given"}
    return [
        pair
        for pair in comparison.differences
        if {pair.first, pair.second} & own or not {pair.first, pair.second} & RULES.keys()
    ]


def _own_set(comparison: ComparisonRecord, otherwise: str) -> str:
    name = asked_concept(comparison)
    return name if name is not None and name in comparison.results else otherwise
