"""The process that runs a program for `process.run_command`, and watches over it.

It reads a pickled `Order`, and writes the pickled `Transcript`. A further byte on its input
interrupts the program. The end of its input means that the caller is gone.

Being small, it lets the system's figure for its children's peak memory mean something: a child
starts with its parent's. On Linux it also adopts those that detach, so that none can get away.
"""

import contextlib
import ctypes
import math
import os
import pickle
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

import psutil

from mcts4dm.base import usage
from mcts4dm.base.processes import Family, memory_of
from mcts4dm.base.scratch import remove_scratch
from mcts4dm.entries.process import Order, Transcript

_TICK, _LOOK = 0.002, 0.02  # seconds between looks at the clock, and at its memory
_KEPT_ERRORS = 4000  # bytes of standard error
_READY = re.compile(rb"\n[ \t]*ready[ \t\r]*\n")


class _Keeper:
    def __init__(self, order: Order) -> None:
        self.order, self.log, self.family = order, Transcript(), Family(os.getpid())
        self.is_interrupted = self.is_abandoned = False
        self._cpu: dict[psutil.Process, float] = {}  # seconds by process, as last seen
        self._wait = usage.CoreWait()
        self._cpu_before = 0.0  # `ready`
        self._peak_before = 0.0  # the most bytes that any one process may have had before `ready`
        self._levels = 0, 0  # the bytes at `ready`: of the largest process, and of all together
        self._peak, self._lock = 0, threading.Lock()

    def run(self) -> Transcript:
        """Run the command until it has ended, or has to be killed."""
        log, pipe = self.log, subprocess.PIPE
        streams: Any = {"stdin": subprocess.DEVNULL, "stdout": pipe, "stderr": pipe}
        process = subprocess.Popen(
            self.order.command, cwd=self.order.home, start_new_session=True, **streams
        )
        self._began, self._peak_before = time.perf_counter(), usage.peak_bytes()
        readers = [
            _start(self._read_output, process.stdout),
            _start(self._read_errors, process.stderr),
        ]
        try:
            self._follow(process, readers[0])
        finally:
            log.ended = self._clock()
            self._look()
            while living := self._members():
                for each in living:
                    with contextlib.suppress(psutil.Error):
                        each.kill()
            log.code = process.wait()
            psutil.wait_procs(self.family.descendants(), 1)
            for reader in readers:
                reader.join(5)
        # The system also knows a peak that fell between two looks, but not when that was.
        if (highest := usage.peak_bytes(of_ended_children=True)) > self._peak_before:
            self._peak = max(self._peak, highest - self._levels[0])
        log.usage = {
            "cpu_seconds": max(self._cpu_seconds() - self._cpu_before, 0),
            "waiting_seconds": self._wait.seconds,
            "peak_mb": self._peak / 2**20,
        }
        return log

    def listen(self) -> None:
        """Wait for word from the caller."""
        while os.read(0, 1):
            self.is_interrupted = True
        self.is_abandoned = True

    def _clock(self) -> float:
        return time.perf_counter() - self._began

    def _members(self) -> list[psutil.Process]:
        """Return the program's processes that are still alive."""
        living = []
        for each in self.family.descendants():
            with contextlib.suppress(psutil.Error):
                living += [each] * (each.status() != psutil.STATUS_ZOMBIE)
        return living

    def _cpu_seconds(self) -> float:
        """Return the processor time of the program's processes so far, the ended ones included."""
        living = sum(self._cpu.get(member, 0) for member in self._members())
        # On macOS a process does not tell the time of its ended children.
        return max(living + self._cpu_of_ended(), sum(self._cpu.values()))

    def _cpu_of_ended(self) -> float:
        """Return the processor time of the program's processes that have ended."""
        seconds = sum(os.times()[2:4])
        for process in self.family.descendants():
            with contextlib.suppress(psutil.Error):
                times = process.cpu_times()
                seconds += times.children_user + times.children_system
                if process.status() == psutil.STATUS_ZOMBIE:
                    seconds += times.user + times.system
        return seconds

    def _follow(self, process: Any, output: threading.Thread) -> None:
        log, next_look = self.log, 0.0
        grace = min(max(1.0, self.order.seconds / 10), 10)
        # SIGTERM ends a shell script at once, while the child that it started still prints.
        while process.poll() is None or (log.signalled is not None and output.is_alive()):
            if (now := self._clock()) >= next_look:
                self._look()
                next_look = self._clock() + min(_LOOK, now + _TICK) + 10 * (self._clock() - now)
            if log.size > self.order.output or self.is_abandoned:
                log.ending = "flood"
                return
            if log.signalled is not None:
                if now > log.signalled + grace:
                    log.was_killed = True
                    return
            elif self.is_interrupted or now >= self._deadline():
                late = "deadline" if log.size else "silence"
                log.ending, log.signalled = "interrupt" if self.is_interrupted else late, now
                for each in self._look():
                    with contextlib.suppress(psutil.Error):
                        each.terminate()
            time.sleep(_TICK)

    def _deadline(self) -> float:
        if self.log.ready is not None:
            return self.log.ready + self.order.seconds
        return self.order.seconds if self.log.size else max(self.order.seconds, self.order.setup)

    def _look(self, is_ready: bool = False) -> list[psutil.Process]:
        """Note what the living processes have used, and return them. `is_ready` begins anew."""
        with self._lock:
            members, largest = self._members(), 0
            for each in members:
                with contextlib.suppress(psutil.Error, OSError):
                    held = usage.reset_peak(each.pid) if is_ready else usage.peak_bytes(each.pid)
                    largest = max(largest, held)
                    self._cpu[each] = sum(each.cpu_times()[:2])
                    self._wait.look_at(each.pid)
            # Forks share pages, and their proportional sizes count each page once.
            together = sum(memory_of(each, "pss") for each in members if len(members) > 1)
            if is_ready:
                # Nothing tells how large a process was that has ended, or that ran another program.
                # A peak well above the present size hints at the latter.
                is_known = not self._cpu_of_ended() and self._peak < 2 * largest
                self._peak_before = max(self._peak_before, largest) if is_known else math.inf
                self._levels, self._peak = (largest, together or largest), 0
                self._cpu_before = self._cpu_seconds()
                self._wait.restart()
            self._peak = max(self._peak, largest - self._levels[0], together - self._levels[1])
            return members

    def _read_output(self, pipe: IO[bytes]) -> None:
        log, tail = self.log, b"\n"  # the end of what came before, in which `ready` may have begun
        while log.size <= self.order.output and (chunk := os.read(pipe.fileno(), 1 << 20)):
            now = self._clock()
            if log.ready is None and _READY.search(tail := tail[-100:] + chunk):
                log.ready = now
                self._look(is_ready=True)
            log.chunks.append((now, chunk))
            log.size += len(chunk)

    def _read_errors(self, pipe: IO[bytes]) -> None:
        while chunk := os.read(pipe.fileno(), 1 << 16):
            self.log.errors = (self.log.errors + chunk)[-_KEPT_ERRORS:]


def _start(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


if __name__ == "__main__":
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(36, 1)  # PR_SET_CHILD_SUBREAPER
    keeper = _Keeper(pickle.load(os.fdopen(0, "rb", 0, closefd=False)))
    _start(keeper.listen)
    try:
        outcome: Transcript | OSError = keeper.run()
    except OSError as error:
        outcome = error
    if keeper.is_abandoned:
        remove_scratch(keeper.order.scratch)
    else:
        pickle.dump(outcome, sys.stdout.buffer)
