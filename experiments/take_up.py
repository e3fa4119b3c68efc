"""Forecast each village's real take-up of loans from a fit to the others, for docs/pilots.md.

FAIRIM_DATA=/path/to/data python -m experiments.take_up [picture.png]
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.sparse import block_diag

from experiments.benchmarks.networks import reference_data
from experiments.benchmarks.tables import table
from experiments.villages import villages
from fairim_torch import data
from fairim_torch.pilots.checks import network_matters, simulated
from fairim_torch.pilots.pilot import Pilot, read_pilot
from fairim_torch.pilots.posterior import posterior
from fairim_torch.surveys import drawn_networks

DRAWN_NETWORKS = 32
FORECASTS = 1000
RESAMPLES = 10_000
MEAN, SIZE = "the mean of the other villages", "village size alone"
RECORDED, DRAWN = "the fit, on the recorded ties", "the fit, with the unseen ties"
BLUE, GREY = "#0072B2", "#8c8c8c"


def pilots() -> Iterator[dict[str, Pilot]]:
    """Each village with a record of loans: its leaders are the seeds."""
    folder = reference_data() / "villages"
    households = pd.read_stata(folder / "household_characteristics.dta")
    households = households.sort_values("adjmatrix_key")
    for village in villages():
        if not (path := folder / "take_up" / f"MF{village.number}.csv").exists():
            continue
        network = data.as_network(village.graph)
        surveyed = np.flatnonzero(households[households.village == village.number].hhSurveyed)
        surveyed = data.select_people(network, "interviewed", surveyed)
        castes = data.make_groups(network, "caste", blanks="ignore")
        drawn = drawn_networks(network, surveyed, castes, DRAWN_NETWORKS, village.number)
        outcome = village.leaders, np.flatnonzero(np.loadtxt(path)), None
        yield {
            RECORDED: read_pilot(network, [network], *outcome),
            DRAWN: read_pilot(network, drawn, *outcome),
        }


def pooled(sites: list[Pilot]) -> Pilot:
    masks = {
        name: np.concatenate([getattr(site, name) for site in sites])
        for name in ("seeds", "checked", "adopted")
    }
    return Pilot(block_diag([site.ties for site in sites], "csr"), **masks)


def left_out(sites: list[Pilot], rng: np.random.Generator) -> np.ndarray:
    """Each village's share in pilots simulated from a fit to the rest: (villages, FORECASTS)."""
    shares = []
    for site in sites:
        draws = posterior(pooled([other for other in sites if other is not site]), None, rng).draws
        fakes = simulated(site, rng.choice(draws, FORECASTS), rng)
        shares.append([reached[site.checked].mean() for reached in fakes])
    return np.array(shares)


def draw(real: np.ndarray, forecasts: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, name in zip(panels, (MEAN, SIZE, DRAWN), strict=True):
        axes.axline((0, 0), slope=1, color="0.8", zorder=0)
        axes.scatter(forecasts[name], real, 22, BLUE if name == DRAWN else GREY)
        axes.set_title(name.capitalize(), size=10, loc="left")
        axes.set(xlim=(0, 0.45), ylim=(0, 0.45), xlabel="Forecast")
        axes.spines[["top", "right"]].set_visible(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    panels[0].set_ylabel("Share that took a loan")
    return figure


def main() -> None:
    rng, both = np.random.default_rng(0), list(pilots())
    real = np.array([each[DRAWN].adopted[each[DRAWN].checked].mean() for each in both])
    size = np.array([len(each[DRAWN].seeds) for each in both])
    rests = ~np.eye(len(both), dtype=bool)
    lines = [np.polyfit(size[rest], real[rest], 1) for rest in rests]
    forecasts = {
        MEAN: np.array([real[rest].mean() for rest in rests]),
        SIZE: np.array([np.polyval(*pair) for pair in zip(lines, size, strict=True)]),
    }
    print(
        f"{len(real)} villages, from {real.min():.0%} to {real.max():.0%}, mean {real.mean():.0%}"
    )
    for name in (RECORDED, DRAWN):
        sites = [each[name] for each in both]
        shares = left_out(sites, rng)
        forecasts[name] = shares.mean(1)
        low, high = np.quantile(shares, [0.025, 0.975], axis=1)
        found = posterior(pooled(sites), None, rng)
        print(f"{name}: p {found.p}, background {found.background}")
        print(f"  the network matters: {network_matters(pooled(sites), 400, rng)}")
        print(f"  its 95% range holds {((low <= real) & (real <= high)).sum()} villages")
        print(f"  forecasts from {forecasts[name].min():.0%} to {forecasts[name].max():.0%}")

    resampled = rng.integers(len(real), size=(RESAMPLES, len(real)))
    squares = {name: (own - real) ** 2 for name, own in forecasts.items()}
    errors = {name: np.sqrt(own[resampled].mean(1)) for name, own in squares.items()}
    rows = []
    for name, own in squares.items():
        low, high = np.quantile(errors[name] - errors[MEAN], [0.025, 0.975])
        against = f"{low:+.3f} to {high:+.3f}" * (name != MEAN)
        rows.append([name, f"{np.sqrt(own.mean()):.3f}", against])
    print(table(["forecast", "error", "less the mean's error, 95% interval"], rows))
    draw(real, forecasts).savefig(sys.argv[1] if len(sys.argv) > 1 else "take_up.png", dpi=110)


if __name__ == "__main__":
    main()
