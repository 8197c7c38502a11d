"""The tests of set 4: Variance reduction."""

import itertools

import numpy as np
from scipy import integrate, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.models.two_tasks import TwoTasks


@define("04-window", points=2, off_limits=["stochsim.montecarlo"])
def judge_window_probability(check: Check, window_probability: Answer) -> None:
    c, sigma, n = check.rng.uniform(4, 5), check.rng.uniform(0.35, 0.42), 300
    m, x = c - 0.4, np.linspace(c - 0.5, c + 0.5, 201)
    p, q = stats.norm.pdf(x), stats.norm.pdf(x, m, sigma)
    truth, square, inverted, hits = integrate.simpson([p, p**2 / q, q**2 / p, q], x=x)
    check.estimator(
        window_probability,
        c,
        m,
        sigma,
        n,
        truth=truth,
        std=np.sqrt((square - truth**2) / n),
        runs=400,
        mistakes={
            "The proposal's density has a factor 1 / sigma, which is missing.": truth / sigma,
            "The weight is inverted: it is the target's density over the proposal's.": inverted,
            "The hits must be weighted.": hits,
            "The average is over all n draws, not only the hits.": truth / hits,
        },
        error_bar_mistakes={"This is the deviation of one draw; divide it by sqrt(n).": n**0.5},
    )


@define("04-log-weights", points=1, off_limits=["stochsim.montecarlo"])
def judge_normalize(check: Check, normalize: Answer) -> None:
    logs = np.append(check.rng.normal(size=6), [-1500, -np.inf])
    exact = np.exp(logs) / np.exp(logs).sum()
    for shift in (0, -2000, 2000):
        with np.errstate(all="ignore"):
            weights, size = check.call(normalize, logs + shift, parts=2)
        check.require(
            not np.isnan(np.asarray(weights, dtype=float)).any(),
            f"The weights hold NaN when the largest logarithms are near {shift}.",
            "Subtract the largest logarithm before taking exponentials.",
        )
        check.equal(weights, exact, "the weights", atol=1e-200, hint="They must add up to 1.")
        check.equal(
            size,
            1 / np.sum(exact**2),
            "the effective size",
            mistakes={
                "This is the inverse of the effective size.": np.sum(exact**2),
                "This is a share of the draws, not a number.": 1 / np.sum(exact**2) / len(logs),
            },
        )


@define("04-tilt", points=2, off_limits=["stochsim.montecarlo"])
def judge_binomial_tilt(check: Check, binomial_tilt: Answer) -> None:
    for k, a in [(100, 70), (40, 2), (1000, 990)]:
        p = check.rng.uniform(0.2, 0.4)
        t, gamma = check.call(binomial_tilt, k, p, a, parts=2)
        exact = np.log(a * (1 - p) / ((k - a) * p))
        check.equal(
            t,
            exact,
            "the tilt",
            rtol=1e-6,
            mistakes={
                "A tilt multiplies the odds by exp(t), not the probability.": np.log(a / (k * p)),
                "The sign is wrong: the tilted law is proportional to exp(+t x).": -exact,
                "This is the tilted probability, not the tilt.": a / k,
            },
        )
        one = np.log((1 - p) / (1 - a / k))
        check.equal(
            gamma,
            k * one,
            "Gamma(t)",
            rtol=1e-5,
            mistakes={"This is the transform of one trial, and S is a sum of k.": one},
        )


@define("04-tilted-sum", points=2, off_limits=["stochsim.montecarlo"])
def judge_sum_tail(check: Check, sum_tail: Answer) -> None:
    k, rate, a, n = 4, check.rng.uniform(0.45, 0.55), check.rng.uniform(24, 28), 500
    t, factor = rate - k / a, rate * a / k
    truth = stats.gamma.sf(a * rate, k)
    square = (factor * rate / (rate + t)) ** k * stats.gamma.sf(a * (rate + t), k)
    swapped = (factor * a / (a + k * t)) ** k * stats.gamma.sf(a * (a / k + t), k)
    check.estimator(
        sum_tail,
        k,
        rate,
        a,
        n,
        truth=truth,
        std=np.sqrt((square - truth**2) / n),
        runs=400,
        mistakes={
            "Each of the k terms brings its own factor to the weight.": truth / factor ** (k - 1),
            "The weight lacks its constant exp(Gamma(t)).": truth / factor**k,
            "The hits must be weighted.": stats.gamma.sf(k, k),
            "NumPy takes the mean of a term, not its rate.": swapped,
        },
        error_bar_mistakes={"This is the deviation of one draw; divide it by sqrt(n).": n**0.5},
        spread_hint="The tilted mean of the whole sum, not of each term, should be a.",
    )


@define("04-best-rate", points=2, off_limits=["stochsim.montecarlo"])
def judge_best_rate(check: Check, best_rate: Answer) -> None:
    for low in (1, 5, 20):
        rate, a = check.rng.uniform(1.2, 2), check.rng.uniform(low, 2 * low)
        mu, variance = check.call(best_rate, rate, a, parts=2)
        best, other = np.sort(np.roots([a, -2 * (a * rate + 1), 2 * rate]))
        check.equal(
            mu,
            best,
            "the rate",
            rtol=1e-3,
            mistakes={
                "This moves the mean to a, which is best only in the limit of a large a.": 1 / a,
                "That root is above 2 * rate, where the variance is infinite.": other,
            },
        )
        square = rate**2 * np.exp(best * a) / (best * (2 * rate - best))
        check.equal(
            variance,
            square - 1,
            "the relative variance",
            rtol=1e-4,
            mistakes={
                "This is the second moment: subtract the square of the mean.": square,
                "The variance must be divided by theta**2.": (square - 1) * np.exp(-2 * rate * a),
            },
        )


@define("04-support", points=2, off_limits=["stochsim.montecarlo"])
def judge_cosine_tail(check: Check, cosine_tail: Answer) -> None:
    n = 1500
    for power, root in [(1, check.rng.uniform(11.4, 11.7)), (2, check.rng.uniform(2.9, 3.3))]:
        b = np.cos(root) + root**power  # the left side increases, so the event is E > root
        truth, weight = np.exp(-root), np.exp(-((b - 1) ** (1 / power)))
        check.estimator(
            cosine_tail,
            power,
            b,
            n,
            truth=truth,
            std=np.sqrt(truth * (weight - truth) / n),
            runs=250,
            mistakes={
                "The proposal starts too late, and misses part of the event.": np.exp(
                    -max(root, b ** (1 / power), (b - 1) * (power == 2))
                ),
                "The hits must be weighted by P(E > A).": truth / weight,
            },
            error_bar_mistakes={"The error must be weighted too.": 1 / weight},
            spread_hint="A is smaller than it need be.",
        )


@define("04-network", points=2, off_limits=["stochsim.montecarlo"])
def judge_failure_probability(check: Check, failure_probability: Answer) -> None:
    def is_cut(failed):
        """Two routes of two edges, with a bridge between their middles."""
        a, b, bridge, c, d = np.asarray(failed, dtype=bool).T
        return a & b | c & d | a & bridge & d | b & bridge & c

    p, q, n = check.rng.uniform(1e-4, 2e-4, 5), check.rng.uniform(0.35, 0.45, 5), 500
    states = np.array(list(itertools.product([False, True], repeat=5)))
    cuts = states[is_cut(states)]
    target, proposal = (np.where(cuts, r, 1 - r).prod(axis=1) for r in (p, q))
    failed_only = proposal @ np.where(cuts, p / q, 1).prod(axis=1)
    check.estimator(
        failure_probability,
        is_cut,
        p,
        q,
        n,
        truth=target.sum(),
        std=np.sqrt((np.sum(target**2 / proposal) - target.sum() ** 2) / n),
        runs=400,
        mistakes={
            "An edge that works has a weight too: (1 - p) / (1 - q).": failed_only,
            "The weight is inverted: it is p over q.": np.sum(proposal**2 / target),
            "The hits must be weighted.": proposal.sum(),
        },
        error_bar_mistakes={"This is the deviation of one draw; divide it by sqrt(n).": n**0.5},
    )


@define("04-control", points=2, off_limits=["stochsim.montecarlo"])
def judge_controlled(check: Check, controlled: Answer) -> None:
    n = 5000
    for sign in (1, -1):
        u = check.rng.random(n)
        y, c = np.exp(sign * check.rng.uniform(2, 3) * u), 20 * u
        c_mean = c.mean() + 0.1  # about one standard error away
        slope, intercept = np.polyfit(c - c_mean, y, 1)
        error = np.std(y - slope * c) / np.sqrt(n)
        beta, value, std_error = check.call(controlled, y, c, c_mean, parts=3)
        check.equal(
            beta,
            slope,
            "the coefficient",
            rtol=2e-3,
            mistakes={
                "The sign is wrong: the control is subtracted.": -slope,
                "This is the correlation, not the slope of a regression.": np.corrcoef(y, c)[0, 1],
                "The covariance is divided by the variance of c.": slope * c.var() / y.var(),
            },
        )
        check.equal(
            value,
            intercept,
            "the estimate",
            atol=error / 20,
            mistakes={
                "The correction has the wrong sign.": 2 * y.mean() - intercept,
                "The control must be centred by its exact mean, not by its average.": y.mean(),
                "The exact mean of the control was left out.": intercept - slope * c_mean,
            },
        )
        check.equal(
            std_error,
            error,
            "the standard error",
            rtol=1e-2,
            mistakes={"This is the error of y alone, before the correction.": y.std() / n**0.5},
        )


@define("04-antithetic", points=2, off_limits=["stochsim.montecarlo"])
def judge_antithetic_mean(check: Check, antithetic_mean: Answer) -> None:
    slope, n = check.rng.uniform(2, 3), 150

    def f(z):
        return slope * z + np.abs(z)

    truth, variance = np.sqrt(2 / np.pi), 1 - 2 / np.pi  # those of |Z|, the mean of a pair
    shifted = slope + stats.foldnorm(1).mean()
    ratio = np.sqrt((slope**2 + variance) / (2 * variance))
    check.estimator(
        antithetic_mean,
        f,
        n,
        truth=truth,
        std=np.sqrt(variance / n),
        mistakes={
            "The partner of Z is -Z. It is 1 - U only for a uniform draw.": (truth + shifted) / 2,
            "The two values of a pair must be averaged, not added.": 2 * truth,
        },
        error_bar_mistakes={
            "The two members of a pair were counted as independent draws.": ratio,
            "There are n_pairs independent terms, not twice as many.": 0.5**0.5,
        },
        spread_hint="The second member of a pair must be made from the first.",
    )


@define("04-conditioning", points=3, off_limits=["stochsim.montecarlo", "stochsim.models"])
def judge_late_probability(check: Check, late_probability: Answer) -> None:
    a, b, deadline, n = check.rng.uniform(1.8, 2.2), check.rng.uniform(0.4, 0.5), 0.9, 200
    tasks = TwoTasks(first_rate=a, second_rate=b, deadline=deadline)
    inverted = TwoTasks(first_rate=1 / a, second_rate=b, deadline=deadline)
    paired = tasks.exact_variance(conditional=True, antithetic=True)
    ratio = np.sqrt(tasks.exact_variance(conditional=True) / (2 * paired))
    check.estimator(
        late_probability,
        a,
        b,
        deadline,
        n,
        truth=tasks.exact_probability(),
        std=np.sqrt(paired / n),
        runs=600,
        mistakes={
            "When X is past the deadline, the probability is 1 and no more.": (
                np.exp(-b * deadline) * a / (a - b)
            ),
            "X is -log(U) divided by its rate.": inverted.exact_probability(),
        },
        error_bar_mistakes={"The two members of a pair were counted as independent draws.": ratio},
        spread_hint="Y must not be simulated, and the second X of a pair comes from 1 - U.",
    )


@define("04-common", points=2, off_limits=["stochsim.montecarlo"])
def judge_difference(check: Check, difference: Answer) -> None:
    a, n = check.rng.uniform(2, 3), 200
    b = a * check.rng.uniform(1.1, 1.2)
    gap, mean, std = a**-0.5 - b**-0.5, np.sqrt(np.pi) / 2, np.sqrt(1 - np.pi / 4)
    check.estimator(
        difference,
        np.sqrt,
        a,
        b,
        n,
        truth=gap * mean,
        std=gap * std / np.sqrt(n),
        runs=400,
        mistakes={
            "The difference is taken in the wrong order.": -gap * mean,
            "A rate was used as a mean.": (a**0.5 - b**0.5) * mean,
        },
        error_bar_mistakes={
            "The two errors were combined as if independent.": np.sqrt(1 / a + 1 / b) / gap
        },
        spread_hint="X and Y must be made from the same random number, in the same way.",
    )


@define("04-strata", points=1, off_limits=["stochsim.montecarlo"])
def judge_stratified(check: Check, stratified: Answer) -> None:
    sizes, p = np.array([2, 9, 3, 5]), check.rng.dirichlet([3, 3, 3, 3])
    groups = [check.rng.normal(3 * j, 1 + j, size) for j, size in enumerate(sizes)]
    means, errors = np.transpose([(group.mean(), stats.sem(group)) for group in groups])
    value, std_error = check.call(stratified, groups, p, parts=2)
    check.equal(
        value,
        p @ means,
        "the estimate",
        mistakes={
            "A stratum counts by its probability, not its draws.": sizes @ means / sizes.sum()
        },
    )
    check.equal(
        std_error,
        np.linalg.norm(p * errors),
        "the standard error",
        mistakes={
            "The probabilities must be squared in the variance.": np.sqrt(p @ errors**2),
            "Variances add, and standard errors do not.": p @ errors,
            "In a small group the divisor n - 1 matters.": np.sqrt(
                p**2 @ (errors**2 * (1 - 1 / sizes))
            ),
        },
    )


@define("04-allocation", points=3, off_limits=["stochsim.montecarlo"])
def judge_allocation(check: Check, allocation: Answer) -> None:
    p, stds, budget = check.rng.dirichlet([4] * 4), check.rng.uniform(1, 9, 4), 1000

    for costs in (np.ones(4), check.rng.permutation([1.0, 2, 5, 9])):
        best = p * stds / np.sqrt(costs)
        others = {
            "It takes the standard deviations, not the variances.": best * stds,
            "This ignores the standard deviations.": best / stds,
            "This ignores the probabilities.": best / p,
            "This ignores the costs.": p * stds,
            "The costs enter by their square roots.": p * stds / costs,
        }
        mistakes = {cause: budget * x / (x @ costs) for cause, x in others.items()}
        mistakes["The budget is a total cost, not a number of draws."] = budget * best / best.sum()
        check.equal(
            check.call(allocation, p, stds, costs, budget),
            budget * best / (best @ costs),
            rtol=1e-3,
            mistakes=mistakes,
        )
