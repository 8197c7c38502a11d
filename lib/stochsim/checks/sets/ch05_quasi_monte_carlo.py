"""The tests of set 5: Quasi-Monte Carlo."""

import numpy as np

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.montecarlo import quasi

OFF_LIMITS = ["stochsim.montecarlo", "scipy.stats"]


@define("05-radical-inverse", points=1, off_limits=OFF_LIMITS)
def judge_radical_inverse(check: Check, radical_inverse: Answer) -> None:
    for base in (2, 3, 10, 13):
        exact = quasi.van_der_corput(3000, base=base)
        for i in (11, 0, 1, base, base**3, int(check.rng.integers(100, 3000))):
            n_digits = len(np.base_repr(i, base))
            check.equal(
                check.call(radical_inverse, i, base),
                exact[i],
                mistakes={
                    "The digits must be reversed.": i / base**n_digits,
                    "The units digit is worth 1 / base, not 1.": exact[i] * base,
                    "The leading digit was lost.": exact[i % base ** (n_digits - 1)],
                },
            )


@define("05-halton", points=2, off_limits=OFF_LIMITS)
def judge_halton(check: Check, halton: Answer) -> None:
    for d, n in [(2, 9), (4, 30), (20, int(check.rng.integers(200, 300)))]:
        successive = np.transpose([quasi.van_der_corput(n, base=b) for b in range(2, d + 2)])
        check.equal(
            check.numbers(check.call(halton, d, n), (n, d)),
            quasi.halton(d, n),
            mistakes={
                "The bases must be primes: 2 and 4 give related coordinates.": successive,
                "The first point has the index 0.": quasi.halton(d, n + 1)[1:],
                "Terms of one sequence cannot be grouped into points.": (
                    quasi.van_der_corput(n * d).reshape(n, d)
                ),
            },
        )


@define("05-discrepancy", points=3, off_limits=OFF_LIMITS)
def judge_discrepancy(check: Check, discrepancy: Answer) -> None:
    a, b = check.rng.uniform(0.01, 0.05, 2)
    crowded = "A box can hold too many points: close it, so that it counts those on its sides."
    empty = "A box can hold too few points: leave out those on its sides."
    cases = [
        ([[a, b]], crowded),
        ([[0.3, 0.2], [0.3, 0.2 + a], [0.3, 0.2]], crowded),
        ([[0.9, 0.9 + a]], f"{empty} Its sides may also reach 1."),
        ([[a, 0.8], [0.8, b]], f"{empty} Its corner may mix the coordinates of two points."),
        ([[a, 0.3], [0.3, b]], "A corner may mix the coordinates of two points."),
        (check.rng.random((40, 2)), None),
        (check.rng.integers(5, size=(20, 2)) / 4, "Some points share a coordinate."),
    ]
    for points, hint in cases:
        value = check.call(discrepancy, np.array(points))
        check.equal(value, quasi.star_discrepancy(points), hint=hint)


@define("05-net", points=2, off_limits=OFF_LIMITS)
def judge_is_net(check: Check, is_net: Answer) -> None:
    for m in (4, 5, 6):
        net = check.rng.permutation(quasi.sobol(2, 2**m))
        coarse = np.floor(net * 2 ** (m - 1)) / 2 ** (m - 1)
        cases = [
            (net, True, "A box includes its lower and left sides only."),
            (net + check.rng.random(net.shape) / 2**m, True, "Round coordinates down."),
            (net[:, [0, 0]], False, "Strips are not enough: every shape must be tried."),
            (np.c_[coarse[:, 0], net[:, 1]], False, "The thinnest strips count too: k = m."),
            (np.c_[net[:, 0], coarse[:, 1]], False, "The thinnest strips count too: k = 0."),
        ]
        for points, expected, hint in cases:
            check.equal(check.call(is_net, points, m), expected, hint=hint)


@define("05-lattice", points=1, off_limits=OFF_LIMITS)
def judge_lattice_rule(check: Check, lattice_rule: Answer) -> None:
    rates = check.rng.uniform(0.1, 0.3, 3)

    def f(x):
        return np.cos(np.asarray(x) @ rates)

    for z, n in [([1, 8, 5], 21), ([1, 39, 18], 101)]:
        values = f(quasi.lattice(z, n))
        check.equal(
            check.call(lattice_rule, f, np.array(z), n),
            values.mean(),
            mistakes={
                "The points must be reduced modulo 1.": f(np.outer(np.arange(n), z) / n).mean(),
                "The origin is one of the n points.": values[1:].mean(),
                "The origin was counted twice, as i = 0 and i = n.": (values.sum() + 1) / (n + 1),
            },
        )


@define("05-korobov", points=2, off_limits=OFF_LIMITS)
def judge_korobov(check: Check, korobov: Answer) -> None:
    for d, n in [(2, 55), (3, int(check.rng.choice([61, 67, 71]))), (20, 101)]:
        merits = [quasi.lattice_variance([pow(a, j, n) for j in range(d)], n) for a in range(n)]
        a, merit = check.call(korobov, d, n, parts=2)
        check.require(a in range(1, n), f"a must be an integer from 1 to {n - 1}, not {a}.")
        check.equal(
            merit,
            merits[int(a)],
            f"the figure of merit of a = {a}",
            rtol=1e-6,
            mistakes={
                "The 1 was not subtracted.": merits[int(a)] + 1,
                "The position in the list of candidates is a - 1, not a.": merits[(int(a) + 1) % n],
            },
            hint="The powers of a overflow unless they are reduced modulo n." if d > 3 else None,
        )
        check.equal(
            merit,
            min(merits[1:]),
            "the least merit",
            rtol=1e-6,
            hint="Try every a, and reduce its powers modulo n before they overflow.",
        )


@define("05-shifts", points=3, off_limits=OFF_LIMITS)
def judge_shifted(check: Check, shifted: Answer) -> None:
    slope, n_shifts = check.rng.uniform(2, 2.5), 25

    def f(x):
        y = 1 + slope * (np.asarray(x) - 0.5)
        return y[..., 0] * y[..., 1]

    for z, n in [([1, 13], 21), ([1, 1], 2)]:
        points, variance = quasi.lattice(z, n), quasi.lattice_variance(z, n, slopes=slope)
        crude = (1 + slope**2 / 12) ** 2 - 1
        diagonal = np.mean([f((points + s) % 1) for s in (np.arange(10 * n) + 0.5) / (10 * n)])
        check.estimator(
            shifted,
            f,
            points,
            n_shifts,
            truth=1,
            std=np.sqrt(variance / n_shifts),
            runs=200,
            mistakes={
                "The shifted points must be reduced modulo 1.": f(points + 0.5).mean(),
                "Each coordinate needs its own shift.": diagonal,
            },
            error_bar_mistakes={
                "The error is taken across the shifts, not the points.": (crude / n / variance)
                ** 0.5,
                "The deviation must be divided by sqrt(n_shifts).": n_shifts**0.5,
                "Only the shifts count as independent draws: do not divide by the points.": n**-0.5,
            },
            spread_hint="All the points of a copy must be moved by the same vector.",
        )


@define("05-sine-product", points=2, off_limits=OFF_LIMITS)
def judge_sine_integral(check: Check, sine_integral: Answer) -> None:
    n, n_shifts = int(check.rng.integers(45, 55)), 25
    for k, d in [(1, 3), (2, 1)]:
        # The mean product of f at two shifted points depends only on their difference.
        points, w, truth = quasi.kronecker(d, n), k * np.pi, k % 2
        lag = (points[:, None] - points) % 1
        factors = (1 - 2 * lag * truth) * np.cos(w * lag) + 2 * truth * np.sin(w * lag) / w
        variance = np.prod(w**2 / 8 * factors, axis=2).mean() - truth
        crude = (w**2 / 8) ** d - truth
        check.estimator(
            sine_integral,
            k,
            d,
            n,
            n_shifts,
            truth=truth,
            std=np.sqrt(variance / n_shifts),
            runs=200,
            error_bar_mistakes={
                "The error is taken across the shifts, not the points.": (crude / n / variance)
                ** 0.5,
                "The deviation must be divided by sqrt(n_shifts).": n_shifts**0.5,
            },
            spread_hint="Use the roots of primes, and move all points of a copy by one vector.",
        )
