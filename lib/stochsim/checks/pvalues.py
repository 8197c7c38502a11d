"""The statistical tests behind the checks.

A check refuses at a level near 1e-8, where limit theorems cannot be trusted. Every p-value here
therefore comes from an exact tail or from an inequality, with Bonferroni's correction when
several events are examined: under the hypothesis, ``P(p <= a) <= a`` for all a and all sizes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stochsim.validation import BoolArray, FloatArray


@dataclass(frozen=True)
class Finding:
    """The most surprising of the events examined, and the p-value of the whole examination."""

    p_value: float
    index: int
    observed: float
    expected: float


def frequency_test(counts: ArrayLike, n: int, low: ArrayLike, high: ArrayLike) -> Finding:
    """Could each event, seen ``counts`` times in n trials, have a probability in [low, high]?"""
    k, lows, highs = np.broadcast_arrays(
        np.atleast_1d(counts).astype(np.int64), np.clip(low, 0, 1), np.clip(high, 0, 1)
    )
    tails = np.minimum(special.bdtr(k, n, lows), special.bdtrc(k - 1, n, highs))
    worst = int(np.lexsort((-np.abs(k / n - lows), tails))[0])  # tails may all underflow to 0
    observed = k[worst] / n
    expected = np.clip(observed, lows[worst], highs[worst])
    return Finding(min(1.0, 2 * len(k) * float(tails[worst])), worst, observed, float(expected))


def association_test(first: BoolArray, second: BoolArray) -> Finding:
    """Is each event (row) of ``first`` independent of each event of ``second``?

    Columns are independent trials. Given the two totals, the number of trials in which both
    events occur is hypergeometric, even if the events were defined from the sample's quantiles.
    The index of the finding is ``row of first * len(second) + row of second``.
    """
    n = first.shape[1]
    log_factorial = special.gammaln(np.arange(1, n + 2))
    together = (first.astype(float) @ second.T.astype(float)).astype(np.int64)
    totals = [(int(a), int(b)) for a in first.sum(axis=1) for b in second.sum(axis=1)]
    laws = {pair: _hypergeometric(log_factorial, *pair) for pair in set(totals)}
    tails = [
        min(laws[pair][: k + 1].sum(), laws[pair][k:].sum())
        for pair, k in zip(totals, together.flat, strict=True)
    ]
    worst = int(np.argmin(tails))
    a, b = totals[worst]
    p_value = min(1.0, 2 * len(tails) * float(tails[worst]))
    return Finding(p_value, worst, together.flat[worst] / n, a * b / n**2)


def _hypergeometric(log_factorial: FloatArray, a: int, b: int) -> FloatArray:
    n = len(log_factorial) - 1
    k = np.arange(max(0, a + b - n), min(a, b) + 1)
    log_weights = -sum(log_factorial[cell] for cell in (k, a - k, b - k, n - a - b + k))
    return np.concatenate([np.zeros(k[0]), special.softmax(log_weights)])


def mean_test(values: FloatArray, mean: float, std: float) -> float:
    """Could independent values, of standard deviation at most ``std``, have this mean?

    By Cantelli's inequality the average of a group exceeds the mean by t of its standard
    deviations with probability at most ``1 / (1 + t**2)``, whatever the law. All g groups do so
    with at most that probability to the power g.
    """
    n_groups = min(10, len(values))
    size = len(values) // n_groups
    errors = values[: n_groups * size].reshape(n_groups, size).mean(axis=1) - mean
    t = max(errors.min(), -errors.max(), 0.0) * np.sqrt(size) / std
    return min(1.0, 2 * float(np.hypot(1, t)) ** (-2 * n_groups))


def sharp_mean_test(values: FloatArray, mean: float, std: float) -> float:
    """As `mean_test`, and three times as sharp from a hundred values on.

    Let psi(x) = sign(x) log(1 + |x| + x**2 / 2), as in Catoni's estimator. Then exp(psi(x)) is at
    most 1 + x + x**2 / 2, which bounds the mean of exp(psi(t X)) through the variance alone.
    Markov's inequality does the rest. The fixed t is the best one near the level 1e-8.
    """
    n = len(values)
    t = np.sqrt(40 / n)
    x = t * (values - mean) / std
    total = np.sum(np.sign(x) * np.log1p(np.abs(x) + x * x / 2))
    bound = 2 * np.exp(min(0.0, n * np.log1p(t * t / 2) - abs(total)))
    return min(1.0, 2 * float(bound), 2 * mean_test(values, mean, std))


def score_test(counts: ArrayLike, probabilities: ArrayLike, scores: ArrayLike) -> Finding:
    """Could the rows of ``counts`` be independent multinomials with these ``probabilities``?

    Each of the ``scores`` gives a value to every cell. Its total over the sample gathers a small
    excess that is spread over many cells, and Chernoff's inequality bounds its tails. The finding
    has the observed and the expected average of the score.
    """
    k, p = np.atleast_2d(counts), np.clip(np.atleast_2d(probabilities), 0, None)
    p, sizes = p / p.sum(axis=1, keepdims=True), k.sum(axis=1)
    findings = []
    for index, score in enumerate(np.reshape(scores, (-1, *k.shape))):
        means = np.sum(p * score, axis=1)
        centered = score - means[:, None]
        total, variance = np.sum(k * centered), sizes @ np.sum(p * centered**2, axis=1)
        log_bound = 0.0
        if variance > 1e-12:
            tilts = total / variance * np.array([0.03, 0.1, 0.3, 0.6, 0.8, 0.9, 1, 1.1, 1.3, 2])
            with np.errstate(divide="ignore"):
                exponents = np.log(p) + tilts[:, None, None] * centered
            log_bound = np.min(special.logsumexp(exponents, axis=2) @ sizes - tilts * total)
        expected = sizes @ means / sizes.sum()
        findings.append((min(0.0, log_bound), index, expected + total / sizes.sum(), expected))
    log_bound, index, observed, expected = min(findings)
    p_value = min(1.0, 2 * len(findings) * float(np.exp(log_bound)))
    return Finding(p_value, index, float(observed), float(expected))
