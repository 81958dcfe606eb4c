"""The set track: a few subgroups, judged by their union."""

from typing import Any

import numpy as np

from mcts4dm import Pool, Subgroup
from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE
from mcts4dm.engine.quality import excesses
from mcts4dm.engine.union import best_addition
from mcts4dm.picks.holdout import extent_on
from mcts4dm.searching.searcher import Searcher
from mcts4dm.targets.problem import Problem


def informedness(problem: Problem, rows: Array) -> float:
    """tpr - fpr. For a numeric target, the impact as a share of the highest that any rows have."""
    return float(
        problem.target.leads[rows].sum() / problem.target.leads[problem.target.leads > 0].sum()
    )


def choose_set(search: Searcher) -> list[Subgroup]:
    own = search.own_set()
    return pick_greedily(search.pool) if own is None else own[: search.problem.set_size]


def pick_greedily(pool: Pool) -> list[Subgroup]:
    """Each pick is the result that adds most to the union's informedness, if any adds to it."""
    problem, store = pool.problem, pool.store
    linear = problem.linear()
    gains = excesses(problem.goal, store.tp[: len(pool)], store.support[: len(pool)])
    entries = np.flatnonzero(gains > 0)
    entries = entries[np.argsort(-gains[entries], kind="stable")]
    bounds = np.full(len(entries), np.inf)
    if not problem.is_numeric:
        bounds = store.tp[entries] * problem.goal.peak / problem.goal.unit
    picks: list[Subgroup] = []
    covered, extent = np.zeros(problem.dataset.rows, bool), problem.index.everything.copy()
    tied = entries[gains[entries] == gains[entries[:1]].sum()]  # of which the shortest goes first
    best = int((store.descriptions[tied] != NONE).sum(axis=1).argmin()) if len(tied) else -1
    while best >= 0:
        picks.append(pool[entries[best]])
        if len(picks) == problem.set_size:
            break
        covered |= problem.extent(picks[-1].description)
        left = linear.without(covered)
        best = best_addition(left.index, left.goal, store, entries, bounds, extent)
    return picks


def score_set(
    subgroups: list[Subgroup], problem: Problem, unseen: Problem | None
) -> dict[str, Any]:
    times = np.zeros(problem.dataset.rows)
    for each in subgroups:
        times += problem.extent(each.description)
    metrics = {
        "joint_quality": informedness(problem, times > 0),
        "set_subgroups": len(subgroups),
        "set_conditions": sum(len(each.description) for each in subgroups),
        "cover_redundancy": float(abs(times / times.mean() - 1).mean()) if subgroups else None,
    }
    if unseen:
        union = np.zeros(unseen.dataset.rows, bool)
        for each in subgroups:
            union |= extent_on(unseen, each.description)
        metrics["holdout_joint"] = informedness(unseen, union)
    return metrics
