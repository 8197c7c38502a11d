"""The tests of set 16: The Kalman filter."""

import numpy as np
from scipy import stats

from stochsim import filtering
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


def random_covariance(rng, size):
    """A covariance matrix that is far from diagonal, and far from singular."""
    root = rng.normal(size=(size, size))
    return root @ root.T + 0.3 * np.eye(size)


def random_system(rng, d, m):
    """A, Q, C, S, a mean and a covariance, for d states and m measurements."""
    A, C = rng.normal(0, 0.6, (d, d)), rng.normal(size=(m, d))
    Q, S, cov = (random_covariance(rng, size) for size in (d, m, d))
    return A, Q, C, S, rng.normal(size=d), cov


def linear_model(A, Q, C, S, mean, cov, **others):
    """The same system, in the library's form."""
    return filtering.LinearGaussianModel(
        transition=A,
        transition_cov=Q,
        observation=C,
        observation_cov=S,
        initial_mean=mean,
        initial_cov=cov,
        **others,
    )


@define("16-predict", points=1, off_limits=["stochsim.filtering"])
def judge_predict(check: Check, predict: Answer) -> None:
    for d in (2, 4, 1):
        A, Q, _, _, m, P = random_system(check.rng, d, 1)
        u = check.rng.normal(size=d)
        mean, cov = check.call(predict, m, P, A, u, Q, parts=2)
        mistakes = {"The input u is missing.": A @ m, "A is transposed.": m @ A + u}
        check.equal(mean, A @ m + u, "the mean", mistakes=mistakes)
        mistakes = {
            "The noise Q is missing.": A @ P @ A.T,
            "The transpose goes on the right.": A.T @ P @ A + Q,
            "The second A must be transposed.": A @ P @ A + Q,
            "`*` multiplies entry by entry. The matrix product is `@`.": A * P * A.T + Q,
        }
        check.equal(cov, A @ P @ A.T + Q, "the covariance", mistakes=mistakes)


@define("16-correct", points=2, off_limits=["stochsim.filtering"])
def judge_kalman_step(check: Check, kalman_step: Answer) -> None:
    for d, size in ((2, 1), (4, 2), (1, 1), (2, 3)):
        A, Q, C, S, m, P = system = random_system(check.rng, d, size)
        y = check.rng.normal(0, 3, size)
        mean, cov = check.call(kalman_step, m, P, y, A, Q, C, S, parts=2)
        exact = filtering.kalman_filter(linear_model(*system), [np.nan * y, y])
        ahead, wide = exact.predicted_means[1], exact.predicted_covariances[1]
        gain, stale, bold = (
            prior @ C.T @ np.linalg.pinv(C @ prior @ C.T + noise)
            for prior, noise in ((wide, S), (P, S), (wide, 0))
        )
        mistakes = {
            "The gain must use the predicted covariance, not P.": ahead + stale @ (y - C @ ahead),
            "S is missing from the covariance of the innovation.": ahead + bold @ (y - C @ ahead),
            "Compare y with the predicted mean, not with m.": ahead + gain @ (y - C @ m),
        }
        check.equal(mean, exact.means[1], "the mean", mistakes=mistakes, atol=1e-9)
        mistakes = {
            "This is the covariance before the observation.": wide,
            "The correction applies to the predicted covariance, not to P.": P - gain @ C @ P,
        }
        check.equal(cov, exact.covariances[1], "the covariance", mistakes=mistakes, atol=1e-9)


@define("16-missing", points=3, off_limits=["stochsim.filtering"])
def judge_filter_with_gaps(check: Check, filter_with_gaps: Answer) -> None:
    for d, size, first_missing in ((2, 3, False), (3, 2, True)):
        A, Q, C, S, m, P = random_system(check.rng, d, size)
        model, y = linear_model(A, Q, C, S, m, P), check.rng.normal(0, 3, (8, size))
        y[2] = y[4, 0] = y[5, 1:] = np.nan
        if first_missing:
            y[0] = np.nan
        whole_rows = np.where(np.isnan(y).any(axis=1, keepdims=True), np.nan, y)
        late = linear_model(A, Q, C, S, A @ m, A @ P @ A.T + Q)
        mistakes = {
            cause: filtering.kalman_filter(*arguments).means
            for cause, arguments in {
                "A missing value is not an observation of zero.": (model, np.nan_to_num(y)),
                "A row with one NaN was skipped, but its other values count.": (model, whole_rows),
                "There is no prediction before the first observation.": (late, y),
            }.items()
        }
        check.equal(
            check.call(filter_with_gaps, y, m, P, A, Q, C, S),
            filtering.kalman_filter(model, y).means,
            mistakes=mistakes,
            hint="Keep the rows of C, and the rows and columns of S, that were observed.",
            rtol=1e-6,
            atol=1e-8,
        )


@define("16-likelihood", points=2, off_limits=["stochsim.filtering"])
def judge_level_log_likelihood(check: Check, level_log_likelihood: Answer) -> None:
    for n in (5, 1, 1000):
        m, p, q, s = check.rng.uniform(1.5, 4, 4)
        y = m + check.rng.normal(0, q**0.5, n).cumsum() + check.rng.normal(0, s**0.5, n)
        exact = filtering.kalman_filter(linear_model(1, q, 1, s, m, p), y)
        ahead, truth = exact.predicted_means[:, 0], exact.log_likelihood
        mistakes = {
            "The constant log(2 pi) / 2 of each term is missing.": truth
            + n * np.log(2 * np.pi) / 2,
            "Each value must be predicted before it is used to correct the mean.": (
                stats.norm.logpdf(y, exact.means[:, 0], np.sqrt(exact.stds[:, 0] ** 2 + s)).sum()
            ),
            "The variance of an innovation includes the uncertainty about the level.": (
                stats.norm.logpdf(y, ahead, s**0.5).sum()
            ),
        }
        check.equal(check.call(level_log_likelihood, y, m, p, q, s), truth, mistakes=mistakes)


@define("16-smoother", points=3, off_limits=["stochsim.filtering"])
def judge_smooth(check: Check, smooth: Answer) -> None:
    for n, d in ((6, 2), (9, 3), (1, 2)):
        A, Q, *_ = system = random_system(check.rng, d, 1)
        model, y = linear_model(*system), check.rng.normal(0, 3, n)
        filtered, exact = filtering.kalman_filter(model, y), filtering.kalman_smoother(model, y)
        means, covs = check.call(smooth, filtered.means, filtered.covariances, A, Q, parts=2)
        one_ahead = [filtering.kalman_smoother(model, y[: t + 2]).means[t] for t in range(n)]
        mistakes = {
            "Use the smoothed mean at t + 1, not the filtered one: go backwards.": one_ahead,
            "The loop stops before time 0.": np.vstack([filtered.means[:1], exact.means[1:]]),
        }
        hint = "The gain and the correction both use the prediction of t + 1 made at t."
        check.equal(means, exact.means, "the means", mistakes=mistakes, hint=hint, atol=1e-7)
        mistakes = {"These are still the filtered covariances.": filtered.covariances}
        check.equal(covs, exact.covariances, "the covariances", mistakes=mistakes, atol=1e-7)


@define("16-correlated", points=3, off_limits=["stochsim.filtering"])
def judge_correlated_filter(check: Check, correlated_filter: Answer) -> None:
    for sign in (1, -1):
        a, q, s, r = check.rng.uniform([0.6, 1.5, 1.5, 0.6], [0.95, 3, 3, 1.4]) * [1, 1, 1, sign]
        y = check.rng.normal(0, 3, 7)
        exact, blind = (
            filtering.kalman_filter(linear_model(a, q, 1, s, 0, 1, cross_cov=cross), y).means[:, 0]
            for cross in (r, 0)
        )
        means = check.numbers(check.call(correlated_filter, y, a, q, s, r), (7,))
        hint = None
        if np.isclose(means[0], exact[0]):
            hint = "r enters the predicted mean, and the predicted variance too."
        mistakes = {"r is ignored, but each innovation says something of V.": blind}
        check.equal(means, exact, mistakes=mistakes, hint=hint, atol=1e-9)


@define("16-garch", points=2, off_limits=["stochsim.filtering"])
def judge_garch_path(check: Check, garch_path: Answer) -> None:
    s, c, d = check.rng.uniform([1e-4, 0.3, 0.5], [3e-4, 0.35, 0.55])
    level = s / (1 - c - d)
    x = check.numbers(check.repeat(garch_path, s, c, d, 10, times=3000), (3000, 10))
    mistakes = {
        "Z is multiplied by the variance, not by its square root.": stats.norm(0, level),
        "The first variance is s / (1 - c - d).": stats.norm(0, s**0.5),
    }
    check.law(x[:, 0], stats.norm(0, level**0.5), "the first value", mistakes=mistakes)
    variances = np.full_like(x, level)
    for t in range(9):
        variances[:, t + 1] = s + c * variances[:, t] + d * x[:, t] ** 2
    z = x / np.sqrt(variances)
    hint = "The next variance is s + c sigma**2 + d X**2, with the X that was just drawn."
    if np.median(np.abs(z[:, 1])) > 3:
        hint = "The variance is fed by the square of X, not by that of Z."
    check.law(z, stats.norm(), "X / sigma", hint=hint)
    check.independent(
        np.abs(z[:, :-1:2]).ravel(), np.abs(z[:, 1::2]).ravel(), "successive Z", hint=hint
    )


@define("16-gamma", points=2, off_limits=["stochsim.filtering"])
def judge_speed_log_densities(check: Check, speed_log_densities: Answer) -> None:
    for p in (1, 3):
        a, (b, v) = check.rng.uniform(0.05, 0.3, p), check.rng.uniform(2, 4, 2)
        y = check.rng.uniform(2, 9, 8)
        past = np.array([y[p - k : -k] for k in range(1, p + 1)])
        mean = b + a @ past
        exact, reverse = (
            filtering.GammaAutoregression(lags, b, v).log_density(y[p:], past)
            for lags in (a, a[::-1])
        )
        mistakes = {
            "The scale is variance / mean. Its inverse is the rate.": (
                stats.gamma.logpdf(y[p:], mean**2 / v, scale=mean / v)
            ),
            "The first coefficient goes with the latest value.": reverse,
        }
        check.equal(check.call(speed_log_densities, y, a, b, v), exact, mistakes=mistakes)


@define("16-circular", points=2, off_limits=["stochsim.filtering"])
def judge_next_directions(check: Check, next_directions: Answer) -> None:
    for phi in check.rng.uniform([2.4, -1.2], [2.9, -0.8]):
        a, pull, bearing = check.rng.uniform([3, 1.5, -2.9], [4, 2, -2.4])
        zeta = complex(pull * np.exp(1j * bearing))
        resultant = a * np.exp(1j * phi) + zeta
        angles = check.sample(next_directions, phi, a, zeta, n=10_000)
        turns = np.angle(np.exp(1j * angles) / resultant)
        hint = "The concentration is the modulus of the whole sum."
        if abs(drift := np.angle(np.exp(1j * turns).mean())) > 3:
            hint = (
                "The direction is the opposite one: arctan loses the quadrant, np.angle does not."
            )
        elif abs(drift) > 0.1:
            hint = "Angles cannot be averaged as numbers. Add the complex numbers."
        check.law(turns, stats.vonmises(abs(resultant)), "the angle from mu", hint=hint)
