import statistics

import numpy as np

from tests.answers import right, wrong


@wrong("24-standard-error", "Without replacement")
def permutes(data, statistic, n_resamples, rng):
    return np.std([statistic(rng.permutation(data)) for _ in range(n_resamples)])


@wrong("24-standard-error", "error of the mean of the replicates")
def divided_by_root_b(data, statistic, n_resamples, rng):
    return by_counts(data, statistic, n_resamples, rng) / np.sqrt(n_resamples)


@right("24-standard-error")
def by_counts(data, statistic, n_resamples, rng):
    counts = rng.multinomial(len(data), np.full(len(data), 1 / len(data)), n_resamples)
    return statistics.pstdev(float(statistic(np.repeat(data, row))) for row in counts)


@wrong("24-basic", "ends are swapped")
def same_order(value, replicates, level):
    return 2 * value - np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2])


@wrong("24-basic", "percentile interval")
def percentile(value, replicates, level):
    return np.percentile(replicates, [50 - 50 * level, 50 + 50 * level])


@right("24-basic")
def by_order_statistics(value, replicates, level):
    mirrored, k = sorted(2 * value - replicates), int(len(replicates) * (1 - level) / 2)
    return [mirrored[k], mirrored[-1 - k]]


@wrong("24-studentized", "One scale serves all")
def scale_of_the_data(data, resamples, level):
    return by_order_statistics(data.mean(), resamples.mean(axis=1), level)


@wrong("24-studentized", "must be subtracted")
def quantiles_added(data, resamples, level):
    return 2 * data.mean() - np.array(row_by_row(data, resamples, level))[::-1]


@right("24-studentized")
def row_by_row(data, resamples, level):
    def error(x):
        return np.std(x, ddof=1) / np.sqrt(len(x))

    ends = [data.mean() - error(data) * (x.mean() - data.mean()) / error(x) for x in resamples]
    return tuple(np.quantile(ends, [(1 - level) / 2, (1 + level) / 2], method="weibull"))


def line(x, y):
    slope, intercept = statistics.linear_regression(x.tolist(), y.tolist())
    return intercept + slope * x


@wrong("24-wild", "moved to other points")
def residual_bootstrap(x, y, size, rng):
    return line(x, y) + rng.choice(y - line(x, y), (size, len(y)))


@wrong("24-wild", "a fair sign of its own")
def one_sign_a_resample(x, y, size, rng):
    return line(x, y) + (y - line(x, y)) * rng.choice([-1, 1], (size, 1))


@wrong("24-wild", "added to the responses")
def around_the_data(x, y, size, rng):
    return y + (y - line(x, y)) * rng.choice([-1, 1], (size, len(y)))


@right("24-wild")
def keep_or_mirror(x, y, size, rng):
    return np.where(rng.random((size, len(y))) < 0.5, y, 2 * line(x, y) - y)


def subset_errors(data, statistic, m, size, rng):
    whole = statistic(data)
    return np.array([statistic(rng.permutation(data)[:m]) - whole for _ in range(size)])


@wrong("24-subsampling", "not rescaled")
def raw_errors(data, statistic, m, rate, size, rng):
    return subset_errors(data, statistic, m, size, rng)


@wrong("24-subsampling", "without replacement")
def with_replacement(data, statistic, m, rate, size, rng):
    values = np.array([statistic(x) for x in rng.choice(data, (size, m))])
    return (m / len(data)) ** rate * (values - statistic(data))


@right("24-subsampling")
def by_shuffling(data, statistic, m, rate, size, rng):
    return m**rate * subset_errors(data, statistic, m, size, rng) / len(data) ** rate


def mean_replicate(data, statistic, n_resamples, rng):
    rows = rng.integers(len(data), size=(n_resamples, len(data)))
    return sum(statistic(data[row]) for row in rows) / n_resamples


@wrong("24-bias", "has the bias twice")
def bias_added(*args, rng):
    return mean_replicate(*args, rng)


@wrong("24-bias", "This is the bias")
def bias_alone(data, statistic, n_resamples, rng):
    return mean_replicate(data, statistic, n_resamples, rng) - statistic(data)


@right("24-bias")
def twice_minus_the_mean(data, statistic, n_resamples, rng):
    return 2 * statistic(data) - mean_replicate(data, statistic, n_resamples, rng)


@right("24-standard-error")
def statistic_of_the_data_recomputed(data, statistic, n_resamples, rng):
    errors = [statistic(rng.choice(data, len(data))) - statistic(data) for _ in range(n_resamples)]
    return np.std(errors, ddof=1)


@wrong("24-standard-error", "not from their own mean")
def root_mean_square_error(data, statistic, n_resamples, rng):
    errors = [statistic(rng.choice(data, len(data))) - statistic(data) for _ in range(n_resamples)]
    return np.sqrt(np.mean(np.square(errors)))


@wrong("24-standard-error", "Wrong law")
def last_value_never_drawn(data, statistic, n_resamples, rng):
    return np.std([statistic(rng.choice(data[:-1], len(data))) for _ in range(n_resamples)])


@right("24-wild")
def point_by_point(x, y, size, rng):
    pairs = list(zip(y, 2 * line(x, y) - y, strict=True))
    return [[pair[rng.integers(2)] for pair in pairs] for _ in range(size)]


@wrong("24-subsampling", "equally likely")
def consecutive_values(data, statistic, m, rate, size, rng):
    values = [statistic(data[i : i + m]) for i in rng.integers(len(data) - m + 1, size=size)]
    return (m / len(data)) ** rate * (np.array(values) - statistic(data))


@wrong("24-bias", "different resamples")
def twice_as_many_resamples(data, statistic, n_resamples, rng):
    return twice_minus_the_mean(data, statistic, 2 * n_resamples, rng)


@wrong("24-standard-error", "others have the same value")
def spread_over_distinct_values(data, statistic, n_resamples, rng):
    resamples = rng.choice(np.unique(data), (n_resamples, len(data)))
    return np.std([statistic(row) for row in resamples])


@wrong("24-bias", "others have the same value")
def bias_over_distinct_values(data, statistic, n_resamples, rng):
    resamples = rng.choice(np.unique(data), (n_resamples, len(data)))
    return 2 * statistic(data) - np.mean([statistic(row) for row in resamples])
