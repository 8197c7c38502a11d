"""Reading what an answer returned, however it was packaged."""

from numbers import Number
from typing import Any

import numpy as np

from stochsim.checks.describing import describe
from stochsim.checks.verdict import CheckFailed
from stochsim.estimate import Estimate
from stochsim.validation import FloatArray

SINGLE_PRECISION = 5e-5
"""A relative error that a short calculation in float32 stays within."""


def as_reals(value: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """An array of real type, of this shape if packaging is all that differs. Integers stay exact.

    A number may come in complex type, or alone in an array. Raises ValueError or TypeError.
    """
    try:
        array = np.asarray(value)
    except ValueError:  # ragged, perhaps only because some numbers are wrapped
        inner = shape[1:] if shape else None
        members = [as_reals(member, inner) for member in value]
        if shape is None and all(member.size == 1 for member in members):
            members = [member.reshape(()) for member in members]
        array = np.asarray(members)
    if array.dtype.kind == "c":
        noise = 1e4 * np.finfo(array.dtype).eps * np.abs(array).max(initial=0)
        if (np.abs(array.imag) > noise).any():
            raise TypeError("not real")
        array = array.real
    elif array.dtype.kind == "O":
        if not all(isinstance(x, Number) or hasattr(x, "__float__") for x in array.flat):
            raise TypeError("not numbers")
    elif array.dtype.kind not in "biuf":
        raise TypeError("not numbers")
    if shape is None:
        return array
    # A column is not a vector, but a list may hold numbers that are each wrapped.
    is_wrapped = isinstance(value, list | tuple) and array.shape == (*shape, 1)
    is_empty = array.shape == (0,) and 0 in shape
    is_lone = array.size == 1 and not shape
    return array.reshape(shape) if is_wrapped or is_empty or is_lone else array


def as_numbers(value: Any, subject: object, shape: tuple[int, ...] | None = None) -> FloatArray:
    """Finite real numbers of the given shape, from a list, a tuple, a scalar or an array."""
    try:
        array = as_reals(value, shape).astype(float)
    except (TypeError, ValueError, OverflowError):
        raise CheckFailed(f"{subject} {_not_numbers(value)}.") from None
    if shape is not None and array.shape != shape:
        expected = f"shape {shape}" if shape else "a single number"
        swapped = len(shape) == 2 and array.shape == shape[::-1]
        raise CheckFailed(
            f"{subject} gave shape {array.shape}, where {expected} was expected.",
            "Rows and columns are swapped." if swapped else None,
        )
    if not np.isfinite(array).all():
        raise CheckFailed(
            f"{subject} gave NaN or infinite values.",
            hint="They come from a division by zero, an overflow, or the logarithm or root of a "
            "negative number.",
        )
    return array


def _not_numbers(value: Any) -> str:
    return f"gave {describe(value)}, where real numbers were expected"


def as_parts(value: Any, subject: object, count: int) -> tuple[Any, ...]:
    """The members of a returned tuple. An `Estimate` stands for (value, standard error)."""
    if isinstance(value, Estimate):
        value = (value.value, value.std_error)
    is_sequence = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim)
    if not is_sequence or len(value) != count:
        raise CheckFailed(
            f"{subject} gave {describe(value)}; the statement asks for {count} things."
        )
    return tuple(value)


def first_difference(value: Any, expected: Any, rtol: float, atol: float | None) -> str | None:
    """Where ``value`` departs from ``expected``, in words; ``None`` if it does not.

    Integers are compared exactly, at any size. With no ``atol``, an entry may also be off by a
    tenth of what the largest may be, since its rounding errors are often those of its neighbours.
    """
    truth = np.asarray(expected)
    try:
        got = as_reals(value, truth.shape)
        if got.shape != truth.shape:
            return f"gave {describe(value)} of shape {got.shape}; expected shape {truth.shape}"
        if truth.dtype.kind == "f":
            if atol is None:
                atol = rtol / 10 * (np.abs(truth[np.isfinite(truth)]).max(initial=0) or 1)
            differs = ~np.isclose(got.astype(float), truth, rtol=rtol, atol=atol, equal_nan=True)
        else:
            if got.dtype.kind == "f" and isinstance(value, list | tuple) and got.ndim == 1:
                got = np.array([as_reals(v, ()).item() for v in value], dtype=object)  # past 2**63
            differs = np.asarray(got.astype(object) != truth.astype(object))
    except (TypeError, ValueError, OverflowError):
        return _not_numbers(value)
    if not differs.any():
        return None
    index = tuple(int(i) for i in np.argwhere(differs)[0])
    shown = [describe(got[index]), describe(truth[index])]
    if shown[0] == shown[1]:  # they differ beyond the digits shown
        shown = [repr(float(got[index])), repr(float(truth[index]))]
    return f"gave {shown[0]}{f' at index {list(index)}' if index else ''}; expected {shown[1]}"


def is_single_precision(value: Any) -> bool:
    return as_reals(value).dtype == np.float32


def same_results(first: Any, second: Any) -> bool:
    """Whether two runs agree, but for the order of a sum. What is not numbers is not compared."""
    if isinstance(first, Estimate) and isinstance(second, Estimate):
        return same_results(first.value, second.value)
    try:
        a, b = as_reals(first).astype(float), as_reals(second).astype(float)
    except (TypeError, ValueError, OverflowError):
        if isinstance(first, list | tuple) and isinstance(second, list | tuple):
            return len(first) == len(second) and all(map(same_results, first, second))
        return True
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)
