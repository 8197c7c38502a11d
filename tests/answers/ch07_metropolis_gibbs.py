import math

import numpy as np

from stochsim import mcmc
from tests.answers import right, wrong


@wrong("07-metropolis-step", "Rejections are dropped")
def retries_until_accepted(x, log_f, scale, rng):
    while True:
        y = x + scale * rng.standard_normal()
        if rng.random() < np.exp(log_f(y) - log_f(x)):
            return y


@wrong("07-metropolis-step", "never changes")
def forgets_to_move(x, log_f, scale, rng):
    y = rng.normal(x, scale)
    if rng.random() < np.exp(log_f(y) - log_f(x)):
        y = x
    return x


@wrong("07-metropolis-step", "Subtract the logarithms")
def ratio_of_exponentials(x, log_f, scale, rng):
    y = rng.normal(x, scale)
    return y if rng.random() < np.exp(log_f(y)) / np.exp(log_f(x)) else x


@wrong("07-metropolis-step", "logarithm of the ratio")
def uniform_against_a_logarithm(x, log_f, scale, rng):
    y = rng.normal(x, scale)
    return y if rng.random() < log_f(y) - log_f(x) else x


@wrong("07-metropolis-step", "off limits")
def library_step(x, log_f, scale, rng):
    return mcmc.metropolis_step(log_f, mcmc.RandomWalk(scale), [x], rng=rng).states[0]


@right("07-metropolis-step")
def threshold_drawn_first(x, log_f, scale, rng):
    threshold = log_f(x) - rng.exponential()
    y = x - scale * rng.standard_normal()
    return y if log_f(y) > threshold else x


def candidate(row, rng):
    return int(np.searchsorted(row.cumsum(), rng.random() * row.sum()))


@wrong("07-hastings", "is missing")
def no_hastings_ratio(i, weights, Q, rng):
    j = candidate(Q[i], rng)
    return j if rng.random() < weights[j] / weights[i] else i


@wrong("07-hastings", "is inverted")
def inverted_hastings_ratio(i, weights, Q, rng):
    j = candidate(Q[i], rng)
    return j if rng.random() < weights[j] * Q[i, j] / (weights[i] * Q[j, i]) else i


@wrong("07-hastings", "Rejections are dropped")
def proposes_again(i, weights, Q, rng):
    while True:
        j = candidate(Q[i], rng)
        if rng.random() < weights[j] * Q[j, i] / (weights[i] * Q[i, j]):
            return j


@wrong("07-hastings", "never changes")
def comparison_for_assignment(i, weights, Q, rng):
    j = candidate(Q[i], rng)
    if rng.random() < weights[j] * Q[j, i] / (weights[i] * Q[i, j]):
        i == j  # noqa: B015
    return i


@right("07-hastings")
def draws_from_the_row(i, weights, Q, rng):
    row = np.minimum(Q[i], weights * Q[:, i] / weights[i])
    row[i] += 1 - row.sum()
    return candidate(row, rng)


@wrong("07-bivariate-gibbs", "given the old x")
def stale_coordinate(state, rng):
    x, y = state
    new_x = rng.normal(0, (1 + y + y * y) ** -0.5)
    return new_x, rng.normal(-x * x / (2 + 2 * x * x), (1 + x * x) ** -0.5)


@wrong("07-bivariate-gibbs", "not a variance")
def variance_for_deviation(state, rng):
    x = rng.normal(0, 1 / (1 + state[1] + state[1] ** 2))
    return x, rng.normal(-x * x / (2 + 2 * x * x), 1 / (1 + x * x))


@wrong("07-bivariate-gibbs", "shifts the mean")
def square_not_completed(state, rng):
    x = rng.normal(0, (1 + state[1] + state[1] ** 2) ** -0.5)
    return x, rng.normal(0, (1 + x * x) ** -0.5)


@right("07-bivariate-gibbs")
def noise_drawn_first(state, rng):
    z, w = rng.standard_normal(2)
    state[0] = w / math.sqrt(0.75 + (state[1] + 0.5) ** 2)
    precision = 1 + state[0] ** 2
    state[1] = (1 / precision - 1) / 2 + z / math.sqrt(precision)
    return state


@wrong("07-exponential-sum", "latest values")
def all_bounds_at_once(x, rate, level, rng):
    return np.maximum(0, level - (x.sum() - x)) + rng.exponential(1 / rate, len(x))


@wrong("07-exponential-sum", "lower bound is 0")
def negative_bound(x, rate, level, rng):
    for k in range(len(x)):
        x[k] = level - (sum(x) - x[k]) + rng.exponential(1 / rate)
    return x


@wrong("07-exponential-sum", "takes the mean")
def rate_for_scale(x, rate, level, rng):
    for k in range(len(x)):
        x[k] = max(0, level - (sum(x) - x[k])) + rng.exponential(rate)
    return x


@right("07-exponential-sum")
def by_rejection(x, rate, level, rng):
    x = list(x)
    for k in range(len(x)):
        x[k] = -math.log(rng.random()) / rate
        while sum(x) <= level:
            x[k] = -math.log(rng.random()) / rate
    return x


@wrong("07-hard-core", "redrawn too")
def never_empties(x, neighbors, p, rng):
    a = rng.integers(len(x))
    if not any(x[b] for b in neighbors[a]) and rng.random() < p:
        x[a] = 1
    return x


@wrong("07-hard-core", "not 1/2")
def fair_coin(x, neighbors, p, rng):
    a = rng.integers(len(x))
    x[a] = 0 if any(x[b] for b in neighbors[a]) else rng.random() < 0.5
    return x


@wrong("07-hard-core", "not one of the states")
def all_sites_at_once(x, neighbors, p, rng):
    return [rng.random() < p and not any(x[b] for b in near) for near in neighbors]


@right("07-hard-core")
def proposes_then_checks(x, neighbors, p, rng):
    y, a = list(x), int(len(x) * rng.random())
    y[a] = rng.binomial(1, p)
    return x if any(y[a] and y[b] for b in neighbors[a]) else y


def close_pairs(points, radius):
    rows = points.tolist()
    return sum(math.dist(a, b) < radius for i, a in enumerate(rows) for b in rows[:i])


def relocated(points, rng):
    moved = points.copy()
    moved[rng.integers(len(points))] = rng.random(2)
    return moved


@wrong("07-repulsion", "counted twice")
def ordered_pairs(points, gamma, radius, rng):
    moved = relocated(points, rng)
    change = 2 * (close_pairs(moved, radius) - close_pairs(points, radius))
    return moved if rng.random() < gamma**change else points


@wrong("07-repulsion", "its own neighbour")
def own_neighbour(points, gamma, radius, rng):
    k, place = rng.integers(len(points)), rng.random(2)
    before = sum(math.dist(z, points[k]) < radius for z in points)
    after = sum(math.dist(z, place) < radius for j, z in enumerate(points) if j != k)
    if rng.random() < gamma ** (after - before):
        points[k] = place
    return points


@wrong("07-repulsion", "breaks up")
def old_pairs_ignored(points, gamma, radius, rng):
    k, place = rng.integers(len(points)), rng.random(2)
    after = sum(math.dist(z, place) < radius for j, z in enumerate(points.tolist()) if j != k)
    if rng.random() < gamma**after:
        points[k] = place
    return points


@right("07-repulsion")
def counts_all_pairs(points, gamma, radius, rng):
    moved = relocated(points, rng)
    old, new = (gamma ** close_pairs(z, radius) for z in (points, moved))
    return moved if rng.random() * old < new else points


def cluster_names(is_open, edges):
    names = list(range(1 + max(map(max, edges))))
    for (a, b), usable in zip(edges, is_open, strict=True):
        if usable:
            names = [names[a] if name == names[b] else name for name in names]
    return names


@wrong("07-random-cluster", "Close the edge itself")
def edge_joins_its_own_ends(is_open, e, edges, p, q, rng):
    names, (a, b) = cluster_names(is_open, edges), edges[e]
    is_open[e] = rng.random() < (p if names[a] == names[b] else p / (p + q * (1 - p)))
    return is_open


@wrong("07-random-cluster", "long way round")
def search_makes_one_pass(is_open, e, edges, p, q, rng):
    is_open[e], reached = 0, {edges[e][0]}
    for (a, b), usable in zip(edges, is_open, strict=True):
        if usable and a in reached:
            reached.add(b)
    is_open[e] = rng.random() < (p if edges[e][1] in reached else p / (p + q * (1 - p)))
    return is_open


@wrong("07-random-cluster", "loses a factor q")
def plain_percolation(is_open, e, edges, p, q, rng):
    is_open[e] = rng.random() < p
    return is_open


@right("07-random-cluster")
def weighs_both_states(is_open, e, edges, p, q, rng):
    weights = []
    for value, factor in enumerate([1 - p, p]):
        is_open[e] = value
        weights.append(factor * q ** len(set(cluster_names(is_open, edges))))
    is_open[e] = rng.random() * sum(weights) > weights[0]
    return is_open


@wrong("07-metropolis-step", "Wrong")
def uniform_candidate(x, log_f, scale, rng):
    y = x + scale * rng.uniform(-1.5, 1.5)
    return y if math.log(rng.random()) < log_f(y) - log_f(x) else x


@right("07-metropolis-step")
def capped_ratio(x, log_f, scale, rng):
    y = np.float32(rng.normal(x, scale))
    return y if rng.random() < min(1, math.exp(log_f(y) - log_f(x))) else np.float32(x)


@wrong("07-hastings", "global generator")
def decision_from_the_global_generator(i, weights, Q, rng):
    j = rng.choice(len(weights), p=Q[i])
    ratio = weights[j] * Q[j, i] / (weights[i] * Q[i, j])
    return j if np.random.rand() < ratio else i  # noqa: NPY002


@wrong("07-hastings", "Wrong transitions")
def candidate_must_differ(i, weights, Q, rng):
    j = candidate(Q[i] * (np.arange(len(Q)) != i), rng)
    return j if rng.random() < weights[j] * Q[j, i] / (weights[i] * Q[i, j]) else i


@wrong("07-bivariate-gibbs", "the new y")
def deviation_of_y_too_large(state, rng):
    x = rng.normal(0, (1 + state[1] + state[1] ** 2) ** -0.5)
    return x, rng.normal(-x * x / (2 + 2 * x * x), 1.08 * (1 + x * x) ** -0.5)


@wrong("07-exponential-sum", "last to the first")
def swept_backwards(x, rate, level, rng):
    for k in reversed(range(len(x))):
        x[k] = max(0, level - (sum(x) - x[k])) + rng.exponential(1 / rate)
    return x


@wrong("07-hard-core", "Wrong transitions")
def lone_sites_stay_empty(x, neighbors, p, rng):
    a = rng.integers(len(x))
    x[a] = {x[b] for b in neighbors[a]} == {0} and rng.random() < p
    return x


@wrong("07-repulsion", "strictly below")
def radius_included(points, gamma, radius, rng):
    return counts_all_pairs(points, gamma, radius + 1e-12, rng)


@wrong("07-repulsion", "Wrong probability")
def one_factor_however_many_pairs(points, gamma, radius, rng):
    moved = relocated(points, rng)
    is_worse = close_pairs(moved, radius) > close_pairs(points, radius)
    return points if is_worse and rng.random() > gamma else moved


@wrong("07-random-cluster", "long way round")
def search_makes_three_passes(is_open, e, edges, p, q, rng):
    is_open[e], reached = 0, {edges[e][0]}
    for edge, usable in 3 * list(zip(edges, is_open, strict=True)):
        if usable and reached & set(edge):
            reached |= set(edge)
    is_open[e] = rng.random() < (p if edges[e][1] in reached else p / (p + q * (1 - p)))
    return is_open


@wrong("07-hard-core", "any number of neighbours")
def four_neighbors_at_most(x, neighbors, p, rng):
    a = rng.integers(len(x))
    x[a] = not any(x[b] for b in neighbors[a][:4]) and rng.random() < p
    return x
