"""The tests of set 22: Stochastic approximation."""

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


@define("22-dose", points=1, off_limits=["stochsim.optimize"])
def judge_find_dose(check: Check, find_dose: Answer) -> None:
    for n_steps in (3, 50):
        target, start = check.rng.uniform(0.2, 0.6), check.rng.uniform(1, 2)
        noise, gains = check.rng.normal(size=n_steps + 1), 2 / np.arange(1, n_steps + 1)
        doses = []

        def experiment(dose, doses=doses, noise=noise):
            doses.append(dose)
            return np.tanh(dose) + noise[(len(doses) - 1) % len(noise)]

        def last(sign=1, frozen=False, x=start, target=target, gains=gains, noise=noise):
            first = x
            for gain, error in zip(gains, noise, strict=False):
                x += sign * gain * (target - np.tanh(first if frozen else x) - error)
            return x

        found = check.call(find_dose, experiment, target, start, gains)
        check.require(len(doses) == n_steps, f"{len(doses)} experiments for {n_steps} steps.")
        mistakes = {
            "The sign is wrong: a response that is too high must lower the dose.": last(sign=-1),
            "Every experiment is made at the first dose.": last(frozen=True),
            "The target is left out.": last(target=0),
        }
        check.equal(found, last(), mistakes=mistakes)


@define("22-quantile", points=2, off_limits=["stochsim.optimize"])
def judge_running_quantile(check: Check, running_quantile: Answer) -> None:
    for level in (check.rng.uniform(0.7, 0.9), check.rng.uniform(0.1, 0.3)):
        data, gains = check.rng.exponential(size=200), 3 / np.arange(1, 201)

        def last(field, data=data, gains=gains, a=level):
            theta = 1.0
            for x, gain in zip(data, gains, strict=True):
                theta += gain * field(a, float(x <= theta))
            return theta

        mistakes = {
            "The sign is wrong, so the iterate runs away.": last(lambda a, below: below - a),
            "This is the quantile of level 1 - α.": last(lambda a, below: 1 - below - a),
            "The indicator is of X > θ, where it should be of X ≤ θ.": (
                last(lambda a, below: a - 1 + below)
            ),
            "This is the quantile of the stored sample.": np.quantile(data, level),
        }
        found = check.call(running_quantile, data, level, 1.0, gains)
        check.equal(found, last(lambda a, below: a - below), mistakes=mistakes)


@define("22-averaging", points=3, off_limits=["stochsim.optimize"])
def judge_averaged_root(check: Check, averaged_root: Answer) -> None:
    slope, root, start = check.rng.uniform([0.4, 1, 12], [0.5, 2, 15])

    def field(theta, rng):
        return slope * (root - theta) + rng.standard_normal(np.shape(theta))

    def law(first=10, power=2 / 3, divisor=None):
        """Each iterate is a linear function of 1 and of the noises so far."""
        rows = [np.append(start - root, np.zeros(40))]
        for n in range(1, 41):
            rows.append((1 - slope * n**-power) * rows[-1] + n**-power * np.eye(41)[n])
        count = divisor or 40 - first
        average = np.sum(rows[first + 1 :], axis=0) / count
        return stats.norm(root * (40 - first) / count + average[0], np.linalg.norm(average[1:]))

    averages = check.numbers(check.run(averaged_root, field, np.full(5000, start), 40, 10), (5000,))
    mistakes = {
        "This is the last iterate, and not the average.": law(first=39),
        "The warm-up is included in the average.": law(first=0),
        "The gains are 1 / n.": law(power=1),
        "The sum is divided by n_steps, but has fewer terms.": law(divisor=40),
    }
    hint = "The recursion must go on from the iterate, never from its average."
    check.law(averages, law(), "the averages", mistakes=mistakes, hint=hint)

    steady = check.run(
        averaged_root, lambda theta, rng: rng.normal(1, 0, np.shape(theta)), np.zeros(2), 5, 2
    )
    path = np.cumsum(np.arange(1, 6) ** (-2 / 3))
    hint = "With n_steps = 5 and warm_up = 2, the average is that of θ3, θ4 and θ5."
    check.equal(steady, np.full(2, path[2:].mean()), "a field equal to 1", hint=hint)


@define(
    "22-least-squares", points=3, off_limits=["stochsim.optimize", "numpy.linalg", "scipy.linalg"]
)
def judge_least_squares_step(check: Check, least_squares_step: Answer) -> None:
    for n, d in [(5, 2), (9, 4)]:
        a, y = check.rng.normal(size=(n, d)), check.rng.normal(size=n)
        theta, old = np.linalg.lstsq(a[:-1], y[:-1])[0], np.linalg.inv(a[:-1].T @ a[:-1])
        direction, error = old @ a[-1], y[-1] - a[-1] @ theta
        new_theta, new = check.call(least_squares_step, theta, old, a[-1], y[-1], parts=2)
        mistakes = {
            "The product of two vectors is a number: the matrix needs np.outer.": (
                old - direction @ direction / (1 + a[-1] @ direction)
            ),
            "The denominator is missing.": old - np.outer(direction, direction),
        }
        check.equal(new, np.linalg.inv(a.T @ a), "the matrix", mistakes=mistakes, rtol=1e-6)
        mistakes = {"The step must use the new matrix, not the old.": theta + direction * error}
        check.equal(new_theta, np.linalg.lstsq(a, y)[0], "the fit", mistakes=mistakes, rtol=1e-6)


@define("22-perturbation", points=3, off_limits=["stochsim.optimize"])
def judge_perturbation_gradient(check: Check, perturbation_gradient: Answer) -> None:
    theta, width = check.rng.uniform([1, 3, 9], [1.2, 4, 10]), check.rng.uniform(0.1, 0.3)
    points = []

    def cost(point):
        points.append(np.array(point))
        return np.sum(np.square(point)) / 2

    found = check.repeat(perturbation_gradient, cost, theta, width, times=800)
    check.require(
        len(points) == 1600, f"The cost is called {len(points) / 800:g} times, not twice."
    )
    first, second = (check.numbers(points, (1600, 3))[k::2] - theta for k in (0, 1))
    check.require(np.allclose(first, -second), "The two points are not symmetric about theta.")
    is_sign = np.allclose(np.abs(first), width)
    check.require(is_sign, "A coordinate moves by something other than ± width.")
    signs = np.sign(first)
    # Only the signs relative to the first are seen, since the two calls may come in either order.
    patterns = (signs[:, 1:] == signs[:, :1]) @ [1, 2]
    hint = "Each coordinate needs a sign of its own."
    check.law(patterns, np.full(4, 1 / 4), "the pattern of signs", hint=hint)
    expected = signs * (signs @ theta)[:, None]
    mistakes = {
        "The two points are 2 * width apart.": 2 * expected,
        "The difference must be multiplied by the signs.": expected * signs,
        "This is minus the gradient.": -expected,
    }
    check.equal(found, expected, "800 calls, a row each", mistakes=mistakes)


@define("22-tangent", points=2, off_limits=["stochsim.optimize"])
def judge_cost_derivative(check: Check, cost_derivative: Answer) -> None:
    for n_steps in (4, 60):
        theta, noise = check.rng.uniform(0.5, 0.9), check.rng.normal(size=n_steps)
        x = [0.0]
        for shock in noise:  # a tiny imaginary part differentiates without any subtraction
            x.append((theta + 1e-30j) * np.tanh(x[-1]) + shock)
        path, tangents = np.real(x), np.imag(x) * 1e30
        mistakes = {
            "The earlier states depend on θ too: the derivative needs its own recursion.": (
                np.mean(2 * path[1:] * np.tanh(path[:-1]))
            ),
            "The derivative lags one step behind the state.": np.mean(2 * path[1:] * tangents[:-1]),
            "The derivative of x**2 is 2 x.": np.mean(path[1:] * tangents[1:]),
        }
        check.equal(
            check.call(cost_derivative, theta, noise),
            np.mean(2 * path[1:] * tangents[1:]),
            mistakes=mistakes,
            hint="Both recursions must read the state before the step.",
            atol=1e-12,
        )
