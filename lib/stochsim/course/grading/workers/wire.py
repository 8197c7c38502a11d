"""How a worker's values reach the judge: as JSON and raw numbers, never as a pickle.

Decoding runs nothing that the worker chose, and what it builds is bounded by the message's size.
"""

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral, Number
from typing import Any

import numpy as np

from stochsim.checks.describing import describe
from stochsim.estimate import Estimate

MOST_DEPTH = 20
MOST_CHARACTERS = 2000
MOST_EMPTY_ROWS = 10**6
ANY_SEED = np.random.SeedSequence(0)
BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class Garbled(ValueError):
    """A message is not in this format."""


class Opaque:
    """Stands for a value that is not data, and prints as that value did."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __repr__(self) -> str:
        return self.text


def encode(value: Any) -> bytes:
    writer = _Writer()
    head = json.dumps(writer.node(value, 0)).encode()
    return b"".join([len(head).to_bytes(4), head, writer.numbers])


def decode(message: bytes) -> Any:
    try:
        end = 4 + int.from_bytes(message[:4])
        return _Reader(memoryview(message)[end:]).value(json.loads(message[4:end]), 0)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as e:
        raise Garbled(str(e)[:200]) from None


class _Writer:
    def __init__(self) -> None:
        self.numbers = bytearray()

    def node(self, value: Any, depth: int) -> Any:
        """A JSON scalar for itself, else a list that starts with a tag."""
        if (
            value is None
            or type(value) in (bool, float)
            or (type(value) is int and abs(value) < 2**63)
        ):
            return value
        if depth >= MOST_DEPTH - 2:
            return ["opaque", "..."]
        depth += 1
        if isinstance(value, str):
            return value[:MOST_CHARACTERS]
        if isinstance(value, np.ndarray | np.generic):
            array = np.asarray(value)
            if array.dtype.kind in "biufc":
                return ["array" if isinstance(value, np.ndarray) else "scalar", *self._raw(array)]
            if array.dtype.kind == "O":
                return ["objects", array.shape, self._members(array.ravel().tolist(), depth)]
        elif isinstance(value, list | tuple):
            return ["list" if isinstance(value, list) else "tuple", self._members(value, depth)]
        elif isinstance(value, Integral):
            return int(value) if abs(int(value)) < 2**63 else ["integer", hex(value)]
        elif isinstance(value, Estimate):
            return ["estimate", float(value.value), float(value.std_error)]
        elif isinstance(value, np.random.Generator):
            state = value.bit_generator.state
            return (
                ["generator", state]
                if state["bit_generator"] == "PCG64"
                else ["other generator", self.node(state, depth)]
            )
        elif type(value) is dict and all(type(key) is str for key in value):
            return ["dict", {key: self.node(item, depth) for key, item in value.items()}]
        elif (numbers := _as_numbers(value)) is not None:
            return self.node(numbers, depth)
        return ["opaque", describe(value)[:MOST_CHARACTERS]]

    def _members(self, items: Sequence[Any], depth: int) -> Any:
        """The many like results of a batch go as whole arrays, or column by column."""
        kinds = set(map(type, items)) if len(items) > 8 else set()
        if len(kinds) == 1 and depth < MOST_DEPTH - 4:
            kind, first = kinds.pop(), items[0]
            if kind in (float, bool) or (kind is int and max(map(abs, items)) < 2**63):
                return ["plain", items]
            if issubclass(kind, np.number | np.bool_) and first.dtype.kind in "biufc":
                return ["scalars", *self._raw(np.array(items))]
            if kind is tuple and first and set(map(len, items)) == {len(first)}:
                return ["columns", [self._members(c, depth + 1) for c in zip(*items, strict=True)]]
            if kind is list:
                flat = [member for item in items for member in item]
                return ["lists", list(map(len, items)), self._members(flat, depth + 1)]
            if kind is np.ndarray and first.ndim and first.dtype.kind in "biufc":
                form = first.dtype, first.ndim, first.shape[1:]
                if all((a.dtype, a.ndim, a.shape[1:]) == form for a in items):
                    return ["arrays", list(map(len, items)), *self._raw(np.concatenate(items))]
                if all(a.dtype == first.dtype for a in items):
                    joined = np.concatenate([a.ravel() for a in items])
                    return ["shaped", [a.shape for a in items], *self._raw(joined)]
        return ["each", [self.node(item, depth) for item in items]]

    def _raw(self, array: np.ndarray) -> list[Any]:
        self.numbers += array.tobytes()
        return [array.dtype.str, array.shape]


def _as_numbers(value: Any) -> Any:
    """A fraction, a range, a table or the like as NumPy reads it; None if it does not."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufc":
            return array if array.ndim else array[()]
        if array.ndim:
            return array
        return float(value) if isinstance(value, Number) or hasattr(value, "__float__") else None
    except Exception:  # the class may be the student's
        return None


class _Reader:
    def __init__(self, numbers: memoryview) -> None:
        self._numbers = numbers

    def value(self, node: Any, depth: int) -> Any:
        if type(node) not in (list, dict):
            return node
        if depth > MOST_DEPTH:
            raise ValueError("nested too deeply")
        depth += 1
        match node:
            case ["tuple", members]:
                return tuple(self._members(members, depth))
            case ["array", dtype, shape]:
                return self._array(dtype, shape)
            case ["scalar", dtype, []]:
                return self._array(dtype, [])[()]
            case ["list", members]:
                return self._members(members, depth)
            case ["objects", shape, members]:
                items = self._members(members, depth)
                return np.fromiter(items, object, len(items)).reshape(_shape(shape))
            case ["integer", str(digits)]:
                return int(digits, 16)
            case ["estimate", float(value), float(std_error)]:
                return Estimate(value, std_error, 1)
            case ["dict", dict(items)]:
                return {key: self.value(item, depth) for key, item in items.items()}
            case ["generator", {"bit_generator": "PCG64"} as state]:
                return _generator(state)
            case ["other generator", state]:
                return _generator(self.value(state, depth))
            case ["opaque", str(text)]:
                return Opaque(text[:MOST_CHARACTERS])
        raise ValueError("unknown tag")

    def _members(self, node: Any, depth: int) -> list[Any]:
        match node:
            case ["each", list(items)]:
                return [self.value(item, depth) for item in items]
            case ["plain", list(items)] if set(map(type, items)) <= {bool, int, float}:
                return items
            case ["scalars", dtype, [size]]:
                return list(self._array(dtype, [size]))
            case ["columns", list(columns)] if depth < MOST_DEPTH:
                return list(zip(*(self._members(c, depth + 1) for c in columns), strict=True))
            case ["lists", list(sizes), members] if depth < MOST_DEPTH:
                return _cut(self._members(members, depth + 1), sizes)
            case ["arrays", list(sizes), dtype, shape]:
                return _cut(self._array(dtype, shape), sizes)
            case ["shaped", list(shapes), dtype, [size]]:
                pieces = _cut(self._array(dtype, [size]), [math.prod(_shape(s)) for s in shapes])
                return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        raise ValueError("unknown tag")

    def _array(self, dtype: Any, shape: Any) -> np.ndarray:
        if not isinstance(dtype, str) or len(dtype) > 4 or dtype[1:2] not in tuple("biufc"):
            raise ValueError("not a type of number")
        size = math.prod(_shape(shape)) * np.dtype(dtype).itemsize
        raw, self._numbers = self._numbers[:size], self._numbers[size:]
        return np.frombuffer(raw, dtype).reshape(shape).copy()


def _shape(shape: Any) -> list[int]:
    if not all(type(n) is int and n >= 0 for n in shape):
        raise ValueError("not a shape")
    if 0 in shape and math.prod(n or 1 for n in shape) > MOST_EMPTY_ROWS:
        raise ValueError("too many empty rows")
    return list(shape)


def _cut(whole: Any, sizes: list[Any]) -> list[Any]:
    if not all(type(n) is int and n >= 0 for n in sizes) or sum(sizes) != len(whole):
        raise ValueError("the sizes do not add up")
    return [whole[a:b] for a, b in pairwise([0, *np.cumsum(sizes).tolist()])]


def _generator(state: Any) -> np.random.Generator:
    if state["bit_generator"] not in BIT_GENERATORS:
        raise ValueError("unknown generator")
    # NumPy trusts the place in its buffer that a state gives.
    if not (0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4):
        raise ValueError("not a state")
    bits = getattr(np.random, state["bit_generator"])(ANY_SEED)
    bits.state = state
    return np.random.Generator(bits)
