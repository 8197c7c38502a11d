from itertools import pairwise

import numpy as np

from tests.answers import right, wrong


def solve(matrix, terms):
    return np.linalg.solve(np.eye(len(terms)) - matrix, terms)


@wrong("21-costs", "last move is left out")
def cut_before_summing(p, s):
    return solve(p[:-1, :-1], (p * s)[:-1, :-1].sum(axis=1))


@wrong("21-costs", "transposed")
def row_vector(p, s):
    return solve(p[:-1, :-1].T, (p * s)[:-1].sum(axis=1))


@right("21-costs")
def value_iteration(p, s):
    mu, old = np.zeros(len(p)), -1
    while np.max(mu - old) > 1e-12:
        old = mu.copy()
        mu[:-1] = (p * (s + mu)).sum(axis=1)[:-1]
    return list(mu[:-1])


def normalized(weights):
    weights[-1] = np.eye(len(weights))[-1]
    return weights / weights.sum(axis=1, keepdims=True)


@wrong("21-kernel", "cost of the move is left out")
def step_cost_left_out(p, s, guess):
    return normalized(p * np.append(guess, 0))


@wrong("21-kernel", "at the state left")
def guess_down_the_column(p, s, guess):
    return normalized(p * (s + np.append(guess, 0)[:, None]))


@wrong("21-kernel", "only if it is exact")
def divided_by_the_guess(p, s, guess):
    return np.vstack([(p * (s + np.append(guess, 0)))[:-1] / guess[:, None], p[-1]])


@right("21-kernel")
def row_by_row(p, s, guess):
    q, ahead = p.copy(), [*guess, 0]
    for i in range(len(guess)):
        q[i] = p[i] * (s[i] + ahead) / (p[i] @ s[i] + p[i] @ ahead)
    return q


@wrong("21-score", "The weight lags")
def pays_before_weighting(path, p, q, s):
    total, weight = 0, 1
    for move in pairwise(path):
        total += weight * s[move]
        weight *= p[move] / q[move]
    return total


@wrong("21-score", "without the earlier ones")
def one_ratio_each(path, p, q, s):
    return sum(s[move] * p[move] / q[move] for move in pairwise(path))


@right("21-score")
def backwards(path, p, q, s):
    score = 0
    for move in reversed(list(pairwise(path))):
        score = p[move] / q[move] * (s[move] + score)
    return score


def mean_squares(p, q, s):
    mu = np.append(value_iteration(p, s), 0)
    k = p[:-1] ** 2 / q[:-1]
    return solve(k[:, :-1], (k * (s * (s + 2 * mu))[:-1]).sum(axis=1)), mu


@wrong("21-variance", "mean square")
def mean_not_subtracted(p, q, s):
    return mean_squares(p, q, s)[0]


@wrong("21-variance", "not by q")
def carried_by_the_proposal(p, q, s):
    mu = mean_squares(p, q, s)[1]
    first = (p[:-1] ** 2 / q[:-1] * (s + mu)[:-1] ** 2).sum(axis=1) - mu[:-1] ** 2
    return solve(q[:-1, :-1], first)


@right("21-variance")
def from_the_second_moment(p, q, s):
    squares, mu = mean_squares(p, q, s)
    return squares - mu[:-1] ** 2


def one_round(p, s, guess, n_samples, rng, weighted=True):
    """All the paths at once."""
    q, d = row_by_row(p, s, guess), len(guess)
    x = np.repeat(np.arange(d), n_samples)
    weights, scores = np.ones(len(x)), np.zeros(len(x))
    while (x < d).any():
        y = (rng.random((len(x), 1)) >= q.cumsum(axis=1)[x, :-1]).sum(axis=1)
        weights *= p[x, y] / q[x, y] if weighted else 1
        scores += weights * s[x, y] * (x < d)
        x = y
    return scores.reshape(d, -1).mean(axis=1)


@wrong("21-iteration", "and weights them")
def no_weights(p, s, guess, floor, n_rounds, n_samples, rng):
    for _ in range(n_rounds):
        guess = one_round(p, s, guess, n_samples, rng, weighted=False).clip(floor)
    return guess


@wrong("21-iteration", "forget the scores of earlier rounds")
def averages_all_rounds(p, s, guess, floor, n_rounds, n_samples, rng):
    rounds = []
    for _ in range(n_rounds):
        rounds.append(one_round(p, s, guess, n_samples, rng))
        guess = np.mean(rounds, axis=0).clip(floor)
    return guess


@wrong("21-iteration", "floor applies")
def no_floor(p, s, guess, floor, n_rounds, n_samples, rng):
    return vectorized(p, s, guess, 0, n_rounds, n_samples, rng)


@right("21-iteration")
def vectorized(p, s, guess, floor, n_rounds, n_samples, rng):
    for _ in range(n_rounds):
        guess = one_round(p, s, guess, n_samples, rng).clip(floor)
    return guess


@wrong("21-projection", "floor is not applied")
def fit_alone(basis, states, means, floor):
    return basis @ np.linalg.pinv(basis[states]) @ means


@wrong("21-projection", "not orthonormal")
def inner_products(basis, states, means, floor):
    return np.maximum(basis @ (basis[states].T @ means), floor)


@right("21-projection")
def normal_equations(basis, states, means, floor):
    rows = basis[states]
    return [max(x, floor) for x in basis @ np.linalg.inv(rows.T @ rows) @ rows.T @ means]


@right("21-costs")
def with_a_global_named_series(p, s):
    d = len(p) - 1
    return np.linalg.solve(np.eye(d) - p[:d, :d], (p * s).sum(1)[:d])


series = with_a_global_named_series(np.array([[0.5, 0.5], [0, 1]]), np.ones((2, 2)))


@right("21-kernel")
def last_row_like_the_others(p, s, guess):
    weights = p * (s + np.append(guess, 0))
    return weights / weights.sum(axis=1, keepdims=True)


@wrong("21-iteration", "after each round")
def floor_at_the_end(p, s, guess, floor, n_rounds, n_samples, rng):
    return vectorized(p, s, guess, 0, n_rounds, n_samples, rng).clip(floor)


@wrong("21-iteration", "kernel of one guess")
def guess_updated_state_by_state(p, s, guess, floor, n_rounds, n_samples, rng):
    guess = guess.astype(float)
    for i in [*range(len(guess))] * n_rounds:
        guess[i] = max(one_round(p, s, guess, n_samples, rng)[i], floor)
    return guess


@right("21-iteration")
def move_by_move(p, s, guess, floor, n_rounds, n_samples, rng):
    def score(i, q):
        total, weight = 0, 1
        while i < len(p) - 1:
            j = rng.choice(len(p), p=q[i])
            weight *= p[i, j] / q[i, j]
            total, i = total + weight * s[i, j], j
        return total

    for _ in range(n_rounds):
        q = row_by_row(p, s, guess)
        means = [np.mean([score(i, q) for _ in range(n_samples)]) for i in range(len(guess))]
        guess = [max(mean, floor) for mean in means]
    return guess


@wrong("21-projection", "before the fit")
def means_raised_first(basis, states, means, floor):
    return normal_equations(basis, states, np.maximum(means, floor), floor)


@wrong("21-kernel", "expected")
def guess_of_the_type_of_the_costs(p, s, guess):
    return row_by_row(p, s, guess.astype(s.dtype))


@wrong("21-variance", "may be very long")
def a_thousand_moves_at_most(p, q, s):
    mu, squares = np.append(value_iteration(p, s), 0), np.zeros(len(p))
    for _ in range(1000):
        squares[:-1] = (p[:-1] ** 2 / q[:-1] * (s * (s + 2 * mu) + squares)[:-1]).sum(axis=1)
    return (squares - mu**2)[:-1]
