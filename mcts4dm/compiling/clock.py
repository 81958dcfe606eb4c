"""Keeping compilation off a search's clock."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _Searched(threading.local):
    seconds = 0.0  # that this thread has spent in searches


_searched = _Searched()


@contextlib.contextmanager
def searching(clock: Callable[[], float]) -> Iterator[None]:
    """Mark a search, whose time is never taken for compiling, even if a compilation starts it."""
    began, before = clock(), _searched.seconds
    try:
        yield
    finally:
        _searched.seconds = before + clock() - began


def _now() -> float:
    return time.perf_counter() - _searched.seconds


class _Stopwatch(event.Listener):
    def __init__(self, refund: Callable[[float], None]) -> None:
        self._refund, self._thread = refund, threading.get_ident()
        self._starts: list[float] = []  # one function's compilation may begin another's

    def on_start(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._starts.append(_now())

    def on_end(self, _event: Any) -> None:
        if threading.get_ident() == self._thread and self._starts:
            began = self._starts.pop()
            if not self._starts:
                self._refund(max(_now() - began, 0))


def refunding_compilation(refund: Callable[[float], None]) -> AbstractContextManager[Any]:
    """Call `refund` with the seconds of each compilation, or loading, that this thread does."""
    return event.install_listener("numba:compiler_lock", _Stopwatch(refund))
