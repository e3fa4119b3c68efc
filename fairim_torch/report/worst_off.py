"""The worst-off person, in words."""

from collections.abc import Mapping

from fairim_torch.errors import counted
from fairim_torch.records import ResultRecord, Scenario, WorstOff
from fairim_torch.report.formats import chance
from fairim_torch.report.vocabulary import concept_words


def answer_line(result: ResultRecord) -> dict[str, str]:
    """The answer's line on who is least likely to be reached, if that was worked out."""
    if (found := result.worst_off) is None:
        return {}
    if found.id is None:
        return {"Worst off": "Nobody has any chance of being reached."}
    own, about = found.chance, "" if found.counted else "roughly "
    spread = f" ({chance(own.low)} to {chance(own.high)})" * (own.low < own.high)
    least = (
        f'"{found.id}" has the least chance of being reached: {about}{chance(own.mean)}{spread}.'
    )
    if found.unreached:
        nobody = counted(found.unreached, "person has", "people have")
        least = f"{nobody} no chance at all. Of the rest, {least}"
    return {"Worst off": least}


def least_chance_cell(result: ResultRecord | Scenario) -> str:
    """The least chance for a table, or how many people have none."""
    if (found := result.worst_off) is None:
        return ""
    return f"0 for {found.unreached:,}" if found.unreached else chance(found.chance.mean)


def best_line(results: Mapping[str, ResultRecord]) -> dict[str, str]:
    """Which of a comparison's lists does most for the worst-off person."""
    known = {name: one.worst_off for name, one in results.items() if one.worst_off is not None}
    if not known:
        return {}
    name = min(known, key=lambda name: (known[name].unreached, -known[name].chance.mean))
    return {"Worst off": f'"{name}" {_gives(known[name])}.'}


def _gives(found: WorstOff) -> str:
    if found.unreached:
        return f"leaves the fewest people with no chance at all: {found.unreached:,}"
    return f"gives everyone a chance of about {chance(found.chance.mean)} or more"


def too_few_seeds(result: ResultRecord) -> str | None:
    """What to do where the seeds were chosen for everyone, and still leave some with no chance."""
    found = result.worst_off
    if result.task == "evaluate" or not (found and found.unreached):
        return None
    return concept_words(result.concept).if_unreached
