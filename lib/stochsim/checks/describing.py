"""Values and calls, in a few words."""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

MOST_SHOWN = 16


def describe(value: Any) -> str:
    """A value in full if it is small, else its kind and size."""
    if isinstance(value, np.random.Generator):
        return "rng"
    if isinstance(value, np.ndarray | np.generic):
        if value.size > MOST_SHOWN:
            return f"<array of shape {value.shape}>"
        value = value.tolist()
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list | tuple):
        if size_of(value) > 2 * MOST_SHOWN:
            return f"<{type(value).__name__} of length {len(value)}>"
        items = ", ".join(map(describe, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if callable(value):
        name = getattr(value, "__name__", "<lambda>")
        return "<function>" if name == "<lambda>" else name
    return reprlib.repr(value)


def describe_call(answer: Any, args: Sequence[Any], *, draws: bool) -> str:
    """A call as the student would write it."""
    shown = [*map(describe, args), *(["rng=rng"] if draws else [])]
    while sum(map(len, shown)) > 200:
        shown[shown.index(max(shown, key=len))] = "..."
    return f"{getattr(answer, '__name__', 'answer')}({', '.join(shown)})"


def size_of(value: Any) -> int:
    """How many numbers it takes to write a value down."""
    if isinstance(value, list | tuple):
        return sum(map(size_of, value))
    return value.size if isinstance(value, np.ndarray) else 1
