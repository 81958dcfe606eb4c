"""The two ways to search from Python."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from mcts4dm.base.defaults import DEFAULT_ALGORITHM, DEFAULT_MEMORY_MB
from mcts4dm.base.log import log
from mcts4dm.budget import Budget
from mcts4dm.errors import check_real, check_whole
from mcts4dm.measures import MeasureLike, is_for_numbers, resolve_measure
from mcts4dm.output.progress import show_progress
from mcts4dm.picks.choice import PickLike, resolve_pick
from mcts4dm.plugins.parameters import check_keywords
from mcts4dm.plugins.registry import AlgorithmLike, resolve
from mcts4dm.result import Result
from mcts4dm.runtime.paced import Paced
from mcts4dm.runtime.problem import Problem
from mcts4dm.runtime.settings import TaskSettings
from mcts4dm.search import Search, searcher_of
from mcts4dm.stats.holdout import confirm, split
from mcts4dm.stats.repeats import repeats_notes
from mcts4dm.tables.load import Source, load
from mcts4dm.tables.table import Options
from mcts4dm.task import Task, task_for

_NULL_HYPOTHESIS = (
    "A p-value tests whether a subgroup's rows are like the others. Few rows that differ only in "
    "spread or skew can pass it too often."
)


def start(
    task: Task,
    algorithm: AlgorithmLike = DEFAULT_ALGORITHM,
    *,
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Search:
    """A search that has not run yet. `algorithm` is a name, a .py file or a generator function."""
    return resolve(algorithm, parameters or {}).start(task, seed, memory_mb)


def discover(
    data: Source,
    target: Any = None,
    *,
    algorithm: AlgorithmLike = DEFAULT_ALGORITHM,
    parameters: Mapping[str, Any] | None = None,
    measure: MeasureLike = "wracc",
    min_support: float | None = None,
    max_length: int = 5,
    top: int = 50,
    theta: float = 0.5,
    direction: str = "high",
    pick: PickLike | None = None,
    set_size: int = 5,
    value_sets: bool = False,
    holdout: float = 0,
    iterations: int | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    memory_mb: float = DEFAULT_MEMORY_MB,
    progress: bool = True,
    **reading: Any,
) -> Result:
    """Find the best non-redundant subgroups of a table, as `mcts4dm mine` does.

    `reading` takes the options of `load`. Without a budget, the algorithm's default applies.
    A `pick` chooses the answer from all that was found, as in `Search.result`.
    Ctrl-C ends the search and returns the best subgroups so far. With a `holdout`, that share of
    the rows is kept from the search, and each subgroup is tested on it.
    """
    check_keywords(reading, discover, Options)
    pick = resolve_pick(pick)
    check_real("holdout", holdout, 0, 0.9)
    check_whole("seed", seed, 0)
    measure = resolve_measure(measure)
    settings = TaskSettings.among(locals())
    if is_for_numbers(measure) and reading.get("prediction") is None:
        reading.setdefault("target_kind", "numeric")
    budget = Budget(iterations=iterations, evaluations=evaluations, seconds=seconds)
    chosen = resolve(algorithm, parameters or {})
    chosen.check_available()

    began = time.perf_counter()
    dataset = load(data, target, **reading)
    loading = time.perf_counter() - began
    for note in (dataset.summary(), *dataset.notes):
        log.info("%s", note)
    seen, unseen = split(dataset, holdout, seed) if holdout else (dataset, None)
    problem = Problem(seen, settings)
    search = chosen.start(task_for(problem), seed, memory_mb)
    searcher = searcher_of(search)
    budget = searcher.default_budget() if budget == Budget() else budget
    searcher.prepare()
    with _stop_on_interrupt(searcher), show_progress(budget, progress) as update:
        search.run(budget, update)
    searcher.conclude(is_final=True)
    result = search.result(pick)
    if unseen:
        judge = Problem(unseen, replace(settings, min_support=1))
        note = f"Searched {seen.rows:,} rows, and tested on the other {unseen.rows:,}."
        if not problem.target.mean_fixes_spread:
            note += f" {_NULL_HYPOTHESIS}"
        of_seen = repeats_notes(seen)  # which the whole table's replace
        notes = (*(n for n in result.notes if n not in of_seen), note, *repeats_notes(dataset))
        result = replace(result, subgroups=confirm(result.subgroups, judge), notes=notes)
    for note in result.notes:
        log.info("%s", note)
    return replace(
        result, seconds={**result.seconds, "load": loading}, notes=dataset.notes + result.notes
    )


@contextlib.contextmanager
def _stop_on_interrupt(search: Paced) -> Iterator[None]:
    """Let the first Ctrl-C end the search between two slices, and a second end it at once."""

    def interrupt(*_: object) -> None:
        if search.is_interrupted:
            raise KeyboardInterrupt
        search.is_interrupted = True

    is_main = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, interrupt) if is_main else None
    try:
        yield
    except KeyboardInterrupt:
        pass
    finally:
        if is_main:
            signal.signal(signal.SIGINT, previous or signal.default_int_handler)
