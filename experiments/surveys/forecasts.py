"""Forecasts and plans from a fifth of the interviews, for docs/surveys.md.

FAIRIM_DATA=/path/to/data python -m experiments.surveys.forecasts [times as many runs]
"""

import sys
from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np
import pandas as pd

from experiments.benchmarks.tables import table
from experiments.surveys.hiding import Truth, truths

SHARE, CAP = 0.2, 5
# Surveys of each design.
RUNS = {
    "Antelope Valley": 6,
    "High school": 4,
    "Rice": 3,
    "Political blogs": 2,
    "Reed": 2,
    "Amherst": 1,
    "DBLP": 1,
}
DESIGNS = {
    "random": (Truth.at_random, None),
    "a person, then a friend": (Truth.in_pairs, None),
    f"random, {CAP} names at most": (Truth.at_random, CAP),
}


def runs(times: int) -> Iterator[dict]:
    for name, count in RUNS.items():
        for number, truth in enumerate(islice(cycle(truths(name)), count * times)):
            print(name, number, file=sys.stderr, flush=True)
            for design, (rule, cap) in DESIGNS.items():
                asked = rule(truth, round(SHARE * truth.case.nodes), np.random.default_rng(number))
                seen, row = truth.seen(asked, cap), {"network": name, "design": design}
                for way, plan in ("with", truth.plan(seen, asked)), ("without", truth.plan(seen)):
                    (reach, worst), said = truth.reached(plan.seeds), plan.influence
                    row |= {
                        f"ratio {way}": said.mean / reach,
                        f"holds {way}": said.low <= reach <= said.high,
                        f"width {way}": (said.high - said.low) / 2 / said.mean,
                        f"worst {way}": worst / truth.informed[1],
                    }
                yield row


def summary(name: str, own: pd.DataFrame) -> list[str]:
    def both(form: str, figure: str, statistic) -> str:
        values = (form.format(statistic(own[f"{figure} {way}"])) for way in ("with", "without"))
        return "{} ({})".format(*values)

    return [
        name,
        str(len(own)),
        both("{:.2f}", "ratio", np.median),
        both("{:.1%}", "ratio", lambda ratios: (ratios - 1).abs().median()),
        both("{:.0%}", "holds", np.mean),
        f"{own['width with'].median():.0%}",
        both("{:.2f}", "worst", np.mean),
    ]


def main() -> None:
    found = pd.DataFrame(runs(int(sys.argv[1]) if len(sys.argv) > 1 else 1))
    header = ["runs", "forecast over truth", "error", "interval holds", "half-width", "worst group"]
    whole = found[found.design.isin([name for name, (_, cap) in DESIGNS.items() if not cap])]
    for column, rows in ("design", found), ("network", whole):
        parts = rows.groupby(column, sort=False)
        print(table([column, *header], (summary(*each) for each in parts)), end="\n\n")


if __name__ == "__main__":
    main()
