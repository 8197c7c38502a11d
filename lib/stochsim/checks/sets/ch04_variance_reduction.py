"""The tests of set 4: Variance reduction."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.checks.sets.common import error_bar_mistakes
from stochsim.models.two_tasks import TwoTasks
from stochsim.validation import BoolArray, FloatArray

LIBRARY = ["stochsim.montecarlo"]

# Each estimator is a mean of bounded terms, made from one uniform number each. Its terms at these
# evenly spread numbers stand for the law of a term.
GRID = (np.arange(50_000) + 0.5) / 50_000
GRID_ERROR = 2e-4  # a bound on what that does to a probability
TWICE = "There are n_pairs independent terms, not twice as many."
METHOD = "Use the method and the number of draws that the statement gives."


def judge_two_draws(
    check: Check, answer: Answer, *args: Any, terms: FloatArray, runs: int = 1000
) -> None:
    """The law of a mean of two terms, which only a true simulation with this budget has."""
    results = check.repeat(answer, *args, 2, times=runs)
    values = check.rows([check.parts(pair, 2)[0] for pair in results])
    terms = np.sort(terms)

    def share(low: float, high: float) -> float:
        below = [np.searchsorted(terms, 2 * end - terms[::-1]).mean() for end in (low, high)]
        return (below[1] - below[0]) / len(terms)

    some, rounding = terms[100::200], 2e-5 * abs(terms).max()
    levels = [0.01, 0.15, 0.35, 0.5, 0.65, 0.85, 0.99]
    for point in np.unique(np.quantile((some + some[:, None]) / 2, levels, method="lower")):
        is_atom = share(point - rounding, point + rounding) > 0.02
        low, high = point - 2 * rounding if is_atom else -np.inf, point + 2 * rounding
        least, most = share(low + rounding, high - rounding), share(low - rounding, high + rounding)
        check.probability(
            (low < values) & (values < high),
            (least - GRID_ERROR, most + GRID_ERROR),
            f"the estimate is {'about' if is_atom else 'below'} {point:.4g}",
            hint=METHOD,
        )


def judge_long_runs(
    check: Check,
    answer: Answer,
    *args: Any,
    terms: FloatArray,
    n: int,
    runs: int = 10,
    paired: bool = False,
) -> None:
    """The average estimate and error bar, to within what Bernstein's inequality allows at 1e-9."""

    def tolerance(x: FloatArray) -> float:
        level = np.log(2e9) / (n * runs)
        noise = np.sqrt(2 * level) * x.std() + 2 / 3 * level * np.ptp(x)
        return noise + GRID_ERROR * np.ptp(x)

    results = check.repeat(answer, *args, n, times=runs)
    values, bars = check.rows([check.parts(pair, 2) for pair in results], (2,)).T
    truth, variance = terms.mean(), terms.var()
    check.require(
        abs(values.mean() - truth) <= tolerance(terms),
        f"Bias in the estimates of {check.last_call}: the average of {runs} is "
        f"{values.mean():.4g}, and the exact value is {truth:.4g}.",
    )
    square = np.mean(n * bars**2 + (values - truth) ** 2)  # either divisor is within 1 / n of this
    is_halved = paired and abs(2 * n * np.mean(bars**2) / variance - 1) < 0.05
    check.require(
        abs(square - variance) <= tolerance((terms - truth) ** 2) + square / n and bars.min() >= 0,
        f"Wrong error bars from {check.last_call}: you report about {bars.mean():.3g}, where the "
        f"method asked for has {np.sqrt(variance / n):.3g}.",
        TWICE if is_halved else None,
        hint="The error bar is that of a mean of independent terms, one for each draw or pair.",
    )


@define("04-window", points=2, off_limits=LIBRARY)
def judge_window_probability(check: Check, window_probability: Answer) -> None:
    def terms(c: float, m: float, sigma: float) -> FloatArray:
        y = m + sigma * special.ndtri(GRID)
        return (abs(y - c) < 0.5) * stats.norm.pdf(y) / stats.norm.pdf(y, m, sigma)

    c, sigma, n = check.rng.uniform(4, 5), check.rng.uniform(0.35, 0.42), 250
    m, x = c - 0.4, np.linspace(c - 0.5, c + 0.5, 201)
    p, q = stats.norm.pdf(x), stats.norm.pdf(x, m, sigma)
    truth, square, inverted, hits = integrate.simpson([p, p**2 / q, q**2 / p, q], x=x)
    check.estimator(
        window_probability,
        *(c, m, sigma, n),
        truth=truth,
        std=np.sqrt((square - truth**2) / n),
        runs=100,
        mistakes={
            "The proposal's density has a factor 1 / sigma, which is missing.": truth / sigma,
            "The weight is inverted: it is the target's density over the proposal's.": inverted,
            "The hits must be weighted.": hits,
            "The average is over all n draws, not only the hits.": truth / hits,
        },
        error_bar_mistakes=error_bar_mistakes(n),
        spread_hint=METHOD,
    )
    for args, runs in [((1, 0, 1), 400), ((-3.0, -2.5, 1.25), 1000)]:
        judge_two_draws(check, window_probability, *args, terms=terms(*args), runs=runs)
    judge_long_runs(check, window_probability, -1, -1, 0.4, terms=terms(-1, -1, 0.4), n=1500)


@define("04-log-weights", points=1, off_limits=LIBRARY)
def judge_normalize(check: Check, normalize: Answer) -> None:
    def normalized(
        logs: FloatArray,
        shift: Callable[[FloatArray], Any] = np.max,
        size: Callable[[FloatArray], Any] = lambda w: 1 / (w @ w),
    ) -> tuple[FloatArray, float]:
        weights = np.exp(logs - shift(logs))
        return weights / weights.sum(), size(weights / weights.sum())

    small = [[0.0, 1.0], [-3.0], [2, 0, 2], [-np.inf, 0.5, -1.0], [-np.inf, -np.inf, 4.0]]
    drawn = np.round(64 * check.rng.normal(size=500)) / 64  # exact in float32, even when shifted
    samples = [*map(np.array, small), np.array([-1500, 0.5, 0, -2]), drawn]
    samples += [np.array([-2000.0, 0, -1999]), np.append(np.full(500, -30.0), 0)]
    inputs = [(logs + shift,) for shift in (0, -2000, 2000) for logs in samples]
    mistakes: dict[str, Answer] = {
        "The exponentials are rounded to 0 or overflow. Subtract the largest logarithm first.": (
            partial(normalized, shift=lambda logs: 0)
        ),
        "The mean of the logarithms may be far from the largest, or infinite.": (
            partial(normalized, shift=np.mean)
        ),
        "This is the inverse of the effective size.": partial(normalized, size=lambda w: w @ w),
        "This is a share of the draws, not a number.": (
            partial(normalized, size=lambda w: 1 / (w @ w) / len(w))
        ),
    }
    parts = ("the weights", "the effective size")
    hint = "Neither result changes when all the weights are multiplied by one number."
    # Near 2000, float32 holds a logarithm to within 1e-4.
    check.agrees(
        normalize, normalized, inputs, parts=parts, mistakes=mistakes, hint=hint, rtol=1e-3
    )


@define("04-tilt", points=2, off_limits=LIBRARY)
def judge_binomial_tilt(check: Check, binomial_tilt: Answer) -> None:
    drawn = check.rng.uniform(0.2, 0.4, 2)
    for k, p, a in [
        (10, 0.25, 7),
        (100, drawn[0], 70),
        (40, 0.85, 2.5),
        (1, 0.5, 0.125),
        (8, 0.25, 2),
        (20, 0.001, 12),
        (1000, drawn[1], 990),
    ]:
        t, gamma = check.call(binomial_tilt, k, p, a, parts=2)
        exact, one = np.log(a * (1 - p) / ((k - a) * p)), np.log((1 - p) / (1 - a / k))
        close = partial(check.close, rtol=2e-4, atol=2e-4)  # a root may be found numerically
        mistakes = {
            "A tilt multiplies the odds by exp(t), not the probability.": np.log(a / (k * p)),
            "The sign is wrong: the tilted law is proportional to exp(+t x).": -exact,
            "This is the tilted probability, not the tilt.": a / k,
            "This is exp(t), not t.": np.exp(exact),
        }
        close(t, exact, "the tilt", mistakes=mistakes)
        mistakes = {
            "This is the transform of one trial, and S is a sum of k.": one,
            "This is exp(Gamma(t)), which may overflow, or its logarithm.": np.exp(k * one),
        }
        close(gamma, k * one, "Gamma(t)", mistakes=mistakes)


@define("04-tilted-sum", points=2, off_limits=LIBRARY)
def judge_sum_tail(check: Check, sum_tail: Answer) -> None:
    def terms(k: int, rate: float, a: float) -> FloatArray:
        s = special.gammaincinv(k, GRID) * a / k
        return (s > a) * (rate * a / k) ** k * np.exp((k / a - rate) * s)

    k, rate, a, n = 4, check.rng.uniform(0.45, 0.55), check.rng.uniform(24, 28), 400
    t, factor = rate - k / a, rate * a / k
    truth = stats.gamma.sf(a * rate, k)
    square = (factor * rate / (rate + t)) ** k * stats.gamma.sf(a * (rate + t), k)
    swapped = (factor * a / (a + k * t)) ** k * stats.gamma.sf(a * (a / k + t), k)
    check.estimator(
        sum_tail,
        *(k, rate, a, n),
        truth=truth,
        std=np.sqrt((square - truth**2) / n),
        runs=100,
        mistakes={
            "Each of the k terms brings its own factor to the weight.": truth / factor ** (k - 1),
            "The weight lacks its constant exp(Gamma(t)).": truth / factor**k,
            "The hits must be weighted.": stats.gamma.sf(k, k),
            "The average is over all n draws, not only the hits.": truth / stats.gamma.sf(k, k),
            "NumPy takes the mean of a term, not its rate.": swapped,
        },
        error_bar_mistakes=error_bar_mistakes(n),
        spread_hint="The tilted mean of the whole sum, not of each term, should be a.",
    )
    judge_two_draws(check, sum_tail, 2, 3, 2, terms=terms(2, 3, 2), runs=2000)
    judge_long_runs(check, sum_tail, 25, 2.0, 25.0, terms=terms(25, 2, 25), n=500)
    judge_long_runs(check, sum_tail, 1, 1, 3, terms=terms(1, 1, 3), n=10_000, runs=20)


@define("04-best-rate", points=2, off_limits=LIBRARY)
def judge_best_rate(check: Check, best_rate: Answer) -> None:
    rates = check.rng.uniform([1.2, 0.2, 1.2], [2, 0.5, 2])
    levels = check.rng.uniform([1, 5, 20], [2, 10, 25])
    for rate, a in [(2, 3), *zip(rates, levels, strict=True), (1, 0.25), (40.0, 0.5)]:
        mu, variance = check.call(best_rate, rate, a, parts=2)
        best, other = np.sort(np.roots([a, -2 * (a * rate + 1), 2 * rate]))
        mistakes = {
            "This moves the mean to a, which is best only in the limit of a large a.": 1 / a,
            "That root is above 2 * rate, where the variance is infinite.": other,
            "This is the mean of the proposal, not its rate.": 1 / best,
        }
        check.close(mu, best, "the rate", rtol=1e-3, mistakes=mistakes)
        square = rate**2 * np.exp(best * a) / (best * (2 * rate - best))
        mistakes = {
            "This is the second moment: subtract the square of the mean.": square,
            "The variance must be divided by theta**2.": (square - 1) * np.exp(-2 * rate * a),
            "This is the relative deviation, not its square.": np.sqrt(square - 1),
        }
        check.close(variance, square - 1, "the relative variance", rtol=1e-4, mistakes=mistakes)


@define("04-support", points=2, off_limits=LIBRARY)
def judge_cosine_tail(check: Check, cosine_tail: Answer) -> None:
    def terms(power: int, b: float) -> FloatArray:
        start = (b - 1) ** (1 / power)
        e = start - np.log(GRID)
        return (np.cos(e) + e**power > b) * np.exp(-start)

    n = 600
    for power, root in [(1, check.rng.uniform(11.4, 11.7)), (2, check.rng.uniform(2.9, 3.3))]:
        b = np.cos(root) + root**power  # the left side increases, so the event is E > root
        truth, weight = np.exp(-root), np.exp(-((b - 1) ** (1 / power)))
        late = max(root, b ** (1 / power), (b - 1) * (power == 2))
        check.estimator(
            cosine_tail,
            *(power, b, n),
            truth=truth,
            std=np.sqrt(truth * (weight - truth) / n),
            runs=100,
            mistakes={
                "The proposal starts too late, and misses part of the event.": np.exp(-late),
                "The hits must be weighted by P(E > A).": truth / weight,
            },
            error_bar_mistakes={
                **error_bar_mistakes(n),
                "The error must be weighted too.": 1 / weight,
            },
            spread_hint="A must be as large as the bound on the cosine allows.",
        )
    for args in [(1, 30), (2, 12)]:
        judge_two_draws(check, cosine_tail, *args, terms=terms(*args))
        judge_long_runs(check, cosine_tail, *args, terms=terms(*args), n=5000)


@define("04-network", points=2, off_limits=LIBRARY)
def judge_failure_probability(check: Check, failure_probability: Answer) -> None:
    def bridge(failed: BoolArray) -> Any:
        """Two routes of two edges, with a bridge between their middles."""
        a, b, middle, c, d = np.asarray(failed, dtype=bool).T
        return a & b | c & d | a & middle & d | b & middle & c

    def fork(failed: BoolArray) -> Any:
        """One edge, and then two side by side."""
        a, b, c = np.asarray(failed, dtype=bool).T
        return a | b & c

    def chances(p: FloatArray) -> tuple[BoolArray, FloatArray]:
        states = np.array(list(itertools.product([False, True], repeat=len(p))))
        return states, np.where(states, p, 1 - p).prod(axis=1)

    def terms(p: FloatArray, q: FloatArray) -> FloatArray:
        (states, target), (_, proposal) = chances(p), chances(q)
        return (fork(states) * target / proposal)[np.searchsorted(proposal.cumsum(), GRID)]

    p, q, n = check.rng.uniform(1e-4, 2e-4, 5), check.rng.uniform(0.35, 0.45, 5), 500
    (states, target), (_, proposal) = chances(p), chances(q)
    cuts, target, proposal = (x[bridge(states)] for x in (states, target, proposal))
    failed_only = proposal @ np.where(cuts, p / q, 1).prod(axis=1)
    check.estimator(
        failure_probability,
        *(bridge, p, q, n),
        truth=target.sum(),
        std=np.sqrt((np.sum(target**2 / proposal) - target.sum() ** 2) / n),
        runs=100,
        mistakes={
            "An edge that works has a weight too: (1 - p) / (1 - q).": failed_only,
            "The weight is inverted: it is p over q.": np.sum(proposal**2 / target),
            "The hits must be weighted.": proposal.sum(),
            "The average is over all n draws, not only the hits.": target.sum() / proposal.sum(),
        },
        error_bar_mistakes=error_bar_mistakes(n),
        spread_hint=METHOD,
    )
    p, q = np.array([0.001, 0.02, 0.01]), np.array([0.8, 0.1, 0.3])
    judge_two_draws(check, failure_probability, fork, p, q, terms=terms(p, q), runs=2000)
    p, q = np.array([0.001, 0.002, 0.0005]), np.array([0.7, 0.2, 0.1])
    judge_long_runs(check, failure_probability, fork, p, q, terms=terms(p, q), n=4000)


@define("04-control", points=2, off_limits=LIBRARY)
def judge_controlled(check: Check, controlled: Answer) -> None:
    u, rolls = check.rng.random(5000), check.rng.integers(1, 7, (2, 20_000))
    samples: list[tuple[Any, Any]] = [
        (np.exp(check.rng.uniform(2, 3) * u), 20 * u),
        (np.exp(-check.rng.uniform(2, 3) * u), u / 10 - 0.2),
        (rolls.max(axis=0) - 5, rolls.sum(axis=0)),
    ]
    for (y, c), gap in zip(samples, (1, -1.5, 1.25), strict=True):
        n = len(y)
        c_mean = c.mean() + gap * c.std() / np.sqrt(n)
        slope, intercept = np.polyfit(c - c_mean, y, 1)
        error = np.std(y - slope * c) / np.sqrt(n)
        beta, value, std_error = check.call(controlled, y, c, c_mean, parts=3)
        mistakes = {
            "The sign is wrong: the control is subtracted.": -slope,
            "This is the correlation, not the slope of a regression.": np.corrcoef(y, c)[0, 1],
            "The covariance is divided by the variance of c, not y.": slope * c.var() / y.var(),
        }
        check.close(beta, slope, "the coefficient", rtol=2e-3, mistakes=mistakes)
        mistakes = {
            "The correction has the wrong sign.": 2 * y.mean() - intercept,
            "Nothing is corrected: centre c by its exact mean, not by its average.": y.mean(),
            "The exact mean of the control was left out.": intercept - slope * c_mean,
        }
        check.close(value, intercept, "the estimate", atol=error / 20, mistakes=mistakes)
        mistakes = {cause: ratio * error for cause, ratio in error_bar_mistakes(n).items()}
        mistakes["This is the error of y alone, before the correction."] = y.std() / np.sqrt(n)
        check.close(std_error, error, "the standard error", rtol=2e-2, mistakes=mistakes)


@define("04-antithetic", points=2, off_limits=LIBRARY)
def judge_antithetic_mean(check: Check, antithetic_mean: Answer) -> None:
    slope, n = check.rng.uniform(2, 3), 150

    def kinked(z: Any) -> Any:
        return slope * np.asarray(z) + np.abs(z)

    def wavy(z: Any) -> Any:
        return np.cos(z) + np.sin(z) - 1

    truth, variance = np.sqrt(2 / np.pi), 1 - 2 / np.pi  # those of |Z|, the mean of a pair
    shifted = slope + stats.foldnorm(1).mean()
    ratio = np.sqrt((slope**2 + variance) / (2 * variance))
    check.estimator(
        antithetic_mean,
        *(kinked, n),
        truth=truth,
        std=np.sqrt(variance / n),
        runs=400,
        mistakes={
            "The partner of Z is -Z. It is 1 - U only for a uniform draw.": (truth + shifted) / 2,
            "The two values of a pair must be averaged, not added.": 2 * truth,
        },
        error_bar_mistakes={
            "The two members of a pair were counted as independent draws.": ratio,
            TWICE: 0.5**0.5,
            "This is the deviation of one pair; divide it by sqrt(n_pairs).": np.sqrt(n),
        },
        spread_hint="There are n_pairs pairs, whose second member is made from the first.",
    )
    terms = np.cos(special.ndtri(GRID)) - 1
    judge_two_draws(check, antithetic_mean, wavy, terms=terms, runs=5000)
    judge_long_runs(check, antithetic_mean, wavy, terms=terms, n=2000, paired=True)


@define("04-conditioning", points=3, off_limits=[*LIBRARY, "stochsim.models"])
def judge_late_probability(check: Check, late_probability: Answer) -> None:
    def terms(rate_x: float, rate_y: float, deadline: float) -> FloatArray:
        x = -np.log([GRID, 1 - GRID]) / rate_x
        return np.exp(-rate_y * np.maximum(deadline - x, 0)).mean(axis=0)

    a, b, deadline, n = check.rng.uniform(1.8, 2.2), check.rng.uniform(0.4, 0.5), 0.9, 200
    tasks = TwoTasks(first_rate=a, second_rate=b, deadline=deadline)
    inverted = TwoTasks(first_rate=1 / a, second_rate=b, deadline=deadline)
    paired = tasks.exact_variance(conditional=True, antithetic=True)
    ratio = np.sqrt(tasks.exact_variance(conditional=True) / (2 * paired))
    check.estimator(
        late_probability,
        *(a, b, deadline, n),
        truth=tasks.exact_probability(),
        std=np.sqrt(paired / n),
        runs=250,
        mistakes={
            "When X is past the deadline, the probability is 1 and no more.": (
                np.exp(-b * deadline) * a / (a - b)
            ),
            "X is -log(U) divided by its rate.": inverted.exact_probability(),
            "This is the probability of being on time.": 1 - tasks.exact_probability(),
        },
        error_bar_mistakes={
            "The two members of a pair were counted as independent draws.": ratio,
            TWICE: 0.5**0.5,
            "This is the deviation of one pair; divide it by sqrt(n_pairs).": np.sqrt(n),
        },
        spread_hint="Y must not be simulated, and the two X of a pair share one uniform number.",
    )
    for args in [(1, 3, 2), (0.5, 1.5, 0.75)]:  # in the second, both of a pair may be late
        judge_two_draws(check, late_probability, *args, terms=terms(*args), runs=2000)
    judge_long_runs(check, late_probability, 2, 2, 1, terms=terms(2, 2, 1), n=2000, paired=True)


@define("04-common", points=2, off_limits=LIBRARY)
def judge_difference(check: Check, difference: Answer) -> None:
    a, n = check.rng.uniform(2, 3), 200
    b = a * check.rng.uniform(1.1, 1.2)
    gap, mean, std = a**-0.5 - b**-0.5, np.sqrt(np.pi) / 2, np.sqrt(1 - np.pi / 4)
    check.estimator(
        difference,
        *(np.sqrt, a, b, n),
        truth=gap * mean,
        std=gap * std / np.sqrt(n),
        runs=200,
        mistakes={
            "The difference is taken in the wrong order.": -gap * mean,
            "A rate was used as a mean.": (a**0.5 - b**0.5) * mean,
        },
        error_bar_mistakes={
            "The two errors were combined as if independent.": np.sqrt(1 / a + 1 / b) / gap,
            "This is the deviation of one pair; divide it by sqrt(n).": np.sqrt(n),
        },
        spread_hint="X and Y must be made from the same random number, in the same way.",
    )
    terms = np.tanh(-np.log(GRID) / 5) - np.tanh(-np.log(GRID) / 4)
    judge_two_draws(check, difference, np.tanh, 5, 4, terms=terms, runs=5000)
    judge_long_runs(check, difference, np.tanh, 5, 4, terms=terms, n=4000)


@define("04-strata", points=1, off_limits=LIBRARY)
def judge_stratified(check: Check, stratified: Answer) -> None:
    def estimate(
        groups: list[FloatArray],
        p: FloatArray,
        ddof: int = 1,
        combine: Callable[[FloatArray, FloatArray], Any] = lambda p, e: np.linalg.norm(p * e),
    ) -> tuple[float, float]:
        errors = np.array([stats.sem(group, ddof=ddof) for group in groups])
        return p @ [group.mean() for group in groups], combine(p, errors)

    def pooled(groups: list[FloatArray], p: FloatArray) -> tuple[float, float]:
        values = np.concatenate(groups)
        return values.mean(), stats.sem(values)

    sizes = (2, 9, 3, 500, 5)
    drawn = [check.rng.normal(3 * j + 2, 1 + j, size) for j, size in enumerate(sizes)]
    inputs = [
        ([np.array([1.0, 3.0]), np.array([4.0, 8.0, 9.0])], np.array([0.75, 0.25])),
        ([np.array([-1, 0, 0, -4, 2, -6])], np.array([1.0])),
        ([np.array([2, 2]), np.array([0, 1]), np.array([-9, -4])], np.array([0.2, 0.3, 0.5])),
        (drawn, check.rng.dirichlet([3] * len(sizes))),
    ]
    value, _ = check.call(stratified, *inputs[0], parts=2)
    cause = "A stratum counts by its probability, not its draws."
    check.close(
        value, estimate(*inputs[0])[0], "the estimate", mistakes={cause: pooled(*inputs[0])[0]}
    )
    mistakes: dict[str, Answer] = {
        "The probabilities must be squared in the variance.": (
            partial(estimate, combine=lambda p, errors: np.sqrt(p @ errors**2))
        ),
        "Variances add, and standard errors do not.": partial(estimate, combine=np.dot),
        "This is the variance, not its root.": partial(estimate, combine=lambda p, e: p**2 @ e**2),
        "In a small group the divisor n - 1 matters.": partial(estimate, ddof=0),
    }
    parts = ("the estimate", "the standard error")
    check.agrees(stratified, estimate, inputs, parts=parts, mistakes=mistakes)


@define("04-allocation", points=3, off_limits=LIBRARY)
def judge_allocation(check: Check, allocation: Answer) -> None:
    def counts(
        p: FloatArray,
        stds: FloatArray,
        costs: FloatArray,
        budget: float,
        powers: tuple[float, float, float] = (1, 1, -0.5),
    ) -> FloatArray:
        shares = p ** powers[0] * stds ** powers[1] * costs ** float(powers[2])
        return budget * shares / (shares @ costs)

    inputs: list[tuple[Any, ...]] = [
        (np.array([0.75, 0.25]), np.array([2, 5]), np.array([1, 4]), 100),
        (np.array([0.9, 0.1]), np.array([3.0, 0.5]), np.array([0.25, 2.0]), 12.5),
        (np.array([1.0]), np.array([3.0]), np.array([4.0]), 10),
    ]
    for costs in (np.ones(4), check.rng.permutation([1.0, 2, 5, 9, 0.5, 3])):
        p, stds = check.rng.dirichlet([4] * len(costs)), check.rng.uniform(1, 9, len(costs))
        inputs.append((p, stds, costs, 1000))
    mistakes: dict[str, Answer] = {
        "It takes the standard deviations, not the variances.": (
            partial(counts, powers=(1, 2, -0.5))
        ),
        "This ignores the standard deviations.": partial(counts, powers=(1, 0, -0.5)),
        "This ignores the probabilities.": partial(counts, powers=(0, 1, -0.5)),
        "These proportions ignore the costs.": partial(counts, powers=(1, 1, 0)),
        "The costs enter by their square roots.": partial(counts, powers=(1, 1, -1)),
        "A dear stratum should get fewer draws, not more.": partial(counts, powers=(1, 1, 0.5)),
        "The budget is a total cost, not a number of draws.": (
            lambda *args: args[3] * counts(*args) / counts(*args).sum()
        ),
    }
    check.agrees(allocation, counts, inputs, mistakes=mistakes, rtol=1e-3)  # for an optimiser
