"""The peak memory of this process, as the operating system counts it: no spike is too short."""

import contextlib
import ctypes
import sys
from pathlib import Path

import psutil


def reset_peak() -> int:
    """Start measuring, and return the resident bytes."""
    if sys.platform == "linux":
        # Freed memory that is still resident would be reused without showing.
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
        with contextlib.suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")
    return int(psutil.Process().memory_info().rss)


def peak() -> int:
    """The most resident bytes since the reset. Only Linux can reset: elsewhere, since the start."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024
    elif sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    else:
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
