"""The tests of set 15: Queues and discrete events."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, stats

from stochsim import queues
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.queues", "stochsim.models"]


def draw_customers(rng: np.random.Generator, n: int, mean_service: float) -> tuple[Any, Any]:
    """Arrivals at the rate 1, and their services."""
    return rng.exponential(1, n).cumsum(), rng.exponential(mean_service, n)


@define("15-lindley", points=1, off_limits=LIBRARY)
def judge_waiting_times(check: Check, waiting_times: Answer) -> None:
    mistakes: dict[str, Answer] = {
        "A wait depends on the service of the previous customer, not on one's own.": (
            lambda a, s: queues.lindley(a, np.roll(s, -1))
        ),
        "These are the sojourns: a wait ends when the service starts.": (
            lambda a, s: queues.lindley(a, s) + s
        ),
        "The positive part must be taken at every step, not once at the end.": (
            lambda a, s: np.maximum(s.cumsum() - s - (a - a[0]), 0)
        ),
    }
    inputs = [
        (np.array([0.5]), np.array([2.0])),
        (np.array([1, 2, 7, 8]), np.array([2.5, 0.25, 1.75, 3.0])),
        (np.array([0.0, 0.25, 0.5, 6.5, 7.25]), np.array([1, 2, 1, 3, 1])),
        *(draw_customers(check.rng, n, mean) for n, mean in [(40, 1.5), (500, 0.8)]),
    ]
    check.agrees(waiting_times, queues.lindley, inputs, mistakes=mistakes, atol=2e-3)


@define("15-erlang-c", points=2, off_limits=LIBRARY)
def judge_delay_probability(check: Check, delay_probability: Answer) -> None:
    def delay(rate: float, mu: float, k: int) -> float:
        return float(queues.erlang_c(rate / mu, k)) if rate / mu < k else 1.0

    mistakes: dict[str, Answer] = {
        "This is Erlang B, for callers who cannot wait.": (
            lambda rate, mu, k: queues.erlang_b(rate / mu, k)
        ),
        "With exactly K callers, all the agents are busy too.": (
            lambda rate, mu, k: delay(rate, mu, k) * rate / mu / k
        ),
        "This is the share of the time that one given agent is busy.": (
            lambda rate, mu, k: rate / mu / k
        ),
    }
    mu = check.rng.uniform(2, 3)
    inputs = [(3, 2, 2), (0.25, 0.5, 1), (0.5, 2.0, 4), (9.6 * mu, mu, 12), (40, 1, 45)]
    agrees = partial(check.agrees, delay_probability, delay, atol=1e-9)
    agrees(inputs, mistakes=mistakes)
    large = [(rate, 2.0, 2000) for rate in (3920.0, 3996.0, 3700.0)]
    agrees(large, hint="Neither a**K nor K! fits in a float.", rtol=2e-4)
    agrees([(7.0, 2.0, 3), (6, 2, 3), (2500.0, 1.0, 2000)], hint="The queue is unstable.")


@define("15-two-servers", points=2, off_limits=LIBRARY)
def judge_departure_times(check: Check, departure_times: Answer) -> None:
    def leave(arrivals: FloatArray, works: FloatArray, speeds: Any, slip: str = "") -> FloatArray:
        free, ends = np.zeros(2), np.zeros(len(works))
        for i, time in enumerate(arrivals):
            starts = np.maximum(free, time)
            keys = {"idle": free, "end": starts + works[i] / speeds, "fast": starts - 1e-9 * speeds}
            j = i % 2 if slip == "turns" else keys.get(slip, starts).argmin()
            free[j] = ends[i] = starts[j] + works[i] / speeds[j]
        return np.sort(ends) if slip == "order" else ends

    slips = {
        "idle": "If both are free, take server 0, and not the one that has been idle longer.",
        "fast": "If both are free, take server 0, even if it is the slower.",
        "end": "A customer takes the server who can start first, not the one who would end first.",
        "turns": "The servers do not take turns: the first to be free takes the customer.",
        "order": "Customers overtake each other: list them in order of arrival.",
    }
    inputs = [
        (np.array([0.5]), np.array([3.0]), np.array([0.5, 2.0])),
        (np.array([0.0, 1.0]), np.array([3.0, 1.0]), np.array([0.5, 2.0])),
        (np.array([0.01, 0.02, 0.03]), np.array([0.5, 0.1, 0.2]), np.array([1.0, 0.8])),
        (np.array([1, 2, 3, 20, 30]), np.array([7, 1, 5, 3, 1]), np.array([2, 4])),
    ]
    # The customers are fixed but for the unit of time, so that no two events are within rounding.
    rng, unit = np.random.default_rng(15), check.rng.uniform(0.5, 2)
    for n, speeds in [(200, [1.2, 0.5]), (200, [0.6, 1.1]), (30, [1.0, 1.0])]:
        arrivals, works = draw_customers(rng, n, 1.1)
        inputs.append((unit * arrivals, unit * works, np.array(speeds)))
    mistakes = {cause: partial(leave, slip=slip) for slip, cause in slips.items()}
    check.agrees(departure_times, leave, inputs, mistakes=mistakes)


@define("15-time-average", points=2, off_limits=LIBRARY)
def judge_mean_present(check: Check, mean_present: Answer) -> None:
    def average(
        arrivals: FloatArray, departures: FloatArray, horizon: float, slip: str = ""
    ) -> Any:
        times = np.sort(np.concatenate([[0], arrivals, departures]))
        times = times[times <= horizon]
        sizes = np.sum((arrivals <= times[:, None]) & (times[:, None] < departures), axis=1)
        areas = sizes * np.diff(times, append=horizon)
        wrong = {
            "events": sizes[1:].sum() / max(len(sizes) - 1, 1),
            "zero": sizes.mean(),
            "last": areas[:-1].sum() / horizon,
            "after": np.sum((departures - arrivals)[arrivals <= horizon]) / horizon,
        }
        return wrong.get(slip, areas.sum() / horizon)

    by_event = "This is an average over the events. Weight each value by how long it lasts"
    slips = {
        "events": f"{by_event}.",
        "zero": f"{by_event}, from time 0.",
        "last": "The stretch from the last event to the horizon is missing.",
        "after": "Time spent after the horizon must not count.",
    }
    few = np.array([1, 2, 6, 9]), np.array([8, 3, 7, 12])
    inputs = [(np.array([0.5]), np.array([3.0]), 2.0), *((*few, t) for t in (6.5, 10, 20))]
    arrivals, stays = draw_customers(check.rng, 80, 2.5)
    inputs += [(arrivals, arrivals + stays, t) for t in (arrivals[50] + 0.01, 1.2 * arrivals[-1])]
    mistakes = {cause: partial(average, slip=slip) for slip, cause in slips.items()}
    check.agrees(mean_present, average, inputs, mistakes=mistakes)
    check.agrees(mean_present, average, [(*few, 0.5)], hint="Nobody comes before this horizon.")


def profit(*case: Any, slip: str = "") -> float:
    arrivals, demands, low, high, lead_time, horizon = case
    calendar = queues.Calendar()
    stock = queues.Level(calendar, high)
    orders: list[float] = []
    cash: list[float] = []

    def sell(wanted: float) -> None:
        sold = min(wanted, stock.value)
        stock.add(-sold)
        cash.append(10 * (wanted if slip == "sales" else sold))
        if stock.value < low + (slip == "level") and (slip == "orders" or not orders):
            orders.append(high - stock.value)
            if slip != "late" or calendar.now + lead_time < arrivals[-1]:
                calendar.schedule(calendar.now + lead_time, deliver)

    def deliver() -> None:
        quantity = orders.pop(0)
        quantity = high - stock.value if slip == "quantity" else quantity
        stock.add(quantity)
        cash.append(-20 - 6 * quantity)

    for time, wanted in zip(arrivals, demands, strict=True):
        calendar.schedule(time, sell, wanted)
    calendar.run(arrivals[-1] if slip == "end" else horizon)
    cash += [-20 - 6 * quantity for quantity in orders if slip == "paid"]
    return float(sum(cash) - 0.2 * stock.path().time_average() * calendar.now)


@define("15-stock", points=3, off_limits=LIBRARY)
def judge_stock_profit(check: Check, stock_profit: Answer) -> None:
    slips = {
        "sales": "A customer pays only for the units that the shop has.",
        "level": "An order is placed when the stock is strictly below `low`.",
        "orders": "No order is placed while another is on its way.",
        "quantity": "The quantity is fixed when the order is placed, not when it comes.",
        "end": "Holding costs and deliveries go on from the last customer to the horizon.",
        "late": "An order may come after the last customer, and before the horizon.",
        "paid": "An order that has not come by the horizon is not paid for.",
    }
    inputs: list[tuple[Any, ...]] = [
        (np.array([1.0]), np.array([2]), 3, 5, 1.5, 4.0),  # the stock is left at `low`
        (np.array([1.0]), np.array([4]), 3, 5, 1.5, 4.0),  # a delivery after the last customer
        (np.array([1.0]), np.array([7]), 3, 5, 3.5, 4.0),  # and one after the horizon
        (np.array([1, 2, 5]), np.array([2, 9, 1]), 7, 8, 2, 9),
        (np.array([1.0, 2.0]), np.array([2, 3]), 0, 4, 0.5, 3.0),
        # A delivery that leaves the stock low brings no new order.
        (np.array([0.5, 1.0]), np.array([2, 6]), 9, 10, 1.0, 6.0),
    ]
    for low, high, lead_time in [(6, 20, 3.1), (4, 9, 0.6), (10, 12, 6.1)]:
        arrivals = check.rng.integers(1, 8, 200).cumsum() / 4  # never the time of a delivery
        inputs.append(
            (arrivals, check.rng.integers(1, 5, 200), low, high, lead_time, arrivals[-1] + 2)
        )
    mistakes = {cause: partial(profit, slip=slip) for slip, cause in slips.items()}
    check.agrees(stock_profit, profit, inputs, mistakes=mistakes, atol=5e-3)


@define("15-doses", points=2, off_limits=LIBRARY)
def judge_drug_level(check: Check, drug_level: Answer) -> None:
    def draw(*args: float, times: int) -> FloatArray:
        return check.rows(check.repeat(drug_level, *args, times=times))

    def two_doses(scale: float) -> Callable[[FloatArray], Any]:
        """For doses of 1, the law of 1 + exp(-decay * gap)."""
        gap = stats.gamma(shape, scale=scale)
        return lambda x: gap.sf(-np.log(np.clip(x - 1, 1e-300, 1)) / decay)

    shape, sigma, decay = check.rng.uniform([1.4, 0.5, 0.4], [1.6, 0.7, 0.6])
    check.law(
        draw(1, 3, sigma, 2, times=8000),
        stats.lognorm(sigma),
        "the level after one dose",
        mistakes={"sigma is a deviation, not a variance.": stats.lognorm(np.sqrt(sigma))},
        hint="Just after the first injection, the body holds that dose, whole.",
    )
    mistakes = {
        "A gamma law of mean 1 has the scale 1 / shape.": two_doses(1),
        "NumPy's gamma takes the scale, not the rate.": two_doses(shape),
    }
    levels = draw(2, shape, 1e-12, decay, times=24_000)
    check.law(levels, two_doses(1 / shape), "the level after two doses of 1", mistakes=mistakes)

    # With small errors in the gaps and in the doses, the level is a normal sum.
    for n_doses, shape, sigma, decay, times in [
        (6, 1e12, 1e-3, 0.5, 1000),
        (8, 4e6, 1e-12, 0.25, 1000),
        (1200, 1e6, 1e-3, 0.001, 5),
    ]:
        shares = np.exp(-decay * np.arange(n_doses))
        of_gaps = decay / np.sqrt(shape) * shares[:0:-1].cumsum()

        def law(doses: Any, gaps: Any, mean: float = shares.sum()) -> Any:
            return stats.norm(mean, np.linalg.norm(np.append(doses, gaps)))

        mistakes = {
            "Each injection has a dose of its own.": law(sigma * shares.sum(), of_gaps),
            "Each injection has a gap of its own.": law(sigma * shares, of_gaps.sum()),
        }
        check.law(
            draw(n_doses, shape, sigma, decay, times=times),
            law(sigma * shares, of_gaps),
            f"the level after {n_doses} nearly regular doses",
            mistakes=mistakes,
            hint="Something is left of every earlier dose, according to its whole age.",
        )


def stoppage_law(failure_rate: float, repair_rates: list[float]) -> Callable[[FloatArray], Any]:
    """From the birth-and-death process of the broken machines."""
    size = len(repair_rates) + 1
    rates = np.diag(repair_rates, -1) + failure_rate * np.eye(size, k=1)
    values, vectors = linalg.eig(rates - np.diag(failure_rate + np.append(0, repair_rates)))
    weights = vectors[0] * linalg.solve(vectors, np.ones(size))
    return lambda t: np.clip(1 - (np.exp(np.multiply.outer(t, values)) @ weights).real, 0, 1)


@define("15-repair", points=3, off_limits=LIBRARY)
def judge_time_to_stoppage(check: Check, time_to_stoppage: Answer) -> None:
    def draw(*args: Any, times: int) -> FloatArray:
        return check.rows(check.repeat(time_to_stoppage, *args, times=times))

    def constant(duration: float) -> Answer:
        return lambda rng: duration

    life, mu = check.rng.uniform([0.9, 2], [1.1, 2.4])
    laws = (lambda rng: rng.exponential(life), lambda rng: rng.exponential(1 / mu))
    mistakes = {
        "The work goes on when the last spare is put in, until the next failure.": (
            stoppage_law(3 / life, [mu, mu])
        ),
        "There is one mechanic: a repair starts only when the one before is over.": (
            stoppage_law(3 / life, [mu, 2 * mu, 3 * mu])
        ),
    }
    what, exact = "the time of stoppage", stoppage_law(3 / life, [mu] * 3)
    check.law(draw(3, 3, *laws, times=8000), exact, what, mistakes=mistakes)

    # With long repairs, the first machines all fail before any other, and before any is mended.
    hint = "A working machine keeps its age when another fails: do not draw its lifetime again."
    for n_working, n_spares in [(2, 1), (4, 1), (5, 3)]:
        times = draw(n_working, n_spares, lambda rng: rng.uniform(1, 2), constant(5.0), times=1000)
        exact = stats.beta(n_spares + 1, n_working - n_spares, 1, 1)
        check.law(times, exact, f"{what} with uniform lifetimes", hint=hint)

    # One machine fails at 1, 2, 3, ..., and the mechanic, never idle, falls slowly behind.
    hint = "A repair or a lifetime that has begun goes on, whatever else happens meanwhile."
    for n_spares, repair in [(2, 1.3), (3, 1.7), (5, 2.3), (2, 1 + 3 / 4096)]:
        k = np.arange(1.0, 2000)
        stoppage = k[np.argmax(k - (k - 1) // repair > n_spares)]
        args = 1, n_spares, constant(1.0), constant(repair)
        what = f"lifetimes of exactly 1 and repairs of exactly {repair:.5g}"
        check.close(check.run(time_to_stoppage, *args, must_draw=False), stoppage, what, hint=hint)
