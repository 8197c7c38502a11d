"""The tests of set 6: Markov chains."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, stats

from stochsim import markov
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.markov"]


def by_rows(weights: ArrayLike) -> FloatArray:
    """The transition matrix whose rows are proportional to these."""
    rows = np.asarray(weights, dtype=float)
    return rows / rows.sum(axis=1, keepdims=True)


def rotation(size: int) -> FloatArray:
    """The chain that goes from each state to the next, round a circle."""
    return np.roll(np.eye(size), 1, axis=1)


def ladder(size: int, up: float, down: float) -> FloatArray:
    """The chain that goes up or down by one state, or else stays."""
    moves = up * np.eye(size, k=1) + down * np.eye(size, k=-1)
    return moves + np.diag(1 - moves.sum(axis=1))


def periodic_chain(period: int, size: int, rng: np.random.Generator) -> FloatArray:
    """A chain that goes round so many groups of states."""
    groups = rng.permutation(size) % period
    return by_rows(rng.uniform(0.2, 1, (size, size)) * ((groups[:, None] + 1) % period == groups))


@define("06-expected-value", points=1, off_limits=LIBRARY)
def judge_expected_value(check: Check, expected_value: Answer) -> None:
    def mean(P: FloatArray, law: FloatArray, f: FloatArray, n: int) -> float:
        return law @ np.linalg.matrix_power(P, n) @ f

    two = (np.array([[0.25, 0.75], [0.5, 0.5]]), np.array([0.9, 0.1]), np.array([-1.0, 4.0]))
    inputs: list[tuple[Any, ...]] = [(*two, n) for n in (2, 1, 0)]
    inputs += [(rotation(3), np.array([0.5, 0.25, 0.25]), np.array([0, 1, 5]), n) for n in (4, 302)]
    inputs += [(ladder(4, 0.02, 0.01), np.array([1, 0, 0, 0]), -np.arange(4), n) for n in (3, 120)]
    P = (rotation(6) + check.rng.dirichlet(np.ones(6), 6)) / 2
    inputs.append((P, check.rng.dirichlet(np.ones(6)), check.rng.uniform(1, 5, 6), 3))
    mistakes: dict[str, Answer] = {
        "P**n is the power of each entry, not of the matrix.": lambda P, law, f, n: law @ P**n @ f,
        "A law multiplies P from the left, and a function from the right.": (
            lambda P, law, f, n: mean(P, f, law, n)
        ),
        "That is one step too many.": lambda P, law, f, n: mean(P, law, f, n + 1),
        "That is one step too few.": lambda P, law, f, n: mean(P, law, f, max(n - 1, 0)),
        "Even with n = 0, a step is made.": lambda P, law, f, n: mean(P, law, f, max(n, 1)),
    }
    check.agrees(expected_value, mean, inputs, mistakes=mistakes)


@define("06-path", points=1, off_limits=LIBRARY)
def judge_path(check: Check, path: Answer) -> None:
    a = check.rng.uniform(0.6, 0.7)
    rotating = linalg.circulant([0.85 - a, 0.15, a])
    uneven = np.array([[0.5, 0.2, 0, 0.3], [0, 0, 0.9, 0.1], [0.1, 0.1, 0.1, 0.7], [0.3, a, 0, 0]])
    uneven[3, 3] = 0.7 - a
    for P, start, n in [(rotating, 2, 6000), (uneven, 1, 32_000)]:
        x = check.numbers(check.run(path, P, start, n), (n + 1,))
        check.require(x[0] == start, f"{check.last_call} begins at {x[0]:g} instead of {start}.")
        for state in (start, *set(range(len(P))) - {start}):
            # The steps that follow the first visits to one state are independent draws, and no
            # state has a share below a fifth.
            ends = x[1:][x[:-1] == state][: n // 6]
            check.require(len(ends) > 0, f"The path never visits the state {state}.")
            mistakes = {
                "It follows a column of P instead of a row.": by_rows(P.T)[state],
                "Every step uses the row of the start: update the state.": P[start],
            }
            check.law(ends, P[state], f"the step from {state}", mistakes=mistakes)
            if len(ends) == n // 6:
                check.serially_independent(ends)
    hint = "The first and the last step are drawn like any other, and anew in each call."
    ends = check.rows(check.repeat(path, uneven, 3, 2, times=1000), (3,))
    for k in (1, 2):
        check.law(ends[:, k], np.linalg.matrix_power(uneven, k)[3], f"X_{k}", hint=hint)
    trap = np.array([[1.0, 0, 0], [0, 0, 1], [1, 0, 0]])
    for P, start, states in [
        (rotating, 0, [0]),
        (np.array([[1.0]]), 0, [0, 0]),
        (rotation(3), 0, [0, 1, 2, 0, 1]),
        (trap, 1, [1, 2, 0, 0, 0]),
        (rotation(300), 298, [298, 299, 0, 1]),
    ]:
        check.close(check.run(path, P, start, len(states) - 1, must_draw=False), states)


@define("06-particles", points=2, off_limits=LIBRARY)
def judge_particle_step(check: Check, particle_step: Answer) -> None:
    def chance(i: int, j: int, p: float, lam: float, kept: slice = slice(None)) -> float:
        survivors = np.arange(min(i, j) + 1)[kept]
        return stats.binom.pmf(survivors, i, 1 - p) @ stats.poisson.pmf(j - survivors, lam)

    p, lam = check.rng.uniform([0.2, 1], [0.4, 3])
    inputs = [(i, j, p, lam) for i, j in [(3, 5), (6, 2), (0, 4), (4, 0), (0, 0), (1, 1), (7, 7)]]
    inputs += [(2, 3, 0.75, 2), (12, 1, 0.9, 0.25), (30, 28, 0.25, 6.5), (2, 26, 0.5, 22.5)]
    mistakes: dict[str, Answer] = {
        "p is the probability of dying.": lambda i, j, p, lam: chance(i, j, 1 - p, lam),
        "The number of survivors can be min(i, j) itself.": partial(chance, kept=slice(-1)),
        "There may be no survivor at all.": partial(chance, kept=slice(1, None)),
        "The new particles arrive after the deaths, and none of them dies.": (
            lambda i, j, p, lam: chance(i, j, p, lam * (1 - p))
        ),
    }
    check.agrees(particle_step, chance, inputs, mistakes=mistakes)


@define("06-stationary", points=1, off_limits=LIBRARY)
def judge_stationary(check: Check, stationary: Answer) -> None:
    periodic = "This chain is periodic: its powers do not converge, and 1 is not its only "
    periodic += "eigenvalue of modulus 1."
    walks = [np.diag(np.arange(1.0, size), 1) for size in range(3, 10)]
    cases: list[tuple[Any, str | None]] = [
        (np.array([[0.5, 0.5, 0], [0.25, 0.25, 0.5], [0.75, 0, 0.25]]), None),
        (np.array([[1.0]]), None),
        (check.rng.dirichlet(np.ones(30), 30), None),
        *((by_rows(doors + doors.T), periodic) for doors in walks),
        *((rotation(size), periodic) for size in (2, 3, 5)),
        *((periodic_chain(d, 2 * d + 1, check.rng), periodic) for d in (2, 3, 4, 5, 7)),
        (ladder(2, 0.004, 0.002), "This chain forgets its start very slowly."),
    ]
    for P, hint in cases:
        law = markov.solve_balance(P)
        mistakes = {
            "The vector must be scaled to sum to 1.": law / np.linalg.norm(law),
            "The vector must be scaled to sum to 1, with its sign.": -law / np.linalg.norm(law),
        }
        if P is cases[0][0]:
            mistakes["This is the right eigenvector of P, not the left."] = np.full(3, 1 / 3)
        check.close(check.call(stationary, P), law, mistakes=mistakes, hint=hint)


@define("06-period", points=2, off_limits=LIBRARY)
def judge_period(check: Check, period: Answer) -> None:
    def loops(a: int, b: int) -> FloatArray:
        """Two loops of these lengths, which share a single state."""
        links = np.zeros((a + b - 1, a + b - 1))
        for loop in (np.arange(a), np.arange(a - 1, a + b - 1)):
            links[loop, np.roll(loop, -1)] = check.rng.uniform(1, 2)
        return by_rows(links)

    def returns(P: FloatArray, rounds: int = 3) -> list[int]:
        """The times of return to state 0, up to so many times the number of states."""
        reached, times = np.arange(len(P)) == 0, []
        for n in range(1, rounds * len(P) + 1):
            reached = reached @ (P > 0)
            times += [n] * int(reached[0])
        return times

    def exact(P: FloatArray) -> int:
        return math.gcd(*returns(P))

    k = int(check.rng.integers(2, 5))
    lengths = [(4, 6), (3, 4), (2, 3), (4, 1), (9, 12), (k, 5 * k), (2 * k, 2 * k + 3), (20, 21)]
    chains: list[Any] = [np.array([[1.0]]), rotation(2), rotation(40)]
    chains += [loops(a, b) for a, b in lengths]
    chains += [periodic_chain(d, size, check.rng) for d, size in [(1, 5), (3, 7), (6, 40), (2, 40)]]
    # A corridor whose far end alone can be stayed in, and a circle with one short cut.
    corridor, circle = np.eye(40, k=1) + np.eye(40, k=-1), rotation(40)
    corridor[-1, -1] = circle[20, 22] = 1
    chains += [by_rows(corridor), by_rows(circle), np.array([[0, 1], [0.9999, 0.0001]])]
    chains.append(by_rows(np.array([[0, 1, 0], [1e-12, 0, 1], [0, 1, 0]])))  # a rare return to 0
    mistakes: dict[str, Answer] = {
        "This is the shortest return to state 0, and other returns count too.": (
            lambda P: returns(P)[0]
        ),
        "The returns to one state that settle the period can exceed the number of states.": (
            lambda P: math.gcd(*returns(P, 1))
        ),
        "A chain that never stays put can still be aperiodic.": (
            lambda P: 1 if P.diagonal().any() else max(2, exact(P))
        ),
    }
    hint = "Every closed path counts, however long or unlikely it is."
    check.agrees(period, exact, [(P,) for P in chains], mistakes=mistakes, hint=hint)


@define("06-hitting", points=2, off_limits=LIBRARY)
def judge_hitting_times(check: Check, hitting_times: Answer) -> None:
    def times(P: FloatArray, targets: list[int]) -> FloatArray:
        others = ~np.isin(np.arange(len(P)), targets)
        return np.linalg.solve(np.eye(len(P)) - P * np.outer(others, others), 1.0 * others)

    small = np.array([[0.5, 0.5, 0], [0.25, 0.25, 0.5], [0.75, 0, 0.25]])
    inputs: list[tuple[Any, ...]] = [(small, t) for t in ([2], [0], [1], [2, 0])]
    inputs += [(rotation(4), [1]), (ladder(15, 0.25, 0.25), [14]), (ladder(2, 2**-11, 0.5), [1])]
    inputs += [(check.rng.dirichlet(np.full(7, 2), 7), t) for t in ([2], [4, 0], [5, 1, 2])]
    mistakes: dict[str, Answer] = {
        "On a target the time is 0; these are times of return.": (
            lambda P, targets: 1 + P @ times(P, targets)
        ),
        "The matrix is transposed.": lambda P, targets: times(P.T, targets),
        "Only the first target is used.": lambda P, targets: times(P, targets[:1]),
        "The step that reaches the target counts too.": (
            lambda P, targets: np.maximum(times(P, targets) - 1, 0)
        ),
    }
    hint = "There is one entry for every state, and the time may be long."
    check.agrees(hitting_times, times, inputs, mistakes=mistakes, hint=hint, rtol=1e-4)


@define("06-pagerank", points=2, off_limits=LIBRARY)
def judge_pagerank(check: Check, pagerank: Answer) -> None:
    def scores(
        links: FloatArray, s: float, stuck: Callable[[int], Any] = lambda n: 1 / n
    ) -> FloatArray:
        n, degrees = len(links), links.sum(axis=1, keepdims=True)
        follow = np.where(degrees > 0, links / np.maximum(degrees, 1), stuck(n))
        return np.linalg.solve(np.eye(n) - s * follow.T, np.full(n, (1 - s) / n))

    small = np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0]])
    inputs: list[tuple[Any, ...]] = [(1.0 * small, 0.75), (small, 0.25), (small, 0.0)]
    inputs += [(np.array([[1, 1, 0], [0, 0, 1], [1, 0, 0]]), 0.85), (np.zeros((4, 4)), 0.85)]
    # Two pages that link to themselves, or to each other, make an iteration as slow as can be.
    inputs += [(np.eye(4)[rows], 0.95) for rows in ([0, 1, 1, 2], [1, 0, 0, 2])]
    for n, s in [(9, 0.95), (60, check.rng.uniform(0.6, 0.85))]:
        links = 1.0 * (check.rng.random((n, n)) < 3 / n)
        links[:4] = 0
        links[[2, 3, 4, 5], [3, 2, 0, 2]] = 1
        inputs.append((links, s))
    mistakes: dict[str, Answer] = {
        "Mass leaks away at the pages without links.": partial(scores, stuck=lambda n: 0),
        "The surfer stays on a page without links, instead of jumping.": (
            partial(scores, stuck=np.eye)
        ),
        "The links are followed backwards.": lambda links, s: scores(links.T, s),
        "s is the probability of following a link.": lambda links, s: scores(links, 1 - s),
    }
    hint = "The links may be integers. The error of an iteration falls only like s**n, and may be "
    hint += "many times the last change."
    check.agrees(pagerank, scores, inputs, mistakes=mistakes, hint=hint, rtol=0, atol=1e-8)


@define("06-epidemic", points=1, off_limits=[*LIBRARY, "stochsim.models"])
def judge_epidemic_matrix(check: Check, epidemic_matrix: Answer) -> None:
    def matrix(
        N: int,
        q: float,
        falls_ill: Callable[[float, IntArray], Any] = lambda q, i: 1 - q**i,
        spared: int = 1,
    ) -> FloatArray:
        ill = np.arange(N + 1)[:, None]
        return stats.binom.pmf(ill.T, N - spared * ill, falls_ill(q, ill))

    inputs = [(3, 0.75), (1, 0.5), (2, 0.1), (5, 0.4), (30, check.rng.uniform(0.85, 0.95))]
    mistakes: dict[str, Answer] = {
        "Only the healthy can be infected.": partial(matrix, spared=0),
        "q**i is the chance of escaping, not of falling ill.": (
            partial(matrix, falls_ill=lambda q, i: q**i)
        ),
        "q is the chance of escaping one ill person, not of being infected.": (
            lambda N, q: matrix(N, 1 - q)
        ),
        "Rows and columns are swapped.": lambda N, q: matrix(N, q).T,
    }
    hint = "The states run from 0 to N, and every row sums to 1."
    check.agrees(epidemic_matrix, matrix, inputs, mistakes=mistakes, hint=hint)


@define("06-quasi-stationary", points=2, off_limits=LIBRARY)
def judge_quasi_stationary(check: Check, quasi_stationary: Answer) -> None:
    def leading(matrix: FloatArray) -> FloatArray:
        values, vectors = np.linalg.eig(matrix)
        vector = vectors[:, values.real.argmax()].real
        return np.append(0, vector / vector.sum())

    surviving: list[Any] = [
        [[0.25, 0.5], [0.125, 0.375]],
        [[0.75]],
        [[0.1, 0.2], [0.15, 0.05]],  # a short life
        [[0.5, 0.495], [0.25, 0.75]],  # a long one
        [[0.975, 0.015], [0.015, 0.96]],  # a limit that is slow to come
        [[0.05, 0.9], [0.8, 0]],  # nearly periodic
        ladder(6, 0.3, 0.4)[1:, 1:],
        check.rng.dirichlet(np.full(12, 3), 11)[:, 1:],
    ]
    for Q in map(np.array, surviving):
        P = np.vstack([np.eye(len(Q) + 1)[0], np.c_[np.round(1 - Q.sum(axis=1), 15) + 0, Q]])
        exact = leading(Q.T)
        law, lifetime = check.call(quasi_stationary, P, parts=2)
        mistakes = {
            "This is the stationary law. Leave out the state 0 first.": P[0],
            "The vector has an entry for the state 0 too.": exact[1:],
            "This is the right eigenvector, not the left.": leading(Q),
            "Rescaling each row conditions on one more step only, not on survival until n.": (
                leading(by_rows(Q).T)
            ),
        }
        hint = "The limit may be slow to come, and the chance of surviving so long may be tiny."
        check.close(law, exact, "the law", mistakes=mistakes, hint=hint, rtol=1e-4)
        mean = 1 / (exact @ P[:, 0])
        mistakes = {"The step that ends in 0 counts too.": mean - 1}
        check.close(lifetime, mean, "the mean time", mistakes=mistakes, rtol=5e-4)


@define("06-elimination", points=3, off_limits=LIBRARY)
def judge_stable_stationary(check: Check, stable_stationary: Answer) -> None:
    def leaking(size: int, leak: float) -> FloatArray:
        """Three groups of states, and moves between them that are so much less likely."""
        groups = np.arange(size) % 3
        weights = np.where(groups[:, None] == groups, 1, leak)
        return by_rows(check.rng.uniform(0.1, 1, (size, size)) * weights)

    plain: list[Any] = [by_rows([[2, 1, 1], [1, 1, 2], [5, 2, 1]]), np.array([[1.0]])]
    plain += [rotation(4), periodic_chain(3, 7, check.rng), leaking(7, 1)]
    stiff = [leaking(7, 1e-12), ladder(2, 1e-30, 3e-30), leaking(7, 1e-30), leaking(18, 1e-20)]
    stiff += [ladder(5, 1e-30, 0.5), ladder(5, 0.5, 1e-30)]
    stiff.append(np.eye(4) + 1e-25 * rotation(4) * np.array([1, 20, 300, 4000]))
    for chains, hint in [
        (plain, "Removing a state must keep the weight of every detour through it."),
        (stiff, "Digits are lost in a subtraction, and no tiny entry may be taken for zero."),
    ]:
        for P in chains:
            law = markov.solve_balance(P)
            check.close(check.call(stable_stationary, P), law, rtol=1e-10, atol=0, hint=hint)
