"""Refinements at quantiles, for searches that cannot try every value of a numeric attribute."""

from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import is_full, pack, put, slot_of
from mcts4dm.engine.index import Index, condition_on
from mcts4dm.engine.jit import inline, kernel
from mcts4dm.engine.tally import Tally, between, focus_on, interval, tally_values
from mcts4dm.typing import Array


@inline
def can_refine(index: Index, description: Array, attribute: int) -> bool:
    if slot_of(description, attribute) < 0:
        return not is_full(description)
    return index.attributes[attribute].numeric


@inline
def crosses_quantile(tally: Tally, position: int, found: int, bins: int) -> bool:
    """Whether the value at `position` ends one of `bins` bins of equal frequency."""
    total, through = between(tally, 0, found - 1)[1], between(tally, 0, position)[1]
    before = through - between(tally, position, position)[1]
    return through * bins // total > before * bins // total


@inline
def _append(children: Array, size: int, description: Array, condition: int) -> int:
    copy(description, children[size])
    put(children[size], condition)
    return size + 1


@kernel
def list_cuts(
    index: Index, tally: Tally, description: Array, min_support: int, cuts: int, children: Array
) -> int:
    """Write the refinements that `Task.refinements` describes, and return their number."""
    support, size = focus_on(index, tally, description)[1], 0
    for attribute in range(len(index.attributes)):
        if not can_refine(index, description, attribute):
            continue
        found = tally_values(index, tally, attribute)
        if not index.attributes[attribute].numeric:
            for position in range(found):
                if between(tally, position, position)[1] >= min_support:
                    code = tally.codes[position]
                    size = _append(children, size, description, pack(attribute, code, code))
            continue
        around = condition_on(index, description, attribute)
        if min_support <= between(tally, 0, found - 1)[1] < support:  # sheds the missing rows
            size = _append(children, size, description, around)
        for cut in range(found - 1):
            is_quantile = crosses_quantile(tally, cut, found, cuts + 1)
            for first, last in ((cut + 1, found - 1), (0, cut)):
                is_smallest_step = last - first == found - 2
                if (is_quantile or is_smallest_step) and between(tally, first, last)[
                    1
                ] >= min_support:
                    condition = interval(tally, around, first, last, found)
                    size = _append(children, size, description, condition)
    return size
