"""The tests of set 17: Hidden Markov models and particle filters."""

import numpy as np
from scipy import special, stats

from stochsim import filtering
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define

LIBRARY = ["stochsim.filtering", "stochsim.montecarlo"]


def counting_model(rng, k):
    """K hidden states that tend to go round in a circle, with Poisson counts."""
    matrix = rng.uniform(0.05, 0.2, (k, k)) + np.eye(k) + np.roll(np.eye(k), 1, axis=1)
    return filtering.HiddenMarkovModel(
        initial=rng.dirichlet([2] * k),
        transition=matrix / matrix.sum(axis=1, keepdims=True),
        emission=filtering.PoissonEmission(2 + np.arange(k) * rng.uniform(1, 1.5)),
    )


def noisy_walk(rng, n_steps):
    """A model as three functions, data with no outlier, and the exact filter."""
    a, q, mean, variance, y = rng.uniform(0.9, 0.95), 0.16, 0.0, 1.0, []
    for z in (-1) ** (np.arange(n_steps) // 3) * rng.uniform(1, 1.2, n_steps):
        y.append(mean + z * np.sqrt(variance + 1))
        gain = variance / (variance + 1)
        mean, variance = a * (mean + gain * (y[-1] - mean)), a * a * gain + q

    def draw_initial(size, rng):
        return rng.normal(size=size)

    def draw_next(x, rng):
        return rng.normal(a * np.asarray(x), np.sqrt(q))

    def log_density(x, value):
        return -((value - np.asarray(x)) ** 2 + np.log(2 * np.pi)) / 2

    model = filtering.LinearGaussianModel(
        transition=a,
        observation=1,
        transition_cov=q,
        observation_cov=1,
        initial_mean=0,
        initial_cov=1,
    )
    return (draw_initial, draw_next, log_density), np.array(y), filtering.kalman_filter(model, y)


@define("17-forward", points=3, off_limits=LIBRARY)
def judge_forward(check: Check, forward: Answer) -> None:
    for n, k in ((4, 3), (1, 2), (2000, 4)):
        model = counting_model(check.rng, k)
        y, Q = model.simulate(n, rng=check.rng).observations, model.transition
        g, exact = np.exp(model.log_emissions(y)), filtering.hmm_filter(model, y)
        laws, log_likelihood = check.call(forward, model.initial, Q, g, parts=2)
        if n > 1000:
            check.require(
                np.isfinite(laws).all() and np.isfinite(log_likelihood),
                f"Short series work, but one of {n} steps gives NaN or an infinity.",
                "A product of many probabilities underflows: normalise each law, and add logs.",
            )
        mistakes = {}
        for cause, first, matrix in (
            ("Q is transposed: the prediction is law @ Q.", model.initial, Q.T),
            ("There is no transition before the first observation.", model.initial @ Q, Q),
        ):
            rows = [first * g[0] / (first @ g[0])]
            for row in g[1:]:
                rows.append(rows[-1] @ matrix * row / (rows[-1] @ matrix @ row))
            mistakes[cause] = rows
        check.equal(laws, exact.probabilities, "the laws", mistakes=mistakes, atol=1e-12)
        hint = "Add up the logarithms of the sums by which you normalise."
        check.equal(log_likelihood, exact.log_likelihood, "the log-likelihood", hint=hint)


@define("17-backward", points=2, off_limits=LIBRARY)
def judge_backward(check: Check, backward: Answer) -> None:
    for n, k in ((5, 3), (1, 2), (40, 4)):
        model = counting_model(check.rng, k)
        y, Q = model.simulate(n, rng=check.rng).observations, model.transition
        filtered = filtering.hmm_filter(model, y).probabilities
        twice = filtered.copy()
        for t in reversed(range(n - 1)):
            twice[t] *= Q @ twice[t + 1] / (twice[t] @ Q @ twice[t + 1])
        mistakes = {
            "The past is counted twice: divide by the predicted law at t + 1.": twice,
            "Use the smoothed law at t + 1, not the filtered one.": [
                filtering.hmm_smoother(model, y[: t + 2]).probabilities[t] for t in range(n)
            ],
        }
        exact = filtering.hmm_smoother(model, y).probabilities
        check.equal(check.call(backward, filtered, Q), exact, mistakes=mistakes, atol=1e-12)


@define("17-viterbi", points=3, off_limits=LIBRARY)
def judge_likeliest_path(check: Check, likeliest_path: Answer) -> None:
    for n, k in ((200, 3), (1, 3), (2, 4), (1000, 4)):
        model = counting_model(check.rng, k)
        y, Q = model.simulate(n, rng=check.rng).observations, model.transition
        log_g = model.log_emissions(y)
        path = check.numbers(check.call(likeliest_path, model.initial, Q, log_g), (n,))
        check.require(np.isin(path, range(k)).all(), f"The states are the integers 0 to {k - 1}.")
        path = path.astype(int)
        score = np.log([model.initial[path[0]], *Q[path[:-1], path[1:]]]).sum()
        shortfall = filtering.viterbi(model, y).log_density - score - log_g[range(n), path].sum()
        cause = "Remember the best predecessor of each state, and follow these back from the end."
        if np.array_equal(path, filtering.hmm_smoother(model, y).probabilities.argmax(axis=1)):
            cause = "The likeliest state at each time does not make the likeliest path."
        elif n == 1000:
            cause = "Shorter series work. Products underflow, so add logarithms."
        message = f"Over {n} steps, another path has a log probability higher by {shortfall:.3g}."
        check.require(shortfall < 1e-7, message, cause)


@define("17-effective-size", points=1, off_limits=LIBRARY)
def judge_effective_size(check: Check, effective_size: Answer) -> None:
    for shift in (0, -3000, 3000):
        logs = check.rng.normal(size=9)
        logs[4] = -np.inf if shift else logs[4]
        shares = special.softmax(logs)
        size = check.call(effective_size, logs + shift)
        check.require(
            np.isfinite(size).all(),
            f"Log weights near {shift} give {size}.",
            "Subtract the largest log weight before taking exponentials.",
        )
        mistakes = {
            "1 / sum(w**2) needs weights that add up to 1.": 1 / np.sum(np.exp(2 * logs)),
            "This is a share. Return a number of particles.": 1 / (shares @ shares) / 9,
        }
        check.equal(size, 1 / (shares @ shares), mistakes=mistakes)


@define("17-systematic", points=2, off_limits=LIBRARY)
def judge_systematic(check: Check, systematic: Answer) -> None:
    shares = np.array([0.35, 1.4, 0, 0.5, 2.3, 0.75, 1.7]) * check.rng.uniform(0.95, 1.05, 7)
    shares *= 7 / shares.sum()
    indices = check.numbers(check.repeat(systematic, shares / 7, times=3000), (3000, 7))
    check.require(np.isin(indices, range(7)).all(), "An index is not one of the integers 0 to 6.")
    copies = np.sum(indices[:, :, None] == np.arange(7), axis=1)
    extra = copies - np.floor(shares)
    cause = "The points must share one uniform draw."
    if (copies == copies[0]).all() or copies[:, 2].any():
        cause = "Index i owns the interval that ends at the i-th cumulative sum."
    check.require(
        ((extra >= 0) & (copies <= np.ceil(shares))).all(),
        "A number of copies is not N times the weight, rounded up or down.",
        cause,
    )
    for i in np.flatnonzero(shares):
        what = f"index {i}, whose share is {shares[i]:.3f} copies, is rounded up"
        hint = "U must be uniform on the whole of [0, 1): otherwise the copies are biased."
        check.probability(extra[:, i], shares[i] % 1, what, hint=hint)


@define("17-bootstrap", points=3, off_limits=LIBRARY)
def judge_filter_means(check: Check, filter_means: Answer) -> None:
    (draw_initial, move, log_density), y, exact = noisy_walk(check.rng, 20)
    moved = []

    def draw_next(x, rng):
        moved.append(np.ravel(x).copy())
        return move(x, rng)

    arguments = draw_initial, draw_next, log_density, y, 1500
    first = check.run(filter_means, *arguments)
    states = np.concatenate([[], *moved])
    runs = check.numbers([first, *check.repeat(filter_means, *arguments, times=11)], (12, 20))
    check.require(
        len(np.unique(states)) < len(states),
        "No particle is ever copied, then moved.",
        "Without resampling, a few particles take all the weight.",
    )
    errors = runs - exact.means[:, 0]
    hint = "After resampling, the weights must be made equal again; without it, they multiply."
    if np.abs(runs.mean(axis=0) - exact.predicted_means[:, 0]).max() < 0.2:
        hint = "These are the means before each observation. Use the weights."
    # The mean square error of a correct filter is below 0.001: use Markov's inequality.
    far = np.mean(errors**2, axis=1) > 0.01
    check.probability(far, (0, 0.1), "a run is far from the exact means", hint=hint)


@define("17-likelihood", points=3, off_limits=LIBRARY)
def judge_log_likelihood(check: Check, log_likelihood: Answer) -> None:
    model, y, exact = noisy_walk(check.rng, 6)
    truth = exact.log_likelihood
    squares = (y - exact.predicted_means[:, 0]) ** 2 + exact.predicted_covariances[:, 0, 0]
    mistakes = {
        "Each factor is the mean of the weights, not their sum.": truth + 6 * np.log(20_000),
        "Take the log of the mean weight, not the mean of the logs.": (
            -np.sum(squares + np.log(2 * np.pi)) / 2
        ),
        "The weights were normalised before their mean was taken.": -6 * np.log(20_000),
    }
    estimate = check.run(log_likelihood, *model, y, 20_000)
    hint = "Each factor is the mean of the new densities, under the weights from before the step."
    check.equal(estimate, truth, mistakes=mistakes, hint=hint, atol=0.4)

    model, y, exact = noisy_walk(check.rng, 2)
    logs = check.numbers(check.repeat(log_likelihood, *model, y, 4, times=2000), (2000,))
    ratios = np.exp(np.minimum(logs - exact.log_likelihood, 50))
    hint = "With 4 particles, a biased resampling or a wrong divisor shows."
    check.mean(ratios, 1, "the estimates over the true likelihood", std=1, hint=hint)


@define("17-guided", points=3, off_limits=LIBRARY)
def judge_guided_move(check: Check, guided_move: Answer) -> None:
    y, a, q, s = check.rng.uniform([2, 0.6, 1.5, 0.2], [3, 0.9, 2.5, 0.4])
    x = check.rng.normal(0, 2, 20_000)
    parts = check.run(guided_move, x, y, a, q, s, parts=2)
    moved, logs = (check.numbers(part, x.shape) for part in parts)
    variance = q * s / (q + s)
    z = (moved - (s * a * x + q * y) / (q + s)) / np.sqrt(variance)
    mistakes = {
        "NumPy's normal takes a standard deviation.": stats.norm(0, np.sqrt(variance)),
        "The observation narrows the law as well as shifting it.": stats.norm(
            0, np.sqrt(q / variance)
        ),
    }
    check.law(z, stats.norm(), "the standardised new particles", mistakes=mistakes)
    check.independent(x, z, "the old particles and the standardised new ones")
    mistakes = {
        "This is the bootstrap weight, so y is used twice. Allow for the guide's density.": (
            stats.norm.logpdf(y, moved, np.sqrt(s))
        ),
        "Given the old particle, y has the variance q + s.": stats.norm.logpdf(
            y, a * x, np.sqrt(s)
        ),
    }
    exact = stats.norm.logpdf(y, a * x, np.sqrt(q + s))
    check.equal(logs, exact, "the log weights", mistakes=mistakes)
