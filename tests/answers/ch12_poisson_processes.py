import math

import numpy as np

from tests.answers import right, wrong


def forward(rate, horizon, rng):
    times = np.cumsum(rng.exponential(1 / rate, 100))
    while times[-1] < horizon:
        times = np.append(times, times[-1] + np.cumsum(rng.exponential(1 / rate, 100)))
    return times[times <= horizon]


@wrong("12-arrivals", "after the horizon was kept")
def overshoot_kept(rate, horizon, rng):
    times, t = [], 0
    while t < horizon:
        t += rng.exponential(1 / rate)
        times.append(t)
    return times


@wrong("12-arrivals", "takes the mean 1 / rate")
def rate_for_scale(rate, horizon, rng):
    return forward(1 / rate, horizon, rng)


@wrong("12-arrivals", "not random enough")
def fixed_count(rate, horizon, rng):
    return np.sort(rng.uniform(0, horizon, round(rate * horizon)))


@right("12-arrivals")
def backwards_from_the_horizon(rate, horizon, rng):
    times, t = [], horizon
    while (t := t + math.log(1 - rng.random()) / rate) > 0:
        times.insert(0, t)
    return np.array(times)


@wrong("12-thinning", "wrong way round")
def keeps_the_rejected(intensity, bound, horizon, rng):
    t = forward(bound, horizon, rng)
    return t[rng.random(len(t)) > intensity(t) / bound]


@wrong("12-thinning", "divided by the bound")
def intensity_as_probability(intensity, bound, horizon, rng):
    t = forward(bound, horizon, rng)
    return t[rng.random(len(t)) < intensity(t)]


@wrong("12-thinning", "must be lost")
def rejection_sampling(intensity, bound, horizon, rng):
    t = rng.uniform(0, horizon, 400)
    return np.sort(t[rng.random(400) < intensity(t) / bound][: rng.poisson(bound * horizon)])


@right("12-thinning")
def one_candidate_at_a_time(intensity, bound, horizon, rng):
    return [t for t in forward(bound, horizon, rng) if rng.random() * bound <= intensity(t)]


@wrong("12-time-change", "factor 1 / b")
def integral_without_its_factor(a, b, horizon, rng):
    return (forward(1, a * horizon**b, rng) / a) ** (1 / b)


@wrong("12-time-change", "times are uniform")
def right_count_uniform_times(a, b, horizon, rng):
    return np.sort(rng.uniform(0, horizon, rng.poisson(a * horizon**b / b)))


@right("12-time-change")
def scattered_by_their_density(a, b, horizon, rng):
    return sorted(horizon * rng.beta(b, 1, rng.poisson(a * horizon**b / b)))


@wrong("12-compound-moments", "not Var Y")
def variance_of_a_claim(rate, time, claim_mean, claim_std):
    return rate * time * claim_mean, rate * time * claim_std**2


@wrong("12-compound-moments", "standard deviation")
def deviation_for_variance(rate, time, claim_mean, claim_std):
    return rate * time * claim_mean, math.sqrt(rate * time) * math.hypot(claim_mean, claim_std)


@right("12-compound-moments")
def total_variance(rate, time, claim_mean, claim_std):
    count_mean = count_variance = rate * time
    return [count_mean * claim_mean, count_mean * claim_std**2 + count_variance * claim_mean**2]


@wrong("12-compound", "Each claim has its own")
def count_times_one_claim(rate, time, claim_mean, n, rng):
    return rng.poisson(rate * time, n) * rng.exponential(claim_mean, n)


@wrong("12-compound", "time is missing")
def one_unit_of_time(rate, time, claim_mean, n, rng):
    return rng.gamma(rng.poisson(rate, n), claim_mean)


@right("12-compound")
def one_year_at_a_time(rate, time, claim_mean, n, rng):
    return [sum(rng.exponential(claim_mean, rng.poisson(rate * time))) for _ in range(n)]


def family_trees(mu, rho, mean_delay, horizon, rng, depth=math.inf):
    events = [(t, 0) for t in forward(mu, horizon, rng)]
    for t, generation in events:  # the list grows as it is read
        if generation < depth:
            births = t + rng.exponential(mean_delay, rng.poisson(rho))
            events += [(birth, generation + 1) for birth in births.tolist() if birth <= horizon]
    return sorted(t for t, _ in events)


@wrong("12-hawkes", "Children have children")
def one_generation(mu, rho, beta, horizon, rng):
    return family_trees(mu, rho, 1 / beta, horizon, rng, depth=1)


@wrong("12-hawkes", "mean 1 / beta")
def decay_for_delay(mu, rho, beta, horizon, rng):
    return family_trees(mu, rho, beta, horizon, rng)


@right("12-hawkes")
def thinning_with_a_running_sum(mu, rho, beta, horizon, rng):
    times, t, excitement = [], 0.0, 0.0
    while True:
        bound = mu + excitement
        wait = rng.exponential(1 / bound)
        t, excitement = t + wait, excitement * math.exp(-beta * wait)
        if t > horizon:
            return times
        if bound * rng.random() < mu + excitement:
            times.append(t)
            excitement += rho * beta


@wrong("12-compensator", "no factor beta")
def beta_kept(times, mu, rho, beta):
    return [mu * t + rho * beta * np.sum(1 - np.exp(-beta * (t - times[times < t]))) for t in times]


@wrong("12-compensator", "overflow")
def exponentials_factored(times, mu, rho, beta):
    sums = np.cumsum(np.exp(beta * times)) * np.exp(-beta * times)
    return mu * times + rho * (np.arange(1, len(times) + 1) - sums)


@right("12-compensator")
def double_loop(times, mu, rho, beta):
    return [
        mu * t + sum(rho - rho * math.exp(beta * (s - t)) for s in times if s < t) for t in times
    ]


@wrong("12-self-correcting", "no bound")
def intensity_frozen(eta, horizon, rng):
    times, t = [], 0.0
    while (t := t + rng.exponential(math.exp(len(times) - eta * t))) <= horizon:
        times.append(t)
    return times


@wrong("12-self-correcting", "time since 0")
def strain_reset(eta, horizon, rng):
    times = np.cumsum(np.log1p(eta * rng.exponential(size=50)) / eta)
    return times[times <= horizon]


@right("12-self-correcting")
def thinning_by_short_stretches(eta, horizon, rng):
    times, t = [], 0.0
    while t < horizon:
        end = min(t + 0.5, horizon)
        t = min(end, t + rng.exponential(math.exp(len(times) - eta * end)))
        if t < end and rng.random() < math.exp(eta * (t - end)):
            times.append(t)
    return times


@wrong("12-arrivals", "long path")
def a_fixed_batch_of_gaps(rate, horizon, rng):
    times = np.cumsum(rng.exponential(1 / rate, 100))
    return times[times <= horizon]


@wrong("12-arrivals", "number of events")
def rate_a_little_too_small(rate, horizon, rng):
    return forward(rate / 1.05, horizon, rng)


@wrong("12-thinning", "long path")
def a_thousand_candidates(intensity, bound, horizon, rng):
    t = forward(bound, horizon, rng)[:1000]
    return t[rng.random(len(t)) * bound < intensity(t)]


@right("12-time-change")
def gap_by_gap(a, b, horizon, rng):
    times, clock = [], 0.0
    while (t := (b * (clock := clock + rng.exponential()) / a) ** (1 / b)) <= horizon:
        times.append(t)
    return times


@wrong("12-compound", "non-zero totals")
def a_hundred_claims_at_most(rate, time, claim_mean, n, rng):
    return rng.gamma(np.minimum(rng.poisson(rate * time, n), 100), claim_mean)


@wrong("12-hawkes", "no event from")
def a_thousand_events_at_most(mu, rho, beta, horizon, rng):
    return thinning_with_a_running_sum(mu, rho, beta, horizon, rng)[:1000]


@wrong("12-hawkes", "clock of the compensator")
def started_in_equilibrium(mu, rho, beta, horizon, rng):
    times = np.array(thinning_with_a_running_sum(mu, rho, beta, horizon + 3, rng)) - 3
    return times[times > 0]


@right("12-hawkes")
def thinning_with_the_whole_sum(mu, rho, beta, horizon, rng):
    def intensity(t):
        return mu + rho * beta * sum(math.exp(beta * (s - t)) for s in times)

    times, t = [], 0.0
    while (t := t + rng.exponential(1 / (bound := intensity(t)))) <= horizon:
        if rng.random() * bound < intensity(t):
            times.append(t)
    return times


@wrong("12-compensator", "expected")
def only_the_recent_events_decay(times, mu, rho, beta):
    pending = [np.exp(beta * (times[:k][-50:] - t)).sum() for k, t in enumerate(times)]
    return mu * times + rho * (np.arange(len(times)) - pending)


@right("12-self-correcting")
def thinning_by_the_bound_at_the_horizon(eta, horizon, rng):
    times, t = [], 0.0
    while (t := t + rng.exponential(np.exp(len(times) - eta * horizon))) <= horizon:
        if rng.random() < np.exp(eta * (t - horizon)):
            times.append(t)
    return times


@wrong("12-hawkes", "Reminder: The intensity jumps at every event")
def bound_without_the_latest_jump(mu, rho, beta, horizon, rng):
    times, t, excitement, bound = [], 0.0, 0.0, mu
    while (t := t + (wait := rng.exponential(1 / bound))) <= horizon:
        excitement *= math.exp(-beta * wait)
        is_event, bound = bound * rng.random() < mu + excitement, mu + excitement
        if is_event:
            times.append(t)
            excitement += rho * beta
    return times


@wrong("12-hawkes", "any number of generations")
def eight_generations(mu, rho, beta, horizon, rng):
    return family_trees(mu, rho, 1 / beta, horizon, rng, depth=8)


@right("12-compensator")
def clock_stored_like_the_times(times, mu, rho, beta):
    clock = np.zeros_like(times)
    for k, t in enumerate(times):
        clock[k] = mu * t - rho * np.expm1(beta * (times[:k] - t)).sum()
    return clock


def releases_from(gaps, eta):
    """The times at which the compensator has grown by each of these gaps."""
    return np.log1p(eta * np.cumsum(gaps * np.exp(np.arange(len(gaps))))) / eta


@wrong("12-self-correcting", "about 600 events")
def a_hundred_gaps(eta, horizon, rng):
    times = releases_from(rng.exponential(size=100), eta)
    return times[times <= horizon]


@wrong("12-self-correcting", "about 600 events")
def five_hundred_releases_at_most(eta, horizon, rng):
    return gaps_added_as_needed(eta, horizon, rng)[:500]


@right("12-self-correcting")
def gaps_added_as_needed(eta, horizon, rng):
    gaps = rng.exponential(size=20)
    while (times := releases_from(gaps, eta))[-1] <= horizon:
        gaps = np.append(gaps, rng.exponential(size=20))
    return times[times <= horizon]
