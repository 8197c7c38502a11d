"""The tests of set 12: Poisson processes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim.checks.calling import Batch
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import BoolArray, FloatArray, IntArray

LIBRARY = ["stochsim.points"]
ROUNDING = 1.2e-7  # the relative spacing of float32


@dataclass(frozen=True)
class Paths:
    """Independent paths, with their events one after another."""

    events: FloatArray
    counts: IntArray
    horizon: float

    @property
    def owners(self) -> IntArray:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def stretches(self) -> tuple[FloatArray, FloatArray, IntArray, BoolArray]:
        """Each wait's start, length and number of earlier events, and whether an event ends it."""
        after = self.counts.cumsum()
        before = after - self.counts
        starts, ends = (
            np.insert(self.events, before, 0),
            np.insert(self.events, after, self.horizon),
        )
        ranks = np.insert(np.arange(len(self.events)) - before[self.owners] + 1, before, 0)
        return starts, ends - starts, ranks, np.append(ranks[1:] > 0, False)


def draw_paths(
    check: Check, answer: Answer, *args: Any, times: int, allow: Sequence[str] | None = None
) -> Paths:
    """Independent paths from an answer whose last argument is the horizon."""
    paths = [
        check.numbers(path, (len(path),) if isinstance(path, list | tuple) else None)
        for path in check.repeat(answer, *args, times=times, allow=allow)
    ]
    check.require(all(path.ndim == 1 for path in paths), "A path must be a flat list of times.")
    events, counts, horizon = np.concatenate(paths), np.array([len(p) for p in paths]), args[-1]
    check.require(len(events), f"{check.last_call} gave an empty path in all of {times} calls.")
    check.require(
        events.min() >= 0 and np.sum(events == 0) < min(times, 4),  # rounding may give a rare 0
        f"A path holds the time {events.min():g}.",
        hint="Events come after time 0, which is not one of them.",
    )
    is_overshoot = all(np.sum(path > horizon) == 1 for path in paths)
    check.require(
        events.max() <= horizon * (1 + ROUNDING),
        f"A path holds the time {events.max():.4g}, and the horizon is {horizon:.4g}.",
        "The first event after the horizon was kept." if is_overshoot else None,
    )
    owners = np.repeat(np.arange(times), counts)
    is_sorted = np.all((np.diff(events) >= 0) | (np.diff(owners) > 0))
    check.require(is_sorted, "A path is not in increasing order.")
    # A shake in the last digits parts the times that rounding has tied.
    events = np.minimum(events, horizon) * (1 - ROUNDING * check.rng.random(len(events)))
    return Paths(events[np.lexsort((events, owners))], counts, horizon)


def judge_poisson(
    check: Check,
    paths: Paths,
    cumulative: Callable[[Any], Any],
    count_mistakes: Mapping[str, float] | None = None,
    time_mistakes: Mapping[str, Any] | None = None,
) -> None:
    """The paths are Poisson, with this cumulative intensity."""
    total, counts = cumulative(paths.horizon), paths.counts
    wrong_laws = {cause: stats.poisson(mean) for cause, mean in (count_mistakes or {}).items()}
    if not counts.var():
        wrong_laws = {
            "The number of events is not random enough: it is fixed.": np.bincount(counts)
            / len(counts)
        }
    check.law(counts, stats.poisson(total), "the number of events", mistakes=wrong_laws)
    check.law(paths.events, lambda t: cumulative(t) / total, "the times", mistakes=time_mistakes)
    _, lengths, ranks, is_event = paths.stretches()
    firsts = lengths[is_event & (ranks == 0)]
    check.law(firsts, lambda t: np.expm1(-cumulative(t)) / np.expm1(-total), "the first event")
    early = np.bincount(paths.owners, cumulative(paths.events) < total / 2, len(counts))
    check.independent(early, counts - early, "the numbers of early and of late events")


def judge_long_poisson(check: Check, paths: Paths, cumulative: Callable[[Any], Any]) -> None:
    """A few long paths, cut into many spans that expect the same number of events."""
    total = cumulative(paths.horizon)
    n_spans = int(total / 8)
    spans = np.minimum(cumulative(paths.events) / total * n_spans, n_spans - 1).astype(int)
    counts = np.bincount(paths.owners * n_spans + spans, minlength=len(paths.counts) * n_spans)
    check.law(
        counts,
        stats.poisson(total / n_spans),
        "the number of events in a short span of a long path",
        hint=f"This path should have about {total:,.0f} events, right up to the horizon.",
    )


def clock_gaps(check: Check, paths: Paths, masses: FloatArray, hint: str) -> FloatArray:
    """The gaps on the compensator's clock, with the paths end to end, from each wait's integral.

    They are independent unit exponentials, provided that a number fixed in advance is taken.
    """
    starts, lengths, _, is_event = paths.stretches()
    i = int(np.argmax(masses))
    check.require(
        masses[i] < 45,
        f"A path has no event from {starts[i]:.4g} to {starts[i] + lengths[i]:.4g}, where the "
        f"intensity has the integral {masses[i]:.3g}.",
        hint=hint,
    )
    gaps: FloatArray = np.diff(masses.cumsum()[is_event], prepend=0)
    return gaps


@define("12-arrivals", points=1, off_limits=LIBRARY)
def judge_arrival_times(check: Check, arrival_times: Answer) -> None:
    draw = partial(draw_paths, check, arrival_times, allow=["uniform", "exponential"])
    for rate, horizon, times in [(check.rng.uniform(2, 2.5), 2.25, 18_000), (0.25, 3, 3000)]:
        mistakes = {"NumPy's exponential takes the mean 1 / rate.": horizon / rate}
        judge_poisson(check, draw(rate, horizon, times=times), partial(np.multiply, rate), mistakes)
    judge_long_poisson(check, draw(550, 20.5, times=6), lambda t: 550 * t)


@define("12-thinning", points=2, off_limits=LIBRARY)
def judge_thinned_times(check: Check, thinned_times: Answer) -> None:
    a, horizon = check.rng.uniform(1.5, 2), check.rng.uniform(4, 4.5)

    def wave(t: Any) -> Any:
        return a * (1.1 + np.cos(t))

    def shifts(t: Any) -> Any:
        return 500.0 * (np.mod(t, 1) < 0.75)

    bound, rates = 2.5 * a, wave(np.linspace(0, horizon, 999))
    mistakes = {
        "The test is the wrong way round: these are the rejected candidates.": (
            horizon * (bound - rates.mean())
        ),
        "The intensity must be divided by the bound to give a probability.": (
            bound * horizon * np.minimum(rates, 1).mean()
        ),
        "Rejected candidates are replaced. They must be lost.": bound * horizon,
    }
    paths = draw_paths(check, thinned_times, wave, bound, horizon, times=2500)
    judge_poisson(check, paths, lambda t: a * (1.1 * t + np.sin(t)), mistakes)

    # An intensity that starts from 0 and stays below 1, so that many paths are empty.
    paths = draw_paths(check, thinned_times, lambda t: np.tanh(t) / 2, 0.5, 3, times=2500)
    judge_poisson(check, paths, lambda t: np.log(np.cosh(t)) / 2)

    paths = draw_paths(check, thinned_times, shifts, 500, 28.5, times=5)
    idle = paths.events[np.abs(paths.events % 1 - 0.875) < 0.124]
    check.require(not len(idle), f"{len(idle):,} events fall where the intensity is 0.")
    judge_long_poisson(check, paths, lambda t: 500 * (t // 1 * 0.75 + np.minimum(t % 1, 0.75)))


@define("12-time-change", points=2, off_limits=LIBRARY)
def judge_failure_times(check: Check, failure_times: Answer) -> None:
    def cumulative(a: float, b: float) -> Callable[[Any], Any]:
        return lambda t: a * t**b / b

    for a, b, horizon in [(check.rng.uniform(1.1, 1.4), 0.6, 9.0), (0.5, 0.25, 0.4)]:
        counts = {
            "The integral of the intensity has a factor 1 / b.": a * horizon**b,
            "The unit process must run until the cumulative intensity at the horizon.": horizon,
        }
        times = {
            "The times are uniform, but early failures are likelier.": stats.uniform(0, horizon)
        }
        paths = draw_paths(check, failure_times, a, b, horizon, times=3000)
        judge_poisson(check, paths, cumulative(a, b), counts, times)
    paths = draw_paths(check, failure_times, 300, 0.9, 50, times=6)
    judge_long_poisson(check, paths, cumulative(300, 0.9))


@define("12-compound-moments", points=1, off_limits=LIBRARY)
def judge_claims_moments(check: Check, claims_moments: Answer) -> None:
    def moments(rate: float, time: float, m: float, s: float) -> tuple[float, float]:
        return rate * time * m, rate * time * (s**2 + m**2)

    mistakes: dict[str, Answer] = {
        "The time is missing.": lambda rate, t, m, s: moments(rate, 1, m, s),
        "The number of claims varies too: use E[Y**2], not Var Y.": (
            lambda rate, t, m, s: (rate * t * m, rate * t * s**2)
        ),
        "The sizes of the claims vary too: use E[Y**2], not E[Y]**2.": (
            lambda rate, t, m, s: moments(rate, t, m, 0)
        ),
        "This is the standard deviation.": (
            lambda rate, t, m, s: (rate * t * m, np.sqrt(rate * t) * np.hypot(m, s))
        ),
    }
    inputs: list[tuple[Any, ...]] = [(2, 3, 5, 4), (0.5, 0.25, 3.0, 0.0), (400, 2.5, 0.5, 7.0)]
    inputs += map(tuple, check.rng.uniform(1.5, 5, (3, 4)))
    check.agrees(
        claims_moments, moments, inputs, parts=["the mean", "the variance"], mistakes=mistakes
    )


@define("12-compound", points=2, off_limits=LIBRARY)
def judge_total_claims(check: Check, total_claims: Answer) -> None:
    def law(count: float, size: float) -> Callable[[FloatArray], Any]:
        """Given a claim. The total is below x if a Poisson count of mean x / size is at least N."""
        return lambda x: 1 + stats.ncx2.cdf(2 * count, 2, 2 * x / size) / np.expm1(-count)

    def one_size(count: float, size: float) -> Callable[[FloatArray], Any]:
        k = np.arange(1, 2 * count + 30)
        weights = stats.poisson.pmf(k, count) / -np.expm1(-count)
        return lambda x: -np.expm1(-x[:, None] / (k * size)) @ weights

    for rate, time, mean, n in [
        (check.rng.uniform(1.2, 1.5), 1.8, check.rng.uniform(2, 4), 12_000),
        (0.5, 0.25, 3, 4000),
        (10, 4, 0.2, 4000),
        (500, 2.5, 40.0, 30),
    ]:
        totals = check.sample(total_claims, rate, time, mean, n=n)
        check.probability(
            totals == 0,
            np.exp(-rate * time),
            "the total is 0",
            mistakes={"The time is missing.": np.exp(-rate)},
            hint="The total is 0 when there is no claim, and only then.",
        )
        mistakes = {
            "One size was multiplied by the count. Each claim has its own.": (
                one_size(rate * time, mean)
            ),
            "NumPy's exponential takes the mean.": law(rate * time, 1 / mean),
        }
        check.law(
            totals[totals != 0], law(rate * time, mean), "the non-zero totals", mistakes=mistakes
        )


def children_due(lengths: FloatArray, ranks: IntArray, rho: float, beta: float) -> FloatArray:
    """At the start of each wait, the mean number of children that past events have yet to have."""
    due, left = [], 0.0
    for rank, share in zip(ranks.tolist(), np.exp(-beta * lengths).tolist(), strict=True):
        due.append(left + rho if rank else 0.0)
        left = due[-1] * share
    return np.array(due)


@define("12-hawkes", points=3, off_limits=LIBRARY)
def judge_hawkes_times(check: Check, hawkes_times: Answer) -> None:
    hint = "The intensity jumps at every event, then decays, until the horizon."

    def judge(mu: float, rho: float, beta: float, horizon: float, times: int, n_gaps: int) -> Paths:
        def mean_count(ratio: float, decay: float) -> Any:
            slow = decay * (1 - ratio)
            return mu * horizon * (1 - ratio * special.exprel(-slow * horizon)) / (1 - ratio)

        def masses(ratio: float, decay: float) -> Any:
            due = children_due(lengths, ranks, ratio, decay)
            return mu * lengths - due * np.expm1(-decay * lengths)

        paths = draw_paths(check, hawkes_times, mu, rho, beta, horizon, times=times)
        _, lengths, ranks, is_event = paths.stretches()
        one_generation = mu * horizon * (1 + rho - rho * special.exprel(-beta * horizon))
        mistakes = {"Children have children too.": one_generation}
        for cause, model in {
            "The factor beta in front of the exponential is missing.": (
                min(rho / beta, 0.99),
                beta,
            ),
            "A delay has mean 1 / beta.": (rho, 1 / beta),
        }.items():  # many mistakes give the same mean, so the waits must fit too
            waits = np.diff(masses(*model).cumsum()[is_event], prepend=0)
            if stats.kstest(waits, "expon", method="asymp").pvalue > 1e-4:
                mistakes[cause] = mean_count(*model)
        std = np.sqrt(mu * horizon / (1 - rho) ** 3)  # that of the whole families
        what = "the number of events"
        check.mean(paths.counts, mean_count(rho, beta), what, std=std, mistakes=mistakes, hint=hint)
        gaps = clock_gaps(check, paths, masses(rho, beta), hint)[:n_gaps]
        check.law(gaps, stats.expon(), "the gaps on the clock of the compensator", hint=hint)
        return paths

    mu, rho, beta = check.rng.uniform([0.9, 0.55, 4], [1, 0.6, 5])
    judge(mu, rho, beta, 6.0, 1500, 14_000)
    judge(1.5, 0.9, 0.5, 2, 600, 2100)  # a long memory, which shows how the path starts
    judge(0.5, 0.95, 6, 2, 1800, 8000)  # many generations
    judge(40, 0.25, 2.0, 25, 1, 1050)
    paths = draw_paths(check, hawkes_times, 2, 0.0, 1.5, 2.5, times=3500)
    judge_poisson(check, paths, lambda t: 2 * t)

    # Families that are far apart show beta, in the waits that end soon after an event.
    mu, rho, beta, horizon, soon = 0.05, 0.65, 30, 60.0, 0.2
    starts, lengths, ranks, _ = judge(mu, rho, beta, horizon, 4800, 35_000).stretches()
    is_short = (ranks > 0) & (lengths < soon) & (starts < horizon - soon)
    due = children_due(lengths, ranks, rho, beta)[is_short]
    seen, whole = (np.expm1(due * np.expm1(-beta * s) - mu * s) for s in (lengths[is_short], soon))
    what = "the short waits, each as a level of its own distribution function"
    check.require(len(seen), "No event is ever soon followed by another.", hint=hint)
    check.law((seen / whole)[:23_000], stats.uniform(), what, hint="The decay has the rate beta.")

    # Whole families make a generalised Poisson count. The horizon may cut those that start in the
    # last tenth, and cuts another with a probability below 2e-8.
    rho, sizes = 0.9, np.arange(60)
    low, high = (
        1 - np.sum(stats.poisson.pmf(sizes, mean + rho * sizes) * mean / (mean + rho * sizes))
        for mean in (0.9, 1.0)
    )
    counts = draw_paths(check, hawkes_times, 0.1, rho, 200, 10, times=2000).counts
    hint = "A family may go on for any number of generations."
    check.probability(counts >= len(sizes), (low, high), "a path has 60 events or more", hint=hint)


@define("12-compensator", points=2, off_limits=LIBRARY)
def judge_hawkes_clock(check: Check, hawkes_clock: Answer) -> None:
    def clock(times: FloatArray, mu: float, rho: float, beta: float, slip: str = "") -> Any:
        born = -rho * np.expm1(-beta * np.maximum(times[:, None] - times, 0)).sum(axis=1)
        wrong = {
            "gaps": np.diff(mu * times + born, prepend=0),
            "beta": mu * times + beta * born,
            "intensity": mu + beta * (rho * np.arange(len(times)) - born),
        }
        return wrong.get(slip, mu * times + born)

    slips = {
        "gaps": "These are the gaps. Return the values from time 0.",
        "beta": "The integral of beta exp(-beta t) has no factor beta.",
        "intensity": "This is the intensity, not its integral.",
    }
    mistakes = {cause: partial(clock, slip=slip) for slip, cause in slips.items()}
    inputs = [
        (np.array([0.75]), 2.0, 0.5, 3.0),
        (np.array([1.0, 2.0, 4.0]), 1, 0.5, 2),
        (np.array([0.25, 0.5, 2.0]), 1.5, 0.0, 1.0),
        (check.rng.exponential(0.3, 8).cumsum(), *check.rng.uniform([0.5, 0.3, 2], [2, 0.8, 3])),
        (check.rng.exponential(1, 150).cumsum(), 0.2, 0.9, 0.02),  # a long memory
    ]
    check.agrees(hawkes_clock, clock, inputs, mistakes=mistakes)
    hint = "Here exp(beta * t) would overflow."
    long = (check.rng.exponential(3, 300).cumsum(), 0.25, 0.6, 3.5)
    check.agrees(hawkes_clock, clock, [long], hint=hint)


def is_only_cut_by_the_horizon(check: Check, release_times: Answer) -> bool:
    """Whether the same random numbers give the same early events, under two horizons."""
    seed, heads = np.random.SeedSequence(int(check.rng.integers(2**62))), []
    for horizon in (2.0, 3.0):
        (path,) = check._caller.answer(release_times, Batch([(2.0, horizon)], seed)).results
        events = check.numbers(path).ravel()
        heads.append(events[events < 1.9])
    return len(heads[0]) > 0 and np.array_equal(heads[0], heads[1])


@define("12-self-correcting", points=3, off_limits=LIBRARY)
def judge_release_times(check: Check, release_times: Answer) -> None:
    def judge(eta: float, horizon: float, times: int, n_gaps: int) -> FloatArray:
        def first(t: Any) -> Any:
            return -np.expm1(-np.expm1(eta * t) / eta)

        paths = draw_paths(check, release_times, eta, horizon, times=times)
        starts, lengths, ranks, is_event = paths.stretches()
        frozen = stats.truncexpon(horizon)
        check.law(
            lengths[is_event & (ranks == 0)],
            lambda t: first(t) / first(horizon),
            "the first event",
            mistakes={"The intensity grows between events: its last value is no bound.": frozen},
        )
        check.probability(paths.counts > 0, first(horizon), "there is an event")
        masses = np.exp(eta * starts - ranks) * np.expm1(eta * lengths) / eta
        gaps = clock_gaps(check, paths, masses, hint)[:n_gaps]
        check.law(gaps, stats.expon(), what, hint=hint)
        return gaps

    what = "the gaps on the clock of the compensator"
    hint = "After the first event, the intensity must use the time since 0 and all the events."
    # eta * horizon stays small: thinning by the bound at the horizon is exact, and costs its exp.
    eta = check.rng.uniform(1.8, 2.2)
    gaps = [judge(eta, 5.5 / eta, 1000, 4500), judge(0.125, 20, 3000, 13_000)]
    gaps += [judge(8, 0.25, 2500, 1200), judge(0.002, 2500.0, 20, 200)]
    check.law(np.concatenate(gaps), stats.expon(), f"{what}, over several calls", hint=hint)

    # So a long path is asked only of a method that cannot be using that bound. It stops short of
    # the time at which exp(eta * t) overflows.
    if is_only_cut_by_the_horizon(check, release_times):
        hint = "This path should have about 600 events, right up to the horizon."
        judge(2.0, 300.0, 1, 500)
