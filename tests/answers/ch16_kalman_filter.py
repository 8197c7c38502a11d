import cmath
import math

import numpy as np
from numpy.linalg import inv
from scipy import stats

from tests.answers import right, wrong


@wrong("16-predict", "noise Q is missing")
def no_process_noise(m, P, A, u, Q):
    return A @ m + u, A @ P @ A.T


@wrong("16-predict", "entry by entry")
def star_for_product(m, P, A, u, Q):
    return A @ m + u, A * P * A.T + Q


@right("16-predict")
def through_a_factor(m, P, A, u, Q):
    root = np.hstack([A @ np.linalg.cholesky(P), np.linalg.cholesky(Q)])
    return [list(u + A.dot(m)), root @ root.T]


@wrong("16-correct", "gain must use the predicted covariance")
def gain_from_the_old_covariance(m, P, y, A, Q, C, S):
    gain = P @ C.T @ inv(C @ P @ C.T + S)
    return A @ m + gain @ (y - C @ A @ m), (np.eye(len(m)) - gain @ C) @ (A @ P @ A.T + Q)


@wrong("16-correct", "not with m")
def innovation_from_the_old_mean(m, P, y, A, Q, C, S):
    P = A @ P @ A.T + Q
    gain = P @ C.T @ inv(C @ P @ C.T + S)
    return A @ m + gain @ (y - C @ m), P - gain @ C @ P


@right("16-correct")
def precisions_add(m, P, y, A, Q, C, S):
    precision = inv(A @ P @ A.T + Q)
    cov = inv(precision + C.T @ inv(S) @ C)
    return cov @ (precision @ A @ m + C.T @ inv(S) @ y), cov


def information_filter(y, m, P, A, Q, C, S):
    means = []
    for row in y:
        seen = np.isfinite(row)
        weighted = C[seen].T @ inv(S[seen][:, seen])
        cov = inv(inv(P) + weighted @ C[seen])
        means.append(cov @ (inv(P) @ m + weighted @ row[seen]))
        m, P = A @ means[-1], A @ cov @ A.T + Q
    return means


@wrong("16-missing", "not an observation of zero")
def zeros_for_gaps(y, *system):
    return information_filter(np.nan_to_num(y), *system)


@wrong("16-missing", "other values count")
def whole_rows_skipped(y, *system):
    y[np.isnan(y).any(axis=1)] = np.nan
    return information_filter(y, *system)


@wrong("16-missing", "no prediction before the first")
def predicts_first(y, m, P, A, Q, C, S):
    return information_filter(y, A @ m, A @ P @ A.T + Q, A, Q, C, S)


@right("16-missing")
def in_information_form(y, *system):
    return information_filter(y, *system)


@wrong("16-likelihood", "predicted before it is used")
def scored_after_the_correction(y, m, p, q, s):
    total = 0
    for value in y:
        m, p = m + p / (p + s) * (value - m), p * s / (p + s)
        total += stats.norm.logpdf(value, m, math.sqrt(p + s))
        p += q
    return total


@wrong("16-likelihood", "uncertainty about the level")
def measurement_variance_alone(y, m, p, q, s):
    total = 0
    for value in y:
        total += stats.norm.logpdf(value, m, math.sqrt(s))
        m, p = m + p / (p + s) * (value - m), p * s / (p + s) + q
    return total


@right("16-likelihood")
def one_large_gaussian(y, m, p, q, s):
    t = np.arange(len(y))
    cov = p + q * np.minimum.outer(t, t) + s * np.eye(len(y))
    return -(np.linalg.slogdet(2 * np.pi * cov)[1] + (y - m) @ np.linalg.solve(cov, y - m)) / 2


def backward_sweep(means, covs, A, Q, times):
    for t in times:
        gain = covs[t] @ A.T @ inv(A @ covs[t] @ A.T + Q)
        means[t] += gain @ (means[t + 1] - A @ means[t])
        covs[t] += gain @ (covs[t + 1] - A @ covs[t] @ A.T - Q) @ gain.T
    return means, covs


@wrong("16-smoother", "go backwards")
def sweeps_forwards(means, covs, A, Q):
    return backward_sweep(means, covs, A, Q, range(len(means) - 1))


@wrong("16-smoother", "stops before time 0")
def range_ends_early(means, covs, A, Q):
    return backward_sweep(means, covs, A, Q, range(len(means) - 2, 0, -1))


@wrong("16-smoother", "still the filtered covariances")
def means_only(means, covs, A, Q):
    return backward_sweep(means, covs.copy(), A, Q, range(len(means) - 2, -1, -1))[0], covs


@right("16-smoother")
def by_the_backward_kernel(means, covs, A, Q):
    laws = [(means[-1], covs[-1])]
    for m, P in zip(means[-2::-1], covs[-2::-1], strict=True):
        rest = inv(inv(P) + A.T @ inv(Q) @ A)
        slope, (after, spread) = rest @ A.T @ inv(Q), laws[0]
        laws.insert(0, (rest @ inv(P) @ m + slope @ after, rest + slope @ spread @ slope.T))
    return tuple(zip(*laws, strict=True))


def mean_shifted(y, a, q, s, r):
    m, p, means = 0, 1, []
    for value in y:
        error = (value - m) / (p + s)
        means.append(m + p * error)
        m, p = a * means[-1] + r * error, a * a * p * s / (p + s) + q
    return means


@wrong("16-correlated", "r is ignored")
def independent_noises(y, a, q, s, r):
    return mean_shifted(y, a, q, s, 0)


@wrong("16-correlated", "predicted variance too")
def only_the_mean_is_changed(y, a, q, s, r):
    return mean_shifted(y, a, q, s, r)


@right("16-correlated")
def decorrelated_first(y, a, q, s, r):
    m, p, means = 0, 1, []
    for value in y:
        means.append((s * m + p * value) / (p + s))
        m = (a - r / s) * means[-1] + r / s * value
        p = (a - r / s) ** 2 * p * s / (p + s) + q - r * r / s
    return np.array(means)


@wrong("16-garch", "not by that of Z")
def fed_by_the_normals(s, c, d, n, rng):
    z, variances = rng.normal(size=n), [s / (1 - c - d)]
    for shock in z[:-1]:
        variances.append(s + c * variances[-1] + d * shock**2)
    return np.sqrt(variances) * z


@wrong("16-garch", "square root")
def variance_for_deviation(s, c, d, n, rng):
    path, variance = [], s / (1 - c - d)
    for _ in range(n):
        path.append(rng.normal(0, variance))
        variance = s + c * variance + d * path[-1] ** 2
    return path


@wrong("16-garch", "the X that was just drawn")
def constant_variance(s, c, d, n, rng):
    return rng.normal(0, math.sqrt(s / (1 - c - d)), n)


@right("16-garch")
def random_coefficients(s, c, d, n, rng):
    z, variances = rng.normal(size=n)[::-1], [s / (1 - c - d)]
    for factor in c + d * z[:-1] ** 2:
        variances.append(s + factor * variances[-1])
    return np.sqrt(variances) * z


@wrong("16-gamma", "Its inverse is the rate")
def rate_for_scale(y, a, b, v):
    mean = b + np.convolve(y[:-1], a, "valid")
    return stats.gamma.logpdf(y[len(a) :], mean**2 / v, scale=mean / v)


@wrong("16-gamma", "goes with the latest")
def lags_reversed(y, a, b, v):
    mean = np.array([b + a @ y[t - len(a) : t] for t in range(len(a), len(y))])
    return stats.gamma.logpdf(y[len(a) :], mean**2 / v, scale=v / mean)


@right("16-gamma")
def density_written_out(y, a, b, v):
    logs = []
    for t in range(len(a), len(y)):
        mean = b + sum(a[k] * y[t - 1 - k] for k in range(len(a)))
        shape, rate = mean**2 / v, mean / v
        logs.append(
            shape * math.log(rate * y[t]) - rate * y[t] - math.lgamma(shape) - math.log(y[t])
        )
    return logs


@wrong("16-circular", "loses the quadrant")
def plain_arctangent(phi, a, zeta, n, rng):
    z = a * cmath.exp(1j * phi) + zeta
    return rng.vonmises(math.atan(z.imag / z.real), abs(z), n)


@wrong("16-circular", "cannot be averaged")
def angles_averaged(phi, a, zeta, n, rng):
    total = a + abs(zeta)
    return rng.vonmises((a * phi + abs(zeta) * cmath.phase(zeta)) / total, total, n)


@wrong("16-circular", "modulus of the whole sum")
def concentration_is_a(phi, a, zeta, n, rng):
    return rng.vonmises(cmath.phase(a * cmath.exp(1j * phi) + zeta), a, n)


@right("16-circular")
def by_rejection(phi, a, zeta, n, rng):
    z, kept = a * cmath.exp(1j * phi) + zeta, []
    while len(kept) < n:
        x = rng.uniform(0, 2 * np.pi, n)
        kept.extend(x[rng.exponential(size=n) > abs(z) - (z * np.exp(-1j * x)).real])
    return kept[:n]


@wrong("16-missing", "diagonal of S is not enough")
def one_sensor_at_a_time(y, m, P, A, Q, C, S):
    return information_filter(y, m, P, A, Q, C, np.diag(np.diag(S)))


@wrong("16-missing", "zero is not a missing value")
def zeros_mark_the_gaps(y, *system):
    return information_filter(np.where(y == 0, np.nan, y), *system)


@wrong("16-likelihood", "does not move before")
def level_moves_first(y, m, p, q, s):
    return one_large_gaussian(y, m, p + q, q, s)


@wrong("16-correlated", "expected")
def means_stored_like_the_data(y, a, q, s, r):
    return decorrelated_first(y, a, q, s, r).astype(y.dtype)


@wrong("16-garch", "the first value")
def after_a_warm_up(s, c, d, n, rng):
    return random_coefficients(s, c, d, n + 10, rng)[10:]


@right("16-garch")
def one_normal_at_a_time(s, c, d, n, rng):
    path, variance = [], s / (1 - c - d)
    for _ in range(n):
        path.append(rng.normal(0, math.sqrt(variance)))
        variance = s + c * variance + d * path[-1] ** 2
    return path


@right("16-circular")
def one_angle_at_a_time(phi, a, zeta, n, rng):
    x, y = a * math.cos(phi) + zeta.real, a * math.sin(phi) + zeta.imag
    return [rng.vonmises(math.atan2(y, x), math.hypot(x, y)) % math.tau for _ in range(n)]
