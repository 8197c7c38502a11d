import math

import numpy as np
from scipy import linalg

from tests.answers import right, wrong

DOUBLE_PRECISION = {"14-uniformization"}


@wrong("14-embedded-chain", "diagonal of Q is no rate")
def diagonal_kept(Q):
    return Q / -np.diag(Q)[:, None]


@wrong("14-embedded-chain", "not each column")
def columns_divided(Q):
    return (Q - np.diag(np.diag(Q))) / -np.diag(Q)


@wrong("14-embedded-chain", "absorbing state needs a 1")
def absorbing_row_left_empty(Q):
    rates = Q - np.diag(np.diag(Q))
    return np.nan_to_num(rates / rates.sum(axis=1, keepdims=True))


@right("14-embedded-chain")
def entry_by_entry(Q):
    n = len(Q)
    return [
        [(x != y) * Q[x, y] / -Q[x, x] if Q[x, x] else float(x == y) for y in range(n)]
        for x in range(n)
    ]


def race(Q, start, horizon, wait):
    times, states = [0], [start]
    while times[-1] <= horizon and Q[states[-1]].any():
        t, y = min((wait(rate), y) for y, rate in enumerate(Q[states[-1]].tolist()) if rate > 0)
        times.append(times[-1] + t)
        states.append(y)
    return np.array(times), np.array(states)


def cut(times, states, horizon):
    return times[times <= horizon], states[times <= horizon]


@wrong("14-path", "takes the mean 1 / rate")
def rate_for_scale(Q, start, horizon, rng):
    times, states = [0], [start]
    while (q := -Q[states[-1], states[-1]]) and (t := times[-1] + rng.exponential(q)) < horizon:
        times.append(t)
        states.append(rng.multinomial(1, np.maximum(Q[states[-1]], 0) / q).argmax())
    return times, states


@wrong("14-path", "after the horizon was kept")
def overshoot_kept(Q, start, horizon, rng):
    return race(Q, start, horizon, lambda rate: rng.exponential(1 / rate))


@right("14-path")
def competing_clocks(Q, start, horizon, rng):
    return cut(*race(Q, start, horizon, lambda rate: rng.exponential(1 / rate)), horizon)


@wrong("14-time-average", "average over the jumps")
def average_over_jumps(times, states, horizon, values):
    return values[states].mean()


@wrong("14-time-average", "last stay")
def last_stay_dropped(times, states, horizon, values):
    return np.sum(values[states[:-1]] * np.diff(times)) / horizon


@right("14-time-average")
def by_parts(times, states, horizon, values):
    return np.diff(values[states], prepend=0) @ (1 - times / horizon)


def null_vector(matrix):
    vector = linalg.null_space(matrix)[:, 0]
    return vector / vector.sum()


@wrong("14-stationary", "counts visits, not time")
def law_of_the_embedded_chain(Q):
    return null_vector((Q / np.diag(Q)[:, None]).T)


@wrong("14-stationary", "not Q pi = 0")
def right_null_vector(Q):
    return null_vector(Q)


@right("14-stationary")
def visits_times_mean_stays(Q):
    shares = null_vector((Q / np.diag(Q)[:, None]).T) / np.diag(Q)
    return shares / shares.sum()


def poisson_mixture(Q, initial, t):
    rate = 1.1 * np.abs(Q).max()
    step, weight, total = np.eye(len(Q)) + Q / rate, math.exp(-rate * t), 0
    for n in range(1, int(2 * rate * t) + 40):
        total, initial, weight = total + weight * initial, initial @ step, weight * rate * t / n
    return total


@wrong("14-uniformization", "has underflowed")
def weights_by_recurrence(Q, initial, t):
    return poisson_mixture(Q, initial, t)


@wrong("14-uniformization", "on the left")
def law_as_a_column(Q, initial, t):
    return poisson_mixture(Q.T, initial, t)


@wrong("14-uniformization", "off limits")
def borrowed_exponential(Q, initial, t):
    return initial @ linalg.expm(t * Q)


@right("14-uniformization")
def in_short_pieces(Q, initial, t):
    for _ in range(10):
        initial = poisson_mixture(Q, initial, t / 10)
    return initial


def outbreak(n, i0, contact, alpha, rng):
    s, i = n - i0, i0
    while i:
        infected = rng.random() * (contact * s + alpha) > alpha
        s, i = s - infected, i + 2 * infected - 1
    return n - s


@wrong("14-final-size", "divided by n")
def contacts_not_scaled(n, i0, beta, alpha, rng):
    return outbreak(n, i0, beta, alpha, rng)


@wrong("14-final-size", "first cases count too")
def first_cases_left_out(n, i0, beta, alpha, rng):
    return outbreak(n, i0, beta / n, alpha, rng) - i0


@right("14-final-size")
def by_thresholds_of_resistance(n, i0, beta, alpha, rng):
    pressure = np.cumsum(rng.exponential(beta / (alpha * n), n))[i0 - 1 :]
    resistance = np.append(np.sort(rng.exponential(1, n - i0)), np.inf)
    return i0 + np.argmax(resistance > pressure)


def pairing(x0, joining, k, t, rng, overshoot=False):
    x, clock = x0, 0
    while clock < t:
        join, split = (
            rng.exponential(1 / rate) if rate > 0 else math.inf
            for rate in (joining(x), k * (x0 - x) / 2)
        )
        clock += min(join, split)
        if clock < t or (overshoot and clock < math.inf):
            x += 2 if split < join else -2
    return x


@wrong("14-dimers", "cannot pair with itself")
def squared_count(x0, c, k, t, rng):
    return pairing(x0, lambda x: c * x * x, k, t, rng)


@wrong("14-dimers", "first event after the time t")
def clock_tested_too_late(x0, c, k, t, rng):
    return pairing(x0, lambda x: c * x * (x - 1), k, t, rng, overshoot=True)


@right("14-dimers")
def two_clocks(x0, c, k, t, rng):
    return pairing(x0, lambda x: c * x * (x - 1), k, t, rng)


def direct_method(start, infection, t, rng):
    x = start.tolist()
    while any(x):
        rates = [1 if x[i] else infection(x, i) for i in range(len(x))]
        if (t := t - rng.exponential(1 / sum(rates))) < 0:
            break
        level, i = rng.random() * sum(rates), 0
        while (level := level - rates[i]) > 0:
            i += 1
        x[i] = 1 - x[i]
    return np.array(x)


@wrong("14-contact-process", "twice as fast")
def any_neighbor_will_do(start, lam, t, rng):
    return direct_method(start, lambda x, i: lam * (x[i - 1] or x[(i + 1) % len(x)]), t, rng)


@wrong("14-contact-process", "last site and the first")
def ring_not_closed(start, lam, t, rng):
    return direct_method(start, lambda x, i: lam * sum(x[max(i - 1, 0) : i + 2]), t, rng)


@right("14-contact-process")
def rates_of_all_sites(start, lam, t, rng):
    return direct_method(start, lambda x, i: lam * (x[i - 1] + x[(i + 1) % len(x)]), t, rng)


@wrong("14-embedded-chain", "array of integers")
def stored_like_q(Q):
    return np.array(entry_by_entry(Q), dtype=Q.dtype)


@wrong("14-path", "makes no jump from")
def a_thousand_jumps_at_most(Q, start, horizon, rng):
    return [part[:1000] for part in competing_clocks(Q, start, horizon, rng)]


@wrong("14-stationary", "expected")
def law_at_a_late_time(Q):
    return linalg.expm(1000 * Q)[0]


@wrong("14-final-size", "final size")
def contacts_among_the_others(n, i0, beta, alpha, rng):
    return outbreak(n, i0, beta / (n - 1), alpha, rng)


@right("14-final-size")
def event_by_event(n, i0, beta, alpha, rng):
    s, i = n - i0, i0
    while i:
        rates = np.array([beta * s * i / n, alpha * i])
        s, i = (s, i - 1) if rng.choice(2, p=rates / rates.sum()) else (s - 1, i + 1)
    return n - s


@right("14-dimers")
def reaction_by_choice(x0, c, k, t, rng):
    x, y = x0, 0
    while (rates := np.array([c * x * (x - 1), k * y])).any():
        if (t := t - rng.exponential(1 / rates.sum())) < 0:
            break
        change = rng.choice([1, -1], p=rates / rates.sum())
        x, y = x - 2 * change, y + change
    return x


@right("14-contact-process")
def site_by_choice(start, lam, t, rng):
    while start.any():
        rates = np.where(start, 1, lam * (np.roll(start, 1) + np.roll(start, -1)))
        if (t := t - rng.exponential(1 / rates.sum())) < 0:
            break
        start[rng.choice(len(start), p=rates / rates.sum())] ^= 1
    return start


@wrong("14-dimers", "Wrong law")
def the_odd_molecule_as_half_a_pair(x0, c, k, t, rng):
    x, pairs = x0, x0 % 2 / 2
    while (total := c * x * (x - 1) + k * pairs) > 0 and (t := t - rng.exponential(1 / total)) > 0:
        change = 1 if rng.random() * total < c * x * (x - 1) else -1
        x, pairs = x - 2 * change, pairs + change
    return x
