import heapq
import math

import numpy as np
from scipy import stats

from tests.answers import right, wrong


@wrong("15-lindley", "previous customer")
def own_service(arrivals, services):
    waits = [0]
    for gap, service in zip(np.diff(arrivals), services[1:], strict=True):
        waits.append(max(waits[-1] + service - gap, 0))
    return waits


@wrong("15-lindley", "at every step")
def clipped_once(arrivals, services):
    return np.maximum(np.cumsum(services) - services - (arrivals - arrivals[0]), 0)


@right("15-lindley")
def from_the_work_done(arrivals, services):
    earlier_work = np.cumsum(services) - services
    return earlier_work + np.maximum.accumulate(arrivals - earlier_work) - arrivals


@wrong("15-lindley", "sojourns")
def service_included(arrivals, services):
    return from_the_work_done(arrivals, services) + services


@right("15-erlang-c")
def from_the_poisson_law(arrival_rate, service_rate, n_servers):
    a = arrival_rate / service_rate
    if a >= n_servers:
        return 1
    tail = stats.poisson.pmf(n_servers, a) * n_servers / (n_servers - a)
    return tail / (tail + stats.poisson.cdf(n_servers - 1, a))


@wrong("15-erlang-c", "Erlang B")
def no_waiting_room(arrival_rate, service_rate, n_servers):
    law = stats.poisson(arrival_rate / service_rate)
    return law.pmf(n_servers) / law.cdf(n_servers)


@wrong("15-erlang-c", "exactly K callers")
def someone_is_waiting(arrival_rate, service_rate, n_servers):
    load = arrival_rate / service_rate / n_servers
    return load * from_the_poisson_law(arrival_rate, service_rate, n_servers)


@wrong("15-erlang-c", "OverflowError")
def factorials(arrival_rate, service_rate, n_servers):
    a = float(arrival_rate / service_rate)
    weights = [a**n / math.factorial(n) for n in range(n_servers + 1)]
    tail = weights.pop() / (1 - a / n_servers)
    return tail / (tail + sum(weights))


@wrong("15-erlang-c", "unstable")
def stability_ignored(arrival_rate, service_rate, n_servers):
    blocking = no_waiting_room(arrival_rate, service_rate, n_servers)
    return blocking / (1 - arrival_rate / service_rate / n_servers * (1 - blocking))


@wrong("15-two-servers", "idle longer")
def longest_idle(arrivals, works, speeds):
    servers, ends = [(0, 0), (0, 1)], []
    for time, work in zip(arrivals, works, strict=True):
        free, j = heapq.heappop(servers)
        ends.append(max(time, free) + work / speeds[j])
        heapq.heappush(servers, (ends[-1], j))
    return ends


@right("15-two-servers")
def event_by_event(arrivals, works, speeds):
    events = [(time, "arrival", i) for i, time in enumerate(arrivals)]
    idle, line, ends = {0, 1}, [], np.zeros(len(works))
    while events:
        now, kind, who = heapq.heappop(events)
        if kind == "arrival":
            line.append(who)
        else:
            idle.add(who)
        if line and idle:
            i, j = line.pop(0), min(idle)
            idle.remove(j)
            ends[i] = now + works[i] / speeds[j]
            heapq.heappush(events, (ends[i], "end", j))
    return ends


@wrong("15-two-servers", "in order of arrival")
def listed_as_they_leave(arrivals, works, speeds):
    return sorted(event_by_event(arrivals, works, speeds))


def staircase(arrivals, departures, horizon):
    times = np.sort(np.append(arrivals, departures))
    times = times[times <= horizon]
    return times, np.array([np.sum((arrivals <= t) & (t < departures)) for t in times])


@wrong("15-time-average", "average over the events")
def averaged_over_events(arrivals, departures, horizon):
    return staircase(arrivals, departures, horizon)[1].mean()


@wrong("15-time-average", "last event to the horizon")
def last_stretch_dropped(arrivals, departures, horizon):
    times, sizes = staircase(arrivals, departures, horizon)
    return sizes[:-1] @ np.diff(times) / horizon


@wrong("15-time-average", "after the horizon")
def whole_sojourns(arrivals, departures, horizon):
    return np.sum((departures - arrivals)[arrivals < horizon]) / horizon


@right("15-time-average")
def step_by_step(arrivals, departures, horizon):
    times, sizes = staircase(arrivals, departures, horizon)
    return sizes @ np.diff(times, append=horizon) / horizon


def accounts(arrivals, demands, low, high, lead_time, end, *, max_orders=1, bill_all=False):
    """Each unit is charged for its keep until the end, and refunded when it is sold."""
    events = list(zip(arrivals, demands, strict=True))
    stock, n_orders, total = high, 0, -0.2 * high * end
    while events and events[0][0] <= end:
        now, wanted = heapq.heappop(events)
        taken = min(wanted, stock)  # a delivery is a negative demand
        stock -= taken
        total += 0.2 * taken * (end - now)
        if wanted < 0:
            total, n_orders = total - 20 + 6 * wanted, n_orders - 1
            continue
        total += 10 * (wanted if bill_all else taken)
        if stock < low and n_orders < max_orders:
            n_orders += 1
            heapq.heappush(events, (now + lead_time, stock - high))
    return total


@right("15-stock")
def keep_paid_in_advance(*case):
    return accounts(*case)


@wrong("15-stock", "while another is on its way")
def orders_again_and_again(*case):
    return accounts(*case, max_orders=math.inf)


@wrong("15-stock", "only for the units that the shop has")
def lost_sales_billed(*case):
    return accounts(*case, bill_all=True)


@wrong("15-stock", "strictly below")
def orders_at_the_level(arrivals, demands, low, high, lead_time, horizon):
    return accounts(arrivals, demands, low + 1, high, lead_time, horizon)


@right("15-doses")
def summed_over_the_past(n_doses, shape, sigma, decay, rng):
    ages = np.append(0, np.cumsum(rng.standard_gamma(shape, n_doses - 1) / shape))
    return np.exp(sigma * rng.standard_normal(n_doses) - decay * ages).sum()


@wrong("15-doses", "that dose, whole")
def decays_after_the_dose(n_doses, shape, sigma, decay, rng):
    level = summed_over_the_past(n_doses, shape, sigma, decay, rng)
    return level * np.exp(-decay * rng.gamma(shape, 1 / shape))


@wrong("15-doses", "scale 1 / shape")
def gaps_of_scale_one(n_doses, shape, sigma, decay, rng):
    return summed_over_the_past(n_doses, shape, sigma, decay * shape, rng)


@wrong("15-doses", "dose of its own")
def one_dose_for_all(n_doses, shape, sigma, decay, rng):
    return rng.lognormal(0, sigma) * summed_over_the_past(n_doses, shape, 0, decay, rng)


def workshop(n_working, n_spares, lifetime, repair_time, rng, *, one_mechanic=True):
    """Failure by failure, with the time at which each machine off duty is ready."""
    failures, ready = sorted(lifetime(rng) for _ in range(n_working)), [0] * n_spares
    while ready and ready[0] <= (now := failures[0]):
        start = max(now, *ready) if one_mechanic else now
        heapq.heapreplace(ready, start + repair_time(rng))
        heapq.heapreplace(failures, now + lifetime(rng))
    return failures[0]


@right("15-repair")
def failure_by_failure(n_working, n_spares, lifetime, repair_time, rng):
    return workshop(n_working, n_spares, lifetime, repair_time, rng)


@wrong("15-repair", "one mechanic")
def repairs_in_parallel(n_working, n_spares, lifetime, repair_time, rng):
    return workshop(n_working, n_spares, lifetime, repair_time, rng, one_mechanic=False)


@wrong("15-repair", "until the next failure")
def stops_at_the_last_spare(n_working, n_spares, lifetime, repair_time, rng):
    return workshop(n_working, n_spares - 1, lifetime, repair_time, rng)


@wrong("15-repair", "keeps its age")
def clocks_drawn_afresh(n_working, n_spares, lifetime, repair_time, rng):
    now, n_broken = 0, 0
    while n_broken <= n_spares:
        failure = min(lifetime(rng) for _ in range(n_working))
        repair = repair_time(rng) if n_broken else math.inf
        now, n_broken = now + min(failure, repair), n_broken + (1 if failure < repair else -1)
    return now


@wrong("15-stock", "after the last customer")
def last_delivery_missed(arrivals, demands, low, high, lead_time, horizon):
    stock, total, now, order = high, 0, 0, None
    for time, wanted in zip(arrivals, demands, strict=True):
        if order and order[0] <= time:
            total -= 0.2 * stock * (order[0] - now) + 20 + 6 * order[1]
            stock, now, order = stock + order[1], order[0], None
        total += 10 * min(wanted, stock) - 0.2 * stock * (time - now)
        stock, now = max(stock - wanted, 0), time
        if stock < low and not order:
            order = time + lead_time, high - stock
    return total - 0.2 * stock * (horizon - now)


@wrong("15-repair", "has begun goes on")
def repair_restarts_at_each_failure(n_working, n_spares, lifetime, repair_time, rng):
    failures, n_broken, repaired = sorted(lifetime(rng) for _ in range(n_working)), 0, math.inf
    while True:
        if repaired < (now := failures[0]):
            n_broken -= 1
            repaired = repaired + repair_time(rng) if n_broken else math.inf
        elif (n_broken := n_broken + 1) > n_spares:
            return now
        else:
            heapq.heapreplace(failures, now + lifetime(rng))
            repaired = now + repair_time(rng)


@wrong("15-doses", "gap of its own")
def one_gap_for_all(n_doses, shape, sigma, decay, rng):
    ages = np.arange(n_doses) * rng.gamma(shape, 1 / shape)
    return rng.lognormal(0, sigma, n_doses) @ np.exp(-decay * ages)


@right("15-doses")
def injection_by_injection(n_doses, shape, sigma, decay, rng):
    level = math.exp(rng.normal(0, sigma))
    for _ in range(n_doses - 1):
        level *= math.exp(-decay * rng.gamma(shape) / shape)
        level += math.exp(rng.normal(0, sigma))
    return level


@wrong("15-lindley", "expected")
def stored_like_the_arrivals(arrivals, services):
    return from_the_work_done(arrivals, services).astype(arrivals.dtype)


@wrong("15-two-servers", "even if it is the slower")
def faster_server_first(arrivals, works, speeds):
    return event_by_event(arrivals, works, sorted(speeds, reverse=True))


@wrong("15-two-servers", "expected")
def busy_at_time_zero(arrivals, works, speeds):
    free, ends = [0, 0], []
    for time, work in zip(arrivals, works, strict=True):
        j = 0 if free[0] < time or free[0] < free[1] else 1
        free[j] = max(free[j], time) + work / speeds[j]
        ends.append(free[j])
    return ends
