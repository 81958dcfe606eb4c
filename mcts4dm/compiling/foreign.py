"""Calling a user's compiled function by its address, so that no kernel is compiled again for it."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mcts4dm.compiling.addresses import call_at


@intrinsic
def _call(_typing: Any, _address: Any, arguments: Any) -> Any:
    """In compiled code, call the native function at an integer address, and return its result.

    The items of the tuple `arguments` are passed as separate float64 arguments. The function must
    return a float64.
    """

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        """Emit the LLVM instructions of the call."""
        values = cgutils.unpack_tuple(builder, args[1])
        return call_at(builder, args[0], context.get_value_type(types.float64), values)

    return types.float64(types.int64, types.UniTuple(types.float64, len(arguments))), build


call: Any = _call  # callers leave out the first argument, which mypy cannot know
