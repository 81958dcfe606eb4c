"""Finding the extents of many descriptions, where neighbours share most of their conditions."""

from typing import NamedTuple

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import NONE, blank, put
from mcts4dm.engine.index import Index, count_classes, restrict


@by_pointer
class PrefixCache(NamedTuple):
    """Some conditions that the latest descriptions had in common, with their extent."""

    conditions: Array
    extent: Array
    latest: Array


def new_prefix_cache(index: Index, width: int) -> PrefixCache:
    return PrefixCache(blank(width), index.everything.copy(), blank(width))


@inline
def _holds(description: Array, condition: int) -> bool:
    is_held = condition == NONE
    for each in description:
        is_held |= each == condition
    return is_held


@routine
def cover_from(index: Index, stem: PrefixCache, description: Array, extent: Array) -> int:
    """Write the description's extent, and return how many conditions had to be applied.

    A search pools siblings in a row, so in the order of a pool that is mostly one condition.
    """
    is_fit, applied = True, 0
    for condition in stem.conditions:
        is_fit &= _holds(description, condition)
    if not is_fit:
        fill(stem.conditions, NONE)
        copy(index.everything, stem.extent)
    copy(stem.extent, extent)
    for is_shared in (True, False):
        for slot in range(len(description)):
            condition = description[slot]
            if _holds(stem.latest, condition) == is_shared and not _holds(
                stem.conditions, condition
            ):
                restrict(index, condition, extent)
                applied += 1
                if is_shared:
                    put(stem.conditions, condition)
        if is_shared and applied:
            copy(extent, stem.extent)
    copy(description, stem.latest)
    return applied


@kernel
def cover_all(
    index: Index,
    stem: PrefixCache,
    descriptions: Array,
    extent: Array,
    target_stat: Array,
    support: Array,
) -> None:
    """Count each description. `extent` is left as that of the last."""
    for entry in range(len(descriptions)):
        cover_from(index, stem, descriptions[entry], extent)
        target_stat[entry], support[entry] = count_classes(index, extent)
