"""Named tuples that are passed by pointer behave as those that numba passes by value."""

import sys
from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from mcts4dm.compiling.jit import kernel
from mcts4dm.compiling.pointers import by_pointer


@by_pointer
class Inner(NamedTuple):
    values: Any
    scale: float


@by_pointer
class Outer(NamedTuple):
    inner: Inner
    total: Any


def add_up(outer):
    for value in outer.inner.values:
        outer.total[0] += value * outer.inner.scale
    return outer.total[0]


@pytest.mark.parametrize("compiler", [kernel, numba.njit])
def test_fields_of_any_layout_are_read_without_leaking_a_reference(compiler):
    compiled = compiler(add_up)
    for values in (np.arange(5), np.arange(5, dtype=np.int8), np.arange(10.0)[::2]):
        outer = Outer(Inner(values, 0.5), np.ones(1))
        references = sys.getrefcount(values)
        assert compiled(outer) == outer.total[0] == 1 + values.sum() / 2
        assert sys.getrefcount(values) == references


def test_an_unknown_field_is_a_typing_error():
    with pytest.raises(numba.TypingError, match="Unknown attribute 'other'"):
        numba.njit(lambda inner: inner.other)(Inner(np.ones(1), 1.0))
