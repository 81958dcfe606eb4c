"""Telling apart patterns that share a description, by where their rows lie.

Two patterns of one rate that both have `a = 1` are, to any likelihood of the target, the one
pattern `a = 1`. Only the other attributes show that its rows form two tight clumps.
"""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE, attribute_of, blank, high_of, is_set, low_of, pack
from mcts4dm.task import Task

_DENSER = 2.5  # than the table, which a condition's rows must be
_RARER = 4  # among the other rows, which a clump's new conditions together must be
_MOST = 4  # clumps in a member. So each has a quarter of its rows at least


def clumps_of(task: Task, packed: Array, rows: Array) -> list[Array]:
    """Return descriptions of the clumps among a description's marked rows, the clearest first."""
    own = packed[packed != NONE].tolist()
    free = set(range(len(task.dataset.attributes))) - set(map(attribute_of, own))
    left, found = np.flatnonzero(rows), list[Array]()
    while len(found) < _MOST and (added := _closure(task, left, free)):
        clump = _meeting(task, added, left)
        elsewhere = _meeting(task, added, np.flatnonzero(~rows))
        if len(clump) / len(left) <= _RARER * len(elsewhere) / (~rows).sum():
            break  # as where columns merely depend on each other
        tight = [_around(task, each, clump) for each in own]
        found.append(_shortest(task, tight + added))
        left = left[~task.rows_of(found[-1])[left]]
    return found


def _closure(task: Task, rows: Array, free: set[int]) -> list[int]:
    """Return conditions that these rows meet far more often than the table's rows do.

    Each is found within those before it, and then fitted again within all the others.
    """
    added: list[int] = []
    while len(added) <= task.width:
        others = free - set(map(attribute_of, added))
        if not (best := _densest(task, _meeting(task, added, rows), others)):
            break
        added += best
    for _ in range(len(added)):
        first, *added = added
        added += _densest(task, _meeting(task, added, rows), {attribute_of(first)})
    return added


def _densest(task: Task, rows: Array, attributes: set[int]) -> list[int]:
    """Return, as a list of one or none, the condition that the rows meet furthest beyond chance."""
    index, best, highest = task.index, [], 2 * math.log(len(task.index.starts))
    for position in sorted(attributes):
        each = task.dataset.attributes[position]
        codes, counts = np.unique(each.codes[rows][each.codes[rows] >= 0], return_counts=True)
        if not len(codes):
            continue
        starts = index.starts[index.attributes["first_value"][position] :]
        below, up_to = (starts[codes.astype(int) + n] / task.dataset.rows for n in (0, 1))
        held, first = np.cumsum(counts) / len(rows), np.arange(len(codes))
        opening = held - counts / len(rows) - _DENSER * below
        if each.kind == "numeric":  # the best first value for each last one
            first = np.maximum.accumulate(first * (opening == np.minimum.accumulate(opening)))
        last = np.argmax(held - _DENSER * up_to - opening[first])
        share = counts[first[last] : last + 1].sum() / len(rows)
        chance = up_to[last] - below[first[last]]
        surprise = len(rows) * (share * math.log(share / chance) - share + chance)
        if share >= max(1 / _MOST, _DENSER * chance) and surprise > highest:
            best, highest = [pack(position, int(codes[first[last]]), int(codes[last]))], surprise
    return best


def _around(task: Task, condition: int, rows: Array) -> int:
    """Return an interval shrunk to the values of these rows. Other conditions stay as they are."""
    attribute = task.dataset.attributes[attribute_of(condition)]
    low, high = int(attribute.codes[rows].min()), int(attribute.codes[rows].max())
    return pack(attribute_of(condition), low, high) if attribute.kind == "numeric" else condition


def _meeting(task: Task, conditions: list[int], rows: Array) -> Array:
    for condition in conditions:
        attribute = task.dataset.attributes[attribute_of(condition)]
        codes = attribute.codes[rows].astype(np.int64)
        if is_set(condition, len(attribute.values)):
            rows = rows[(codes >= 0) & (condition >> codes.clip(0) & 1 == 1)]
        else:
            rows = rows[(low_of(condition) <= codes) & (codes <= high_of(condition))]
    return rows


def _shortest(task: Task, conditions: list[int]) -> Array:
    """Return a description of the conditions, chosen greedily by the rows that each sheds."""
    rows, packed = np.arange(task.dataset.rows), blank(task.width)
    for slot in range(task.width):
        kept = [_meeting(task, [each], rows) for each in conditions]
        best = int(np.argmin(list(map(len, kept))))
        if len(kept[best]) == len(rows):
            break
        packed[slot], rows = conditions[best], kept[best]
    return np.sort(packed)
