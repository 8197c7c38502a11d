import itertools
import math
from collections import Counter

import numpy as np
from scipy import stats

from stochsim import generators
from tests.answers import right, wrong


@wrong("01-congruential", "overflowed")
def states_in_an_int64_array(a, c, m, seed, n):
    x = np.full(n + 1, seed)
    for k in range(n):
        x[k + 1] = (a * x[k] + c) % m
    return x[1:]


@wrong("01-congruential", "is not one of the outputs")
def seed_returned_first(a, c, m, seed, n):
    x = [seed]
    while len(x) < n:
        x.append((a * x[-1] + c) % m)
    return x


@wrong("01-congruential", "off limits")
def library_generator(a, c, m, seed, n):
    return generators.LinearCongruential(a, m, increment=c, seed=seed).raw(n)


@right("01-congruential")
def closed_form(a, c, m, seed, n):
    return np.array([(a**k * seed + c * (a**k - 1) // (a - 1)) % m for k in range(1, n + 1)])


@wrong("01-primitive-root", "Only the factor 2")
def only_the_factor_two(a, m):
    return a != 0 and pow(a, (m - 1) // 2, m) != 1


@wrong("01-primitive-root", "multiplier 0")
def zero_forgotten(a, m):
    return all(pow(a, d, m) != 1 for d in range(1, m - 1) if (m - 1) % d == 0)


@right("01-primitive-root")
def walks_the_cycle(a, m):
    seen, x = set(), 1
    for _ in range(m - 1):
        x = a * x % m
        seen.add(x)
    return len(seen - {0}) == m - 1


def new_bits(bits, lag, count):
    state = list(bits)
    for _ in range(count):
        state = [*state[1:], (state[0] + state[lag]) % 2]
        yield state[-1]


@wrong("01-shift-register", "wrong order")
def least_significant_bit_first(bits, p, word_size, n):
    words = np.reshape(list(new_bits(bits, -p, n * word_size)), (n, word_size))
    return words @ 2.0 ** np.arange(word_size) / 2**word_size


@wrong("01-shift-register", "counted from the oldest")
def lag_from_the_wrong_end(bits, p, word_size, n):
    words = np.reshape(list(new_bits(bits, p, n * word_size)), (n, word_size))
    return words @ 0.5 ** np.arange(1, word_size + 1)


@right("01-shift-register")
def through_a_string(bits, p, word_size, n):
    text = "".join(map(str, new_bits(bits, -p, n * word_size)))
    return [int(text[i : i + word_size], 2) / 2**word_size for i in range(0, len(text), word_size)]


def iterate(step, start, n):
    old, middle, new = start
    for _ in range(n):
        old, middle, new = middle, new, step(old, middle, new)
        yield new


@wrong("01-power-sequence", "whole product")
def power_of_one_factor(a, start, n):
    return list(iterate(lambda x, y, z: a * z * y**x % 1, start, n))


@wrong("01-power-sequence", "taken last")
def remainder_before_the_factor(a, start, n):
    return list(iterate(lambda x, y, z: a * ((z * y) ** x % 1), start, n))


@right("01-power-sequence")
def through_logarithms(a, start, n):
    return list(iterate(lambda x, y, z: math.modf(a * math.exp(x * math.log(y * z)))[0], start, n))


@wrong("01-kolmogorov", "one side of its jumps")
def after_the_jumps_only(x, cdf):
    n = len(x)
    return np.sqrt(n) * np.max(np.abs(np.arange(1, n + 1) / n - cdf(np.sort(x))))


@wrong("01-kolmogorov", "both signs")
def excess_only(x, cdf):
    n = len(x)
    return np.sqrt(n) * np.max(np.arange(1, n + 1) / n - cdf(np.sort(x)))


@wrong("01-kolmogorov", "scipy.stats, which is off limits")
def scipy_does_it(x, cdf):
    return np.sqrt(len(x)) * stats.kstest(x, cdf).statistic


@right("01-kolmogorov")
def without_sorting(x, cdf):
    gaps = (max(np.mean(x <= t) - cdf(t), cdf(t) - np.mean(x < t)) for t in x)
    return len(x) ** 0.5 * max(gaps)


def cell_counts(u, d, k, stride):
    return Counter(
        tuple(int(k * x) for x in u[i : i + d]) for i in range(0, len(u) - d + 1, stride)
    )


def pearson(counts, cells, n_cells):
    mean = counts.total() / n_cells
    return sum((counts[cell] - mean) ** 2 / mean for cell in cells)


@wrong("01-serial", "tuples overlap")
def overlapping_tuples(u, d, k):
    return pearson(cell_counts(u, d, k, 1), itertools.product(range(k), repeat=d), k**d)


@wrong("01-serial", "Empty cells")
def occupied_cells_only(u, d, k):
    counts = cell_counts(u, d, k, d)
    return pearson(counts, list(counts), k**d)


@right("01-serial")
def by_histogram(u, d, k):
    counts, _ = np.histogramdd(u[: len(u) - len(u) % d].reshape(-1, d), k, [(0, 1)] * d)
    return counts.var() * counts.size / counts.mean()


def run_lengths(u, low, high):
    return [len(run) for run in "".join("v" if low <= x < high else "." for x in u).split("v")]


def tally(gaps, longest):
    counts = Counter(min(gap, longest) for gap in gaps)
    return [counts[j] for j in range(longest + 1)]


@wrong("01-gap", "one less than the distance")
def distances_between_visits(u, low, high, longest):
    return tally(np.diff(np.flatnonzero((low <= u) & (u < high))), longest)


@wrong("01-gap", "before the first visit")
def counts_from_the_start(u, low, high, longest):
    return tally(run_lengths(u, low, high)[:-1], longest)


@wrong("01-gap", "all long gaps")
def long_gaps_dropped(u, low, high, longest):
    return [run_lengths(u, low, high)[1:-1].count(j) for j in range(longest + 1)]


@right("01-gap")
def by_splitting_text(u, low, high, longest):
    return tally(run_lengths(u, low, high)[1:-1], longest)


@wrong("01-spectral", "either sign")
def positive_pairs_only(a, m):
    return min((-a * y % m) ** 2 + y**2 for y in range(1, math.isqrt(2 * m) + 1))


@wrong("01-spectral", "until nothing is gained")
def one_reduction_step(a, m):
    q = round(m * a / (a * a + 1))
    return min(a * a + 1, (m - q * a) ** 2 + q * q)


@right("01-spectral")
def bounded_search(a, m):
    return min(min(a * y % m, -a * y % m) ** 2 + y**2 for y in range(1, math.isqrt(2 * m) + 1))


@wrong("01-congruential", "stored as floats")
def states_in_a_float_array(a, c, m, seed, n):
    x = np.zeros(n)
    for k in range(n):
        x[k] = seed = (a * seed + c) % m
    return x


@wrong("01-primitive-root", "any prime factor")
def divisors_below_the_root_only(a, m):
    divisors = [d for d in range(2, math.isqrt(m) + 2) if (m - 1) % d == 0]
    return a != 0 and all(pow(a, (m - 1) // d, m) != 1 for d in divisors)


@wrong("01-shift-register", "new bits only")
def given_bits_are_used(bits, p, word_size, n):
    stream = [*bits, *new_bits(bits, -p, n * word_size)][: n * word_size]
    return np.reshape(stream, (n, word_size)) @ 0.5 ** np.arange(1, word_size + 1)


@wrong("01-power-sequence", "begins with U_4")
def start_returned_too(a, start, n):
    return [*start, *through_logarithms(a, start, n)][:n]


@right("01-power-sequence")
def in_single_precision(a, start, n):
    return list(iterate(lambda x, y, z: np.float32(a) * (z * y) ** x % 1, np.float32(start), n))


@wrong("01-kolmogorov", "staircase")
def ties_ignored(x, cdf):
    gaps = (max(np.mean(x <= t) - cdf(t), cdf(t) - np.mean(x <= t) + 1 / len(x)) for t in x)
    return len(x) ** 0.5 * max(gaps)


@wrong("01-serial", "left end")
def bins_closed_on_the_right(u, d, k):
    return by_histogram(np.maximum(u - 1e-12, 0), d, k)


@wrong("01-serial", "expected")
def cells_named_in_base_ten(u, d, k):
    digits = (k * u[: len(u) // d * d]).astype(int).reshape(-1, d)
    counts = np.unique(digits @ 10 ** np.arange(d), return_counts=True)[1]
    return np.sum(counts**2) * k**d / len(digits) - len(digits)


@wrong("01-gap", "equal to low")
def low_excluded(u, low, high, longest):
    visits = [i for i, term in enumerate(u) if low < term < high]
    return tuple(tally([b - a - 1 for a, b in itertools.pairwise(visits)], longest))


@wrong("01-spectral", "as far as the bound allows")
def search_stops_at_the_root(a, m):
    return min(min(a * y % m, -a * y % m) ** 2 + y**2 for y in range(1, math.isqrt(m) + 2))
