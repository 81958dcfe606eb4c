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


def waiting_seconds(pid: int | None = None) -> float:
    """Return how long a process's main thread has waited for a core, or 0 outside Linux."""
    with contextlib.suppress(OSError):
        return int(Path(f"/proc/{pid or 'self'}/schedstat").read_text().split()[1]) / 1e9
    return 0.0
