"""The tests of set 24: The bootstrap."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.bootstrap", "scipy.stats"]
REPEATS = 8  # a quantile that falls amid so many equal values is the same by every convention


def bootstrap_runs(check: Check, answer: Answer) -> Iterator[tuple[Any, float, FloatArray, int]]:
    """Judge the resamples of some runs. Yield the result, the estimate, the replicates and n.

    The data are so many that two resamples are the same, or the same as the data, with a chance
    below 1e-10. A statistic that is computed twice can then be counted once.
    """

    def upper_mean(x: Any) -> float:
        return float(np.sort(x)[-7:].mean())

    def variance(x: Any) -> float:
        return float(np.var(x))

    smooth = check.rng.permutation(np.arange(1, 49) ** 2) / 64  # the same in single precision
    tied = check.rng.permutation(np.append(np.arange(-30, 30), [5] * 9))
    for data, function, n_resamples in [
        (smooth, upper_mean, 1100),
        (tied, variance, 6),
        (np.arange(130) / 8, upper_mean, 3),
    ]:
        statistic, n = check.spy(function, "statistic"), len(data)
        value = check.numbers(check.run(answer, data, statistic, n_resamples), ())
        call = check.last_call
        is_whole = all(np.shape(record.args[0]) == (n,) for record in statistic.calls)
        check.require(is_whole, f"{call} gives the statistic an array that is not of length {n}.")
        rows = np.unique(statistic.inputs(0, (n,)), axis=0)
        rows = rows[(rows != data).any(axis=1)]
        check.require(
            np.isin(rows, data).all(), f"{call} resamples a value that is not in the data."
        )
        check.require(
            len(rows) == n_resamples,
            f"{call} computes the statistic on {len(rows):,} different resamples.",
        )
        if n_resamples > n:
            for value_of_data in data[[0, -1]]:
                check.law(
                    np.sum(rows == value_of_data, axis=1),
                    stats.binom(n, 1 / n),
                    "the number of copies of one value",
                    mistakes={"Without replacement, a resample only reorders the data.": [0, 1]},
                )
            ranks = np.searchsorted(np.sort(data), rows)
            check.law(ranks, np.full(n, 1 / n), "the rank in the data of a resampled value")
        if data is tied:
            hint = "Each observation has the same chance, even if others have the same value."
            check.probability(rows == 5, np.mean(data == 5), "a resampled value is 5", hint=hint)
        yield value, function(data), np.array([function(row) for row in rows]), n
    check.repeat(answer, smooth, upper_mean, 5, times=2)  # with no spy, these are replayed


@define("24-standard-error", points=2, off_limits=LIBRARY)
def judge_bootstrap_error(check: Check, bootstrap_error: Answer) -> None:
    for found, value, replicates, n in bootstrap_runs(check, bootstrap_error):
        spreads = [replicates.std(ddof=ddof) for ddof in (0, 1)]
        spread = min(spreads, key=lambda spread: abs(spread - found))
        mistakes = {
            "The spread of the replicates is already the standard error.": spread / n**0.5,
            "This is the error of the mean of the replicates.": spread / len(replicates) ** 0.5,
            "This is the variance.": spread**2,
            "The deviations are taken from the statistic of the data, not from their own mean.": (
                np.sqrt(np.mean((replicates - value) ** 2))
            ),
        }
        check.close(found, spread, mistakes=mistakes, rtol=2e-3, atol=1e-4)


@define("24-basic", points=2, off_limits=LIBRARY)
def judge_basic_interval(check: Check, basic_interval: Answer) -> None:
    def ends(value: float, replicates: FloatArray, level: float) -> Any:
        return 2.0 * value - np.quantile(replicates, [(1 + level) / 2, (1 - level) / 2])

    inputs: list[tuple[Any, ...]] = [(2, np.tile([7, 1], REPEATS), 0.5)]
    for k, level in [(10, 0.9), (20, 0.95), (100, 0.99), (300, 0.65)]:
        replicates = check.rng.permutation(np.repeat(check.rng.exponential(2, k) - 3, REPEATS))
        inputs.append((check.rng.uniform(-2.5, -1.5), replicates, level))
    mistakes: dict[str, Answer] = {
        "This is the percentile interval: the errors must be subtracted.": (
            lambda value, *args: -ends(0, *args)[::-1]
        ),
        "The ends are swapped: the large error gives the low end.": lambda *args: ends(*args)[::-1],
        "Each side has the whole risk, and should have half.": (
            lambda *args: ends(args[0], args[1], 2 * args[2] - 1)
        ),
    }
    parts = ("the low end", "the high end")
    check.agrees(basic_interval, ends, inputs, parts=parts, mistakes=mistakes, atol=1e-4)


@define("24-studentized", points=3, off_limits=LIBRARY)
def judge_studentized_interval(check: Check, studentized_interval: Answer) -> None:
    def ends(data: FloatArray, resamples: FloatArray, level: float, slip: str = "") -> Any:
        ratios = data.std() / resamples.std(axis=1)
        factor = (len(data) / (len(data) - 1)) ** 0.5
        slipped = {"basic": 1, "variance": ratios**2, "added": -ratios}
        slipped |= {"wide": ratios * factor, "narrow": ratios / factor}
        errors = (resamples.mean(axis=1) - data.mean()) * slipped.get(slip, ratios)
        return data.mean() - np.quantile(errors, [(1 + level) / 2, (1 - level) / 2])

    inputs: list[tuple[Any, ...]] = [
        (np.array([1, 2, 6]), np.tile([[1, 1, 2], [6, 2, 6]], (REPEATS, 1)), 0.5)
    ]
    for n, k, level in [(16, 110, 0.9), (25, 60, 0.95), (120, 30, 0.7)]:
        data = np.geomspace(0.2, 12, n) * check.rng.uniform(0.9, 1.1, n) - 4
        resamples = check.rng.permutation(check.rng.choice(data, (k, n)).repeat(REPEATS, axis=0))
        inputs.append((data, resamples, level))
    slips = {
        "One scale serves all the resamples, which gives the basic interval.": "basic",
        "The errors are divided by variances, and not by standard errors.": "variance",
        "The quantiles are added to the mean, and must be subtracted.": "added",
        "The data have `ddof=1` and the resamples do not. Both need the same.": "wide",
        "The resamples have `ddof=1` and the data do not. Both need the same.": "narrow",
    }
    mistakes = {cause: partial(ends, slip=slip) for cause, slip in slips.items()}
    parts = ("the low end", "the high end")
    check.agrees(studentized_interval, ends, inputs, parts=parts, mistakes=mistakes, atol=1e-4)


@define("24-wild", points=3, off_limits=LIBRARY)
def judge_wild_responses(check: Check, wild_responses: Answer) -> None:
    def signs(x: FloatArray, y: FloatArray, size: int) -> Any:
        fitted = y.mean() + (x - x.mean()) * np.cov(x, y)[0, 1] / x.var(ddof=1)
        draws = check.sample(wild_responses, x, y, n=size, shape=x.shape)
        errors, residuals = draws - fitted, y - fitted
        causes = {
            "The residuals are moved to other points. Each must stay where it is.": (
                np.abs(abs(errors[:50, :, None]) - abs(residuals)).min(axis=-1)
            ),
            "The residuals are added to the responses, and not to the fitted values.": (
                abs(draws - y) - abs(residuals)
            ),
        }
        check.require(
            np.allclose(abs(errors), abs(residuals), atol=1e-3),
            f"{check.last_call} gave a response that is not its fitted value, plus or minus its "
            "own residual.",
            next(
                (cause for cause, gaps in causes.items() if np.allclose(gaps, 0, atol=1e-3)), None
            ),
        )
        return (errors * residuals > 0)[:, abs(residuals) > 0.01]

    x = np.arange(5.0) + check.rng.uniform(0, 0.2, 5)
    y = 3 + 2 * x + np.array([0.3, -0.5, 1, -3, 2]) * check.rng.uniform(0.9, 1.1, 5)
    hint = "Each point needs a fair sign of its own."
    cases = [(x, y, 4000), (np.array([2, -1, 2, 0]), np.array([-4, 3, 1, 5]), 1000)]
    for kept in (signs(*case) for case in cases):
        k = kept.shape[1]
        patterns = kept @ 2 ** np.arange(k)
        check.law(patterns, np.full(2**k, 0.5**k), "the pattern of signs", hint=hint)
    x = check.rng.normal(size=110)
    kept = signs(x, x * check.rng.normal(size=110) - x, 400)
    check.probability(kept, 0.5, "a residual keeps its sign", hint=hint)


@define("24-subsampling", points=3, off_limits=LIBRARY)
def judge_subsample_errors(check: Check, subsample_errors: Answer) -> None:
    def mean(x: Any) -> float:
        return float(np.sum(x) / len(x))

    # The statistic `len` makes the same error on every subset, which shows the factor.
    for n, m, rate in [(12, 4, check.rng.uniform(0.7, 0.9)), (5, 1, 1), (150, 120, 0.5)]:
        factors = {
            "The errors are not rescaled: they are those of m observations.": 1.0,
            "The factor is upside down: more data make smaller errors.": (n / m) ** rate,
            "The factor uses the square root, and not the given rate.": (m / n) ** 0.5,
            "The errors are scaled up by m**rate, but not brought back to the size n.": m**rate,
            "The sign is wrong: the data play the part of the truth.": -((m / n) ** rate),
        }
        check.close(
            check.run(subsample_errors, np.arange(n) / 2, len, m, rate, 3),
            np.full(3, (m / n) ** rate * (m - n)),
            mistakes={cause: np.full(3, k * (m - n), float) for cause, k in factors.items()},
            hint="A subset is to the data as the data are to the truth.",
        )

    def sums(data: FloatArray, m: int, size: int) -> FloatArray:
        errors = check.sample(subsample_errors, data, mean, m, 0.5, n=size)
        return np.round(m * (errors * (len(data) / m) ** 0.5 + data.mean()), 2)

    hint = "All the subsets of m observations are equally likely."
    check.law(
        sums(np.array([1, 0, 0, 1, 1, 0, 1, 0, 0, 0]), 6, 2000),
        stats.hypergeom(10, 4, 6),
        "the sum of a subset",
        mistakes={"A subset holds a value twice: draw without replacement.": stats.binom(6, 0.4)},
        hint=hint,
    )
    powers = check.rng.permutation(2 ** np.arange(6))  # the sum of a subset tells its members
    law = np.bincount([sum(subset) for subset in combinations(powers, 3)]) / 20
    check.law(sums(1.0 * powers, 3, 6000), law, "the sum of a subset", hint=hint)


@define("24-bias", points=2, off_limits=LIBRARY)
def judge_corrected_estimate(check: Check, corrected_estimate: Answer) -> None:
    for found, value, replicates, _ in bootstrap_runs(check, corrected_estimate):
        bias = replicates.mean() - value
        mistakes = {
            "The mean of the replicates has the bias twice. Subtract it instead.": value + bias,
            "This is the bias, and not the corrected estimate.": bias,
            "Nothing is corrected.": value,
            "A bias is a matter of the mean, not the median.": 2 * value - np.median(replicates),
        }
        check.close(found, value - bias, mistakes=mistakes)
