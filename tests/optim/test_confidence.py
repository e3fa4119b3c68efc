import numpy as np
import pytest
from scipy import stats

from fairim_torch.optim.confidence import upper_confidence


@pytest.mark.parametrize(("trials", "p"), [(10, 0.3), (50, 0.02), (50, 0.95), (1000, 0.1)])
@pytest.mark.parametrize("guess", [0.5, 1, 2])
def test_the_upper_confidence_bound_is_too_low_less_often_than_its_risk(trials, p, guess):
    def bound(hits):
        return upper_confidence(
            hits * 0.25, np.array([float(trials)]), np.array([0.25]), guess * mean, 0.05
        )

    mean, hits = trials * p * 0.25, int(trials * p)
    while hits >= 0 and bound(hits) >= mean:
        hits -= 1
    assert stats.binom.cdf(hits, trials, p) <= 0.05
    assert bound(trials * p) <= mean + 0.25 * (6 * (trials * p) ** 0.5 + 5)


def test_the_upper_confidence_bound_holds_for_sets_of_unequal_worth():
    trials, worth, p = np.array([200.0, 20, 5]), np.array([0.05, 1, 0]), np.array([0.4, 0.2, 0.5])
    mean = trials * p @ worth
    observed = np.random.default_rng(0).binomial(trials.astype(int), p, (4000, 3)) @ worth
    assert upper_confidence(np.quantile(observed, 0.05), trials, worth, mean, 0.05) >= mean


@pytest.mark.parametrize("certain", [0, 60_000])
@pytest.mark.parametrize("p", [0.002, 0.03, 0.1, 0.6])
def test_with_a_million_sets_the_bound_keeps_its_risk_and_wastes_little(p, certain):
    trials, risk = 1_000_000, 0.04
    mean, uncertain = certain + trials * p, stats.binom(trials, p)
    terms = np.array([float(trials + certain)]), np.ones(1)

    def bound(hits):
        return upper_confidence(certain + hits, *terms, mean, risk)

    assert bound(uncertain.ppf(risk)) >= mean
    if 0.05 < p < 0.5 and not certain:
        # Chernoff's bound alone would lie 2.5 deviations above the mean, or more.
        assert bound(trials * p) <= mean + 2 * uncertain.std()
