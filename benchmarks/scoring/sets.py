"""The set track: a few subgroups, judged by their union."""

from typing import Any

import numpy as np

from mcts4dm import Pool, Search, Subgroup, Task
from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE
from mcts4dm.engine.union import best_addition
from mcts4dm.picks.holdout import extent_on
from mcts4dm.targets.goals import excesses


def informedness(task: Task, rows: Array) -> float:
    """tpr - fpr. For a numeric target, the impact as a share of the highest that any rows have."""
    return float(task.leads[rows].sum() / task.leads[task.leads > 0].sum())


def choose_set(search: Search) -> list[Subgroup]:
    own = search.own_set()
    return pick_greedily(search.pool) if own is None else own[: search.task.set_size]


def pick_greedily(pool: Pool) -> list[Subgroup]:
    """Each pick is the result that adds most to the union's informedness, if any adds to it."""
    task, store = pool.task, pool.store
    linear = task.linear()
    gains = excesses(task.goal, store.tp[: len(pool)], store.support[: len(pool)])
    entries = np.flatnonzero(gains > 0)
    entries = entries[np.argsort(-gains[entries], kind="stable")]
    bounds = np.full(len(entries), np.inf)
    if not task.is_numeric:
        bounds = store.tp[entries] * task.goal.peak / task.goal.unit
    picks: list[Subgroup] = []
    covered, extent = np.zeros(task.dataset.rows, bool), task.index.everything.copy()
    tied = entries[gains[entries] == gains[entries[:1]].sum()]  # of which the shortest goes first
    best = int((store.descriptions[tied] != NONE).sum(axis=1).argmin()) if len(tied) else -1
    while best >= 0:
        picks.append(pool[entries[best]])
        if len(picks) == task.set_size:
            break
        covered |= task.extent(picks[-1].description)
        left = linear.without(covered)
        best = best_addition(left.index, left.goal, store, entries, bounds, extent)
    return picks


def score_set(subgroups: list[Subgroup], task: Task, unseen: Task | None) -> dict[str, Any]:
    times = np.zeros(task.dataset.rows)
    for each in subgroups:
        times += task.extent(each.description)
    metrics = {
        "joint_quality": informedness(task, times > 0),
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
