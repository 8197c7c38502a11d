import numpy as np
from scipy import special

from tests.answers import right, wrong


@wrong("19-monotone-update", "change places")
def intervals_side_by_side(x, u, up, down):
    if u < up[x]:
        return x + 1
    return x - 1 if u < up[x] + down[x] else x


@wrong("19-monotone-update", "whose length is its probability")
def overlapping_intervals(x, u, up, down):
    return x + 1 if u < up[x] else x - 1 if u < down[x] else x


@right("19-monotone-update")
def quantile_of_the_row(x, u, up, down):
    return x - 1 + np.searchsorted([down[x], 1 - up[x]], u, side="right")


def ends(update, top, noise):
    low, high = 0, top
    for u in noise:
        low, high = update(low, u), update(high, u)
    return low, high


@wrong("19-from-the-past", "drawn afresh")
def redrawn(update, top, rng):
    n = 1
    while len(values := set(ends(update, top, rng.random(n).tolist()))) > 1:
        n *= 2
    return values.pop()


@wrong("19-from-the-past", "stops where the paths meet")
def stopped_forward(update, top, rng):
    low, high = 0, top
    while low != high:
        u = rng.random()
        low, high = update(low, u), update(high, u)
    return low


@wrong("19-from-the-past", "wrong end")
def appended(update, top, rng):
    noise = [rng.random()]
    while len(values := set(ends(update, top, noise))) > 1:
        noise += rng.random(len(noise)).tolist()
    return values.pop()


@right("19-from-the-past")
def table_of_the_composed_map(update, top, rng):
    table = list(range(top + 1))
    while table[0] != table[-1]:
        u = rng.random()
        table = [table[update(x, u)] for x in range(top + 1)]
    return table[0]


def with_predictors(lower, upper, site, u, least, greatest):
    lower[site], upper[site] = u < special.expit(least), u < special.expit(greatest)
    return lower, upper


@wrong("19-envelope", "updated as a state")
def as_if_monotone(lower, upper, site, u, c):
    return with_predictors(lower, upper, site, u, c[site] @ lower, c[site] @ upper)


@wrong("19-envelope", "crossed over at every site")
def as_if_antimonotone(lower, upper, site, u, c):
    return with_predictors(lower, upper, site, u, c[site] @ upper, c[site] @ lower)


@right("19-envelope")
def center_and_radius(lower, upper, site, u, c):
    center, radius = c[site] @ (lower + upper) / 2, np.abs(c[site]) @ (upper - lower) / 2
    return with_predictors(lower, upper, site, u, center - radius, center + radius)


def race(update, top, x, rng):
    """The paths from x of the winner and of the loser, each up to its own coupling time."""
    paths = []
    for _ in range(2):
        low, high, path = 0, top, [x]
        while low != high:
            u = rng.random()
            low, high = update(low, u), update(high, u)
            path.append(update(path[-1], u))
        paths.append(path)
    return sorted(paths, key=len)


def waited(update, winner, loser, rng):
    state = winner[-1]
    for _ in range(len(loser) - len(winner)):
        state = update(state, rng.random())
    return state


@wrong("19-twin-run", "must wait for the loser")
def winner_stops_early(update, top, x, rng):
    winner, loser = race(update, top, x, rng)
    return winner[-1], loser[len(winner) - 1]


@wrong("19-twin-run", "must stop with the winner")
def loser_finishes(update, top, x, rng):
    winner, loser = race(update, top, x, rng)
    return waited(update, winner, loser, rng), loser[-1]


@right("19-twin-run")
def one_twin_after_the_other(update, top, x, rng):
    winner, loser = race(update, top, x, rng)
    return waited(update, winner, loser, rng), loser[len(winner) - 1]


def first_success(block, rng):
    while not (result := block(0, rng))[1]:
        pass
    return result[0]


@wrong("19-read-once", "just before one")
def value_of_the_success(block, rng):
    return first_success(block, rng)


@wrong("19-read-once", "first wait for a success")
def start_not_forgotten(block, rng):
    x = 0
    while not (result := block(x, rng))[1]:
        x = result[0]
    return x


def with_failures(block, n_failures, rng):
    x = first_success(block, rng)
    while n_failures:
        y, success = block(x, rng)
        if not success:
            x, n_failures = y, n_failures - 1
    return x


@wrong("19-read-once", "not 1/2 here")
def fair_coin_assumed(block, rng):
    return with_failures(block, rng.geometric(0.5) - 1, rng)


@right("19-read-once")
def failures_counted_first(block, rng):
    n_failures = 0
    while not block(0, rng)[1]:
        n_failures += 1
    return with_failures(block, n_failures, rng)


def after_steps(kernel, nu, n_steps, rng):
    laws = [nu]
    for _ in range(n_steps.max()):
        laws.append(laws[-1] @ kernel)
    return (np.cumsum(laws, axis=1)[n_steps, :-1] < rng.random((len(n_steps), 1))).sum(axis=1)


@wrong("19-murdoch-green", "must start from 0")
def geometric_from_one(matrix, epsilon, nu, n, rng):
    return after_steps((matrix - epsilon * nu) / (1 - epsilon), nu, rng.geometric(epsilon, n), rng)


@wrong("19-murdoch-green", "residual kernel")
def steps_of_the_chain(matrix, epsilon, nu, n, rng):
    return after_steps(matrix, nu, rng.geometric(epsilon, n) - 1, rng)


@right("19-murdoch-green")
def last_state_of_each_tour(matrix, epsilon, nu, n, rng):
    cumulative, draws = matrix.cumsum(axis=1)[:, :-1], []
    x = rng.choice(len(nu), p=nu)
    while len(draws) < n:
        y = cumulative[x].searchsorted(rng.random())
        if rng.random() * matrix[x, y] < epsilon * nu[y]:
            draws.append(x)
        x = y
    return draws


@wrong("19-step-back", "opposite of the backward one")
def backward_number_reused(later, p, rng):
    u = rng.random()
    return later + 1 if u < p else max(later - 1, 0), u


@wrong("19-step-back", "same transitions backwards")
def drift_reversed(later, p, rng):
    u = rng.random()
    return (later - 1, u) if u < p and later else (later + 1, rng.uniform(p, 1))


@wrong("19-step-back", "uniform on the whole interval")
def move_encoded_by_a_constant(later, p, rng):
    earlier = later + 1 if rng.random() < p else max(later - 1, 0)
    return earlier, p / 2 if later > earlier else (1 + p) / 2


@right("19-step-back")
def bayes_by_rejection(later, p, rng):
    while True:
        earlier, u, v = later + int(3 * rng.random()) - 1, rng.random(), rng.random()
        reached = earlier + 1 if u < p else max(earlier - 1, 0)
        if earlier >= 0 and reached == later and v < (p / (1 - p)) ** (earlier - later + 1):
            return earlier, u


@right("19-monotone-update")
def rises_on_equality(x, u, up, down):
    return x + 1 if u <= up[x] else x - 1 if u > 1 - down[x] else x


@wrong("19-from-the-past", "no limit")
def gives_up(update, top, rng):
    noise = [rng.random()]
    while len(set(pair := ends(update, top, noise))) > 1 and len(noise) < 1000:
        noise = rng.random(len(noise)).tolist() + noise
    return pair[0]


@wrong("19-envelope", "not its column")
def reads_the_column(lower, upper, site, u, c):
    return center_and_radius(lower, upper, site, u, c.T)


@wrong("19-twin-run", "In a tie")
def lower_value_wins_a_tie(update, top, x, rng):
    winner, loser = sorted(race(update, top, x, rng), key=lambda path: (len(path), path[-1]))
    return waited(update, winner, loser, rng), loser[len(winner) - 1]


@wrong("19-twin-run", "In a tie")
def one_twin_plays_both_parts_in_a_tie(update, top, x, rng):
    winner, loser = race(update, top, x, rng)
    loser = winner if len(winner) == len(loser) else loser
    return waited(update, winner, loser, rng), loser[len(winner) - 1]


@wrong("19-twin-run", "Wrong law")
def a_tie_is_run_again(update, top, x, rng):
    winner = loser = []
    while len(winner) == len(loser):
        winner, loser = race(update, top, x, rng)
    return waited(update, winner, loser, rng), loser[len(winner) - 1]


@wrong("19-read-once", "0 is a state like any other")
def zero_means_no_success_yet(block, rng):
    x = None
    while True:
        following, success = block(x or 0, rng)
        if success and x:
            return x
        if success or x is not None:
            x = following


@right("19-murdoch-green")
def one_choice_at_a_time(matrix, epsilon, nu, n, rng):
    residual, draws = (matrix - epsilon * nu) / (1 - epsilon), []
    for _ in range(n):
        x = rng.choice(len(nu), p=nu)
        while rng.random() > epsilon:
            x = rng.choice(len(nu), p=residual[x])
        draws.append(x)
    return draws


@wrong("19-murdoch-green", "Wrong law")
def at_most_a_hundred_steps(matrix, epsilon, nu, n, rng):
    n_steps = np.minimum(rng.geometric(epsilon, n) - 1, 100)
    return after_steps((matrix - epsilon * nu) / (1 - epsilon), nu, n_steps, rng)


@wrong("19-from-the-past", "from one restart to the next")
def old_numbers_turned_round(update, top, rng):
    noise = [rng.random()]
    while len(values := set(ends(update, top, noise))) > 1:
        noise = rng.random(len(noise)).tolist() + noise[::-1]
    return values.pop()
