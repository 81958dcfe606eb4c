"""`f1_ceiling`: what a pick would score if the search had found exactly the planted patterns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.experiments.plan import Recipe
from benchmarks.experiments.study import Study
from benchmarks.scoring.recovery import of_answer
from benchmarks.store import Store
from generator import Generated
from mcts4dm import Description, Pool, Task
from mcts4dm.picks.choice import apply_pick


def score_ceilings(study: Study, store: Store) -> None:
    """Add the ceiling to the records of a study whose report has a table of it.

    It exists for generated tables that were searched whole, under a built-in pick.
    """
    known: dict[Any, float | None] = {}
    for run in study.runs if "f1_ceiling" in study.about.get("tables", ()) else []:
        record, job = store.record(run.key), run.job
        if not record or record.status != "ok" or "f1_ceiling" in record.metrics:
            continue
        [pick], is_whole = job.picks, not (job.holdout or job.fold)
        if isinstance(run.data, Recipe) and isinstance(pick, str) and is_whole:
            if (case := (run.labels["case"], job.seed, pick)) not in known:
                settings = {**job.task, "measure": study.measure_of(run)}
                known[case] = ceiling(run.data.generate(), settings, pick)
            store.save(
                run.key, replace(record, metrics=record.metrics | {"f1_ceiling": known[case]})
            )


def ceiling(table: Generated, settings: Mapping[str, Any], pick: str) -> float | None:
    """Return the F1 of what a pick takes from a pool of the planted patterns alone."""
    has_sets = any(each.among or each.not_among for pattern in table.patterns for each in pattern)
    task = Task(table.dataset, **{**settings, "value_sets": has_sets})
    scores, pool = task.score([_shortened(each, task) for each in table.patterns]), Pool(task)
    pool.extend(scores.packed, *scores.columns[:2])
    picked = apply_pick(pick, pool) if len(pool) else np.empty(0, np.int64)
    extents = (task.extent(pool[each].description) for each in picked.tolist())
    return of_answer(table.dataset, extents)["f1_top"]


def _shortened(pattern: Description, task: Task) -> Description:
    """Return a pattern within the length limit, by the conditions that shed the most rows."""
    if len(pattern) <= task.max_length:
        return pattern
    extents = {each: task.extent(Description((each,))) for each in pattern}
    rows, wanted = np.ones(task.dataset.rows, bool), np.all(list(extents.values()), axis=0).sum()
    kept: list[Any] = []
    while len(kept) < task.max_length and rows.sum() > wanted:
        kept.append(min(extents, key=lambda each: (rows & extents[each]).sum()))
        rows &= extents[kept[-1]]
    return Description(tuple(kept))
