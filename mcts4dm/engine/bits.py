"""Bitsets: sets of rows as arrays of 64-bit words.

Row r is bit `r & 63` of word `r >> 6`. Intersecting and counting then take one instruction for 64
rows. The idiom `rest &= rest - 1`, which the engine uses to go through a set, clears the lowest
bit.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mcts4dm.base.typing import Array
from mcts4dm.compiling.addresses import element
from mcts4dm.compiling.jit import inline


@intrinsic
def _popcount(context: Any, word: Any) -> Any:
    """Return the number of bits that are set in a word, with one machine instruction."""
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def _lowest_bit(context: Any, word: Any) -> Any:
    """Return the position of a word's lowest set bit, with one machine instruction."""

    def emit_llvm(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        """Write the LLVM instructions that numba puts in place of the call."""
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), emit_llvm


@intrinsic
def _prefetch(context: Any, array: Any, position: Any) -> Any:
    """Have the processor load `array[position]` into its cache. Out of bounds does no harm."""

    def emit_llvm(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Write the LLVM instructions that numba puts in place of the call."""
        address = element(context, builder, signature.args[0], *args)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # The three flags: for reading, keep it in every cache, and it is data, not code.
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, types.int64), emit_llvm


@intrinsic
def _copy_block(context: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    """Copy 32 elements from `source[start:]` to `target[at:]`, as one vector.

    A loop would first test whether the arrays overlap.
    """

    def emit_llvm(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Write the LLVM instructions that numba puts in place of the call."""
        vector = ir.VectorType(context.get_data_type(source.dtype), 32)
        block = builder.load(element(context, builder, source, *args[:2]), typ=vector, align=1)
        builder.store(block, element(context, builder, target, *args[2:]), align=1)

    return types.void(source, types.int64, target, types.int64), emit_llvm


# mypy would take an intrinsic's typing context for an argument, so these aliases have no type.
copy_block: Any = _copy_block
popcount: Any = _popcount
prefetch: Any = _prefetch
lowest_bit: Any = _lowest_bit


@inline
def has(bits: Array, row: int) -> int:
    """Return 1 if a bitset holds the row, and else 0."""
    return (bits[row >> 6] >> (row & 63)) & 1


@inline
def include(bits: Array, row: int) -> None:
    """Add a row to a bitset."""
    bits[row >> 6] |= 1 << (row & 63)


@inline
def exclude(bits: Array, row: int) -> None:
    """Remove a row from a bitset."""
    bits[row >> 6] &= ~(1 << (row & 63))


@inline
def copy(source: Array, target: Array) -> None:
    """Copy an array. `target[:] = source` would allocate, which a kernel cannot.

    Args:
        source: The array to read.
        target: The array to write, which is at least as long.
    """
    for position in range(len(source)):
        target[position] = source[position]


@inline
def fill(target: Array, value: int) -> None:
    """Set every element of an array to `value`."""
    for position in range(len(target)):
        target[position] = value


@inline
def count(bits: Array) -> int:
    """Return the number of rows in a bitset."""
    total = 0
    for word in range(len(bits)):
        total += popcount(bits[word])
    return total


@inline
def count_common(first: Array, second: Array) -> int:
    """Return the number of rows that are in both bitsets. `second` may be the longer."""
    total = 0
    for word in range(len(first)):
        total += popcount(first[word] & second[word])
    return total


@inline
def is_subset(part: Array, whole: Array) -> bool:
    """Return whether every row of the bitset `part` is in the bitset `whole`."""
    word = 0
    while word < len(part) and not part[word] & ~whole[word]:
        word += 1
    return word == len(part)


@inline
def nth_row(bits: Array, rank: int) -> int:
    """Return a bitset's row number `rank`, counted from 0 in ascending order.

    The bitset must have more than `rank` rows.
    """
    word = 0
    while word + 128 < len(bits):  # a block is counted several words at a time
        in_block = count(bits[word : word + 128])
        if in_block > rank:
            break
        rank -= in_block
        word += 128
    while popcount(bits[word]) <= rank:
        rank -= popcount(bits[word])
        word += 1
    rest = bits[word]
    for _ in range(rank):
        rest &= rest - 1
    return (word << 6) + lowest_bit(rest)


@inline
def list_rows(bits: Array, rows: Array) -> None:
    """Write a bitset's rows to the start of `rows`, in ascending order."""
    size = 0
    for word in range(len(bits)):
        rest = bits[word]
        while rest:
            rows[size] = (word << 6) + lowest_bit(rest)
            rest &= rest - 1
            size += 1


@inline
def jaccard(common: int, first_size: int, second_size: int) -> float:
    """Return the Jaccard coefficient of two sets from their sizes and their overlap.

    Compare this quotient with a threshold. A product would round: 0.2 * 15 is above 3.
    """
    return common / max(first_size + second_size - common, 1)
