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
    """The numba type of a pointer to a named tuple whose own type is `target`."""

    def __init__(self, target: Any) -> None:
        self.target, self.fields, self.types = target, target.fields, target.types
        layout = hashlib.sha256(f"{target.fields}{target}".encode()).hexdigest()[:10]
        super().__init__(name=f"{target.instance_class.__name__}_{layout}")

    @property
    def key(self) -> Any:
        return self.target


def by_pointer(kind: Class) -> Class:
    """Decorate a NamedTuple class, so that compiled code passes its instances by pointer."""
    typeof_impl.register(kind)(_type_of)
    return kind


def _type_of(value: Any, context: Any) -> Pointer:
    return Pointer(typeof_impl.dispatch(tuple)(value, context))


@register_model(Pointer)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Pointer) -> None:
        # numba cannot keep an opaque pointer in a variable, so the address travels as an integer.
        super().__init__(manager, kind, cgutils.intp_t)


@unbox(Pointer)
def _unbox(kind: Pointer, value: Any, unboxer: Any) -> Any:
    """Put the tuple on the stack of the kernel's wrapper, where it lasts for the whole call."""
    native = unboxer.unbox(kind.target, value)
    place = cgutils.alloca_once_value(unboxer.builder, native.value)

    def clean_up() -> None:
        if native.cleanup:
            native.cleanup()
        if unboxer.context.enable_nrt:
            unboxer.context.nrt.decref(unboxer.builder, kind.target, native.value)

    return NativeValue(_hide(unboxer.builder, place), is_error=native.is_error, cleanup=clean_up)


def _hide(builder: Any, pointer: Any) -> Any:
    """Return the same address through an empty instruction that LLVM cannot see through.

    Reads of the fields are marked as invariant. LLVM could otherwise move one before the write that
    fills the tuple, once it has inlined a kernel into its wrapper.
    """
    kind = ir.FunctionType(cgutils.intp_t, [POINTER])
    return builder.asm(kind, "", "=r,0,~{memory}", [pointer], side_effect=True)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, kind: Pointer, name: str) -> Any:  # type: ignore[override]
        return kind.types[kind.fields.index(name)] if name in kind.fields else None


@lower_getattr_generic(Pointer)
def _read_field(context: Any, builder: Any, kind: Pointer, pointer: Any, name: str) -> Any:
    position = kind.fields.index(name)
    layout, path = context.get_value_type(kind.target), map(cgutils.int32_t, (0, position))
    start = builder.inttoptr(pointer, POINTER)
    address = builder.gep(start, list(path), inbounds=True, source_etype=layout)
    value = builder.load(address, typ=layout.elements[position])
    # A field never changes, so LLVM may keep it in a register across writes to any array.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    if context.enable_nrt:
        context.nrt.incref(builder, kind.types[position], value)
    return value
