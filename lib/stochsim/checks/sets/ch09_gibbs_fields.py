"""The tests of set 9: Gibbs measures and random fields."""

import numpy as np
from scipy import special, stats

from stochsim import fields
from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define

LIBRARY = ["stochsim.fields", "stochsim.mcmc"]


@define("09-energy", points=1, off_limits=LIBRARY)
def judge_ising_energy(check: Check, ising_energy: Answer) -> None:
    for shape in [(9, 14), (3, 3), (7, 4)]:
        h, spins = check.rng.uniform(0.2, 1), check.rng.choice([-1, 1], shape, p=[0.15, 0.85])
        pairs, free = (
            fields.Ising(shape, 1, periodic=periodic).energy([spins])[0]
            for periodic in (True, False)
        )
        magnet = -h * spins.sum()
        check.equal(
            check.call(ising_energy, spins, h),
            pairs + magnet,
            atol=1e-9,
            mistakes={
                "Each edge is counted twice, once from each end.": 2 * pairs + magnet,
                "The edges that wrap round the torus are missing.": free + magnet,
                "The term in h was halved along with the pairs.": pairs + magnet / 2,
                "The sign is wrong: agreement lowers the energy.": -pairs - magnet,
            },
        )


@define("09-conditional", points=1, off_limits=LIBRARY)
def judge_chance_up(check: Check, chance_up: Answer) -> None:
    for i, j in [(1, 2), (0, 0), (3, 5), (3, 1), (2, 5), (0, 4)]:
        beta, h = check.rng.uniform(0.2, 0.6), check.rng.uniform(0.2, 0.8)
        for spins in np.multiply.outer([1, -1], check.rng.choice([-1, 1], (4, 6))):
            near = sum(fields.Ising((4, 6), beta).neighbor_sums([spins]))[0, i, j]
            log_odds = 2 * beta * (near + h)
            check.equal(
                check.call(chance_up, spins, i, j, beta, h),
                special.expit(log_odds),
                mistakes={
                    "A factor 2 is missing: the spin goes from -1 to +1.": special.expit(
                        log_odds / 2
                    ),
                    "This is the probability of -1.": special.expit(-log_odds),
                    "h is part of H, so beta multiplies it too.": special.expit(
                        2 * beta * near + 2 * h
                    ),
                },
                hint="The result must not depend on the spin's own value.",
            )


@define("09-maximum-entropy", points=2, off_limits=LIBRARY)
def judge_most_spread(check: Check, most_spread: Answer) -> None:
    for sign, shift, hint in [
        (
            1,
            0,
            "The law is proportional to exp(-beta * energies), for the beta that fits the mean.",
        ),
        (-1, 0, "This mean is above that of the uniform law, so beta is negative."),
        (1, 5000, "exp overflows or underflows here. Subtract the least energy first."),
    ]:
        energies = shift + np.arange(6) + check.rng.uniform(0, 0.8, 6)
        law = special.softmax(-sign * check.rng.uniform(0.4, 0.9) * energies)
        with np.errstate(all="ignore"):
            found = check.call(most_spread, energies, law @ energies)
        check.equal(found, law, rtol=1e-4, hint=hint)


@define("09-sweep", points=3, off_limits=LIBRARY)
def judge_heat_bath_sweep(check: Check, heat_bath_sweep: Answer) -> None:
    ends = check.step(heat_bath_sweep, 0.0, starts=np.ones((300, 4, 4), int), moves=1 - 0.5**16)
    check.require(np.isin(ends, (-1, 1)).all(), "Some spins are neither -1 nor +1.")
    check.law(
        np.sum(ends > 0, axis=(1, 2)),
        stats.binom(16, 0.5),
        "the number of + spins after a sweep at beta = 0",
        hint="Every site must be redrawn, each with its own random number.",
    )
    for side, n_starts, hint in [
        (4, 1000, "Neighbours were redrawn at the same time, or the conditional law is wrong."),
        (3, 4000, "On a torus with an odd side, a colour of the chequerboard holds neighbours."),
    ]:
        model = fields.Ising((side, side), check.rng.uniform(0.3, 0.34))
        states, law = model.exact_law()
        starts = states[check.rng.choice(len(law), n_starts, p=law)].astype(int)
        ends = check.step(heat_bath_sweep, model.beta, starts=starts, moves=(0.3, 1))
        unlike, found = ((model.energy(s) / 2 + side**2).astype(int) for s in (states, ends))
        check.law(
            found,
            np.bincount(unlike, law),
            f"the number of unlike neighbours after a sweep from equilibrium, on side {side}",
            hint=hint,
        )


@define("09-denoising", points=3, off_limits=LIBRARY)
def judge_restore(check: Check, restore: Answer) -> None:
    beta, eps = check.rng.uniform(0.38, 0.42), check.rng.uniform(0.2, 0.24)
    noisy = np.array([[1, -1, 1], [-1, 1, -1]]) * check.rng.choice([-1, 1])
    prior = fields.Ising((2, 3), beta, periodic=False)
    states = prior.exact_law()[0]
    changed, energy = np.sum(states != noisy, axis=(1, 2)), prior.energy(states)
    wrapped = -sum(np.sum(states * np.roll(states, 1, k), axis=(1, 2)) for k in (1, 2))
    odds = special.logit(eps) * changed
    log_laws = {
        None: odds - beta * energy,
        "The log odds of the data are doubled: they are log((1 - eps) / eps).": (
            2 * odds - beta * energy
        ),
        "The data are used only as a start. They belong in every update.": -beta * energy,
        "The neighbours count for 2 * beta in the log odds.": odds - beta * energy / 2,
        "The picture does not wrap round.": odds - beta * wrapped,
    }
    # After 12 sweeps in any order, what remains of the start is far too small to be seen.
    ends = check.numbers(check.repeat(restore, noisy, beta, eps, 12, times=1200), (1200, 2, 3))
    check.require(np.isin(ends, (-1, 1)).all(), "Some pixels are neither -1 nor +1.")
    for what, exact, found in [
        ("the number of unlike neighbours", (energy + 7) / 2, (prior.energy(ends) + 7) / 2),
        ("the number of pixels changed", changed, np.sum(ends != noisy, axis=(1, 2))),
    ]:
        laws = {k: np.bincount(exact.astype(int), special.softmax(v)) for k, v in log_laws.items()}
        check.law(found, laws.pop(None), what, mistakes=laws)


@define("09-pseudo-likelihood", points=2, off_limits=LIBRARY)
def judge_fit_beta(check: Check, fit_beta: Answer) -> None:
    def fitted(spins, periodic):
        near = sum(fields.Ising(spins.shape, 1, periodic=periodic).neighbor_sums([spins]))[0]
        return fields.fit_pseudo_likelihood(spins > 0, [2 * near], trials=1).coefficients[0]

    for shape, beta in [((24, 30), 0.25), ((18, 21), 0.35), ((30, 30), 0.42), ((5, 100), 0.35)]:
        model = fields.Ising(shape, beta)
        spins = np.ones(shape, int)
        for _ in range(30):  # any array will do, so equilibrium is not needed
            for color in (0, 1):
                up = (
                    check.rng.logistic(size=shape) < 2 * beta * sum(model.neighbor_sums([spins]))[0]
                )
                spins = np.where(np.indices(shape).sum(axis=0) % 2 == color, 2 * up - 1, spins)
        truth = fitted(spins, True)
        check.equal(
            check.call(fit_beta, spins),
            truth,
            atol=1e-3,
            mistakes={
                "This is 2 * beta: the log odds are 2 * beta times the neighbours' sum.": 2 * truth,
                "The neighbours across the edges of the torus are missing.": fitted(spins, False),
            },
            hint="Each factor is the probability of the spin that was seen, given all four "
            "neighbours.",
        )
