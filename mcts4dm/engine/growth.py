"""Growing the arrays of a search within its memory limit.

Kernels cannot allocate, so Python enlarges their arrays between calls. To copy a large array would
pause the search and double its memory for a moment. A large array therefore lies at the start of a
much larger memory map, and grows there in place.
"""

import contextlib
import math
import mmap
import os

import numpy as np
import numpy.typing as npt

from mcts4dm.base.typing import Array

_MAPPED_BYTES = 1 << 16  # a smaller array is not worth a system call
_HUGE_BYTES = 1 << 22  # the size from which numpy asks for huge pages for its own arrays
# An array gets address space for this many times its size, but no more than _MOST_ROOM bytes.
# Address space costs no memory until it is written to.
_HEADROOM = 256
_MOST_ROOM = 1 << 32


class OutOfMemory(Exception):
    """Raised where growing an array would pass a search's memory limit. Nothing was changed."""


def mapped_zeros(shape: tuple[int, ...], dtype: npt.DTypeLike, room: int = 0) -> Array:
    """Return an array of zeros whose memory goes back to the system as soon as it is freed.

    `malloc` keeps freed blocks or not by what the process did before, so the peak of one and the
    same search would vary by a factor of two. `room` is how many bytes the array may grow to in
    place.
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
    if len(pages) > _HUGE_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):
        with contextlib.suppress(OSError):
            # A small array begins on small pages, so that it takes no more memory than it needs.
            start = 0 if size >= _HUGE_BYTES else _HUGE_BYTES
            pages.madvise(mmap.MADV_HUGEPAGE, start)
    return np.ndarray(shape, dtype, pages)


class Allowance:
    """The memory limit and the deadline of a search. All its growing arrays are counted here.

    Attributes:
        limit: The most bytes that the arrays may take.
        deadline: The value of `time.perf_counter()` at which the search must end.
        used: The bytes that the arrays take now.
    """

    def __init__(self, limit_bytes: float = math.inf) -> None:
        self.limit = limit_bytes
        self.deadline = math.inf
        self.used = 0

    def check(self, extra_bytes: int) -> None:
        """Raise OutOfMemory if `extra_bytes` more would pass the memory limit."""
        if self.used + extra_bytes > self.limit:
            raise OutOfMemory

    def enlarge(self, array: Array, needed: int, *, exactly: bool = False) -> Array:
        """Return `array` if it has `needed` rows, or else a longer one whose new rows are zero.

        The length at least doubles, unless `exactly` is set. May raise OutOfMemory.
        """
        if needed <= len(array):
            return array
        row_bytes = array.itemsize * math.prod(array.shape[1:])
        rows = needed if exactly else max(needed, 2 * len(array))
        # Untouched rows take no memory, so if it is copied the array weighs twice its old size.
        self.check(max((rows - len(array)) * row_bytes, array.nbytes))
        return self.resize(array, rows)

    def resize(self, array: Array, rows: int) -> Array:
        """Return an array lengthened to `rows` rows, and count its new bytes as used.

        The caller must have checked the memory limit.
        """
        shape = (rows, *array.shape[1:])
        size = math.prod(shape) * array.itemsize
        if isinstance(array.base, mmap.mmap) and size <= len(array.base):
            larger: Array = np.ndarray(shape, array.dtype, array.base)
        else:
            # Windows counts address space as memory.
            room = 0 if os.name == "nt" else min(size * _HEADROOM, self.limit, _MOST_ROOM)
            larger = mapped_zeros(shape, array.dtype, int(room))
            larger[: len(array)].view(np.uint8)[...] = array.view(np.uint8)  # records copy slowly
        self.used += larger.nbytes - array.nbytes
        return larger
