"""What the test cells of the exercises call.

A test cell of the course is one call, whose test is in this package::

    checks.verify("02-disc", disc)

A test of your own is a function under the decorator `exercise`, which runs it at once::

    @checks.exercise("my-exponential", off_limits=["stochsim.variates"])
    def test_exponential(check):
        rate = check.rng.uniform(2, 5)
        x = check.sample(exponential, rate, n=20_000, allow=["uniform"])
        check.law(
            x,
            stats.expon(scale=1 / rate),
            "the draws",
            mistakes={"The rate was used as a scale.": stats.expon(scale=rate)},
        )

The checks judge the law of an answer's output, never its particular values, so every correct
method passes. One exercise refuses a correct answer with probability at most `FALSE_REFUSAL_RATE`.
"""

from stochsim.checks.check import FALSE_REFUSAL_RATE, Check
from stochsim.checks.notebook import failed_arguments, score, start, verify
from stochsim.checks.runner import exercise
from stochsim.checks.verdict import CheckFailed, Status

__all__ = [
    "FALSE_REFUSAL_RATE",
    "Check",
    "CheckFailed",
    "Status",
    "exercise",
    "failed_arguments",
    "score",
    "start",
    "verify",
]
