"""How long some searches will take."""

import functools
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from benchmarks.experiments.plan import Run
from benchmarks.running import watch
from benchmarks.storing.keys import digest
from benchmarks.storing.store import Store

# By built-in study and dataset, the mean seconds of a published run that had no time limit.
DURATIONS = Path(__file__).with_name("durations.json")
_SPAWN_SECONDS = 0.8  # to start a run's process where it cannot be forked
_JAVA_SECONDS = 3
_WORK_A_SECOND = 1e9


def forecast(searches: list[Run], jobs: int | None) -> str:
    """Return a sentence on how long some searches will take, or "" if none can be foretold."""
    known = [each for each in map(_seconds, searches) if each is not None]
    if not (jobs and known):
        return ""
    seconds = sum(known) / jobs
    length = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
    sentence = f" That takes about {length}, and a first compilation up to 2 min more."
    if unknown := len(searches) - len(known):
        sentence += f" Not counted are {unknown:,} searches that have no limit in seconds or work."
    return sentence


def plan_in_words(runs: list[Run], out: Path | None, jobs: int) -> str:
    """Return how many runs there are and how long they will take, without reading any table.

    A run is taken to be done if `out` has one with its settings, on a dataset of the same name.
    """
    stored = set(_stored(Store(out))) if out else set()
    missing = [run for run in runs if _likeness(run.labels, run.settings) not in stored]
    searches = {(_likeness(run.labels, run.search), run.limits): run for run in missing}
    sentence = f"{len(runs):,} runs"
    if len(missing) < len(runs):
        sentence += f", of which {len(runs) - len(missing):,} are stored"
    length = forecast(list(searches.values()), jobs)
    if missing and not length:
        length = " None has a limit in seconds or work to estimate the time by."
    return f"{sentence}.{length}"


def _stored(store: Store) -> Iterable[str]:
    for listing in store.listings():
        for key, labels in listing["runs"]:
            if record := store.record(key):
                yield _likeness(labels, record.run)


def _likeness(labels: Mapping[str, Any], content: Mapping[str, Any]) -> str:
    """Return a digest of a run's content, in which its dataset's name stands for the table."""
    return digest({**content, "data": labels["dataset"], "split": None, "timed_for": None})


def _seconds(run: Run) -> float | None:
    budget = run.job.budget
    searching = _durations().get(run.labels["experiment"], {}).get(run.labels["dataset"])
    if budget.seconds or budget.work:
        searching = budget.seconds or (budget.work or 0) / _WORK_A_SECOND
    if searching is None:
        return None
    start = _SPAWN_SECONDS * (watch.START_METHOD == "spawn")
    start += _JAVA_SECONDS * (not run.job.algorithm.survives_fork)
    return float(start + 1.15 * searching + 0.15)  # with scoring


@functools.cache
def _durations() -> dict[str, dict[str, float]]:
    return dict(json.loads(DURATIONS.read_text(encoding="utf-8")))
