import itertools
import math

import numpy as np
from scipy import optimize

from stochsim import fields
from tests.answers import right, wrong


def around(spins):
    return sum(np.roll(spins, shift, axis) for shift in (1, -1) for axis in (0, 1))


def inside(spins):
    total = np.zeros(spins.shape)
    total[1:] += spins[:-1]
    total[:-1] += spins[1:]
    total[:, 1:] += spins[:, :-1]
    total[:, :-1] += spins[:, 1:]
    return total


@wrong("09-energy", "counted twice")
def edges_counted_twice(spins, h):
    return -np.sum(spins * around(spins)) - h * spins.sum()


@wrong("09-energy", "wrap round")
def open_edges(spins, h):
    pairs = np.sum(spins[1:] * spins[:-1]) + np.sum(spins[:, 1:] * spins[:, :-1])
    return -pairs - h * spins.sum()


@wrong("09-energy", "halved")
def field_halved(spins, h):
    return -np.sum(spins * (around(spins) + h)) / 2


@wrong("09-energy", "off limits")
def library_energy(spins, h):
    return fields.Ising(spins.shape, 1, field=h).energy([spins])[0]


@right("09-energy")
def counts_disagreements(spins, h):
    n, m = spins.shape
    unlike = sum(
        int(spins[i, j] != spins[i - 1, j]) + int(spins[i, j] != spins[i, j - 1])
        for i, j in itertools.product(range(n), range(m))
    )
    return 2 * unlike - 2 * n * m - h * spins.sum()


@wrong("09-conditional", "factor 2")
def half_the_log_odds(spins, i, j, beta, h):
    return 1 / (1 + np.exp(-beta * (around(spins)[i, j] + h)))


@wrong("09-conditional", "beta multiplies")
def field_outside_beta(spins, i, j, beta, h):
    return 1 / (1 + np.exp(-2 * beta * around(spins)[i, j] - 2 * h))


@wrong("09-conditional", "the present value")
def chance_of_the_current_value(spins, i, j, beta, h):
    return 1 / (1 + np.exp(-2 * beta * spins[i, j] * (around(spins)[i, j] + h)))


@right("09-conditional")
def two_whole_energies(spins, i, j, beta, h):
    weights = []
    for spins[i, j] in (1, -1):
        weights.append(math.exp(beta * np.sum(spins * (around(spins) / 2 + h))))
    return weights[0] / sum(weights)


def bisect(energies, mean, low, high):
    for _ in range(60):
        beta = (low + high) / 2
        law = np.exp(-beta * energies) / np.exp(-beta * energies).sum()
        low, high = (beta, high) if law @ energies > mean else (low, beta)
    return law


@wrong("09-maximum-entropy", "beta is negative")
def positive_beta_only(energies, mean):
    return bisect(energies - energies.min(), mean - energies.min(), 0, 20)


@wrong("09-maximum-entropy", "overflow")
def energies_not_shifted(energies, mean):
    return bisect(energies, mean, -20, 20)


@right("09-maximum-entropy")
def minimises_the_dual(energies, mean):
    beta = optimize.minimize_scalar(lambda b: np.exp(-b * (energies - mean)).sum()).x
    weights = np.exp(-beta * (energies - mean))
    return list(weights / weights.sum())


def redrawn(log_odds, rng):
    return np.where(rng.random(log_odds.shape) < 1 / (1 + np.exp(-log_odds)), 1, -1)


def wrapped(s):
    """As `around`, and quicker on a tiny array."""
    i, j = np.arange(len(s)), np.arange(s.shape[1])
    return s[i - 1] + s[i + 1 - len(i)] + s[:, j - 1] + s[:, j + 1 - len(j)]


@wrong("09-sweep", "at the same time")
def all_sites_at_once(spins, beta, rng):
    return redrawn(2 * beta * wrapped(spins), rng)


@wrong("09-sweep", "odd side")
def chequerboard_on_any_torus(spins, beta, rng):
    black = np.add.outer(*map(np.arange, spins.shape)) % 2 == 0
    for color in (black, ~black):
        spins = np.where(color, redrawn(2 * beta * wrapped(spins), rng), spins)
    return spins


@wrong("09-sweep", "Every site must be redrawn")
def sites_drawn_with_replacement(spins, beta, rng):
    n, m = spins.shape
    for i, j in rng.integers((n, m), size=(n * m, 2)):
        near = spins[i - 1, j] + spins[(i + 1) % n, j] + spins[i, j - 1] + spins[i, (j + 1) % m]
        spins[i, j] = 1 if rng.random() < 1 / (1 + math.exp(-2 * beta * near)) else -1
    return spins


@right("09-sweep")
def shuffled_order(spins, beta, rng):
    (n, m), s = spins.shape, spins.tolist()
    for site in rng.permutation(n * m).tolist():
        i, j = divmod(site, m)
        near = s[i - 1][j] + s[(i + 1) % n][j] + s[i][j - 1] + s[i][(j + 1) % m]
        if rng.random() < 1 / (1 + math.exp(2 * beta * near * s[i][j])):
            s[i][j] *= -1
    return s


def gibbs_on_pixels(noisy, coupling, evidence, n_sweeps, rng):
    x = {(i, j): v for i, row in enumerate(noisy.tolist()) for j, v in enumerate(row)}
    seen = dict(x)
    for _ in range(n_sweeps):
        for i, j in reversed(seen):
            near = sum(x.get(k, 0) for k in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)))
            odds = math.exp(coupling * near + evidence * seen[i, j])
            x[i, j] = 1 if rng.random() < odds / (1 + odds) else -1
    return np.reshape(list(x.values()), noisy.shape)


@wrong("09-denoising", "only as a start")
def samples_the_prior(noisy, beta, eps, n_sweeps, rng):
    return gibbs_on_pixels(noisy, 2 * beta, 0, n_sweeps, rng)


@wrong("09-denoising", "are doubled")
def evidence_doubled(noisy, beta, eps, n_sweeps, rng):
    return gibbs_on_pixels(noisy, 2 * beta, 2 * math.log((1 - eps) / eps), n_sweeps, rng)


@wrong("09-denoising", "2 * beta")
def prior_halved(noisy, beta, eps, n_sweeps, rng):
    return gibbs_on_pixels(noisy, beta, math.log((1 - eps) / eps), n_sweeps, rng)


@right("09-denoising")
def backward_scan(noisy, beta, eps, n_sweeps, rng):
    return gibbs_on_pixels(noisy, 2 * beta, math.log(1 / eps - 1), n_sweeps, rng)


def best(agreement):
    def loss(beta):
        return np.log1p(np.exp(-beta * agreement)).sum()

    return optimize.minimize_scalar(loss, bounds=(0, 2)).x


@wrong("09-pseudo-likelihood", "This is 2 * beta")
def logistic_slope(spins):
    return best(spins * around(spins))


@wrong("09-pseudo-likelihood", "edges of the torus")
def borders_ignored(spins):
    return best(2 * spins * inside(spins))


@wrong("09-pseudo-likelihood", "all four")
def two_neighbours(spins):
    return best(2 * spins * (np.roll(spins, 1, 0) + np.roll(spins, 1, 1)))


@right("09-pseudo-likelihood")
def search_on_a_grid(spins):
    values, counts = np.unique(spins * around(spins), return_counts=True)
    betas = np.linspace(0, 2, 4001)
    return betas[np.argmin(np.log1p(np.exp(-2 * np.outer(betas, values))) @ counts)]


@right("09-pseudo-likelihood")
def result_in_an_array(spins):
    agreement = spins * around(spins)

    def loss(beta):
        return np.log1p(np.exp(-2 * beta * agreement)).mean()

    return optimize.minimize(loss, 0.5, bounds=[(0, 2)], tol=1e-12).x


@wrong("09-pseudo-likelihood", "expected")
def searched_up_to_one(spins):
    return min(1, search_on_a_grid(spins))


@right("09-denoising")
def by_colors_in_single_precision(noisy, beta, eps, n_sweeps, rng):
    x, black = noisy.astype(np.float32), np.indices(noisy.shape).sum(axis=0) % 2 == 0
    for color in [black, ~black] * n_sweeps:
        x[color] = redrawn(2 * beta * inside(x) + noisy * math.log(1 / eps - 1), rng)[color]
    return x


@wrong("09-denoising", "one sweep changes no pixel")
def always_ten_sweeps(noisy, beta, eps, n_sweeps, rng):
    return by_colors_in_single_precision(noisy, beta, eps, 10, rng)


@right("09-denoising")
def sites_at_random(noisy, beta, eps, n_sweeps, rng):
    (n, m), x, seen = noisy.shape, np.pad(noisy, 1).tolist(), noisy.tolist()
    for site in rng.integers(n * m, size=n * m * n_sweeps).tolist():
        i, j = divmod(site, m)
        near = x[i][j + 1] + x[i + 2][j + 1] + x[i + 1][j] + x[i + 1][j + 2]
        odds = math.exp(2 * beta * near) * (1 / eps - 1) ** seen[i][j]
        x[i + 1][j + 1] = 1 if rng.random() * (1 + odds) < odds else -1
    return [row[1:-1] for row in x[1:-1]]


@wrong("09-denoising", "as they were observed")
def data_overwritten(noisy, beta, eps, n_sweeps, rng):
    for _ in range(n_sweeps):
        noisy = backward_scan(noisy, beta, eps, 1, rng)
    return noisy


@wrong("09-denoising", "present neighbours")
def all_pixels_at_once(noisy, beta, eps, n_sweeps, rng):
    x = noisy
    for _ in range(n_sweeps):
        x = redrawn(2 * beta * inside(x) + noisy * math.log(1 / eps - 1), rng)
    return x


@wrong("09-sweep", "odd side")
def only_the_rows_checked_for_parity(spins, beta, rng):
    return (shuffled_order if len(spins) % 2 else chequerboard_on_any_torus)(spins, beta, rng)


@wrong("09-sweep", "exactly once")
def two_sweeps(spins, beta, rng):
    return shuffled_order(np.array(shuffled_order(spins, beta, rng)), beta, rng)


@wrong("09-maximum-entropy", "large beta")
def narrow_bracket(energies, mean):
    return bisect(energies - energies.min(), mean - energies.min(), -10, 10)


@wrong("09-sweep", "Every site must be redrawn")
def last_site_left_out(spins, beta, rng):
    last, ends = spins[-1, -1], shuffled_order(spins, beta, rng)
    ends[-1][-1] = last
    return ends
