"""Sharing the work of compiling between processes.

numba compiles one function at a time in a process, so several cores need several processes. They
meet in the cache: a process claims a kernel before it compiles it, and the others load the result.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from mcts4dm.base.log import log

Value = TypeVar("Value")
_PATIENCE = 120  # seconds for which a process waits for another to compile a kernel
_POLL, _SILENCE = 0.05, 6  # seconds between looks at a claim, and before the wait is reported

# What to call when a kernel turns out not to be in the cache, before it is compiled.
on_miss = ContextVar[Callable[[], None] | None]("on_miss", default=None)
_has_other_work = ContextVar("has_other_work", default=False)


class _Claimed(Exception):
    """Another process is compiling a kernel that this stage needs."""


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
    """Make a dispatcher claim each signature that it has to compile.

    Args:
        dispatcher: What `numba.njit` returned.
        file_of: Returns the cache's file for a signature, or None if there is none.
    """
    compile_or_load = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        gives_way = _has_other_work.get()
        with setting(_has_other_work, False):  # numba would take _Claimed for a typing error
            file = file_of(signature)
            if file is None or file.exists():
                return compile_or_load(signature)
            if callback := on_miss.get():
                callback()
            with claim(file, 0 if gives_way else _PATIENCE) as is_free:
                if gives_way and not is_free:
                    raise _Claimed
                return compile_or_load(signature)

    dispatcher.compile = compile_once


def in_any_order(*stages: Callable[[], Any]) -> None:
    """Call functions whose only purpose is to compile or load kernels. Put the slowest first.

    A stage that meets a kernel which another process is compiling is dropped, and begun again after
    the others. Processes that call this with the same stages thus divide the work between them.
    """
    left, began, has_told = list(stages), time.monotonic(), False
    while waiting := [stage for stage in left if not _completes(stage)]:
        if _has_other_work.get():  # this call is itself within a stage
            raise _Claimed
        if len(waiting) < len(left):
            began = time.monotonic()
        left, waited = waiting, time.monotonic() - began
        if waited > _SILENCE and not has_told:
            log.info("Waiting for another process that is compiling the same kernels.")
            has_told = True
        if waited > _PATIENCE:
            left.pop(0)()
        time.sleep(_POLL)


def _completes(stage: Callable[[], Any]) -> bool:
    try:
        with setting(_has_other_work, True):
            stage()
    except _Claimed:
        return False
    return True
