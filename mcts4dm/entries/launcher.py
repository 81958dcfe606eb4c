"""The process that starts a program for `process.run_command`, and takes down what it prints.

It reads a pickled `Order`, and writes the pickled `Transcript`. A further byte on its input
interrupts the program. The end of its input means that the caller is gone.

Being small, it lets the system's figure for its children's peak memory mean something: a child
starts with its parent's. On Linux it also adopts those that detach, so that none can get away.
"""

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

from mcts4dm.base.processes import adopt_orphans, descendants_of
from mcts4dm.base.scratch import remove_scratch
from mcts4dm.base.supervisor import Supervisor
from mcts4dm.entries.process import Order, Transcript

_TICK = 0.002  # seconds between looks at the program, and so the precision of its time
_KEPT_ERRORS = 4000  # bytes of standard error
_READY = re.compile(rb"\n[ \t]*ready[ \t\r]*\n")


class _Launcher:
    """Runs one command under a supervisor.

    Attributes:
        order: What to run.
        log: What has become of it so far.
        is_interrupted: Whether the caller has asked to stop it.
        is_abandoned: Whether the caller is gone.
    """

    def __init__(self, order: Order) -> None:
        self.order, self.log = order, Transcript()
        self.is_interrupted = self.is_abandoned = False

    def run(self) -> Transcript:
        """Run the command until it has ended, or has to be killed."""
        log, pipe = self.log, subprocess.PIPE
        streams: Any = {"stdin": subprocess.DEVNULL, "stdout": pipe, "stderr": pipe}
        process = subprocess.Popen(
            self.order.command, cwd=self.order.home, start_new_session=True, **streams
        )
        supervisor = self._supervisor = Supervisor()
        output = _start(self._read_output, process.stdout)
        errors = _start(self._read_errors, process.stderr)
        try:
            self._follow(process, output)
        finally:
            log.ended = supervisor.clock()
            supervisor.sample()
            supervisor.kill()
            log.code = process.wait()
            psutil.wait_procs(descendants_of(psutil.Process()), 1)
            output.join(5)
            errors.join(5)
        log.usage = supervisor.usage()
        return log

    def listen(self) -> None:
        """Wait for word from the caller."""
        while os.read(0, 1):
            self.is_interrupted = True
        self.is_abandoned = True

    @property
    def _must_end_at_once(self) -> bool:
        return self.log.size > self.order.output or self.is_abandoned

    def _follow(self, process: subprocess.Popen[bytes], output: threading.Thread) -> None:
        """Wait for the program's end. At its deadline it gets SIGTERM, and a little longer."""
        log, supervisor = self.log, self._supervisor

        def has_ended() -> bool:
            time.sleep(_TICK)
            # SIGTERM ends a shell script at once, while the child that it started still prints.
            is_printing = log.signalled is not None and output.is_alive()
            return self._must_end_at_once or (process.poll() is not None and not is_printing)

        if supervisor.watch(has_ended, self._deadline):
            late = "deadline" if log.size else "silence"
            log.ending = "interrupt" if self.is_interrupted else late
            log.signalled = supervisor.clock()
            supervisor.terminate()
            end_of_grace = log.signalled + min(max(1.0, self.order.seconds / 10), 10)
            log.was_killed = supervisor.watch(has_ended, lambda: end_of_grace) is not None
        if self._must_end_at_once:
            log.ending = "flood"

    def _deadline(self) -> float:
        if self.is_interrupted:
            return 0.0
        if self.log.ready is not None:
            return self.log.ready + self.order.seconds
        return self.order.seconds if self.log.size else max(self.order.seconds, self.order.setup)

    def _read_output(self, pipe: IO[bytes]) -> None:
        log, tail = self.log, b"\n"  # the end of what came before, in which `ready` may have begun
        while log.size <= self.order.output and (chunk := os.read(pipe.fileno(), 1 << 20)):
            now = self._supervisor.clock()
            if log.ready is None:
                tail = tail[-100:] + chunk
                if _READY.search(tail):
                    log.ready = now
                    self._supervisor.restart()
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
    adopt_orphans()
    launcher = _Launcher(pickle.load(os.fdopen(0, "rb", 0, closefd=False)))
    _start(launcher.listen)
    try:
        outcome: Transcript | OSError = launcher.run()
    except OSError as error:
        outcome = error
    if launcher.is_abandoned:
        remove_scratch(launcher.order.scratch)
    else:
        pickle.dump(outcome, sys.stdout.buffer)
