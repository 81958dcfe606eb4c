"""The process that starts a user's program for `process.run_command`, and records its output.

It reads a pickled `Order`, and writes the pickled `Transcript`. A further byte on its input
interrupts the program. The end of its input means that the caller is gone, and the program is then
killed.

The caller does not start the program itself, because the system counts a parent's memory in a
child's peak, and this process is small. On Linux it also adopts processes that detach from the
program, so that none is left running.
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
_KEPT_ERRORS = 4000  # bytes of standard error: enough for the end of a traceback
_READY = re.compile(rb"\n[ \t]*ready[ \t\r]*\n")


class _Launcher:
    """Runs a user's command, records its output and its use of resources, and stops it on time.

    Attributes:
        order: What to run.
        log: Its output, times and exit code so far.
        is_interrupted: Whether the caller has asked to stop it.
        is_abandoned: Whether the caller is gone.
    """

    def __init__(self, order: Order) -> None:
        self.order = order
        self.log = Transcript()
        self.is_interrupted = self.is_abandoned = False

    def run(self) -> Transcript:
        """Run the command to its end, and return a transcript of its output, times and exit code.

        It is stopped if it passes its deadline or prints too much. Any process that it leaves is
        killed.
        """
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
        """Read standard input, through which the parent process controls this launcher.

        Any byte sets `is_interrupted`, which asks to stop the program. The end of the input means
        that the parent has died, and sets `is_abandoned`.
        """
        while os.read(0, 1):
            self.is_interrupted = True
        self.is_abandoned = True

    @property
    def _must_end_at_once(self) -> bool:
        """Whether to kill the program now: it has printed too much, or the caller is gone."""
        return self.log.size > self.order.output or self.is_abandoned

    def _follow(self, process: subprocess.Popen[bytes], output: threading.Thread) -> None:
        """Wait for the program to end, and send it SIGTERM if it reaches its deadline first.

        After the signal it has a tenth of its time budget, but from 1 to 10 seconds, to print its
        rules. The reason for stopping it goes into the log. `output` is the thread that reads its
        standard output.
        """
        log, supervisor = self.log, self._supervisor

        def has_ended() -> bool:
            """Sleep for a moment, and return whether there is no more reason to wait."""
            time.sleep(_TICK)
            # SIGTERM ends a shell script at once, while the child that it started still prints.
            is_printing = log.signalled is not None and output.is_alive()
            return self._must_end_at_once or (process.poll() is not None and not is_printing)

        if supervisor.watch(has_ended, self._deadline):
            late = "deadline" if log.size else "silence"
            log.ending = "interrupt" if self.is_interrupted else late
            log.signalled = supervisor.clock()
            supervisor.terminate()
            # A tenth of the budget to print its answer in, but from 1 to 10 seconds.
            end_of_grace = log.signalled + min(max(1.0, self.order.seconds / 10), 10)
            log.was_killed = supervisor.watch(has_ended, lambda: end_of_grace) is not None
        if self._must_end_at_once:
            log.ending = "flood"

    def _deadline(self) -> float:
        """Return when the program is to get SIGTERM, in seconds since its start.

        That is when its time budget ends, counted from the line `ready` if it has printed one, and
        else from its start. As long as it has printed nothing, the deadline is the longer of its
        budget and its allowed setup time. After an interrupt it is 0.
        """
        if self.is_interrupted:
            return 0.0
        if self.log.ready is not None:
            return self.log.ready + self.order.seconds
        return self.order.seconds if self.log.size else max(self.order.seconds, self.order.setup)

    def _read_output(self, pipe: IO[bytes]) -> None:
        """Log the program's standard output, with the time at which each part arrives.

        A line `ready` says that the program has finished setting up. Its time is logged, and the
        measurement of processor time and memory starts again from there.
        """
        log = self.log
        tail = b"\n"  # the end of what came before, in which `ready` may have begun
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
        """Log the last part of the program's standard error."""
        while chunk := os.read(pipe.fileno(), 1 << 16):
            self.log.errors = (self.log.errors + chunk)[-_KEPT_ERRORS:]


def _start(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    """Call a function in a new daemon thread, and return the thread."""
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
