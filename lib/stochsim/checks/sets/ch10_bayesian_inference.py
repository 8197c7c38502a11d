"""The tests of set 10: Bayesian inference."""

from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.checks.verdict import CheckFailed
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.inference"]


@define("10-log-posterior", points=2, off_limits=LIBRARY)
def judge_log_posterior(check: Check, log_posterior: Answer) -> None:
    def drawn(n: int, p: int, std: float) -> tuple[Any, ...]:
        design, y = check.rng.normal(size=(n, p)), check.rng.integers(2, size=n)
        return check.rng.uniform(1, 2, p) * (-1) ** np.arange(p), design, y, std

    far = np.array([[1.0, 3000], [1, -2000], [1, 1500], [1, -900], [1, 1]])
    for beta, design, y, std in [
        (np.array([2.0, -1.0]), np.array([[0.5, 0.25]]), np.array([1]), 3.0),
        (np.array([2.0]), np.array([[0.5]]), np.array([1]), 3.0),
        (np.array([1.5, -2.0]), np.array([[1, 2], [1, 0]]), np.array([0, 1]), 2),
        drawn(30, 3, check.rng.uniform(2, 4)),
        drawn(3, 6, 0.4),
        drawn(1500, 2, 1.5),
        (np.array([0.5, 1.25]), far, np.array([1, 0, 0, 1, 1]), 0.5),
    ]:
        at_zero = check.numbers(check.call(log_posterior, 0 * beta, design, y, std), ())
        value, eta = check.call(log_posterior, beta, design, y, std), design @ beta
        gain, squares = np.sum(np.log(2) + special.log_expit((2 * y - 1) * eta)), beta @ beta
        mistakes = {
            "The prior is missing.": gain,
            "The prior's variance is prior_std squared.": gain - squares / (2 * std),
            "The prior's exponent has a factor 1/2.": gain - squares / std**2,
        }
        hint = None
        if np.abs(eta).max() > 30:
            hint = "Probabilities must not be clipped, nor rounded to 0 or 1 before their log."
        # The comparison is with the answer's own constant added.
        check.close(
            value,
            at_zero + gain - squares / (2 * std**2),
            f"a constant that gives {at_zero:.6g} at beta = 0",
            mistakes={cause: at_zero + change for cause, change in mistakes.items()},
            hint=hint,
            atol=1e-5 * (1 + abs(float(at_zero))),
        )


@define("10-conjugate", points=1, off_limits=LIBRARY)
def judge_posterior_rates(check: Check, posterior_rates: Answer) -> None:
    drawn = check.rng.integers(1, 5, 4), check.rng.uniform(1.5, 3, 4)
    for counts, exposures, shape, scale in [
        (*drawn, check.rng.uniform(1.5, 3), check.rng.uniform(0.2, 0.4)),
        (np.array([0]), np.array([0.5]), 0.6, 2),
        (np.array([0, 3, 0]), np.array([1, 2, 1]), 40, 0.05),  # the prior decides
        (np.array([210, 95]), np.array([0.5, 0.25]), 1.0, 10.0),  # the data do
    ]:
        draws = check.sample(posterior_rates, counts, exposures, shape, scale, n=10_000)
        a, rate = shape + counts.sum(), 1 / scale + exposures.sum()
        wrong_rates = {
            "NumPy's gamma takes a scale, which is 1 / rate.": 1 / rate,
            "The prior's rate is 1 / scale.": scale + exposures.sum(),
            "The rate grows by the total exposure, not by the number of counts.": (
                1 / scale + len(counts)
            ),
        }
        mistakes = {cause: stats.gamma(a, scale=1 / r) for cause, r in wrong_rates.items()}
        check.law(draws, stats.gamma(a, scale=1 / rate), "the rate", mistakes=mistakes)


@define("10-log-walk", points=2, off_limits=[*LIBRARY, "stochsim.mcmc"])
def judge_log_walk_step(check: Check, log_walk_step: Answer) -> None:
    z = np.linspace(-8, 8, 8001)

    def judge(x: float, log_density: Answer, step: float, times: int) -> None:
        def moves(power: int) -> Any:
            """The chance of a move with at most each Z, if the ratio has (y / x)**power."""
            logs = log_density(x * np.exp(step * z)) - log_density(x) + power * step * z
            density = stats.norm.pdf(z) * np.exp(np.minimum(logs, 0))
            return integrate.cumulative_trapezoid(density, z, initial=0)

        def directions(power: int) -> Any:
            down, total = moves(power)[[len(z) // 2, -1]]
            return [down, 1 - total, total - down]

        ends = check.rows(check.repeat(log_walk_step, x, log_density, step, times=times))
        hint = "The state is x, and not its logarithm."
        check.require(ends.min() > 0, f"A step led to {ends.min():.4g}.", hint=hint)
        jumps = np.log(ends / x)
        jumps[np.abs(jumps) < 1e-6] = 0  # a state may come back rounded
        mistakes = {
            "The Jacobian y / x is missing from the ratio.": directions(0),
            "The Jacobian is upside down: it is y / x.": directions(-1),
            "The Jacobian y / x is counted twice.": directions(2),
        }
        what = "the direction of a step (0 down, 1 none, 2 up)"
        check.law(1 + np.sign(jumps), directions(1), what, mistakes=mistakes)
        cdf = partial(np.interp, xp=z, fp=moves(1) / moves(1)[-1])
        check.law(jumps[jumps != 0] / step, cdf, "the Z of an accepted candidate")

    a, step = check.rng.uniform([2, 1], [3, 1.3])
    judge(2, lambda x: (a - 1) * np.log(x) - x, step, 8000)
    judge(0.01, lambda x: -0.8 * np.log(x) - x, 0.4, 20_000)  # almost every candidate is accepted
    judge(30.0, lambda x: -900 - 2 * np.log1p(x), 2, 8000)  # the density itself underflows


@define("10-augmentation", points=2, off_limits=LIBRARY)
def judge_impute(check: Check, impute: Answer) -> None:
    def judge(low: float, high: float, std: float, n_zeros: int) -> FloatArray:
        """The levels of the draws in their laws, for means of so many deviations."""
        is_zero = check.rng.permutation(n_zeros + 200) < n_zeros
        y = np.where(is_zero, 0, 0.001 + check.rng.exponential(std, len(is_zero)))
        heights = check.rng.uniform(low, high, len(y))
        found = check.run(impute, y, std * heights, std)
        try:
            x = check.numbers(found, y.shape)
        except CheckFailed as failure:
            if "NaN" not in str(failure) or high < 30:
                raise
            hint = "Far above 0, the probability of a negative value underflows; its log does not."
            raise CheckFailed(
                f"{check.last_call} gave NaN or infinite values.", hint=hint
            ) from None
        check.close(x[~is_zero], y[~is_zero], "the positive y", hint="What was seen must be kept.")
        hidden, heights = x[is_zero] / std, heights[is_zero]
        check.require(
            hidden.max() <= 1e-5,
            f"A zero was replaced by {std * hidden.max():.3g}.",
            hint="The bound is 0 for X, which is -mean / std for a standard normal.",
        )
        check.require(
            np.mean(hidden == 0) < 0.02,
            f"{np.mean(hidden == 0):.0%} of the zeros are still 0.",
            hint="Clipping at 0 is not conditioning.",
        )
        levels = np.exp(special.log_ndtr(hidden - heights) - special.log_ndtr(-heights))
        # Rounding may put a draw on the bound, so the top thousandth is spread out again.
        levels = np.where(levels > 0.999, check.rng.uniform(0.999, 1, n_zeros), levels)
        check.law(levels, stats.uniform(), f"{what}, for means of {low} to {high} deviations")
        check.serially_independent(levels)
        return levels

    for y in map(np.array, ([0.0], [1.5, 0.0], [0.0, 0.25, 0.0])):
        x = check.numbers(check.run(impute, y, np.full(len(y), -0.5), 1), y.shape)
        check.close(np.where(y > 0, x, 0), y, "the positive y", hint="What was seen must be kept.")

    what = "the hidden values, each as a level of its own distribution function"
    drawn = check.rng.uniform(2, 3)
    levels = [judge(-1, 2, drawn, 1500), judge(-20, -2, 0.5, 500), judge(2, 6, 3, 800)]
    levels += [judge(7, 45, 0.25, 7500), judge(45, 50, 1.5, 3000)]
    check.law(np.concatenate(levels), stats.uniform(), f"{what}, over several calls")


@define("10-credible-interval", points=2, off_limits=LIBRARY)
def judge_shortest_interval(check: Check, shortest_interval: Answer) -> None:
    def shortest(draws: FloatArray, level: float, count: Answer = np.ceil) -> tuple[Any, Any]:
        x, k = np.sort(draws).astype(float), int(count(level * len(draws)))
        first = np.argmin(x[k - 1 :] - x[: len(x) - k + 1])
        return x[first], x[first + k - 1]

    mistakes: dict[str, Answer] = {
        "This interval has equal tails. On a skewed law a shorter one exists.": (
            lambda x, level: np.quantile(x, [(1 - level) / 2, (1 + level) / 2])
        ),
        "From x[i] to x[i + k] there are k + 1 draws.": (
            partial(shortest, count=lambda m: np.ceil(m) + 1)
        ),
        "When level * n is a whole number, that many draws are enough.": (
            partial(shortest, count=lambda m: np.floor(m) + 1)
        ),
        "The number level * n must be rounded up.": partial(shortest, count=np.floor),
    }
    few = np.array([9, 1, 34, 4, 22, 0, 15, 32])  # no two differences are equal
    inputs = [(sign * few, level) for sign in (1, -1) for level in (0.5, 0.55, 0.75, 0.95)]
    inputs.append((np.array([0.5, -1.5, 0.25]), 0.6))
    # The samples are fixed but for their unit, so that no two widths are within rounding.
    rng = np.random.default_rng(10)
    for shape, sign, level in [(2, 1, 0.875), (0.3, 1, 0.903), (0.3, -1, 0.71), (9, 1, 0.25)]:
        inputs.append((sign * check.rng.uniform(1, 3) * rng.gamma(shape, size=400), level))
    parts = ["the lower end", "the upper end"]
    check.agrees(shortest_interval, shortest, inputs, parts=parts, mistakes=mistakes, rtol=1e-6)


@define("10-hierarchy", points=3, off_limits=LIBRARY)
def judge_hierarchy_sweep(check: Check, hierarchy_sweep: Answer) -> None:
    for tau, y, times in [
        (check.rng.uniform(2, 3), check.rng.uniform(1, 2, (3, 5)) * [1, -1, 2, 0, 3], 3000),
        (0.5, np.array([[-1.0]]), 14_000),
        (400, check.rng.integers(-5, 15, (6, 30)), 3000),  # the prior of tau decides
        (0.8, check.rng.normal(20, 5, (2, 2)), 1000),
    ]:
        n, p = y.shape
        pairs = [
            check.parts(pair, 2) for pair in check.repeat(hierarchy_sweep, tau, y, times=times)
        ]
        theta = check.rows([pair[0] for pair in pairs], (p,))
        new_tau = check.rows([pair[1] for pair in pairs])
        std, totals = (n + tau) ** -0.5, y.sum(axis=0)
        for j in sorted({0, p - 1}):
            mean = totals[j] * std**2
            mistakes = {
                "The prior pulls the mean towards 0.": stats.norm(totals[j] / n, std),
                "NumPy's normal takes a standard deviation.": stats.norm(mean, std**2),
            }
            check.law(theta[:, j], stats.norm(mean, std), f"theta[{j}]", mistakes=mistakes)
        scores = theta / std - totals * std
        check.law(scores, stats.norm(), "the entries of theta, standardised")
        if p > 1:
            check.independent(theta[:, 0], theta[:, -1], "two of the theta")
        rates = 1 + np.sum(theta**2, axis=1) / 2
        mistakes = {
            "Each theta adds 1/2 to the shape, not 1.": stats.gamma(1 + p),
            "The prior adds 1 to the shape.": stats.gamma(p / 2),
        }
        what = "the new tau, over the scale of its law given theta"
        hint = "The new tau depends on the theta just drawn, and NumPy's gamma takes a scale."
        check.law(new_tau * rates, stats.gamma(1 + p / 2), what, mistakes=mistakes, hint=hint)
        check.independent(new_tau * rates, rates, f"{what}, and that scale", hint=hint)


@define("10-network-link", points=3, off_limits=[*LIBRARY, "stochsim.models"])
def judge_link_probability(check: Check, link_probability: Answer) -> None:
    def chance(x: IntArray, i: int, j: int, theta: FloatArray, slip: str = "") -> Any:
        counts = []
        for value in (0, 1):
            x[i, j] = value
            counts.append([x.sum(), np.sum(x * x.T) / 2, np.sum(x @ x * x)])
        _, mutual, triples = np.diff(counts, axis=0)[0]
        triples = x[i] @ x[:, j] if slip == "parts" else triples
        log_odds = theta @ [1, mutual * (2 if slip == "pairs" else 1), triples]
        return np.exp(log_odds) if slip == "odds" else special.expit(log_odds)

    slips = {
        "parts": "A link can play any of three parts in a triple.",
        "pairs": "A mutual pair counts once.",
        "odds": "These are the odds, not the probability.",
    }
    inputs = [(np.array([[0, 1], [0, 0]]), 1, 0, np.array([-1.0, 2.0, 0.5]))]
    trio = np.array([[0, 1, 1], [1, 0, 1], [0, 0, 0]])
    pairs = [(i, j) for i in range(3) for j in range(3) if i != j]
    inputs += [(trio, i, j, np.array([0.5, -1.0, 0.75])) for i, j in pairs]
    for trial in range(12):
        x = (check.rng.random((9, 9)) < 0.6) * (1 - np.eye(9, dtype=int))
        i, j = check.rng.choice(9, 2, replace=False).tolist()
        x[j, i], x[i, j] = trial % 3 > 0, trial % 2
        inputs.append((x, i, j, check.rng.uniform([-2, 0.5, -0.2], [-1, 1, 0.3])))
    mistakes = {cause: partial(chance, slip=slip) for slip, cause in slips.items()}
    check.agrees(link_probability, chance, inputs, mistakes=mistakes, atol=1e-6)
