"""The tests of set 24: The bootstrap."""

import numpy as np

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define

OFF_LIMITS = ["stochsim.bootstrap", "scipy.stats"]


def spy_on(function, seen):
    """The same function, which also notes each data set that it is given."""

    def statistic(x):
        seen.append(np.array(x))
        return function(x)

    return statistic


@define("24-standard-error", points=2, off_limits=OFF_LIMITS)
def judge_bootstrap_error(check: Check, bootstrap_error: Answer) -> None:
    from scipy.stats import binom

    data, seen = np.sort(check.rng.exponential(size=6)), []
    found = check.run(bootstrap_error, data, spy_on(np.median, seen), 3000)
    check.require(len(seen) >= 3000, f"The statistic is called only {len(seen)} times.")
    check.require({x.shape for x in seen} == {(6,)}, "A resample must be as long as the data.")
    hint = "Without replacement, a resample is only the data in another order."
    resamples = np.array(seen[1:-1])  # the first or the last call may be on the data themselves
    for value in data[[0, -1]]:
        copies = np.sum(resamples == value, axis=1)
        check.law(copies, binom(6, 1 / 6), "the number of copies of one value", hint=hint)
    spread = np.std(np.median(seen, axis=1))
    mistakes = {
        "The spread of the replicates is already the standard error.": spread / 6**0.5,
        "This is the error of the mean of the replicates.": spread / 3000**0.5,
        "This is the variance.": spread**2,
    }
    check.equal(found, spread, mistakes=mistakes, rtol=0.005)


@define("24-basic", points=2, off_limits=OFF_LIMITS)
def judge_basic_interval(check: Check, basic_interval: Answer) -> None:
    for level in (0.9, check.rng.uniform(0.6, 0.8)):
        value, tail = check.rng.uniform(1, 2), (1 - level) / 2
        replicates = check.rng.permutation(np.linspace(0, 2, 20_001) ** 2)
        low, high = (2 * np.array([tail, 1 - tail])) ** 2
        mistakes = {
            "This is the percentile interval: the errors must be subtracted.": (low, high),
            "The ends are swapped: the large error gives the low end.": (
                2 * value - low,
                2 * value - high,
            ),
            "Each side has the whole risk, and should have half.": (
                2 * value - 4 * np.array([level, 1 - level]) ** 2
            ),
        }
        found = check.call(basic_interval, value, replicates, level, parts=2)
        check.equal(found, (2 * value - high, 2 * value - low), mistakes=mistakes, atol=0.002)


@define("24-studentized", points=3, off_limits=OFF_LIMITS)
def judge_studentized_interval(check: Check, studentized_interval: Answer) -> None:
    data = np.geomspace(1, 60, 16) * check.rng.uniform(4, 5, 16)
    # Each resample is repeated, so that no convention for quantiles can make a difference.
    resamples = check.rng.choice(data, (333, 16)).repeat(5, axis=0)
    errors, scales = resamples.mean(axis=1) - data.mean(), resamples.std(axis=1)

    def interval(pivots, scale):
        return data.mean() - scale * np.quantile(pivots, [0.95, 0.05], method="nearest")

    mistakes = {
        "One scale serves all the resamples, which gives the basic interval.": interval(errors, 1),
        "The errors are divided by variances, and not by standard errors.": (
            interval(errors / scales**2, data.var())
        ),
        "The quantiles are added to the mean, and must be subtracted.": (
            interval(-errors / scales, data.std())
        ),
        "The data and the resamples must use the same `ddof`.": (
            interval(errors / scales, data.std(ddof=1))
        ),
    }
    found = check.call(studentized_interval, data, resamples, 0.9, parts=2)
    check.equal(found, interval(errors / scales, data.std()), mistakes=mistakes, rtol=1e-6)


@define("24-wild", points=3, off_limits=OFF_LIMITS)
def judge_wild_responses(check: Check, wild_responses: Answer) -> None:
    x = np.arange(5.0) + check.rng.uniform(0, 0.2, 5)
    y = 3 + 2 * x + np.array([0.3, -0.5, 1, -3, 2]) * check.rng.uniform(0.9, 1.1, 5)
    fitted = y.mean() + (x - x.mean()) * np.cov(x, y)[0, 1] / x.var(ddof=1)
    draws = check.sample(wild_responses, x, y, n=4000, shape=(5,))
    signs = (draws - fitted) / (y - fitted)
    is_shuffled = np.isclose((draws - fitted)[..., None], y - fitted).any(axis=-1).all()
    check.require(
        np.allclose(np.abs(signs), 1),
        "A response is not its fitted value, plus or minus its own residual.",
        "The residuals are moved to other points. Each must stay where it is."
        if is_shuffled
        else "The residuals are added to the responses, and not to the fitted values."
        if np.allclose(np.abs(signs - 1), 1)
        else None,
    )
    hint = "Each point needs a fair sign of its own."
    check.law((signs > 0) @ 2 ** np.arange(5), np.full(32, 1 / 32), "the five signs", hint=hint)


@define("24-subsampling", points=3, off_limits=OFF_LIMITS)
def judge_subsample_errors(check: Check, subsample_errors: Answer) -> None:
    data, rate, seen = check.rng.permutation(12).astype(float), check.rng.uniform(0.8, 1.2), []
    errors = check.sample(subsample_errors, data, spy_on(max, seen), 4, rate, n=3000)
    subsets = [x for x in seen if len(x) == 4]
    check.require(subsets, "The statistic is never given a subset of m observations.")
    is_distinct = all(len(set(x)) == 4 for x in subsets)
    check.require(is_distinct, "A subset holds a value twice.", "Draw without replacement.")
    # The largest value is missed by 1 in a quarter of the subsets.
    mistakes = {
        "The errors are not rescaled: they are those of m observations.": 1.0,
        "The factor is upside down: more data make smaller errors.": 3**rate,
        "The factor uses the square root, and not the given rate.": 3**-0.5,
    }
    check.require(errors.max() <= 0 > errors.min(), "A subset's maximum cannot exceed the data's.")
    check.equal(-errors[errors < 0].max(), 3**-rate, "a miss by 1", mistakes=mistakes)
    k = np.arange(12)  # the maximum is k if the three other values are below it
    chances = k * (k - 1) * (k - 2) / 6 / 495
    check.law(np.round(11 + errors * 3**rate), chances, "the maximum of a subset")


@define("24-bias", points=2, off_limits=OFF_LIMITS)
def judge_corrected_estimate(check: Check, corrected_estimate: Answer) -> None:
    data = check.rng.uniform([0, 1, 4], [0.5, 2, 5])

    def variance(x):
        return sum(v * v for v in x) / 3 - (sum(x) / 3) ** 2

    # In the bootstrap world this estimate has 2/3 of the true variance for its mean.
    value, spread = variance(data), np.std([variance(data[list(r)]) for r in np.ndindex(3, 3, 3)])
    mistakes = {
        "The mean of the replicates has the bias twice. Subtract it instead.": 2 / 3 * value,
        "This is the bias, and not the corrected estimate.": -value / 3,
        "Nothing is corrected. Are the resamples drawn with replacement?": value,
    }
    found = check.repeat(corrected_estimate, data, variance, 20, times=600)
    check.mean(found, 4 / 3 * value, "the estimates", std=spread / 20**0.5, mistakes=mistakes)
