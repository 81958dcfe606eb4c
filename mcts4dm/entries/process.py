"""Running a command against the clock, in the care of a process that outlives a killed caller."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Transcript:
    """What became of a command. Times are in seconds since it started.

    Attributes:
        chunks: Its standard output, with the time at which each part arrived.
        errors: The end of its standard error.
        size: The number of bytes in its standard output.
        ready: When it first printed the line `ready`, which ends its setup, if it did.
        signalled: When it was sent SIGTERM, if it was.
        ended: When it ended.
        ending: Why we ended it: "deadline", "silence" (the deadline came before any output),
            "flood" (too much output) or "interrupt". None if it ended by itself.
        was_killed: Whether it ignored SIGTERM, and had to be killed.
        code: Its exit code.
        usage: Its `cpu_seconds`, `waiting_seconds` and `peak_mb`, from `ready` or the start on.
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
    usage: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Order:
    """A command to run.

    Attributes:
        command: The executable and its arguments.
        home: The folder to run it in.
        scratch: A folder that is removed if the caller dies meanwhile.
        seconds: Its time budget.
        setup: The seconds for which it may run without printing, even if its budget is shorter.
        output: The most bytes that it may print.
    """

    command: list[str]
    home: Path
    scratch: Path
    seconds: float
    setup: float
    output: int


def run_command(order: Order, is_interrupted: Callable[[], bool]) -> Transcript:
    """Run the command in `order`, and return a transcript of its output, times and exit code.

    A separate process, `launcher.py`, enforces its limits and leaves none of its processes behind.
    `is_interrupted` is polled, and the command is stopped once it returns True. Raises OSError if
    the command cannot be started.
    """
    start = [sys.executable, "-P", "-m", "mcts4dm.entries.launcher"]
    pipe = subprocess.PIPE
    launcher = subprocess.Popen(start, 0, stdin=pipe, stdout=pipe, start_new_session=True)
    assert launcher.stdin
    assert launcher.stdout
    with launcher, ThreadPoolExecutor(1) as thread, launcher.stdin as orders:
        answer = thread.submit(launcher.stdout.read)
        orders.write(pickle.dumps(order))
        while not wait([answer], 0.02).done:
            if is_interrupted():
                orders.write(b"!")
                wait([answer])
    if not answer.result():
        raise OSError(0, "the process that watches it has died")
    outcome = pickle.loads(answer.result())
    if isinstance(outcome, OSError):
        raise outcome
    return outcome
