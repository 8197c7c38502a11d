"""Judging the spread and the error bars of an estimator over repeated runs.

Error bars promise something only approximately, so "correct" needs a definition. An estimator is
correct here if the share of its runs within 1 and within 2 error bars of the truth is that of a
normal law, to within `SLACK`. The tests of that statement are exact. The author of an exercise
takes runs long enough for it to hold, and ``make calibrate`` measures that it does.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import erf

from stochsim.checks.laws import Misfit, percent
from stochsim.checks.pvalues import frequency_test
from stochsim.validation import FloatArray

WIDTHS = np.array([1.0, 2.0])
NOMINAL = erf(WIDTHS / np.sqrt(2))
SLACK = np.array([0.03, 0.02])
BAR_TOLERANCE = 0.1  # on the median error bar, where the true standard deviation is known


def within(errors: FloatArray, unit: FloatArray | float) -> FloatArray:
    """How many errors are at most 1, and at most 2, units."""
    return (np.abs(errors) <= WIDTHS[:, None] * unit).sum(axis=1)


def error_bar_misfit(errors: FloatArray, std_errors: FloatArray) -> Misfit:
    """Test that the error bars reach the truth as often as they claim: no more, no less."""
    n = len(errors)
    finding = frequency_test(within(errors, std_errors), n, NOMINAL - SLACK, NOMINAL + SLACK)
    return Misfit(
        finding.p_value,
        f"{percent(finding.observed)} of {n:,} runs are within {WIDTHS[finding.index]:g} standard "
        f"error(s) of the truth, where about {percent(NOMINAL[finding.index])} should be. You "
        f"report about {np.median(std_errors):.3g}; your estimates spread by {errors.std():.3g}",
    )


def spread_misfit(errors: FloatArray, std: float) -> Misfit:
    """Test that the errors are no wider than a normal law of standard deviation ``std``."""
    return Misfit(
        frequency_test(within(errors, std), len(errors), NOMINAL - SLACK, 1).p_value,
        f"they spread by {errors.std():.3g}, where the method asked for achieves {std:.3g}",
    )


def narrowness_misfit(errors: FloatArray, std: float) -> Misfit:
    """Test that the errors are no narrower than a normal law of standard deviation ``std``."""
    return Misfit(
        frequency_test(within(errors, std), len(errors), 0, NOMINAL + SLACK).p_value,
        f"they spread by {errors.std():.3g}, where the method asked for gives {std:.3g}",
    )


def bar_size_misfit(std_errors: FloatArray, std: float) -> Misfit:
    """Test that the median error bar is within `BAR_TOLERANCE` of the true deviation."""
    ratios = std_errors / std
    outside = [np.sum(ratios < 1 - BAR_TOLERANCE), np.sum(ratios > 1 + BAR_TOLERANCE)]
    return Misfit(
        frequency_test(outside, len(ratios), 0, 0.5).p_value,
        f"you report about {np.median(std_errors):.3g}, where the method asked for has {std:.3g}",
    )


def closest_ratio(ratio: float, mistakes: Mapping[str, float]) -> str | None:
    """The mistake that predicts ``ratio`` best, if one does so to within 12%."""
    if not 0 < ratio < np.inf:
        return None
    gaps = {cause: abs(np.log(ratio / predicted)) for cause, predicted in mistakes.items()}
    return min((c for c in gaps if gaps[c] < np.log(1.12)), key=gaps.__getitem__, default=None)


def plot_runs(ax: Any, values: FloatArray, std_errors: FloatArray, truth: float) -> None:
    """Draw the first runs with their 95% intervals."""
    from stochsim.estimate import Estimate
    from stochsim.plots import plot_intervals

    runs = [Estimate(v, abs(s), 1) for v, s in zip(values[:50], std_errors[:50], strict=True)]
    plot_intervals(ax, runs, truth)
    ax.set(ylabel="estimate", title="your 95% intervals and the exact value")
