"""Plans after each wave of interviews, under three rules for whom to ask, for docs/surveys.md.

FAIRIM_DATA=/path/to/data python -m experiments.surveys.waves [picture.png] [times as many runs]
"""

import sys
from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import fairim_torch as fairim
from experiments.benchmarks.tables import table
from experiments.surveys.hiding import Truth, truths

WAVES, SHARE = 4, 0.05
RUNS = {"Antelope Valley": 5, "High school": 2}
RULES = {"task=interviews": "#0072B2", "a person, then a friend": "#D55E00", "random": "#8c8c8c"}
MEASURES = {"reach": "People reached", "worst": "The least-reached group's share"}


def runs(times: int) -> Iterator[dict]:
    for name, count in RUNS.items():
        for number, truth in enumerate(islice(cycle(truths(name)), count * times)):
            print(name, number, file=sys.stderr, flush=True)
            size, random = round(SHARE * truth.case.nodes), np.random.default_rng(number)
            orders = [], truth.in_pairs(WAVES * size, random), truth.at_random(WAVES * size, random)
            for wave in range(1, WAVES + 1):
                said = _ask(truth, orders[0], size, number)
                for rule, order in zip(RULES, orders, strict=True):
                    asked = order[: wave * size]
                    reached = truth.reached(truth.plan(truth.seen(asked), asked).seeds)
                    yield {
                        **{"network": name, "run": number, "rule": rule, "wave": wave},
                        **dict(zip(MEASURES, reached / truth.informed, strict=True)),
                        "said": said,
                    }


def _ask(truth: Truth, asked: list[int], count: int, seed: int) -> float:
    """Add the next wave to `asked`, and return the gain in reach that is foretold."""
    keys = {"interviewed": truth.ids(asked), "k": truth.k, "model": {"p": truth.p}, "seed": seed}
    wave = fairim.interviews(truth.seen(asked), count, truth.case.groups, concept="maximin", **keys)
    asked += truth.case.positions(wave.people)
    return wave.gain.influence.mean if wave.gain else np.nan


def draw(found: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2, sharey=True), MEASURES, strict=True):
        for rule, colour in RULES.items():
            own = found[found.rule == rule].groupby("wave")[measure]
            shares, mean, error = SHARE * own.mean().index, own.mean(), own.sem()
            axes.plot(shares, mean, "o-", color=colour, label=rule)
            axes.fill_between(shares, mean - error, mean + error, color=colour, alpha=0.15, lw=0)
        axes.set_title(MEASURES[measure], size=10, loc="left")
        axes.set(xticks=shares, xlabel="Share interviewed")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.25)
    figure.axes[0].set(ylabel="Of a plan with full knowledge", ylim=(None, 1))
    figure.axes[0].legend(frameon=False, loc="lower right")
    return figure


def main() -> None:
    found = pd.DataFrame(runs(int(sys.argv[2]) if len(sys.argv) > 2 else 1))
    last = found[found.wave == WAVES]
    rows = []
    for name, own in [*last.groupby("network", sort=False), ("All", last)]:
        means = own.groupby("rule", sort=False)[list(MEASURES)].mean().to_numpy()
        rows.append([name, len(own) // len(RULES), *(f"{a:.1%}, {b:.1%}" for a, b in means)])
    print(table(["network", "runs", *RULES], rows))
    ours = found[found.rule == next(iter(RULES))].groupby("wave")[["reach", "said"]].mean()
    print(ours.assign(gained=ours.reach.pct_change()).round(3))
    draw(found).savefig(sys.argv[1] if len(sys.argv) > 1 else "interviews.png", dpi=110)


if __name__ == "__main__":
    main()
