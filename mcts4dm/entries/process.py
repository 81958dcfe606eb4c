"""Running a command against the clock, with all that it prints and all that it starts."""

import contextlib
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import psutil

from mcts4dm.base.processes import Family, end_with_parent

_TICK, _LOOK = 0.002, 0.02  # seconds between looks at the clock, and at its memory
_KEPT_ERRORS = 4000  # bytes of standard error
_MARK = "MCTS4DM_RUN"  # a variable by which its processes are found, even after they have detached


@dataclass
class Transcript:
    """What became of a command. Times are in seconds since it started.

    Attributes:
        chunks: Its standard output, with the time at which each part arrived.
        ready: When it first printed the line `ready`, if it did.
        signalled: When it was sent SIGTERM, if it was.
        ending: Why we ended it: "deadline", "silence", "flood" or "interrupt". Otherwise None.
    """

    chunks: list[tuple[float, bytes]] = field(default_factory=list)
    errors: bytes = b""
    size: int = 0
    ready: float | None = None
    signalled: float | None = None
    ended: float = 0.0
    ending: str | None = None
    was_killed: bool = False
    code: int = 0
    cpu_seconds: float = 0.0  # since `ready`
    peak_bytes: int = 0


@dataclass(frozen=True)
class Limits:
    """`setup` is how long a command may stay silent before the deadline applies to it."""

    seconds: float
    setup: float
    output: int

    @property
    def grace(self) -> float:
        """The seconds between SIGTERM and SIGKILL."""
        return min(max(1.0, self.seconds / 10), 10)


def run_command(
    command: list[str], folder: Path, limits: Limits, is_interrupted: Callable[[], bool]
) -> Transcript:
    """Run a command in a folder, and leave none of its processes behind. May raise OSError."""
    mark, log = f"{os.getpid()}-{time.time_ns()}", Transcript()
    pipes: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, _MARK: mark},
        start_new_session=True,
        preexec_fn=end_with_parent if sys.platform == "linux" else None,
        **pipes,
    )
    began, family = time.perf_counter(), _Family(process.pid, mark)

    def clock() -> float:
        return time.perf_counter() - began

    readers = [
        threading.Thread(
            target=_read_output, args=(process.stdout, log, limits, clock), daemon=True
        ),
        threading.Thread(target=_read_errors, args=(process.stderr, log), daemon=True),
    ]
    try:
        for reader in readers:
            reader.start()
        _follow(process, family, log, limits, clock, is_interrupted)
    finally:
        log.ended = clock()
        family.kill()
        log.code = process.wait()
        for reader in readers:
            reader.join(5)
    log.cpu_seconds, log.peak_bytes = family.cpu_seconds(), family.peak_bytes
    return log


def _follow(
    process: Any,
    family: "_Family",
    log: Transcript,
    limits: Limits,
    clock: Callable[[], float],
    is_interrupted: Callable[[], bool],
) -> None:
    """Wait until the process has ended, or has to be killed."""
    next_look, is_ready = 0.0, False
    while process.poll() is None:
        now = clock()
        if now >= next_look or (log.ready is not None and not is_ready):
            family.look()
            next_look = clock() + min(_LOOK, now + _TICK) + 10 * (clock() - now)
        if log.ready is not None and not is_ready:
            is_ready, family.cpu_before = True, family.cpu_seconds()
        if log.size > limits.output:
            log.ending = "flood"
            return
        if log.signalled is not None:
            if now > log.signalled + limits.grace:
                log.was_killed = True
                return
        elif is_interrupted() or now >= _deadline(log, limits):
            log.ending = "interrupt" if is_interrupted() else "deadline" if log.size else "silence"
            log.signalled = now
            family.terminate()
        time.sleep(_TICK)


def _deadline(log: Transcript, limits: Limits) -> float:
    if log.ready is not None:
        return log.ready + limits.seconds
    return limits.seconds if log.size else max(limits.seconds, limits.setup)


def _read_output(
    pipe: IO[bytes], log: Transcript, limits: Limits, clock: Callable[[], float]
) -> None:
    tail = b"\n"  # the end of what came before, in which a `ready` may have begun
    with pipe:
        while log.size <= limits.output and (chunk := os.read(pipe.fileno(), 1 << 20)):
            now = clock()
            if log.ready is None:
                text = tail + chunk
                log.ready = now if b"\nready\n" in text or b"\nready\r\n" in text else None
                tail = text[-8:]
            log.chunks.append((now, chunk))
            log.size += len(chunk)


def _read_errors(pipe: IO[bytes], log: Transcript) -> None:
    with pipe:
        while chunk := os.read(pipe.fileno(), 1 << 16):
            log.errors = (log.errors + chunk)[-_KEPT_ERRORS:]


class _Family(Family):
    """A program's processes, and what they have used."""

    def __init__(self, pid: int, mark: str) -> None:
        super().__init__(pid)
        self._pid, self._mark, self._began = pid, mark, time.time()
        self._cpu: dict[psutil.Process, float] = {}
        self._reaped = sum(os.times()[2:4])
        self.peak_bytes, self.cpu_before = 0, 0.0

    def look(self) -> None:
        """Note the memory and the processor time of each living member."""
        held = 0
        for each in (self.leader, *self.descendants()):
            with contextlib.suppress(psutil.Error, OSError):
                self._cpu[each] = sum(each.cpu_times()[:2])
                held += _peak_bytes(each)
        self.peak_bytes = max(self.peak_bytes, held)

    def cpu_seconds(self) -> float:
        """Return the time that was sampled, or that of the reaped members if that is more."""
        reaped = sum(os.times()[2:4]) - self._reaped
        return max(max(sum(self._cpu.values()), reaped) - self.cpu_before, 0)

    def terminate(self) -> None:
        self.look()
        with contextlib.suppress(OSError, psutil.Error):
            if hasattr(os, "killpg"):
                os.killpg(self._pid, signal.SIGTERM)
            else:
                psutil.Process(self._pid).terminate()

    def kill(self) -> None:
        """Kill the group, the descendants that were seen, and any that have left both."""
        super().kill()
        for each in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                is_new = each.create_time() > math.floor(self._began) - 1
                if is_new and each.environ().get(_MARK) == self._mark:
                    each.kill()


def _peak_bytes(process: psutil.Process) -> int:
    """Return a process's highest resident memory on Linux, and elsewhere its present one."""
    if sys.platform != "linux":
        return int(process.memory_info().rss)
    peak = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2]
    return int(peak.split()[0]) * 1024 if peak else 0
