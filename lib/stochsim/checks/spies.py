"""A function handed to an answer, whose calls the test wants to see."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stochsim.checks.calling import copies
from stochsim.checks.verdict import CheckFailed
from stochsim.validation import FloatArray


class Record(NamedTuple):
    """One call of a spy: its arguments, in the order of the signature, and its result."""

    args: tuple[Any, ...]
    result: Any


class Spy:
    """Made by `Check.spy`. It stays with the test, wherever the answer runs.

    Attributes
    ----------
    calls : list of (args, result)
        Copies of what went in and came out, oldest first.
    """

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        self.__name__ = name or getattr(function, "__name__", "<lambda>")
        self.calls: list[Record] = []
        self._function = function

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if kwargs:
            bound = inspect.signature(self._function).bind(*args, **kwargs)
            args, kwargs = bound.args, bound.kwargs
        given = tuple(copies(args))
        result = self._function(*args, **kwargs)
        self.calls.append(Record(given, copies([result])[0]))
        return result

    def inputs(self, position: int = 0, shape: tuple[int, ...] = ()) -> FloatArray:
        """The points of this shape given as one argument, whether one by one or in arrays."""
        return self._rows([call.args[position] for call in self.calls], shape)

    def outputs(self, shape: tuple[int, ...] = ()) -> FloatArray:
        """The values of this shape that were returned, whether one by one or in arrays."""
        return self._rows([call.result for call in self.calls], shape)

    def _rows(self, values: list[Any], shape: tuple[int, ...]) -> FloatArray:
        try:
            rows = [np.asarray(value, dtype=float).reshape(-1, *shape) for value in values]
        except (TypeError, ValueError):
            raise CheckFailed(
                f"{self.__name__} was called with something other than points of shape {shape}."
            ) from None
        return np.concatenate([np.empty((0, *shape)), *rows])
