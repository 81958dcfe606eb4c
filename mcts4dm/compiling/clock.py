"""Keeping compilation off a search's clock.

A kernel is compiled or loaded on its first call, which may come in the middle of a timed search.
That time says nothing about the algorithm, so it is measured and given back. numba holds one lock
for both jobs, and tells listeners when it takes and releases the lock.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _SearchTime(threading.local):
    """The `seconds` that the current thread has spent in searches."""

    seconds = 0.0


_search_time = _SearchTime()


@contextlib.contextmanager
def searching(clock: Callable[[], float]) -> Iterator[None]:
    """Add the duration of a `with` block to this thread's total time spent in searches.

    `clock` returns the search's seconds so far. Compile time is subtracted from a search's timing,
    and this total keeps a search that runs during a compilation from being counted as compile time.
    """
    began = clock()
    before = _search_time.seconds
    try:
        yield
    finally:
        _search_time.seconds = before + clock() - began


def _time_outside_searches() -> float:
    """Return the seconds on a clock that leaves out the time of this thread's searches."""
    return time.perf_counter() - _search_time.seconds


class _CompileTimer(event.Listener):
    """A listener to numba that times how long the creating thread holds the compiler's lock.

    Args:
        refund: Is called with the seconds, each time that the thread is done with the lock.
    """

    def __init__(self, refund: Callable[[float], None]) -> None:
        self._refund = refund
        self._thread = threading.get_ident()
        self._starts: list[float] = []  # one function's compilation may begin another's

    def on_start(self, _event: Any) -> None:
        """Note the time at which this thread asks for the compiler's lock."""
        if threading.get_ident() == self._thread:
            self._starts.append(_time_outside_searches())

    def on_end(self, _event: Any) -> None:
        """Pass a finished compilation's seconds to the `refund` callback.

        Nested compilations are reported once, as a part of the outermost one.
        """
        if threading.get_ident() == self._thread and self._starts:
            began = self._starts.pop()
            if not self._starts:
                self._refund(max(_time_outside_searches() - began, 0))


def refunding_compilation(refund: Callable[[float], None]) -> AbstractContextManager[Any]:
    """Return a context in which `refund` is called with the seconds of each numba compilation.

    The caller can thus subtract them from a search's time. Only this thread's compilations count.
    Loading compiled code from the cache counts as compiling it.
    """
    return event.install_listener("numba:compiler_lock", _CompileTimer(refund))
