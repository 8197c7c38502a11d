"""The tests of set 19: Perfect sampling."""

import itertools

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


def stockroom(check, top=4):
    """A monotone update, and the matrix of three paths that share their noise."""
    clear, sell = check.rng.uniform([0.14, 0.1], [0.18, 0.14])

    def update(x, u):
        # With neither `if` nor NumPy, this takes arrays and is quick on numbers.
        is_sale, is_delivery = (u >= clear) & (u < clear + sell), u >= clear + sell
        return is_sale * (x - (x > 0)) + is_delivery * (x + (x < top))

    shape = (top + 1,) * 3
    triples = np.indices(shape).reshape(3, -1)
    matrix = np.zeros((triples.shape[1],) * 2)
    for u, chance in ((0, clear), (clear, sell), (clear + sell, 1 - clear - sell)):
        ends = np.ravel_multi_index(update(triples, u), shape)
        matrix[np.arange(len(matrix)), ends] += chance
    return update, top, matrix


def sandwich_laws(matrix, top, x, n_steps=256):
    """The law of the path from x at the times 1, 2, ..., in three parts.

    At each time, the paths from 0 and from `top` have met earlier, meet just then, or are apart.
    """
    low, middle, high = np.indices((top + 1,) * 3).reshape(3, -1)
    met, values = low == high, np.eye(top + 1)[middle]
    law, parts = 1.0 * ((low == 0) & (middle == x) & (high == top)), []
    for _ in range(n_steps):
        earlier, new = (law * met) @ matrix, (law * ~met) @ matrix
        parts.append([earlier, new * met, new * ~met])
        law = earlier + new
    return np.moveaxis(np.array(parts) @ values, 1, 0)


@define("19-monotone-update", points=1, off_limits=["stochsim.perfect"])
def judge_birth_death_update(check: Check, birth_death_update: Answer) -> None:
    up, down = np.array([[0.45, 0.1, 0.35, 0], [0, 0.4, 0.15, 0.3]]) * check.rng.uniform(0.9, 1.1)
    uniforms = check.rng.random(1000).tolist()
    ends = [[check.call(birth_death_update, x, u, up, down) for u in uniforms] for x in range(4)]
    ends = check.numbers(ends, (4, len(uniforms)))
    for x in range(4):
        check.require(
            np.isin(ends[x] - x, [-1, 0, 1]).all(), f"From {x}, a step is not -1, 0 or 1."
        )
        hint = "Each move needs a set of values of u whose length is its probability."
        check.probability(ends[x] > x, up[x], f"{x} goes up", hint=hint)
        check.probability(ends[x] < x, down[x], f"{x} goes down", hint=hint)
    x, k = np.unravel_index(np.diff(ends, axis=0).argmin(), (3, len(uniforms)))
    check.require(
        ends[x, k] <= ends[x + 1, k],
        f"Not monotone: with u = {uniforms[k]:.4f}, the states {x} and {x + 1} change places.",
        "No value of u may send one state up and the next one down.",
    )


@define("19-from-the-past", points=3, off_limits=["stochsim.perfect"])
def judge_from_the_past(check: Check, from_the_past: Answer) -> None:
    update, top, matrix = stockroom(check)
    earlier, now, apart = sandwich_laws(matrix, top, 0)
    one_path = matrix.reshape(top + 1, -1, top + 1, (top + 1) ** 2)[:, 0].sum(axis=2)
    redrawn, wrong_end, unfinished = 0, 0, 1
    for n in 2 ** np.arange(9):
        redrawn += unfinished * (earlier + now)[n - 1]
        unfinished *= apart[n - 1].sum()
        late = np.zeros(top + 1)
        for t in range(n // 2, n):
            late = late @ one_path + now[t]
        wrong_end += late
    mistakes = {
        "The numbers are drawn afresh at each restart. The old ones must be used again.": redrawn,
        "The run stops where the paths meet. It must go on to time 0.": now.sum(axis=0),
        "The new numbers are put at the wrong end. They must drive the earliest steps.": wrong_end,
    }
    draws = check.repeat(from_the_past, update, top, times=5000)
    hint = "Each time must keep its own number from one restart to the next."
    check.law(draws, earlier[-1], "the draws", mistakes=mistakes, hint=hint)


@define("19-envelope", points=2, off_limits=["stochsim.perfect"])
def judge_envelope_step(check: Check, envelope_step: Answer) -> None:
    states = np.array(list(itertools.product([0, 1], repeat=6)))
    for _ in range(150):
        c = np.triu(check.rng.normal(size=(6, 6)), 1)
        c += c.T
        lower, upper = np.sort(check.rng.integers(2, size=(2, 6)), axis=0)
        site, u = int(check.rng.integers(6)), check.rng.random()
        box = states[((lower <= states) & (states <= upper)).all(axis=1)]
        box[:, site] = u < special.expit(box @ c[site])
        uncrossed, crossed = np.array([[lower, upper]] * 2)
        uncrossed[:, site] = u < special.expit(uncrossed @ c[site])
        crossed[:, site] = uncrossed[::-1, site]
        bounds = check.numbers(check.call(envelope_step, lower, upper, site, u, c, parts=2), (2, 6))
        hint = "Where c is positive use the same bound, and where it is negative the other one."
        mistakes = {
            f"Each bound was updated as a state. {hint}": uncrossed,
            f"The bounds were crossed over at every site. {hint}": crossed,
        }
        tightest = np.array([box.min(axis=0), box.max(axis=0)])
        check.equal(bounds, tightest, "the two bounds", mistakes=mistakes, hint=hint)


@define("19-twin-run", points=3, off_limits=["stochsim.perfect"])
def judge_twin_run(check: Check, twin_run: Answer) -> None:
    update, top, matrix = stockroom(check)
    earlier, now, apart = sandwich_laws(matrix, top, 1)
    meets, later = now.sum(axis=1), apart.sum(axis=1)  # for the other twin, at each time
    pairs = check.numbers(check.repeat(twin_run, update, top, 1, times=2500), (2500, 2))
    winner_stopped, loser_finished = (2 * later + meets) @ now, (2 - 2 * later - meets) @ now
    mistakes = {
        "The winner stops when its own paths meet. It must wait for the loser.": winner_stopped,
        "This is the value of the loser.": loser_finished,
    }
    hint = "Each twin needs its own numbers, and both must make the same number of steps."
    check.law(pairs[:, 0], meets @ (2 * earlier + now), "the winner", mistakes=mistakes, hint=hint)
    mistakes = {
        "The loser runs until its own paths meet. It must stop with the winner.": loser_finished,
        "x was moved by the numbers of the winner.": winner_stopped,
    }
    check.law(
        pairs[:, 1], meets @ (2 * apart + now), "the image of x", mistakes=mistakes, hint=hint
    )


@define("19-read-once", points=2, off_limits=["stochsim.perfect"])
def judge_read_once(check: Check, read_once: Answer) -> None:
    p = check.rng.uniform(0.25, 0.32)
    shift = np.roll(np.eye(5), 1, axis=1)
    fresh = np.array([0, 0, 0.5, 0.5, 0])

    def block(x, rng):
        u = rng.random()
        return (2 + (u < p / 2), True) if u < p else ((x + 1) % 5, False)

    def after_failures(law, chance=p):
        return chance * law @ np.linalg.inv(np.eye(5) - (1 - chance) * shift)

    mistakes = {
        "This is the value of a successful block. Return the state just before one.": fresh,
        "The run must first wait for a success, to forget its start.": after_failures(np.eye(5)[0]),
        "The chance of a success is not 1/2 here.": after_failures(fresh, 0.5),
        "One failure too many is applied.": after_failures(fresh) @ shift,
    }
    draws = check.repeat(read_once, block, times=6000)
    check.law(draws, after_failures(fresh), "the draws", mistakes=mistakes)


@define(
    "19-murdoch-green",
    points=2,
    off_limits=["stochsim.perfect", "stochsim.markov", "numpy.linalg", "scipy.linalg"],
)
def judge_murdoch_green(check: Check, murdoch_green: Answer) -> None:
    epsilon, nu = check.rng.uniform(0.22, 0.28), np.array([0.8, 0.1, 0.05, 0.05])
    residual = 0.8 * np.eye(4)[[1, 2, 3, 3]] + 0.2 * check.rng.dirichlet(np.ones(4), 4)
    matrix = epsilon * nu + (1 - epsilon) * residual

    def mixture(kernel, chance=epsilon):
        return chance * nu @ np.linalg.inv(np.eye(4) - (1 - chance) * kernel)

    mistakes = {
        "The number of steps must start from 0. NumPy's geometric law starts from 1.": (
            mixture(residual) @ residual
        ),
        "The steps must follow the residual kernel, not the matrix itself.": mixture(matrix),
        "The run must stop with probability epsilon, not 1 - epsilon.": mixture(
            residual, 1 - epsilon
        ),
    }
    draws = check.sample(murdoch_green, matrix, epsilon, nu, n=10_000)
    check.law(draws, mixture(residual), "the draws", mistakes=mistakes)


@define("19-step-back", points=3, off_limits=["stochsim.perfect"])
def judge_step_back(check: Check, step_back: Answer) -> None:
    p = check.rng.uniform(0.25, 0.35)
    for later in (int(check.rng.integers(2, 9)), 1, 0):
        earlier, u = check.numbers(check.repeat(step_back, later, p, times=1500), (1500, 2)).T
        reached = np.where(u < p, earlier + 1, np.maximum(earlier - 1, 0))
        k = np.argmax(reached != later)
        check.require(
            reached[k] == later,
            f"From {earlier[k]:g}, u = {u[k]:.3f} leads to {reached[k]:g} and not to {later}.",
            "u must be drawn given the forward move, which is the opposite of the backward one.",
        )
        check.require(earlier.min() >= 0, "The earlier state is negative.")
        mistakes = {"A reversible chain has the same transitions backwards as forwards.": 1 - p}
        check.probability(earlier > later, p, f"{later} came from above", mistakes=mistakes)
        rescaled = np.where(u < p, u / p, (u - p) / (1 - p))
        hint = "Given the move, u is uniform on the whole interval that produces it."
        check.law(rescaled, stats.uniform(), "the place of u in its interval", hint=hint)
        check.independent(rescaled, earlier, "the move and the place of u", hint=hint)
