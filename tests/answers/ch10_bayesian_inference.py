import math

import numpy as np
from scipy import special, stats

from tests.answers import right, wrong


def log_likelihood(beta, design, y):
    return stats.logistic.logcdf(np.where(y == 1, 1, -1) * (design @ beta)).sum()


@wrong("10-log-posterior", "rounded to 0 or 1")
def log_of_the_sigmoid(beta, design, y, prior_std):
    p = 1 / (1 + np.exp(-design @ beta))
    return np.sum(y * np.log(p) + (1 - y) * np.log(1 - p)) - beta @ beta / (2 * prior_std**2)


@wrong("10-log-posterior", "must not be clipped")
def clipped_probabilities(beta, design, y, prior_std):
    p = np.clip(special.expit(design @ beta), 1e-15, 1 - 1e-15)
    return np.sum(y * np.log(p) + (1 - y) * np.log(1 - p)) - beta @ beta / (2 * prior_std**2)


@wrong("10-log-posterior", "prior_std squared")
def deviation_for_variance(beta, design, y, prior_std):
    return log_likelihood(beta, design, y) - beta @ beta / (2 * prior_std)


@right("10-log-posterior")
def with_all_its_constants(beta, design, y, prior_std):
    return log_likelihood(beta, design, y) + stats.norm.logpdf(beta, 0, prior_std).sum()


@wrong("10-conjugate", "takes a scale")
def rate_for_scale(counts, exposures, shape, scale, n, rng):
    return rng.gamma(shape + sum(counts), 1 / scale + sum(exposures), n)


@wrong("10-conjugate", "prior's rate is 1 / scale")
def prior_scale_taken_for_a_rate(counts, exposures, shape, scale, n, rng):
    return rng.gamma(shape + sum(counts), 1 / (scale + sum(exposures)), n)


@right("10-conjugate")
def one_count_at_a_time(counts, exposures, shape, scale, n, rng):
    for count, exposure in zip(counts, exposures, strict=True):
        shape, scale = shape + count, scale / (1 + scale * exposure)
    return rng.chisquare(2 * shape, n) * scale / 2


def walk(x, log_density, step, rng, power):
    y = x * math.exp(rng.normal(0, step))
    return y if rng.random() < math.exp(log_density(y) - log_density(x)) * (y / x) ** power else x


@wrong("10-log-walk", "Jacobian y / x is missing")
def jacobian_dropped(x, log_density, step, rng):
    return walk(x, log_density, step, rng, 0)


@wrong("10-log-walk", "upside down")
def jacobian_inverted(x, log_density, step, rng):
    return walk(x, log_density, step, rng, -1)


@right("10-log-walk")
def symmetric_walk_on_the_log(x, log_density, step, rng):
    old = math.log(x)
    new = rng.normal(old, step)
    if math.log(1 - rng.random()) < log_density(math.exp(new)) + new - log_density(x) - old:
        return math.exp(new)
    return x


@wrong("10-augmentation", "Clipping at 0")
def clipped(y, means, std, rng):
    return np.where(y > 0, y, np.minimum(rng.normal(means, std), 0))


@wrong("10-augmentation", "underflows")
def plain_inversion(y, means, std, rng):
    levels = rng.random(len(y)) * stats.norm.cdf(0, means, std)
    return np.where(y > 0, y, stats.norm.ppf(levels, means, std))


@wrong("10-augmentation", "-mean / std")
def bound_not_standardized(y, means, std, rng):
    return np.where(y > 0, y, stats.truncnorm.rvs(-np.inf, 0, means, std, random_state=rng))


@right("10-augmentation")
def by_scipy(y, means, std, rng):
    x, m = y.copy(), means[y == 0]
    x[y == 0] = stats.truncnorm.rvs(-np.inf, -m / std, m, std, random_state=rng)
    return x


@wrong("10-credible-interval", "equal tails")
def quantiles(draws, level):
    return np.percentile(draws, [50 * (1 - level), 50 * (1 + level)])


@wrong("10-credible-interval", "k + 1 draws")
def one_draw_too_many(draws, level):
    x, k = np.sort(draws), math.ceil(level * len(draws))
    i = np.argmin(x[k:] - x[:-k])
    return x[i], x[i + k]


@right("10-credible-interval")
def every_window(draws, level):
    x, k = sorted(draws), math.ceil(level * len(draws))
    window = min((x[i : i + k] for i in range(len(x) - k + 1)), key=lambda w: w[-1] - w[0])
    return [window[0], window[-1]]


@wrong("10-hierarchy", "takes a standard deviation")
def variance_for_deviation(tau, y, rng):
    theta = rng.normal(y.sum(axis=0) / (len(y) + tau), 1 / (len(y) + tau))
    return theta, rng.gamma(1 + len(theta) / 2, 1 / (1 + theta @ theta / 2))


@wrong("10-hierarchy", "pulls the mean")
def no_shrinkage(tau, y, rng):
    theta = rng.normal(y.mean(axis=0), (len(y) + tau) ** -0.5)
    return theta, rng.gamma(1 + len(theta) / 2, 1 / (1 + theta @ theta / 2))


@wrong("10-hierarchy", "adds 1/2 to the shape")
def shape_not_halved(tau, y, rng):
    theta = rng.normal(y.sum(axis=0) / (len(y) + tau), (len(y) + tau) ** -0.5)
    return theta, rng.gamma(1 + len(theta), 1 / (1 + theta @ theta / 2))


@right("10-hierarchy")
def group_by_group(tau, y, rng):
    weight = len(y) / (len(y) + tau)
    theta = [rng.normal(weight * sum(v) / len(v), math.sqrt(weight / len(v))) for v in y.T]
    return theta, rng.chisquare(2 + len(theta)) / (2 + sum(t * t for t in theta))


@wrong("10-network-link", "three parts")
def only_as_a_shortcut(x, i, j, theta):
    return special.expit(theta @ [1, x[j, i], (x @ x)[i, j]])


@wrong("10-network-link", "counts once")
def pairs_counted_twice(x, i, j, theta):
    return special.expit(theta @ [1, 2 * x[j, i], (x @ x + x.T @ x + x @ x.T)[i, j]])


@right("10-network-link")
def from_the_two_weights(x, i, j, theta):
    weights = []
    for value in (0, 1):
        x[i, j] = value
        counts = [x.sum(), np.triu(x * x.T).sum(), np.einsum("ab,bc,ac", x, x, x)]
        weights.append(math.exp(theta @ counts))
    return weights[1] / sum(weights)


@wrong("10-credible-interval", "whole number")
def floor_plus_one(draws, level):
    x, k = sorted(draws), min(int(level * len(draws)) + 1, len(draws))
    return min(zip(x, x[k - 1 :], strict=False), key=lambda ends: ends[1] - ends[0])


@wrong("10-log-walk", "direction of a step")
def ratio_of_the_densities(x, log_density, step, rng):
    y = x * np.exp(step * rng.normal())
    return y if rng.random() < y * np.exp(log_density(y)) / (x * np.exp(log_density(x))) else x


@right("10-augmentation")
def one_value_at_a_time(y, means, std, rng):
    def below_zero(mean):
        log_level = special.log_ndtr(-mean / std) - rng.exponential()
        return mean + std * special.ndtri_exp(log_level)

    return [seen or below_zero(mean) for seen, mean in zip(y, means, strict=True)]


@right("10-conjugate")
def draw_by_draw(counts, exposures, shape, scale, n, rng):
    rate = 1 / scale + sum(exposures)
    return [rng.standard_gamma(shape + sum(counts)) / rate for _ in range(n)]


@wrong("10-hierarchy", "theta just drawn")
def tau_from_the_mean_of_theta(tau, y, rng):
    means = y.sum(axis=0) / (len(y) + tau)
    theta = rng.normal(means, (len(y) + tau) ** -0.5)
    return theta, rng.gamma(1 + len(theta) / 2, 1 / (1 + means @ means / 2))


@wrong("10-augmentation", "Wrong law")
def far_means_capped(y, means, std, rng):
    return by_scipy(y, np.minimum(means, 37 * std), std, rng)


@wrong("10-augmentation", "Wrong law")
def deviation_a_little_large(y, means, std, rng):
    return by_scipy(y, means, 1.05 * std, rng)


@right("10-credible-interval")
def last_of_the_shortest(draws, level):
    x, k = sorted(draws), math.ceil(level * len(draws))
    return min(reversed(list(zip(x, x[k - 1 :], strict=False))), key=lambda e: e[1] - e[0])


@wrong("10-log-posterior", "expected")
def no_prior_on_the_first_coefficient(beta, design, y, prior_std):
    return log_likelihood(beta, design, y) - beta[1:] @ beta[1:] / (2 * prior_std**2)
