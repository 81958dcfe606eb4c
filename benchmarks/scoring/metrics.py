"""Scoring a finished search. Every algorithm's pool goes through this one piece of code."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.scoring.answer import OfAnswer, OfPool
from benchmarks.scoring.catalogue import compute_all
from benchmarks.scoring.recovery import Recovery
from benchmarks.scoring.sets import choose_set
from benchmarks.scoring.settings import Metrics
from mcts4dm import Pool
from mcts4dm.base.typing import Array
from mcts4dm.engine.filtering import Ranking
from mcts4dm.engine.meter import UNLIMITED
from mcts4dm.engine.quality import qualities
from mcts4dm.entries.heuristic import GeneratorSearch
from mcts4dm.picks.choice import Pick
from mcts4dm.pool import Subgroup, subgroup_of
from mcts4dm.regions import Classifier
from mcts4dm.result import subgroup_to_dict
from mcts4dm.runtime.answer import Answer, answer_of, timed_pick
from mcts4dm.runtime.findings import Checkpoint
from mcts4dm.search import Search
from mcts4dm.task import Task

_BEST = 10_000  # results, over which redundancy is always worked out
_LARGE = 5_000_000  # results
_NO_LENGTH = "Its answer has a union or a classifier, so the figures that need a length are empty."
_NO_POOL = "No pool can hold those, so the figures of the pool are empty too."


class Scored(NamedTuple):
    """What scoring gives for one pick. `benchmarks.storing.record.Record` explains each field."""

    metrics: dict[str, Any]
    subgroups: list[dict[str, Any]]
    set: list[dict[str, Any]]
    curve: list[dict[str, Any]]
    notes: list[str]
    best: str | None


class Scoring:
    """Scores a finished search under several picks. What they share is computed once.

    Args:
        search: The search. Its own measure orders its pool and makes its picks.
        settings: What is measured beyond the answer.
        unseen: The task on the held-out rows, if there are any.
        threads: How many may filter the pool at once.
        task: The experiment's task, which gives all qualities, if the search had another.
    """

    def __init__(
        self,
        search: Search,
        settings: Metrics,
        unseen: Task | None = None,
        threads: int = 1,
        task: Task | None = None,
    ) -> None:
        self._search, self._settings, self._unseen = search, settings, unseen
        self._task, self._has_own_measure = task or search.pool.scored_on, task is not None
        self._findings, self._remarks = search.suite_findings, search.suite_remarks()
        self._ranking = search.pool.ranking()
        self._kept, self._filter_seconds = timed_pick("top-k", search.pool)
        self._grids = self._over_grids(threads)
        self._checkpoints = self._findings.checkpoints[0 if settings.curves else -1 :]
        self._recovered = list(_recovered(search.pool.scored_on, self._checkpoints))

    def of(self, pick: Pick | None = None) -> Scored:
        """Score the answer under one pick, or under none."""
        search, task, unseen, grids = self._search, self._task, self._unseen, self._grids
        pool, top_k = search.pool, (self._kept, self._filter_seconds)
        answer = answer_of(self._findings, self._remarks, pick, top_k=top_k)
        answer = replace(answer, subgroups=tuple(self._rescored(answer.subgroups)))
        kept, seconds = top_k if answer.is_own else (answer.entries, answer.seconds)
        values = self._qualities(pool, kept)
        if pick is not None:
            grids = grids | {f"diversity@{k}": float(values[:k].sum()) for k in self._settings.ks}
        chosen, sized = self._set(answer, pick)
        of_answer = OfAnswer(answer, task, unseen, chosen, sized)
        is_whole = not self._findings.own_regions or len(pool) > len(self._findings.own_list or ())
        grids = grids if is_whole else dict.fromkeys(grids)
        of_pool = OfPool(search, values, self._recovered[-1], grids, is_whole)
        metrics = compute_all(of_answer, of_pool) | {
            "results": self._ranking.results,
            "exhausted": search.exhausted,
            "stopped": search.stopped,
            "advice": self._remarks.advice if search.stopped == "finished" else None,
            "handicap": self._findings.handicap,
            "min_support": task.min_support,
            "measure": task.measure,
            "pick_seconds": answer.seconds if pick else None,
        }
        if not self._has_own_measure:  # in whose units these two would be
            metrics["upper_bound"] = self._remarks.upper_bound
            metrics["diversity_if_pooled"] = None
            if isinstance(search, GeneratorSearch) and not pick:
                metrics["diversity_if_pooled"] = search.diversity_if_pooled()
        described = list(map(subgroup_to_dict, answer.subgroups))
        for place, (each, subgroup) in enumerate(zip(described, answer.subgroups, strict=True)):
            each |= {"holdout_quality": of_answer.holdout_qualities[place]} if unseen else {}
            if isinstance(subgroup.description, Classifier):
                each["rows"] = subgroup.description.rows
        notes = [*answer.notes, *[_NO_LENGTH] * (not of_answer.has_lengths)]
        return Scored(
            metrics | grids | sized,
            described,
            list(map(subgroup_to_dict, chosen)),
            list(self._curve(pick, kept, seconds)) if is_whole else [],
            notes + [_NO_POOL] * (not is_whole),
            str(pool[kept[values.argmax()]].description) if len(kept) and is_whole else None,
        )

    def _rescored(self, subgroups: Iterable[Subgroup]) -> list[Subgroup]:
        """Return subgroups with their figures under the experiment's measure."""
        if not self._has_own_measure:
            return list(subgroups)
        return [subgroup_of(self._task, each.description) for each in subgroups]

    def _qualities(self, pool: Pool, entries: Array) -> Array:
        """Return the qualities of some entries under the experiment's measure."""
        if self._has_own_measure:
            counts = self._task.count_packed(pool.store.descriptions[entries])[:2]
            return qualities(self._task.goal, *counts)
        return qualities(
            pool.scored_on.goal, pool.store.target_stat[entries], pool.store.support[entries]
        )

    def _set(self, answer: Answer, pick: Pick | None) -> tuple[list[Subgroup], dict[str, float]]:
        """Return what `choose_set` does, or the head of the answer where that cannot choose."""
        search, task = self._search, self._task
        is_listed = pick is not None or bool(self._findings.own_regions)
        listed = list(answer.subgroups) if is_listed else self._own_set()
        if listed is None and (
            task.scorer or search.pool.scored_on.scorer
        ):  # which has no one side
            listed = list(answer.subgroups)
        if task.scorer or (self._findings.own_regions and not pick):
            return self._rescored((listed or [])[: task.set_size]), {}
        pool = Pool(task) if search.pool.scored_on.scorer else search.pool
        chosen, sized = choose_set(pool, listed, self._unseen, is_by_cover=pick == "cover")
        return self._rescored(chosen), sized

    def _own_set(self) -> list[Subgroup] | None:
        """Return the subgroups of the search's list that may form its set, or None without one."""
        listed, places = self._findings.own_subgroups(), self._remarks.set_places
        return [listed[place] for place in places] if listed and places is not None else listed

    def _over_grids(self, threads: int) -> dict[str, float | None]:
        """Return the redundancy by Θ and the diversity by k. What would take too long is None."""
        pool = self._search.pool

        def diversity(entries: Array) -> float:
            return float(self._qualities(pool, entries).sum())

        return _over_grids(
            self._ranking, self._kept, pool.scored_on, self._settings, threads, diversity
        )

    def _curve(self, pick: Pick | None, kept: Array, seconds: float) -> Iterator[dict[str, Any]]:
        """Yield the figures at each checkpoint. The last has `kept`, which took `seconds`."""
        last = self._search.pool
        for checkpoint, recovered in zip(self._checkpoints, self._recovered, strict=True):
            pool, picked = checkpoint.pool.until(checkpoint.pool_size), (kept, seconds)
            if checkpoint.pool is not last or len(pool) < len(last):
                picked = timed_pick(pick or "top-k", pool) if len(pool) else (kept[:0], 0.0)
            values = self._qualities(pool, picked[0])
            yield {
                "seconds": checkpoint.seconds,
                "answer_seconds": picked[1],
                "iterations": checkpoint.iterations,
                "evaluations": checkpoint.evaluations,
                "pool_size": checkpoint.pool_size,
                "best_quality": float(values.max()) if len(values) else None,
                "diversity": float(values.sum()),
                "qual_pool": recovered,
            }


def _over_grids(
    ranking: Ranking, top: Array, task: Task, settings: Metrics, threads: int, diversity: Any
) -> dict[str, float | None]:
    """Redundancy by Θ and diversity by k. What would take too much work is None."""
    work, results = int(settings.redundancy_work), ranking.results
    brief = work * min(0.1 + results / _LARGE, 1)  # for the grid, which is to cost about a search
    thetas = list(dict.fromkeys([task.theta, *sorted(settings.thetas, reverse=True)]))
    kept: dict[float, Array | None] = dict.fromkeys(thetas)
    if results * (len(task.index.everything) + 100) <= work:
        list(ranking.chunks())  # sorted here, so that the threads only read it
        with ThreadPoolExecutor(threads) as pool:
            found = pool.map(
                ranking.filter_all,
                thetas,
                (work if each == task.theta else brief for each in thetas),
            )
            kept = dict(zip(thetas, found, strict=True))
    redundancy = {
        theta: None if entries is None or not results else 1 - len(entries) / results
        for theta, entries in kept.items()
    }
    longest = top if len(top) < task.top else kept[task.theta]
    if longest is None and work and max(settings.ks, default=0) > task.top:
        longest = ranking.top(task.theta, max(settings.ks))
    by_k = {k: top if k <= task.top else longest for k in settings.ks}
    among = min(results, _BEST)
    best = kept[task.theta] if among == results else None
    if best is None and work:
        best = ranking.filter_all(task.theta, UNLIMITED, among)
    return {
        "redundancy": redundancy[task.theta],
        "redundancy_top": 1 - len(best) / among if best is not None and among else None,
        **{f"redundancy@{theta:g}": redundancy[theta] for theta in settings.thetas},
        **{
            f"rescored@{theta:g}": diversity(ranking.top(theta, task.top))
            for theta in settings.rescored or ()
        },
        **{
            f"diversity@{k}": None if entries is None else diversity(entries[:k])
            for k, entries in by_k.items()
        },
    }


def _recovered(task: Task, checkpoints: list[Checkpoint]) -> Iterator[float | None]:
    """qual(H, F) of the pool at each checkpoint."""
    pool, done, recovery = None, 0, Recovery(task)
    for checkpoint in checkpoints:
        if checkpoint.pool is not pool:  # a pool that is replaced, not extended
            pool, done, recovery = checkpoint.pool, 0, Recovery(task)
        yield recovery.add(checkpoint.pool, np.arange(done, checkpoint.pool_size))
        done = checkpoint.pool_size
