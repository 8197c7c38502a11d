"""The tests of set 23: Simulated annealing."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy import ndimage

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.optimize"]
FOUR_CITIES = np.array([[0, 1, 4, 6], [1, 0, 2, 5], [4, 2, 0, 3], [6, 5, 3, 0]])


def distances_between(points: FloatArray) -> FloatArray:
    """The matrix of the distances between points of the plane."""
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=2))


def length(distances: FloatArray, tour: Any) -> float:
    return float(distances[tour, np.roll(tour, 1)].sum())


@define("23-length", points=1, off_limits=LIBRARY)
def judge_tour_length(check: Check, tour_length: Answer) -> None:
    inputs: list[tuple[Any, ...]] = [(FOUR_CITIES, [2, 0, 3, 1]), (FOUR_CITIES[:2, :2], [1, 0])]
    for n in (3, 9, 120):
        inputs.append((distances_between(check.rng.random((n, 2))), check.rng.permutation(n)))
    mistakes: dict[str, Answer] = {
        "The tour is not closed: the way back is missing.": lambda d, t: d[t[:-1], t[1:]].sum(),
        "The tour is an order of visits, and not a map from each city to the next.": (
            lambda d, t: d[np.arange(len(d)), t].sum()
        ),
    }
    check.agrees(tour_length, length, inputs, mistakes=mistakes)


class Metered:
    """A matrix whose entries are fetched by a function."""

    def __init__(self, read: Answer, n: int) -> None:
        self._read, self.shape = read, (n, n)

    def __repr__(self) -> str:
        return "distances"

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self._read(index)


@define("23-reversal", points=2, off_limits=LIBRARY)
def judge_reversal_change(check: Check, reversal_change: Answer) -> None:
    def change(d: FloatArray, tour: Any, i: int, j: int) -> float:
        return length(d, [*tour[:i], *tour[i : j + 1][::-1], *tour[j + 1 :]]) - length(d, tour)

    d, tour = distances_between(check.rng.random((9, 2))), check.rng.permutation(9)
    tours: list[tuple[Any, Any]] = [(FOUR_CITIES, [2, 0, 3, 1]), (d, tour)]
    inputs = [(*t, i, j) for t in tours for i, j in combinations(range(len(t[1])), 2)]
    parts = [args for args in inputs if args[3] - args[2] < len(args[1]) - 1]
    mistakes: dict[str, Answer] = {
        "This is the old length minus the new one.": lambda d, tour, i, j: -change(d, tour, i, j),
        "The city at position j is left out of the stretch.": (
            lambda d, tour, i, j: change(d, tour, i, j - 1)
        ),
    }
    check.agrees(reversal_change, change, parts, mistakes=mistakes, atol=1e-5)
    mistakes = {
        "Reversing the whole tour changes nothing, and the usual formula fails there.": (
            lambda d, tour, i, j: -2 * d[tour[0], tour[-1]]
        )
    }
    wholes = [(*t, 0, len(t[1]) - 1) for t in [*tours, (FOUR_CITIES[:2, :2], [1, 0])]]
    check.agrees(reversal_change, change, wholes, mistakes=mistakes, atol=1e-5)
    for i, j in [(2, 6), (3, 4), (0, 5), (4, 8), (1, 8), (0, 8)]:
        read = check.spy(lambda index: d[index])
        found = check.call(reversal_change, Metered(read, 9), tour, i, j)
        count = len(read.outputs())
        check.require(
            count <= 4, f"{check.last_call} reads {count} distances, and four are enough."
        )
        check.close(found, change(d, tour, i, j), atol=1e-5)


def ring_moves(energies: FloatArray, beta: float, rule: Answer = np.exp) -> FloatArray:
    """The matrix of a step that accepts with the chance rule(-beta * rise), capped at 1."""
    identity = np.eye(len(energies))
    ring = (np.roll(identity, 1, axis=1) + np.roll(identity, -1, axis=1)) / 2
    moves = ring * np.minimum(rule(beta * (energies[:, None] - energies)), 1)
    return np.asarray(moves + np.diag(1 - moves.sum(axis=1)))


@define("23-step", points=2, off_limits=[*LIBRARY, "stochsim.mcmc"])
def judge_annealing_step(check: Check, annealing_step: Answer) -> None:
    valleys = np.array([0, 0.7, 0.1, 0.9]) + check.rng.uniform(0, 0.1, 4)
    for energies, beta, n in [
        (valleys, check.rng.uniform(2, 2.5), 10_000),
        (np.array([-3, -3, 1, 0, -1]), 0.5, 1500),
        (np.array([1001, 1000, 1003]), 1, 1000),
        (np.array([0.0, 5, 2]), 0, 400),
    ]:
        mistakes = {
            "The sign is wrong: this climbs.": ring_moves(energies, -beta),
            "beta is used as a temperature. It is its inverse.": (
                ring_moves(energies, 1 / max(beta, 0.01))
            ),
            "A move uphill is never accepted.": ring_moves(energies, 1, lambda x: x >= 0),
            "A move downhill must always be accepted.": (
                ring_moves(energies, beta, lambda x: np.exp(-abs(x)))
            ),
        }
        check.kernel(
            annealing_step,
            *(energies, beta),
            states=range(len(energies)),
            matrix=ring_moves(energies, beta),
            n=n,
            near=[ring_moves(energies, factor * beta) for factor in (0.9, 1.1)],
            mistakes=mistakes,
            hint="Only the difference of the two energies matters, and it may be 0.",
        )


@define("23-depth", points=3, off_limits=LIBRARY)
def judge_critical_depth(check: Check, critical_depth: Answer) -> None:
    def passes(energies: FloatArray, links: Any = None) -> FloatArray:
        """Flood the landscape and let it drain: the last level at which a cell joins a minimum."""
        found = np.full(energies.shape, np.inf)
        for level in np.unique(energies)[::-1]:
            lakes = ndimage.label(energies <= level, links)[0]
            found[np.isin(lakes, lakes[energies == energies.min()])] = level
        return found

    winding = np.ones((15, 15))  # one corridor of 127 cells, with a bump near its far end
    winding[1::4, :-1] = winding[3::4, 1:] = 9
    winding[0, 0], winding[-1, 1] = 0, 2.5
    landscapes: list[Any] = [
        [[2.5]],
        [[0, 3, 2]],
        [[-1.5], [-1], [4], [-2]],
        [[1.0, 1], [1, 1]],
        [[0, 5], [6, 1]],
        [[0.0, 7, 0, 2, 1]],
        [[0, 6, 3, 3, 4, 2, 2]],
        [[0.0, 9, 2], [1, 9, 4], [3, 5, 3]],
        *(winding, winding.T[::-1, ::-1]),
        *check.rng.normal(size=(6, 6, 7)),
    ]
    mistakes: dict[str, Answer] = {
        "The pass is measured from the global minimum, and not from the well.": (
            lambda e: passes(e)[passes(e) > e].max(initial=e.min()) - e.min()
        ),
        "This is the highest cell, measured from the global minimum.": np.ptp,
        "A move cannot be diagonal.": lambda e: np.max(passes(e, np.ones((3, 3))) - e),
    }
    check.agrees(
        critical_depth,
        lambda e: np.max(passes(e) - e),
        [(np.array(landscape),) for landscape in landscapes],
        mistakes=mistakes,
        hint="Every route counts, however long, and so does every global minimum.",
        atol=1e-5,
    )


def lowest_law(energies: FloatArray, betas: FloatArray) -> FloatArray:
    """The law of the lowest state that a chain on a ring visits from 0."""
    k = len(energies)
    law = np.zeros((k, k))  # of the lowest state so far, and the current one
    law[0, 0] = 1
    for beta in betas:
        law = law @ ring_moves(energies, beta)
        records = law * (energies < energies[:, None])
        law += np.diag(records.sum(axis=0)) - records
    return np.asarray(law.sum(axis=1))


@define("23-anneal", points=3, off_limits=[*LIBRARY, "stochsim.mcmc"])
def judge_anneal(check: Check, anneal: Answer) -> None:
    def ring(heights: FloatArray) -> tuple[Answer, Answer]:
        table = heights.tolist()

        def energy(x: int) -> Any:
            return table[int(x)]

        def neighbor(x: int, rng: np.random.Generator) -> int:
            return (x + (1 if rng.random() < 0.5 else -1)) % len(table)

        return energy, neighbor

    def watch(energy: Answer, neighbor: Answer, start: Any, betas: FloatArray, times: int) -> Any:
        """Require each run to return its lowest state. The result is the state before each step."""
        spy, n, shape = check.spy(neighbor), len(betas), np.shape(start)
        found = check.rows(check.repeat(anneal, energy, spy, start, betas, times=times), shape)
        check.require(
            len(spy.calls) in (n * times, (n + 1) * times),  # a last one may go unused
            f"{check.last_call} draws {len(spy.calls) / times:g} candidates for {n} steps.",
        )
        states, offers = (
            x.reshape(times, -1, *shape)[:, :n] for x in (spy.inputs(0, shape), spy.outputs(shape))
        )
        # A candidate that beats the record is downhill, so it is always accepted.
        seen = np.insert(offers, 0, start, axis=1)
        levels = np.array([[energy(x) for x in row] for row in seen])
        is_found = (seen == found[:, None]).reshape(times, n + 1, -1).all(axis=2)
        is_best = (is_found & (levels == levels.min(axis=1, keepdims=True))).any(axis=1)
        check.require(
            is_best.all(),
            f"In {np.sum(~is_best):,} of {times:,} runs, {check.last_call} does not return the "
            "lowest state visited.",
            hint="The lowest state may be the start, the last state, or any in between.",
        )
        return states

    heights = np.array([1.5, 2, 3, 0.5, 2.5]) + check.rng.uniform(0, 0.1, 5)
    betas = np.array([0, 0, 0.2, 0.5, 2, 3])
    states = watch(*ring(heights), 0, betas, 800)

    def law_after(betas: FloatArray) -> Any:
        return np.linalg.multi_dot([np.eye(5)[0], *(ring_moves(heights, b) for b in betas[:5])])

    mistakes = {
        "The temperature never changes.": law_after(0 * betas),
        "Only moves downhill are accepted.": law_after(0 * betas + 99),
        "The temperatures come in reverse order.": law_after(betas[::-1]),
    }
    hint = "A candidate must be compared with the current state, and not with the best."
    what = "the state after five steps"
    check.law(states[:, -1], law_after(betas), what, mistakes=mistakes, hint=hint)

    # The way to the minimum is over a pass, so the chance to find it is sensitive to each beta.
    for heights, betas, times in [
        (np.array([-2, -0.5, -3, -0.5]), np.linspace(1.8, 2.4, 16), 8000),
        (np.array([1, 2, 0, 2]), np.array([0, 3]), 1000),
    ]:
        found = check.rows(check.repeat(anneal, *ring(heights), 0, betas, times=times))
        what = f"the result on a ring whose energies are {heights.tolist()}"
        check.law(found, lowest_law(heights, betas), what)

    def flip(x: Any, rng: np.random.Generator) -> Any:
        return np.where(np.arange(16) == rng.integers(16), 1 - x, x)

    weights = np.arange(16) - 7.5
    watch(lambda x: float(weights @ x), flip, np.zeros(16, dtype=int), np.full(1200, 0.1), 1)
    found = check.run(anneal, *ring(heights), 3, np.array([]), must_draw=False)
    check.close(found, 3)


@define("23-tour", points=4, off_limits=LIBRARY)
def judge_short_tour(check: Check, short_tour: Answer) -> None:
    def gap(unit: float) -> float:
        d = unit * distances_between(check.rng.permutation(np.indices((5, 6)).reshape(2, 30).T))
        tour = check.numbers(check.run(short_tour, d), (30,))
        check.require(sorted(tour) == list(range(30)), "The tour does not hold each city once.")
        return length(d, tour.astype(int)) / (30 * unit) - 1  # the best has unit legs

    units = 10 ** check.rng.uniform([-5, -3, 0, 2], [-4, -2, 1, 3])
    gaps = np.empty((0, 4))
    for n_rounds, misses_of_no_doubt in [(3, 0), (3, 2), (6, 5), (18, 0)]:
        gaps = np.vstack([gaps, *([gap(unit) for unit in units] for _ in range(n_rounds))])
        by_unit = np.median(gaps, axis=0)
        hint = f"The tours are typically {np.median(gaps):.0%} too long. " + (
            "They depend on the unit, and so must the temperatures."
            if 3 * by_unit.min() + 0.3 < by_unit.max()
            else "A run must cool down slowly, to well below the length of a short leg."
        )
        check.probability(gaps < 0.03, (0.95, 1), "a tour is within 3% of the shortest", hint=hint)
        if np.sum(gaps >= 0.03) <= misses_of_no_doubt:
            break
