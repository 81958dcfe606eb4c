"""Growing the arrays of a search within its memory limit."""

import contextlib
import math
import mmap
import os

import numpy as np
import numpy.typing as npt

from mcts4dm.base.typing import Array

_MAPPED_BYTES, _HUGE_BYTES = 1 << 16, 1 << 22
_HEADROOM = 256  # address space costs nothing until it is written to


class OutOfMemory(Exception):
    """Growing would pass the memory limit. Nothing was changed."""


def mapped_zeros(shape: tuple[int, ...], dtype: npt.DTypeLike, room: int = 0) -> Array:
    """An array whose memory goes back to the system as soon as it is outgrown.

    `malloc` keeps freed blocks or not by what the process did before, so the peak of one and the
    same search would vary by a factor of two. `room` is how many bytes it may grow to in place.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _MAPPED_BYTES:
        return np.zeros(shape, dtype)
    try:
        pages = mmap.mmap(-1, max(size, room), access=mmap.ACCESS_COPY)
    except OSError as error:
        if room:
            return mapped_zeros(shape, dtype)
        raise MemoryError(f"The system refused {size:,} bytes.") from error
    if len(pages) > _HUGE_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):  # as numpy does for its own
        with contextlib.suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE, 0 if size >= _HUGE_BYTES else _HUGE_BYTES)
    return np.ndarray(shape, dtype, pages)


class Allowance:
    """The memory limit and the deadline of a search. All its growing arrays are counted here."""

    def __init__(self, limit_bytes: float = math.inf) -> None:
        self.limit = limit_bytes
        self.deadline = math.inf
        self.used = 0

    def check(self, extra_bytes: int) -> None:
        if self.used + extra_bytes > self.limit:
            raise OutOfMemory

    def enlarge(self, array: Array, needed: int, *, exactly: bool = False) -> Array:
        """Return `array` if it has `needed` rows, or else a longer one whose new rows are zero."""
        if needed <= len(array):
            return array
        row_bytes = array.itemsize * math.prod(array.shape[1:])
        rows = needed if exactly else max(needed, 2 * len(array))
        # Untouched rows take no memory, so if it is copied the array weighs twice its old size.
        self.check(max((rows - len(array)) * row_bytes, array.nbytes))
        return self.resize(array, rows)

    def resize(self, array: Array, rows: int) -> Array:
        """Return the array with `rows` rows. The caller has checked the limit."""
        shape = (rows, *array.shape[1:])
        size = math.prod(shape) * array.itemsize
        if isinstance(array.base, mmap.mmap) and size <= len(array.base):
            larger: Array = np.ndarray(shape, array.dtype, array.base)
        else:
            # Windows counts address space as memory.
            room = 0 if os.name == "nt" else min(size * _HEADROOM, self.limit, 1 << 32)
            larger = mapped_zeros(shape, array.dtype, int(room))
            larger[: len(array)].view(np.uint8)[...] = array.view(np.uint8)  # records copy slowly
        self.used += larger.nbytes - array.nbytes
        return larger
