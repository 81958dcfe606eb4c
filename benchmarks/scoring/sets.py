"""The set track: a few subgroups, judged by their union."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from mcts4dm import Pool, Subgroup
from mcts4dm.base.typing import Array
from mcts4dm.engine.quality import excesses
from mcts4dm.picks.cover import rounds
from mcts4dm.picks.remainder import Remainder
from mcts4dm.task import Task
from mcts4dm.validation.holdout import extent_on

CONDITIONS = (1, 2, 4, 8, 16)
_RUNNERS_UP = 50  # of each length, in each round


def has_contrast(task: Task) -> bool:
    """Whether the target varies. On held-out rows where it does not, informedness is undefined."""
    return bool(np.ptp(task.target.values))


def informedness(task: Task, rows: Array) -> float:
    """Return tpr - fpr of some rows.

    For a number, return their impact over the highest possible.
    """
    leads = task.target.leads
    return float(leads[rows].sum() / leads[leads > 0].sum())


def choose_set(
    pool: Pool, listed: list[Subgroup] | None, unseen: Task | None, is_by_cover: bool
) -> tuple[list[Subgroup], dict[str, float]]:
    """Return the set to be judged, and with unseen rows each `holdout_joint@N`.

    The set is the head of `listed`, or what `cover` picks if there is no list. `holdout_joint@N`
    is the informedness on unseen rows of the best set that has N conditions at most.
    """
    task, picked, shortlist = pool.scored_on, [], [np.empty(0, np.int64)]
    if listed is None or (is_by_cover and unseen):
        for best, entries, gains in islice(rounds(Remainder(pool)), task.set_size):
            picked.append(pool[best])
            shortlist += _runners_up(pool, entries, gains) if unseen else []
    elif unseen:
        scores = task.score(each.description for each in listed)
        pool = Pool(task)
        pool.extend(scores.packed, *scores.columns[:2])
        shortlist.append(np.arange(len(pool)))
    chosen = picked if listed is None else listed[: task.set_size]
    sized = {}
    if unseen and has_contrast(unseen):
        entries = np.unique(np.concatenate(shortlist))
        best_yet = 0.0, list[Subgroup]()
        for most in CONDITIONS:
            tried = (_within(pool, entries, most, is_thrifty) for is_thrifty in (True, False))
            best_yet = max(best_yet, *tried, key=lambda each: each[0])
            union = times_covered(unseen, best_yet[1]) > 0
            sized[f"holdout_joint@{most}"] = informedness(unseen, union)
    return chosen, sized


def times_covered(task: Task, subgroups: Iterable[Subgroup]) -> Array:
    """Return, for each row, how many of the subgroups cover it."""
    extents = (extent_on(task, each.description) for each in subgroups)
    return sum(extents, np.zeros(task.dataset.rows))


def _runners_up(pool: Pool, entries: Array, gains: Array) -> list[Array]:
    entries, gains = entries[gains > 0], gains[gains > 0]
    lengths, found = pool.lengths(entries), []
    for length in range(1, min(pool.scored_on.width, CONDITIONS[-1]) + 1):
        own = np.flatnonzero(lengths == length)
        if len(own) > _RUNNERS_UP:  # which spares sorting millions
            own = own[gains[own] >= np.partition(gains[own], -_RUNNERS_UP)[-_RUNNERS_UP]]
        found.append(entries[own[np.argsort(-gains[own], kind="stable")[:_RUNNERS_UP]]])
    return found


def _within(
    pool: Pool, entries: Array, conditions: int, is_thrifty: bool
) -> tuple[float, list[Subgroup]]:
    """Choose a set of `conditions` conditions at most, and return its informedness and its members.

    Each round takes the highest gain, or if `is_thrifty` the highest gain for each condition.
    """
    left, chosen = Remainder(pool, entries), list[Subgroup]()
    while True:
        left.keep(pool.lengths(left.entries) <= conditions)
        gains = excesses(pool.scored_on.goal, left.target_stat, left.support)
        if gains.max(initial=0) <= 0:
            return round(informedness(pool.scored_on, ~left.is_left), 12), chosen
        lengths = pool.lengths(left.entries)
        best = np.lexsort((lengths, -gains / (lengths if is_thrifty else 1)))[0]
        chosen.append(pool[left.entries[best]])
        conditions -= lengths[best]
        left.remove(left.rows_of(best))
