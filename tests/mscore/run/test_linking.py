"""Parts that count no references neither leak their callers' arrays nor free them."""

import sys

import numpy as np
import pytest

from mscore.jit import jit


@jit(cache=False)
def borrows(pair):
    first, second = pair
    return first[1:][0] + second[0]


@jit(cache=False)
def returns_a_view(values):
    return values[1:]


@jit(cache=False)
def allocates(values):
    if values[0] < 0:
        raise ValueError("negative")
    scratch = np.empty(2)
    scratch[0] = scratch[1] = values[0]
    return borrows((scratch, values))


@jit(cache=False)
def kernel(values):
    return allocates(values) + borrows((values, returns_a_view(values)))


def test_a_kernel_leaves_its_arguments_references_as_they_were():
    values = np.array([1.0, 10.0, 100.0])
    assert kernel(values) == 22
    before = sys.getrefcount(values)
    assert [kernel(values) for _ in range(5)] == [22] * 5
    assert sys.getrefcount(values) == before


def test_a_part_can_raise_and_python_can_call_it_too():
    with pytest.raises(ValueError, match="negative"):
        kernel(-np.ones(3))
    assert borrows((np.arange(2.0), np.ones(1))) == 2
