"""What a worker returns reaches the judge as it was, and nothing else reaches it."""

import contextlib
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochsim.course.grading.workers.wire import Garbled, decode, encode

LEAVES = [
    0.5,
    float("nan"),
    True,
    None,
    2**70,
    -3,
    "é",
    np.float32(1.5),
    np.True_,
    np.uint64(2**63),
]
LEAVES += [
    np.arange(6).reshape(3, 2).T,
    np.empty((0, 2)),
    np.array(2j),
    np.array([2**70, 1]),
    (),
    [],
]


@pytest.mark.parametrize("leaf", LEAVES, ids=repr)
@pytest.mark.parametrize("n", [1, 20])
def test_a_value_keeps_its_type(leaf, n):
    value = [[leaf] * n, [(leaf, 1)] * n, [[leaf] * k for k in range(n)], {"a": leaf}]
    assert repr(decode(encode(value))) == repr(value)


def test_arrays_of_many_shapes_keep_them():
    value = [np.ones((2, k)) for k in range(20)]
    assert repr(decode(encode(value))) == repr(value)


def test_other_things_come_as_numbers_or_as_text():
    found = decode(encode([Fraction(1, 4), range(2), {1}, 10**5000]))
    assert (repr(found[:3]), found[3]) == ("[0.25, array([0, 1]), {1}]", 10**5000)
    (loop := []).append(loop)
    assert "..." in repr(decode(encode(loop)))


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_a_generator_keeps_its_state(bits):
    generator = np.random.Generator(bits(1))
    assert decode(encode(generator)).random() == generator.random()


def message(node, numbers=b""):
    head = json.dumps(node).encode()
    return len(head).to_bytes(4) + head + numbers


@pytest.mark.parametrize(
    "node",
    [
        ["array", "|O8", [1]],
        ["array", "<f8", [10**12]],
        ["array", "<f8", [10**12, 0]],
        ["array", "<f8", [-1]],
        ["list", ["arrays", [5], "<f8", [1]]],
        ["other generator", ["dict", {"bit_generator": "seed"}]],
        ["import", "os"],
    ],
)
def test_a_forged_message_is_refused(node):
    with pytest.raises(Garbled):
        decode(message(node, bytes(8)))


@given(st.integers(0, 200), st.binary(max_size=3))
def test_a_damaged_message_raises_nothing_else(place, junk):
    data = encode([LEAVES, [np.ones(2)] * 9])
    assert repr(decode(data)[0]) == repr(LEAVES)
    with contextlib.suppress(Garbled):
        decode(data[:place] + junk + data[place + len(junk) :])
