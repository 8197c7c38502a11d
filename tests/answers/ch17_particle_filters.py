import math

import numpy as np
from scipy import special, stats

from tests.answers import right, wrong


def unscaled(initial, Q, g):
    alphas = [initial * g[0]]
    for row in g[1:]:
        alphas.append(alphas[-1] @ Q * row)
    return alphas / np.sum(alphas, axis=1, keepdims=True), np.log(alphas[-1].sum())


@wrong("17-forward", "underflows")
def normalised_at_the_end(initial, Q, g):
    return unscaled(initial, Q, g)


@wrong("17-forward", "Q is transposed")
def matrix_on_the_left(initial, Q, g):
    return unscaled(initial, Q.T, g)


@wrong("17-forward", "no transition before the first")
def moves_first(initial, Q, g):
    return unscaled(initial @ Q, Q, g)


@right("17-forward")
def in_logarithms(initial, Q, g):
    logs = [np.log(initial * g[0])]
    for row in g[1:]:
        logs.append(np.logaddexp.reduce(logs[-1][:, None] + np.log(Q)) + np.log(row))
    return special.softmax(logs, axis=1), special.logsumexp(logs[-1])


@wrong("17-backward", "counted twice")
def no_division(filtered, Q):
    for t in range(len(filtered) - 2, -1, -1):
        filtered[t] *= Q @ filtered[t + 1]
        filtered[t] /= filtered[t].sum()
    return filtered


@wrong("17-backward", "not the filtered one")
def one_step_of_hindsight(filtered, Q):
    filtered[:-1] *= (filtered[1:] / (filtered[:-1] @ Q)) @ Q.T
    return filtered


@right("17-backward")
def reversed_chain(filtered, Q):
    laws = [filtered[-1]]
    for law in filtered[-2::-1]:
        joint = law[:, None] * Q
        laws.append(joint / joint.sum(axis=0) @ laws[-1])
    return laws[::-1]


@wrong("17-viterbi", "follow these back")
def no_backtracking(initial, Q, log_g):
    scores = [np.log(initial) + log_g[0]]
    for row in log_g[1:]:
        scores.append(np.max(scores[-1][:, None] + np.log(Q), axis=0) + row)
    return np.argmax(scores, axis=1)


@wrong("17-viterbi", "at each time does not make")
def marginal_modes(initial, Q, log_g):
    laws = unscaled(initial, Q, np.exp(log_g))[0]
    for t in range(len(laws) - 2, -1, -1):
        laws[t] *= Q @ (laws[t + 1] / (laws[t] @ Q))
    return laws.argmax(axis=1)


@right("17-viterbi")
def from_the_end_first(initial, Q, log_g):
    to_go = log_g.copy()
    for t in range(len(log_g) - 2, -1, -1):
        to_go[t] += np.max(np.log(Q) + to_go[t + 1], axis=1)
    path = []
    for row in to_go:
        path.append(np.argmax(np.log(Q[path[-1]] if path else initial) + row))
    return path


@wrong("17-effective-size", "Subtract the largest")
def plain_exponentials(log_weights):
    weights = np.exp(log_weights)
    return weights.sum() ** 2 / (weights**2).sum()


@wrong("17-effective-size", "add up to 1")
def not_normalised(log_weights):
    return 1 / np.sum(np.exp(log_weights) ** 2)


@right("17-effective-size")
def two_log_sums(log_weights):
    return math.exp(2 * special.logsumexp(log_weights) - special.logsumexp(2 * log_weights))


def owners(weights, offsets):
    return np.searchsorted(np.cumsum(weights), (np.arange(len(weights)) + offsets) / len(weights))


@wrong("17-systematic", "share one uniform")
def one_uniform_a_point(weights, rng):
    return owners(weights, rng.random(len(weights)))


@wrong("17-systematic", "whole of [0, 1)")
def offset_divided_twice(weights, rng):
    return owners(weights, rng.uniform(0, 1 / len(weights)))


@wrong("17-systematic", "never drew from")
def fixed_offset(weights, rng):
    return owners(weights, 0.5)


@right("17-systematic")
def by_whole_parts(weights, rng):
    ends = np.floor(len(weights) * np.append(0, np.cumsum(weights)) + rng.random())
    return np.repeat(range(len(weights)), np.diff(ends).astype(int))[::-1]


def adaptive(model, y, n, rng, *, threshold=0.5, reset=True):
    """The weighted means, the plain means and the log-likelihood."""
    draw_initial, draw_next, log_density = model
    x, w, means, plain = draw_initial(n, rng), np.ones(n), [], []
    for t, value in enumerate(y):
        if t and w.sum() ** 2 < threshold * n * (w @ w):
            chosen = owners(w / w.sum(), rng.random())
            x, w = x[chosen], np.full(n, w.mean()) if reset else w[chosen] / w.max()
        x = draw_next(x, rng) if t else x
        w = w * np.exp(log_density(x, value))
        means.append(w @ x / w.sum())
        plain.append(x.mean())
    return means, plain, np.log(w.mean())


@wrong("17-bootstrap", "made equal again")
def weights_not_reset(draw_initial, draw_next, log_density, y, n, rng):
    return adaptive((draw_initial, draw_next, log_density), y, n, rng, threshold=1, reset=False)[0]


@wrong("17-bootstrap", "No particle is ever copied")
def never_resamples(draw_initial, draw_next, log_density, y, n, rng):
    return adaptive((draw_initial, draw_next, log_density), y, n, rng, threshold=0)[0]


@wrong("17-bootstrap", "before each observation")
def unweighted_means(draw_initial, draw_next, log_density, y, n, rng):
    return adaptive((draw_initial, draw_next, log_density), y, n, rng, threshold=1)[1]


@right("17-bootstrap")
def resamples_when_needed(draw_initial, draw_next, log_density, y, n, rng):
    return adaptive((draw_initial, draw_next, log_density), y, n, rng)[0]


def total_of(term, model, y, n, rng):
    draw_initial, draw_next, log_density = model
    x, total = draw_initial(n, rng), 0
    for value in y:
        w = np.exp(log_density(x, value))
        total += term(w)
        x = draw_next(rng.choice(x, n, p=w / w.sum()), rng)
    return total


@wrong("17-likelihood", "not their sum")
def sums_of_weights(draw_initial, draw_next, log_density, y, n, rng):
    return total_of(lambda w: np.log(w.sum()), (draw_initial, draw_next, log_density), y, n, rng)


@wrong("17-likelihood", "not the mean of the logs")
def means_of_logs(draw_initial, draw_next, log_density, y, n, rng):
    return total_of(lambda w: np.log(w).mean(), (draw_initial, draw_next, log_density), y, n, rng)


@wrong("17-likelihood", "wrong divisor")
def divides_by_one_less(draw_initial, draw_next, log_density, y, n, rng):
    model = draw_initial, draw_next, log_density
    return total_of(lambda w: np.log(w.sum() / (n - 1)), model, y, n, rng)


@right("17-likelihood")
def weights_carry_the_estimate(draw_initial, draw_next, log_density, y, n, rng):
    return adaptive((draw_initial, draw_next, log_density), y, n, rng)[2]


def posterior(x, y, a, q, s):
    variance = 1 / (1 / q + 1 / s)
    return variance * (a * x / q + y / s), variance


@wrong("17-guided", "y is used twice")
def bootstrap_weights(x, y, a, q, s, rng):
    mean, variance = posterior(x, y, a, q, s)
    moved = rng.normal(mean, variance**0.5)
    return moved, stats.norm.logpdf(y, moved, s**0.5)


@wrong("17-guided", "takes a standard deviation")
def variance_for_deviation(x, y, a, q, s, rng):
    return rng.normal(*posterior(x, y, a, q, s)), stats.norm.logpdf(y, a * x, (q + s) ** 0.5)


@right("17-guided")
def three_densities(x, y, a, q, s, rng):
    free = rng.normal(a * x, q**0.5)
    moved = free + q / (q + s) * (y - rng.normal(free, s**0.5))
    mean, variance = posterior(x, y, a, q, s)
    logs = stats.norm.logpdf(moved, a * x, q**0.5) + stats.norm.logpdf(y, moved, s**0.5)
    return moved, logs - stats.norm.logpdf(moved, mean, variance**0.5)


@wrong("17-viterbi", "initial law is ignored")
def starts_from_the_uniform_law(initial, Q, log_g):
    return from_the_end_first(np.ones(len(Q)), Q, log_g)


@wrong("17-effective-size", "expected")
def shifted_by_the_least(log_weights):
    weights = np.exp(log_weights - log_weights[np.isfinite(log_weights)].min())
    return weights.sum() ** 2 / (weights**2).sum()


@wrong("17-systematic", "keep their order")
def weights_sorted_first(weights, rng):
    order = np.argsort(weights)
    return order[owners(weights[order], rng.random())]


@right("17-systematic")
def walks_along_the_weights(weights, rng):
    u, i, end, indices = rng.random(), 0, weights[0], []
    for j in range(len(weights)):
        while (j + u) / len(weights) >= end:
            i += 1
            end += weights[i]
        indices.append(i)
    return indices


def particle_by_particle(draw_initial, draw_next, log_density, y, n, rng):
    """The plain means after resampling, and the log-likelihood."""
    x, means, total = [draw_initial(1, rng)[0] for _ in range(n)], [], 0
    for value in y:
        w = np.array([math.exp(log_density(state, value)) for state in x])
        total += math.log(w.mean())
        x = [x[i] for i in rng.choice(n, n, p=w / w.sum())]
        means.append(sum(x) / n)
        x = [draw_next(state, rng) for state in x]
    return means, total


@right("17-bootstrap")
def means_after_resampling(*args, rng):
    return particle_by_particle(*args, rng)[0]


@wrong("17-bootstrap", "No particle is ever copied")
def resamples_below_a_tenth(draw_initial, draw_next, log_density, y, n, rng):
    return adaptive((draw_initial, draw_next, log_density), y, n, rng, threshold=0.1)[0]


def forgetful(draw_initial, draw_next, log_density, y, n, rng):
    """Resamples when needed, but weights by the latest observation alone."""
    x, means, total = draw_initial(n, rng), [], 0
    for value in y:
        w = np.exp(log_density(x, value))
        means.append(w @ x / w.sum())
        total += np.log(w.mean())
        if w.sum() ** 2 < n / 2 * (w @ w):
            x = rng.choice(x, n, p=w / w.sum())
        x = draw_next(x, rng)
    return means, total


@wrong("17-bootstrap", "they multiply")
def weights_not_carried(*args, rng):
    return forgetful(*args, rng)[0]


@wrong("17-likelihood", "forgets the first weights")
def factors_without_the_old_weights(*args, rng):
    return forgetful(*args, rng)[1]


@wrong("17-likelihood", "move before the first observation")
def moves_before_the_first_observation(draw_initial, draw_next, log_density, y, n, rng):
    x, total = draw_next(draw_initial(n, rng), rng), 0
    for value in y:
        logs = log_density(x, value)
        total += special.logsumexp(logs) - np.log(n)
        x = draw_next(rng.choice(x, n, p=special.softmax(logs)), rng)
    return total


@wrong("17-likelihood", "biased resampling")
def comb_with_a_fixed_offset(draw_initial, draw_next, log_density, y, n, rng):
    x, total = draw_initial(n, rng), 0
    for value in y:
        w = np.exp(log_density(x, value))
        total += np.log(w.mean())
        x = draw_next(x[owners(w / w.sum(), 0.5)], rng)
    return total


@right("17-likelihood")
def factors_in_plain_loops(*args, rng):
    return particle_by_particle(*args, rng)[1]


@right("17-guided")
def one_particle_at_a_time(x, y, a, q, s, rng):
    moved, logs = [], []
    for state in x:
        mean, variance = posterior(state, y, a, q, s)
        moved.append(rng.normal(mean, math.sqrt(variance)))
        logs.append(-((y - a * state) ** 2 / (q + s) + math.log(math.tau * (q + s))) / 2)
    return moved, logs


@wrong("17-bootstrap", "the copies follow the weights")
def copies_by_flattened_weights(draw_initial, draw_next, log_density, y, n, rng):
    x, means = draw_initial(n, rng), []
    for value in y:
        logs = log_density(x, value)
        means.append(special.softmax(logs) @ x)
        x = draw_next(rng.choice(x, n, p=special.softmax(0.8 * logs)), rng)
    return means


@wrong("17-forward", "very unlikely in every state")
def guards_the_division(initial, Q, g):
    laws, total = [], 0
    for row in g:
        chance = initial @ row + 1e-12
        laws.append(initial * row / chance)
        initial, total = laws[-1] @ Q, total + np.log(chance)
    return laws, total


@wrong("17-forward", "array of integers")
def laws_of_the_type_of_initial(initial, Q, g):
    laws, total = in_logarithms(initial, Q, g)
    return laws.astype(initial.dtype), total


@right("17-forward")
def laws_of_the_type_of_g(initial, Q, g):
    laws, total = in_logarithms(initial, Q, g)
    return laws.astype(g.dtype), total
