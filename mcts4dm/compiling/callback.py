"""Calling plain Python from a kernel, so that an exception in it ends the kernel.

A user's measure may be any Python function. ctypes can give it an address that compiled code calls,
but would print an exception and carry on. Here the exception is put aside, the kernel sees NaN for
an answer and ends, and the exception is then raised in Python.
"""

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

# In C: void callback(void *array, double *answer). The answer stays NaN if the function fails.
_PROTOTYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double))
_pending = threading.local()  # its `error` is what a callback raised, until the kernel has ended


class Callback:
    """A Python function with an address at which compiled code can call it.

    Args:
        function: Takes the bytes of an array, and returns a float that is not NaN.
        size: The number of bytes in the array.

    Attributes:
        address: What to pass to `call_python`. It is valid for as long as this object lives.
    """

    def __init__(self, function: Callable[[bytes], float], size: int) -> None:
        read = ctypes.string_at

        def call(data: int, answer: Any) -> None:
            """Call the function on the bytes at address `data`, and write to `answer[0]`."""
            try:
                answer[0] = function(read(data, size))
            except BaseException as error:  # which ctypes would print and drop
                _pending.error = error

        self._pointer = _PROTOTYPE(call)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0


class _CallbackFailed(Exception):
    """The exception that compiled code raises when a Python callback has failed.

    Compiled code can raise only constants, so this class's constructor raises the error that the
    callback really raised. If none was caught, Ctrl-C came as the callback began, and it raises
    KeyboardInterrupt.
    """

    def __init__(self) -> None:
        raise vars(_pending).pop("error", KeyboardInterrupt())


@intrinsic
def _invoke(_typing: Any, _address: Any, array: Any) -> Any:
    """In compiled code, call a `Callback`'s address on an array. The result is NaN if it raised."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the LLVM instructions of the call."""
        data = context.make_array(signature.args[1])(context, builder, values[1]).data
        answer = cgutils.alloca_once_value(builder, ir.Constant(ir.DoubleType(), math.nan))
        call_at(builder, values[0], ir.VoidType(), [data, answer])
        return builder.load(answer, typ=ir.DoubleType())

    return types.float64(types.int64, array), build


invoke: Any = _invoke  # callers leave out the first argument, which mypy cannot know


@inline
def call_python(address: int, array: Array) -> float:
    """From compiled code, call a Python function on the bytes of a contiguous array.

    `address` is that of the `Callback` which wraps the function. Returns the function's result,
    which is a float, or raises the exception that it raised.
    """
    value = invoke(address, array)
    if math.isnan(value):
        raise _CallbackFailed
    return value
