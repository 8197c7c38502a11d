"""The tests of set 18: Diffusions."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.checks.sets.common import distinct_points, error_bar_mistakes, judge_error_bar
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.sde"]


@define("18-euler", points=2, off_limits=LIBRARY)
def judge_euler_ends(check: Check, euler_ends: Answer) -> None:
    def drift(t: float, x: Any) -> Any:
        return 1 + t - x / (1 + x * x)

    def noiseless(x: float, times: FloatArray, h: float, store: Answer = float) -> FloatArray:
        for t in times:
            x = store(x + drift(t, x) * h)
        return np.full(2, float(x))

    # Ten steps of 0.1 fall just short of 1, and 49 steps of 1 / 49 do too.
    for start, horizon, n in [(2, 3, 4), (-0.5, 2.5, 1), (0, 1, 10), (0.5, 1, 49), (1.5, 2, 1200)]:
        h, times = horizon / n, np.linspace(0, horizon, n + 1)
        check.close(
            check.run(euler_ends, drift, lambda t, x: 0 * x, start, horizon, n, 2, must_draw=False),
            noiseless(start, times[:-1], h),
            "the drift 1 + t - x / (1 + x**2) and no noise",
            mistakes={
                "The coefficients are taken at the end of a step, not at its start.": (
                    noiseless(start, times[1:], h)
                ),
                "There is one step too many.": noiseless(start, times, h),
                "There is one step too few.": noiseless(start, times[:-2], h),
                "An integer start makes an array of integers, which truncates the states.": (
                    noiseless(start, times[:-1], h, int)
                ),
            },
            rtol=2e-4,
        )

    def linear_law(a: float, scale: float = 0.5, delay: int = 0) -> Any:
        """A linear equation with noise that ignores the state has Gaussian steps."""
        mean, variance = -3.0, 0.0
        for t in np.arange(3) / 4:
            mean += (2 * t - a * mean) / 4
            variance = (1 - a / 4) ** 2 * variance + (scale * (1 + 2 * t + delay / 2)) ** 2
        return stats.norm(mean, variance**0.5)

    a = float(check.rng.uniform(0.8, 1.2))
    coefficients = (lambda t, x: 2 * t - a * x), (lambda t, x: 1 + 2 * t + 0 * x)
    check.law(
        check.sample(euler_ends, *coefficients, -3.0, 0.75, 3, n=40_000),
        linear_law(a),
        "the end values of a linear equation",
        mistakes={
            "An increment has the variance h, so its standard deviation is sqrt(h).": (
                linear_law(a, scale=0.25)
            ),
            "The increments have the variance 1. It must be h.": linear_law(a, scale=1),
            "The volatility is taken at the end of a step.": linear_law(a, delay=1),
        },
        hint="Each step of each path has a new Gaussian increment.",
    )
    ends = check.sample(euler_ends, lambda t, x: x, lambda t, x: abs(x), 3, 2, 1, n=4000)
    mistakes = {"The volatility is read after the drift has moved x.": stats.norm(9, 9 * 2**0.5)}
    what = "one step of length 2 from 3, when b(x) = x and σ(x) = |x|"
    check.law(ends, stats.norm(9, 3 * 2**0.5), what, mistakes=mistakes)

    # Two steps with a volatility that depends on the state give a mixture of normal laws.
    def volatility(t: float, x: Any) -> Any:
        return 1 + 0.8 * x / (0.25 + x * x) ** 0.5

    middle, grid = np.linspace(-8, 8, 321), np.linspace(-20, 20, 4001)
    weights = special.softmax(-(middle**2) / 2)
    cdf = special.ndtr((grid[:, None] - middle) / volatility(0, middle)) @ weights
    check.law(
        check.sample(euler_ends, lambda t, x: 0 * x, volatility, 0.0, 2.0, 2, n=8000),
        partial(np.interp, xp=grid, fp=cdf),
        "two steps whose volatility grows with the state",
        hint="The volatility must be evaluated at the current state of each path.",
    )


@define("18-coarsen", points=1, off_limits=LIBRARY)
def judge_coarsen(check: Check, coarsen: Answer) -> None:
    def sums(dw: FloatArray, factor: int) -> FloatArray:
        return np.diff(dw.cumsum(axis=1)[:, factor - 1 :: factor], prepend=0)

    inputs = [(np.array([[0.5, -1, 2, 0.25]]), factor) for factor in (2, 4, 1)]
    for n_paths, n_steps, factor in [(3, 12, 4), (6, 6, 3), (2, 5, 5), (7, 1050, 7)]:
        inputs.append((check.rng.normal(size=(n_paths, n_steps)), factor))
    mistakes: dict[str, Answer] = {
        "The increments are averaged. They must be added.": lambda dw, k: sums(dw, k) / k,
        "The sums are rescaled, but they already have the right variance.": (
            lambda dw, k: sums(dw, k) / k**0.5
        ),
        "Some increments are skipped.": lambda dw, k: dw[:, ::k],
        "Some increments are skipped: rescaling the rest gives another path.": (
            lambda dw, k: dw[:, ::k] * k**0.5
        ),
        "The increments that are added are not consecutive.": (
            lambda dw, k: dw.reshape(len(dw), k, -1).sum(axis=1)
        ),
    }
    check.agrees(coarsen, sums, inputs, mistakes=mistakes, atol=1e-4)


@define("18-milstein", points=2, off_limits=LIBRARY)
def judge_milstein_ends(check: Check, milstein_ends: Answer) -> None:
    def ends(*args: Any, correction: Answer = lambda s, q, h: s * (q - h) / 2) -> Any:
        drift, volatility, derivative, x, horizon, increments = args
        h = horizon / increments.shape[1]
        for dw in increments.T:
            s = volatility(x)
            x = x + drift(x) * h + s * dw + derivative(x) * correction(s, dw**2, h)
        return x

    wave = np.negative, (lambda x: 2 + np.sin(x)), np.cos
    growth = np.cos, (lambda x: x / 2), (lambda x: 0.5 + 0 * x)
    inputs: list[tuple[Any, ...]] = [
        (*wave, 1.0, 0.5, np.array([[0.25]])),
        (*growth, -2, 3, np.array([[0.5, -1.5], [1, 0.25]])),
    ]
    for functions, n_paths, n_steps in [(wave, 4, 3), (wave, 1, 8), (growth, 3, 120)]:
        start, horizon = check.rng.uniform([0.5, 0.6], [1.5, 0.9])
        increments = check.rng.uniform(-1.7, 1.7, (n_paths, n_steps)) * np.sqrt(horizon / n_steps)
        inputs.append((*functions, start, horizon, increments))
    corrections: dict[str, Answer] = {
        "The correction has dW**2 where it needs dW**2 - h.": lambda s, q, h: s * q / 2,
        "The correction lacks its factor 1/2.": lambda s, q, h: s * (q - h),
        "The correction has σ' where it needs σ σ'.": lambda s, q, h: (q - h) / 2,
        "The increments already have the variance h.": lambda s, q, h: s * (q - 1) * h / 2,
        "This is Euler's scheme.": lambda s, q, h: 0,
    }
    mistakes = {cause: partial(ends, correction=wrong) for cause, wrong in corrections.items()}
    hint = "The three functions are all read at the state from which the step starts."
    check.agrees(milstein_ends, ends, inputs, mistakes=mistakes, hint=hint, atol=1e-4)


def two_grids(*problem: Any, z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The ends of the fine and the coarse grid, from a row of standard normals a fine step."""
    drift, volatility, start, horizon = problem
    fine, ends = z * np.sqrt(horizon / len(z)), []
    for increments in (fine, fine[::2] + fine[1::2]):
        x = start
        for dw in increments:
            x = x + drift(x) * horizon / len(increments) + volatility(x) * dw
        ends.append(x)
    return ends[0], ends[1]


def romberg_moments(f: Answer, *problem: Any) -> tuple[float, float, float]:
    """For two coarse steps: the mean and deviation of a term, and that of independent grids.

    These six points have the first five moments of a normal law, which is enough for the square
    of a linear equation.
    """
    z = np.array(list(itertools.product([-(3**0.5), 0, 0, 0, 0, 3**0.5], repeat=4))).T
    fine, coarse = map(f, two_grids(*problem, z=z))
    terms = 2 * fine - coarse
    return terms.mean(), terms.std(), np.hypot(2 * fine.std(), coarse.std())


@define("18-romberg", points=3, off_limits=LIBRARY)
def judge_romberg_estimate(check: Check, romberg_estimate: Answer) -> None:
    for start, horizon, n_steps in [(1, 2, 1), (-0.5, 2.5, 3), (0.5, 1.5, 60)]:
        problem: tuple[Any, ...] = np.cos, (lambda x: 1e-5 + 0 * x), start, horizon
        fine, coarse = (x.item() for x in two_grids(*problem, z=np.zeros((2 * n_steps, 1))))
        value, _ = check.run(romberg_estimate, np.square, *problem, n_steps, 8, parts=2)
        mistakes = {
            "The two grids are swapped: the fine one has the weight 2.": 2 * coarse**2 - fine**2,
            "The weights 4/3 and -1/3 are for an error in h². Euler's is in h.": (
                (4 * fine**2 - coarse**2) / 3
            ),
            "This is the fine grid alone.": fine**2,
            "The function f is never applied.": 2 * fine - coarse,
            "Extrapolate the values of f, and not the states.": (2 * fine - coarse) ** 2,
        }
        what = "the estimate when there is almost no noise"
        check.close(value, 2 * fine**2 - coarse**2, what, mistakes=mistakes, atol=1e-3)

    # A strong pull to 0 gives each increment its own weight, so that their pairing shows.
    s, n = float(check.rng.uniform(0.2, 0.3)), 50
    problem = (lambda x: x + 1), (lambda x: -2 * x), (lambda x: s + 0 * x), 1.0, 1.0
    truth, std, apart = romberg_moments(*problem)
    hint = "The two grids must share their noise: a coarse step spans two successive fine ones."
    check.estimator(
        romberg_estimate,
        *(*problem, 2, n),
        truth=truth,
        std=std / n**0.5,
        exact_std=True,
        runs=1000,
        error_bar_mistakes={
            **error_bar_mistakes(n),
            "The error bar treats the two grids as independent.": apart / std,
        },
        spread_hint=hint,
    )
    # The terms are normal, and 3.5% is seven deviations of the error bar of so many.
    _, bar = check.run(romberg_estimate, *problem, 2, 20_000, parts=2)
    ratio = check.numbers(bar, ()) * 20_000**0.5 / std
    message = f"{check.last_call} gave an error bar {ratio:.3g} times that of the method."
    check.require(abs(ratio - 1) < 0.035, message, hint=hint)
    f = check.spy(problem[0], "f")
    check.run(romberg_estimate, f, *problem[1:], 2, 3)
    distinct_points(check, f, 6)
    f = check.spy(problem[0], "f")  # with no drift, both grids of a path end at the same point
    _, bar = check.run(romberg_estimate, f, lambda x: 0 * x, *problem[2:], 1, 4, parts=2)
    values = np.sort(f.outputs())
    judge_error_bar(check, bar, values[:: max(1, len(values) // 4)])

    def judge_growth(b: float, s: float) -> None:
        """The sign of the volatility changes only how the grids covary, which the bound allows."""
        truth, _, apart = romberg_moments(np.square, lambda x: b * x, lambda x: s * x, 2.0, 2.0)
        functions = np.square, (lambda x: b * x), (lambda x: s * abs(x))
        pairs = check.repeat(romberg_estimate, *functions, 2.0, 2.0, 2, 200, times=120)
        check.mean(
            check.rows([check.parts(pair, 2) for pair in pairs], (2,))[:, 0],
            truth,
            "the estimates when the volatility depends on the state",
            std=apart * (2 / 200) ** 0.5,
            hint="Each grid reads both coefficients at its own state, before the step.",
        )

    judge_growth(-0.8, 0.7)
    judge_growth(-3, 1.2)  # the coarse grid is unstable, and makes nearly all of the estimate


@define("18-bridge", points=2, off_limits=LIBRARY)
def judge_bridge_values(check: Check, bridge_values: Answer) -> None:
    def shocks(x: FloatArray, start: float, end: float, horizon: float, times: Any) -> FloatArray:
        """Each value, standardised given the one before: independent standard normals."""
        gaps = np.diff(times, prepend=0)
        shares = gaps / (horizon - times + gaps)
        before = np.insert(x[:, :-1], 0, start, axis=1)
        return np.asarray((x - before - shares * (end - before)) / np.sqrt(gaps * (1 - shares)))

    start, end, horizon = check.rng.uniform([4, -6, 2], [5, -5, 3])
    times = horizon * check.rng.uniform([0.15, 0.5, 0.6, 0.85], [0.25, 0.55, 0.65, 0.9])
    x = check.sample(bridge_values, start, end, horizon, times, n=14_000, shape=(4,))
    for t, values in zip(times, x.T, strict=True):
        mean, early = start + (end - start) * t / horizon, t / times[-1]
        mistakes = {
            "Euler's scheme is not exact: the end point also reduces the variance.": (
                stats.norm(mean, t**0.5)
            ),
            "The path is tied down at the last of the times, and not at the horizon.": (
                stats.norm(start + (end - start) * early, (t * (1 - early) + 1e-9) ** 0.5)
            ),
        }
        law = stats.norm(mean, np.sqrt(t * (1 - t / horizon)))
        check.law(values, law, f"the value at {t:.2f}", mistakes=mistakes)
    z, what = shocks(x, start, end, horizon, times), "standardised given the value before"
    hint = "The values of one path must depend on each other."
    for t, values in zip(times[1:], z.T[1:], strict=True):
        check.law(values, stats.norm(), f"the value at {t:.2f}, {what}", hint=hint)
    check.law(z, stats.norm(), f"all the values, each {what}")
    check.independent(z[:, ::2].ravel(), z[:, 1::2].ravel(), f"successive values, each {what}")

    cases: list[tuple[Any, ...]] = [
        (-1, 2, 5, np.array([1, 4]), 2000),
        (0.0, 1.0, 0.25, np.array([0.2]), 2000),
        (2.0, 0.0, 1.5, 1.5 * (np.arange(1, 111) / 111) ** 1.5, 60),
    ]
    for *bridge, size in cases:
        x = check.numbers(check.run(bridge_values, *bridge, size), (size, len(bridge[-1])))
        check.law(shocks(x, *bridge), stats.norm(), f"the values of {check.last_call}, each {what}")


@define("18-heston", points=3, off_limits=LIBRARY)
def judge_heston_ends(check: Check, heston_ends: Answer) -> None:
    def ends(*args: Any, slip: str = "") -> tuple[FloatArray, FloatArray]:
        v0, gamma, theta, kappa, rho, horizon, dw, db = args
        h, v = horizon / dw.shape[1], [np.full(len(dw), float(v0))]
        for dz in (db if slip == "apart" else rho * dw + (1 - rho**2) ** 0.5 * db).T:
            plus = v[-1].clip(0)
            new = v[-1] + gamma * (theta - (v[-1] if slip == "partial" else plus)) * h
            new += kappa * plus**0.5 * dz
            v.append({"absorbed": new.clip(0), "reflected": abs(new)}.get(slip, new))
        used = np.clip(v[1:] if slip == "late" else v[:-1], 0, None).T
        last = v[-1] if slip == "signed" else v[-1].clip(0)
        return np.sum(used**0.5 * dw - used * h / 2, axis=1), last

    down = np.array([[-1, 0.5, 0.5, -0.25]])
    inputs: list[tuple[Any, ...]] = [
        (0.25, 1.0, 0.5, 0.5, 0.6, 0.5, np.array([[0.5]]), np.array([[-0.25]])),
        (0.25, 1.0, 0.5, 1.0, 0.6, 2.0, down, down),
        (1, 2, 1, 1, -1, 1, -down, down),
        (0, 1.5, 0.25, 0.5, 0, 1.5, down, -down),
    ]
    for shape in [(60, 8), (3, 110)]:
        low, high = [0.05, 1.5, 0.05, 0.8, -0.8, 1.2], [0.1, 2, 0.1, 1, -0.4, 1.5]
        *model, horizon = check.rng.uniform(low, high)
        model[3] /= shape[1] / 8  # a long path stays clear of 0, where rounding errors grow
        inputs.append(
            (*model, horizon, *check.rng.normal(0, (horizon / shape[1]) ** 0.5, (2, *shape)))
        )
    slips = {
        "The state is set to 0. Only the coefficients may see the positive part.": "absorbed",
        "A negative variance is reflected.": "reflected",
        "The drift of the variance must see the positive part too.": "partial",
        "The two noises are not correlated.": "apart",
        "The price moves with the new variance. It must use that of the start of the step.": "late",
        "The variance that is returned must be the positive part.": "signed",
    }
    mistakes = {cause: partial(ends, slip=slip) for cause, slip in slips.items()}
    parts = ("the log prices", "the variances")
    check.agrees(heston_ends, ends, inputs, parts=parts, mistakes=mistakes, atol=3e-4)


@define("18-levels", points=2, off_limits=LIBRARY)
def judge_level_sizes(check: Check, level_sizes: Answer) -> None:
    def real_sizes(v: FloatArray, c: FloatArray, error: float) -> FloatArray:
        return np.asarray(np.sqrt(v / c) * np.sum(np.sqrt(v * c)) / error**2)

    def sizes(*args: Any, rounding: Callable[[FloatArray], Any] = np.ceil) -> IntArray:
        return np.asarray(rounding(real_sizes(*args)), dtype=int)

    inputs: list[tuple[Any, ...]] = [
        (np.array([2.0]), np.array([3.0]), 0.3),
        (np.array([5, 2]), np.array([1, 3]), 0.25),
        (np.ones(1), np.ones(1), 0.5),  # a whole size, which any formula gives with no error
        (np.array([0.5, 3, 0.001]), np.array([2.5, 0.5, 40]), 0.7),
    ]
    for n_levels in (4, 7) * 4:
        v = check.rng.uniform(1, 2, n_levels) / 3.0 ** np.arange(n_levels)
        args = v, np.exp2(np.arange(n_levels, dtype=float)), check.rng.uniform(0.02, 0.05)
        if np.all(np.abs(real_sizes(*args) % 1 - 0.5) < 0.48):  # rounding errors cannot decide
            inputs.append(args)
    mistakes: dict[str, Answer] = {
        "The costs are ignored.": lambda v, c, error: sizes(v, 0 * c + 1, error),
        "The sizes follow V / C. They must follow its square root.": (
            lambda v, c, error: sizes(v, c * c / v, error)
        ),
        "Each level gets an equal share of the variance, which costs more.": (
            lambda v, c, error: np.ceil(v * len(v) / error**2)
        ),
        "The variance of the sum must be std_error**2.": lambda v, c, error: sizes(
            v, c, error**0.5
        ),
        "The sizes are rounded down.": partial(sizes, rounding=np.floor),
        "The sizes are rounded to the nearest integer.": partial(sizes, rounding=np.round),
        "A whole number is already rounded up.": partial(sizes, rounding=lambda x: x // 1 + 1),
    }
    check.agrees(level_sizes, sizes, inputs, mistakes=mistakes)
