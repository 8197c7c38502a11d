import itertools
import math

import numpy as np
from scipy import stats

from tests.answers import right, wrong


def polar(distances, rng):
    angles = rng.uniform(0, 2 * np.pi, len(distances))
    return np.column_stack([distances * np.cos(angles), distances * np.sin(angles)])


@wrong("13-poisson-disc", "must be random")
def fixed_count(intensity, radius, rng):
    return polar(radius * np.sqrt(rng.random(round(intensity * np.pi * radius**2))), rng)


@wrong("13-poisson-disc", "crowds the centre")
def uniform_distance(intensity, radius, rng):
    return polar(radius * rng.random(rng.poisson(intensity * np.pi * radius**2)), rng)


@wrong("13-poisson-disc", "times the area")
def no_area(intensity, radius, rng):
    return polar(radius * np.sqrt(rng.random(rng.poisson(intensity))), rng)


@right("13-poisson-disc")
def outwards_from_the_centre(intensity, radius, rng):
    found, area = [], 0
    while (area := area + rng.exponential(1 / intensity)) < math.pi * radius**2:
        r, angle = math.sqrt(area / math.pi), 2 * math.pi * rng.random()
        found.append((r * math.cos(angle), r * math.sin(angle)))
    return found


def k_over(pairs, n, width, height, r, corrected=True):
    total = sum(
        1 / ((width - corrected * abs(p[0] - q[0])) * (height - corrected * abs(p[1] - q[1])))
        for p, q in pairs
        if math.dist(p, q) <= r
    )
    return total * (width * height) ** 2 / (n * (n - 1))


@wrong("13-ripley", "counts twice")
def unordered_pairs(pattern, width, height, r):
    return k_over(itertools.combinations(pattern, 2), len(pattern), width, height, r)


@wrong("13-ripley", "not its own neighbour")
def with_the_diagonal(pattern, width, height, r):
    return k_over(itertools.product(pattern, repeat=2), len(pattern), width, height, r)


@wrong("13-ripley", "smaller than the whole")
def no_edge_correction(pattern, width, height, r):
    return k_over(itertools.permutations(pattern, 2), len(pattern), width, height, r, False)


@right("13-ripley")
def pair_by_pair(pattern, width, height, r):
    return k_over(itertools.permutations(pattern, 2), len(pattern), width, height, r)


@wrong("13-positive-poisson", "too much weight to 1")
def at_least_one(mean, n, rng):
    return np.maximum(rng.poisson(mean, n), 1)


@wrong("13-positive-poisson", "not conditioning")
def plus_one(mean, n, rng):
    return 1 + rng.poisson(mean, n)


@right("13-positive-poisson")
def by_rejection(mean, n, rng):
    draws = []
    while len(draws) < n:
        if k := rng.poisson(mean):
            draws.append(k)
    return draws


def children_of_a_larger_square(rho, alpha, sigma, margin, rng):
    parents = rng.uniform(-margin, 1 + margin, (rng.poisson(rho * (1 + 2 * margin) ** 2), 2))
    return rng.normal(np.repeat(parents, rng.poisson(alpha, len(parents)), axis=0), sigma)


def in_square(x):
    return x[(np.abs(x - 0.5) <= 0.5).all(axis=1)]


@wrong("13-clusters", "Parents outside the square")
def parents_only_inside(rho, alpha, sigma, rng):
    return in_square(children_of_a_larger_square(rho, alpha, sigma, 0, rng))


@wrong("13-clusters", "Return only the children in it")
def children_not_cut(rho, alpha, sigma, rng):
    return children_of_a_larger_square(rho, alpha, sigma, 0, rng)


@wrong("13-clusters", "do not cluster")
def a_new_parent_for_each_child(rho, alpha, sigma, rng):
    return in_square(rng.normal(rng.uniform(-1, 2, (rng.poisson(9 * rho * alpha), 2)), sigma))


@right("13-clusters")
def a_wide_margin(rho, alpha, sigma, rng):
    return in_square(children_of_a_larger_square(rho, alpha, sigma, 6 * sigma, rng))


def neighbors(pattern, u, radius):
    return sum(math.dist(p, u) < radius for p in pattern)


@wrong("13-birth-death-ratios", "n + 1 points to choose from")
def n_for_n_plus_one(pattern, u, i, beta, gamma, radius, area):
    n, t = len(pattern), neighbors(pattern, pattern[i], radius) - 1
    return beta * gamma ** neighbors(pattern, u, radius) * area / n, n / (beta * gamma**t * area)


@wrong("13-birth-death-ratios", "not its own neighbour")
def dying_point_counts_itself(pattern, u, i, beta, gamma, radius, area):
    new, old = (beta * gamma ** neighbors(pattern, v, radius) * area for v in (u, pattern[i]))
    return new / (len(pattern) + 1), len(pattern) / old


@right("13-birth-death-ratios")
def from_whole_densities(pattern, u, i, beta, gamma, radius, area):
    def f(x):
        close = sum(math.dist(p, q) < radius for p, q in itertools.combinations(x, 2))
        return beta ** len(x) * gamma**close

    x, n = list(pattern), len(pattern)
    return f([*x, u]) / f(x) * area / (n + 1), f(x[:i] + x[i + 1 :]) / f(x) * n / area


def step_with(birth, death, pattern, radius, side, rng):
    x, v = pattern.tolist(), rng.random()
    if v < min(1, birth) / 2:
        u = [side * rng.random(), side * rng.random()]
        return x if neighbors(x, u, radius) else [u, *x]
    if x and 1 - v < min(1, death) / 2:
        x.pop(int(len(x) * rng.random()))
    return x


@wrong("13-hard-core-step", "there are n + 1 points")
def birth_divided_by_n(pattern, beta, radius, side, rng):
    n, mass = len(pattern), beta * side**2
    return step_with(mass / max(n, 1), n / mass, pattern, radius, side, rng)


@wrong("13-hard-core-step", "area of the square is missing")
def unit_square_assumed(pattern, beta, radius, side, rng):
    return step_with(beta / (len(pattern) + 1), len(pattern) / beta, pattern, radius, side, rng)


@right("13-hard-core-step")
def one_uniform_for_coin_and_acceptance(pattern, beta, radius, side, rng):
    n, mass = len(pattern), beta * side**2
    return step_with(mass / (n + 1), n / mass, pattern, radius, side, rng)


def log_intensities(centers, cases, alpha, sigma, epsilon):
    z = np.full(len(cases), epsilon)
    for center in centers:
        z += alpha * stats.multivariate_normal(center, sigma**2).pdf(cases)
    return np.log(z).sum()


def log_gain(u, centers, *model):
    return log_intensities([*centers, u], *model) - log_intensities(centers, *model)


@wrong("13-center-posterior", "depends on x")
def exponential_dropped(u, centers, cases, rho, alpha, sigma, epsilon):
    return math.log(rho) + log_gain(u, centers, cases, alpha, sigma, epsilon)


@wrong("13-center-posterior", "could have been seen")
def edge_ignored(u, centers, cases, rho, alpha, sigma, epsilon):
    return math.log(rho) - alpha + log_gain(u, centers, cases, alpha, sigma, epsilon)


@right("13-center-posterior")
def from_two_likelihoods(u, centers, cases, rho, alpha, sigma, epsilon):
    shares = [math.erf((1 - c) / sigma / 2**0.5) + math.erf(c / sigma / 2**0.5) for c in u]
    gain = log_gain(u, centers, cases, alpha, sigma, epsilon)
    return math.log(rho) - alpha * math.prod(shares) / 4 + gain


def family_by_family(n_parents, n_children, sigma, rng):
    found = []
    for _ in range(n_parents):
        parent = rng.uniform(-6 * sigma, 1 + 6 * sigma, 2)
        for _ in range(n_children()):
            x, y = parent + sigma * rng.normal(size=2)
            if 0 <= x <= 1 and 0 <= y <= 1:
                found.append((x, y))
    return found


@right("13-clusters")
def child_by_child(rho, alpha, sigma, rng):
    n_parents = rng.poisson(rho * (1 + 12 * sigma) ** 2)
    return sorted(family_by_family(n_parents, lambda: rng.poisson(alpha), sigma, rng))


@wrong("13-clusters", "Wrong law")
def fixed_number_of_parents(rho, alpha, sigma, rng):
    n_parents = round(rho * (1 + 12 * sigma) ** 2)
    return family_by_family(n_parents, lambda: rng.poisson(alpha), sigma, rng)


@wrong("13-clusters", "Wrong law")
def sigma_as_the_typical_distance(rho, alpha, sigma, rng):
    return a_wide_margin(rho, alpha, sigma / math.sqrt(2), rng)


@wrong("13-ripley", "distance r counts")
def strictly_closer(pattern, width, height, r):
    return pair_by_pair(pattern, width, height, r - 1e-12)


@wrong("13-birth-death-ratios", "not closer than it")
def a_tie_counts(pattern, u, i, beta, gamma, radius, area):
    return from_whole_densities(pattern, u, i, beta, gamma, radius + 1e-12, area)


@wrong("13-hard-core-step", "change in the count")
def distances_on_a_torus(pattern, beta, radius, side, rng):
    x = one_uniform_for_coin_and_acceptance(pattern, beta, radius, side, rng)
    if len(x) > len(pattern):
        gaps = np.abs(pattern - x[0])
        return pattern if np.any(np.hypot(*np.minimum(gaps, side - gaps).T) < radius) else x
    return x


@wrong("13-center-posterior", "expected")
def centers_outside_dropped(u, centers, *model):
    return from_two_likelihoods(u, in_square(centers), *model)


@wrong("13-clusters", "larger than the square")
def a_margin_of_one(rho, alpha, sigma, rng):
    return in_square(children_of_a_larger_square(rho, alpha, sigma, 1, rng))


@wrong("13-clusters", "margin is too narrow")
def a_margin_of_two_deviations(rho, alpha, sigma, rng):
    return in_square(children_of_a_larger_square(rho, alpha, sigma, 2 * sigma, rng))


@right("13-clusters")
def a_margin_of_three_deviations(rho, alpha, sigma, rng):
    return in_square(children_of_a_larger_square(rho, alpha, sigma, 3 * sigma, rng))


@wrong("13-positive-poisson", "Wrong law")
def always_one_for_a_small_mean(mean, n, rng):
    sizes = np.arange(1, 70 if mean > 0.1 else 2)
    p = stats.poisson.pmf(sizes, mean)
    return rng.choice(sizes, n, p=p / p.sum())
