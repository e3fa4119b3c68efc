"""Numbers and users' text, as they are shown to a reader."""

import math
import re
from collections.abc import Iterable

from fairim_torch.records import Estimate

MISSING = "n/a"
# Controls, line separators, direction overrides and lone surrogates all act instead of showing.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Past this many digits a count of people is noise, and its column too wide.
_MOST_DIGITS = 6
# Below this a percentage has too many zeros to read.
_SMALLEST_PERCENTAGE = 1e-5


def inert(text: object) -> str:
    """`text` with every character that a terminal would obey spelled out, as in `\\x1b`."""
    return _ACTIVE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def decimals_for(*values: float) -> int:
    """Decimals that show the smallest of some counts of people without bloating the largest."""
    sizes = [abs(value) for value in values if math.isfinite(value)] or [0.0]
    wanted = 2 if min(sizes) < 10 else 1 if min(sizes) < 1000 else 0
    return max(0, min(wanted, _MOST_DIGITS - len(str(int(max(sizes))))))


def amount(value: float | None, decimals: int | None = None) -> str:
    """An expected number of people."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{decimals_for(value) if decimals is None else decimals}f}"


def money(value: float | None) -> str:
    """A cost, in whatever unit the user's column has."""
    return MISSING if value is None else f"{value:,.10g}"


def percent(share: float | None, decimals: int | None = None) -> str:
    """A share; small ones get the decimals that keep them from reading as zero."""
    if share is None or not math.isfinite(share):
        return MISSING
    if decimals is None:
        decimals = share_decimals([share])
    return f"{share:z,.{decimals}%}"


def chance(value: float) -> str:
    """A chance to three digits, however small."""
    return f"{100 * value:.3g}%" if value >= _SMALLEST_PERCENTAGE or not value else f"{value:.1e}"


def frequency(share: float | None) -> str:
    """How often something happens, as a whole percentage that is never rounded to 0 or 100."""
    if share is None:
        return MISSING
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else percent(share, 0)


def share_decimals(shares: Iterable[float]) -> int:
    """Decimals of a percentage that give the largest of `shares` about two digits or more."""
    largest = max((abs(share) for share in shares), default=0.0)
    return 1 if largest == 0 or largest >= 0.01 else 2 if largest >= 0.001 else 3


def round_up(value: float, decimals: int) -> float:
    """Bounds and margins are rounded outward, so that what is printed is still true."""
    if not math.isfinite(value):
        return value
    return math.ceil(round(value * 10**decimals, 6)) / 10**decimals


def margin(estimate: Estimate) -> float:
    """Half the width of the smallest symmetric interval that holds the 95% interval."""
    return max(estimate.high - estimate.mean, estimate.mean - estimate.low, 0.0)


def amount_with_margin(estimate: Estimate, decimals: int | None = None, sign: str = "") -> str:
    """People as "12.5 ±0.1". With `sign` "+", a gain shows its sign too."""
    places = decimals_for(estimate.mean) if decimals is None else decimals
    return f"{estimate.mean:{sign}z,.{places}f} ±{round_up(margin(estimate), places):,.{places}f}"


def percent_with_margin(estimate: Estimate, places: int) -> str:
    """A share as "12.5% ±0.1", where the margin is in points."""
    half = round_up(100 * margin(estimate), places)
    return f"{percent(estimate.mean, places)} ±{half:.{places}f}"


def percent_range(low: float, high: float) -> str:
    """Two shares as "3 to 24%", with about two digits for the larger."""
    places = 0 if high >= 0.1 else share_decimals([high])
    ends = dict.fromkeys(percent(end, places) for end in (low, high))
    return " to ".join(ends).replace("% to", " to")


def outward(chance: Estimate) -> Estimate:
    """A chance to three digits of its upper end, with the interval rounded outward."""
    places = 2 - math.floor(math.log10(chance.high or 1))
    low, high = -round_up(-chance.low, places), round_up(chance.high, places)
    return Estimate(round(chance.mean, places), abs(low), high)


def as_share(estimate: Estimate, size: float) -> Estimate:
    """People reached, as a share of `size` people."""
    return Estimate(estimate.mean / size, estimate.low / size, estimate.high / size)
