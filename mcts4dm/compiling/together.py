"""Sharing the work of compiling between processes.

numba compiles one function at a time in a process, so several cores need several processes. They
meet in the cache: a process *claims* a kernel, by locking a file, before it compiles it, and the
others load the result. A process that meets a claim need not sit idle, if its work is given as
*stages* that can be done in any order.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from mcts4dm.base.log import log

Value = TypeVar("Value")
# A process that has waited this long for another's kernel takes that one for stuck, and compiles.
MOST_WAIT_SECONDS = 120
_POLL_SECONDS = 0.05  # between looks at a claim, which is short beside any compilation
_SILENT_SECONDS = 6  # of waiting before the user is told, so that the usual short waits are quiet

# What to call when a kernel turns out not to be in the cache, before it is compiled.
on_miss = ContextVar[Callable[[], None] | None]("on_miss", default=None)
# True within a stage of `in_any_order`, which would rather do another stage than wait.
_is_in_stage = ContextVar("is_in_stage", default=False)


class _ClaimedElsewhere(Exception):
    """Raised on reaching a function that another process is compiling, to put off that work.

    `in_any_order` catches it, goes on with its other calls, and repeats the interrupted one later.
    """


@contextlib.contextmanager
def setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    """Give a context variable a value for the length of a `with` block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextlib.contextmanager
def claim(file: Path, seconds: float = 0) -> Iterator[bool]:
    """Tell other processes that this one is making a file. Yields False if another one still is.

    It waits up to `seconds` for the other. A claim only saves work, so on a file system without
    locks every claim succeeds.
    """
    import filelock  # a process that only loads kernels does not need it

    with contextlib.ExitStack() as held:
        is_free = True
        try:
            held.enter_context(filelock.FileLock(file.with_suffix(".lock"), timeout=seconds))
        except filelock.Timeout:
            is_free = False
        except (OSError, RuntimeError):
            pass
        yield is_free


def claim_before_compiling(dispatcher: Any, file_of: Callable[[Any], Path | None]) -> None:
    """Make a compiled function lock its cache file before it compiles, so that one process does.

    Args:
        dispatcher: What `numba.njit` returned.
        file_of: Returns the cache's file for a signature, or None if there is none.
    """
    compile_or_load = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        """Load the code for a signature, or compile it while holding the lock on its file."""
        gives_way = _is_in_stage.get()
        # A nested compilation must wait, as numba would take the exception for a typing error.
        with setting(_is_in_stage, False):
            file = file_of(signature)
            if file is None or file.exists():
                return compile_or_load(signature)
            callback = on_miss.get()
            if callback:
                callback()
            with claim(file, 0 if gives_way else MOST_WAIT_SECONDS) as is_free:
                if gives_way and not is_free:
                    raise _ClaimedElsewhere
                return compile_or_load(signature)

    dispatcher.compile = compile_once


def in_any_order(*stages: Callable[[], Any]) -> None:
    """Call each of the given functions, whose only purpose is to trigger numba compilations.

    Pass the slowest first. A call that reaches code which another process is compiling is
    abandoned, and repeated after the others. Processes that pass the same functions thus divide the
    compiling between them.
    """
    left = list(stages)
    last_progress = time.monotonic()
    has_logged = False
    while True:
        waiting = [stage for stage in left if not _completes(stage)]
        if not waiting:
            return
        if _is_in_stage.get():  # this call is itself within a stage
            raise _ClaimedElsewhere
        if len(waiting) < len(left):
            last_progress = time.monotonic()
        left = waiting
        waited = time.monotonic() - last_progress
        if waited > _SILENT_SECONDS and not has_logged:
            log.info("Waiting for another process that is compiling the same kernels.")
            has_logged = True
        if waited > MOST_WAIT_SECONDS:
            overdue = left.pop(0)
            overdue()
        time.sleep(_POLL_SECONDS)


def _completes(stage: Callable[[], Any]) -> bool:
    """Call `stage`, a function that triggers compilations, and return whether it finished.

    It is abandoned if it reaches code that another process is compiling.
    """
    try:
        with setting(_is_in_stage, True):
            stage()
    except _ClaimedElsewhere:
        return False
    return True
