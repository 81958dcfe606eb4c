"""Calling plain Python from a kernel, so that an exception in it ends the kernel."""

import ctypes
import math
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mcts4dm.base.typing import Array
from mcts4dm.compiling.addresses import call_at
from mcts4dm.compiling.jit import inline

_PROTOTYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double))
_pending = threading.local()


class Callback:
    """Gives an address to a function that takes the bytes of an array, and returns a float.

    The function must not return NaN. The address is valid for as long as this object lives.
    """

    def __init__(self, function: Callable[[bytes], float], size: int) -> None:
        read = ctypes.string_at

        def call(data: int, answer: Any) -> None:
            try:
                answer[0] = function(read(data, size))
            except BaseException as error:  # which ctypes would print and drop
                _pending.error = error

        self._pointer = _PROTOTYPE(call)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0


class _Failed(Exception):
    """What a kernel raises when a callback gave no answer. Making one raises the real error.

    A kernel can raise only constants. If no error was caught, Ctrl-C came as the callback began.
    """

    def __init__(self) -> None:
        raise vars(_pending).pop("error", KeyboardInterrupt())


@intrinsic
def _invoke(_typing: Any, _address: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, values[1]).data
        answer = cgutils.alloca_once_value(builder, ir.Constant(ir.DoubleType(), math.nan))
        call_at(builder, values[0], ir.VoidType(), [data, answer])
        return builder.load(answer, typ=ir.DoubleType())

    return types.float64(types.int64, array), build


invoke: Any = _invoke


@inline
def call_python(address: int, array: Array) -> float:
    """Call a `Callback` on a contiguous array, and raise whatever it raises."""
    value = invoke(address, array)
    if math.isnan(value):
        raise _Failed
    return value
