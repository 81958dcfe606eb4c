"""A type for kernels that holds 512 bits, in as few registers as the processor allows."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from mcts4dm.compiling.addresses import element

WORDS = 8
_VECTOR = ir.VectorType(ir.IntType(64), WORDS)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def _load(_typing: Any, words: Any, _start: Any) -> Any:
    """Return the bits of a contiguous array, from the word at `start` on."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(element(context, builder, words, *args), typ=_VECTOR, align=8)

    return _LANES(words, types.int64), build


@intrinsic
def _save(_typing: Any, words: Any, _start: Any, _bits: Any) -> Any:
    """Write bits to a contiguous array, from the word at `start` on."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        builder.store(args[2], element(context, builder, words, *args[:2]), align=8)

    return types.void(words, types.int64, _LANES), build


@intrinsic
def _spread(_typing: Any, _bit: Any) -> Any:
    """Return a bit in every lane."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(args[0], _VECTOR([-1] * WORDS), _VECTOR([0] * WORDS))

    return _LANES(types.boolean), build


@intrinsic
def _add(_typing: Any, _first: Any, _second: Any, _third: Any) -> Any:
    """Add three bits in each lane, and return the carries and the sums."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        odd = builder.xor(*args[:2])
        carry = builder.or_(builder.and_(*args[:2]), builder.and_(odd, args[2]))
        return context.make_tuple(
            builder, signature.return_type, [carry, builder.xor(odd, args[2])]
        )

    return types.UniTuple(_LANES, 2)(_LANES, _LANES, _LANES), build


@intrinsic
def _are_all_set(_typing: Any, _bits: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        is_full = builder.icmp_signed("==", args[0], _VECTOR([-1] * WORDS))
        return builder.icmp_signed("==", builder.bitcast(is_full, flags), flags(-1))

    flags = ir.IntType(WORDS)
    return types.boolean(_LANES), build


load: Any = _load
save: Any = _save
spread: Any = _spread
add: Any = _add
are_all_set: Any = _are_all_set
