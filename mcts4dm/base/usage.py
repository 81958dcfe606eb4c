"""A process's processor time, memory and wait for a core, as the operating system counts them."""

import contextlib
import ctypes
import functools
import sys
import time
from pathlib import Path

import psutil


def cpu_seconds(process: psutil.Process) -> float:
    """Return the processor time of all the threads of a process, or 0 if it is gone."""
    if sys.platform == "linux":  # where psutil counts in hundredths, and a search may take less
        clock = ctypes.c_int()
        if _libc().clock_getcpuclockid(process.pid, ctypes.byref(clock)) == 0:
            with contextlib.suppress(OSError):
                return time.clock_gettime(clock.value)
    with contextlib.suppress(psutil.Error):
        times = process.cpu_times()
        return float(times.user + times.system)
    return 0.0


def cpu_seconds_of_children(process: psutil.Process) -> float:
    """Return the processor seconds of a process's reaped children. On macOS it is always 0."""
    with contextlib.suppress(psutil.Error):
        times = process.cpu_times()
        return float(times.children_user + times.children_system)
    return 0.0


def memory_of(process: psutil.Process, kind: str = "rss") -> int:
    """Return a process's memory in bytes, by psutil's measure `kind`: rss, uss or pss.

    If that measure is unavailable, it returns the resident size (rss), and if that is too, 0.
    """
    with contextlib.suppress(psutil.Error, AttributeError):  # macOS may deny or lack that kind
        if kind != "rss":
            return int(getattr(process.memory_full_info(), kind))
    with contextlib.suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def release_freed_memory() -> None:
    """Return this process's freed heap memory to the operating system, on Linux with glibc.

    Otherwise later allocations could reuse it without showing in the measured use of memory.
    """
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # only glibc has this
            _libc().malloc_trim(0)


def reset_peak(pid: int) -> None:
    """Reset the system's record of a process's peak memory. This works only on Linux."""
    with contextlib.suppress(OSError):
        Path(f"/proc/{pid}/clear_refs").write_bytes(b"5")


def peak_bytes(pid: int | None = None, of_ended_children: bool = False) -> int:
    """Return the most memory that a process has held, by default this process.

    With `of_ended_children`, return that of this process's largest child that has ended.
    """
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
        """Record how long each living thread of a process has waited for a free core so far."""
        with contextlib.suppress(OSError):
            for thread in Path(f"/proc/{pid}/task").iterdir():
                with contextlib.suppress(OSError, IndexError):  # it has just ended
                    nanoseconds = int((thread / "schedstat").read_bytes().split()[1])
                    self._by_thread[thread.name] = nanoseconds / 1e9

    def restart(self) -> None:
        """Count the time spent waiting for a core from zero again, from the latest measurements."""
        self._before = sum(self._by_thread.values())

    @property
    def seconds(self) -> float:
        """The seconds that all threads together waited for a core, since the start or `restart`."""
        return sum(self._by_thread.values()) - self._before


def lack_of_core(waited: float, seconds: float, cpu_seconds: float) -> float:
    """Return an estimate of the seconds that a run lost because the machine was busy.

    `waited` is its threads' summed wait for a core, `seconds` its wall-clock time and `cpu_seconds`
    its processor time. The wait is capped at the wall-clock time less the processor time, since
    threads that only wait for each other do not show that the machine was busy.
    """
    return min(waited, max(seconds - cpu_seconds, 0))


@functools.cache
def _libc() -> ctypes.CDLL:
    """Return the C library that this process has loaded."""
    return ctypes.CDLL(None)
