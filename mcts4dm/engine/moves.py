"""Refinements at quantiles, for searches that cannot try every value of a numeric attribute."""

from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import is_full, is_set, pack, put, slot_of
from mcts4dm.engine.histogram import (
    Histogram,
    between,
    count_by_value,
    focus_on,
    histogram_work,
    interval,
    rows_between,
)
from mcts4dm.engine.index import Index, calls_python, condition_on, counting_work, stat_type
from mcts4dm.engine.quality import Goal
from mcts4dm.engine.value_sets import make_ordered, rotate, set_of

# `list_cuts` returns after about so much work (some 8 ms), so that Python can check the budget,
_SLICE_WORK = 8_000_000
_SLICE_CHILDREN = 1 << 15  # or after about so many refinements, which bounds the memory


@by_pointer
class Children(NamedTuple):
    """A buffer for the refinements that `list_cuts` writes, with the rules for making them.

    Attributes:
        descriptions: (room, width): the packed refinements.
        target_stat: (room,): the target statistic of each, which for a class is its positives.
        support: (room,): the number of rows that each covers.
        size: Two numbers: the refinements written, and the work of counting them.
        most: The most refinements that one parent can have.
        min_support: The fewest rows that a refinement must cover.
        cuts: The number of quantiles at which a numeric attribute is cut.
        goal: The task's goal, which says whether sets of values are allowed.
    """

    descriptions: Array
    target_stat: Array
    support: Array
    size: Array
    most: int
    min_support: int
    cuts: int
    goal: Goal


def new_children(index: Index, parents: Array, goal: Goal, min_support: int, cuts: int) -> Children:
    """Return an empty buffer with room for the refinements of at least one of `parents`.

    `parents` has one description in each row, with an integer for each condition. `goal` holds the
    task's measure and limits. `cuts` is the number of quantiles at which a numeric attribute is
    cut.
    """
    sizes = index.attributes["size"]
    per_value = 3 if goal.value_sets else 1  # alone, left out, and as the last of the purest
    most = np.where(
        index.attributes["numeric"], 2 * np.minimum(sizes, cuts + 2), sizes * per_value
    ).sum()
    room = min(most * len(parents), most + (0 if calls_python(index) else _SLICE_CHILDREN))
    return Children(
        descriptions=np.empty((room, parents.shape[1]), np.int64),
        target_stat=np.empty(room, stat_type(index, np.int32)),
        support=np.empty(room, np.int32),
        size=np.zeros(2, np.int64),
        most=int(most),
        min_support=min_support,
        cuts=int(cuts),
        goal=goal,
    )


@inline
def can_refine(index: Index, description: Array, attribute: int) -> bool:
    """Return whether a description can be made more specific on an attribute."""
    slot = slot_of(description, attribute)
    info = index.attributes[attribute]
    if slot < 0:
        return not is_full(description)
    return info.numeric or is_set(description[slot], info.size)


@inline
def next_quantile(histogram: Histogram, cut: int, n_positions: int, bins: int) -> int:
    """Return the histogram's first position after `cut` at which a quantile of its rows falls.

    A histogram has one position for each value of an attribute that occurs in a subgroup. There are
    `n_positions`. The quantiles divide the rows into `bins` equal parts, and the last position ends
    the last part. `cut` may be -1.
    """
    total = rows_between(histogram, 0, n_positions - 1)
    wanted = (rows_between(histogram, 0, cut) * bins // total + 1) * total
    low, high = cut + 1, n_positions - 1
    while low < high:
        middle = (low + high) // 2
        is_short = rows_between(histogram, 0, middle) * bins < wanted
        low, high = (middle + 1, high) if is_short else (low, middle)
    return low


@inline
def _add_child(
    histogram: Histogram, children: Children, parent: Array, condition: int, first: int, last: int
) -> None:
    """Write `parent` with one more condition to `children`, if that refinement is frequent.

    Its rows are those at the histogram's positions from `first` to `last`.
    """
    target_stat, support = between(histogram, first, last)
    if support >= children.min_support:
        child = children.size[0]
        copy(parent, children.descriptions[child])
        put(children.descriptions[child], condition)
        children.target_stat[child], children.support[child] = target_stat, support
        children.size[0] += 1


@inline
def _refine_on(
    index: Index, histogram: Histogram, children: Children, parent: Array, attribute: int
) -> None:
    """Write to `children` the frequent refinements of `parent` on one attribute.

    The histogram must already be set to count the parent's rows, by `focus_on`.
    """
    n_positions = count_by_value(index, histogram, attribute)
    if not index.attributes[attribute].numeric:
        for position in range(n_positions):
            code = histogram.codes[position]
            _add_child(histogram, children, parent, pack(attribute, code, code), position, position)
        if make_ordered(index, children.goal, histogram, attribute, n_positions):
            for last in range(1, n_positions - 2):  # the purest two values, the purest three, ...
                purest = set_of(histogram, attribute, 0, last)
                _add_child(histogram, children, parent, purest, 0, last)
            for _ in range(n_positions):  # and all values but one
                rotate(histogram, n_positions)
                all_but_last = set_of(histogram, attribute, 0, n_positions - 2)
                _add_child(histogram, children, parent, all_but_last, 0, n_positions - 2)
        return
    around = condition_on(index, parent, attribute)
    end = n_positions - 1
    if rows_between(histogram, 0, end) < histogram.focus[0].support:  # sheds the missing rows
        _add_child(histogram, children, parent, around, 0, end)
    # A cut lies after a position. Besides the quantiles, one sheds just the lowest value, and one
    # just the highest, so that repeated refinement reaches every interval.
    cut, quantile = 0, -1
    while cut < end:
        if quantile < cut:
            quantile = next_quantile(histogram, cut - 1, n_positions, children.cuts + 1)
        if cut == quantile or cut == 0:
            above = interval(histogram, around, cut + 1, end, n_positions)
            _add_child(histogram, children, parent, above, cut + 1, end)
        if cut == quantile or cut == end - 1:
            below = interval(histogram, around, 0, cut, n_positions)
            _add_child(histogram, children, parent, below, 0, cut)
        if cut == quantile:
            quantile = next_quantile(histogram, cut, n_positions, children.cuts + 1)
        cut = max(min(quantile, end - 1), cut + 1)


@kernel
def list_cuts(index: Index, histogram: Histogram, parents: Array, children: Children) -> int:
    """Write the frequent refinements of some descriptions to the buffer `children`.

    `parents` has one description in each row, with an integer for each condition. This stops when
    the buffer is full or a few milliseconds of work are done, and returns the number of parents
    that it has refined. `Task.refinements` says what the refinements are.
    """
    for done in range(len(parents)):
        may_overflow = children.size[0] + children.most > len(children.target_stat)
        if children.size[1] > _SLICE_WORK or may_overflow:
            return done
        focus_on(index, histogram, parents[done])
        children.size[1] += counting_work(index, parents.shape[1])
        for attribute in range(len(index.attributes)):
            if can_refine(index, parents[done], attribute):
                _refine_on(index, histogram, children, parents[done], attribute)
                children.size[1] += histogram_work(index, histogram, attribute)
    return len(parents)
