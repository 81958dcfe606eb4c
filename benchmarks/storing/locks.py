"""Locks that keep two commands from writing the same files of a folder."""

import contextlib
import os
import platform
import time
from collections.abc import Iterator
from pathlib import Path

import filelock

from mcts4dm.base.log import log

_WAITING = (
    "Waiting for %s to finish with %s. On a network disk a lock can outlast its process: if that "
    "is gone, press Ctrl-C, delete %s, and run again."
)


@contextlib.contextmanager
def holding(lock_file: Path, folder: Path) -> Iterator[None]:
    """Hold a lock on `folder`. If another process has it, say which, and wait.

    The system releases the lock when its process ends.
    """
    lock = filelock.FileLock(lock_file)
    holder = lock_file.with_name(f"{lock_file.name}-holder")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        who = ""
        with contextlib.suppress(FileNotFoundError):
            who = holder.read_text("utf-8")
        log.info(_WAITING, who or "another command", folder, lock_file)
        lock.acquire()
    try:
        since = time.strftime("%Y-%m-%d %H:%M")
        holder.write_text(f"process {os.getpid()} on {platform.node()} (since {since})", "utf-8")
        yield
    finally:
        holder.unlink(missing_ok=True)
        lock.release(force=True)
