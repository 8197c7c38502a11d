"""The tests of set 12: Poisson processes."""

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


def draw_paths(check, answer, *args, times, allow=None):
    """Independent paths from an answer whose last argument is the horizon."""
    paths = [check.numbers(path) for path in check.repeat(answer, *args, times=times, allow=allow)]
    check.require(all(path.ndim == 1 for path in paths), "A path must be a flat list of times.")
    events = np.concatenate(paths)
    check.require(len(events), f"All of {times} paths are empty.")
    check.require(events.min() > 0, f"A path holds the time {events.min():g}.", "0 is no event.")
    check.require(
        events.max() <= args[-1],
        f"A path holds the time {events.max():.4g}, and the horizon is {args[-1]:.4g}.",
        "An event that falls after the horizon was kept.",
    )
    is_sorted = all((np.diff(path) >= 0).all() for path in paths)
    check.require(is_sorted, "A path is not in increasing order.")
    return paths


def judge_poisson(check, paths, cumulative, horizon, count_mistakes, time_mistakes=None):
    """The paths are Poisson, with this cumulative intensity."""
    total, counts = cumulative(horizon), np.array([len(path) for path in paths])
    wrong_laws = {cause: stats.poisson(mean) for cause, mean in count_mistakes.items()}
    hint = "The number of events is not random enough." if counts.var() < total / 2 else None
    check.law(counts, stats.poisson(total), "the number of events", mistakes=wrong_laws, hint=hint)
    events = np.concatenate(paths)
    check.law(events, lambda t: cumulative(t) / total, "the times", mistakes=time_mistakes)
    early = np.array([np.sum(cumulative(path) < total / 2) for path in paths])
    check.independent(early, counts - early, "the numbers of early and of late events")


def rescaled_gaps(paths, horizon, compensator):
    """The gaps on the clock `compensator(t, path)`, with the paths end to end."""
    clocks = [compensator(np.append(path, horizon), path) for path in paths]
    starts = np.cumsum([0] + [clock[-1] for clock in clocks[:-1]])
    events = [start + clock[:-1] for start, clock in zip(starts, clocks, strict=True)]
    return np.diff(np.concatenate(events), prepend=0)


@define("12-arrivals", points=1, off_limits=["stochsim.points"])
def judge_arrival_times(check: Check, arrival_times: Answer) -> None:
    rate, horizon = check.rng.uniform(2, 3), check.rng.uniform(2, 3)
    allow = ["uniform", "exponential"]
    paths = draw_paths(check, arrival_times, rate, horizon, times=2500, allow=allow)
    mistakes = {"NumPy's exponential takes the mean 1 / rate.": horizon / rate}
    judge_poisson(check, paths, lambda t: rate * t, horizon, mistakes)


@define("12-thinning", points=2, off_limits=["stochsim.points"])
def judge_thinned_times(check: Check, thinned_times: Answer) -> None:
    a, horizon = check.rng.uniform(1.5, 2), check.rng.uniform(4, 4.5)

    def intensity(t):
        return a * (1.1 + np.cos(t))

    def cumulative(t):
        return a * (1.1 * t + np.sin(t))

    bound, total = 2.5 * a, cumulative(horizon)
    paths = draw_paths(check, thinned_times, intensity, bound, horizon, times=2000)
    grid = np.linspace(0, horizon, 999)
    mistakes = {
        "The test is the wrong way round: keep t with probability intensity / bound.": (
            bound * horizon - total
        ),
        "The intensity must be divided by the bound to give a probability.": (
            bound * horizon * np.minimum(intensity(grid), 1).mean()
        ),
        "Rejected candidates are replaced. They must be lost.": bound * horizon,
    }
    judge_poisson(check, paths, cumulative, horizon, mistakes)


@define("12-time-change", points=2, off_limits=["stochsim.points"])
def judge_failure_times(check: Check, failure_times: Answer) -> None:
    a, b, horizon = check.rng.uniform([1.1, 0.55, 8], [1.4, 0.65, 10])
    paths = draw_paths(check, failure_times, a, b, horizon, times=2000)
    count_mistakes = {
        "The integral of the intensity has a factor 1 / b.": a * horizon**b,
        "The unit process must run until the cumulative intensity at the horizon.": horizon,
    }
    time_mistakes = {
        "The times are uniform, but early failures are likelier.": stats.uniform(0, horizon)
    }
    judge_poisson(check, paths, lambda t: a * t**b / b, horizon, count_mistakes, time_mistakes)


@define("12-compound-moments", points=1, off_limits=["stochsim.points"])
def judge_claims_moments(check: Check, claims_moments: Answer) -> None:
    for rate, time, m, s in check.rng.uniform(1.5, 5, (4, 4)):
        mean, variance = check.call(claims_moments, rate, time, m, s, parts=2)
        n = rate * time
        check.equal(mean, n * m, "the mean", mistakes={"The time is missing.": rate * m})
        mistakes = {
            "The number of claims varies too: use E[Y**2], not Var Y.": n * s**2,
            "The sizes of the claims vary too: use E[Y**2], not E[Y]**2.": n * m**2,
            "This is the standard deviation.": np.sqrt(n * (s**2 + m**2)),
        }
        check.equal(variance, n * (s**2 + m**2), "the variance", mistakes=mistakes)


@define("12-compound", points=2, off_limits=["stochsim.points"])
def judge_total_claims(check: Check, total_claims: Answer) -> None:
    rate, time, mean = check.rng.uniform([1.2, 1.6, 2], [1.5, 2, 4])
    totals = check.sample(total_claims, rate, time, mean, n=12_000)
    check.probability(
        totals == 0,
        np.exp(-rate * time),
        "the total is 0",
        mistakes={"The time is missing.": np.exp(-rate), "There may be no claim at all.": 0},
    )
    k = np.arange(1, 25)
    weights = stats.poisson.pmf(k, rate * time) / -np.expm1(-rate * time)

    def mixture(shape, scale):
        return lambda x: stats.gamma.cdf(x[:, None], shape, scale=scale) @ weights

    mistakes = {
        "One size was multiplied by the count. Each claim has its own.": mixture(1, k * mean),
        "NumPy's exponential takes the mean.": mixture(k, 1 / mean),
    }
    check.law(totals[totals != 0], mixture(k, mean), "the non-zero totals", mistakes=mistakes)


@define("12-hawkes", points=3, off_limits=["stochsim.points"])
def judge_hawkes_times(check: Check, hawkes_times: Answer) -> None:
    mu, rho, beta, horizon = check.rng.uniform([0.8, 0.55, 4, 9], [1, 0.6, 5, 10])
    paths = draw_paths(check, hawkes_times, mu, rho, beta, horizon, times=2000)

    def mean_count(ratio, decay):
        slow = decay * (1 - ratio)
        return mu * (horizon + ratio * np.expm1(-slow * horizon) / slow) / (1 - ratio)

    mistakes = {
        "Children have children too.": mu * (horizon + rho * (horizon - 1 / beta)),
        "The factor beta in front of the exponential is missing.": mean_count(rho / beta, beta),
        "A delay has mean 1 / beta.": mean_count(rho, 1 / beta),
    }
    counts, std = [len(path) for path in paths], np.sqrt(mu * horizon / (1 - rho) ** 3)
    check.mean(counts, mean_count(rho, beta), "the number of events", std=std, mistakes=mistakes)

    def compensator(t, path):
        return mu * t - rho * np.expm1(-beta * np.maximum(t[:, None] - path, 0)).sum(axis=1)

    check.law(
        rescaled_gaps(paths, horizon, compensator)[:25_000],
        stats.expon(),
        "the gaps on the clock of the compensator",
        hint="The intensity decays between two events, so the wait is not exponential.",
    )


@define("12-compensator", points=2, off_limits=["stochsim.points"])
def judge_hawkes_clock(check: Check, hawkes_clock: Answer) -> None:
    for n, span in ((4, 1), (1, 1), (300, 900)):
        mu, rho, beta = check.rng.uniform([0.5, 0.3, 2], [2, 0.8, 3])
        times = np.sort(check.rng.uniform(0, span, n))
        pending = np.zeros(n)  # the sum of the exponentials of the earlier events
        for k in range(1, n):
            pending[k] = (pending[k - 1] + 1) * np.exp(-beta * (times[k] - times[k - 1]))
        clock = mu * times + rho * (np.arange(n) - pending)
        mistakes = {
            "These are the gaps. Return the values from time 0.": np.diff(clock, prepend=0),
            "The integral of beta exp(-beta t) has no factor beta.": (
                mu * times + beta * (clock - mu * times)
            ),
            "This is the intensity, not its integral.": mu + rho * beta * pending,
        }
        check.equal(check.call(hawkes_clock, times, mu, rho, beta), clock, mistakes=mistakes)


@define("12-self-correcting", points=3, off_limits=["stochsim.points"])
def judge_release_times(check: Check, release_times: Answer) -> None:
    eta, horizon = check.rng.uniform([1.5, 3], [2, 3.5])
    paths = draw_paths(check, release_times, eta, horizon, times=1500)

    def first(t):
        return -np.expm1(-np.expm1(eta * t) / eta)

    frozen = stats.truncexpon(horizon)
    check.law(
        [path[0] for path in paths if len(path)],
        lambda t: first(t) / first(horizon),
        "the first event",
        mistakes={"The intensity grows between events: its last value is no bound.": frozen},
    )

    def compensator(t, path):
        starts = np.append(0, path)
        return (
            np.cumsum(np.exp(eta * starts - np.arange(len(t))) * np.expm1(eta * (t - starts))) / eta
        )

    check.law(
        rescaled_gaps(paths, horizon, compensator)[:6000],
        stats.expon(),
        "the gaps on the clock of the compensator",
        hint="After the first event, the intensity must use the time since 0 and all the events.",
    )
