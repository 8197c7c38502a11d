import itertools
import statistics

import numpy as np
from scipy import stats

from stochsim import Estimate
from stochsim.mcmc import output
from tests.answers import right, wrong


def summary(values):
    return np.mean(values), stats.sem(values, axis=None)


@wrong("08-replications", "draws of a chain are dependent")
def all_draws_pooled(draws, warm_up):
    return summary(draws[warm_up:])


@wrong("08-replications", "axis 0")
def chains_taken_for_rows(draws, warm_up):
    return summary(draws[:, warm_up:].mean(axis=1))


@right("08-replications")
def chain_by_chain(draws, warm_up):
    return Estimate.from_samples([statistics.fmean(chain[warm_up:]) for chain in draws.T])


@wrong("08-batch-means", "interleaved")
def interleaved_batches(x, n_batches):
    return stats.sem(x.reshape(-1, n_batches).mean(axis=0))


@wrong("08-batch-means", "not of draws")
def divided_by_all_the_draws(x, n_batches):
    return x.reshape(n_batches, -1).mean(axis=1).std(ddof=1) / np.sqrt(len(x))


@wrong("08-batch-means", "off limits")
def library_batches(x, n_batches):
    return output.batch_means(x, n_batches).std_error


@right("08-batch-means")
def through_the_asymptotic_variance(x, n_batches):
    length = len(x) // n_batches
    sums = np.diff(np.append(0, x.cumsum())[::length])
    return (statistics.variance(sums) / length / len(x)) ** 0.5


def initial_correlations(x):
    x = x - x.mean()
    for k in itertools.count(0, 2):
        pair = [x[j:] @ x[: len(x) - j] / (x @ x) for j in (k, k + 1)]
        if sum(pair) <= 0:
            return
        yield from pair


@wrong("08-effective-size", "factor 2")
def one_side_only(x):
    return len(x) / sum(initial_correlations(x))


@wrong("08-effective-size", "Lag 0")
def lag_zero_counted_thrice(x):
    return len(x) / (1 + 2 * sum(initial_correlations(x)))


@wrong("08-effective-size", "not at one lag")
def first_negative_lag(x):
    rho = np.correlate(x - x.mean(), x - x.mean(), "full")[len(x) :] / (len(x) * x.var())
    return len(x) / (1 + 2 * rho[: np.argmax(rho <= 0)].sum())


@right("08-effective-size")
def pair_by_pair(x):
    return len(x) / (2 * sum(initial_correlations(x)) - 1)


def spread_ratio(chains):
    within = np.var(chains, axis=0, ddof=1).mean()
    return np.sqrt(1 - 1 / len(chains) + np.mean(chains, axis=0).var(ddof=1) / within)


@wrong("08-r-hat", "not split")
def whole_chains(draws):
    return spread_ratio(draws)


@wrong("08-r-hat", "even steps from odd")
def split_by_reshaping(draws):
    return spread_ratio(draws.reshape(len(draws) // 2, -1))


@right("08-r-hat")
def by_analysis_of_variance(draws):
    m = len(draws) // 2
    return np.sqrt((m - 1 + stats.f_oneway(*draws[:m].T, *draws[m:].T).statistic) / m)


def sums_and_lengths(x, starts):
    tours = np.split(x, np.flatnonzero(starts))[1:-1]
    return np.array([(tour.sum(), len(tour)) for tour in tours]).T


@wrong("08-tours", "mean of ratios")
def mean_of_ratios(x, starts):
    return summary(np.divide(*sums_and_lengths(x, starts)))


@wrong("08-tours", "lengths are random")
def lengths_taken_as_fixed(x, starts):
    sums, lengths = sums_and_lengths(x, starts)
    return summary(sums / lengths.mean())


@right("08-tours")
def delta_method(x, starts):
    pairs = sums_and_lengths(x, starts)
    s, length = pairs.mean(axis=1)
    gradient = np.array([1 / length, -s / length**2])
    return s / length, np.sqrt(gradient @ np.cov(pairs) @ gradient / pairs.shape[1])


def pick(weights, rng):
    return int(np.searchsorted(weights.cumsum(), rng.random() * weights.sum()))


def independence_step(x, w, q, rng):
    y = pick(q, rng)
    return (y, True) if rng.random() * w[x] < w[y] else (x, False)


@wrong("08-regeneration", "rejection is never")
def marked_after_rejections_too(x, f, q, rng):
    w = f / q
    y, _ = independence_step(x, w, q, rng)
    return y, rng.random() < w.min() / min(w[x], w[y])


@wrong("08-regeneration", "Only some of the accepted")
def every_acceptance_marked(x, f, q, rng):
    return independence_step(x, f / q, q, rng)


@wrong("08-regeneration", "equals x")
def a_move_taken_for_an_acceptance(x, f, q, rng):
    w = f / q
    y, _ = independence_step(x, w, q, rng)
    return y, y != x and rng.random() < w.min() / min(w[x], w[y])


@right("08-regeneration")
def one_uniform_decides_both(x, f, q, rng):
    w, y, u = f / q, pick(q, rng), rng.random()
    return [y if u * w[x] < w[y] else x, int(u * w[x] < w.min())]


@wrong("08-brockwell-kadane", "is from q")
def restart_from_the_proposal(x, P, f, q, c, rng):
    y = pick(P[x], rng)
    return pick(q, rng) if rng.random() * f[y] < c * q[y] else y


@wrong("08-brockwell-kadane", "at x instead of y")
def restart_instead_of_a_step(x, P, f, q, c, rng):
    return pick(np.minimum(f, c * q) if rng.random() * f[x] < c * q[x] else P[x], rng)


@right("08-brockwell-kadane")
def restart_by_rejection(x, P, f, q, c, rng):
    y = pick(P[x], rng)
    if rng.random() * f[y] > c * q[y]:
        return y
    while True:
        z = pick(q, rng)
        if rng.random() * c * q[z] < f[z]:
            return z


@wrong("08-breyer-roberts", "upside down")
def inverted_ratio(x, z, P, q, rng):
    y = pick(P[x], rng)
    return z if rng.random() < P[x, y] * q[z] / (P[x, z] * q[y]) else y


@wrong("08-breyer-roberts", "missing from the ratio")
def candidate_law_forgotten(x, z, P, q, rng):
    y = pick(P[x], rng)
    return z if rng.random() < P[x, z] / P[x, y] else y


@right("08-breyer-roberts")
def one_draw_from_the_whole_law(x, z, P, q, rng):
    law = np.maximum(P[x] - P[x, z] * q / q[z], 0)
    law[z] += 1 - law.sum()
    return pick(law, rng)


def mean_lengths(u, p):
    x = total = 0
    for arrivals in u > 1 - p:
        x = np.maximum(x + 2 * arrivals - 1, 0)
        total = total + x
    return total / len(u)


@wrong("08-antithetic", "average each pair first")
def pairs_counted_as_independent(p, n_steps, n_pairs, rng):
    u = rng.random((n_steps, n_pairs))
    return summary(mean_lengths(np.hstack([u, 1 - u]), p))


@wrong("08-antithetic", "for the same U")
def fresh_numbers_for_the_mirror(p, n_steps, n_pairs, rng):
    u, v = rng.random((2, n_steps, n_pairs))
    return summary((mean_lengths(u, p) + mean_lengths(1 - v, p)) / 2)


@right("08-antithetic")
def one_customer_at_a_time(p, n_steps, n_pairs, rng):
    averages = []
    for uniforms in rng.random((n_pairs, n_steps)).tolist():
        x = y = total = 0
        for u in uniforms:
            x, y = (x + 1 if u > 1 - p else max(x - 1, 0)), (y + 1 if u < p else max(y - 1, 0))
            total += x + y
        averages.append(total / (2 * n_steps))
    return Estimate.from_samples(averages)


@wrong("08-tours", "first of its tour")
def tours_end_at_the_mark(x, starts):
    tours = np.split(x, np.flatnonzero(starts) + 1)[1:-1]
    sums, lengths = np.array([(tour.sum(), len(tour)) for tour in tours]).T
    mean = sums.sum() / lengths.sum()
    return mean, stats.sem(sums - mean * lengths) / lengths.mean()


@wrong("08-effective-size", "expected")
def at_most_the_length(x):
    return min(len(x), pair_by_pair(x))


@wrong("08-effective-size", "expected")
def a_hundred_lags_at_most(x):
    return len(x) / (2 * sum(itertools.islice(initial_correlations(x), 100)) - 1)


@wrong("08-r-hat", "expected")
def never_below_one(draws):
    return max(1, by_analysis_of_variance(draws))


@wrong("08-regeneration", "regenerates")
def least_weight_taken_from_state_zero(x, f, q, rng):
    w = f / q
    y, accepted = independence_step(x, w, q, rng)
    return y, accepted and rng.random() < w[0] / min(w[x], w[y])


@wrong("08-breyer-roberts", "Barker")
def barker(x, z, P, q, rng):
    y, w = pick(P[x], rng), P[x] / q
    return z if rng.random() * (w[y] + w[z]) < w[z] else y


@wrong("08-antithetic", "not twice as many")
def error_over_all_the_queues(p, n_steps, n_pairs, rng):
    u = rng.random((n_steps, n_pairs))
    mean, error = summary((mean_lengths(u, p) + mean_lengths(1 - u, p)) / 2)
    return mean, error / np.sqrt(2)


@wrong("08-antithetic", "with two pairs")
def arrivals_taken_as_the_likelier(p, n_steps, n_pairs, rng):
    u, p = rng.random((n_steps, n_pairs)), max(p, 1 - p)
    return summary((mean_lengths(u, p) + mean_lengths(1 - u, p)) / 2)


@wrong("08-batch-means", "expected")
def averages_stored_like_the_chain(x, n_batches):
    return stats.sem(x.reshape(n_batches, -1).mean(axis=1).astype(x.dtype))


@wrong("08-replications", "the mean")
def averages_stored_like_the_draws(draws, warm_up):
    means = draws[warm_up:].mean(axis=0).astype(draws.dtype)
    return means.mean(), stats.sem(means)


def bounded_queues(p, n_steps, n_pairs, rng, room):
    lengths, totals = np.zeros((2, n_pairs)), np.zeros(n_pairs)
    for u in rng.random((n_steps, n_pairs)):
        lengths = np.clip(lengths + np.where(np.array([u, 1 - u]) > 1 - p, 1, -1), 0, room)
        totals += lengths.mean(axis=0) / n_steps
    return totals.mean(), totals.std() / np.sqrt(n_pairs)


@wrong("08-antithetic", "no largest length")
def room_for_a_hundred(p, n_steps, n_pairs, rng):
    return bounded_queues(p, n_steps, n_pairs, rng, 100)


@wrong("08-antithetic", "exactly n_pairs pairs")
def at_most_a_thousand_pairs(p, n_steps, n_pairs, rng):
    return bounded_queues(p, n_steps, min(n_pairs, 1000), rng, n_steps)
