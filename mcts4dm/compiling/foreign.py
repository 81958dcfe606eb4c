"""Calling a user's compiled function by its address. Passing it whole would defeat the cache."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def _call(context: Any, address: Any, arguments: Any) -> Any:
    """The function takes as many floats as the tuple `arguments` holds, and returns one."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(arguments))
        values = cgutils.unpack_tuple(builder, args[1])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.float64(types.int64, types.UniTuple(types.float64, len(arguments))), build


call: Any = _call
