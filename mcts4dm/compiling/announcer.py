"""Log messages that tell a waiting user that our kernels are being compiled."""

import gc
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

from mcts4dm.base.log import log

_REPORT_SECONDS = 4.0  # between messages: often enough that the wait is not taken for a hang


class Announcer(event.Listener):
    """A listener to numba that logs that our kernels are compiling, every few seconds.

    It also pauses the garbage collector meanwhile, which would take a third of the time.

    Args:
        is_ours: Says whether a Python function belongs to this project. Others are ignored.
    """

    def __init__(self, is_ours: Callable[[Any], bool]) -> None:
        self._is_ours = is_ours
        self._depth = 0  # the compilations under way, as one may begin another
        # Compilations that follow each other closely are reported as one wait, from `_began` on.
        self._began = self._last_ended = -math.inf

    def on_start(self, compiling: Any) -> None:
        """Start the messages and pause the garbage collector, as numba begins to compile."""
        if not self._is_our_compilation(compiling):
            return
        self._depth += 1
        if self._depth == 1:
            if self._began < 0:
                log.info("Compiling kernels. Later runs reuse them.")
            if time.monotonic() - self._last_ended > _REPORT_SECONDS:
                self._began = self._last_reported = time.monotonic()
            self._ended = threading.Event()
            self._was_collecting = gc.isenabled()
            gc.disable()
            self._reporter = threading.Thread(target=self._report_until_ended, daemon=True)
            self._reporter.start()

    def on_end(self, compiling: Any) -> None:
        """Stop the messages and resume the garbage collector, once no compilation is left."""
        if not self._is_our_compilation(compiling):
            return
        self._depth -= 1
        if self._depth == 0:
            self._ended.set()
            self._last_ended = time.monotonic()
            self._reporter.join()  # so that no thread is left when a run forks
            if self._was_collecting:
                gc.enable()

    def _is_our_compilation(self, compiling: Any) -> bool:
        """Return whether numba's event is about compiling a function of this project."""
        dispatcher = compiling.data["dispatcher"]
        return self._is_ours(dispatcher.py_func)

    def _report_until_ended(self) -> None:
        """Log the time waited every few seconds, until the compilation ends. A thread runs this."""
        while not self._ended.wait(
            max(self._last_reported + _REPORT_SECONDS - time.monotonic(), 1)
        ):
            self._last_reported = time.monotonic()
            log.info("Still compiling, after %.0f s.", self._last_reported - self._began)
