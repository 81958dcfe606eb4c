"""The text cells of a column, held by Arrow, so that a million of them need no Python objects."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pa, pc
from mcts4dm.base.typing import Array
from mcts4dm.cells.values import normal, objects

# Of a column with more cells than the first number, so many are cast first, to fail cheaply.
_LONG, _TRIED_FIRST = 5000, 16
_PIECE = 1 << 17  # bytes, which fit the processor's cache


class Texts:
    """An array of strings. Indexing it by a mask, a slice or positions gives another.

    Arrays pass to and from Arrow as plain buffers, since its own conversions import pandas.

    Attributes:
        array: Arrow's array.
    """

    def __init__(self, array: Any, is_distinct: bool = False) -> None:
        if isinstance(array, pa.ChunkedArray):
            array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
        self.array = array
        self._is_distinct = is_distinct
        self._length = len(array)
        _, offsets, content = array.buffers()
        self._offsets = np.frombuffer(offsets, np.int32, self._length + 1, 4 * array.offset)
        self._content = np.frombuffer(content or b"", np.uint8)
        self._casts: dict[str, Array | None] = {}

    @classmethod
    def of(cls, words: Iterable[str]) -> Texts:
        """Return Python's strings as Texts."""
        encoded = [word.encode(errors="replace") for word in words]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        return cls._from_buffers(offsets, b"".join(encoded))

    @classmethod
    def joined(cls, parts: Sequence[Texts]) -> Texts:
        """Return the cells of some Texts, one after another."""
        return (
            parts[0] if len(parts) == 1 else cls(pa.concat_arrays([part.array for part in parts]))
        )

    @classmethod
    def _from_buffers(cls, offsets: Array, content: Any) -> Texts:
        """Return Texts from the cells' joined UTF-8 bytes, and the offsets at which they start and
        end.
        """
        buffers = pa.py_buffer(offsets), pa.py_buffer(content)
        return cls(pa.StringArray.from_buffers(len(offsets) - 1, *buffers))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, chosen: Array | slice) -> Texts:
        if isinstance(chosen, slice):
            chosen = np.arange(*chosen.indices(len(self)))
            if len(chosen) == len(self):
                return self
        if chosen.dtype == bool:
            if chosen.all():
                return self
            return Texts(self.array.take(to_arrow(np.flatnonzero(chosen))), self._is_distinct)
        return Texts(self.array.take(to_arrow(chosen)))

    def at(self, position: int) -> str:
        """Return one cell."""
        return str(self.array[int(position)].as_py())

    def tolist(self) -> list[str]:
        """Return the cells as Python's strings."""
        return list(self.array.to_pylist())

    def objects(self) -> Array:
        """Return the cells as an array of Python's strings, in which equal ones are one object."""
        distinct, places = self.distinct()
        return objects(distinct.tolist())[places]

    def distinct(self) -> tuple[Texts, Array]:
        """Return the distinct cells in the order of their first use, and each cell's place."""
        return (self, np.arange(len(self))) if self._is_distinct else distinct_of(self.array)

    @property
    def bytes(self) -> Array:
        """The UTF-8 bytes of all the cells, with nothing between them."""
        return self._content[self._offsets[0] : self._offsets[-1]]

    @property
    def lengths(self) -> Array:
        """The number of bytes in each cell."""
        return np.diff(self._offsets)

    def has(self, character: str) -> bool:
        """Return whether any cell holds an ASCII character."""
        return self._has_byte(lambda content: content == ord(character))

    def has_digit(self) -> bool:
        """Return whether any cell holds a digit."""
        return self._has_byte(lambda content: (content >= ord("0")) & (content <= ord("9")))

    def _has_byte(self, is_wanted: Callable[[Array], Array]) -> bool:
        """Return whether any byte of the strings passes `is_wanted`, which maps bytes to a mask.

        The bytes are tested a piece at a time, so that an early hit ends the search.
        """
        content = self.bytes
        pieces = (content[start : start + _PIECE] for start in range(0, len(content), _PIECE))
        return any(is_wanted(piece).any() for piece in pieces)

    def start_with(self, character: str) -> Array:
        """Return which cells start with an ASCII character."""
        return self._byte_at(self._offsets[:-1]) == ord(character)

    def end_with_digit(self) -> Array:
        """Return which cells end with a digit."""
        last = self._byte_at(self._offsets[1:] - 1)
        return (last >= ord("0")) & (last <= ord("9"))

    def _byte_at(self, places: Array) -> Array:
        """Return one byte of each string, or 0 for an empty string.

        `places` holds, for each string, that byte's offset in the buffer of all their bytes.
        """
        if not len(self._content):
            return np.zeros(len(self), np.uint8)
        return self._content.take(places, mode="clip") * (self.lengths > 0)

    def match(self, pattern: str) -> Array:
        """Return which cells hold a match of a regular expression, in the syntax of RE2."""
        return to_numpy(pc.match_substring_regex(self.array, pattern).cast(pa.uint8()), bool)

    def are_among(self, words: Iterable[str]) -> Array:
        """Return which cells are one of some words."""
        found = pc.is_in(self.array, value_set=Texts.of(words).array)
        return to_numpy(found.cast(pa.uint8()), bool)

    def replace(self, old: str, new: str) -> Texts:
        """Return the cells with one ASCII character in place of another."""
        content = (self.bytes == ord(old)).view(np.uint8)
        content *= ord(old) ^ ord(new)  # this has no branch, unlike assigning by a mask
        content ^= self.bytes
        return self._from_buffers(self._offsets - self._offsets[0], content)

    def stripped(self) -> Texts:
        """Return the cells without space around them, each in one Unicode form."""
        content = self.bytes
        if content.max(initial=0) > 127:
            distinct, places = self.distinct()
            return Texts.of(normal(word.strip()) for word in distinct.tolist())[places]
        if content.min(initial=127) <= ord(" "):
            return Texts(pc.ascii_trim_whitespace(self.array))
        return self

    def cast(self, dtype: str) -> Array | None:
        """Return the cells as numbers or ISO dates of a numpy type, or None unless all are such."""
        if dtype not in self._casts:
            kind = pa.from_numpy_dtype(np.dtype(dtype))
            try:
                if len(self) > _LONG:  # Arrow goes on after a failure, which is slow among words
                    self.array[:_TRIED_FIRST].cast(kind)
                self._casts[dtype] = to_numpy(self.array.cast(kind), dtype)
            except pa.ArrowInvalid:
                self._casts[dtype] = None
        return self._casts[dtype]


def distinct_of(strings: Any) -> tuple[Texts, Array]:
    """Return the distinct cells of Arrow's strings, and each cell's place among them."""
    encoded = strings.dictionary_encode()
    chunks = encoded.chunks if isinstance(encoded, pa.ChunkedArray) else [encoded]
    cells = Texts(chunks[-1].dictionary, is_distinct=True)  # which all chunks share
    places = [to_numpy(chunk.indices, np.int32) for chunk in chunks]
    return cells, np.concatenate(places, dtype=code_type(len(cells)), casting="unsafe")


def code_type(values: int) -> np.dtype[Any]:
    """Return the smallest integer type that holds -1 and any index into `values` items."""
    return np.min_scalar_type(-values - 1)


def to_numpy(array: Any, dtype: Any) -> Array:
    """Return a read-only view of one of Arrow's arrays of numbers, none of which is null."""
    size = np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1] or b"", dtype, len(array), size * array.offset)


def to_arrow(numbers: Array) -> Any:
    """Return numbers as one of Arrow's arrays."""
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])
