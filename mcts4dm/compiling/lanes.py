"""A type for kernels that holds 512 bits, in as few registers as the processor allows.

Each bit is a *lane*, and an operation works on all lanes at once. The redundancy filter keeps 512
counters side by side in this way. numba has no vector type, so each operation here is an intrinsic:
it returns its signature, and a function `build` that emits its LLVM instructions.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from mcts4dm.compiling.addresses import element

WORDS = 8  # of 64 bits: one cache line, and the widest register of x86
_VECTOR = ir.VectorType(ir.IntType(64), WORDS)


class _Lanes(types.Type):
    """The numba type of 512 bits, which LLVM holds as a vector of eight 64-bit words."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _VECTOR))


@intrinsic
def _load(_typing: Any, words: Any, _start: Any) -> Any:
    """In compiled code, return 512 bits of a contiguous array of words, from `start` on."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that loads a vector from the array."""
        return builder.load(element(context, builder, words, *args), typ=_VECTOR, align=8)

    return _LANES(words, types.int64), build


@intrinsic
def _save(_typing: Any, words: Any, _start: Any, _bits: Any) -> Any:
    """In compiled code, write 512 bits to a contiguous array of words, from `start` on."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        """Emit the LLVM instruction that stores the vector in the array."""
        array, start, bits = args
        builder.store(bits, element(context, builder, words, array, start), align=8)

    return types.void(words, types.int64, _LANES), build


@intrinsic
def _spread(_typing: Any, _bit: Any) -> Any:
    """In compiled code, return 512 copies of one bit."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that selects a vector of ones or one of zeros."""
        return builder.select(args[0], _VECTOR([-1] * WORDS), _VECTOR([0] * WORDS))

    return _LANES(types.boolean), build


@intrinsic
def _add(_typing: Any, _first: Any, _second: Any, _third: Any) -> Any:
    """In compiled code, add three 512-bit values at each bit position separately.

    Returns a pair of 512-bit values: the carry bits and the sum bits, as 512 full adders would.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM instructions of a full adder on three vectors."""
        first, second, third = args
        odd = builder.xor(first, second)
        carry = builder.or_(builder.and_(first, second), builder.and_(odd, third))
        total = builder.xor(odd, third)
        return context.make_tuple(builder, signature.return_type, [carry, total])

    return types.UniTuple(_LANES, 2)(_LANES, _LANES, _LANES), build


@intrinsic
def _are_all_set(_typing: Any, _bits: Any) -> Any:
    """In compiled code, return whether all 512 bits of a value are 1."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        """Emit the LLVM instructions that compare a vector with one of all ones."""
        flags = ir.IntType(WORDS)  # a bit for each word
        is_full = builder.icmp_signed("==", args[0], _VECTOR([-1] * WORDS))
        return builder.icmp_signed("==", builder.bitcast(is_full, flags), flags(-1))

    return types.boolean(_LANES), build


# Callers leave out the first argument of an intrinsic, which mypy cannot know.
load: Any = _load
save: Any = _save
spread: Any = _spread
add: Any = _add
are_all_set: Any = _are_all_set
