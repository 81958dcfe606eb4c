"""The order of descriptions of equal quality."""

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel
from mcts4dm.engine.conditions import compare, length_of


@inline
def _precedes(descriptions: Array, first: int, second: int) -> bool:
    longer = length_of(descriptions[first]) - length_of(descriptions[second])
    return longer < 0 if longer else compare(descriptions[first], descriptions[second]) < 0


@kernel
def break_ties(descriptions: Array, qualities: Array, entries: Array, spare: Array) -> None:
    """Merge-sort each run of entries of equal quality: the shorter first, then by conditions."""
    begin = 0
    while begin < len(entries):
        end = begin + 1
        while end < len(entries) and qualities[end] == qualities[begin]:
            end += 1
        width = 1
        while width < end - begin:
            for start in range(begin, end, 2 * width):
                middle, stop = min(start + width, end), min(start + 2 * width, end)
                left, right = start, middle
                for position in range(start, stop):
                    if right == stop or (
                        left < middle and _precedes(descriptions, entries[left], entries[right])
                    ):
                        spare[position] = entries[left]
                        left += 1
                    else:
                        spare[position] = entries[right]
                        right += 1
            for position in range(begin, end):
                entries[position] = spare[position]
            width *= 2
        begin = end
