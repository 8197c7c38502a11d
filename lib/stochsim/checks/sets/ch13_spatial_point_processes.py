"""The tests of set 13: Spatial point processes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.points"]
ROUNDING = 1e-6  # how far float32 may put a point beyond a boundary


def draw_patterns(
    check: Check, answer: Answer, *args: Any, times: int
) -> tuple[FloatArray, IntArray]:
    """All the points of independent patterns, and the pattern that each comes from."""
    patterns = [
        check.numbers(x, (len(x), 2) if isinstance(x, list | tuple) and np.size(x[:1]) else None)
        for x in check.repeat(answer, *args, times=times)
    ]
    for shape in {x.shape for x in patterns if x.size}:
        check.require(shape[1:] == (2,), f"A pattern must have the shape (n, 2), not {shape}.")
    owners = np.repeat(np.arange(times), [x.size // 2 for x in patterns])
    return np.concatenate([x.reshape(-1, 2) for x in patterns]), owners


def lattice_points(check: Check, n: int, width: float, height: float) -> FloatArray:
    """Distinct inner points of a fine lattice. No rounding blurs their distance to a `radius`."""
    shape = (int(64 * width) - 1, int(64 * height) - 1)
    cells = check.rng.choice(shape[0] * shape[1], n, replace=False)
    return (1 + np.column_stack(np.unravel_index(cells, shape))) / 64


def radius_near(r: float) -> float:
    """A radius that lies well between two distances of the lattice."""
    return float(np.sqrt(round((64 * r) ** 2) + 0.5) / 64)


@define("13-poisson-disc", points=1, off_limits=LIBRARY)
def judge_poisson_in_disc(check: Check, poisson_in_disc: Answer) -> None:
    for intensity, radius, times, n_rings in [
        (check.rng.uniform(0.6, 0.9), check.rng.uniform(1.6, 2), 2500, 1),
        (1.5, 0.4, 2500, 1),
        (40, 10, 4, 1500),
    ]:
        found, owners = draw_patterns(check, poisson_in_disc, intensity, radius, times=times)
        x, y = found.T
        distances, angles, rim = np.hypot(x, y), np.arctan2(y, x), radius * (1 + ROUNDING)
        furthest = distances.max(initial=0)
        message = f"A point is {furthest:.4g} from the origin, and the radius is {radius:.4g}."
        check.require(furthest < rim, message)
        rings = owners * n_rings + (n_rings * (distances / rim) ** 2).astype(int)
        counts = np.bincount(rings, minlength=times * n_rings)
        mean = intensity * np.pi * radius**2 / n_rings
        mistakes = {
            "The mean count is the intensity times the area.": stats.poisson(intensity),
            "The mean count is that of the square, not of the disc.": stats.poisson(
                4 * mean / np.pi
            ),
        }
        if not counts.var():
            mistakes = {"The number of points must be random.": np.bincount(counts) / len(counts)}
        what = "the number of points" + (" in a thin ring" if n_rings > 1 else "")
        check.law(counts, stats.poisson(mean), what, mistakes=mistakes)
        mistakes = {"A uniform distance crowds the centre.": stats.uniform(0, rim)}
        check.law(
            distances, stats.beta(2, 1, 0, rim), "the distance to the centre", mistakes=mistakes
        )
        check.law(angles, stats.uniform(-np.pi, 2 * np.pi), "the angle")
        check.independent(distances, angles, "the distance and the angle")
        left = np.bincount(rings, x < 0, len(counts))
        check.independent(left, counts - left, "the counts in the two halves of the disc")


@define("13-ripley", points=2, off_limits=LIBRARY)
def judge_k_estimate(check: Check, k_estimate: Answer) -> None:
    def k(x: FloatArray, a: float, b: float, r: float, *, shift: Any = np.abs) -> Any:
        h = (x[:, None] - x)[~np.eye(len(x), dtype=bool)]
        areas = ([a, b] - shift(h[np.hypot(*h.T) <= r])).prod(axis=1)
        return (a * b) ** 2 / len(h) * np.sum(1 / areas)

    mistakes: dict[str, Answer] = {
        "Each pair counts twice, as (i, j) and as (j, i).": lambda *args: k(*args) / 2,
        "A point is not its own neighbour.": lambda x, a, b, r: (
            k(x, a, b, r) + a * b / (len(x) - 1)
        ),
        "A(h) is smaller than the whole rectangle.": partial(k, shift=np.zeros_like),
        "A(h) is the same for h and for -h.": partial(k, shift=np.positive),
        "Divide by n (n - 1), not by n squared.": lambda x, *args: k(x, *args) * (1 - 1 / len(x)),
        "A pair at the distance r counts.": lambda x, a, b, r: k(x, a, b, r - 1e-9),
    }
    inputs: list[tuple[Any, ...]] = [
        (np.array([[0.5, 0.25], [1.0, 0.5]]), 2.0, 1.0, 0.75),
        (np.array([[0.25, 0.25], [1.75, 0.5]]), 2.0, 1.0, 0.75),
        (np.array([[1, 1], [1, 3], [2, 1]]), 3, 5, 2),
    ]
    for n, a, b, r in [(30, 2.5, 1.25, 1.1), (60, 0.75, 3.0, 0.3), (150, 1.0, 1.0, 0.1)]:
        inputs.append((lattice_points(check, n, a, b), a, b, radius_near(r)))
    check.agrees(k_estimate, k, inputs, mistakes=mistakes)


def positive_poisson_law(mean: float) -> Any:
    p = stats.poisson.pmf(np.arange(1, 70), mean)
    return np.append(0, p / p.sum())


@define("13-positive-poisson", points=2, off_limits=LIBRARY)
def judge_positive_poisson(check: Check, positive_poisson: Answer) -> None:
    for mean, n in [(check.rng.uniform(1, 1.5), 15_000), (0.05, 2500), (0.5, 6000), (10, 25_000)]:
        p = stats.poisson.pmf(np.arange(70), mean)
        mistakes = {
            "Turning each 0 into a 1 gives too much weight to 1.": [0, p[0] + p[1], *p[2:]],
            "Adding 1 is not conditioning.": stats.poisson(mean, loc=1),
        }
        draws = check.sample(positive_poisson, mean, n=n)
        # At a tiny mean, any error that favours 1 looks like these.
        named = mistakes if mean > 0.1 else None
        check.law(draws, positive_poisson_law(mean), "the draws", mistakes=named)


def count_law(
    model: Sequence[float], low: Sequence[float], high: Sequence[float], margin: float
) -> Any:
    """Of the children in a box, from the parents within so many deviations of the square."""
    rho, alpha, sigma = model
    nodes, weights = (0.5 + margin * sigma) * np.array(np.polynomial.legendre.leggauss(50))
    below, above = (special.ndtr((np.c_[end] - 0.5 - nodes) / sigma) for end in (low, high))
    m, k = alpha * np.outer(*(above - below)), np.arange(45)[:, None, None]
    sizes = np.exp(k * np.log(m + 1e-300) - m - special.gammaln(k + 1))
    spectrum = np.fft.fft(rho * sizes @ weights @ weights, 256)
    return np.abs(np.fft.ifft(np.exp(spectrum - spectrum[0])))


def chance_of_few(rho: float, alpha: float, sigma: float, margin: float) -> float:
    """Of 1 to 3 children in the square, from the parents within so many deviations of it."""
    nodes, weights = (0.5 + margin * sigma) * np.array(np.polynomial.legendre.leggauss(150))
    share = special.ndtr((0.5 - nodes) / sigma) - special.ndtr((-0.5 - nodes) / sigma)
    m = alpha * np.outer(share, share)
    a, b, c = (rho * stats.poisson.pmf(k, m) @ weights @ weights for k in (1, 2, 3))
    empty = np.exp(rho * np.expm1(-m) @ weights @ weights)
    return float(empty * (a + b + c + a * b + a**2 / 2 + a**3 / 6))


def families(points: FloatArray, owners: IntArray, gap: float) -> IntArray:
    """Labels from 0 for the groups that a gap in either coordinate parts, within each pattern."""
    labels = owners.copy()
    for x in points.T:
        order = np.lexsort((x, labels))
        is_new = (np.diff(labels[order]) > 0) | (np.diff(x[order]) > gap)
        labels[order] = np.append(0, is_new.cumsum())
    return labels


@define("13-clusters", points=3, off_limits=LIBRARY)
def judge_thomas_in_square(check: Check, thomas_in_square: Answer) -> None:
    def draw(*model: float, times: int) -> tuple[FloatArray, IntArray]:
        children, owners = draw_patterns(check, thomas_in_square, *model, times=times)
        check.require(len(children), f"{check.last_call} gave no point in {times} calls.")
        inside = np.all(np.abs(children - 0.5) <= 0.5 + ROUNDING)
        check.require(
            inside, "A point is outside the square.", hint="Return only the children in it."
        )
        return children, owners

    rho, alpha, sigma = check.rng.uniform([2.5, 5, 0.2], [3, 6, 0.25])
    children, owners = draw(rho, alpha, sigma, times=1500)
    for what, low, high in (
        ("the square", [0.0, 0.0], [1.0, 1.0]),
        ("the left edge", [0.0, 0.0], [0.15, 1.0]),
        ("the bottom edge", [0.0, 0.0], [1.0, 0.15]),
        ("the top right corner", [0.7, 0.7], [1.0, 1.0]),
        ("the centre", [0.3, 0.3], [0.7, 0.7]),
    ):
        counts = np.bincount(owners, np.all((children >= low) & (children <= high), axis=1), 1500)
        law = partial(count_law, (rho, alpha, sigma), low, high)
        mistakes = {
            "Parents outside the square have children in it too.": law(0),
            "The margin is too narrow.": law(1),
            "The points do not cluster.": stats.poisson(
                rho * alpha * np.prod(np.subtract(high, low))
            ),
        }
        check.law(counts, law(7), f"the count in {what}", mistakes=mistakes)

    _, owners = draw(0.25, 3, 1.5, times=700)
    counts, hint = np.bincount(owners, minlength=700), "Here sigma is larger than the square."
    exact = count_law((0.25, 3, 1.5), [0, 0], [1, 1], 7)
    check.law(counts, exact, "the count in the square", hint=hint)

    # With so small a sigma, the families can be told apart, and the edge cuts almost none.
    sigma = 2e-5
    for rho, alpha, times in [(1500, 1.5, 2), (4, 3.25, 3200)]:
        children, owners = draw(rho, alpha, sigma, times=times)
        labels = families(children, owners, 12 * sigma)
        _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
        counts, hint = np.bincount(owners[firsts], minlength=times), "This number is random too."
        check.law(
            counts, stats.poisson(-rho * np.expm1(-alpha)), "the number of families", hint=hint
        )
        check.law(sizes, positive_poisson_law(alpha), "the size of a family", hint=hint)
    shuffled = children[np.lexsort((check.rng.random(len(labels)), labels))]
    rows = (sizes.cumsum() - sizes)[sizes > 1]
    # The clip tames the rare pair from two families that have met.
    steps = np.clip((shuffled[rows] - shuffled[rows + 1]) / sigma, -6.5, 6.5)
    steps += check.rng.normal(0, 0.003, steps.shape)  # to part what float32 has tied
    what = "the difference between two children of one parent, over sigma"
    check.law(steps, stats.norm(0, np.sqrt(2)), what)
    check.independent(steps[:, 0], steps[:, 1], "the two coordinates of a step")

    # A few strays of a large family betray a distant parent. A margin of 3 sigma is let through.
    _, owners = draw(0.2, 200, 0.06, times=3200)
    counts, chance = np.bincount(owners, minlength=3200), partial(chance_of_few, 0.2, 200, 0.06)
    check.probability(
        (counts >= 1) & (counts <= 3),
        (chance(3), chance(7)),
        "the square holds 1, 2 or 3 points",
        mistakes={"The margin is too narrow.": chance(2)},
        hint="A parent with many children may send a few of them a long way.",
    )


@define("13-birth-death-ratios", points=2, off_limits=LIBRARY)
def judge_strauss_ratios(check: Check, strauss_ratios: Answer) -> None:
    def ratios(*args: Any, slip: str = "") -> tuple[float, float]:
        x, u, i, beta, gamma, radius, area = args
        new, old = (
            np.sum(np.hypot(*(x - v).T) < radius + 1e-9 * (slip == "tie")) for v in (u, x[i])
        )
        mass = beta * (1 if slip == "area" else area)
        birth = mass * gamma**new / (len(x) + (slip != "birth"))
        death = (len(x) + (slip == "death")) / (mass * gamma ** (old - (slip != "own")))
        return (min(birth, 1), min(death, 1)) if slip == "cap" else (birth, death)

    slips = {
        "birth": "After the birth there are n + 1 points to choose from.",
        "area": "The candidate has the density 1 / area.",
        "own": "The point that dies is not its own neighbour.",
        "death": "The point that dies is one of n.",
        "tie": "Two points exactly `radius` apart are not closer than it.",
        "cap": "The ratios must not be capped at 1.",
    }
    corner = np.array([[1.0, 1.0], [1.5, 1.0], [1.0, 1.25]])
    inputs: list[tuple[Any, ...]] = [
        (corner[:1], np.array([1.25, 1.0]), 0, 3.0, 0.5, 0.5, 4.0),
        (corner, np.array([1.5, 1.5]), 0, 3.0, 0.25, 0.5, 4.0),
        (corner, np.array([1.25, 1.0]), 2, 2, 1, 1, 9),
    ]
    for n, i in [(6, 5), (12, 0), (12, 7), (20, 13)]:
        beta, gamma, r = check.rng.uniform([3, 0.3, 0.6], [6, 0.8, 0.9])
        u, *x = lattice_points(check, n + 1, 1.5, 1.25)
        inputs.append((np.array(x), u, i, beta, gamma, radius_near(r), 1.875))
    mistakes = {cause: partial(ratios, slip=slip) for slip, cause in slips.items()}
    check.agrees(
        strauss_ratios, ratios, inputs, parts=["the birth", "the death"], mistakes=mistakes
    )


@define("13-hard-core-step", points=3, off_limits=LIBRARY)
def judge_hard_core_step(check: Check, hard_core_step: Answer) -> None:
    def judge(spots: Any, share: float, free: float, mass: float, side: float, times: int) -> Any:
        """The points that are born. Lengths are in units of the side; ``free`` is the room left."""

        def law(birth: float, death: float) -> list[float]:
            up, down = free * min(1, birth) / 2, min(1, death) / 2
            return [down, 1 - down - up, up]

        x, n, beta = side * np.reshape(spots, (-1, 2)), len(spots), mass / side**2
        ends, owners = draw_patterns(
            check, hard_core_step, x, beta, share * side, side, times=times
        )
        same: Any = (np.abs(ends[:, None] - x) < ROUNDING * side).all(axis=2)
        alive = np.zeros((times, n), dtype=bool)
        rows, columns = np.nonzero(same)
        alive[owners[rows], columns] = True
        born, died = ends[~same.any(axis=1)], np.nonzero(~alive)[1]
        changes = np.bincount(owners, minlength=times) - n
        single = np.abs(changes).max() <= 1 and len(born) + len(died) == np.abs(changes).sum()
        check.require(single, "A step may add or remove one point, and must move no other.")
        inside = np.all(np.abs(born / side - 0.5) <= 0.5 + ROUNDING)
        check.require(inside, "A point was born outside the square.")
        gaps = np.linalg.norm(born[:, None] - x, axis=2) / side
        check.require(np.all(gaps >= share - ROUNDING), "A point was born too close to another.")
        mistakes = {
            "After a birth there are n + 1 points.": law(mass / max(n, 1), n / mass),
            "The area of the square is missing.": law(beta / (n + 1), n / beta),
            "A death must be accepted or rejected too.": law(mass / (n + 1), n),
        }
        what = f"1 + the change in the count, from {n} point(s)"
        check.law(changes + 1, law(mass / (n + 1), n / mass), what, mistakes=mistakes)
        if n > 1:
            check.law(died, np.full(n, 1 / n), "the row of the point that dies")
        return born / side

    side = check.rng.uniform(1.5, 2)
    spots = [[0.25, 0.25], [0.75, 0.25], [0.25, 0.75]]
    judge(spots[:1], 0.2, 1 - 0.04 * np.pi, 1.0, side, 1500)
    born = judge([], 0.1, 1, 0.9, 3, 16_000)
    uniform = stats.uniform(-ROUNDING, 1 + 2 * ROUNDING)
    check.law(born, uniform, "the coordinates of a new point, over the side")
    check.independent(born[:, 0], born[:, 1], "the two coordinates of a new point")
    judge(spots, 0.24, 1 - 3 * np.pi * 0.24**2, 9.0, 0.5, 2000)
    judge([[0.5, 0.5]], 0.48, 1 - np.pi * 0.48**2, 4.0, side, 3500)
    judge([[0.0, 1.0], [1.0, 0.0]], 0.45, 1 - np.pi * 0.45**2 / 2, 1.5, side, 1500)
    judge(spots, 0.05, 1 - 3 * np.pi * 0.05**2, 3.4, side, 5000)  # both ratios just below 1


@define("13-center-posterior", points=2, off_limits=LIBRARY)
def judge_log_center_ratio(check: Check, log_center_ratio: Answer) -> None:
    def log_ratio(*args: Any, slip: str = "") -> Any:
        u, x, y, rho, alpha, sigma, epsilon = args
        squares = ((y[:, None] - np.vstack([x, u])) ** 2).sum(axis=2)
        bumps = alpha * np.exp(-squares / (2 * sigma**2)) / (2 * np.pi * sigma**2)
        gain = np.log1p(bumps[:, -1] / (epsilon + bumps[:, :-1].sum(axis=1))).sum()
        share = np.prod(special.ndtr((1 - u) / sigma) - special.ndtr(-u / sigma))
        cost = alpha * {"integral": 0, "edge": 1}.get(slip, share)
        return (slip != "prior") * np.log(rho) - cost + gain

    slips = {
        "integral": "The factor exp(-integral of Z) of the likelihood depends on x.",
        "edge": "Only the children in the square could have been seen.",
        "prior": "The prior gives a factor rho for each centre.",
    }
    inputs = []
    for n, q, u in [
        (2, 0, [0.1, 0.9]),
        (0, 5, [0.5, 0.4]),
        (1, 2, [0.8, 0.3]),
        (3, 20, [-0.1, 1.05]),
    ]:
        model = check.rng.uniform([3, 5, 0.15, 0.1], [6, 9, 0.25, 0.5])
        x, y = check.rng.uniform(-0.2, 1.2, (n, 2)), check.rng.random((q, 2))
        inputs.append((np.array(u), x, y, *model))
    outside = np.array([[1.1, 0.5], [0.5, -0.1]])
    inputs.append((np.array([0.9, 0.2]), outside, check.rng.random((30, 2)), 0.5, 20, 0.4, 2.0))
    mistakes = {cause: partial(log_ratio, slip=slip) for slip, cause in slips.items()}
    check.agrees(log_center_ratio, log_ratio, inputs, mistakes=mistakes, atol=3e-4)
    crowd = (np.array([0.4, 0.6]), outside, check.rng.random((1000, 2)), 2.0, 900.0, 0.2, 5.0)
    hint = "A product over a thousand cases overflows."
    check.agrees(log_center_ratio, log_ratio, [crowd], hint=hint)
