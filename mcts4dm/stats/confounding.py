"""Finding regions that bend a slope although they have the same slope.

A region with another x and another level of y tilts the line through any set of rows that holds it
and other rows too (Simpson's paradox). A site with more treated rows and a higher base rate does
the same to a treatment's effect. A small regression tree finds such regions, so that a test can
give each its own level. Where x is independent of the attributes, the tree has a single leaf.
"""

import math
from collections.abc import Sequence

import numpy as np

from mcts4dm.base.typing import Array

_MOST_SPLITS = 31  # each costs a pass over its rows, and the first remove most of the bias
_SMALLEST = 10  # rows in a leaf, which loses one row's worth of evidence to its own level
_CHANCE = 0.05  # about the chance that x differs so much across any split by accident
_LEVEL_SQUARE = 4.0  # the squared z of the level of y: below two standard errors it bends little


def levels_of(x: Array, y: Array, columns: Sequence[tuple[Array, bool]]) -> Array:
    """Divide the rows into regions that could confound the regression of y on x.

    A small tree splits the rows on attributes, wherever the two sides differ both in x and in the
    intercept of y. Returns the number of each row's leaf, from 0. `columns` has a pair for each
    attribute: its values as integers (-1 if missing), and whether they are ordered.
    """
    leaves = np.zeros(len(x), np.int64)
    waiting = [np.arange(len(x))]  # the rows of each leaf that may still be split
    splits = 0
    while waiting and splits < _MOST_SPLITS:
        rows = waiting.pop(0)
        node_columns = [(codes[rows], is_ordered) for codes, is_ordered in columns]
        side = _best_split(x[rows], y[rows], node_columns)
        if side is not None:
            splits += 1
            leaves[rows[side]] = splits
            waiting += [rows[side], rows[~side]]
    return leaves


def _best_split(x: Array, y: Array, columns: Sequence[tuple[Array, bool]]) -> Array | None:
    """Return the mask of one side of the split that biases the slope of y on x most, or None.

    A split is on one attribute, and counts only if its sides differ clearly both in x and in the
    residuals of y. `columns` has a pair for each attribute: its values as integers, and whether
    they are ordered.
    """
    if len(x) < 2 * _SMALLEST or not np.ptp(x):
        return None
    x = (x - x.mean()) / x.std()
    residuals = y - y.mean() - x * (x @ y) / len(x)
    residuals /= residuals.std() or 1
    best, most = None, 0.0
    for codes, is_ordered in columns:
        places = np.unique(codes, return_inverse=True)[1]
        sums = np.array([np.bincount(places, cells) for cells in (None, x, residuals)])
        sizes, of_x, of_level = sums.cumsum(axis=1) if is_ordered else sums
        # The squared z of x and of the residual, between one side of each split and the other.
        variance = np.maximum(sizes * (1 - sizes / len(x)), 1e-9)
        x_square = of_x**2 / variance
        level_square = of_level**2 / variance / np.maximum(1 - x_square / len(x), 1e-9)
        is_clear = (
            (np.minimum(sizes, len(x) - sizes) >= _SMALLEST)
            & (x_square > 2 * math.log(len(columns) / _CHANCE))
            & (level_square > _LEVEL_SQUARE)
        )
        bends = np.where(is_clear, x_square * level_square, 0)
        if bends.max() > most:
            cut, most = bends.argmax(), bends.max()
            best = places <= cut if is_ordered else places == cut
    return best
