"""The tests of set 23: Simulated annealing."""

import numpy as np

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


def distances_between(points):
    """The matrix of the distances between points of the plane."""
    return np.linalg.norm(points[:, None] - points, axis=2)


@define("23-length", points=1, off_limits=["stochsim.optimize"])
def judge_tour_length(check: Check, tour_length: Answer) -> None:
    for n in (9, 20, 3):
        points, tour = check.rng.random((n, 2)), check.rng.permutation(n)
        d = distances_between(points)
        legs = np.linalg.norm(np.diff(points[[*tour, tour[0]]], axis=0), axis=1)
        mistakes = {
            "The tour is not closed: the way back is missing.": legs[:-1].sum(),
            "The tour is an order of visits, and not a map from each city to the next.": (
                d[np.arange(n), tour].sum()
            ),
        }
        check.equal(check.call(tour_length, d, tour), legs.sum(), mistakes=mistakes)


@define("23-reversal", points=2, off_limits=["stochsim.optimize"])
def judge_reversal_change(check: Check, reversal_change: Answer) -> None:
    d, tour, reads = distances_between(check.rng.random((9, 2))), check.rng.permutation(9), []

    class Metered:
        shape = d.shape

        def __repr__(self):
            return "distances"

        def __len__(self):
            return len(d)

        def __getitem__(self, index):
            reads.append(np.size(d[index]))
            return d[index]

    def change(i, j):
        new = np.concatenate([tour[:i], tour[i : j + 1][::-1], tour[j + 1 :]])
        return np.sum(d[new, np.roll(new, 1)] - d[tour, np.roll(tour, 1)])

    for i, j in [(2, 6), (3, 4), (0, 5), (4, 8), (1, 8), (0, 8)]:
        reads.clear()
        found = check.call(reversal_change, Metered(), tour, i, j)
        check.require(sum(reads) <= 4, f"{sum(reads)} distances are read, and four are enough.")
        mistakes = {
            "This is the old length minus the new one.": -change(i, j),
            "The city at position j is left out of the stretch.": change(i, j - 1),
            "Reversing the whole tour changes nothing, and the usual formula fails there.": (
                -2 * d[tour[0], tour[-1]]
            ),
        }
        check.equal(found, change(i, j), mistakes=mistakes, atol=1e-12)


@define("23-step", points=2, off_limits=["stochsim.optimize", "stochsim.mcmc"])
def judge_annealing_step(check: Check, annealing_step: Answer) -> None:
    energies = np.array([0, 0.6, 0.3, 1.2]) + check.rng.uniform(0, 0.1, 4)
    beta, rise = check.rng.uniform(2, 2.5), energies - energies[:, None]
    ring = (np.roll(np.eye(4), 1, axis=1) + np.roll(np.eye(4), -1, axis=1)) / 2

    def kernel(chances):
        moves = ring * np.minimum(chances, 1)
        return moves + np.diag(1 - moves.sum(axis=1))

    mistakes = {
        "The sign is wrong: this climbs.": kernel(np.exp(beta * rise)),
        "beta is used as a temperature. It is its inverse.": kernel(np.exp(-rise / beta)),
        "A move uphill is never accepted.": kernel(rise < 0),
        "A move downhill must always be accepted.": kernel(np.exp(-beta * np.abs(rise))),
    }
    matrix = kernel(np.exp(-beta * rise))
    check.kernel(annealing_step, energies, beta, states=range(4), matrix=matrix, mistakes=mistakes)


@define("23-depth", points=3, off_limits=["stochsim.optimize"])
def judge_critical_depth(check: Check, critical_depth: Answer) -> None:
    from scipy.ndimage import label

    line = np.array([[0, 3, 2]]) * check.rng.uniform(1, 2)
    detour = np.array([[0, 9, 2], [1, 9, 4], [3, 5, 3]]) * check.rng.uniform(1, 2)
    twins = np.array([[0.0, 7, 0, 2, 1]])
    for energies in (line, detour, twins, *check.rng.random((4, 6, 7))):
        passes = np.full(energies.shape, np.inf)
        for level in np.sort(energies, axis=None)[::-1]:  # flood the landscape, and let it drain
            lakes = label(energies <= level)[0]
            passes[np.isin(lakes, lakes[energies == energies.min()])] = level
        depths = passes - energies
        mistakes = {
            "The pass is measured from the global minimum, and not from the well.": (
                passes[depths > 0].max(initial=0) - energies.min()
            ),
        }
        hint = "Every route counts, however long, and so does every global minimum."
        found = check.call(critical_depth, energies)
        check.equal(found, depths.max(), mistakes=mistakes, hint=hint, atol=1e-12)


@define("23-anneal", points=3, off_limits=["stochsim.optimize", "stochsim.mcmc"])
def judge_anneal(check: Check, anneal: Answer) -> None:
    heights, calls = np.array([1, 1.5, 2.5, 0, 2]) + check.rng.uniform(0, 0.1, 5), []
    betas = np.array([0, 0, 0.2, 0.5, 2, 3])

    def neighbor(x, rng):
        calls.append((x, (x + (1 if rng.random() < 0.5 else -1)) % 5))
        return calls[-1][1]

    found = check.numbers(check.repeat(anneal, heights.take, neighbor, 0, betas, times=2500))
    check.require(len(calls) == 6 * 2500, "There must be one candidate for each beta.")
    states, candidates = np.reshape(calls, (2500, 6, 2)).transpose(2, 0, 1)

    def law_before_last_step(betas):
        law, ring = np.eye(5)[0], (np.roll(np.eye(5), 1, 1) + np.roll(np.eye(5), -1, 1)) / 2
        for beta in betas[:-1]:
            moves = ring * np.exp(-beta * (heights - heights[:, None]).clip(0))
            law = law @ moves + law * (1 - moves.sum(axis=1))
        return law

    mistakes = {
        "The temperature never changes.": law_before_last_step(0 * betas),
        "Only moves downhill are accepted.": law_before_last_step(0 * betas + 99),
    }
    hint = "A candidate must be compared with the current state, and not with the best."
    what = "the state after five steps"
    check.law(states[:, -1], law_before_last_step(betas), what, mistakes=mistakes, hint=hint)
    # A candidate that beats the record is downhill, so it is always accepted.
    seen = np.column_stack([states[:, 0], candidates])
    best = seen[np.arange(2500), heights[seen].argmin(axis=1)]
    check.require(
        np.array_equal(found, best),
        f"In {np.mean(found != best):.0%} of the runs, the state returned is not the lowest.",
        "The last state is returned, or the start is not counted as visited.",
    )


@define("23-tour", points=4, off_limits=["stochsim.optimize"])
def judge_short_tour(check: Check, short_tour: Answer) -> None:
    gaps = []
    for unit in 10 ** check.rng.uniform([-5, -4, -3, 2], [-4, -3, -2, 3]).repeat(3):
        d = unit * distances_between(check.rng.permutation(np.indices((5, 6)).reshape(2, 30).T))
        tour = check.numbers(check.run(short_tour, d), (30,)).astype(int)
        check.require(sorted(tour) == list(range(30)), "The tour does not hold each city once.")
        gaps.append(d[tour, np.roll(tour, 1)].sum() / (30 * unit) - 1)  # the best has unit legs
    gaps = np.reshape(gaps, (4, 3))
    by_unit = np.median(gaps, axis=1)
    hint = f"The tours are typically {np.median(gaps):.0%} too long. " + (
        "They depend on the unit: scale the temperatures by a typical distance."
        if by_unit.min() < 0.3 < by_unit.max()
        else "Use reversals, cool down to a tenth of a short leg, and return the best tour seen."
    )
    check.probability(gaps < 0.03, (0.95, 1), "a tour is within 3% of the shortest", hint=hint)
