"""Telling apart patterns that share a description, by where their rows lie.

Two patterns of one rate that both have `a = 1` are, to any likelihood of the target, the one
pattern `a = 1`. Only the other attributes show that its rows form two tight clusters, or *clumps*.
A clump is found greedily, as conditions that those rows meet far more often than the table does.
"""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE, attribute_of, blank, high_of, is_set, low_of, pack
from mcts4dm.task import Task

# A clump's condition must hold this many times as often in the member as in the table, and all its
# new conditions together _RARER times as often as outside the member. Lower factors would find
# looser clumps, but also take columns that merely depend on each other for a pattern.
_DENSER, _RARER = 2.5, 4
_MOST_CLUMPS = 4  # clumps in a member. So each has a quarter of its rows at least


def clumps_of(task: Task, packed: Array, rows: Array) -> list[Array]:
    """Return a description of each tight cluster of rows in a subgroup, the clearest first.

    `packed` is the subgroup's description, and `rows` is a mask of the rows to cluster. A cluster
    is found by conditions on other attributes, which its rows meet far more often than the table's
    do. Each description is an array with one integer for each condition.
    """
    conditions = packed[packed != NONE].tolist()
    free = set(range(len(task.dataset.attributes))) - set(map(attribute_of, conditions))
    left = np.flatnonzero(rows)
    found: list[Array] = []
    while len(found) < _MOST_CLUMPS:
        added = _dense_conditions(task, left, free)
        if not added:
            break
        clump = _rows_meeting(task, added, left)
        elsewhere = _rows_meeting(task, added, np.flatnonzero(~rows))
        if len(clump) / len(left) <= _RARER * len(elsewhere) / (~rows).sum():
            break  # as where columns merely depend on each other
        tight = [_shrunk_to(task, condition, clump) for condition in conditions]
        found.append(_greedy_description(task, tight + added))
        left = left[~task.rows_of(found[-1])[left]]
    return found


def _dense_conditions(task: Task, rows: Array, free: set[int]) -> list[int]:
    """Return conditions that the rows with the numbers `rows` meet unusually often.

    Each condition is encoded as an integer, and is on one of the attributes in `free`. It is found
    among the rows that meet those before it, and then fitted again among the rows that meet all the
    others. The comparison is with the whole table.
    """
    added: list[int] = []
    while len(added) <= task.width:
        others = free - set(map(attribute_of, added))
        best = _densest_condition(task, _rows_meeting(task, added, rows), others)
        if not best:
            break
        added += best
    for _ in range(len(added)):
        first, *added = added
        added += _densest_condition(task, _rows_meeting(task, added, rows), {attribute_of(first)})
    return added


def _densest_condition(task: Task, rows: Array, attributes: set[int]) -> list[int]:
    """Return the condition that is most over-represented among the row numbers `rows`.

    It is on one of `attributes`, and the comparison is with the whole table. It comes encoded as an
    integer, in a list that is empty if no condition stands out from chance.
    """
    index = task.index
    best = []
    highest = 2 * math.log(len(index.starts))  # about what the best of all intervals gets by chance
    for position in sorted(attributes):
        attribute = task.dataset.attributes[position]
        codes, counts = np.unique(
            attribute.codes[rows][attribute.codes[rows] >= 0], return_counts=True
        )
        if not len(codes):
            continue
        starts = index.starts[index.attributes["first_value"][position] :]
        # For each value, the share of the table's rows below it and up to it.
        below, up_to = (starts[codes.astype(int) + n] / task.dataset.rows for n in (0, 1))
        held = np.cumsum(counts) / len(rows)  # the share of these rows up to each value
        first = np.arange(len(codes))
        # An interval scores its share of these rows less _DENSER times its share of the table.
        # That is a term for its last value, less this one for its first.
        opening = held - counts / len(rows) - _DENSER * below
        if attribute.kind == "numeric":  # the best first value for each last one
            first = np.maximum.accumulate(first * (opening == np.minimum.accumulate(opening)))
        last = np.argmax(held - _DENSER * up_to - opening[first])
        share = counts[first[last] : last + 1].sum() / len(rows)
        chance = up_to[last] - below[first[last]]
        surprise = len(rows) * (share * math.log(share / chance) - share + chance)
        if share >= max(1 / _MOST_CLUMPS, _DENSER * chance) and surprise > highest:
            best, highest = [pack(position, int(codes[first[last]]), int(codes[last]))], surprise
    return best


def _shrunk_to(task: Task, condition: int, rows: Array) -> int:
    """Return a numeric condition with its bounds set to the least and greatest value in `rows`.

    `rows` holds row numbers. A nominal condition is returned as it is.
    """
    attribute = task.dataset.attributes[attribute_of(condition)]
    low, high = int(attribute.codes[rows].min()), int(attribute.codes[rows].max())
    return pack(attribute_of(condition), low, high) if attribute.kind == "numeric" else condition


def _rows_meeting(task: Task, conditions: list[int], rows: Array) -> Array:
    """Return those of the row numbers `rows` that meet all the integer-encoded conditions."""
    for condition in conditions:
        attribute = task.dataset.attributes[attribute_of(condition)]
        codes = attribute.codes[rows].astype(np.int64)
        if is_set(condition, len(attribute.values)):
            rows = rows[(codes >= 0) & (condition >> codes.clip(0) & 1 == 1)]
        else:
            rows = rows[(low_of(condition) <= codes) & (codes <= high_of(condition))]
    return rows


def _greedy_description(task: Task, conditions: list[int]) -> Array:
    """Build a description from `conditions`, each time adding the one that excludes most rows.

    It stops at the task's length limit, or when no condition excludes any more. Conditions are
    encoded as integers, and the description is a sorted array of them.
    """
    rows = np.arange(task.dataset.rows)
    packed = blank(task.width)
    for slot in range(task.width):
        kept = [_rows_meeting(task, [condition], rows) for condition in conditions]
        best = int(np.argmin(list(map(len, kept))))
        if len(kept[best]) == len(rows):
            break
        packed[slot], rows = conditions[best], kept[best]
    return np.sort(packed)
