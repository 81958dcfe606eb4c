"""Helper processes that compile on the other cores while a process waits for its first answer.

A helper calls the same warm-up function as the process that started it. Locks in the cache then
divide the kernels between them (together.py). Helpers start only when a kernel is missing from the
cache, so a process that finds them all there pays nothing.
"""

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

_HELPER_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from mcts4dm.compiling.helpers import serve; serve()"
)
# False where other processes need the other cores, as in a benchmark with timed runs.
may_start_helpers = ContextVar("may_start_helpers", default=True)


def usable_cores() -> int:
    """Return the number of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def helped(work: Callable[[], Any], most: int) -> Iterator[None]:
    """Within a `with` block, start helper processes as soon as a kernel has to be compiled.

    They end with the block. A helper that fails, or that cannot be started, only leaves its work to
    this process.

    Args:
        work: The function that each helper calls to compile kernels. It must be picklable.
        most: The most helpers that can be kept busy.
    """
    with contextlib.ExitStack() as helpers:
        unstarted = min(most, usable_cores() - 1)

        def start() -> None:
            """Start the helper processes. Only the first call does anything."""
            nonlocal unstarted
            wanted = unstarted
            unstarted = 0
            with contextlib.suppress(Exception):
                from mcts4dm.compiling.cache import cache_root

                # Of many processes that start together, as in a pool, one gets helpers.
                if wanted and helpers.enter_context(claim(cache_root() / "helpers")):
                    for _ in range(wanted):
                        helpers.enter_context(_running_helper(work))

        # In a frozen application, `sys.executable` is the application itself.
        is_allowed = may_start_helpers.get() and not getattr(sys, "frozen", False)
        with setting(on_miss, start if is_allowed else None):
            yield


@contextlib.contextmanager
def _running_helper(work: Callable[[], Any]) -> Iterator[None]:
    """Run `work` in a new process, which is killed when the `with` block ends.

    To kill it is safe, since a cache file gets its name only once it is whole.
    """
    pickled_input = pickle.dumps(sys.path) + pickle.dumps(work)
    silent: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = [sys.executable, "-P", "-c", _HELPER_PROGRAM]
    with subprocess.Popen(command, stdin=subprocess.PIPE, **silent) as process:
        try:
            assert process.stdin
            process.stdin.write(pickled_input)
            process.stdin.close()
            yield
        finally:
            process.kill()


def serve() -> None:
    """Call the pickled function that arrives on standard input: a helper process's main program."""
    gc.disable()
    may_start_helpers.set(False)
    pickle.load(sys.stdin.buffer)()
