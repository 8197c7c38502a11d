"""The tests of set 17: Hidden Markov models and particle filters."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim import filtering
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.filtering", "stochsim.montecarlo"]
TWO_STATES = np.array([[0.9, 0.1], [0.4, 0.6]])

Model = tuple[Answer, Answer, Answer]


def counting_model(rng: np.random.Generator, k: int) -> filtering.HiddenMarkovModel:
    """K hidden states that tend to go round in a circle, with Poisson counts."""
    matrix = rng.uniform(0.05, 0.2, (k, k)) + np.eye(k) + np.roll(np.eye(k), 1, axis=1)
    return filtering.HiddenMarkovModel(
        initial=rng.dirichlet([2] * k),
        transition=matrix / matrix.sum(axis=1, keepdims=True),
        emission=filtering.PoissonEmission(2 + np.arange(k) * rng.uniform(1, 1.5)),
    )


def counting_series(rng: np.random.Generator, n: int, k: int) -> tuple[FloatArray, ...]:
    """The first law, the matrix, and the probabilities of n observations in each state."""
    model = counting_model(rng, k)
    y = model.simulate(n, rng=rng).observations
    return model.initial, model.transition, np.exp(model.log_emissions(y))


def filtered(initial: FloatArray, Q: FloatArray, g: FloatArray) -> tuple[FloatArray, float]:
    laws, total = [], 0.0
    for row in g:
        total += np.log(initial @ row)
        laws.append(initial * row / (initial @ row))
        initial = laws[-1] @ Q
    return np.array(laws), total


def smoothed(laws: FloatArray, Q: FloatArray, slip: str = "") -> FloatArray:
    found = laws.copy()
    for t in reversed(range(len(laws) - 1)):
        later = (laws if slip == "myopic" else found)[t + 1]
        found[t] *= Q @ (later if slip == "twice" else later / (laws[t] @ Q))
        found[t] /= found[t].sum()
    return found


@define("17-forward", points=3, off_limits=LIBRARY)
def judge_forward(check: Check, forward: Answer) -> None:
    cycle = np.array([[0.5, 0.5, 0], [0, 0.25, 0.75], [0.5, 0, 0.5]])
    inputs = [
        (np.array([0.25, 0.75]), TWO_STATES, np.array([[0.5, 0.1]])),
        (np.array([1.0, 0]), TWO_STATES, np.array([[0.5, 0.1], [0.2, 0.7], [0.3, 0.2]])),
        (np.array([0.2, 0.3, 0.5]), cycle, np.array([[0.5, 0, 0.2], [0.1, 0.4, 0.3]])),
        *(counting_series(check.rng, n, k) for n, k in [(3, 1), (4, 4), (30, 3)]),
    ]
    mistakes: dict[str, Answer] = {
        "Q is transposed: the prediction is law @ Q.": lambda p, Q, g: filtered(p, Q.T, g),
        "There is no transition before the first observation.": (
            lambda p, Q, g: filtered(p @ Q, Q, g)
        ),
        "The first observation is missing from the log-likelihood.": (
            lambda p, Q, g: (filtered(p, Q, g)[0], filtered(p, Q, g)[1] - np.log(p @ g[0]))
        ),
    }
    parts = ("the laws", "the log-likelihood")
    check.agrees(forward, filtered, inputs, parts=parts, mistakes=mistakes)
    certain = np.array([1, 0]), TWO_STATES, np.array([[0.5, 0.1], [0.2, 0.7]])
    noiseless = np.array([0.2, 0.3, 0.5]), cycle, np.array([[1.0, 0, 1], [1, 1, 0]])
    hint = "An array of integers cannot hold a fraction."
    check.agrees(forward, filtered, [certain, noiseless], parts=parts, hint=hint)
    outlier = np.array([0.25, 0.75]), TWO_STATES, np.array([[0.5, 0.1], [1e-20, 3e-20]])
    hint = "An observation may be very unlikely in every state."
    check.agrees(forward, filtered, [outlier], parts=parts, hint=hint)
    hint = "Shorter series work. A product of many probabilities underflows."
    long = [counting_series(check.rng, 3000, 4)]
    check.agrees(forward, filtered, long, parts=parts, hint=hint, rtol=1e-3)


@define("17-backward", points=2, off_limits=LIBRARY)
def judge_backward(check: Check, backward: Answer) -> None:
    laws = np.array([[0.5, 0.5], [0.2, 0.8], [1, 0], [0.3, 0.7]])
    inputs = [(laws[:n], TWO_STATES) for n in (1, 2, 4)]
    for n, k in [(3, 3), (6, 3), (150, 4)]:
        initial, Q, g = counting_series(check.rng, n, k)
        inputs.append((filtered(initial, Q, g)[0], Q))
    mistakes: dict[str, Answer] = {
        "The past is counted twice: divide by the predicted law at t + 1.": (
            partial(smoothed, slip="twice")
        ),
        "Use the smoothed law at t + 1, not the filtered one.": partial(smoothed, slip="myopic"),
        "Q is transposed.": lambda laws, Q: smoothed(laws, Q.T),
        "The loop stops before time 0.": lambda laws, Q: [laws[0], *smoothed(laws, Q)[1:]],
    }
    check.agrees(backward, smoothed, inputs, mistakes=mistakes)


def path_scores(paths: IntArray, initial: FloatArray, Q: FloatArray, log_g: FloatArray) -> Any:
    """The log density of each row of states, jointly with the observations."""
    moves = np.log(Q[paths[:, :-1], paths[:, 1:]]).sum(axis=1)
    return np.log(initial[paths[:, 0]]) + moves + log_g[np.arange(len(log_g)), paths].sum(axis=1)


def best_scores(initial: FloatArray, Q: FloatArray, log_g: FloatArray) -> FloatArray:
    """For each time and state, the score of the best path that ends there."""
    scores = [np.log(initial) + log_g[0]]
    for row in log_g[1:]:
        scores.append(np.max(scores[-1][:, None] + np.log(Q), axis=0) + row)
    return np.array(scores)


@define("17-viterbi", points=3, off_limits=LIBRARY)
def judge_likeliest_path(check: Check, likeliest_path: Answer) -> None:
    def ranked(initial: FloatArray, Q: FloatArray, log_g: FloatArray) -> tuple[IntArray, float]:
        """The best of all the paths, and its lead over the next."""
        paths = np.array(list(itertools.product(range(len(Q)), repeat=len(log_g))))
        scores = path_scores(paths, initial, Q, log_g)
        return paths[scores.argmax()], np.ptp(np.sort(scores)[-2:])

    initial = np.array([0.2, 0.8])
    inputs = [(initial, TWO_STATES, np.array([[gap, 0]])) for gap in (1.3, 1.45)]
    for n, k in [(2, 2), (3, 3), (4, 3), (5, 2), (4, 4)] * 20:
        first, *rows = check.rng.dirichlet([1.5] * k, k + 1)
        inputs.append((first, np.array(rows), check.rng.normal(0, 0.8, (n, k))))
    mistakes: dict[str, Answer] = {
        "The best end at each time is not a path. Keep the best predecessors, and follow these "
        "back from the last time.": lambda p, Q, log_g: best_scores(p, Q, log_g).argmax(axis=1),
        "The likeliest state at each time does not make the likeliest path.": (
            lambda p, Q, log_g: smoothed(filtered(p, Q, np.exp(log_g))[0], Q).argmax(axis=1)
        ),
        "Q is transposed.": lambda p, Q, log_g: ranked(p, Q.T, log_g)[0],
        "The initial law is ignored.": lambda p, Q, log_g: ranked(0 * p + 1, Q, log_g)[0],
        "There is no transition before the first observation.": (
            lambda p, Q, log_g: ranked(p @ Q, Q, log_g)[0]
        ),
        "The path is in reverse order.": lambda p, Q, log_g: ranked(p, Q, log_g)[0][::-1],
    }
    clear = [args for args in inputs if ranked(*args)[1] > 1e-3]
    check.agrees(likeliest_path, lambda *args: ranked(*args)[0], clear, mistakes=mistakes)

    swap = np.array([[0.25, 0.75], [0.75, 0.25]])
    first, Q, g = counting_series(check.rng, 1200, 4)
    for args, hint in [
        (
            (np.full(2, 0.5), swap, np.zeros((4, 2))),
            "Of several best paths, follow one throughout.",
        ),
        ((first, Q, np.log(g)), "Shorter series work. A product of many probabilities underflows."),
    ]:
        (n, k), best = args[2].shape, best_scores(*args)[-1].max()
        path = check.numbers(check.call(likeliest_path, *args), (n,))
        check.require(np.isin(path, range(k)).all(), f"The states are the integers 0 to {k - 1}.")
        shortfall = best - path_scores(path.astype(int)[None], *args)[0]
        check.require(
            shortfall < 1e-5 * n,  # as far as float32 can round
            f"{check.last_call} misses a path whose log probability is higher by {shortfall:.3g}.",
            hint=hint,
        )


@define("17-effective-size", points=1, off_limits=LIBRARY)
def judge_effective_size(check: Check, effective_size: Answer) -> None:
    def size(logs: FloatArray) -> Any:
        return 1 / np.sum(special.softmax(logs) ** 2)

    lists: list[Any] = [[0.5], [0, 1], [-1.0] * 3, [-np.inf, 0, 1.5], [-np.inf, -2, -np.inf]]
    lists += [[-2000, 0, 2000, 2000.5], [-4000, -1000, -1001, -np.inf]]
    lists += [check.rng.normal(shift, 1, n) for shift, n in [(0, 1500), (-3000, 9), (3000, 9)]]
    mistakes: dict[str, Answer] = {
        "The exponentials overflow or underflow. Subtract the largest log weight first.": (
            lambda logs: np.exp(logs).sum() ** 2 / np.sum(np.exp(logs) ** 2)
        ),
        "1 / sum(w**2) needs weights that add up to 1.": lambda logs: 1 / np.sum(np.exp(logs) ** 2),
        "This is a share. Return a number of particles.": lambda logs: size(logs) / len(logs),
    }
    inputs = [(np.array(logs),) for logs in lists]
    check.agrees(effective_size, size, inputs, mistakes=mistakes, rtol=2e-3)


@define("17-systematic", points=2, off_limits=LIBRARY)
def judge_systematic(check: Check, systematic: Answer) -> None:
    def copies(weights: FloatArray, times: int) -> IntArray:
        n = len(weights)
        indices = check.rows(check.each(systematic, [(weights,)] * times, must_draw=n > 4), (n,))
        message = f"{check.last_call} gave an index that is not one of the integers 0 to {n - 1}."
        check.require(np.isin(indices, range(n)).all(), message)
        counts: IntArray = np.sum(indices[:, :, None] == np.arange(n), axis=1)
        check.require(
            np.all(np.abs(counts - n * weights) < 1 + 1e-4 * (weights > 0)),
            f"{check.last_call} gave a number of copies that is not N times the weight, rounded "
            "up or down.",
            hint="The points share one uniform draw, and index i owns the i-th interval.",
        )
        return counts

    ends = np.array([0.35, 1.96, 1.96, 2.5, 4.04, 5.7, 7])
    ends[[0, 3, 5]] += check.rng.uniform(-0.05, 0.05, 3)
    below = copies(np.diff(ends, prepend=0) / 7, 6000).cumsum(axis=1)
    # The outcome changes where U passes the fractional part of one of the ends.
    cuts = np.append(np.unique(ends % 1), 1)
    outcomes = np.ceil(ends - (cuts[:-1] + cuts[1:])[:, None] / 2)
    matches = (below[:, None] == outcomes).all(axis=2)
    check.require(
        matches.any(axis=1).all(),
        f"{check.last_call} gave indices that no single value of U gives.",
        hint="The points share one uniform draw, and the weights keep their order.",
    )
    what = "the outcome, numbered in the order of the U that gives it"
    hint = "U must be uniform on the whole of [0, 1): otherwise the copies are biased."
    check.law(matches.argmax(axis=1), np.diff(cuts), what, hint=hint)
    for weights in ([1.0], [0, 0.75, 0.25, 0], [0.5, 0.5], check.rng.dirichlet(np.ones(1200))):
        copies(np.array(weights), 3)


def walk(start: float, spread: float, noise: float, s: float) -> Model:
    """A Gaussian walk that gains 1 a step, and is observed with the variance s."""
    constant = float(np.log(2 * np.pi * s))

    def draw_initial(size: int, rng: np.random.Generator) -> Any:
        return rng.normal(start, spread, size)

    def draw_next(x: FloatArray, rng: np.random.Generator) -> Any:
        return x + rng.normal(1, noise, np.shape(x))

    def log_density(x: FloatArray, value: float) -> Any:
        return -((np.asarray(x) - value) ** 2 / s + constant) / 2

    return draw_initial, draw_next, log_density


def walk_series(rng: np.random.Generator, s: float) -> tuple[Model, FloatArray, FloatArray, Any]:
    """A walk, eight observations with no outlier, and its predicted and filtered means."""
    start = rng.uniform(15, 20)
    mean, variance, rows = start, 1.0, []
    for z in np.array([1, 1, 1, -1, -1, -1, 1, 1]) * rng.uniform(0.9, 1, 8):
        value, gain = mean + z * np.sqrt(variance + s), variance / (variance + s)
        density = stats.norm.logpdf(value, mean, np.sqrt(variance + s))
        rows.append([value, mean, mean + gain * (value - mean), density])
        mean, variance = rows[-1][2] + 1, gain * s + 0.16
    table = np.array(rows).T
    return walk(start, 1, 0.4, s), table[0], table[1:3], table[3].sum()


def coin() -> Model:
    """A state that is 0 or 1 for ever. A value is five times as likely in the state it equals."""

    def draw_initial(size: int, rng: np.random.Generator) -> Any:
        return 1.0 * (rng.random(size) < 0.5)

    def draw_next(x: FloatArray, rng: np.random.Generator) -> Any:
        return 1.0 * np.asarray(x)

    def log_density(x: FloatArray, value: float) -> Any:
        return np.log((1 + 4 * (np.asarray(x) == value)) / 6)

    return draw_initial, draw_next, log_density


def count_particles(check: Check, answer: Answer, n: int) -> int:
    """Hold a filter to n particles. The result is how many different ones it has a step later.

    The first observation brings the effective size down to 38%, and the move adds no noise.
    """
    functions = walk(0, 1, 0, 0.08)
    draw_initial, draw_next, log_density = (check.spy(function) for function in functions)
    check.run(answer, draw_initial, draw_next, log_density, np.array([0.0, 1.0]), n)
    drawn, moved = len(draw_initial.outputs()), len(draw_next.outputs())
    check.require(drawn == n, f"{check.last_call} drew {drawn:,} particles.")
    message = f"{check.last_call} moved {moved:,} particles, where each step moves {n:,}."
    check.require(moved in (n, 2 * n), message)
    return len(np.unique(log_density.inputs())) - n


@define("17-bootstrap", points=3, off_limits=LIBRARY)
def judge_filter_means(check: Check, filter_means: Answer) -> None:
    for y, n in [(np.array([3.0]), 5), (np.array([2, 4, 4]), 1), (np.arange(120) + 2.0, 3)]:
        path = 2.5 + np.arange(len(y))
        check.close(
            check.run(filter_means, *walk(2.5, 0, 0, 1), y, n, must_draw=False),
            path,
            "a state that starts from 2.5 and gains exactly 1 a step",
            mistakes={"Each mean is taken one move too late.": path + 1},
        )
    check.require(
        count_particles(check, filter_means, 1100) < 1000,
        "No particle is ever copied, although the effective size falls to about 38%.",
        hint="Resampling is due whenever the effective size is below half the number of particles.",
    )

    # With the weaker observations, a filter that resamples when needed must carry its weights.
    for s in (1, 4):
        model, y, (predicted, exact), _ = walk_series(check.rng, s)
        runs = check.rows(check.repeat(filter_means, *model, y, 1500, times=16), y.shape)
        # A correct filter has a mean square error below 0.0025, so Markov's inequality applies.
        far = np.mean((runs - exact) ** 2, axis=1) > 0.01
        is_early = np.abs(runs.mean(axis=0) - predicted).max() < 0.1
        check.probability(
            far,
            (0, 0.25),
            "a run is more than 0.1 from the exact means, in root mean square",
            mistakes={"These are the means before each observation.": 1} if is_early else None,
            hint="After resampling, the weights must be made equal again; without it, they "
            "multiply.",
        )

    # With 101 particles an estimate is nearly normal, and its bias is small beside its spread.
    runs = check.rows(check.repeat(filter_means, *coin(), np.array([0.0, 1]), 101, times=600), (2,))
    for t, mean in enumerate([1 / 6, 1 / 2]):
        what = (
            f"the estimate at time {t}, for a state that is 0 or 1, is above the exact {mean:.3g}"
        )
        hint = "The weights follow the density as it is given, and the copies follow the weights."
        check.probability(runs[:, t] > mean, (0.4, 0.6), what, hint=hint)


@define("17-likelihood", points=3, off_limits=LIBRARY)
def judge_log_likelihood(check: Check, log_likelihood: Answer) -> None:
    for y, n in [(np.array([3.0, 2.5, 6]), 5), (np.array([4]), 1), (np.arange(30) + 2.0, 3)]:
        path = 2.5 + np.arange(len(y))
        logs = stats.norm.logpdf(y, path)
        truth = logs.sum()
        check.close(
            check.run(log_likelihood, *walk(2.5, 0, 0, 1), y, n, must_draw=False),
            truth,
            "a state that starts from 2.5 and gains exactly 1 a step",
            mistakes={
                "Each factor is the mean of the weights, not their sum.": truth
                + len(y) * np.log(n),
                "The weights were normalised before their mean was taken.": -len(y) * np.log(n),
                "The mean of the weights has the wrong divisor.": (
                    truth + len(y) * np.log(n / max(n - 1, 1))
                ),
                "The particles move before the first observation.": (
                    stats.norm.logpdf(y, path + 1).sum()
                ),
                "The first observation is left out.": logs[1:].sum(),
                "The last observation is left out.": logs[:-1].sum(),
            },
        )
    count_particles(check, log_likelihood, 37)
    *draws, log_density = walk(0, 2, 0, 1)
    spy = check.spy(log_density)
    value = check.run(log_likelihood, *draws, spy, np.zeros(1), 6)
    if len(logs := spy.outputs()) == 6:  # these are then the log weights
        mistakes = {"Take the log of the mean weight, not the mean of the logs.": logs.mean()}
        check.close(value, np.log(np.exp(logs).mean()), mistakes=mistakes)

    # The values 0 and 1 have the probability 5/36. With two particles the estimate varies most
    # if both are copies of one, and its deviation is then 0.64 times that.
    y = np.array([0.0, 1.0])
    logs = check.rows(check.repeat(log_likelihood, *coin(), y, 2, times=2200))
    check.mean(
        np.exp(np.minimum(logs, 50)) * 36 / 5,
        1,
        "the estimates from two particles, over the true likelihood",
        std=0.65,
        mistakes={
            "The second step forgets the first weights: resample by them, or carry them.": 1.4,
        },
        hint="A biased resampling shows when the particles are few.",
    )
    for s in (1, 4):
        model, y, _, truth = walk_series(check.rng, s)
        logs = check.rows(check.repeat(log_likelihood, *model, y, 1500, times=16))
        # A correct filter has a mean square error below 0.008, so Markov's inequality applies.
        check.probability(
            np.abs(logs - truth) > 0.2,
            (0, 0.2),
            "a run of 1,500 particles is more than 0.2 from the exact log-likelihood",
            hint="Each factor is a mean under the weights that the particles had before the step.",
        )


@define("17-guided", points=3, off_limits=LIBRARY)
def judge_guided_move(check: Check, guided_move: Answer) -> None:
    cases: list[tuple[Any, ...]] = [
        (np.array([1.5]), 0.5, 0.8, 2.0, 0.5),
        (
            check.rng.normal(0, 2, 40_000),
            *check.rng.uniform([2, 0.6, 1.5, 0.2], [3, 0.9, 2.5, 0.4]),
        ),
        (np.tile([-3, 0, 2], 1500), -4, -2, 1, 3),
    ]
    for x, y, a, q, s in cases:
        parts = check.run(guided_move, x, y, a, q, s, parts=2)
        moved, logs = (check.numbers(part, x.shape) for part in parts)
        exact, variance = stats.norm.logpdf(y, a * x, np.sqrt(q + s)), q * s / (q + s)
        mistakes = {
            "This is the bootstrap weight, so y is used twice. Allow for the guide's density.": (
                stats.norm.logpdf(y, moved, np.sqrt(s))
            ),
            "Given the old particle, y has the variance q + s.": (
                stats.norm.logpdf(y, a * x, np.sqrt(s))
            ),
            "SciPy's scale is a standard deviation.": stats.norm.logpdf(y, a * x, q + s),
            "The constant log(2 pi) / 2 is missing.": exact + np.log(2 * np.pi) / 2,
        }
        check.close(logs, exact, "the log weights", mistakes=mistakes, atol=1e-4)
        if len(x) > 1:
            z = (moved - (s * a * x + q * y) / (q + s)) / np.sqrt(variance)
            scales = {
                "NumPy's normal takes a standard deviation.": variance**0.5,
                "The observation narrows the law as well as shifting it.": (q / variance) ** 0.5,
            }
            laws = {cause: stats.norm(0, scale) for cause, scale in scales.items()}
            check.law(z, stats.norm(), "the standardised new particles", mistakes=laws)
            check.independent(x, z, "the old particles and the standardised new ones")
            check.serially_independent(z)
