"""The tests of set 2: Random variates."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.variates"]
UNIFORM = ["uniform"]
FRESH = "Two quantities that share a random number depend on each other."


def off_the_ends(u: FloatArray) -> FloatArray:
    """Values of [0, 1], with those that float32 may have rounded to an end moved back inside."""
    return np.where(abs(u - 0.5) < 0.5 + 1e-6, np.clip(u, 1e-6, 1 - 1e-6), u)


def judge_stages(check: Check, first: FloatArray, second: FloatArray, what: str) -> None:
    """Two quantities are independent within a draw, and from one draw to the next."""
    check.independent(first, second, what, hint=FRESH)
    for a, b in [(first, second), (second, first)]:
        check.independent(a[:-1:2], b[1::2], f"{what} of successive draws", hint=FRESH)


def judge_lone_draws(
    check: Check, answer: Answer, *args: Any, allow: Sequence[str], shape: tuple[int, ...] = ()
) -> None:
    """A fixed number of proposals for each draw sometimes falls short when n is 1."""
    results = check.repeat(answer, *args, 1, times=200, allow=allow)
    check.rows([[r] if check.numbers(r).shape == shape else r for r in results], (1, *shape))


def mixture(
    cdf: Callable[[FloatArray], FloatArray], scales: FloatArray
) -> Callable[[FloatArray], FloatArray]:
    """The distribution function of a variable times one of these scales, to name a mistake."""
    half = np.geomspace(1e-9, 1e7, 250)
    grid = np.concatenate([-half[::-1], half])
    levels = np.clip(cdf(grid[:, None] / scales).mean(axis=1), 5e-5, 1 - 5e-5)  # no end to a tail
    return lambda x: np.interp(x, grid, levels)


@define("02-disc", points=1, off_limits=LIBRARY)
def judge_disc(check: Check, disc: Answer) -> None:
    x, y = check.sample(disc, n=40_000, shape=(2,), allow=UNIFORM).T
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    check.law(
        off_the_ends(radius),
        stats.powerlaw(2),
        "the distance to the centre",
        mistakes={
            "The radius is uniform, but its square should be.": stats.uniform(),
            "The uniform number was squared, where its root is needed.": stats.powerlaw(0.5),
        },
    )
    check.law(
        angle,
        stats.uniform(-np.pi, 2 * np.pi),
        "the angle",
        mistakes={
            "Only a quarter of the disc is covered.": stats.uniform(0, np.pi / 2),
            "Only half of the disc is covered.": stats.uniform(0, np.pi),
        },
    )
    judge_stages(check, radius, angle, "the radius and the angle")
    judge_lone_draws(check, disc, allow=UNIFORM, shape=(2,))


@define("02-product-law", points=1, off_limits=LIBRARY)
def judge_product_law(check: Check, product_law: Answer) -> None:
    def cdf(x: FloatArray, rate: float, join: Callable[..., Any] = np.multiply) -> FloatArray:
        return join(np.clip(x, 0, 1), -np.expm1(-rate * np.maximum(x, 0)))

    slow, fast = check.rng.uniform([0.2, 5], [0.4, 8])
    for rate, n in [(2, 15_000), (slow, 25_000), (fast, 5000)]:
        law = partial(cdf, rate=rate)
        check.law(
            check.sample(product_law, rate, n=n, allow=UNIFORM),
            law,
            "the draws",
            mistakes={
                "The rate was used as a scale.": partial(cdf, rate=1 / rate),
                "A minimum multiplies the tails.": partial(law, join=lambda f, g: f + g - f * g),
                "Both factors share one uniform number.": partial(law, join=np.minimum),
            },
        )
    judge_lone_draws(check, product_law, 2, allow=UNIFORM)


@define("02-box-muller", points=1, off_limits=[*LIBRARY, "scipy.stats"])
def judge_normal_pairs(check: Check, normal_pairs: Answer) -> None:
    x, y = check.sample(normal_pairs, n=30_000, shape=(2,), allow=UNIFORM).T
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    check.law(
        radius,
        stats.rayleigh(),
        "the distance to the origin",
        mistakes={
            "The square root is missing from the radius.": stats.expon(scale=2),
            "The factor 2 is missing under the root.": stats.rayleigh(scale=0.5**0.5),
            "The logarithm is in base 10, not e.": stats.rayleigh(scale=np.log(10) ** -0.5),
            "The logarithm is in base 2, not e.": stats.rayleigh(scale=np.log(2) ** -0.5),
        },
    )
    check.law(
        angle,
        stats.uniform(-np.pi, 2 * np.pi),
        "the angle",
        mistakes={"The angle covers half a turn only.": stats.uniform(0, np.pi)},
    )
    check.law(x, stats.norm(), "the first column")
    check.law(y, stats.norm(), "the second column")
    judge_stages(check, radius, angle, "the radius and the angle")
    judge_lone_draws(check, normal_pairs, allow=UNIFORM, shape=(2,))

    # It takes this many values to tell a sum of twelve uniform numbers from a normal one.
    values = check.rows(check.repeat(normal_pairs, 10_000, times=20, allow=UNIFORM), (10_000, 2))
    hint = "The law must be exactly normal, in its tails too."
    check.probability(abs(values) > 3, 2 * special.ndtr(-3), "a value is beyond ±3", hint=hint)


@define("02-first-pair", points=1, off_limits=LIBRARY)
def judge_first_pair(check: Check, first_pair: Answer) -> None:
    x, y = check.sample(first_pair, n=50_000, shape=(2,), allow=UNIFORM).T
    check.law(
        off_the_ends(x),
        stats.uniform(),
        "X",
        mistakes={
            "The factor x belongs to the law of Y given X.": stats.powerlaw(2),
            "The columns are X, then Y.": lambda t: 1 - special.exprel(-t),
        },
    )
    squares = ((np.arange(2000) + 0.5) / 2000) ** 2
    check.law(
        x * y,
        stats.expon(),
        "X * Y",
        mistakes={
            "Given X, the rate of Y is X, so its mean is 1 / X.": mixture(stats.expon.cdf, squares)
        },
        hint="If Y has the right law given X, this is exponential with rate 1.",
    )
    judge_stages(check, x, x * y, "X and X * Y")


@define("02-second-pair", points=2, off_limits=LIBRARY)
def judge_second_pair(check: Check, second_pair: Answer) -> None:
    x, y = check.sample(second_pair, n=50_000, shape=(2,), allow=UNIFORM).T
    check.require(
        x.min() >= 0 and x.max() <= 1,
        f"X ranges from {x.min():.4g} to {x.max():.4g}, and should stay between 0 and 1.",
        "The columns are X, then Y." if y.min() >= 0 and y.max() <= 1 else None,
    )
    mistakes = {"The factor y belongs to the law of X given Y.": stats.gamma(2)}
    check.law(y, stats.expon(), "Y", mistakes=mistakes)
    check.probability(
        x < 0.01,
        1 / (1 + np.log(100)),
        "X is below 0.01",
        mistakes={
            "The distribution function of X given Y was applied instead of its inverse.": (
                2 * np.log(100) ** 0.5 * special.k1(2 * np.log(100) ** 0.5)
            )
        },
    )
    check.probability(x < 1e-20, 1 / (1 + np.log(1e20)), "X is below 1e-20")
    kept = y > 0.2  # below this, a correct X can underflow to 0
    level = x[kept] ** y[kept]
    hint = "If X has the right law given Y, this is uniform."
    check.law(off_the_ends(level), stats.uniform(), "X ** Y", hint=hint)
    judge_stages(check, y[kept], level, "Y and X ** Y")


@define("02-third-pair", points=2, off_limits=LIBRARY)
def judge_third_pair(check: Check, third_pair: Answer) -> None:
    allow = ["uniform", "exponential", "normal"]
    x, y = check.sample(third_pair, n=50_000, shape=(2,), allow=allow).T
    check.law(
        x,
        stats.weibull_min(0.5),
        "X",
        mistakes={
            "It is the root of X that is exponential.": stats.expon(),
            "X is the square of an exponential variable, not its root.": stats.weibull_min(2),
            "Integrating Y out leaves a factor 1 / sqrt(x).": stats.gengamma(2, 0.5),
        },
    )
    check.require(x.min() >= 0, f"X takes the negative value {x.min():.4g}.")
    roots = stats.expon.ppf((np.arange(2000) + 0.5) / 2000)
    check.law(
        y * np.sqrt(x),
        stats.norm(),
        "Y * sqrt(X)",
        mistakes={
            "NumPy asks for the standard deviation, not the variance.": (
                mixture(special.ndtr, 1 / roots)
            ),
            "Given X, the variance of Y is 1 / X, not X.": mixture(special.ndtr, roots**2),
        },
        hint="If Y has the right law given X, this is standard normal.",
    )
    judge_stages(check, x, y * np.sqrt(x), "X and Y * sqrt(X)")


@define("02-normal-rejection", points=2, off_limits=LIBRARY)
def judge_accept_normal(check: Check, accept_normal: Answer) -> None:
    def acceptance(rate: float, bound: float | None = None) -> float:
        if bound is None:
            return rate * np.sqrt(np.pi / 2) * np.exp(-(rate**2) / 2)
        y = np.linspace(0, 8, 4001)
        lower = np.minimum(2 * stats.norm.pdf(y) / bound, rate * np.exp(-rate * y))
        return (lower[:-1] + lower[1:]).sum() * y[1] / 2

    low, high = check.rng.uniform([0.4, 1.8], [0.6, 2.2])
    for rate, n in [(1, 15_000), (high, 12_000), (low, 8000)]:
        y = check.rng.laplace(scale=1 / rate, size=n)
        accepted = check.numbers(check.run(accept_normal, y, rate, allow=UNIFORM), (n,))
        check.require(np.isin(accepted, [0, 1]).all(), "Return True or False for each proposal.")
        # Thousands of proposals have a fair chance either way, so the two groups must overlap.
        kept, lost = (abs(abs(y[accepted == k]) - rate) for k in (1, 0))
        check.require(
            not len(kept) or not len(lost) or kept.max() > lost.min(),
            f"{check.last_call} accepts exactly the proposals at which f / g is above some level.",
            hint="Each proposal needs its own uniform number.",
        )
        hint = "If M is larger than it needs to be, proposals are wasted. If it is too small, the "
        hint += "envelope cuts into the target."
        check.probability(
            accepted,
            acceptance(rate),
            "a proposal is accepted",
            mistakes={
                "The bound is too small: f / g is not largest at 0.": (
                    acceptance(rate, np.sqrt(2 / np.pi) / rate)
                ),
                "True should mean that the proposal is accepted.": 1 - acceptance(rate),
            },
            hint=hint,
        )
        check.law(y[accepted == 1], stats.norm(), "the accepted values")
        best = accepted[abs(abs(y) - rate) < 0.05]
        what = "a proposal is accepted where f / g is nearly at its largest"
        check.probability(best, (np.exp(-(0.05**2) / 2), 1), what, hint=hint)
        check.serially_independent(accepted)
    peaks = low * check.rng.choice([-1, 1], 4000)
    accepted = check.numbers(check.run(accept_normal, peaks, low, must_draw=False), (4000,))
    what = "a proposal is accepted where f / g is at its largest"
    check.probability(accepted, (0.998, 1), what, hint=hint)
    lone = [(y, high) for y in check.rng.laplace(scale=1 / high, size=(500, 1))]
    results = check.each(accept_normal, lone, allow=UNIFORM)
    hint = "The bound M holds for every y, and does not depend on the proposals at hand."
    check.probability(check.rows(results), acceptance(high), "a lone one is accepted", hint=hint)


@define("02-poisson-geometric", points=2, off_limits=LIBRARY)
def judge_small_poisson(check: Check, small_poisson: Answer) -> None:
    allow = ["uniform", "geometric"]
    large, small = 0.8, check.rng.uniform(0.1, 0.2)
    for mean, n in [(large, 60_000), (small, 5000)]:
        positive = stats.poisson.pmf(np.arange(20), mean) * (np.arange(20) > 0)
        x = check.sample(small_poisson, mean, n=n, allow=allow)
        check.law(
            x,
            stats.poisson(mean),
            "the draws",
            mistakes={
                "rng.geometric starts at 1, not at 0.": positive / positive.sum(),
                "Every draw is 1 too large: rng.geometric starts at 1.": stats.poisson(mean, loc=1),
                "rng.geometric takes the probability of stopping, 1 - mean.": (
                    stats.poisson(1 - mean)
                ),
                "No proposal is ever rejected.": stats.geom(1 - mean, loc=-1),
            },
        )
        check.probability(x > 1, stats.poisson.sf(1, mean), "a draw is above 1")
    judge_lone_draws(check, small_poisson, large, allow=allow)


@define("02-poisson-waits", points=2, off_limits=LIBRARY)
def judge_poisson_from_waits(check: Check, poisson_from_waits: Answer) -> None:
    small, middle = check.rng.uniform([0.2, 2.3], [0.4, 2.7])
    for mean, n in [(middle, 8000), (small, 15_000), (10, 20_000)]:
        check.law(
            check.sample(poisson_from_waits, mean, n=n, allow=["exponential"]),
            stats.poisson(mean),
            "the draws",
            mistakes={
                "The wait that overshoots was counted too.": stats.poisson(mean, loc=1),
                "Every count is 1 too small.": stats.poisson(mean, loc=-1),
                "NumPy's exponential takes a mean, not a rate.": stats.poisson(1 / mean),
                "The mean was used twice, in the waits and in the time.": stats.poisson(mean**2),
            },
        )
    judge_lone_draws(check, poisson_from_waits, 10, allow=["exponential"])


def judge_gaussian_rows(check: Check, centered: FloatArray, covariance: FloatArray) -> None:
    values, vectors = np.linalg.eigh(covariance)
    factor = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(values)))
    roots = np.sqrt(abs(covariance))
    mistakes = {
        "The factor is transposed: A.T @ A is not A @ A.T.": factor.T @ factor,
        "The covariance was used in place of its square root.": covariance @ covariance,
        "The root of a matrix is not the root of each entry.": roots @ roots,
        "The coordinates are drawn independently.": np.diag(np.diag(covariance)),
        "The factor is transposed, so that the eigenvectors cancel.": np.diag(values),
    }
    seen = centered.T @ centered / len(centered)
    matches = {
        cause: matrix
        for cause, matrix in mistakes.items()
        if abs(seen - matrix).max() < 0.05 * matrix.max() < abs(covariance - matrix).max() / 3
    }
    axes = {f"X{j + 1}": axis for j, axis in enumerate(np.eye(len(values)))}
    pairs = list(itertools.combinations(axes, 2))[:3]
    axes |= {f"{a} - {b}": axes[a] - axes[b] for a, b in pairs}
    hint = "If a row is mean + A @ z, its covariance is A @ A.T."
    for name, w in axes.items():
        if w @ covariance @ w > 0:
            check.law(
                centered @ w,
                stats.norm(0, np.sqrt(w @ covariance @ w)),
                f"{name}, less the mean that it should have",
                mistakes={c: stats.norm(0, np.sqrt(w @ m @ w)) for c, m in matches.items()},
                hint=hint,
            )
    is_flat, principal = values < 1e-9, centered @ vectors
    stray = abs(principal[:, is_flat]).max(initial=0)
    check.require(stray < 0.02, f"A row strays by {stray:.3g} in a direction of variance 0.")
    distances = np.sqrt(principal[:, ~is_flat] ** 2 @ (1 / values[~is_flat]))
    what = "the distance to the mean, in standard deviations"
    check.law(np.maximum(distances, 1e-6), stats.chi(np.sum(~is_flat)), what, hint=hint)


@define("02-gaussian-vector", points=2, off_limits=LIBRARY)
def judge_gaussian(check: Check, gaussian: Answer) -> None:
    a = check.rng.uniform(1.5, 2.5)
    regular = [[1, a, -1], [a, a**2 + 1, 2 - a], [-1, 2 - a, 6]]
    cases: list[tuple[Any, Any, int]] = [
        (check.rng.uniform(-3, 3, 3), regular, 25_000),
        ([5.5, -7.5, 0.25], [[4.0, 2, 6], [2, 2, 4], [6, 4, 10]], 10_000),  # X3 - X1 - X2 is fixed
        ([-2.0], [[0.04]], 3000),
        ([1, 0, -3, 2, 4], 1 + np.eye(5, dtype=int), 10_000),  # a repeated eigenvalue
        ([3.0, 1.0, 0.0], [[0.0, 0, 0], [0, 1, -2], [0, -2, 4]], 3000),
        ([0.0, 1.0], [[0.0004, 0], [0, 9]], 1000),  # a small variance is not 0
    ]
    for mean, covariance, n in cases:
        mean, covariance = np.array(mean), np.array(covariance)
        x = check.sample(gaussian, mean, covariance, n=n, shape=mean.shape, allow=["normal"])
        judge_gaussian_rows(check, x - mean, covariance)
    # Rounding makes the zero eigenvalue negative in about half of these matrices.
    for factor in check.rng.standard_normal((30, 4, 3)):
        x = check.run(gaussian, np.zeros(4), factor @ factor.T, 4, allow=["normal"])
        check.numbers(x, (4, 4))


@define("02-signed-mixture", points=2, off_limits=LIBRARY)
def judge_signed_exponentials(check: Check, signed_exponentials: Answer) -> None:
    def cdf(x: FloatArray, a: float, b: float, weight: float) -> FloatArray:
        t = np.maximum(x, 0)
        return -weight * np.expm1(-a * t) - (1 - weight) * np.expm1(-b * t)

    rate = check.rng.uniform(0.3, 0.6)
    for a, b, n in [(2, 5, 8000), (rate, 1.6 * rate, 50_000), (0.1, 8.0, 3000), (5.0, 5.5, 1000)]:
        law = partial(cdf, a=a, b=b)
        check.law(
            check.sample(signed_exponentials, a, b, n=n, allow=UNIFORM),
            partial(law, weight=b / (b - a)),
            "the draws",
            mistakes={
                "The negative term was ignored.": partial(law, weight=1),
                "The draws follow the negative term alone.": partial(law, weight=0),
                "The weights lost their sign.": partial(law, weight=b / (a + b)),
                "The rates were used as means.": partial(cdf, a=1 / a, b=1 / b, weight=a / (a - b)),
            },
        )
    judge_lone_draws(check, signed_exponentials, 2, 3, allow=UNIFORM)


@define("02-larger-density", points=3, off_limits=LIBRARY)
def judge_larger_density(check: Check, larger_density: Answer) -> None:
    allow, f, g = ["uniform", "exponential"], stats.expon().cdf, stats.expon(scale=4).cdf

    def pieced(x: FloatArray, crossing: float, weight: float) -> FloatArray:
        """The law that is f up to the crossing and weight * g after it."""
        total = f(crossing) + weight * (1 - g(crossing))
        return (f(np.minimum(x, crossing)) + weight * np.maximum(g(x) - g(crossing), 0)) / total

    def added(x: FloatArray, epsilon: float) -> FloatArray:
        return (f(x) + epsilon * g(x)) / (1 + epsilon)

    for epsilon in check.rng.uniform([0.8, 0.1], [0.9, 0.15]):
        crossing = 4 / 3 * np.log(4 / epsilon)
        law = partial(pieced, crossing=crossing)
        x = check.sample(larger_density, epsilon, n=50_000, allow=allow)
        check.law(
            x,
            partial(law, weight=epsilon),
            "the draws",
            mistakes={
                "The odds of f to g should be 1 to epsilon.": (
                    partial(law, weight=epsilon / (1 - epsilon))
                ),
                "After a failure, the choice between f and g must be made again.": (
                    partial(law, weight=epsilon * f(crossing) / (1 - g(crossing)))
                ),
                "This is the sum of the two terms.": partial(added, epsilon=epsilon),
            },
        )
        for ends in crossing + np.array([[-0.4, -0.1], [0.1, 0.4]]):
            check.probability(
                (ends[0] < x) & (x < ends[1]),
                np.diff(law(ends, weight=epsilon))[0],
                f"a draw is between {ends[0]:.3g} and {ends[1]:.3g}",
                hint="The two terms cross near here.",
            )
    judge_lone_draws(check, larger_density, 0.9, allow=allow)


@define("02-inverse-gaussian", points=3, off_limits=LIBRARY)
def judge_inverse_gaussian(check: Check, inverse_gaussian: Answer) -> None:
    a, b, c, d = check.rng.uniform([2, 0.5, 0.4, 2], [3, 1, 0.6, 3])
    for mean, shape, n in [(a, b, 30_000), (c, d, 30_000), (3, 40, 5000)]:
        x = check.sample(inverse_gaussian, mean, shape, n=n, allow=["uniform", "normal"])
        law = stats.invgauss(mean / shape, scale=shape)
        check.require(x.min() > 0, f"The draw {x.min():.4g} is not positive.")
        check.law(
            np.maximum(np.sqrt(shape / x) * abs(x / mean - 1), 1e-6),
            stats.halfnorm(),
            "sqrt(shape / X) |X - mean| / mean",
            hint="Its square is twice the exponent of the density, and is a squared normal value.",
        )
        check.probability(
            x < mean,
            law.cdf(mean),
            "a draw is below the mean",
            mistakes={
                "The two roots are not equally likely.": 0.5,
                "The probabilities of the two roots are swapped.": law.sf(mean),
                "The larger root is never chosen, or one uniform number decides for all draws.": 1,
                "The smaller root is never chosen.": 0,
            },
        )
        check.law(x, law, "the draws")
