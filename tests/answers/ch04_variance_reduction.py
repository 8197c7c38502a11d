import math
import statistics

import numpy as np
from scipy import optimize, special, stats

from stochsim import Estimate, montecarlo
from tests.answers import right, wrong


def summary(values):
    return np.mean(values), np.std(values) / np.sqrt(np.size(values))


def window(c, m, sigma, n, rng):
    y = m + sigma * rng.standard_normal(n)
    return abs(y - c) < 0.5, np.exp(((y - m) / sigma) ** 2 / 2 - y**2 / 2)


@wrong("04-window", "factor 1 / sigma")
def constant_dropped(c, m, sigma, n, rng):
    hits, ratio = window(c, m, sigma, n, rng)
    return summary(hits * ratio)


@wrong("04-window", "inverted")
def weight_inverted(c, m, sigma, n, rng):
    hits, ratio = window(c, m, sigma, n, rng)
    return summary(hits / (sigma * ratio))


@wrong("04-window", "not only the hits")
def misses_dropped(c, m, sigma, n, rng):
    hits, ratio = window(c, m, sigma, n, rng)
    return summary(sigma * ratio[hits])


@right("04-window")
def draw_by_draw(c, m, sigma, n, rng):
    p, q = statistics.NormalDist(), statistics.NormalDist(m, sigma)
    draws = map(q.inv_cdf, rng.random(n).tolist())
    return summary([p.pdf(y) / q.pdf(y) if c - 0.5 < y < c + 0.5 else 0 for y in draws])


@wrong("04-log-weights", "Subtract the largest")
def exponentials_first(log_weights):
    w = np.exp(log_weights)
    return w / w.sum(), w.sum() ** 2 / np.sum(w**2)


@wrong("04-log-weights", "inverse of the effective size")
def sum_of_squares(log_weights):
    w = special.softmax(log_weights)
    return w, w @ w


@right("04-log-weights")
def all_on_the_log_scale(log_weights):
    total = np.logaddexp.reduce(log_weights)
    size = math.exp(2 * total - np.logaddexp.reduce(2 * log_weights))
    return list(np.exp(log_weights - total)), size


@wrong("04-tilt", "odds")
def poisson_formula(k, p, a):
    t = np.log(a / (k * p))
    return t, k * np.log(1 - p + p * np.exp(t))


@wrong("04-tilt", "one trial")
def transform_of_one_trial(k, p, a):
    t = special.logit(a / k) - special.logit(p)
    return t, np.log(1 - p + p * np.exp(t))


@right("04-tilt")
def by_root_finding(k, p, a):
    t = optimize.brentq(lambda t: k * p * np.exp(t) / (1 - p + p * np.exp(t)) - a, -30, 30)
    values = np.arange(k + 1)
    return t, special.logsumexp(t * values + stats.binom.logpmf(values, k, p))


@wrong("04-tilted-sum", "its own factor")
def factor_taken_once(k, rate, a, n, rng):
    s = rng.gamma(k, a / k, n)
    return summary((s > a) * rate * a / k * np.exp(-(rate - k / a) * s))


@wrong("04-tilted-sum", "not its rate")
def rate_for_scale(k, rate, a, n, rng):
    s = rng.exponential(k / a, (n, k)).sum(axis=1)
    return summary((s > a) * (rate * a / k) ** k * np.exp(-(rate - k / a) * s))


@wrong("04-tilted-sum", "whole sum")
def each_term_moved_to_the_threshold(k, rate, a, n, rng):
    s = rng.gamma(k, a, n)
    return summary((s > a) * (rate * a) ** k * np.exp(-(rate - 1 / a) * s))


@right("04-tilted-sum")
def product_of_ratios(k, rate, a, n, rng):
    mu = k / a
    x = -np.log(rng.random((k, n))) / mu
    weights = np.prod(rate * np.exp(-rate * x) / (mu * np.exp(-mu * x)), axis=0)
    return Estimate.from_samples(np.where(x.sum(axis=0) > a, weights, 0))


def relative_square(mu, rate, a):
    return rate**2 * np.exp(mu * a) / (mu * (2 * rate - mu))


@wrong("04-best-rate", "only in the limit")
def mean_at_the_threshold(rate, a):
    return 1 / a, relative_square(1 / a, rate, a) - 1


@wrong("04-best-rate", "second moment")
def mean_not_subtracted(rate, a):
    mu = rate + 1 / a - math.sqrt(rate**2 + a**-2)
    return mu, relative_square(mu, rate, a)


@right("04-best-rate")
def by_minimisation(rate, a):
    best = optimize.minimize_scalar(relative_square, bounds=(0, rate), args=(rate, a))
    return best.x, best.fun - 1


def beyond(start, power, b, n, rng):
    e = start + rng.standard_exponential(n)
    return np.cos(e) + e**power > b


@wrong("04-support", "misses part")
def cosine_ignored(power, b, n, rng):
    start = b ** (1 / power)
    return summary(np.exp(-start) * beyond(start, power, b, n, rng))


@wrong("04-support", "misses part")
def root_forgotten(power, b, n, rng):
    return summary(np.exp(1 - b) * beyond(b - 1, power, b, n, rng))


@wrong("04-support", "weighted by")
def conditional_probability_only(power, b, n, rng):
    return summary(beyond((b - 1) ** (1 / power), power, b, n, rng))


@right("04-support")
def small_uniform_numbers(power, b, n, rng):
    mass = math.exp(-((b - 1) ** (1 / power)))
    e = -np.log(rng.uniform(0, mass, n))
    share = np.count_nonzero(e**power > b - np.cos(e)) / n
    return mass * share, mass * math.sqrt(share * (1 - share) / n)


@wrong("04-network", "edge that works")
def failed_edges_only(is_cut, p, q, n, rng):
    failed = rng.random((n, len(p))) < q
    return summary(is_cut(failed) * np.prod((p / q) ** failed, axis=1))


@wrong("04-network", "inverted")
def q_over_p(is_cut, p, q, n, rng):
    failed = rng.random((n, len(p))) < q
    return summary(is_cut(failed) * np.where(failed, q / p, (1 - q) / (1 - p)).prod(axis=1))


@right("04-network")
def log_odds(is_cut, p, q, n, rng):
    failed = rng.binomial(1, q, (n, len(q)))
    logs = failed @ (special.logit(p) - special.logit(q)) + np.sum(np.log1p(-p) - np.log1p(-q))
    return summary(np.exp(logs) * is_cut(failed == 1))


@wrong("04-control", "control is subtracted")
def coefficient_negated(y, c, c_mean):
    beta = -np.cov(y, c)[0, 1] / c.var()
    return beta, *summary(y - beta * (c - c_mean))


@wrong("04-control", "correction has the wrong sign")
def control_added(y, c, c_mean):
    beta = np.cov(y, c)[0, 1] / c.var()
    return beta, *summary(y + beta * (c - c_mean))


@wrong("04-control", "exact mean, not by its average")
def centred_by_its_average(y, c, c_mean):
    beta = np.cov(y, c)[0, 1] / c.var()
    return beta, *summary(y - beta * (c - c.mean()))


@right("04-control")
def by_regression(y, c, c_mean):
    fit = stats.linregress(c - c_mean, y)
    return fit.slope, fit.intercept, fit.intercept_stderr


@wrong("04-antithetic", "counted as independent")
def members_pooled(f, n_pairs, rng):
    z = rng.standard_normal(n_pairs)
    return summary(f(np.concatenate([z, -z])))


@wrong("04-antithetic", "partner of Z")
def one_minus_z(f, n_pairs, rng):
    z = rng.standard_normal(n_pairs)
    return summary((f(z) + f(1 - z)) / 2)


@wrong("04-antithetic", "not twice as many")
def divided_by_all_evaluations(f, n_pairs, rng):
    z = rng.standard_normal(n_pairs)
    pairs = (f(z) + f(-z)) / 2
    return pairs.mean(), pairs.std() / np.sqrt(2 * n_pairs)


@wrong("04-antithetic", "off limits")
def library_pairs(f, n_pairs, rng):
    return montecarlo.antithetic(lambda u: f(special.ndtri(u[:, 0])), 1, n_pairs, rng=rng)


@right("04-antithetic")
def by_inversion_and_covariance(f, n_pairs, rng):
    u = rng.random(n_pairs)
    values = f(special.ndtri([u, 1 - u]))
    return values.mean(), np.sqrt(np.cov(values).sum() / (4 * n_pairs))


def first_tasks(rate, n_pairs, rng):
    u = rng.random(n_pairs)
    return -np.log([u, 1 - u]) / rate


@wrong("04-conditioning", "1 and no more")
def probability_above_one(rate_x, rate_y, deadline, n_pairs, rng):
    return summary(np.exp(-rate_y * (deadline - first_tasks(rate_x, n_pairs, rng))).mean(axis=0))


@wrong("04-conditioning", "must not be simulated")
def pairs_without_conditioning(rate_x, rate_y, deadline, n_pairs, rng):
    total = first_tasks(rate_x, n_pairs, rng) + first_tasks(rate_y, n_pairs, rng)
    return summary((total > deadline).mean(axis=0))


@wrong("04-conditioning", "counted as independent")
def conditional_members_pooled(rate_x, rate_y, deadline, n_pairs, rng):
    x = first_tasks(rate_x, n_pairs, rng)
    return summary(np.minimum(np.exp(-rate_y * (deadline - x)), 1))


@right("04-conditioning")
def pair_by_pair(rate_x, rate_y, deadline, n_pairs, rng):
    def late(u):
        return min(1, math.exp(-rate_y * deadline) * u ** (-rate_y / rate_x))

    return summary([(late(u) + late(1 - u)) / 2 for u in rng.random(n_pairs).tolist()])


@wrong("04-common", "same random number")
def same_generator_but_new_draws(f, rate_x, rate_y, n, rng):
    return summary(f(rng.exponential(1 / rate_x, n)) - f(rng.exponential(1 / rate_y, n)))


@wrong("04-common", "as if independent")
def errors_in_quadrature(f, rate_x, rate_y, n, rng):
    e = rng.exponential(size=n)
    (a, error_a), (b, error_b) = summary(f(e / rate_x)), summary(f(e / rate_y))
    return a - b, math.hypot(error_a, error_b)


@right("04-common")
def one_seed_twice(f, rate_x, rate_y, n, rng):
    seed = rng.integers(2**60)
    x, y = (np.random.default_rng(seed).exponential(1 / rate, n) for rate in (rate_x, rate_y))
    return summary(f(x) - f(y))


@wrong("04-strata", "not its draws")
def groups_pooled(groups, p):
    return summary(np.concatenate(groups))


@wrong("04-strata", "must be squared")
def probabilities_not_squared(groups, p):
    return p @ [g.mean() for g in groups], np.sqrt(p @ [g.var(ddof=1) / len(g) for g in groups])


@wrong("04-strata", "divisor n - 1")
def divisor_n(groups, p):
    return p @ [g.mean() for g in groups], np.sqrt(p**2 @ [g.var() / len(g) for g in groups])


@right("04-strata")
def stratum_by_stratum(groups, p):
    parts = [Estimate.from_samples(share * group) for group, share in zip(groups, p, strict=True)]
    return sum(part.value for part in parts), math.hypot(*(part.std_error for part in parts))


@wrong("04-allocation", "not the variances")
def by_variances(p, stds, costs, budget):
    shares = p * stds**2 / np.sqrt(costs)
    return budget * shares / (shares @ costs)


@wrong("04-allocation", "square roots")
def money_shared_out_like_draws(p, stds, costs, budget):
    return budget * p * stds / (p @ stds) / costs


@right("04-allocation")
def by_a_lagrange_multiplier(p, stds, costs, budget):
    def counts(multiplier):
        return np.sqrt((p * stds) ** 2 / (multiplier * costs))

    return list(counts(optimize.brentq(lambda m: counts(m) @ costs - budget, 1e-9, 1e3)))


@wrong("04-window", "Use the method")
def window_not_simulated(c, m, sigma, n, rng):
    y = np.linspace(c - 0.5, c + 0.5, 2001)
    p = np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi)
    weights = sigma * np.exp(((y - m) / sigma) ** 2 / 2 - y**2 / 2)
    std = np.sqrt((np.mean(p * weights) - p.mean() ** 2) / n)
    return rng.normal(p.mean(), std), std


@wrong("04-window", "about 0")
def window_on_the_right_only(c, m, sigma, n, rng):
    hits, ratio = window(abs(c), m, sigma, n, rng)
    return summary(hits * sigma * ratio)


@right("04-log-weights")
def single_precision_weights(log_weights):
    w = np.exp(log_weights - log_weights.max()).astype(np.float32)
    w /= w.sum()
    return w, 1 / (w**2).sum()


@wrong("04-log-weights", "multiplied by one number")
def shifted_by_the_first(log_weights):
    w = np.exp(log_weights - log_weights[0])
    return w / w.sum(), w.sum() ** 2 / np.sum(w**2)


def tilted_terms(k, rate, a, n, rng):
    s = stats.expon.rvs(scale=a / k, size=(n, k), random_state=rng).sum(axis=1)
    return (s > a) * (rate * a / k) ** k * np.exp(-(rate - k / a) * s)


@wrong("04-tilted-sum", "Wrong error bars")
def error_of_the_hits_only(k, rate, a, n, rng):
    w = tilted_terms(k, rate, a, n, rng)
    return w.mean(), w[w > 0].std() / np.sqrt(n)


@wrong("04-tilted-sum", "Wrong error bars")
def squares_not_centered(k, rate, a, n, rng):
    w = tilted_terms(k, rate, a, n, rng)
    return w.mean(), np.sqrt(np.mean(w**2) / n)


@right("04-tilted-sum")
def sum_by_sum(k, rate, a, n, rng):
    sums = [sum(rng.exponential(a / k) for _ in range(k)) for _ in range(n)]
    return summary([(s > a) * (rate * a / k) ** k * math.exp((k / a - rate) * s) for s in sums])


@right("04-support")
def one_excess_at_a_time(power, b, n, rng):
    start = (b - 1) ** (1 / power)
    return summary([math.exp(-start) * beyond(start, power, b, None, rng) for _ in range(n)])


@wrong("04-network", "Use the method")
def working_edges_taken_for_certain(is_cut, p, q, n, rng):
    failed = rng.random((n, len(p))) < q
    return summary(is_cut(failed) * np.where(failed, p / q, 1 / (1 - q)).prod(axis=1))


@right("04-network")
def network_by_network(is_cut, p, q, n, rng):
    terms = []
    for _ in range(n):
        failed = [rng.random() < chance for chance in q]
        ratios = [a / b if x else (1 - a) / (1 - b) for x, a, b in zip(failed, p, q, strict=True)]
        terms.append(math.prod(ratios) if is_cut(np.array([failed]))[0] else 0)
    return summary(terms)


@wrong("04-antithetic", "number of draws")
def twice_as_many_pairs(f, n_pairs, rng):
    terms = [float(f(z) + f(-z)) / 2 for z in rng.spawn(1)[0].standard_normal(2 * n_pairs)]
    return statistics.fmean(terms), statistics.stdev(terms) / (2 * n_pairs) ** 0.5


@right("04-antithetic")
def one_pair_at_a_time(f, n_pairs, rng):
    return summary([(f(z := rng.normal()) + f(-z)) / 2 for _ in range(n_pairs)])


@wrong("04-conditioning", "Use the method")
def the_faster_task_is_simulated(rate_x, rate_y, deadline, n_pairs, rng):
    return pair_by_pair(max(rate_x, rate_y), min(rate_x, rate_y), deadline, n_pairs, rng)


@wrong("04-common", "Use the method")
def absolute_difference(f, rate_x, rate_y, n, rng):
    e = rng.exponential(size=n)
    return summary(abs(f(e / rate_x) - f(e / rate_y)))


@right("04-common")
def difference_by_difference(f, rate_x, rate_y, n, rng):
    waits = [-math.log(1 - rng.random()) for _ in range(n)]
    return summary([f(e / rate_x) - f(e / rate_y) for e in waits])


@wrong("04-allocation", "expected")
def at_least_one_draw_each(p, stds, costs, budget):
    shares = p * stds / np.sqrt(costs)
    return np.maximum(budget * shares / (shares @ costs), 1)


@wrong("04-log-weights", "the weights")
def centered_on_the_finite_logarithms(log_weights):
    weights = np.exp(log_weights - log_weights[np.isfinite(log_weights)].mean())
    weights /= weights.sum()
    return weights, 1 / (weights @ weights)


@wrong("04-log-weights", "the weights")
def logarithms_clipped(log_weights):
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -10))
    weights /= weights.sum()
    return weights, 1 / (weights @ weights)
