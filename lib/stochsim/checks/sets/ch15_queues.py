"""The tests of set 15: Queues and discrete events."""

import numpy as np
from scipy import linalg, stats

from stochsim import queues
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define

LIBRARY = ["stochsim.queues", "stochsim.models"]


def draw_customers(check, n, mean_service):
    """Arrivals at the rate 1, and their services."""
    return check.rng.exponential(1, n).cumsum(), check.rng.exponential(mean_service, n)


@define("15-lindley", points=1, off_limits=LIBRARY)
def judge_waiting_times(check: Check, waiting_times: Answer) -> None:
    for n in (40, 1, 500):
        arrivals, services = draw_customers(check, n, 0.8)
        waits = queues.lindley(arrivals, services)
        mistakes = {
            "A wait depends on the service of the previous customer, not on one's own.": (
                queues.lindley(arrivals, np.roll(services, -1))
            ),
            "These are the sojourns: a wait ends when the service starts.": waits + services,
            "The positive part must be taken at every step, not once at the end.": np.maximum(
                np.append(0, np.cumsum(services[:-1] - np.diff(arrivals))), 0
            ),
        }
        result = check.call(waiting_times, arrivals, services)
        check.equal(result, waits, mistakes=mistakes, atol=1e-9)


@define("15-erlang-c", points=2, off_limits=LIBRARY)
def judge_delay_probability(check: Check, delay_probability: Answer) -> None:
    for k, load in ((3, 0.7), (1, 0.5), (12, 0.8), (2000, 0.98)):
        a, mu = k * load * check.rng.uniform(0.99, 1.01), check.rng.uniform(2, 3)
        exact = queues.erlang_c(a, k)
        mistakes = {
            "This is Erlang B, for callers who cannot wait.": queues.erlang_b(a, k),
            "With exactly K callers, all the agents are busy too.": exact * a / k,
            "This is the share of the time that one given agent is busy.": a / k,
        }
        result = check.call(delay_probability, a * mu, mu, k)
        check.equal(result, exact, mistakes=mistakes, rtol=1e-6)
    result = check.call(delay_probability, 7.0, 2.0, 3)
    check.equal(result, 1.0, hint="The queue is unstable, and the formula does not apply.")


@define("15-two-servers", points=2, off_limits=LIBRARY)
def judge_departure_times(check: Check, departure_times: Answer) -> None:
    def leave(choose):
        free, ends = np.zeros(2), np.zeros(len(works))
        for i, time in enumerate(arrivals):
            j = choose(i, time, free)
            free[j] = ends[i] = max(time, free[j]) + works[i] / speeds[j]
        return ends

    for speeds in check.rng.uniform([[1, 0.4], [0.4, 1]], [[1.3, 0.7], [0.7, 1.3]]):
        arrivals, works = draw_customers(check, 200, 1.1)
        exact = leave(lambda i, time, free: np.maximum(free, time).argmin())
        mistakes = {
            "If both are free, take server 0, and not the one that has been idle longer.": leave(
                lambda i, time, free: free.argmin()
            ),
            "The servers do not take turns: the first to be free takes the customer.": leave(
                lambda i, time, free: i % 2
            ),
            "Customers overtake each other: list them in order of arrival.": np.sort(exact),
        }
        check.equal(check.call(departure_times, arrivals, works, speeds), exact, mistakes=mistakes)


@define("15-time-average", points=2, off_limits=LIBRARY)
def judge_mean_present(check: Check, mean_present: Answer) -> None:
    run = queues.serve(*draw_customers(check, 80, 1.6), 2)
    times, sizes = run.present.times, run.present.states
    for horizon in (run.arrivals[50] + run.sojourns[50] / 2, 1.2 * run.present.horizon):
        seen = times <= horizon
        areas = sizes[seen] * np.diff(times[seen], append=horizon)
        by_event = "This is an average over the events. Weight each value by how long it lasts"
        mistakes = {
            f"{by_event}.": sizes[seen][1:].mean(),
            f"{by_event}, from time 0.": sizes[seen].mean(),
            "The stretch from the last event to the horizon is missing.": areas[:-1].sum()
            / horizon,
            "Time spent after the horizon must not count.": (
                run.sojourns[run.arrivals <= horizon].sum() / horizon
            ),
        }
        result = check.call(mean_present, run.arrivals, run.departures, horizon)
        check.equal(result, areas.sum() / horizon, mistakes=mistakes)


@define("15-stock", points=3, off_limits=LIBRARY)
def judge_stock_profit(check: Check, stock_profit: Answer) -> None:
    def profit(arrivals, demands, low, high, lead_time, horizon, slip=None):
        calendar, orders, cash = queues.Calendar(), [], []
        stock = queues.Level(calendar, high)

        def sell(wanted):
            sold = min(wanted, stock.value)
            stock.add(-sold)
            cash.append(10 * (wanted if slip == "sales" else sold))
            if stock.value < low + (slip == "level") and (slip == "orders" or not orders):
                orders.append(high - stock.value)
                calendar.schedule(calendar.now + lead_time, deliver)

        def deliver():
            quantity = orders.pop(0)
            quantity = high - stock.value if slip == "quantity" else quantity
            stock.add(quantity)
            cash.append(-20 - 6 * quantity)

        for time, wanted in zip(arrivals, demands, strict=True):
            calendar.schedule(time, sell, wanted)
        calendar.run(arrivals[-1] if slip == "end" else horizon)
        return sum(cash) - 0.2 * stock.path().time_average() * calendar.now

    slips = {
        "sales": "A customer pays only for the units that the shop has.",
        "level": "An order is placed when the stock is strictly below `low`.",
        "orders": "No order is placed while another is on its way.",
        "quantity": "The quantity is fixed when the order is placed, not when it comes.",
        "end": "Holding costs and deliveries go on from the last customer to the horizon.",
    }
    for low, high, lead_time in ((6, 20, 3.0), (4, 9, 0.5), (10, 12, 6.0)):
        arrivals = check.rng.exponential(1, 200).cumsum()
        horizon = arrivals[-1] + check.rng.uniform(1, 4)
        case = arrivals, check.rng.integers(1, 5, 200), low, high, lead_time, horizon
        mistakes = {cause: profit(*case, slip) for slip, cause in slips.items()}
        check.equal(check.call(stock_profit, *case), profit(*case), mistakes=mistakes, atol=1e-6)


@define("15-doses", points=2, off_limits=LIBRARY)
def judge_drug_level(check: Check, drug_level: Answer) -> None:
    shape, sigma, decay = check.rng.uniform([2.5, 0.3, 0.4], [3.5, 0.5, 0.6])
    first = check.repeat(drug_level, 1, shape, sigma, decay, times=2000)
    hint = "Just after the first injection, the body holds that dose, whole."
    check.law(first, stats.lognorm(sigma), "the level after one dose", hint=hint)

    def two_doses(gap):  # for doses of 1, the law of 1 + exp(-decay * gap)
        return lambda x: gap.sf(-np.log(np.clip(x - 1, 1e-300, 1)) / decay)

    second = check.repeat(drug_level, 2, shape, 1e-12, decay, times=2000)
    mistakes = {"A gamma law of mean 1 has the scale 1 / shape.": two_doses(stats.gamma(shape))}
    exact = two_doses(stats.gamma(shape, scale=1 / shape))
    check.law(second, exact, "the level after two doses of 1", mistakes=mistakes)

    # With gaps of almost exactly 1 and small errors in the doses, the level is a normal sum.
    shares, small = np.exp(-decay * np.arange(6)), 1e-4
    sixth = check.repeat(drug_level, 6, 1e16, small, decay, times=3000)
    exact = stats.norm(shares.sum(), small * np.linalg.norm(shares))
    mistakes = {
        "Each injection has a dose of its own.": stats.norm(shares.sum(), small * shares.sum())
    }
    hint = "Something is left of every earlier dose, and not only of the last."
    check.law(sixth, exact, "the level after six regular doses", mistakes=mistakes, hint=hint)


@define("15-repair", points=3, off_limits=LIBRARY)
def judge_time_to_stoppage(check: Check, time_to_stoppage: Answer) -> None:
    def stoppage_law(failure_rate, repair_rates):  # of a birth-and-death process of broken machines
        size = len(repair_rates) + 1
        rates = np.diag(repair_rates, -1) + failure_rate * np.eye(size, k=1)
        values, vectors = linalg.eig(rates - np.diag(failure_rate + np.append(0, repair_rates)))
        weights = vectors[0] * linalg.solve(vectors, np.ones(size))
        return lambda t: np.clip(1 - (np.exp(np.multiply.outer(t, values)) @ weights).real, 0, 1)

    life, mu = check.rng.uniform([0.9, 2], [1.1, 2.4])
    laws = (lambda rng: rng.exponential(life), lambda rng: rng.exponential(1 / mu))
    times = check.repeat(time_to_stoppage, 3, 3, *laws, times=2500)
    mistakes = {
        "The work goes on when the last spare is put in, until the next failure.": stoppage_law(
            3 / life, [mu, mu]
        ),
        "There is one mechanic: a repair starts only when the one before is over.": stoppage_law(
            3 / life, [mu, 2 * mu, 3 * mu]
        ),
    }
    check.law(times, stoppage_law(3 / life, [mu] * 3), "the time of stoppage", mistakes=mistakes)

    # With one spare and long repairs, both of the first machines fail before any other.
    laws = (lambda rng: rng.uniform(life, 2 * life), lambda rng: 5.0)
    times = check.repeat(time_to_stoppage, 2, 1, *laws, times=1500)
    hint = "A working machine keeps its age when another fails: do not draw its lifetime again."
    check.law(times, stats.beta(2, 1, life, life), "the time with uniform lifetimes", hint=hint)
