"""Scoring a finished search. Every algorithm's pool goes through this one piece of code."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks.experiments.plan import Metrics
from benchmarks.scoring.sets import choose_set, score_set
from mcts4dm import Pool
from mcts4dm.base.typing import Array
from mcts4dm.engine.filtering import Ranking
from mcts4dm.engine.index import to_bits
from mcts4dm.engine.meter import UNLIMITED
from mcts4dm.engine.similar import match_hidden
from mcts4dm.picks.holdout import quality_on
from mcts4dm.result import subgroup_to_dict
from mcts4dm.searching.searcher import Searcher
from mcts4dm.targets.problem import Problem

_BEST = 10_000  # results, over which redundancy is always worked out


class Recovery:
    """qual(H, F): the mean, over the hidden patterns, of the best Jaccard with any in F."""

    def __init__(self, problem: Problem) -> None:
        self._problem, dataset, words = problem, problem.dataset, len(problem.index.everything)
        rows = [
            each[dataset.labels[each]] if dataset.positives_only else each
            for each in dataset.hidden
        ]
        self._hidden = np.array([to_bits(problem.row_numbers[each], words) for each in rows])
        self._sizes = np.array([len(each) for each in rows], np.int64)
        self._best = np.zeros(len(rows))

    def add(self, pool: Pool, entries: Array) -> float | None:
        """Add entries to F, and return qual(H, F), or None without a ground truth."""
        if not len(self._best):
            return None
        index, only = self._problem.index, self._problem.dataset.positives_only
        extent = index.everything.copy()
        match_hidden(
            index, pool.store, entries, self._hidden, self._sizes, extent, only, self._best
        )
        return float(self._best.mean())

    def precision(self, pool: Pool, entries: Array) -> float | None:
        """The mean, over the entries, of the best Jaccard with a hidden pattern."""
        best = []
        for place in range(len(entries) if len(self._best) else 0):
            self._best[:] = 0
            self.add(pool, entries[place : place + 1])
            best.append(self._best.max())
        return _mean(best)


def score(
    search: Searcher, settings: Metrics, unseen: Problem | None = None, threads: int = 1
) -> dict[str, Any]:
    """The metrics, the top subgroups and the anytime curve."""
    problem, pool = search.problem, search.pool
    ranking = pool.ranking()
    kept = ranking.top(problem.theta, problem.top)
    subgroups = [pool[entry] for entry in kept]
    covered = np.zeros(problem.dataset.rows, bool)
    for subgroup in subgroups:
        covered |= problem.extent(subgroup.description)
    curve, chosen = _curve(search, ranking, kept, settings.curves), choose_set(search)
    own = search.own_list
    answer = (pool, kept) if own is None else (own, np.arange(min(len(own), problem.top)))
    metrics = {
        "iterations": search.iterations,
        "evaluations": search.evaluations,
        "pool_size": len(pool),
        "results": ranking.results,
        "exhausted": search.exhausted,
        "stopped": search.stopped,
        "advice": search.advice() if search.stopped == "finished" else None,
        "handicap": search.handicap(),
        "min_support": problem.min_support,
        "best_quality": curve[-1]["best_quality"],
        "diversity": curve[-1]["diversity"],
        "mean_quality": _mean([subgroup.quality for subgroup in subgroups]),
        "mean_length": _mean([len(subgroup.description) for subgroup in subgroups]),
        "coverage": float(covered[problem.labels].mean()),
        "qual_pool": curve[-1]["qual_pool"],
        "qual_top": Recovery(problem).add(*answer),
        "precision_top": Recovery(problem).precision(*answer),
        "upper_bound": search.upper_bound(),
        "measure": problem.measure,
        **score_set(chosen, problem, unseen),
        **_over_grids(ranking, kept, problem, settings, threads),
    }
    described = [subgroup_to_dict(subgroup) for subgroup in subgroups]
    if unseen:
        values = [quality_on(unseen, subgroup.description) for subgroup in subgroups]
        metrics |= {"holdout_quality": _mean(values), "holdout_best": _mean(values[:1])}
        for each, value in zip(described, values, strict=True):
            each["holdout_quality"] = value
    return {
        "metrics": metrics,
        "subgroups": described,
        "curve": curve,
        "set": list(map(subgroup_to_dict, chosen)),
    }


def _mean(values: list[Any]) -> float | None:
    return float(np.mean(values)) if values else None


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
            f"diversity@{k}": None
            if entries is None
            else float(ranking.qualities[entries[:k]].sum())
            for k, entries in by_k.items()
        },
    }


def _curve(
    search: Searcher, ranking: Ranking, kept: Array, is_wanted: bool
) -> list[dict[str, Any]]:
    """The answer that the search would have given at each checkpoint, or at the last alone."""
    problem, points = search.problem, []
    pool, done, recovery = None, 0, Recovery(problem)
    for checkpoint in search.checkpoints[0 if is_wanted else -1 :]:
        if checkpoint.pool is not pool:  # a pool that is replaced, not extended
            pool, done, recovery = checkpoint.pool, 0, Recovery(problem)
        if checkpoint.pool is search.pool and checkpoint.pool_size == len(search.pool):
            qualities = ranking.qualities[kept]
        else:
            earlier = checkpoint.pool.ranking(checkpoint.pool_size)
            qualities = earlier.qualities[earlier.top(problem.theta, problem.top)]
        points.append(
            {
                "seconds": checkpoint.seconds,
                "iterations": checkpoint.iterations,
                "evaluations": checkpoint.evaluations,
                "pool_size": checkpoint.pool_size,
                "best_quality": float(qualities[0]) if len(qualities) else None,
                "diversity": float(qualities.sum()),
                "qual_pool": recovery.add(checkpoint.pool, np.arange(done, checkpoint.pool_size)),
            }
        )
        done = checkpoint.pool_size
    return points
