import numpy as np
from scipy import special, stats

from tests.answers import right, wrong


@wrong("11-responsibilities", "weights are missing")
def weights_dropped(y, weights, means, stds):
    return special.softmax(stats.norm.logpdf(y[:, None], means, stds), axis=1)


@wrong("11-responsibilities", "underflows")
def plain_densities(y, weights, means, stds):
    terms = weights * stats.norm.pdf(y[:, None], means, stds)
    return terms / terms.sum(axis=1, keepdims=True)


@wrong("11-responsibilities", "factor 1 / std")
def exponent_alone(y, weights, means, stds):
    return special.softmax(np.log(weights) - ((y[:, None] - means) / stds) ** 2 / 2, axis=1)


@right("11-responsibilities")
def by_ratios(y, weights, means, stds):
    rows = [np.log(weights) + stats.norm.logpdf(point, means, stds) for point in y]
    return [[1 / np.exp(row - own).sum() for own in row] for row in rows]


@wrong("11-m-step", "own count")
def divided_by_n(y, shares):
    means = np.mean(shares * y[:, None], axis=0)
    return shares.mean(axis=0), means, np.mean(shares * (y[:, None] - means) ** 2, axis=0)


@wrong("11-m-step", "not by one less")
def unbiased_variances(y, shares):
    counts = shares.sum(axis=0)
    means = y @ shares / counts
    return counts / len(y), means, np.sum(shares * (y[:, None] - means) ** 2, 0) / (counts - 1)


@right("11-m-step")
def weighted_averages(y, shares):
    means = [np.average(y, weights=w) for w in shares.T]
    return shares.mean(axis=0), means, [np.cov(y, aweights=w, ddof=0) for w in shares.T]


@wrong("11-censored", "not the square of the mean")
def mean_imputation(y, limit, mean, std):
    c = (limit - mean) / std
    filled = np.where(y < limit, y, mean + std * stats.norm.pdf(c) / stats.norm.sf(c))
    return filled.mean(), filled.std()


@wrong("11-censored", "are dropped")
def complete_cases(y, limit, mean, std):
    return y[y < limit].mean(), y[y < limit].std()


@right("11-censored")
def by_raw_moments(y, limit, mean, std):
    c, seen = (limit - mean) / std, y[y < limit]
    h, k = stats.norm.pdf(c) / stats.norm.sf(c), len(y) - len(seen)
    first = (seen.sum() + k * (mean + std * h)) / len(y)
    second = (seen @ seen + k * (mean**2 + std**2 + std * h * (mean + limit))) / len(y)
    return first, np.sqrt(second - first**2)


def posterior_of_b(y, p, a, b):
    top = p * stats.norm.pdf(y, b)
    return top / (top + (1 - p) * stats.norm.pdf(y, a))


@wrong("11-information", "complete information")
def labels_taken_as_known(y, p, a, b):
    w = posterior_of_b(y, p, a, b)
    return np.diag([np.sum(1 - w), np.sum(w)])


@wrong("11-information", "scores are correlated")
def diagonal_only(y, p, a, b):
    w = posterior_of_b(y, p, a, b)
    return np.diag([(1 - w) @ (1 - w * (y - a) ** 2), w @ (1 - (1 - w) * (y - b) ** 2)])


@right("11-information")
def by_differences(y, p, a, b):
    def f(shift):
        terms = (1 - p) * stats.norm.pdf(y, a + shift[0]) + p * stats.norm.pdf(y, b + shift[1])
        return np.log(terms).sum()

    h = 1e-4 * np.eye(2)
    return [[(f(u - v) + f(v - u) - f(u + v) - f(-u - v)) / 4e-8 for u in h] for v in h]


@wrong("11-stochastic-step", "already lasted")
def drawn_from_the_model(mean, times, failed, rng):
    return np.where(failed, times, rng.exponential(mean, len(times))).mean()


@wrong("11-stochastic-step", "One draw is shared")
def one_draw_for_all(mean, times, failed, rng):
    return np.where(failed, times, times + rng.exponential(mean)).mean()


@right("11-stochastic-step")
def by_rejection(mean, times, failed, rng):
    total = times[failed].sum()
    for time in times[~failed]:
        while (life := rng.exponential(mean)) < time:
            continue
        total += life
    return total / len(times)


@wrong("11-weighted-step", "divided by the proposal")
def proposal_forgotten(counts, z, mu):
    weights = special.softmax(counts * z - np.exp(z) - (z - mu) ** 2 / 2, axis=0)
    return np.sum(weights * z, axis=0).mean()


@wrong("11-weighted-step", "on the log scale")
def weights_overflow(counts, z, mu):
    weights = np.exp(counts * z - np.exp(z))
    return np.mean(np.sum(weights * z, axis=0) / weights.sum(axis=0))


@right("11-weighted-step")
def site_by_site(counts, z, mu):
    levels = []
    for count, column in zip(counts, z.T, strict=True):
        logs = stats.poisson.logpmf(count, np.exp(column))
        levels.append(np.average(column, weights=np.exp(logs - logs.max())))
    return sum(levels) / len(levels)


@wrong("11-responsibilities", "underflows")
def far_points_given_to_one_component(y, weights, means, stds):
    shares = np.array(by_ratios(y, weights, means, stds))
    far = np.abs(y[:, None] - means).min(axis=1) > 100
    shares[far] = shares[far].round()
    return shares


@wrong("11-m-step", "the variances")
def variances_with_a_floor(y, shares):
    weights, means, variances = weighted_averages(y, shares)
    return weights, means, np.add(variances, 1e-6)


@wrong("11-weighted-step", "column by column")
def one_shift_for_all_the_columns(counts, z, mu):
    logs = counts * z - np.exp(z)
    weights = np.exp(logs - logs.max())
    return np.mean(np.sum(weights * z, axis=0) / weights.sum(axis=0))


@right("11-censored")
def filled_into_a_copy_of_y(y, limit, mean, std):
    above, spread = stats.truncnorm.stats((limit - mean) / std, np.inf, mean, std)
    filled = y.copy()
    filled[y == limit] = above
    return filled.mean(), np.sqrt(filled.var() + np.mean(y == limit) * spread)


@right("11-stochastic-step")
def completed_in_a_copy_of_the_times(mean, times, failed, rng):
    lives = times.copy()
    lives[~failed] = times[~failed] + rng.exponential(mean, np.sum(~failed))
    return lives.mean()
