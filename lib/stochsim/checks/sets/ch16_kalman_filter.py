"""The tests of set 16: The Kalman filter."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from stochsim import filtering
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.filtering"]
MOMENTS = ("the mean", "the covariance")
ATOL = 2e-4  # the results are of order 1, and come from subtractions

Arrays = tuple[FloatArray, ...]


def arrays(*values: Any) -> Arrays:
    return tuple(np.array(value, dtype=float) for value in values)


def random_system(rng: np.random.Generator, d: int, size: int) -> Arrays:
    """m, P, A, Q, C and S: stable, far from diagonal and far from singular."""
    A, roots = rng.normal(size=(d, d)), [rng.uniform(-1, 1, (k, k)) for k in (d, d, size)]
    P, Q, S = (root @ root.T + 0.5 * np.eye(len(root)) for root in roots)
    return rng.normal(size=d), P, 0.95 * A / np.linalg.norm(A, 2), Q, rng.normal(size=(size, d)), S


def linear_model(*system: Any, cross_cov: float | None = None) -> filtering.LinearGaussianModel:
    m, P, A, Q, C, S = system
    return filtering.LinearGaussianModel(
        initial_mean=m,
        initial_cov=P,
        transition=A,
        transition_cov=Q,
        observation=C,
        observation_cov=S,
        cross_cov=cross_cov,
    )


SCALAR = arrays([1], [[2]], [[-0.5]], [[1]], [[2]], [[3]])
PLANE = arrays(
    [1, -2], [[2, 1], [1, 3]], [[1, 0.5], [0, 0.8]], [[1, 0.5], [0.5, 2]], [[1, 0], [1, 2]],
    [[2, -1], [-1, 3]],
)  # fmt: skip


@define("16-predict", points=1, off_limits=LIBRARY)
def judge_predict(check: Check, predict: Answer) -> None:
    def exact(m: FloatArray, P: FloatArray, A: FloatArray, u: FloatArray, Q: FloatArray) -> Arrays:
        return A @ m + u, A @ P @ A.T + Q

    systems = [SCALAR, PLANE, *(random_system(check.rng, d, 1) for d in (3, 6))]
    inputs = [(m, P, A, np.arange(len(m)) - 2.5, Q) for m, P, A, Q, _, _ in systems]
    mistakes: dict[str, Answer] = {
        "The input u is missing.": lambda m, P, A, u, Q: exact(m, P, A, 0 * u, Q),
        "The input u comes after A.": lambda m, P, A, u, Q: exact(m, P, A, A @ u, Q),
        "A is transposed.": lambda m, P, A, u, Q: exact(m, P, A.T, u, Q),
        "The noise Q is missing.": lambda m, P, A, u, Q: exact(m, P, A, u, 0 * Q),
        "The transpose goes on the right.": lambda m, P, A, u, Q: (A @ m + u, A.T @ P @ A + Q),
        "The second A must be transposed.": lambda m, P, A, u, Q: (A @ m + u, A @ P @ A + Q),
        "`*` multiplies entry by entry. The matrix product is `@`.": (
            lambda m, P, A, u, Q: (A @ m + u, A * P * A.T + Q)
        ),
    }
    check.agrees(predict, exact, inputs, parts=MOMENTS, mistakes=mistakes, atol=ATOL)


@define("16-correct", points=2, off_limits=LIBRARY)
def judge_kalman_step(check: Check, kalman_step: Answer) -> None:
    def step(*args: FloatArray, slip: str = "") -> Arrays:
        m, P, y, A, Q, C, S = args
        ahead, wide = (m, P) if slip == "still" else (A @ m, A @ P @ A.T + Q)
        prior = P if slip == "gain" else wide
        gain = prior @ C.T @ np.linalg.pinv(C @ prior @ C.T + S * (slip != "noise"))
        old = {"wide": 0 * P, "old": P}.get(slip, wide)
        cov = wide if slip == "wide" else old - gain @ C @ old
        return ahead + gain @ (y - C @ (m if slip == "mean" else ahead)), cov

    sizes = [(2, 1), (4, 2), (2, 3), (1, 2)]
    systems = [SCALAR, PLANE, *(random_system(check.rng, *size) for size in sizes)]
    inputs = [(m, P, 4 - 3.0 * np.arange(len(S)), A, Q, C, S) for m, P, A, Q, C, S in systems]
    slips = {
        "The state moves before it is observed.": "still",
        "The gain must use the predicted covariance, not P.": "gain",
        "S is missing from the covariance of the innovation.": "noise",
        "Compare y with the predicted mean, not with m.": "mean",
        "This is the covariance before the observation.": "wide",
        "The correction applies to the predicted covariance, not to P.": "old",
    }
    mistakes = {cause: partial(step, slip=slip) for cause, slip in slips.items()}
    check.agrees(kalman_step, step, inputs, parts=MOMENTS, mistakes=mistakes, atol=ATOL)


@define("16-missing", points=3, off_limits=LIBRARY)
def judge_filter_with_gaps(check: Check, filter_with_gaps: Answer) -> None:
    def means(y: FloatArray, *system: FloatArray) -> FloatArray:
        return filtering.kalman_filter(linear_model(*system), y).means

    nan = np.nan
    inputs = [
        (*arrays([[nan], [0], [nan], [nan], [3], [nan]]), *SCALAR),
        (*arrays([[nan, 4]]), *PLANE),
        (*arrays([[nan, nan]] * 2), *PLANE),
        (*arrays([[3, -1], [0, nan], [nan, nan], [nan, 2], [0, 0]]), *PLANE),
    ]
    for n, d, size in [(8, 2, 3), (8, 3, 2), (120, 3, 4)]:
        y = np.where(check.rng.random((n, size)) < 0.3, nan, check.rng.normal(0, 3, (n, size)))
        y[1], y[2] = 2.5, nan
        y[1, 1] = nan
        inputs.append((y, *random_system(check.rng, d, size)))
    mistakes: dict[str, Answer] = {
        "A missing value is not an observation of zero.": (
            lambda y, *system: means(np.nan_to_num(y), *system)
        ),
        "An observation of zero is not a missing value.": (
            lambda y, *system: means(np.where(y == 0, nan, y), *system)
        ),
        "A row with one NaN was skipped, but its other values count.": (
            lambda y, *system: means(y + 0 * y.sum(axis=1, keepdims=True), *system)
        ),
        "There is no prediction before the first observation.": (
            lambda y, *system: means(np.vstack([nan * y[0], y]), *system)[1:]
        ),
        "The noises of the sensors are correlated: the diagonal of S is not enough.": (
            lambda *args: means(*args[:-1], np.diag(np.diag(args[-1])))
        ),
    }
    hint = "Time passes at every row, and the values that were observed have a model of their own."
    check.agrees(filter_with_gaps, means, inputs, mistakes=mistakes, hint=hint, atol=ATOL)


@define("16-likelihood", points=2, off_limits=LIBRARY)
def judge_level_log_likelihood(check: Check, level_log_likelihood: Answer) -> None:
    def total(y: FloatArray, m: float, p: float, q: float, s: float, slip: str = "") -> float:
        run = filtering.kalman_filter(linear_model(m, p, 1, q, 1, s), y)
        means, variances = run.predicted_means[:, 0], run.predicted_covariances[:, 0, 0]
        if slip == "late":
            means, variances = run.means[:, 0], run.covariances[:, 0, 0]
        return float(stats.norm.logpdf(y, means, np.sqrt(s + variances * (slip != "sure"))).sum())

    inputs: list[tuple[Any, ...]] = [(np.array([3.5]), 1.0, 2.0, 0.5, 3.0)]
    inputs.append((np.array([4, 0, -3]), -2, 5, 2, 3))
    for n, (m, p, q, s) in [
        (8, [10.0, 9.0, 0.02, 0.3]),
        (1000, check.rng.uniform(1.5, 4, 4).tolist()),
    ]:
        y = 5 + check.rng.normal(0, q**0.5, n).cumsum() + check.rng.normal(0, s**0.5, n)
        inputs.append((y, m, p, q, s))
    mistakes: dict[str, Answer] = {
        "The constant log(2 pi) / 2 of each term is missing.": (
            lambda y, *model: total(y, *model) + len(y) * np.log(2 * np.pi) / 2
        ),
        "Each value must be predicted before it is used to correct the mean.": (
            partial(total, slip="late")
        ),
        "The variance of an innovation includes the uncertainty about the level.": (
            partial(total, slip="sure")
        ),
        "The level does not move before the first observation.": (
            lambda y, m, p, q, s: total(y, m, p + q, q, s)
        ),
        "The product of the densities underflows: add their logarithms.": (
            lambda *args: np.log(np.exp(total(*args)))
        ),
    }
    check.agrees(level_log_likelihood, total, inputs, mistakes=mistakes)


@define("16-smoother", points=3, off_limits=LIBRARY)
def judge_smooth(check: Check, smooth: Answer) -> None:
    def sweep(
        *args: FloatArray, times: Callable[[int], range] = lambda n: range(n)[::-1]
    ) -> Arrays:
        means, covs, A, Q = (array.copy() for array in args)
        for t in times(len(means) - 1):
            predicted = A @ covs[t] @ A.T + Q
            gain = covs[t] @ A.T @ np.linalg.inv(predicted)
            means[t] += gain @ (means[t + 1] - A @ means[t])
            covs[t] += gain @ (covs[t + 1] - predicted) @ gain.T
        return means, covs

    inputs = []
    drawn = [(n, random_system(check.rng, d, 1)) for n, d in [(6, 2), (120, 3)]]
    for n, system in [(3, SCALAR), (1, PLANE), (2, PLANE), (4, PLANE), *drawn]:
        y = check.rng.normal(0, 3, (n, len(system[-1])))
        run = filtering.kalman_filter(linear_model(*system), y)
        inputs.append((run.means, run.covariances, *system[2:4]))
    forwards, short = partial(sweep, times=range), partial(sweep, times=lambda n: range(1, n)[::-1])
    mistakes: dict[str, Answer] = {
        "Use the smoothed law at t + 1, not the filtered one: go backwards.": forwards,
        "The loop stops before time 0.": short,
        "These are still the filtered covariances.": lambda *args: (sweep(*args)[0], args[1]),
        "Use the smoothed covariance at t + 1, not the filtered one.": (
            lambda *args: (sweep(*args)[0], forwards(*args)[1])
        ),
    }
    hint = "The later observations reach a state only through the state that follows it."
    parts = ("the means", "the covariances")
    check.agrees(smooth, sweep, inputs, parts=parts, mistakes=mistakes, hint=hint, atol=ATOL)


@define("16-correlated", points=3, off_limits=LIBRARY)
def judge_correlated_filter(check: Check, correlated_filter: Answer) -> None:
    def means(y: FloatArray, a: float, q: float, s: float, r: float) -> FloatArray:
        return filtering.kalman_filter(linear_model(0, 1, a, q, 1, s, cross_cov=r), y).means[:, 0]

    def mean_alone(y: FloatArray, a: float, q: float, s: float, r: float) -> FloatArray:
        m, p, found = 0.0, 1.0, []
        for value in y:
            error = (value - m) / (p + s)
            found.append(m + p * error)
            m, p = a * found[-1] + r * error, a * a * p * s / (p + s) + q
        return np.array(found)

    inputs: list[tuple[Any, ...]] = [
        (np.array([2.0]), 0.5, 2.0, 3.0, 1.0),
        (np.array([3, 0, -4]), 1, 2, 3, -2),
        (np.array([1.5, -2, 4, 1]), -1.2, 0.5, 0.25, 0.0),
    ]
    for n, sign in [(7, 1), (120, -1)]:
        a, q, s, r = check.rng.uniform([0.6, 1.5, 1.5, 0.6], [0.95, 3, 3, 1.4])
        inputs.append((check.rng.normal(0, 3, n), sign * a, q, s, r))
    mistakes: dict[str, Answer] = {
        "r is ignored, but each innovation says something of V.": (
            lambda y, a, q, s, r: means(y, a, q, s, 0)
        ),
        "r enters the predicted mean, and the predicted variance too.": mean_alone,
    }
    hint = "W_t is correlated with the noise that leads from X_t to the next state."
    check.agrees(correlated_filter, means, inputs, mistakes=mistakes, hint=hint, atol=ATOL)


@define("16-garch", points=2, off_limits=LIBRARY)
def judge_garch_path(check: Check, garch_path: Answer) -> None:
    def judge(s: float, c: float, d: float, n: int, times: int) -> None:
        x = check.rows(check.repeat(garch_path, s, c, d, n, times=times), (n,))
        level = s / (1 - c - d)
        mistakes = {
            "Z is multiplied by the variance, not by its square root.": stats.norm(0, level),
            "The first variance is s / (1 - c - d), not s.": stats.norm(0, s**0.5),
        }
        law = stats.norm(0, level**0.5)
        check.law(x[:, 0], law, "the first value", mistakes=mistakes if times > 1000 else None)
        variances = np.full_like(x, level)
        for t in range(n - 1):
            variances[:, t + 1] = s + c * variances[:, t] + d * x[:, t] ** 2
        z = (x / np.sqrt(variances)).ravel()
        hint = "Each variance is fed by the square of the X that was just drawn, not by that of Z."
        check.law(z, stats.norm(), f"X / sigma in {check.last_call}", hint=hint)
        check.serially_independent(z)

    s, c, d = check.rng.uniform([1e-4, 0.3, 0.5], [3e-4, 0.35, 0.55])
    judge(s, c, d, n=2, times=20_000)
    judge(0.5, 0.25, 0.5, n=1, times=20)
    # Each of the three terms in turn makes most of the variance.
    for s, c, d in [(3, 0.05, 0.1), (0.2, 0.85, 0.1), (0.01, 0.08, 0.9)]:
        judge(s, c, d, n=1500, times=40)


@define("16-gamma", points=2, off_limits=LIBRARY)
def judge_speed_log_densities(check: Check, speed_log_densities: Answer) -> None:
    def logs(y: FloatArray, a: FloatArray, b: float, v: float, power: int = 1) -> FloatArray:
        means = b + np.array([a @ y[t - len(a) : t][::-1] for t in range(len(a), len(y))])
        return np.array(stats.gamma.logpdf(y[len(a) :], means**2 / v, scale=(v / means) ** power))

    inputs: list[tuple[Any, ...]] = [
        (np.array([2.0, 3.5]), np.array([0.5]), 1.5, 2.0),
        (np.array([1, 4, 2, 5]), np.array([0.75, 0.25]), 1, 3),
        (np.array([0.5, 0.25, 1, 0.1, 2]), np.array([0.5, -0.25]), 0.5, 1.5),
    ]
    for n, p in [(4, 3), (8, 1), (120, 5)]:
        a, (b, v) = check.rng.uniform(0.05, 0.25, p), check.rng.uniform(2, 4, 2)
        inputs.append((check.rng.uniform(2, 9, n), a, b, v))
    mistakes: dict[str, Answer] = {
        "The scale is variance / mean. Its inverse is the rate.": partial(logs, power=-1),
        "The first coefficient goes with the latest value.": (
            lambda y, a, b, v: logs(y, a[::-1], b, v)
        ),
        "v is a variance, not a standard deviation.": lambda y, a, b, v: logs(y, a, b, v * v),
    }
    check.agrees(speed_log_densities, logs, inputs, mistakes=mistakes, atol=ATOL)


@define("16-circular", points=2, off_limits=LIBRARY)
def judge_next_directions(check: Check, next_directions: Answer) -> None:
    def von_mises(resultant: complex) -> Callable[[FloatArray], Any]:
        """The distribution function on [-pi, pi]. SciPy's gains 1 with each turn."""
        law = stats.vonmises(abs(resultant), np.angle(resultant))
        return lambda angles: law.cdf(angles) - law.cdf(-np.pi)

    phi, a = check.rng.uniform([2.4, 3], [2.6, 4])
    cases = [(phi, a, -1 - 1.5j, 30_000), (-1, -2, 1.5 - 0.5j, 6000), (8.0, 0.5, 0j, 3000)]
    for phi, a, zeta, n in cases:
        z = a * np.exp(1j * phi) + zeta
        unit, total = z / abs(z), abs(a) + abs(zeta)
        average = (a * phi + abs(zeta) * np.angle(zeta)) / total
        resultants = {
            "The direction is the opposite one: arctan loses the quadrant.": -z,
            "Angles cannot be averaged as numbers.": total * np.exp(1j * average),
            "The concentration is the modulus of the whole sum, not a.": a * unit,
            "The concentration is the modulus of the whole sum, not the sum of the moduli.": (
                total * unit
            ),
        }
        angles = check.sample(next_directions, phi, a, zeta, n=n)
        check.law(
            np.angle(np.exp(1j * angles) / unit),
            stats.vonmises(abs(z)),
            f"the angle from mu in {check.last_call}",
            mistakes={cause: von_mises(wrong / unit) for cause, wrong in resultants.items()},
        )
