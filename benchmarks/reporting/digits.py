"""How many digits a table shows."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.scoring.catalogue import METRICS, Metric

_MOST_DIGITS = 8  # a longer number would widen its column, and gets an exponent


@dataclass(frozen=True)
class NumberFormat:
    """How the numbers of a cell are written. Call it with one.

    Attributes:
        decimals: How many, or None for three digits and an exponent.
        separator: What stands between the thousands: a comma or nothing.
        infinity: What an infinite value is shown as.
    """

    decimals: int | None = 2
    separator: str = ","
    infinity: str = "inf"

    def __call__(self, value: float) -> str:
        if pd.isna(value):
            return "-"
        if value == math.inf:
            return self.infinity
        if self.decimals is None:
            return np.format_float_scientific(value, 2, False, exp_digits=1).replace("+", "")
        return f"{value:z{self.separator}.{self.decimals}f}"


def common_format(
    values: pd.Series, metric: str, intervals: pd.Series | None = None, digits: int | None = None
) -> NumberFormat:
    """Return one number format, with a fixed number of decimals, for all these values.

    `digits` sets the decimals if it is given. Otherwise the largest value gets the significant
    digits that `metric` declares, and the smallest at least two. The decimals are then cut so that
    the median of `intervals`, the half-widths of the confidence intervals, shows at most two
    digits. Numbers that would be too long get an exponent.
    """
    if digits is not None:
        return NumberFormat(digits)
    form = METRICS[metric].form if metric in METRICS else Metric.form
    sizes = values.abs()[values.abs().between(0, math.inf, inclusive="neither")]
    decimals = int(form[1:-1]) if form.endswith("f") else 0
    high = 0  # the largest value's power of ten
    if len(sizes) and not form.endswith("f"):
        low, high = (math.floor(math.log10(size)) for size in (sizes.min(), sizes.max()))
        usual_digits = 3 if form == "d" else int(form[-2])
        decimals = max(usual_digits - 1 - high, 1 - low, 0)
    typical = math.nan if intervals is None else intervals[intervals > 0].median()
    if typical > 0:
        decimals = min(decimals, max(1 - math.floor(math.log10(typical)), 0))
    return NumberFormat(decimals if max(high, 0) + decimals < _MOST_DIGITS else None)
