"""The tests of set 22: Stochastic approximation."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.validation import FloatArray

LIBRARY = ["stochsim.optimize"]


@define("22-dose", points=1, off_limits=LIBRARY)
def judge_find_dose(check: Check, find_dose: Answer) -> None:
    def judge(target: float, start: float, gains: FloatArray) -> None:
        noise = check.rng.uniform(-0.5, 0.5, len(gains))

        def respond(dose: Any) -> Any:
            return 2 * np.arcsinh(dose) + noise[len(experiment.calls) % len(noise)]

        def last(target: float, gains: FloatArray, *, frozen: bool = False) -> float:
            x = start
            for gain, error in zip(gains, noise, strict=True):
                x += gain * (target - 2 * np.arcsinh(start if frozen else x) - error)
            return x

        experiment = check.spy(respond, "experiment")
        found = check.call(find_dose, experiment, target, start, gains)
        count = len(experiment.calls)
        message = f"{check.last_call} made {count} experiments for {len(gains)} steps."
        check.require(count == len(gains), message)
        mistakes = {
            "The sign is wrong: a response that is too high must lower the dose.": (
                last(target, -gains)
            ),
            "Every experiment is made at the first dose.": last(target, gains, frozen=True),
            "The target is left out.": last(0, gains),
        }
        check.close(found, last(target, gains), mistakes=mistakes, atol=1e-4)

    judge(4, 6, np.array([0.5, 0.25, 0.75]))
    judge(-1.5, 0.5, np.array([1.5]))
    judge(check.rng.uniform(3, 4), check.rng.uniform(7, 9), 2 / np.arange(1, 51))
    judge(5.5, 20.0, np.full(1200, 0.01))


@define("22-quantile", points=2, off_limits=LIBRARY)
def judge_running_quantile(check: Check, running_quantile: Answer) -> None:
    def last(data: FloatArray, level: float, theta: float, gains: FloatArray) -> float:
        for x, gain in zip(data, gains, strict=True):
            theta += gain * (level - (x <= theta))
        return theta

    # The iterates are multiples of 1/2048 and the draws are not, so that rounding decides nothing.
    inputs: list[tuple[Any, ...]] = [
        (np.array([0.3]), 0.75, 1.0, np.array([0.5])),
        (np.array([1.7, -0.4, -1.3, 0.9]), 0.25, -1, np.array([2, 1, 3, 1])),
    ]
    for level, n in [(0.875, 200), (0.125, 200), (0.5, 1200)]:
        data = (np.floor(2048 * check.rng.normal(0, 2, n)) + 0.5) / 2048
        inputs.append((data, level, 0.5, np.ceil(768 / np.arange(1, n + 1) ** 0.7) / 256))
    mistakes: dict[str, Answer] = {
        "The sign is wrong, so the iterate runs away.": (
            lambda data, a, start, gains: last(data, a, start, -gains)
        ),
        "This is the quantile of level 1 - α.": (
            lambda data, a, start, gains: last(data, 1 - a, start, gains)
        ),
        "The indicator is of X > θ, where it should be of X ≤ θ.": (
            lambda data, a, start, gains: last(data, 1 - a, start, -gains)
        ),
        "This is the quantile of the stored sample.": (
            lambda data, a, start, gains: np.quantile(data, a)
        ),
    }
    check.agrees(running_quantile, last, inputs, mistakes=mistakes, atol=1e-4)


@define("22-averaging", points=3, off_limits=LIBRARY)
def judge_averaged_root(check: Check, averaged_root: Answer) -> None:
    def pull(theta: Any, rng: np.random.Generator | None) -> Any:
        return 1 - np.arcsinh(theta)

    def path(start: FloatArray, n_steps: int, power: float = 2 / 3) -> FloatArray:
        iterates = [start]
        for n in range(1, n_steps + 1):
            iterates.append(iterates[-1] + n**-power * pull(iterates[-1], None))
        return np.array(iterates)

    cases: list[tuple[Any, ...]] = [([9.0, -4.5], 5, 2), ([7, 0, -3], 3, 0), ([2.5], 1, 0)]
    for values, n_steps, warm_up in [*cases, ([-6.0, 8.0], 4, 3), ([300.0, -50.0], 1200, 150)]:
        start = np.array(values)
        iterates = path(start, n_steps)
        mistakes = {
            "This is the last iterate, and not the average.": iterates[-1],
            "The warm-up is included in the average.": iterates[1:].mean(axis=0),
            "The average starts one iterate too early.": iterates[warm_up:].mean(axis=0),
            "Each iterate is counted before its step.": iterates[warm_up:-1].mean(axis=0),
            "The gains are 1 / n.": path(start, n_steps, 1)[warm_up + 1 :].mean(axis=0),
            "The sum is divided by n_steps, but has fewer terms.": (
                iterates[warm_up + 1 :].sum(axis=0) / n_steps
            ),
        }
        check.close(
            check.run(averaged_root, pull, start, n_steps, warm_up, must_draw=False),
            iterates[warm_up + 1 :].mean(axis=0),
            "the field 1 - arcsinh(theta)",
            mistakes=mistakes,
            hint="The recursion must go on from the iterate, never from its average.",
            rtol=2e-4,
        )

    slope = check.rng.uniform(0.4, 0.5)

    def field(theta: Any, rng: np.random.Generator) -> Any:
        return rng.standard_normal(np.shape(theta)) - slope * theta

    rows = [np.eye(13)[0]]  # each iterate is a linear function of the start and of the noises
    for n in range(1, 13):
        rows.append(rows[-1] + n ** (-2 / 3) * (np.eye(13)[n] - slope * rows[-1]))
    weights = np.mean(rows[5:], axis=0)
    check.law(
        check.numbers(check.run(averaged_root, field, np.full(5000, 6.0), 12, 4), (5000,)),
        stats.norm(6 * weights[0], np.linalg.norm(weights[1:])),
        "the averages under a noisy field",
        hint="Each step of each run uses one new value of the field.",
    )


@define("22-least-squares", points=3, off_limits=[*LIBRARY, "numpy.linalg", "scipy.linalg"])
def judge_least_squares_step(check: Check, least_squares_step: Answer) -> None:
    def step(theta: FloatArray, old: FloatArray, x: FloatArray, y: float, slip: str = "") -> Any:
        direction = old @ x
        slipped = {
            "inner": old - direction @ direction / (1 + x @ direction),
            "whole": old - np.outer(direction, direction),
        }
        new = slipped.get(slip, np.linalg.inv(np.linalg.inv(old) + np.outer(x, x)))
        return theta + (old if slip == "old" else new) @ x * (y - x @ theta), new

    fit = np.array([1.5, -1]), np.array([[0.5, -0.25], [-0.25, 1]])
    inputs: list[tuple[Any, ...]] = [
        (np.array([2.0]), np.array([[0.25]]), np.array([-1.0]), 0.5),
        (*fit, np.array([1, 2]), 3),
        (*fit, np.zeros(2), -2.0),
    ]
    for n, d in [(12, 3), (60, 12)]:
        a, y = check.rng.normal(size=(n, d)), check.rng.normal(0, 3, n)
        inputs.append(
            (np.linalg.lstsq(a[1:], y[1:])[0], np.linalg.inv(a[1:].T @ a[1:]), a[0], y[0])
        )
    slips = {
        "The product of two vectors is a number: the matrix needs np.outer.": "inner",
        "The denominator is missing.": "whole",
        "The step must use the new matrix, not the old.": "old",
    }
    mistakes = {cause: partial(step, slip=slip) for cause, slip in slips.items()}
    parts = ("the fit", "the matrix")
    check.agrees(least_squares_step, step, inputs, parts=parts, mistakes=mistakes, atol=2e-5)


@define("22-perturbation", points=3, off_limits=LIBRARY)
def judge_perturbation_gradient(check: Check, perturbation_gradient: Answer) -> None:
    def cubic(point: Any) -> float:
        return float(np.mean(np.power(point, 3)))

    def signs(theta: FloatArray, width: float, times: int) -> FloatArray:
        """The signs of each call, up to their common factor: the points come in either order."""
        cost, d = check.spy(cubic, "cost"), len(theta)
        results = check.each(perturbation_gradient, [(cost, theta, width)] * times, must_draw=d > 1)
        found, call = check.rows(results, (d,)), check.last_call
        points = cost.inputs(0, (d,))
        message = f"{call} evaluates the cost {len(points) / times:g} times, not twice."
        check.require(len(points) == 2 * times, message)
        first, second = (points[k::2] - theta for k in (0, 1))
        is_sign = np.allclose(np.abs(first), width, atol=1e-5)
        is_sign |= np.allclose(np.abs(second), width, atol=1e-5)
        check.require(is_sign, f"{call} moves a coordinate by something other than ± width.")
        is_pair = np.allclose(first, -second, atol=1e-5)
        check.require(is_pair, f"{call} uses two points that are not symmetric about theta.")
        drawn, values = np.sign(first), cost.outputs()
        expected = drawn * (values[::2] - values[1::2])[:, None] / (2 * width)
        mistakes = {
            "The two points are 2 * width apart.": 2 * expected,
            "The difference must be multiplied by the signs.": expected * drawn,
            "This is minus the gradient.": -expected,
        }
        check.close(found, expected, f"{times} calls, a row each", mistakes=mistakes, atol=1e-4)
        return np.asarray(drawn * drawn[:, :1])

    theta, width = check.rng.uniform([1, -2, 3], [1.2, -1, 4]), check.rng.uniform(0.1, 0.3)
    hint = "Each coordinate needs a sign of its own, which is fair and drawn afresh at each call."
    patterns = (signs(theta, width, 800)[:, 1:] > 0) @ np.array([1, 2])
    check.law(patterns, np.full(4, 1 / 4), "the pattern of signs", hint=hint)
    signs(np.array([2, 0]), 0.5, 5)
    signs(np.array([-1.5]), 2, 5)
    law = np.bincount(np.abs(np.arange(-2000, 2001)), stats.binom.pmf(np.arange(4001), 4000, 0.5))
    excess = np.abs(signs(np.linspace(0, 2, 4000), 0.25, 30).sum(axis=1)) / 2
    check.law(excess, law, "how far the commoner of 4,000 signs is from 2,000", hint=hint)
    check.repeat(perturbation_gradient, cubic, np.ones(40), width, times=2)  # these are replayed


@define("22-tangent", points=2, off_limits=LIBRARY)
def judge_cost_derivative(check: Check, cost_derivative: Answer) -> None:
    def derivative(theta: float, noise: FloatArray, slip: str = "") -> float:
        x = [0j]
        for shock in noise:  # a tiny imaginary part differentiates without any subtraction
            x.append((theta + 1e-40j) * np.tanh(x[-1]) + shock)
        path, tangents = np.real(x), np.imag(x) * 1e40
        slopes = {"direct": np.tanh(path[:-1]), "lag": tangents[:-1]}.get(slip, tangents[1:])
        return float(np.mean(2 * path[1:] * slopes))

    inputs: list[tuple[Any, ...]] = [
        (0.5, np.array([1.5])),
        (0.5, np.array([1.0, -2])),
        (-2, np.array([1, 0, 3, -1])),
        (0.0, np.array([0.5, 1.5, -0.25, 1])),
    ]
    inputs += [(check.rng.uniform(0.5, 0.9), check.rng.normal(size=n)) for n in (6, 1200)]
    mistakes: dict[str, Answer] = {
        "The earlier states depend on θ too: the derivative needs its own recursion.": (
            partial(derivative, slip="direct")
        ),
        "The derivative lags one step behind the state.": partial(derivative, slip="lag"),
        "The derivative of x**2 is 2 x.": lambda *args: derivative(*args) / 2,
        "This is the derivative of the sum, not of the mean.": (
            lambda theta, noise: derivative(theta, noise) * len(noise)
        ),
    }
    hint = "Both recursions must read the state before the step."
    check.agrees(cost_derivative, derivative, inputs, mistakes=mistakes, hint=hint, atol=1e-4)
    # This chain rests exactly on its unstable point 0, where a change of θ grows fourfold a step.
    balanced = [(4.0, np.array([40.0, -4, *[0] * 18, 1]))]
    hint = "The derivative must be exact: a finite difference fails where the chain is unstable."
    check.agrees(cost_derivative, derivative, balanced, hint=hint)
