"""The tests of set 21: Adaptive importance sampling."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.rare"]

# Small chains, each with a matrix of costs. The last row of the costs may hold anything.
COIN = np.array([[0.75, 0.25], [0, 1]]), np.array([[2.0, 3], [5, 7]])
SPARSE = (
    np.array([[0, 0.5, 0.5], [0.25, 0.75, 0], [0, 0, 1]]),
    np.array([[1, 2, 4], [3, 1, 2], [1] * 3]),
)


def random_chain(rng: np.random.Generator, d: int) -> tuple[FloatArray, FloatArray]:
    """A transition matrix, with a chance of absorption between 0.4 and 0.6 a step, and costs."""
    ends = rng.uniform(0.4, 0.6, (d, 1))
    rows = np.hstack([(1 - ends) * rng.dirichlet([4] * d, d), ends])
    return np.vstack([rows, np.eye(d + 1)[-1]]), rng.uniform(1, 3, (d + 1, d + 1))


def series(matrix: FloatArray, terms: FloatArray) -> FloatArray:
    """The sum over n of matrix**n @ terms, on the states that are not absorbing."""
    return np.asarray(np.linalg.solve(np.eye(len(matrix) - 1) - matrix[:-1, :-1], terms[:-1]))


def costs(p: FloatArray, s: FloatArray) -> FloatArray:
    return series(p, np.sum(p * s, axis=1))


@define("21-costs", points=1, off_limits=[*LIBRARY, "stochsim.markov"])
def judge_expected_costs(check: Check, expected_costs: Answer) -> None:
    slow = np.array([[0.5, 0.5, 0], [0.5, 0.5 - 1 / 128, 1 / 128], [0, 0, 1]]), SPARSE[1] + 0.5
    inputs = [COIN, SPARSE, slow, *(random_chain(check.rng, d) for d in (3, 12))]
    mistakes: dict[str, Answer] = {
        "The cost of the last move is left out.": lambda p, s: series(
            p, (p * s)[:, :-1].sum(axis=1)
        ),
        "The matrix is transposed.": lambda p, s: series(p.T, (p * s).sum(axis=1)),
        "The costs are transposed.": lambda p, s: costs(p, s.T),
        "The costs are not weighted by their probabilities.": lambda p, s: series(p, s.sum(axis=1)),
        "This is the mean number of moves.": lambda p, s: costs(p, 0 * s + 1),
    }
    hint = "A path may be very long, and all of its moves count."
    check.agrees(expected_costs, costs, inputs, mistakes=mistakes, hint=hint, rtol=1e-3)


@define("21-kernel", points=2, off_limits=LIBRARY)
def judge_guided_kernel(check: Check, guided_kernel: Answer) -> None:
    def kernel(p: FloatArray, s: FloatArray, guess: FloatArray, slip: str = "") -> FloatArray:
        g = np.append(guess, 0)
        slipped = {"no cost": p * g, "left": p * (s + g[:, None]), "no p": s + g}
        weights = slipped.get(slip, p * (s + g))
        q = weights / (g if slip == "guess" else weights.sum(axis=1))[:, None]
        return np.vstack([q[:-1], p[-1]])

    inputs: list[tuple[Any, ...]] = [(*COIN, np.array([4.5])), (*SPARSE, np.array([2, 5]))]
    inputs.append((*SPARSE, np.array([2.5, 0.75])))
    inputs.append((COIN[0], np.array([[0.002, 0.001], [0, 0.003]]), np.array([0.004])))
    inputs += [(*random_chain(check.rng, d), check.rng.uniform(0.2, 9, d)) for d in (2, 12)]
    slips = {
        "The cost of the move is left out, so the chain is never absorbed.": "no cost",
        "The guess is taken at the state left, not at the state reached.": "left",
        "The rows are divided by the guess, which is their sum only if it is exact.": "guess",
        "The probabilities p are left out.": "no p",
    }
    mistakes = {cause: partial(kernel, slip=slip) for cause, slip in slips.items()}
    check.agrees(guided_kernel, kernel, inputs, mistakes=mistakes)


@define("21-score", points=2, off_limits=LIBRARY)
def judge_step_score(check: Check, step_score: Answer) -> None:
    def score(path: list[int], *matrices: FloatArray, weights: Answer = np.cumprod) -> float:
        p, q, s = (matrix[path[:-1], path[1:]] for matrix in matrices)
        return float(s @ weights(p / q))

    q = np.array([[0, 0.75, 0.25], [0.5, 0.5, 0], [0, 0, 1]])
    inputs = [(path, SPARSE[0], q, SPARSE[1]) for path in ([0, 2], [1, 0, 2], [0, 1, 1, 1, 0, 2])]
    for d, length in [(1, 3), (4, 9), (3, 120)]:
        (p, s), (other, _) = (random_chain(check.rng, d) for _ in range(2))
        share = min(1, 5 / length)  # which keeps the weights of a long path near 1
        path = [*check.rng.integers(d, size=length).tolist(), d]
        inputs.append((path, p, p + share * (other - p), s))
    slips: dict[str, Answer] = {
        "The weight lags: it must include the move that is paid.": lambda r: r.cumprod() / r,
        "Each cost has the ratio of its own move, without the earlier ones.": lambda r: r,
        "This is the weight of the whole path: unbiased, but noisier.": lambda r: r.prod() + 0 * r,
        "The ratio is upside down.": lambda r: 1 / r.cumprod(),
    }
    mistakes = {cause: partial(score, weights=weights) for cause, weights in slips.items()}
    check.agrees(step_score, score, inputs, mistakes=mistakes)


@define("21-variance", points=3, off_limits=LIBRARY)
def judge_score_variances(check: Check, score_variances: Answer) -> None:
    def variances(p: FloatArray, q: FloatArray, s: FloatArray, slip: str = "") -> FloatArray:
        mu, k = np.append(costs(p, s), 0), p**2 / np.where(q > 0, q, 1)
        first = np.sum(k * (s + mu) ** 2, axis=1) - mu**2
        found = series({"p": p, "q": q, "first": 0 * p}.get(slip, k), first)
        return found + (slip == "square") * mu[:-1] ** 2

    p, s = np.array([[0.5, 0.5], [0, 1]]), np.array([[1, 2], [0, 0]])
    inputs = [(p, np.array([[stay, 1 - stay], [0, 1]]), s) for stay in (0.375, 0.5, 2 / 3)]
    for d in (2, 3, 12):
        (p, s), (other, _) = (random_chain(check.rng, d) for _ in range(2))
        inputs.append((p, 0.65 * p + 0.35 * other, s))  # the rows of p**2 / q stay below 1
    squared = "The later variance comes with a squared weight, so by p**2 / q"
    slips = {
        "This is the mean square, not the variance.": "square",
        "This is the variance due to the first move alone.": "first",
        f"{squared} and not by p.": "p",
        f"{squared} and not by q.": "q",
    }
    mistakes = {cause: partial(variances, slip=slip) for cause, slip in slips.items()}
    check.agrees(score_variances, variances, inputs, mistakes=mistakes, atol=5e-4)
    slow = np.array([[255 / 256, 1 / 256], [0, 1]])
    hint = "A path may be very long, and all of its moves count."
    check.agrees(score_variances, variances, [(slow, slow.copy(), COIN[1])], hint=hint, rtol=1e-2)


@define("21-iteration", points=4, off_limits=LIBRARY)
def judge_learn(check: Check, learn: Answer) -> None:
    a = check.rng.uniform(0.4, 0.6)

    def fork(start: int, guess: Any, floor: float, n_rounds: int, n: int, times: int) -> None:
        """From `start` the chain ends at once, or by way of the other state, whose cost is 1.5."""
        other, p, s = 1 - start, np.eye(3)[[2, 2, 2]], np.array([[1, 1, 1.5], [1, 1, 1.5], [0] * 3])
        p[start, [other, 2]], s[start, [other, 2]] = [a, 1 - a], [2, 5]
        runs = check.rows(check.repeat(learn, p, s, guess, floor, n_rounds, n, times=times), (2,))
        settled = max(1.5, floor)
        check.close(runs[-1, other], settled, f"state {other}", hint=hints[floor > 1.5])
        ahead = 2 + (guess[other] if n_rounds == 1 else settled)
        detour = a * ahead / (a * ahead + 5 * (1 - a))
        low, high = 3.5 * a / detour, 5 * (1 - a) / (1 - detour)
        counts = n * (runs[:, start] - high) / (low - high)
        worst = np.argmax(np.abs(counts - np.round(counts).clip(0, n)))
        check.require(
            abs(counts[worst] - np.round(counts[worst]).clip(0, n)) < 0.01,
            f"{check.last_call} gave {runs[worst, start]:.5g} for state {start}. Its last round "
            f"should average {n} score(s), each {low:.5g} or {high:.5g}.",
            hint=hints[floor > 1.5],
        )
        what = f"the number of paths from state {start} by way of state {other}"
        check.law(np.round(counts), stats.binom(n, detour), what)

    hints = [
        "A round draws all its paths from the kernel of one guess, and weights them.",
        "The floor applies after each round. The next one starts from the raised guess, and must "
        "forget the scores of earlier rounds.",
    ]
    fork(0, check.rng.uniform([1, 8], [2, 9]), 0.5, 1, 1, times=300)
    fork(1, np.array([9, 2]), 1, 1, 7, times=1500)
    fork(0, np.array([3.0, 12.0]), 2.5, 2, 3, times=300)

    # The exact guess has no variance, however long the paths: about 1,000 moves here.
    slow, s = np.array([[511 / 512, 1 / 512], [0, 1]]), np.array([[0.5, 256.5], [3, 3]])
    hint = "A path goes on until it is absorbed, and pays nothing after that."
    found = check.run(learn, slow, s, np.array([512.0]), 1.0, 1, 10)
    check.close(found, [512.0], hint=hint, rtol=2e-3)
    found = check.run(learn, *COIN, np.array([60.0]), 50.0, 1, 20)  # every score is below 48
    check.close(found, [50.0], hint=hints[1])

    # One round gains a factor of ten or so here, so eight leave four digits in nearly every run.
    p, s = random_chain(check.rng, 3)
    runs = check.rows(check.repeat(learn, p, s, np.ones(3), 1.0, 8, 30, times=9), (3,))
    errors = np.abs(runs - costs(p, s)).max(axis=1)
    hint = (
        f"The typical error is {np.median(errors):.1g}. Each round must build its kernel from the "
        "latest guess, and forget the scores of earlier rounds."
    )
    check.probability(errors < 1e-4, (0.95, 1), "eight rounds give four digits", hint=hint)


@define("21-projection", points=2, off_limits=LIBRARY)
def judge_project(check: Check, project: Answer) -> None:
    def fit(basis: FloatArray, states: list[int], means: FloatArray, floor: float) -> FloatArray:
        return np.maximum(basis @ np.linalg.pinv(basis[states]) @ means, floor)

    def kept(basis: FloatArray, states: list[int], means: FloatArray, floor: float) -> FloatArray:
        found = fit(basis, states, means, floor)
        found[states] = np.maximum(means, floor)
        return found

    line = np.array([[1, 0], [1, 1], [1, 2], [1, 3]])
    inputs: list[tuple[Any, ...]] = [
        (np.array([[1.0], [2], [0.1]]), [1], np.array([3.0]), 0.5),
        (line, [2, 0], np.array([2, 7]), 1),
        (line, [0, 3, 1], np.array([6.0, 0.5, 3]), 1.5),
    ]
    for d, k, size in [(9, 2, 9), (120, 4, 30)]:
        basis, states = check.rng.normal(size=(d, k)), check.rng.permutation(d)[:size].tolist()
        means = np.abs(basis[states].sum(axis=1)) + check.rng.uniform(0.1, 1, size)
        inputs.append((basis, states, means, 0.05))
    mistakes: dict[str, Answer] = {
        "The floor is not applied to the fitted values.": (
            lambda basis, states, means, floor: fit(basis, states, means, -np.inf)
        ),
        "The simulated states keep their own means. They take the fit too.": kept,
        "The means are raised to the floor before the fit. Only the result is.": (
            lambda basis, states, means, floor: fit(basis, states, np.maximum(means, floor), floor)
        ),
        "The columns are not orthonormal, so the fit needs a linear system.": (
            lambda basis, states, means, floor: np.maximum(basis @ basis[states].T @ means, floor)
        ),
    }
    check.agrees(project, fit, inputs, mistakes=mistakes, atol=2e-4)
