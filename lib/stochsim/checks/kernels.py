"""Judging a Markov kernel by single steps from independent starts.

One long path is never tested: its terms are dependent, so no exact p-value would be available.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stochsim.checks.describing import describe
from stochsim.checks.laws import Misfit, percent
from stochsim.checks.pvalues import Finding, frequency_test, score_test
from stochsim.checks.verdict import CheckFailed
from stochsim.validation import FloatArray, IntArray, as_array

NEVER_MOVES = "The state never changes: no proposal is accepted, or the old state is returned."
NEVER_STAYS = "Rejections are dropped, or there are none: no step stays where it is."


def as_kernel(matrix: Any, n_states: int) -> FloatArray:
    kernel = as_array("matrix", matrix, ndim=2, minimum=-1e-12)
    if kernel.shape != (n_states, n_states) or not np.allclose(kernel.sum(axis=1), 1):
        raise ValueError(f"matrix must be a transition matrix on {n_states} states")
    return kernel


def count_transitions(states: Sequence[Any], ends: FloatArray) -> IntArray:
    """``counts[i, j]`` from ``ends[i]``, the results of the steps that began at ``states[i]``."""
    index = {tuple(np.ravel(state).tolist()): j for j, state in enumerate(states)}
    counts = np.zeros((len(states), len(states)), dtype=np.int64)
    for i, row in enumerate(ends):
        for end, n in zip(*np.unique(row, axis=0, return_counts=True), strict=True):
            if (j := index.get(tuple(np.ravel(end).tolist()))) is None:
                raise CheckFailed(
                    f"A step from {describe(states[i])} led to {describe(end)}, which is not one "
                    "of the states."
                )
            counts[i, j] = n
    return counts


def transition_misfit(counts: IntArray, kernel: FloatArray, states: Sequence[Any]) -> Misfit:
    """Test every entry of the transition matrix, given equally many steps from each state."""
    n, finding = int(counts[0].sum()), _worst_entry(counts, kernel)
    i, j = divmod(finding.index, len(states))
    where = "stay there" if i == j else f"go to {describe(states[j])}"
    return Misfit(
        finding.p_value,
        f"of {n:,} steps from {describe(states[i])}, {percent(finding.observed)} {where}, where "
        f"{percent(finding.expected)} should",
    )


def worst_start(counts: IntArray, kernel: FloatArray) -> int:
    """The state from which `transition_misfit` takes its evidence."""
    return _worst_entry(counts, kernel).index // len(counts)


def _worst_entry(counts: IntArray, kernel: FloatArray) -> Finding:
    # The margin absorbs the rounding in a matrix whose diagonal was found by subtraction.
    n = int(counts[0].sum())
    return frequency_test(counts.ravel(), n, kernel.ravel() - 1e-14, kernel.ravel() + 1e-14)


def sharp_misfit(
    counts: IntArray, kernel: FloatArray, states: Sequence[Any], near: Sequence[FloatArray]
) -> Misfit:
    """As `transition_misfit`, and over all states at once against each matrix that is ``near``."""
    by_entry = transition_misfit(counts, kernel, states)
    ratios = [np.log(np.maximum(other, 1e-9) / np.maximum(kernel, 1e-9)) for other in near]
    finding = score_test(counts, kernel, [np.eye(len(states)), *ratios])
    p_value = min(1.0, 2 * min(by_entry.p_value, finding.p_value))
    if by_entry.p_value <= max(finding.p_value, 1e-12):
        return Misfit(p_value, by_entry.evidence)
    return Misfit(
        p_value, f"small errors add up over the states. For instance, {by_entry.evidence}"
    )


def degenerate_cause(n_moves: int, n_steps: int) -> str | None:
    """The likely mistake of a kernel, already refused, that always stays or always moves."""
    return {0: NEVER_MOVES, n_steps: NEVER_STAYS}.get(n_moves)


def plot_transitions(ax: Any, counts: IntArray, kernel: FloatArray) -> None:
    """Draw each frequency against its probability."""
    ax.axline((0, 0), slope=1, color="grey", linewidth=1)
    ax.plot(kernel.ravel(), counts.ravel() / counts[0].sum(), "o")
    ax.set(xlabel="transition probability", ylabel="your frequency", title="should be on the line")
