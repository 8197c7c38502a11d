"""The tests of set 8: Output analysis."""

import numpy as np
from scipy import signal

from stochsim import Estimate, mcmc
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define
from stochsim.mcmc import output


@define("08-replications", points=1, off_limits=["stochsim.mcmc"])
def judge_replicated(check: Check, replicated: Answer) -> None:
    for n_chains, warm_up in [(12, int(check.rng.integers(3, 9))), (3, 0)]:
        draws = check.rng.normal(size=(60, n_chains)).cumsum(axis=0)
        truth, kept = output.replications(draws, warm_up=warm_up), draws[warm_up:]
        mean, error = check.call(replicated, draws, warm_up, parts=2)
        check.equal(
            mean,
            truth.value,
            "the mean",
            mistakes={
                "The warm-up was not dropped.": draws.mean(),
                "Whole chains were dropped: time runs along axis 0.": draws[:, warm_up:].mean(),
            },
        )
        pooled = "The draws of a chain are dependent. Only the averages of the chains are not."
        check.equal(
            error,
            truth.std_error,
            "the standard error",
            mistakes={
                pooled: kept.std(ddof=1) / np.sqrt(kept.size),
                "Use the divisor m - 1: ddof=1.": truth.std_error * np.sqrt(1 - 1 / n_chains),
            },
            hint="Treat the average of each column as one independent draw.",
        )


@define("08-batch-means", points=1, off_limits=["stochsim.mcmc"])
def judge_batch_error(check: Check, batch_error: Answer) -> None:
    for n_batches, length in [(int(check.rng.integers(10, 20)), 150), (4, 25)]:
        x = signal.lfilter([1], [1, -0.9], check.rng.normal(size=n_batches * length))
        error = output.batch_means(x, n_batches).std_error
        check.equal(
            check.call(batch_error, x, n_batches),
            error,
            mistakes={
                "The batches are interleaved: each must hold consecutive draws.": (
                    output.replications(x.reshape(-1, n_batches)).std_error
                ),
                "n_batches is their number, not their length.": (
                    output.batch_means(x, length).std_error
                ),
                "Divide by the root of the number of batches, not of draws.": error / length**0.5,
                "Use the divisor m - 1: ddof=1.": error * np.sqrt(1 - 1 / n_batches),
            },
        )


@define("08-effective-size", points=2, off_limits=["stochsim.mcmc"])
def judge_effective_size(check: Check, effective_size: Answer) -> None:
    for memory, n in [(0.8, 1500), (-0.4, 1001)]:
        x = 3 + signal.lfilter([1], [1, -memory], check.rng.normal(size=n))
        rho = output.autocorrelation(x, n - 1)
        stop = next(k for k in range(0, n - 1, 2) if rho[k] + rho[k + 1] <= 0)
        total, positive = rho[1:stop].sum(), rho[1 : np.argmax(rho <= 0)].sum()
        check.equal(
            check.call(effective_size, x),
            n / (1 + 2 * total),
            mistakes={
                "The factor 2 is missing: each lag counts forwards and backwards.": n / (1 + total),
                "Lag 0 must count only once.": n / (3 + 2 * total),
                "This is the autocorrelation time; divide n by it.": 1 + 2 * total,
                "Stop at a pair whose sum is not positive, not at one lag.": n / (1 + 2 * positive),
            },
            hint="Centre x, divide by n at every lag, and add the lags 1 to 2K - 1.",
        )


@define("08-r-hat", points=2, off_limits=["stochsim.mcmc"])
def judge_split_r_hat(check: Check, split_r_hat: Answer) -> None:
    def ratio(chains):
        between = chains.mean(axis=0).var(ddof=1) / chains.var(axis=0, ddof=1).mean()
        return np.sqrt(1 - 1 / len(chains) + between)

    for n_steps, n_chains in [(200, 4), (50, 3)]:
        drift = np.linspace(0, 4, n_steps)[:, None]
        draws = drift + check.rng.normal(size=(n_steps, n_chains))
        check.equal(
            check.call(split_r_hat, draws),
            output.r_hat(draws, ranks=False),
            mistakes={
                "The chains were not split, so their common drift is unseen.": ratio(draws),
                "This reshape separates even steps from odd ones, not the two halves.": (
                    ratio(draws.reshape(n_steps // 2, -1))
                ),
            },
            hint="Both variances have ddof=1, and m is the length of a half.",
        )


@define("08-tours", points=2, off_limits=["stochsim.mcmc"])
def judge_from_tours(check: Check, from_tours: Answer) -> None:
    for n_tours in (200, 300):
        # A saw-tooth: each tour climbs 1, 2, 3, ... The first and the last are cut short.
        lengths = check.rng.geometric(0.2, n_tours)
        tours = [np.arange(1.0, length + 1) for length in lengths]
        x = np.concatenate([[7, 8, 9], *tours, [1, 2]])
        sums, times = lengths * (lengths + 1) / 2, np.flatnonzero(x == 1)
        truth = Estimate.from_ratio(sums, lengths)
        mean, error = check.call(from_tours, x, x == 1, parts=2)
        check.equal(
            mean,
            truth.value,
            "the estimate",
            mistakes={
                "This is a mean of ratios. A long tour must weigh more.": np.mean(sums / lengths),
                "The incomplete tours at both ends must be dropped.": x.mean(),
                "The last tour is incomplete, and must be dropped.": x[times[0] :].mean(),
            },
        )
        check.equal(
            error,
            truth.std_error,
            "the standard error",
            rtol=1 / n_tours,
            mistakes={
                "The lengths are random too: use the spread of sum - estimate * length.": (
                    Estimate.from_samples(sums).std_error / lengths.mean()
                ),
                "Divide by the mean length of a tour.": truth.std_error * lengths.mean(),
            },
        )


@define("08-regeneration", points=3, off_limits=["stochsim.mcmc"])
def judge_marked_step(check: Check, marked_step: Answer) -> None:
    q = np.array([0.45, 0.3, 0.25])
    w = np.array([1, check.rng.uniform(1.8, 2.2), check.rng.uniform(4, 5)])
    f, kernel = 3 * q * w, mcmc.metropolis_matrix(np.log(q * w), [q] * 3)
    for x in (1, 2):
        results = check.repeat(marked_step, x, f, q, times=2000)
        ends, marks = check.numbers(results, (2000, 2)).T
        check.law(ends, kernel[x], f"the step from {x}", hint="Accept with min(1, w[y] / w[x]).")
        accepted, chance = q * np.minimum(1, w / w[x]), 1 / np.minimum(w, w[x])
        check.probability(
            marks,
            1 / w[x],
            f"a step from {x} regenerates",
            mistakes={
                "A rejection is never a regeneration.": kernel[x] @ chance,
                "Only some of the accepted steps are regenerations.": accepted.sum(),
                "An accepted candidate that equals x can regenerate too. Or the chance of a mark "
                "is not divided by that of the acceptance.": (1 - q[x]) / w[x],
            },
        )
        hint = "The mark must depend on the new state as well as on the old one."
        check.law(ends[marks == 1], q, f"the regenerations from {x}", hint=hint)


@define("08-brockwell-kadane", points=2, off_limits=["stochsim.mcmc"])
def judge_restart_step(check: Check, restart_step: Answer) -> None:
    f, q, c = np.array([1.0, 4, 5]), np.array([0.7, 0.2, 0.1]), check.rng.uniform(9, 11)
    P, overlap = mcmc.metropolis_matrix(np.log(f), (1 - np.eye(3)) / 2), np.minimum(f, c * q)
    chance, fresh = overlap / f, overlap / overlap.sum()

    def replace(law):
        return np.diag(1 - chance) + np.outer(chance, law)

    check.kernel(
        restart_step,
        P,
        f,
        q,
        c,
        states=[0, 1, 2],
        matrix=P @ replace(fresh),
        n=1000,
        mistakes={
            "The fresh draw is from q. It must give back the mass taken away.": P @ replace(q),
            "The chance of a restart is computed at x instead of y.": (
                (1 - chance)[:, None] * P + np.outer(chance, fresh)
            ),
        },
        hint="In equilibrium, the mass min(f, c q) is taken away from each state.",
    )


@define("08-breyer-roberts", points=2, off_limits=["stochsim.mcmc"])
def judge_offered_step(check: Check, offered_step: Answer) -> None:
    a, q = check.rng.uniform(0.5, 0.6), np.array([0.1, 0.3, 0.6])
    P = np.array([[a, 0.25, 0.75 - a], [0.15, 0.25, 0.6], [0.3, 0.5, 0.2]])

    def kernel(w, z):
        kept = P * (1 - np.minimum(1, w[:, [z]] / w))
        return kept + np.outer(1 - kept.sum(axis=1), np.eye(3)[z])

    for z in (2, 1):
        check.kernel(
            offered_step,
            z,
            P,
            q,
            states=[0, 1, 2],
            matrix=kernel(P / q, z),
            n=600,
            mistakes={
                "The ratio is upside down.": kernel(q / P, z),
                "The law q of the candidate is missing from the ratio.": kernel(P, z),
            },
            hint="Exchanging y and z is a Metropolis move for the law P[x, y] * q[z].",
        )


@define("08-antithetic", points=2, off_limits=["stochsim.mcmc", "stochsim.montecarlo"])
def judge_antithetic_queue(check: Check, antithetic_queue: Answer) -> None:
    p, n_steps, n_pairs = check.rng.uniform(0.51, 0.55), 5, 150
    # The exact law of a pair: U brings a customer to the second queue, to both, or to the first.
    cases = np.indices([3] * n_steps).reshape(n_steps, -1)
    masses = np.array([1 - p, 2 * p - 1, 1 - p])[cases].prod(axis=0)
    walks = np.where([cases > 0, cases < 2], 1, -1).cumsum(axis=1)
    queues = walks - np.minimum(np.minimum.accumulate(walks, axis=1), 0)
    averages = queues.mean(axis=1)
    truth = masses @ averages[0]
    variance = masses @ (averages.mean(axis=0) - truth) ** 2
    if_independent = masses @ (averages[0] - truth) ** 2 / 2
    check.estimator(
        antithetic_queue,
        p,
        n_steps,
        n_pairs,
        truth=truth,
        std=np.sqrt(variance / n_pairs),
        runs=600,
        mistakes={
            "The average is over X_1, ..., X_n, without X_0.": truth * n_steps / (n_steps + 1),
            "The queue must not become negative.": masses @ walks[0].mean(axis=0),
        },
        error_bar_mistakes={
            "The two queues of a pair are dependent: average each pair first.": (
                np.sqrt(if_independent / variance)
            ),
        },
        spread_hint="The second queue must use 1 - U, for the same U as the first.",
    )
