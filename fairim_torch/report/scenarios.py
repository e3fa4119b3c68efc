"""One list across several values of p: its line in the answer and its table."""

from fairim_torch.errors import listed
from fairim_torch.records import ResultRecord, Scenario
from fairim_torch.report.blocks import Table
from fairim_torch.report.formats import percent
from fairim_torch.report.goals import goal_name
from fairim_torch.report.tables import reach_columns, share_cells, table_of
from fairim_torch.report.vocabulary import objective_words
from fairim_torch.report.worst_off import least_chance_cell


def main_scenario(result: ResultRecord) -> dict[str, str]:
    """The answer's line for outcomes that hold several lists."""
    if not result.scenarios:
        return {}
    values = listed(f"{each.p:g}" for each in result.scenarios)
    return {"Across p": f"The lists are for p = {values}. The figures are for p={result.p:g}."}


def across_p(result: ResultRecord) -> dict[str, str]:
    """The answer's line for one list."""
    if not result.scenarios:
        return {}
    worst = min(result.scenarios, key=lambda each: each.share_of_best)
    words = (
        f"At worst, at p={worst.p:g}, this {'lottery' if result.lottery else 'list'} does "
        f"{percent(worst.share_of_best)} as well as the best for that p alone."
    )
    if short := [f"{each.p:g}" for each in result.scenarios if each.met is False]:
        where = "every p" if len(short) == len(result.scenarios) else f"p = {listed(short)}"
        words += f" Some {goal_name(result.groups)}s are missed at {where}."
    return {"Across p": f"{words} The other figures are for the middle value, p={result.p:g}."}


def scenarios_meaning(result: ResultRecord) -> str:
    """What the table of scenarios measures."""
    judged = objective_words(result.objective.name).judged_by
    whose = "the lottery's expected" if result.lottery else "this list's"
    words = f'"Share of best" is {whose} {judged}, against that of the best found for that p alone.'
    missed = any(each.met is False for each in result.scenarios)
    return words + " A shortfall is the mean over the groups." * missed


def scenarios_table(result: ResultRecord) -> Table:
    """A row for each value of p."""
    scenarios, goals = result.scenarios, f"{(goal_name(result.groups) or '').capitalize()}s met"
    columns = {
        "p": [f"{each.p:g}" for each in scenarios],
        **reach_columns(scenarios),
        "Least chance": [least_chance_cell(each) for each in scenarios],
        "Least-reached group": share_cells([each.min_fraction for each in scenarios], 1),
        "Share of best": share_cells([each.share_of_best for each in scenarios]),
        goals: [_met(each) for each in scenarios],
    }
    return table_of(columns, [goals])


def _met(scenario: Scenario) -> str:
    if scenario.met is None:
        return ""
    return "yes" if scenario.met else f"{percent(scenario.mean_violation)} short"
