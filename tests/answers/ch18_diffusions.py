import math

import numpy as np
from scipy import stats

from tests.answers import right, wrong


def euler(drift, volatility, start, horizon, n_steps, size, rng, power=0.5, delay=0):
    h, x = horizon / n_steps, np.full(size, start)
    for t in (np.arange(n_steps) + delay) * h:
        x = x + drift(t, x) * h + volatility(t, x) * h**power * rng.normal(size=size)
    return x


@wrong("18-euler", "standard deviation is sqrt(h)")
def h_for_its_root(*args, rng):
    return euler(*args, rng, power=1)


@wrong("18-euler", "at the end of a step")
def time_advanced_first(*args, rng):
    return euler(*args, rng, delay=1)


@wrong("18-euler", "current state of each path")
def frozen_volatility(drift, volatility, start, *args, rng):
    return euler(drift, lambda t, x: volatility(t, start), start, *args, rng)


@right("18-euler")
def one_path_at_a_time(drift, volatility, start, horizon, n_steps, size, rng):
    h, ends = horizon / n_steps, []
    for _ in range(size):
        x = start
        for k in range(n_steps):
            x = rng.normal(x + h * drift(k * h, x), abs(volatility(k * h, x)) * math.sqrt(h))
        ends.append(x)
    return ends


@wrong("18-coarsen", "averaged")
def averages(increments, factor):
    return increments.reshape(len(increments), -1, factor).mean(axis=2)


@wrong("18-coarsen", "rescaling the rest")
def subsamples(increments, factor):
    return increments[:, ::factor] * np.sqrt(factor)


@wrong("18-coarsen", "not consecutive")
def wrong_reshape(increments, factor):
    return increments.reshape(len(increments), factor, -1).sum(axis=1)


@right("18-coarsen")
def strided_sums(increments, factor):
    return sum(increments[:, j::factor] for j in range(factor))


def milstein(drift, volatility, derivative, start, horizon, increments, correction):
    h, x = horizon / increments.shape[1], start
    for dw in increments.T:
        x = x + drift(x) * h + volatility(x) * (dw + derivative(x) * correction(dw, h))
    return x


@wrong("18-milstein", "needs dW**2 - h")
def minus_one_dropped(*args):
    return milstein(*args, lambda dw, h: dw**2 / 2)


@wrong("18-milstein", "already have the variance h")
def increments_taken_as_standard(*args):
    return milstein(*args, lambda dw, h: (dw**2 - 1) * h / 2)


@right("18-milstein")
def with_standard_normals(drift, volatility, derivative, start, horizon, increments):
    h, ends = horizon / len(increments[0]), []
    for path in increments:
        x = start
        for z in path / math.sqrt(h):
            s = volatility(x)
            x += drift(x) * h + s * math.sqrt(h) * z + s * derivative(x) * (z * z - 1) * h / 2
        ends.append(x)
    return ends


def two_grids(f, drift, volatility, start, horizon, n_steps, n_paths, rng, shared=True):
    def ends(dws):
        x = start
        for dw in dws:
            x = x + drift(x) * horizon / len(dws) + volatility(x) * dw
        return f(x)

    dws = rng.normal(0, np.sqrt(horizon / 2 / n_steps), (2, 2 * n_steps, n_paths))
    other = dws[0 if shared else 1]
    return ends(dws[0]), ends(other[::2] + other[1::2])


def summary(values):
    return values.mean(), values.std() / np.sqrt(len(values))


@wrong("18-romberg", "must share their noise")
def independent_grids(*args, rng):
    fine, coarse = two_grids(*args, rng, shared=False)
    return summary(2 * fine - coarse)


@wrong("18-romberg", "treats the two grids as independent")
def errors_added_in_quadrature(*args, rng):
    fine, coarse = map(summary, two_grids(*args, rng))
    return 2 * fine[0] - coarse[0], np.hypot(2 * fine[1], coarse[1])


@wrong("18-romberg", "for an error in h²")
def weights_of_the_trapezoidal_rule(*args, rng):
    fine, coarse = two_grids(*args, rng)
    return summary((4 * fine - coarse) / 3)


@right("18-romberg")
def coarse_increments_split_by_a_bridge(f, drift, volatility, start, horizon, n, n_paths, rng):
    h, coarse, fine = horizon / n, start, start
    for _ in range(n):
        dw = rng.normal(0, math.sqrt(h), n_paths)
        half = rng.normal(dw / 2, math.sqrt(h) / 2)
        coarse = coarse + drift(coarse) * h + volatility(coarse) * dw
        for part in (half, dw - half):
            fine = fine + drift(fine) * h / 2 + volatility(fine) * part
    return summary(2 * f(fine) - f(coarse))


def forward_bridge(start, end, horizon, times, size, rng, exact):
    columns, x, s = [], np.full(size, start), 0
    for t in times:
        share = (t - s) / (horizon - s)
        x = rng.normal(x + share * (end - x), math.sqrt((t - s) * (1 - share * exact)))
        columns.append(x)
        s = t
    return np.transpose(columns)


@wrong("18-bridge", "Euler's scheme is not exact")
def euler_on_the_equation(*args, rng):
    return forward_bridge(*args, rng, exact=False)


@wrong("18-bridge", "must depend on each other")
def independent_marginals(start, end, horizon, times, size, rng):
    means = start + (end - start) * times / horizon
    return rng.normal(means, np.sqrt(times * (1 - times / horizon)), (size, len(times)))


@wrong("18-bridge", "last of the times")
def tied_at_the_last_time(start, end, horizon, times, size, rng):
    w = rng.normal(0, np.sqrt(np.diff(times, prepend=0)), (size, len(times))).cumsum(axis=1)
    return start + w + times / times[-1] * (end - start - w[:, -1:])


@right("18-bridge")
def by_conditional_laws(*args, rng):
    return forward_bridge(*args, rng, exact=True)


def heston(v0, gamma, theta, kappa, rho, horizon, dw, db, absorb=False, variance_first=False):
    h, ends = horizon / dw.shape[1], []
    for path in zip(dw, db, strict=True):
        log_price, v = 0, v0
        for w, b in zip(*path, strict=True):
            plus = max(v, 0)
            v = plus if absorb else v
            v += gamma * (theta - plus) * h
            v += kappa * math.sqrt(plus) * (rho * w + math.sqrt(1 - rho * rho) * b)
            plus = max(v, 0) if variance_first else plus
            log_price += math.sqrt(plus) * w - plus * h / 2
        ends.append((log_price, max(v, 0)))
    return tuple(np.transpose(ends))


@wrong("18-heston", "state is set to 0")
def absorbed(*args):
    return heston(*args, absorb=True)


@wrong("18-heston", "new variance")
def variance_updated_first(*args):
    return heston(*args, variance_first=True)


@right("18-heston")
def in_plain_loops(*args):
    return heston(*args)


@wrong("18-levels", "costs are ignored")
def neyman_allocation(variances, costs, std_error):
    return np.ceil(np.sqrt(variances) * np.sqrt(variances).sum() / std_error**2)


@wrong("18-levels", "equal share")
def equal_shares(variances, costs, std_error):
    return np.ceil(variances * len(variances) / std_error**2)


@right("18-levels")
def from_the_least_cost(variances, costs, std_error):
    roots = [math.sqrt(v * c) for v, c in zip(variances, costs, strict=True)]
    least = (sum(roots) / std_error) ** 2
    return [math.ceil(least * r / sum(roots) / c) for r, c in zip(roots, costs, strict=True)]


@wrong("18-euler", "Wrong law")
def volatility_after_the_drift(drift, volatility, start, horizon, n_steps, size, rng):
    h, x = horizon / n_steps, np.full(size, float(start))
    for t in np.arange(n_steps) * h:
        x = x + drift(t, x) * h
        x = x + volatility(t, x) * rng.normal(0, h**0.5, size)
    return x


@wrong("18-euler", "array of integers")
def integer_start_truncates(drift, volatility, start, horizon, n_steps, size, rng):
    h, x = horizon / n_steps, np.full(size, start)
    for t in np.arange(n_steps) * h:
        x[:] = x + drift(t, x) * h + volatility(t, x) * rng.normal(0, h**0.5, size)
    return x


@wrong("18-euler", "one step too many")
def until_the_clock_passes_the_horizon(drift, volatility, start, horizon, n_steps, size, rng):
    h, t, x = horizon / n_steps, 0, start
    while t < horizon:
        x = x + drift(t, x) * h + volatility(t, x) * rng.normal(0, h**0.5, size)
        t += h
    return x


def grid_end(drift, volatility, x, h, increments):
    for dw in increments:
        x = x + drift(x) * h + volatility(x) * dw
    return x


@wrong("18-romberg", "two successive fine ones")
def halves_far_apart(f, drift, volatility, start, horizon, n_steps, n_paths, rng):
    h = horizon / n_steps
    whole = rng.normal(0, np.sqrt(h), (n_steps, n_paths))
    gap = rng.normal(0, np.sqrt(h) / 2, whole.shape)
    fine = grid_end(drift, volatility, start, h / 2, [*(whole / 2 + gap), *(whole / 2 - gap)])
    return summary(2 * f(fine) - f(grid_end(drift, volatility, start, h, whole)))


@wrong("18-romberg", "not the states")
def states_extrapolated(f, *args, rng):
    fine, coarse = two_grids(lambda x: x, *args, rng)
    return summary(f(2 * fine - coarse))


@wrong("18-romberg", "at its own state")
def volatility_of_the_fine_grid(f, drift, volatility, start, horizon, n_steps, n_paths, rng):
    h, coarse, fine = horizon / n_steps, start, start
    for dws in rng.normal(0, np.sqrt(h / 2), (n_steps, 2, n_paths)):
        coarse = coarse + drift(coarse) * h + volatility(fine) * dws.sum(axis=0)
        fine = grid_end(drift, volatility, fine, h / 2, dws)
    return summary(2 * f(fine) - f(coarse))


@right("18-romberg")
def path_by_path(f, drift, volatility, start, horizon, n_steps, n_paths, rng):
    h, terms = horizon / n_steps, []
    for _ in range(n_paths):
        dws = [rng.normal(0, math.sqrt(h / 2)) for _ in range(2 * n_steps)]
        sums = [dws[2 * k] + dws[2 * k + 1] for k in range(n_steps)]
        fine = grid_end(drift, volatility, start, h / 2, dws)
        terms.append(2 * f(fine) - f(grid_end(drift, volatility, start, h, sums)))
    return summary(np.array(terms))


@wrong("18-bridge", "Wrong law")
def covariance_too_large(start, end, horizon, times, size, rng):
    means = start + (end - start) * times / horizon
    cov = np.minimum.outer(times, times) - np.outer(times, times) / horizon
    return stats.multivariate_normal.rvs(means, 1.1 * cov, size, rng).reshape(size, -1)


@right("18-bridge")
def value_by_value(start, end, horizon, times, size, rng):
    rows = []
    for _ in range(size):
        x, s, row = start, 0, []
        for t in times:
            share = (t - s) / (horizon - s)
            x, s = rng.normal(x + share * (end - x), math.sqrt((t - s) * (1 - share))), t
            row.append(x)
        rows.append(row)
    return rows


@wrong("18-levels", "already rounded up")
def integer_part_plus_one(variances, costs, std_error):
    sizes = np.sqrt(variances / costs) * np.sqrt(variances * costs).sum() / std_error**2
    return sizes.astype(int) + 1
