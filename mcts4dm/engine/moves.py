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

_SLICE_WORK, _SLICE_CHILDREN = 8_000_000, 1 << 15


@by_pointer
class Children(NamedTuple):
    descriptions: Array
    target_stat: Array
    support: Array
    size: Array  # their number, and the work of the histograms that counted them
    most: int  # of one parent
    min_support: int
    cuts: int
    goal: Goal


def new_children(index: Index, parents: Array, goal: Goal, min_support: int, cuts: int) -> Children:
    about = index.attributes
    most = np.where(
        about["numeric"],
        2 * np.minimum(about["size"], cuts + 2),
        about["size"] * (1 + 2 * goal.value_sets),
    ).sum()
    room = min(most * len(parents), most + (0 if calls_python(index) else _SLICE_CHILDREN))
    descriptions = np.empty((room, parents.shape[1]), np.int64)
    target_stat: Array = np.empty(room, stat_type(index, np.int32))
    support = np.empty(room, np.int32)
    return Children(
        descriptions,
        target_stat,
        support,
        np.zeros(2, np.int64),
        int(most),
        min_support,
        int(cuts),
        goal,
    )


@inline
def can_refine(index: Index, description: Array, attribute: int) -> bool:
    """Return whether a description can be made more specific on an attribute."""
    slot, about = slot_of(description, attribute), index.attributes[attribute]
    if slot < 0:
        return not is_full(description)
    return about.numeric or is_set(description[slot], about.size)


@inline
def next_quantile(histogram: Histogram, cut: int, found: int, bins: int) -> int:
    """Return the first position after `cut` that ends one of `bins` bins of equal size.

    `cut` may be -1. The last position, `found - 1`, ends the last bin.
    """
    total = rows_between(histogram, 0, found - 1)
    wanted = (rows_between(histogram, 0, cut) * bins // total + 1) * total
    low, high = cut + 1, found - 1
    while low < high:
        middle = (low + high) // 2
        is_short = rows_between(histogram, 0, middle) * bins < wanted
        low, high = (middle + 1, high) if is_short else (low, middle)
    return low


@inline
def _append(
    histogram: Histogram, children: Children, parent: Array, condition: int, first: int, last: int
) -> None:
    target_stat, support = between(histogram, first, last)
    if support >= children.min_support:
        child = children.size[0]
        copy(parent, children.descriptions[child])
        put(children.descriptions[child], condition)
        children.target_stat[child], children.support[child] = target_stat, support
        children.size[0] += 1


@inline
def _cut(
    index: Index, histogram: Histogram, children: Children, parent: Array, attribute: int
) -> None:
    found = count_by_value(index, histogram, attribute)
    if not index.attributes[attribute].numeric:
        for position in range(found):
            code = histogram.codes[position]
            _append(histogram, children, parent, pack(attribute, code, code), position, position)
        if make_ordered(index, children.goal, histogram, attribute, found):
            for last in range(1, found - 2):  # the runs of the purest
                _append(histogram, children, parent, set_of(histogram, attribute, 0, last), 0, last)
            for _ in range(found):  # and all values but one
                rotate(histogram, found)
                _append(
                    histogram,
                    children,
                    parent,
                    set_of(histogram, attribute, 0, found - 2),
                    0,
                    found - 2,
                )
        return
    around, end = condition_on(index, parent, attribute), found - 1
    if rows_between(histogram, 0, end) < histogram.focus[0].support:  # sheds the missing rows
        _append(histogram, children, parent, around, 0, end)
    cut, quantile = 0, -1
    while cut < end:
        if quantile < cut:
            quantile = next_quantile(histogram, cut - 1, found, children.cuts + 1)
        if cut == quantile or cut == 0:
            above = interval(histogram, around, cut + 1, end, found)
            _append(histogram, children, parent, above, cut + 1, end)
        if cut == quantile or cut == end - 1:
            _append(histogram, children, parent, interval(histogram, around, 0, cut, found), 0, cut)
        if cut == quantile:
            quantile = next_quantile(histogram, cut, found, children.cuts + 1)
        cut = max(min(quantile, end - 1), cut + 1)


@kernel
def list_cuts(index: Index, histogram: Histogram, parents: Array, children: Children) -> int:
    """Write the refinements that `Task.refinements` describes, for as many parents as fit a slice.

    Returns the number of those parents.
    """
    for done in range(len(parents)):
        if children.size[1] > _SLICE_WORK or children.size[0] + children.most > len(
            children.target_stat
        ):
            return done
        focus_on(index, histogram, parents[done])
        children.size[1] += counting_work(index, parents.shape[1])
        for attribute in range(len(index.attributes)):
            if can_refine(index, parents[done], attribute):
                _cut(index, histogram, children, parents[done], attribute)
                children.size[1] += histogram_work(index, histogram, attribute)
    return len(parents)
