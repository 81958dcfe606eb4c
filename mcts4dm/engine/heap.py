"""A binary heap over two arrays, with the smallest key first. The caller keeps its size."""

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import routine


@routine
def push(keys: Array, values: Array, size: int, key: float, value: int) -> None:
    """Add an entry to a heap that holds `size` of them."""
    position = size
    while position > 0 and keys[(position - 1) // 2] > key:
        parent = (position - 1) // 2
        keys[position], values[position] = keys[parent], values[parent]
        position = parent
    keys[position], values[position] = key, value


@routine
def replace_first(keys: Array, values: Array, size: int, key: float, value: int) -> None:
    """Replace the smallest entry. To remove it, pass the last entry and the new size."""
    position = 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[position], values[position] = keys[child], values[child]
        position = child
    keys[position], values[position] = key, value
