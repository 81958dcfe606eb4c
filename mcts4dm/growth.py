"""Growing the arrays of a search within its memory limit and its deadline."""

import math
import time

import numpy as np

from mcts4dm.kernels.jit import Array

_SECONDS_A_BYTE = 1e-9  # to copy into fresh memory, unless a copy has been seen to take longer


class OutOfMemory(Exception):
    """Growing would pass the memory limit. Nothing was changed."""


class OutOfTime(Exception):
    """Growing, or other upkeep, would outlast the deadline. Nothing was changed."""


class Allowance:
    """Accounts for every array of a search that grows with its budget."""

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
        """`array` if it has `needed` rows, or else a longer copy whose new rows hold garbage."""
        if needed <= len(array):
            return array
        row_bytes = array.itemsize * math.prod(array.shape[1:])
        rows = needed if exactly else max(needed, 2 * len(array))
        # Untouched rows take no memory, so while it is copied the array weighs twice its old size.
        self.check(max((rows - len(array)) * row_bytes, array.nbytes), array.nbytes)
        started = time.perf_counter()
        larger = np.empty((rows, *array.shape[1:]), array.dtype)
        larger[: len(array)].view(np.uint8)[...] = array.view(np.uint8)  # records copy slowly
        if array.nbytes > 1 << 22:
            seen = (time.perf_counter() - started) / array.nbytes
            self._seconds_a_byte = max(1.5 * seen, _SECONDS_A_BYTE)
        self.used += larger.nbytes - array.nbytes
        return larger
