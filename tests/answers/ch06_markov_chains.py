import math
from fractions import Fraction

import numpy as np
from scipy import linalg, stats

from stochsim import markov
from tests.answers import right, wrong

DOUBLE_PRECISION = {"06-pagerank", "06-elimination"}


@wrong("06-expected-value", "power of each entry")
def entrywise_power(P, law, f, n):
    return law @ P**n @ f


@wrong("06-expected-value", "from the left")
def law_as_a_column(P, law, f, n):
    return np.linalg.matrix_power(P, n) @ law @ f


@right("06-expected-value")
def function_pulled_back(P, law, f, n):
    for _ in range(n):
        f = P @ f
    return float(np.sum(law * f))


@wrong("06-path", "column of P")
def columns_for_rows(P, start, n, rng):
    states = [start]
    for _ in range(n):
        states.append(rng.choice(len(P), p=P[:, states[-1]]))
    return states


@wrong("06-path", "update the state")
def state_never_updated(P, start, n, rng):
    return [start, *rng.choice(len(P), n, p=P[start])]


@wrong("06-path", "shape")
def start_left_out(P, start, n, rng):
    return [start := rng.choice(len(P), p=P[start]) for _ in range(n)]


@right("06-path")
def a_stack_of_moves_for_each_state(P, start, n, rng):
    stacks = [iter(rng.choice(len(P), n, p=row)) for row in P]
    return [start] + [start := next(stacks[start]) for _ in range(n)]


def particle_terms(i, j, survive, lam):
    return [
        stats.binom.pmf(k, i, survive) * stats.poisson.pmf(j - k, lam) for k in range(min(i, j) + 1)
    ]


@wrong("06-particles", "probability of dying")
def death_for_survival(i, j, p, lam):
    return sum(particle_terms(i, j, p, lam))


@wrong("06-particles", "min(i, j) itself")
def last_term_missing(i, j, p, lam):
    return sum(particle_terms(i, j, 1 - p, lam)[:-1])


@right("06-particles")
def one_particle_at_a_time(i, j, p, lam):
    law = [math.exp(-lam) * lam**k / math.factorial(k) for k in range(j + 1)]
    for _ in range(i):
        law = np.convolve(law, [p, 1 - p])
    return law[j]


def leading_vector(matrix):
    values, vectors = np.linalg.eig(matrix)
    vector = vectors[:, values.real.argmax()].real
    return vector / vector.sum()


@wrong("06-stationary", "right eigenvector")
def right_eigenvector(P):
    return leading_vector(P)


@wrong("06-stationary", "scaled to sum to 1")
def unit_length(P):
    return linalg.null_space(P.T - np.eye(len(P)))[:, 0]


@wrong("06-stationary", "periodic")
def high_power(P):
    return np.linalg.matrix_power(P, 1000)[0]


@wrong("06-stationary", "off limits")
def library_law(P):
    return markov.MarkovChain(P).stationary_distribution()


@right("06-stationary")
def left_eigenvector(P):
    return leading_vector(P.T)


@right("06-stationary")
def power_of_the_lazy_chain(P):
    return np.linalg.matrix_power((P + np.eye(len(P))) / 2, 10_000)[0]


def returns_to_zero(P, longest):
    return [n for n in range(1, longest + 1) if np.linalg.matrix_power(P, n)[0, 0] > 0]


@wrong("06-period", "shortest return")
def first_return(P):
    return returns_to_zero(P, len(P))[0]


@wrong("06-period", "exceed the number of states")
def too_few_returns(P):
    return math.gcd(*returns_to_zero(P, len(P)))


@wrong("06-period", "aperiodic")
def looks_at_the_diagonal(P):
    return 1 if P.diagonal().any() else max(2, math.gcd(*returns_to_zero(P, 3 * len(P))))


@right("06-period")
def eigenvalues_on_the_circle(P):
    return np.sum(np.abs(np.linalg.eigvals(P)) > 1 - 1e-9)


def killed(P, targets):
    alive = ~np.isin(np.arange(len(P)), targets)
    return P * alive * alive[:, None], 1.0 * alive


@wrong("06-hitting", "times of return")
def return_times_on_targets(P, targets):
    P[:, targets] = 0
    return np.linalg.solve(np.eye(len(P)) - P, np.ones(len(P)))


@wrong("06-hitting", "transposed")
def column_sums(P, targets):
    Q, alive = killed(P, targets)
    return alive @ np.linalg.inv(np.eye(len(P)) - Q)


@right("06-hitting")
def sum_of_tail_probabilities(P, targets):
    Q, tail = killed(P, targets)
    total = 0
    while tail.max() > 1e-12:
        total, tail = total + tail, Q @ tail
    return total


def surf(links, s, n_steps=1000):
    follow, law = links / np.maximum(links.sum(axis=1, keepdims=True), 1), np.ones(len(links))
    law /= len(links)
    for _ in range(n_steps):
        law = s * law @ follow + (1 - s) / len(links)
    return law


@wrong("06-pagerank", "leaks away")
def dangling_pages_ignored(links, s):
    return surf(links, s)


@wrong("06-pagerank", "stays on a page")
def dangling_pages_loop(links, s):
    return surf(links + np.diag(~links.any(axis=1)), s)


@wrong("06-pagerank", "falls only like")
def twenty_iterations(links, s):
    links[~links.any(axis=1)] = 1
    return surf(links, s, 20)


@right("06-pagerank")
def leak_then_rescale(links, s):
    follow = links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    visits = np.linalg.solve(np.eye(len(links)) - s * follow.T, np.ones(len(links)))
    return visits / visits.sum()


@wrong("06-epidemic", "Only the healthy")
def everyone_at_risk(N, q):
    return [stats.binom.pmf(range(N + 1), N, 1 - q**i) for i in range(N + 1)]


@wrong("06-epidemic", "chance of escaping")
def escape_for_infection(N, q):
    return [stats.binom.pmf(range(N + 1), N - i, q**i) for i in range(N + 1)]


@right("06-epidemic")
def entry_by_entry(N, q):
    P = np.zeros((N + 1, N + 1))
    for i in range(N + 1):
        for j in range(N - i + 1):
            P[i, j] = math.comb(N - i, j) * (1 - q**i) ** j * q ** (i * (N - i - j))
    return P


def with_lifetime(P, vector):
    law = np.append(0, vector)
    return law, 1 / (law @ P[:, 0])


@wrong("06-quasi-stationary", "right eigenvector")
def right_perron_vector(P):
    return with_lifetime(P, leading_vector(P[1:, 1:]))


@wrong("06-quasi-stationary", "Rescaling each row")
def rows_rescaled(P):
    return with_lifetime(P, leading_vector(P[1:, 1:].T / (1 - P[1:, 0])))


@wrong("06-quasi-stationary", "counts too")
def last_step_forgotten(P):
    law, lifetime = with_lifetime(P, leading_vector(P[1:, 1:].T))
    return law, lifetime - 1


@right("06-quasi-stationary")
def conditioned_at_each_step(P):
    law = np.eye(len(P))[1]
    for _ in range(500):
        law = law @ P
        dead, law[0] = law[0], 0
        law /= law.sum()
    return law, 1 / dead


def by_removal(A, pivot, detours=True):
    if len(A) == 1:
        return np.array([A[0, 0] ** 0])
    into = A[:-1, -1] / pivot(A[-1])
    law = by_removal(A[:-1, :-1] + detours * np.outer(into, A[-1, :-1]), pivot, detours)
    law = np.append(law, law @ into)
    return law / law.sum()


@wrong("06-elimination", "lost in a subtraction")
def pivot_by_subtraction(P):
    return by_removal(P, lambda row: 1 - row[-1])


@wrong("06-elimination", "lost in a subtraction")
def eigenvector_again(P):
    return leading_vector(P.T)


@wrong("06-elimination", "detour")
def detours_forgotten(P):
    return by_removal(P, lambda row: row[:-1].sum(), detours=False)


@right("06-elimination")
def last_state_first_in_fractions(P):
    return by_removal(np.vectorize(Fraction)(P), lambda row: row[:-1].sum()).astype(float)


@wrong("06-expected-value", "Even with n = 0")
def product_starts_from_the_matrix(P, law, f, n):
    power = P
    for _ in range(n - 1):
        power = power @ P
    return law @ power @ f


@wrong("06-path", "shape")
def stops_when_absorbed(P, start, n, rng):
    states = [start]
    while len(states) <= n and P[states[-1], states[-1]] < 1:
        states.append(rng.choice(len(P), p=P[states[-1]]))
    return states


@right("06-path")
def choice_by_choice(P, start, n, rng):
    return [start] + [start := rng.choice(len(P), p=P[start]) for _ in range(n)]


@right("06-stationary")
def complex_type_kept(P):
    values, vectors = np.linalg.eig(P.T)
    vector = vectors[:, np.argmin(abs(values - 1))]
    return vector / vector.sum()


@wrong("06-stationary", "periodic")
def eigenvalue_of_largest_modulus(P):
    values, vectors = np.linalg.eig(P.T)
    vector = vectors[:, np.argmax(abs(values))].real
    return vector / vector.sum()


@wrong("06-stationary", "very slowly")
def a_thousand_lazy_steps(P):
    return np.linalg.matrix_power((P + np.eye(len(P))) / 2, 1000)[0]


@wrong("06-period", "however long")
def returns_up_to_fifty(P):
    return math.gcd(*returns_to_zero(P, 50))


@wrong("06-hitting", "may be long")
def a_thousand_terms(P, targets):
    Q, alive = killed(P, targets)
    times = alive
    for _ in range(1000):
        times = alive + Q @ times
    return times


@wrong("06-pagerank", "many times the last change")
def stops_at_a_small_change(links, s):
    links[~links.any(axis=1)] = 1
    G = s * links / links.sum(axis=1, keepdims=True) + (1 - s) / len(links)
    law = np.eye(len(G))[-1]
    while abs(law @ G - law).max() > 1e-7:
        law = law @ G
    return law


@wrong("06-quasi-stationary", "slow to come")
def a_hundred_steps(P):
    row = np.linalg.matrix_power(P[1:, 1:], 100)[0]
    return with_lifetime(P, row / row.sum())


@wrong("06-elimination", "taken for zero")
def pivot_kept_away_from_zero(P):
    return by_removal(P, lambda row: max(row[:-1].sum(), 1e-16))


@wrong("06-particles", "26")
def factorial_in_64_bits(i, j, p, lam):
    return sum(
        stats.binom.pmf(k, i, 1 - p)
        * np.exp(-lam)
        * lam ** (j - k)
        / np.arange(1, j - k + 1).prod()
        for k in range(min(i, j) + 1)
    )


@wrong("06-period", "expected 2")
def unlikely_steps_ignored(P):
    reached, divisor = np.arange(len(P)) == 0, 0
    for n in range(1, 3 * len(P) + 1):
        reached = reached @ ~np.isclose(P, 0)
        divisor = math.gcd(divisor, n * int(reached[0]))
    return divisor


@wrong("06-hitting", "may be long")
def ten_thousand_iterations(P, targets):
    Q, alive = killed(P, targets)
    times = alive
    for _ in range(10_000):
        times = alive + Q @ times
    return times
