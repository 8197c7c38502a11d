"""The tests of set 5: Quasi-Monte Carlo."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import spatial, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.checks.sets.common import distinct_points, judge_error_bar
from stochsim.montecarlo import quasi
from stochsim.validation import FloatArray, IntArray

OFF_LIMITS = ["stochsim.montecarlo", "scipy.stats"]


@define("05-radical-inverse", points=1, off_limits=OFF_LIMITS)
def judge_radical_inverse(check: Check, radical_inverse: Answer) -> None:
    def length(i: int, base: int) -> int:
        return next(k for k in itertools.count() if base**k > i)

    def reflected(i: int, base: int, count: Callable[[int, int], int] = length) -> float:
        return math.fsum(i // base**k % base / base ** (k + 1) for k in range(count(i, base)))

    inputs = [(11, 2)]
    for base in (2, 3, 10, 13, 31):
        indices = [0, 1, base - 1, base, base**3, base**5 - 1, base**5]
        inputs += [(i, base) for i in (*indices, int(check.rng.integers(100, 10**6)))]
    mistakes: dict[str, Answer] = {
        "The digits must be reversed.": lambda i, base: i / base ** length(i, base),
        "The units digit is worth 1 / base, not 1.": lambda i, base: base * reflected(i, base),
        "The leading digit is lost.": partial(reflected, count=lambda i, b: length(i, b) - 1),
        "The leading digit of a power of the base is lost.": (
            partial(reflected, count=lambda i, base: math.ceil(math.log(i, base)))
        ),
        "A logarithm was rounded to just below a whole number, and a digit is lost.": (
            partial(reflected, count=lambda i, base: int(math.log(i, base)) + 1)
        ),
    }
    check.agrees(radical_inverse, reflected, inputs, mistakes=mistakes)
    inputs = [(2**40, 2), (3**25, 3), (10**12 + 70, 10)]
    check.agrees(radical_inverse, reflected, inputs, hint="There is no limit to the digits of i.")


@define("05-halton", points=2, off_limits=OFF_LIMITS)
def judge_halton(check: Check, halton: Answer) -> None:
    def in_bases(bases: Iterable[int], n: int) -> FloatArray:
        return np.transpose([quasi.van_der_corput(n, base=base) for base in bases])

    inputs = [(2, 4), (1, 1), (1, 5), (3, 3), (2, 10), (4, 30), (20, 2), (3, 244), (2, 4097)]
    inputs.append((20, int(check.rng.integers(200, 300))))
    mistakes: dict[str, Answer] = {
        "The bases must be primes: 2 and 4 give related coordinates.": (
            lambda d, n: in_bases(range(2, d + 2), n)
        ),
        "The bases must be primes, and 9 is not one.": (
            lambda d, n: in_bases([2, *range(3, 2 * d, 2)], n)
        ),
        "The first point has the index 0.": lambda d, n: quasi.halton(d, n + 1)[1:],
        "Terms of one sequence cannot be grouped into points.": (
            lambda d, n: quasi.van_der_corput(n * d).reshape(n, d)
        ),
        "Rows and columns are swapped.": lambda d, n: quasi.halton(d, n).T,
    }
    check.agrees(halton, quasi.halton, inputs, mistakes=mistakes)


@define("05-discrepancy", points=3, off_limits=OFF_LIMITS)
def judge_discrepancy(check: Check, discrepancy: Answer) -> None:
    def largest_gap(
        points: FloatArray,
        sides: Sequence[Any] = (np.less, np.less_equal),
        ends: Sequence[float] = (1,),
        pair: Callable[..., Any] = itertools.product,
    ) -> float:
        corners = np.array(list(pair([*points[:, 0], *ends], [*points[:, 1], *ends])))
        shares = [side(points, corners[:, None]).all(axis=2).mean(axis=1) for side in sides]
        return abs(shares - corners.prod(axis=1)).max()

    sets: list[Any] = [
        [[0.25, 0.125]],
        [[0.875, 0.75]],
        [[0.75, 0.875]],
        [[0.0, 0.0]],
        [[0.03, 0.8], [0.8, 0.02]],
        [[0.03, 0.3], [0.3, 0.02]],
        [[0.0, 0.5], [0.75, 0.0]],
        [[0.7, 0.7], [0.7, 0.8]],
        [[0.7, 0.7], [0.8, 0.7]],
        [[0.3, 0.2], [0.3, 0.25], [0.3, 0.2]],
    ]
    sets += [check.rng.integers(8, size=(n, 2)) / 8 for n in [3, 4, 5, 6, 8] * 6 + [40]]
    sets += [check.rng.integers(2**20, size=(n, 2)) / 2**20 for n in [3, 5, 8] * 4 + [40]]
    sets.append((quasi.lattice([1, 7], 32) + 1 / 64) % 1)  # a very even one
    mistakes: dict[str, Answer] = {
        "A box can hold too many points: those on its sides count in the limit.": (
            partial(largest_gap, sides=[np.less])
        ),
        "A box can hold too few points: those on its sides are not in it.": (
            partial(largest_gap, sides=[np.less_equal])
        ),
        "The sides of a box may also reach 1.": partial(largest_gap, ends=[]),
        "A corner may mix the coordinates of two points.": partial(largest_gap, pair=zip),
    }
    hint = "A box may hold too many points or too few, and a supremum may be only a limit."
    inputs = [(np.array(points),) for points in sets]
    check.agrees(discrepancy, largest_gap, inputs, mistakes=mistakes, hint=hint)


@define("05-net", points=2, off_limits=OFF_LIMITS)
def judge_is_net(check: Check, is_net: Answer) -> None:
    def separates(
        points: FloatArray, m: int, shapes: Callable[[int], Iterable[int]] = lambda m: range(m + 1)
    ) -> bool:
        boxes = (np.floor(points * [2**k, 2 ** (m - k)]) for k in shapes(m))
        return all(len(np.unique(box, axis=0)) == len(points) for box in boxes)

    inputs = [(np.array([[0.25, 0.5]]), 0)]
    for m in (1, 2, 3, 4, 5):
        bits, places = np.arange(2**m)[:, None] >> np.arange(m) & 1, 0.5 ** np.arange(1, m + 1)
        x, y = np.arange(2**m) / 2**m, bits @ places
        net = np.c_[x, y]
        sets = [net, net + 0.999 / 2**m, quasi.sobol(2, 2**m), np.c_[x, x]]
        # Each of these fails for one shape of box alone.
        sets += [np.c_[np.minimum(x, x[-2]), y], np.c_[x, np.minimum(y, x[-2])]]
        for k in range(1, m):
            order = [*range(k - 1), k, k - 1, *range(k + 1, m)]
            sets.append(np.c_[x, bits[:, order] @ places])
        inputs += [(check.rng.permutation(points), m) for points in sets]
    large = quasi.sobol(2, 128) + check.rng.uniform(0.01, 0.99, (128, 2)) / 128
    inputs += [(large, 7), (np.vstack([large[:-1], large[0]]), 7)]
    mistakes: dict[str, Answer] = {
        "Strips are not enough: every shape must be tried.": (
            partial(separates, shapes=lambda m: (0, m))
        ),
        "The thinnest strips count too: k = m.": partial(separates, shapes=range),
        "The thinnest strips count too: k = 0.": (
            partial(separates, shapes=lambda m: range(1, m + 1))
        ),
    }
    hint = "Boxes of every shape count, and each includes its lower and left sides only."
    check.agrees(is_net, separates, inputs, mistakes=mistakes, hint=hint)


@define("05-lattice", points=1, off_limits=OFF_LIMITS)
def judge_lattice_rule(check: Check, lattice_rule: Answer) -> None:
    rates = check.rng.uniform(1, 2, 5) * [1, -2, 3, -1, 2]

    def growing(x: FloatArray) -> Any:
        return np.exp(np.asarray(x) @ rates[: np.shape(x)[-1]])

    def periodic(x: FloatArray) -> Any:
        return np.exp(np.cos(2 * np.pi * np.asarray(x) + 1) @ rates[: np.shape(x)[-1]] / 3)

    def rule(f: Answer, z: IntArray, n: int, first: int = 0, extra: int = 0) -> float:
        return f(np.outer(np.arange(first, n + extra), z) % n / n).mean()

    cases = [([1, 2], 5), ([3], 4), ([1, 1], 1), ([3, 7], 8), ([5, 29, -4], 21)]
    cases.append(([1, 390, 264, 442, 362], 1021))
    inputs: list[tuple[Any, ...]] = [(growing, np.array(z), n) for z, n in cases]
    # Here some i z / n are whole numbers, which rounding may leave on either side.
    inputs.append((periodic, np.array([2, 3, 0]), 12))
    mistakes: dict[str, Answer] = {
        "The points must be reduced modulo 1.": (
            lambda f, z, n: f(np.outer(np.arange(n), z) / n).mean()
        ),
        "The origin is one of the n points.": partial(rule, first=1),
        "The origin was counted twice, as i = 0 and i = n.": partial(rule, extra=1),
    }
    check.agrees(lattice_rule, rule, inputs, mistakes=mistakes)


@define("05-korobov", points=2, off_limits=OFF_LIMITS)
def judge_korobov(check: Check, korobov: Answer) -> None:
    def merit(z: Any, n: int) -> float:
        x = np.outer(np.arange(n), np.mod(z, n)) % n / n
        return np.prod(1 + (x**2 - x + 1 / 6) / 2, axis=1).mean() - 1

    drawn = int(check.rng.choice([61, 67, 71]))
    sizes = [(2, 13), (1, 5), (3, 2), (2, 6), (3, 5), (4, 30), (3, drawn), (20, 101), (14, 150)]
    for d, n in [*sizes, (5, 120)]:  # in the last, the best a has a factor in common with n
        merits = [merit([pow(a, j, n) for j in range(d)], n) for a in range(n)]
        found, value = check.call(korobov, d, n, parts=2)
        a = float(check.numbers(found, ()))
        check.require(
            a in range(1, n),
            f"{check.last_call} gave a = {a:g}, which is not an integer from 1 to {n - 1}.",
        )
        a, close = int(a), partial(check.close, atol=1e-6)
        overflow = "The powers of a overflow unless they are reduced modulo n."
        mistakes = {
            "The 1 was not subtracted.": merits[a] + 1,
            overflow: merit(a ** np.arange(d), n),
            "The position in the list of candidates is a - 1, not a.": merits[(a + 1) % n],
        }
        close(value, merits[a], f"the figure of merit of a = {a}", mistakes=mistakes)
        hint = "Every a must be tried, and its powers must not overflow."
        close(value, min(merits[1:]), "the least merit", hint=hint)


def shifts_seen(check: Check, seen: FloatArray, points: FloatArray, n_shifts: int) -> FloatArray:
    """The vectors that carry all the points, modulo 1, to places that were seen."""
    check.require(
        seen.min() >= 0 and seen.max() <= 1,
        f"{check.last_call} evaluated f outside the unit cube.",
        hint="The shifted points must be reduced modulo 1.",
    )
    tree = spatial.KDTree(seen % 1, boxsize=1)
    distances, _ = tree.query((seen[:, None] + points - points[0]) % 1)
    shifts = (seen[distances.max(axis=1) < 1e-6] - points[0]) % 1
    check.require(
        len(shifts) == n_shifts,
        f"{check.last_call} evaluated f on {len(shifts):,} shifted copies of the points.",
        hint="All the points of a copy must be moved by the same vector.",
    )
    return shifts


@define("05-shifts", points=3, off_limits=OFF_LIMITS)
def judge_shifted(check: Check, shifted: Answer) -> None:
    slope, n_shifts = check.rng.uniform(2, 2.5), 50

    def product(x: FloatArray) -> Any:
        y = 1 + slope * (np.asarray(x) - 0.5)
        return y[..., 0] * y[..., 1]

    def first_coordinate(x: FloatArray) -> Any:
        return np.asarray(x)[..., 0]

    def waves(x: FloatArray) -> Any:
        return np.sin(2 * np.pi * np.asarray(x)).sum(axis=-1) - 2

    for z, n in [([1, 13], 21), ([1, 1], 2)]:
        points, variance = quasi.lattice(z, n), quasi.lattice_variance(z, n, slopes=slope)
        pooled = np.sqrt(((1 + slope**2 / 12) ** 2 - 1) / n / variance)
        diagonal = [product((points + s) % 1) for s in (np.arange(10 * n) + 0.5) / (10 * n)]
        check.estimator(
            shifted,
            *(product, points, n_shifts),
            truth=1,
            std=np.sqrt(variance / n_shifts),
            runs=120,
            mistakes={
                "The shifted points must be reduced modulo 1.": product(points + 0.5).mean(),
                "Each coordinate needs its own shift.": float(np.mean(diagonal)),
            },
            error_bar_mistakes={
                "The error is taken across the shifts, not the points.": pooled,
                "The deviation must be divided by sqrt(n_shifts).": n_shifts**0.5,
                "Only the shifts count as independent draws: do not divide by the points.": n**-0.5,
            },
            spread_hint="All the points of a copy must be moved by the same vector.",
        )
    for n, d, n_shifts in [(1, 1, 2), (3, 2, 6), (4, 4, 7), (150, 2, 3), (2, 3, 2500)]:
        points, f = check.rng.random((n, d)), check.spy(waves, "f")
        value, bar = check.run(shifted, f, points, n_shifts, parts=2)
        shifts = shifts_seen(check, distinct_points(check, f, n * n_shifts, (d,)), points, n_shifts)
        means = waves(points + shifts[:, None]).mean(axis=1)
        check.close(value, means.mean(), "the estimate", atol=1e-5)
        if n_shifts > 3:  # fewer means may agree to within rounding
            judge_error_bar(check, bar, means)
    for j in range(d):
        check.law(shifts[:, j], stats.uniform(), f"coordinate {j} of the shifts")
        check.independent(shifts[:, j], shifts[:, j - 1], "two coordinates of a shift")
    check.serially_independent(shifts)
    pairs = check.repeat(shifted, first_coordinate, np.array([[0.25]]), 2, times=1000)
    values = check.rows([check.parts(pair, 2)[0] for pair in pairs])
    hint = "Every copy has its own uniform shift, the first one too."
    check.law(values, stats.triang(0.5), "the mean over two copies of one point", hint=hint)


def sine_variance(k: int, points: FloatArray) -> float:
    """That of the mean over one copy: two of its values are correlated by their difference."""
    w, truth, lag = k * np.pi, k % 2, (points[:, None] - points) % 1
    factors = (1 - 2 * lag * truth) * np.cos(w * lag) + 2 * truth * np.sin(w * lag) / w
    return np.prod(w**2 / 8 * factors, axis=2).mean() - truth


def sine_kurtosis(k: int, points: FloatArray) -> float:
    """For an even k. Five phases on each axis integrate the fourth power of a sine exactly."""
    sines = np.sin(k * np.pi * points.T[:, :, None] + 2 * np.pi * np.arange(5) / 5)
    left, right = (
        reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(points), -1), half)
        for half in np.array_split(sines, 2)
    )
    squares = (left.T @ right) ** 2
    return np.mean(squares**2) / squares.mean() ** 2


@define("05-sine-product", points=2, off_limits=OFF_LIMITS)
def judge_sine_integral(check: Check, sine_integral: Answer) -> None:
    def estimates(*args: int, times: int) -> FloatArray:
        results = check.repeat(sine_integral, *args, times=times)
        return check.rows([check.parts(pair, 2) for pair in results], (2,))[:, 0]

    def judge(k: int, d: int, n: int, n_shifts: int, *, exact_std: bool) -> None:
        points, w = quasi.kronecker(d, n), k * np.pi
        truth, variance = k % 2, sine_variance(k, points)
        diagonal = (points + (np.arange(500)[:, None, None] + 0.5) / 500) % 1
        pooled = np.sqrt(((w**2 / 8) ** d - truth) / n / variance)
        check.estimator(
            sine_integral,
            *(k, d, n, n_shifts),
            truth=truth,
            std=np.sqrt(variance / n_shifts),
            exact_std=exact_std,
            runs=150,
            mistakes={
                "The shifted points must be reduced modulo 1.": (
                    np.cos(w * points).prod(axis=1).mean()
                ),
                "Each coordinate needs its own shift.": (
                    np.prod(w / 2 * np.sin(w * diagonal), axis=2).mean()
                ),
            },
            error_bar_mistakes={
                "The error is taken across the shifts, not the points.": pooled,
                "The deviation must be divided by sqrt(n_shifts).": n_shifts**0.5,
                "Only the shifts count as independent draws: do not divide by the points.": n**-0.5,
            },
            spread_hint=hint,
        )

    hint = "Use the roots of primes, and n_shifts copies, each of n points moved by one vector."
    judge(1, 3, 20, 40, exact_std=False)

    # In one dimension and for an even k, the mean over a copy is a sine of the shift.
    amplitude = np.sqrt(2 * sine_variance(2, quasi.kronecker(1, 3)))
    sines, grid = np.sin(np.pi * (np.arange(2000) / 2000 - 0.49975)), np.linspace(-1, 1, 1001)
    cdf = 0.5 + np.arcsin(np.clip(2 * grid[:, None] - sines, -1, 1)).mean(axis=1) / np.pi
    law = partial(np.interp, xp=amplitude * grid, fp=np.clip(cdf, 1e-6, 1 - 1e-6))
    check.law(estimates(2, 1, 3, 2, times=4000), law, "the mean over two shifts", hint=hint)

    # These sizes give a variance so small that a wrong root raises it severalfold.
    for k, d, n in [(22, 5, 10), (26, 8, 39)]:
        points = quasi.kronecker(d, n)
        variance, kurtosis = sine_variance(k, points) / 2, (sine_kurtosis(k, points) + 3) / 2
        squares = estimates(k, d, n, 2, times=400) ** 2
        what = "the squares of the estimates"
        check.mean(squares, variance, what, std=variance * np.sqrt(kurtosis - 1), hint=hint)
    judge(3, 2, 12, 40, exact_std=True)
    judge(1, 1, 5, 100, exact_std=True)

    # 1393 * sqrt(2) is so nearly whole that the mean over any copy is below 4e-6, but for rounding.
    for value in estimates(2, 1, 1393, 2, times=4):
        check.close(value, 0.0, "the estimate", atol=5e-4, hint=hint)
    # By Hoeffding's inequality, so many copies miss their deviation by 10% less than once in 1e12.
    _, bar = check.run(sine_integral, 2, 1, 1, 4000, parts=2)
    check.close(bar, np.pi / np.sqrt(2 * 4000), "the standard error", rtol=0.1, hint=hint)
