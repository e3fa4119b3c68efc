"""Means with bootstrap intervals, and the figures that compare two runs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.paper.plan import DEFAULT

RESAMPLES = 2000
# Runs that agree on these share their network, samples and cascades.
CASE = ["dataset", "index", "groups", "k", "p", "seed"]


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def text(self, form: str) -> str:
        return f"{self.mean:{form}} ({self.low:{form}} to {self.high:{form}})"


def bootstrap(values) -> Interval:
    """The mean, and the middle 95% of the means of resampled runs."""
    values = np.sort(np.asarray(values, float))
    means = np.random.default_rng(0).choice(values, (RESAMPLES, len(values))).mean(1)
    return Interval(values.mean(), *np.quantile(means, [0.025, 0.975]))


def with_prices(frame: pd.DataFrame) -> pd.DataFrame:
    """The price of fairness: the most influence of any default run of the case, over one's own."""
    default = frame[frame.solver == DEFAULT]
    widest = default.groupby(CASE, as_index=False).influence.max()
    joined = frame.merge(widest, on=CASE, suffixes=("", "_widest"))
    return joined.assign(price=(joined.influence_widest / joined.influence).clip(lower=1))


def shared(frame: pd.DataFrame) -> pd.DataFrame:
    """The cases that every solver has run, which after an interruption may be few."""
    return frame[frame.groupby(CASE).solver.transform("nunique") == frame.solver.nunique()]


def paired(frame: pd.DataFrame, first: str, second: str, figure: str) -> pd.Series:
    """Solver `first` less `second`, for each case of one concept that both have run."""
    wide = frame.pivot(index=CASE, columns="solver", values=figure)
    return (wide[first] - wide[second]).dropna()
