"""A campaign in rounds beside inviting everyone at once: its answer and its tables."""

from collections.abc import Iterator

from fairim_torch.errors import counted
from fairim_torch.records import CampaignFigures, CampaignRecord, Estimate
from fairim_torch.report import sentences
from fairim_torch.report.advice import next_round
from fairim_torch.report.blocks import GAP, Block, Note, Table
from fairim_torch.report.formats import (
    amount,
    amount_with_margin,
    as_share,
    money,
    percent,
    percent_with_margin,
    share_decimals,
)
from fairim_torch.report.scenarios import main_scenario
from fairim_torch.report.spread import Figures, missed_line, one_campaign
from fairim_torch.report.tables import by_group, estimate_cells, share_cells, table_of


def title(campaign: CampaignRecord) -> str:
    """What the campaign is set against."""
    return f"{counted(campaign.rounds, 'round')} of invitations, against inviting everyone at once"


def answer_lines(campaign: CampaignRecord) -> dict[str, str]:
    """The answer's lines, by label."""
    people = campaign.network["nodes"]
    return {
        "Ask first": sentences.seed_list(campaign.result),
        "In rounds": _outcome(campaign.in_rounds, people),
        "At once": _outcome(campaign.at_once, people),
        "Gain": _gain(campaign),
        **missed_line(campaign.in_rounds, campaign.result.concept, "In rounds"),
        **main_scenario(campaign.result),
        "Next": next_round(campaign),
    }


def _outcome(figures: CampaignFigures, people: int) -> str:
    least = f", and {percent(figures.min_fraction)} of the least-reached group"
    cost = "" if figures.cost is None else f", at a cost of {money(round(figures.cost, 2))}"
    mean, span = amount(figures.influence.mean), one_campaign(figures)
    reach = f"About {mean} of {people:,} people are reached"
    if span:
        reach = f"{span} of {people:,} people in 9 of 10 campaigns; {mean} on average"
    return (
        f"{reach}{least * bool(figures.groups)}. Of {figures.invited:,.4g} invited{cost}, "
        f"{figures.came:,.1f} come."
    )


def _gain(campaign: CampaignRecord) -> str:
    reach, worst = campaign.difference.influence, campaign.difference.min_fraction

    def noise(gap: Estimate) -> str:
        return " (within sampling error)" * (gap.low <= 0 <= gap.high)

    words = f"Rounds change the reach by {amount_with_margin(reach, sign='+')} people{noise(reach)}"
    if worst is None:
        return f"{words}."
    points = amount_with_margin(as_share(worst, 0.01), 2, "+")
    return f"{words}, and the least-reached group's share by {points} points{noise(worst)}."


def figures(campaign: CampaignRecord) -> Iterator[Block]:
    """The tables of both ways of inviting."""
    yield _groups_table(campaign)
    yield Note(
        f"Averages over who comes, from {campaign.plays:,} plays of the whole campaign. Each round "
        "is chosen knowing who came before.",
        "detail",
    )
    if campaign.scenarios:
        yield from (GAP, _scenarios_table(campaign))


def _groups_table(campaign: CampaignRecord) -> Table:
    groups, difference = campaign.in_rounds.groups, campaign.difference
    sizes = [*(group.size for group in groups), campaign.network["nodes"]]

    rows: list[Figures] = [*groups, campaign.in_rounds]

    def shares(way: CampaignFigures) -> list[str]:
        reached = [*(group.influence for group in way.groups), way.influence]
        each = list(map(as_share, reached, sizes))
        return [percent_with_margin(one, share_decimals(s.mean for s in each)) for one in each]

    columns = {
        "Group": [*(group.name for group in groups), "Everyone"],
        "People": [f"{size:,}" for size in sizes],
        "One campaign, in rounds": [one_campaign(one) or "" for one in rows],
        "In rounds": shares(campaign.in_rounds),
        "At once": shares(campaign.at_once),
        "Gain in people": estimate_cells([*difference.groups.values(), difference.influence], "+"),
    }
    return by_group(table_of(columns, footer=bool(groups), own_line="Group"), groups)


def _scenarios_table(campaign: CampaignRecord) -> Table:
    rounds = [each.in_rounds for each in campaign.scenarios]
    once = [each.at_once for each in campaign.scenarios]
    columns = {
        "p": [f"{each.p:g}" for each in campaign.scenarios],
        "In rounds": estimate_cells([each.influence for each in rounds]),
        "At once": estimate_cells([each.influence for each in once]),
        "Least-reached, in rounds": share_cells([each.min_fraction for each in rounds], 1),
        "and at once": share_cells([each.min_fraction for each in once], 1),
    }
    return table_of(columns)
