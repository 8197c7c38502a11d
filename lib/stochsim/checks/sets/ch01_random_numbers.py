"""The tests of set 1: Random numbers."""

import math

import numpy as np

from stochsim import generators
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


@define("01-congruential", points=1, off_limits=["stochsim.generators"])
def judge_congruential(check: Check, congruential: Answer) -> None:
    overflow = "A product overflowed NumPy's 64-bit integers, or was rounded as a float."
    for m, hint in [(101, None), (10_007, None), (2**61 - 1, overflow)]:
        a, c, seed = check.rng.integers(2, m, size=3).tolist()
        expected = generators.LinearCongruential(a, m, increment=c, seed=seed).raw(10)
        check.equal(
            check.call(congruential, a, c, m, seed, 10),
            expected,
            mistakes={
                "The seed is X_0, and is not one of the outputs.": [seed, *expected[:-1]],
                "The states were divided by m.": np.array(expected) / m,
            },
            hint=hint,
        )


@define("01-primitive-root", points=1, off_limits=["stochsim.generators", "sympy"])
def judge_is_primitive(check: Check, is_primitive: Answer) -> None:
    large = int(check.rng.choice([9241, 10_007, 15_121, 19_997]))
    cases = [(a, m) for m in (7, 23, 31, 43) for a in range(1, m)]
    cases += [(a, large) for a in check.rng.integers(2, large, size=30).tolist()]
    for a, m in cases:
        check.equal(
            check.call(is_primitive, a, m),
            generators.is_primitive_root(a, m),
            mistakes={"Some prime factor of m - 1 was not tried.": True},
        )
    check.equal(check.call(is_primitive, 0, 13), False, hint="The multiplier 0 needs its own test.")


@define("01-shift-register", points=2, off_limits=["stochsim.generators"])
def judge_shift_register(check: Check, shift_register: Answer) -> None:
    for p, q, size in [(1, 4, 4), (3, 7, 5), (13, 31, 32)]:
        seed = int(check.rng.integers(1, 2**q))
        bits = [int(bit) for bit in f"{seed:0{q}b}"]
        words = generators.ShiftRegister(p, q, word_size=size, seed=seed).raw(12)
        mirrored = [int(f"{word:0{size}b}"[::-1], 2) for word in words]
        other_lag = generators.ShiftRegister(q - p, q, word_size=size, seed=seed).random(12)
        check.equal(
            check.call(shift_register, bits, p, size, 12),
            np.array(words) / 2**size,
            mistakes={
                "The bits of a word are read in the wrong order.": np.array(mirrored) / 2**size,
                "The lag p is counted from the oldest bit instead of the new one.": other_lag,
            },
        )


@define("01-power-sequence", points=1)
def judge_power_sequence(check: Check, power_sequence: Answer) -> None:
    # The sequence amplifies rounding errors, so each term is judged from your three before it.
    for a in (2.0, 100_000.0):
        start = check.rng.uniform(0.1, 0.9, 3).tolist()
        values = check.numbers(check.call(power_sequence, a, start, 50), (50,))
        check.require(values[0] != start[0], "The result begins with U_1.", "Begin with U_4.")
        check.require(
            ((values >= 0) & (values < 1)).all(),
            "Some values are outside [0, 1).",
            "The remainder modulo 1 must be taken last, after multiplying by a.",
        )
        u = np.concatenate([start, values])
        expected = a * (u[2:-1] * u[1:-2]) ** u[:-3]
        nearest = values + np.round(expected - values)  # the same modulo 1
        check.require(
            np.allclose(nearest, expected, rtol=0, atol=1e-8),
            f"With a = {a:g} the values do not follow the recurrence.",
            "The exponent is the oldest of the three terms, and applies to the whole product.",
        )


@define("01-kolmogorov", points=2, off_limits=["stochsim.generators", "scipy.stats"])
def judge_kolmogorov_statistic(check: Check, kolmogorov_statistic: Answer) -> None:
    def exponential_cdf(t):
        return -np.expm1(-t)

    for n, scale in [(30, 0.2), (30, 5.0), (500, 1.0)]:
        x = check.rng.exponential(scale, n)
        expected = generators.kolmogorov_test(exponential_cdf(x)).statistic
        check.equal(
            check.call(kolmogorov_statistic, x, exponential_cdf),
            expected,
            mistakes={
                "The factor sqrt(n) is missing.": expected / math.sqrt(n),
                "F_n was compared with F on one side of its jumps only.": expected - n**-0.5,
            },
            hint="Sort the sample, and look at both signs of F_n - F.",
        )


@define("01-serial", points=2, off_limits=["stochsim.generators"])
def judge_serial_statistic(check: Check, serial_statistic: Answer) -> None:
    empty = "Empty cells count too, and the bins must cover [0, 1) whatever the data."
    for d, k, top, hint in [(2, 4, 1, None), (3, 3, 1, None), (2, 5, 0.7, empty)]:
        u = check.rng.uniform(0, top, 1201)
        overlapping = np.lib.stride_tricks.sliding_window_view(u, d).ravel()
        expected, mistaken = (
            generators.serial_test(values, dimension=d, n_bins=k).statistic
            for values in (u, overlapping)
        )
        check.equal(
            check.call(serial_statistic, u, d, k),
            expected,
            mistakes={"The tuples overlap, which makes them dependent.": mistaken},
            hint=hint,
        )


@define("01-gap", points=2, off_limits=["stochsim.generators"])
def judge_gap_counts(check: Check, gap_counts: Answer) -> None:
    def tally(gaps, longest):
        return [*(np.sum(gaps == j) for j in range(longest)), np.sum(gaps >= longest)]

    for low, high, longest in [(0.0, 0.5, 3), (0.2, 0.45, 5), (0.1, 0.6, 12)]:
        # A sequence built to have these gaps, with two terms before its first visit.
        gaps = check.rng.permutation([0, 6, 9, *check.rng.integers(8, size=40)])
        u = check.rng.uniform(high, 1, 4 + np.sum(gaps + 1))
        u[2 + np.cumsum([0, *(gaps + 1)])] = check.rng.uniform(low, high, len(gaps) + 1)
        u[1] = low / 2 if low else high
        check.equal(
            check.call(gap_counts, u, low, high, longest),
            tally(gaps, longest),
            mistakes={
                "A gap is one less than the distance between visits.": tally(gaps + 1, longest),
                "The terms before the first visit are no gap.": tally(np.append(gaps, 2), longest),
                "The last count is of all long gaps.": tally(gaps[gaps <= longest], longest),
            },
        )


@define("01-spectral", points=3, off_limits=["stochsim.generators"])
def judge_spectral_length(check: Check, spectral_length: Answer) -> None:
    cases = [(10, 1021), (65, 1021), (90, 1021), (1020, 1021), (16807, 2**31 - 1)]
    cases += [(int(check.rng.integers(2, m)), m) for m in (1021, 2**16, 10**6, 2**31 - 1, 2**31)]
    for a, m in cases:
        expected = generators.spectral_test(a, m, 2).squared_length
        check.equal(
            check.call(spectral_length, a, m),
            expected,
            mistakes={"The length was returned, and not its square.": math.sqrt(expected)},
            hint="A shorter pair was missed: x and y may have either sign, and one step of "
            "reduction is not enough.",
        )
