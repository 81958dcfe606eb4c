"""From the values of a column's cells to its sorted distinct values and one code for each row."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import is_ordered, objects
from mcts4dm.reading.texts import code_type

_EXACT = 2**53  # up to which a float holds every whole number
_MANY = 10_000  # floats, from which `_order_of_floats` is quicker than numpy's argsort


def used_cells(codes: Array, cells: int) -> Array:
    """Return a mask that says which of a column's distinct values occur in some row.

    `cells` is the number of distinct values, and `codes` holds each row's index among them, or -1
    for a missing value.
    """
    if _is_one_cell_a_row(codes, cells):
        return np.ones(cells, bool)
    is_used = np.zeros(cells + 1, bool)
    is_used[codes] = True
    return is_used[:-1]


def sorted_codes(values: Array, is_kept: Array, codes: Array) -> tuple[Array, Array]:
    """Return the distinct values in ascending order, and each row's place among them, or -1.

    Args:
        values: The value of each cell. Several cells may have the same.
        is_kept: Which cells have a value and are in some row.
        codes: Each row's cell, or -1.
    """
    are_all_kept = is_kept.all()
    distinct, ranks = _ranked(values if are_all_kept else values[is_kept])
    by_cell = np.full(len(values) + 1, -1, code_type(len(distinct)))
    by_cell[:-1][slice(None) if are_all_kept else is_kept] = ranks
    row_codes = by_cell[:-1] if _is_one_cell_a_row(codes, len(values)) else by_cell.take(codes)
    return _whole_if_possible(distinct), row_codes


def _is_one_cell_a_row(codes: Array, cells: int) -> bool:
    """Return whether each row has its own entry in a column's list of values, in order.

    `codes` holds each row's index into that list, and `cells` is the list's length.
    """
    return (
        cells > 0 and len(codes) == cells and codes[0] == 0 and bool((codes[1:] > codes[:-1]).all())
    )


def _whole_if_possible(values: Array) -> Array:
    """Return floats as int64 if all are whole and exact, and any other values unchanged."""
    if values.dtype.kind != "f":
        return values
    for part in (values[:100], values):  # the first few mostly settle it
        if not ((part == part.round()) & (np.abs(part) < _EXACT)).all():
            return values
    return values.astype(np.int64)


def _ranked(values: Array) -> tuple[Array, Array]:
    """Return the distinct values in order, and each value's place among them."""
    if values.dtype == object:
        return _ranked_objects(values)
    is_long = values.dtype == np.float64 and len(values) > _MANY
    order = _order_of_floats(values) if is_long else np.argsort(values)
    in_order = values.take(order)
    if is_long and (in_order[1:] < in_order[:-1]).any():
        mending = np.argsort(in_order, kind="stable")  # which is quick where few are out of place
        order, in_order = order[mending], in_order[mending]
    is_new = np.ones(len(values), bool)
    is_new[1:] = in_order[1:] != in_order[:-1]
    ranks = np.empty(len(values), np.int32)
    ranks[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return in_order[is_new], ranks


def _order_of_floats(values: Array) -> Array:
    """Return the positions of floats in ascending order, as far as their leading digits tell.

    numpy sorts floats about three times as fast as it finds their order. So each float's position
    is written into its last bits, and read from there after the sort.
    """
    mask = (1 << len(values).bit_length()) - 1
    keys = np.clip(values, -1e308, 1e308).view(np.int64)  # an infinity with such bits would be NaN
    keys &= ~mask
    keys |= np.arange(len(values))
    keys.view(np.float64).sort()
    keys &= mask
    return keys


def _ranked_objects(values: Array) -> tuple[Array, Array]:
    """Return Python objects' distinct values in order, and each value's position among them."""
    cells = values.tolist()
    if set(map(type, cells)) == {str}:
        distinct = sorted(set(cells))
        places = {cell: place for place, cell in enumerate(distinct)}
        return objects(distinct), np.fromiter(map(places.get, cells), np.int32, len(cells))
    if is_ordered(values):
        return np.unique(values, return_inverse=True)
    # A frame's values of several types, which are distinct already.
    order = sorted(range(len(cells)), key=lambda at: (type(cells[at]).__name__, cells[at]))
    return values[order], np.argsort(order)
