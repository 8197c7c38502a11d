import math

import numpy as np
from scipy import special

from stochsim import variates
from tests.answers import right, wrong


def polar(radius, u):
    return np.column_stack([radius * np.cos(2 * np.pi * u), radius * np.sin(2 * np.pi * u)])


def until(n, attempt):
    """The plain loop of a rejection: ``attempt`` returns a draw, or None."""
    draws = []
    while len(draws) < n:
        if (x := attempt()) is not None:
            draws.append(x)
    return draws


def wait(rng, n=None):
    return -np.log(rng.random(n))


@wrong("02-disc", "its square should be")
def radius_not_rooted(n, rng):
    return polar(rng.random(n), rng.random(n))


@wrong("02-disc", "share a random number")
def one_uniform_for_both(n, rng):
    u = rng.random(n)
    return polar(np.sqrt(u), u)


@wrong("02-disc", "off limits")
def library_ball(n, rng):
    return variates.ball(2, n, rng=rng)


@right("02-disc")
def by_rejection(n, rng):
    return until(n, lambda: x if math.hypot(*(x := rng.uniform(-1, 1, 2))) < 1 else None)


@wrong("02-product-law", "used as a scale")
def rate_as_scale(rate, n, rng):
    return np.maximum(rng.random(n), rate * wait(rng, n))


@wrong("02-product-law", "minimum")
def minimum_for_maximum(rate, n, rng):
    return np.minimum(rng.random(n), wait(rng, n) / rate)


@right("02-product-law")
def by_bisection(rate, n, rng):
    u, low, high = rng.random(n), np.zeros(n), np.full(n, 50.0)
    for _ in range(50):
        x = (low + high) / 2
        below = np.minimum(x, 1) * (1 - np.exp(-rate * x)) < u
        low, high = np.where(below, x, low), np.where(below, high, x)
    return low


@wrong("02-box-muller", "square root is missing")
def root_missing(n, rng):
    return polar(2 * wait(rng, n), rng.random(n))


@wrong("02-box-muller", "factor 2 is missing")
def factor_missing(n, rng):
    return polar(np.sqrt(wait(rng, n)), rng.random(n))


@wrong("02-box-muller", "rng.standard_normal is off limits")
def numpy_does_it(n, rng):
    return rng.standard_normal((n, 2))


@right("02-box-muller")
def polar_method(n, rng):
    def attempt():
        x, y = rng.uniform(-1, 1), rng.uniform(-1, 1)
        if (s := x * x + y * y) < 1:
            return [v * math.sqrt(-2 * math.log(s) / s) for v in (x, y)]

    return until(n, attempt)


@wrong("02-first-pair", "its mean is 1 / X")
def x_as_the_mean(n, rng):
    x = rng.random(n)
    return np.column_stack([x, x * wait(rng, n)])


@wrong("02-first-pair", "factor x belongs")
def factor_taken_for_the_marginal(n, rng):
    x = np.sqrt(rng.random(n))
    return np.column_stack([x, wait(rng, n) / x])


@right("02-first-pair")
def one_pair_at_a_time(n, rng):
    return [(x, -math.log(v) / x) for v, x in rng.random((n, 2))]


@wrong("02-second-pair", "instead of its inverse")
def cdf_for_its_inverse(n, rng):
    y = wait(rng, n)
    return np.column_stack([rng.random(n) ** y, y])


@wrong("02-second-pair", "columns are X, then Y")
def columns_in_drawing_order(n, rng):
    y = wait(rng, n)
    return np.column_stack([y, rng.random(n) ** (1 / y)])


@right("02-second-pair")
def x_first(n, rng):
    # T = -log X has the tail 1 / (1 + t), and given T, Y is gamma of shape 2 and rate 1 + T.
    t = 1 / rng.random(n) - 1
    return np.column_stack([np.exp(-t), (wait(rng, n) + wait(rng, n)) / (1 + t)])


@wrong("02-third-pair", "standard deviation")
def variance_for_deviation(n, rng):
    x = rng.exponential(size=n) ** 2
    return np.column_stack([x, rng.normal(0, 1 / x)])


@wrong("02-third-pair", "root of X")
def x_exponential(n, rng):
    x = rng.exponential(size=n)
    return np.column_stack([x, rng.normal(0, x**-0.5)])


@right("02-third-pair")
def two_inversions(n, rng):
    x = wait(rng, n) ** 2
    return np.column_stack([x, special.ndtri(rng.random(n)) / np.sqrt(x)])


def density_ratio(y, rate):
    return np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi) / (rate / 2 * np.exp(-rate * np.abs(y)))


@wrong("02-normal-rejection", "not largest at 0")
def bound_taken_at_zero(y, rate, rng):
    return rng.random(len(y)) < density_ratio(y, rate) / density_ratio(0, rate)


@wrong("02-normal-rejection", "larger than it needs")
def generous_bound(y, rate, rng):
    return rng.random(len(y)) < density_ratio(y, rate) / 2


@right("02-normal-rejection")
def by_an_exponential(y, rate, rng):
    return [2 * wait(rng) > (abs(x) - rate) ** 2 for x in y]


def factorial_rejection(n, rng, propose):
    return until(n, lambda: k if rng.random() * math.factorial(k := propose()) < 1 else None)


@wrong("02-poisson-geometric", "starts at 1")
def geometric_from_one(mean, n, rng):
    return factorial_rejection(n, rng, lambda: rng.geometric(1 - mean))


@wrong("02-poisson-geometric", "probability of stopping")
def geometric_of_the_mean(mean, n, rng):
    return factorial_rejection(n, rng, lambda: rng.geometric(mean) - 1)


@right("02-poisson-geometric")
def geometric_by_inversion(mean, n, rng):
    k = np.floor(wait(rng, 20 * n + 2000) / -np.log(mean))
    return k[rng.random(len(k)) < special.rgamma(k + 1)][:n]


def waits_to_pass(time, rng, scale=1.0):
    count = 0
    while time >= 0:
        time, count = time - rng.exponential(scale), count + 1
    return count


@wrong("02-poisson-waits", "overshoots was counted")
def off_by_one(mean, n, rng):
    return [waits_to_pass(mean, rng) for _ in range(n)]


@wrong("02-poisson-waits", "a mean, not a rate")
def rate_given_as_scale(mean, n, rng):
    return [waits_to_pass(1, rng, scale=mean) - 1 for _ in range(n)]


@right("02-poisson-waits")
def arrivals_in_unit_time(mean, n, rng):
    return [waits_to_pass(1, rng, scale=1 / mean) - 1 for _ in range(n)]


@wrong("02-gaussian-vector", "transposed")
def transposed_factor(mean, covariance, n, rng):
    return mean + rng.standard_normal((n, len(mean))) @ np.linalg.cholesky(covariance)


@wrong("02-gaussian-vector", "in place of its square root")
def no_square_root(mean, covariance, n, rng):
    return mean + rng.standard_normal((n, len(mean))) @ covariance


@wrong("02-gaussian-vector", "not positive definite")
def cholesky_of_a_singular_matrix(mean, covariance, n, rng):
    return mean + rng.standard_normal((n, len(mean))) @ np.linalg.cholesky(covariance).T


@wrong("02-gaussian-vector", "NaN")
def root_of_a_rounded_zero(mean, covariance, n, rng):
    values, vectors = np.linalg.eigh(covariance)
    with np.errstate(invalid="ignore"):
        return mean + rng.standard_normal((n, len(mean))) @ (vectors * np.sqrt(values)).T


@right("02-gaussian-vector")
def symmetric_root(mean, covariance, n, rng):
    u, s, vt = np.linalg.svd(covariance)
    root = u @ np.diag(np.sqrt(s)) @ vt
    return [mean + root @ rng.normal(size=len(mean)) for _ in range(n)]


@wrong("02-signed-mixture", "lost their sign")
def absolute_weights(a, b, n, rng):
    return wait(rng, n) / np.where(rng.random(n) < b / (a + b), a, b)


@wrong("02-signed-mixture", "negative term was ignored")
def weight_above_one_as_probability(a, b, n, rng):
    return wait(rng, n) / np.where(rng.random(n) < b / (b - a), a, b)


@right("02-signed-mixture")
def sum_of_two_exponentials(a, b, n, rng):
    return wait(rng, n) / a + wait(rng, n) / b


def try_branch(from_f, epsilon, rng):
    x = rng.exponential(1 if from_f else 4)
    return x if from_f == (math.exp(-x) > epsilon * math.exp(-x / 4) / 4) else None


@wrong("02-larger-density", "odds of f to g")
def epsilon_as_probability(epsilon, n, rng):
    return until(n, lambda: try_branch(rng.random() > epsilon, epsilon, rng))


@wrong("02-larger-density", "must be made again")
def coin_tossed_once(epsilon, n, rng):
    coins = rng.random(n) < 1 / (1 + epsilon)
    return [until(1, lambda coin=coin: try_branch(coin, epsilon, rng))[0] for coin in coins]


@right("02-larger-density")
def rejection_from_g(epsilon, n, rng):
    def attempt():
        x = rng.exponential(4)
        return x if rng.random() < max(math.exp(-0.75 * x), epsilon / 4) else None

    return until(n, attempt)


def choose_root(mean, shape, n, rng, keep_smaller):
    y = mean * rng.normal(size=n) ** 2
    x = mean + mean / (2 * shape) * (y - np.sqrt(4 * shape * y + y**2))
    return np.where(rng.random(n) < keep_smaller(x), x, mean**2 / x)


@wrong("02-inverse-gaussian", "not equally likely")
def fair_coin(mean, shape, n, rng):
    return choose_root(mean, shape, n, rng, lambda x: 0.5)


@wrong("02-inverse-gaussian", "swapped")
def swapped_roots(mean, shape, n, rng):
    return choose_root(mean, shape, n, rng, lambda x: x / (mean + x))


@right("02-inverse-gaussian")
def quadratic_formula(mean, shape, n, rng):
    return choose_root(mean, shape, n, rng, lambda x: 1 / (1 + x / mean))


@wrong("02-disc", "gave shape")
def twice_as_many_proposals(n, rng):
    x = rng.uniform(-1, 1, (2 * n, 2))
    return x[np.hypot(*x.T) < 1][:n]


@wrong("02-disc", "successive draws")
def uniform_numbers_overlap(n, rng):
    u = rng.random(n + 1)
    return polar(np.sqrt(u[:-1]), u[1:])


@right("02-product-law")
def draw_by_draw(rate, n, rng):
    return [max(rng.random(), wait(rng) / rate) for _ in range(n)]


@wrong("02-box-muller", "base 10")
def decimal_logarithm(n, rng):
    return polar(np.sqrt(-2 * np.log10(rng.random(n))), rng.random(n))


@wrong("02-box-muller", "Wrong")
def twelve_uniform_numbers(n, rng):
    return rng.random((n, 2, 12)).sum(axis=2) - 6


@wrong("02-first-pair", "columns are X, then Y")
def columns_swapped(n, rng):
    return np.fliplr(one_pair_at_a_time(n, rng))


@right("02-second-pair")
def single_precision_loop(n, rng):
    waits = -np.log1p(-rng.random(n)).astype(np.float32)
    return [(np.float32(rng.random()) ** (1 / y), y) for y in waits]


@right("02-third-pair")
def pair_by_pair(n, rng):
    return [((root := rng.exponential()) ** 2, rng.normal(0, 1 / root)) for _ in range(n)]


@wrong("02-normal-rejection", "proposals at hand")
def bound_from_the_sample(y, rate, rng):
    return rng.random(len(y)) < density_ratio(y, rate) / density_ratio(y, rate).max()


@wrong("02-normal-rejection", "larger than it needs")
def bound_with_a_margin(y, rate, rng):
    return rng.random(len(y)) < density_ratio(y, rate) / density_ratio(rate, rate) / 1.03


@right("02-poisson-geometric")
def proposal_by_proposal(mean, n, rng):
    return factorial_rejection(n, rng, lambda: rng.geometric(1 - mean) - 1)


@wrong("02-poisson-waits", "Wrong law")
def twenty_waits_at_most(mean, n, rng):
    return np.sum(rng.exponential(size=(n, 20)).cumsum(axis=1) < mean, axis=1)


@wrong("02-gaussian-vector", "Wrong law")
def eigenvectors_not_orthogonal(mean, covariance, n, rng):
    values, vectors = np.linalg.eig(covariance)
    return mean + rng.standard_normal((n, len(mean))) @ (vectors * abs(values) ** 0.5).real.T


@right("02-gaussian-vector")
def cholesky_with_a_tiny_ridge(mean, covariance, n, rng):
    factor = np.linalg.cholesky(covariance + 1e-10 * np.eye(len(mean)))
    return mean + rng.standard_normal((n, len(mean))) @ factor.T


@wrong("02-signed-mixture", "gave shape")
def ten_proposals_for_each(a, b, n, rng):
    x = wait(rng, 10 * n) / a
    return x[rng.random(10 * n) > np.exp((a - b) * x)][:n]


@right("02-signed-mixture")
def rejection_in_a_loop(a, b, n, rng):
    return until(n, lambda: x if (b - a) * (x := wait(rng) / a) > wait(rng) else None)


@right("02-inverse-gaussian")
def root_by_root(mean, shape, n, rng):
    return [quadratic_formula(mean, shape, None, rng) for _ in range(n)]


@wrong("02-normal-rejection", "its own uniform number")
def one_uniform_for_all_proposals(y, rate, rng):
    return rng.random() < np.exp(-((abs(y) - rate) ** 2) / 2)


@wrong("02-gaussian-vector", "X1")
def small_eigenvalues_dropped(mean, covariance, n, rng):
    values, vectors = np.linalg.eigh(covariance)
    factor = vectors * np.sqrt(np.where(values > 1e-3, values, 0))
    return mean + rng.standard_normal((n, len(mean))) @ factor.T
