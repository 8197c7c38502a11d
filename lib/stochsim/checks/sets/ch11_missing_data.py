"""The tests of set 11: Missing data."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.inference"]


def arrays(*lists: Any) -> tuple[Any, ...]:
    return tuple(map(np.array, lists))


@define("11-responsibilities", points=2, off_limits=LIBRARY)
def judge_responsibilities(check: Check, responsibilities: Answer) -> None:
    def shares(y: FloatArray, weights: Any, means: FloatArray, stds: Any, axis: int = 1) -> Any:
        return special.softmax(np.log(weights) + stats.norm.logpdf(y[:, None], means, stds), axis)

    mistakes: dict[str, Answer] = {
        "The weights are missing.": lambda y, w, m, s: shares(y, 1, m, s),
        "A normal density has a factor 1 / std.": lambda y, w, m, s: shares(y, w * s, m, s),
        "`stds` holds deviations, not variances.": lambda y, w, m, s: shares(y, w, m, s**0.5),
        "Each row must sum to 1, not each column.": partial(shares, axis=0),
    }
    inputs = [
        arrays([0.5], [0.25, 0.75], [0.0, 2.0], [1.0, 2.0]),
        arrays([-1.0, 3.0], [0.9, 0.1], [0.0, 2.0], [2.0, 1.0]),
        arrays([0.5, -1.0, 4.0], [1.0], [1.0], [2.0]),
    ]
    for n, k in [(6, 3), (3, 5)]:
        weights, stds = check.rng.dirichlet(np.full(k, 5)), check.rng.uniform(0.5, 2, k)
        inputs.append((check.rng.normal(size=n), weights, check.rng.normal(size=k), stds))
    check.agrees(responsibilities, shares, inputs, mistakes=mistakes, atol=2e-6)
    far = [
        arrays([0.3, -900, 700, 1], [0.2, 0.3, 0.5], [-1.0, 0.0, 2.0], [0.5, 2.0, 1.0]),
        arrays([-200.0, 0.0, 200.0], [0.4, 0.6], [0.0, 1 / 256], [1.0, 1.0]),  # neither one wins
    ]
    hint = "Far from every mean, each density underflows to 0, but their ratios still exist."
    check.agrees(responsibilities, shares, far, hint=hint, atol=3e-3)


@define("11-m-step", points=2, off_limits=LIBRARY)
def judge_m_step(check: Check, m_step: Answer) -> None:
    def step(y: FloatArray, shares: FloatArray, slip: str = "") -> tuple[Any, Any, Any]:
        counts = shares.sum(axis=0)
        divisors = len(y) if slip == "n" else counts
        means = y @ shares / divisors
        variances = np.sum(shares * (y[:, None] - means) ** 2, 0) / (divisors - (slip == "less"))
        weights = counts if slip == "counts" else counts / len(y)
        return weights, means, np.sqrt(variances) if slip == "root" else variances

    slips = {
        "counts": "These are the counts: the weights sum to 1.",
        "n": "Divide by the component's own count, not by n.",
        "root": "These are the standard deviations.",
        "less": "Maximum likelihood divides by the count, not by one less.",
    }
    inputs = [
        arrays([-1.0, 2, 6], [[1, 0], [0.5, 0.5], [0.25, 0.75]]),
        arrays([1.0, 2, 3, 4, 5, 8, -2], [[1.0]] * 7),
        arrays([-3.0, -1, 2, 6], [[1.0, 0], [1, 0], [0, 1], [0, 1]]),
    ]
    for n, k, unit in [(20, 2, -1), (35, 4, 1e-3), (5, 5, 30)]:
        y = unit * check.rng.permutation(np.linspace(1, 9, n))
        weights = check.rng.uniform(0.1, 1, (n, k))
        inputs.append((y, weights / weights.sum(axis=1, keepdims=True)))
    mistakes = {cause: partial(step, slip=slip) for slip, cause in slips.items()}
    parts = ["the weights", "the means", "the variances"]
    check.agrees(m_step, step, inputs, parts=parts, mistakes=mistakes)


@define("11-censored", points=3, off_limits=LIBRARY)
def judge_censored_em_step(check: Check, censored_em_step: Answer) -> None:
    def step(y: FloatArray, limit: float, mean: float, std: float, slip: str = "") -> Any:
        above, spread = stats.truncnorm.stats((limit - mean) / std, np.inf, mean, std)
        filled = np.where(y == limit, above, y)
        variance = filled.var() + (slip != "square") * np.mean(y == limit) * spread
        variance += (slip == "old") * (filled.mean() - mean) ** 2
        return filled.mean(), variance if slip == "variance" else np.sqrt(variance)

    slips = {
        "square": "The mean of X**2 is not the square of the mean of X.",
        "variance": "This is the variance.",
        "old": "The spread is taken about the old mean.",
    }
    mistakes: dict[str, Answer] = {
        "The saturated records are taken at face value.": lambda y, *_: (y.mean(), y.std()),
        "The saturated records are dropped.": (
            lambda y, limit, *_: (y[y < limit].mean(), y[y < limit].std())
        ),
        **{cause: partial(step, slip=slip) for slip, cause in slips.items()},
    }
    inputs = [
        (np.array([1.0, 4.0, 2.5]), 4.0, 3.0, 2.0),
        (np.array([5.0, 1.0, 5.0, 2.0]), 5, 2, 1),
        (np.array([1.0, 2.0, 6.0, 3.5]), 8.0, 4.0, 3.0),  # no record is saturated
        (np.full(4, 2.0), 2.0, 3.0, 1.5),  # all are
        (np.array([-3.0, 0.0, -0.001, -1.0, 0.0]), 0.0, -2.0, 0.75),
    ]
    for limit, mean, std in check.rng.uniform([4.5, 3, 1.5], [6, 7, 3], (2, 3)):
        inputs.append((np.minimum(check.rng.normal(5, 2, 40), limit), limit, mean, std))
    parts = ["the mean", "the deviation"]
    check.agrees(censored_em_step, step, inputs, parts=parts, mistakes=mistakes)


@define("11-information", points=3, off_limits=LIBRARY)
def judge_observed_information(check: Check, observed_information: Answer) -> None:
    def information(y: FloatArray, p: float, a: float, b: float, missing: int = 1) -> Any:
        z = y - np.array([[a], [b]])
        shares = special.softmax(np.log([[1 - p], [p]]) - z**2 / 2, axis=0)
        covariance = np.diag(np.sum(shares * z**2, axis=1)) - (shares * z) @ (shares * z).T
        return np.diag(shares.sum(axis=1)) - missing * covariance

    mistakes: dict[str, Answer] = {
        "This is the complete information: subtract what is missing.": partial(
            information, missing=0
        ),
        "The missing information is subtracted, not added.": partial(information, missing=-1),
        "This is the Hessian: change its sign.": lambda *args: -information(*args),
        "The two scores are correlated, through the label.": (
            lambda *args: information(*args) * np.eye(2)
        ),
        "The entries off the diagonal have the wrong sign.": (
            lambda *args: information(*args) * [[1, -1], [-1, 1]]
        ),
        "p is the weight of b, not of a.": lambda y, p, a, b: information(y, 1 - p, a, b),
    }
    inputs = [
        (np.array([0.5]), 0.25, 0.0, 2.0),
        (np.array([-1.0, 0.0, 3.0]), 0.75, 1, -1),
        (np.array([-1.0, 0.5, 3.0, 2.0]), 0.5, 1.0, 1.0),
    ]
    for p, a, b in check.rng.uniform([0.1, -1, 1], [0.4, 0, 2], (2, 3)):
        inputs.append((check.rng.normal(0.5, 1.5, 50), p, a, b))
    # The tolerance leaves room for finite differences.
    check.agrees(observed_information, information, inputs, mistakes=mistakes, rtol=1e-4, atol=1e-3)


@define("11-stochastic-step", points=2, off_limits=LIBRARY)
def judge_stochastic_em_step(check: Check, stochastic_em_step: Answer) -> None:
    def judge(mean: float, times: Any, k: int, n_runs: int) -> None:
        def law(shape: int, total: float, scale: float) -> Any:
            return stats.gamma(shape, total / len(times), scale / len(times))

        failed, total = check.rng.permutation(len(times)) >= k, times.sum()
        mistakes = {
            "A lamp that still burns has already lasted times[i].": law(k, times @ failed, mean),
            "NumPy's exponential takes the mean, not the rate.": law(k, total, 1 / mean),
            "One draw is shared by all the lamps.": law(1, total, k * mean),
        }
        if failed.any():
            mistakes["The lamps that failed are redrawn instead."] = law(failed.sum(), total, mean)
        values = check.rows(check.repeat(stochastic_em_step, mean, times, failed, times=n_runs))
        check.law(values, law(k, total, mean), "the new mean", mistakes=mistakes)

    judge(check.rng.uniform(2, 3), check.rng.uniform(0.5, 2, 12), 5, 4000)
    judge(0.5, np.array([0.25]), 1, 2000)
    judge(4, check.rng.uniform(1, 5, 40), 30, 1500)
    found = check.run(
        stochastic_em_step, 5.0, np.array([1, 2.5]), np.ones(2, bool), must_draw=False
    )
    check.close(found, 1.75, hint="Every lamp has failed, so nothing is unseen.")


@define("11-weighted-step", points=3, off_limits=LIBRARY)
def judge_weighted_em_step(check: Check, weighted_em_step: Answer) -> None:
    def step(counts: IntArray, z: FloatArray, mu: float, slip: str = "") -> Any:
        logs = counts * z - np.exp(z) - (slip == "joint") * (z - mu) ** 2 / 2
        logs = logs.sum(axis=1, keepdims=True) if slip == "rows" else logs
        if slip == "pooled":
            return np.sum(special.softmax(logs - special.gammaln(counts + 1)) * z)
        return np.sum(special.softmax(logs, axis=0) * z) / len(counts)

    def drawn(counts: list[int], n_draws: int, mu: float) -> tuple[Any, ...]:
        return np.array(counts), check.rng.normal(mu, 1, (n_draws, len(counts))), mu

    slips = {
        "joint": "The weight is the joint density divided by the proposal's.",
        "rows": "One weight a row wastes the independence of the sites: weigh each column.",
        "pooled": "The weights of each column must sum to 1 by themselves.",
    }
    inputs = [
        (np.array([0, 3]), np.array([[0.5, 0.0], [-1.0, 1.5]]), 0.25),
        drawn([2], 30, 1),
        drawn([1, 0, 4, 2, 7], 1, 0.5),
        drawn([0, 0, 1], 50, -1.5),
        drawn([3, 0, 8, 1, 15, 4], 200, check.rng.uniform(0.5, 1.5)),
    ]
    mistakes = {cause: partial(step, slip=slip) for slip, cause in slips.items()}
    check.agrees(weighted_em_step, step, inputs, mistakes=mistakes, atol=2e-5)
    large = [drawn([900, 4000, 2500, 300], 200, 7.5), drawn([5000, 0, 40], 100, 4.0)]
    hint = "With counts this large, keep the weights on the log scale, column by column."
    check.agrees(weighted_em_step, step, large, hint=hint)
