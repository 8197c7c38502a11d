"""The tests of set 2: Random variates."""

import numpy as np
from scipy import stats

from stochsim.checks.check import Check
from stochsim.checks.registry import Answer, define


@define("02-disc", points=1, off_limits=["stochsim.variates"])
def judge_disc(check: Check, disc: Answer) -> None:
    x, y = check.sample(disc, n=20_000, shape=(2,), allow=["uniform"]).T
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    check.law(
        radius,
        stats.powerlaw(2),
        "the distance to the centre",
        mistakes={"The radius is uniform, but its square should be.": stats.uniform()},
    )
    check.law(
        angle,
        stats.uniform(-np.pi, 2 * np.pi),
        "the angle",
        mistakes={"Only a quarter of the disc is covered.": stats.uniform(0, np.pi / 2)},
    )
    check.independent(
        radius, angle, "the radius and the angle", hint="They share a uniform number."
    )


@define("02-product-law", points=1, off_limits=["stochsim.variates"])
def judge_product_law(check: Check, product_law: Answer) -> None:
    rate = check.rng.uniform(1.5, 3)
    first, second = stats.uniform().cdf, stats.expon(scale=1 / rate).cdf
    check.law(
        check.sample(product_law, rate, n=20_000, allow=["uniform"]),
        lambda x: first(x) * second(x),
        "the draws",
        mistakes={
            "The rate was used as a scale.": lambda x: first(x) * second(x / rate**2),
            "A minimum multiplies the tails.": lambda x: 1 - (1 - first(x)) * (1 - second(x)),
            "Both factors share one uniform number.": lambda x: np.minimum(first(x), second(x)),
        },
    )


@define("02-box-muller", points=1, off_limits=["stochsim.variates", "scipy.stats"])
def judge_normal_pairs(check: Check, normal_pairs: Answer) -> None:
    x, y = check.sample(normal_pairs, n=20_000, shape=(2,), allow=["uniform"]).T
    check.law(
        np.hypot(x, y),
        stats.rayleigh(),
        "the distance to the origin",
        hint="The two columns share one radius and one angle.",
        mistakes={
            "The square root is missing from the radius.": stats.expon(scale=2),
            "The factor 2 is missing under the root.": stats.rayleigh(scale=0.5**0.5),
        },
    )
    hint = "Take the cosine and the sine of one angle, uniform on a whole turn."
    check.law(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi), "the angle", hint=hint)
    check.independent(np.hypot(x, y), np.arctan2(y, x), "the radius and the angle")


@define("02-first-pair", points=1, off_limits=["stochsim.variates"])
def judge_first_pair(check: Check, first_pair: Answer) -> None:
    x, y = check.sample(first_pair, n=20_000, shape=(2,), allow=["uniform"]).T
    check.law(
        x,
        stats.uniform(),
        "X",
        mistakes={"The factor x belongs to the law of Y given X.": stats.powerlaw(2)},
    )
    check.law(
        x * y,
        stats.expon(),
        "X * Y",
        hint="Given X, the rate of Y is X, so its mean is 1 / X. It needs a fresh uniform number.",
    )
    check.independent(x, x * y, "X and X * Y", hint="Each stage needs a fresh uniform number.")


@define("02-second-pair", points=2, off_limits=["stochsim.variates"])
def judge_second_pair(check: Check, second_pair: Answer) -> None:
    x, y = check.sample(second_pair, n=20_000, shape=(2,), allow=["uniform"]).T
    check.require(((x >= 0) & (x <= 1)).all(), "X leaves [0, 1].", "The columns are X, then Y.")
    check.law(y, stats.expon(), "Y")
    kept = y > 0.05  # below this, a correct X can underflow to 0
    level = x[kept] ** y[kept]
    check.law(level, stats.uniform(), "X ** Y", hint="Solve x ** Y = U for x, with a fresh U.")
    check.independent(
        y[kept], level, "Y and X ** Y", hint="Each stage needs a fresh uniform number."
    )


@define("02-third-pair", points=2, off_limits=["stochsim.variates"])
def judge_third_pair(check: Check, third_pair: Answer) -> None:
    allow = ["uniform", "exponential", "normal"]
    x, y = check.sample(third_pair, n=20_000, shape=(2,), allow=allow).T
    check.law(
        x,
        stats.weibull_min(0.5),
        "X",
        mistakes={
            "It is the root of X that is exponential.": stats.expon(),
            "Integrating Y out leaves a factor 1 / sqrt(x).": stats.gengamma(2, 0.5),
        },
    )
    hint = "Given X, the variance of Y is 1 / X. NumPy asks for the standard deviation."
    check.law(y * np.sqrt(x), stats.norm(), "Y * sqrt(X)", hint=hint)
    check.independent(x, y * np.sqrt(x), "X and Y * sqrt(X)", hint=hint)


@define("02-normal-rejection", points=2, off_limits=["stochsim.variates"])
def judge_accept_normal(check: Check, accept_normal: Answer) -> None:
    for rate in (1.0, check.rng.uniform(1.4, 1.8)):
        y = check.rng.laplace(scale=1 / rate, size=30_000)
        accepted = check.numbers(check.run(accept_normal, y, rate, allow=["uniform"]), y.shape)
        check.require(np.isin(accepted, [0, 1]).all(), "Return True or False for each proposal.")
        best = rate * np.sqrt(np.pi / 2) * np.exp(-(rate**2) / 2)
        too_small = "The bound M is too small, so the envelope cuts into the target."
        too_large = "The bound M is larger than it needs to be, or the ratio is not f / (M g)."
        hint = too_small if accepted.mean() > best else too_large
        check.probability(accepted, best, f"a proposal of rate {rate:.3g} is accepted", hint=hint)
        check.law(y[accepted == 1], stats.norm(), "the accepted values")


@define("02-poisson-geometric", points=2, off_limits=["stochsim.variates"])
def judge_small_poisson(check: Check, small_poisson: Answer) -> None:
    mean = check.rng.uniform(0.6, 0.75)
    x = check.sample(small_poisson, mean, n=20_000, allow=["uniform", "geometric"])
    check.require(x.min() == 0, "The value 0 never occurs.", "rng.geometric starts at 1, not at 0.")
    check.law(
        x,
        stats.poisson(mean),
        "the draws",
        mistakes={
            "rng.geometric takes the probability of stopping, 1 - mean.": stats.poisson(1 - mean),
            "No proposal is ever rejected.": stats.geom(1 - mean, loc=-1),
        },
    )


@define("02-poisson-waits", points=2, off_limits=["stochsim.variates"])
def judge_poisson_from_waits(check: Check, poisson_from_waits: Answer) -> None:
    for mean in (check.rng.uniform(0.3, 0.7), check.rng.uniform(6, 10)):
        check.law(
            check.sample(poisson_from_waits, mean, n=10_000, allow=["exponential"]),
            stats.poisson(mean),
            f"the draws of mean {mean:.3g}",
            mistakes={
                "The wait that overshoots was counted too.": stats.poisson(mean, loc=1),
                "NumPy's exponential takes a mean, not a rate.": stats.poisson(1 / mean),
            },
        )


@define("02-gaussian-vector", points=2, off_limits=["stochsim.variates"])
def judge_gaussian(check: Check, gaussian: Answer) -> None:
    mean, a = check.rng.uniform(-3, 3, 3), check.rng.uniform(1.5, 2.5)
    regular = np.array([[1, a, -1], [a, a**2 + 1, 2 - a], [-1, 2 - a, 6]])
    singular = np.array([[4.0, 2, 6], [2, 2, 4], [6, 4, 10]])  # X3 - X1 - X2 is constant
    directions = {"X2": [0, 1, 0], "X1": [1, 0, 0], "X3": [0, 0, 1], "X1 - X2": [1, -1, 0]}
    directions |= {"X1 + X3": [1, 0, 1], "X2 - X3": [0, 1, -1]}
    for covariance in (regular, singular):
        x = check.sample(gaussian, mean, covariance, n=20_000, shape=(3,), allow=["normal"])
        factor = np.linalg.cholesky(covariance + 1e-9 * np.eye(3))
        mistakes = {
            "The factor is transposed: A.T @ A is not A @ A.T.": factor.T @ factor,
            "The covariance was used in place of its square root.": covariance @ covariance,
        }
        for name, w in directions.items():
            law, *wrong = (
                stats.norm(mean @ w, np.sqrt(w @ matrix @ w))
                for matrix in (covariance, *mistakes.values())
            )
            check.law(
                x @ w,
                law,
                name,
                mistakes=dict(zip(mistakes, wrong, strict=True)),
                hint="Check that A @ A.T is the covariance, and that each row is mean + A @ z.",
            )
    check.require(np.std(x @ [-1, -1, 1]) < 0.01, "X3 - X1 - X2 varies, but has variance 0.")
    # Rounding makes some of the zero eigenvalues of these matrices negative.
    for factor in check.rng.standard_normal((10, 4, 2)):
        x = check.run(gaussian, np.zeros(4), factor @ factor.T, 5, allow=["normal"])
        check.numbers(x, (5, 4))


@define("02-signed-mixture", points=2, off_limits=["stochsim.variates"])
def judge_signed_exponentials(check: Check, signed_exponentials: Answer) -> None:
    a, b = check.rng.uniform(1, 1.5), check.rng.uniform(3, 4)
    slow, fast = stats.expon(scale=1 / a), stats.expon(scale=1 / b)
    check.law(
        check.sample(signed_exponentials, a, b, n=20_000, allow=["uniform"]),
        lambda x: (b * slow.cdf(x) - a * fast.cdf(x)) / (b - a),
        "the draws",
        mistakes={
            "The negative term was ignored.": slow,
            "The rejected proposals were kept instead of the accepted ones.": fast,
            "The weights lost their sign.": lambda x: (b * slow.cdf(x) + a * fast.cdf(x)) / (a + b),
        },
    )


@define("02-larger-density", points=3, off_limits=["stochsim.variates"])
def judge_larger_density(check: Check, larger_density: Answer) -> None:
    epsilon = check.rng.uniform(0.6, 0.9)
    crossing = 4 / 3 * np.log(4 / epsilon)
    f, g = stats.expon().cdf, stats.expon(scale=4).cdf

    def pieced(weight):
        """The law that is f up to the crossing and weight * g after it."""
        total = f(crossing) + weight * (1 - g(crossing))
        return lambda x: (
            (f(np.minimum(x, crossing)) + weight * np.maximum(g(x) - g(crossing), 0)) / total
        )

    check.law(
        check.sample(larger_density, epsilon, n=30_000, allow=["uniform", "exponential"]),
        pieced(epsilon),
        "the draws",
        mistakes={
            "The odds of f to g should be 1 to epsilon.": pieced(epsilon / (1 - epsilon)),
            "After a failure, the choice between f and g must be made again.": pieced(
                epsilon * f(crossing) / (1 - g(crossing))
            ),
            "This is the sum of the two terms.": lambda x: (f(x) + epsilon * g(x)) / (1 + epsilon),
        },
    )


@define("02-inverse-gaussian", points=3, off_limits=["stochsim.variates"])
def judge_inverse_gaussian(check: Check, inverse_gaussian: Answer) -> None:
    for mean, shape in check.rng.uniform([[2, 0.5], [0.4, 2]], [[3, 1], [0.6, 3]]):
        x = check.sample(inverse_gaussian, mean, shape, n=20_000, allow=["uniform", "normal"])
        law = stats.invgauss(mean / shape, scale=shape)
        check.require((x > 0).all(), "Some draws are not positive.", "The roots are miscomputed.")
        check.probability(
            x < mean,
            law.cdf(mean),
            "a draw is below the mean",
            mistakes={
                "The two roots are not equally likely.": 0.5,
                "The probabilities of the two roots are swapped.": law.sf(mean),
                "The larger root is never chosen.": 1,
            },
        )
        check.law(x, law, "the draws")
