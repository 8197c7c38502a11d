"""The tests of set 19: Perfect sampling."""

from bisect import bisect
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray, IntArray

LIBRARY = ["stochsim.perfect"]
N_STEPS = 256  # the paths of a quick chain meet within so many, but for a chance below 1e-9


class Chain:
    """A chain on 0, ..., top. Each step applies one of the monotone maps, with these chances."""

    def __init__(self, maps: list[list[int]], chances: Any) -> None:
        self.maps, self.chances, self.top = np.array(maps), np.array(chances), len(maps[0]) - 1
        self.matrix = np.tensordot(self.chances, np.eye(self.top + 1)[self.maps], 1)
        edges, tables = np.cumsum(chances)[:-1].tolist(), [dict(enumerate(row)) for row in maps]

        def update(x: Any, u: Any) -> Any:
            try:
                return tables[bisect(edges, u)][x]
            except KeyError:
                raise ValueError(f"update was given {x}, which is not a state") from None
            except (TypeError, ValueError):  # several states, or several numbers
                return np.array(maps)[np.searchsorted(edges, u, "right"), np.asarray(x, dtype=int)]

        self.update = update

    def sandwich(self, x: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The law of the path from x at the times 1, 2, ..., in three parts.

        At each time, the paths from 0 and `top` have met earlier, meet just then, or are apart.
        """
        matrix, met, values, law = self._triples(x)
        parts = []
        for _ in range(N_STEPS):
            earlier, new = (law * met) @ matrix, (law * ~met) @ matrix
            parts.append([earlier, new * met, new * ~met])
            law = earlier + new
        earlier, now, apart = np.moveaxis(np.array(parts) @ values, 1, 0)
        return earlier, now, apart

    def twin_law(self, x: int) -> FloatArray:
        """The joint law of the two results of a twin run."""
        matrix, met, values, law = self._triples(x)
        waits, first, power = [], met * 1.0, np.eye(self.top + 1)
        for _ in range(N_STEPS):  # from each triple, the chance to meet after so many steps
            first, power = ~met * (matrix @ first), power @ self.matrix
            waits.append(first[:, None, None] * power)
        carried, joint = np.sum(waits, axis=0), np.zeros_like(power)
        for _ in range(N_STEPS):
            law = (law * ~met) @ matrix
            now = (law * met) @ values
            joint += np.outer(now, now) + 2 * (now @ carried).T @ (law[:, None] * values)
        return joint

    def _triples(self, x: int) -> tuple[Any, ...]:
        """For the paths from 0, x and top: the matrix, who has met, the middle, the first law."""
        shape = (self.top + 1,) * 3
        low, middle, high = triples = np.indices(shape).reshape(3, -1)
        ends = [np.ravel_multi_index(tuple(row[triples]), shape) for row in self.maps]
        matrix = np.tensordot(self.chances, np.eye(len(low))[ends], 1)
        start = 1.0 * ((low == 0) & (middle == x) & (high == self.top))
        return matrix, low == high, np.eye(self.top + 1)[middle], start


def stockroom(rng: np.random.Generator) -> Chain:
    """A stock that is cleared, or loses an item, or gains one."""
    clear, sell = rng.uniform([0.14, 0.1], [0.18, 0.14])
    return Chain([[0] * 5, [0, 0, 1, 2, 3], [1, 2, 3, 4, 4]], [clear, sell, 1 - clear - sell])


def sluggish() -> Chain:
    """A chain that stands still for 700 steps on average, then goes to 1 for ever."""
    return Chain([[0, 1, 2], [1, 1, 1]], [699 / 700, 1 / 700])


@define("19-monotone-update", points=1, off_limits=LIBRARY)
def judge_birth_death_update(check: Check, birth_death_update: Answer) -> None:
    def steps(x: int, uniforms: Any, up: FloatArray, down: FloatArray) -> FloatArray:
        ends = check.rows(check.call_each(birth_death_update, [(x, u, up, down) for u in uniforms]))
        k = np.argmin(np.isin(ends, range(max(x - 1, 0), min(x + 2, len(up)))))
        check.call(birth_death_update, x, uniforms[k], up, down)
        check.require(
            ends[k] - x in (-1, 0, 1) and 0 <= ends[k] < len(up),
            f"{check.last_call} gave {ends[k]:g}, to which the chain cannot go from {x}.",
        )
        return ends - x

    drawn = np.array([[0.45, 0.1, 0.35, 0], [0, 0.4, 0.15, 0.3]]) * check.rng.uniform(0.9, 1.1)
    grid = [*((np.arange(500) + check.rng.random(500)) / 500).tolist(), 0.5]
    for up, down in [drawn, np.array([[0.5, 0.5, 0, 0.25, 0], [0, 0.5, 0.5, 0, 0.25]])]:
        moves = np.array([steps(x, grid, up, down) for x in range(len(up))])
        for x, row in enumerate(moves):
            # The grid only raises a suspicion, since an update need not be made of intervals.
            if max(abs(np.mean(row > 0) - up[x]), abs(np.mean(row < 0) - down[x])) > 0.008:
                row = steps(x, check.rng.random(30_000).tolist(), up, down)
                hint = "Each move needs a set of values of u whose length is its probability."
                check.probability(row > 0, up[x], f"{x} goes up", hint=hint)
                check.probability(row < 0, down[x], f"{x} goes down", hint=hint)
        gaps = 1 + np.diff(moves, axis=0)
        x, k = divmod(int(gaps.argmin()), len(grid))
        check.call(birth_death_update, x, grid[k], up, down)
        check.require(
            gaps[x, k] >= 0,
            f"Not monotone: with u = {grid[k]:.6g}, the states {x} and {x + 1} change places.",
            hint="No value of u may send one state up and the next one down.",
        )


@define("19-from-the-past", points=3, off_limits=LIBRARY)
def judge_from_the_past(check: Check, from_the_past: Answer) -> None:
    two_states = Chain([[0, 0], [0, 1], [1, 1]], [0.2, 0.7, 0.1])
    # The state of this one depends on the last few steps, and so shows the order of the numbers.
    register = Chain([[2, 2, 3, 3], [0, 0, 0, 1]], [0.53, 0.47])
    for chain, times in [(stockroom(check.rng), 6000), (register, 6000), (two_states, 3000)]:
        earlier, now, apart = chain.sandwich(0)
        redrawn, wrong_end, unfinished = 0 * now[0], 0 * now[0], 1.0
        for n in 2 ** np.arange(9):
            redrawn += unfinished * (earlier + now)[n - 1]
            unfinished *= apart[n - 1].sum()
            late = 0 * now[0]
            for t in range(n // 2, n):
                late = late @ chain.matrix + now[t]
            wrong_end += late
        mistakes = {
            "The numbers are drawn afresh at each restart. The old ones must be used again.": (
                redrawn
            ),
            "The run stops where the paths meet. It must go on to time 0.": now.sum(axis=0),
            "The new numbers are put at the wrong end. They must drive the earliest steps.": (
                wrong_end
            ),
        }
        draws = check.rows(check.repeat(from_the_past, chain.update, chain.top, times=times))
        hint = "Each time has one number, for both paths and from one restart to the next."
        check.law(draws, earlier[-1], "the draws", mistakes=mistakes, hint=hint)
    draws = check.rows(check.repeat(from_the_past, sluggish().update, 2, times=40))
    hint = "There is no limit to how far back a run may have to start."
    check.law(draws, [0, 1, 0], "the draws from a chain that is slow to settle at 1", hint=hint)


@define("19-envelope", points=2, off_limits=LIBRARY)
def judge_envelope_step(check: Check, envelope_step: Answer) -> None:
    def extremes(lower: IntArray, upper: IntArray, row: FloatArray) -> Any:
        return np.where(row > 0, [lower, upper], [upper, lower]) @ row

    def bounds(*args: Any, predictors: Answer = extremes) -> IntArray:
        lower, upper, site, u, c = args
        found = np.array([lower, upper])
        found[:, site] = u < special.expit(predictors(lower, upper, c[site]))
        return found

    c = np.array([[0, 2, -1], [2, 0, 1], [-1, 1, 0]])
    inputs: list[tuple[Any, ...]] = [
        (np.array(lower), np.array(upper), 0, u, c)
        for lower, upper in [([0, 0, 0], [1, 1, 1]), ([1, 0, 0], [1, 0, 0]), ([0, 1, 1], [0, 1, 1])]
        for u in (0.25, 0.5, 0.8, 0.9)
    ]
    for size in [4] * 60 + [60] * 10:
        weights = np.round(check.rng.normal(0, 2 / size**0.5, (size, size)), 2) * (1 - np.eye(size))
        lower, upper = np.sort(check.rng.integers(2, size=(2, size)), axis=0)
        site = int(check.rng.integers(size))
        for predictor in extremes(lower, upper, weights[site]):  # just either side of each limit
            for u in special.expit(predictor + np.array([-0.005, 0.005])):
                if 0.01 < u < 0.99:
                    inputs.append((lower, upper, site, float(u), weights))
    mistakes: dict[str, Answer] = {
        "Each bound was updated as a state, which is right only where c is positive.": (
            lambda *args: bounds(*args, predictors=lambda low, high, row: [low, high] @ row)
        ),
        "The bounds were crossed over at every site, which is right only where c is negative.": (
            lambda *args: bounds(*args, predictors=lambda low, high, row: [high, low] @ row)
        ),
        "The coefficients of a site are its row of c, not its column.": (
            lambda *args: bounds(*args[:-1], args[-1].T)
        ),
    }
    parts = ("the lower bound", "the upper bound")
    check.agrees(envelope_step, bounds, inputs, parts=parts, mistakes=mistakes)


@define("19-twin-run", points=3, off_limits=LIBRARY)
def judge_twin_run(check: Check, twin_run: Answer) -> None:
    def runs(chain: Chain, x: int, times: int) -> FloatArray:
        results = check.repeat(twin_run, chain.update, chain.top, x, times=times)
        return check.rows([check.parts(result, 2) for result in results], (2,))

    # Two runs in five of the second chain end in a tie, and one in two of the third.
    hasty = Chain([[0, 0, 0], [2, 2, 2], [1, 2, 2], [0, 1, 2]], [0.35, 0.2, 0.2, 0.25])
    coin = Chain([[0, 0], [1, 1], [0, 1]], [0.25, 0.45, 0.3])
    for chain, x, times in [(stockroom(check.rng), 1, 2500), (hasty, 2, 5000), (coin, 0, 5000)]:
        pairs, joint = runs(chain, x, times), chain.twin_law(x)
        _, now, apart = chain.sandwich(x)
        meets, later = now.sum(axis=1), apart.sum(axis=1)  # for the other twin, at each time
        stopped, finished = (2 * later + meets) @ now, (2 - 2 * later - meets) @ now
        mistakes = {
            "The winner stops when its own paths meet. It must wait for the loser.": stopped,
            "This is the value of the loser.": finished,
        }
        hint = "Each twin has its own numbers. In a tie, a fair coin makes one of them the loser."
        # With two states, too many slips have nearly the law of one of these mistakes.
        is_telling = chain.top > 2
        check.law(
            pairs[:, 0],
            joint.sum(axis=1),
            "the winner",
            mistakes=mistakes if is_telling else None,
            hint=hint,
        )
        mistakes = {
            "The loser runs until its own paths meet. It must stop with the winner.": finished,
            "x was moved by the numbers of the winner.": stopped,
        }
        check.law(
            pairs[:, 1],
            joint.sum(axis=0),
            "the image of x",
            mistakes=mistakes if is_telling else None,
            hint=hint,
        )
        what = "the two results are equal"
        check.probability(pairs[:, 0] == pairs[:, 1], np.trace(joint), what, hint=hint)
        what = f"{len(joint)} times the first result plus the second"
        check.law(pairs @ [len(joint), 1], joint.ravel(), what, hint=hint)
    hint = "There is no limit to how long a run may take."
    what = "the winner of a chain that is slow to settle at 1"
    check.law(runs(sluggish(), 0, 30)[:, 0], [0, 1, 0], what, hint=hint)


@define("19-read-once", points=2, off_limits=LIBRARY)
def judge_read_once(check: Check, read_once: Answer) -> None:
    p = float(check.rng.uniform(0.25, 0.32))
    shift, fresh = np.roll(np.eye(5), 1, axis=1), np.array([0, 0, 0.5, 0.5, 0])

    def block(x: int, rng: np.random.Generator) -> tuple[int, bool]:
        u = rng.random()
        return (2 + (u < p / 2), True) if u < p else ((x + 1) % 5, False)

    def after_failures(law: FloatArray, chance: float = p) -> Any:
        return chance * law @ np.linalg.inv(np.eye(5) - (1 - chance) * shift)

    mistakes = {
        "This is the value of a successful block. Return the state just before one.": fresh,
        "The run must first wait for a success, to forget its start.": after_failures(np.eye(5)[0]),
        "The chance of a success is not 1/2 here.": after_failures(fresh, 0.5),
        "One failure too many is applied.": after_failures(fresh) @ shift,
    }
    draws = check.rows(check.repeat(read_once, block, times=12_000))
    hint = "A success may be rare, and 0 is a state like any other."
    check.law(draws, after_failures(fresh), "the draws", mistakes=mistakes, hint=hint)

    def counter(chance: float) -> Answer:
        def block(x: int, rng: np.random.Generator) -> tuple[int, bool]:
            return (0, True) if rng.random() < chance else (x + 1, False)

        return block

    for chance, times in [(0.8, 4000), (0.002, 150)]:
        draws = check.rows(check.repeat(read_once, counter(chance), times=times))
        what = f"the draws, when a success has the chance {chance} and leads to 0"
        check.law(draws, stats.geom(chance, loc=-1), what, hint=hint)


@define(
    "19-murdoch-green",
    points=2,
    off_limits=[*LIBRARY, "stochsim.markov", "numpy.linalg", "scipy.linalg"],
)
def judge_murdoch_green(check: Check, murdoch_green: Answer) -> None:
    def mixture(nu: FloatArray, kernel: FloatArray, chance: float) -> Any:
        return chance * nu @ np.linalg.inv(np.eye(len(nu)) - (1 - chance) * kernel)

    onward = 0.8 * np.eye(4)[[1, 2, 3, 3]] + 0.2 * check.rng.dirichlet([2] * 4, 4)
    ladder = np.eye(200)[np.minimum(np.arange(1, 201), 199)]
    for epsilon, nu, residual, n in [
        (check.rng.uniform(0.25, 0.3), np.array([0.8, 0.1, 0.05, 0.05]), onward, 16_000),
        (0.625, np.array([0, 0.25, 0.75]), np.eye(3)[[1, 0, 0]], 16_000),
        (1 / 64, np.eye(200)[0], ladder, 300),
    ]:
        matrix, law = epsilon * nu + (1 - epsilon) * residual, mixture(nu, residual, epsilon)
        mistakes = {
            "The number of steps must start from 0. NumPy's geometric law starts from 1.": (
                law @ residual
            ),
            "The steps must follow the residual kernel, not the matrix itself.": (
                mixture(nu, matrix, epsilon)
            ),
            "The run must stop with probability epsilon, not 1 - epsilon.": (
                mixture(nu, residual, 1 - epsilon)
            ),
        }
        draws = check.sample(murdoch_green, matrix, epsilon, nu, n=n)
        check.law(draws, law, "the draws", mistakes=mistakes)
        if epsilon > 0.5:
            lone = check.repeat(murdoch_green, matrix, epsilon, nu, 1, times=1500)
            check.law(check.rows(lone), law, "draws made one at a time", mistakes=mistakes)


@define("19-step-back", points=3, off_limits=LIBRARY)
def judge_step_back(check: Check, step_back: Answer) -> None:
    drawn = int(check.rng.integers(2, 4)), float(check.rng.uniform(0.28, 0.32)), 2000
    for later, p, times in [drawn, (1, 0.44, 16_000), (0, 0.4, 16_000), (0, 0.1, 1000)]:
        results = check.repeat(step_back, later, p, times=times)
        earlier, u = check.rows([check.parts(result, 2) for result in results], (2,)).T
        check.require(earlier.min() >= 0, f"{check.last_call} gave a negative state.")
        check.require(np.all(abs(u - 0.5) <= 0.5), f"{check.last_call} gave a u outside [0, 1].")
        rises = np.where(abs(u - p) < 1e-7, earlier < later, u < p)  # float32 may round u to p
        reached = np.where(rises, earlier + 1, np.maximum(earlier - 1, 0))
        k = np.argmax(reached != later)
        check.require(
            reached[k] == later,
            f"{check.last_call} gave ({earlier[k]:g}, {u[k]:.3f}), which leads to {reached[k]:g}.",
            hint="u drives the forward move, which is the opposite of the backward one.",
        )
        mistakes = {"A reversible chain has the same transitions backwards as forwards.": 1 - p}
        check.probability(earlier > later, p, f"{later} came from above", mistakes=mistakes)
        rescaled = np.where(rises, u / p, (u - p) / (1 - p)).clip(1e-7, 1 - 1e-7)
        hint = "Given the move, u is uniform on the whole interval that produces it."
        check.law(rescaled, stats.uniform(), "the place of u in its interval", hint=hint)
        check.independent(rescaled, earlier, "the move and the place of u", hint=hint)
