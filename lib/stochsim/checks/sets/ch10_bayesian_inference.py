"""The tests of set 10: Bayesian inference."""

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


@define("10-log-posterior", points=2, off_limits=["stochsim.inference"])
def judge_log_posterior(check: Check, log_posterior: Answer) -> None:
    design, y = check.rng.normal(size=(30, 3)), check.rng.integers(2, size=30)
    std = check.rng.uniform(2, 4)
    at_zero = check.numbers(check.call(log_posterior, np.zeros(3), design, y, std), ())
    for size in (0.5, 1, 2000):
        beta = size * check.rng.normal(size=3)
        with np.errstate(all="ignore"):
            value = check.call(log_posterior, beta, design, y, std)
        check.require(
            np.isfinite(value).all(),
            f"With coefficients of size {size}, the result is {value}.",
            "A probability was rounded to 0 or 1 before its log was taken: try np.logaddexp.",
        )
        gain = np.sum(np.log(2) + special.log_expit((2 * y - 1) * (design @ beta)))
        mistakes = {
            "The prior is missing.": gain,
            "The prior's variance is prior_std squared.": gain - beta @ beta / (2 * std),
            "The prior's exponent has a factor 1/2.": gain - beta @ beta / std**2,
        }
        hint = "Probabilities must not be clipped." if size > 1 else None
        exact, what = gain - beta @ beta / (2 * std**2), "its change from beta = 0"
        check.equal(value - at_zero, exact, what, mistakes=mistakes, hint=hint)


@define("10-conjugate", points=1, off_limits=["stochsim.inference"])
def judge_posterior_rates(check: Check, posterior_rates: Answer) -> None:
    counts, exposures = check.rng.integers(1, 5, 4), check.rng.uniform(1.5, 3, 4)
    shape, scale = check.rng.uniform([1.5, 0.2], [3, 0.4])
    draws = check.sample(posterior_rates, counts, exposures, shape, scale, n=20_000)
    a, rate = shape + counts.sum(), 1 / scale + exposures.sum()
    wrong_rates = {
        "NumPy's gamma takes a scale, which is 1 / rate.": 1 / rate,
        "The prior's rate is 1 / scale.": scale + exposures.sum(),
        "The rate grows by the total exposure, not by the number of counts.": 1 / scale + 4,
    }
    mistakes = {cause: stats.gamma(a, scale=1 / r) for cause, r in wrong_rates.items()}
    check.law(draws, stats.gamma(a, scale=1 / rate), "the rate", mistakes=mistakes)


@define("10-log-walk", points=2, off_limits=["stochsim.inference", "stochsim.mcmc"])
def judge_log_walk_step(check: Check, log_walk_step: Answer) -> None:
    a, step = check.rng.uniform([2, 1], [3, 1.3])

    def log_density(x):
        return (a - 1) * np.log(x) - x

    middles = (np.arange(400) + 0.5) / 400
    x, jump = stats.gamma.ppf(middles, a)[:, None], step * stats.norm.ppf(middles)

    def accepted(power):  # from the target, by each size of jump, with the factor (y / x)**power
        return np.exp(np.minimum(log_density(x * np.exp(jump)) - log_density(x) + power * jump, 0))

    starts, rate = check.rng.gamma(a, size=20_000), accepted(1).mean()
    ends = check.step(log_walk_step, log_density, step, starts=starts, moves=(0.2, 0.9))
    check.require(ends.min() > 0, "A state is not positive.", "Return x, and not its logarithm.")
    # A wrong ratio shows at once in the balance between the steps up and the steps down.
    up = {power: np.mean(accepted(power) * (jump > 0)) for power in (1, 0, -1)}
    mistakes = {
        "The Jacobian y / x is missing from the ratio.": up[0],
        "The Jacobian is upside down: it is y / x.": up[-1],
    }
    check.probability(ends > starts, up[1], "a step goes up", mistakes=mistakes)
    check.probability(ends != starts, rate, "a step moves")
    check.law(ends, stats.gamma(a), "the state after a step from the target")


@define("10-augmentation", points=2, off_limits=["stochsim.inference"])
def judge_impute(check: Check, impute: Answer) -> None:
    std, n = check.rng.uniform(2, 3), 6000
    misplaced = "The bound is 0 for X, which is -mean / std for a standard normal."
    y = np.where(np.arange(2 * n) % 2, check.rng.exponential(3, 2 * n), 0)
    for height in (check.rng.uniform(-0.8, -0.4), check.rng.uniform(0.6, 1), 50):
        means = std * height + np.where(y > 0, check.rng.normal(size=2 * n), 0)
        with np.errstate(all="ignore"):
            x = check.run(impute, y, means, std)
        check.require(
            np.isfinite(x).all(),
            f"With a mean of {height:.3g} standard deviations, a draw is not finite.",
            "The probability of a negative value underflows: work with its logarithm.",
        )
        x = check.numbers(x, y.shape)
        check.equal(x[y > 0], y[y > 0], "the positive y", hint="What was seen must be kept.")
        hidden = x[y == 0]
        check.require(hidden.max() <= 0, f"A zero was replaced by {hidden.max():.3g}.", misplaced)
        hint = "Clipping at 0 is not conditioning." if (hidden == 0).any() else None
        law = stats.truncnorm(-np.inf, -height, std * height, std)
        mistakes = {misplaced: stats.truncnorm(-np.inf, 0, std * height, std)}
        check.law(hidden, law, "a hidden value", mistakes=mistakes, hint=hint)
        check.serially_independent(hidden)


@define("10-credible-interval", points=2, off_limits=["stochsim.inference"])
def judge_shortest_interval(check: Check, shortest_interval: Answer) -> None:
    for shape, sign in ((2, 1), (0.3, 1), (0.3, -1)):
        draws, level = sign * check.rng.gamma(shape, size=400), check.rng.uniform(0.7, 0.95)
        x, k = np.sort(draws), int(np.ceil(level * 400))
        best, longer = (min(zip(x, x[j:], strict=False), key=np.ptp) for j in (k - 1, k))
        mistakes = {
            "This interval has equal tails. On a skewed law a shorter one exists.": np.quantile(
                x, [(1 - level) / 2, (1 + level) / 2]
            ),
            "From x[i] to x[i + k] there are k + 1 draws.": longer,
        }
        ends = check.call(shortest_interval, draws, level, parts=2)
        check.equal(ends, best, mistakes=mistakes, hint="Sort the draws, and try every window.")


@define("10-hierarchy", points=3, off_limits=["stochsim.inference"])
def judge_hierarchy_sweep(check: Check, hierarchy_sweep: Answer) -> None:
    n, p, tau = 3, 5, check.rng.uniform(2, 3)
    y = check.rng.uniform(1, 2, (n, p))
    results = check.repeat(hierarchy_sweep, tau, y, times=4000)
    is_pair = all(isinstance(result, tuple | list) and len(result) == 2 for result in results)
    check.require(is_pair, "The result must be the pair (theta, new_tau).")
    theta = np.array([check.numbers(result[0], (p,)) for result in results])
    new_tau = np.array([check.numbers(result[1], ()) for result in results])
    std = (n + tau) ** -0.5
    for j, total in enumerate(y.sum(axis=0)):
        mistakes = {
            "The prior pulls the mean towards 0.": stats.norm(total / n, std),
            "NumPy's normal takes a standard deviation.": stats.norm(total * std**2, std**2),
        }
        check.law(theta[:, j], stats.norm(total * std**2, std), f"theta[{j}]", mistakes=mistakes)
    check.independent(theta[:, 0], theta[:, -1], "two of the theta")
    scaled = new_tau * (1 + np.sum(theta**2, axis=1) / 2)
    mistakes = {"Each theta adds 1/2 to the shape, not 1.": stats.gamma(1 + p)}
    hint = (
        "With p columns its shape is 1 + p / 2. Its rate is 1 + sum(theta**2) / 2, and NumPy's "
        "gamma takes 1 / rate."
    )
    what = "the new tau times its rate"
    check.law(scaled, stats.gamma(1 + p / 2), what, mistakes=mistakes, hint=hint)


@define("10-network-link", points=3, off_limits=["stochsim.inference", "stochsim.models"])
def judge_link_probability(check: Check, link_probability: Answer) -> None:
    theta = check.rng.uniform([-2, 0.5, 0.1], [-1, 1, 0.3])
    for trial in range(12):
        x = (check.rng.random((9, 9)) < 0.6) * (1 - np.eye(9, dtype=int))
        i, j = check.rng.choice(9, 2, replace=False)
        x[j, i], counts = trial % 3 > 0, []
        for value in (0, 1):
            x[i, j] = value
            counts.append([x.sum(), np.sum(x * x.T) / 2, np.sum(x @ x * x)])
        x[i, j], (_, mutual, triples) = trial % 2, np.diff(counts, axis=0)[0]
        wrong_changes = {
            "A link can play any of three parts in a triple.": [1, mutual, x[i] @ x[:, j]],
            "A mutual pair counts once.": [1, 2 * mutual, triples],
        }
        mistakes = {cause: special.expit(theta @ c) for cause, c in wrong_changes.items()}
        log_odds = theta @ [1, mutual, triples]
        mistakes["These are the odds, not the probability."] = np.exp(log_odds)
        value = check.call(link_probability, x, i, j, theta)
        check.equal(value, special.expit(log_odds), mistakes=mistakes)
