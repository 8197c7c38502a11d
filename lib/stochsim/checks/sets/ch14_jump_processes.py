"""The tests of set 14: Jump processes."""

import numpy as np
from scipy import linalg, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define

LIBRARY = ["stochsim.jumps", "stochsim.markov"]


def with_diagonal(rates):
    """The generator matrix that has these rates off its diagonal."""
    rates = rates - np.diag(np.diag(rates))
    return rates - np.diag(rates.sum(axis=1))


def law_at(generator, start, time):
    """The law at a time, from one state."""
    return np.abs(linalg.expm(time * generator)[start])


@define("14-embedded-chain", points=1, off_limits=LIBRARY)
def judge_embedded_chain(check: Check, embedded_chain: Answer) -> None:
    for n, n_absorbing in ((3, 0), (5, 0), (4, 1)):
        rates = check.rng.uniform(0.2, 3, (n, n)) * (1 - np.eye(n))
        rates[:n_absorbing] = 0
        q, totals = with_diagonal(rates), rates.sum(axis=1)
        divisors = np.where(totals > 0, totals, 1)
        moves = rates / divisors[:, None]
        mistakes = {
            "The diagonal of Q is no rate of a jump.": q / divisors[:, None],
            "Divide each row by its holding rate, not each column.": rates / divisors,
            "This is the uniformised chain, which may stay put.": np.eye(n) + q / totals.max(),
            "The row of an absorbing state needs a 1 on the diagonal.": moves,
        }
        expected = moves + np.diag(totals == 0)
        check.equal(check.call(embedded_chain, q), expected, mistakes=mistakes, atol=1e-12)


@define("14-path", points=2, off_limits=LIBRARY)
def judge_jump_path(check: Check, jump_path: Answer) -> None:
    shape = np.array([[0, 1, 0.5, 0.1], [2, 0, 1, 0], [0.5, 5, 0, 0.3], [0, 0, 0, 0]])
    q, horizon = (
        with_diagonal(shape * check.rng.uniform(0.9, 1.1, (4, 4))),
        check.rng.uniform(1, 1.2),
    )
    results = check.repeat(jump_path, q, 1, horizon, times=1500)
    paired = all(
        np.iterable(r) and len(r) == 2 and np.shape(r[0]) == np.shape(r[1]) for r in results
    )
    check.require(paired, "Return times and states, with the same length.")
    paths = [check.numbers(result).reshape(2, -1) for result in results]
    begun = all(path[:, :1].tolist() == [[0], [1]] for path in paths)
    check.require(begun, "A path must begin with the time 0 and the state `start`.")
    times, states = np.hstack(paths)
    check.require(np.isin(states, range(4)).all(), "A path holds something that is not a state.")
    check.require(
        times.max() <= horizon, "A time is too late.", "A jump after the horizon was kept."
    )
    jumped = times[1:] != 0
    check.require(np.all(np.diff(times)[jumped] > 0), "The times must increase.")
    check.require(np.all(np.diff(states)[jumped] != 0), "A jump must change the state.")

    def first_jump(rate):
        return stats.truncexpon(rate * horizon, scale=1 / rate)

    first_times, first_states = np.array([p[:, 1] for p in paths if p.shape[1] > 1] or [[0, 1]]).T
    mistakes = {"NumPy's exponential takes the mean 1 / rate.": first_jump(-1 / q[1, 1])}
    check.law(first_times, first_jump(-q[1, 1]), "the time of the first jump", mistakes=mistakes)
    mistakes = {"The possible jumps are not equally likely.": [0.5, 0, 0.5]}
    check.law(first_states, np.maximum(q[1], 0) / -q[1, 1], "the first jump", mistakes=mistakes)
    check.independent(first_times, first_states, "the time and the end of the first jump")
    for t in (horizon / 3, horizon):
        seen = [path[1, path[0] <= t][-1] for path in paths]
        check.law(seen, law_at(q, 1, t), f"the state at the time {t:.3g}")


@define("14-time-average", points=1, off_limits=LIBRARY)
def judge_time_average(check: Check, time_average: Answer) -> None:
    for n in (5, 40, 1):
        stays, values = check.rng.uniform(0.1, 3, n), check.rng.uniform(1, 9, 4)
        states = check.rng.integers(1, 4, n).cumsum() % 4
        times, horizon, f = np.append(0, stays[:-1].cumsum()), stays.sum(), values[states]
        mistakes = {
            "This is the average over the jumps. Weight each state by its stay.": f.mean(),
            "The last stay, up to the horizon, is missing.": f[:-1] @ stays[:-1] / horizon,
            "This is the average of the state, not of f.": states @ stays / horizon,
            "This is the integral. Divide by the horizon.": f @ stays,
        }
        average = check.call(time_average, times, states, horizon, values)
        check.equal(average, f @ stays / horizon, mistakes=mistakes)


@define("14-stationary", points=2, off_limits=LIBRARY)
def judge_stationary_law(check: Check, stationary_law: Answer) -> None:
    ring = np.roll(
        np.diag(check.rng.uniform(0.5, 5, 4)), 1, axis=1
    )  # its embedded chain is periodic
    for rates in (check.rng.uniform(0.1, 4, (3, 3)), check.rng.uniform(0.1, 4, (6, 6)), ring):
        q = with_diagonal(rates)
        law = law_at(q, 0, 1000)
        mistakes = {
            "This is the law of the embedded chain: it counts visits, not time.": (
                law * np.diag(q) / (law @ np.diag(q))
            ),
            "A law multiplies Q on the left: solve pi Q = 0, not Q pi = 0.": np.full(
                len(q), 1 / len(q)
            ),
            "The vector must be scaled to sum to 1.": law / np.linalg.norm(law),
        }
        check.equal(check.call(stationary_law, q), law, mistakes=mistakes, rtol=1e-6)


@define("14-uniformization", points=2, off_limits=[*LIBRARY, "scipy.linalg", "scipy.sparse.linalg"])
def judge_uniformized_law(check: Check, uniformized_law: Answer) -> None:
    for fast in (1, 3, 1500):
        rates, t = check.rng.uniform(0.1, 0.4, (4, 4)), check.rng.uniform(1, 1.5)
        rates[0, 1] = rates[1, 0] = fast
        q, initial = with_diagonal(rates), check.rng.dirichlet(np.ones(4))
        mistakes = {
            "A law multiplies the matrix on the left.": linalg.expm(t * q) @ initial,
            "All the weights are 0: too few terms, or exp(-rate * t) has underflowed.": np.zeros(4),
        }
        law = check.call(uniformized_law, q, initial, t)
        check.equal(law, initial @ linalg.expm(t * q), mistakes=mistakes, rtol=0, atol=1e-8)


@define("14-final-size", points=2, off_limits=LIBRARY)
def judge_final_size(check: Check, final_size: Answer) -> None:
    def size_law(n, i0, force):
        """From force(s), the rate of infections over that of recoveries."""
        law, reached = np.zeros(n + 1), np.zeros((n + 1, n + 2))
        reached[n - i0, i0] = 1
        for s in range(n - i0, -1, -1):
            up = force(s) / (1 + force(s)) if s else 0
            for i in range(n - s, 0, -1):
                reached[s - 1, i + 1] += up * reached[s, i]
                reached[s, i - 1] += (1 - up) * reached[s, i]
            law[n - s] = reached[s, 0]
        return law

    def judge(n, i0, beta, alpha):
        law, r0 = size_law(n, i0, lambda s: beta * s / (alpha * n)), beta / alpha
        mistakes = {
            "The first cases count too.": law[i0:],
            "The rate of infection must be divided by n.": size_law(n, i0, lambda s: r0 * s),
            "The susceptible people run out: use S as it is now.": size_law(n, i0, lambda s: r0),
        }
        sizes = check.repeat(final_size, n, i0, beta, alpha, times=2000)
        check.law(sizes, law, "the final size", mistakes=mistakes)

    judge(int(check.rng.integers(12, 17)), 1, *check.rng.uniform([1, 0.4], [1.2, 0.5]))
    judge(6, 2, *check.rng.uniform([3, 2], [4, 3]))


@define("14-dimers", points=2, off_limits=LIBRARY)
def judge_single_molecules(check: Check, single_molecules: Answer) -> None:
    def judge(x0, c, k, t):
        y = np.arange(x0 // 2 + 1)  # the number of pairs
        x = x0 - 2 * y

        def generator(joining):
            return with_diagonal(np.diag(joining[:-1], 1) + np.diag(k * y[1:], -1))

        q = generator(c * x * (x - 1))
        one_more = np.eye(len(q)) + q / np.maximum(-np.diag(q), 1e-300)[:, None]
        laws = {
            "A molecule cannot pair with itself.": law_at(generator(c * x * x), 0, t),
            "The rate is c x (x - 1), not half of it.": law_at(
                generator(c * x * (x - 1) / 2), 0, t
            ),
            "The first event after the time t was carried out.": np.abs(law_at(q, 0, t) @ one_more),
        }
        draws = check.numbers(check.repeat(single_molecules, x0, c, k, t, times=2000))
        check.require(
            draws.min() >= 0, "A count is negative.", "A molecule cannot pair with itself."
        )
        mistakes = {cause: np.bincount(x, law) for cause, law in laws.items()}
        check.law(draws, np.bincount(x, law_at(q, 0, t)), "the count", mistakes=mistakes)

    judge(6, *check.rng.uniform([0.5, 1.5, 0.4], [0.6, 2, 0.5]))
    judge(5, check.rng.uniform(0.5, 0.6), 0.0, 0.5)


@define("14-contact-process", points=3, off_limits=LIBRARY)
def judge_contact_process(check: Check, contact_process: Answer) -> None:
    def judge(start, lam, t):
        n, rows = len(start), np.arange(2 ** len(start))
        x = rows[:, None] >> np.arange(n) & 1
        left, right = np.roll(x, 1, axis=1), np.roll(x, -1, axis=1)

        def law(pressure):
            rates = np.zeros((2**n, 2**n))
            rates[rows[:, None], rows[:, None] ^ 2 ** np.arange(n)] = np.where(x, 1, lam * pressure)
            return law_at(with_diagonal(rates), start @ 2 ** np.arange(n), t)

        laws = {
            "The last site and the first are neighbours.": law(
                x @ (np.eye(n, k=1) + np.eye(n, k=-1))
            ),
            "Two infected neighbours infect twice as fast as one.": law(left | right),
            "Each of the two neighbours infects at the full rate lam.": law((left + right) / 2),
        }
        ends = check.numbers(check.repeat(contact_process, start, lam, t, times=2000), (2000, n))
        check.require(np.isin(ends, [0, 1]).all(), "A site must be 0 or 1.")
        for what, weights in (
            ("count", np.ones(n, int)),
            ("states as a binary number", 2 ** np.arange(n)),
        ):
            mistakes = {cause: np.bincount(x @ weights, p) for cause, p in laws.items()}
            exact = np.bincount(x @ weights, law(left + right))
            check.law(ends @ weights, exact, f"the {what}", mistakes=mistakes)

    judge(np.array([1, 0, 1, 0]), *check.rng.uniform([1.8, 0.3], [2.2, 0.35]))
    judge(np.array([1, 0, 0, 0, 0]), *check.rng.uniform([1.2, 0.6], [1.5, 0.8]))
