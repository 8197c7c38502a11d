import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy import stats

from stochsim import Estimate
from stochsim.montecarlo import quasi
from tests.answers import right, wrong

PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71]


def summary(values):
    return np.mean(values), np.std(values, ddof=1) / np.sqrt(np.size(values))


def reflect(i, base):
    return (i % base + reflect(i // base, base)) / base if i else 0


@wrong("05-radical-inverse", "must be reversed")
def digits_in_reading_order(i, base):
    return sum(int(a, base) / base ** (k + 1) for k, a in enumerate(np.base_repr(i, base)))


@wrong("05-radical-inverse", "1 / base, not 1")
def places_counted_from_zero(i, base):
    return sum(i // base**k % base / base**k for k in range(20))


@wrong("05-radical-inverse", "leading digit")
def digits_counted_by_a_logarithm(i, base):
    n_digits = math.ceil(math.log(i, base)) if i else 0
    return sum(i // base**k % base / base ** (k + 1) for k in range(n_digits))


@right("05-radical-inverse")
def by_reversing_a_string(i, base):
    digits = np.base_repr(i, base)
    return float(Fraction(int(digits[::-1], base), base ** len(digits)))


@wrong("05-halton", "must be primes")
def successive_bases(d, n):
    return [[reflect(i, base) for base in range(2, d + 2)] for i in range(n)]


@wrong("05-halton", "index 0")
def counted_from_one(d, n):
    return [[reflect(i, base) for base in PRIMES[:d]] for i in range(1, n + 1)]


@wrong("05-halton", "off limits")
def from_scipy(d, n):
    return stats.qmc.Halton(d, scramble=False).random(n)


@right("05-halton")
def by_repeated_copying(d, n):
    columns = []
    for base in PRIMES[:d]:
        x = [0.0]
        while len(x) < n:
            x = [value + digit / (base * len(x)) for digit in range(base) for value in x]
        columns.append(x[:n])
    return np.transpose(columns)


def gap(points, corner, inside):
    return abs(inside(points, corner).all(axis=1).mean() - np.prod(corner))


@wrong("05-discrepancy", "too many points")
def open_boxes_only(points):
    corners = itertools.product([*points[:, 0], 1], [*points[:, 1], 1])
    return max(gap(points, corner, np.less) for corner in corners)


@wrong("05-discrepancy", "too few points")
def closed_boxes_only(points):
    corners = itertools.product([*points[:, 0], 1], [*points[:, 1], 1])
    return max(gap(points, corner, np.less_equal) for corner in corners)


@wrong("05-discrepancy", "may also reach 1")
def sides_stop_at_the_points(points):
    corners = itertools.product(*points.T)
    return max(gap(points, c, inside) for c in corners for inside in (np.less, np.less_equal))


@right("05-discrepancy")
def by_cumulative_counts(points):
    xs, ys = (np.unique([0, *column, 1, 2]) for column in points.T)
    closed = np.histogram2d(*points.T, bins=[xs, ys])[0].cumsum(0).cumsum(1) / len(points)
    areas, opened = np.outer(xs[:-1], ys[:-1]), np.pad(closed, (1, 0))[:-1, :-1]
    return max((closed - areas).max(), (areas - opened).max())


def one_in_each(points, m, k):
    return max(Counter((int(x * 2**k), int(y * 2 ** (m - k))) for x, y in points).values()) == 1


@wrong("05-net", "every shape")
def strips_only(points, m):
    return one_in_each(points, m, 0) and one_in_each(points, m, m)


@wrong("05-net", "k = m")
def last_shape_missed(points, m):
    return all(one_in_each(points, m, k) for k in range(m))


@right("05-net")
def by_histograms(points, m):
    shapes = [(2**k, 2 ** (m - k)) for k in range(m + 1)]
    return np.all([np.histogram2d(*points.T, s, [(0, 1)] * 2)[0].min() == 1 for s in shapes])


@wrong("05-lattice", "modulo 1")
def not_reduced(f, z, n):
    return f(np.arange(n)[:, None] * z / n).mean()


@wrong("05-lattice", "origin is one of")
def origin_left_out(f, z, n):
    return f(np.arange(1, n)[:, None] * z / n % 1).mean()


@right("05-lattice")
def step_by_step(f, z, n):
    total, position = 0.0, 0 * z
    for _ in range(n):
        position = (position + z) % n
        total += f(position[None] / n)[0]
    return total / n


def merit(z, n):
    x = np.arange(n)[:, None] * (z % n) % n / n
    return np.prod(1 + (x * x - x + 1 / 6) / 2, axis=1).mean() - 1


@wrong("05-korobov", "overflow")
def powers_in_numpy(d, n):
    merits = [merit(a ** np.arange(d), n) for a in range(1, n)]
    return 1 + np.argmin(merits), min(merits)


@wrong("05-korobov", "a - 1, not a")
def position_for_multiplier(d, n):
    merits = [merit(np.array([pow(a, j, n) for j in range(d)]), n) for a in range(1, n)]
    return np.argmin(merits), min(merits)


@right("05-korobov")
def all_candidates_at_once(d, n):
    a = np.arange(n - 1, 0, -1)
    residues, products = np.tile(np.arange(n), (n - 1, 1)), 1
    for _ in range(d):
        products = products * (1 + ((residues / n - 0.5) ** 2 - 1 / 12) / 2)
        residues = residues * a[:, None] % n
    merits = products.mean(axis=1) - 1
    return a[merits.argmin()], merits.min()


def values_by_copy(f, x):
    return f(x.reshape(-1, x.shape[2])).reshape(x.shape[:2])


@wrong("05-shifts", "modulo 1")
def no_modulo(f, points, n_shifts, rng):
    x = points + rng.random((n_shifts, 1, points.shape[1]))
    return summary(values_by_copy(f, x).mean(axis=1))


@wrong("05-shifts", "not the points")
def error_across_points(f, points, n_shifts, rng):
    return summary(values_by_copy(f, (points + rng.random((n_shifts, 1, points.shape[1]))) % 1))


@wrong("05-shifts", "its own shift")
def one_number_for_all_coordinates(f, points, n_shifts, rng):
    return summary(values_by_copy(f, (points + rng.random((n_shifts, 1, 1))) % 1).mean(axis=1))


@wrong("05-shifts", "same vector")
def each_point_shifted_apart(f, points, n_shifts, rng):
    x = (points + rng.random((n_shifts, *points.shape))) % 1
    return summary(values_by_copy(f, x).mean(axis=1))


@wrong("05-shifts", "off limits")
def library_shifts(f, points, n_shifts, rng):
    return quasi.random_shifts(f, points, n_shifts, rng=rng)


@right("05-shifts")
def point_by_point_across_all_shifts(f, points, n_shifts, rng):
    shifts = rng.uniform(size=(points.shape[1], n_shifts)).T
    totals = sum(f(np.modf(1 + point - shifts)[0]) for point in points)
    return Estimate.from_samples(totals / len(points))


def sines(k, steps, n, shifts):
    x = (np.arange(n)[:, None] * steps + shifts) % 1
    return np.prod(k * np.pi / 2 * np.sin(k * np.pi * x), axis=2)


@wrong("05-sine-product", "not the points")
def all_values_pooled(k, d, n, n_shifts, rng):
    return summary(sines(k, np.sqrt(PRIMES[:d]), n, rng.random((n_shifts, 1, d))))


@wrong("05-sine-product", "roots of primes")
def roots_of_successive_integers(k, d, n, n_shifts, rng):
    steps = np.sqrt(np.arange(2, d + 2))
    return summary(sines(k, steps, n, rng.random((n_shifts, 1, d))).mean(axis=1))


@right("05-sine-product")
def one_axis_at_a_time(k, d, n, n_shifts, rng):
    values = np.ones((n, n_shifts))
    for prime in PRIMES[:d]:
        x = np.add.outer(np.arange(n) * math.sqrt(prime), rng.random(n_shifts))
        values *= k * np.pi / 2 * np.sin(k * np.pi * (x - np.floor(x)))
    return summary(values.mean(axis=0))


@wrong("05-radical-inverse", "just below a whole number")
def logarithm_rounded_down(i, base):
    n_digits = int(math.log(i, base)) + 1 if i else 0
    return sum(i // base**k % base / base ** (k + 1) for k in range(n_digits))


@wrong("05-halton", "expected")
def ten_digits_only(d, n):
    return [[reflect(i % base**10, base) for base in PRIMES[:d]] for i in range(n)]


@wrong("05-discrepancy", "expected")
def repeated_points_dropped(points):
    return by_cumulative_counts(np.unique(points, axis=0))


@wrong("05-net", "every shape")
def strips_and_squares_only(points, m):
    return all(one_in_each(points, m, k) for k in (0, m // 2, m))


@wrong("05-lattice", "expected")
def fractional_part_keeps_its_sign(f, z, n):
    return f(np.modf(np.outer(np.arange(n), z) / n)[0]).mean()


@wrong("05-korobov", "not an integer from 1")
def multipliers_from_two(d, n):
    merits = {a: merit(np.array([pow(a, j, n) for j in range(d)]), n) for a in range(2, n)}
    return min(merits.items(), key=lambda item: item[1], default=(0, np.inf))


@wrong("05-shifts", "its own draws give")
def error_bar_too_small(f, points, n_shifts, rng):
    means = [np.mean(f((points + rng.uniform(size=points.shape[1])) % 1)) for _ in range(n_shifts)]
    return np.array([np.mean(means), 0.8 * np.std(means, ddof=1) / np.sqrt(n_shifts)])


@right("05-shifts")
def each_copy_shifted_from_the_last(f, points, n_shifts, rng):
    means = []
    for _ in range(n_shifts):
        points = (points + rng.random(points.shape[1])) % 1
        means.append(sum(f(np.array([point]))[0] for point in points) / len(points))
    return np.mean(means), np.std(means) / math.sqrt(n_shifts)


@wrong("05-sine-product", "roots of primes")
def fifteen_taken_for_a_prime(k, d, n, n_shifts, rng):
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 15, 17][:d])
    return summary(sines(k, steps, n, rng.random((n_shifts, 1, d))).mean(axis=1))


@right("05-sine-product")
def sine_by_sine(k, d, n, n_shifts, rng):
    def value(i, shift):
        x = [(i * math.sqrt(prime) + u) % 1 for prime, u in zip(PRIMES, shift, strict=False)]
        return math.prod(k * math.pi / 2 * math.sin(k * math.pi * t) for t in x)

    means = [sum(value(i, s) for i in range(n)) / n for s in rng.random((n_shifts, d)).tolist()]
    return np.mean(means), np.std(means) / math.sqrt(n_shifts)


@wrong("05-shifts", "the first one too")
def first_copy_not_shifted(f, points, n_shifts, rng):
    shifts = rng.random((n_shifts, 1, points.shape[1]))
    shifts[0] = 0
    return summary(values_by_copy(f, (points + shifts) % 1).mean(axis=1))


@wrong("05-sine-product", "its own shift")
def shifted_along_the_diagonal(k, d, n, n_shifts, rng):
    return summary(sines(k, np.sqrt(PRIMES[:d]), n, rng.random((n_shifts, 1, 1))).mean(axis=1))


def best_among(candidates, d, n):
    def figure(a):
        x = np.outer(np.arange(n), [pow(a, j, n) for j in range(d)]) % n / n
        return np.prod(1 + (x**2 - x + 1 / 6) / 2, axis=1).mean() - 1

    best = min(candidates, key=figure)
    return best, figure(best)


@wrong("05-korobov", "Every a must be tried")
def coprime_candidates_only(d, n):
    return best_among([a for a in range(1, n) if math.gcd(a, n) == 1], d, n)


@wrong("05-korobov", "Every a must be tried")
def stops_short_of_the_middle(d, n):
    return best_among(range(1, max(2, n // 2)), d, n)


def shifted_sines(k, d, n, n_shifts, rng, dtype=float):
    roots = np.sqrt(np.array([2, 3, 5, 7, 11, 13, 17, 19][:d], dtype=dtype))
    x = np.outer(np.arange(n, dtype=dtype), roots) + rng.random((n_shifts, 1, d), dtype=dtype)
    return summary(np.prod(k * np.pi / 2 * np.sin(k * np.pi * (x % 1)), axis=2).mean(axis=1))


@wrong("05-sine-product", "each of n points")
def at_most_a_hundred_points(k, d, n, n_shifts, rng):
    return shifted_sines(k, d, min(n, 100), n_shifts, rng)


@wrong("05-sine-product", "n_shifts copies")
def at_most_a_thousand_shifts(k, d, n, n_shifts, rng):
    return shifted_sines(k, d, n, min(n_shifts, 1000), rng)


@right("05-sine-product")
def float32_multiples_of_the_roots(k, d, n, n_shifts, rng):
    return shifted_sines(k, d, n, n_shifts, rng, np.float32)
