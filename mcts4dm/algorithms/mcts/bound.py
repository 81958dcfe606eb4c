"""A user's own selection bound."""

import inspect
from typing import Any, NamedTuple

import numba

from mcts4dm.errors import InputError
from mcts4dm.usercode.functions import compiling, name_of
from mcts4dm.usercode.userfile import UserFile


class Statistics(NamedTuple):
    """What a user's bound is told of a node's rewards, which lie between 0 and 1."""

    visits: float
    value: float  # Q(s), as the update policy makes it
    mean: float
    variance: float


def compile_bound(given: Any) -> Any:
    """Compile a user's bound: a function `(child, parent)`, or a file that defines `select`."""
    name = name_of(given)
    if isinstance(given, UserFile):
        given = given.attribute("select")
    function = getattr(given, "py_func", given)
    if len(inspect.signature(function).parameters) != 2:
        raise InputError(f"The bound {name!r} must take (child, parent).")
    with compiling(f"the bound {name!r}, whose nodes have {', '.join(Statistics._fields)}"):
        bound: Any = numba.njit(error_model="numpy")(function)

        def flat(
            n: float,
            q: float,
            m: float,
            v: float,
            up_n: float,
            up_q: float,
            up_m: float,
            up_v: float,
        ) -> float:
            return bound(Statistics(n, q, m, v), Statistics(up_n, up_q, up_m, up_v))

        return numba.cfunc(numba.float64(*[numba.float64] * 8), error_model="numpy")(flat)
