"""Trying a user's heuristic on small tasks, and saying what is wrong with it."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.experiments.experiment import Experiment
from benchmarks.experiments.plan import Run
from benchmarks.reporting.fairness import unpooled
from benchmarks.running.executors import Local
from benchmarks.running.runner import execute
from benchmarks.storing.record import Record
from benchmarks.storing.run_table import complete
from benchmarks.storing.store import Store
from mcts4dm import Description, InputError
from mcts4dm.base.log import log
from mcts4dm.base.scratch import scratch_folder
from mcts4dm.entries.registry import resolve
from mcts4dm.entries.rules import RuleList

_SMALL = {"generate": "small", "nb_obj": 200, "pattern_sup": 20, "domain_size": 4, "seed": 0}
_TASKS = [
    {**_SMALL, "label": "a nominal table"},
    {**_SMALL, "label": "a numeric table", "nb_numeric": 5},
    {**_SMALL, "label": "a mixed table", "nb_numeric": 2},
]
_TIMEOUT = 10  # seconds: ample for tables of 200 rows, and short enough to wait for


def check(
    file: str | os.PathLike[str] | Callable[..., Any], parameters: Mapping[str, Any] | None = None
) -> list[str]:
    """Try a heuristic on three small tables, and say what is wrong with it.

    Args:
        file: The path of a Python file that defines `search`, a generator function, a subclass of
            `Search`, the TOML file of a program, or a list of rules.
        parameters: The heuristic's parameters, by name.

    Returns:
        One sentence for each fault. An empty list means that it passed. Advice that is no fault is
        logged as a warning.

    Raises:
        InputError: If the file cannot be read, or a parameter is unknown.
    """
    if not (callable(file) or Path(file).suffix in (".py", ".toml", ".txt") or Path(file).is_dir()):
        raise InputError(
            f"Give a function, or the path of a Python file, a program's TOML file or rules, not "
            f"{str(file)!r}."
        )
    entry = resolve(file if callable(file) else Path(file), parameters or {})
    if isinstance(entry, RuleList):
        return list(_bad_lines(entry))
    is_program = bool(entry.files)
    experiment = Experiment(
        datasets=_TASKS,
        algorithms=[
            {
                "name": file,
                "parameters": {key: [value] for key, value in (parameters or {}).items()},
            }
        ],
        task={"min_support": 10, "max_length": 3},
        budget={"seconds": 1} if is_program else {"iterations": 300, "evaluations": 10_000},
        timeout=3 * _TIMEOUT if is_program else _TIMEOUT,
        memory_mb=2048,
    )
    runs = experiment.studies[0].runs
    if is_program:
        return _faults_of_program(runs)
    records = repeated = _attempt(runs)
    if all(record.status == "ok" for record in records):
        repeated = _attempt(runs)  # in other processes, so that what depends on hashing shows too
    faults: dict[str, str] = {}  # by kind, on the first table that shows it
    for run, first, second in zip(runs, records, repeated, strict=True):
        for kind, fault in _faults(first, second).items():
            faults.setdefault(kind, f"On {run.labels['dataset']}: {fault}")
    good = [record for record in records if record.status == "ok"]
    if good:
        scored = [{**record.labels, **record.metrics} for record in good]
        for advice in unpooled(complete(pd.DataFrame(scored))):
            log.warning("%s", advice)
    # The tables give much the same notes, with other numbers. The fullest list stands for all.
    fullest = max(good, key=lambda record: len(record.notes), default=None)
    notes = [f"On {fullest.labels['dataset']}: {note}" for note in fullest.notes] if fullest else []
    return [*notes, *faults.values()]


def _attempt(runs: list[Run]) -> list[Record]:
    """Do some runs in a temporary store, and return their records."""
    with scratch_folder() as folder:
        store = Store(folder)
        with store.writing():
            execute(runs, store, lambda: Local(1), keep_failed=False, quiet=True)
        return [record for run in runs if (record := store.record(run.key))]


def _faults_of_program(runs: list[Run]) -> list[str]:
    """Do the test runs of an external program, and return a sentence for each fault.

    Only the first table with a fault is reported. The program has a time budget, so its result is
    not required to repeat.
    """
    for run in runs:
        [record] = _attempt([run])
        overrun = record.fairness(run.labels).overrun
        if record.status != "ok":
            faults = [record.cause]
        elif overrun:
            faults = [*record.notes, overrun.text]
        else:
            faults = record.notes
        if faults:
            return [f"On {run.labels['dataset']}: {fault}" for fault in faults]
    return []


def _bad_lines(source: RuleList) -> Iterator[str]:
    """Yield a fault for each line that is no rule. Without a table, no more can be checked."""
    for name in source.files:
        if not source.lines(name):
            yield f"{name} holds no rule."
        for number, line in source.lines(name):
            try:
                Description.parse(line)
            except InputError as error:
                yield f"{name}, line {number}: {error}"


def _faults(first: Record, second: Record) -> dict[str, str]:
    """Compare two runs of a heuristic with one table and seed, and return its faults.

    The dict has a sentence for each, under "slow", "empty", "seed" or the error's own text.
    """
    if first.status == "timeout":
        return {"slow": f"it neither yielded 300 descriptions nor ended within {_TIMEOUT} s."}
    if first.status != "ok":
        return {first.cause: first.cause}
    faults = {}
    if not first.metrics["pool_size"] and not first.notes:
        faults["empty"] = "in 10,000 evaluations it yielded no description but the empty one."

    def trace(record: Record) -> Any:
        """Return what a seed must repeat: the answer, and the counts at each checkpoint."""
        return record.subgroups, [
            (checkpoint["evaluations"], checkpoint["pool_size"]) for checkpoint in record.curve
        ]

    if trace(first) != trace(second):
        faults["seed"] = (
            "the result changes under the same seed. Draw from `rng` alone, not from `random`, "
            "`numpy.random` or the clock, and do not depend on the order of a set."
        )
    return faults
