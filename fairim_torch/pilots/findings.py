"""What a fit and its checks come to: the model to plan with, and warnings in plain sentences."""

import math
from collections.abc import Iterator
from typing import Any

from fairim_torch.errors import listed
from fairim_torch.pilots.posterior import LEAST_DRAWS
from fairim_torch.records import Estimate, FitRecord
from fairim_torch.report.formats import outward

# A pilot is too small if the ends of p's interval differ by more than this factor, which is that of
# about ten tries that succeeded,
WIDEST_RATIO = 4
# unless they differ by less than this many friends reached by a person, as near p = 0.
NEGLIGIBLE_FRIENDS = 0.3


def model_of(p: Estimate) -> dict[str, Any]:
    """The independent cascade, with the ends of the interval and its mean as scenarios."""
    shown = outward(p)
    return {"name": "ic", "p": sorted({shown.low, shown.mean, shown.high})}


def too_small(p: Estimate, mean_degree: float) -> bool:
    """Whether the interval leaves p open by a factor, and an amount, that would change a plan."""
    return p.high > WIDEST_RATIO * p.low and (p.high - p.low) * mean_degree > NEGLIGIBLE_FRIENDS


def findings(fit: FitRecord) -> Iterator[str]:
    """A sentence or two for each reason to doubt the fit."""
    p = outward(fit.p)
    if fit.adopted == 0:
        yield (
            "Nobody but the seeds took it up, so the network explains nothing here, and the pilot "
            f"only shows that p is under {p.high:g}."
        )
    elif fit.adopted == fit.checked:
        yield (
            "Everyone who was followed up took it up, so the pilot sets no upper limit on p. If "
            "only adopters were followed up, the fit means nothing."
        )
    if fit.too_small and fit.adopted < fit.checked:
        advice = "Seed or follow up more people, or add other sites to the same files."
        if p.low > 0:
            # The log of the ends' ratio shrinks as one over the square root of the pilot's size.
            times = round(math.log2(p.high / p.low) ** 2)
            advice += f" About {times} times as many would give p within a factor of 2."
        yield f"The pilot is too small: p could be anything from {p.low:g} to {p.high:g}. {advice}"
    if fit.network_matters is False:
        yield (
            f"The network explains nothing{', as far as so small a pilot can tell' * fit.too_small}"
            ": friends of seeds and adopters did not take it up clearly more often than other "
            f"people.{' Well-placed seeds may do no better than any others.' * (not fit.too_small)}"
        )
    if fit.threshold_fits_better:
        yield (
            "A threshold of 2 fits better than the cascade: people seem to take it up once two "
            "friends have, and seldom on one friend's word. Plans assume that one is enough, so "
            "they may spread the seeds too thinly and promise too much."
        )
    rows = [(row.name, row) for row in (fit.everyone, *fit.groups)]
    rows += [(f'those at "{row.name}" from the seeds', row) for row in fit.distances]
    misfits = [
        f"{name} ({row.adopted:,} took it up, against {row.simulated.low:,.0f} to "
        f"{row.simulated.high:,.0f})"
        for name, row in rows
        if row.surprising
    ]
    if misfits:
        yield (
            f"The real pilot differs from the simulated ones for {listed(misfits)}. One p and one "
            "background do not describe everyone, so trust a plan's figures for them less."
        )
    if fit.effective_draws < LEAST_DRAWS:
        yield (
            f"The intervals are rough, and may be too narrow: they rest on about "
            f"{fit.effective_draws} independent draws. That happens where most people were not "
            "followed up. Fixing background, if you know it, helps."
        )
