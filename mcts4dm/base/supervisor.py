"""Watching the time, the memory and the descendants of a process, from outside it.

A host watches each run's process with a `Supervisor`, and a launcher watches a user's program with
one. The system forgets a process or a thread when it ends, so the supervisor samples them all now
and then, and keeps what each had used when it was last seen.
"""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Literal

import psutil

from mcts4dm.base import usage
from mcts4dm.base.processes import descendants_of, is_alive

# Samples begin close together, so that a short-lived child is seen, and thin out to this interval.
_FIRST_INTERVAL, _INTERVAL = 0.002, 0.02  # seconds
# Sampling large processes is slow. The pause after a sample is longer by this multiple of the time
# that it took, so that watching takes under a tenth of a core.
_PAUSE_PER_COST = 10
_MB = 2**20


class Supervisor:
    """Measures, limits and ends a process and all that it starts.

    Args:
        pid: A process that leads its own group. By default the supervisor watches the descendants
            of this process, and not this process itself.
    """

    def __init__(self, pid: int | None = None) -> None:
        self._root = psutil.Process(pid)
        self._watches_root = pid is not None
        self._began = time.perf_counter()
        self._next_sample = 0.0
        self._lock = threading.RLock()
        self._descendants: set[psutil.Process] = set()  # all that were ever seen
        self._wait = usage.CoreWait()

        self._cpu_by_process: dict[psutil.Process, float] = {}  # seconds, as last seen
        self._cpu_seconds = self._cpu_of_ended = self._cpu_at_restart = 0.0

        # Memory counts above the level at the restart: each process's, and that of all together.
        self._levels: dict[psutil.Process, int] = {}
        self._joint_level = self._held = self._peak = 0
        # The most bytes that a child may have had before the restart. It starts with its parent's.
        self._earlier_peak = math.inf if self._watches_root else usage.peak_bytes()

    def clock(self) -> float:
        """Return the seconds since the supervisor was made."""
        return time.perf_counter() - self._began

    def watch(
        self,
        wait: Callable[[], bool],
        deadline: Callable[[], float],
        memory_mb: float = math.inf,
    ) -> Literal["time", "memory"] | None:
        """Measure the watched processes until `wait` returns True or they pass a limit.

        Returns "time" or "memory" for the limit that they passed, or None if `wait` ended it.

        Args:
            wait: Blocks briefly, and returns whether to stop watching, as when a process has ended.
            deadline: Returns the time limit, in seconds since the supervisor was made. It may move.
            memory_mb: The most memory that they may hold together, beyond what they held at the
                last call of `restart`.
        """
        while not wait():
            if self.clock() >= deadline():
                return "time"
            if self.clock() >= self._next_sample:
                self.sample()
                if self._held > memory_mb * _MB:
                    return "memory"
        return None

    def sample(self) -> None:
        """Measure the watched processes' processor time and memory, and update the totals."""
        with self._lock:
            began = self.clock()
            living = self._sample_times()
            self._held = self._joint_bytes(living) - self._joint_level
            self._peak = max(self._peak, self._held)
            for process in living:
                with contextlib.suppress(psutil.Error, OSError):
                    self.note_peak(usage.peak_bytes(process.pid), process)
            interval = min(_INTERVAL, began + _FIRST_INTERVAL)
            self._next_sample = self.clock() + interval + _PAUSE_PER_COST * (self.clock() - began)

    def note_peak(self, peak_bytes: int, process: psutil.Process | None = None) -> None:
        """Update the recorded peak of memory with one process's peak, if that is higher.

        What the process held at the last call of `restart` is subtracted from `peak_bytes` first.
        By default the process is the watched one.
        """
        # One that began after the restart may be a fork of the largest, and share its pages.
        level = self._levels.get(process or self._root, max(self._levels.values(), default=0))
        self._peak = max(self._peak, peak_bytes - level)

    def restart(self) -> None:
        """Start measuring time and memory afresh, as when a program has finished loading.

        Later figures leave out the processor time used so far, and the memory that is held now.
        """
        with self._lock:
            living = self._sample_times()
            for process in living:
                usage.reset_peak(process.pid)
                self._levels[process] = usage.memory_of(process)
            largest = max(self._levels.values(), default=0)
            # Nothing tells how large a process was that has ended, or that ran another program.
            # A peak well above the present size hints at the latter.
            is_known = not self._cpu_of_ended and self._peak < 2 * largest
            self._earlier_peak = max(self._earlier_peak, largest) if is_known else math.inf
            self._joint_level = self._joint_bytes(living) or largest
            self._held = self._peak = 0
            self._cpu_at_restart = self._cpu_seconds
            self._wait.restart()

    def usage(self) -> dict[str, float]:
        """Return a dict of what the watched processes have used since the start or last `restart`.

        It holds their processor time (`cpu_seconds`), their wait for a free core
        (`waiting_seconds`) and their peak of memory (`peak_mb`).
        """
        self.sample()
        # The system also knows a peak that fell between two samples, but not when that was.
        highest = usage.peak_bytes(of_ended_children=True)
        if highest > self._earlier_peak:
            self.note_peak(highest)
        return {
            "cpu_seconds": self._cpu_seconds - self._cpu_at_restart,
            "waiting_seconds": self._wait.seconds,
            "peak_mb": self._peak / _MB,
        }

    def terminate(self) -> None:
        """Send SIGTERM to each descendant."""
        self.sample()
        for process in self._find_descendants():
            with contextlib.suppress(psutil.Error):
                process.terminate()

    def kill(self) -> None:
        """Kill every descendant that was ever seen, and the watched process with its group."""
        while True:
            has_living = any(map(is_alive, self._find_descendants()))
            for process in list(self._descendants):
                with contextlib.suppress(psutil.Error):
                    process.kill()
            # A root that lives could start new ones for ever. Those die with its group.
            if self._watches_root or not has_living:
                break
        if self._watches_root:
            with contextlib.suppress(OSError, AttributeError):  # Windows has no groups
                os.killpg(self._root.pid, signal.SIGKILL)
            with contextlib.suppress(psutil.Error):
                self._root.kill()

    def _find_descendants(self) -> list[psutil.Process]:
        """Return the watched process's present descendants, and remember them for `kill`."""
        found = descendants_of(self._root)
        self._descendants.update(found)
        return found

    def _sample_times(self) -> list[psutil.Process]:
        """Update the totals of processor time and of time spent waiting for a free core.

        Returns the watched processes that are alive.
        """
        watched = self._find_descendants()
        self._cpu_of_ended = sum(map(usage.cpu_seconds_of_children, [self._root, *watched]))
        living = [process for process in watched if is_alive(process)]
        if self._watches_root:
            watched.append(self._root)
            living.append(self._root)
        seconds_of = {process: usage.cpu_seconds(process) for process in watched}
        self._cpu_by_process |= {
            process: seconds for process, seconds in seconds_of.items() if seconds
        }
        for process in living:
            self._wait.look_at(process.pid)
        # The second sum has those that nobody here has reaped, and on macOS all that have ended.
        sums = sum(seconds_of.values()) + self._cpu_of_ended, sum(self._cpu_by_process.values())
        self._cpu_seconds = max(self._cpu_seconds, *sums)
        self._cpu_of_ended += sum(
            seconds_of[process] for process in watched if process not in living
        )
        return living

    def _joint_bytes(self, living: list[psutil.Process]) -> int:
        """Return the bytes of memory that some processes hold together, shared pages counted once.

        When only descendants are watched, it returns 0 if there is just one, whose peak is read
        separately, or if one ends during the measurement.
        """
        if self._watches_root:
            # It shares pages with its host too, so its proportional size would drift.
            others = (process for process in living if process is not self._root)
            return usage.memory_of(self._root) + sum(usage.memory_of(p, "uss") for p in others)
        if len(living) == 1:  # whose high-water mark says more, and is quicker to read
            return 0
        joint = sum(usage.memory_of(process, "pss") for process in living)
        # If one has ended meanwhile, its share has passed to the others and may be counted twice.
        return joint if all(map(usage.memory_of, living)) else 0
