"""Finding a process's descendants, and tying a process's life to that of its relatives."""

import contextlib
import ctypes
import os
import signal
import sys
from pathlib import Path

import psutil


def descendants_of(process: psutil.Process) -> list[psutil.Process]:
    """Return a process's children and theirs, with those that have ended and are not yet reaped."""
    # psutil reads the whole process table, which takes milliseconds. Most runs have no child, and
    # Linux tells that at once.
    with contextlib.suppress(OSError):
        threads = Path(f"/proc/{process.pid}/task")
        if not any((threads / thread / "children").read_bytes() for thread in os.listdir(threads)):
            return []
    with contextlib.suppress(psutil.Error):
        return process.children(recursive=True)
    return []


def is_alive(process: psutil.Process) -> bool:
    """Return whether a process has not ended."""
    with contextlib.suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def end_with_parent() -> None:
    """On Linux, have this process killed when the thread that started it ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG


def adopt_orphans() -> None:
    """On Linux, become the parent of each descendant that detaches, so that none gets away."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(36, 1)  # PR_SET_CHILD_SUBREAPER
