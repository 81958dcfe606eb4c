"""Doing the runs of an experiment that its store lacks."""

import queue
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import groupby, zip_longest
from typing import Any

from benchmarks.experiments.plan import Run
from benchmarks.running.executors import Executor, Lost
from benchmarks.running.forecast import forecast
from benchmarks.storing.record import Record
from benchmarks.storing.store import Store
from mcts4dm import InputError
from mcts4dm.base.log import log
from mcts4dm.output.progress import counting
from mcts4dm.usercode.inputs import anchors, hide_paths
from mcts4dm.usercode.userfile import explain

Chain = deque[list[Run]]


def execute(
    runs: list[Run],
    store: Store,
    connect: Callable[[], Executor],
    keep_failed: bool,
    quiet: bool = False,
    jobs: int | None = None,
) -> None:
    """Do the runs that the store lacks, and store each as it ends.

    Runs that differ only in their pick share one search. Searches that differ only in their budget
    form a chain, which runs from the smallest up.
    """
    chains: dict[str, dict[str, Run]] = {}
    for run in runs:
        chains.setdefault(run.configuration, {})[run.key] = run
    distinct = sum(map(len, chains.values()))

    def is_done(run: Run) -> bool:
        record = store.record(run.key)
        return record is not None and (keep_failed or record.status == "ok")

    waiting = deque(
        _searches(missing)
        for chain in chains.values()
        if (missing := [run for run in chain.values() if not is_done(run)])
    )
    total = sum(len(search) for chain in waiting for search in chain)
    say = log.debug if quiet else log.info
    length = forecast([search[0] for chain in waiting for search in chain], jobs)
    say("%s runs to do, %s done before.%s", f"{total:,}", f"{distinct - total:,}", length)
    if not total:
        return
    executor, said, done = connect(), set(), 0
    stretch = datetime.now(UTC).isoformat(timespec="milliseconds")
    try:
        with counting("Runs", total) as advance:
            for run, record in _dispatch(executor, waiting):
                store.save(run.key, _completed(record, run, stretch))
                advance()
                done += 1
                news = f"{run.labels['algorithm']}: {record.status}. {record.cause}"
                if record.status != "ok" and news not in said:
                    said.add(news)
                    say("%s (first on %s)", news, run.labels["dataset"])
    except Lost:
        raise InputError(
            f"Lost the Dask scheduler. {total - done:,} runs are pending: run again to do them."
        ) from None
    finally:
        executor.close()


def _completed(record: Record, run: Run, stretch: str) -> Record:
    """Return a record with what was planned for it, and without the paths of this machine."""
    hidden = partial(hide_paths, folders=anchors(run.job.files))
    return replace(
        record,
        cause=hidden(record.cause),
        traceback=record.traceback and hidden(record.traceback),
        notes=list(map(hidden, record.notes)),
        run=run.content,
        labels=run.labels,
        limits={"timeout": run.job.timeout, "memory_mb": run.job.memory_mb},
        stretch=stretch,
        is_as_given=True,
    )


def _searches(runs: list[Run]) -> Chain:
    """Group a chain's runs by search.

    Users' picks come last, so that they cannot disturb ours.
    """
    ordered = sorted(runs, key=lambda run: (run.limits, len(run.job.payloads)))
    return deque(list(search) for _, search in groupby(ordered, lambda run: run.limits))


def _dispatch(executor: Executor, waiting: deque[Chain]) -> Iterator[tuple[Run, Record]]:
    """Keep the executor busy with the heads of the chains, and yield each run's record."""
    finished: queue.Queue[tuple[Chain, Any]] = queue.Queue()

    def submit(chain: Chain) -> None:
        first, picks = chain[0][0], tuple(run.job.picks[0] for run in chain[0])
        shared = replace(first, job=replace(first.job, picks=picks))
        executor.submit(shared, lambda future: finished.put((chain, future)))

    under_way, repeated = 0, set[str]()
    while waiting or under_way:
        while waiting and under_way < executor.capacity():
            submit(waiting.popleft())
            under_way += 1
        try:
            chain, future = finished.get(timeout=1)
        except queue.Empty:
            executor.look()
            continue
        under_way -= 1
        try:
            records = executor.outcome(future)
        except Lost:
            raise
        except Exception as error:  # such as a run that took each of its workers down
            records = [Record("error", explain(error))]
        first = chain[0][0]
        fairness = records[0].fairness(first.labels)
        if first.key in repeated:
            records = [replace(each, metrics=each.metrics | {"attempts": 2}) for each in records]
        elif first.job.budget.seconds and (fairness.overrun or fairness.starved):
            repeated.add(first.key)  # the machine may have stalled
            waiting.appendleft(chain)
            continue
        runs = chain.popleft()
        yield from zip_longest(runs, records, fillvalue=records[-1])  # type: ignore[misc]
        is_slow = records[0].status == "timeout"
        for larger in list(chain) if is_slow else []:
            limits = zip(larger[0].limits, runs[0].limits, strict=True)
            if all(more >= less for more, less in limits):
                chain.remove(larger)
                for run in larger:
                    yield run, Record("skipped", "A smaller budget timed out.")
        if chain:
            waiting.appendleft(chain)
