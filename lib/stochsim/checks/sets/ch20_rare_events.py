"""The tests of set 20: Rare events."""

from collections import Counter

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


def count_kernel(mean, keep):
    """The matrix of the colour-and-refresh move on the counts 0, ..., 39."""
    k = np.arange(40)
    return stats.binom.pmf(k, k[:, None], keep) @ stats.poisson.pmf(
        k - k[:, None], (1 - keep) * mean
    )


@define("20-tilted-parameters", points=1, off_limits=["stochsim.rare"])
def judge_tilted_parameters(check: Check, tilted_parameters: Answer) -> None:
    for sign in (1, -1, 1):
        rate, p, a, b, size = check.rng.uniform([2, 0.2, 2, 2, 0.5], [5, 0.8, 4, 4, 1.5])
        alpha = sign * size
        got = check.call(tilted_parameters, rate, p, a, b, alpha, parts=4)
        up = p * a / (a - alpha)
        mass = up + (1 - p) * b / (b + alpha)
        mistakes = {
            "The old rate was dropped: the new one is rate * E[exp(alpha Y)].": mass,
            "The rate changes too, and not only the law of the jumps.": rate,
        }
        check.equal(got[0], rate * mass, "the rate", mistakes=mistakes)
        mistakes = {
            "The tilt also changes the share of upward jumps.": p,
            "Divide by E[exp(alpha Y)], and not by the new rate.": up / (rate * mass),
        }
        check.equal(got[1], up / mass, "p", mistakes=mistakes)
        check.equal(got[2], a - alpha, "up_rate", mistakes={"The sign is wrong.": a + alpha})
        check.equal(got[3], b + alpha, "down_rate", mistakes={"The sign is wrong.": b - alpha})


@define("20-quadratic-tilt", points=2, off_limits=["stochsim.rare"])
def judge_quadratic_tilt(check: Check, quadratic_tilt: Answer) -> None:
    y = np.linspace(-40, 40, 4001)
    for sign in (1, -1, 0):
        rate, m, s, a1, size = check.rng.uniform([2, 0.3, 1.1, 0.3, 0.1], [5, 1, 1.3, 1, 0.2])
        got = check.call(quadratic_tilt, rate, m, s, a1, sign * size, parts=3)
        density = stats.norm.pdf(y, m, s) * np.exp(a1 * y + sign * size * y**2)
        mass, mean = np.trapezoid(density, y), np.average(y, weights=density)
        std = np.sqrt(np.average((y - mean) ** 2, weights=density))
        mistakes = {"This is the variance.": std**2, "The quadratic term changes the spread.": s}
        check.equal(got[2], std, "the standard deviation", mistakes=mistakes, rtol=1e-6)
        mistakes = {"The quadratic term moves the mean as well.": m + a1 * s**2}
        check.equal(got[1], mean, "the mean", mistakes=mistakes, rtol=1e-6)
        mistakes = {
            "The old rate was dropped.": mass,
            "The ratio of the two standard deviations is missing.": rate * mass * s / std,
        }
        check.equal(got[0], rate * mass, "the rate", mistakes=mistakes, rtol=1e-6)


@define("20-likelihood-ratio", points=1, off_limits=["stochsim.rare"])
def judge_log_weight(check: Check, log_weight: Answer) -> None:
    rate, horizon, a = check.rng.uniform([1, 2, 0.3], [2, 3, 0.4])
    new_rate = rate / np.sqrt(1 - 2 * a)  # for standard normal jumps

    def f(y):
        return a * y**2

    for count in (5, 0, 1, 3000):
        jumps = check.rng.normal(0, new_rate / rate, count)
        compensator, total = (new_rate - rate) * horizon, f(jumps).sum()
        mistakes = {
            "The compensator (new_rate - rate) * horizon is missing.": -total,
            "This is the ratio the other way up.": total - compensator,
            "The horizon is missing.": new_rate - rate - total,
            "Apply f to each jump, and not to their sum.": compensator - f(jumps.sum()),
        }
        got = check.call(log_weight, jumps, f, rate, new_rate, horizon)
        check.equal(got, compensator - total, f"{count} jumps", mistakes=mistakes, atol=1e-9)


@define("20-ruin", points=2, off_limits=["stochsim.rare"])
def judge_ruin_weights(check: Check, ruin_weights: Answer) -> None:
    rate, mean, loading, depth = check.rng.uniform([1.5, 1.5, 2.2, 24], [2, 2, 2.6, 28])
    premium = loading * rate * mean
    exponent = 1 / mean - rate / premium
    capital = depth / exponent
    weights = check.sample(ruin_weights, rate, mean, premium, capital, n=4000)
    check.require(weights.min() > 0, "A weight is not positive.", "Return weights, not logarithms.")
    ratios = weights * np.exp(depth)
    check.require(
        ratios.max() < 1 + 1e-9,
        f"A weight is {weights.max():.3g}, above Lundberg's bound {np.exp(-depth):.3g}.",
        "The sign of the exponent is wrong, or the loss was taken before the claim that ruins.",
    )
    check.require(
        np.ptp(np.log(ratios)) > 1e-9,
        "All the weights are equal.",
        "The loss at ruin is not the capital: it overshoots, by a random amount.",
    )
    hint = "The rate of the claims also enters the weight: it cancels against the premium."
    check.law(
        -np.log(ratios) / exponent,
        stats.expon(scale=loading * mean),
        "the overshoot that the weights imply",
        mistakes={"The sizes of the claims were not tilted.": stats.expon(scale=mean)},
        hint=hint if np.median(ratios) < 1e-3 else None,
    )


@define("20-refresh", points=2, off_limits=["stochsim.rare"])
def judge_refresh(check: Check, refresh: Answer) -> None:
    rate, horizon, keep = check.rng.uniform([1.8, 2, 0.65], [2.2, 2.5, 0.75])
    mean = rate * horizon
    for count, repeats in ((10, 1500), (0, 300)):
        times = np.sort(check.rng.uniform(0, horizon, count))
        ends = check.repeat(refresh, times, rate, horizon, keep, times=repeats)
        paths = [check.numbers(path) for path in ends]
        check.require(all(path.ndim == 1 for path in paths), "A path must be a flat list of times.")
        events, owners = np.concatenate(paths), np.repeat(range(repeats), list(map(len, paths)))
        check.require((np.diff(events)[np.diff(owners) == 0] >= 0).all(), "A path is not sorted.")
        old = np.isin(events, times)
        kept, fresh = (np.bincount(owners[part], minlength=repeats) for part in (old, ~old))
        if count:
            mistakes = {"keep is the chance to stay, not to go.": stats.binom(count, 1 - keep)}
            check.law(kept, stats.binom(count, keep), "the number kept", mistakes=mistakes)
            hint = "The fresh events must not replace the lost ones one for one."
            check.independent(kept, fresh, "the numbers of kept and of fresh events", hint=hint)
            check.probability(np.bincount(owners, events == times[0]) > 0, keep, "an event is kept")
        mistakes = {
            "The fresh events have the rate (1 - keep) * rate.": stats.poisson(mean),
            "The horizon is missing.": stats.poisson((1 - keep) * rate),
        }
        law = stats.poisson((1 - keep) * mean)
        check.law(fresh, law, "the number of fresh events", mistakes=mistakes)
        check.law(events[~old], stats.uniform(0, horizon), "the fresh times")


@define("20-stay", points=2, off_limits=["stochsim.rare"])
def judge_step_above(check: Check, step_above: Answer) -> None:
    mean, keep = check.rng.uniform([3, 0.65], [4, 0.75])
    level = int(check.rng.integers(5, 8))
    for count in (level + 1, level + 3):
        ends = check.numbers(check.repeat(step_above, count, mean, keep, level, times=3000))
        check.require(
            ends.min() > level,
            f"A step ended at {ends.min():g}, and the level is {level}.",
            "A candidate must be strictly above the level to be accepted.",
        )
        allowed = count_kernel(mean, keep)[count] * (np.arange(40) > level)
        law = allowed + (1 - allowed.sum()) * (np.arange(40) == count)
        clipped = allowed + (1 - allowed.sum()) * (np.arange(40) == level + 1)
        mistakes = {
            "After a refusal the chain must stay, and not try again.": allowed / allowed.sum(),
            "A refused candidate leaves the count where it was, not at the level.": clipped,
        }
        check.law(ends, law, f"a step from {count}", mistakes=mistakes)


@define("20-branching", points=2, off_limits=["stochsim.rare"])
def judge_branching(check: Check, branching: Answer) -> None:
    attempts, successes = Counter(), []

    def advance(state, k, rng):
        attempts[k, state] += 1
        if rng.random() >= chances[k]:
            return None
        successes.append((k, state + rng.exponential()))
        return successes[-1][1]

    for chances in ([0.5, 0.6, 0.5, 0.7], [0.8, 0.5], [0.5, 0, 0.5]):
        attempts.clear()
        successes.clear()
        n, last = int(check.rng.integers(60, 80)), len(chances) - 1
        factors = check.rng.permutation([2, 3, 4])[:last].tolist()
        got = check.run(branching, advance, 0.0, n, factors)
        wanted = {(0, 0.0): n} | {(k + 1, x): factors[k] for k, x in successes if k < last}
        check.require(
            attempts == wanted,
            "The attempts made are not those of the statement.",
            "Each success at stage k starts factors[k] attempts, from its own end state.",
        )
        hits = sum(k == last for k, _ in successes)
        tries = sum(number for (k, _), number in attempts.items() if k == last)
        mistakes = {
            "Each copy carries only a share of its parent's weight.": hits / n,
            "This is the chance of the last stage alone.": hits / max(tries, 1),
        }
        check.equal(got, hits / (n * np.prod(factors)), mistakes=mistakes)


@define("20-splitting", points=3, off_limits=["stochsim.rare"])
def judge_poisson_splitting(check: Check, poisson_splitting: Answer) -> None:
    mean, keep = check.rng.uniform([1.7, 0.55], [1.9, 0.6])
    threshold, k = 6, np.arange(40)
    truth = stats.poisson.sf(threshold, mean)
    runs = check.numbers(check.repeat(poisson_splitting, mean, threshold, keep, 100, times=400))
    kernel, retried = count_kernel(mean, keep), stats.poisson.pmf(k, mean)
    for level in range(threshold):
        allowed = kernel * (k > level)
        step = allowed / allowed.sum(axis=1, keepdims=True)
        retried = (retried * (k > level)) @ step @ step
    mistakes = {
        "After a refusal a particle must stay, and not try again.": retried[k > threshold].sum(),
        "The last factor is missing, or the event is N >= threshold.": (
            stats.poisson.sf(threshold - 1, mean)
        ),
    }
    check.mean(runs, truth, "the estimates", std=0.7 * truth, mistakes=mistakes)
    check.probability(
        np.abs(runs / truth - 1) < 0.9,
        (0.85, 1),
        "an estimate is within 90% of the truth",
        hint="This is as noisy as plain sampling. Are the survivors copied, and then moved?",
    )
    hint = "A splitting estimate is a product of random fractions."
    check.require(runs.std() > 0.05 * truth, "The estimates hardly vary.", hint)
    check.call(poisson_splitting, 1e-9, 3, keep, 5, check.rng)  # every particle dies at once


@define("20-girsanov", points=2, off_limits=["stochsim.rare"])
def judge_stopped_log_weight(check: Check, stopped_log_weight: Answer) -> None:
    pull, sigma, h = check.rng.uniform([0.5, 1.3, 0.05], [1, 1.8, 0.1])

    def drift(x):
        return -pull * x

    def new_drift(x):
        return 3 + np.sin(x)

    path = np.zeros(61)
    for k, dw in enumerate(check.rng.normal(0, np.sqrt(h), 60)):
        path[k + 1] = path[k] + new_drift(path[k]) * h + sigma * dw
    x, scale = path[:-1], sigma * np.sqrt(h)
    old, new = (stats.norm.logpdf(path[1:], x + b(x) * h, scale) for b in (drift, new_drift))
    logs = np.append(0, np.cumsum(old - new))
    energy = np.append(0, np.cumsum((new_drift(x) - drift(x)) ** 2)) * h / sigma**2
    for barrier in (path.max() + 1, path.max() / 2, path.max() / 5):
        stop = np.argmax(path > barrier) or 60
        mistakes = {
            "The weight must stop at the first value above the barrier.": logs[-1],
            "The step that crosses the barrier counts too.": logs[stop - 1],
            "This is the ratio the other way up.": -logs[stop],
            "The term in u**2 is missing.": logs[stop] + energy[stop] / 2,
            "Recover dW with the drift that made the path.": logs[stop] - energy[stop],
            "The volatility is missing.": logs[stop] * sigma**2,
        }
        got = check.call(stopped_log_weight, path, drift, new_drift, sigma, h, barrier)
        check.equal(got, logs[stop], mistakes=mistakes, atol=1e-9)
