"""The tests of set 14: Jump processes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, signal, sparse, stats
from scipy.sparse.linalg import expm_multiply

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.jumps", "stochsim.markov"]


def generator(rates: Any) -> Any:
    """The generator matrix that has these rates off its diagonal."""
    rates = np.asarray(rates) - np.diag(np.diag(rates))
    return rates - np.diag(rates.sum(axis=1))


def law_at(q: FloatArray, start: int, time: float) -> Any:
    """The law at a time, from one state."""
    return np.abs(linalg.expm(time * q)[start])


def embedded(q: FloatArray) -> Any:
    return np.eye(len(q)) + q / np.where(np.diag(q), -np.diag(q), 1)[:, None]


@define("14-embedded-chain", points=1, off_limits=LIBRARY)
def judge_embedded_chain(check: Check, embedded_chain: Answer) -> None:
    mistakes: dict[str, Answer] = {
        "The diagonal of Q is no rate of a jump.": lambda q: q / -np.diag(q)[:, None],
        "Divide each row by its holding rate, not each column.": (
            lambda q: (q - np.diag(np.diag(q))) / -np.diag(q)
        ),
        "This is the uniformised chain, which may stay put.": lambda q: (
            np.eye(len(q)) - q / q.min()
        ),
        "The row of an absorbing state needs a 1 on the diagonal.": (
            lambda q: embedded(q) * (1 - np.eye(len(q)))
        ),
        "The probabilities were stored in an array of integers, like Q.": (
            lambda q: embedded(q).astype(q.dtype)
        ),
    }
    rates = check.rng.uniform(0.2, 3, (5, 5))
    cases = [
        [[0, 1.0], [3.0, 0]],
        [[0, 1, 3], [2, 0, 0], [1, 4, 0]],
        [[0, 1.5, 0.5], [0, 0, 0], [0.25, 0, 0]],
        np.zeros((3, 3)),
        rates,
        rates * np.c_[[0, 1e-9, 1e3, 0.01, 0]],
    ]
    check.agrees(embedded_chain, embedded, [(generator(c),) for c in cases], mistakes=mistakes)


def draw_paths(
    check: Check, jump_path: Answer, q: FloatArray, start: int, horizon: float, times: int
) -> list[FloatArray]:
    """Independent paths, each as a row of times over a row of states."""
    paths = []
    for result in check.repeat(jump_path, q, start, horizon, times=times):
        when, where = (
            check.numbers(part, (len(part),) if isinstance(part, list | tuple) else None)
            for part in check.parts(result, 2)
        )
        is_paired = when.ndim == 1 and when.shape == where.shape
        check.require(is_paired, "Return two flat lists, times and states, of the same length.")
        paths.append(np.array([when, where]))
    begun = all(path[:, :1].tolist() == [[0], [start]] for path in paths)
    check.require(begun, "A path must begin with the time 0 and the state `start`.")
    when, where = np.hstack(paths)
    check.require(np.isin(where, range(len(q))).all(), "A path holds something that is no state.")
    is_overshoot = all(path[0, :-1].max(initial=0) <= horizon for path in paths)
    check.require(
        when.max() <= horizon * (1 + 1e-6),
        f"A path holds the time {when.max():.4g}, and the horizon is {horizon:.4g}.",
        "The first jump after the horizon was kept." if is_overshoot else None,
    )
    jumped = np.diff(np.repeat(np.arange(times), [path.shape[1] for path in paths])) == 0
    check.require(np.all(np.diff(when)[jumped] >= 0), "The times must increase.")
    old, new = where[:-1][jumped].astype(int), where[1:][jumped].astype(int)
    check.require(np.all(old != new), "A jump must change the state.")
    check.require(np.all(q[old, new] > 0), "A path makes a jump whose rate is 0.")
    check.require(len(old), f"{check.last_call} never jumps.")
    return paths


@define("14-path", points=2, off_limits=LIBRARY)
def judge_jump_path(check: Check, jump_path: Answer) -> None:
    def first_jump(rate: float) -> Any:
        return stats.truncexpon(rate * horizon * (1 + 1e-6), scale=1 / rate)

    shape = np.array([[0, 1, 0.5, 0.1], [2, 0, 1, 0], [0.5, 5, 0, 0.3], [0, 0, 0, 0]])
    q, horizon = generator(shape * check.rng.uniform(0.2, 0.25, (4, 4))), check.rng.uniform(4, 5)
    paths = draw_paths(check, jump_path, q, 1, horizon, 3000)
    first_times, first_states = np.array([p[:, 1] for p in paths if p.shape[1] > 1]).T
    mistakes = {"NumPy's exponential takes the mean 1 / rate.": first_jump(-1 / q[1, 1])}
    check.law(first_times, first_jump(-q[1, 1]), "the time of the first jump", mistakes=mistakes)
    mistakes = {"The possible jumps are not equally likely.": [0.5, 0, 0.5]}
    check.law(first_states, embedded(q)[1], "the first jump", mistakes=mistakes)
    check.independent(first_times, first_states, "the time and the end of the first jump")
    check.probability(
        [p.shape[1] == 1 for p in paths], np.exp(q[1, 1] * horizon), "there is no jump"
    )
    for t in (horizon / 3, horizon * (1 + 1e-6)):
        seen = [path[1, path[0] <= t][-1] for path in paths]
        check.law(seen, law_at(q, 1, t), f"the state at the time {t:.3g}")

    for rates, start in [(q, 3), (generator([[0, 0], [1.5, 0]]), 0)]:
        when, where = check.run(jump_path, rates, start, 2.0, parts=2, must_draw=False)
        check.close(when, [0.0], "the times", hint="The start is an absorbing state.")
        check.close(where, [start], "the states")

    # Each of these paths makes some 11,400 jumps, of which a number fixed in advance is used.
    q, horizon = generator([[0, 10.0, 30], [5, 0, 15], [45, 15, 0]]), 300
    paths = draw_paths(check, jump_path, q, 0, horizon, 5)
    for time, state in (path[:, -1] for path in paths):
        message = (
            f"A path makes no jump from {time:.4g} to {horizon}, in a state that is soon left."
        )
        check.require((time - horizon) * q[int(state), int(state)] < 45, message)
    heads = [path[:, :10_000] for path in paths]
    stays = np.concatenate([np.diff(path[0]) for path in heads])
    old = np.concatenate([path[1, :-1] for path in heads]).astype(int)
    new = np.concatenate([path[1, 1:] for path in heads])
    tenths = np.floor(-10 * stays * q[old, old])  # whole numbers, which rounding cannot upset
    what = "the length of a stay, in whole tenths of its mean"
    check.law(tenths, stats.geom(-np.expm1(-0.1), loc=-1), what)
    for state, row in enumerate(embedded(q)):
        check.require(np.any(old == state), f"No long path ever leaves the state {state}.")
        check.law(new[old == state][:9000], row, f"the jump from the state {state}")


@define("14-time-average", points=1, off_limits=LIBRARY)
def judge_time_average(check: Check, time_average: Answer) -> None:
    def average(times: Any, states: IntArray, horizon: float, values: Any, slip: str = "") -> Any:
        stays, f = np.diff(times, append=horizon), values[states]
        wrong = {
            "jumps": f.mean(),
            "last": f[:-1] @ stays[:-1] / horizon,
            "state": states @ stays / horizon,
            "integral": f @ stays,
        }
        return wrong.get(slip, f @ stays / horizon)

    slips = {
        "jumps": "This is the average over the jumps. Weight each state by its stay.",
        "last": "The last stay, up to the horizon, is missing.",
        "state": "This is the average of the state, not of f.",
        "integral": "This is the integral. Divide by the horizon.",
    }
    mistakes = {cause: partial(average, slip=slip) for slip, cause in slips.items()}
    inputs = [
        (np.array([0.0]), np.array([1]), 2.5, np.array([3.0, -4.0])),
        (np.array([0, 1, 3]), np.array([0, 2, 0]), 7.5, np.array([2, 9, -1, 6])),
        (np.array([0, 0.125]), np.array([1, 0]), 0.5, np.array([0.5, 7.0])),
    ]
    for n in (6, 1200):
        stays, states = check.rng.uniform(0.1, 3, n), check.rng.integers(1, 4, n).cumsum() % 4
        times = np.append(0, stays[:-1].cumsum())
        inputs.append((times, states, stays.sum(), check.rng.uniform(1, 9, 4)))
    check.agrees(time_average, average, inputs, mistakes=mistakes)


@define("14-stationary", points=2, off_limits=LIBRARY)
def judge_stationary_law(check: Check, stationary_law: Answer) -> None:
    def law(q: FloatArray) -> Any:
        vector = np.linalg.svd(q.T)[2][-1]
        return vector / vector.sum()

    mistakes: dict[str, Answer] = {
        "This is the law of the embedded chain: it counts visits, not time.": (
            lambda q: law(q / np.diag(q)[:, None])
        ),
        "A law multiplies Q on the left: solve pi Q = 0, not Q pi = 0.": lambda q: law(q.T),
        "The vector must be scaled to sum to 1.": lambda q: law(q) / np.linalg.norm(law(q)),
    }
    cases = [
        [[0, 1.0], [3.0, 0]],
        [[0, 1.0, 3], [2, 0, 0], [1, 4, 0]],
        np.roll(np.diag(check.rng.uniform(0.5, 5, 4)), 1, axis=1),  # a periodic embedded chain
        check.rng.uniform(0.1, 4, (6, 6)),
        check.rng.uniform(0.1, 4, (4, 4)) / 2000,
        check.rng.uniform(0.1, 4, (4, 4)) * 50,
        np.eye(15, k=1) * 0.8 + np.eye(15, k=-1),
    ]
    inputs = [(generator(rates),) for rates in cases]
    check.agrees(stationary_law, law, inputs, mistakes=mistakes, atol=1e-5)


@define("14-uniformization", points=2, off_limits=[*LIBRARY, "scipy.linalg", "scipy.sparse.linalg"])
def judge_uniformized_law(check: Check, uniformized_law: Answer) -> None:
    def law(q: FloatArray, initial: FloatArray, t: float) -> Any:
        return initial @ linalg.expm(t * q)

    def drawn(fast: float, t: float) -> tuple[Any, ...]:
        rates = check.rng.uniform(0.1, 0.4, (4, 4))
        rates[1, 2] = rates[2, 1] = fast
        return generator(rates), check.rng.dirichlet(np.ones(4)), t

    inputs = [
        (generator([[0, 1.0], [3, 0]]), np.array([1.0, 0]), 0.5),
        (generator([[0, 2.0], [2.0, 0]]), np.array([0.25, 0.75]), 0.01),
        (generator([[0, 0, 0], [0.5, 0, 0.25], [0, 0.125, 0]]), np.array([0, 0.5, 0.5]), 3),
        drawn(3, 1.25),
        drawn(30, 2.0),
    ]
    agrees = partial(check.agrees, uniformized_law, law, rtol=0, atol=1e-8)
    mistakes = {"A law multiplies the matrix on the left.": lambda q, *args: law(q.T, *args)}
    agrees(inputs, mistakes=mistakes, hint="The terms that are left out must weigh under 1e-8.")
    hint = "Here thousands of terms count, and exp(-rate * t) by itself has underflowed to 0."
    agrees([drawn(1500, check.rng.uniform(1, 1.5)), drawn(2500, 2.25)], hint=hint)


def size_law(n: int, i0: int, odds: Callable[[int], float]) -> FloatArray:
    """Of an epidemic's final size, from the odds of an infection when s people are susceptible."""
    law, entering = np.zeros(n + 1), np.zeros(n + 2)  # by the number of infectious people
    entering[i0] = 1
    for s in range(n - i0, -1, -1):
        up = odds(s) / (1 + odds(s)) if s else 0
        reached = signal.lfilter([1], [1, up - 1], entering[::-1])[::-1]
        law[n - s], entering = reached[0], np.append([0, 0], up * reached[1:-1])
    return law


@define("14-final-size", points=2, off_limits=LIBRARY)
def judge_final_size(check: Check, final_size: Answer) -> None:
    def judge(n: int, i0: int, beta: float, alpha: float, times: int) -> None:
        sizes, r0 = (
            check.rows(check.repeat(final_size, n, i0, beta, alpha, times=times)),
            beta / alpha,
        )
        law = size_law(n, i0, lambda s: r0 * s / n)
        mistakes = {
            "The first cases count too.": law[i0:],
            "The rate of infection must be divided by n.": size_law(n, i0, lambda s: r0 * s),
            "The susceptible people run out: use S as it is now.": size_law(n, i0, lambda s: r0),
        }
        check.law(sizes, law, "the final size", mistakes=mistakes if times > 100 else None)

    judge(int(check.rng.integers(12, 17)), 1, check.rng.uniform(1, 1.2), 0.45, 2000)
    judge(3, 2, 3, 2, 3000)
    judge(8, 3, 0.4, 1.0, 1000)
    judge(200, 30, 2.7, 2.0, 330)
    judge(800, 40, 1.5, 0.5, 4)
    check.close(check.run(final_size, 4, 4, 1.5, 1.0, must_draw=False), 4)


@define("14-dimers", points=2, off_limits=LIBRARY)
def judge_single_molecules(check: Check, single_molecules: Answer) -> None:
    def judge(x0: int, c: float, k: float, t: float, times: int) -> None:
        y = np.arange(x0 // 2 + 1)  # the number of pairs
        x = x0 - 2 * y

        def rates(joining: FloatArray) -> Any:
            return generator(np.diag(joining[:-1], 1) + np.diag(k * y[1:], -1))

        q = rates(c * x * (x - 1))
        laws = {
            "A molecule cannot pair with itself.": law_at(rates(c * x * x), 0, t),
            "The rate is c x (x - 1), not half of it.": law_at(rates(c * x * (x - 1) / 2), 0, t),
            "The first event after the time t was carried out.": abs(law_at(q, 0, t) @ embedded(q)),
        }
        draws = check.rows(check.repeat(single_molecules, x0, c, k, t, times=times))
        mistakes = {cause: np.bincount(x, law) for cause, law in laws.items()}
        check.law(draws, np.bincount(x, law_at(q, 0, t)), "the count", mistakes=mistakes)

    judge(6, check.rng.uniform(0.5, 0.6), check.rng.uniform(1.5, 2), 0.45, 2500)
    judge(5, check.rng.uniform(0.5, 0.6), 0.0, 0.5, 1500)
    judge(2, 1, 3, 1, 1500)
    judge(3, 0.25, 2.0, 1.5, 500)  # one molecule is always left over
    judge(2, 0.1, 0.0, 8.0, 15_000)
    judge(401, 8e-4, 4.0, 0.6, 1000)
    for x0, k, left in [(1, 2.0, 1), (2501, 0.0, 1), (2400, 0, 0)]:
        found = check.run(single_molecules, x0, 1.0, k, 50.0, must_draw=False)
        check.close(found, left, hint="By then, all the molecules that can pair up have done so.")


@define("14-contact-process", points=3, off_limits=LIBRARY)
def judge_contact_process(check: Check, contact_process: Answer) -> None:
    def judge(start: list[int], lam: float, t: float, times: int) -> None:
        n, rows = len(start), np.arange(2 ** len(start))
        x, bits = rows[:, None] >> np.arange(n) & 1, 2 ** np.arange(n)
        left, right = np.roll(x, 1, axis=1), np.roll(x, -1, axis=1)

        def law(pressure: Any) -> Any:
            rates = t * np.where(x, 1.0, lam * pressure)
            places = (rows[:, None] ^ bits).ravel(), rows.repeat(n)
            flows = sparse.csr_matrix((rates.ravel(), places)) - sparse.diags(rates.sum(axis=1))
            return np.abs(expm_multiply(flows, 1.0 * (rows == bits @ start)))

        ends = check.rows(check.repeat(contact_process, np.array(start), lam, t, times=times), (n,))
        check.require(np.isin(ends, [0, 1]).all(), "A site must be 0 or 1.")
        in_line = x @ (np.eye(n, k=1) + np.eye(n, k=-1))
        laws = {
            "The last site and the first are neighbours.": law(in_line),
            "Two infected neighbours infect twice as fast as one.": law(left | right),
            "Each of the two neighbours infects at the full rate lam.": law((left + right) / 2),
        }
        exact = law(left + right)
        sides = np.roll(start, 1) - np.roll(start, -1)
        statistics: dict[str, Answer] = {
            "the number of infected sites": lambda s: s.sum(axis=1),
            "the states as a binary number": lambda s: s @ bits,
            "n + the infected just after the first cases - those just before": lambda s: (
                n + s @ sides
            ),
        }
        for what, count in statistics.items():
            mistakes = {cause: np.bincount(count(x), p) for cause, p in laws.items()}
            check.law(count(ends), np.bincount(count(x), exact), what, mistakes=mistakes)

    judge([1, 0, 1, 0], check.rng.uniform(1.8, 2.2), check.rng.uniform(0.3, 0.35), 2000)
    judge([0, 0, 1], 0.6, 2, 1500)
    judge([0, 1, 0, 0, 0, 0, 0, 0, 0], 20, 0.11, 3600)  # the spread shows lam and t,
    judge([1] * 8, 0.02, 1.2, 2500)  # here the recoveries show,
    judge([1, 0, 0] * 3, 0.1, 1.0, 3500)  # and here the balance of the two directions
    for start, lam in [(np.zeros(3, int), 2.0), (np.ones(1050, int), 1e-9)]:
        found = check.run(contact_process, start, lam, 30.0, must_draw=False)
        check.close(found, 0 * start, hint="Nothing here can keep an infection going for so long.")
