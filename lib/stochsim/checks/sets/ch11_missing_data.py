"""The tests of set 11: Missing data."""

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


@define("11-responsibilities", points=2, off_limits=["stochsim.inference"])
def judge_responsibilities(check: Check, responsibilities: Answer) -> None:
    weights, means = check.rng.dirichlet([5, 10, 20]), check.rng.normal(size=3)
    stds = check.rng.uniform(0.5, 2, 3)
    for y in (check.rng.normal(size=6), np.array([0.3, -900, 700, 1])):
        with np.errstate(all="ignore"):
            shares = check.call(responsibilities, y, weights, means, stds)
        check.require(
            np.isfinite(shares).all(),
            f"For the points {y.round(1)}, some results are not finite.",
            "Every density underflows to 0: subtract the largest log before taking exponentials.",
        )
        logs = stats.norm.logpdf(y[:, None], means, stds)
        mistakes = {
            "The weights are missing.": special.softmax(logs, axis=1),
            "A normal density has a factor 1 / std.": special.softmax(
                logs + np.log(weights * stds), axis=1
            ),
            "Each row must sum to 1, not each column.": special.softmax(logs, axis=0),
        }
        exact = special.softmax(logs + np.log(weights), axis=1)
        check.equal(shares, exact, mistakes=mistakes, atol=1e-10)


@define("11-m-step", points=2, off_limits=["stochsim.inference"])
def judge_m_step(check: Check, m_step: Answer) -> None:
    for n, k in ((20, 2), (35, 4)):
        y, shares = check.rng.normal(3, 2, n), check.rng.dirichlet(np.ones(k), n)
        weights, means, variances = check.call(m_step, y, shares, parts=3)
        counts = shares.sum(axis=0)
        mistakes = {"These are the counts: the weights sum to 1.": counts}
        check.equal(weights, counts / n, "the weights", mistakes=mistakes)
        mistakes = {"Divide by the component's own count, not by n.": y @ shares / n}
        check.equal(means, y @ shares / counts, "the means", mistakes=mistakes)
        exact = y**2 @ shares / counts - (y @ shares / counts) ** 2
        mistakes = {
            "These are the standard deviations.": np.sqrt(exact),
            "Maximum likelihood divides by the count, not by one less.": (
                exact * counts / (counts - 1)
            ),
        }
        check.equal(variances, exact, "the variances", mistakes=mistakes)


@define("11-censored", points=3, off_limits=["stochsim.inference"])
def judge_censored_em_step(check: Check, censored_em_step: Answer) -> None:
    for limit, mean, std in check.rng.uniform([4.5, 3, 1.5], [6, 7, 3], (3, 3)):
        y = np.minimum(np.append(check.rng.normal(5, 2, 38), [0, 9]), limit)
        tail = stats.truncnorm((limit - mean) / std, np.inf, mean, std)
        filled = np.where(y == limit, tail.mean(), y)
        variance = filled.var() + np.mean(y == limit) * tail.var()
        new_mean, new_std = check.call(censored_em_step, y, limit, mean, std, parts=2)
        mistakes = {
            "The saturated records are taken at face value.": y.mean(),
            "The saturated records are dropped.": y[y < limit].mean(),
        }
        check.equal(new_mean, filled.mean(), "the mean", mistakes=mistakes, rtol=1e-6)
        mistakes = {
            "The mean of X**2 is not the square of the mean of X.": filled.std(),
            "This is the variance.": variance,
            "The spread is taken about the old mean.": np.hypot(
                np.sqrt(variance), filled.mean() - mean
            ),
        }
        check.equal(new_std, np.sqrt(variance), "the deviation", mistakes=mistakes, rtol=1e-6)


@define("11-information", points=3, off_limits=["stochsim.inference"])
def judge_observed_information(check: Check, observed_information: Answer) -> None:
    for p, a, b in check.rng.uniform([0.2, -1, 1], [0.4, 0, 2], (3, 3)):
        y = check.rng.normal(0.5, 1.5, 50)
        z = y - np.array([[a], [b]])
        shares = special.softmax(np.log([[1 - p], [p]]) - z**2 / 2, axis=0)
        exact = (shares * z) @ (shares * z).T - np.diag(np.sum(shares * (z**2 - 1), axis=1))
        complete = np.diag(shares.sum(axis=1))
        mistakes = {
            "This is the complete information: subtract what is missing.": complete,
            "The missing information is subtracted, not added.": 2 * complete - exact,
            "This is the Hessian: change its sign.": -exact,
            "The two scores are correlated, through the label.": np.diag(np.diag(exact)),
        }
        value = check.call(observed_information, y, p, a, b)
        check.equal(value, exact, mistakes=mistakes, rtol=1e-4, atol=1e-3)


@define("11-stochastic-step", points=2, off_limits=["stochsim.inference"])
def judge_stochastic_em_step(check: Check, stochastic_em_step: Answer) -> None:
    n, k, mean = 12, 5, check.rng.uniform(2, 3)
    times, failed = check.rng.uniform(0.5, 2, n), check.rng.permutation(n) >= k
    results = check.repeat(stochastic_em_step, mean, times, failed, times=4000)

    def law(shape, total, scale):
        return stats.gamma(shape, total / n, scale / n)

    mistakes = {
        "A lamp that still burns has already lasted times[i].": law(k, times[failed].sum(), mean),
        "NumPy's exponential takes the mean, not the rate.": law(k, times.sum(), 1 / mean),
        "One draw is shared by all the lamps.": law(1, times.sum(), k * mean),
        "The lamps that failed are redrawn, and not the others.": law(n - k, times.sum(), mean),
    }
    values = check.numbers(results, (4000,))
    check.law(values, law(k, times.sum(), mean), "the new mean", mistakes=mistakes)


@define("11-weighted-step", points=3, off_limits=["stochsim.inference"])
def judge_weighted_em_step(check: Check, weighted_em_step: Answer) -> None:
    for mu in check.rng.uniform([0.5, 7], [1.5, 8]):
        counts = check.rng.poisson(np.exp(check.rng.normal(mu + 0.5, 1, 6)))
        z = check.rng.normal(mu, 1, (200, 6))
        logs = stats.poisson.logpmf(counts, np.exp(z))
        joint = special.softmax(logs - (z - mu) ** 2 / 2, axis=0)
        mistakes = {
            "The weight is the joint density divided by the proposal's.": np.sum(joint * z) / 6,
            "One weight a row wastes the independence of the sites: weigh each column.": (
                special.softmax(logs.sum(axis=1)) @ z.mean(axis=1)
            ),
        }
        with np.errstate(all="ignore"):
            value = check.call(weighted_em_step, counts, z, mu)
        message = f"With counts up to {counts.max()}, the result is {value}."
        check.require(np.isfinite(value).all(), message, "Keep the weights on the log scale.")
        check.equal(value, np.sum(special.softmax(logs, axis=0) * z) / 6, mistakes=mistakes)
