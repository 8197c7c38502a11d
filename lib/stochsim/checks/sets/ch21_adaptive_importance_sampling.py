"""The tests of set 21: Adaptive importance sampling."""

import numpy as np

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


def random_kernel(check, d):
    """A transition matrix whose last state is absorbing."""
    weights = check.rng.uniform(1, 2, (d + 1, d + 1))
    weights[-1, :-1] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def series(matrix, terms):
    """The sum over n of matrix**n @ terms."""
    return sum(np.linalg.matrix_power(matrix, n) @ terms for n in range(400))


@define("21-costs", points=1, off_limits=["stochsim.rare", "stochsim.markov"])
def judge_expected_costs(check: Check, expected_costs: Answer) -> None:
    for d in (2, 4, 1):
        p, s = random_kernel(check, d), check.rng.uniform(1, 3, (d + 1, d + 1))
        inner, paid = p[:-1, :-1], (p * s)[:-1]
        mistakes = {
            "The cost of the last move is left out.": series(inner, paid[:, :-1].sum(axis=1)),
            "The matrix is transposed.": series(inner.T, paid.sum(axis=1)),
            "The costs are not weighted by their probabilities.": series(inner, s[:-1].sum(axis=1)),
            "This is the mean number of moves.": series(inner, np.ones(d)),
        }
        found = check.call(expected_costs, p, s)
        check.equal(found, series(inner, paid.sum(axis=1)), mistakes=mistakes)


@define("21-kernel", points=2, off_limits=["stochsim.rare"])
def judge_guided_kernel(check: Check, guided_kernel: Answer) -> None:
    for d in (2, 5):
        p, s = random_kernel(check, d), check.rng.uniform(1, 3, (d + 1, d + 1))
        g = np.append(check.rng.uniform(2, 9, d), 0)

        def rows(weights):
            return weights[:-1] / weights[:-1].sum(axis=1, keepdims=True)

        mistakes = {
            "The cost of the move is left out, so the chain is never absorbed.": rows(p * g),
            "The guess is taken at the state left, not at the state reached.": (
                rows(p * (s + g[:, None]))
            ),
            "The rows are divided by the guess, which is their sum only if it is exact.": (
                (p * (s + g))[:-1] / g[:-1, None]
            ),
            "The probabilities p are left out.": rows(s + g),
        }
        q = check.numbers(check.call(guided_kernel, p, s, g[:-1]), p.shape)
        check.equal(q[:-1], rows(p * (s + g)), "the first d rows", mistakes=mistakes)
        check.equal(q[-1], p[-1], "the absorbing state", atol=1e-12)


@define("21-score", points=2, off_limits=["stochsim.rare"])
def judge_step_score(check: Check, step_score: Answer) -> None:
    p, q = random_kernel(check, 4), random_kernel(check, 4)
    s = check.rng.uniform(1, 3, (5, 5))
    for length in (4, 9, 1):
        path = [*check.rng.integers(4, size=length).tolist(), 4]
        costs, ratios = s[path[:-1], path[1:]], p[path[:-1], path[1:]] / q[path[:-1], path[1:]]
        weights = np.exp(np.log(ratios).cumsum())
        mistakes = {
            "The weight lags: it must include the move that is paid.": costs @ (weights / ratios),
            "Each cost has the ratio of its own move, without the earlier ones.": costs @ ratios,
            "This is the weight of the whole path: unbiased, but noisier.": (
                costs.sum() * weights[-1]
            ),
            "The ratio is upside down.": costs @ (1 / weights),
        }
        check.equal(check.call(step_score, path, p, q, s), costs @ weights, mistakes=mistakes)


@define("21-variance", points=3, off_limits=["stochsim.rare"])
def judge_score_variances(check: Check, score_variances: Answer) -> None:
    for d in (2, 3, 1):
        p, s = random_kernel(check, d), check.rng.uniform(1, 3, (d + 1, d + 1))
        q = (p + random_kernel(check, d)) / 2
        mu = np.append(series(p[:-1, :-1], (p * s)[:-1].sum(axis=1)), 0)
        k = p[:-1] ** 2 / q[:-1]
        squares = series(k[:, :-1], np.sum(k * (s**2 + 2 * s * mu)[:-1], axis=1))
        first = np.sum(k * (s + mu)[:-1] ** 2, axis=1) - mu[:-1] ** 2
        mistakes = {
            "This is the mean square, not the variance.": squares,
            "This is the variance due to the first move alone.": first,
            "The later variance comes with a squared weight, so by p**2 / q and not by p.": (
                series(p[:-1, :-1], first)
            ),
            "The later variance comes with a squared weight, so by p**2 / q and not by q.": (
                series(q[:-1, :-1], first)
            ),
        }
        found = check.call(score_variances, p, q, s)
        check.equal(found, squares - mu[:-1] ** 2, mistakes=mistakes, rtol=1e-6)


@define("21-iteration", points=4, off_limits=["stochsim.rare"])
def judge_learn(check: Check, learn: Answer) -> None:
    # From state 0 the chain ends at once, or by way of state 1. One path has two possible scores.
    a, guess = check.rng.uniform(0.4, 0.6), check.rng.uniform([1, 8], [2, 9])
    p, s = np.array([[0, a, 1 - a], [0, 0, 1], [0, 0, 1]]), np.ones((3, 3))
    detour = a * (1 + guess[1]) / (1 + a * guess[1])
    low, high, floor = 2 * a / detour, (1 - a) / (1 - detour), 0.5
    runs = check.numbers(check.repeat(learn, p, s, guess, floor, 1, 1, times=500), (500, 2))
    check.require(
        np.all(np.isclose(runs[:, 0], low) | np.isclose(runs[:, 0], high)),
        f"With one round of one path, the score from state 0 must be {low:.4g} or {high:.4g}.",
        "The paths are not those of the guess's kernel, or their weights are wrong.",
    )
    check.probability(np.isclose(runs[:, 0], low), detour, "a path goes by way of state 1")
    floored = check.run(learn, p, s, guess, 7.0, 1, 1)
    check.equal(floored, [7.0, 7.0], "a high floor", hint="The floor is not applied.")

    # One round gains a factor of ten or so here, so twelve leave six digits in nearly every run.
    p, s = random_kernel(check, 2), check.rng.uniform(1, 2, (3, 3))
    mu = series(p[:-1, :-1], (p * s)[:-1].sum(axis=1))
    runs = check.numbers(check.repeat(learn, p, s, np.ones(2), 1.0, 12, 30, times=9), (9, 2))
    errors = np.abs(runs - mu).max(axis=1)
    hint = (
        f"The typical error is {np.median(errors):.1g}. Each round must build its kernel from the "
        "latest guess, and forget the scores of earlier rounds."
    )
    check.probability(errors < 1e-6, (0.95, 1), "twelve rounds give six digits", hint=hint)


@define("21-projection", points=2, off_limits=["stochsim.rare"])
def judge_project(check: Check, project: Answer) -> None:
    for d, k, states in [(9, 2, [0, 2, 3, 6]), (12, 3, [10, 1, 4, 7, 5])]:
        basis = np.vander(np.arange(d, dtype=float), k, increasing=True)
        means = 20 - 2.5 * np.array(states) + check.rng.uniform(-0.5, 0.5, len(states))
        floor = 3.0
        fit = np.polyval(np.polyfit(states, means, k - 1), np.arange(d))
        kept = fit.copy()
        kept[states] = means
        mistakes = {
            "The floor is not applied to the fitted values.": fit,
            "The simulated states keep their own means. They take the fit too.": kept.clip(floor),
            "The columns are not orthonormal, so the fit needs a linear system.": (
                (basis @ basis[states].T @ means).clip(floor)
            ),
        }
        found = check.call(project, basis, states, means, floor)
        check.equal(found, fit.clip(floor), mistakes=mistakes, rtol=1e-6)
