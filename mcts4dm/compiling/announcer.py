"""A sign of life while our kernels compile."""

import gc
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

from mcts4dm.base.log import log

_EVERY = 4.0  # seconds


class Announcer(event.Listener):
    """Logs that our kernels are compiling, and repeats it every few seconds.

    It also pauses the garbage collector meanwhile, which would take a third of the time.
    """

    def __init__(self, is_ours: Callable[[Any], bool]) -> None:
        self._is_ours, self._depth = is_ours, 0
        self._began = self._last_ended = -math.inf

    def on_start(self, compiling: Any) -> None:
        if not self._counts(compiling):
            return
        self._depth += 1
        if self._depth == 1:
            if self._began < 0:
                log.info("Compiling kernels. Later runs reuse them.")
            if time.monotonic() - self._last_ended > _EVERY:
                self._began = self._last_said = time.monotonic()
            self._was_collecting, self._ended = gc.isenabled(), threading.Event()
            gc.disable()
            self._ticker = threading.Thread(target=self._tick, daemon=True)
            self._ticker.start()

    def on_end(self, compiling: Any) -> None:
        if not self._counts(compiling):
            return
        self._depth -= 1
        if self._depth == 0:
            self._ended.set()
            self._last_ended = time.monotonic()
            self._ticker.join()  # so that no thread is left when a run forks
            if self._was_collecting:
                gc.enable()

    def _counts(self, compiling: Any) -> bool:
        dispatcher = compiling.data["dispatcher"]
        return self._is_ours(dispatcher.py_func)

    def _tick(self) -> None:
        while not self._ended.wait(max(self._last_said + _EVERY - time.monotonic(), 1)):
            self._last_said = time.monotonic()
            log.info("Still compiling, after %.0f s.", self._last_said - self._began)
