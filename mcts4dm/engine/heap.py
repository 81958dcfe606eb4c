"""A binary heap for compiled code, with the smallest key first.

`heapq` needs a list, which a kernel cannot allocate. This heap lies in two arrays of one length,
`keys` and `values`, and the caller keeps count of how many items it holds.
"""

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import routine


@routine
def push(keys: Array, values: Array, size: int, key: float, value: int) -> None:
    """Add a key with its value to a heap that holds `size` items. The arrays must have room."""
    position = size
    while position > 0 and keys[(position - 1) // 2] > key:
        parent = (position - 1) // 2
        keys[position], values[position] = keys[parent], values[parent]
        position = parent
    keys[position], values[position] = key, value


@routine
def replace_first(keys: Array, values: Array, size: int, key: float, value: int) -> None:
    """Replace the item with the smallest key, in a heap that holds `size` items.

    To remove that item instead, pass the heap's last item and the reduced size.
    """
    position = 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        # Take the smaller child by arithmetic, as a branch would be unpredictable.
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[position], values[position] = keys[child], values[child]
        position = child
    keys[position], values[position] = key, value
