"""Helper processes that compile on the other cores while a process waits for its first answer."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from mcts4dm.compiling.together import claim, on_miss, setting

_HELP = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from mcts4dm.compiling.helpers import serve; serve()"
)
# False in a process whose fellows use the other cores, such as one that does timed runs.
may_start_helpers = ContextVar("may_start_helpers", default=True)


def usable_cores() -> int:
    """Return the number of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def helped(work: Callable[[], Any], most: int) -> Iterator[None]:
    """Within the block, start helpers as soon as a kernel has to be compiled. They end with it.

    A helper that fails, or that cannot be started, only leaves its work to this process.

    Args:
        work: What each helper calls. It must be picklable.
        most: The most helpers that can be kept busy.
    """
    with contextlib.ExitStack() as helpers:
        count = min(most, usable_cores() - 1)

        def start() -> None:
            nonlocal count
            wanted, count = count, 0
            with contextlib.suppress(Exception):
                from mcts4dm.compiling.cache import cache_root

                # Of many processes that start together, as in a pool, one gets helpers.
                if wanted and helpers.enter_context(claim(cache_root() / "helpers")):
                    for _ in range(wanted):
                        helpers.enter_context(_helper(work))

        # In a frozen application, `sys.executable` is the application itself.
        is_allowed = may_start_helpers.get() and not getattr(sys, "frozen", False)
        with setting(on_miss, start if is_allowed else None):
            yield


@contextlib.contextmanager
def _helper(work: Callable[[], Any]) -> Iterator[None]:
    """Run a helper for the length of the block. To kill it is safe: entries are written whole."""
    order = pickle.dumps(sys.path) + pickle.dumps(work)
    silent: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = [sys.executable, "-P", "-c", _HELP]
    with subprocess.Popen(command, stdin=subprocess.PIPE, **silent) as process:
        try:
            assert process.stdin
            process.stdin.write(order)
            process.stdin.close()
            yield
        finally:
            process.kill()


def serve() -> None:
    """Do the work that arrives on standard input. This is all that a helper does."""
    gc.disable()
    may_start_helpers.set(False)
    pickle.load(sys.stdin.buffer)()
