"""The tests of set 20: Rare events."""

import math
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.rare"]


@define("20-tilted-parameters", points=1, off_limits=LIBRARY)
def judge_tilted_parameters(check: Check, tilted_parameters: Answer) -> None:
    def tilted(*args: float, slip: str = "") -> tuple[float, ...]:
        rate, p, a, b, alpha = args
        up = p * a / (a - alpha)
        mass = up + (1 - p) * b / (b + alpha)
        new_rate = {"dropped": mass, "same rate": rate}.get(slip, rate * mass)
        share = {"same share": p, "divided": up / new_rate}.get(slip, up / mass)
        return 1.0 * new_rate, share, 1.0 * (a - alpha), 1.0 * (b + alpha)

    inputs: list[tuple[Any, ...]] = [
        (2, 0.25, 3, 4, 1),
        (0.5, 0.8, 0.5, 2, -1.5),
        (3, 0.4, 2, 1, 0),
    ]
    inputs.append(tuple(check.rng.uniform([2, 0.2, 2, 2, 0.5], [5, 0.8, 4, 4, 1.5])))
    slips = {
        "The old rate was dropped: it is still a factor of the new one.": "dropped",
        "The rate changes too, and not only the law of the jumps.": "same rate",
        "The tilt also changes the share of upward jumps.": "same share",
        "Divide by E[exp(alpha Y)], and not by the new rate.": "divided",
    }
    mistakes: dict[str, Answer] = {c: partial(tilted, slip=slip) for c, slip in slips.items()}
    mistakes["The sign of alpha is wrong."] = lambda *args: tilted(*args[:-1], -args[-1])
    parts = ("the rate", "p", "up_rate", "down_rate")
    check.agrees(tilted_parameters, tilted, inputs, parts=parts, mistakes=mistakes)


@define("20-quadratic-tilt", points=2, off_limits=LIBRARY)
def judge_quadratic_tilt(check: Check, quadratic_tilt: Answer) -> None:
    def tilted(*args: float, slip: str = "") -> tuple[float, ...]:
        rate, m, s, alpha1, alpha2 = args
        y = np.linspace(-40, 40, 4001)
        density = np.exp(stats.norm.logpdf(y, m, s) + alpha1 * y + alpha2 * y**2)
        mass, mean = float(np.trapezoid(density, y)), float(np.average(y, weights=density))
        std = float(np.average((y - mean) ** 2, weights=density)) ** 0.5
        return (
            {"dropped": mass, "constant": rate * mass * s / std}.get(slip, rate * mass),
            m + alpha1 * s**2 if slip == "mean" else mean,
            {"variance": std**2, "spread": s}.get(slip, std),
        )

    inputs: list[tuple[Any, ...]] = [(3, 1, 2, -2, -1), (0.5, -1.5, 0.5, 0, 1), (2, 0, 1.5, 0.5, 0)]
    inputs.append(tuple(check.rng.uniform([2, 0.3, 1.1, 0.3, 0.1], [5, 1, 1.3, 1, 0.2])))
    slips = {
        "This is the variance.": "variance",
        "The quadratic term changes the spread.": "spread",
        "The quadratic term moves the mean as well.": "mean",
        "The old rate was dropped.": "dropped",
        "The ratio of the two standard deviations is missing.": "constant",
    }
    mistakes = {cause: partial(tilted, slip=slip) for cause, slip in slips.items()}
    parts = ("the rate", "the mean", "the standard deviation")
    check.agrees(quadratic_tilt, tilted, inputs, parts=parts, mistakes=mistakes)


@define("20-likelihood-ratio", points=1, off_limits=LIBRARY)
def judge_log_weight(check: Check, log_weight: Answer) -> None:
    def exact(jumps: FloatArray, f: Answer, rate: float, new_rate: float, horizon: float) -> float:
        return float((new_rate - rate) * horizon - f(jumps).sum())

    def affine(y: Any) -> Any:
        return y / 2 - 1

    def quadratic(y: Any) -> Any:
        return 0.375 * y**2

    # The new rates are those of standard normal jumps.
    rate, horizon = check.rng.uniform([1, 2], [2, 3])
    inputs: list[tuple[Any, ...]] = [
        (np.array(jumps), affine, 2, 2 * math.exp(-0.875), 3)
        for jumps in ([], [1.5], [1, -2, 0, 1])
    ]
    inputs += [(check.rng.normal(0, 2, n), quadratic, rate, 2 * rate, horizon) for n in (5, 3000)]
    mistakes: dict[str, Answer] = {
        "The compensator, the term that holds the two rates, is missing.": (
            lambda jumps, f, *_: exact(jumps, f, 0, 0, 0)
        ),
        "This is the ratio the other way up.": lambda *args: -exact(*args),
        "The horizon is missing.": lambda *args: exact(args[0], args[1], args[2], args[3], 1),
        "Apply f to each jump, and not to their sum.": (
            lambda jumps, *others: exact(jumps.sum(keepdims=True), *others)
        ),
        "The product of many ratios underflows: add their logarithms.": (
            lambda *args: np.log(np.exp(exact(*args)))
        ),
    }
    check.agrees(log_weight, exact, inputs, mistakes=mistakes, atol=1e-4)


@define("20-ruin", points=2, off_limits=LIBRARY)
def judge_ruin_weights(check: Check, ruin_weights: Answer) -> None:
    rate, mean, loading, depth = check.rng.uniform([1.5, 1.5, 2.2, 24], [2, 2, 2.6, 28])
    cases: list[tuple[Any, ...]] = [
        (rate, mean, loading * rate * mean, depth * mean / (1 - 1 / loading), 2000),
        (1, 2, 6, 1, 60_000),
        (0.5, 0.25, 0.25, 0.01, 2000),
        (3.0, 0.5, 1.575, 35.0, 40),  # some 1,400 claims a path
    ]
    for rate, mean, premium, capital, n in cases:
        if n == 2000:
            weights = check.sample(ruin_weights, rate, mean, premium, capital, n=n)
        else:
            weights = check.numbers(check.run(ruin_weights, rate, mean, premium, capital, n), (n,))
        exponent, call = 1 / mean - rate / premium, check.last_call
        bound = np.exp(-exponent * capital)
        check.require(
            weights.min() > 0,
            f"{call} gave a weight that is not positive.",
            "Return weights, not logarithms." if weights.max() < 0 else None,
        )
        check.require(
            weights.max() < 1.0001 * bound,
            f"{call} gave the weight {weights.max():.3g}, above Lundberg's bound {bound:.3g}.",
            hint="A weight is taken just after the claim that ruins, however late that comes.",
        )
        check.require(
            not np.allclose(weights / bound, 1),
            f"{call} gave Lundberg's bound for every weight.",
            "The loss at ruin is not the capital: it overshoots, by a random amount.",
        )
        overshoots = -np.log(weights / bound) / exponent
        check.law(
            np.maximum(overshoots, 1e-7),  # float32 may round a weight to the bound
            stats.expon(scale=premium / rate),
            "the overshoot that the weights imply",
            mistakes={"The sizes of the claims were not tilted.": stats.expon(scale=mean)},
            hint="The rate of the claims also enters the weight, and not only their sizes.",
        )


@define("20-refresh", points=2, off_limits=LIBRARY)
def judge_refresh(check: Check, refresh: Answer) -> None:
    drawn = check.rng.uniform([1.8, 2, 0.65], [2.2, 2.5, 0.75])
    cases: list[tuple[Any, ...]] = [
        (10, *drawn, 3000),
        (0, 3, 2, 0.25, 600),
        (1, 0.5, 0.75, 0.5, 600),
    ]
    cases += [(3, 2.0, 1.5, 0, 100), (1500, 500, 4.0, 0.4, 40)]
    for count, rate, horizon, keep, repeats in cases:
        # These times are the same in single precision.
        times = np.unique(check.rng.uniform(0, horizon, count).astype(np.float32)).astype(float)
        results = check.repeat(refresh, times, rate, horizon, keep, times=repeats)
        paths, call = [check.numbers(result) for result in results], check.last_call
        check.require(all(path.ndim == 1 for path in paths), f"{call} should give a 1-D array.")
        events = np.concatenate(paths)
        owners = np.repeat(np.arange(repeats), [len(path) for path in paths])
        is_sorted = (np.diff(events) >= 0) | (np.diff(owners) > 0)
        check.require(is_sorted.all(), f"{call} gave times that are not sorted.")
        is_inside = (events >= 0) & (events <= 1.000001 * horizon)
        check.require(is_inside.all(), f"{call} gave a time outside [0, {horizon:.4g}].")
        is_old, kept = np.isin(events, times), np.zeros((repeats, len(times)), dtype=bool)
        kept[owners[is_old], np.searchsorted(times, events[is_old])] = True
        n_kept, n_fresh = kept.sum(axis=1), np.bincount(owners, ~is_old, repeats)
        if count and keep:
            mistakes = {"keep is the chance to stay, not to go.": stats.binom(len(times), 1 - keep)}
            check.law(n_kept, stats.binom(len(times), keep), "the number kept", mistakes=mistakes)
            check.probability(kept[:, 0], keep, "the first event is kept")
            check.probability(kept[:, -1], keep, "the last event is kept")
            hint = "The fresh events must not replace the lost ones one for one."
            check.independent(n_kept, n_fresh, "the numbers of kept and of fresh events", hint=hint)
        means = {
            "The fresh events have the rate (1 - keep) * rate, not the full rate.": rate * horizon,
            "The fresh events have the rate (1 - keep) * rate, not keep * rate.": (
                keep * rate * horizon
            ),
            "The horizon is missing.": (1 - keep) * rate,
        }
        check.law(
            n_fresh + n_kept * (keep == 0),
            stats.poisson((1 - keep) * rate * horizon),
            "the number of fresh events" if keep else "the number of events",
            mistakes={cause: stats.poisson(mean) for cause, mean in means.items() if mean},
        )
        fresh = events[~is_old].clip(1e-7 * horizon, (1 - 1e-7) * horizon)
        check.law(fresh, stats.uniform(0, horizon), "the fresh times")


def candidates(count: int, mean: float, keep: float, size: int) -> FloatArray:
    """The law of a candidate from this count, on 0, ..., size - 1."""
    k = np.arange(size)
    kept, fresh = stats.binom.pmf(k, count, keep), stats.poisson.pmf(k, (1 - keep) * mean)
    return np.convolve(kept, fresh)[:size]


def step_matrix(mean: float, keep: float, level: int, *, retry: bool = False) -> FloatArray:
    """The moves above a level, on the counts 0, ..., 29."""
    allowed = np.array([candidates(k, mean, keep, 30) for k in range(30)])
    allowed[:, : level + 1] = 0
    totals = allowed.sum(axis=1)
    return np.asarray(allowed / totals[:, None] if retry else allowed + np.diag(1 - totals))


@define("20-stay", points=2, off_limits=LIBRARY)
def judge_step_above(check: Check, step_above: Answer) -> None:
    mean, keep = check.rng.uniform([3, 0.65], [4, 0.75]).tolist()
    cases = [(8, mean, keep, 5), (6, mean, keep, 5), (1, 2, 0.25, 0), (210, 200, 0.8, 200)]
    for count, mean, keep, level in [*cases, (40, 5.0, 0.9, 3)]:  # far above, `keep` shows
        ends = check.rows(check.repeat(step_above, count, mean, keep, level, times=5000))
        check.require(
            ends.min() > level,
            f"{check.last_call} gave {ends.min():g}.",
            hint="A candidate must be strictly above the level to be accepted.",
        )
        k = np.arange(count + 100)
        allowed = candidates(count, mean, keep, len(k)) * (k > level)
        refused = 1 - allowed.sum()
        mistakes = {
            "After a refusal the chain must stay, and not try again.": allowed / allowed.sum(),
            "A refused candidate leaves the count where it was, not at the level.": (
                allowed + refused * (k == level + 1)
            ),
        }
        law = allowed + refused * (k == count)
        check.law(ends, law, f"a step from {count}", mistakes=mistakes)


@define("20-branching", points=2, off_limits=LIBRARY)
def judge_branching(check: Check, branching: Answer) -> None:
    def stages(chances: list[float], n_states: int) -> Answer:
        def advance(state: float, k: int, rng: np.random.Generator) -> float | None:
            return float(rng.integers(n_states)) if rng.random() < chances[k] else None

        return advance

    drawn = check.rng.permutation([2, 3, 4]).tolist()
    cases: list[tuple[Any, ...]] = [
        ([0.5, 0.6, 0.5, 0.7], 10**6, 0.5, int(check.rng.integers(60, 80)), drawn),
        ([0.8, 0.7, 0.6], 2, -1.0, 50, [1, 3]),  # half of the successes end in the state 0
        ([0.6], 2, 0.0, 1100, []),
        ([0.5, 0, 0.5], 10, 2.0, 40, [2, 2]),
        ([1, 1], 10, 0.0, 1, [5]),
    ]
    for chances, n_states, start, n, factors in cases:
        advance, last = check.spy(stages(chances, n_states)), len(factors)
        value = check.run(branching, advance, start, n, factors)
        stage = advance.inputs(1).astype(int).tolist()
        attempts = Counter(zip(stage, advance.inputs(0).tolist(), strict=True))
        ends = [(k, c.result) for k, c in zip(stage, advance.calls, strict=True)]
        wanted = Counter({(0, start): n})
        for k, end in ends:
            if end is not None and k < last:
                wanted[k + 1, end] += factors[k]
        k, state = min((attempts - wanted) | (wanted - attempts), default=(0, start))
        check.require(
            attempts == wanted,
            f"{check.last_call} made {attempts[k, state]} attempts at stage {k} from the state "
            f"{state:g}, where {wanted[k, state]} were due.",
            hint="Each success starts attempts from its own end state. Only None is a failure.",
        )
        hits = sum(k == last and end is not None for k, end in ends)
        mistakes = {
            "Each copy carries only a share of its parent's weight.": hits / n,
            "This is the chance of the last stage alone.": hits / max(stage.count(last), 1),
        }
        check.close(value, hits / (n * math.prod(factors)), mistakes=mistakes)


def chance_of_zero(mean: float, keep: float, n: int, n_moves: int = 2) -> tuple[float, float]:
    """How likely the estimate is to be 0 at the threshold 1: the least and the most.

    Copying the survivors in equal numbers gives the one, and independently the other.
    """
    parents = stats.poisson.pmf(np.arange(1, 30), mean) / stats.poisson.sf(0, mean)
    stuck = np.linalg.matrix_power(step_matrix(mean, keep, 0), n_moves)[1:, 1]
    j = np.arange(n + 1)
    moments = parents @ stuck[:, None] ** j
    # Of the sum of `stuck` over the survivors, the moments divided by j!.
    terms = moments / special.factorial(j)
    sums, bounds = 1.0 * (j == 0), [(1.0, 1.0)]
    for s in range(1, n + 1):
        sums = np.convolve(sums, terms)[: n + 1]
        bounds.append(((parents @ stuck ** (n / s)) ** s, sums[n] * math.factorial(n) / s**n))
    low, high = stats.binom.pmf(j, n, stats.poisson.sf(0, mean)) @ np.array(bounds)
    return low, high


@define("20-splitting", points=3, off_limits=LIBRARY)
def judge_poisson_splitting(check: Check, poisson_splitting: Answer) -> None:
    def counts(mean: float, threshold: int, keep: float, n: int, times: int) -> FloatArray:
        """The products of the numbers of counts that pass each level."""
        runs = check.rows(check.repeat(poisson_splitting, mean, threshold, keep, n, times=times))
        products = runs * n ** (threshold + 1)
        odd = runs[np.abs(products - np.round(products)) > 0.02]
        check.require(
            not len(odd),
            f"{check.last_call} gave {odd[0] if len(odd) else 0:.5g}, which is not a product of "
            f"{threshold + 1} fraction(s) of {n}.",
        )
        return np.round(products)

    mean, keep = check.rng.uniform([1.7, 0.55], [1.9, 0.6]).tolist()
    truth, k = stats.poisson.sf(6, mean), np.arange(30)
    no_level = check.numbers(check.run(poisson_splitting, 0.01, 0, keep, 20, must_draw=False), ())
    runs = check.rows(check.repeat(poisson_splitting, mean, 6, keep, 100, times=200))
    retried = stats.poisson.pmf(k, mean)
    for level in range(6):
        step = step_matrix(mean, keep, level, retry=True)
        retried = (retried * (k > level)) @ step @ step
    # These two mistakes have nearly the same mean, but only one gives 1 when there is no level.
    mistakes = (
        {"The last factor is missing, or the event is N >= threshold.": stats.poisson.sf(5, mean)}
        if no_level == 1
        else {"After a refusal a particle must stay, and not try again.": retried[7:].sum()}
    )
    hint = "Splitting should not be as noisy as plain sampling. Survivors are copied and moved."
    check.probability(runs == 0, (0, 0.15), "an estimate is 0", hint=hint)
    check.mean(runs, truth, "the estimates", std=0.55 * truth, mistakes=mistakes)
    is_near = np.abs(runs / truth - 1) < 0.9
    check.probability(is_near, (0.85, 1), "an estimate is within 90% of the truth", hint=hint)
    law = stats.binom(1100, stats.poisson.sf(0, 1))
    check.law(counts(1, 0, 0.5, 1100, 50), law, "n times the estimate, when there is no level")
    hint = "With one particle, the estimate is 1 if it passes every level, and otherwise 0."
    what = "a lone particle ends above the threshold"
    check.probability(counts(3.5, 3, 0.2, 1, 1500), stats.poisson.sf(3, 3.5), what, hint=hint)

    # Nearly all the survivors are 1 and seldom move, so each candidate adds to their chances.
    mean, keep, n = 0.15, 0.9, 24
    check.probability(
        counts(mean, 1, keep, n, 5000) == 0,
        chance_of_zero(mean, keep, n),
        "the estimate is 0",
        mistakes={
            "In effect each copy gets one candidate, and it should get two in turn.": (
                float(np.mean(chance_of_zero(mean, keep, n, 1)))
            ),
        },
        hint="The estimate may be unbiased, and still not have the law of the method asked for.",
    )
    check.close(check.run(poisson_splitting, 1e-10, 3, keep, 5), 0.0, atol=1e-40)


@define("20-girsanov", points=2, off_limits=LIBRARY)
def judge_stopped_log_weight(check: Check, stopped_log_weight: Answer) -> None:
    def weight(*args: Any, slip: str = "") -> float:
        path, drift, new_drift, sigma, h, barrier = args
        above = np.flatnonzero(path >= barrier if slip == "tie" else path > barrier)
        if len(above) and slip != "late":
            path = path[: above[0] + (slip != "early")]
        x, scale = path[:-1], sigma * np.sqrt(h)
        old, new = (stats.norm.logpdf(path[1:], x + b(x) * h, scale) for b in (drift, new_drift))
        energy = np.sum((new_drift(x) - drift(x)) ** 2) * h / sigma**2
        return float(np.sum(old - new) + energy * {"square": 0.5, "noise": -1}.get(slip, 0))

    def push(x: Any) -> Any:
        return 3 + np.sin(x)

    short = np.array([0, 1, 0.5, 2, 0.25, 3])
    inputs: list[tuple[Any, ...]] = [
        (short, np.negative, push, 2, 0.25, barrier) for barrier in (1.5, 0.5, 1, 2.5, 4)
    ]
    inputs.append((np.array([-3, -2.5]), np.cos, np.negative, 0.5, 1, -1))
    sigma, h = check.rng.uniform([1.3, 0.005], [1.8, 0.01])
    path = [0.0]
    for dw in check.rng.normal(0, np.sqrt(h), 1500):
        path.append(path[-1] + push(path[-1]) * h + sigma * dw)
    long = np.array(path, dtype=np.float32).astype(float)
    inputs += [(long, np.cos, push, sigma, h, share * long.max()) for share in (0.51, 1.5)]
    slips = {
        "The weight must stop at the first value above the barrier.": "late",
        "The step that crosses the barrier counts too.": "early",
        "A value equal to the barrier is not above it.": "tie",
        "The term in the square of the change of drift is missing.": "square",
        "Recover dW with the drift that made the path.": "noise",
    }
    mistakes: dict[str, Answer] = {c: partial(weight, slip=slip) for c, slip in slips.items()}
    mistakes["This is the ratio the other way up."] = lambda *args: -weight(*args)
    mistakes["The volatility is missing."] = lambda *args: weight(*args) * args[3] ** 2
    check.agrees(stopped_log_weight, weight, inputs, mistakes=mistakes, atol=1e-3)
