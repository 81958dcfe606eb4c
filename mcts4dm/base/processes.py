"""Following a process with all that it starts, and leaving none of them behind."""

import contextlib
import ctypes
import os
import signal
import sys

import psutil


class Family:
    """A process that leads its own group, and its descendants."""

    def __init__(self, pid: int) -> None:
        self.leader, self._seen = psutil.Process(pid), set[psutil.Process]()

    def descendants(self) -> list[psutil.Process]:
        """Return those that live now. This reads the whole process table."""
        with contextlib.suppress(psutil.Error):
            self._seen.update(found := self.leader.children(recursive=True))
            return found
        return []

    def kill(self) -> None:
        """Kill the group, and every descendant that was ever seen."""
        self.descendants()
        with contextlib.suppress(OSError, AttributeError):  # Windows has no groups
            os.killpg(self.leader.pid, signal.SIGKILL)
        for process in (*self._seen, self.leader):
            with contextlib.suppress(psutil.Error):
                process.kill()


def memory_of(process: psutil.Process, kind: str = "rss") -> int:
    """Return a process's bytes of a kind that psutil names, or its resident ones, or else 0."""
    with contextlib.suppress(psutil.Error, AttributeError):  # macOS may deny or lack that kind
        if kind != "rss":
            return int(getattr(process.memory_full_info(), kind))
    with contextlib.suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def end_with_parent() -> None:
    """On Linux, have this process killed when the thread that started it ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
