import math
from functools import cache

import numpy as np
from scipy import integrate, stats

from tests.answers import right, wrong


@right("20-tilted-parameters")
def two_streams_of_jumps(rate, p, up_rate, down_rate, alpha):
    ups = rate * p / (1 - alpha / up_rate)
    downs = rate * (1 - p) / (1 + alpha / down_rate)
    return [ups + downs, 1 / (1 + downs / ups), up_rate - alpha, down_rate + alpha]


@wrong("20-tilted-parameters", "old rate was dropped")
def rate_dropped(rate, *others):
    return two_streams_of_jumps(1, *others)


@wrong("20-tilted-parameters", "not by the new rate")
def share_divided_by_the_rate(rate, *others):
    new_rate, p, *rates = two_streams_of_jumps(rate, *others)
    return new_rate, p / rate, *rates


@wrong("20-tilted-parameters", "share of upward jumps")
def share_unchanged(rate, p, *others):
    new_rate, _, *rates = two_streams_of_jumps(rate, p, *others)
    return new_rate, p, *rates


@right("20-quadratic-tilt")
def by_quadrature(rate, mean, std, alpha1, alpha2):
    def integrand(y, k):
        exponent = alpha1 * y + alpha2 * y * y - (y - mean) ** 2 / (2 * std**2)
        return y**k * math.exp(exponent) / (std * math.sqrt(2 * math.pi))

    mass, first, second = (integrate.quad(integrand, -40, 40, (k,))[0] for k in range(3))
    return rate * mass, first / mass, math.sqrt(second / mass - (first / mass) ** 2)


@wrong("20-quadratic-tilt", "This is the variance")
def variance_returned(*args):
    rate, mean, std = by_quadrature(*args)
    return rate, mean, std**2


@wrong("20-quadratic-tilt", "ratio of the two standard deviations")
def constant_of_the_density_forgotten(rate, mean, std, alpha1, alpha2):
    _, m, s = by_quadrature(rate, mean, std, alpha1, alpha2)
    return rate * math.exp((m / s) ** 2 / 2 - (mean / std) ** 2 / 2), m, s


@wrong("20-likelihood-ratio", "compensator")
def compensator_dropped(jumps, f, rate, new_rate, horizon):
    return -f(jumps).sum()


@wrong("20-likelihood-ratio", "not to their sum")
def function_of_the_total(jumps, f, rate, new_rate, horizon):
    return (new_rate - rate) * horizon - f(jumps.sum())


@right("20-likelihood-ratio")
def count_then_sizes(jumps, f, rate, new_rate, horizon):
    old, new = stats.poisson.logpmf(len(jumps), [rate * horizon, new_rate * horizon])
    return old - new + sum(math.log(new_rate / rate) - f(y) for y in jumps)


def ruined(rate, claim_mean, premium, capital, n, rng):
    """The exponent, and the total claims and the time at the ruin of each tilted path."""
    claims, times = np.zeros((2, n))
    while len(k := np.flatnonzero(claims - premium * times <= capital)):
        claims[k] += rng.exponential(premium / rate, len(k))
        times[k] += rng.exponential(claim_mean / premium, len(k))
    return 1 / claim_mean - rate / premium, claims, times


@right("20-ruin")
def general_esscher_weight(rate, claim_mean, premium, capital, n, rng):
    exponent, claims, times = ruined(rate, claim_mean, premium, capital, n, rng)
    return np.exp((premium / claim_mean - rate) * times - exponent * claims)


@wrong("20-ruin", "it overshoots")
def overshoot_ignored(rate, claim_mean, premium, capital, n, rng):
    exponent, _, _ = ruined(rate, claim_mean, premium, capital, n, rng)
    return np.full(n, math.exp(-exponent * capital))


@wrong("20-ruin", "also enters the weight")
def claims_alone(rate, claim_mean, premium, capital, n, rng):
    exponent, claims, _ = ruined(rate, claim_mean, premium, capital, n, rng)
    return np.exp(-exponent * claims)


@wrong("20-refresh", "(1 - keep) * rate")
def fresh_at_the_full_rate(times, rate, horizon, keep, rng):
    fresh = rng.uniform(0, horizon, rng.poisson(rate * horizon))
    return sorted([*times[rng.random(len(times)) < keep], *fresh])


@wrong("20-refresh", "one for one")
def lost_events_moved(times, rate, horizon, keep, rng):
    n = len(times)
    return np.sort(np.where(rng.random(n) < keep, times, rng.uniform(0, horizon, n)))


@right("20-refresh")
def subset_and_gaps(times, rate, horizon, keep, rng):
    path, t = list(rng.permutation(times)[: rng.binomial(len(times), keep)]), 0
    while (t := t + rng.exponential(1 / ((1 - keep) * rate))) < horizon:
        path.append(t)
    return sorted(path)


def candidate(count, mean, keep, rng):
    return rng.binomial(count, keep) + rng.poisson((1 - keep) * mean, np.shape(count))


@wrong("20-stay", "not try again")
def retry(count, mean, keep, level, rng):
    while (new := candidate(count, mean, keep, rng)) <= level:
        pass
    return new


@wrong("20-stay", "not at the level")
def clipped(count, mean, keep, level, rng):
    return max(candidate(count, mean, keep, rng), level + 1)


@wrong("20-stay", "strictly above")
def level_allowed(count, mean, keep, level, rng):
    new = candidate(count, mean, keep, rng)
    return new if new >= level else count


@right("20-stay")
def deaths_and_births(count, mean, keep, level, rng):
    change = rng.poisson((1 - keep) * mean) - sum(rng.random(count) > keep)
    return count + change * (count + change > level)


@right("20-branching")
def depth_first(advance, start, n, factors, rng):
    def value(state, k):
        if state is None or k > len(factors):
            return state is not None
        copies = factors[k - 1] if k else n
        return sum(value(advance(state, k, rng), k + 1) for _ in range(copies)) / copies

    return value(start, 0)


@wrong("20-branching", "share of its parent's weight")
def copies_at_full_weight(advance, start, n, factors, rng):
    return depth_first(advance, start, n, factors, rng) * math.prod(factors)


@wrong("20-branching", "its own end state")
def first_survivor_only(advance, start, n, factors, rng):
    states = [start]
    for k, copies in enumerate([n, *factors]):
        ends = [advance(states[0], k, rng) for _ in range(copies * len(states))]
        states = [end for end in ends if end is not None]
    return len(states) / (n * math.prod(factors))


def even_splitting(step, mean, threshold, n, rng):
    counts, fractions = rng.poisson(mean, n), []
    for level in range(threshold):
        if not (above := counts > level).any():
            return [0, 0]
        fractions.append(above.mean())
        counts = step(step(np.resize(rng.permutation(counts[above]), n), level), level)
    return [*fractions, np.mean(counts > threshold)]


def staying(mean, keep, rng):
    def step(counts, level):
        new = candidate(counts, mean, keep, rng)
        return np.where(new > level, new, counts)

    return step


@right("20-splitting")
def copies_dealt_evenly(mean, threshold, keep, n, rng):
    return math.prod(even_splitting(staying(mean, keep, rng), mean, threshold, n, rng))


@wrong("20-splitting", "last factor is missing")
def last_factor_forgotten(mean, threshold, keep, n, rng):
    return math.prod(even_splitting(staying(mean, keep, rng), mean, threshold, n, rng)[:-1])


@cache
def candidate_cdfs(mean, keep):
    k = np.arange(25)
    kept = stats.binom.pmf(k, k[:, None], keep)
    return kept @ stats.poisson.cdf(k - k[:, None], (1 - keep) * mean)


@wrong("20-splitting", "not try again")
def retry_instead_of_stay(mean, threshold, keep, n, rng):
    def step(counts, level):
        cdfs = candidate_cdfs(mean, keep)[counts]  # retrying draws a candidate given that it passes
        return (cdfs < cdfs[:, [level]] + rng.random((n, 1)) * (1 - cdfs[:, [level]])).sum(axis=1)

    return math.prod(even_splitting(step, mean, threshold, n, rng))


@wrong("20-splitting", "as noisy as plain sampling")
def plain_sampling(mean, threshold, keep, n, rng):
    return np.mean(rng.poisson(mean, n) > threshold)


@right("20-girsanov")
def ratio_of_the_densities(path, drift, new_drift, sigma, h, barrier):
    total = 0
    for k in range(len(path) - 1):
        x, move = path[k], path[k + 1] - path[k]
        total += ((move - new_drift(x) * h) ** 2 - (move - drift(x) * h) ** 2) / (2 * sigma**2 * h)
        if path[k + 1] > barrier:
            break
    return total


@wrong("20-girsanov", "must stop")
def never_stopped(path, drift, new_drift, sigma, h, barrier):
    return ratio_of_the_densities(path, drift, new_drift, sigma, h, math.inf)


@wrong("20-girsanov", "drift that made the path")
def noise_from_the_old_drift(path, drift, new_drift, sigma, h, barrier):
    x = path[:-1]
    u, dw = (new_drift(x) - drift(x)) / sigma, (np.diff(path) - drift(x) * h) / sigma
    return -np.sum((u * dw + u**2 * h / 2)[np.maximum.accumulate(x) <= barrier])


@right("20-ruin")
def claim_by_claim(rate, claim_mean, premium, capital, n, rng):
    weights = []
    for _ in range(n):
        loss = 0
        while loss <= capital:
            loss += rng.exponential(premium / rate) - rng.exponential(claim_mean)
        weights.append(math.exp((rate / premium - 1 / claim_mean) * loss))
    return weights


@wrong("20-ruin", "however late")
def a_thousand_claims_at_most(rate, claim_mean, premium, capital, n, rng):
    losses = np.zeros(n)
    for _ in range(1000):
        k = np.flatnonzero(losses <= capital)
        losses[k] += rng.exponential(premium / rate, len(k)) - rng.exponential(claim_mean, len(k))
    return np.exp((rate / premium - 1 / claim_mean) * losses)


@wrong("20-branching", "Only None is a failure")
def zero_taken_for_a_failure(advance, start, n, factors, rng):
    return depth_first(lambda *args: advance(*args) or None, start, n, factors, rng)


def splitting(mean, threshold, keep, n, rng, n_moves):
    counts, estimate = rng.poisson(mean, n), 1
    for level in range(threshold):
        if not len(survivors := counts[counts > level]):
            return 0
        estimate *= len(survivors) / n
        counts = rng.choice(survivors, n)
        for _ in range(n_moves):
            counts = staying(mean, keep, rng)(counts, level)
    return estimate * np.mean(counts > threshold)


@wrong("20-splitting", "gets one candidate")
def one_candidate(*args, rng):
    return splitting(*args, rng, 1)


@wrong("20-splitting", "the estimate is 0")
def three_candidates(*args, rng):
    return splitting(*args, rng, 3)


@right("20-splitting")
def survivors_stay_and_are_topped_up(mean, threshold, keep, n, rng):
    counts, estimate = [rng.poisson(mean) for _ in range(n)], 1
    for level in range(threshold):
        if not (survivors := [count for count in counts if count > level]):
            return 0
        estimate *= len(survivors) / n
        extra = [survivors[rng.integers(len(survivors))] for _ in range(n - len(survivors))]
        counts = survivors + extra
        for i in [*range(n)] * 2:
            new = rng.binomial(counts[i], keep) + rng.poisson((1 - keep) * mean)
            counts[i] = new if new > level else counts[i]
    return estimate * sum(count > threshold for count in counts) / n


@wrong("20-girsanov", "equal to the barrier")
def stops_on_the_barrier(path, drift, new_drift, sigma, h, barrier):
    return ratio_of_the_densities(path, drift, new_drift, sigma, h, barrier - 1e-12)


@wrong("20-splitting", "N >= threshold")
def threshold_included(mean, threshold, keep, n, rng):
    return splitting(mean, threshold - 1, keep, n, rng, 2)
