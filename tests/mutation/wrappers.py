"""Changes to what a solution is given, or to what it returns."""

import copy
import inspect
from functools import partial
from numbers import Integral

import numpy as np


class Witness:
    """A function that notes the kinds of its arguments and results, call after call."""

    def __init__(self, function):
        self.function, self.names = function, list(inspect.signature(function).parameters)
        self.reals, self.counts, self.real_parts = set(), set(), set()

    def __call__(self, *args, **kwargs):
        self.reals |= {i for i, value in enumerate(args) if _is_real(value)}
        self.counts |= {i for i, value in enumerate(args) if isinstance(value, Integral)}
        result = self.function(*args, **kwargs)
        parts = enumerate(result) if isinstance(result, tuple) else [(None, result)]
        self.real_parts |= {i for i, part in parts if _is_real(part)}
        return result


def _is_real(value):
    if isinstance(value, list) and value:
        return _is_real(value[0])
    return isinstance(value, float) or getattr(value, "dtype", np.dtype(int)).kind == "f"


def _scaled(value, factor):
    return [_scaled(v, factor) for v in value] if isinstance(value, list) else value * factor


def wrapped(witness, *, is_estimator):
    """Pairs (description, function of no argument that makes the mutant)."""
    function = witness.function
    for i, name in enumerate(witness.names):
        if name != "rng":
            yield f"{name} ignored", partial(_ignoring, function, i)
        if i in witness.reals:
            for factor in (1.1, 0.9):
                change = partial(_scaled, factor=factor)
                yield f"{name} * {factor}", partial(_given, function, i, change)
        elif i in witness.counts:
            yield f"{name} + 1", partial(_given, function, i, lambda count: count + 1)
            yield f"{name} * 2", partial(_given, function, i, lambda count: 2 * count)
    for part in sorted(witness.real_parts, key=str):
        is_bar = is_estimator and part == 1
        name = "error bar" if is_bar else "result" if part is None else f"result[{part}]"
        for factor in (1.2, 0.8) if is_bar else (1.05, 0.95):
            yield f"{name} * {factor}", partial(_returning, function, part, factor)


def _given(function, i, change):
    return lambda *args, **kwargs: function(*args[:i], change(args[i]), *args[i + 1 :], **kwargs)


def _ignoring(function, i):
    """The argument keeps the first value that it had, as if that were written in the answer."""
    first = []

    def frozen(value):
        is_data = isinstance(value, np.ndarray | list | dict)
        if not first:
            first.append(copy.deepcopy(value) if is_data else value)
        return copy.deepcopy(first[0]) if is_data else first[0]

    return _given(function, i, frozen)


def _returning(function, part, factor):
    def mutant(*args, **kwargs):
        result = function(*args, **kwargs)
        if part is None:
            return _scaled(result, factor)
        return (*result[:part], _scaled(result[part], factor), *result[part + 1 :])

    return mutant
