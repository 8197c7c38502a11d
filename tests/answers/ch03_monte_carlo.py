import math
import statistics

import numpy as np

from stochsim import Estimate, montecarlo
from tests.answers import right, wrong


def summary(values):
    return np.mean(values), np.std(values) / np.sqrt(len(values))


@wrong("03-integral", "divide it by sqrt(n)")
def deviation_for_error(f, a, b, n, rng):
    values = (b - a) * f(rng.uniform(a, b, n))
    return values.mean(), values.std()


@wrong("03-integral", "mean of f must be multiplied")
def length_forgotten(f, a, b, n, rng):
    return summary(f(rng.uniform(a, b, n)))


@wrong("03-integral", "error must be multiplied")
def error_not_scaled(f, a, b, n, rng):
    mean, error = summary(f(rng.uniform(a, b, n)))
    return (b - a) * mean, error


@wrong("03-integral", "off limits")
def library_integral(f, a, b, n, rng):
    return montecarlo.integrate(f, a, b, n, rng=rng)


@right("03-integral")
def running_sums(f, a, b, n, rng):
    total = squares = 0.0
    for _ in range(n):
        y = (b - a) * f(a + (b - a) * rng.random())
        total, squares = total + y, squares + y * y
    return [total / n, math.sqrt((squares / n - (total / n) ** 2) / n)]


@wrong("03-sine-product", "each of the d factors")
def constant_taken_once(k, d, n, rng):
    return summary(k * np.pi / 2 * np.prod(np.sin(k * np.pi * rng.random((n, d))), axis=1))


@wrong("03-sine-product", "same number")
def one_coordinate_repeated(k, d, n, rng):
    return summary((k * np.pi / 2 * np.sin(k * np.pi * rng.random(n))) ** d)


@right("03-sine-product")
def axis_by_axis(k, d, n, rng):
    factors = [np.sin(rng.uniform(0, k * np.pi, n)) for _ in range(d)]
    return Estimate.from_samples((k * np.pi / 2) ** d * math.prod(factors))


@wrong("03-jittered", "its own draw")
def one_shift_for_all(f, n, rng):
    return np.mean(f((np.arange(n) + rng.random()) / n))


@wrong("03-jittered", "no point")
def cells_counted_from_one(f, n, rng):
    return np.mean(f((np.arange(1, n + 1) + rng.random(n)) / n))


@right("03-jittered")
def cell_by_cell(f, n, rng):
    return statistics.fmean(f(rng.uniform((i - 1) / n, i / n)) for i in range(n, 0, -1))


def outside(width, d, n, rng, flip):
    x = rng.random((n, d))
    x[:, 0] *= (1 - width) / 2
    x[:, 0] = np.where(rng.random(n) < flip, 1 - x[:, 0], x[:, 0])
    return x


@wrong("03-inner-set", "one side of the slab")
def left_side_only(contains, width, d, n, rng):
    return summary(width + (1 - width) * contains(outside(width, d, n, rng, flip=0)))


@wrong("03-inner-set", "drawn outside the slab")
def whole_cube(contains, width, d, n, rng):
    return summary(contains(rng.random((n, d))))


@wrong("03-inner-set", "error must be multiplied")
def error_of_the_share(contains, width, d, n, rng):
    share, error = summary(contains(outside(width, d, n, rng, flip=0.5)))
    return width + (1 - width) * share, error


@right("03-inner-set")
def by_reflection(contains, width, d, n, rng):
    return summary(width + (1 - width) * contains(outside(width, d, n, rng, flip=0.5)))


def is_cut(n_nodes, arcs):
    reached, stack = {0}, [0]
    while stack:
        node = stack.pop()
        new = {b for a, b in arcs if a == node} - reached
        reached |= new
        stack += new
    return n_nodes - 1 not in reached


def surviving(edges, p, rng):
    return [edge for edge, chance in zip(edges, p, strict=True) if rng.random() >= chance]


def both_ways(edges):
    return edges + [(b, a) for a, b in edges]


@wrong("03-reliability", "both directions")
def edges_as_arrows(n_nodes, edges, p, n, rng):
    return [is_cut(n_nodes, surviving(edges, p, rng)) for _ in range(n)]


@wrong("03-reliability", "not that it works")
def p_as_reliability(n_nodes, edges, p, n, rng):
    return [is_cut(n_nodes, both_ways(surviving(edges, 1 - p, rng))) for _ in range(n)]


@right("03-reliability")
def depth_first_search(n_nodes, edges, p, n, rng):
    return [is_cut(n_nodes, both_ways(surviving(edges, p, rng))) for _ in range(n)]


def strings(n_bits, length, n, rng, planted=True):
    """Strings of bits, each with the list of its windows that are all ones."""
    starts, run = range(n_bits - length + 1), 2**length - 1
    draws = zip(rng.integers(2**n_bits, size=n), rng.integers(len(starts), size=n), strict=True)
    for bits, start in draws:
        x = int(bits) | (planted * run << int(start))
        yield [(x >> i) & run == run for i in starts]


@wrong("03-karp-luby", "divided by its multiplicity")
def multiplicity_forgotten(n_bits, length, n, rng):
    return summary([len(w) / 2**length * any(w) for w in strings(n_bits, length, n, rng)])


@wrong("03-karp-luby", "inside one of the sets")
def hit_or_miss(n_bits, length, n, rng):
    return summary([any(w) for w in strings(n_bits, length, n, rng, planted=False)])


@right("03-karp-luby")
def by_search(n_bits, length, n, rng):
    def trials(windows):
        count = 1
        while not windows[int(rng.random() * len(windows))]:
            count += 1
        return count

    return summary([trials(w) / 2**length for w in strings(n_bits, length, n, rng)])


@wrong("03-option", "highest price")
def sees_the_future(prices, strike, threshold):
    best = prices.max(axis=1)
    return np.maximum(np.where(best >= threshold, best, prices[:, -1]) - strike, 0)


@wrong("03-option", "may still pay")
def argmax_of_nothing(prices, strike, threshold):
    dates = np.argmax(prices >= threshold, axis=1)
    return np.maximum(prices[np.arange(len(prices)), dates] - strike, 0)


@right("03-option")
def path_by_path(prices, strike, threshold):
    return [max(next((v for v in row if v >= threshold), row[-1]) - strike, 0) for row in prices]


@wrong("03-p-value", "one of the samples")
def one_forgotten(observed, simulate, n, rng):
    return np.mean(simulate(n, rng) >= observed)


@wrong("03-p-value", "tie")
def ties_ignored(observed, simulate, n, rng):
    return (1 + np.sum(simulate(n, rng) > observed)) / (n + 1)


@right("03-p-value")
def by_rank(observed, simulate, n, rng):
    scores = sorted([observed, *(simulate(1, rng)[0] for _ in range(n))])
    return 1 - scores.index(observed) / len(scores)


@wrong("03-permutation", "pairs stay together")
def both_columns_shuffled_alike(x, y, n, rng):
    orders = [rng.permutation(len(x)) for _ in range(n)]
    return (1 + sum(x[i] @ y[i] >= x @ y for i in orders)) / (n + 1)


@wrong("03-permutation", "with replacement")
def resampled(x, y, n, rng):
    return (1 + np.sum(rng.choice(y, (n, len(y))) @ x >= x @ y)) / (n + 1)


@wrong("03-permutation", "one of the samples")
def plain_share(x, y, n, rng):
    return np.mean([rng.permutation(x) @ y >= x @ y for _ in range(n)])


@right("03-permutation")
def shuffles_in_place(x, y, n, rng):
    observed, count = x @ y, 1
    for _ in range(n):
        rng.shuffle(x)
        count += x @ y >= observed
    return count / (n + 1)


@wrong("03-integral", "Wrong error bars")
def bar_too_small(f, a, b, n, rng):
    mean, error = summary((b - a) * f(rng.uniform(a, b, n)))
    print("estimate", mean)
    return [mean, 0.8 * error]


@wrong("03-integral", "different points")
def quadrature_with_noise(f, a, b, n, rng):
    values = (b - a) * f(np.linspace(a, b, 4001)[1::2])
    error = values.std() / np.sqrt(n)
    return rng.normal(values.mean(), error), error


@right("03-integral")
def evaluated_twice(f, a, b, n, rng):
    x = np.sort(rng.uniform(a, b, n))
    return (b - a) * f(x).mean(), (b - a) * f(x).std() / np.sqrt(n)


@wrong("03-sine-product", "mean of two terms")
def no_simulation(k, d, n, rng):
    error = np.sqrt(((k**2 * np.pi**2 / 8) ** d - k % 2) / n)
    return rng.normal(k % 2, error), error


@right("03-sine-product")
def point_by_point(k, d, n, rng):
    def term():
        return np.prod([k * np.pi / 2 * np.sin(k * np.pi * rng.random()) for _ in range(d)])

    return summary([term() for _ in range(n)])


@right("03-karp-luby")
def by_first_set(n_bits, length, n, rng):
    n_sets, scores = n_bits - length + 1, []
    for _ in range(n):
        bits, start = rng.integers(2, size=n_bits).tolist(), rng.integers(n_sets)
        bits[start : start + length] = [1] * length
        is_first = not any(all(bits[i : i + length]) for i in range(start))
        scores.append(is_first * n_sets / 2**length)
    return summary(scores)


@wrong("03-permutation", "not large absolute values")
def two_sided(x, y, n, rng):
    return (1 + sum(abs(x @ rng.permutation(y)) >= abs(x @ y) for _ in range(n))) / (n + 1)


@wrong("03-integral", "1,000 different points")
def at_most_a_thousand_points(f, a, b, n, rng):
    terms = (b - a) * f(rng.uniform(a, b, min(n, 1000)))
    return terms.mean(), terms.std() / np.sqrt(len(terms))


@wrong("03-sine-product", "exactly n points")
def at_most_a_thousand_products(k, d, n, rng):
    terms = np.prod(k * np.pi / 2 * np.sin(k * np.pi * rng.random((min(n, 1000), d))), axis=1)
    return terms.mean(), terms.std() / np.sqrt(len(terms))


@wrong("03-inner-set", "chooses its side")
def half_on_each_side(contains, width, d, n, rng):
    x = rng.random((n, d))
    x[:, 0] = x[:, 0] * (1 - width) / 2 + (1 + width) / 2 * (np.arange(n) % 2)
    terms = width + (1 - width) * contains(x)
    return terms.mean(), terms.std() / np.sqrt(n)


@right("03-inner-set")
def binomial_number_on_each_side(contains, width, d, n, rng):
    x = rng.random((n, d))
    x[:, 0] = x[:, 0] * (1 - width) / 2 + (1 + width) / 2 * (np.arange(n) < rng.binomial(n, 0.5))
    terms = width + (1 - width) * contains(x)
    return terms.mean(), terms.std() / np.sqrt(n)


@wrong("03-reliability", "expected")
def last_node_read_from_the_edges(n_nodes, edges, p, n, rng):
    works = rng.random((len(edges), n)) >= p[:, None]
    reached = np.zeros((np.max(edges) + 1, n), dtype=bool)
    reached[0] = True
    for _ in range(n_nodes):
        for (a, b), is_up in zip(edges, works, strict=True):
            reached[[a, b]] |= is_up & (reached[a] | reached[b])
    return ~reached[-1]


@wrong("03-p-value", "absolute values")
def both_tails_counted(observed, simulate, n, rng):
    return (1 + np.sum(abs(simulate(n, rng)) >= abs(observed))) / (n + 1)


@wrong("03-p-value", "instead of 2500")
def at_most_a_thousand_values(observed, simulate, n, rng):
    n = min(n, 1000)
    return (1 + np.sum(simulate(n, rng) >= observed)) / (n + 1)


@wrong("03-permutation", "With n = 1200")
def at_most_a_thousand_shuffles(x, y, n, rng):
    shuffles = rng.permuted(np.tile(y, (min(n, 1000), 1)), axis=1)
    return (1 + np.sum(shuffles @ x >= x @ y)) / (len(shuffles) + 1)
