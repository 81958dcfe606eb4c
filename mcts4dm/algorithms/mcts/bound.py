"""Compiling a user's own formula for Select, to stand in the place of UCB1 and its relatives."""

import inspect
from typing import Any, NamedTuple

import numba

from mcts4dm.errors import InputError
from mcts4dm.usercode.functions import compiling, name_of
from mcts4dm.usercode.userfile import UserFile


class Statistics(NamedTuple):
    """What a user's selection bound is told of a node's rewards, which lie between 0 and 1.

    Attributes:
        visits: N(s), the number of rewards.
        value: Q(s), as the update policy makes it.
        mean: The mean of the rewards.
        variance: Their variance.
    """

    visits: float
    value: float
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

        def bound_of_floats(
            visits: float,
            value: float,
            mean: float,
            var: float,
            parent_visits: float,
            parent_value: float,
            parent_mean: float,
            parent_var: float,
        ) -> float:
            """Call the user's bound with eight floats, which a C function pointer can take."""
            return bound(
                Statistics(visits, value, mean, var),
                Statistics(parent_visits, parent_value, parent_mean, parent_var),
            )

        return numba.cfunc(numba.float64(*[numba.float64] * 8), error_model="numpy")(
            bound_of_floats
        )
