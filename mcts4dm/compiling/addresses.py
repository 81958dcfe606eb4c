"""Addresses in the code that our intrinsics emit. They are opaque pointers, as LLVM's own are."""

from types import SimpleNamespace
from typing import Any

from llvmlite import ir

POINTER = ir.PointerType()


def element(context: Any, builder: Any, kind: Any, array: Any, position: Any) -> Any:
    """Return the address of an element of a contiguous array, whose numba type is `kind`."""
    data = context.make_array(kind)(context, builder, array).data
    address = builder.gep(data, [position], source_etype=context.get_data_type(kind.dtype))
    address.type = POINTER
    return address


def call_at(builder: Any, address: Any, returns: Any, values: list[Any]) -> Any:
    """Call the function whose address is an integer."""
    pointer = builder.inttoptr(address, POINTER)
    kind = ir.FunctionType(returns, [each.type for each in values])
    # llvmlite asks the callee for its signature, which an opaque pointer does not have.
    callee = SimpleNamespace(function_type=kind, get_reference=pointer.get_reference)
    return builder.call(callee, values)
