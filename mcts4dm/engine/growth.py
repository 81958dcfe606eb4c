"""Growing the arrays of a search within its memory limit and its deadline."""

import contextlib
import math
import mmap
import time

import numpy as np
import numpy.typing as npt

from mcts4dm.typing import Array

_SECONDS_A_BYTE = 1e-9  # to copy into fresh memory, unless a copy has been seen to take longer
_MAPPED_BYTES, _HUGE_BYTES = 1 << 16, 1 << 22


class OutOfMemory(Exception):
    """Growing would pass the memory limit. Nothing was changed."""


class OutOfTime(Exception):
    """Growing, or other upkeep, would outlast the deadline. Nothing was changed."""


def mapped_zeros(shape: tuple[int, ...], dtype: npt.DTypeLike) -> Array:
    """An array whose memory goes back to the system as soon as it is outgrown.

    `malloc` keeps freed blocks or not by what the process did before, so the peak of one and the
    same search would vary by a factor of two.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _MAPPED_BYTES:
        return np.zeros(shape, dtype)
    try:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError as problem:
        raise MemoryError(f"The system refused {size:,} bytes.") from problem
    if size >= _HUGE_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):  # as numpy does for its own
        with contextlib.suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, dtype).reshape(shape)


class Allowance:
    """Accounts for every array of a search that grows with its budget. Its threads share one."""

    def __init__(self, limit_bytes: float = math.inf) -> None:
        self.limit = limit_bytes
        self.deadline = math.inf
        self.used = 0
        self._seconds_a_byte = _SECONDS_A_BYTE

    def check(self, extra_bytes: int, copied_bytes: int = 0) -> None:
        if self.used + extra_bytes > self.limit:
            raise OutOfMemory
        delay = copied_bytes * self._seconds_a_byte
        if delay > 0.02 and time.perf_counter() + delay > self.deadline:
            raise OutOfTime

    def enlarge(self, array: Array, needed: int, *, exactly: bool = False) -> Array:
        """`array` if it has `needed` rows, or else a longer copy whose new rows are zero."""
        if needed <= len(array):
            return array
        row_bytes = array.itemsize * math.prod(array.shape[1:])
        rows = needed if exactly else max(needed, 2 * len(array))
        # Untouched rows take no memory, so while it is copied the array weighs twice its old size.
        self.check(max((rows - len(array)) * row_bytes, array.nbytes), array.nbytes)
        return self.resize(array, rows)

    def resize(self, array: Array, rows: int) -> Array:
        """The longer copy, unchecked: arrays that grow all or none share one `check`."""
        started = time.perf_counter()
        larger = mapped_zeros((rows, *array.shape[1:]), array.dtype)
        larger[: len(array)].view(np.uint8)[...] = array.view(np.uint8)  # records copy slowly
        if array.nbytes > 1 << 22:
            seen = (time.perf_counter() - started) / array.nbytes
            self._seconds_a_byte = max(1.5 * seen, _SECONDS_A_BYTE)
        self.used += larger.nbytes - array.nbytes
        return larger
