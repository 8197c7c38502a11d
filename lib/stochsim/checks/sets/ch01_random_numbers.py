"""The tests of set 1: Random numbers."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.generators"]


@define("01-congruential", points=1, off_limits=LIBRARY)
def judge_congruential(check: Check, congruential: Answer) -> None:
    def states(
        a: int, c: int, m: int, seed: int, n: int, held: Callable[[int], int] = int
    ) -> list[int]:
        return [seed := held(a * seed + c) % m for _ in range(n)]

    inputs = [(5, 3, 16, 0, 3), (3, 0, 7, 1, 1), (5, 3, 16, 7, 40), (2, 0, 8, 1, 5)]
    inputs += [(16807, 0, 2**31 - 1, 1, 300), (3**38, 5**26, 2**62 - 57, 7**22, 4)]
    for m in (101, 10_007, 2**61 - 1, 2**62):
        a, c, seed = check.rng.integers(2, m, size=3).tolist()
        inputs.append((a, c, m, seed, 10))
    mistakes: dict[str, Answer] = {
        "The seed is X_0, and is not one of the outputs.": (
            lambda a, c, m, seed, n: [seed, *states(a, c, m, seed, n - 1)]
        ),
        "The states were divided by m.": lambda *args: np.divide(states(*args), args[2]),
        "A product overflowed NumPy's 64-bit integers.": (
            partial(states, held=lambda x: (x + 2**63) % 2**64 - 2**63)
        ),
        "The states were stored as floats, which keep only 53 bits.": (
            lambda *args: [int(float(x)) for x in states(*args)]
        ),
    }
    hint = "Floats and NumPy's integers have 64 bits. Python's integers have as many as they need."
    check.agrees(congruential, states, inputs, mistakes=mistakes, hint=hint)


def prime_factors(n: int) -> list[int]:
    divisors = [d for d in range(2, n + 1) if n % d == 0]
    return [p for p in divisors if all(p % d for d in divisors if d < p)]


@define("01-primitive-root", points=1, off_limits=[*LIBRARY, "sympy"])
def judge_is_primitive(check: Check, is_primitive: Answer) -> None:
    def passes(a: int, m: int, tried: Callable[[list[int]], list[int]] = list) -> bool:
        return all(pow(a, (m - 1) // p, m) != 1 for p in tried(prime_factors(m - 1)))

    inputs = [(a, m) for m in (7, 3, 5, 17, 19, 23, 31, 43) for a in range(1, m)]
    for m in (int(check.rng.choice([9241, 15_121])), 17_957, 19_997):
        # A primitive root, and powers of it that only one factor of m - 1 gives away.
        root = next(a for a in range(int(check.rng.integers(2, m // 2)), m) if passes(a, m))
        inputs += [(pow(root, p, m), m) for p in (1, *prime_factors(m - 1))]
    mistakes: dict[str, Answer] = {
        "Only the factor 2 of m - 1 was tried.": partial(passes, tried=lambda ps: ps[:1]),
        "Every a passes: a**(m - 1) is 1 whether a is primitive or not.": lambda a, m: True,
    }
    hint = "The period divides m - 1, and any prime factor of m - 1 may be missing from it."
    check.agrees(is_primitive, passes, inputs, mistakes=mistakes, hint=hint)
    for m in (13, 3, 2):
        hint = "The multiplier 0 visits no non-zero residue."
        check.close(check.call(is_primitive, 0, m), False, hint=hint)
    check.close(check.call(is_primitive, 1, 2), True, hint="Modulo 2, the only one to visit is 1.")


@define("01-shift-register", points=2, off_limits=LIBRARY)
def judge_shift_register(check: Check, shift_register: Answer) -> None:
    def words(
        bits: list[int], p: int, size: int, n: int, *, order: int = 1, skip: bool = True
    ) -> FloatArray:
        q, stream = len(bits), list(bits)
        for _ in range(n * size):
            stream.append(stream[-p] ^ stream[-q])
        table = np.reshape(stream[q * skip :][: n * size], (n, size))
        return table[:, ::order] @ 0.5 ** np.arange(1, size + 1)

    inputs = [([0, 0, 0, 1], 1, 2, 3), ([1, 0], 1, 1, 7), ([1, 1, 0, 1], 3, 4, 1)]
    inputs.append(([1, 0, 0], 2, 5, 9))
    for p, q, size, n in [(3, 7, 5, 400), (13, 31, 32, 12), (38, 89, 48, 5)]:
        inputs.append(([1, *check.rng.integers(2, size=q - 1).tolist()], p, size, n))
    mistakes: dict[str, Answer] = {
        "The bits of a word are read in the wrong order.": partial(words, order=-1),
        "The words are made of the new bits only.": partial(words, skip=False),
        "The lag p is counted from the oldest bit instead of the new one.": (
            lambda bits, p, size, n: words(bits, len(bits) - p, size, n)
        ),
        "The words were left as integers.": lambda *args: words(*args) * 2 ** args[2],
    }
    check.agrees(shift_register, words, inputs, mistakes=mistakes)


@define("01-power-sequence", points=1)
def judge_power_sequence(check: Check, power_sequence: Answer) -> None:
    drawn = check.rng.uniform(0.1, 0.9, (2, 3)).tolist()
    for a, start, n in [
        (7.5, [0.2, 0.9, 0.6], 5),
        (2, [0.5, 0.25, 0.75], 1),
        (0.75, drawn[0], 2),
        (2.0, [0.3, 0.8, 0.4], 50),
        (check.rng.uniform(500, 1000), drawn[1], 400),
    ]:
        # The sequence amplifies rounding errors, so each term is judged from the three before it.
        values = check.numbers(check.call(power_sequence, a, start, n), (n,))
        u = np.concatenate([start, values])
        old, middle, new = u[:-3], u[1:-2], u[2:-1]
        exact, tolerance = a * (new * middle) ** old, 2e-6 * (1 + a)
        mistakes = {
            "The result begins with U_4, not with U_1.": np.append(start, exact[3:] % 1)[:n],
            "The exponent applies to the whole product.": a * new * middle**old % 1,
            "The exponent is the oldest of the three terms.": a * (old * middle) ** new % 1,
            "The factor a is outside the power.": (a * new * middle) ** old % 1,
            "The remainder modulo 1 is missing.": exact,
            "The remainder must be taken last, after multiplying by a.": a * (exact / a % 1),
        }
        causes = (c for c, wrong in mistakes.items() if np.allclose(values, wrong, atol=tolerance))
        is_off = (abs((values - exact + 0.5) % 1 - 0.5) > tolerance) | (abs(values - 0.5) > 0.5)
        k = int(is_off.argmax())
        check.require(
            not is_off.any(),
            f"{check.last_call} gave U_{k + 4} = {values[k]:.7g}, where the three terms before it "
            f"give {exact[k] % 1:.7g}.",
            next(causes, None),
        )


@define("01-kolmogorov", points=2, off_limits=[*LIBRARY, "scipy.stats"])
def judge_kolmogorov_statistic(check: Check, kolmogorov_statistic: Answer) -> None:
    def uniform_cdf(t: Any) -> Any:
        return np.clip(t, 0.0, 1.0)

    def normal_cdf(t: Any) -> Any:
        return special.ndtr(t)

    def exponential_cdf(t: Any) -> Any:
        return -np.expm1(-np.maximum(t, 0.0))

    def statistic(
        x: FloatArray,
        cdf: Answer,
        gaps: Callable[[FloatArray, FloatArray], Any] = lambda after, before: [after, -before],
        arrange: Callable[[FloatArray], FloatArray] = np.sort,
    ) -> float:
        u, steps = cdf(arrange(x)), np.arange(len(x) + 1) / len(x)
        return math.sqrt(len(x)) * np.max(gaps(steps[1:] - u, steps[:-1] - u))

    small = [[0.25], [0.875], [0.9, 0.6], [0.3, 0.1], [0.5, 0.125, 0.5, 0.5], [0.7, 0.7, 0.1, 0.7]]
    inputs: list[tuple[Any, ...]] = [(np.array(x), uniform_cdf) for x in [*small, [1.5, -1, 2]]]
    inputs += [(np.array([2, -1, 0, 2, 1]), normal_cdf), (check.rng.normal(size=500), normal_cdf)]
    inputs += [(check.rng.exponential(scale, 30), exponential_cdf) for scale in (0.2, 1, 5)]
    one_side = "F_n was compared with F on one side of its jumps only: just"
    mistakes: dict[str, Answer] = {
        "The factor sqrt(n) is missing.": lambda x, cdf: statistic(x, cdf) / math.sqrt(len(x)),
        f"{one_side} after.": partial(statistic, gaps=lambda after, before: abs(after)),
        f"{one_side} before.": partial(statistic, gaps=lambda after, before: abs(before)),
        "F_n - F counts with both signs.": partial(statistic, gaps=lambda after, before: after),
        "The sample was not sorted.": partial(statistic, arrange=np.asarray),
    }
    hint = "F_n is a staircase, and the supremum is over every t, between the steps too."
    check.agrees(kolmogorov_statistic, statistic, inputs, mistakes=mistakes, hint=hint)


@define("01-serial", points=2, off_limits=LIBRARY)
def judge_serial_statistic(check: Check, serial_statistic: Answer) -> None:
    def pearson(tuples: FloatArray, k: int, *, least: int = 0, own_range: bool = False) -> float:
        counts, _ = np.histogramdd(tuples, k, None if own_range else [(0, 1)] * tuples.shape[1])
        return np.sum((counts[counts >= least] - counts.mean()) ** 2) / counts.mean()

    def statistic(u: FloatArray, d: int, k: int, **options: Any) -> float:
        return pearson(u[: len(u) // d * d].reshape(-1, d), k, **options)

    inputs = [
        (np.array([0.1, 0.2, 0.3, 0.9, 0.4, 0.1]), 2, 2),
        (np.array([0.1, 0.2, 0.3, 0.9, 0.4, 0.1, 0.7]), 2, 2),
        (np.array([0, 0.25, 0.5, 0.5, 0.625, 0.75, 0.875]), 1, 4),  # on the edges of the bins
    ]
    for d, k, used, n in [(2, 4, 4, 1201), (3, 3, 3, 1202), (2, 12, 12, 3000), (5, 3, 2, 504)]:
        u = (check.rng.integers(used, size=n) + check.rng.uniform(0.001, 0.999, n)) / k
        inputs.append((u, d, k))
    mistakes: dict[str, Answer] = {
        "The tuples overlap, which makes them dependent.": (
            lambda u, d, k: pearson(np.lib.stride_tricks.sliding_window_view(u, d), k)
        ),
        "A tuple is made of successive values.": (
            lambda u, d, k: pearson(u[: len(u) // d * d].reshape(d, -1).T, k)
        ),
        "Empty cells count too.": partial(statistic, least=1),
        "The bins must cover [0, 1), whatever the data.": partial(statistic, own_range=True),
    }
    hint = "A bin holds its left end and not its right one, and the cells share out the tuples."
    check.agrees(serial_statistic, statistic, inputs, mistakes=mistakes, hint=hint)


@define("01-gap", points=2, off_limits=LIBRARY)
def judge_gap_counts(check: Check, gap_counts: Answer) -> None:
    def counts(
        u: FloatArray,
        low: float,
        high: float,
        longest: int,
        *,
        sides: Sequence[Any] = (np.less_equal, np.less),
        gaps: Callable[[IntArray], IntArray] = lambda runs: runs[1:-1],
    ) -> IntArray:
        visits = np.flatnonzero(sides[0](low, u) & sides[1](u, high))
        runs = np.diff([-1, *visits, len(u)]) - 1
        return np.bincount(np.minimum(gaps(runs), longest), minlength=longest + 1)

    inputs = [
        (np.array([0.9, 0.1, 0.2, 0.7, 0.8, 0.6, 0.3, 0.8]), 0, 0.5, 2),
        (np.array([0.3, 0.25, 0.9, 0.3]), 0.25, 0.5, 3),
        (np.array([0.3, 0.5, 0.1, 0.3]), 0.25, 0.5, 3),
        (np.array([0.1, 0.7, 0.6]), 0.25, 0.5, 2),
        (np.array([0.1, 0.3, 0.6]), 0.25, 0.5, 2),
        (np.array([0.0, 0.3, 0.6]), 0, 1, 1),
    ]
    for low, high, longest in [(0.0, 0.5, 3), (0.625, 0.75, 5), (0.125, 0.625, 40)]:
        inputs.append((check.rng.integers(256, size=2000) / 256, low, high, longest))
    mistakes: dict[str, Answer] = {
        "A gap is one less than the distance between visits.": (
            partial(counts, gaps=lambda runs: runs[1:-1] + 1)
        ),
        "The terms before the first visit are no gap.": partial(counts, gaps=lambda r: r[:-1]),
        "The terms after the last visit are no gap.": partial(counts, gaps=lambda r: r[1:]),
        "The last count is of all long gaps.": (
            lambda u, low, high, longest: counts(u, low, high, longest + 1)[:-1]
        ),
        "A term equal to low is a visit.": partial(counts, sides=[np.less] * 2),
        "A term equal to high is no visit.": partial(counts, sides=[np.less_equal] * 2),
    }
    check.agrees(gap_counts, counts, inputs, mistakes=mistakes)


@define("01-spectral", points=3, off_limits=LIBRARY)
def judge_spectral_length(check: Check, spectral_length: Answer) -> None:
    def shortest(a: int, m: int, signs: Sequence[int] = (1, -1)) -> int:
        y = np.arange(1, math.isqrt(2 * m) + 1)
        return min(int(np.min((sign * a * y % m) ** 2 + y**2)) for sign in signs)

    inputs = [(a, m) for m in (7, 2, 3, 16, 101) for a in range(1, m)]
    inputs += [(a, 1021) for a in (10, 65, 90, 1020)]
    inputs += [(13, 46), (96, 1021), (680, 10_007)]  # the shortest pair has a y above sqrt(m)
    inputs += [(16807, 2**31 - 1), (65539, 2**31), (2**31 - 3, 2**31), (1327217885, 2**31)]
    inputs += [(int(check.rng.integers(2, m)), m) for m in (2**16, 10**6, 2**31 - 1, 2**31)]
    mistakes: dict[str, Answer] = {
        "The length was returned, and not its square.": lambda a, m: math.sqrt(shortest(a, m)),
        "x and y may have either sign.": partial(shortest, signs=[-1]),
        "x and y may have the same sign too.": partial(shortest, signs=[1]),
    }
    hint = "A search must go as far as the bound allows, and a reduction until nothing is gained."
    check.agrees(spectral_length, shortest, inputs, mistakes=mistakes, hint=hint)
