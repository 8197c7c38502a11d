"""The tests of set 9: Gibbs measures and random fields."""

from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.fields", "stochsim.mcmc"]


def near(spins: Any, *, wraps: bool = True) -> Any:
    """The sums of the four neighbours, along the last two axes."""
    border = [(0, 0)] * (spins.ndim - 2) + [(1, 1)] * 2
    s = np.pad(spins, border, "wrap") if wraps else np.pad(spins, border)
    return s[..., :-2, 1:-1] + s[..., 2:, 1:-1] + s[..., 1:-1, :-2] + s[..., 1:-1, 2:]


def agreement(spins: Any, *, wraps: bool = True) -> Any:
    """The number of like pairs of neighbours, less that of unlike ones."""
    return np.sum(spins * near(spins, wraps=wraps), axis=(-2, -1)) // 2


def all_states(shape: tuple[int, ...]) -> Any:
    """State k has a -1 for each binary digit 1 of k."""
    n = shape[0] * shape[1]
    return (1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)).reshape(-1, *shape)


def read_spins(check: Check, results: list[Any], shape: tuple[int, ...]) -> IntArray:
    spins = check.rows(results, shape)
    check.require(np.isin(spins, (-1, 1)).all(), "Some entries are neither -1 nor +1.")
    return spins.astype(int)


@define("09-energy", points=1, off_limits=LIBRARY)
def judge_ising_energy(check: Check, ising_energy: Answer) -> None:
    def energy(spins: IntArray, h: float, wraps: bool = True) -> float:
        return float(-agreement(spins, wraps=wraps) - h * spins.sum())

    mistakes: dict[str, Answer] = {
        "Each edge is counted twice, once from each end.": lambda s, h: 2 * energy(s, h / 2),
        "The edges that wrap round the torus are missing.": partial(energy, wraps=False),
        "The term in h was halved along with the pairs.": lambda s, h: energy(s, h / 2),
        "The sign is wrong: agreement lowers the energy.": lambda s, h: -energy(s, h),
        "The sign of the term in h is wrong.": lambda s, h: energy(s, -h),
    }
    inputs = [(np.ones((3, 3), int), 0.5), (np.array([[1, -1, -1], [-1, -1, 1], [-1] * 3]), 2)]
    for shape, h, p in [
        ((9, 14), 0.7, 0.85),
        ((7, 4), -0.3, 0.2),
        ((3, 5), 0, 0.5),
        ((20, 20), 1.1, 0.9),
    ]:
        inputs.append((check.rng.choice([1, -1], shape, p=[p, 1 - p]), h))
    check.agrees(ising_energy, energy, inputs, mistakes=mistakes, atol=1e-3)


@define("09-conditional", points=1, off_limits=LIBRARY)
def judge_chance_up(check: Check, chance_up: Answer) -> None:
    def chance(spins: IntArray, i: int, j: int, beta: float, h: float, wraps: bool = True) -> Any:
        return special.expit(2 * beta * (near(spins, wraps=wraps)[i, j] + h))

    mistakes: dict[str, Answer] = {
        "A factor 2 is missing: the spin goes from -1 to +1.": (
            lambda s, i, j, beta, h: chance(s, i, j, beta / 2, h)
        ),
        "This is the probability of -1.": lambda *args: 1 - chance(*args),
        "This is the probability of the present value, which must not matter.": (
            lambda s, i, j, beta, h: chance(s, i, j, beta * s[i, j], h)
        ),
        "h is part of H, so beta multiplies it too.": (
            lambda s, i, j, beta, h: special.expit(2 * beta * near(s)[i, j] + 2 * h)
        ),
        "The neighbours across the edges of the torus are missing.": partial(chance, wraps=False),
    }
    small = np.array([[1, 1, -1], [1, -1, 1], [-1, -1, 1]])
    inputs = [(small, 1, 1, 0.25, 0.5), (small, 0, 2, 0, 1), (small, 2, 1, 2, -1)]
    for shape in [(4, 6), (5, 3)]:
        for i, j in np.ndindex(shape):
            for spins in np.multiply.outer([1, -1], check.rng.choice([-1, 1], shape)):
                inputs.append((spins, i, j, check.rng.uniform(0.2, 0.6), check.rng.uniform(-1, 1)))
    check.agrees(chance_up, chance, inputs, mistakes=mistakes, atol=1e-6)


@define("09-maximum-entropy", points=2, off_limits=LIBRARY)
def judge_most_spread(check: Check, most_spread: Answer) -> None:
    drawn, beta = (
        check.rng.permutation(np.arange(6) + check.rng.uniform(0, 0.8, 6)),
        check.rng.uniform(0.4, 0.9),
    )
    usual = "The law is a Gibbs measure, with one probability for each entry of `energies`."
    negative = "This mean is above that of the uniform law, so beta is negative."
    large = "exp overflows or underflows here, unless the energies are shifted first."
    close = "Energies that are close together may need a large beta."
    for energies, b, hint in [
        (np.array([0.0, 1.0]), np.log(3), usual),
        (np.array([2, 0, 1, 0, 2, 2]), 0.5, usual),
        (drawn, beta, usual),
        (drawn - 3, -beta, negative),
        (np.array([1.0, 2.0, 3.0]), 0, "This is the mean of the uniform law."),
        (drawn + 5000, beta, large),
        (drawn - 3000, -beta, large),
        (np.array([0.5, 0.25, 0.375, 0.75]), 14, close),
        (np.array([0.5, 0.25, 0.375, 0.625]), -12, close),
    ]:
        law = special.softmax(-b * energies)
        found = check.call(most_spread, energies, float(law @ energies))
        check.close(found, law, rtol=1e-4, atol=1e-5, hint=hint)


@define("09-sweep", points=3, off_limits=LIBRARY)
def judge_heat_bath_sweep(check: Check, heat_bath_sweep: Answer) -> None:
    def sweep(starts: Any, beta: float) -> IntArray:
        results = check.each(heat_bath_sweep, [(start, beta) for start in starts])
        return read_spins(check, results, starts[0].shape)

    ends = sweep([np.ones((4, 5), int)] * 400, 0)
    what = "the number of + spins after a sweep at beta = 0"
    hint = "Every site must be redrawn, each with its own random number."
    check.law(np.sum(ends > 0, axis=(1, 2)), stats.binom(20, 0.5), what, hint=hint)
    for shape in [(4, 5), (5, 4), (3, 3), (4, 6)]:
        stuck = np.argwhere(np.all(sweep([np.ones(shape, int)] * 50, 0) > 0, axis=0)).tolist()
        message = f"In 50 sweeps at beta = 0, the spins at {stuck} never changed."
        check.require(not stuck, message, hint=hint)

    together = "Two neighbours must not be redrawn at the same time."
    odd = "On a torus with an odd side, a colour of the chequerboard holds neighbours."
    bands = np.array([[1] * 3, [1] * 3, [-1] * 3, [-1] * 3])
    # In any order, nothing changes only if each spin keeps its value among its first neighbours.
    for start, beta, times in [
        (np.ones((3, 3), int), 0.32, 4000),
        (bands, 0.7, 3000),
        (bands.T, 0.6, 800),
    ]:
        margins = beta * start * near(start)
        mistakes = {
            "A factor 2 is missing from the log odds.": special.expit(margins).prod(),
            "The neighbours across the edges of the torus are missing.": (
                special.expit(2 * beta * start * near(start, wraps=False)).prod()
            ),
        }
        check.probability(
            np.all(sweep([start] * times, beta) == start, axis=(1, 2)),
            special.expit(2 * margins).prod(),
            "a sweep changes no spin",
            mistakes=mistakes,
            hint="Each spin is redrawn exactly once, given its four neighbours on the torus.",
        )

    for shape, n, hint in [
        ((4, 4), 1000, together),
        ((3, 4), 3000, odd),
        ((4, 3), 3000, odd),
        ((3, 3), 2000, odd),
    ]:
        beta, states = check.rng.uniform(0.24, 0.27), all_states(shape)
        law = special.softmax(beta * agreement(states))
        ends = sweep(states[check.rng.choice(len(law), n, p=law)], beta)
        for where, pairs in [
            ("", lambda s: (2 * s[0].size - agreement(s)) // 2),
            (" in the first and last rows", lambda s: np.sum(s[:, 0] != s[:, -1], axis=1)),
            (" in the first and last columns", lambda s: np.sum(s[..., 0] != s[..., -1], axis=1)),
        ]:
            what = f"the number of unlike neighbours{where}, after a sweep from equilibrium"
            count: Answer = pairs
            check.law(count(ends), np.bincount(count(states), law), what, hint=hint)

    # In the cold, wide bands stay and lone spins give way, but for a chance of 1e-11.
    cold = np.repeat([1, -1], [9, 8]) * np.ones((12, 1), int)
    spotted = cold.copy()
    spotted[[0, 11, 5], [4, 12, 3]] *= -1
    hint = "At so large a beta, each spin follows the majority of its neighbours."
    check.close(check.run(heat_bath_sweep, spotted, 8.0), cold, hint=hint)


def random_scan(log_weights: FloatArray, start: int, n_sweeps: int) -> Any:
    """The law over `all_states` after sweeps whose sites are drawn with replacement."""
    rows, n = np.arange(len(log_weights)), len(log_weights).bit_length() - 1
    others, law = rows ^ 2 ** np.arange(n)[:, None], 1.0 * (rows == start)
    chances = special.expit(log_weights - log_weights[others])
    for _ in range(n * n_sweeps):
        law = np.mean(chances * (law + law[others]), axis=0)
    return law


@define("09-denoising", points=3, off_limits=LIBRARY)
def judge_restore(check: Check, restore: Answer) -> None:
    def draw(noisy: IntArray, beta: float, eps: float, n_sweeps: int, times: int) -> IntArray:
        results = check.repeat(restore, noisy, beta, eps, n_sweeps, times=times)
        return read_spins(check, results, noisy.shape)

    def log_weights(noisy: IntArray, beta: float, eps: float, wraps: bool = False) -> Any:
        """Of the pictures ``noisy * all_states``, of which the first is ``noisy``."""
        signs = all_states(noisy.shape)
        changed = np.sum(signs < 0, axis=(1, 2))
        return beta * agreement(noisy * signs, wraps=wraps) + special.logit(eps) * changed

    # Near beta = 0, one sweep shows whether it visits every site or draws them with replacement.
    # In the second case the changes are negatively associated, and `mean` remains valid.
    noisy, eps = check.rng.choice([-1, 1], (160, 200)), 0.42
    changes, visited = draw(noisy, 1e-7, eps, 1, 1) != noisy, -np.expm1(-1)
    is_random = changes.mean() < 0.7 * eps
    mistakes: dict[str, Any] = {
        "The log odds of the data are doubled.": special.expit(2 * special.logit(eps)),
        "The data are used only as a start, or beta multiplies their term.": 0.5,
    }
    what = "the share of the pixels that one sweep changes when beta is almost 0"
    check.mean(changes, eps * (visited if is_random else 1), what, std=0.5, mistakes=mistakes)

    # After 12 sweeps that visit every site, what remains of the start is far too small to be seen.
    beta, eps = check.rng.uniform(0.38, 0.42), check.rng.uniform(0.2, 0.24)
    noisy = np.array([[1, -1, 1], [-1, 1, -1]]) * check.rng.choice([-1, 1])
    ends, states = draw(noisy, beta, eps, 12, 1500), noisy * all_states(noisy.shape)
    logs = {
        "": log_weights(noisy, beta, eps),
        "The neighbours count for 2 * beta in the log odds.": log_weights(noisy, beta / 2, eps),
        "The picture does not wrap round.": log_weights(noisy, beta, eps, wraps=True),
    }
    laws = {k: random_scan(v, 0, 12) if is_random else special.softmax(v) for k, v in logs.items()}
    statistics: dict[str, Answer] = {
        "the number of unlike neighbours": lambda s: (7 - agreement(s, wraps=False)) // 2,
        "the number of pixels changed": lambda s: np.sum(s != noisy, axis=(1, 2)),
        "the changes as a binary number": lambda s: (s != noisy).reshape(-1, 6) @ 2 ** np.arange(6),
    }
    hint = "A pixel is redrawn given its present neighbours, and the data as they were observed."
    for what, count in statistics.items():
        mistakes = {cause: np.bincount(count(states), law) for cause, law in laws.items()}
        check.law(count(ends), mistakes.pop(""), what, mistakes=mistakes, hint=hint)

    for noisy, beta, eps, times in [
        (np.ones((4, 3), int), 0.5, 0.45, 6000),
        (np.array([[-1, -1, 1, 1]]), 1, 0.15, 1500),
    ]:
        margins = 2 * beta * noisy * near(noisy, wraps=False) - special.logit(eps)
        by_chance = random_scan(log_weights(noisy, beta, eps), 0, 1)[0]
        check.probability(
            np.all(draw(noisy, beta, eps, 1, times) == noisy, axis=(1, 2)),
            by_chance if is_random else special.expit(margins).prod(),
            "one sweep changes no pixel",
            hint="The chain starts from `noisy`, and makes exactly n_sweeps sweeps.",
        )


@define("09-pseudo-likelihood", points=2, off_limits=LIBRARY)
def judge_fit_beta(check: Check, fit_beta: Answer) -> None:
    def fitted(spins: IntArray, wraps: bool = True) -> Any:
        sums = near(spins, wraps=wraps)
        return optimize.brentq(lambda b: np.sum(sums * (spins - np.tanh(b * sums))), -5, 5)

    # The pictures are fixed but for a shift, so that their maxima surely lie between 0 and 2.
    rng, pictures = np.random.default_rng(9), []
    for shape, beta in [((24, 30), 0.1), ((18, 21), 0.35), ((4, 60), 0.42)]:
        spins = rng.choice([-1, 1], shape)
        for _ in range(30):
            redrawn = np.where(rng.logistic(size=shape) < 2 * beta * near(spins), 1, -1)
            spins = np.where(rng.random(shape) < 0.3, redrawn, spins)
        pictures.append(np.roll(spins, check.rng.integers(18, size=2), (0, 1)))
    for n_bands, width in [(2, 5), (8, 19)]:  # bands with one flaw, whose beta is large
        pictures.append(np.repeat((-1) ** np.arange(n_bands), 2)[:, None] * np.ones(width, int))
        pictures[-1][0, 1] = -1
    mistakes: dict[str, Answer] = {
        "This is 2 * beta: the spin goes from -1 to +1.": lambda spins: 2 * fitted(spins),
        "The neighbours across the edges of the torus are missing.": partial(fitted, wraps=False),
    }
    hint = "Each factor is the probability of the spin that was seen, given all four neighbours."
    inputs = [(spins,) for spins in pictures]
    agrees = partial(check.agrees, fit_beta, fitted, rtol=0, atol=1e-3)
    agrees(inputs[:-1], mistakes=mistakes, hint=hint)
    agrees(inputs[-1:], hint="The maximum may lie anywhere between 0 and 2.")
