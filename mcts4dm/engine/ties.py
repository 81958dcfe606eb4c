"""The order of descriptions of equal quality: the shorter first, and then by their conditions.

A fixed order makes an answer independent of the order in which a search found its descriptions. The
sort is written out because a kernel cannot allocate, as numba's own sorts do.
"""

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel
from mcts4dm.engine.conditions import compare, length_of


@inline
def _precedes(descriptions: Array, first: int, second: int) -> bool:
    """Return whether description number `first` ranks before number `second` at equal quality.

    The shorter comes first, and then the conditions decide. Each row of `descriptions` is one
    description, with an integer for each condition.
    """
    length_difference = length_of(descriptions[first]) - length_of(descriptions[second])
    if length_difference:
        return length_difference < 0
    return compare(descriptions[first], descriptions[second]) < 0


@kernel
def break_ties(descriptions: Array, qualities: Array, positions: Array, spare: Array) -> None:
    """Merge-sort each run of descriptions of equal quality: the shorter first, then by conditions.

    Args:
        descriptions: Packed conditions, with shape (descriptions, maximum length).
        qualities: The quality of each of `positions`, already in order.
        positions: Row numbers of `descriptions`, which are reordered in place.
        spare: Scratch space, at least as long as `positions`.
    """
    begin = 0
    while begin < len(positions):
        end = begin + 1
        while end < len(positions) and qualities[end] == qualities[begin]:
            end += 1
        width = 1  # of the sorted runs, which are merged in pairs
        while width < end - begin:
            for start in range(begin, end, 2 * width):
                middle, stop = min(start + width, end), min(start + 2 * width, end)
                left, right = start, middle
                for place in range(start, stop):
                    if right == stop or (
                        left < middle and _precedes(descriptions, positions[left], positions[right])
                    ):
                        spare[place] = positions[left]
                        left += 1
                    else:
                        spare[place] = positions[right]
                        right += 1
            for place in range(begin, end):
                positions[place] = spare[place]
            width *= 2
        begin = end
