"""Running a trial in a process of its own, under a time limit and a memory limit."""

import multiprocessing
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.record import Record
from benchmarks.running.trial import DONE, SCORED, SCORING, SEARCHING, Trial
from mcts4dm.base.processes import Family, memory_of
from mcts4dm.errors import ending_text

# macOS has fork, but its system libraries do not survive one.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_TICK = 0.02
_LOADING_SECONDS, _SCORING_SECONDS = 30, 1800  # allowed beyond the time limit


class _Family(Family):
    """A trial's processes, with the memory that its descendants alone hold."""

    _looks = _descendants_bytes = descendants_peak = 0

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
    context: Any = multiprocessing.get_context(START_METHOD)
    pipe, childs_end = context.Pipe(duplex=False)
    scratch = Path(tempfile.mkdtemp(prefix="mcts4dm-"))
    process = context.Process(
        target=trial, args=(childs_end, private if START_METHOD == "fork" else (), scratch)
    )
    process.start()
    childs_end.close()
    family, scored = _Family(process.pid), list[Record]()
    try:
        outcome = _follow(trial, process, pipe, family, is_wanted, scored)
    finally:
        family.kill()
        process.join()
        pipe.close()
        shutil.rmtree(scratch, ignore_errors=True)
    return scored + [outcome] * (len(trial.job.picks) - len(scored))


def _follow(
    trial: Trial,
    process: Any,
    pipe: Any,
    family: _Family,
    is_wanted: Callable[[], bool],
    scored: list[Record],
) -> Record:
    """Add each pick's record to `scored` as it arrives, and return how the trial ended."""
    job, phase, began = trial.job, "loading", time.perf_counter()
    loaded, limit = None, job.timeout + _LOADING_SECONDS
    while is_wanted():
        if pipe.poll(_TICK):
            try:
                phase, news = pipe.recv()
            except (EOFError, OSError):
                break
            if phase == DONE:
                return news
            if phase == SCORING and news:
                family.descendants_peak = 0  # it has measured them itself
            if phase == SCORED:
                if news.metrics.get("peak_mb") is not None:
                    news.metrics["peak_mb"] += family.descendants_peak / 2**20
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
            return Record("timeout", cause, metrics={"seconds": seconds})
        used_mb = (family.resident() - loaded) / 2**20 if loaded else 0
        if used_mb > job.memory_mb:
            cause = f"Killed at the memory limit of {job.memory_mb:g} MB."
            return Record("memory", cause, metrics={"seconds": seconds, "peak_mb": used_mb})
    process.join(1)
    code = process.exitcode or 0
    if code == -9:
        return Record("memory", "Killed by the system (SIGKILL), as happens when memory runs out.")
    return Record("error", f"Its process died while {phase}: {ending_text(code)}.")
