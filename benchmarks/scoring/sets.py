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
    """Return the true minus the false positive rate of the rows in the mask `rows`.

    For a numeric target, return the rows' summed deviation from the target's mean, divided by the
    highest such sum that any rows have.
    """
    leads = task.target.leads
    return float(leads[rows].sum() / leads[leads > 0].sum())


def choose_set(
    pool: Pool, listed: list[Subgroup] | None, unseen: Task | None, is_by_cover: bool
) -> tuple[list[Subgroup], dict[str, float]]:
    """Return a few subgroups to be judged by their union, and a dict of held-out scores.

    They are the first of `listed`. If that is None, greedy covering chooses them from `pool`, the
    subgroups that the search recorded. `is_by_cover` says that `listed` was itself chosen so.

    `unseen` is the task on the held-out rows, without which the dict is empty. Its key
    `holdout_joint@N` has tpr - fpr on those rows, for a set that is chosen greedily on the searched
    rows with at most N conditions in all.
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
    """Shortlist the 50 candidates of each description length with the highest positive gain.

    The candidates are the subgroups at `positions` in `pool`, and `gains` has what each would add
    in a round of greedy covering. Return an array of such positions for each length.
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
    """Choose subgroups by greedy covering, with at most `conditions` conditions in all.

    The candidates are at `positions` in `pool`. Each round takes the one that adds most to the
    informedness (tpr - fpr) of the union, or if `per_condition` most for each of its conditions.
    Return that informedness and the list of subgroups.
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
