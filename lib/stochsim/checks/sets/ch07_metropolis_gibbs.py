"""The tests of set 7: Metropolis and Gibbs samplers."""

import numpy as np
from scipy import special, stats

from stochsim import checks, mcmc
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.fields import Graph
from stochsim.models.product_form import hard_core
from stochsim.models.random_cluster import RandomCluster

LIBRARY = ["stochsim.mcmc", "stochsim.models"]


@define("07-metropolis-step", points=1, off_limits=LIBRARY)
def judge_walk_step(check: Check, walk_step: Answer) -> None:
    mean, scale = check.rng.uniform(-3, 3), check.rng.uniform(2.5, 3.5)
    target = stats.norm(mean)

    def judge(constant, hint):
        return check.step(
            walk_step,
            lambda x: constant - (x - mean) ** 2 / 2,
            scale,
            starts=target.rvs(5000, random_state=check.rng),
            moves=2 / np.pi * np.arctan(2 / scale),
            mistakes={"scale is a standard deviation.": 2 / np.pi * np.arctan(2 / scale**0.5)},
            hint=hint,
        )

    ends = judge(0, "Move if log U <= log_f(candidate) - log_f(x), with U uniform.")
    check.law(ends, target, "the state after a step from the target")
    try:
        with np.errstate(all="ignore"):
            ends = judge(-2000, None)
    except checks.CheckFailed:
        check.require(
            False,
            "The step is right for one log_f, but not when 2000 is subtracted from it.",
            "exp(-2000) is rounded to 0. Subtract the logarithms before you take exp.",
        )
    check.law(ends, target, "the state after a step from the target")


@define("07-hastings", points=2, off_limits=LIBRARY)
def judge_hastings_step(check: Check, hastings_step: Answer) -> None:
    weights = np.array([1, 2, 4, 9]) * check.rng.uniform(0.9, 1.1, 4)
    Q = np.array([[0, 7, 1, 2], [1, 0, 7, 2], [2, 2, 0, 6], [6, 1, 3, 0]]) / 10
    gain, back = weights / weights[:, None], Q.T / (Q + np.eye(4))

    def kernel(acceptance):
        moves = Q * np.minimum(1, acceptance)
        return moves + np.diag(1 - moves.sum(axis=1))

    check.kernel(
        hastings_step,
        weights,
        Q,
        states=range(4),
        matrix=kernel(gain * back),
        n=1200,
        mistakes={
            "The ratio Q[j, i] / Q[i, j] is missing.": kernel(gain),
            "The Hastings ratio is inverted: the way back, Q[j, i], goes on top.": kernel(
                gain * back.T
            ),
            "The weight of the candidate goes on top.": kernel(back / gain),
        },
    )


@define("07-bivariate-gibbs", points=2, off_limits=LIBRARY)
def judge_pair_sweep(check: Check, pair_sweep: Answer) -> None:
    def y_given(x):
        return -(x**2) / (2 * (1 + x**2)), 1 / np.sqrt(1 + x**2)

    def residual_law(x, mean, std):
        """What the residual would be if y had this mean and deviation, given each x."""
        t, (m, s) = np.linspace(-12, 12, 481), y_given(x)
        cdf = special.ndtr((t[:, None] * s + m - mean) / std).mean(axis=1)
        return lambda values: np.interp(values, t, cdf)

    for y0 in (check.rng.uniform(1, 2), check.rng.uniform(-0.7, -0.3)):
        x0, spread = check.rng.uniform(2, 3), 1 / np.sqrt(1 + y0 + y0**2)
        x, y = check.step(pair_sweep, starts=np.tile([x0, y0], (4000, 1)), moves=1).T
        confused = "rng.normal takes a standard deviation, not a variance."
        check.law(
            x,
            stats.norm(0, spread),
            f"the new x when y = {y0:.2f}",
            mistakes={confused: stats.norm(0, spread**2)},
            hint="x is drawn first, and its precision is the factor of -x^2 / 2.",
        )
        grid = stats.norm(0, spread).ppf((np.arange(200) + 0.5) / 200)
        (mean, std), (m, s) = y_given(x), y_given(grid)
        check.law(
            (y - mean) / std,
            stats.norm(),
            "the new y, standardised given the new x",
            mistakes={
                "y was drawn given the old x. Use the one just drawn.": residual_law(
                    grid, *y_given(x0)
                ),
                "The term in x^2 y shifts the mean of y.": residual_law(grid, 0, s),
                confused: residual_law(grid, m, s**2),
            },
        )


@define("07-exponential-sum", points=2, off_limits=LIBRARY)
def judge_tail_sweep(check: Check, tail_sweep: Answer) -> None:
    rate = check.rng.uniform(2, 3)
    start = check.rng.uniform(0.8, 1.6, 3) / rate
    level = start.sum() - 0.4 / rate
    ends = check.step(tail_sweep, rate, level, starts=np.tile(start, (3000, 1)), moves=1)
    check.require(
        ends.min() >= 0,
        "A coordinate is negative.",
        "When the others already exceed the level, the lower bound is 0.",
    )
    check.require(
        ends.sum(axis=1).min() > level - 1e-12,
        "After a sweep, the sum is below the level.",
        "Each lower bound must use the latest values of the other coordinates.",
    )
    excesses = []
    for k in range(3):
        others = ends[:, :k].sum(axis=1) + start[k + 1 :].sum()
        excesses.append(ends[:, k] - np.maximum(0, level - others))
        check.law(
            excesses[k],
            stats.expon(scale=1 / rate),
            f"the excess of x[{k}] over its lower bound",
            mistakes={"rng.exponential takes the mean, 1 / rate.": stats.expon(scale=rate)},
            hint="Given that it exceeds a, an exponential variable is a plus a new one.",
        )
    check.independent(excesses[0], excesses[1], "two excesses", hint="Each needs its own draw.")


@define("07-hard-core", points=2, off_limits=LIBRARY)
def judge_hard_core_step(check: Check, hard_core_step: Answer) -> None:
    graph, p = Graph(3, [(0, 1), (1, 2)]), check.rng.uniform(0.75, 0.85)
    states = hard_core(graph, p).exact_law()[0]

    def kernel(p, scan="random"):
        return mcmc.gibbs_matrix(states, special.logit(p) * states.sum(axis=1), scan=scan)

    only_adds = np.triu(kernel(p), 1)
    check.kernel(
        hard_core_step,
        tuple(tuple(graph.neighbors(a).tolist()) for a in range(3)),
        p,
        states=list(states),
        matrix=kernel(p),
        n=800,
        mistakes={
            "p is the probability of a 1, not of a 0.": kernel(1 - p),
            "A free site holds 1 with probability p, not 1/2.": kernel(0.5),
            "Only one site is to be redrawn.": kernel(p, "systematic"),
            "An occupied site must be redrawn too.": only_adds + np.diag(1 - only_adds.sum(axis=1)),
        },
    )


@define("07-repulsion", points=3, off_limits=LIBRARY)
def judge_repulsion_step(check: Check, repulsion_step: Answer) -> None:
    gamma, radius = check.rng.uniform(0.45, 0.55), 0.45
    corners = np.array([[0.25, 0.25], [0.25, 0.75], [0.75, 0.25], [0.75, 0.75]])
    axis = (np.arange(200) + 0.5) / 200
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 1, 2)
    margin = 0.002  # above the error of averaging over this grid instead of the square

    def rate(powers):
        return np.mean(gamma ** np.maximum(powers, 0))

    for start in (corners, corners[[0, 0, 1, 3]]):  # no close pair, then one
        start = start + check.rng.uniform(-0.01, 0.01, (4, 2))
        near = np.linalg.norm(grid - start, axis=2) < radius
        before = np.sum(np.linalg.norm(start[:, None] - start, axis=2) < radius, axis=1) - 1
        change = near.sum(axis=1, keepdims=True) - near - before  # by place and by point moved
        if before.any():
            wrong = {"The pairs that the move breaks up count too.": change + before}
        else:
            wrong = {
                "Each pair is counted twice.": 2 * change,
                "The point is counted as its own neighbour.": change - 1,
                "The new place is compared with the point's own old place.": change + near,
            }
        ends = check.step(
            repulsion_step,
            gamma,
            radius,
            starts=np.tile(start, (2500, 1, 1)),
            moves=(rate(change) - margin, rate(change) + margin),
            mistakes={cause: rate(power) for cause, power in wrong.items()},
        )
        moved = (ends != start).any(axis=2)
        check.require(moved.sum(axis=1).max() == 1, "More than one point moved in a step.")
        check.require(ends.min() >= 0 and ends.max() <= 1, "A point left the square.")
        last = rate(change[:, -1]) / 4
        check.probability(moved[:, -1], (last - margin, last + margin), "the last point moves")


@define("07-random-cluster", points=3, off_limits=LIBRARY)
def judge_edge_step(check: Check, edge_step: Answer) -> None:
    p, q = check.rng.uniform(0.6, 0.7), check.rng.uniform(4, 5)
    edges = ((0, 1), (3, 4), (1, 2), (0, 4), (3, 2), (2, 5))  # a ring of five, and a tail
    model, bridge = RandomCluster(Graph(6, edges), p, q), p / (p + q * (1 - p))

    def kernel(if_closed, if_open):
        return [[1 - if_closed, if_closed], [1 - if_open, if_open]]

    for e, closed in [(0, []), (0, [4]), (5, []), (4, [5])]:
        states = np.ones((2, 6), dtype=int)
        states[:, closed], states[0, e] = 0, 0
        chance = special.softmax(model.log_density(states))[1]
        if np.isclose(chance, p):
            other, cause = bridge, "Here other open edges join the two ends, by a long way round."
        else:
            other, cause = p, "Here opening the edge merges two clusters, which loses a factor q."
        check.kernel(
            edge_step,
            e,
            edges,
            p,
            q,
            states=list(states),
            matrix=kernel(chance, chance),
            n=400,
            mistakes={
                cause: kernel(other, other),
                "Close the edge itself before you ask if its ends are joined.": kernel(bridge, p),
            },
        )
