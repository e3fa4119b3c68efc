"""What one campaign may see: its range, the groups that it may miss, and two humps."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Protocol

from fairim_torch.errors import counted
from fairim_torch.records import (
    CampaignFigures,
    Estimate,
    GroupResult,
    Histogram,
    ResultRecord,
    Spread,
)
from fairim_torch.report.formats import frequency, percent_with_margin, share_decimals
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.vocabulary import concept_words

# One campaign in ten: as often as it falls outside the range that the answer gives.
OFTEN = 0.1
# A hump that fewer campaigns see is left to the chart.
_LEAST_HUMP = 0.02
# The share of the variance that lies between two humps. Cutting a flat distribution gives 0.75.
_LEAST_SEPARATION = 0.8
# The middle third of the way from one hump to the other holds less than this share of the smaller
# hump. In a flat distribution it holds a third.
_FULLEST_VALLEY = 0.15


class Figures(Protocol):
    """A result, a group, a scenario, a point of a budget's curve or a way of inviting."""

    @property
    def one_campaign(self) -> Spread | None: ...

    @property
    def influence(self) -> Estimate: ...


@dataclass(frozen=True)
class Humps:
    """`share` of campaigns reach a mean of `low` people, and the rest a mean of `high`.

    Nearly all of the first kind reach fewer than `under`. A histogram's bins are too wide to
    say more of them.
    """

    share: float
    low: float
    high: float
    under: float = 0.0


def one_campaign(figures: Figures) -> str | None:
    """The people reached in nine campaigns of ten, as "21 to 69". An old result has none."""
    if (spread := figures.one_campaign) is None:
        return None
    return " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (spread.low, spread.high)))


def often_missed(result: ResultRecord | CampaignFigures) -> list[GroupResult]:
    """The groups that a campaign often misses altogether, the most often first."""
    missed = [group for group in result.groups if (group.chance_of_none or 0) >= OFTEN]
    return sorted(missed, key=lambda group: -(group.chance_of_none or 0))


def spread_notes(result: ResultRecord, advice: bool = False) -> dict[str, str]:
    """What the mean hides, as sentences by label. `advice` adds the settings that would help."""
    notes = missed_line(result, result.concept if advice else None)
    if humps := two_humps(result.histogram):
        notes["Two outcomes"] = (
            f"{frequency(humps.share)} of campaigns stay small, mostly under {humps.under:,.0f} "
            f"people. The others reach about {_roughly(humps.high)}. Few land in between."
        )
    return notes


def missed_line(
    figures: ResultRecord | CampaignFigures, concept: str | None, whose: str = ""
) -> dict[str, str]:
    """The answer's line on missed groups, with the advice that suits `concept`, if one is given.

    `whose` names the list, in an answer that has several.
    """
    if (missed := _missed(figures)) is None:
        return {}
    advice = "" if concept is None else f" {concept_words(concept).if_missed}"
    return {
        "Often missed": (f"{whose}, {missed[0].lower()}{missed[1:]}" if whose else missed) + advice
    }


def _missed(result: ResultRecord | CampaignFigures) -> str | None:
    some, groups = result.chance_of_none or 0.0, often_missed(result)
    if not groups:
        often = result.groups and some >= OFTEN
        return f"Some group gets nobody in {frequency(some)} of campaigns." if often else None
    name, own = GroupNames(result.groups).phrase(groups[0].name), groups[0].chance_of_none
    words = f"Nobody in {name} is reached in {frequency(own)} of campaigns."
    if others := len(groups) - 1:
        words += f" {counted(others, 'other group is', 'other groups are')} often missed too."
    if frequency(some) != frequency(own):
        words += f" Some group gets nobody in {frequency(some)}."
    return words


def _roughly(people: float) -> str:
    return f"{float(f'{round(people):.2g}'):,.0f}"


def two_humps(histogram: Histogram | None) -> Humps | None:
    """The two kinds of campaign, where a large cascade either starts or fails.

    The histogram is cut where the two sides' means explain most of its variance (Otsu, 1979).
    """
    if histogram is None:
        return None
    bins, shares = list(pairwise(histogram.edges)), histogram.shares
    # People are whole, so a bin from 4 to 5 holds only 4.
    centres = [(low + high - 1) / 2 for low, high in bins]
    mean = sum(share * centre for share, centre in zip(shares, centres, strict=True))
    variance = sum(s * (centre - mean) ** 2 for s, centre in zip(shares, centres, strict=True))
    below = accumulate(share * centre for share, centre in zip(shares, centres, strict=True))
    cuts = [
        Humps(share, total / share, (mean - total) / (1 - share))
        for share, total in zip(accumulate(shares), below, strict=True)
        if _LEAST_HUMP <= share <= 1 - _LEAST_HUMP
    ]

    def explained(cut: Humps) -> float:
        return cut.share * (1 - cut.share) * (cut.high - cut.low) ** 2

    best = max(cuts, key=explained, default=None)
    if best is None or explained(best) < _LEAST_SEPARATION * variance:
        return None
    middle, third = (best.low + best.high) / 2, (best.high - best.low) / 3
    valley = [s for s, at in zip(shares, centres, strict=True) if abs(at - middle) <= third / 2]
    smaller = min(best.share, 1 - best.share)
    if not valley or sum(valley) >= _FULLEST_VALLEY * smaller:
        return None
    ends = zip(bins, accumulate(shares), strict=True)
    return replace(best, under=next(end for (_, end), total in ends if total >= 0.9 * best.share))


def range_meaning(result: ResultRecord) -> str | None:
    """What the table of groups says of one campaign."""
    if result.one_campaign is None:
        return None
    missed = ' "Missed" is how often nobody is.' * any(map(missed_cell, result.groups))
    return (
        f'"One campaign" is how many people are reached in 9 of 10 campaigns.{missed} '
        f"± is the error of the simulated average{', unseen ties included' * bool(result.survey)}."
    )


def missed_cell(group: GroupResult) -> str:
    """How often the group gets nobody; nothing if that rounds to never."""
    return frequency(group.chance_of_none) if (group.chance_of_none or 0) >= 0.005 else ""


def fairness_in_one_campaign(result: ResultRecord) -> str | None:
    """The least share and the mutual fairness, which need several groups to mean anything."""
    if result.least_share is None or len(result.groups) < 2:
        return None
    least = percent_with_margin(result.least_share, share_decimals([result.least_share.mean]) + 1)
    words = f"Whichever group fares worst in a campaign gets {least} on average (the least share)."
    if result.mutual_fairness is None:
        return words
    return f"{words} Mutual fairness (Chowdhary et al.) is {result.mutual_fairness:.3f}."
