"""Computing a user's metrics from stored answers, without a search."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from benchmarks.experiments.own_metrics import OwnMetric
from benchmarks.experiments.plan import Recipe, Run
from benchmarks.experiments.study import Study
from benchmarks.record import Record
from benchmarks.scoring.splits import divide
from benchmarks.store import Store
from mcts4dm import Description, Pool, Subgroup, Task
from mcts4dm.base.log import log
from mcts4dm.holdout import quality_on
from mcts4dm.task import problem_of
from mcts4dm.usercode.userfile import explain


def score_own_metrics(study: Study, store: Store) -> None:
    """Give each good run of a study the values of the user's metrics that its record lacks.

    A record keeps them by the digest of their code. A metric that fails has no value, and is tried
    again the next time.
    """
    metrics, failures = {each.digest: each for each in study.own_metrics}, dict[str, str]()
    setting: Any = None
    for run in study.runs if metrics else []:
        record = store.record(run.key)
        if record is None or record.status != "ok":
            continue
        values = dict(record.own_metrics)
        if lacking := [digest for digest in metrics if digest not in values]:
            if setting != (
                setting := (run.labels["case"], run.job.seed, run.job.fold, run.job.task)
            ):
                tasks = _tasks(run, study.measure_of(run))
            answer = _answer(record, *tasks)
            for digest in lacking:
                try:
                    values[digest] = _value(metrics[digest], answer, *tasks)
                except Exception as error:  # of the user's code
                    cause = explain(error, metrics[digest].code)
                    failures.setdefault(metrics[digest].name, f"on {run.labels['case']}: {cause}")
            if values != record.own_metrics:
                store.save(run.key, replace(record, own_metrics=values))
    for name, cause in failures.items():
        log.warning("The metric %s has no value for some runs. It first failed %s", name, cause)


def _tasks(run: Run, measure: Any) -> tuple[Task, Task | None]:
    """Return the task that a run searched, and that on its held-out rows if it had any."""
    job = run.job
    dataset = run.data.make() if isinstance(run.data, Recipe) else run.data.dataset
    seen, unseen = divide(dataset, job.holdout, job.fold, job.seed)
    settings = replace(job, task={**job.task, "measure": measure}).settings
    on_unseen: dict[str, Any] = {**settings, "min_support": 1}
    return Task(seen, **settings), Task(unseen, **on_unseen) if unseen else None


def _answer(record: Record, task: Task, unseen: Task | None) -> list[Subgroup]:
    """Return a stored answer: the algorithm's own list, or what was picked from its pool."""
    texts = (
        [each["description"] for each in record.subgroups]
        if record.answer is None
        else record.answer
    )
    scores, pool = task.score(map(Description.parse, texts)), Pool(task)
    pool.extend(scores.packed, *scores.columns[:2])
    if unseen is None:
        return list(pool)
    judge = problem_of(unseen)
    return [replace(each, holdout_quality=quality_on(judge, each.description)) for each in pool]


def _value(metric: OwnMetric, answer: list[Subgroup], task: Task, unseen: Task | None) -> Any:
    value = metric.function(list(answer), task, unseen)
    if value is not None and not isinstance(value, Real | np.bool_):
        raise TypeError(f"it must return a number or None, not {value!r:.60}")
    return float(value) if value is not None and math.isfinite(value) else None
