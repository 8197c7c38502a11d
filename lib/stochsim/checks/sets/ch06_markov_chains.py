"""The tests of set 6: Markov chains."""

import math

import numpy as np
from scipy import linalg, stats

from stochsim import markov
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.models.chain_binomial import epidemic_chain


@define("06-expected-value", points=1, off_limits=["stochsim.markov"])
def judge_expected_value(check: Check, expected_value: Answer) -> None:
    for n in (3, 0, 6):
        P = (np.roll(np.eye(4), 1, axis=1) + check.rng.dirichlet(np.ones(4), 4)) / 2
        law, f = check.rng.dirichlet(np.ones(4)), check.rng.uniform(1, 5, 4)
        power = np.linalg.matrix_power(P, n)
        check.equal(
            check.call(expected_value, P, law, f, n),
            law @ power @ f,
            mistakes={
                "P**n is the power of each entry, not of the matrix.": law @ P**n @ f,
                "A law multiplies P from the left, and a function from the right.": f @ power @ law,
                "That is one step too many.": law @ power @ P @ f,
            },
        )


@define("06-path", points=1, off_limits=["stochsim.markov"])
def judge_path(check: Check, path: Answer) -> None:
    n, a = 9000, check.rng.uniform(0.6, 0.7)
    rotating = linalg.circulant([0.85 - a, 0.15, a])
    uneven = np.array([[a, 0.15, 0.85 - a], [0.5, 0.3, 0.2], [0.15, 0.7, 0.15]])
    for P, start in [(rotating, 2), (uneven, 1)]:
        x = check.numbers(check.run(path, P, start, n), (n + 1,))
        check.require(x[0] == start, f"The path begins at {x[0]:g} instead of {start}.")
        for state in (start, *{0, 1, 2} - {start}):
            # The steps that follow the first visits to one state are independent draws.
            ends = x[1:][x[:-1] == state][:1000]
            check.require(len(ends) > 0, f"The path never visits the state {state}.")
            check.law(
                ends,
                P[state],
                f"the step from {state}",
                mistakes={
                    "It follows a column of P instead of a row.": P[:, state] / P[:, state].sum(),
                    "Every step uses the row of the start: update the state.": P[start],
                },
            )
            check.serially_independent(ends)


@define("06-particles", points=2, off_limits=["stochsim.markov"])
def judge_particle_step(check: Check, particle_step: Answer) -> None:
    p, lam, counts = check.rng.uniform(0.2, 0.4), check.rng.uniform(1, 3), np.arange(10)
    for i, j in [(3, 5), (6, 2), (0, 4), (4, 0), (7, 7)]:
        arrivals = stats.poisson.pmf(j - counts, lam)
        terms = stats.binom.pmf(counts, i, 1 - p) * arrivals
        check.equal(
            check.call(particle_step, i, j, p, lam),
            terms.sum(),
            mistakes={
                "p is the probability of dying.": stats.binom.pmf(counts, i, p) @ arrivals,
                "The number of survivors can be min(i, j) itself.": terms[: min(i, j)].sum(),
            },
        )


@define("06-stationary", points=1, off_limits=["stochsim.markov"])
def judge_stationary(check: Check, stationary: Answer) -> None:
    P = check.rng.dirichlet(np.ones(5), 5)
    law = markov.solve_balance(P)
    check.equal(
        check.call(stationary, P),
        law,
        rtol=1e-6,
        mistakes={
            "This is the right eigenvector of P. The law is the left one.": np.full(5, 0.2),
            "The vector must be scaled to sum to 1.": law / np.linalg.norm(law),
            "The vector must be scaled to sum to 1, with its sign.": -law / np.linalg.norm(law),
        },
    )
    doors = np.diag(check.rng.uniform(1, 3, 4), 1)
    walk = markov.graph_walk(doors + doors.T)
    check.equal(
        check.call(stationary, np.array(walk.matrix)),
        walk.stationary_distribution(),
        rtol=1e-6,
        hint="This chain is periodic: its powers do not converge, and -1 is an eigenvalue too.",
    )


@define("06-period", points=2, off_limits=["stochsim.markov"])
def judge_period(check: Check, period: Answer) -> None:
    k = int(check.rng.integers(2, 5))
    for a, b in [
        (2 * k, 3 * k),
        (k + 1, k + 2),
        (k, 5 * k),
        (k + 2, 1),
        (9, 12),
        (2 * k, 2 * k + 3),
    ]:
        # Two loops, of lengths a and b, that share a single state.
        links = np.zeros((a + b - 1, a + b - 1))
        for loop in (np.arange(a), np.arange(a - 1, a + b - 1)):
            links[loop, np.roll(loop, -1)] = check.rng.uniform(1, 2)
        check.equal(
            check.call(period, links / links.sum(axis=1, keepdims=True)),
            math.gcd(a, b),
            mistakes={
                "This is the shortest return to state 0. The period is the greatest common divisor "
                "of all return times, which can exceed the number of states.": a,
                "A chain that never stays put can still be aperiodic.": 2,
            },
            hint="Take the greatest common divisor of the lengths of all closed paths.",
        )


@define("06-hitting", points=2, off_limits=["stochsim.markov"])
def judge_hitting_times(check: Check, hitting_times: Answer) -> None:
    for targets in ([2], [4, 0]):
        P = check.rng.dirichlet(np.full(6, 2), 6)
        times, others = markov.cost_to_hit(P, targets), ~np.isin(np.arange(6), targets)
        transposed = np.zeros(6)
        transposed[others] = np.linalg.inv(np.eye(6) - P * others)[others][:, others].sum(axis=0)
        check.equal(
            check.call(hitting_times, P, targets),
            times,
            rtol=1e-6,
            atol=1e-9,
            mistakes={
                "On a target the time is 0; these are times of return.": 1 + P @ times,
                "The matrix is transposed: sum each row of the inverse.": transposed,
                "Only the first target is used.": markov.cost_to_hit(P, targets[:1]),
            },
        )


@define("06-pagerank", points=2, off_limits=["stochsim.markov"])
def judge_pagerank(check: Check, pagerank: Answer) -> None:
    for s in (check.rng.uniform(0.6, 0.85), 0.95):
        links = 1.0 * (check.rng.random((9, 9)) < 0.3)
        links[:4] = 0  # two pages without links, and two that link only to each other
        links[[2, 3, 4, 5], [3, 2, 0, 2]] = 1
        law, dangling = markov.pagerank(links, s).scores, ~links.any(axis=1)
        check.equal(
            check.call(pagerank, links, s),
            law,
            atol=2e-8,
            mistakes={
                "Mass leaks away at the pages without links.": (
                    law * (1 - s) / (1 - s + s * law[dangling].sum())
                ),
                "The surfer stays on a page without links, instead of jumping.": (
                    markov.pagerank(links + np.diag(dangling), s).scores
                ),
                "The links are followed backwards.": markov.pagerank(links.T, s).scores,
                "s is the probability of following a link.": markov.pagerank(links, 1 - s).scores,
            },
            hint="Check the pages without links. If you iterate, the error falls only like s**n.",
        )


@define("06-epidemic", points=1, off_limits=["stochsim.markov", "stochsim.models"])
def judge_epidemic_matrix(check: Check, epidemic_matrix: Answer) -> None:
    for N in (5, 30):
        q, j = check.rng.uniform(0.85, 0.95), np.arange(N + 1)
        i = j[:, None]
        check.equal(
            check.call(epidemic_matrix, N, q),
            epidemic_chain(N, q).matrix,
            atol=1e-12,
            mistakes={
                "Only the healthy can be infected.": stats.binom.pmf(j, N, 1 - q**i),
                "q**i is the chance of escaping, not of falling ill.": stats.binom.pmf(
                    j, N - i, q**i
                ),
            },
        )


@define("06-quasi-stationary", points=2, off_limits=["stochsim.markov"])
def judge_quasi_stationary(check: Check, quasi_stationary: Answer) -> None:
    for size in (4, 8):
        P = check.rng.dirichlet(np.full(size, 3), size)
        P[0] = np.eye(size)[0]
        truth = markov.MarkovChain(P).quasi_stationary()
        law, lifetime = check.call(quasi_stationary, P, parts=2)
        right = np.linalg.matrix_power(P[1:, 1:], 200).sum(axis=1)
        check.equal(
            law,
            truth.distribution,
            "the law",
            atol=1e-7,
            mistakes={
                "This is the stationary law. Leave out the state 0 first.": P[0],
                "This is the right eigenvector, not the left.": np.append(0, right / right.sum()),
                "Rescaling each row conditions on one more step only, not on survival until n.": (
                    np.append(0, markov.graph_walk(P[1:, 1:]).stationary_distribution())
                ),
            },
        )
        check.equal(
            lifetime,
            truth.mean_lifetime,
            "the mean time",
            rtol=1e-5,
            mistakes={"The step that ends in 0 counts too.": truth.mean_lifetime - 1},
        )


@define("06-elimination", points=3, off_limits=["stochsim.markov"])
def judge_stable_stationary(check: Check, stable_stationary: Answer) -> None:
    groups = np.arange(7) % 3
    for leak, hint in [
        (1, "A move from x to y gains the weight of the detour through the state removed."),
        (
            1e-12,
            "Digits were lost in a subtraction. Find 1 - P[k, k] as the sum of the other moves.",
        ),
        (1e-30, "Digits were lost in a subtraction, or a tiny entry was taken for zero."),
    ]:
        weights = check.rng.uniform(0.1, 1, (7, 7)) * np.where(groups[:, None] == groups, 1, leak)
        P = weights / weights.sum(axis=1, keepdims=True)
        check.equal(
            check.call(stable_stationary, P), markov.solve_balance(P), rtol=1e-10, hint=hint
        )
