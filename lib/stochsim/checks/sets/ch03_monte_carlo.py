"""The tests of set 3: Monte Carlo estimation."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from stochsim import montecarlo
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.checks.sets.common import distinct_points, error_bar_mistakes, judge_error_bar
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.montecarlo"]


@define("03-integral", points=1, off_limits=[*LIBRARY, "scipy.integrate"])
def judge_integral(check: Check, integral: Answer) -> None:
    a, b, n = check.rng.uniform(0.5, 1), check.rng.uniform(4, 5), 200
    truth = (b**3 - a**3) / 3
    check.estimator(
        integral,
        *(np.square, a, b, n),
        truth=truth,
        std=np.sqrt(((b - a) * (b**5 - a**5) / 5 - truth**2) / n),
        exact_std=True,
        mistakes={"The mean of f must be multiplied by b - a.": truth / (b - a)},
        error_bar_mistakes={
            **error_bar_mistakes(n),
            "The error must be multiplied by b - a too.": 1 / (b - a),
        },
    )
    for a, b, n in [(-3, 4, 5), (-2.5, -2.25, 12), (-1.5, 1.25, 40_000)]:
        f = check.spy(np.sin, "f")
        value, bar = check.run(integral, f, a, b, n, parts=2)
        points = distinct_points(check, f, n) if n < 100 else np.unique(f.inputs())
        check.require(
            0.98 * n <= len(points) <= n,  # float32 merges a few
            f"{check.last_call} evaluated f at {len(points):,} different points.",
        )
        check.law(points, stats.uniform(a, b - a), "the points at which f is evaluated")
        if n < 100:
            check.close(value, (b - a) * np.sin(points).mean(), "the estimate", atol=1e-5)
            judge_error_bar(check, bar, (b - a) * np.sin(points))


@define("03-sine-product", points=1, off_limits=LIBRARY)
def judge_sine_integral(check: Check, sine_integral: Answer) -> None:
    for k, d, n in [(1, 3, 150), (2, 2, 90), (3, 1, int(check.rng.integers(40, 60)))]:
        truth = k % 2
        check.estimator(
            sine_integral,
            *(k, d, n),
            truth=truth,
            std=np.sqrt(((k**2 * np.pi**2 / 8) ** d - truth) / n),
            exact_std=True,
            runs=800,
            mistakes={
                "The constant belongs to each of the d factors.": truth * (2 / np.pi) ** (d - 1),
                "All coordinates of a point are the same number.": np.pi**2 / 6,
                "The factor k is missing in front of the sine.": truth / k**d,
            },
            error_bar_mistakes=error_bar_mistakes(n),
        )

    # Far from the normal limit, only a true simulation has the right law.
    pairs = check.repeat(sine_integral, 1, 1, 2, times=8000)
    values = check.rows([check.parts(pair, 2) for pair in pairs], (2,))[:, 0]
    terms = np.pi / 2 * np.sin(np.pi / 2 * (np.arange(1000) + 0.5) / 1000)
    grid = np.linspace(0, np.pi / 2, 1000)
    cdf = 2 / np.pi * np.arcsin(np.clip((2 * grid[:, None] - terms) * 2 / np.pi, 0, 1)).mean(axis=1)
    hint = "The estimate is the mean of the integrand over exactly n points."
    check.law(values, partial(np.interp, xp=grid, fp=cdf), "the mean of two terms", hint=hint)

    # By Hoeffding's inequality, so many terms miss their deviation by 10% less than once in 1e12.
    _, bar = check.run(sine_integral, 2, 1, 5000, parts=2)
    check.close(bar, np.pi / np.sqrt(2 * 5000), "the standard error", rtol=0.1, hint=hint)


@define("03-jittered", points=2, off_limits=LIBRARY)
def judge_jittered(check: Check, jittered: Answer) -> None:
    for function, n in [(np.cos, 1), (np.sqrt, 3), (np.exp, int(check.rng.integers(9000, 9999)))]:
        f = check.spy(function, "f")
        value = check.run(jittered, f, n)
        seen = np.sort(f.inputs())
        check.require(len(seen) == n, f"f was evaluated at {len(seen)} points instead of {n}.")
        offsets = n * seen - np.arange(n)
        check.require(
            np.all(np.abs(offsets - 0.5) <= 0.5 + 1e-7 * n),  # as far as float32 can round
            "Some cells have no point.",
            hint="The point of cell i, counted from 0, must lie between i / n and (i + 1) / n.",
        )
        check.close(value, np.mean(function(seen)))
    hint = "Each cell needs its own draw."
    check.require(offsets.std() > 0.01, "All points have the same place in their cells.", hint=hint)
    tenths = np.clip(np.floor(10 * offsets), 0, 9)
    check.law(tenths, np.full(10, 0.1), "the tenth of its cell that a point is in", hint=hint)
    check.serially_independent(offsets)


@define("03-inner-set", points=2, off_limits=LIBRARY)
def judge_volume_outside(check: Check, volume_outside: Answer) -> None:
    def contains(x: FloatArray, width: float, left: float, right: float) -> Any:
        """The slab, and these shares of what is left and right of it."""
        x1, last = np.asarray(x)[..., 0], np.asarray(x)[..., -1]
        return (abs(x1 - 0.5) <= width / 2) | (last < np.where(x1 < 0.5, left, right))

    width, n = check.rng.uniform(0.75, 0.85), 1200
    check.estimator(
        volume_outside,
        *(partial(contains, width=width, left=0.8, right=0.2), width, 3, n),
        truth=width + (1 - width) / 2,
        std=(1 - width) / 2 / np.sqrt(n),
        runs=200,
        mistakes={
            "The share of hits must be multiplied by 1 - width.": width + 0.5,
            "The volume of the slab was not added.": (1 - width) / 2,
            "Points are drawn on one side of the slab only.": width + 0.8 * (1 - width),
        },
        error_bar_mistakes={"The error must be multiplied by 1 - width too.": 1 / (1 - width)},
        spread_hint="All n points should be drawn outside the slab.",
    )
    for width, d, n in [(0.5, 5, 40), (check.rng.uniform(0.2, 0.3), 2, 20_000)]:
        member = partial(contains, width=width, left=0.9, right=0.6)
        spy = check.spy(member, "contains")
        value, bar = check.run(volume_outside, spy, width, d, n, parts=2)
        x = distinct_points(check, spy, n, (d,))
        hint = "All n points should be drawn outside the slab."
        gaps = np.abs(x[:, 0] - 0.5) - width / 2
        check.require(gaps.min() > -1e-6, "A point is inside the slab.", hint=hint)
        terms = width + (1 - width) * member(x)
        check.close(value, terms.mean(), "the estimate")
        judge_error_bar(check, bar, terms)
    closed = np.sign(x[:, 0] - 0.5) * gaps / (1 - width) + 0.5
    check.law(closed, stats.uniform(), "the first coordinate, once the slab is cut out")
    check.law(x[:, 1], stats.uniform(), "the second coordinate")
    check.independent(x[:, 0], x[:, 1], "the two coordinates")

    # If the set is the slab and all that is left of it, the estimate counts the points there.
    member = partial(contains, width=0.5, left=2, right=-1)
    pairs = check.repeat(volume_outside, member, 0.5, 2, 4, times=300)
    values = check.rows([check.parts(pair, 2)[0] for pair in pairs])
    check.law(
        np.round(8 * values - 4, 3),
        stats.binom(4, 0.5),
        "the number of points, out of 4, that are left of the slab",
        hint="The points are independent, so each one chooses its side at random.",
    )


@define("03-reliability", points=2, off_limits=LIBRARY)
def judge_disconnected(check: Check, disconnected: Answer) -> None:
    def exact(n_nodes: int, edges: list[tuple[int, int]], p: FloatArray) -> float:
        return montecarlo.Network(edges, p, source=0, target=n_nodes - 1).exact_failure()

    ladder = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (3, 5), (4, 5)]
    winding = [(2, 4), (2, 3), (1, 3), (0, 1), (0, 4)]
    for n_nodes, edges, low in [(6, ladder, 0.15), (5, winding, 0.1)]:
        p = check.rng.uniform(low, low + 0.1, len(edges))
        p[-1] = 0.7
        truth = exact(n_nodes, edges, p)
        check.probability(
            check.sample(disconnected, n_nodes, edges, p, n=15_000),
            truth,
            "the two nodes are cut off",
            mistakes={
                "p is the probability that an edge fails, not that it works.": (
                    exact(n_nodes, edges, 1 - p)
                ),
                "True should mean that there is no path.": 1 - truth,
            },
            hint="Each edge of each network has its own draw, and works in both directions.",
        )

    # Paths through every node, whose edges come in the worst orders, and networks with no path.
    backwards = [(i + 1, i) for i in range(8, -1, -1)]
    zigzag = [(6, 1), (5, 2), (3, 4), (1, 5), (2, 4), (0, 3)]
    for n_nodes, edges, chances, is_cut in [
        (2, [(1, 0)], [0.0], False),
        (2, [(0, 1)], [1.0], True),
        (4, [(0, 1), (2, 3)], [0.0, 0.0], True),
        (3, [(0, 1)], [0.0], True),
        (3, [(1, 2)], [0.0], True),
        (7, zigzag, [0.0] * 6, False),
        (10, backwards, [0.0] * 9, False),
    ]:
        found = check.run(disconnected, n_nodes, edges, np.array(chances), 3, must_draw=False)
        hint = "An edge works in both directions, and may be needed at any stage of the search."
        check.close(found, [is_cut] * 3, hint=hint)


def karp_luby_laws(n_bits: int, length: int) -> tuple[float, float, FloatArray]:
    """The probability, the sum over the sets, and the deviation of a draw in each variant.

    The variants divide by the multiplicity, score a string in its first set alone, or count the
    trials that it takes to meet a set of the string.
    """
    run, n_sets = 2**length - 1, n_bits - length + 1
    m = np.sum((np.arange(2**n_bits)[:, None] >> np.arange(n_sets)) & run == run, axis=1)
    m, total = m[m > 0], n_sets / 2**length
    truth = len(m) / 2**n_bits
    squares = total * truth * np.array([np.mean(1 / m), 1, np.mean((2 - m / n_sets) / m)])
    return truth, total, np.sqrt(squares - truth**2)


@define("03-karp-luby", points=3, off_limits=LIBRARY)
def judge_run_probability(check: Check, run_probability: Answer) -> None:
    for n_bits, length, n in [(12, 3, 240), (int(check.rng.integers(11, 14)), 8, 200)]:
        truth, total, stds = karp_luby_laws(n_bits, length)
        estimator = partial(
            check.estimator,
            *(run_probability, n_bits, length, n),
            truth=truth,
            mistakes={
                "A string in several sets must be divided by its multiplicity.": total,
                "The mean must be multiplied by the sum of the probabilities.": truth / total,
                "This is the number of strings, not their probability.": truth * 2**n_bits,
            },
            error_bar_mistakes=error_bar_mistakes(n),
            spread_hint="Each string must be drawn inside one of the sets.",
        )
        estimator(std=stds.max() / np.sqrt(n), runs=150)

    # The error bar of a long run tells the variant, whose deviation is then known exactly.
    _, bar = check.run(run_probability, n_bits, length, 30_000, parts=2)
    ratios = check.numbers(bar, ()) * np.sqrt(30_000) / stds
    k = np.argmin(abs(ratios - 1))
    check.require(
        abs(ratios[k] - 1) < 0.07,
        f"The error bar is {ratios[k]:.3g} times that of the nearest variant of the method.",
        hint="The error bar is that of a mean of n independent scores.",
    )
    estimator(std=stds[k] / np.sqrt(n), exact_std=True)

    # With two sets, two draws give an estimate among few values, whatever the variant.
    pairs = check.repeat(run_probability, 3, 2, 2, times=300)
    values = check.rows([check.parts(pair, 2) for pair in pairs], (2,))[:, 0]
    odd = values[np.abs(8 * values - np.round(8 * values)) > 1e-4]
    check.require(
        not len(odd),
        f"An estimate is {odd[0] if len(odd) else 0:.5g}, which two draws cannot give.",
        hint="The estimate is a mean over exactly n strings.",
    )
    value, _ = check.run(run_probability, 30, 30, 5, parts=2, must_draw=False)
    check.close(value, 0.5**30, "the estimate")


@define("03-option", points=2, off_limits=["stochsim.models"])
def judge_payoffs(check: Check, payoffs: Answer) -> None:
    def earned(
        prices: FloatArray,
        strike: float,
        threshold: float,
        *,
        reaches: Callable[[float, float], Any] = np.greater_equal,
        pick: Callable[[list[float]], float] = lambda above: above[0],
        otherwise: Callable[[float], float] = lambda gain: max(gain, 0),
    ) -> FloatArray:
        gains = []
        for path in prices:
            above = [price for price in path if reaches(price, threshold)]
            gains.append(pick(above) - strike if above else otherwise(path[-1] - strike))
        return np.array(gains, dtype=float)

    paths = [[100, 125, 140, 90], [100, 120, 130, 110], [121, 150, 90, 80], [100, 90, 115, 107]]
    paths += [[100, 110, 95, 92], [100, 90, 110, 124]]
    inputs = [(np.array([path], dtype=float), 100.0, 120.0) for path in paths]
    inputs += [(np.array(paths), 99.5, 120), (np.array([[7.0], [3.0]]), 5.0, 5.0)]
    prices = 100 * np.exp(check.rng.normal(0, 0.05, (200, 30)).cumsum(axis=1))
    inputs.append((prices, check.rng.uniform(101, 105), check.rng.uniform(125, 135)))
    mistakes: dict[str, Answer] = {
        "The holder cannot see the highest price coming.": partial(earned, pick=max),
        "A path that never reaches the threshold may still pay at the end.": (
            partial(earned, otherwise=lambda gain: 0)
        ),
        "A path that never reaches the threshold may still pay: here it ends at date 0.": (
            lambda prices, strike, threshold: np.maximum(
                prices[np.arange(len(prices)), np.argmax(prices >= threshold, axis=1)] - strike, 0
            )
        ),
        "Nobody exercises at a loss.": partial(earned, otherwise=lambda gain: gain),
        "A price equal to the threshold is enough.": partial(earned, reaches=np.greater),
    }
    check.agrees(payoffs, earned, inputs, mistakes=mistakes)


@define("03-p-value", points=2, off_limits=LIBRARY)
def judge_p_value(check: Check, p_value: Answer) -> None:
    def draw(size: int, rng: np.random.Generator, shift: int) -> IntArray:
        return rng.poisson(4, size) + shift

    cases = [(6, 199, 0), (-6, 120, -9), (100, 19, 0), (0, 50, 0), (3.5, 1, 0), (5, 2500, 0)]
    for observed, n, shift in cases:
        simulate = check.spy(partial(draw, shift=shift), "simulate")
        value = check.run(p_value, observed, simulate, n)
        seen = simulate.outputs()
        check.require(len(seen) == n, f"{len(seen)} values were simulated instead of {n}.")
        above, ties = np.sum(seen > observed), np.sum(seen == observed)
        check.close(
            value,
            (1 + above + ties) / (1 + n),
            mistakes={
                "The data must count as one of the samples.": (above + ties) / n,
                "A tie must count as at least as extreme.": (1 + above) / (1 + n),
                "Only large values count, not large absolute values.": (
                    (1 + np.sum(abs(seen) >= abs(observed))) / (1 + n)
                ),
                "The wrong tail was counted.": (1 + n - above) / (1 + n),
            },
        )


@define("03-permutation", points=3, off_limits=[*LIBRARY, "scipy.stats"])
def judge_permutation_p_value(check: Check, permutation_p_value: Answer) -> None:
    shift = check.rng.integers(5, 10)
    for x, y, n, times in [
        (np.arange(5) + shift, np.array([1, 0, 2, 5, 2]), int(check.rng.integers(15, 25)), 1500),
        (np.array([-2, -1, 0, 3]), np.array([2, 1, -3, 0]), 9, 1000),  # a negative association
        (np.array([1, 2]), np.array([0, 1]), 1, 400),
        (np.array([1, 2]), np.array([0, 1]), 1200, 4),
    ]:
        counts = check.rows(check.repeat(permutation_p_value, x, y, n, times=times)) * (n + 1) - 1
        shares = (counts + 1) * n / (n + 1)
        check.require(
            np.allclose(counts, np.round(counts), atol=1e-4) and counts.min() > -0.5,
            f"With n = {n}, the p-values are not all among 1/{n + 1}, 2/{n + 1}, ..., 1.",
            "The data must count as one of the samples."
            if np.allclose(shares, np.round(shares), atol=1e-4)
            else None,
        )
        shuffles, observed = np.array(list(itertools.permutations(y))) @ x, x @ y
        resamples = np.array(list(itertools.product(y, repeat=len(y)))) @ x
        events = {
            "A tie must count as at least as extreme.": shuffles > observed,
            "The values were drawn with replacement.": resamples >= observed,
            "Only large values of S count, not large absolute values.": (
                abs(shuffles) >= abs(observed)
            ),
            "The pairs stay together: shuffle one column only.": np.array([True]),
        }
        check.law(
            np.round(counts),
            stats.binom(n, np.mean(shuffles >= observed)),
            "the number of shuffles counted",
            mistakes={cause: stats.binom(n, event.mean()) for cause, event in events.items()},
            hint="Each shuffle is drawn afresh, and compared with the data as they were given.",
        )
