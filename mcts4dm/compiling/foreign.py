"""Calling a compiled function by its address, so that it is compiled and cached apart."""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mcts4dm.compiling.addresses import call_at

_addresses: dict[tuple[Any, Any], int] = {}


def _build_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    values = cgutils.unpack_tuple(builder, args[1])
    return call_at(builder, args[0], context.get_value_type(signature.return_type), values)


@intrinsic
def _call(context: Any, address: Any, arguments: Any) -> Any:
    """Call a user's function that takes as many floats as `arguments` holds, and returns one."""
    return types.float64(types.int64, types.UniTuple(types.float64, len(arguments))), _build_call


@intrinsic
def _call_part(context: Any, address: Any, arguments: Any) -> Any:
    """Call a `part`. The tuple `arguments` must have the types that `address_of` was given."""
    return types.int64(types.int64, arguments), _build_call


call: Any = _call
call_part: Any = _call_part


def address_of(part: Any, arguments: tuple[Any, ...]) -> int:
    """Return the address of a `part`, compiled for the types of these arguments."""
    key = part, _outline(arguments)
    if key not in _addresses:
        signature = tuple(map(numba.typeof, arguments))
        part.compile(signature)
        compiled = part.overloads[signature]
        assert compiled.signature.return_type == types.int64
        _addresses[key] = types.CompileResultWAP(compiled).__wrapper_address__()
    return _addresses[key]


def _outline(value: Any) -> Any:
    """Return all that decides a value's layout in memory. `numba.typeof` is 20 times as slow."""
    if isinstance(value, tuple):
        return type(value), *map(_outline, value)
    if isinstance(value, np.ndarray | np.void):
        return value.dtype, value.ndim, value.flags.c_contiguous
    return type(value)
