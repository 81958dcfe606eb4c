"""Running a trial in a process of its own, under a time limit and a memory limit."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from benchmarks.record import Record
from benchmarks.running.trial import DONE, SCORED, SCORING, SEARCHING, Trial
from mcts4dm.base.processes import Family, memory_of
from mcts4dm.base.scratch import scratch_folder
from mcts4dm.base.usage import CoreWait, lack_of_core
from mcts4dm.errors import ending_text

# macOS has fork, but its system libraries do not survive one.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_TICK = 0.02
_LOADING_SECONDS, _SCORING_SECONDS = 30, 1800  # allowed beyond the time limit


class _Family(Family):
    """A trial's processes, with what the trial cannot measure itself.

    Attributes:
        descendants_peak: The most bytes that its descendants alone have held.
        wait: How long all their threads have waited for a core, also those that have ended.
    """

    _looks = _descendants_bytes = descendants_peak = 0

    def __init__(self, pid: int) -> None:
        super().__init__(pid)
        self.wait = CoreWait()

    def look_at_threads(self) -> None:
        for process in (self.leader, *self._seen):
            self.wait.look_at(process.pid)

    def add_usage_to(self, metrics: dict[str, Any]) -> None:
        metrics["peak_mb"] += self.descendants_peak / 2**20
        waited = lack_of_core(self.wait.seconds, metrics["seconds"], metrics["cpu_seconds"])
        metrics["waiting_seconds"] = max(metrics["waiting_seconds"], waited)

    def resident(self) -> int:
        self._looks += 1
        if self._looks % 8 == 1:
            self._descendants_bytes = sum(memory_of(each, "uss") for each in self.descendants())
            self.descendants_peak = max(self.descendants_peak, self._descendants_bytes)
        return memory_of(self.leader) + self._descendants_bytes


def watch(trial: Trial, private: tuple[int, ...], is_wanted: Callable[[], bool]) -> list[Record]:
    """Run a trial, and return a record for each of its picks, whatever becomes of it.

    `private` are descriptors that it must close. It is killed once `is_wanted` returns False.
    """
    records: list[Record] = []
    while picks := trial.job.picks[len(records) :]:
        # A pick that takes the process down loses the pool, so the next one needs a new search.
        records += _attempt(replace(trial, job=replace(trial.job, picks=picks)), private, is_wanted)
    return records


def _attempt(trial: Trial, private: tuple[int, ...], is_wanted: Callable[[], bool]) -> list[Record]:
    """Run a trial, and return the records of its picks, up to one that ends its process."""
    context: Any = multiprocessing.get_context(START_METHOD)
    with scratch_folder() as scratch:
        pipe, childs_end = context.Pipe(duplex=False)
        process = context.Process(
            target=trial, args=(childs_end, private if START_METHOD == "fork" else (), scratch)
        )
        process.start()
        childs_end.close()
        family, scored = _Family(process.pid), list[Record]()
        try:
            outcome, phase = _follow(trial, process, pipe, family, is_wanted, scored)
        finally:
            family.kill()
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
    family: _Family,
    is_wanted: Callable[[], bool],
    scored: list[Record],
) -> tuple[Record, str]:
    """Add each pick's record to `scored` as it arrives. Return how the trial ended, and when."""
    job, phase, began = trial.job, "loading", time.perf_counter()
    loaded, limit = None, job.timeout + _LOADING_SECONDS
    is_self_measured = False
    while is_wanted():
        if pipe.poll(_TICK):
            try:
                phase, news = pipe.recv()
            except (EOFError, OSError):
                break
            if phase == DONE:
                return news, phase
            if phase == SEARCHING:
                family.look_at_threads()
                family.wait.restart()
            if phase == SCORING:
                is_self_measured = news
            if phase == SCORED:
                if news.metrics.get("peak_mb") is not None and not is_self_measured:
                    family.add_usage_to(news.metrics)
                scored.append(news)
            loaded = news if phase == SEARCHING else None
            began = time.perf_counter()
            limit = job.timeout + _SCORING_SECONDS * (phase != SEARCHING)
            continue
        if not process.is_alive():  # a child of its own may be holding the pipe open
            break
        seconds = time.perf_counter() - began
        if seconds > limit:
            cause = f"Killed while {phase}, at the time limit of {job.timeout:g} s."
            return Record("timeout", cause, metrics={"seconds": seconds}), phase
        if phase == SEARCHING:
            family.look_at_threads()
        used_mb = (family.resident() - loaded) / 2**20 if loaded else 0
        if used_mb > job.memory_mb:
            cause = f"Killed at the memory limit of {job.memory_mb:g} MB."
            return Record("memory", cause, metrics={"seconds": seconds, "peak_mb": used_mb}), phase
    process.join(1)
    code = process.exitcode or 0
    if code == -9:
        cause = "Killed by the system (SIGKILL), as happens when memory runs out."
        return Record("memory", cause), phase
    return Record("error", f"Its process died while {phase}: {ending_text(code)}."), phase
