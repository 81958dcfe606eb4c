"""Running a trial in a process of its own, under a time limit and a memory limit."""

import contextlib
import math
import multiprocessing
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from benchmarks.running.trial import DONE, SCORED, SCORING, SEARCHING, Trial
from benchmarks.storing.record import Record
from mcts4dm.base.scratch import scratch_folder
from mcts4dm.base.supervisor import Supervisor
from mcts4dm.errors import ending_text

# macOS has fork, but its system libraries do not survive one.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_TICK = 0.02  # seconds between looks at a trial that sends nothing
# Allowed beyond the time limit, which is meant for the search. They only end a trial that hangs.
_LOADING_SECONDS, _SCORING_SECONDS = 30, 1800


def watch(trial: Trial, private: tuple[int, ...], is_wanted: Callable[[], bool]) -> list[Record]:
    """Run one search in a child process, and return a record for each of its picks.

    A pick is a rule that chooses the final subgroups from all that a search found. A crash or an
    exceeded limit gives records too. `private` are file descriptors that the child must close. It
    is killed once `is_wanted` returns False.
    """
    records: list[Record] = []
    while picks := trial.job.picks[len(records) :]:
        # A pick that takes the process down loses the pool, so the next one needs a new search.
        records += _attempt(replace(trial, job=replace(trial.job, picks=picks)), private, is_wanted)
    return records


def _attempt(trial: Trial, private: tuple[int, ...], is_wanted: Callable[[], bool]) -> list[Record]:
    """Run one search in one child process, and return the records of its picks in order.

    A pick is a rule that chooses the final subgroups from all that a search found. If the search
    fails, all picks get that failure. If a pick ends the process, the later picks get no record.
    """
    context: Any = multiprocessing.get_context(START_METHOD)
    with scratch_folder() if trial.job.payloads else contextlib.nullcontext() as scratch:
        pipe, childs_end = context.Pipe()
        process = context.Process(
            target=trial, args=(childs_end, private if START_METHOD == "fork" else (), scratch)
        )
        process.start()
        childs_end.close()
        supervisor = Supervisor(process.pid)
        scored: list[Record] = []
        try:
            outcome, phase = _follow(trial, process, pipe, supervisor, is_wanted, scored)
        finally:
            supervisor.kill()
            process.join()
            pipe.close()
    lacking = len(trial.job.picks) - len(scored)
    if phase in (SCORING, SCORED) and is_wanted():
        lacking = min(lacking, 1)
    return scored + [outcome] * lacking


def _follow(
    trial: Trial,
    process: Any,
    pipe: Any,
    supervisor: Supervisor,
    is_wanted: Callable[[], bool],
    scored: list[Record],
) -> tuple[Record, str]:
    """Answer a search process's messages, and enforce its limits on time and memory.

    This lasts until it is done or must be killed. Each record of results that it sends is appended
    to `scored`. Returns a record of how it ended, and its last phase, such as "searching".
    """
    job = trial.job
    phase = "loading"
    began = 0.0  # when that phase began, on the supervisor's clock
    deadline = job.timeout + _LOADING_SECONDS

    def has_news() -> bool:
        """Wait briefly. Return whether the trial has sent something, died or lost its use."""
        # A child of its own may be holding the pipe open after it has died.
        return pipe.poll(_TICK) or not process.is_alive() or not is_wanted()

    while True:
        memory_mb = job.memory_mb if phase == SEARCHING else math.inf
        limit = supervisor.watch(has_news, lambda: deadline, memory_mb)  # noqa: B023 (used at once)
        metrics = {"seconds": supervisor.clock() - began}
        if limit == "time":
            cause = f"Killed while {phase}, at the time limit of {job.timeout:g} s."
            return Record("timeout", cause, metrics=metrics), phase
        if limit == "memory":
            cause = f"Killed at the memory limit of {job.memory_mb:g} MB."
            metrics["peak_mb"] = supervisor.usage()["peak_mb"]
            return Record("memory", cause, metrics=metrics), phase
        try:
            if not is_wanted() or not pipe.poll():
                break
            phase, news = pipe.recv()
            if phase == SEARCHING:
                supervisor.restart()
                pipe.send(None)
            elif phase == SCORING:
                supervisor.note_peak(news)
                pipe.send(supervisor.usage())
        except (EOFError, OSError):
            break
        if phase == DONE:
            return news, phase
        if phase == SCORED:
            scored.append(news)
        began = supervisor.clock()
        deadline = began + job.timeout + (0 if phase == SEARCHING else _SCORING_SECONDS)
    process.join(1)
    code = process.exitcode or 0
    if code == -9:
        cause = "Killed by the system (SIGKILL), as happens when memory runs out."
        return Record("memory", cause), phase
    return Record("error", f"Its process died while {phase}: {ending_text(code)}."), phase
