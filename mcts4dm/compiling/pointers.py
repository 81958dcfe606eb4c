"""Passing a named tuple of arrays between compiled functions as one pointer.

numba passes a tuple by value, and an array as seven values. A routine that takes a search's state
would thus have over a hundred arguments, and taking them apart and putting them together was most
of the code that had to be compiled. A tuple that is marked `by_pointer` is unpacked once, when
Python calls a kernel. Compiled code reads its fields, and can neither build one nor keep one.
"""

import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from mcts4dm.compiling.addresses import POINTER

Class = TypeVar("Class", bound=type)


class Pointer(types.Type):
    """The numba type of a pointer to a named tuple.

    Attributes:
        target: The numba type of the tuple itself.
        fields: The names of the tuple's fields.
        types: The numba types of those fields.
    """

    def __init__(self, target: Any) -> None:
        self.target, self.fields, self.types = target, target.fields, target.types
        layout = hashlib.sha256(f"{target.fields}{target}".encode()).hexdigest()[:10]
        super().__init__(name=f"{target.instance_class.__name__}_{layout}")

    @property
    def key(self) -> Any:
        """What numba compares to tell whether two pointer types are the same: the tuple's type."""
        return self.target


def by_pointer(tuple_class: Class) -> Class:
    """Decorate a NamedTuple class, so that compiled code passes its instances by pointer."""
    typeof_impl.register(tuple_class)(_type_of)
    return tuple_class


def _type_of(value: Any, context: Any) -> Pointer:
    """Return the numba type of an instance of a `by_pointer` class."""
    return Pointer(typeof_impl.dispatch(tuple)(value, context))


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):
    """Tells numba to hold a `Pointer` in machine code as one integer."""

    def __init__(self, manager: Any, pointer_type: Pointer) -> None:
        # numba cannot keep an opaque pointer in a variable, so the address travels as an integer.
        super().__init__(manager, pointer_type, cgutils.intp_t)


@unbox(Pointer)
def _unbox(pointer_type: Pointer, value: Any, unboxer: Any) -> Any:
    """Emit code that turns a Python named tuple into a pointer, as Python calls a kernel.

    The tuple is put on the stack of the kernel's wrapper, where it lasts for the whole call.
    """
    native = unboxer.unbox(pointer_type.target, value)
    place = cgutils.alloca_once_value(unboxer.builder, native.value)

    def clean_up() -> None:
        """Emit code that releases the tuple's arrays after the kernel has returned."""
        if native.cleanup:
            native.cleanup()
        if unboxer.context.enable_nrt:
            unboxer.context.nrt.decref(unboxer.builder, pointer_type.target, native.value)

    return NativeValue(
        _hide_from_optimiser(unboxer.builder, place), is_error=native.is_error, cleanup=clean_up
    )


def _hide_from_optimiser(builder: Any, pointer: Any) -> Any:
    """Return the same address through an empty instruction that LLVM cannot see through.

    Reads of the fields are marked as invariant. LLVM could otherwise move one before the write that
    fills the tuple, once it has inlined a kernel into its wrapper.
    """
    function_type = ir.FunctionType(cgutils.intp_t, [POINTER])
    return builder.asm(function_type, "", "=r,0,~{memory}", [pointer], side_effect=True)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells numba's type inference the type of each field that is read through a `Pointer`."""

    key = Pointer

    def generic_resolve(self, pointer_type: Pointer, name: str) -> Any:  # type: ignore[override]
        """Return the numba type of the tuple's field `name`, or None if it has no such field."""
        return (
            pointer_type.types[pointer_type.fields.index(name)]
            if name in pointer_type.fields
            else None
        )


@lower_getattr_generic(Pointer)
def _read_field(context: Any, builder: Any, pointer_type: Pointer, pointer: Any, name: str) -> Any:
    """Emit code that loads the field `name` of a named tuple through its pointer."""
    position = pointer_type.fields.index(name)
    layout = context.get_value_type(pointer_type.target)
    path = [cgutils.int32_t(0), cgutils.int32_t(position)]
    start = builder.inttoptr(pointer, POINTER)
    address = builder.gep(start, path, inbounds=True, source_etype=layout)
    value = builder.load(address, typ=layout.elements[position])
    # A field never changes, so LLVM may keep it in a register across writes to any array.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    if context.enable_nrt:
        context.nrt.incref(builder, pointer_type.types[position], value)
    return value
