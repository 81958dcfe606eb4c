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

CONDITIONS = (1, 2, 4, 8, 16)  # the limits N of the metrics `holdout_joint@N`
# Candidates of each length that a round of `cover` shortlists. More would take longer to try.
_RUNNERS_UP = 50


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
    task = pool.scored_on
    picked = []
    shortlist = [np.empty(0, np.int64)]  # positions of candidates for the sets of limited size
    if listed is None or (is_by_cover and unseen):
        for best, positions, gains in islice(rounds(Remainder(pool)), task.set_size):
            picked.append(pool[best])
            if unseen:
                shortlist += _runners_up(pool, positions, gains)
    elif unseen:
        scores = task.score(subgroup.description for subgroup in listed)
        pool = Pool(task)
        pool.extend(scores.packed, *scores.columns[:2])
        shortlist.append(np.arange(len(pool)))
    chosen = picked if listed is None else listed[: task.set_size]
    sized = {}
    if unseen and has_contrast(unseen):
        positions = np.unique(np.concatenate(shortlist))
        best_yet = 0.0, list[Subgroup]()
        for most in CONDITIONS:
            tried = (
                _greedy_set(pool, positions, most, per_condition) for per_condition in (True, False)
            )
            best_yet = max(best_yet, *tried, key=lambda scored_set: scored_set[0])
            union = times_covered(unseen, best_yet[1]) > 0
            sized[f"holdout_joint@{most}"] = informedness(unseen, union)
    return chosen, sized


def times_covered(task: Task, subgroups: Iterable[Subgroup]) -> Array:
    """Return, for each row, how many of the subgroups cover it."""
    extents = (extent_on(task, subgroup.description) for subgroup in subgroups)
    return sum(extents, np.zeros(task.dataset.rows))


def _runners_up(pool: Pool, positions: Array, gains: Array) -> list[Array]:
    """Return, for each length, the pool positions of the descriptions that gain the most.

    `gains` has what the description at each of `positions` would add to the set.
    """
    positions, gains = positions[gains > 0], gains[gains > 0]
    lengths = pool.lengths(positions)
    found = []
    for length in range(1, min(pool.scored_on.width, CONDITIONS[-1]) + 1):
        of_length = np.flatnonzero(lengths == length)
        if len(of_length) > _RUNNERS_UP:  # which spares sorting millions
            of_length = of_length[
                gains[of_length] >= np.partition(gains[of_length], -_RUNNERS_UP)[-_RUNNERS_UP]
            ]
        found.append(
            positions[of_length[np.argsort(-gains[of_length], kind="stable")[:_RUNNERS_UP]]]
        )
    return found


def _greedy_set(
    pool: Pool, positions: Array, conditions: int, per_condition: bool
) -> tuple[float, list[Subgroup]]:
    """Choose a set with at most `conditions` conditions. Return its informedness and members.

    The candidates are at `positions` in the pool. Each round takes the one with the highest gain,
    or if `per_condition` with the highest gain divided by its length.
    """
    left = Remainder(pool, positions)
    chosen: list[Subgroup] = []
    while True:
        left.keep(pool.lengths(left.entries) <= conditions)
        gains = excesses(pool.scored_on.goal, left.target_stat, left.support)
        if gains.max(initial=0) <= 0:
            return round(informedness(pool.scored_on, ~left.is_left), 12), chosen
        lengths = pool.lengths(left.entries)
        best = np.lexsort((lengths, -gains / (lengths if per_condition else 1)))[0]
        chosen.append(pool[left.entries[best]])
        conditions -= lengths[best]
        left.remove(left.rows_of(best))
