"""The tests of set 7: Metropolis and Gibbs samplers."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim import mcmc
from stochsim.checks import kernels, laws
from stochsim.checks.check import PLAUSIBLE, Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.mcmc", "stochsim.models"]
NORMAL_GRID = special.ndtri((np.arange(300) + 0.5) / 300)


def with_rejections(moves: FloatArray) -> FloatArray:
    """The kernel that makes these moves, and otherwise stays."""
    return moves + np.diag(1 - moves.sum(axis=1))


@define("07-metropolis-step", points=1, off_limits=LIBRARY)
def judge_walk_step(check: Check, walk_step: Answer) -> None:
    def steps(start: float, log_f: Answer, scale: float, times: int) -> FloatArray:
        return check.rows(check.repeat(walk_step, start, log_f, scale, times=times)) - start

    def bell(constant: float) -> Answer:
        return lambda x: constant - (x - mean) ** 2 / 2

    def rate(accept: Callable[[FloatArray], Any], std: float) -> float:
        x = NORMAL_GRID[:, None]
        return np.mean(accept((x**2 - (x + std * NORMAL_GRID) ** 2) / 2))

    mean, scale = check.rng.uniform([-3, 2.5], [3, 3.5]).tolist()
    target, moves = stats.norm(mean), 2 / np.pi * np.arctan(2 / scale)
    ends = check.step(
        walk_step,
        *(bell(0), scale),
        starts=target.rvs(6000, random_state=check.rng),
        moves=moves,
        mistakes={
            "scale is a standard deviation.": 2 / np.pi * np.arctan(2 / scale**0.5),
            "U is compared with the logarithm of the ratio, instead of the ratio.": (
                rate(lambda gain: np.clip(gain, 0, 1), scale)
            ),
            "The ratio is inverted.": rate(lambda gain: np.exp(-np.maximum(gain, 0)), scale),
        },
        hint="A step draws one candidate, and may stay where it is.",
    )
    check.law(ends, target, "the state after a step from the target")
    for constant in (-2000, 2000):
        starts = target.rvs(300, random_state=check.rng)
        ends = check.rows(check.each(walk_step, [(x, bell(constant), scale) for x in starts]))
        cause = "exp(log_f) is rounded to 0 or overflows, and"
        cure = "Subtract the logarithms before you take exp."
        check.probability(
            ~np.isclose(ends, starts, rtol=2e-7, atol=0),
            moves,
            f"a step moves, once {constant} is added to log_f",
            mistakes={f"{cause} no step moves. {cure}": 0, f"{cause} all steps move. {cure}": 1},
        )

    # From the foot of a cliff every candidate is accepted, and from its top a known share.
    jumps = steps(0, lambda x: 1.5 * (abs(x) > 1e-9), 2, 25_000)
    check.law(jumps, stats.norm(0, 2), "a step that can only go up in density")
    jumps = steps(0.0, lambda x: -1.5 * (abs(x) > 1e-9), 0.25, 22_000)
    check.probability(jumps != 0, np.exp(-1.5), "a step moves, when log_f falls by 1.5")
    hint = "The candidate and the decision need their own random numbers."
    check.law(jumps[jumps != 0], stats.norm(0, 0.25), "the accepted steps", hint=hint)
    jumps = steps(-0.125, lambda x: np.where(x < 0, 0.0, -np.inf)[()], 0.5, 1000)
    check.require(jumps.max() <= 0.125, f"{check.last_call} went where the density is 0.")
    what = "a step moves, when the density is flat below 0 and vanishes above"
    check.probability(jumps != 0, special.ndtr(0.25), what)


@define("07-hastings", points=2, off_limits=LIBRARY)
def judge_hastings_step(check: Check, hastings_step: Answer) -> None:
    def judge(weights: Any, Q: FloatArray, n: int) -> None:
        def kernel(ratio: FloatArray) -> FloatArray:
            return with_rejections(Q * np.minimum(1, ratio))

        gain, back = weights / weights[:, None], Q.T / np.where(Q > 0, Q, 1)
        ratio = gain * back
        check.kernel(
            hastings_step,
            *(weights, Q),
            states=range(len(Q)),
            matrix=kernel(ratio),
            n=n,
            near=[kernel(0.9 * ratio), kernel(1.1 * ratio), kernel(ratio**1.1)],
            mistakes={
                "The ratio Q[j, i] / Q[i, j] is missing.": kernel(gain),
                "The Hastings ratio is inverted: the way back, Q[j, i], goes on top.": (
                    kernel(gain * back.T)
                ),
                "The weight of the candidate goes on top.": kernel(back / gain),
                "This is Barker's rule, and not min(1, r).": kernel(ratio / (1 + ratio)),
            },
            hint="A step draws one candidate from the row of Q, and may stay where it is.",
        )

    Q = np.array([[0, 7, 1, 2], [1, 0, 7, 2], [2, 2, 0, 6], [6, 1, 3, 0]]) / 10
    judge(np.array([1, 2, 4, 9]) * check.rng.uniform(0.9, 1.1, 4), Q, 4000)
    judge(np.array([10, 9]), np.array([[0.0, 1.0], [1.0, 0.0]]), 2000)
    # Candidates equal to the state, pairs that are never proposed, and a move with no way back.
    Q = np.array([[4, 2, 0, 2], [1, 3, 4, 0], [0, 6, 1, 1], [0, 0, 6, 2]]) / 8
    judge(1e-15 * np.array([5, 3, 1, 2]), Q, 2000)


@define("07-bivariate-gibbs", points=2, off_limits=LIBRARY)
def judge_pair_sweep(check: Check, pair_sweep: Answer) -> None:
    def y_given(x: Any) -> tuple[Any, Any]:
        return -(x**2) / (2 * (1 + x**2)), 1 / np.sqrt(1 + x**2)

    def residual_law(x: FloatArray, mean: Any, std: Any) -> Callable[[FloatArray], FloatArray]:
        """What the residual would be if y had this mean and deviation, given each x."""
        t, (m, s) = np.linspace(-12, 12, 481), y_given(x)
        cdf = special.ndtr((t[:, None] * s + m - mean) / std).mean(axis=1)
        return lambda values: np.interp(values, t, cdf)

    confused = "rng.normal takes a standard deviation, not a variance."
    x0, above, below = check.rng.uniform([2, 1, -6], [3, 2, -4])
    for start, n in [((x0, above), 4000), ((-0.5, below), 3000), ((-x0, -0.5), 55_000)]:
        x, y = check.rows(check.repeat(pair_sweep, np.array(start), times=n), (2,)).T
        spread = 1 / np.sqrt(1 + start[1] + start[1] ** 2)
        check.law(
            x,
            stats.norm(0, spread),
            "the new x",
            mistakes={
                confused: stats.norm(0, spread**2),
                "A precision is the inverse of a variance.": stats.norm(0, 1 / spread),
            },
            hint="x is drawn first, given the old y.",
        )
        grid = spread * NORMAL_GRID
        (mean, std), (m, s) = y_given(x), y_given(grid)
        residuals = (y - mean) / std
        check.law(
            residuals,
            stats.norm(),
            "the new y, standardised given the new x",
            mistakes={
                "y was drawn given the old x. Use the one just drawn.": (
                    residual_law(grid, *y_given(start[0]))
                ),
                "The term in x^2 y shifts the mean of y.": residual_law(grid, 0, s),
                "The mean of y has the wrong sign.": residual_law(grid, -m, s),
                "The mean of y is twice what it should be.": residual_law(grid, 2 * m, s),
                confused: residual_law(grid, m, s**2),
            },
        )
        hint = "Given x, y is normal, and needs its own random number."
        check.independent(x, residuals, "x and the standardised y", hint=hint)
    check.law(residuals[abs(x) > 1.5], stats.norm(), "the standardised y, where x is large")
    # Given the x, any weighted sum of the residuals is normal. This one shows a wrong mean best.
    score = residuals @ (mean / std) / np.linalg.norm(mean / std)
    check.require(
        abs(score) < -special.ndtri(5e-9),
        f"In {n:,} calls of {check.last_call}, the new y is too {'low' if score > 0 else 'high'} "
        f"given the new x, by {abs(score):.1f} standard errors.",
        hint="Check the mean that completing the square in y gives.",
    )


def lower_bounds(start: FloatArray, ends: FloatArray, level: float) -> FloatArray:
    """What each coordinate had to exceed when its turn came, which may be negative."""
    earlier, later = ends.cumsum(axis=1) - ends, start.sum() - start.cumsum()
    return level - earlier - later


@define("07-exponential-sum", points=2, off_limits=LIBRARY)
def judge_tail_sweep(check: Check, tail_sweep: Answer) -> None:
    def explains(excesses: FloatArray, law: Any) -> bool:
        return excesses.min() > -1e-5 and laws.fit(excesses.ravel(), law).p_value > PLAUSIBLE

    fast, slow = check.rng.uniform([2, 0.3], [3, 0.5]).tolist()
    for rate, sizes, slack, n in [
        (fast, [1.5, 0.9, 1.2], 0.4, 3000),
        (2, [3.0], 1.0, 1000),
        (4.0, [9.0, 0.5], 8.0, 2000),  # far above the level
        (slow, [2.0, 0.25, 1.0, 1.5, 0.5, 1.25, 2.0, 0.75], 0.25, 6500),
    ]:
        start, law = np.array(sizes) / rate, stats.expon(scale=1 / rate)
        level = start.sum() - slack / rate
        ends = check.rows(check.repeat(tail_sweep, start, rate, level, times=n), start.shape)
        bounds = lower_bounds(start, ends, level)
        backwards = lower_bounds(start[::-1], ends[:, ::-1], level)[:, ::-1]
        wrong = {
            "When the others already exceed the level, the lower bound is 0.": bounds,
            "Each lower bound must use the latest values of the other coordinates.": (
                np.maximum(level - start.sum() + start, 0)
            ),
            "The coordinates are redrawn from the last to the first.": np.maximum(backwards, 0),
            "The bound on a coordinate depends on the others only, not on itself.": (
                np.maximum(bounds - start, 0)
            ),
        }
        excesses = ends - np.maximum(bounds, 0)
        i, k = divmod(int(excesses.argmin()), len(start))
        if excesses[i, k] < -2e-6 * (start.sum() + ends[i].sum()):  # beyond the rounding of float32
            check.require(
                False,
                f"{check.last_call} gave x[{k}] = {ends[i, k]:.4g}, where the other coordinates "
                f"at that moment allow nothing below {max(bounds[i, k], 0):.4g}.",
                next((cause for cause, low in wrong.items() if explains(ends - low, law)), None),
            )
        excesses = np.maximum(excesses, 1e-9)
        mistakes = {"rng.exponential takes the mean, 1 / rate.": stats.expon(scale=rate)}
        for k in range(len(start)):
            what = f"the excess of x[{k}] over its lower bound"
            hint = "An exponential variable that is known to exceed a bound has no memory of it."
            check.law(excesses[:, k], law, what, mistakes=mistakes, hint=hint)
        check.law(excesses, law, "the excesses of all coordinates over their lower bounds")
        for first, second in itertools.pairwise(excesses.T):
            check.independent(first, second, "two excesses", hint="Each needs its own draw.")


@define("07-hard-core", points=2, off_limits=LIBRARY)
def judge_hard_core_step(check: Check, hard_core_step: Answer) -> None:
    def judge(neighbors: Sequence[tuple[int, ...]], p: float, n: int) -> None:
        def kernel(p: float, scan: Any = "random") -> FloatArray:
            return mcmc.gibbs_matrix(states, special.logit(p) * states.sum(axis=1), scan=scan)

        states = np.array(list(itertools.product([0, 1], repeat=len(neighbors))))
        for a, near in enumerate(neighbors):
            states = states[states[:, a] * states[:, list(near)].sum(axis=1) == 0]
        check.kernel(
            hard_core_step,
            *(neighbors, p),
            states=list(states),
            matrix=kernel(p),
            n=n,
            near=[kernel(0.9 * p), kernel(1.1 * p)],
            mistakes={
                "p is the probability of a 1, not of a 0.": kernel(1 - p),
                "A free site holds 1 with probability p, not 1/2.": kernel(0.5),
                "p is a probability, and not the odds of a 1.": kernel(p / (1 + p)),
                "Only one site is to be redrawn.": kernel(p, "systematic"),
                "An occupied site must be redrawn too.": with_rejections(np.triu(kernel(p), 1)),
            },
            hint="Any site may be chosen, and its new value does not depend on its old one.",
        )

    judge(((1,), (0, 2), (1,)), check.rng.uniform(0.8, 0.85), 2000)
    judge(((2, 3, 4), (), (0, 4), (0,), (2, 0)), check.rng.uniform(0.25, 0.35), 1000)
    judge(((),), 0.6, 1000)
    star = (tuple(range(1, 13)), *[(0,)] * 12)
    for start in np.eye(13, dtype=int)[[1, 12]]:
        ends = check.rows(check.repeat(hard_core_step, start, star, 0.9, times=300), (13,))
        check.require(
            not ends[:, 0].any(),
            f"{check.last_call} put a 1 at site 0, although a neighbour holds one.",
            hint="A site may have any number of neighbours, and each of them counts.",
        )


@define("07-repulsion", points=3, off_limits=LIBRARY)
def judge_repulsion_step(check: Check, repulsion_step: Answer) -> None:
    axis = (np.arange(200) + 0.5) / 200
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 1, 2)

    def around(chance: float) -> tuple[float, float]:
        """A range that allows for averaging over the grid instead of the square."""
        return chance - 0.002, chance + 0.002

    def judge(
        start: FloatArray, gamma: float, radius: float, n: int, *, diagnose: bool = False
    ) -> FloatArray:
        """For each step that moves, the number of the point and its new place."""

        def accepted(powers: Any) -> FloatArray:
            return gamma ** np.maximum(powers, 0)

        near = np.linalg.norm(grid - start, axis=2) < radius
        before = np.sum(np.linalg.norm(start[:, None] - start, axis=2) < radius, axis=1) - 1
        change = near.sum(axis=1, keepdims=True) - near - before  # by place and by point moved
        wrong = {
            "Each pair is counted twice.": 2 * change,
            "The point is counted as its own neighbour.": change - 1,
            "The new place is compared with the point's own old place.": change + near,
        }
        if before.any():  # those three show with no pair at the start, and here may look like this
            wrong = {"The pairs that the move breaks up count too.": change + before}
        mistakes = {cause: accepted(powers).mean() for cause, powers in wrong.items()}
        mistakes |= {kernels.NEVER_MOVES: 0, kernels.NEVER_STAYS: 1}
        ends = check.rows(check.repeat(repulsion_step, start, gamma, radius, times=n), start.shape)
        moved = (ends != start).any(axis=2)
        check.probability(
            moved.any(axis=1),
            around(accepted(change).mean()),
            "a step moves",
            mistakes=mistakes if diagnose else None,
            hint="A pair counts if its Euclidean distance is strictly below the radius.",
        )
        check.require(moved.sum(axis=1).max() <= 1, "More than one point moved in a step.")
        check.require(ends.min() >= 0 and ends.max() <= 1, "A point left the square.")
        chances = accepted(change) / len(start)
        for k in sorted({0, len(start) - 1}):
            check.probability(moved[:, k], around(chances[:, k].mean()), f"point {k} moves")
        for j, side in enumerate(["left", "lower"]):
            chance = np.mean(chances.sum(axis=1) * (grid[:, 0, j] < 0.5))
            landed = (moved & (ends[:, :, j] < 0.5)).any(axis=1)
            check.probability(landed, around(chance), f"a point moves into the {side} half")
        return np.c_[np.nonzero(moved)[1], ends[moved]]

    # The coordinates are exact in float32.
    corners = np.array([[0.25, 0.25], [0.25, 0.75], [0.75, 0.25], [0.75, 0.75]])
    gamma, offsets = check.rng.uniform(0.45, 0.55), np.array([[0, 1], [2, 0], [1, 2]]) / 128
    judge(corners, gamma, 0.45, 4000, diagnose=True)
    judge(
        np.vstack([corners[0] + offsets[0], corners[[0, 1, 3]]]), gamma, 0.45, 1500, diagnose=True
    )
    judge(np.array([[0.25, 0.5], [0.75, 0.5]]), 0.1, 0.5, 500)  # exactly the radius apart
    # Two clusters, first just out of each other's reach and then just within it.
    judge(np.vstack([offsets, 1 - offsets]), 0.7, 1.35, 4000)
    judge(np.vstack([offsets + 0.125, 0.875 - offsets]), 0.3, 1.1, 300)
    judge(np.vstack([[0.875, 0.875], offsets + 0.125]), 0.1, 0.9, 800)  # one stands apart
    judge(corners[:1], gamma, 0.25, 200)
    index, x, y = judge(corners[:3], 1.0, 0.6, 2500).T
    check.law(index, np.full(3, 1 / 3), "the number of the point that moves")
    for values, name in [(x, "first"), (y, "second")]:
        check.law(values, stats.uniform(), f"the {name} coordinate of the new place")
        check.independent(index, values, "the point chosen and its new place")
    check.independent(x, y, "the two coordinates of the new place")


@define("07-random-cluster", points=3, off_limits=LIBRARY)
def judge_edge_step(check: Check, edge_step: Answer) -> None:
    def kernel(if_closed: float, if_open: float) -> list[list[float]]:
        return [[1 - if_closed, if_closed], [1 - if_open, if_open]]

    ring = ((0, 1), (3, 4), (1, 2), (0, 4), (3, 2), (2, 5))  # of five sites, with a tail
    # A ring of ten, listed so that a pass over the list, either way, gains few sites.
    winding = ((4, 5), (7, 6), (3, 2), (8, 9), (9, 0), (0, 1), (8, 7), (2, 1), (6, 5), (3, 4))
    triangles = ((0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3))
    usual = check.rng.uniform([0.6, 4], [0.7, 5]).tolist()
    for edges, e, closed, is_joined, (p, q), n in [
        (ring, 0, [], True, usual, 400),
        (ring, 0, [4], False, usual, 400),
        (ring, 5, [], False, usual, 300),
        (ring, 4, [5], True, usual, 300),
        (ring, 2, [0, 1, 3, 4, 5], False, (0.25, 0.2), 400),
        (winding, 4, [], True, (0.9, 10), 1000),
        (winding, 9, [], True, (0.25, 0.1), 200),
        (triangles, 3, [], False, (0.9, 10), 200),
        (triangles, 6, [0, 3], True, (0.9, 10), 200),
        (((0, 1),), 0, [], False, (0.75, 3), 17_000),
    ]:
        states = np.ones((2, len(edges)), dtype=int)
        states[:, closed], states[0, e] = 0, 0
        bridge = p / (p + q * (1 - p))
        chance, other = (p, bridge) if is_joined else (bridge, p)
        cause = "Here opening the edge merges two clusters, which loses a factor q."
        if is_joined:
            cause = "Here other open edges join the two ends, by a long way round."
        gained = p * q / (p * q + 1 - p)
        mistakes = {
            cause: kernel(other, other),
            "Close the edge itself before you ask if its ends are joined.": kernel(bridge, p),
            "The factor q favours closing the edge, which makes one more cluster.": (
                kernel(gained, gained)
            ),
        }
        check.kernel(
            edge_step,
            *(e, edges, p, q),
            states=list(states),
            matrix=kernel(chance, chance),
            n=n,
            near=[kernel(0.9 * chance, 0.9 * chance)],
            mistakes=mistakes,
            hint="The new state of the edge does not depend on its old one.",
        )
