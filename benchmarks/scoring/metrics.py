"""Scoring a finished search. Every algorithm's pool goes through this one piece of code."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from benchmarks.scoring.answer import OfAnswer, OfPool
from benchmarks.scoring.catalogue import compute_all
from benchmarks.scoring.recovery import Recovery
from benchmarks.scoring.sets import choose_set
from benchmarks.scoring.settings import Metrics
from mcts4dm import Pool
from mcts4dm.answer import answer_of, timed_pick
from mcts4dm.base.typing import Array
from mcts4dm.engine.filtering import Ranking
from mcts4dm.engine.meter import UNLIMITED
from mcts4dm.engine.quality import qualities
from mcts4dm.picks.choice import Pick
from mcts4dm.problems.problem import Problem
from mcts4dm.result import subgroup_to_dict
from mcts4dm.runtime.searcher import Checkpoint, Searcher

_BEST = 10_000  # results, over which redundancy is always worked out


class Scored(NamedTuple):
    """What scoring gives for one pick. `benchmarks.record.Record` explains each field."""

    metrics: dict[str, Any]
    subgroups: list[dict[str, Any]]
    set: list[dict[str, Any]]
    curve: list[dict[str, Any]]
    notes: list[str]
    best: str | None


class Scoring:
    """Scores a finished search under several picks. What they share is computed once."""

    def __init__(
        self, search: Searcher, settings: Metrics, unseen: Problem | None = None, threads: int = 1
    ) -> None:
        self._search, self._settings, self._unseen = search, settings, unseen
        problem, self._ranking = search.pool.problem, search.pool.ranking()
        self._kept, self._filter_seconds = timed_pick("top-k", search.pool)
        self._grids = _over_grids(self._ranking, self._kept, problem, settings, threads)
        self._checkpoints = search.checkpoints[0 if settings.curves else -1 :]
        self._recovered = list(_recovered(problem, self._checkpoints))

    def of(self, pick: Pick | None = None) -> Scored:
        """Score the answer under one pick, or under none."""
        search, unseen, grids = self._search, self._unseen, self._grids
        pool, top_k = search.pool, (self._kept, self._filter_seconds)
        problem = pool.problem
        answer = answer_of(search, pick, top_k=top_k)
        kept, seconds = top_k if answer.is_own else (answer.entries, answer.seconds)
        values = _qualities(pool, kept)
        if pick is not None:
            grids = grids | {f"diversity@{k}": float(values[:k].sum()) for k in self._settings.ks}
        listed = search.own_set() if pick is None else list(answer.subgroups)
        if problem.judge:  # no set can be chosen by the rows on one side of the mean
            chosen = list(answer.subgroups if listed is None else listed)[: problem.set_size]
            sized: dict[str, float] = {}
        else:
            chosen, sized = choose_set(pool, listed, unseen, is_by_cover=pick == "cover")
        of_answer = OfAnswer(answer, problem, unseen, chosen, sized)
        metrics = compute_all(of_answer, OfPool(search, values, self._recovered[-1], grids)) | {
            "results": self._ranking.results,
            "exhausted": search.exhausted,
            "stopped": search.stopped,
            "advice": search.advice() if search.stopped == "finished" else None,
            "handicap": search.handicap,
            "min_support": problem.min_support,
            "upper_bound": search.upper_bound(),
            "measure": problem.measure,
            "diversity_if_pooled": None if pick else search.diversity_if_pooled(),
            "pick_seconds": answer.seconds if pick else None,
        }
        described = list(map(subgroup_to_dict, answer.subgroups))
        for each, value in zip(
            described, of_answer.holdout_qualities if unseen else (), strict=False
        ):
            each["holdout_quality"] = value
        return Scored(
            metrics | grids | sized,
            described,
            list(map(subgroup_to_dict, chosen)),
            list(self._curve(pick, kept, seconds)),
            list(answer.notes),
            str(pool[kept[values.argmax()]].description) if len(kept) else None,
        )

    def _curve(self, pick: Pick | None, kept: Array, seconds: float) -> Iterator[dict[str, Any]]:
        """Yield the figures at each checkpoint. The last has `kept`, which took `seconds`."""
        last = self._search.pool
        for checkpoint, recovered in zip(self._checkpoints, self._recovered, strict=True):
            pool, picked = checkpoint.pool.until(checkpoint.pool_size), (kept, seconds)
            if checkpoint.pool is not last or len(pool) < len(last):
                picked = timed_pick(pick or "top-k", pool) if len(pool) else (kept[:0], 0.0)
            values = _qualities(pool, picked[0])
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


def _qualities(pool: Pool, entries: Array) -> Array:
    return qualities(pool.problem.goal, pool.store.tp[entries], pool.store.support[entries])


def _over_grids(
    ranking: Ranking, top: Array, problem: Problem, settings: Metrics, threads: int
) -> dict[str, float | None]:
    """Redundancy by Θ and diversity by k. What would take too much work is None."""
    work, results = int(settings.redundancy_work), ranking.results
    thetas = sorted({problem.theta, *settings.thetas}, reverse=True)  # the dearest first
    kept: dict[float, Array | None] = dict.fromkeys(thetas)
    if results * (len(problem.index.everything) + 100) <= work:
        list(ranking.chunks())  # sorted here, so that the threads only read it
        with ThreadPoolExecutor(threads) as pool:
            found = pool.map(lambda theta: ranking.sift(theta, max(results, 1), work), thetas)
            kept = dict(zip(thetas, found, strict=True))
    redundancy = {
        theta: None if entries is None or not results else 1 - len(entries) / results
        for theta, entries in kept.items()
    }
    longest = top if len(top) < problem.top else kept[problem.theta]
    if longest is None and max(settings.ks, default=0) > problem.top:
        longest = ranking.sift(problem.theta, max(settings.ks), work)
    by_k = {k: top if k <= problem.top else longest for k in settings.ks}
    among = min(results, _BEST)
    best = kept[problem.theta] if among == results else None
    if best is None and work:
        best = ranking.sift(problem.theta, max(among, 1), UNLIMITED, among)
    return {
        "redundancy": redundancy[problem.theta],
        "redundancy_top": 1 - len(best) / among if best is not None and among else None,
        **{f"redundancy@{theta:g}": redundancy[theta] for theta in settings.thetas},
        **{
            f"rescored@{theta:g}": float(ranking.qualities[ranking.top(theta, problem.top)].sum())
            for theta in settings.rescored or ()
        },
        **{
            f"diversity@{k}": None
            if entries is None
            else float(ranking.qualities[entries[:k]].sum())
            for k, entries in by_k.items()
        },
    }


def _recovered(problem: Problem, checkpoints: list[Checkpoint]) -> Iterator[float | None]:
    """qual(H, F) of the pool at each checkpoint."""
    pool, done, recovery = None, 0, Recovery(problem)
    for checkpoint in checkpoints:
        if checkpoint.pool is not pool:  # a pool that is replaced, not extended
            pool, done, recovery = checkpoint.pool, 0, Recovery(problem)
        yield recovery.add(checkpoint.pool, np.arange(done, checkpoint.pool_size))
        done = checkpoint.pool_size
