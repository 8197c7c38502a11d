"""Goodness of fit and independence: which events are examined, and how a misfit is told."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from stochsim.checks.pvalues import association_test, frequency_test, score_test
from stochsim.validation import BoolArray, FloatArray, as_probabilities

# A continuous law is cut at these quantiles, which reach far into both tails.
_TAIL = np.array([1e-13, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.025])
LEVELS = np.concatenate([_TAIL, np.arange(1, 20) / 20, 1 - _TAIL[::-1]])

# The finer cells over which scores are added up.
EDGES = special.ndtr(np.linspace(-3.6, 3.6, 145))

# The bands of ranks on which two variables are compared: halves catch monotone dependence, the
# middle half catches a shared scale, and the outer tenths catch dependence in the tails.
BANDS = {
    "lower half": (0, 0.5),
    "middle half": (0.25, 0.75),
    "lowest quarter": (0, 0.25),
    "highest quarter": (0.75, 1),
    "lowest tenth": (0, 0.1),
    "highest tenth": (0.9, 1),
}


@dataclass(frozen=True)
class Misfit:
    """A p-value, and the strongest evidence in words."""

    p_value: float
    evidence: str


def _is_discrete(law: Any) -> bool:
    return hasattr(law, "pmf") or not (hasattr(law, "cdf") or callable(law))


def _table(law: Any) -> tuple[FloatArray, FloatArray]:
    """The values and probabilities of a discrete law, but for tails lighter than 1e-15."""
    if hasattr(law, "pmf"):
        values = np.arange(law.ppf(1e-15), law.isf(1e-15) + 1)
        return values, law.pmf(values)
    probabilities = as_probabilities("law", law)
    return np.arange(len(probabilities), dtype=float), probabilities


def _cdf(law: Any, x: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):  # a wrong answer may fall where the formula is undefined
        return np.asarray(getattr(law, "cdf", law)(x), dtype=float)


def fit(x: FloatArray, law: Any) -> Misfit:
    """Test that independent values follow ``law``.

    ``law`` is a frozen SciPy distribution, a continuous distribution function, or the vector of
    the probabilities of 0, 1, 2, ...
    """
    return _fit_discrete(x, law) if _is_discrete(law) else _fit_continuous(np.sort(x), law)


def sharp_fit(x: FloatArray, law: Any) -> Misfit:
    """As `fit`, with a second test that is aimed at a small error of location or of scale."""
    by_cell = fit(x, law)
    if by_cell.p_value == 0:
        return by_cell
    if _is_discrete(law):
        values, probabilities = _table(law)
        counts = np.bincount((x - values[0]).astype(int), minlength=len(values))
    else:
        probabilities = np.diff(EDGES, prepend=0, append=1)
        counts = np.bincount(np.searchsorted(EDGES, _cdf(law, x)), minlength=len(probabilities))
    u = np.clip(np.cumsum(probabilities) - probabilities / 2, 1e-5, 1 - 1e-5)
    z = special.ndtri(u)
    # The best scores for the location and the scale of normal, exponential and Cauchy laws.
    shifts, spreads = [z, -np.log1p(-u), np.log(u)], [z * z, np.cos(2 * np.pi * u)]
    finding = score_test(counts, probabilities, [*shifts, *spreads])
    if by_cell.p_value <= max(finding.p_value, 1e-12):  # its words are the more precise
        return Misfit(min(1.0, 2 * min(by_cell.p_value, finding.p_value)), by_cell.evidence)
    words = ("small", "large") if finding.index < len(shifts) else ("concentrated", "spread out")
    evidence = f"taken together, the {len(x):,} values are too "
    evidence += words[finding.observed > finding.expected]
    if _is_discrete(law) or hasattr(law, "ppf"):
        evidence += _summaries(x, law)
    return Misfit(min(1.0, 2 * finding.p_value), evidence)


def _summaries(x: FloatArray, law: Any) -> str:
    if not _is_discrete(law):
        (a, b), (c, d) = np.quantile(x, [0.1, 0.9]), law.ppf([0.1, 0.9])
        return f". Their middle 80% span [{a:.4g}, {b:.4g}], and should span [{c:.4g}, {d:.4g}]"
    values, probabilities = _table(law)
    mean = probabilities @ values
    std = np.sqrt(probabilities @ (values - mean) ** 2)
    found = f"{x.mean():.4g} and {x.std():.4g}"
    return f". Their mean and deviation are {found}, and should be {mean:.4g} and {std:.4g}"


def _fit_discrete(x: FloatArray, law: Any) -> Misfit:
    values, probabilities = _table(law)
    possible = np.isin(x, values[probabilities > 0])
    if not possible.all():
        return Misfit(0.0, f"the value {x[~possible][0]:.6g} occurs, and should not")
    counts = np.bincount((x - values[0]).astype(int), minlength=len(values))
    expected = np.concatenate([probabilities, np.cumsum(probabilities)[:-1]])
    finding = frequency_test(
        np.concatenate([counts, np.cumsum(counts)[:-1]]), len(x), expected, expected
    )
    cumulative, index = divmod(finding.index, len(values))
    event = f"{'are at most' if cumulative else 'equal'} {values[index]:g}"
    return Misfit(finding.p_value, _shares(len(x), event, finding.observed, finding.expected))


def _fit_continuous(x: FloatArray, law: Any) -> Misfit:
    n, u = len(x), _cdf(law, x)
    outside = ~((u > -1e-9) & (u < 1 + 1e-9))
    if outside.any():
        return Misfit(0.0, f"the value {x[outside][0]:.6g} occurs, and should not")
    if (distinct := len(np.unique(x))) < n / 2:
        return Misfit(0.0, f"there are only {distinct:,} different values among {n:,}")
    below = np.searchsorted(np.sort(u), LEVELS, side="right")
    expected = np.concatenate([LEVELS, np.diff(LEVELS)])
    finding = frequency_test(np.concatenate([below, np.diff(below)]), n, expected, expected)
    between, index = divmod(finding.index, len(LEVELS))

    def quantile(i: int) -> str:
        if hasattr(law, "ppf"):
            return f"{law.ppf(LEVELS[i]):.4g}"
        return f"the law's {100 * LEVELS[i]:.4g}% point"

    event = f"lie below {quantile(index)}"
    if between:
        event = f"lie between {quantile(index)} and {quantile(index + 1)}"
    return Misfit(finding.p_value, _shares(n, event, finding.observed, finding.expected))


def _shares(n: int, event: str, observed: float, expected: float) -> str:
    return f"{percent(observed)} of {n:,} values {event}, where {percent(expected)} should"


def percent(share: float) -> str:
    """A share with enough digits to tell it from 0 and from 1."""
    digits = 1 if 0.01 <= share <= 0.99 else 3
    return f"{100 * share:.{digits}f}".rstrip("0").rstrip(".") + "%"


def dependence(x: FloatArray, y: FloatArray) -> Misfit:
    """Test that the two members of independent, identically distributed pairs are independent."""
    finding = association_test(_bands(x), _bands(y))
    first, second = (list(BANDS)[i] for i in divmod(finding.index, len(BANDS)))
    return Misfit(
        finding.p_value,
        f"the first is in its {first} and the second in its {second} in "
        f"{percent(finding.observed)} of pairs, where independence gives "
        f"{percent(finding.expected)}",
    )


def _bands(x: FloatArray) -> BoolArray:
    # Ties share their mid-rank, so that a band depends on a value and never on its position.
    _, inverse, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = ((np.cumsum(counts) - counts / 2) / len(x))[inverse]
    return np.array([(low < ranks) & (ranks <= high) for low, high in BANDS.values()])


def plot_fit(ax: Any, x: FloatArray, law: Any, what: str) -> None:
    """Draw the values against the law they should have."""
    from stochsim.plots import plot_frequencies, plot_histogram

    low, high = np.quantile(x, [0.002, 0.98])
    if _is_discrete(law):
        values, probabilities = _table(law)
        shown = (probabilities > 1e-3 * probabilities.max()) | ((low <= values) & (values <= high))
        plot_frequencies(ax, x, values[shown], probabilities[shown])
    else:
        if hasattr(law, "ppf"):
            low, high = min(low, law.ppf(0.002)), max(high, law.ppf(0.98))
        low, high = (low, high) if high > low else (low - 1, high + 1)
        h = (high - low) / 1000
        plot_histogram(
            ax,
            x,
            lambda t: (_cdf(law, t + h) - _cdf(law, t - h)) / (2 * h),
            limits=(low, high),
            bins=40,
        )
    ax.set_xlabel(what)
    ax.legend()


def plot_pairs(ax: Any, x: FloatArray, y: FloatArray) -> None:
    """Draw the ranks of the pairs, which independence would spread evenly over the square."""
    first, second = (np.argsort(np.argsort(v[:2000])) / len(v[:2000]) for v in (x, y))
    ax.plot(first, second, ".", markersize=2)
    ax.set(xlabel="rank of the first", ylabel="rank of the second", title="should be even")
