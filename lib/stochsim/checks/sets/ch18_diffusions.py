"""The tests of set 18: Diffusions."""

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


@define("18-euler", points=2, off_limits=["stochsim.sde"])
def judge_euler_ends(check: Check, euler_ends: Answer) -> None:
    a, start, h = check.rng.uniform(0.8, 1.2), check.rng.uniform(2, 3), 0.25

    def law(scale=h**0.5, delay=0):
        """A linear equation with noise that ignores the state has Gaussian steps."""
        mean, variance = start, 0
        for t in (np.arange(4) + delay) * h:
            mean = mean + (2 * t - a * mean) * h
            variance = (1 - a * h) ** 2 * variance + (scale * (1 + t)) ** 2
        return stats.norm(mean, variance**0.5)

    coefficients = (lambda t, x: 2 * t - a * x), (lambda t, x: 1 + t + 0 * x)
    ends = check.sample(euler_ends, *coefficients, start, 4 * h, 4, n=20_000)
    mistakes = {
        "An increment has the variance h, so its standard deviation is sqrt(h).": law(scale=h),
        "The increments have the variance 1. It must be h.": law(scale=1),
        "The coefficients are taken at the end of a step, not at its start.": law(delay=1),
    }
    hint = "Make n_steps steps, with new increments and the coefficients at each step's start."
    check.law(ends, law(), "the end values of a linear equation", mistakes=mistakes, hint=hint)

    # Two steps with a volatility that depends on the state: a mixture of normal laws.
    middle = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    grid = np.sinh(np.linspace(-5, 5, 500))
    cdf = stats.norm.cdf(grid[:, None], middle, np.exp(middle)).mean(axis=1)
    coefficients = (lambda t, x: 0 * x), (lambda t, x: np.exp(x))
    ends = check.sample(euler_ends, *coefficients, 0.0, 2.0, 2, n=10_000)
    hint = "The volatility must be evaluated at the current state of each path."
    check.law(ends, lambda x: np.interp(x, grid, cdf), "the ends when σ(x) = exp(x)", hint=hint)


@define("18-coarsen", points=1, off_limits=["stochsim.sde"])
def judge_coarsen(check: Check, coarsen: Answer) -> None:
    for n_paths, n_steps, factor in [(3, 12, 4), (5, 10, 2), (2, 6, 6), (1, 4, 1)]:
        dw = check.rng.normal(size=(n_paths, n_steps))
        expected = np.diff(dw.cumsum(axis=1)[:, factor - 1 :: factor], prepend=0)
        scattered = dw.reshape(n_paths, factor, -1).sum(axis=1)
        mistakes = {
            "The increments are averaged. They must be added.": expected / factor,
            "The sums are rescaled, but they already have the right variance.": (
                expected / factor**0.5
            ),
            "Some increments are skipped.": dw[:, ::factor],
            "Some increments are skipped: rescaling the rest gives another path.": (
                dw[:, ::factor] * factor**0.5
            ),
            "The increments that are added are not consecutive.": scattered,
        }
        check.equal(check.call(coarsen, dw, factor), expected, mistakes=mistakes, atol=1e-12)


@define("18-milstein", points=2, off_limits=["stochsim.sde"])
def judge_milstein_ends(check: Check, milstein_ends: Answer) -> None:
    for n_steps in (3, 20):
        start, horizon = check.rng.uniform(0.5, 1.5), check.rng.uniform(1.2, 2)
        h = horizon / n_steps
        dws = check.rng.normal(0, h**0.5, (4, n_steps))

        def ends(correction, x=start, h=h, dws=dws):
            for dw in dws.T:
                s = 2 + np.sin(x)
                x = x - x * h + s * dw + np.cos(x) * correction(s, dw**2, h)
            return x

        mistakes = {
            "The correction has dW**2 where it needs dW**2 - h.": lambda s, q, h: s * q / 2,
            "The correction lacks its factor 1/2.": lambda s, q, h: s * (q - h),
            "The correction has σ' where it needs σ σ'.": lambda s, q, h: (q - h) / 2,
            "The increments already have the variance h.": lambda s, q, h: s * (q - 1) * h / 2,
            "This is Euler's scheme.": lambda s, q, h: 0,
        }
        coefficients = np.negative, (lambda x: 2 + np.sin(x)), np.cos
        check.equal(
            check.call(milstein_ends, *coefficients, start, horizon, dws),
            ends(lambda s, q, h: s * (q - h) / 2),
            mistakes={cause: ends(wrong) for cause, wrong in mistakes.items()},
            atol=1e-9,
        )


@define("18-romberg", points=3, off_limits=["stochsim.sde"])
def judge_romberg_estimate(check: Check, romberg_estimate: Answer) -> None:
    b, s, n_paths = check.rng.uniform(0.9, 1.1), check.rng.uniform(0.2, 0.3), 100
    # For dX = b X dt + s dW on [0, 1], both grids end at linear functions of four increments.
    fine, coarse = (1 + b / 4) ** 4, (1 + b / 2) ** 2
    on_fine = s / 2 * (1 + b / 4) ** np.array([3, 2, 1, 0])
    on_coarse = s / 2 * (1 + b / 2) ** np.array([1, 1, 0, 0])
    shared = np.linalg.norm(2 * on_fine - on_coarse)
    separate = np.linalg.norm([2 * on_fine, on_coarse])
    arguments = (lambda x: x + 1), (lambda x: b * x), (lambda x: s + 0 * x), 1.0, 1.0, 2, n_paths
    check.estimator(
        romberg_estimate,
        *arguments,
        truth=2 * fine - coarse + 1,
        std=shared / n_paths**0.5,
        runs=1000,
        mistakes={
            "The two grids are swapped: the fine one has the weight 2.": 2 * coarse - fine + 1,
            "The weights 4/3 and -1/3 are for an error in h². Euler's is in h.": (
                (4 * fine - coarse) / 3 + 1
            ),
            "This is the fine grid alone.": fine + 1,
            "The function f is never applied.": 2 * fine - coarse,
        },
        error_bar_mistakes={
            "The error bar treats the two grids as independent.": separate / shared,
            "This is the standard deviation of one path, not of the mean.": n_paths**0.5,
        },
        spread_hint="The two grids must share their noise: add the fine increments in pairs.",
    )


@define("18-bridge", points=2, off_limits=["stochsim.sde"])
def judge_bridge_values(check: Check, bridge_values: Answer) -> None:
    start, end, horizon = check.rng.uniform([1, -3, 2], [2, -2, 3])
    times = horizon * check.rng.uniform([0.3, 0.55, 0.7], [0.4, 0.6, 0.8])
    x = check.sample(bridge_values, start, end, horizon, times, n=10_000, shape=(3,))
    means = start + (end - start) * times / horizon
    stds = np.sqrt(times * (1 - times / horizon))
    for t, values, mean, std in zip(times, x.T, means, stds, strict=True):
        mistakes = {
            "Euler's scheme is not exact: the end point also reduces the variance.": (
                stats.norm(mean, t**0.5)
            ),
            "The path is tied down at the last of the times, and not at the horizon.": stats.norm(
                start + (end - start) * t / times[-1], (t * (1 - t / times[-1]) + 1e-9) ** 0.5
            ),
        }
        check.law(values, stats.norm(mean, std), f"the value at {t:.2f}", mistakes=mistakes)
    hint = "Each value has the right law, but the values of one path must depend on each other."
    for j in (1, 2):
        gap = times[j] - times[j - 1]
        law = stats.norm((end - start) * gap / horizon, np.sqrt(gap * (1 - gap / horizon)))
        check.law(x[:, j] - x[:, j - 1], law, "an increment of the path", hint=hint)


@define("18-heston", points=3, off_limits=["stochsim.sde"])
def judge_heston_ends(check: Check, heston_ends: Answer) -> None:
    low, high = [0.05, 1.5, 0.05, 0.8, -0.8, 1.2], [0.1, 2, 0.1, 1, -0.4, 1.5]
    v0, gamma, theta, kappa, rho, horizon = check.rng.uniform(low, high)
    h = horizon / 8
    dw, db = check.rng.normal(0, h**0.5, (2, 60, 8))

    def ends(keep=lambda v: v, rho=rho, stale=True, partial=False):
        v = [np.full(60, v0)]
        for dz in (rho * dw + (1 - rho**2) ** 0.5 * db).T:
            plus = v[-1].clip(0)
            pull = gamma * (theta - (v[-1] if partial else plus))
            v.append(keep(v[-1] + pull * h + kappa * plus**0.5 * dz))
        used = np.clip(v[:-1] if stale else v[1:], 0, None).T
        return np.sum(used**0.5 * dw - used * h / 2, axis=1), v[-1].clip(0)

    mistakes = {
        "The state is set to 0. Only the coefficients may see the positive part.": (
            ends(keep=lambda v: v.clip(0))
        ),
        "A negative variance is reflected.": ends(keep=np.abs),
        "The drift of the variance must see the positive part too.": ends(partial=True),
        "The two noises are not correlated.": ends(rho=0),
        "The price moves with the new variance. It must use that of the start of the step.": (
            ends(stale=False)
        ),
    }
    found = check.call(heston_ends, v0, gamma, theta, kappa, rho, horizon, dw, db, parts=2)
    for j, what in enumerate(["the log prices", "the variances"]):
        wrong = {cause: pair[j] for cause, pair in mistakes.items()}
        check.equal(found[j], ends()[j], what, mistakes=wrong, atol=1e-7)


@define("18-levels", points=2, off_limits=["stochsim.sde"])
def judge_level_sizes(check: Check, level_sizes: Answer) -> None:
    for n_levels in (4, 7, 1):
        v = check.rng.uniform(1, 2, n_levels) / 3.0 ** np.arange(n_levels)
        c, error = 2.0 ** np.arange(n_levels), check.rng.uniform(0.005, 0.02)

        def sizes(shares, variance=error**2, rounding=np.ceil, v=v):
            return rounding(shares * np.sum(v / shares) / variance).astype(int)

        mistakes = {
            "The costs are ignored.": sizes(v**0.5),
            "The sizes follow V / C. They must follow its square root.": sizes(v / c),
            "Each level gets an equal share of the variance, which costs more.": sizes(v),
            "The variance of the sum must be std_error**2.": sizes((v / c) ** 0.5, error),
            "The sizes are rounded down.": sizes((v / c) ** 0.5, rounding=np.floor),
        }
        check.equal(check.call(level_sizes, v, c, error), sizes((v / c) ** 0.5), mistakes=mistakes)
