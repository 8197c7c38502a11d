"""The tests of set 8: Output analysis."""

from functools import partial
from typing import Any

import numpy as np
from scipy import signal

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.mcmc"]
DIVISOR = "An empirical variance has the divisor m - 1: ddof=1."


def std_error(values: FloatArray, ddof: int = 1) -> Any:
    return values.std(ddof=ddof) / np.sqrt(values.size)


def autoregression(rng: np.random.Generator, memory: float, n: int) -> Any:
    return signal.lfilter([1], [1, -memory], rng.normal(size=n))


@define("08-replications", points=1, off_limits=LIBRARY)
def judge_replicated(check: Check, replicated: Answer) -> None:
    def summary(draws: FloatArray, warm_up: int, ddof: int = 1) -> tuple[Any, Any]:
        return draws[warm_up:].mean(), std_error(draws[warm_up:].mean(axis=0), ddof)

    pooled = "The draws of a chain are dependent. Only the averages of the chains are not."
    mistakes: dict[str, Answer] = {
        "The warm-up was not dropped.": lambda draws, k: summary(draws, 0),
        "Whole chains were dropped: time runs along axis 0.": lambda draws, k: summary(draws.T, k),
        pooled: lambda draws, k: (draws[k:].mean(), std_error(draws[k:])),
        DIVISOR: partial(summary, ddof=0),
    }
    inputs = [(np.array([[9.0, 0, 7], [1, 2, 6], [2, 5, 4], [4, 4, 9]]), 1)]
    inputs.append((np.array([[0, 1, 1], [1, 1, 0], [0, 1, 0], [1, 1, 0], [1, 1, 1]]), 2))
    for n_steps, n_chains, warm_up in [(60, 12, 7), (30, 2, 0), (5, 20, 4), (50, 4, 38)]:
        noise = check.rng.uniform(-1, 1, (n_steps, n_chains))
        inputs.append((noise - 3 * np.arange(1, n_chains + 1), warm_up))
    parts = ["the mean", "the standard error"]
    check.agrees(replicated, summary, inputs, parts=parts, mistakes=mistakes)


@define("08-batch-means", points=1, off_limits=LIBRARY)
def judge_batch_error(check: Check, batch_error: Answer) -> None:
    def error(x: FloatArray, n_batches: int, ddof: int = 1) -> Any:
        return std_error(x.reshape(n_batches, -1).mean(axis=1), ddof)

    mistakes: dict[str, Answer] = {
        "The batches are interleaved: each must hold consecutive draws.": (
            lambda x, k: std_error(x.reshape(-1, k).mean(axis=0))
        ),
        "n_batches is their number, not their length.": lambda x, k: error(x, len(x) // k),
        "Divide by the root of the number of batches, not of draws.": (
            lambda x, k: error(x, k) * np.sqrt(k / len(x))
        ),
        DIVISOR: partial(error, ddof=0),
    }
    inputs = [(np.array([1.0, 2, 4, 8, 7, 5]), 2), (np.array([1.0, -2, 4, 0, 7, 5, 3]), 7)]
    inputs.append((np.array([0, 1, 1, 1, 1, 1, 0, 0, 1]), 3))
    for n_batches, length in [(int(check.rng.integers(10, 20)), 150), (9, 25), (49, 3)]:
        inputs.append((autoregression(check.rng, 0.9, n_batches * length), n_batches))
    check.agrees(batch_error, error, inputs, mistakes=mistakes)


@define("08-effective-size", points=2, off_limits=LIBRARY)
def judge_effective_size(check: Check, effective_size: Answer) -> None:
    def size(x: FloatArray, slip: str = "") -> Any:
        n, y = len(x), x - x.mean()
        rho = np.correlate(y, y, "full")[n - 1 :] / (y @ y)
        rho *= n / (n - np.arange(n)) if slip == "divisor" else 1
        stop = np.argmax(rho <= 0) if slip == "lag" else 2 * np.argmax(rho[:-1:2] + rho[1::2] <= 0)
        total = rho[1 : stop + 2 * (slip == "pair")].sum()
        tau = {"side": 1 + total, "zero": 3 + 2 * total}.get(slip, 1 + 2 * total)
        return tau if slip == "time" else n / tau

    slips = {
        "side": "The factor 2 is missing: each lag counts forwards and backwards.",
        "zero": "Lag 0 must count only once.",
        "time": "This is the autocorrelation time; divide n by it.",
        "lag": "Stop at a pair whose sum is not positive, not at one lag.",
        "pair": "The first pair whose sum is not positive must be left out.",
        "divisor": "The divisor of c_k is n at every lag, not n - k.",
    }
    # The chains are fixed but for their units, so that no pair has a sum within rounding of 0.
    rng, t = np.random.default_rng(8), np.arange(1200)
    chains = [autoregression(rng, a, n) for a, n in [(0.8, 600), (-0.3, 501), (0, 40), (0.5, 61)]]
    chains += [np.sin(t / 190) + 0.7 * np.cos(t) + 0.1 * rng.normal(size=1200)]
    chains += [autoregression(rng, 0.9, 200) + 1.5 * (-1.0) ** t[:200]]
    inputs = [(np.array([1.0, 2, 4, 3, 6, 8, 7, 5]),)]
    inputs += [(check.rng.uniform(0.01, 5) * (3 + x),) for x in chains]
    mistakes = {cause: partial(size, slip=slip) for slip, cause in slips.items()}
    check.agrees(effective_size, size, inputs, mistakes=mistakes, hint="The chain must be centred.")


@define("08-r-hat", points=2, off_limits=LIBRARY)
def judge_split_r_hat(check: Check, split_r_hat: Answer) -> None:
    def ratio(chains: FloatArray, ddof: int = 1, factor: float = 1) -> Any:
        between = chains.mean(axis=0).var(ddof=ddof) / chains.var(axis=0, ddof=ddof).mean()
        return np.sqrt(1 - 1 / len(chains) + factor * between)

    def split(draws: FloatArray, **options: Any) -> Any:
        return ratio(np.hstack(np.split(draws, 2)), **options)

    mistakes: dict[str, Answer] = {
        "The chains were not split, so their common drift is unseen.": ratio,
        "This reshape separates even steps from odd ones, not the two halves.": (
            lambda draws: ratio(draws.reshape(len(draws) // 2, -1))
        ),
        DIVISOR: partial(split, ddof=0),
        "Here B is the variance of the averages, with no factor m.": (
            lambda draws: split(draws, factor=len(draws) / 2)
        ),
    }
    inputs = [
        (np.array([[1.0, 0], [2, 4], [4, 3], [7, 9]]),),
        (np.array([[1.0], [4], [2], [3], [1], [4], [2], [2], [5], [1]]),),  # a value below 1
    ]
    for n_steps, n_chains, unit in [(200, 4, 1), (50, 3, 1e-3), (6, 10, 40)]:
        noise = check.rng.normal(size=(n_steps, n_chains)) * np.arange(1, n_chains + 1)
        inputs.append((unit * (np.linspace(0, 8, n_steps)[:, None] + noise),))
    check.agrees(split_r_hat, split, inputs, mistakes=mistakes)


@define("08-tours", points=2, off_limits=LIBRARY)
def judge_from_tours(check: Check, from_tours: Answer) -> None:
    cases = [
        (np.array([9, 1, 2, 4, 3, 7, 5, 6, 8, 2]), np.isin(range(10), [1, 4, 5, 8])),
        (np.array([1.5, -2, -4, -3, -7, 5]), np.isin(range(6), [0, 3, 5])),
    ]
    for n in (60, 1500):
        starts = np.append([False] * 3, check.rng.permutation(n) < n // 5)
        cases.append((check.rng.uniform(2, 9, n + 3) - 2 * starts, starts))
    for x, starts in cases:
        times = np.flatnonzero(starts)
        sums, lengths = np.add.reduceat(x, times)[:-1], np.diff(times)
        exact, n_tours = sums.sum() / lengths.sum(), len(lengths)
        mean, bar = check.call(from_tours, x, starts, parts=2)
        mistakes = {
            "This is a mean of ratios. A long tour must weigh more.": np.mean(sums / lengths),
            "The incomplete tours at both ends must be dropped.": x.mean(),
            "The last tour is incomplete, and must be dropped.": x[times[0] :].mean(),
            "What comes before the first mark is no complete tour.": x[: times[-1]].mean(),
            "A marked time is the first of its tour, not the last.": (
                x[times[0] + 1 : times[-1] + 1].mean()
            ),
        }
        check.close(mean, exact, "the estimate", mistakes=mistakes)
        seen, largest = check.numbers(bar, ()), std_error(sums - exact * lengths) / lengths.mean()
        lowest = np.sqrt(1 - 1 / n_tours)  # the factor that turns the divisor Q - 1 into Q
        wrong_bars = {
            "The lengths are random too, and the error bar must allow for it.": (
                std_error(sums) / lengths.mean()
            ),
            "The mean length of a tour is missing.": largest * lengths.mean(),
        }
        causes = (c for c, v in wrong_bars.items() if np.isclose(seen / v, [1, lowest]).any())
        check.require(
            0.9999 * lowest <= seen / largest <= 1.0001,
            f"{check.last_call} gave the standard error {seen:.4g}; expected "
            f"{largest * lowest:.4g} or {largest:.4g}.",
            next(causes, None),
        )


@define("08-regeneration", points=3, off_limits=LIBRARY)
def judge_marked_step(check: Check, marked_step: Answer) -> None:
    def judge(x: int, f: Any, q: FloatArray, times: int) -> None:
        w, stay = f / q, np.eye(len(q))[x]
        accepted, chance = q * np.minimum(1, w / w[x]), w.min() / np.minimum(w, w[x])
        kernel, marked = accepted + stay * (1 - accepted.sum()), accepted * chance
        ends, marks = check.rows(check.repeat(marked_step, x, f, q, times=times), (2,)).T
        check.require(np.isin(marks, (0, 1)).all(), "The second result must be a boolean.")
        hint = "The mark must not change the law of the Metropolis-Hastings step."
        check.law(ends, kernel, f"the step from {x}", hint=hint)
        mistakes = {
            "A rejection is never a regeneration.": kernel @ chance,
            "Only some of the accepted steps are regenerations.": accepted.sum(),
            "An accepted candidate that equals x can regenerate too.": marked @ (1 - stay),
            "The chance of a mark must allow for that of the acceptance.": (
                accepted.sum() * w.min() / w[x]
            ),
        }
        check.probability(marks, marked.sum(), f"a step from {x} regenerates", mistakes=mistakes)
        hint = "The mark must depend on the new state as well as on the old one."
        check.law(ends[marks == 1], q, f"the regenerations from {x}", hint=hint)
        if marked.sum() < 0.99:
            rest = np.maximum(kernel - marked, 0)
            check.law(ends[marks == 0], rest / rest.sum(), f"the other steps from {x}", hint=hint)

    q = np.array([0.35, 0.45, 0.2])
    f = 3 * q * [1, check.rng.uniform(1.8, 2.2), check.rng.uniform(4, 5)]
    for x, times in [(1, 4000), (2, 3000), (0, 1000)]:
        judge(x, f, q, times)
    for x, times in [(0, 4000), (3, 2000)]:  # from 0, the chances are near 1 and an error shows
        judge(x, np.array([5, 9, 10, 12]), np.array([0.15, 0.3, 0.3, 0.25]), times)


@define("08-brockwell-kadane", points=2, off_limits=LIBRARY)
def judge_restart_step(check: Check, restart_step: Answer) -> None:
    def judge(flows: Any, q: FloatArray, c: float, n: int) -> None:
        f = np.sum(flows, axis=1)
        P = flows / f[:, None]

        def restart(level: float, fresh: Any = None) -> Any:
            overlap = np.minimum(f, level * q)
            fresh = overlap if fresh is None else fresh
            return np.diag(1 - overlap / f) + np.outer(overlap / f, fresh / fresh.sum())

        overlap = np.minimum(f, c * q)
        mistakes = {
            "The fresh draw is from q. It must give back the mass taken away.": P @ restart(c, q),
            "The fresh draw is from the target. It must give back the mass taken away.": (
                P @ restart(c, f)
            ),
            "The chance of a restart is computed at x instead of y.": (
                (1 - overlap / f)[:, None] * P + np.outer(overlap / f, overlap / overlap.sum())
            ),
        }
        check.kernel(
            restart_step,
            *(P, f, q, c),
            states=range(len(f)),
            matrix=P @ restart(c),
            n=n,
            mistakes=mistakes,
            hint="In equilibrium, the restarts must bring to each state what they take from it.",
            near=[P @ restart(c * factor) for factor in (0.9, 1.1)],
        )

    flows = np.array([[0, 1, 0], [0, 1, 3], [1, 2, 2]])
    judge(flows, np.array([0.7, 0.2, 0.1]), check.rng.uniform(9, 11), 1500)
    flows = (np.roll(np.eye(4), 1, axis=1) + np.diag([0, 0, 0, 19])) / 10
    judge(flows, np.array([0.045, 0.044, 0.046, 0.865]), 2, 2200)
    judge(np.array([[0.5, 2], [2, 0.5]]), np.array([0.1, 0.9]), 0.8, 1500)


@define("08-breyer-roberts", points=2, off_limits=LIBRARY)
def judge_offered_step(check: Check, offered_step: Answer) -> None:
    def judge(z: int, P: FloatArray, q: FloatArray, n: int) -> None:
        def kernel(ratios: FloatArray) -> Any:
            kept = P * (1 - np.minimum(1, ratios))
            return kept + np.outer(1 - kept.sum(axis=1), np.eye(len(q))[z])

        ratios = P[:, [z]] / q[z] / (P / q)
        check.kernel(
            offered_step,
            *(z, P, q),
            states=range(len(q)),
            matrix=kernel(ratios),
            n=n,
            mistakes={
                "The ratio is upside down.": kernel(1 / ratios),
                "The law q of the candidate is missing from the ratio.": kernel(P[:, [z]] / P),
                "Barker's rule keeps the law, but z can be taken more often.": (
                    kernel(ratios / (1 + ratios))
                ),
            },
            hint="Exchanging y and z must leave their joint law as it is.",
            near=[kernel(ratios * factor) for factor in (0.9, 1.1)],
        )

    a = check.rng.uniform(0.5, 0.6)
    P = np.array([[a, 0.25, 0.75 - a], [0.15, 0.25, 0.6], [0.3, 0.5, 0.2]])
    for z in (2, 1):
        judge(z, P, np.array([0.1, 0.3, 0.6]), 1500)
    P = np.array([[2, 16, 1, 1], [2, 15, 2, 1], [1, 1, 1, 17], [6, 4, 5, 5]]) / 20
    judge(0, P, np.array([0.1, 0.7, 0.1, 0.1]), 2500)


def queue_pairs(p: float, n_steps: int) -> tuple[FloatArray, Any, Any]:
    """Every path of a pair: its probability, and each queue's total with and without the floor."""
    # U brings a customer to the second queue, to both or neither, or to the first.
    cases = np.indices([3] * n_steps).reshape(n_steps, -1)
    alone = min(p, 1 - p)
    masses = np.array([alone, 1 - 2 * alone, alone])[cases].prod(axis=0)
    walks = np.where((cases == 1) & (p > 0.5) | [cases == 2, cases == 0], 1, -1).cumsum(axis=1)
    queues = walks - np.minimum(np.minimum.accumulate(walks, axis=1), 0)
    return masses, queues.sum(axis=1), walks.sum(axis=1)


@define("08-antithetic", points=2, off_limits=[*LIBRARY, "stochsim.montecarlo"])
def judge_antithetic_queue(check: Check, antithetic_queue: Answer) -> None:
    p, n_steps, n_pairs = check.rng.uniform(0.51, 0.55), 4, 80
    masses, totals, walks = queue_pairs(p, n_steps)
    truth = masses @ totals[0] / n_steps
    variance = masses @ (totals.mean(axis=0) / n_steps - truth) ** 2
    if_independent = masses @ (totals[0] / n_steps - truth) ** 2 / 2
    check.estimator(
        antithetic_queue,
        *(p, n_steps, n_pairs),
        truth=truth,
        std=np.sqrt(variance / n_pairs),
        exact_std=True,
        mistakes={
            "The average is over X_1, ..., X_n, without X_0.": truth * n_steps / (n_steps + 1),
            "The queue must not become negative.": masses @ walks[0] / n_steps,
        },
        error_bar_mistakes={
            "The two queues of a pair are dependent: average each pair first.": (
                np.sqrt(if_independent / variance)
            ),
            "There are n_pairs independent values, not twice as many.": np.sqrt(0.5),
        },
        spread_hint="The second queue must use 1 - U, for the same U as the first.",
    )

    # With two pairs, the sum of all the lengths is a whole number with a known law.
    for p, n_steps in [(0.3, 7), (0.85, 9)]:
        masses, totals, _ = queue_pairs(p, n_steps)
        pairs = check.repeat(antithetic_queue, p, n_steps, 2, times=700)
        sums = 4 * n_steps * check.rows([check.parts(pair, 2) for pair in pairs], (2,))[:, 0]
        hint = "The estimate is a mean over exactly n_pairs pairs, each of n_steps steps."
        is_whole = np.allclose(sums, sums.round(), atol=1e-3)
        check.require(is_whole, f"{check.last_call} gives values that two pairs cannot.", hint=hint)
        law = np.bincount(totals.sum(axis=0), masses)
        what = "the estimate times 4 n_steps, with two pairs"
        check.law(sums.round(), np.convolve(law, law), what, hint=hint)

    # A long queue grows by 2 p - 1 a step, and the floor adds under 1/8 to its mean. The margins
    # are passed less than once in 1e9, by McDiarmid's inequality and by Hoeffding's.
    value, _ = check.run(antithetic_queue, 0.9, 1500, 2, parts=2)
    hint = "A queue has no largest length, and makes all n_steps steps."
    check.close(value, 0.8 * 1501 / 2, "the estimate", atol=110, hint=hint)
    _, bar = check.run(antithetic_queue, 0.25, 1, 3000, parts=2)
    hint = "The error bar is that of a mean over exactly n_pairs pairs."
    check.close(bar, 0.25 / np.sqrt(3000), "the standard error", rtol=0.1, hint=hint)
