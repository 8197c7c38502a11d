"""The tests of set 13: Spatial point processes."""

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


def pool(check, draws):
    """All the points of some patterns, and the pattern that each comes from."""
    patterns = [check.numbers(x) for x in draws]
    for shape in {x.shape for x in patterns if x.size}:
        check.require(shape[1:] == (2,), f"A pattern must have the shape (n, 2), not {shape}.")
    owners = np.repeat(np.arange(len(draws)), [x.size // 2 for x in patterns])
    return np.concatenate([x.reshape(-1, 2) for x in patterns]), owners


@define("13-poisson-disc", points=1, off_limits=["stochsim.points"])
def judge_poisson_in_disc(check: Check, poisson_in_disc: Answer) -> None:
    intensity, radius = check.rng.uniform([0.6, 1.6], [0.9, 2])
    found, owners = pool(check, check.repeat(poisson_in_disc, intensity, radius, times=1500))
    counts, mean = np.bincount(owners, minlength=1500), intensity * np.pi * radius**2
    mistakes = {
        "The mean count is the intensity times the area.": stats.poisson(intensity),
        "The mean count is that of the square, not of the disc.": stats.poisson(4 * mean / np.pi),
    }
    hint = "The number of points must be random: it is Poisson." if counts.var() < 1 else None
    check.law(counts, stats.poisson(mean), "the number of points", mistakes=mistakes, hint=hint)
    x, y = found.T
    distances, angles = np.hypot(x, y), np.arctan2(y, x)
    mistakes = {"A uniform distance crowds the centre.": stats.uniform(0, radius)}
    check.law(
        distances, stats.beta(2, 1, 0, radius), "the distance to the centre", mistakes=mistakes
    )
    check.law(angles, stats.uniform(-np.pi, 2 * np.pi), "the angle")
    check.independent(distances, angles, "the distance and the angle")
    left = np.bincount(owners, x < 0, 1500)
    check.independent(left, counts - left, "the counts in the two halves of the disc")


@define("13-ripley", points=2, off_limits=["stochsim.points"])
def judge_k_estimate(check: Check, k_estimate: Answer) -> None:
    for n in (30, 60, 2):
        a, b, r = check.rng.uniform([2, 1.2, 0.5], [3, 1.6, 0.9])
        pattern = check.rng.uniform(0, [a, b], (n, 2))
        h = (pattern[:, None] - pattern)[np.tril_indices(n, -1)]
        h, scale = h[np.hypot(*h.T) <= r], 2 * (a * b) ** 2 / (n * (n - 1))
        k = scale * np.sum(1 / ([a, b] - np.abs(h)).prod(axis=1))
        mistakes = {
            "Each pair counts twice, as (i, j) and as (j, i).": k / 2,
            "A point is not its own neighbour.": k + a * b / (n - 1),
            "A(h) is smaller than the whole rectangle.": scale * len(h) / (a * b),
            "Divide by n (n - 1), not by n squared.": k * (n - 1) / n,
        }
        check.equal(check.call(k_estimate, pattern, a, b, r), k, mistakes=mistakes)


@define("13-positive-poisson", points=2, off_limits=["stochsim.points"])
def judge_positive_poisson(check: Check, positive_poisson: Answer) -> None:
    k = np.arange(60)
    for mean in check.rng.uniform([1, 0.05, 6], [1.5, 0.1, 10]):
        p = stats.poisson.pmf(k, mean)
        mistakes = {
            "Turning each 0 into a 1 gives too much weight to 1.": (k > 0) * p + (k == 1) * p[0],
            "Adding 1 is not conditioning.": stats.poisson(mean, loc=1),
        }
        draws = check.sample(positive_poisson, mean, n=12_000)
        check.law(draws, (k > 0) * p / p[1:].sum(), "the draws", mistakes=mistakes)


@define("13-clusters", points=3, off_limits=["stochsim.points"])
def judge_thomas_in_square(check: Check, thomas_in_square: Answer) -> None:
    rho, alpha, sigma = check.rng.uniform([2.5, 5, 0.2], [3, 6, 0.25])
    draws = check.repeat(thomas_in_square, rho, alpha, sigma, times=1500)
    children, owners = pool(check, draws)
    inside = np.all(np.abs(children - 0.5) <= 0.5 + 1e-9)
    check.require(inside, "A point is outside the square.", "Return only the children in it.")
    nodes, gauss_weights = np.polynomial.legendre.leggauss(50)

    def count_law(low, high, margin=7 * sigma):
        """The number of children in a box, from the parents within a margin of the square."""
        x, weights = 0.5 + (0.5 + margin) * nodes, (0.5 + margin) * gauss_weights
        shares = special.ndtr((np.c_[high] - x) / sigma) - special.ndtr((np.c_[low] - x) / sigma)
        m, k = alpha * np.outer(*shares), np.arange(45)[:, None, None]
        families = np.exp(k * np.log(m + 1e-300) - m - special.gammaln(k + 1))
        spectrum = np.fft.fft(rho * families @ weights @ weights, 256)
        return np.abs(np.fft.ifft(np.exp(spectrum - spectrum[0])))

    for what, low, high in (
        ("the square", [0, 0], [1, 1]),
        ("the left edge", [0, 0], [0.15, 1]),
        ("the top right corner", [0.7, 0.7], [1, 1]),
        ("the centre", [0.3, 0.3], [0.7, 0.7]),
    ):
        counts = np.bincount(owners, np.all((children >= low) & (children <= high), axis=1), 1500)
        mistakes = {
            "Parents outside the square have children in it too.": count_law(low, high, margin=0),
            "The margin is too narrow.": count_law(low, high, margin=sigma),
            "The points do not cluster.": stats.poisson(
                rho * alpha * np.prod(np.subtract(high, low))
            ),
        }
        check.law(counts, count_law(low, high), f"the count in {what}", mistakes=mistakes)


@define("13-birth-death-ratios", points=2, off_limits=["stochsim.points"])
def judge_strauss_ratios(check: Check, strauss_ratios: Answer) -> None:
    for n in (6, 12, 1, 20):
        beta, gamma, radius, side = check.rng.uniform([3, 0.3, 0.7, 1.3], [6, 0.8, 0.9, 1.6])
        x, u = check.rng.uniform(0, side, (n, 2)), check.rng.uniform(0, side, 2)
        i, area = int(check.rng.integers(n)), side**2
        birth, death = check.call(strauss_ratios, x, u, i, beta, gamma, radius, area, parts=2)
        up = beta * gamma ** np.sum(np.hypot(*(x - u).T) < radius) * area / (n + 1)
        mistakes = {
            "After the birth there are n + 1 points to choose from.": up * (n + 1) / n,
            "The candidate has the density 1 / area.": up / area,
        }
        check.equal(birth, up, "the birth", mistakes=mistakes)
        down = n / (beta * gamma ** (np.sum(np.hypot(*(x - x[i]).T) < radius) - 1) * area)
        mistakes = {
            "The point that dies is not its own neighbour.": down / gamma,
            "The point that dies is one of n.": down * (n + 1) / n,
        }
        check.equal(death, down, "the death", mistakes=mistakes)


@define("13-hard-core-step", points=3, off_limits=["stochsim.points"])
def judge_hard_core_step(check: Check, hard_core_step: Answer) -> None:
    side, share = check.rng.uniform([1.5, 0.2], [2, 0.22])
    spots = side * np.array([[0.25, 0.25], [0.75, 0.25], [0.25, 0.75]])  # discs that do not meet

    def law(n, birth, death):
        """Of the change in the count plus 1, given the two ratios."""
        up, down = (1 - n * np.pi * share**2) * min(1, birth) / 2, min(1, death) / 2
        return [down, 1 - down - up, up]

    for n, mass in ((1, 1.0), (0, 0.6), (2, 5.0), (3, 2.5)):
        x, arguments = spots[:n], (mass / side**2, share * side, side)
        ends, owners = pool(check, check.repeat(hard_core_step, x, *arguments, times=1500))
        same, alive = (ends[:, None] == x).all(axis=2), np.zeros((1500, n), dtype=bool)
        np.logical_or.at(alive, owners, same)
        born, died = ends[~same.any(axis=1)], np.nonzero(~alive)[1]
        changes = np.bincount(owners, minlength=1500) - n
        single = np.abs(changes).max() <= 1 and len(born) + len(died) == np.abs(changes).sum()
        check.require(single, "A step may add or remove one point, and must move no other.")
        gaps = np.linalg.norm(born[:, None] - x, axis=2)
        check.require(np.all(gaps >= share * side), "A point was born too close to another.")
        mistakes = {
            "After a birth there are n + 1 points.": law(n, mass / max(n, 1), n / mass),
            "The area of the square is missing.": law(n, arguments[0] / (n + 1), n / arguments[0]),
            "A death must be accepted or rejected too.": law(n, mass / (n + 1), n),
        }
        what = f"1 + the change in the count, from {n} point(s)"
        check.law(changes + 1, law(n, mass / (n + 1), n / mass), what, mistakes=mistakes)
        if n > 1:
            check.law(died, np.full(n, 1 / n), "the row of the point that dies")
        if n == 0:
            check.law(born, stats.uniform(0, side), "the coordinates of a new point")
            check.independent(*born.T, "the two coordinates of a new point")


@define("13-center-posterior", points=2, off_limits=["stochsim.points"])
def judge_log_center_ratio(check: Check, log_center_ratio: Answer) -> None:
    for n, q in ((3, 8), (0, 5), (2, 0), (4, 1000)):
        rho, alpha, sigma, epsilon = check.rng.uniform([3, 5, 0.15, 1], [6, 9, 0.25, 2])
        u, x, y = check.rng.uniform(0, 0.2, 2), check.rng.random((n, 2)), check.rng.random((q, 2))
        squares = ((y[:, None] - np.vstack([x, u])) ** 2).sum(axis=2)
        bumps = alpha * np.exp(-squares / (2 * sigma**2)) / (2 * np.pi * sigma**2)
        gain = np.log((epsilon + bumps.sum(axis=1)) / (epsilon + bumps[:, :n].sum(axis=1))).sum()
        cost = alpha * np.prod(special.ndtr((1 - u) / sigma) - special.ndtr(-u / sigma))
        mistakes = {
            "The factor exp(-integral of Z) of the likelihood depends on x.": np.log(rho) + gain,
            "Only the children in the square could have been seen.": np.log(rho) - alpha + gain,
            "The prior gives a factor rho for each centre.": gain - cost,
        }
        value = check.call(log_center_ratio, u, x, y, rho, alpha, sigma, epsilon)
        check.equal(value, np.log(rho) - cost + gain, mistakes=mistakes, rtol=0, atol=1e-4)
