"""A process's peak memory and its wait for a core, as the operating system counts them."""

import contextlib
import ctypes
import sys
from pathlib import Path

import psutil


def reset_peak(pid: int | None = None) -> int:
    """Start the high-water mark of a process, or of this one, anew. Returns its resident bytes.

    Only Linux can. Elsewhere the mark is that since the process began.
    """
    if sys.platform == "linux":
        if pid is None:  # freed memory that is still resident would be reused without showing
            with contextlib.suppress(AttributeError):
                ctypes.CDLL(None).malloc_trim(0)
        with contextlib.suppress(OSError):
            Path(f"/proc/{pid or 'self'}/clear_refs").write_text("5")
    return int(psutil.Process(pid).memory_info().rss)


def peak_bytes(pid: int | None = None, of_ended_children: bool = False) -> int:
    """Return the high-water mark of a process, of this one, or of its largest child that ended."""
    if sys.platform == "win32":
        return 0 if of_ended_children else int(psutil.Process(pid).memory_info().peak_wset)
    import resource

    if sys.platform == "linux" and not of_ended_children:
        peak = Path(f"/proc/{pid or 'self'}/status").read_text().partition("VmHWM:")[2]
        return int(peak.split()[0]) * 1024 if peak else 0
    if pid:  # macOS tells only the present size of another process
        return int(psutil.Process(pid).memory_info().rss)
    whose = resource.RUSAGE_CHILDREN if of_ended_children else resource.RUSAGE_SELF
    return resource.getrusage(whose).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class CoreWait:
    """How long the threads of some processes have waited for a core. Only Linux tells this.

    The system forgets a thread when it ends, so each thread counts as it was last looked at.
    """

    def __init__(self) -> None:
        self._by_thread: dict[str, float] = {}
        self._before = 0.0

    def look_at(self, pid: int) -> None:
        """Note the wait of each living thread of a process."""
        with contextlib.suppress(OSError):
            for thread in Path(f"/proc/{pid}/task").iterdir():
                with contextlib.suppress(OSError, IndexError):  # it has just ended
                    nanoseconds = int((thread / "schedstat").read_bytes().split()[1])
                    self._by_thread[thread.name] = nanoseconds / 1e9

    def restart(self) -> None:
        """Leave out what has been noted so far."""
        self._before = sum(self._by_thread.values())

    @property
    def seconds(self) -> float:
        """The wait of all the threads together, since the start or the restart."""
        return sum(self._by_thread.values()) - self._before


def lack_of_core(waited: float, seconds: float, cpu_seconds: float) -> float:
    """Return the part of a run's wait for a core during which none of its threads had one.

    Threads that wait for each other do not show that the machine was busy.
    """
    return min(waited, max(seconds - cpu_seconds, 0))
