"""What the tests of several sets share."""

import numpy as np

from stochsim.checks.check import Check
from stochsim.checks.spies import Spy
from stochsim.validation import FloatArray


def distinct_points(
    check: Check, spy: Spy, budget: int, shape: tuple[int, ...] = (), *, position: int = 0
) -> FloatArray:
    """The points at which a spy was evaluated, in order, which must be as many as the budget.

    A point that is evaluated again, say once for the mean and once for the error, counts once.
    """
    points = spy.inputs(position, shape)
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    check.require(
        len(points) == budget,
        f"{check.last_call} evaluated {spy.__name__} at {len(points):,} different points, where "
        f"the statement asks for {budget:,}.",
    )
    return points


def judge_error_bar(check: Check, bar: object, terms: FloatArray) -> None:
    """The bar is the standard error of the mean of these terms, with either usual divisor."""
    n, seen = len(terms), float(check.numbers(bar, ()))
    exact = terms.std(ddof=1) / np.sqrt(n)
    low, high = 0.999 * terms.std() / np.sqrt(n), 1.001 * exact
    causes = (c for c, k in error_bar_mistakes(n).items() if low <= seen / k <= high)
    check.require(
        low <= seen <= high,
        f"{check.last_call} gave the standard error {seen:.4g}; its own draws give {exact:.4g}.",
        next(causes, None),
    )


def error_bar_mistakes(n: int) -> dict[str, float]:
    """The classic mistakes in the standard error of a mean of n terms, as ratios."""
    return {
        "This is the deviation of one term; divide it by sqrt(n).": np.sqrt(n),
        "The deviation was divided by n instead of sqrt(n).": 1 / np.sqrt(n),
        "This is half a 95% interval, and not one standard error.": 1.96,
    }
