"""Each kind of judgement rejects a true hypothesis no more often than its p-value says.

The level 1e-8 cannot be simulated. The p-values are exact at every level, so they are tried at
levels that can, and the binomial one is also summed exactly at the level in use.
"""

import numpy as np
import pytest
from scipy import stats

from stochsim.checks import estimators, kernels, laws, pvalues
from stochsim.checks.check import LEVEL
from tests import oracles

KERNEL = np.array([[0.5, 0.5, 0], [0.1, 0.2, 0.7], [0.3, 0.3, 0.4]])
POISSON = stats.poisson.pmf(np.arange(40), 3)


def skewed_mean(rng):
    return pvalues.mean_test(rng.random(100) < 0.1, 0.1, 0.3)


def sharp_mean(rng):
    return pvalues.sharp_mean_test(rng.random(400) < 0.1, 0.1, 0.3)


def pooled_transitions(rng):
    counts = rng.multinomial(300, KERNEL)
    return kernels.sharp_misfit(counts, KERNEL, range(3), [KERNEL @ KERNEL]).p_value


def bar_size(rng):
    return estimators.bar_size_misfit(rng.normal(1.1, 0.05, 300), 1).p_value


def transitions(rng):
    return kernels.transition_misfit(rng.multinomial(300, KERNEL), KERNEL, range(3)).p_value


def errors_at_the_edge_of_the_band(rng, side):
    shares = np.diff([0, *(estimators.NOMINAL + side * estimators.SLACK), 1])
    return rng.choice([0.5, 1.5, 3], 500, p=shares)


def error_bars(rng):
    errors = errors_at_the_edge_of_the_band(rng, np.array([1, -1]))
    return estimators.error_bar_misfit(errors, np.ones(500)).p_value


def spread(rng):
    return estimators.spread_misfit(errors_at_the_edge_of_the_band(rng, -1), 1).p_value


TRUE_HYPOTHESES = {
    "continuous law": lambda rng: laws.fit(rng.random(500) ** 2, np.sqrt).p_value,
    "discrete law": lambda rng: laws.fit(rng.poisson(3, 500), POISSON).p_value,
    "probability": lambda rng: (
        pvalues.frequency_test(rng.binomial(999, 0.3), 999, 0.3, 0.3).p_value
    ),
    "independence": lambda rng: laws.dependence(*rng.normal(size=(2, 300))).p_value,
    "independence, with ties": lambda rng: laws.dependence(*rng.poisson(1, (2, 300))).p_value,
    "mean": skewed_mean,
    "sharp mean": sharp_mean,
    "sharp continuous law": lambda rng: laws.sharp_fit(rng.random(500) ** 2, np.sqrt).p_value,
    "sharp discrete law": lambda rng: laws.sharp_fit(rng.poisson(3, 500), POISSON).p_value,
    "pooled transitions": pooled_transitions,
    "size of the bars": bar_size,
    "transitions": transitions,
    "error bars": error_bars,
    "spread": spread,
}


@pytest.mark.parametrize("kind", TRUE_HYPOTHESES)
def test_a_true_hypothesis_is_rejected_at_most_at_the_nominal_rate(kind, rng):
    p_values = np.array([TRUE_HYPOTHESES[kind](rng) for _ in range(1000)])
    for level in (0.01, 0.1, 0.5):
        rejections = int(np.sum(p_values <= level))
        assert stats.binomtest(rejections, 1000, level, "greater").pvalue > oracles.LEVEL


@pytest.mark.parametrize(("n", "p"), [(2000, 0.5), (2000, 1e-4), (30, 0.9)])
def test_the_risk_of_the_binomial_test_at_the_level_in_use(n, p):
    refused = [k for k in range(n + 1) if pvalues.frequency_test(k, n, p, p).p_value <= LEVEL]
    assert LEVEL / 100 < stats.binom.pmf(refused, n, p).sum() <= LEVEL


@pytest.mark.parametrize("p", [0.5, 0.1, 0.002])
def test_the_risks_of_the_inequalities_at_the_level_in_use(p):
    n, std = 1000, np.sqrt(p * (1 - p))
    for test in (
        lambda k: pvalues.sharp_mean_test(np.arange(n) < k, p, std),
        lambda k: pvalues.score_test([n - k, k], [1 - p, p], [[0, 1]]).p_value,
    ):
        refused = [k for k in range(n + 1) if test(k) <= LEVEL]
        assert 0 < stats.binom.pmf(refused, n, p).sum() <= LEVEL
        assert round(n * p + 12 * std * np.sqrt(n)) in refused or p < 0.01


def test_association_against_fishers_exact_test(rng):
    first = rng.random(200) < 0.3
    second = rng.random(200) < 0.3 + 0.3 * first
    table = stats.contingency.crosstab(first, second).count
    theirs = 2 * stats.fisher_exact(table, alternative="greater").pvalue
    assert pvalues.association_test(first[None], second[None]).p_value == pytest.approx(theirs)
