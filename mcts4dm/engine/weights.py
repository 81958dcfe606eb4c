"""Rows with weights: the one mechanism behind numeric targets and discounted rows.

Every kernel is compiled a second time for them: see sums.py. Weights are whole numbers whose
sums stay below 2**53, so these are exact, and the same in any order.
"""

import math
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array

_LARGEST_SUM = 2.0**52


class Leads(NamedTuple):
    whole: Array  # (value - mean) * scale
    mean: float
    scale: float


def to_leads(values: Array) -> Leads:
    """Return each value less the mean as a whole number, with the mean and the scale.

    It is exact for whole numbers and short decimals. Others are rounded down by 2**-52 of their
    sum, so that no set of rows whose mean is the table's gets a positive sum.
    """
    rows, middle = len(values), float(np.median(values))
    for digits in range(7):
        units = np.round(values * 10.0**digits)
        if np.abs(units).max() < _LARGEST_SUM and (units / 10.0**digits == values).all():
            units -= np.round(middle * 10.0**digits)
            if 2 * rows * np.abs(units).sum() < _LARGEST_SUM:
                return Leads(
                    units * rows - units.sum(), math.fsum(values) / rows, rows * 10.0**digits
                )
    centred = values - middle
    offset = math.fsum(centred) / rows
    centred -= offset
    scale = _scale_for(np.abs(centred))
    return Leads(np.floor(centred * scale - 0.5), middle + offset, scale)


def to_whole(values: Array) -> tuple[Array, float]:
    """Return values of at least 0 as whole numbers, rounded up, and their scale."""
    scale = _scale_for(values)
    return np.ceil(values * scale), scale


def _scale_for(sizes: Array) -> float:
    return 2.0 ** min(math.floor(52 - math.log2(float(sizes.sum()) or 1)), 1000)
