import math
from functools import reduce

import numpy as np

from tests.answers import right, wrong


@wrong("22-dose", "sign is wrong")
def follows_the_error(experiment, target, start, gains):
    return reduce(lambda x, gain: x + gain * (experiment(x) - target), gains, start)


@wrong("22-dose", "at the first dose")
def never_changes_the_dose(experiment, target, start, gains):
    return start + sum(gain * (target - experiment(start)) for gain in gains)


@right("22-dose")
def keeps_the_path(experiment, target, start, gains):
    path = [start]
    for n in range(len(gains)):
        path.append(path[n] - gains[n] * (experiment(path[n]) - target))
    return path[-1]


def quantile(data, start, gains, up, down):
    for x, gain in zip(data, gains, strict=True):
        start += gain * (up if x > start else -down)
    return start


@wrong("22-quantile", "level 1 - α")
def other_tail(data, level, start, gains):
    return quantile(data, start, gains, 1 - level, level)


@wrong("22-quantile", "runs away")
def ascent(data, level, start, gains):
    return quantile(data, start, -gains, level, 1 - level)


@right("22-quantile")
def by_cases(data, level, start, gains):
    return quantile(data, start, gains, level, 1 - level)


def iterates(field, start, n_steps, rng):
    path = [start]
    for gain in np.arange(1, n_steps + 1) ** (-2 / 3):
        path.append(path[-1] + gain * field(path[-1], rng))
    return np.array(path[1:])


@wrong("22-averaging", "last iterate")
def no_average(field, start, n_steps, warm_up, rng):
    return iterates(field, start, n_steps, rng)[-1]


@wrong("22-averaging", "warm-up is included")
def whole_average(field, start, n_steps, warm_up, rng):
    return iterates(field, start, n_steps, rng).mean(axis=0)


@wrong("22-averaging", "never from its average")
def average_fed_back(field, start, n_steps, warm_up, rng):
    theta = start
    for n in range(1, n_steps + 1):
        theta = theta + n ** (-2 / 3) * field(theta, rng) / max(n - warm_up, 1)
    return theta


@wrong("22-averaging", "one iterate too early")
def one_iterate_too_many(field, start, n_steps, warm_up, rng):
    return iterates(field, start, n_steps, rng)[warm_up - 1 :].mean(axis=0)


@right("22-averaging")
def stored_path(field, start, n_steps, warm_up, rng):
    return iterates(field, start, n_steps, rng)[warm_up:].mean(axis=0)


@wrong("22-least-squares", "must use the new matrix")
def old_matrix(theta, inverse, x, y):
    k = inverse @ x
    return theta + k * (y - x @ theta), inverse - np.outer(k, k) / (1 + x @ k)


@wrong("22-least-squares", "needs np.outer")
def inner_for_outer(theta, inverse, x, y):
    inverse = inverse - (inverse @ x) @ (x.T @ inverse) / (1 + x @ inverse @ x)
    return theta + inverse @ x * (y - x @ theta), inverse


@wrong("22-least-squares", "off limits")
def inverts_twice(theta, inverse, x, y):
    inverse = np.linalg.inv(np.linalg.inv(inverse) + np.outer(x, x))
    return theta + inverse @ x * (y - x @ theta), inverse


@right("22-least-squares")
def with_a_kalman_gain(theta, inverse, x, y):
    gain = inverse @ x / (1 + x @ inverse @ x)
    return theta + gain * (y - x @ theta), inverse - gain[:, None] * (x @ inverse)


def difference(cost, theta, width, direction):
    return direction * (cost(theta + width * direction) - cost(theta - width * direction)) / width


@wrong("22-perturbation", "2 * width apart")
def half_the_distance(cost, theta, width, rng):
    return difference(cost, theta, width, np.sign(rng.normal(size=len(theta))))


@wrong("22-perturbation", "a sign of its own")
def one_sign_for_all(cost, theta, width, rng):
    return difference(cost, theta, width, rng.choice([-1, 1]) * np.ones(len(theta))) / 2


@wrong("22-perturbation", "other than ± width")
def zeros_and_ones(cost, theta, width, rng):
    return difference(cost, theta, width, rng.integers(2, size=len(theta))) / 2


@right("22-perturbation")
def divides_by_the_step(cost, theta, width, rng):
    step = width * (2 * rng.integers(2, size=len(theta)) - 1)
    low = cost(theta - step)
    return (cost(theta + step) - low) / (2 * step)


def chain(theta, noise):
    x = [0.0]
    for shock in noise:
        x.append(theta * math.tanh(x[-1]) + shock)
    return np.array(x)


@wrong("22-tangent", "its own recursion")
def last_step_only(theta, noise):
    x = chain(theta, noise)
    return np.mean(2 * x[1:] * np.tanh(x[:-1]))


@wrong("22-tangent", "before the step")
def state_updated_first(theta, noise):
    tangent = total = 0
    for x in chain(theta, noise)[1:]:
        tangent = math.tanh(x) + theta * tangent / math.cosh(x) ** 2
        total += 2 * x * tangent
    return total / len(noise)


@right("22-tangent")
def back_propagation(theta, noise):
    x, adjoint, total = chain(theta, noise), 0, 0
    for n in range(len(noise), 0, -1):
        adjoint = 2 * x[n] + adjoint * theta / math.cosh(x[n]) ** 2
        total += adjoint * math.tanh(x[n - 1])
    return total / len(noise)


@right("22-averaging")
def running_means_run_by_run(field, start, n_steps, warm_up, rng):
    means = []
    for theta in start:
        mean = 0
        for n in range(1, n_steps + 1):
            theta = theta + field(theta, rng) / n ** (2 / 3)
            mean += (theta - mean) / (n - warm_up) if n > warm_up else 0
        means.append(mean)
    return means


@wrong("22-perturbation", "which is fair")
def signs_that_lean(cost, theta, width, rng):
    return difference(cost, theta, width, np.where(rng.random(len(theta)) < 0.55, 1, -1)) / 2


@right("22-perturbation")
def sign_by_sign(cost, theta, width, rng):
    steps = [width if rng.random() < 0.5 else -width for _ in theta]
    rise = cost(theta + steps) - cost(theta - steps)
    return [rise / (2 * step) for step in steps]


@wrong("22-tangent", "must be exact")
def finite_difference(theta, noise):
    low, high = (np.mean(chain(theta + h, noise)[1:] ** 2) for h in (-1e-6, 1e-6))
    return (high - low) / 2e-6
