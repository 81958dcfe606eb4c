"""Rows with weights: the one mechanism behind numeric targets and discounted rows.

Sums of floats depend on their order, so two searches could disagree on one subgroup's quality.
Weights are therefore scaled to whole numbers whose sums stay below 2**53, where floats are exact.
Every kernel is compiled a second time for weights: see sums.py.
"""

import math
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array

_LARGEST_SUM = 2.0**52  # floats hold whole numbers exactly up to twice this
_MOST_DECIMALS = 6  # of values that are taken exactly. Each costs a pass over the values


class Leads(NamedTuple):
    """How far each row's target lies above the table's mean, in whole numbers.

    Attributes:
        whole: For each row, (value - mean) * scale.
        mean: The mean of the values.
        scale: The factor that made the differences whole.
    """

    whole: Array
    mean: float
    scale: float


def to_leads(values: Array) -> Leads:
    """Return each value less the mean as a whole number, with the mean and the scale.

    It is exact for whole numbers and short decimals. Others are rounded down by 2**-52 of their
    sum, so that no set of rows whose mean is the table's gets a positive sum.
    """
    rows, median = len(values), float(np.median(values))
    for digits in range(_MOST_DECIMALS + 1):
        units = np.round(values * 10.0**digits)
        if np.abs(units).max() < _LARGEST_SUM and (units / 10.0**digits == values).all():
            units -= np.round(median * 10.0**digits)
            if 2 * rows * np.abs(units).sum() < _LARGEST_SUM:
                return Leads(
                    whole=units * rows - units.sum(),
                    mean=math.fsum(values) / rows,
                    scale=rows * 10.0**digits,
                )
    centred = values - median
    offset = math.fsum(centred) / rows
    centred -= offset
    scale = _scale_for(np.abs(centred))
    return Leads(whole=np.floor(centred * scale - 0.5), mean=median + offset, scale=scale)


def to_whole(values: Array) -> tuple[Array, float]:
    """Return values of at least 0 as whole numbers, rounded up, and their scale."""
    scale = _scale_for(values)
    return np.ceil(values * scale), scale


def _scale_for(sizes: Array) -> float:
    """Return the largest power of two that keeps the sum of `sizes` within 2**52.

    It is at most 2**1000, so that tiny sizes do not make it overflow.
    """
    return 2.0 ** min(math.floor(52 - math.log2(float(sizes.sum()) or 1)), 1000)
