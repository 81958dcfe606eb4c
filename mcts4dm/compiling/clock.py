"""Keeping compilation off a search's clock."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _Stopwatch(event.Listener):
    def __init__(self, refund: Callable[[float], None]) -> None:
        self._refund, self._thread = refund, threading.get_ident()
        self._starts: list[float] = []  # one function's compilation may begin another's

    def on_start(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._starts.append(time.perf_counter())

    def on_end(self, _event: Any) -> None:
        if threading.get_ident() == self._thread and self._starts:
            began = self._starts.pop()
            if not self._starts:
                self._refund(time.perf_counter() - began)


def refunding_compilation(refund: Callable[[float], None]) -> AbstractContextManager[Any]:
    """Call `refund` with the seconds of each compilation, or loading, that this thread does."""
    return event.install_listener("numba:compiler_lock", _Stopwatch(refund))
