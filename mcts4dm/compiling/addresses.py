"""Emitting LLVM instructions that work with addresses, for the functions that extend numba.

The addresses are opaque pointers, which do not say what they point to, as LLVM's own are. `context`
is numba's target context, and `builder` is llvmlite's writer of instructions.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import ir

POINTER = ir.PointerType()


def element(context: Any, builder: Any, array_type: Any, array: Any, position: Any) -> Any:
    """Emit code for the address of `array[position]`, in a contiguous array of a numba type."""
    data = context.make_array(array_type)(context, builder, array).data
    address = builder.gep(data, [position], source_etype=context.get_data_type(array_type.dtype))
    address.type = POINTER
    return address


def call_at(builder: Any, address: Any, return_type: Any, values: list[Any]) -> Any:
    """Emit a call of the function at an integer `address`, with the LLVM `values` as arguments."""
    pointer = builder.inttoptr(address, POINTER)
    function_type = ir.FunctionType(return_type, [value.type for value in values])
    # llvmlite asks the callee for its signature, which an opaque pointer does not have.
    callee = SimpleNamespace(function_type=function_type, get_reference=pointer.get_reference)
    return builder.call(callee, values)
