"""Scoring a finished search. Every algorithm's pool goes through this one piece of code."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks.scoring.answer import Answer
from benchmarks.scoring.catalogue import compute_all
from benchmarks.scoring.recovery import Recovery
from benchmarks.scoring.sets import choose_set
from benchmarks.scoring.settings import Metrics
from mcts4dm import Pool
from mcts4dm.base.typing import Array
from mcts4dm.compiling.clock import refunding_compilation
from mcts4dm.engine.filtering import Ranking
from mcts4dm.engine.meter import UNLIMITED
from mcts4dm.engine.quality import qualities
from mcts4dm.picks.choice import Pick, apply_pick
from mcts4dm.problems.problem import Problem
from mcts4dm.result import subgroup_to_dict
from mcts4dm.runtime.searcher import Checkpoint, Searcher

_BEST = 10_000  # results, over which redundancy is always worked out


class Scoring:
    """Scores a finished search under several picks. What they share is computed once."""

    def __init__(
        self, search: Searcher, settings: Metrics, unseen: Problem | None = None, threads: int = 1
    ) -> None:
        self._search, self._settings, self._unseen = search, settings, unseen
        problem, self._ranking = search.problem, search.pool.ranking()
        self._kept = self._ranking.top(problem.theta, problem.top)
        self._grids = _over_grids(self._ranking, self._kept, problem, settings, threads)
        self._checkpoints = search.checkpoints[0 if settings.curves else -1 :]
        self._recovered = list(_recovered(problem, self._checkpoints))

    def of(self, pick: Pick | None = None) -> dict[str, Any]:
        """The metrics, the top subgroups, the anytime curve and the set."""
        search, unseen, grids = self._search, self._unseen, self._grids
        problem, pool, own = search.problem, search.pool, search.own_list
        kept, seconds = (self._kept, None) if pick is None else _timed(pick, pool)
        subgroups = [pool[entry] for entry in kept]
        matched = (pool, kept)
        if pick is not None:
            sums = np.cumsum([0, *(each.quality for each in subgroups)])
            grids = grids | {
                f"diversity@{k}": float(sums[min(k, len(kept))]) for k in self._settings.ks
            }
        elif own is not None:
            matched = own, np.arange(min(len(own), problem.top))
        listed = search.own_set() if pick is None else subgroups
        if problem.judge:  # no set can be chosen by the rows on one side of the mean
            chosen, sized = (
                (subgroups if listed is None else listed)[: problem.set_size],
                dict[str, float](),
            )
        else:
            chosen, sized = choose_set(pool, listed, unseen, is_by_cover=pick == "cover")
        curve, grids = self._curve(pick, kept), grids | sized
        answer = Answer(search, unseen, subgroups, matched, chosen, curve, grids, seconds)
        about_the_search = {
            "results": self._ranking.results,
            "exhausted": search.exhausted,
            "stopped": search.stopped,
            "advice": search.advice() if search.stopped == "finished" else None,
            "handicap": search.handicap,
            "min_support": problem.min_support,
            "upper_bound": search.upper_bound(),
            "measure": problem.measure,
            "diversity_if_pooled": None if pick else search.diversity_if_pooled(),
        }
        metrics = compute_all(answer) | about_the_search | grids
        described = [subgroup_to_dict(subgroup) for subgroup in subgroups]
        if unseen:
            for each, value in zip(described, answer.holdout_qualities, strict=True):
                each["holdout_quality"] = value
        outcome: dict[str, Any] = {"metrics": metrics, "subgroups": described, "curve": curve}
        if matched[0] is not pool:  # the answer is not the top k
            listed_rows = matched[0].store.descriptions[matched[1]]
            outcome["answer"] = [str(problem.codec.decode(each)) for each in listed_rows]
        return outcome | {"set": list(map(subgroup_to_dict, chosen))}

    def _curve(self, pick: Pick | None, kept: Array) -> list[dict[str, Any]]:
        """The answer that the search would have given at each checkpoint."""
        points, last = [], self._search.pool
        for checkpoint, recovered in zip(self._checkpoints, self._recovered, strict=True):
            pool = checkpoint.pool.until(checkpoint.pool_size)
            is_last = checkpoint.pool is last and len(pool) == len(last)
            entries = (
                kept if is_last else apply_pick(pick or "top-k", pool) if len(pool) else kept[:0]
            )
            values = qualities(
                last.problem.goal, pool.store.tp[entries], pool.store.support[entries]
            )
            points.append(
                {
                    "seconds": checkpoint.seconds,
                    "iterations": checkpoint.iterations,
                    "evaluations": checkpoint.evaluations,
                    "pool_size": checkpoint.pool_size,
                    "best_quality": float(values.max()) if len(values) else None,
                    "diversity": float(values.sum()),
                    "qual_pool": recovered,
                }
            )
        return points


def score(search: Searcher, settings: Metrics, unseen: Problem | None = None) -> dict[str, Any]:
    return Scoring(search, settings, unseen).of()


def _timed(pick: Pick, pool: Pool) -> tuple[Array, float]:
    began, compiling = time.perf_counter(), list[float]()
    with refunding_compilation(compiling.append):
        entries = apply_pick(pick, pool)
    return entries, time.perf_counter() - began - sum(compiling)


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
